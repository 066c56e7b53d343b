"""The goals that say that no earlier equation or case applies.

Lowering adds them, so that the order of clauses does not matter. They are none of the user's, so
derivations and explanations leave them out, and know them by the class of their primitive.
"""

from __future__ import annotations

from dataclasses import fields
from typing import TypeVar

from lambda_machine.core.primitives import Primitive, SortTest, is_of
from lambda_machine.core.sorts import Sort
from semantics.logic.clauses import Absent, Compute, Goal, Relation
from semantics.logic.session import absent

P = TypeVar("P", bound=Primitive)


class NoEarlierEquation(Absent):
    """Whether an earlier equation, whose patterns and guard are `relation`, does not apply."""


class InEarlierCase(SortTest):
    """Whether an earlier case of an attribute grammar takes a phrase."""


def no_earlier_equation(applies: Relation) -> NoEarlierEquation:
    return _marked(NoEarlierEquation, absent(applies))


def in_earlier_case(taken: Sort) -> InEarlierCase:
    return _marked(InEarlierCase, is_of(taken))


def _marked(mark: type[P], primitive: Primitive) -> P:
    return mark(**{field.name: getattr(primitive, field.name) for field in fields(primitive)})


def is_exclusion(goal: Goal | None) -> bool:
    return isinstance(goal, Compute) and isinstance(
        goal.primitive, NoEarlierEquation | InEarlierCase
    )
