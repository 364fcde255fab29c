"""Run generated code over all the points of a call, with NumPy or compiled by Numba."""

import importlib.util
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from numeric.columns import Columns
from numeric.plan import Program
from symbolic.runtime.machine import keep_freed_memory

# A block's temporaries stay in the processor's second cache.
_NUMPY_BLOCK = 1 << 15
# Compiling takes about as long as NumPy takes for this many points, whatever the formula.
POINTS_THAT_REPAY_COMPILING = 30_000_000

_COMPILER_LOCK = threading.Lock()


@cache
def has_numba() -> bool:
    return importlib.util.find_spec("numba") is not None


def run_first(
    program: Program, columns: Columns, results: np.ndarray, backend: str | None, batch: int
) -> tuple[str, list[int]]:
    """Fill ``results``. Returns the backend, and the start of each batch that holds a nan."""
    program.points_served += columns.size
    repays = program.points_served >= POINTS_THAT_REPAY_COMPILING and columns.size >= _NUMPY_BLOCK
    if backend == "numba" or (backend is None and repays and _numba_loads()):
        return "numba", _run_compiled(program, columns, results, batch)
    if columns.size > _NUMPY_BLOCK:
        keep_freed_memory()
    left = []
    for start in range(0, columns.size, _NUMPY_BLOCK):
        block = results[start : start + _NUMPY_BLOCK]
        np.add(program.on_arrays(*columns.stretch(start, start + block.size)), 0.0, out=block)
        if np.isnan(block.min()):
            left.append(start - start % batch)
    return "numpy", list(dict.fromkeys(left))


@cache
def _numba_loads() -> bool:
    """An installed Numba may still refuse the installed NumPy."""
    try:
        return bool(importlib.import_module("numba"))
    except ImportError:
        return False


def _run_compiled(program: Program, columns: Columns, results: np.ndarray, batch: int) -> list[int]:
    from numeric.kernels import numba_loops

    with _COMPILER_LOCK:
        loop = program.machine_code or numba_loops.compile_loop(program.source, program.arity)
        program.machine_code = loop
    starts = iter(range(0, columns.size, batch))
    left: list[int] = []
    size = min(batch, columns.size)
    # One compiled loop serves every mix of numbers and arrays.
    shared = [None if x.ndim else np.full(size, x) for x in columns.stretch(0, 1)]

    def work() -> None:
        for start in starts:
            block = results[start : start + batch]
            pairs = zip(shared, columns.stretch(start, start + block.size), strict=True)
            if loop(block, *(x if same is None else same for same, x in pairs)):
                left.append(start)

    helpers = min(numba_loops.thread_count(), -(-columns.size // batch)) - 1
    with ThreadPoolExecutor(max(1, helpers)) as pool:
        others = [pool.submit(work) for _ in range(helpers)]
        work()
        for other in others:
            other.result()
    return sorted(left)
