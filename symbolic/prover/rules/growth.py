"""Upper bounds on the size of a term as its index grows.

Only the indices at which the term has a value count, and all other symbols are fixed.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from sympy.core.relational import Relational

from symbolic.expressions.collecting import linear, polynomial
from symbolic.expressions.substitution import applied, piecewise, power, rebuilt, substitute
from symbolic.poisson.distribution import PoissonCDF, PoissonFunction, PoissonTail
from symbolic.prover.rules.formula import NONNEGATIVE, NONZERO, POSITIVE, Formula, all_of, sign


class Growth(NamedTuple):
    """``k!**order * base**k * k**degree``, with ``base >= 0``.

    An infinite degree stands for ``k!**order * (base + epsilon)**k`` with any ``epsilon > 0``.
    """

    order: sp.Expr = sp.S.Zero
    base: sp.Expr = sp.S.One
    degree: sp.Expr = sp.S.Zero

    def times(self, other: "Growth") -> "Growth":
        degrees = (self.degree, other.degree)
        degree = sp.oo if sp.oo in degrees else sp.Add(*degrees)
        return Growth(self.order + other.order, self.base * other.base, degree)


# From some index on, the size is at most a constant times the largest of these. With none, it is 0.
Bound = tuple[Growth, ...]
BOUNDED: Bound = (Growth(),)
MOST_GROWTHS = 64


class NoBound(Exception):
    """No rule bounds the growth of a part."""


@lru_cache(maxsize=1 << 12)
def eventual(expr: sp.Basic, k: sp.Symbol) -> sp.Basic:
    """The expression with each choice made that is the same at all large ``k``."""
    if not expr.args or not expr.has(k) or isinstance(expr, sp.Sum | sp.Product):
        return expr
    if isinstance(expr, sp.Piecewise):
        pairs = ((value, eventual(condition, k)) for value, condition in expr.args)
        return piecewise((eventual(value, k), met) for value, met in pairs if met is not sp.false)
    parts = [eventual(part, k) for part in expr.args]
    if isinstance(expr, Relational) and (side := _trend(parts[0] - parts[1], k)):
        return expr.func(side, 0)
    if isinstance(expr, sp.Abs) and (side := _trend(parts[0], k)):
        return side * parts[0]
    if isinstance(expr, sp.Max | sp.Min):
        beaten = -1 if isinstance(expr, sp.Max) else 1
        kept = [one for one in parts if all(_trend(one - other, k) != beaten for other in parts)]
        return applied(expr.func, kept)
    if isinstance(expr, PoissonFunction) and _trend(parts[0], k) < 0:
        return expr.below_zero
    if isinstance(expr, PoissonCDF):
        return 1 - PoissonTail(*parts)
    return rebuilt(expr, parts)


def _trend(expr: sp.Expr, k: sp.Symbol) -> int:
    """1 or -1 if the expression is plainly a polynomial that grows without bound, and else 0."""
    found = polynomial(expr, k)
    if not found or max(found) == 0:
        return 0
    return 1 if found[max(found)].is_positive else -1 if found[max(found)].is_negative else 0


def _union(bounds: Iterable[Iterable[Growth]]) -> Bound:
    highest: dict[tuple[sp.Expr, ...], Growth] = {}
    for growth in (growth for bound in bounds for growth in bound):
        key = (growth.order, growth.base, growth.degree.as_coeff_Add()[1])
        if (
            key not in highest
            or growth.degree.as_coeff_Add()[0] > (highest[key].degree.as_coeff_Add()[0])
        ):
            highest[key] = growth
    if len(highest) > MOST_GROWTHS:
        raise NoBound
    return tuple(highest.values())


class Bounder:
    """``shows`` tells whether the facts at hand imply a formula at every index of the range."""

    def __init__(self, k: sp.Symbol, shows: Callable[[Formula], bool]) -> None:
        self.k, self.shows = k, shows
        self._known: dict[tuple[sp.Expr, sp.Expr], Bound] = {}

    def bound(self, expr: sp.Expr, p: sp.Expr = sp.S.One) -> Bound:
        """A bound on ``abs(expr)**p``. Raises NoBound if none is known."""
        if (expr, p) not in self._known:
            self._known[expr, p] = self._bound(expr, p)
        return self._known[expr, p]

    def _bound(self, expr: sp.Expr, p: sp.Expr) -> Bound:
        if not expr.has(self.k):
            return () if expr is sp.nan or (expr == 0 and p.is_positive) else BOUNDED
        if expr == self.k:
            return (Growth(degree=p),)
        if isinstance(expr, sp.Piecewise):
            return _union(self.bound(value, p) for value, _ in expr.args)
        if isinstance(expr, sp.Abs | sp.Max | sp.Min) or (expr.is_Add and p.is_positive):
            return _union(self.bound(part, p) for part in expr.args)
        if expr.is_Add:
            return self._divisor(expr, p)
        if expr.is_Mul:
            return self._product((part, p) for part in expr.args)
        if expr.is_Pow and not expr.exp.has(self.k):
            return self.bound(expr.base, p * expr.exp)
        if (expr.is_Pow or isinstance(expr, sp.exp)) and not expr.base.has(self.k):
            # A floor moves the exponent by a bounded amount.
            parts = (part.as_coeff_Mul() for part in sp.Add.make_args(expr.exp))
            smooth = sp.Add(*(c * (x.args[0] if x.func is sp.floor else x) for c, x in parts))
            return (Growth(base=power(applied(sp.Abs, [expr.base]), p * self._line(smooth)[0])),)
        if isinstance(expr, sp.factorial) and (line := self._line(expr.args[0]))[0].is_positive:
            slope, offset = line  # Stirling's formula
            return (Growth(slope * p, slope ** (slope * p), (offset + (1 - slope) / 2) * p),)
        if isinstance(expr, sp.Product):
            return self._running_product(expr, p)
        if not p.is_positive:
            raise NoBound
        return self._from_above(expr, p)

    def _from_above(self, expr: sp.Expr, p: sp.Expr) -> Bound:
        """The parts that have no bound from below, so that ``p`` must be positive."""
        if isinstance(expr, sp.floor):
            return _union([BOUNDED, self.bound(expr.args[0], p)])
        if isinstance(expr, sp.sin | sp.cos | sp.atan | sp.erf):
            return BOUNDED
        if isinstance(expr, sp.log) and polynomial(expr.args[0], self.k):
            return (Growth(degree=p / 100),)
        if isinstance(expr, PoissonFunction):
            line, mean = linear(expr.args[0], self.k), expr.args[1]
            if (
                isinstance(expr, PoissonCDF)
                or mean.has(self.k)
                or not line
                or not line[0].is_positive
            ):
                return BOUNDED
            # The mass and the tail at n are at most mean**n/n! times a constant.
            return (Growth(-line[0] * p, power(mean / line[0], line[0] * p), sp.oo),)
        if isinstance(expr, sp.binomial):
            return self._binomial(expr.args[0], expr.args[1], p)
        if isinstance(expr, sp.Sum):
            # Each growth is monotone in the end, so the largest term is an early one or the last.
            term, inner = self._running(expr)
            largest = _union([BOUNDED, inner.bound(term, p)])
            return tuple(growth.times(Growth(degree=p)) for growth in largest)
        raise NoBound

    def _line(self, expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        if (line := linear(expr, self.k)) is None:
            raise NoBound
        return line

    def _product(self, factors: Iterable[tuple[sp.Expr, sp.Expr]]) -> Bound:
        total = BOUNDED
        for factor, p in factors:
            total = _union([one.times(other) for one in total] for other in self.bound(factor, p))
        return total

    def _divisor(self, expr: sp.Add, p: sp.Expr) -> Bound:
        """A sum to a power that may be negative, where cancellation would make it large."""
        if found := polynomial(expr, self.k):
            if self.shows(sign(found[max(found)], NONZERO)):
                return (Growth(degree=max(found) * p),)
            return _union([BOUNDED, [Growth(degree=n * p) for n in found]])
        for part in expr.args if p.is_negative else ():
            leads = all_of([sign(part, POSITIVE), sign(expr - part, NONNEGATIVE)])
            if part.has(self.k) and self.shows(leads):
                return self.bound(part, p)
        raise NoBound

    def _binomial(self, top: sp.Expr, bottom: sp.Expr, p: sp.Expr) -> Bound:
        above, below = self._line(top)[0], self._line(bottom)[0]
        if above.is_positive and below in (0, above):
            return (Growth(degree=p * (bottom if below == 0 else self._line(top - bottom)[1])),)
        if above == 0 and below.is_positive and bottom.is_integer:
            return (Growth(degree=-p * (top + 1)),)
        if below.is_positive and (above - below).is_positive:
            factorials = (sp.factorial(part) for part in (top, bottom, top - bottom))
            return self._product(zip(factorials, (p, -p, -p), strict=True))
        raise NoBound

    def _running(self, expr: sp.Sum | sp.Product) -> tuple[sp.Expr, "Bounder"]:
        """The late terms of a sum or product that gains one term with each step of the index."""
        j, low, high = expr.limits[-1]
        if len(expr.limits) > 1 or sp.Tuple(expr.function, low).has(self.k):
            raise NoBound
        if self._line(high)[0] != 1:
            raise NoBound
        own = sp.Symbol(f"{self.k.name}'", integer=True)
        return substitute(eventual(expr.function, j), {j: own}), Bounder(own, self.shows)

    def _running_product(self, expr: sp.Product, p: sp.Expr) -> Bound:
        """A product of factors that behave like ``c*j**d`` grows like ``k!**d * abs(c)**k``."""
        term, inner = self._running(expr)
        order, base = sp.S.Zero, sp.S.One
        for factor in sp.Mul.make_args(term):
            is_power = factor.is_Pow and factor.exp.is_Integer
            part, times = (factor.base, p * factor.exp) if is_power else (factor, p)
            if not (found := polynomial(part, inner.k)):
                raise NoBound
            degree = max(found)
            if degree and not (times.is_positive or self.shows(sign(found[degree], NONZERO))):
                raise NoBound
            order += degree * times
            base *= power(applied(sp.Abs, [found[degree]]), times)
        return (Growth(order, base, sp.oo),)
