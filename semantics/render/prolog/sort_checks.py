"""Which sort tests a clause needs. Most follow from the slots of a node, or from a judgment's form.

A relation has a contract on an argument if all its clauses agree on the sort there. The caller
answers for an input, and the clauses for an output.
"""

from __future__ import annotations

from collections.abc import Sequence

from grammars.terms.trees import Kind
from lambda_machine.core import sort_inference, static_sorts
from lambda_machine.core.sorts import Built, ListOf, Sort, TableOf
from lambda_machine.core.terms import Build, Const, Name, Term, is_prim
from semantics.formalisms.theory import ClauseProgram
from semantics.logic.clauses import Clause, Compute, Goal, Invoke, Relation, searched
from semantics.notation.language import attributes_relation
from semantics.render.prolog.groundness import Modes

Contracts = dict[Relation, list[Sort | None]]


class Facts:
    """What is known of the sorts of one clause's variables, so far."""

    def __init__(self, contracts: Contracts) -> None:
        self._contracts = contracts
        self._sorts: dict[str, list[Sort]] = {}
        self._origins: dict[str, Compute] = {}

    def learn(self, term: Term, sort: Sort | None) -> None:
        """The term matches a value of this sort, whose nodes are well formed."""
        if isinstance(term, Name):
            self._sorts.setdefault(term.name, []).extend([sort] if sort else [])
        elif isinstance(term, Build):
            shapes = [
                shape
                for shape in (sort.shapes if sort else ())
                if isinstance(shape, Built) and shape.con is term.operator
            ]
            slots = shapes[0].slots if len(shapes) == 1 else term.operator.slots
            for arg, slot in zip(term.args, slots, strict=True):
                self.learn(arg, slot)
        else:
            for index, part in enumerate(term.children):
                is_tail = index == 1 and is_prim(term, "::") and sort and sort.only(ListOf)
                is_item = index == 0 or is_prim(term, "list")
                self.learn(
                    part, sort if is_tail else static_sorts.element(sort) if is_item else None
                )

    def learn_from(self, goal: Goal) -> None:
        if isinstance(goal, Invoke):
            sorts = self._contracts.get(goal.relation, [None] * len(goal.args))
            for index in range(goal.relation.inputs, len(goal.args)):
                self.learn(goal.args[index], sorts[index])
        elif isinstance(goal, Compute):
            name, result = goal.primitive.name, goal.args[-1]
            self.learn(result, goal.primitive.result)
            if isinstance(result, Name):
                self._origins.setdefault(result.name, goal)
            for sort in self.of(goal.args[0]) if name == "lookup" else ():
                table = static_sorts.table(sort)
                self.learn(result, table.value if table else static_sorts.element(sort))
            if name == "plug":
                self.learn(goal.args[1], None)
        else:
            for one, other in (goal.args, goal.args[::-1]):
                for found in self.of(one):
                    self.learn(other, found)

    def of(self, term: Term) -> list[Sort]:
        return list(self._sorts.get(term.name, ())) if isinstance(term, Name) else []

    def implies(self, term: Term, sort: Sort | None) -> bool:
        """Whether the term is sure to have the sort, and so needs no test."""
        if sort is None:
            return True
        if isinstance(term, Const):
            return sort.test(term.value) is True
        if isinstance(term, Name):
            if any(known.within(sort) for known in self.of(term)):
                return True
            origin = self._origins.pop(term.name, None)  # a goal may have it on both sides
            is_kept = origin is not None and self._keeps(origin, sort)
            self._origins |= {term.name: origin} if origin else {}
            return is_kept
        if isinstance(term, Build):
            return term.operator.kind is not Kind.FUNCTION and any(
                shape.children is None or self._all(term.args, shape.slots)
                for shape in sort.shapes
                if isinstance(shape, Built) and shape.con is term.operator
            )
        items = sort.only(ListOf)
        if not isinstance(items, ListOf):
            return False
        sorts = [items.element] * len(term.children)
        return self._all(term.children, [items.element, sort] if is_prim(term, "::") else sorts)

    def _all(self, terms: Sequence[Term], sorts: Sequence[Sort | None]) -> bool:
        return all([self.implies(*pair) for pair in zip(terms, sorts, strict=True)])

    def _keeps(self, goal: Compute, sort: Sort) -> bool:
        """Whether a collection has a sort because what it was made from has."""
        name, args, table = goal.primitive.name, goal.args[:-1], static_sorts.table(sort)
        if name == "++" and (sort.only(TableOf) or sort.only(ListOf)):
            return self._all(args, [sort, sort])
        if table is None:
            return False
        if name in ("update", "substitute"):
            return self._all(args, [sort, table.key, table.value])
        return name == "map" and self._all(args, [table.key, table.value] * (len(args) // 2))


def _declared(theory: ClauseProgram) -> Contracts:
    language, relations = theory.language, theory.relations
    found: Contracts = {
        relations[name]: [slot.sort for slot in judgment.form.slots]
        for name, judgment in language.judgments.items()
    }
    for name, function in language.functions.items():
        sorts, rest = found.setdefault(relations[name], []), function.sort
        for _ in range(function.arity):
            argument, rest = sort_inference.sides(rest)
            sorts.append(argument)
        sorts.append(rest)
    for name, owner in language.attributed.items():
        found[relations[attributes_relation(name)]] = [owner.sort, *[None] * len(owner.attributes)]
    return found


def _promised(clause: Clause, contracts: Contracts, goals: Sequence[Goal]) -> Facts:
    known = Facts(contracts)
    for name, sort in clause.sorts.items():
        known.learn(Name(name), sort)
    for goal in goals:
        known.learn_from(goal)
    return known


def contracts(theory: ClauseProgram, modes: Modes) -> Contracts:
    """The declared sorts of each relation's arguments, less those that some clause may break."""
    found = _declared(theory)
    closures = [(r, r.closure) for r in modes.relations if r.closure is not None]
    for relation, sorts in found.items():
        for clause in relation.clauses:
            known = _promised(clause, {}, ())
            for index in range(relation.inputs):
                if relation in modes.values or not known.implies(clause.head[index], sorts[index]):
                    sorts[index] = None
    found |= {relation: list(found[closure.step]) for relation, closure in closures}
    before = None
    while before != (before := [list(sorts) for sorts in found.values()]):
        for relation in found.keys() - {relation for relation, _ in closures}:
            for clause in relation.clauses:
                known = _promised(clause, found, [g for g in clause.body if not searched(g)])
                for index in range(relation.inputs, relation.arity):
                    if not known.implies(clause.head[index], found[relation][index]):
                        found[relation][index] = None
        for relation, closure in closures:  # each state is the input of the next step
            sorts, count = found[closure.step], relation.arity - relation.inputs
            for index in range(closure.fixed, relation.inputs):
                if not ((after := sorts[index + count]) and after.within(sorts[index])):
                    sorts[index] = None
            found[relation] = [*sorts[: relation.inputs], *sorts[closure.fixed : relation.inputs]]
    return found
