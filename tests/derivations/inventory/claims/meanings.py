"""The ledger's names in float64, from the model's description and none of its derived formulas."""

import math
import operator
from functools import cache

import numpy as np
import sympy as sp
from derivations.inventory.claims.proofs import notation
from sympy.core.function import AppliedUndef

TERMS = 60
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_COUNTS = np.arange(TERMS)
_FACTORIALS = np.array([math.lgamma(n + 1) for n in _COUNTS])


def _law(mean):
    return np.exp(-mean - _FACTORIALS) * mean**_COUNTS


class World:
    """One instance and one profit rate."""

    def __init__(self, parameters):
        self.values = dict(zip(notation.PARAMETERS, parameters, strict=True))
        self.lam, self.L, self.gamma, _, self.p, self.h, self.b, self.ell, self.phi = parameters
        self.m = self.lam * self.L
        self.laws = np.array([_law(self.m * t) for t in (1, *((_NODES + 1) / 2))])
        self.call = cache(self._call)

    def _call(self, name, *levels):
        if hasattr(self, name):
            return getattr(self, name)(*levels)
        head = notation._HEADS[name]
        variables = (symbol.name for symbol in notation.expression(head).args)
        point = {**self.values, **dict(zip(variables, levels, strict=True))}
        return compiled(notation.expression(notation._WRITTEN[head]))(self, point)

    def psi(self, n):
        return float(self.laws[0, n]) if 0 <= n < TERMS else 0.0

    def thinned_psi(self, n):
        return float(_law(self.gamma * self.m)[n]) if n >= 0 else 0.0

    def Psi(self, n):
        return sum(map(self.psi, range(n + 1)))

    def Psi_bar(self, n):
        return sum(map(self.psi, range(n + 1, TERMS)))

    def omega(self, k, i):
        return math.comb(k, i) * self.gamma**i * (1 - self.gamma) ** (k - i) if 0 <= i <= k else 0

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

    def lead(self, level):
        return float(_WEIGHTS @ self.laws[1:] @ np.subtract(*self._rates(level))) * self.L / 2

    def dlead(self, level):
        return self.call("lead", level) - self.call("lead", level - 1)

    def P(self, level):
        rate = float(np.subtract(*self._rates(level))[0])
        # Where P is undefined, a fact must hold whatever it is.
        return rate / (self.lam if level > 0 else self.lam * self.gamma or -1 / 7)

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
    sp.Equivalent: operator.eq,
    sp.Implies: lambda premise, conclusion: conclusion or not premise,
}


@cache
def compiled(expr):
    """A function of a world and of the values of the symbols, by name."""
    if expr.is_Symbol:
        return lambda world, point: point[expr.name]
    if not expr.args:
        value = bool(expr) if expr in (sp.true, sp.false) else expr
        value = int(expr) if expr.is_Integer else float(expr) if expr.is_Number else value
        return lambda world, point: value
    if isinstance(expr, sp.Sum):
        return _compiled_sum(expr)
    if isinstance(expr, sp.Piecewise):
        pieces = [(compiled(value), compiled(where)) for value, where in expr.args]
        return lambda *at: next(value(*at) for value, where in pieces if where(*at))
    parts = [compiled(argument) for argument in expr.args]
    if isinstance(expr, AppliedUndef):
        name = expr.func.__name__
        return lambda world, point: world.call(name, *(part(world, point) for part in parts))
    if isinstance(expr, sp.Rel):
        compare = getattr(operator, _RELATIONS[expr.func])
        return lambda *at: compare(_sign(*(part(*at) for part in parts)), 0)
    return lambda *at: _OPERATIONS[expr.func](*(part(*at) for part in parts))


def _compiled_sum(total):
    ((index, *ends),) = total.limits
    term, low, high = map(compiled, (total.function, *ends))

    def value(world, point):
        first = low(world, point)
        last = min(high(world, point), first + TERMS)
        return sum(term(world, {**point, index.name: n}) for n in range(first, last + 1))

    return value
