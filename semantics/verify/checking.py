"""Tests every claim of a language: its examples, the agreement of its semantics, its properties."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from random import Random

from grammars.budget import OutOfBudget
from grammars.source import InvalidInput, did_you_mean, invalid, listing
from grammars.trees import Value, brief
from semantics.logic.session import Session
from semantics.notation.language import Example
from semantics.runtime import running
from semantics.runtime.model import Model
from semantics.runtime.running import Run
from semantics.verify import shrinking
from semantics.verify.claims import (
    VERDICTS,
    Agreement,
    Case,
    Implication,
    Observation,
    Testable,
    Verdict,
)
from semantics.verify.generation import Generator

_SHARE_FOR_SEARCHING = 0.85  # of a claim's time; the rest is kept for shrinking


@dataclass(frozen=True)
class Checked:
    claim: str
    verdict: Verdict
    cases: int = 0  # those that were decided
    with_result: int = 0
    undecided: int = 0
    exhaustive_size: int = 0  # every case up to this size was tried, over a few numbers and names
    counterexample: dict[str, Value] | None = None
    sides: dict[str, Run] = field(default_factory=dict)
    message: str = ""


def worst(verdicts: Sequence[Verdict]) -> Verdict:
    return max(verdicts, key=VERDICTS.index, default="inconclusive")


def check(
    model: Model,
    session: Session,
    only: Sequence[str] = (),
    seed: int = 0,
    cases: int | None = None,
    against: Model | None = None,
) -> list[Checked]:
    """`only` names semantics, properties or `examples`. `cases` bounds those of each claim."""
    language = model.language
    known = [*language.semantics, *(p.name for p in language.properties), "examples"]
    for name in only:
        if name not in known:
            hint = did_you_mean(name, known, f"there are {listing(known, 'and')}")
            raise invalid(None, f"there is no semantics or property `{name}`", hint)
    names = [name for name in language.semantics if name in only] or language.semantics
    claims: list[Testable] = []
    checked: list[Checked] = []
    if against is not None:
        name = model.meaning(names[0] if names else None).rule.name
        sides = {
            f"variant {m.language.variant}": (m, m.meaning(name).rule.name)
            for m in (model, against)
        }
        claims.append(Agreement(" = ".join(sides) + f" ({name})", sides))
    else:
        wants_semantics = not only or any(name in language.semantics for name in only)
        if wants_semantics or "examples" in only:
            for index, example in enumerate(language.examples):
                share = session.seconds_left / (1 + len(language.examples) - index)
                checked.append(_example(model, example, names, session.within(seconds=share)))
        if wants_semantics and len(names) == 1 and names != language.semantics[:1]:
            names = [language.semantics[0], *names]
        elif wants_semantics and len(names) == 1:
            names = language.semantics
        if wants_semantics and len(names) > 1:
            claims.append(Agreement(" = ".join(names), {name: (model, name) for name in names}))
        claims += [Implication(model, p) for p in language.properties if not only or p.name in only]
    for index, claim in enumerate(claims):
        own = session.within(seconds=0.95 * session.seconds_left / (len(claims) - index))
        checked.append(_Tester(model, claim, own, Random(seed)).test(cases))
    return checked


def _example(model: Model, example: Example, names: Sequence[str], session: Session) -> Checked:
    claim = f'example "{example.program.text[:60]}"'
    try:
        with session.active():
            supplied = {name: model.value_of(rule) for name, rule in example.givens.items()}
            inputs = (model.parse(example.program), *model.givens(supplied))
            expected = tuple(model.value_of(rule) for rule in example.results)
    except InvalidInput as error:
        return Checked(claim, "refuted", message=error.diagnostics[0].message)
    except OutOfBudget as limit:
        return Checked(claim, "inconclusive", message=str(limit))
    runs = {name: running.explained(model, name, inputs, session.within()) for name in names}
    wanted = Run("ok" if expected else "stuck", expected)
    verdict = running.agreement([wanted, *runs.values()]) if runs else None
    if verdict is False:
        case = {v.name: value for v, value in zip(model.program.inputs, inputs, strict=True)}
        message = (
            f"it should give {listing(map(brief, expected), 'and')} (line {example.span.line})"
        )
        return Checked(claim, "refuted", 1, counterexample=case, sides=runs, message=message)
    if verdict is None:
        limits = [run.message for run in runs.values() if run.status == "undecided"]
        return Checked(
            claim, "inconclusive", message=next(iter(limits), "nothing could be compared")
        )
    return Checked(claim, "proved", 1, int(bool(expected)))


class _Tester:
    def __init__(self, model: Model, claim: Testable, session: Session, random: Random) -> None:
        self.claim, self.session, self.random = claim, session, random
        self.generator = Generator(model.language, internal=not claim.is_about_programs)
        self.sorts = [variable.sort for variable in claim.variables]
        self.exhaustive_size = 0

    def test(self, limit: int | None) -> Checked:
        claim = self.claim
        counts = dict.fromkeys(["holds", "fails", "vacuous", "undecided", "results"], 0)
        found: tuple[Case, Observation] | None = None
        searching = self.session.within(seconds=self.session.seconds_left * _SHARE_FOR_SEARCHING)
        try:
            with searching.active():
                for number, case in enumerate(self._cases(searching)):
                    if number == limit:
                        break
                    observation = claim.observe(case, searching)
                    searching.check_resources()
                    counts[observation.outcome] += 1
                    counts["results"] += observation.has_result
                    if observation.outcome == "fails":
                        found = case, observation
                        break
        except OutOfBudget:
            pass
        decided = counts["holds"] + counts["fails"]
        figures = decided, counts["results"], counts["undecided"], self.exhaustive_size
        if found is not None:
            case, observation = self._smallest(*found)
            values = {v.name: value for v, value in zip(claim.variables, case, strict=True)}
            values |= observation.witnesses
            return Checked(
                claim.name, "refuted", *figures, values, observation.sides, observation.ground
            )
        if not decided:
            reason = "no case met the premises" if counts["vacuous"] else "no case was decided"
            return Checked(claim.name, "inconclusive", *figures, message=reason)
        return Checked(claim.name, "tested", *figures)

    def _cases(self, session: Session) -> Iterator[Case]:
        """In turn: the next small case, a random one, and one that the claim suggests."""
        sources = [self.claim.suggestions(session)]
        if all(map(self.generator.can_generate, self.sorts)):
            sources += [self._in_order(), self._at_random()] if self.sorts else [iter([()])]
        seen: set[Case] = set()
        repeats = 0
        while sources and repeats < 20_000:
            for source in list(sources):
                session.check_resources()
                if (case := next(source, False)) is False:
                    sources.remove(source)
                elif isinstance(case, tuple) and case not in seen:
                    seen.add(case)
                    repeats = 0
                    yield case
                repeats += 1

    def _in_order(self) -> Iterator[Case | None]:
        for size in range(len(self.sorts), 40):
            yield from self.generator.rows(self.sorts, size)
            self.exhaustive_size = size

    def _at_random(self) -> Iterator[Case | None]:
        for number in count():
            size = self.random.randint(2, min(6 + number // 20, 30))
            yield tuple(
                self.generator.random(
                    sort, size, self.random, signed=index > 0 or not self.claim.is_about_programs
                )
                for index, sort in enumerate(self.sorts)
            )

    def _smallest(self, case: Case, observation: Observation) -> tuple[Case, Observation]:
        observed = {case: observation}

        def fails(candidate: Case) -> bool:
            self.session.check_resources()
            observed[candidate] = self.claim.observe(candidate, self.session)
            return observed[candidate].outcome == "fails"

        try:
            with self.session.active():
                for case in shrinking.shrunk(case, self.sorts, self.generator, fails):  # noqa: B020, B007
                    pass
        except OutOfBudget:
            pass
        return case, observed[case]
