"""One point at a time, at rising precision, until a ball pins down the digits that are wanted."""

import math
from collections.abc import Mapping
from fractions import Fraction

import mpmath
import sympy as sp
from flint import arb

from numeric.singular import exact_limit, probed_limit
from symbolic.errors import InputError, LimitError
from symbolic.intervals import UndefinedError, exact_value, refine
from symbolic.intervals.arithmetic import NoPieceError, NotRealError

MAX_DIGITS = 100_000
_DOUBLE_BITS = 64
_GUARD_BITS = 32
# Anything smaller rounds to zero, whatever its digits are.
_BELOW_DOUBLES = arb(2) ** -1076

Point = Mapping[sp.Symbol, Fraction]


def nearest_double(expr: sp.Expr, point: Point) -> float:
    """The value to within a unit in the last place; inf or nan where there is none."""
    try:
        ball = refine(expr, point, _DOUBLE_BITS, negligible=_BELOW_DOUBLES)
    except (NoPieceError, NotRealError):
        return math.nan
    except UndefinedError:
        ball = probed_limit(expr, point, _DOUBLE_BITS)
    if ball.rad().is_finite():
        return 0.0 if ball.contains(0) else float(ball.mid())
    return float(ball.mid()) if ball.is_exact() else math.nan


def correct_digits(expr: sp.Expr, point: Point, digits: int) -> mpmath.mpf:
    """The value with a relative error well under ``10 ** -digits``."""
    if isinstance(digits, bool) or not hasattr(digits, "__index__") or digits < 1:
        raise InputError(f"digits must be a positive integer, not {digits!r}")
    if digits > MAX_DIGITS:
        raise LimitError(f"digits is limited to {MAX_DIGITS:,}")
    bits = math.ceil(digits * math.log2(10)) + _GUARD_BITS
    try:
        ball = refine(expr, point, bits)
    except (NoPieceError, NotRealError):
        return mpmath.nan
    except UndefinedError:
        limit = exact_limit(expr, point)
        known = limit is not None and limit.is_finite
        ball = refine(limit, {}, bits) if known else probed_limit(expr, point, bits)
    else:
        if not ball.rad().is_finite():
            raise LimitError("the value cannot be bounded: an exponent is too large")
    if not ball.is_finite():
        return mpmath.mpf(float(ball.mid()))
    mantissa, exponent = map(int, ball.mid().man_exp())
    # Built from its parts, so that mpmath's global precision neither rounds it nor changes.
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(mantissa, exponent, bits, "n"))


def exact_number(expr: sp.Expr, point: Point) -> sp.Expr:
    """The value as a SymPy number, or its limit at a removable singularity."""
    value = exact_value(expr, point)
    if value is not sp.nan:
        return value
    try:
        refine(expr, point, _DOUBLE_BITS)
    except (NoPieceError, NotRealError):
        return sp.nan
    except UndefinedError:
        limit = exact_limit(expr, point)
        if limit is not None:
            return limit
    raise LimitError("no exact form was found at this point; ask for a number of digits instead")
