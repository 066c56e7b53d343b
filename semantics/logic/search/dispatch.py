"""Chooses the handler that runs each goal."""

from __future__ import annotations

from lambda_machine.core.primitives import Primitive
from semantics.logic.clauses import Absent, Clause, Compute, Goal, Invoke, Relation, per_relation
from semantics.logic.search.direct import Direct
from semantics.logic.search.disequality import Comparison, Mismatch
from semantics.logic.search.handlers import (
    EQUALITY,
    Application,
    Clauses,
    Computation,
    Foreign,
    Function,
)
from semantics.logic.search.machine import GoalHandler
from semantics.logic.search.multistep import Steps
from semantics.logic.search.tabling import Recursion
from semantics.logic.search.tiers import Tiers


@per_relation
def entry(relation: Relation) -> GoalHandler:
    """The handler that calls a relation."""
    if relation.foreign is not None:
        return Foreign(relation)
    if relation.applies is not None:
        return Application(relation, entry)
    if relation.closure is not None:
        return Steps(relation.closure, Clauses(relation, handler_of))
    if relation.waits or relation.evaluate is not None:
        return Function(relation, handler_of)
    return (Tiers if relation.tiers else Direct)(relation, handler_of)


def handler_of(relation: Relation, clause: Clause, goal: Goal) -> GoalHandler:
    if isinstance(goal, Compute):
        return _computation(goal.primitive)
    if not isinstance(goal, Invoke):
        return EQUALITY
    callee = entry(goal.relation)
    if relation.may_repeat(clause, goal):
        return Recursion(goal.relation, callee, any(term.children for term in clause.head))
    return callee


def _computation(primitive: Primitive) -> Computation:
    if isinstance(primitive, Absent) and Mismatch.suits(primitive):
        return Mismatch(primitive)
    return (Comparison if primitive.name in ("==", "!=") else Computation)(primitive)
