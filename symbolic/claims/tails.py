"""Bound all the terms of a series from some index on, by evaluating its term once.

The index is given the value ``cut + j``, which stands for every whole ``j >= 0`` at once. Each
part of the term then comes out as a polynomial in ``j``, or as geometric bounds on its size.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import zip_longest
from operator import mul
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symbolic.claims import operations
from symbolic.intervals import UndecidedError, UndefinedError
from symbolic.intervals.arithmetic import Number, is_integer, sign
from symbolic.poisson import PoissonCDF, PoissonMass, PoissonTail

_ZERO, _ONE = fmpq(0), fmpq(1)
_HIGHEST_DEGREE = 64


class Tail:
    """A quantity that depends on ``j``."""

    def __add__(self, other: Any) -> Any:
        first, second = bounds_of(self), bounds_of(other)
        return Envelope(first.size + second.size, first.ratio.max(second.ratio))

    def __mul__(self, other: Any) -> Any:
        if type(other) is fmpq and other == 0:
            return other
        pairs = zip(vars(bounds_of(self)).values(), vars(bounds_of(other)).values(), strict=True)
        return Envelope(*(a * b for a, b in pairs))

    def __radd__(self, other: Any) -> Any:
        return self + other

    def __rmul__(self, other: Any) -> Any:
        return self * other


@dataclass
class Envelope(Tail):
    """Its size lies between ``least * least_ratio**j`` and ``size * ratio**j``."""

    size: arb
    ratio: arb
    least: arb = arb(0)
    least_ratio: arb = arb(0)

    def total(self) -> arb | None:
        """A bound on the sum over all ``j``. Raises UndefinedError if the terms stay large."""
        if self.least > 0 and self.least_ratio >= 1:
            raise UndefinedError("the series diverges")
        return self.size / (1 - self.ratio) if self.ratio < 1 and self.size.is_finite() else None


@dataclass
class PolynomialTail(Tail):
    """Its coefficients start with the constant. ``cut`` only tunes the bounds."""

    coefficients: tuple[Number, ...]
    cut: int

    @staticmethod
    def index(cut: int) -> PolynomialTail:
        return PolynomialTail((fmpq(cut), _ONE), cut)

    def _made(self, coefficients: list[Number]) -> Any:
        while len(coefficients) > 1 and coefficients[-1] == 0:
            coefficients.pop()
        return (
            PolynomialTail(tuple(coefficients), self.cut)
            if len(coefficients) > 1
            else coefficients[0]
        )

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Envelope):
            return super().__add__(other)
        pairs = zip_longest(self.coefficients, _coefficients(other), fillvalue=_ZERO)
        return self._made([a + b for a, b in pairs])

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Envelope):
            return super().__mul__(other)
        found = [_ZERO] * (len(self.coefficients) + len(_coefficients(other)) - 1)
        for i, a in enumerate(self.coefficients):
            for n, b in enumerate(_coefficients(other)):
                found[i + n] += a * b
        return self._made(found)


def _coefficients(value: Any) -> tuple[Number, ...]:
    return value.coefficients if isinstance(value, PolynomialTail) else (value,)


def sign_of(value: Any) -> int:
    """The sign of a number, or the one that a polynomial has at every ``j``."""
    if isinstance(value, Envelope):
        raise UndecidedError("the sign of a far term is not known")
    first, *rest = map(sign, _coefficients(value))
    if any(other not in (0, first) for other in rest):
        raise UndecidedError("a far term may change its sign")
    return first


def bounds_of(value: Any) -> Envelope:
    if isinstance(value, Envelope):
        return value
    if not isinstance(value, PolynomialTail):
        return Envelope(abs(arb(value)), arb(0 if value == 0 else 1), abs(arb(value)), arb(1))
    # j is below cut + j, which is at most cut * (1 + 1/cut)**j.
    parts, cut = value.coefficients, value.cut
    size = sum(abs(arb(c)) * cut**n for n, c in enumerate(parts))
    steady = all(c >= 0 for c in parts) or all(c <= 0 for c in parts)
    return Envelope(
        size, (1 + 1 / arb(cut)) ** (len(parts) - 1), abs(arb(parts[0])) * steady, arb(1)
    )


def on_tail(head: Any, values: Sequence[Any], bits: int) -> Any:
    """A function of far terms. ``head`` may also be the name of a kind, which is then tested."""
    first, last = values[0], values[-1]
    if isinstance(head, str):
        if head in operations.SIGN_KINDS:
            return sign_of(first) in operations.SIGN_KINDS[head]
        if head == "real" or head == "integer" and _is_whole(first):
            return True
    elif head in (sp.Min, sp.Max):
        side = 1 if head is sp.Max else -1
        return reduce(lambda a, b: a if side * sign_of(a + b * -1) > 0 else b, values)
    elif head is sp.Abs:
        return first if isinstance(first, Envelope) else first * sign_of(first)
    elif head in (sp.floor, sp.ceiling):
        return first if _is_whole(first) else bounds_of(first) + _ONE
    elif head is sp.Pow and is_integer(last) and abs(last) <= _HIGHEST_DEGREE:
        return _whole_power(first, int(last.p))
    elif head is sp.exp or head is sp.Pow and not isinstance(first, Tail):
        return _geometric(head, values, bits)
    elif head is sp.binomial and is_integer(last) and 0 <= last <= _HIGHEST_DEGREE:
        return reduce(mul, ((first + fmpq(-n)) * fmpq(1, n + 1) for n in range(last.p)), _ONE)
    elif (
        _is_whole(first)
        and len(first.coefficients) == 2
        and not isinstance(last, Tail)
        or head is sp.factorial
    ):
        return _of_count(head, values, bits)
    raise UndecidedError("a far term of the series cannot be bounded")


def _is_whole(value: Any) -> bool:
    return isinstance(value, PolynomialTail) and all(map(is_integer, value.coefficients))


def _whole_power(base: Any, exponent: int) -> Any:
    if exponent < 0:
        bounds = bounds_of(base)
        if not (bounds.least > 0 and bounds.least_ratio > 0):
            raise UndecidedError("a far term may divide by zero")
        below = (1 / bounds.size, 1 / bounds.ratio) if bounds.ratio.is_finite() else ()
        base = Envelope(1 / bounds.least, 1 / bounds.least_ratio, *below)
    return reduce(mul, [base] * abs(exponent), _ONE)


def _geometric(head: type, values: Sequence[Any], bits: int) -> Any:
    *base, exponent = values
    if not isinstance(exponent, PolynomialTail) or len(exponent.coefficients) != 2:
        raise UndecidedError("an exponent is not linear in the index")
    if base and sign(base[0]) <= 0:
        if sign(base[0]) == 0 and sign_of(exponent) > 0:
            return _ZERO
        if sign(base[0]) == 0 or not _is_whole(exponent):
            raise UndecidedError("a far power may have no value")
    size, ratio = (
        abs(arb(operations.apply(head, [*base, c], bits))) for c in exponent.coefficients
    )
    return Envelope(size, ratio, size, ratio)


def _of_count(head: type, values: Sequence[Any], bits: int) -> Any:
    count, *rest = values
    if not (_is_whole(count) and len(count.coefficients) == 2):
        raise UndecidedError("a count is not linear in the index")
    start, step = count.coefficients
    if head in (PoissonMass, PoissonTail, PoissonCDF):
        value = operations.apply(head, [start, *rest], bits)
        if sign_of(count) < 0 or rest[0] == 0:
            return value
        if head is PoissonCDF:
            return Envelope(arb(1), arb(1))
        return Envelope(abs(arb(value)), (arb(rest[0]) / (start + 1)) ** step)
    if head is sp.factorial and sign_of(count) > 0:
        value = arb(operations.apply(head, [start], bits))
        return Envelope(value, arb.pos_inf(), value, arb(start + 1) ** step)
    raise UndecidedError("a far term of the series cannot be bounded")
