"""How each function of the generated code carries a bound on its error."""

import math
from collections.abc import Callable
from dataclasses import replace

from numeric.kernels.estimate import (
    SMALL,
    UNDERFLOW,
    Estimate,
    add,
    at_least,
    at_most,
    away_from_zero,
    divide,
    multiply,
    plus,
    tamed,
    times,
    union,
)
from numeric.kernels.graph import (
    LIBRARY_ERROR,
    NUDGE,
    ROUNDING,
    Node,
    UnsupportedError,
    constant,
    node,
)

# Larger inputs, and smaller positive ones, go to the path that has no limit on exponents.
LARGEST_INPUT = 2.0**40


def _relative(x: Estimate) -> Estimate:
    if x.running is None:
        return x
    # The trifle in the divisor is for a value that is exactly zero.
    share = x.running / (node("abs", x.value) + UNDERFLOW)
    return replace(x, running=None, shares=((share, 1.0),))


def _whole(x: Estimate) -> Estimate:
    if not x.exact:
        raise UnsupportedError("an inexact count")
    return x if x.integer else replace(x.checked(node("is_whole", x.value)), integer=True)


def _count(x: Estimate) -> Estimate:
    x = _whole(x)
    return x if x.sign > 0 else replace(x.checked(at_least(x.value, 0.0)), sign=1)


def _positive(x: Estimate) -> Estimate:
    if x.sign <= 0 or not x.low:
        low = 1 / LARGEST_INPUT
        x = replace(x.checked(at_least(x.value, low)), sign=1, low=low)
    return away_from_zero(x)


def _nudged(x: Estimate) -> Estimate:
    return replace(x, value=x.value + NUDGE, low=max(x.low, NUDGE))


def _floor(x: Estimate) -> Estimate:
    value = node("floor", x.value)
    if not x.exact:
        reach = x.size * (2 * (x.relative + ROUNDING)) + 2 * x.trifle
        reach = reach if x.running is None else reach + x.running * 2
        x = x.checked(node("eq", node("floor", x.value - reach), node("floor", x.value + reach)))
    return Estimate(value, x.high + 1, sign=x.sign, integer=True, checks=x.checks)


def _sqrt(x: Estimate) -> Estimate:
    x = x if x.running is None and not x.trifle else away_from_zero(x)
    x = x if x.sign > 0 else x.checked(at_least(x.value, 0.0))
    value = node("sqrt", x.value)
    return Estimate(
        value,
        high=math.sqrt(x.high),
        low=math.sqrt(x.low),
        sign=1,
        relative=x.relative / 2 + ROUNDING,
        running=None if x.running is None else x.running / value * 0.5,
        checks=x.checks,
    )


def _grown(value: Node, sign: int, high: float, shift: Node | None, x: Estimate) -> Estimate:
    """A value whose relative error is ``shift``, beyond its own rounding."""
    result = Estimate(value, high, 0.0, sign, LIBRARY_ERROR + x.trifle, None, UNDERFLOW)
    return tamed(replace(result, running=times(shift, result.size), checks=x.checks))


def _with_small_error(x: Estimate) -> Estimate:
    # A relative error alone is harmless: it is large only where the result is far out of range.
    return x if x.running is None else x.checked(at_most(x.running, SMALL))


def _exp(x: Estimate) -> Estimate:
    x = _with_small_error(x)
    return _grown(node("exp", x.value), 1, 1.0 if x.sign < 0 else math.inf, x.error, x)


def _expm1(x: Estimate) -> Estimate:
    x, value = _with_small_error(x), node("expm1", x.value)
    x = replace(x, integer=False, low=min(x.low, 1.0) / 2)
    if x.sign < 0:
        return replace(x, value=value, high=1.0, relative=x.relative + LIBRARY_ERROR)
    error = plus(x.error, constant(x.trifle) if x.trifle else None)
    # The slope is 1 + value, but that sum cancels for a negative argument.
    running = times(error, value + (1 + 4 * LIBRARY_ERROR))
    return tamed(
        replace(x, value=value, high=math.inf, relative=LIBRARY_ERROR, running=running, trifle=0.0)
    )


def _log(x: Estimate) -> Estimate:
    x = away_from_zero(x if x.sign > 0 else replace(x.checked(at_least(x.value, 0.0)), sign=1))
    moved = None if x.running is None else x.running / x.value
    running = plus(moved, constant(x.relative) if x.relative else None)
    value = node("log", x.value)
    return Estimate(value, 750.0, relative=LIBRARY_ERROR, running=running, checks=x.checks)


def _log1p(x: Estimate) -> Estimate:
    value, shifted = node("log1p", x.value), x.value + 1
    if x.sign > 0:
        running, relative = None if x.running is None else x.running / shifted, x.relative
    else:
        x = x.checked(at_least(shifted, SMALL))
        running, relative = None if x.error is None else x.error / shifted, 0.0
    x = x if running is None else x.checked(at_most(running, SMALL))
    low, relative = min(x.low, 1.0) / 2, relative + LIBRARY_ERROR
    return Estimate(value, 750.0, low, x.sign, relative, running, x.trifle / SMALL, False, x.checks)


def _pow(x: Estimate, y: Estimate) -> Estimate:
    x = x if x.running is None and not x.trifle else away_from_zero(x)
    from_base = plus(
        constant(x.relative) if x.relative else None,
        None if x.running is None else x.running / x.size,
    )
    # For a negative base this is nan, as it should be unless the exponent is exactly whole.
    from_exponent = None if y.exact else node("abs", node("log", x.value))
    moved = plus(y.error, constant(y.trifle) if y.trifle else None)
    shift = plus(times(from_base, y.size), moved and times(from_exponent, moved))
    checks = union(x.checks, y.checks, () if shift is None else (at_most(shift, SMALL),))
    value = node("pow", x.value, y.value)
    return _grown(value, max(x.sign, 0), math.inf, shift, Estimate(value, 0.0, checks=checks))


# These take their operands' shares as they are.
SHARING_RULES: dict[str, Callable[..., Estimate]] = {
    "add": add,
    "sub": lambda x, y: add(x, -y),
    "mul": multiply,
    "div": divide,
    "neg": lambda x: -x,
}

RULES: dict[str, Callable[..., Estimate]] = {
    "relative": _relative,
    "abs": lambda x: replace(x, value=x.size, sign=1),
    "unrounded_add": lambda x, y: add(x, y, rounding=0.0),
    "unrounded_mul": lambda x, y: multiply(x, y, rounding=0.0),
    "whole": _whole,
    "count": _count,
    "positive": _positive,
    "nudged": _nudged,
    "floor": _floor,
    "sqrt": _sqrt,
    "exp": _exp,
    "expm1": _expm1,
    "log": _log,
    "log1p": _log1p,
    "pow": _pow,
}
