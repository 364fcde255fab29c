"""The inventory essay's claims in float64, from the model's description and no derived formula."""

import math
import operator
from functools import cache

import numpy as np
import sympy as sp

from symbolic.expressions.terms import Head

PARAMETERS = ("lambda", "L", "gamma", "K", "p", "h", "b", "ell", "phi")
TERMS = 60
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_COUNTS = np.arange(TERMS)
_FACTORIALS = np.array([math.lgamma(n + 1) for n in _COUNTS])


def _law(mean):
    return np.exp(-mean - _FACTORIALS) * mean**_COUNTS


class World:
    """One instance and one profit rate."""

    def __init__(self, parameters):
        self.values = dict(zip(PARAMETERS, parameters, strict=True))
        self.lam, self.L, self.gamma, _, self.p, self.h, self.b, self.ell, self.phi = parameters
        self.m = self.lam * self.L
        self.laws = np.array([_law(self.m * t) for t in (1, *((_NODES + 1) / 2))])
        self.call = cache(self._call)

    def _call(self, what, *levels):
        """A measure by its name, or a function of the claims files by its definition."""
        if isinstance(what, str):
            return getattr(self, what)(*levels)
        names = (symbol.name for symbol in what.parameters)
        return compiled(what.meaning)(self, self.values | dict(zip(names, levels, strict=True)))

    def psi_B(self, level, i):
        unmet = np.maximum(_COUNTS - max(level, 0), 0)
        waiting = [
            math.comb(k, i) * self.gamma**i * (1 - self.gamma) ** max(k - i, 0) for k in unmet
        ]
        # As in the thesis, the sum starts once the stock has run out.
        return float(self.laws[0] @ (waiting * (level <= _COUNTS)))

    def _rates(self, level):
        """The revenue and cost rates after each number of customers."""
        stock = np.maximum(level - _COUNTS, 0)
        backlog = max(-level, 0) + self.gamma * np.maximum(_COUNTS - max(level, 0), 0)
        sale = np.where(stock > 0, self.p, self.gamma * self.p - (1 - self.gamma) * self.ell)
        return self.lam * sale - self.phi, self.h * stock + self.b * backlog

    def R(self, level):
        return float(self.laws[0] @ self._rates(level)[0])

    def C(self, level):
        return float(self.laws[0] @ self._rates(level)[1])

    def lead_profit(self, level):
        return float(_WEIGHTS @ self.laws[1:] @ np.subtract(*self._rates(level))) * self.L / 2

    def lead_profit_diff(self, level):
        return self.call("lead_profit", level) - self.call("lead_profit", level - 1)

    def P(self, level):
        rate = float(np.subtract(*self._rates(level))[0])
        return rate / (self.lam if level > 0 else self.lam * self.gamma)

    def A(self, level):
        if level == 0:
            return 0.0
        if level > 0:
            return self.call("A", level - 1) + self.P(level)
        return self.call("A", level + 1) - self.P(level + 1)

    def delta(self, level):
        return float(self.laws[0] @ np.maximum(level - _COUNTS, 0))

    def delta_tilde(self, level):
        return float(self.laws[0] @ np.maximum(_COUNTS - max(level, 0), 0))


def _sign(left, right):
    return 0 if math.isclose(left, right, rel_tol=1e-9, abs_tol=1e-11) else left - right


_RELATIONS = {sp.Eq: "eq", sp.Ne: "ne", sp.Lt: "lt", sp.Le: "le", sp.Gt: "gt", sp.Ge: "ge"}
_OPERATIONS = {
    sp.Add: lambda *terms: sum(terms),
    sp.Mul: lambda *factors: math.prod(factors),
    sp.Pow: pow,
    sp.Max: max,
    sp.Min: min,
    sp.Abs: abs,
    sp.floor: lambda x: math.floor(x + 1e-9),
    sp.binomial: math.comb,
    sp.And: lambda *parts: all(parts),
    sp.Or: lambda *parts: any(parts),
    sp.Not: operator.not_,
    sp.Equivalent: operator.eq,
    sp.Implies: lambda premise, conclusion: conclusion or not premise,
}


_POISSON = {
    "PoissonMass": lambda n, mean: float(_law(mean)[n]) if 0 <= n < TERMS else 0.0,
    "PoissonCDF": lambda n, mean: float(_law(mean)[: max(n + 1, 0)].sum()),
    "PoissonTail": lambda n, mean: float(_law(mean)[max(n + 1, 0) :].sum()),
}


@cache
def compiled(term):
    """A function of a world and of the values of the symbols, by name."""
    head, data, parts = term.head, term.data, [compiled(part) for part in term.args]
    if head is Head.ATOM and term.free:
        return lambda world, point: point[data.name]
    if head is Head.ATOM:
        value = bool(data) if term.is_condition else int(data) if data.is_Integer else float(data)
        return lambda world, point: value
    if head is Head.QUANTITY:
        levels = ("I", "i") if data.name == "psi_B" else ("I",)
        return lambda world, point: world.call(data.name, *(point[name] for name in levels))
    if head is Head.AT:
        return lambda world, point: parts[0](world, point | {"I": parts[1](world, point)})
    if head is Head.CALL:
        return lambda world, point: world.call(data, *(part(world, point) for part in parts))
    if head is sp.Sum:
        return _sum(term.bound[0].name, *parts)
    if head is sp.Piecewise:
        pieces = list(zip(parts[::2], parts[1::2], strict=True))
        return lambda *at: next(value(*at) for value, where in pieces if where(*at))
    if head in _RELATIONS:
        compare = getattr(operator, _RELATIONS[head])
        return lambda *at: compare(_sign(*(part(*at) for part in parts)), 0)
    operation = _OPERATIONS.get(head) or _POISSON[head.__name__]
    return lambda *at: operation(*(part(*at) for part in parts))


def _sum(index, term, low, high):
    def value(world, point):
        first = low(world, point)
        last = min(high(world, point), first + TERMS)
        return sum(term(world, {**point, index: n}) for n in range(first, last + 1))

    return value
