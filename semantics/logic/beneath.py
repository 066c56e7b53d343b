"""The rules that a goal uses out of a tracer's sight: in a function, or in the search of a guard.

A tracer sees only the value of such a goal. To see more, the call is run again by its clauses.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from grammars.support.graphs import reach
from grammars.terms.trees import Unknown, Value
from semantics.logic.clauses import (
    Compute,
    First,
    Goal,
    Invoke,
    Relation,
    Role,
    per_relation,
)
from semantics.logic.guards import unordered


class Call(NamedTuple):
    """A function or a guard, with the values that it is applied to."""

    relation: Relation
    inputs: tuple[Value, ...]

    @property
    def question(self) -> tuple[Value, ...]:
        """The inputs, and a new unknown for each output."""
        return *self.inputs, *[Unknown() for _ in range(self.relation.arity - len(self.inputs))]


def is_guard(goal: Goal | None) -> bool:
    return isinstance(goal, Compute) and isinstance(goal.primitive, First)


def _uses(relation: Relation) -> Iterator[Relation]:
    if relation.applies is not None:
        yield from (other for other in relation.applies.values() if other.role is Role.FUNCTION)
    for clause in relation.clauses:
        for goal in clause.body:
            if isinstance(goal, Invoke):
                yield goal.relation
            elif isinstance(goal, Compute) and isinstance(goal.primitive, First):
                yield goal.primitive.relation


@per_relation
def uses_rules(relation: Relation) -> bool:
    """Whether its answer may rest on a rule of a judgment."""
    return any(other.role is Role.JUDGMENT for other in reach([relation], _uses))


@per_relation
def takes_steps(relation: Relation) -> bool:
    """Whether its answer may rest on an `ARROW*` or an `ARROW!`."""
    return any(other.closure is not None for other in reach([relation], _uses))


@per_relation
def by_clauses(relation: Relation) -> Relation:
    """A function or a guard in a form whose clauses a tracer sees."""
    if relation.role is Role.FUNCTION:
        return replace(relation, evaluate=None, _derived={})
    return unordered(relation)
