"""What can be said of a language with no program to run."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

from grammars.support.budget import OutOfBudget
from grammars.support.source import Diagnostic, InvalidInput
from semantics.notation.language import Metarule, VariantName
from semantics.runtime.model import LoadedLanguage
from semantics.verify.lint import (
    binders,
    calls,
    exhaustiveness,
    overlaps,
    redundancy,
    uncompiled,
    variables,
)
from semantics.verify.lint.usage import Usage


def lint(model: LoadedLanguage) -> list[Diagnostic]:
    """Findings for this variant, and the errors that keep any other from loading."""
    models: dict[VariantName, LoadedLanguage] = {}
    findings: list[Diagnostic] = []
    for name in model.family.variants:
        try:
            models[name] = model.variant(name)
        except InvalidInput as error:
            findings += error.diagnostics
    for formalism in model.theory.formalisms:
        findings += formalism.findings()
    findings += _adaptivity(model, models)
    return list(dict.fromkeys([*findings, *_flaws(model), *uncompiled.uncompiled(model)]))


def unloadable(error: InvalidInput) -> list[Diagnostic]:
    """The errors that keep a language from loading, and what may have caused them."""
    sources = dict.fromkeys(found.span.source for found in error.diagnostics if found.span)
    causes = [found for source in sources for found in exhaustiveness.misspelt_sorts_in(source)]
    return [*error.diagnostics, *causes]


def _flaws(model: LoadedLanguage) -> list[Diagnostic]:
    """What loads, and is likely to be a mistake all the same."""
    usage = Usage(model.language)
    found = [
        *exhaustiveness.misspelt_sorts(usage),
        *exhaustiveness.forgotten(usage),
        *variables.suspects(usage),
        *calls.broken_modes(usage),
        *calls.negation_cycles(usage),
        *binders.findings(model.language.namespaces),
    ]
    try:
        for finding in chain(redundancy.unreachable(model, usage), overlaps.overlaps(model, usage)):
            found.append(finding)
    except OutOfBudget as limit:
        message = f"the search for unreachable equations and overlapping rules {limit}"
        found.append(Diagnostic(None, message, "allow more with `--time`", "info"))
    return sorted(found, key=lambda d: (d.span.source.name, d.span.start) if d.span else ("", 0))


def _live(model: LoadedLanguage) -> list[Metarule]:
    """The metarules up to the first that always holds."""
    rules = model.language.metarules
    always = next((i for i, metarule in enumerate(rules) if not metarule.rule.premises), len(rules))
    return list(rules[: always + 1])


def _adaptivity(
    model: LoadedLanguage, models: dict[VariantName, LoadedLanguage]
) -> Iterator[Diagnostic]:
    """How far the language reflects on its runs, and the variants that no metarule reaches."""
    start, rules = model.language.variant, _live(model)
    reached = [start]
    for name in reached:
        picked = [metarule.variant for metarule in _live(models[name])] if name in models else []
        reached += [other for other in dict.fromkeys(picked) if other not in reached]
    if not rules:
        kind = "nonreflexive: no metarule looks at a run"
    elif len(reached) == 1:
        kind = "introspective: its metarules look at a run, but never change the language"
    else:
        kind = "adaptive: its metarules feed a run back into the language of the next"
    yield Diagnostic(
        rules[0].rule.span if rules else None, f"the language is {kind}", severity="info"
    )
    # With no metarules at all, variants are there to be chosen by hand.
    if any(other.language.metarules for other in models.values()):
        for name in model.family.variants:
            if name != 0 and name not in reached:
                hint = f"add `variant {name} when …` to `metarules`, or choose it with `--variant`"
                yield Diagnostic(
                    model.family.declared_at(name),
                    f"no metarule reaches variant `{name}`",
                    hint,
                    "warning",
                )
