"""Languages one after another: each back end against the baseline, and what they disagree on."""

import traceback
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count
from multiprocessing import Pool
from random import Random

from grammars.support.source import InvalidInput
from tests.differential import backends, cases, languages, syntax
from tests.differential.backends import BACK_ENDS, Expected
from tests.differential.cases import Case, Outcome, Run, Subject
from tests.differential.languages import Language

BASELINE = "search"


@dataclass(frozen=True)
class Finding:
    """A disagreement or a crash. One with no case came from loading, exporting or proving."""

    seed: str
    back_end: str
    language: Language
    case: Case | None
    expected: Outcome
    found: Outcome

    def __str__(self) -> str:
        lines = [f"==== language {self.seed}: {self.back_end}", str(self.language.spec)]
        if self.back_end == "permuted":
            lines += ["---- permuted", str(self.language.spec.permuted(Random(0)))]
        if self.case is not None:
            lines += [f"$ {self.case.command('random.sem')}", f"{BASELINE}: {self.expected}"]
        return "\n".join([*lines, f"{self.back_end}: {self.found}", ""])


@dataclass
class Tally:
    """For each back end, its comparisons and its undecided runs."""

    compared: Counter[str] = field(default_factory=Counter)
    undecided: Counter[str] = field(default_factory=Counter)
    languages: int = 0
    runs: int = 0  # of the baseline
    with_result: int = 0
    findings: list[Finding] = field(default_factory=list)

    def add(self, other: "Tally") -> None:
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)

    def __str__(self) -> str:
        rows = [f"{n:12}{self.compared[n]:>12,}{self.undecided[n]:>12,}" for n in BACK_ENDS]
        runs = max(self.runs, 1)
        return "\n".join(
            [
                f"{'':12}{'compared':>12}{'undecided':>12}",
                *rows,
                f"{self.compared.total():,} comparisons in {self.languages:,} languages",
                f"{self.runs:,} runs of {BASELINE}: {self.with_result / runs:.0%} with a result, "
                f"{self.undecided[BASELINE] / runs:.1%} undecided",
                f"{len(self.findings)} findings",
            ]
        )


@dataclass(frozen=True)
class Settings:
    back_ends: Sequence[str] = tuple(BACK_ENDS)
    programs: int = cases.PROGRAMS
    shrinks: bool = False


def campaign(seed: int, comparisons: int, settings: Settings, jobs: int = 1) -> Iterator[Tally]:
    """A tally for each language, until there are enough comparisons. `jobs` changes none."""
    work, seeds = partial(examine, settings=settings), (f"{seed}.{i}" for i in count())
    for tally in map(work, seeds) if jobs == 1 else _in_parallel(work, seeds, jobs):
        yield tally
        if (comparisons := comparisons - tally.compared.total()) <= 0:
            return


def _in_parallel(work: partial[Tally], seeds: Iterator[str], jobs: int) -> Iterator[Tally]:
    with Pool(jobs) as pool:
        pending = [pool.apply_async(work, [next(seeds)]) for _ in range(4 * jobs)]
        for seed in seeds:
            pending.append(pool.apply_async(work, [seed]))
            yield pending.pop(0).get()


def examine(seed: str, settings: Settings) -> Tally:
    """One language on each back end, with at most one finding for each."""
    random, tally, name = Random(seed), Tally(languages=1), BASELINE
    language = languages.generate(random)
    try:
        subject = Subject(language)
        outcomes = dict(
            backends.baseline(subject, cases.generate(random, subject, settings.programs))
        )
        expected = {case: found for case, found in outcomes.items() if isinstance(found, list)}
        tally.runs, tally.with_result = len(outcomes), sum(map(bool, expected.values()))
        tally.undecided[BASELINE] = sum(found is None for found in outcomes.values())
        crashes = [(case, found) for case, found in outcomes.items() if isinstance(found, str)]
        tally.findings += [Finding(seed, name, language, c, None, text) for c, text in crashes[:1]]
        for name in settings.back_ends:
            wrong = _disagreements(name, subject, BACK_ENDS[name].share(expected), tally)
            tally.findings += [Finding(seed, name, language, *each) for each in wrong[:1]]
    except Exception:
        tally.findings.append(Finding(seed, name, language, None, None, traceback.format_exc(-6)))
    if settings.shrinks:
        tally.findings[:1] = map(_shrunk, tally.findings[:1])
    return tally


def _disagreements(
    name: str, subject: Subject, expected: Expected, tally: Tally
) -> list[tuple[Case, Outcome, Outcome]]:
    wrong = []
    for case, found in BACK_ENDS[name].outcomes(subject, expected):
        (tally.undecided if found is None else tally.compared)[name] += 1
        if isinstance(found, str) or not (
            found is None or subject.agree(case, expected[case], found)
        ):
            wrong.append((case, expected[case], found))
    return wrong


def _shrunk(finding: Finding) -> Finding:
    """With a smaller program, and then without each part of the spec that it can spare."""
    if finding.case is None:
        return finding
    is_shrinking = isinstance(finding.case, Run)
    while is_shrinking:
        smaller = dict.fromkeys(syntax.smaller(finding.case.program))
        runs = [replace(finding.case, program=program) for program in smaller]
        before, finding = finding, _again(finding, finding.language, runs)
        is_shrinking = finding is not before
    for part in finding.language.spec.parts():
        spec = finding.language.spec.without(part)
        if spec != finding.language.spec:
            finding = _again(finding, replace(finding.language, spec=spec), [finding.case])
    return finding


def _again(finding: Finding, language: Language, candidates: Sequence[Case]) -> Finding:
    """The like of a finding among some cases, or else the finding itself."""
    with suppress(InvalidInput):
        subject = Subject(language)
        outcomes = dict(backends.baseline(subject, [c for c in candidates if _fits(subject, c)]))
        if finding.back_end == BASELINE:
            wrong = [(case, None, found) for case, found in outcomes.items()]
        else:
            expected = {case: found for case, found in outcomes.items() if isinstance(found, list)}
            wrong = _disagreements(finding.back_end, subject, expected, Tally())
        for case, expected, found in wrong:
            if type(found) is type(finding.found):
                return Finding(finding.seed, finding.back_end, language, case, expected, found)
    return finding


def _fits(subject: Subject, case: Case) -> bool:
    model = subject.model
    is_program = not isinstance(case, Run) or model.program.variable.sort.test(
        subject.value(case.program)
    )
    return is_program and case.semantics in model.language.meanings
