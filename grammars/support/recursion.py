"""Python's recursion limit, which is one for all threads: the most that any of them needs.

Calls from Python code to Python code use no C stack, so they may nest `MAX_DEPTH` deep. Recursion
through a generator, `map`, `sorted`, `hash` or `==` does use it, and must never follow the depth
of a user's data. Nothing is known of a host's code, so that runs under the usual limit.
"""

from __future__ import annotations

import sys
from threading import RLock, get_ident

MAX_DEPTH = 1_000_000  # nested calls: ample for real programs, and their frames fit in memory
PORTION = 250  # calls: a fraction of the usual limit, and a number that Python need not allocate


class _Needs:
    """The limit that each working thread needs, and the one that the host had set."""

    def __init__(self) -> None:
        self.lock = RLock()
        self.by_thread: dict[int, int] = {}
        self.usual = 0

    def change(self, need: int | None) -> None:
        with self.lock:
            needs = self.by_thread
            if not needs:
                self.usual = sys.getrecursionlimit()
            if need is None:
                needs.pop(get_ident(), None)
            else:
                needs[get_ident()] = need
            limit = need if need is not None and len(needs) == 1 else max(needs.values(), default=0)
            try:  # noqa: SIM105, since `suppress` would cost more than all the rest
                sys.setrecursionlimit(limit if limit > self.usual else self.usual)
            except RecursionError:  # the host went deep while the limit was raised
                pass


_NEEDS = _Needs()
restore = _NEEDS.change


def deepen() -> int | None:
    """Let this thread's calls nest `MAX_DEPTH` deep. Returns its earlier need, to `restore`."""
    before = _NEEDS.by_thread.get(get_ident())
    if before != MAX_DEPTH:
        _NEEDS.change(MAX_DEPTH)
    return before


class DeepRecursion:
    """A block in which calls may nest `MAX_DEPTH` deep."""

    __slots__ = ("_before",)

    def __enter__(self) -> None:
        self._before = deepen()

    def __exit__(self, *_: object) -> None:
        if self._before != MAX_DEPTH:
            _NEEDS.change(self._before)


class UsualRecursion:
    """A block with about the room that the host's limit gives, however deep it starts."""

    __slots__ = ("_before",)

    def __enter__(self) -> None:
        with _NEEDS.lock:
            self._before = _NEEDS.by_thread.get(get_ident())
            if self._before is not None:
                _NEEDS.change(_usual_need())

    def __exit__(self, *_: object) -> None:
        if self._before is not None:
            _NEEDS.change(self._before)


def is_deep() -> bool:
    """Whether this thread is inside a block in which calls may nest `MAX_DEPTH` deep."""
    return _NEEDS.by_thread.get(get_ident()) == MAX_DEPTH


class TooDeep(RecursionError):
    """A recursion that takes its room in portions has had `MAX_DEPTH` in all."""


class Deeper:
    """A block with room for `PORTION` more calls.

    A recursion of ours that calls a host's code at every level enters one whenever it has used a
    portion up. That code then always has about the usual room.
    """

    __slots__ = ("_before",)

    def __enter__(self) -> None:
        self._before = before = _NEEDS.by_thread.get(get_ident(), MAX_DEPTH)
        if before != MAX_DEPTH:
            if before + PORTION >= MAX_DEPTH:
                raise TooDeep
            _NEEDS.change(before + PORTION)

    def __exit__(self, *_: object) -> None:
        if self._before != MAX_DEPTH:
            _NEEDS.change(self._before)


def _usual_need() -> int:
    usual = _NEEDS.usual
    try:
        sys._getframe(usual // 4)
    except ValueError:  # most of the usual room is still free
        return usual
    return _limit_above_here() + usual


def _limit_above_here() -> int:
    """Python tells its depth only by refusing a limit below it, so this is found by trial."""
    others = [need for thread, need in _NEEDS.by_thread.items() if thread != get_ident()]
    low = high = max([_NEEDS.usual, *others])  # no trial may go below what another thread needs
    while not _accepts(high):
        low, high = high, 2 * high
    while high - low > _NEEDS.usual:
        middle = (low + high) // 2
        low, high = (low, middle) if _accepts(middle) else (middle, high)
    return high


def _accepts(limit: int) -> bool:
    try:
        sys.setrecursionlimit(limit)
    except RecursionError:
        return False
    return True
