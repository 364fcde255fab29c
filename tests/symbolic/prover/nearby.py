"""An oracle for limits and derivatives: mpmath's values very near the point, on both sides."""

import operator

import mpmath
import sympy as sp
from sympy.core.function import AppliedUndef

mp = mpmath.mp.clone()
mp.prec = 1100
# A sum that cancels to within this share of its terms is taken to be zero.
NOISE = mp.ldexp(1, -1000)
STEPS = (mp.ldexp(1, -80), mp.ldexp(1, -160))
CLOSE = 1e-9
COMPARE = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class NoValue(Exception):
    pass


class Unknown(Exception):
    """The expression is unsettled here, or too large to evaluate."""


def number(value):
    return mp.mpf(value.p) / value.q if isinstance(value, sp.Rational) else mp.mpf(value)


def total(*terms):
    found = mp.fsum(terms)
    return mp.zero if abs(found) < NOISE * max(map(abs, terms), default=0) else found


def whole_part(value):
    return mp.nint(value) if total(value, -mp.nint(value)) == 0 else mp.floor(value)


def exp(value):
    if abs(value) > mp.ldexp(1, 400):
        raise Unknown
    return mp.exp(value)


def log(value):
    if value <= 0:
        raise NoValue
    return mp.log(value) if total(value, -1) else mp.zero


def power(base, exponent):
    is_whole = total(exponent, -mp.nint(exponent)) == 0
    if (base == 0 and exponent < 0) or (base < 0 and not is_whole):
        raise NoValue
    if base == 0:
        return mp.mpf(exponent == 0)
    if is_whole and abs(exponent) < 100:
        return base ** int(mp.nint(exponent))
    return exp(exponent * log(abs(base))) * (-1 if base < 0 and mp.nint(exponent) % 2 else 1)


def factorial(value):
    if value < 0:
        raise NoValue
    return exp(mp.loggamma(value + 1))


def mass(count, mean):
    if mean < 0 or count != mp.nint(count):
        raise NoValue
    return mp.zero if count < 0 else exp(-mean) * power(mean, count) / factorial(count)


def cdf(count, mean):
    return total(*(mass(mp.mpf(n), mean) for n in range(-1, max(int(count), -1) + 1)))


FUNCTIONS = {
    "Add": total,
    "Mul": lambda *parts: mp.fprod(parts),
    "Pow": power,
    "exp": exp,
    "log": log,
    "Abs": abs,
    "Min": min,
    "Max": max,
    "floor": whole_part,
    "factorial": factorial,
    "sin": mp.sin,
    "cos": mp.cos,
    "PoissonMass": mass,
    "PoissonCDF": cdf,
    "PoissonTail": lambda count, mean: total(1, -cdf(count, mean)),
    "Exp1": lambda: +mp.e,
    "Pi": lambda: +mp.pi,
}


def truth(condition, values):
    """True, False, or None if the condition has no value."""
    if isinstance(condition, sp.And | sp.Or):
        parts, settles = [truth(c, values) for c in condition.args], isinstance(condition, sp.Or)
        return settles if settles in parts else None if None in parts else not settles
    if isinstance(condition, sp.Not):
        return {True: False, False: True, None: None}[truth(condition.args[0], values)]
    if not condition.args:
        return bool(condition)
    left, right = (value_of(side, values) for side in condition.args)
    return None if None in (left, right) else COMPARE[condition.rel_op](total(left, -right), 0)


def _value(expr, values):
    if expr.is_Symbol or expr.is_Rational:
        return number(values.get(expr, expr))
    if isinstance(expr, AppliedUndef):
        raise Unknown
    if isinstance(expr, sp.Piecewise):
        for value, condition in expr.args:
            if (chosen := truth(condition, values)) is not False:
                return _value(value if chosen else sp.nan, values)
        raise NoValue
    if isinstance(expr, sp.Sum | sp.Product):
        index, low, high = expr.limits[0]
        indices = range(int(_value(low, values)), int(_value(high, values)) + 1)
        terms = [_value(expr.function, values | {index: n}) for n in indices]
        return total(*terms) if isinstance(expr, sp.Sum) else mp.fprod(terms)
    if expr in (sp.nan, sp.zoo, sp.I):
        raise NoValue
    return FUNCTIONS[type(expr).__name__](*(_value(part, values) for part in expr.args))


def value_of(expr, values):
    try:
        return _value(expr, values)
    except NoValue:
        return None


def approaches(expr, variable, point, values, *, slope=False):
    """For each side with values: the function, or its difference quotient, near and nearer."""
    start = value_of(expr, values | {variable: point}) if slope else 0
    if start is None:
        return []
    if point in (sp.oo, -sp.oo):
        # Some functions have values at whole numbers only, and tell even ones from odd.
        offsets = (mp.sqrt(2), 0, 1)
        paths = [[int(sp.sign(point)) / step + offset for step in STEPS] for offset in offsets]
    else:
        paths = [[number(point) + side * mp.sqrt(2) * step for step in STEPS] for side in (1, -1)]
    found = []
    for path in paths:
        seen = [value_of(expr, values | {variable: place}) for place in path]
        if None not in seen and not (variable.is_nonnegative and path[0] < 0):
            if slope:
                seen = [(y - start) / (x - number(point)) for x, y in zip(path, seen, strict=True)]
            found.append(seen)
    return found


def is_limit(value, sides):
    """Whether the values seen bear out this limit, or with None that there is no limit."""
    if value is None:
        seen = [one for side in sides for one in side]
        return not seen or max(seen) - min(seen) > CLOSE
    # What is still far off, as 1/log(x) is, must at least be closing in.
    return bool(sides) and all(
        abs(nearer - value) < max(CLOSE, min(0.3, 0.8 * abs(near - value)))
        for near, nearer in sides
    )
