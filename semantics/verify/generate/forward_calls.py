"""The calls of a derivation that run forwards, because enough of their inputs is known."""

from __future__ import annotations

from collections.abc import Sequence

from grammars.terms.trees import Unknown, Value, substitute_unknowns, walk
from lambda_machine.compiler.ir import NeedsSearch
from lambda_machine.core import sorts
from lambda_machine.core.errors import Failure
from semantics.logic.clauses import Compute, Gather, Invoke, Relation, per_relation
from semantics.logic.session import Answer, Session
from semantics.verify.generate import placeholders
from semantics.verify.generate.random_values import RandomSource

_MOST_ANSWERS = 4  # most calls have one
_STEPS_TO_START = 20  # a search takes about this long before its first step


@per_relation
def by_mode(relation: Relation) -> Relation:
    """The relation with the inputs of its mode first, so that `S <: T` is not asked for all `T`."""
    if relation.tiers or relation.mode == tuple(i < relation.inputs for i in range(relation.arity)):
        return relation
    return relation.restricted(relation.clauses)


@per_relation
def is_wrapper(relation: Relation) -> bool:
    """Whether it is one rule that only calls others, whose answers may be known already."""
    if relation.evaluate is not None or len(relation.clauses) != 1:
        return False
    return all(isinstance(goal, Invoke) for goal in relation.clauses[0].body)


def draws(relation: Relation, gap: Unknown, outputs: Sequence[Value], draw: RandomSource) -> bool:
    """Whether a gap in a function's inputs is better drawn than found by running it backwards."""
    if relation.evaluate is None or gap.sort is None:
        return False
    if _needs_a_comprehension(relation):
        return draw.generator.can_generate(gap.sort)
    return gap.sort is sorts.INT and type(walk(outputs[0])) is Unknown and _counts(relation)


def answers(
    relation: Relation,
    inputs: Sequence[Value],
    gaps: Sequence[Unknown],
    draw: RandomSource,
    session: Session,
) -> list[Answer]:
    """Some answers of a call, whose inputs have only gaps that it passes along."""
    if gaps:
        marks = {gap: placeholders.placeholder(gap.sort, draw) for gap in gaps}
        closed = [substitute_unknowns(value, marks.__getitem__) for value in inputs]
        by_id = {id(mark): gap for gap, mark in marks.items()}
        found = _computed(relation, closed, session)
        return [tuple([placeholders.reopened(value, by_id) for value in each]) for each in found]
    if relation.evaluate is not None:
        return _computed(relation, inputs, session)
    if (call := (relation, *inputs)) not in draw.answers:
        draw.answers[call] = _computed(relation, inputs, session)
    return draw.answers[call]


def _computed(relation: Relation, inputs: Sequence[Value], session: Session) -> list[Answer]:
    if relation.evaluate is not None:
        try:
            return [(relation.evaluate(session, inputs),)]
        except Failure:
            return []
        except NeedsSearch:
            pass
    session.spend(_STEPS_TO_START)
    return session.solve(relation, inputs, _MOST_ANSWERS).answers


@per_relation
def _needs_a_comprehension(relation: Relation) -> bool:
    return bool(relation.clauses) and all(
        any(isinstance(goal, Compute) and isinstance(goal.primitive, Gather) for goal in c.body)
        for c in relation.clauses
    )


@per_relation
def _counts(relation: Relation) -> bool:
    """Whether a function computes with its numbers, and does not just look them up."""
    goals = [goal for clause in relation.clauses for goal in clause.body]
    return any(isinstance(goal, Compute) and goal.primitive.is_arithmetic for goal in goals)
