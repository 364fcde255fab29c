"""Hold BLAS to one thread while a solver runs.

The solvers make many calls on matrices of a few hundred rows. More threads gain nothing on those,
and on a busy machine they wait for each other far longer than the work takes.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  (the controller sees only libraries that are loaded)
from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)
# The setting belongs to the process, so the first solver in makes it and the last out undoes it.
_lock = threading.Lock()
_limit = ExitStack()
_solvers = 0


@contextmanager
def one_blas_thread() -> Iterator[None]:
    global _solvers
    with _lock:
        if not _solvers:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _solvers += 1
    try:
        yield
    finally:
        with _lock:
            _solvers -= 1
            if not _solvers:
                _limit.close()
