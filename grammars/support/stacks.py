"""More C stack for deeply nested work. A thread brings a new one, and its starter waits for it."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextvars import ContextVar, copy_context
from typing import Generic, TypeVar

from grammars.support.recursion import DeepRecursion, UsualRecursion

T = TypeVar("T")
_PATIENCE = 0.1  # seconds for which abandoned work may look for a place to stop by itself


class NoNewStack(Exception):
    """The platform gives no further thread."""


class Abandoned(BaseException):
    """Ends work for which nobody waits any longer."""


class _Chain:
    """The threads that carry on one thread's work, of which only the last is running."""

    def __init__(self) -> None:
        self.threads: list[int] = []
        self.is_abandoned = False


_CHAIN: ContextVar[_Chain | None] = ContextVar("chain", default=None)


class _Link(Generic[T]):
    """One thread's part of the work."""

    def __init__(self, work: Callable[[], T], chain: _Chain) -> None:
        self.work, self.chain = work, chain
        self.results: list[T] = []
        self.error: BaseException = Abandoned()
        self.done = threading.Event()

    def run(self) -> None:
        _CHAIN.set(self.chain)
        try:
            with DeepRecursion():
                try:
                    self.chain.threads.append(threading.get_ident())
                    stop_if_abandoned()
                    self.results.append(self.work())
                finally:
                    self.chain.threads.pop()
        except BaseException as error:
            self.error = error.with_traceback(None)
        finally:
            self.done.set()


def on_new_stack(work: Callable[[], T]) -> T:
    """The result of `work`. If the wait for it is interrupted, the work has ended first."""
    chain = _CHAIN.get() or _Chain()
    link = _Link(work, chain)
    thread = threading.Thread(target=copy_context().run, args=(link.run,), daemon=True)
    with UsualRecursion():
        try:
            try:
                thread.start()
            except RuntimeError:
                raise NoNewStack from None
            # Not for ever, or an exception from `interrupt` could not arrive.
            while not link.done.wait(_PATIENCE if _CHAIN.get() is None else None):
                pass
        except NoNewStack:
            raise
        except BaseException:
            chain.is_abandoned = True
            while thread.ident is not None and not link.done.wait(_PATIENCE):
                for running in chain.threads[-1:]:
                    interrupt(running, Abandoned)
            raise
        finally:
            if link.done.is_set():
                thread.join()
    if not link.results:
        raise link.error
    return link.results[0]


def stop_if_abandoned() -> None:
    if (chain := _CHAIN.get()) is not None and chain.is_abandoned:
        raise Abandoned


def interrupt(thread: int, error: type[BaseException] | None) -> None:
    """Raise `error` in a thread at its next Python instruction, as a signal would in the main one.

    None takes back one that has not yet arrived. Without `ctypes` nothing happens.
    """
    try:
        from ctypes import c_ulong, py_object, pythonapi
    except ImportError:
        return
    pythonapi.PyThreadState_SetAsyncExc(c_ulong(thread), error and py_object(error))
