"""The search for a counterexample to one claim: plans the batches, and learns from their reports.

A plan depends only on the seed and on the reports of a fixed set of earlier batches, which are
read in order. So the cases are the same however many workers run them, and whichever ends first.
"""

from __future__ import annotations

from bisect import insort_left
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from operator import attrgetter
from random import Random
from typing import NamedTuple

from grammars.support.budget import OutOfBudget
from semantics.logic.session import Session
from semantics.verify.claims.kinds import Case
from semantics.verify.claims.observation import QUICK, THOROUGH, Observation, confirmed
from semantics.verify.fuzz import shrinker
from semantics.verify.fuzz.batches import BatchRunner, Plan, Report, Trial
from semantics.verify.fuzz.strategies import IN_ORDER, Record, quotas, worth
from semantics.verify.generate.serialization import Packed

# Gives the reports of the plans in a queue, in order. The queue grows as they are read.
Runner = Callable[[deque[Plan], Session], Iterator[Report]]

_SHARE_FOR_SEARCHING = 0.9  # of a claim's time; the rest is kept for shrinking
_SHARE_BESIDE_A_SUSPECT = 0.5  # the same, while a suspect waits for the time that is left
_SHARE_FOR_SHRINKING = 0.6  # of what is left; the rest is kept for a second engine
_HOLDERS = 6  # how many cases are kept for each feature
_PARENTS = 30  # cases that a batch may vary; few, since each is sent to a worker
_FOCUS = 20  # the weight of a feature of the rule in focus; any other has 1 at most
_USES_IN_FOCUS = -0.5  # that rule is aimed at as if it were rarer than any that is unused
_WITH_RESULT, _WITHOUT_RESULT = 1.2, 0.2  # a variation of a stuck case is mostly stuck too
_SLACK = 4  # nodes by which a case may exceed the largest holder, while a feature has room
_DAMPING = 0.3  # an exponent on a rule's uses, so that a common rule is still drawn at times
_FIRST_LAG = 6  # batches: small, so that early plans soon learn from reports
_BATCHES_FOR_MORE_LAG = 16  # later reports teach less, so more workers may run ahead
_EFFORT = 2000  # of a batch, which is about a tenth of a second
_OPENING = 30  # batches whose reports are kept; the tests before a proof seldom take more
_BARREN = 12  # batches with no new case, after which there are taken to be none


class Finding(NamedTuple):
    """A case that fails, is suspect, or shows a fault."""

    case: Case
    observation: Observation


class _Holder(NamedTuple):
    cost: int
    case: Packed


@dataclass
class Tally:
    """The counts of a campaign. Each case counts once, however often it was made."""

    outcomes: Counter[str] = field(default_factory=Counter)
    with_result: int = 0
    in_order: int = 0  # how far the enumeration has come
    features: Counter[int] = field(default_factory=Counter)
    rules: int = 0  # that the claim can call
    unused: dict[int, str] = field(default_factory=dict)  # their names, by their numbers

    @property
    def decided(self) -> int:
        return self.outcomes["holds"] + self.outcomes["fails"]

    @property
    def undecided(self) -> int:
        return self.outcomes["undecided"] + self.outcomes["suspect"]


def _lag(read: int) -> int:
    """How far plans run ahead of reports, which bounds the workers that can be busy."""
    return _FIRST_LAG + read // _BATCHES_FOR_MORE_LAG


class Campaign:
    """The state of one search: what has been seen, the cases worth varying, and the suspects."""

    def __init__(
        self,
        batch_runner: BatchRunner,
        seed: int,
        most: int | None = None,
        focus: str = "",
        opening: Sequence[Report] = (),
    ) -> None:
        """`focus` names a rule whose cases are to be varied most.

        `opening` is that of an earlier campaign with this seed, whose plans were the same.
        """
        self.opening = list(opening)  # the first reports, as far as they are whole
        self.focus = focus
        self.batch_runner, self.seed, self.most = batch_runner, seed, most
        self.tally = Tally(rules=len(batch_runner.in_reach), unused=dict(batch_runner.in_reach))
        self._seen: set[bytes] = set()
        self._holders: dict[int, list[_Holder]] = {}  # the cheapest cases with each feature
        self._records: dict[str, Record] = {}
        self._in_order = 0  # how much of the enumeration has been planned
        self._suspicions = 0
        self._suspects: dict[Packed, Finding] = {}
        self.is_complete = False  # whether it ended for another reason than time

    @property
    def corpus(self) -> dict[int, list[Case]]:
        """For each pair of rules, the smallest cases that use it and have a result."""
        unpack = self.batch_runner.packer.unpack
        holders = self._holders.items()
        return {f // 2: [unpack(case) for _, case in held] for f, held in holders if f % 2}

    def run(
        self,
        session: Session,
        runner: Runner | None = None,
        on_progress: Callable[[Tally], None] | None = None,
        shrinks: bool = True,
        waits: bool = True,
        share: float = 1.0,
    ) -> Finding | None:
        """A counterexample or a fault, or failing those, a case that is still suspect.

        Without `shrinks` the first case to fail is enough, and so is a suspect. With `waits` the
        suspects get the time that is left. The search has a `share` of the session's time, but a
        case that fails may take all of it to be shrunk and confirmed.
        """
        own = session.within(seconds=session.seconds_left * share)
        kept_for_suspects = own.seconds_left * (1 - _SHARE_BESIDE_A_SUSPECT)
        with suppress(OutOfBudget):
            for trial in self._search(own, runner, on_progress):
                if trial is None:
                    if own.seconds_left < kept_for_suspects and (
                        found := self._settled(own, waits)
                    ):
                        return found
                    continue
                found = self._examined(trial, session if trial.outcome == "fails" else own, shrinks)
                if found and (found.observation.outcome != "suspect" or not shrinks):
                    return found
                if found:
                    self._suspects[self.batch_runner.packer.pack(found.case)] = found
        return self._settled(own, waits)

    def _settled(self, session: Session, waits: bool) -> Finding | None:
        """The smallest suspect that is not cleared. If all are, the search may go on."""
        for packed in sorted(self._suspects, key=len):
            suspect = self._suspects[packed]
            if found := self._pursued(suspect, session) if waits else suspect:
                return found
            del self._suspects[packed]
        return None

    def _search(
        self, session: Session, runner: Runner | None, on_progress: Callable[[Tally], None] | None
    ) -> Iterator[Trial | None]:
        """The trials that are to be examined, with None between two batches."""
        searching = session.within(seconds=session.seconds_left * _SHARE_FOR_SEARCHING)
        plans = deque(map(self._plan, range(_lag(0))))
        planned, barren = len(plans), 0
        reports = chain(self._again(plans), (runner or self._here)(plans, searching))
        for read, report in enumerate(reports, 1):
            if report.is_whole and read == len(self.opening) + 1 <= _OPENING:
                self.opening.append(report)
            before = len(self._seen)
            yield from self._new_trials(report)
            barren = 0 if len(self._seen) > before else barren + 1
            if on_progress is not None:
                on_progress(self.tally)
            self.is_complete = len(self._seen) == self.most
            if self.is_complete or searching.seconds_left <= 0:
                break
            if barren == _BARREN:
                self.is_complete = True
                break
            plans += map(self._plan, range(planned, planned := read + _lag(read)))
            yield None

    def _again(self, plans: deque[Plan]) -> Iterator[Report]:
        for report in self.opening[:]:
            plans.popleft()
            yield report

    def _here(self, plans: deque[Plan], session: Session) -> Iterator[Report]:
        while plans:
            plan = plans.popleft()
            if self.most is not None and plan.most is None:
                # One more than is counted shows, as a whole report would, where the count ended.
                plan = replace(plan, most=self.most - len(self._seen) + 1)
            yield self.batch_runner.run(plan, session, self._seen)

    def _plan(self, number: int) -> Plan:
        """The plan of the batch with this number, from the reports that have been read."""
        random, features = Random(f"plan {self.seed} {number}"), sorted(self._holders)
        weights = [self._weight(feature) for feature in features]
        chosen = random.choices(features, weights, k=_PARENTS) if features else []
        cost_limits = {
            feature: held[-1].cost + (_SLACK if len(held) < _HOLDERS else 0)
            for feature, held in self._holders.items()
        }
        unused = len(self.tally.unused) / max(1, self.tally.rules)
        shares = quotas(self._records, self.batch_runner.sources, _EFFORT, unused)
        start, self._in_order = self._in_order, self._in_order + shares[IN_ORDER]
        parents = [random.choice(self._holders[feature]).case for feature in chosen]
        return Plan(
            self.seed,
            number,
            parents,
            cost_limits,
            self._uses(),
            shares,
            start,
            None if number else self.most,
        )

    def _weight(self, feature: int) -> float:
        """The odds that a holder of a feature is varied. A rare feature has better ones."""
        rules, (pair, has_result) = self.batch_runner.rules, divmod(feature, 2)
        is_in_focus = rules[pair % len(rules)] == self.focus
        interest = _FOCUS if is_in_focus else 1 / self.tally.features[feature]
        return (_WITH_RESULT if has_result else _WITHOUT_RESULT) * interest

    def _uses(self) -> dict[int, float]:
        counts = Counter[int]()
        for feature, count in self.tally.features.items():
            counts[self.batch_runner.rule_of(feature)] += count
        in_focus = [rule for rule, name in enumerate(self.batch_runner.rules) if name == self.focus]
        uses = {rule: count**_DAMPING for rule, count in counts.items()}
        return uses | dict.fromkeys(in_focus, _USES_IN_FOCUS)

    def _record(self, source: str, more: Record) -> None:
        self._records[source] = self._records.get(source, Record()).plus(more)

    def _new_trials(self, report: Report) -> Iterator[Trial]:
        """Counts a report's trials, and gives those that fail and the smallest suspect."""
        tally, suspects = self.tally, []
        for source, record in report.records.items():
            self._record(source, record)
        is_cut = False
        for trial in report.trials:
            if len(self._seen) == self.most:
                is_cut = is_cut or trial.source == IN_ORDER
                continue
            if trial.key in self._seen:
                continue
            self._seen.add(trial.key)
            tally.outcomes[trial.outcome] += 1
            if trial.has_result and trial.outcome != "suspect":
                tally.with_result += 1
            for feature in trial.features - tally.features.keys():
                tally.unused.pop(self.batch_runner.rule_of(feature), None)
            tally.features.update(trial.features)
            if trial.has_result:
                good = worth(trial.features, tally.features) if trial.features else trial.size
                self._record(trial.source, Record(good=good))
            if trial.outcome == "fails":
                yield trial
            elif trial.outcome == "suspect":
                suspects.append(trial)
            elif trial.case is not None:
                self._keep(_Holder(trial.cost, trial.case), trial.features)
        if not is_cut:  # a report that ends early is the last, so there is no gap
            tally.in_order += report.records.get(IN_ORDER, Record()).attempts
        if suspects:
            # A side that is only slow makes suspects without end, so ever fewer are examined.
            self._suspicions += 1
            if self._suspicions.bit_count() == 1:
                yield min(suspects, key=lambda trial: trial.size)

    def _keep(self, new: _Holder, features: frozenset[int]) -> None:
        for feature in features:
            held = self._holders.setdefault(feature, [])
            insort_left(held, new, key=attrgetter("cost"))  # of one cost, the newest stay
            del held[_HOLDERS:]

    def _examined(self, trial: Trial, session: Session, shrinks: bool) -> Finding | None:
        """What a trial comes to when it is run again, shrunk and confirmed.

        Most suspects are only slow, and end with the full budget. The others are shrunk too, since
        the smallest case may soon end.
        """
        assert trial.case is not None
        batch_runner, case = self.batch_runner, self.batch_runner.packer.unpack(trial.case)
        is_suspect = trial.outcome == "suspect"
        if is_suspect and (found := batch_runner.test(case, session, False)).outcome == "holds":
            self._clear(found)
            return None
        for small_budget in (True, False):
            found = batch_runner.test(case, session, small_budget)
            if found.outcome in (trial.outcome, "fails"):
                break
        else:
            ground = "it seemed to fail, but could not be run again in time"
            return None if is_suspect else Finding(case, Observation("suspect", ground=ground))
        if shrinks:
            share = _SHARE_FOR_SHRINKING / 2 if is_suspect else _SHARE_FOR_SHRINKING
            own = session.within(seconds=session.seconds_left * share)
            case, found = shrinker.smallest(case, found, batch_runner, own, small_budget)
        if found.outcome == "fails":
            return self._confirmed(case, found, session, is_suspect, THOROUGH if shrinks else QUICK)
        return Finding(case, found)

    def _pursued(self, suspect: Finding, session: Session) -> Finding | None:
        """What a suspect comes to in the time that is left. None if it is cleared."""
        own = session.within(seconds=session.seconds_left * _SHARE_FOR_SEARCHING)
        try:
            with own.active():
                found = self.batch_runner.claim.observe(suspect.case, own)
        except OutOfBudget:
            return suspect
        if found.outcome == "fails":
            return self._confirmed(suspect.case, found, session, True, THOROUGH)
        if found.outcome == "suspect":
            return Finding(suspect.case, found)
        if found.outcome == "holds":
            self._clear(found)
        has_ended = bool(found.sides) and all(
            r.is_complete or r.results for r in found.sides.values()
        )
        return suspect if found.outcome == "undecided" and not has_ended else None

    def _clear(self, holds: Observation) -> None:
        """Counts a suspect as decided."""
        if self.tally.outcomes["suspect"]:
            self.tally.outcomes.update(suspect=-1, holds=1)
            self.tally.with_result += holds.has_result

    def _confirmed(
        self,
        case: Case,
        found: Observation,
        session: Session,
        was_suspect: bool,
        others: Sequence[str],
    ) -> Finding:
        found = confirmed(found, partial(self.batch_runner.claim.observe, case), session, others)
        outcomes = self.tally.outcomes
        if was_suspect and found.outcome == "fails" and outcomes["suspect"]:
            outcomes.update(suspect=-1, fails=1)
        return Finding(case, found)
