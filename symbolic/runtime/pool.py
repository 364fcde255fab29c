"""Keep several prover processes busy at once, while this process does one thing at a time."""

import atexit
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TypeVar

from symbolic.claims.verdict import Verdict
from symbolic.runtime.machine import cores
from symbolic.runtime.worker import Unavailable, Worker, packed_job

Value = TypeVar("Value")

MOST_PROCESSES = 4
# Another process costs about as much to start as so many claims take.
_CLAIMS_PER_PROCESS = 8


_WORKERS = [Worker() for _ in range(min(cores(), MOST_PROCESSES))]
_IDLE = _WORKERS[::-1]
_FREE = threading.Semaphore(len(_WORKERS))
_THREAD = threading.local()


@atexit.register
def _stop() -> None:
    for worker in _WORKERS:
        worker.stop()


@contextmanager
def _borrowed() -> Iterator[Worker]:
    """The worker that was used last, so that no more start than are needed at once."""
    with _FREE:
        worker = _IDLE.pop()
        try:
            yield worker
        finally:
            _IDLE.append(worker)


@contextmanager
def _released(turn: "threading.Lock | None") -> Iterator[None]:
    if turn is not None:
        turn.release()
    try:
        yield
    finally:
        if turn is not None:
            turn.acquire()


def warm_up() -> None:
    """Start a process now, so that its loading overlaps with whatever the caller does first."""
    with _borrowed() as worker, suppress(Unavailable):
        worker.start()


def run(job: Callable[..., Verdict], arguments: tuple, seconds: float, late: Verdict) -> Verdict:
    """``job(*arguments, report)`` in another process, or the last report if the time runs out."""
    request = packed_job(job, arguments, seconds)
    with _released(getattr(_THREAD, "turn", None)), _borrowed() as worker:
        _check_cancelled()
        try:
            return worker.run(request, seconds, late)
        finally:
            _check_cancelled()


def _check_cancelled() -> None:
    if getattr(_THREAD, "cancelled", None) is not None and _THREAD.cancelled.is_set():
        raise KeyboardInterrupt


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Keep the turn even while awaiting a proof, as work that fills a shared cache must."""
    turn, _THREAD.turn = getattr(_THREAD, "turn", None), None
    try:
        yield
    finally:
        _THREAD.turn = turn


def in_turns(jobs: Sequence[Callable[[], Value]]) -> Iterator[Value]:
    """The value of each job, in order. A job gives way to another only while it awaits a proof."""
    count = min(len(_WORKERS), len(jobs) // _CLAIMS_PER_PROCESS)
    if count < 2:
        yield from (job() for job in jobs)
        return
    turn, cancelled = threading.Lock(), threading.Event()

    def take_turn(job: Callable[[], Value]) -> Value:
        _THREAD.turn, _THREAD.cancelled = turn, cancelled
        with turn:
            return job()

    threads = ThreadPoolExecutor(count)
    try:
        yield from threads.map(take_turn, jobs)
    except BaseException:
        cancelled.set()
        for worker in _WORKERS:
            worker.interrupt()
        raise
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
