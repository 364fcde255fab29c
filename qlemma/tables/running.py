"""Answer a table's rows: here, on every core, or on a Dask cluster, with the same result."""

import pickle
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from functools import lru_cache
from typing import Any

from qlemma.tables.cases import Answers, Cases, Job
from qlemma.tables.cluster import cluster
from qlemma.tables.processes import Workers, local_workers
from symbolic.runtime.machine import cores

# Starting a process costs about a second, which less work than this would not repay.
_WORTH_SHARING = 4.0
_BATCH_SECONDS = 0.25
_LARGEST_BATCH = 5_000


def answer_all(
    job: Job,
    cases: Cases,
    rows: Sequence[int],
    advance: Callable[[int], None] = lambda count: None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Answers:
    """The answers to these rows. Without a scheduler, processes start only if the rows are slow."""
    run = _TableRun(job, cases, rows, advance)
    if scheduler is not None:
        with cluster(scheduler) as workers:
            run.share(workers)
        return run.answers()
    processes = jobs or cores()
    while run.left and (processes == 1 or run.left == 1 or run.seconds_left() < _WORTH_SHARING):
        batch = run.next_batch(1)
        run.record(batch, *_answer(run.packed, cases.take(batch)))
    if run.left:
        with local_workers(min(processes, run.left)) as workers:
            run.share(workers)
    return run.answers()


class _TableRun:
    def __init__(
        self, job: Job, cases: Cases, rows: Sequence[int], advance: Callable[[int], None]
    ) -> None:
        # This process too works on an unpickled copy, since SymPy may rebuild a formula otherwise.
        self.packed, self.left = pickle.dumps(job), len(rows)
        self._block, self._cases, self._rows, self._advance = job.block, cases, rows, advance
        self._parts: list[tuple[Sequence[int], Answers]] = []
        self._done, self._seconds = 0, 0.0

    def seconds_left(self) -> float:
        """The first batch is mostly preparation, so it does not set the pace unless very slow."""
        if len(self._parts) < 2 and self._seconds <= _WORTH_SHARING:
            return 0.0
        return self._pace() * self.left

    def _pace(self) -> float:
        return max(self._seconds, 1e-6) / self._done

    def next_batch(self, workers: int) -> Sequence[int]:
        size = self._block or 1
        if self._block is None and self._done:
            most = min(_BATCH_SECONDS / self._pace(), 4 * self._done, self.left / (2 * workers))
            size = max(1, min(int(most), _LARGEST_BATCH))
        start = len(self._rows) - self.left
        batch = self._rows[start : start + size]
        self.left -= len(batch)
        return batch

    def record(self, batch: Sequence[int], part: Answers, seconds: float) -> None:
        if len(self._parts) == 1:
            self._done, self._seconds = 0, 0.0
        self._parts.append((batch, part))
        self._done, self._seconds = self._done + len(batch), self._seconds + seconds
        self._advance(len(batch))

    def share(self, workers: Workers) -> None:
        pending: dict[Future[Any], Sequence[int]] = {}
        while self.left or pending:
            count = max(1, workers.count())
            while self.left and len(pending) < 2 * count:
                batch = self.next_batch(count)
                pending[workers.submit(_answer, self.packed, self._cases.take(batch))] = batch
            for future in wait(pending, timeout=1, return_when=FIRST_COMPLETED).done:
                self.record(pending.pop(future), *future.result())

    def answers(self) -> Answers:
        whole = Answers(self._cases.size)
        for batch, part in sorted(self._parts, key=lambda pair: pair[0][0]):
            whole.merge(batch, part)
        return whole


def _answer(packed: bytes, cases: Cases) -> tuple[Answers, float]:
    job, start = _unpacked(packed), time.perf_counter()
    return job.answer(cases), time.perf_counter() - start


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Job:
    return pickle.loads(packed)
