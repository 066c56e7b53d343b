"""Runs a program round after round, while the metarules pick the variant for the next."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress

from grammars.support.budget import OutOfBudget
from grammars.support.frozen import frozen
from grammars.support.source import InvalidInput, Span
from grammars.terms.trees import Value
from lambda_machine.core.terms import free_names
from semantics.logic.session import Session, Undecidable
from semantics.notation.language import Metarule, VariantName
from semantics.runtime import running
from semantics.runtime.model import LoadedLanguage, verbatim
from semantics.runtime.running import Run


@frozen
class Round:
    """One run of the program, under one variant."""

    variant: VariantName
    run: Run
    fired: Metarule | None  # the one that picked the next round's variant

    @property
    def next_variant(self) -> VariantName:
        return self.fired.variant if self.fired else self.variant


@frozen
class Adaptation:
    """The rounds of a program, and the cycle of variants that they have entered."""

    rounds: tuple[Round, ...]
    cycle: tuple[VariantName, ...]  # the variants that now repeat for ever; empty if none is known
    cycle_start: int = 0


def adapt(
    model: LoadedLanguage,
    using: str | None,
    text: Span,
    givens: Callable[[LoadedLanguage], Mapping[str, Value]],
    count: int,
    session: Session,
) -> Adaptation:
    """The first run and `count` more. It stops early only if a budget ends."""
    rounds: list[Round] = []
    counts_rounds = False
    for number in range(count + 1):
        rounds.append(_round(model, using, text, givens, number, session))
        counts_rounds |= any(
            "round" in free_names(*m.rule.premises) for m in model.language.metarules
        )
        if rounds[-1].run.status == "undecided":
            return Adaptation(tuple(rounds), ())
        if number < count:
            model = model.variant(rounds[-1].next_variant)
    variants = [*(r.variant for r in rounds), rounds[-1].next_variant]
    # Only the round's number could make the same variant choose differently the next time.
    for end, variant in enumerate([] if counts_rounds else variants):
        if (start := variants.index(variant)) < end:
            return Adaptation(tuple(rounds), tuple(variants[start:end]), start)
    return Adaptation(tuple(rounds), ())


def _round(
    model: LoadedLanguage,
    using: str | None,
    text: Span,
    givens: Callable[[LoadedLanguage], Mapping[str, Value]],
    number: int,
    session: Session,
) -> Round:
    """Run the program once, and find the first metarule that then holds."""
    variant, name = model.language.variant, model.meaning(using).rule.name
    try:
        with session.within().active():
            inputs = (model.read_program(text), *model.givens(givens(model)))
    except InvalidInput as error:
        if number == 0:
            raise
        return Round(variant, Run("stuck", (), error.diagnostics[0].message), None)
    except OutOfBudget as limit:
        return Round(variant, Run("undecided", (), str(limit)), None)
    run = running.explained(model, name, inputs, session.within())
    if run.status == "undecided":
        return Round(variant, run, None)
    try:
        with session.within().active() as own:
            if model.language.reads_text:
                with suppress(InvalidInput):  # then no metarule that needs the tree holds
                    inputs = (model.parse(verbatim(text)), *inputs[1:])
            for metarule in model.language.metarules:
                relation = model.theory.kept_relation_of(metarule.rule, len(inputs) + 2)
                if own.solve(relation, (*inputs, variant, number), 1).answers:
                    return Round(variant, run, metarule)
    except (OutOfBudget, Undecidable) as limit:
        return Round(variant, Run("undecided", run.results, f"{limit}, in the metarules"), None)
    return Round(variant, run, None)
