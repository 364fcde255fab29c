"""The values of expressions with sums, by brute force. None stands for no value.

This shares no code with the prover. A series is added up far enough to see how it behaves, so
its terms must fall or fail to fall plainly: the tests choose ratios such as 1/2, 1 and 2.
"""

from functools import cache

import mpmath
import sympy as sp

mp = mpmath.mp.clone()
mp.dps = 50
TINY, FAR = mp.mpf(10) ** -35, 160


class TooSlow(Exception):
    """The series converges or diverges too slowly to be added up."""


def same(first, second):
    return abs(first - second) <= 1e-12 * (1 + abs(first))


@cache
def mass(n, mean):
    return mp.exp(-mean) * mean**n / mp.factorial(n) if n >= 0 else mp.zero


@cache
def tail(n, mean):
    return mp.one if n < 0 else mp.gammainc(n + 1, 0, mean, regularized=True) if mean else mp.zero


def _binomial(top, bottom):
    if not mp.isint(bottom):
        return None
    return mp.fprod((top - j) / (j + 1) for j in range(int(bottom))) if bottom >= 0 else mp.zero


def _power(base, exponent):
    if (base == 0 and exponent < 0) or (base < 0 and not mp.isint(exponent)):
        return None
    return base**exponent


def _thinned(i, n, keep, mean):
    if min(n, keep, mean) < 0:
        return None
    terms = (_binomial(i + j, i) * (1 - keep) ** j * mass(i + j + n, mean) for j in range(80))
    return keep**i * mp.fsum(terms) if i >= 0 else mp.zero


def _of_a_count(function):
    return lambda n, mean: function(n, mean) if mp.isint(n) and mean >= 0 else None


def _tidy(number):
    return mp.nint(number) if abs(number - mp.nint(number)) < TINY else number


FUNCTIONS = {
    "Add": lambda *parts: mp.fsum(parts),
    "Mul": lambda *parts: mp.fprod(parts),
    "Pow": _power,
    "Max": max,
    "Min": min,
    "Abs": abs,
    "exp": mp.exp,
    "floor": lambda x: mp.floor(_tidy(x)),
    "log": lambda x: mp.log(x) if x > 0 else None,
    "factorial": lambda n: mp.factorial(n) if n >= 0 else None,
    "binomial": cache(_binomial),
    "PoissonMass": _of_a_count(mass),
    "PoissonTail": _of_a_count(tail),
    "PoissonCDF": _of_a_count(lambda n, mean: 1 - tail(n, mean)),
    "ThinnedExcess": _thinned,
}


def value(expr, point):
    if expr.is_Symbol:
        return None if point[expr] is None else mp.mpf(point[expr])
    if expr.is_Atom:
        return mp.mpf(expr.p) / expr.q if expr.is_Rational else mp.e if expr is sp.E else None
    if isinstance(expr, sp.Piecewise):
        for part, condition in expr.args:
            if (holds := truth(condition, point)) is not False:
                return value(part, point) if holds else None
        return None
    if isinstance(expr, sp.Sum | sp.Product):
        return _total(expr, point)
    parts = [value(part, point) for part in expr.args]
    return None if any(part is None for part in parts) else FUNCTIONS[type(expr).__name__](*parts)


def terms_of(expr, point):
    """The terms of a sum or product, or the early ones of a series. None if one has no value."""
    ((index, low, high),) = expr.limits
    first = value(low, point)
    last = None if first is None else first + FAR if high is sp.oo else value(high, point)
    if last is None or not (mp.isint(first) and mp.isint(last)):
        return None
    terms = [value(expr.function, {**point, index: n}) for n in range(int(first), int(last) + 1)]
    return None if any(term is None for term in terms) else terms


def converges(terms):
    """By Cauchy's criterion, on two blocks of which the second is twice as far out."""
    blocks = terms[FAR // 4 : FAR // 2], terms[FAR // 2 :]
    early, late = (max(map(abs, block)) for block in blocks)
    if late < TINY or late < 0.7 * early and abs(mp.fsum(blocks[1])) < 0.7 * early:
        return True
    early, late = (abs(mp.fsum(block)) for block in blocks)
    if max(map(abs, blocks[1])) > 0.95 * max(map(abs, blocks[0])) or late > 0.9 * early > TINY:
        return False
    raise TooSlow


def _total(expr, point):
    if (terms := terms_of(expr, point)) is None:
        return None
    if expr.limits[0][2] is sp.oo:
        if not converges(terms):
            return None
        if max(map(abs, terms[-4:])) > 1e-16:
            raise TooSlow
    return mp.fsum(terms) if isinstance(expr, sp.Sum) else mp.fprod(terms)


def sign_of(number):
    return 0 if abs(number) < TINY else int(mp.sign(number))


def truth(condition, point):
    """A false part settles a conjunction, and a true one a disjunction."""
    if condition in (sp.true, sp.false):
        return bool(condition)
    if condition.is_Relational:
        left, right = (value(side, point) for side in condition.args)
        if left is None or right is None:
            return None
        return bool(condition.func(sign_of(left - right), 0))
    parts = [truth(part, point) for part in condition.args]
    if isinstance(condition, sp.Not):
        return None if parts[0] is None else not parts[0]
    decisive = isinstance(condition, sp.Or)
    return decisive if decisive in parts else None if None in parts else not decisive
