"""The last step in reading any rule or equation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from grammars.support.source import Span, invalid
from grammars.terms.configurations import Configuration
from lambda_machine.core.primitives import BUILT_IN
from lambda_machine.core.terms import Name, Term, rewrite
from semantics.notation.elaborate import carrying, rule_passes
from semantics.notation.elaborate.environment import Environment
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
    terms, goals = with_all_parts(reader, terms, goals)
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


def with_all_parts(
    reader: GoalElaborator, terms: Sequence[Term], goals: Sequence[Term]
) -> tuple[Sequence[Term], Sequence[Term]]:
    return carrying.filled(reader, terms, goals, partial(default_of, reader.environment, ()))


def default_of(
    environment: Environment,
    within: tuple[tuple[Configuration, int], ...],
    configuration: Configuration,
    index: int,
) -> Term | None:
    """A part's default, with variables of its own. `within` are the defaults that need it."""
    part = environment.signature.parts[configuration.name][index]
    if not part.default:
        return None
    if (configuration, index) in within:
        message = f"the default of `{part.name.text}` needs itself"
        raise invalid(part.name.span, message, "name this part inside its default")
    reader = GoalElaborator(environment, part.layer, is_query=True)
    inner = partial(default_of, environment, (*within, (configuration, index)))
    written = reader.expression(part.default, configuration.slots[index])
    (value,), _ = carrying.filled(reader, [written], (), inner)
    rule_passes.require_bound(rule_passes.scoped([value])[0], (), ())
    suffix = reader.unique("")
    return rewrite(value, lambda t: replace(t, name=t.name + suffix) if isinstance(t, Name) else t)
