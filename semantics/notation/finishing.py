"""The last step in reading any rule or equation."""

from __future__ import annotations

from collections.abc import Sequence

from grammars.source import Span
from lambda_machine.primitives import BUILT_IN
from lambda_machine.terms import Term
from semantics.notation import variables
from semantics.notation.goals import Reader
from semantics.notation.language import Equation, Rule


def finish(
    reader: Reader,
    name: str,
    terms: Sequence[Term],
    goals: Sequence[Term],
    span: Span | None,
    root: str | None = None,
) -> Rule:
    """The checks and passes that need a whole rule."""
    for unknown, place in reader.applied.items():
        raise reader.unknown_name(unknown, place)
    terms, goals = variables.rooted(terms, goals, reader.environment.attributed, root)
    scoped = variables.scoped([*terms, *goals])
    return Rule(name, scoped[: len(terms)], scoped[len(terms) :], span)


def finish_equation(
    reader: Reader, patterns: Sequence[Term], guard: Sequence[Term], body: Term, span: Span | None
) -> Equation:
    rule = finish(reader, "equation", [*patterns, body], guard, span)
    *patterns, body = rule.conclusion
    others = [*reader.environment.heads, *BUILT_IN]
    variables.require_bound(body, [*patterns, *rule.premises], others)
    return Equation(tuple(patterns), rule.premises, body, span)
