"""The relations that evaluate an attribute grammar: its passes, and the loops over its rounds."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

from lambda_machine.core.terms import Call, Const, If, Name, Term, prim
from semantics.formalisms.attributes import clauses
from semantics.formalisms.attributes.data import Child, Grammar
from semantics.formalisms.attributes.iteration import Plan, Solver
from semantics.formalisms.lowering import Lowering
from semantics.formalisms.rules import add_rule
from semantics.logic.clauses import Relation, Role
from semantics.notation.language import Attributed, Holds, Rule, attributes_relation


def _key(part: str, solver: Solver, sort: str) -> str:
    """The name of a relation that helps to solve a stratum. No user can write it."""
    return f"{sort} {part} {solver.stratum.number}"


def _last(plan: Plan, sort: str) -> str:
    return f"{sort} solved" if plan.solvers_of(sort) else attributes_relation(sort)


def _passes(plan: Plan) -> list[tuple[Grammar, Callable[[str], str]]]:
    """The grammars of the solvers, each with the names of its sorts' relations."""
    return [
        (grammar, partial(_key, part, solver))
        for solver in plan.solvers
        for part, grammar in (("start", solver.start), ("round", solver.round))
    ]


def _relation(name: str, owner: Attributed, role: Role, shown: Attributed) -> Relation:
    """The relation of a term and its attributes. A goal shows those that `shown` has too."""
    arity, inputs = 1 + len(owner.attributes), 1 + len(owner.inherited)
    relation = Relation(name, arity, inputs, role, is_dataflow=True, output_names=owner.synthesized)
    places = [(a, i) for i, a in enumerate(owner.attributes, 1) if a in shown.attributes]
    relation.template = [0, *(part for a, i in places for part in (f", {a} = ", i))]
    return relation


def relations(plan: Plan) -> Mapping[str, Relation]:
    found = {}
    for sort, owner in plan.cut.items():
        if plan.solvers_of(sort):
            found[attributes_relation(sort)] = _relation(sort, owner, Role.HELPER, owner)
        found[_last(plan, sort)] = _relation(sort, plan.last[sort], Role.JUDGMENT, owner)
    for grammar, key in _passes(plan):
        for sort, owner in grammar.items():
            found[key(sort)] = _relation(key(sort), owner, Role.JUDGMENT, plan.cut[sort])
    for solver in plan.solvers:
        for sort in solver.start:
            inputs, name = 2 + len(solver.round[sort].inherited), _key("loop", solver, sort)
            found[name] = Relation("rounds", inputs + 1, inputs)
    return found


def lower(lowering: Lowering, plan: Plan) -> None:
    clauses.lower(lowering, plan.last, partial(_last, plan), is_shown=True)
    for grammar, key in _passes(plan):
        clauses.lower(lowering, grammar, key, is_shown=False)
    for sort in plan.cut:
        root = Child(Name("term"), sort)
        rules = {_key("loop", s, sort): _loop(s, root) for s in plan.solvers_of(sort)}
        if rules:
            last = Holds(_last(plan, sort), clauses.arguments(root, plan.last))
            head = clauses.arguments(root, plan.cut)
            rules[attributes_relation(sort)] = Rule(sort, head, (*goals(plan, root), last), None)
        for name, rule in rules.items():
            add_rule(lowering, lowering.relations[name], rule, is_named=False)


def goals(plan: Plan, root: Child) -> list[Term]:
    """The goals that give a root its solved states, from what it inherits."""
    found: list[Term] = []
    for solver in plan.solvers_of(root.sort):
        first = Name(f"first#{solver.stratum.number}")
        start = Holds(_key("start", solver, root.sort), (root.variable, first))
        inputs = _inputs(solver, root, first, Const(0))
        solved = root.attribute(solver.stratum.state)
        found += [start, Holds(_key("loop", solver, root.sort), (*inputs, solved))]
    return found


def _inputs(solver: Solver, root: Child, state: Term, count: Term) -> tuple[Term, ...]:
    inherited = solver.round[root.sort].inherited
    values = [state if a == solver.stratum.state else root.attribute(a) for a in inherited]
    return root.variable, *values, count


def _loop(solver: Solver, root: Child) -> Rule:
    """Rounds until one changes nothing.

    They are counted so that no call repeats. A table would take states that alternate for a
    proof that there is no solution, and there may be one that the rounds miss.
    """
    name, count = _key("loop", solver, root.sort), Name("rounds")
    old, new = root.attribute(solver.stratum.state), root.attribute(solver.stratum.next_state)
    step = Holds(_key("round", solver, root.sort), clauses.arguments(root, solver.round))
    again = Call(name, _inputs(solver, root, new, prim("+", count, Const(1))))
    solved = If(prim("==", new, old), old, again)
    return Rule(name, (*_inputs(solver, root, old, count), solved), (step,), None)
