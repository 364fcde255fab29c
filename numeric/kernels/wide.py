"""Arrays of doubles with a separate exponent and a running error bound, which never overflow."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from numeric.kernels.graph import LIBRARY_ERROR, ROUNDING
from numeric.kernels.primitives import product_error, sum_error

# Beyond two to this power a number is unknown if large, and zero within its error if small.
EXPONENT_LIMIT = 1 << 28
_NEGLIGIBLE_SHIFT = -500
_DOUBLE_RANGE = 1000
_LN2_HIGH = float(np.float32(math.log(2)))
_LN2_LOW = float(Fraction("0.69314718055994530941723212145817657") - Fraction(_LN2_HIGH))

Array = Any


@dataclass(frozen=True, slots=True)
class Wide:
    """The numbers ``(middle +- radius) * 2 ** exponent``; nan where nothing is known."""

    middle: Array
    radius: Array
    exponent: Array

    def take(self, places: Array) -> "Wide":
        if self.middle.size == 1:
            return self
        return Wide(self.middle.take(places), self.radius.take(places), self.exponent.take(places))

    def spread(self, size: int) -> "Wide":
        return Wide(*(np.broadcast_to(part, size) for part in self.parts))

    @property
    def parts(self) -> tuple[Array, Array, Array]:
        return self.middle, self.radius, self.exponent

    @property
    def relative_error(self) -> Array:
        """Relative to the least that the size may be: inf if that is zero."""
        least = np.maximum(abs(self.middle) - self.radius, 0)
        return np.where(self.radius == 0, 0.0, self.radius / least)

    def doubles(self) -> tuple[Array, Array]:
        """Plain values, which may overflow, and their absolute errors."""
        lost = (self.exponent < -_DOUBLE_RANGE) & ((self.middle != 0) | (self.radius != 0))
        error = np.ldexp(self.radius, self.exponent) + lost * 2.0**-_DOUBLE_RANGE
        return np.ldexp(self.middle, self.exponent), error

    def integers(self) -> Array:
        """The values that are exactly whole, and nan for the others."""
        value, error = self.doubles()
        return np.where(
            (error == 0) & (np.floor(value) == value) & (value - value == 0), value, np.nan
        )

    def sign(self) -> Array:
        """-1, 0 or 1 where that is certain, and nan elsewhere."""
        certain = (abs(self.middle) > self.radius) | (self.radius == 0)
        return np.where(certain, np.sign(self.middle), np.nan)

    def accepted(self, tolerance: float) -> Array:
        """The doubles that are accurate, or certainly out of range, and nan for the others."""
        size = abs(self.middle)
        value = np.ldexp(self.middle, self.exponent)
        vanishes = (self.exponent < -1075) & np.isfinite(size + self.radius)
        overflows = np.ldexp(size - self.radius, self.exponent) == np.inf
        accurate = (self.radius <= tolerance * size) & np.isfinite(value)
        return np.where(accurate | vanishes | overflows, value + 0.0, np.nan)

    def only_where(self, condition: Array) -> "Wide":
        return self if condition.all() else select(condition, self, UNKNOWN)

    def widened(self, relative: Array) -> "Wide":
        radius = self.radius + relative * (abs(self.middle) + self.radius)
        return scaled(self.middle, radius, self.exponent)

    def __neg__(self) -> "Wide":
        return Wide(-self.middle, self.radius, self.exponent)

    def __abs__(self) -> "Wide":
        return Wide(abs(self.middle), self.radius, self.exponent)

    def __add__(self, other: "Wide") -> "Wide":
        middle, radius, lost, exponent = self._sum(other)
        return scaled(middle, radius + abs(lost), exponent)

    def _sum(self, other: "Wide") -> tuple[Array, Array, Array, Array]:
        exponent = np.maximum(self.exponent, other.exponent)
        (x, x_radius), (y, y_radius) = self.aligned(exponent), other.aligned(exponent)
        return x + y, x_radius + y_radius, sum_error(x, y), exponent

    def sum_in_parts(self, other: "Wide") -> tuple["Wide", "Wide"]:
        """The rounded sum, as if it were exact, and what it lacks."""
        middle, radius, lost, exponent = self._sum(other)
        overstated = abs(self.exponent - other.exponent) > -_NEGLIGIBLE_SHIFT
        return scaled(middle, radius, exponent), scaled(lost, abs(lost) * overstated, exponent)

    def product_in_parts(self, other: "Wide") -> tuple["Wide", "Wide"]:
        exponent = self.exponent + other.exponent
        rounded = scaled(self.middle * other.middle, self._product_radius(other), exponent)
        return rounded, scaled(product_error(self.middle, other.middle), 0.0, exponent)

    def _product_radius(self, other: "Wide") -> Array:
        return self.radius * (abs(other.middle) + other.radius) + other.radius * abs(self.middle)

    def aligned(self, exponent: Array) -> tuple[Array, Array]:
        """A negligible term is overstated rather than lost, so that it still counts as error."""
        scale = np.ldexp(1.0, np.maximum(self.exponent - exponent, _NEGLIGIBLE_SHIFT))
        return self.middle * scale, self.radius * scale

    def __sub__(self, other: "Wide") -> "Wide":
        return self + -other

    def __mul__(self, other: "Wide") -> "Wide":
        middle = self.middle * other.middle
        radius = self._product_radius(other)
        rounding = abs(middle) * ROUNDING
        if not radius.all():
            rounding = np.where(
                radius == 0, abs(product_error(self.middle, other.middle)), rounding
            )
        return scaled(middle, radius + rounding, self.exponent + other.exponent)

    def __truediv__(self, other: "Wide") -> "Wide":
        middle = self.middle / other.middle
        least = abs(other.middle) - other.radius
        radius = (self.radius + abs(middle) * other.radius) / np.where(least > 0, least, np.nan)
        rounding = abs(middle) * ROUNDING
        if not radius.all():
            rounding = rounding * ((radius != 0) | (_remainder(self, other, middle) != 0))
        return scaled(middle, radius + rounding, self.exponent - other.exponent)


def _remainder(top: Wide, bottom: Wide, quotient: Array) -> Array:
    return (top.middle - quotient * bottom.middle) - product_error(quotient, bottom.middle)


def scaled(middle: Array, radius: Array = 0.0, exponent: Array = 0) -> Wide:
    """Bring each number's size, error included, between a half and one."""
    size, shift = np.frexp(np.atleast_1d(abs(middle) + radius))
    middle, radius, exponent = np.ldexp(middle, -shift), np.ldexp(radius, -shift), exponent + shift
    if not (0.5 <= size.min() <= size.max() < 1 and abs(exponent).max() < EXPONENT_LIMIT):
        known = (size < 1) & ((exponent < EXPONENT_LIMIT) | (size == 0))
        small = (exponent <= -EXPONENT_LIMIT) | (size == 0)
        middle = np.where(known, np.where(small, 0.0, middle), np.nan)
        radius = np.where(known, np.where(small, size, radius), np.nan)
        exponent = np.where(known & ~small, exponent, -EXPONENT_LIMIT)
    return Wide(middle, radius, exponent.astype(np.intc, copy=False))


ZERO, ONE, UNKNOWN = scaled(0.0), scaled(1.0), scaled(np.nan)


def from_fraction(value: Fraction, exact: bool) -> Wide:
    shift = value.numerator.bit_length() - value.denominator.bit_length()
    value = value / Fraction(2) ** shift
    rounded = not exact or float(value) != value
    return scaled(float(value), rounded * abs(float(value)) * ROUNDING, shift)


def select(condition: Array, first: Wide, second: Wide) -> Wide:
    return Wide(
        *(np.where(condition, x, y) for x, y in zip(first.parts, second.parts, strict=True))
    )


def better(first: Wide, second: Wide) -> Wide:
    def rank(x: Wide) -> Array:
        return np.where(x.radius == 0, -np.inf, np.log2(x.radius) + x.exponent)

    return select((rank(second) < rank(first)) | np.isnan(first.radius), second, first)


def maximum(x: Wide, y: Wide) -> Wide:
    gap = x - y
    doubt = Wide(0.0 * gap.middle, abs(gap.middle) + gap.radius, gap.exponent)
    sign = gap.sign()
    return select(sign >= 0, x, select(sign < 0, y, y + doubt))


def floor(x: Wide) -> Wide:
    value, error = x.doubles()
    reach = np.where(error == 0, 0.0, 2 * (error + abs(value) * ROUNDING))
    whole = np.floor(value - reach)
    settled = scaled(np.where(whole == np.floor(value + reach), whole, np.nan))
    return select(abs(value) > 2.0**53, x.widened(ROUNDING * (error != 0)), settled)


def sqrt(x: Wide) -> Wide:
    odd = x.exponent & 1
    square = np.ldexp(x.middle, odd)
    root = np.sqrt(square)
    inexact = (root * root != square) | (product_error(root, root) != 0)
    return scaled(root, root * (x.relative_error + inexact * ROUNDING), x.exponent >> 1)


def exp(x: Wide) -> Wide:
    value, error = x.doubles()
    reach = EXPONENT_LIMIT * math.log(2) + 1
    clipped = np.clip(value, -reach, reach)
    shift = np.where(abs(value) > 700, np.rint(clipped / math.log(2)), 0.0)
    middle = np.exp((clipped - shift * _LN2_HIGH) - shift * _LN2_LOW)
    rounding = LIBRARY_ERROR * ((value != 0) + 3.0 * (shift != 0))
    vanishes = np.ldexp(x.middle + x.radius, x.exponent) < -reach
    relative = np.where(vanishes, 0.0, np.expm1(error) + rounding)
    return scaled(middle, middle * relative, shift.astype(np.intc))


def expm1(x: Wide) -> Wide:
    value, error = x.doubles()
    middle = np.expm1(value)
    near = scaled(middle, np.exp(value) * np.expm1(error) + LIBRARY_ERROR * abs(middle))
    return _itself_if_tiny(
        x, near if (abs(value) < 30).all() else _or_far(value, near, exp(x) - ONE)
    )


def _or_far(value: Array, near: Wide, far: Wide) -> Wide:
    return select(abs(value) < 30, near, far)


def log(x: Wide) -> Wide:
    shift = np.where(abs(x.exponent) > _DOUBLE_RANGE, x.exponent, 0)
    middle = np.log(np.ldexp(x.middle, x.exponent - shift)) + shift * math.log(2)
    return scaled(middle, x.relative_error + abs(middle) * LIBRARY_ERROR)


def log1p(x: Wide) -> Wide:
    value, error = x.doubles()
    middle, least = np.log1p(value), 1 + value - error
    near = scaled(middle, error / np.where(least > 0, least, np.nan) + LIBRARY_ERROR * abs(middle))
    return _itself_if_tiny(
        x, near if (abs(value) < 30).all() else _or_far(value, near, log(x + ONE))
    )


def gentle(name: str, x: Wide) -> Wide:
    """A function of NumPy's whose slope is at most 1."""
    value, error = x.doubles()
    middle = getattr(np, name)(value)
    return scaled(middle, error + 2 * LIBRARY_ERROR * abs(middle))


def _itself_if_tiny(x: Wide, otherwise: Wide) -> Wide:
    return select(x.exponent < -100, x.widened(ROUNDING), otherwise)


def power(x: Wide, y: Wide) -> Wide:
    """``pow`` on a fraction of the exponent that keeps it in range, then repeated squaring."""
    times, times_error = y.doubles()
    whole = y.integers()
    outside = np.where(abs(x.exponent) > _DOUBLE_RANGE, x.exponent, 0)
    base = np.ldexp(abs(x.middle), x.exponent - outside)
    bits = np.log2(base)
    squarings = np.frexp(np.nan_to_num(times * bits / _DOUBLE_RANGE, posinf=0, neginf=0))[1]
    squarings = np.clip(squarings, 0, 30)
    middle, exponent = np.frexp(np.power(base, np.ldexp(times, -squarings)))
    shift = exponent.astype(float)
    for step in range(squarings.max()):
        square, carry = np.frexp(np.where(squarings > step, middle * middle, middle))
        middle, shift = square, np.where(squarings > step, 2 * shift, shift) + carry
    shift = np.where(outside == 0, shift, shift + outside * whole)
    moved = abs(times) * x.relative_error + abs(bits + outside) * times_error
    relative = np.expm1(moved + np.ldexp(LIBRARY_ERROR + ROUNDING, squarings) * (base != 1))
    if (x.middle < 0).any():
        middle = middle * np.where(x.middle < 0, 1 - 2 * (whole % 2), 1.0)
    vanishes = times * (bits + outside) + 2 * moved < -EXPONENT_LIMIT
    relative = np.where(vanishes, 1.0, np.where(middle * shift == middle * shift, relative, np.nan))
    shift = np.where(vanishes, -2 * EXPONENT_LIMIT, np.clip(shift, -(1 << 29), 1 << 29))
    middle = np.where(vanishes, 1.0 + 0 * middle, np.where(middle == 0, np.nan, middle))
    result = scaled(middle, abs(middle) * relative, shift.astype(np.intc))
    if not (x.middle.all() and y.middle.all()):
        result = select((x.sign() == 0) & (y.sign() > 0), ZERO, result)
        result = select((whole == 0) & np.isfinite(x.radius), ONE, result)
    return result


def ratio_power(top: Wide, bottom: Wide, y: Wide) -> Wide:
    """``(top / bottom) ** y``, corrected for the rounding of the quotient."""
    quotient = top.middle / bottom.middle
    lost = np.where(quotient == 0, 0.0, _remainder(top, bottom, quotient) / top.middle)
    radius = (top.radius + abs(quotient) * bottom.radius) * (1 + bottom.relative_error)
    rounded = scaled(quotient, radius / abs(bottom.middle), top.exponent - bottom.exponent)
    return power(rounded, y) * exp(y * scaled(lost, abs(lost) * LIBRARY_ERROR))
