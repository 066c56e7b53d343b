"""Limits on time, steps, memory and depth. Whatever runs into one is undecided."""

from __future__ import annotations

import itertools
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from enum import Enum, auto
from math import inf
from typing import Generic, Self, TypeVar

from grammars.support import recursion, stacks, watchdog
from grammars.support.recursion import MAX_DEPTH as MAX_DEPTH
from grammars.support.recursion import DeepRecursion, UsualRecursion

T = TypeVar("T")
TICKS_BETWEEN_POLLS = 256  # a poll costs about as much as a visit to one node
MAX_MEMORY = 2**30  # bytes: stops a runaway while a small machine is still usable
_STEPS_BETWEEN_CHECKS = 1000  # reading the clock costs more than a step
_SECONDS_BETWEEN_MEMORY_CHECKS = 0.05  # asking the system costs more than reading the clock
# Work that is out of time gets this many looks to stop by itself and say what it found. They are
# counted, not timed, so that a pause of the whole interpreter does not use them up.
_LOOKS_OF_GRACE = 3
_SECONDS_TO_SHOW = 0.15  # for results that were found before the time ran out
_NODES_A_STEP = 16  # that walks may visit under a budget that counts sizes; they take about as long
_TICKS = itertools.count()


class Limit(Enum):
    """What there was too little of. More time helps only with the first."""

    TIME = auto()
    STEPS = auto()
    MEMORY = auto()
    DEPTH = auto()
    OTHER = auto()


class OutOfBudget(Exception):
    """A limit ended the work before it had an answer; the text says which."""

    def __init__(self, message: str = "", limit: Limit = Limit.OTHER) -> None:
        super().__init__(message)
        self.limit = limit


class Budget:
    """Counts work. Hot loops inline `spend`: `b.fuel -= 1; if b.fuel < 0: b.check()`."""

    def __init__(self, seconds: float | None = None, steps: int | None = None) -> None:
        self.seconds = seconds
        now = time.monotonic()
        self.deadline = inf if seconds is None else now + seconds
        self.max_steps = sys.maxsize if steps is None else steps
        self.on_check: Callable[[], None] | None = None  # may raise, to take control back
        self.on_poll: Callable[[], None] | None = None  # likewise, from a walk over a value
        self.counts_sizes = False  # whether walks over large values are bounded too
        self._walked = 0  # nodes; apart from the steps, since what values remember changes it
        self.fuel = self._granted = min(_STEPS_BETWEEN_CHECKS, self.max_steps)
        # If there is a list, the errors that end the time go in it, and keep the work's memory.
        self.remains: list[object] | None = None
        self._next_look, self._late_looks = 0.0, 0
        self._memory_at_start: int | None = None
        self._next_memory_check = now + _SECONDS_BETWEEN_MEMORY_CHECKS

    @property
    def steps(self) -> int:
        return self._granted - self.fuel

    def restart_clock(self) -> None:
        self.deadline = inf if self.seconds is None else time.monotonic() + self.seconds

    def end_with(self, outer: Budget) -> None:
        if outer.deadline < self.deadline:
            self.seconds, self.deadline = outer.seconds, outer.deadline
            self.remains = outer.remains

    def for_results(self) -> Budget:
        """A budget for showing what was found: the time that is left, and at least a moment."""
        showing = Budget(self.seconds)
        showing.deadline = max(self.deadline, time.monotonic() + _SECONDS_TO_SHOW)
        showing.remains = self.remains
        return showing

    @property
    def has_time_for_results(self) -> bool:
        """Whether `for_results` would allow no more time than this does."""
        return self.deadline > time.monotonic() + _SECONDS_TO_SHOW

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def spend(self, steps: int = 1) -> None:
        self.fuel -= steps
        if self.fuel < 0:
            self.check()

    def check(self) -> None:
        steps = self.steps
        if steps > self.max_steps:
            raise OutOfBudget(f"stopped after {self.max_steps:,} steps", Limit.STEPS)
        self.check_resources()
        # Uneven, so that the checks do not always fall on the same call of a loop.
        self.fuel = min(_STEPS_BETWEEN_CHECKS + steps % 13, self.max_steps - steps)
        self._granted = steps + self.fuel
        if self.on_check is not None:
            self.on_check()

    def check_resources(self) -> None:
        """Check time and memory alone."""
        stacks.stop_if_abandoned()
        now = time.monotonic()
        if now > self.deadline:
            raise self._out_of_time()
        self._check_memory(now)

    def look(self) -> None:
        """As `check_resources`, but with grace. It is safe at any moment, and from any thread."""
        now = time.monotonic()
        self._check_memory(now)
        if now > self.deadline and now > self._next_look:
            self._next_look = now + 0.8 * watchdog.SECONDS_BETWEEN_LOOKS  # its timer may be early
            self._late_looks += 1
            if self._late_looks > _LOOKS_OF_GRACE:
                self._late_looks = 0
                raise self._out_of_time()

    def note_walk(self, nodes: int) -> None:
        self._walked += nodes
        if self._walked > (most := _NODES_A_STEP * self.max_steps):
            raise OutOfBudget(f"stopped after visiting {most:,} nodes", Limit.STEPS)

    def _out_of_time(self) -> OutOfBudget:
        error = OutOfBudget(f"stopped at the time limit of {self.seconds:g} s", Limit.TIME)
        if self.remains is not None:
            self.remains.append(error)
        return error

    def _check_memory(self, now: float) -> None:
        if now > self._next_memory_check:
            self._next_memory_check = now + _SECONDS_BETWEEN_MEMORY_CHECKS
            memory = _resident_bytes()
            if self._memory_at_start is None:
                self._memory_at_start = memory
            elif memory - self._memory_at_start > MAX_MEMORY:
                raise OutOfBudget(
                    f"stopped at the memory limit of {MAX_MEMORY >> 20} MB", Limit.MEMORY
                )

    def active(self, alone: bool = False) -> _Active[Self]:
        """Make this the `current` budget, with room for deep recursion.

        It ends no later than the one that was current, unless it stands `alone`.
        """
        return _Active(self, alone)


B = TypeVar("B", bound=Budget)


class _Active(Generic[B]):
    """The block of `Budget.active`. Every call enters a few, and a generator would cost double."""

    __slots__ = ("_alone", "_budget", "_is_outermost", "_need", "_token", "_watched")

    def __init__(self, budget: B, alone: bool) -> None:
        self._budget, self._alone = budget, alone

    def __enter__(self) -> B:
        budget, outer = self._budget, _CURRENT.get()
        if outer is not None and not self._alone:
            budget.end_with(outer)
        if budget.counts_sizes:
            _restart_ticks()
        self._is_outermost = outer is None
        self._token = _CURRENT.set(budget)
        self._watched = watchdog.assign(None if budget.seconds is None else budget.look)
        self._need = recursion.deepen()
        return budget

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if self._need != MAX_DEPTH:
                recursion.restore(self._need)
        finally:
            watchdog.assign(self._watched)
            _CURRENT.reset(self._token)
            if self._is_outermost:
                watchdog.dismiss(isinstance(error, KeyboardInterrupt))
        if error is None:
            return
        if isinstance(error, RecursionError):
            message = f"stopped at the depth limit of {MAX_DEPTH:,} nested calls"
            if sys.platform == "emscripten":  # whose C stack runs out long before that
                message = "stopped because calls were nested too deep for the browser's stack"
            raise OutOfBudget(message, Limit.DEPTH) from None
        if isinstance(error, MemoryError):
            raise OutOfBudget("stopped because the memory ran out", Limit.MEMORY) from None


_CURRENT: ContextVar[Budget | None] = ContextVar("budget", default=None)


def current() -> Budget:
    """The budget of the running job, for the few costly steps that are not handed one."""
    return _CURRENT.get() or Budget()


def poll() -> None:
    """For work that counts no steps, such as a walk over a value, which sharing can make huge."""
    stacks.stop_if_abandoned()
    if (running := _CURRENT.get()) is not None:
        running.look()
        if running.on_poll is not None:
            running.on_poll()
        if running.counts_sizes:
            running.note_walk(TICKS_BETWEEN_POLLS)


def charge(size: int) -> None:
    """Counts a walk over this many nodes, if the running budget counts sizes."""
    if (running := _CURRENT.get()) is not None and running.counts_sizes:
        running.fuel -= size


def tick() -> None:
    """`poll` now and then. It is cheap enough to call at each node of a value."""
    if not next(_TICKS) % TICKS_BETWEEN_POLLS:
        poll()


def _restart_ticks() -> None:
    """So that where a walk is stopped does not depend on the work before it."""
    global _TICKS
    _TICKS = itertools.count(1)


def deep_recursion() -> DeepRecursion:
    return DeepRecursion()


def with_usual_recursion(callback: Callable[..., T], name: str) -> Callable[..., T]:
    """A host's function, which under the raised recursion limit could overflow the C stack."""

    def call(*args: object) -> T:
        try:
            with UsualRecursion():
                return callback(*args)
        except RecursionError:
            message = f"stopped because `{name}` reached Python's recursion limit"
            raise OutOfBudget(message, Limit.DEPTH) from None

    return call


def _resident_bytes() -> int:
    """The memory in use, or else its peak, or else 0 where the platform tells neither."""
    if sys.platform == "emscripten":
        from ctypes import pythonapi

        return pythonapi.sbrk(0) % 2**32  # the end of the heap, which C gives as a signed number
    with suppress(OSError), open("/proc/self/statm", "rb") as status:
        return int(status.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    if sys.platform != "win32":
        with suppress(ImportError, OSError):
            import resource

            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            return peak if sys.platform == "darwin" else peak * 1024
    return 0
