"""What the prover, the evaluator and tables ask of the machine they run on."""

import gc
import os
from functools import cache

# Windows cannot wait on more processes than this.
_MOST_WITHOUT_AFFINITY = 61


def cores() -> int:
    """How many processors this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return min(os.cpu_count() or 1, _MOST_WITHOUT_AFFINITY)


@cache
def keep_freed_memory() -> None:
    """Once glibc has freed one large block, it keeps smaller ones for reuse.

    Otherwise each z3 context, and each block of array temporaries, is faulted in anew.
    """
    bytes(30_000_000)


def collect_rarely() -> None:
    """For a process of our own. Most objects live on in caches, so looking for cycles finds few."""
    gc.set_threshold(100_000, 20, 50)
