"""What a branch of a query pays. The cheapest runs next, so costs order the answers.

They change no answer: any that are above zero give every branch its turn.
"""

from __future__ import annotations

from lambda_machine.core.terms import Name
from semantics.logic.clauses import Clause, Invoke, Relation, Role

STEP = 1.0  # a choice that may go on for ever; turns, tables and guesses count in these too
NODE = 2 * STEP
CHOICE = STEP / 8  # any other, such as a variable's place in an environment: it adds no size
NEGATIVE_LITERAL = 4 * NODE  # so that a slightly larger term comes first
# For two open names that are made one. With no binder in sight, it seldom gives a new program.
SHARED_BOUND_NAME, SHARED_NAME = NODE, 8 * NODE
RESPELLING = 2.0**40  # more than any branch that still has a program to find


def may_loop(relation: Relation, clause: Clause) -> bool:
    calls = [goal for goal in clause.body if isinstance(goal, Invoke)]
    return not relation.follows_lists and any(relation.may_repeat(clause, call) for call in calls)


def of_building(relation: Relation, clause: Clause) -> float:
    """For making an unknown fit a clause: a node for each term that its premises will follow.

    That is paid now and not when they run, so a branch that cannot end small waits from the start.
    """
    calls = [goal for goal in clause.body if isinstance(goal, Invoke) and goal.args]
    keys = [goal.args[goal.relation.key] for goal in calls if goal.relation.role is not Role.HELPER]
    given = {term.name for term in clause.head if isinstance(term, Name)}
    if nodes := sum(isinstance(key, Name) and key.name not in given for key in keys):
        return CHOICE + NODE * nodes
    return STEP if any(goal.relation is relation for goal in calls) else CHOICE
