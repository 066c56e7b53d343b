"""More C stack for deeply nested work. A thread brings a new one, and its starter waits for it."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextvars import ContextVar, copy_context
from typing import Generic, TypeVar

from grammars.support.recursion import DeepRecursion, UsualRecursion
from grammars.support.watchdog import SECONDS_BETWEEN_LOOKS, interrupt

T = TypeVar("T")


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
        self.is_done = False
        self._ending = threading.Lock()  # no `Event`, which an interrupt can leave locked
        self._ending.acquire()

    def wait(self, seconds: float = -1) -> bool:
        if not self.is_done:
            self._ending.acquire(timeout=seconds)
        return self.is_done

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
            self.is_done = True
            self._ending.release()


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
            # The first of a chain wakes now and then, so that an `interrupt` can reach it.
            while not link.wait(SECONDS_BETWEEN_LOOKS if _CHAIN.get() is None else -1):
                pass
        except NoNewStack:
            raise
        except BaseException:
            while thread.ident is not None and not link.is_done:
                chain.is_abandoned = True
                if not link.wait(SECONDS_BETWEEN_LOOKS):
                    for running in chain.threads[-1:]:
                        interrupt(running, Abandoned())
            chain.is_abandoned = False  # whoever catches this may go on
            raise
        finally:
            if link.is_done:
                thread.join()
    if not link.results:
        raise link.error
    return link.results[0]


def stop_if_abandoned() -> None:
    if (chain := _CHAIN.get()) is not None and chain.is_abandoned:
        raise Abandoned
