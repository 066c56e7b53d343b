"""Runs a generator in a process of its own, which is killed when nobody waits for it any more.

Where there is a fork server, it has the loader imported already, so a job starts at once. A job
also ends by itself: when the server has gone, however that happened, and at its time limit.
"""

from __future__ import annotations

import asyncio
import faulthandler
import gc
import multiprocessing
import os
import shutil
import signal
import sys
import threading
import traceback
from collections.abc import AsyncGenerator, Callable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import TypeVar

from grammars.support.budget import Budget, OutOfBudget

T = TypeVar("T")
_GRACE = 5  # seconds for a job to notice that its time is over, before it is ended from outside

if sys.platform == "win32":
    _CONTEXT = multiprocessing.get_context("spawn")
else:
    _CONTEXT = multiprocessing.get_context("forkserver")
_STARTING = threading.Lock()  # starting a process also reaps the others, which is not thread-safe


class JobFailed(Exception):
    """A job reached a limit, or died."""


def prepare() -> None:
    """Start the fork server, whose imports then overlap the server's own."""
    os.environ["PYTHONSAFEPATH"] = "1"  # or a `random.py` in the user's folder would be imported
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    else:
        from multiprocessing import forkserver, util

        def end(number: int, frame: object) -> None:
            """At once, as the thread that reads requests cannot be stopped. The jobs follow."""
            shutil.rmtree(util.get_temp_dir(), ignore_errors=True)  # the fork server's own
            os._exit(128 + number)

        forkserver.set_forkserver_preload(["semantics.lsp.preloaded"])
        forkserver.ensure_running()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, end)


async def results(job: Callable[[], Iterator[T]], seconds: float) -> AsyncGenerator[T, None]:
    """What a job yields. The caller closes this generator, and that kills the process."""
    loop, queue = asyncio.get_running_loop(), asyncio.Queue[tuple[T] | JobFailed | None]()
    ours, theirs = _CONTEXT.Pipe(duplex=False)
    process = _CONTEXT.Process(target=_work, args=(job, seconds, theirs), daemon=True)
    is_over = threading.Event()

    def relay() -> None:
        """In a thread, since both starting and reading wait."""
        message: tuple[T] | JobFailed | None = None
        try:
            with _STARTING, theirs:
                process.start()
            while not is_over.is_set() and isinstance(message := ours.recv(), tuple):
                loop.call_soon_threadsafe(queue.put_nowait, message)
        except (EOFError, OSError, RuntimeError):
            message = JobFailed("stopped: its process ended early")
        with suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(queue.put_nowait, message)
        ours.close()
        if process.pid is not None:
            with _STARTING:
                process.kill()
                process.join()

    threading.Thread(target=relay, daemon=True).start()
    try:
        while isinstance(message := await queue.get(), tuple):
            yield message[0]
        if message is not None:
            raise message
    finally:
        is_over.set()
        if process.pid is not None:
            process.kill()


async def result(job: Callable[[], Iterator[T]], seconds: float) -> T:
    """The first thing that a job yields."""
    found = results(job, seconds)
    try:
        return await anext(found)
    finally:
        await found.aclose()


def _work(job: Callable[[], Iterator[object]], seconds: float, out: Connection) -> None:
    gc.freeze()  # what was imported stays, and a collection would copy all its pages
    _end_with_the_server()
    # This timer needs no interpreter, so it also ends a call into C that never returns.
    nowhere = os.open(os.devnull, os.O_WRONLY)
    faulthandler.dump_traceback_later(seconds + _GRACE, exit=True, file=nowhere)
    end = None
    try:
        with Budget(seconds).active():
            for item in job():
                out.send((item,))
    except OutOfBudget as limit:
        end = JobFailed(str(limit))
    except BrokenPipeError:
        return
    except Exception as error:
        traceback.print_exc()  # for the editor's log
        end = JobFailed(f"stopped at a fault of the workbench: {error!r}")
    with suppress(OSError):
        out.send(end)


def _end_with_the_server() -> None:
    server = multiprocessing.parent_process()
    assert server is not None
    if sys.platform == "linux":
        import fcntl

        # The kernel then sends a fatal signal as the pipe closes, whatever the job is doing.
        fcntl.fcntl(server.sentinel, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(server.sentinel, fcntl.F_SETFL, os.O_ASYNC)

    def watch() -> None:
        wait([server.sentinel])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
