"""The Poisson law and its thinned excess in float64, by recurrences that never subtract."""

import math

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


class ThinnedExcessTable:
    """``ThinnedExcess(i, n, keep, mean)`` as a function of ``i``, one ``n`` at a time.

    The excess over ``n`` is zero, or one more than the excess over ``n + 1``, and that one more is
    kept with probability ``keep``. So rows are built downwards from the last count in ``table``.
    Values under ``cut`` times a row's largest are left off its ends.
    """

    def __init__(self, table: Array, keep: float, cut: float) -> None:
        self._table, self._cut = table, cut
        self._trial = np.array([1 - keep, keep])
        # Below this count the table adds nothing, so many rows can be passed at once.
        self._first_count = int(np.argmax(table >= cut * table.max() / len(table)))
        self._stride = 1 if len(table) < 256 else 64
        self._latest = len(table) - 1, 0, table[-1:]
        self._saved = {len(table) - 1: self._latest}

    def row(self, n: int) -> tuple[int, Array]:
        """The first ``i`` that is kept, and the values from there on. Falling ``n`` is fastest."""
        if self._latest[0] < n or self._latest[0] > n + self._stride:
            self._latest = self._saved[min(at for at in self._saved if at >= n)]
        at, first, row = self._latest
        while at > n:
            if at <= self._first_count and at - n > 1:
                shift, trials = self._trials(at - n)
                at, (first, row) = n, self._trimmed(first + shift, np.convolve(row, trials))
                break
            at, row = at - 1, np.convolve(row, self._trial)
            if at >= self._first_count:
                row[0] += self._table[at]
            if at % 16 == 0:
                first, row = self._trimmed(first, row, both_ends=at <= self._first_count)
            if at % self._stride == 0:
                self._saved[at] = at, first, row
        self._latest = at, first, row
        return first, row

    def _trials(self, count: int) -> tuple[int, Array]:
        """The binomial law of ``count`` trials, by repeated squaring."""
        first, law = 0, np.ones(1)
        for bit in f"{count:b}":
            law = np.convolve(law, law)
            law = np.convolve(law, self._trial) if bit == "1" else law
            first, law = self._trimmed(2 * first, law / law.sum())
        return first, law

    def _trimmed(self, first: int, row: Array, both_ends: bool = True) -> tuple[int, Array]:
        kept = np.flatnonzero(row >= self._cut * row.max())
        start = int(kept[0]) if both_ends else 0
        return first + start, row[start : kept[-1] + 1]
