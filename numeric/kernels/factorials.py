"""Factorials, gamma and binomials of wide numbers."""

import math
from functools import lru_cache

import numpy as np

from numeric.kernels import wide
from numeric.kernels.graph import ROUNDING
from numeric.kernels.wide import ONE, ZERO, Wide, scaled, select

_LARGEST_TABLE = 1 << 17
_STIRLING_FROM = 16
# The series for log gamma in odd powers of 1/x. From 16 on, the next term is below 1e-17.
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)


@lru_cache
def _table(size: int) -> Wide:
    leading, shift = 1, 0
    middles, shifts = [1.0], [0]
    for n in range(1, size):
        leading *= n
        excess = max(0, leading.bit_length() - 128)
        leading, shift = leading >> excess, shift + excess
        middles.append(float(leading))
        shifts.append(shift)
    middle = np.array(middles)
    return scaled(middle, middle * ROUNDING * (np.arange(size) > 22), np.array(shifts))


def factorial(x: Wide) -> Wide:
    n = x.integers()
    listed = (n >= 0) & (n < _LARGEST_TABLE)
    places = np.where(listed, n, 0).astype(np.intp)
    result = _table(1 << max(8, int(places.max()).bit_length())).take(places)
    return result if listed.all() else select(listed, result, _stirling(x + ONE))


def gamma(x: Wide) -> Wide:
    whole = x.integers() > 0
    return factorial(x - ONE) if whole.all() else select(whole, factorial(x - ONE), _stirling(x))


def _stirling(x: Wide) -> Wide:
    """Gamma of a positive number, or of a small negative one, which is first stepped upwards."""
    steps = ONE
    for _ in range(2 * _STIRLING_FROM):
        low = x.doubles()[0] < _STIRLING_FROM
        if not low.any():
            break
        steps, x = select(low, steps * x, steps), select(low, x + ONE, x)
    value, error = x.doubles()
    value = np.where(value >= _STIRLING_FROM, value, np.nan)
    series = np.polyval(_STIRLING[::-1], value**-2.0) / value
    rest = np.sqrt(2 * math.pi / value) * np.exp(series)
    centre = scaled(value)
    result = wide.power(centre, centre) * wide.exp(-centre) * scaled(rest, 12 * ROUNDING * rest)
    return result.widened(np.expm1(error * np.log(value + error))) / steps


def binomial(top: Wide, bottom: Wide) -> Wide:
    n, k = top.integers(), bottom.integers()
    result = factorial(top) / (factorial(bottom) * factorial(top - bottom))
    value, error = result.doubles()
    result = select((n >= k) & (error < 0.25), scaled(np.rint(value)), result)
    return select(((k < 0) & np.isfinite(top.radius)) | ((n >= 0) & (k > n)), ZERO, result)
