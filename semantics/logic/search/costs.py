"""What a branch of a query pays. The cheapest runs next, so costs order the answers.

They change no answer: any that are above zero give every branch its turn.
"""

from __future__ import annotations

from grammars.terms.trees import Unknown
from lambda_machine.core.sorts import Built
from lambda_machine.core.terms import Name
from semantics.logic.clauses import Clause, Invoke, Relation, Role

STEP = 1.0  # a choice that may go on for ever; turns, tables and guesses count in these too
NODE = 2 * STEP
# A choice that comes of following a term that is being built, as of a variable's place in an
# environment. It adds no size, and a high price would hold back programs with variables.
CHOICE = STEP / 8
NEGATIVE_LITERAL = 4 * NODE  # so that a slightly larger term comes first
# For two open names that are made one. With no binder in sight, it seldom gives a new program.
SHARED_BOUND_NAME, SHARED_NAME = NODE, 8 * NODE
RESPELLING = 2.0**40  # more than any branch that still has a program to find


def is_step(relation: Relation, clause: Clause) -> bool:
    """Whether a choice of the clause is not bounded by the size of a term or a list."""
    if not relation.subjects:
        return True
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


def of_guessing(unknown: Unknown) -> float:
    """Answers that need no guess go first. No rule prunes a guessed term, so it is dear."""
    is_term = unknown.sort and any(isinstance(shape, Built) for shape in unknown.sort.shapes)
    return NODE if is_term else CHOICE
