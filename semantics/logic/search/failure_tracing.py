"""A tracer that keeps the failures which explain why a goal has no answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from grammars.terms.trees import Value
from lambda_machine.core.errors import Failure
from semantics.logic.search.engine import Search
from semantics.logic.search.handlers import Args, GoalHandler, Goals
from semantics.logic.search.store import Cell, Version
from semantics.logic.search.tracing import Frame, Premise, StepTracer, WalkTrace, is_exclusion
from semantics.logic.session import Answer

_MISSES_KEPT = 2000


@dataclass(frozen=True, eq=False)
class FailedGoal:
    """A goal that failed. Its values, and its frame's, are as they were once `version` is restored.

    `progress` counts the goals that had held in its branch.
    """

    progress: int
    version: Version
    premise: Premise
    args: Args
    failure: Failure | None = None
    found: Value = None  # what a function gave instead
    walk: WalkTrace | None = None
    state: Answer | None = None  # of the walk: one with no further step
    repeats: Premise | None = None  # an earlier call of the same goal, which has no answer yet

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
        self.misses: list[FailedGoal] = []

    def enter(self, m: Search, frame: Frame, rest: Goals) -> Goals:
        return _EXIT, (frame.caller,), rest

    def arrived(self, m: Search, walk: WalkTrace, state: Answer) -> None:
        self.held(m, walk.premise)

    def held(self, m: Search, premise: Premise) -> None:
        m.set(self.progress, self.progress.ref + 1)
        premise.has_held |= m.waiting.ref is None  # a goal that waits may yet fail

    def watch(
        self, premise: Premise, action: Callable[..., Goals], m: Search, args: Args, rest: Goals
    ) -> Goals:
        self.premise, m.last_result = premise, None
        length, forks = len(m.trail), m.forks
        try:
            goals = action(m, args, rest)
        except Failure as failure:
            m.undo(length)
            self.miss(m, premise, args, failure=failure.located(premise.span))
            raise
        if goals is None and m.forks == forks:
            m.undo(length)
            self.miss(m, premise, args, found=m.last_result)
        elif goals is rest:
            m.set(self.progress, self.progress.ref + 1)
        return goals

    def miss(self, m: Search, premise: Premise, args: Args, **details: Any) -> None:
        self.misses.append(FailedGoal(self.progress.ref, m.mark(), premise, args, **details))
        if len(self.misses) > 2 * _MISSES_KEPT:
            self.misses.sort(key=lambda miss: miss.progress)
            del self.misses[:-_MISSES_KEPT]

    def decisive(self) -> list[FailedGoal]:
        """The misses, less those inside a goal that held in another way. The furthest first."""
        is_moot: dict[Frame | None, bool] = {None: False}
        for miss in self.misses:
            frames, frame = [], miss.premise.frame
            while frame is not None and frame not in is_moot:
                frames.append(frame)
                frame = frame.caller.frame
            for frame in reversed(frames):
                is_moot[frame] = frame.caller.has_held or is_moot[frame.caller.frame]
        misses = [miss for miss in self.misses if not is_exclusion(miss.premise.goal)]
        misses = [m for m in misses if not m.repeats or (m.is_circular and not m.repeats.has_held)]
        live = [m for m in misses if not (m.premise.has_held or is_moot[m.premise.frame])]
        return sorted(live or misses, key=lambda miss: -miss.progress)


class _Exit(GoalHandler):
    def run(self, m: Search, args: Args, rest: Goals) -> Goals:
        m.tracer.held(m, args[0])
        return rest


_EXIT = _Exit()
