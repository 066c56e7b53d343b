"""Where a clause can meet an unknown, when the language is run forwards.

Only there must a goal wait. Everywhere else, Prolog's own cut and negation are right.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from grammars.support.graphs import reach
from grammars.terms.trees import Node, subvalues
from lambda_machine.compiler.ir import PartialApplication
from lambda_machine.core.terms import Build, Const, Name, Term, subterms
from semantics.formalisms.theory import ClauseProgram
from semantics.logic.clauses import Clause, Compute, Equal, Goal, Invoke, Relation, Role, searched
from semantics.logic.inverses import APART

Places = set[tuple[Relation, int]]


def names_in(*terms: Term) -> list[str]:
    return list(dict.fromkeys(t.name for t in subterms(*terms) if isinstance(t, Name)))


def split(goal: Goal) -> tuple[Sequence[Term], Sequence[Term]]:
    """Its inputs and its outputs."""
    count = goal.relation.inputs if isinstance(goal, Invoke) else len(goal.args) - 1
    return goal.args[:count], goal.args[count:]


def _function_values(clause: Clause) -> Iterator[str]:
    for term in subterms(*clause.head, *(arg for goal in clause.body for arg in goal.args)):
        constructors = [term.operator] if isinstance(term, Build) else []
        if isinstance(term, Const):
            constructors = [value.con for value in subvalues(term.value) if type(value) is Node]
        yield from (con.function for con in constructors if isinstance(con, PartialApplication))


class Modes:
    """The relations that some roots reach, and the arguments of each that may hold an unknown."""

    def __init__(self, theory: ClauseProgram, roots: Iterable[Relation]) -> None:
        self._apply = theory.apply
        self.values: set[Relation] = set()  # the functions that are also passed around
        self.relations = list(roots)
        known = set(self.relations)
        for relation in self.relations:
            for clause in relation.clauses:
                values = [theory.relations[name] for name in _function_values(clause)]
                self.values.update(values)
                called = [g.relation if isinstance(g, Invoke) else searched(g) for g in clause.body]
                for other in (*values, *called):
                    if other is not None and other not in known:
                        known.add(other)
                        self.relations.append(other)
        # The arguments that may hold an unknown when a relation is called, and when it is done.
        self.on_entry: Places = set()
        self._on_exit: Places = set()
        before = None
        while before != (before := (len(self.on_entry), len(self._on_exit))):
            self._spread()

    @property
    def has_unknowns(self) -> bool:
        return bool(self.on_entry or self._on_exit)

    def has_open_inputs(self, relation: Relation) -> bool:
        return any((relation, index) in self.on_entry for index in range(relation.inputs))

    def may_leave_waiting(self, relation: Relation) -> bool:
        """Whether a goal may still wait for an unknown when a search of it has succeeded."""

        def called(caller: Relation) -> Iterable[Relation]:
            return self.values if caller is self._apply else caller.callees

        return any(
            self._may_wait(goal, known)
            for each in reach([relation], called)
            for clause in each.clauses
            for goal, known in zip(clause.body, self.known(each, clause), strict=False)
        )

    def _may_wait(self, goal: Goal, known: set[str]) -> bool:
        if isinstance(goal, Equal):
            return not any(known.issuperset(names_in(side)) for side in goal.args)
        return not known.issuperset(names_in(*split(goal)[0]))

    def _spread(self) -> None:
        for relation in self.relations:
            # A goal of a dataflow relation waits until its inputs are known.
            for clause in () if relation.is_dataflow else relation.clauses:
                *_, known = self.known(relation, clause)
                self._on_exit |= _open(relation, clause.head, known)
        for relation in self.values:
            if self.has_open_inputs(self._apply):
                self.on_entry |= {(relation, index) for index in range(relation.inputs)}
            if (relation, relation.inputs) in self._on_exit:
                self._on_exit.add((self._apply, self._apply.inputs))

    def known(self, relation: Relation, clause: Clause) -> Iterator[set[str]]:
        """The variables that hold no unknown, before each goal and at the end."""
        known = set(_closed(relation, clause.head[: relation.inputs], self.on_entry))
        for goal in clause.body:
            yield known
            known = known.union(self._settled_by(goal, known))
        yield known

    def _settled_by(self, goal: Goal, known: set[str]) -> list[str]:
        inputs, outputs = split(goal)
        is_forwards, is_backwards = (known.issuperset(names_in(*s)) for s in (inputs, outputs))
        if isinstance(goal, Invoke) and not (callee := goal.relation).is_dataflow:
            self.on_entry |= _open(callee, goal.args[: callee.inputs], known)
            may_wait = not is_forwards and (callee.waits or callee is self._apply)
            return [] if may_wait else _closed(callee, goal.args, self._on_exit)
        if (inner := searched(goal)) is not None:
            self.on_entry |= _open(inner, inputs, known)
            results = range(inner.inputs, inner.arity)
            is_forwards &= all((inner, index) not in self._on_exit for index in results)
        if isinstance(goal, Compute) and goal.primitive is APART:  # it waits for no other operand
            return names_in(*outputs) if known.issuperset(names_in(inputs[0])) else []
        name = goal.primitive.name if isinstance(goal, Compute) else ""
        if name == "lookup":
            is_backwards = known.issuperset(names_in(inputs[0]))
        can_invert = isinstance(goal, Equal) or name in ("plug", "++", "lookup")
        return names_in(*goal.args) if is_forwards or (is_backwards and can_invert) else []


def _open(relation: Relation, args: Sequence[Term], known: set[str]) -> Places:
    return {(relation, i) for i, arg in enumerate(args) if not known.issuperset(names_in(arg))}


def _closed(relation: Relation, args: Sequence[Term], places: Places) -> list[str]:
    return names_in(*(arg for index, arg in enumerate(args) if (relation, index) not in places))


def deciding_inputs(relation: Relation) -> Iterator[int]:
    """The arguments by which a function that calls itself, or an `if`, decides when to stop."""
    if relation.role is Role.FUNCTION and relation not in relation.reached:
        return
    for index in range(relation.waits):
        for clause in relation.clauses:
            term = clause.head[index]
            tested = [arg for g in clause.body if isinstance(g, Compute) for arg in g.args[:-1]]
            if not isinstance(term, Name) or any(
                isinstance(arg, Name) and arg.name == term.name for arg in tested
            ):
                yield index
                break
