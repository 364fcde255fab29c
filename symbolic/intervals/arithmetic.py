"""Operations on numbers that are exact fractions while that is cheap, and balls otherwise."""

from collections.abc import Callable
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq, fmpz

Number = Any  # fmpq, arb or acb

ZERO = fmpq(0)
ONE = fmpq(1)


class UndefinedError(ArithmeticError):
    """The expression certainly has no value at the point, as after a division by zero."""


class NoPieceError(UndefinedError):
    """The point is outside the domain of a Piecewise, so no limit is to be looked for."""


class NotRealError(UndefinedError):
    """A real number was needed, and the value is certainly not one."""


class UndecidedError(ArithmeticError):
    """A comparison is too close to call at the present precision."""


def ball(value: Number) -> Number:
    return arb(value) if type(value) is fmpq else value


def is_integer(value: Number) -> bool:
    return type(value) is fmpq and value.q == 1


def real(value: Number) -> Number:
    """The value as a real number. Doubt about the imaginary part widens the ball."""
    if type(value) is not acb:
        return value
    if not value.imag.contains(0):
        raise NotRealError("a value is not real")
    return value.real + arb(0, value.imag.abs_upper())


def sign(value: Number) -> int:
    value = real(value)
    if value > 0:
        return 1
    if value < 0:
        return -1
    if value == 0:
        return 0
    raise UndecidedError


def power(base: Number, exponent: Number, exact_bits: int) -> Number:
    if type(base) is fmpq and base == 1:
        return ONE
    if is_integer(exponent):
        return _whole_power(base, exponent.p, exact_bits)
    if base == 0:
        if sign(exponent) < 0:
            raise UndefinedError("division by zero")
        return ZERO if exponent != 0 else ONE
    if type(base) is fmpq and type(exponent) is fmpq and base > 0:
        root = _exact_root(base, exponent.q)
        if root is not None:
            return _whole_power(root, exponent.p, exact_bits)
    if type(base) is not acb and type(exponent) is not acb and base > 0:
        return ball(base) ** ball(exponent)
    return acb(base) ** acb(exponent)


def _whole_power(base: Number, exponent: fmpz, exact_bits: int) -> Number:
    if exponent == 0:
        return ONE
    if base == 0:
        if exponent < 0:
            raise UndefinedError("division by zero")
        return ZERO
    if type(base) is fmpq:
        if base == -1:
            return base if exponent % 2 else ONE
        if exponent == -1 or (base.height_bits() - 1) * abs(exponent) <= exact_bits:
            return base ** int(exponent)
        base = arb(base)
    if type(base) is arb and base.contains(0):
        # flint answers nan for any power of a ball around zero.
        return arb(0, base.abs_upper() ** exponent) if exponent > 0 else arb.nan()
    return base**exponent


def _exact_root(value: fmpq, degree: fmpz) -> fmpq | None:
    if degree > value.height_bits():
        return None
    root = fmpq(value.p.root(int(degree)), value.q.root(int(degree)))
    return root if root ** int(degree) == value else None


def gamma(value: Number, exact_bits: int) -> Number:
    if is_integer(value):
        if value <= 0:
            raise UndefinedError("the factorial of a negative integer")
        if value.p * value.height_bits() <= exact_bits:
            return fmpq(fmpz.fac_ui(int(value.p) - 1))
    return ball(value).gamma()


def rising(start: Number, count: Number, exact_bits: int) -> Number:
    """``start (start + 1) ... (start + count - 1)``, continued to any count by gamma."""
    if is_integer(count) and type(start) is fmpq:
        if count < 0:
            return power(rising(start + count, -count, exact_bits), -ONE, exact_bits)
        if is_integer(start) and start <= 0 < start + count:
            return ZERO
        if count.p * (start.height_bits() + count.height_bits()) <= exact_bits:
            return _product(start, int(count.p))
        if is_integer(start) and start < 0:
            return (-1 if count.p % 2 else 1) * rising(1 - start - count, count, exact_bits)
    if type(start) is acb or type(count) is acb:
        return acb(start).rising(acb(count))
    return ball(start).rising(ball(count))


def _product(start: fmpq, count: int) -> fmpq:
    if count < 2:
        return start if count else ONE
    half = count // 2
    return _product(start, half) * _product(start + half, count - half)


def binomial(top: Number, bottom: Number, exact_bits: int) -> Number:
    if is_integer(bottom):
        if bottom < 0 or (is_integer(top) and 0 <= top < bottom):
            return ZERO
        if is_integer(top) and top >= 0:
            bottom = min(bottom, top - bottom)
        return rising(top - bottom + 1, bottom, exact_bits) / gamma(bottom + 1, exact_bits)
    numerator = gamma(top + 1, exact_bits)
    if is_integer(top - bottom) and top - bottom < 0:
        return ZERO
    return numerator / (gamma(bottom + 1, exact_bits) * gamma(top - bottom + 1, exact_bits))


def log(value: Number) -> Number:
    if value == 0:
        raise UndefinedError("the logarithm of zero")
    if value == 1:
        return ZERO
    return ball(value).log() if type(value) is not acb and value > 0 else acb(value).log()


def extreme(values: list[Number], larger: bool) -> Number:
    best, *others = map(real, values)
    for other in others:
        if other >= best if larger else other <= best:
            best = other
        elif not (best >= other if larger else best <= other):
            best, other = ball(best), ball(other)
            best = best.max(other) if larger else best.min(other)
    return best


def _analytic(name: str, at_zero: fmpq | None = None) -> Callable[[Number], Number]:
    def apply(value: Number) -> Number:
        if at_zero is not None and value == 0:
            return at_zero
        result = getattr(ball(value), name)()
        return result if result.is_finite() else getattr(acb(value), name)()

    return apply


def _incomplete_gamma(name: str) -> Callable[[Number, Number], Number]:
    return lambda order, point: getattr(acb(point), name)(acb(order))


ELEMENTARY: dict[Any, Callable[..., Number]] = {
    sp.exp: _analytic("exp", ONE),
    sp.log: log,
    sp.Abs: abs,
    sp.Min: lambda *values: extreme(list(values), larger=False),
    sp.Max: lambda *values: extreme(list(values), larger=True),
    sp.re: lambda value: value.real if type(value) is acb else value,
    sp.im: lambda value: value.imag if type(value) is acb else ZERO,
    sp.conjugate: lambda value: value.conjugate() if type(value) is acb else value,
    sp.uppergamma: _incomplete_gamma("gamma_upper"),
    sp.lowergamma: _incomplete_gamma("gamma_lower"),
    sp.loggamma: lambda value: ZERO if value in (1, 2) else acb(value).lgamma(),
    sp.acos: _analytic("acos"),
    sp.acosh: _analytic("acosh"),
    **{getattr(sp, name): _analytic(name, ONE) for name in ("cos", "cosh", "erfc")},
    **{
        getattr(sp, name): _analytic(name, ZERO)
        for name in ("sin", "tan", "asin", "atan", "sinh", "tanh", "asinh", "atanh", "erf")
    },
}

# These also take the size up to which an exact result is worth its cost.
GROWING: dict[Any, Callable[..., Number]] = {
    sp.Pow: power,
    sp.gamma: gamma,
    sp.factorial: lambda value, exact_bits: gamma(value + 1, exact_bits),
    sp.binomial: binomial,
    sp.RisingFactorial: rising,
    sp.FallingFactorial: lambda top, count, exact_bits: rising(top - count + 1, count, exact_bits),
}

CONSTANTS: dict[Any, Callable[[], Number]] = {
    sp.pi: arb.pi,
    sp.E: arb.const_e,
    sp.EulerGamma: arb.const_euler,
    sp.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
    sp.I: lambda: acb(0, 1),
    sp.oo: arb.pos_inf,
    -sp.oo: arb.neg_inf,
}
