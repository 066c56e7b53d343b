"""Calls that break a declared mode, and calls that can come back to themselves through `not`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache

from grammars.support.graphs import reach
from grammars.support.source import Diagnostic
from lambda_machine.core.terms import Name, Term, free_names, is_structure, plain, subterms
from semantics.notation.language import All, Collect, Definition, Either, Holds, Not, Style
from semantics.verify.lint.usage import Usage, called, warning


def broken_modes(usage: Usage) -> Iterator[Diagnostic]:
    """A warning for each call that leaves unknown a slot which `inputs` names."""
    for use in usage.uses:
        form = usage.language.judgments[use.judgment].form
        if form.declared is None or not isinstance(use.goal, Holds):
            continue
        for arg, slot in zip(form.split(use.goal.args)[0], form.split(form.slots)[0], strict=True):
            if unknown := [v for name, v in free_names(arg).items() if name not in use.known]:
                message = (
                    f"`{slot.name}` is an input of `{form.name}`, "
                    f"but nothing gives `{plain(unknown[0].name)}` a value here"
                )
                hint = f"bind it in another goal, or take `{slot.name}` out of `inputs`"
                yield warning(unknown[0].span or use.goal.span, message, hint)
                break


def negation_cycles(usage: Usage) -> Iterator[Diagnostic]:
    """A warning for each cycle of calls that goes through `not` or the like.

    A cycle of calls is trusted if one of them makes progress.
    """

    @cache
    def without_progress(owner: str | None) -> set[str | None]:
        bodies = [body for body in usage.bodies if body.owner == owner]
        calls = [(body, term) for body in bodies for term in subterms(*body.terms) if called(term)]
        return {called(call) for body, call in calls if not _makes_progress(usage, body, call)}

    reported: set[str | None] = set()  # those on a cycle that has its warning
    for body in usage.bodies:
        # A `not` in a guard is one finding.
        for call, where in {call: where for where, call in _negated_calls(usage, body)}.items():
            if body.owner in reported or _makes_progress(usage, body, call):
                continue
            if body.owner in (reached := list(reach([called(call)], without_progress))):
                reported |= {n for n in reached if body.owner in reach([n], without_progress)}
                kind = "rule " if body.style is Style.RULE else ""
                name = body.name.removeprefix(f"{body.owner}.")
                message = f"in {kind}`{name}`, `{body.owner}` depends on itself through {where}"
                hint = "a call that comes back to itself this way is undecided"
                yield warning(call.span or body.span, message, hint)


def _negated_calls(usage: Usage, body: Definition) -> Iterator[tuple[str, Term]]:
    """Its calls whose search must end before some rule can go on, and what needs that."""
    for term in subterms(*body.terms):
        if isinstance(term, Not | Collect):
            where = "`not`" if isinstance(term, Not) else "a comprehension"
            yield from ((where, inner) for inner in subterms(term) if called(inner))
    if body.style is Style.EQUATION:
        yield from (("a guard", term) for term in subterms(*body.goals) if called(term))
    elif judgment := usage.language.judgments.get(body.owner):
        rules = judgment.rules
        if any(rule.otherwise for rule in rules) and not rules[body.index].otherwise:
            yield from (("`otherwise`", goal) for goal in body.goals if isinstance(goal, Holds))


def _makes_progress(usage: Usage, body: Definition, call: Term) -> bool:
    """Whether an input of a call is computed, or is a part of what the rule took apart."""
    judgments, inputs = usage.language.judgments, call.children
    if isinstance(call, Holds) and call.operator in judgments:
        inputs = judgments[call.operator].form.split(call.args)[0]
    if not all(is_structure(term) for term in subterms(*inputs)):
        return True
    parts, own = _parts(body.given), list(subterms(call))
    around = [t for t in subterms(*body.terms) if isinstance(t, Collect) and call in subterms(t)]
    for goal in subterms(*body.goals, *around):
        if goal not in own and _computes(usage, goal):
            parts |= free_names(goal).keys()
    whole = {term.name for term in body.given if isinstance(term, Name)}
    return bool((parts - whole) & free_names(*inputs).keys())


def _parts(patterns: Sequence[Term]) -> set[str]:
    return set(free_names(*(part for pattern in patterns for part in pattern.children)))


def _computes(usage: Usage, goal: Term) -> bool:
    """Whether a goal may give a value that is not written in the spec, and so never come round."""
    judgment = usage.language.judgments.get(called(goal) or "")
    if judgment is None:
        return bool(goal.children) and not isinstance(goal, All | Either | Not | Collect)
    return any(rule.premises or free_names(*rule.conclusion) for rule in judgment.rules)
