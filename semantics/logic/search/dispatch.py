"""Chooses the handler that runs each goal."""

from __future__ import annotations

from semantics.logic.clauses import Clause, Compute, Goal, Invoke, Relation, per_relation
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
    return (Tiers if relation.tiers else Clauses)(relation, handler_of)


def handler_of(relation: Relation, clause: Clause, goal: Goal) -> GoalHandler:
    if isinstance(goal, Compute):
        return Computation(goal.primitive)
    if not isinstance(goal, Invoke):
        return EQUALITY
    callee = entry(goal.relation)
    return Recursion(goal.relation, callee) if relation.may_repeat(clause, goal) else callee
