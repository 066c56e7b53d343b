"""One batch of cases, made and tried from a plan alone: any worker gives the same report."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress, islice
from random import Random
from typing import NamedTuple

from grammars.support.budget import OutOfBudget
from lambda_machine.core import sorts
from semantics.logic.session import Session
from semantics.notation.definitions import definitions
from semantics.runtime.model import LoadedLanguage
from semantics.verify.claims.kinds import Case, Generated, Testable
from semantics.verify.claims.observation import Observation
from semantics.verify.fuzz.coverage import Coverage, in_reach
from semantics.verify.fuzz.strategies import IN_ORDER, Record, Sources
from semantics.verify.generate.derivations import Candidate
from semantics.verify.generate.enumeration import Enumeration
from semantics.verify.generate.random_values import Answers, Generator, RandomSource, is_text
from semantics.verify.generate.serialization import Packed, Packer, fingerprint

_SUGGESTED = 120  # at most, in one batch
_ONE_WITH_CARE_IN = 16  # cases gets the full budget of steps, so that long runs are tried too
_LARGEST_KEPT = 150  # in nodes
_EFFORT_A_NODE = {"vacuous": 0, "holds": 1}
_EFFORT_A_NODE_UNDECIDED = 10  # such a case has used up all its steps
_STEPS_A_NODE, _STEPS_AN_EFFORT = (
    50,
    10,
)  # of the sides' runs, which a loop makes far longer than the case
_SECONDS_FOR_A_CASE = 2.0  # for work that steps do not measure
_FIRST_CASES = 10  # have no time limit of their own
_MOST_REMEMBERED = 200_000  # outcomes, which bounds the memory of a long check
_COPIES_OF_A_FIND = 4  # among the parents, so that a new feature is followed up in the same batch
_USED_IN_THIS_BATCH = 2.0  # as a rule's `uses`, so that the batch aims at other rules from then on
_FIRST_SIZE, _GROWTH_A_BATCH = 10, 3  # of the largest case: small counterexamples come first


@dataclass(frozen=True)
class Plan:
    """What a batch knows of those before it."""

    seed: int
    number: int
    parents: Sequence[Packed]  # cases to vary
    cost_limits: Mapping[int, int]  # a feature -> the cost above which a case with it is not wanted
    uses: Mapping[int, float]  # a rule's number -> how well it has been covered
    quotas: Mapping[str, int]  # how many attempts each source of cases gets
    in_order: int  # where its part of the enumeration starts
    most: int | None = None  # how many new cases are enough


class Trial(NamedTuple):
    """How one case went. `key` is its fingerprint, and `source` says how it was made.

    Its `cost` is its size, with more for a long run, whose variations would be as slow.
    """

    key: bytes
    source: str
    outcome: str
    has_result: bool
    size: int
    cost: int
    features: frozenset[int]
    case: Packed | None  # if it fails, is suspect, or is worth varying


class _Tried(NamedTuple):
    outcome: str
    has_result: bool
    features: frozenset[int]
    steps: int


@dataclass
class Report:
    """The trials of one batch, and what each source of cases cost."""

    trials: list[Trial] = field(default_factory=list)
    records: dict[str, Record] = field(default_factory=dict)
    is_whole: bool = False  # whether its plan was carried out to the end


class BatchRunner:
    """Runs the batches of one claim. `hints` are cases to try before any other."""

    def __init__(
        self,
        claim: Testable,
        model: LoadedLanguage,
        session: Session,
        hints: Sequence[Case] = (),
        is_guided: bool = True,
    ) -> None:
        """Without `is_guided` no coverage is noted, which saves compiling a second language."""
        model = claim.model if isinstance(claim, Generated) else model
        generator = Generator(model.language, internal=not claim.is_about_programs)
        self.claim, self.generator, self.enumeration = claim, generator, Enumeration(generator)
        self.slots = tuple(variable.sort for variable in claim.variables)
        self._suggestions, self._suggested = claim.suggestions(session), list[Case | None]()
        self._tried: dict[bytes, _Tried] = {}
        self._watched, self._coverage, self._tests = claim, None, 0
        self.in_reach: dict[int, str] = {}  # the rules whose use is noted
        if isinstance(claim, Generated):
            self._suggested = [*hints, *self._suggestions]
            if is_guided:
                self.in_reach = in_reach(claim.model.language, claim.roots)
                self._coverage = Coverage(claim.model)
                self._watched = claim.about(self._coverage.model)
        self.known = [case for case in self._suggested if case is not None]
        self.packer = Packer(model.language, self.known)
        self._dear = {fingerprint(self.packer.pack(case)) for case in self.known[len(hints) :]}
        self.rules = [unit.name for unit in definitions(model.language)]
        self.sources = Sources(claim, generator, self.known)
        can_make_all = bool(self.known) or all(self.sources.makes)
        self.generates = isinstance(claim, Generated) and can_make_all

    def run(self, plan: Plan, session: Session, counted: Container[bytes] = ()) -> Report:
        """A plan's report. It ends at the first case that fails, or when the time is up.

        Cases whose keys were `counted` before are not new.
        """
        report, seen, new_cases = Report(), set[bytes](), 0
        parents, cost_limits = [self.packer.unpack(p) for p in plan.parents], dict(plan.cost_limits)
        uses = dict(plan.uses)
        with suppress(OutOfBudget), session.active():
            for source, (case, effort) in self._cases(plan, parents, uses, session):
                session.check_resources()
                packed = self.packer.pack(case or ())
                effort += 2 + len(packed) // 2
                if case is not None and (key := fingerprint(packed)) not in seen:
                    seen.add(key)
                    outcome, has_result, features, steps = self._try(key, case, session)
                    size, cost = len(packed), len(packed) + steps // _STEPS_A_NODE
                    effort += size * _EFFORT_A_NODE.get(outcome, _EFFORT_A_NODE_UNDECIDED)
                    effort += steps // _STEPS_AN_EFFORT
                    for feature in features:
                        uses.setdefault(self.rule_of(feature), _USED_IN_THIS_BATCH)
                    if new := features.difference(cost_limits) if size <= _LARGEST_KEPT else ():
                        parents += [case] * _COPIES_OF_A_FIND
                        cost_limits |= dict.fromkeys(new, cost)
                    is_kept = any([cost <= cost_limits.get(f, 0) for f in features])
                    shown = packed if is_kept or outcome in ("fails", "suspect") else None
                    report.trials.append(
                        Trial(key, source, outcome, has_result, size, cost, features, shown)
                    )
                    new_cases += key not in counted
                    if outcome == "fails" or new_cases == plan.most:
                        break
                report.records[source] = report.records.get(source, Record()).plus(
                    Record(1, effort)
                )
            else:
                report.is_whole = True
        return report

    def rule_of(self, feature: int) -> int:
        """The number of the later rule in a feature's pair."""
        return feature // 2 % len(self.rules)

    def test(self, case: Case, session: Session, small_budget: bool) -> Observation:
        """A look at one case, within its bounds in steps, size and time."""
        if self._coverage is not None:
            self._coverage.take()
        # The first cases also pay for compiling the rules, which must not be cut short.
        self._tests += 1
        seconds = _SECONDS_FOR_A_CASE if self._tests > _FIRST_CASES else None
        try:
            with session.within(seconds=seconds).active() as own:
                return self._watched.test(case, own, small_budget)
        except OutOfBudget:
            return Observation("undecided")

    def _try(self, key: bytes, case: Case, session: Session) -> _Tried:
        if (known := self._tried.get(key)) is None:
            small_budget = key[0] % _ONE_WITH_CARE_IN > 0 and key not in self._dear
            found = self.test(case, session, small_budget)
            outcome, has_result = found.outcome, found.has_result
            session.check_resources()
            used = self._coverage.take() if self._coverage and outcome == "holds" else ()
            features = frozenset([2 * pair + has_result for pair in used])
            steps = sum([run.steps for run in found.sides.values()]) if outcome == "holds" else 0
            known = _Tried(outcome, has_result, features, steps)
            if len(self._tried) < _MOST_REMEMBERED:
                self._tried[key] = known
        return known

    def admits(self, case: Case) -> bool:
        """Whether a case may be tried. A part that fits may take the whole out of a subset."""
        if self.claim.is_about_programs and type(case[0]) is int and case[0] < 0:
            return False
        pairs = zip(self.slots, case, strict=True)
        if not all(self.generator.can_write(slot, value) for slot, value in pairs if is_text(slot)):
            return False
        return sorts.all_of(self.slots, case) is True and self.generator.could_give(
            [*compress(case, self.sources.makes)]
        )

    def _cases(
        self, plan: Plan, parents: list[Case], uses: Mapping[int, float], session: Session
    ) -> Iterator[tuple[str, Candidate]]:
        start, end = plan.number * _SUGGESTED, (plan.number + 1) * _SUGGESTED
        self._suggested += islice(self._suggestions, max(0, end - len(self._suggested)))
        yield from (("suggested", Candidate(case)) for case in self._suggested[start:end])
        if not self.generates:
            return
        quotas = dict(plan.quotas)
        for number in range(plan.in_order, plan.in_order + quotas.pop(IN_ORDER)):
            yield IN_ORDER, Candidate(self.enumeration.case(self.slots, number))
        random = Random(f"{plan.seed} {plan.number}")
        largest = _FIRST_SIZE + _GROWTH_A_BATCH * plan.number
        turns = [source for source, count in quotas.items() for _ in range(count) if self.slots]
        answers: Answers = {}
        for source in random.sample(turns, len(turns)):
            draw = RandomSource(self.generator, random, uses, answers)
            case, effort = self.sources.made(source, largest, parents, draw, session)
            yield source, Candidate(case if case and self.admits(case) else None, effort)
