"""Limits on time, steps, memory and depth. Whatever runs into one is undecided."""

from __future__ import annotations

import mmap
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self

MAX_DEPTH = 1_000_000
MAX_MEMORY = 2**30
_STEPS_BETWEEN_CHECKS = 1000
_SECONDS_BETWEEN_MEMORY_CHECKS = 0.05


class OutOfBudget(Exception):
    """A limit ended the work before it had an answer; the text says which."""


class Budget:
    """Counts work. Hot loops inline `spend`: `b.fuel -= 1; if b.fuel < 0: b.check()`."""

    def __init__(self, seconds: float | None = None, steps: int | None = None) -> None:
        self.seconds = seconds
        self.restart_clock()
        self.max_steps = sys.maxsize if steps is None else steps
        self.on_check: Callable[[], None] | None = None  # may raise, to take control back
        self.fuel = self._granted = min(_STEPS_BETWEEN_CHECKS, self.max_steps)
        self._memory_at_start: int | None = None
        self._next_memory_check = time.monotonic() + _SECONDS_BETWEEN_MEMORY_CHECKS

    @property
    def steps(self) -> int:
        return self._granted - self.fuel

    def restart_clock(self) -> None:
        self.deadline = float("inf") if self.seconds is None else time.monotonic() + self.seconds

    def end_with(self, outer: Budget) -> None:
        if outer.deadline < self.deadline:
            self.seconds, self.deadline = outer.seconds, outer.deadline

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
            raise OutOfBudget(f"stopped after {self.max_steps:,} steps")
        self.check_resources()
        # Uneven, so that the checks do not always fall on the same call of a loop.
        self.fuel = min(_STEPS_BETWEEN_CHECKS + steps % 13, self.max_steps - steps)
        self._granted = steps + self.fuel
        if self.on_check is not None:
            self.on_check()

    def check_resources(self, grace: float = 0) -> None:
        """Check time and memory alone, which is safe at any moment, as in a signal handler."""
        now = time.monotonic()
        if now > self.deadline + grace:
            raise OutOfBudget(f"stopped at the time limit of {self.seconds:g} s")
        if now > self._next_memory_check:
            self._next_memory_check = now + _SECONDS_BETWEEN_MEMORY_CHECKS
            memory = _resident_bytes()
            if self._memory_at_start is None:
                self._memory_at_start = memory
            elif memory - self._memory_at_start > MAX_MEMORY:
                raise OutOfBudget(f"stopped at the memory limit of {MAX_MEMORY >> 20} MB")

    @contextmanager
    def active(self, alone: bool = False) -> Iterator[Self]:
        """Make this the `current` budget, with room for deep recursion.

        It ends no later than the one that was current, unless it stands `alone`.
        """
        if not alone and (outer := _CURRENT.get()) is not None:
            self.end_with(outer)
        token = _CURRENT.set(self)
        try:
            with deep_recursion():
                yield self
        except RecursionError:
            raise OutOfBudget(f"stopped at the depth limit of {MAX_DEPTH:,} nested calls") from None
        except MemoryError:
            raise OutOfBudget("stopped because the memory ran out") from None
        finally:
            _CURRENT.reset(token)


_CURRENT: ContextVar[Budget | None] = ContextVar("budget", default=None)


def current() -> Budget:
    """The budget of the running job, for the few costly steps that are not handed one."""
    return _CURRENT.get() or Budget()


def _resident_bytes() -> int:
    try:
        with open("/proc/self/statm", "rb") as status:
            return int(status.read().split()[1]) * mmap.PAGESIZE
    except OSError:
        if sys.platform == "win32":
            return 0
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak if sys.platform == "darwin" else peak * 1024


class _DeepRecursion:
    """Raises Python's recursion limit while any thread is inside.

    Calls from Python code to Python code use no C stack, so they may nest this deep. Recursion
    through a generator, `map`, `sorted`, `hash` or `==` does use it, and must never follow the
    depth of a user's data.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._users = 0
        self._usual_limit = 0

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._usual_limit = sys.getrecursionlimit()
                sys.setrecursionlimit(max(self._usual_limit, MAX_DEPTH))

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                sys.setrecursionlimit(self._usual_limit)


_DEEP_RECURSION = _DeepRecursion()


def deep_recursion() -> _DeepRecursion:
    return _DEEP_RECURSION
