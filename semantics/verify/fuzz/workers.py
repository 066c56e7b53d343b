"""Runs batches in other processes, or on a Dask cluster.

A worker is sent the spec's text and a plan, and builds the rest itself. A batch that is lost with
its worker is therefore only sent again.
"""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Protocol, Self
from uuid import uuid4

from grammars.support.budget import Budget
from grammars.support.source import Source, invalid
from semantics.logic.session import Session
from semantics.notation.language import VariantName
from semantics.runtime import engines
from semantics.runtime.model import LoadedLanguage
from semantics.verify.claims import selection
from semantics.verify.fuzz.batches import BatchRunner, Plan, Report
from semantics.verify.fuzz.campaign import Runner

_MOST_SENDS = 5  # of one batch, which may itself be what kills its workers
_GRACE = 0.3  # seconds, for a report that was cut short by the time limit to arrive
_SECONDS_TO_CONNECT = 5  # a scheduler that is up answers at once
_LONGEST_WAIT = 10**6  # seconds, since a future takes no infinite timeout
_QUEUED_A_WORKER = 3  # batches, so that none is idle while an earlier report is awaited


@dataclass(frozen=True)
class Recipe:
    """How to build one claim."""

    name: str
    text: str
    parents: tuple[int, ...]  # when the files that it extends were saved, to tell versions apart
    folder: Path
    engine: str | None
    variant: VariantName
    against: VariantName | None
    only: tuple[str, ...]
    index: int


class _Pending(Protocol):
    """A future report, of a process pool or of Dask."""

    def result(self, timeout: float, /) -> Report: ...

    def cancel(self) -> object: ...


class _Built(threading.local):
    """The claim that a thread built last, which the next batch is likely to need again."""

    key: tuple[Recipe, int] | None = None  # with the seed
    batch_runner: BatchRunner


_local = _Built()  # a Dask worker has several threads, and a model serves one


def run_batch(recipe: Recipe, plan: Plan, seconds: float) -> Report:
    with Budget().active(alone=True):
        session = engines.steady(engines.new_session(recipe.engine, seconds))
        if _local.key != (recipe, plan.seed):
            base = LoadedLanguage.from_source(Source(recipe.name, recipe.text), recipe.folder)
            against = None if recipe.against is None else base.variant(recipe.against)
            model = base.variant(recipe.variant)
            claim = selection.claims(model, recipe.only, against, plan.seed)[recipe.index]
            _local.batch_runner = BatchRunner(
                claim, model, engines.steady(engines.new_session(recipe.engine, None))
            )
            _local.key = recipe, plan.seed
        return _local.batch_runner.run(plan, session)


class Workers:
    """Somewhere to run batches. `folder` is where a spec that extends another finds it."""

    def __init__(self, folder: Path, engine: str | None) -> None:
        self.folder, self.engine = folder, engine

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        raise NotImplementedError

    def capacity(self) -> int:
        raise NotImplementedError

    def submit(self, recipe: Recipe, plan: Plan, seconds: float) -> _Pending:
        raise NotImplementedError

    def is_loss(self, error: BaseException) -> bool:
        raise NotImplementedError

    def runner(
        self, model: LoadedLanguage, against: LoadedLanguage | None, only: Sequence[str], index: int
    ) -> Runner:
        source, other = model.family.source, against.language.variant if against else None
        saved = tuple(path.stat().st_mtime_ns for path in model.family.files if path.exists())
        where = source.name, source.text, saved, self.folder, self.engine
        return partial(
            self._reports, Recipe(*where, model.language.variant, other, tuple(only), index)
        )

    def _reports(self, recipe: Recipe, plans: deque[Plan], session: Session) -> Iterator[Report]:
        running: deque[tuple[Plan, _Pending]] = deque()
        try:
            while (plans or running) and session.seconds_left > 0:
                while plans and len(running) < _QUEUED_A_WORKER * self.capacity():
                    plan = plans.popleft()
                    running.append((plan, self.submit(recipe, plan, session.seconds_left)))
                yield self._awaited(recipe, *running.popleft(), session)
        except TimeoutError:
            pass
        finally:
            for _, future in running:
                future.cancel()

    def _awaited(self, recipe: Recipe, plan: Plan, future: _Pending, session: Session) -> Report:
        for _ in range(_MOST_SENDS):
            try:
                seconds = min(_LONGEST_WAIT, max(0, session.seconds_left)) + _GRACE
                return future.result(seconds)
            except BaseException as error:
                if not self.is_loss(error):
                    raise
            future = self.submit(recipe, plan, session.seconds_left)
        raise invalid(
            None, "the workers keep dying", "see if they lack memory, or run without them"
        )


class Processes(Workers):
    """Workers in a pool of local processes, which is started again if one dies."""

    def __init__(self, count: int, folder: Path, engine: str | None) -> None:
        super().__init__(folder, engine)
        self._count = count
        self._pool = self._started()

    def _started(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(self._count, multiprocessing.get_context("spawn"), _prepare)

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)

    def capacity(self) -> int:
        return self._count

    def submit(self, recipe: Recipe, plan: Plan, seconds: float) -> _Pending:
        try:
            return self._pool.submit(run_batch, recipe, plan, seconds)
        except BrokenExecutor:
            self._pool = self._started()
            return self._pool.submit(run_batch, recipe, plan, seconds)

    def is_loss(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor)


def _prepare() -> None:
    """Ctrl-C is for the parent, and no worker outlives it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000, 20, 100)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def follow() -> None:
        parent.join()
        os._exit(0)

    threading.Thread(target=follow, daemon=True).start()


class Cluster(Workers):
    """Workers behind a Dask scheduler."""

    def __init__(self, address: str, folder: Path, engine: str | None) -> None:
        super().__init__(folder, engine)
        try:
            import distributed
        except ImportError:
            hint = "install the extra: pip install 'semantics-workbench[cluster]'"
            raise invalid(None, "`--scheduler` needs Dask", hint) from None
        try:
            distributed.comm.get_address_host_port(
                address
            )  # a client would hang on a malformed one
            self._client = distributed.Client(
                address, timeout=_SECONDS_TO_CONNECT, set_as_default=False
            )
        except (OSError, ValueError) as error:
            hint = "`dask scheduler` prints its address, such as tcp://127.0.0.1:8786"
            raise invalid(
                None, f"no Dask scheduler answers at `{address}`: {error}", hint
            ) from None
        self._losses = distributed.KilledWorker, distributed.CancelledError
        self._threads = max(2, sum(self._client.nthreads().values()))

    def __exit__(self, *_: object) -> None:
        self._client.close()

    def capacity(self) -> int:
        return self._threads

    def submit(self, recipe: Recipe, plan: Plan, seconds: float) -> _Pending:
        # As one opaque task, so that Dask does not search the plan for the keys of other tasks.
        task = partial(run_batch, recipe, plan, seconds)
        future: _Pending = self._client.submit(task, key=f"check-{uuid4().hex}")
        return future

    def is_loss(self, error: BaseException) -> bool:
        return isinstance(error, self._losses)
