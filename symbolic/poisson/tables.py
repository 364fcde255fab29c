"""The Poisson law and its thinned excess in float64, by recurrences that never subtract."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def support(mean: float, cut: float) -> tuple[int, int]:
    """The first and last count to keep, so that each tail left out has probability under ``cut``.

    Both come from Bernstein's inequality.
    """
    if mean == 0:
        return 0, 0
    exponent = -math.log(cut)
    spread = 2 * exponent * mean
    first = mean - math.sqrt(spread)
    last = mean + exponent / 3 + math.sqrt(exponent**2 / 9 + spread)
    return max(0, math.floor(first)), math.ceil(last)


def masses(mean: float, last: int) -> Array:
    """The masses at 0..``last``, where ``last`` lies so far out that the rest is negligible.

    Ratios are multiplied outwards from the mode, so ``exp(-mean)`` never has to be held.
    """
    mode = int(mean)
    table = np.arange(last + 1.0)
    table[:mode] += 1
    table[:mode] /= mean or 1
    np.divide(mean, table[mode + 1 :], out=table[mode + 1 :])
    table[mode] = 1
    for side in (table[mode:], table[mode::-1]):
        np.multiply.accumulate(side, out=side)
    table /= table.sum()
    return table


def thinned_excess_rows(
    table: Array, keep: float, cut: float, lowest: int = 0
) -> Iterator[tuple[int, int, Array]]:
    """``ThinnedExcess(i, n, keep, mean)`` for each ``n`` from the table's last count downwards.

    Yields ``(n, first i, values)``, with values under ``cut`` left off both ends. The excess over
    ``n`` is either zero or one more than the excess over ``n + 1``, and that one more is kept with
    probability ``keep``.
    """
    trial = np.array([1 - keep, keep])
    first, row = 0, table[-1:]
    yield len(table) - 1, first, row
    for n in range(len(table) - 2, lowest - 1, -1):
        row = np.convolve(row, trial)
        if first == 0:
            row[0] += table[n]
        if n % 16 == 0:
            kept = np.flatnonzero(row >= cut * row.max())
            # While the table still feeds i = 0, that end must stay.
            start = int(kept[0]) if table[n] < cut * row.max() else 0
            first, row = first + start, row[start : kept[-1] + 1]
        yield n, first, row
