"""Premises that only select a rule, which count as a part of its conclusion.

`Q ~> … when [[new n]] = Q.k` and `e ~> operate e` have conclusions that match every phrase, and
choose theirs in a premise. To fail there is to be about another phrase, not to come near.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile
from operator import is_not
from typing import NamedTuple

from grammars.terms.trees import Kind, Node, Value, has_kind, walk
from lambda_machine.core.terms import Build, Const, Term
from semantics.logic.clauses import Equal, Invoke, Role
from semantics.logic.search.failure_tracing import FailedGoal
from semantics.logic.search.tracing import Frame, Premise
from semantics.runtime.explain.mismatch import first_mismatch, is_container


def _parts(values: Sequence[Value]) -> Iterator[Value]:
    """Some values, with each tuple and configuration replaced by its parts."""
    for value in map(walk, values):
        if type(value) is Node and is_container(value):
            yield from _parts(value.args)
        else:
            yield value


def phrases(values: Sequence[Value]) -> list[Value]:
    """The terms among the parts of some values."""
    return [part for part in _parts(values) if has_kind(part, Kind.SYNTAX)]


def _is_quote(pattern: Term) -> bool:
    if isinstance(pattern, Const):
        return has_kind(pattern.value, Kind.SYNTAX)
    return isinstance(pattern, Build) and pattern.operator.kind is Kind.SYNTAX


class Place(NamedTuple):
    """Where a premise stands: in the rule of `frame`, after `earlier` equalities."""

    frame: Frame
    earlier: int


def place_of(premise: Premise) -> Place | None:
    """If it is in a rule with rivals, or in an `or` there, and only equalities lead to it."""
    count = 0
    while (frame := premise.frame) is not None:
        earlier = list(takewhile(partial(is_not, premise.goal), frame.clause.body))
        if not all(isinstance(goal, Equal) for goal in earlier):
            return None
        count += len(earlier)
        if frame.relation.role is Role.JUDGMENT and frame.relation.clauses[1:]:
            return Place(frame, count)
        if frame.relation.role is not Role.HELPER:
            return None
        premise = frame.caller
    return None


def nearness(failed: FailedGoal) -> int | None:
    """How near a selecting premise came to the rule's phrase, as a `Mismatch` counts it.

    None for any other premise. The search must be at the moment of the failure.
    """
    if (place := place_of(failed.premise)) is None:
        return None
    frame, goal = place.frame, failed.premise.goal
    parts = list(_parts(frame.args[: frame.relation.inputs]))
    args = [walk(arg) for arg in failed.args]
    own = [index for index, arg in enumerate(args) if any(arg is part for part in parts)]
    if isinstance(goal, Equal) and any(_is_quote(goal.args[1 - index]) for index in own):
        left, right = args
        return 1 if type(left) is Node and type(right) is Node and left.con is right.con else 0
    if isinstance(goal, Invoke) and (function := goal.relation).role is Role.FUNCTION:
        equations, inputs = function.clauses, args[: function.inputs]
        if any(_is_quote(equation.head[index]) for equation in equations for index in own):
            found = [first_mismatch(function, equation, inputs) for equation in equations]
            if all(found):
                return max(mismatch.nearness for mismatch in found if mismatch)
    return None


def as_conclusion(failed: FailedGoal) -> FailedGoal:
    """A selecting premise with no progress of its own, or if it is not near, the rule's goal.

    Any other failure stays as it is. The search must be at the moment of the failure.
    """
    if (place := place_of(failed.premise)) is None or (near := nearness(failed)) is None:
        return failed
    frame, failed = place.frame, replace(failed, progress=failed.progress - place.earlier)
    if near:
        return failed
    return replace(failed, premise=frame.caller, args=frame.args, failure=None, found=None)
