"""A tracer that keeps the failures which explain why a goal has no answer."""

from __future__ import annotations

from typing import NamedTuple

from grammars.support.frozen import frozen
from grammars.terms.trees import Value
from lambda_machine.core.errors import Failure
from semantics.logic import beneath
from semantics.logic.exclusions import is_exclusion
from semantics.logic.search.machine import Args, ClauseCode, GoalHandler, Goals, Machine
from semantics.logic.search.store import Cell, Version
from semantics.logic.search.tracing import Frame, Premise, StepTracer, WalkTrace
from semantics.logic.session import Answer

_FAILURES_KEPT = 2000  # each holds on to a version of the store, and only the furthest are shown


class Arrival(NamedTuple):
    """A premise that held because a walk over steps came to `state`."""

    premise: Premise
    walk: WalkTrace
    state: Answer


class HiddenWalk(NamedTuple):
    """A premise that held by a function or a guard which may have taken steps."""

    premise: Premise
    call: beneath.Call


@frozen(eq=False)
class FailedGoal:
    """A goal that failed. Its values, and its frame's, are as they were once `version` is restored.

    `progress` counts the goals that had held in its branch.
    """

    progress: int
    version: Version
    premise: Premise
    args: Args
    failure: Failure | None = None
    found: Value | None = None  # what a function gave instead
    walk: WalkTrace | None = None
    state: Answer | None = None  # of the walk: one with no further step
    repeats: Premise | None = None  # an earlier call of the same goal, which has no answer yet
    after: Arrival | HiddenWalk | None = None  # the last steps that its branch had taken
    commitments: int = 0  # how many guards had held in its branch

    @property
    def call(self) -> beneath.Call | None:
        """The function or the guard that had no value, if that is what went wrong."""
        return None if self.failure is None else self.premise.call(self.args)

    @property
    def is_circular(self) -> bool:
        frame = self.premise.frame
        while frame is not None and frame.caller is not self.repeats:
            frame = frame.caller.frame
        return frame is not None


class FailureTracer(StepTracer):
    """Keeps the failures that came after the most progress."""

    def restart(self) -> None:
        super().restart()
        self.progress = Cell(0)
        self.commitments = Cell(0)
        self.after: Cell[Arrival | HiddenWalk | None] = Cell(None)
        self.misses: list[FailedGoal] = []

    def enter(self, m: Machine, frame: Frame, rest: Goals) -> Goals:
        return _Exit(self, frame.caller), (), rest

    def arrived(self, m: Machine, walk: WalkTrace, state: Answer) -> None:
        m.set(self.after, Arrival(walk.premise, walk, state))
        self.held(m, walk.premise)

    def held(self, m: Machine, premise: Premise) -> None:
        m.set(self.progress, self.progress.ref + 1)
        premise.has_held |= m.waiting.ref is None  # a goal that waits may yet fail

    def watch(
        self, premise: Premise, action: ClauseCode, m: Machine, args: Args, rest: Goals
    ) -> Goals:
        self.premise, m.last_result = premise, None
        length, forks = len(m.trail), m.forks
        try:
            goals = action(m, args, rest)
        except Failure as failure:
            m.undo(length)
            self.failed(m, premise, args, failure=failure.located(premise.span))
            raise
        if goals is None and m.forks == forks:
            m.undo(length)
            self.failed(m, premise, args, found=m.last_result)
        elif goals is rest:
            m.set(self.progress, self.progress.ref + 1)
            if (call := premise.call(args)) and beneath.uses_rules(call.relation):
                if beneath.is_guard(premise.goal):
                    m.set(self.commitments, self.commitments.ref + 1)
                if beneath.takes_steps(call.relation):
                    m.set(self.after, HiddenWalk(premise, call))
        return goals

    def failed(
        self,
        m: Machine,
        premise: Premise,
        args: Args,
        *,
        walk: WalkTrace | None = None,
        state: Answer | None = None,
        repeats: Premise | None = None,
        failure: Failure | None = None,
        found: Value | None = None,
    ) -> None:
        how = failure, found, walk, state, repeats
        branch = self.after.ref, self.commitments.ref
        self.misses.append(FailedGoal(self.progress.ref, m.mark(), premise, args, *how, *branch))
        if len(self.misses) > 2 * _FAILURES_KEPT:
            self.misses.sort(key=lambda failed: failed.progress)
            del self.misses[:-_FAILURES_KEPT]

    def decisive(self) -> list[FailedGoal]:
        """The misses, less those inside a goal that held in another way. The furthest first."""
        is_moot: dict[Frame | None, bool] = {None: False}
        for failed in self.misses:
            frames, frame = [], failed.premise.frame
            while frame is not None and frame not in is_moot:
                frames.append(frame)
                frame = frame.caller.frame
            for frame in reversed(frames):
                is_moot[frame] = frame.caller.has_held or is_moot[frame.caller.frame]
        misses = [failed for failed in self.misses if not is_exclusion(failed.premise.goal)]
        misses = [m for m in misses if not m.repeats or (m.is_circular and not m.repeats.has_held)]
        live = [m for m in misses if not (m.premise.has_held or is_moot[m.premise.frame])]
        return sorted(live or misses, key=lambda failed: -failed.progress)


class _Exit(GoalHandler):
    """Follows the body of a clause, and notes that the premise which called it has held."""

    def __init__(self, tracer: FailureTracer, premise: Premise) -> None:
        self.tracer, self.premise = tracer, premise

    def run(self, m: Machine, args: Args, rest: Goals) -> Goals:
        self.tracer.held(m, self.premise)
        return rest
