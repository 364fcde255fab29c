"""Share a few worker processes among any number of threads."""

import atexit
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TypeVar

from symbolic.errors import QlemmaError
from symbolic.runtime.deadline import OutOfTimeError, run_until, run_within
from symbolic.runtime.machine import cores
from symbolic.runtime.worker import JobError, Unavailable, Worker, failure, packed_job

Value = TypeVar("Value")

MOST_PROCESSES = 4
# A job may wait for another, and its process should not stand idle meanwhile.
_THREADS_PER_PROCESS = 3

_MODULES: list[str] = []
_THREAD = threading.local()


class _Batch:
    """The jobs of one call of ``in_parallel``, and the workers that they are using."""

    def __init__(self) -> None:
        self.cancelled = threading.Event()
        self._workers: set[Worker] = set()
        self._lock = threading.Lock()

    def cancel(self) -> None:
        with self._lock:
            self.cancelled.set()
            for worker in self._workers:
                worker.interrupt()

    @contextmanager
    def using(self, worker: Worker) -> Iterator[None]:
        try:
            with self._lock:
                if not self.cancelled.is_set():
                    worker.start(_MODULES)
                    self._workers.add(worker)
            if not self.cancelled.is_set():
                yield
        finally:
            with self._lock:
                self._workers.discard(worker)
            if self.cancelled.is_set():
                worker.stop()
                raise KeyboardInterrupt from None


class _Pool:
    def __init__(self) -> None:
        self.workers = [Worker() for _ in range(min(cores(), MOST_PROCESSES))]
        self._idle = self.workers[::-1]
        self.changed = threading.Condition()

    @contextmanager
    def borrowed(self) -> Iterator[Worker]:
        """The worker that was used last, so that no more start than are needed at once."""
        with self.changed:
            self.changed.wait_for(lambda: self._idle)
            worker = self._idle.pop()
        try:
            yield worker
        finally:
            with self.changed:
                self._idle.append(worker)
                self.changed.notify_all()

    def start(self, count: int) -> None:
        with self.changed, suppress(Unavailable):
            for worker in self._idle[::-1][:count]:
                worker.start(_MODULES)


# A forked child gets a pool of its own, and leaves its parent's processes alone.
_POOLS: dict[int, _Pool] = {}


def _pool() -> _Pool:
    return _POOLS.get(os.getpid()) or _POOLS.setdefault(os.getpid(), _Pool())


@atexit.register
def _stop() -> None:
    for worker in _pool().workers:
        worker.stop()


def preload(module: str) -> None:
    """Have every worker import this module, so that no job's time pays for it."""
    if module not in _MODULES:
        _MODULES.append(module)


def warm_up(module: str | None = None, *, every: bool = False) -> None:
    """Start one worker now, or all of them, so that loading overlaps with the caller's work."""
    if module is not None:
        preload(module)
    _pool().start(MOST_PROCESSES if every else 1)


def within(
    seconds: float | None, job: Callable[..., Value], *arguments: object, late: Value
) -> Value:
    """The value of ``job(*arguments, report)``, which may use so many seconds of processor time.

    If the time runs out, the result is the last value passed to ``report``, or else ``late``.
    The job runs in a worker process, and the wait for one is not counted. It runs in this process
    if ``seconds`` is None or it cannot be sent. A QlemmaError of the job is raised as it is. Any
    other exception, or the death of the worker, raises JobError.
    """
    if seconds is not None:
        with suppress(Unavailable):
            request = packed_job(job, arguments, seconds, tuple(_MODULES))
            batch = getattr(_THREAD, "batch", None) or _Batch()
            with _pool().borrowed() as worker, batch.using(worker):
                return worker.run(request, seconds, late)
    reports = [late]
    try:
        return run_within(seconds, "the job", lambda: job(*arguments, reports.append))
    except QlemmaError as error:
        if seconds is not None and isinstance(error, OutOfTimeError):
            return reports[-1]
        raise
    except Exception as error:
        raise JobError(failure(error), reports[-1]) from error


def in_parallel(jobs: Sequence[Callable[[], Value]]) -> Iterator[Value]:
    """The value of each job, in order. The jobs run in threads, so they must be thread-safe.

    Ctrl-C, an error in a job, or closing the iterator cancels the jobs that are left.
    """
    if len(jobs) < 2:
        yield from (job() for job in jobs)
        return
    batch = _Batch()

    def run(job: Callable[[], Value]) -> Value:
        _THREAD.batch = batch
        return run_until(batch.cancelled, job)

    threads = ThreadPoolExecutor(_THREADS_PER_PROCESS * len(_pool().workers))
    try:
        yield from threads.map(run, jobs)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        batch.cancel()
