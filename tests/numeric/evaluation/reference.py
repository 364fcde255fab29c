"""Values by mpmath's interval arithmetic, which shares nothing with what is tested."""

import math
import operator
import sys
from functools import reduce

import numpy as np
import sympy as sp
from mpmath import iv, mpf


class NoValueError(Exception):
    pass


def _whole(value):
    if value.a != value.b or not abs(value) < 5000 or int(value.a) != value.a:
        raise NoValueError
    return int(value.a)


def _decided(truth):
    if truth is None:
        raise NoValueError
    return truth


def interval(expr, point):
    if expr.is_Symbol:
        return iv.mpf(point[expr])
    if expr.is_Rational:
        return iv.mpf(expr.p) / expr.q
    if expr in (sp.E, sp.pi, sp.true):
        return {sp.E: +iv.e, sp.pi: +iv.pi, sp.true: True}[expr]
    if isinstance(expr, sp.Piecewise):
        return interval(next(v for v, condition in expr.args if interval(condition, point)), point)
    if isinstance(expr, sp.Sum | sp.Product):
        *inner, (index, low, high) = expr.limits
        body = expr.func(expr.function, *inner) if inner else expr.function
        steps = range(_whole(interval(low, point)), _whole(interval(high, point)) + 1)
        terms = [interval(body, {**point, index: k}) for k in steps]
        return iv.fsum(terms) if isinstance(expr, sp.Sum) else iv.mpf(1) * iv.fprod(terms)
    return _apply(expr, *(interval(argument, point) for argument in expr.args))


def _apply(expr, *args):
    if expr.is_Add or expr.is_Mul:
        return reduce(operator.add if expr.is_Add else operator.mul, args)
    if isinstance(expr, sp.And | sp.Or):
        return all(args) if isinstance(expr, sp.And) else any(args)
    if expr.is_Relational:
        gap = args[0] - args[1]
        sign = 0 if gap.a == gap.b == 0 else 1 if gap.a > 0 else -1 if gap.b < 0 else None
        return bool(expr.func(_decided(sign), 0))
    if expr.is_Pow:
        base, exponent = args
        if abs(exponent) > 1e9 or (0 in base and not exponent.a >= 0):
            raise NoValueError
        if exponent.a == exponent.b == int(exponent.a):
            return base ** int(exponent.a)
        return iv.exp(exponent * _apply(sp.log(sp.Dummy()), base))
    if isinstance(expr, sp.log) and args[0].a > 0:
        return iv.log(args[0])
    if isinstance(expr, sp.exp) and abs(args[0]) < 1e9:
        return iv.exp(args[0])
    if isinstance(expr, sp.Abs):
        return abs(args[0])
    if isinstance(expr, sp.Min | sp.Max):
        pick = min if isinstance(expr, sp.Min) else max
        return iv.mpf([pick(x.a for x in args), pick(x.b for x in args)])
    if isinstance(expr, sp.floor) and abs(args[0]) < 1e300:
        ends = (args[0].a, args[0].b)
        return iv.mpf([int(end) - (int(end) > end) for end in ends])
    if isinstance(expr, sp.factorial | sp.binomial) and min(map(_whole, args)) >= 0:
        return iv.mpf((math.factorial if len(args) == 1 else math.comb)(*map(_whole, args)))
    raise NoValueError


def reference(expr, point):
    """The nearest double, or None where 1,600 bits do not settle it."""
    before = iv.prec
    try:
        for iv.prec in (320, 1600):
            try:
                value = interval(expr, point)
            except NoValueError:
                continue
            if value.delta <= abs(value).a * mpf(2) ** -70 and abs(value).b < iv.inf:
                return float(value.mid)
        return None
    finally:
        iv.prec = before


def check_against_reference(function, expr, columns, tolerance=1e-12):
    """Compare an array call and single calls with the reference. Returns how many had a value."""
    columns = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
    results = function(**{symbol.name: column for symbol, column in columns.items()})
    compared = 0
    for row, result in enumerate(results):
        point = {symbol: column[row].item() for symbol, column in columns.items()}
        expected = reference(expr, point)
        if expected is None:
            continue
        compared += 1
        for got in (result, function(**{symbol.name: value for symbol, value in point.items()})):
            if math.isinf(expected):
                assert got == expected, (expr, point)
            elif abs(expected) < sys.float_info.min:
                assert abs(got) <= sys.float_info.min, (expr, point)
            else:
                assert abs(got - expected) <= tolerance * abs(expected), (
                    expr,
                    point,
                    got,
                    expected,
                )
    return compared


def loads(random, size):
    """From 1e-8 to 1e8, with many at 1 and within a few roundings of it."""
    side = random.choice([-1, 1], size)
    kinds = [
        10 ** random.uniform(-8, 8, size),
        1 + side * 10 ** random.uniform(-16, -0.1, size),
        1 + side * 1e-15,
        np.ones(size),
        random.uniform(0.05, 3, size),
        random.uniform(0.9, 1.1, size),
    ]
    return np.choose(random.integers(len(kinds), size=size), kinds)


def counts(random, size, digits=6):
    """From 1 to ``10 ** digits``, with many small ones."""
    return (10 ** random.uniform(0, random.choice([0.7, 2, digits], size))).astype(np.int64)
