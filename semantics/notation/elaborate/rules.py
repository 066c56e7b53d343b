"""The last step in reading any rule or equation."""

from __future__ import annotations

from collections.abc import Sequence

from grammars.support.source import Span
from lambda_machine.core.primitives import BUILT_IN
from lambda_machine.core.terms import Term
from semantics.notation.elaborate import rule_passes
from semantics.notation.elaborate.goals import GoalElaborator
from semantics.notation.language import Equation, Rule


def finish(
    reader: GoalElaborator,
    name: str,
    terms: Sequence[Term],
    goals: Sequence[Term],
    span: Span | None,
    root: str | None = None,
) -> Rule:
    """The checks and passes that need a whole rule."""
    for unknown, place in reader.applied.items():
        raise reader.unknown_name(unknown, place)
    terms, goals = rule_passes.rooted(terms, goals, reader.environment.attributed, root)
    scoped = rule_passes.scoped([*terms, *goals])
    return Rule(name, scoped[: len(terms)], scoped[len(terms) :], span)


def finish_equation(
    reader: GoalElaborator,
    patterns: Sequence[Term],
    guard: Sequence[Term],
    body: Term,
    span: Span | None,
) -> Equation:
    rule = finish(reader, "equation", [*patterns, body], guard, span)
    *patterns, body = rule.conclusion
    others = [*reader.environment.heads, *BUILT_IN]
    rule_passes.require_bound(body, [*patterns, *rule.premises], others)
    return Equation(tuple(patterns), rule.premises, body, span)
