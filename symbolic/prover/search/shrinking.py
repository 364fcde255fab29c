"""Make a counterexample as simple as a short search allows."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import combinations, product

import sympy as sp

from symbolic.claims.meaning import Point
from symbolic.prover.search.sampling import ORDINARY, SIMPLE, Sampler, height, size
from symbolic.runtime.precision import approximate

_PLAINEST = [
    sp.Rational(n) for n in ("0", "1", "2", "-1", "1/2", "3", "-2", "4", "1/3", "3/2", "5")
]
MOST_TRIALS = 1500
_LARGE = 1000

Test = Callable[[Point], bool]


def simplest(point: Point, sampler: Sampler, fails: Test, is_whole: Test) -> Point:
    """A failing point with small numbers. One at which ``is_whole`` holds makes a clearer case."""
    symbols = sampler.symbols
    if not all(key.is_Symbol for key in point):
        return point
    rivals = [*sampler.points(120, SIMPLE, point)]
    rivals += sampler.points(60 if size(point) > _LARGE else 0, ORDINARY, point)
    if 0 < len(symbols) <= 3:
        grid = product(_PLAINEST, repeat=len(symbols))
        rivals += [dict(zip(symbols, values, strict=True)) for values in grid]
    limit = size(point) + (0 if is_whole(point) else 500)
    rivals = sorted((rival for rival in rivals if size(rival) < limit), key=size)
    point = next(filter(is_whole, filter(fails, rivals)), point)
    trials = iter(range(MOST_TRIALS))
    while True:
        options = (option for option, _ in zip(_simpler(point, symbols), trials, strict=False))
        failing = filter(fails, options)
        better = next(filter(is_whole, failing) if is_whole(point) else failing, None)
        if better is None:
            return point
        point = better


def _simpler(point: Point, symbols: list[sp.Symbol]) -> Iterator[Point]:
    options = {x: _simpler_values(point[x], bool(x.is_integer)) for x in symbols}
    everywhere = {x: min(v, key=height, default=point[x]) for x, v in options.items()}
    if everywhere != point:
        yield everywhere
    for symbol in sorted(symbols, key=lambda x: -height(point[x])):
        yield from ({**point, symbol: value} for value in options[symbol])
    # Two values may be tied by an equality or a ratio, and move only together.
    for first, second in combinations(symbols, 2):
        for value in options[first][:4] if point[first] != 0 else ():
            gap, ratio = value - point[first], value / point[first]
            for other in (point[second] * ratio, point[second] + gap):
                pair = {**point, first: value, second: other}
                if size(pair) < size(point):
                    yield pair


def rounded(value: sp.Expr, digits: int) -> sp.Expr:
    if value.is_Rational:
        return value
    return sp.Rational(Fraction(str(approximate(value, digits + 20))).limit_denominator(10**digits))


def _simpler_values(value: sp.Expr, integer: bool) -> list[sp.Expr]:
    exact = rounded(value, 40)
    fraction = Fraction(exact.p, exact.q)
    found = [*_PLAINEST, -value]
    digits = (abs(exact.p).bit_length() - exact.q.bit_length()) * 30103 // 100000
    if abs(digits) > 30:
        # Only the order of magnitude is worth changing.
        shorter = {max(abs(digits) + 1 - n, 1) for n in (0, *(2**n for n in range(13)))}
        scale = sp.Integer(10) if digits > 0 else sp.Rational(1, 10)
        found += [sp.sign(exact) * scale**n for n in shorter]
        return _below(value, found, integer)
    for bound in (1, 2, 3, 4, 5, 8, *(2**n for n in range(4, min(exact.q.bit_length(), 140)))):
        found.append(sp.Rational(fraction.limit_denominator(bound)))
    for flip in (False, True) if fraction else ():
        whole = int(1 / fraction if flip else fraction)
        side = 1 if whole > 0 else -1
        shifts = range(min(abs(whole).bit_length(), 140))
        steps = [
            whole + side,
            *(side * 2**n for n in shifts),
            *(whole - side * 2**n for n in shifts),
        ]
        found += [sp.Rational(1, step) if flip else sp.Integer(step) for step in steps if step]
    return _below(value, found, integer)


def _below(value: sp.Expr, options: Iterable[sp.Expr], integer: bool) -> list[sp.Expr]:
    simpler = {x for x in options if height(x) < height(value) and (x.is_Integer or not integer)}
    return sorted(simpler, key=lambda x: (height(x), x))
