"""Sums whose terms follow from one another by a positive ratio of linear factors."""

from collections.abc import Sequence

import numpy as np

from numeric.kernels.graph import ROUNDING
from numeric.kernels.wide import Wide, scaled

# So many mantissas can be multiplied without underflow.
LONGEST = 1000
_TERMS_AT_ONCE = 1 << 15


def ratio_sum(
    shapes: Sequence[tuple[int, int]], count: Wide, scale: Wide, starts: Sequence[Wide]
) -> Wide:
    """``count`` terms from 1 on. Ratio j is ``scale`` times each ``(start + slope j)^power``.

    ``shapes`` holds the slopes and powers. The result is unknown unless every factor is positive.
    """
    size = max(x.middle.size for x in (count, scale, *starts))
    counts, scale = np.broadcast_to(count.integers(), size), scale.spread(size)
    usable = (counts >= 1) & (counts <= LONGEST) & (scale.middle > 0) & (abs(scale.exponent) < 1e5)
    step_error, firsts = scale.relative_error + ROUNDING, []
    for (slope, power), start in zip(shapes, starts, strict=True):
        first, error = start.spread(size).doubles()
        least = np.minimum(first, first + slope * (counts - 2))
        usable = usable & (least > 2.0**-20) & (first < 2.0**40)
        step_error = step_error + abs(power) * (error / least + ROUNDING * (1 + (first % 1 != 0)))
        firsts.append(first)
    middle, radius, exponent = np.full(size, np.nan), np.zeros(size), np.zeros(size, np.intc)
    places = usable.nonzero()[0]
    height = _TERMS_AT_ONCE // int(counts[places].max(initial=1))
    for rows in (places[start : start + height] for start in range(0, places.size, height)):
        # Column j holds the ratio that leads to term j.
        steps = np.arange(-1, counts[rows].max() - 1)
        ratios = scale.middle[rows, None] + 0 * steps
        for (slope, power), first in zip(shapes, firsts, strict=True):
            for _ in range(abs(power)):
                factor = first[rows, None] + slope * steps
                ratios = ratios * factor if power > 0 else ratios / factor
        ratios[:, 0] = 1
        ratios[steps + 2 > counts[rows, None]] = 0
        mantissas, shifts = np.frexp(ratios)
        shifts[:, 1:] += scale.exponent[rows, None]
        terms, carries = np.frexp(mantissas.cumprod(axis=1))
        shifts = np.where(terms > 0, shifts.cumsum(axis=1, dtype=np.intc) + carries, 0)
        exponent[rows] = shifts.max(axis=1)
        terms = np.ldexp(terms, np.maximum(shifts - exponent[rows, None], -500))
        # Added in order, so that the zeros which pad a row change nothing.
        partial_sums = terms.cumsum(axis=1)
        middle[rows] = partial_sums[:, -1]
        rounding = (partial_sums * (terms > 0)).sum(axis=1) * ROUNDING
        radius[rows] = rounding + (terms * (steps + 1)).sum(axis=1) * step_error[rows]
    return scaled(middle, radius, exponent)
