"""Workers for the rows of a table, as processes on this machine."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from symbolic.errors import LimitError


@dataclass(frozen=True)
class Workers:
    """``count`` is asked again and again, because a cluster's workers come and go."""

    submit: Callable[..., Future[Any]]
    count: Callable[[], int]


@contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _become_worker)
    try:
        yield Workers(pool.submit, lambda: count)
    except BrokenExecutor:
        raise LimitError(
            "a worker process stopped, perhaps for lack of memory; try fewer with --jobs"
        ) from None
    except BaseException:
        # Otherwise Ctrl-C would wait for the rows under way.
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        raise
    finally:
        pool.shutdown()


def _become_worker() -> None:
    """Leave Ctrl-C to the parent, and end with it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent: Any = multiprocessing.parent_process()
    threading.Thread(target=lambda: (parent.join(), os._exit(1)), daemon=True).start()
