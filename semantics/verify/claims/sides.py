"""Runs that should have the same results, with more patience for those that have not ended."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

from grammars.support.budget import Limit, OutOfBudget
from grammars.support.source import InvalidInput, Source, listing
from grammars.terms.trees import Value
from semantics.logic.session import Session
from semantics.runtime import engines, result_sets, running
from semantics.runtime.model import LoadedLanguage
from semantics.runtime.running import Run
from semantics.verify.claims import loops
from semantics.verify.claims.observation import Observation, confirmed

_SUSPICIOUS = 50  # a side is suspect with no result in this many times the work of another
_LEAST_WORK = 100  # what a shorter run counts as, since an engine does not count every step
_STEPS_FOR_A_LOOP, _STEPS_FOR_A_LONG_LOOP = 4000, 50_000  # in which most loops come round
# The steps of each try, where None is the time that is left. A short loop is seen early so.
ALLOWANCES = (4 * _STEPS_FOR_A_LOOP, 4 * _STEPS_FOR_A_LONG_LOOP, None)
_SHARE_FOR_WATCHING = 0.25  # of a try, since looking for a loop is much slower than running
_SHARE_AFTER_AN_ENDLESS_SIDE = 0.25  # of the steps, since the others are most likely endless too
_STEPS_FOR_COMPARING = 10  # times those of a side, since one that had to wait has had more
_STEPS_OF_SEARCH = 400  # for each case that seems endless, of which there may be many


@dataclass(frozen=True)
class Side:
    """A semantics, with a program and its givens."""

    model: LoadedLanguage
    name: str
    inputs: Sequence[Value]
    explains: bool = False  # whether a stuck run is run again, to say why

    def run(self, session: Session) -> Run:
        run = running.explained if self.explains else running.run
        return run(self.model, self.name, self.inputs, session)

    def glimpse(self, session: Session) -> Run:
        """As `run`, but with no search where compiled code answers, and no reason if stuck."""
        model, accelerator = self.model, session.accelerator
        if accelerator is None or model.language.reads_text or model.meaning(self.name).is_verdict:
            return self.run(session)
        relation = model.theory.relations[self.name]
        try:
            with session.active():
                session.start_from(relation)
                answers = accelerator.answers(session, relation, self.inputs)
        except OutOfBudget as stop:
            return Run("undecided", (), str(stop), steps=session.steps, limit=stop.limit)
        if answers is None:
            return self.run(session)
        session.last_failure = None  # its frames hold the session, which the collector would free
        results = tuple([value for (value,) in answers])
        return Run("ok" if results else "stuck", results, steps=session.steps)

    def watched(self, stopped: Run, session: Session, steps: int | None) -> Run:
        """A run that was `stopped`, or what a search that looks for loops makes of it."""
        model, (program, *givens) = self.model, self.inputs
        if stopped.is_verdict:  # an automaton finds its own cycles
            return stopped
        try:
            with session.active():
                if model.language.reads_text and type(program) is str:
                    program = model.parse(Source("<program>", program).whole)
                relation = loops.watched(model).theory.relations[self.name]
        except (InvalidInput, OutOfBudget):
            return stopped
        if (ending := loops.ending(relation, (program, *givens), session, steps)) is None:
            return stopped
        results = tuple(value for (value,) in ending.answers)
        if not ending.loop:
            return Run("ok", results) if results else Run("stuck", (), "no rule applies")
        if result_sets.includes(stopped.results, results):
            return replace(stopped, message=f"it never ends: {ending.loop}", loops=True)
        return stopped


Sides: TypeAlias = Mapping[str, Side | Run]  # a run: the side's results are known beforehand


def bounded(session: Session, steps: int | None, seconds: float | None = None) -> Session:
    """A part of a session, whose steps also bound the size of what it walks."""
    own = session.within(steps, seconds)
    own.counts_sizes = True
    return own


def glance(sides: Sides, session: Session, steps: int) -> Observation:
    """A comparison in few steps. A side gets more only if another has a result."""
    try:
        # Results that share their parts may be too large to compare.
        with bounded(session, _STEPS_FOR_COMPARING * steps).active():
            return _glance(sides, session, steps)
    except OutOfBudget:
        return Observation("undecided")


def _glance(sides: Sides, session: Session, steps: int) -> Observation:
    runs, allowance = dict[str, Run](), steps
    for title, side in sides.items():
        run = side if isinstance(side, Run) else side.glimpse(bounded(session, allowance))
        runs[title] = run
        if len(runs) == 1 and run.limit is Limit.STEPS and not run.results:
            allowance = int(steps * _SHARE_AFTER_AN_ENDLESS_SIDE)
    for title, side in sides.items():
        if isinstance(side, Run) or runs[title].is_complete:
            continue
        work = [run.steps for run in runs.values() if run.status == "ok"]
        if not work or not _is_awaited(title, runs):
            continue
        # Compiled code may spin in one rule, where a search sees the loop or tries another.
        searching = bounded(session, _STEPS_OF_SEARCH)
        searching.accelerator = None
        runs[title] = side.run(searching)
        if not _is_awaited(title, runs):
            continue
        patience = max(steps, _SUSPICIOUS * max(_LEAST_WORK, *work))
        runs[title] = run = side.run(bounded(session, patience))
        # The end of the time, or the reference engine's small depth, says nothing of a side.
        is_fair = run.steps > patience or not engines.is_reference(session)
        if _is_awaited(title, runs) and not run.results and is_fair and session.seconds_left > 0:
            runs[title] = side.watched(run, session, _STEPS_OF_SEARCH)
            if _is_awaited(title, runs):
                return observed(runs)
    found = observed(runs)
    if found.outcome == "fails":
        for title, side in sides.items():
            if isinstance(side, Side) and runs[title].status == "stuck":
                runs[title] = replace(runs[title], message=side.run(session.within()).message)
        return observed(runs)
    return Observation("undecided") if found.outcome == "suspect" else found


def pursue(
    sides: Sides, session: Session, allowances: Sequence[int | None] = ALLOWANCES
) -> Observation:
    """A comparison that goes on until it is decided, or the last allowance is used up."""
    runs = {title: side for title, side in sides.items() if isinstance(side, Run)}
    for steps in allowances:
        waiting = {
            title: side
            for title, side in sides.items()
            if isinstance(side, Side) and (title not in runs or _is_awaited(title, runs))
        }
        for done, (title, side) in enumerate(waiting.items()):
            seconds = session.seconds_left / min(2, len(waiting) - done)
            runs[title] = side.run(session.within(steps, seconds * (1 - _SHARE_FOR_WATCHING)))
        for title, side in waiting.items():
            if _is_awaited(title, runs):
                fewer = steps and int(steps * _SHARE_FOR_WATCHING)
                runs[title] = side.watched(runs[title], session, fewer)
    return observed({title: runs[title] for title in sides})


def reviewed(sides: Mapping[str, Side], runs: Mapping[str, Run], session: Session) -> Observation:
    """Runs that have had their time: loops are looked for, and a difference is run again."""
    seen = dict(runs)
    for title, side in sides.items():
        if _is_awaited(title, seen):
            seen[title] = side.watched(seen[title], session, _STEPS_FOR_A_LONG_LOOP)
    found = observed(seen)
    return confirmed(found, partial(pursue, sides), session) if found.outcome == "fails" else found


def _is_awaited(title: str, runs: Mapping[str, Run]) -> bool:
    return not runs[title].is_complete and running.agreement(list(runs.values())) is not False


def observed(runs: dict[str, Run]) -> Observation:
    verdict = running.agreement(list(runs.values()))
    has_result = any(run.results for run in runs.values())
    if verdict is not None:
        endless = [f"`{title}`" for title, run in runs.items() if run.loops]
        ground = f"{endless[0]} never ends, so more time would change nothing" if endless else ""
        return Observation("holds" if verdict else "fails", has_result, runs, ground)
    silent = [title for title, run in runs.items() if not (run.is_complete or run.results)]
    if not (silent and has_result):
        return Observation("undecided", False, runs)
    names = listing([f"`{title}`" for title in silent], "and")
    return Observation("suspect", True, runs, f"no result came from {names}, and no loop was seen")
