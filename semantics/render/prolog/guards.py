"""Which guards need more than Prolog's own search to find their first solution."""

from __future__ import annotations

from grammars.support.graphs import reach
from semantics.logic.clauses import Invoke, Relation, Role


def has_rules(relation: Relation) -> bool:
    return relation.role is not Role.FUNCTION and not (relation.foreign or relation.applies)


def searched_in_order(guard: Relation) -> list[Relation]:
    """The relations that a guard's search goes through, or none if Prolog's own order will do."""
    found = list(reach([guard], lambda relation: filter(has_rules, relation.callees)))
    may_go_round = any(
        isinstance(goal, Invoke) and has_rules(goal.relation) and relation.may_repeat(clause, goal)
        for relation in found
        for clause in relation.clauses
        for goal in clause.body
    )
    return found if guard.is_guard and may_go_round else []
