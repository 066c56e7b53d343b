"""A thread that stops work which has overrun its budget and does not look at it.

It needs no signal, so it serves any thread. It runs only while there is work to watch. Where the
platform has no threads, work ends at its own checks alone.
"""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from types import FrameType
from typing import TypeAlias

Look: TypeAlias = Callable[[], None]  # raises what the watched thread is to raise

SECONDS_BETWEEN_LOOKS = 0.05  # too short for a person to notice, too long to slow the work
_OWN_PACKAGES = ("grammars", "lambda_machine", "semantics")
_FRAMES_OF_AN_IMPORT = 200  # how far from the top of the stack a running import is looked for
# An exception in these would leave a lock held, or a setting not restored.
_BOOKKEEPING = frozenset(
    ["contextlib", "threading", __name__, f"{__package__}.budget", f"{__package__}.recursion"]
)


class _Watchdog:
    """The thread that looks in on running work, and the looks that it has to take."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.RLock()
        self._looks: dict[int, Look] = {}
        self._thread: threading.Thread | None = None
        self._dismissed = threading.Event()
        self._has_looked = False

    def assign(self, look: Look | None) -> Look | None:
        """Watch the calling thread with `look`, or with None not at all. Returns the one before."""
        thread = threading.get_ident()
        with self._lock:
            before = self._looks.pop(thread, None)
            if look is not None:
                self._looks[thread] = look
                if self._thread is None:
                    self._start()
            return before

    def dismiss(self, at_once: bool) -> None:
        """End the thread if it is idle. After quick work it stays one look, as more may follow."""
        if not (at_once or self._has_looked):
            return
        with self._lock:
            if self._looks or self._thread is None:
                return
            thread, self._thread = self._thread, None
            self._dismissed.set()
        thread.join()

    def _start(self) -> None:
        self._dismissed, self._has_looked = threading.Event(), False
        thread = threading.Thread(
            target=self._run, args=(self._dismissed,), name="semantics watchdog", daemon=True
        )
        with suppress(RuntimeError):
            thread.start()
            self._thread = thread

    def _run(self, dismissed: threading.Event) -> None:
        while not dismissed.wait(SECONDS_BETWEEN_LOOKS):
            with self._lock:
                if dismissed.is_set():
                    return
                if not self._looks:
                    self._thread = None
                    return
                self._has_looked = True
                for thread, look in self._looks.items():
                    try:
                        look()
                    except Exception as error:
                        interrupt(thread, error.with_traceback(None))


_WATCHDOG = _Watchdog()
assign, dismiss = _WATCHDOG.assign, _WATCHDOG.dismiss
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_WATCHDOG.reset)


def interrupt(thread: int, error: BaseException) -> None:
    """Raise `error` in a thread at its next Python instruction, as a signal would in the main one.

    Nothing happens at a moment when that is not safe, or without `ctypes`.
    """
    try:
        from ctypes import c_ulong, py_object, pythonapi
    except ImportError:
        return
    # Python takes only a class here, and calls it for the exception.
    carrier = type(type(error).__name__, (type(error),), {"__new__": lambda *_: error})
    if _may_interrupt(sys._current_frames().get(thread)):
        pythonapi.PyThreadState_SetAsyncExc(c_ulong(thread), py_object(carrier))


def _may_interrupt(frame: FrameType | None) -> bool:
    if frame is None or frame.f_globals.get("__name__") in _BOOKKEEPING:
        return False
    # Half an import would break the host's later ones. One that began the work is not at risk.
    for _ in range(_FRAMES_OF_AN_IMPORT):
        name = frame.f_globals.get("__name__", "")
        if name == "importlib._bootstrap":
            return False
        if name.partition(".")[0] in _OWN_PACKAGES and frame.f_code.co_name != "<module>":
            break
        if (frame := frame.f_back) is None:
            break
    return True
