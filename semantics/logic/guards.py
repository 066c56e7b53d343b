"""The first solution of a guard, which must be the same on every engine.

It is the first that a depth-first search finds, with the rules in order and the premises from left
to right. But that search may come back to a call that it is still proving, as left recursion does.
Then it is the first among the solutions with the lowest derivations, found by iterative deepening.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import count

from grammars.support.budget import OutOfBudget
from grammars.support.graphs import reach
from grammars.terms.lists import List
from grammars.terms.trees import Node, Unresolved, Value, is_ground, make_tuple
from lambda_machine.core.errors import Failure
from lambda_machine.core.primitives import PRIMITIVES, Primitive
from lambda_machine.core.sorts import ANY_LIST
from lambda_machine.core.terms import Const, Name
from lambda_machine.core.values import TRUE
from semantics.logic.clauses import (
    Clause,
    Compute,
    First,
    GatherInOrder,
    Goal,
    Invoke,
    Relation,
    Role,
    per_relation,
)
from semantics.logic.renaming import variant_key
from semantics.logic.session import Answer, Session, Solved, Undecidable, current

_HEIGHT, _LOWER = Name("height#"), Name("lower#")


class GoesRound(Exception):
    """The depth-first search of a guard has come back to a call that it is still proving."""


def first(relation: Relation) -> Primitive:
    """The outputs of a relation's first solution, as a tuple."""
    relation.is_guard = relation.arity > relation.inputs  # with no outputs, any solution will do

    def apply(*args: Value) -> Value:
        answers, blocker = current().subsearch(_first, relation, args, 1)
        if blocker is not None:
            raise Unresolved(blocker)
        if not answers:
            raise Failure("the guard does not hold")
        return make_tuple(*answers[0])

    return First("first", apply, relation=relation)


def _first(session: Session, guard: Relation, inputs: Sequence[Value], limit: int | None) -> Solved:
    try:
        return session.solve(guard, inputs, limit)
    except GoesRound:
        return _lowest(session, guard, inputs)


def in_order(relation: Relation) -> Primitive:
    """A list with the first part of each solution. The relation's one output is a tuple."""
    relation.is_guard = True

    def apply(*args: Value) -> Value:
        answers, blocker = current().subsearch(_every, relation, args, None)
        if blocker is not None:
            raise Unresolved(blocker)
        items = [solution.args[0] for (solution,) in answers if type(solution) is Node]
        if not all(map(is_ground, items)):
            raise Undecidable("a list would have an item that is not fully known")
        return List.of(items)

    return GatherInOrder("gather", apply, result=ANY_LIST, relation=relation)


def _every(session: Session, guard: Relation, inputs: Sequence[Value], limit: int | None) -> Solved:
    try:
        return session.solve(guard, inputs, limit)
    except GoesRound:
        return _lowest_first(session, guard, inputs)


def _lowest_first(session: Session, guard: Relation, inputs: Sequence[Value]) -> Solved:
    """All the solutions, by the heights of their lowest derivations. Tables say how many."""
    every = session.solve(unordered(guard), inputs)
    if len(every.answers) < 2 or every.blocker is not None:
        return every
    found: dict[Hashable, Answer] = {}
    for height in count(1):
        try:
            answers, blocker = session.solve(_bounded(guard), (height, *inputs))
        except GoesRound:
            raise Undecidable("the solutions of a comprehension cannot be put in order") from None
        for answer in answers:
            found.setdefault(variant_key(answer, session.sees_names), answer)
        if len(found) >= len(every.answers) or blocker is not None:
            break
    return Solved(list(found.values()), blocker)


@per_relation
def unordered(guard: Relation) -> Relation:
    """The same solutions, by a search that may use tables."""
    return guard.restricted(guard.clauses)


def _lowest(session: Session, guard: Relation, inputs: Sequence[Value]) -> Solved:
    """The first of a guard's solutions with the lowest derivations.

    Deepening cannot show that there is no solution, and is not needed if there is just one.
    """
    found = session.solve(unordered(guard), inputs, 1)
    if not found.answers or found.blocker is not None:
        return found
    start, tried = session.steps, 0
    for height in count(1):
        try:
            lowest = session.solve(_bounded(guard), (height, *inputs), 1)
        except GoesRound:
            raise Undecidable("the solutions of a guard cannot be put in order") from None
        if lowest.answers or lowest.blocker is not None:
            break
        if (spent := session.steps - start) > 2 * tried:
            tried = spent
            if _has_one_solution(session.within(spent), guard, inputs):
                return found
    return lowest


def _has_one_solution(trial: Session, guard: Relation, inputs: Sequence[Value]) -> bool:
    try:
        with trial.active():
            answers, blocker = trial.solve(unordered(guard), inputs, 2)
    except (OutOfBudget, Undecidable):
        return False
    return len(answers) == 1 and blocker is None


@per_relation
def _bounded(guard: Relation) -> Relation:
    """The guard with one more input, first: how many rules high a derivation may be."""

    def has_rules(relation: Relation) -> bool:
        return relation.role is not Role.FUNCTION and not (relation.foreign or relation.applies)

    copies = {
        old: Relation(
            old.name, old.arity + 1, old.inputs + 1, old.role, waits=old.waits and old.waits + 1
        )
        for old in reach([guard], lambda relation: filter(has_rules, relation.callees))
    }

    def bounded(clause: Clause, is_rule: bool) -> Clause:
        body: list[Goal] = []
        if is_rule:
            body.append(Compute(PRIMITIVES[">"], (_HEIGHT, Const(0), Const(TRUE))))
            body.append(Compute(PRIMITIVES["-"], (_HEIGHT, Const(1), _LOWER)))
        for goal in clause.body:
            if isinstance(goal, Invoke) and goal.relation in copies:
                args = (_LOWER if is_rule else _HEIGHT, *goal.args)
                goal = Invoke(copies[goal.relation], args, goal.span)
            body.append(goal)
        sorts = {**clause.sorts, _HEIGHT.name: None, _LOWER.name: None}
        return replace(clause, head=(_HEIGHT, *clause.head), body=tuple(body), sorts=sorts)

    for old, new in copies.items():
        is_rule = old.role is not Role.HELPER or old.closure is not None
        new.clauses = [bounded(clause, is_rule) for clause in old.clauses]
        new.definitions = old.definitions
    copies[guard].is_guard = True
    return copies[guard]
