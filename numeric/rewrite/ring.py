"""An expression as a quotient of polynomials in its symbols, its gaps and their powers."""

from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx
from sympy.logic.boolalg import Boolean

from numeric.kernels.graph import UnsupportedError
from numeric.kernels.lowering import exponential_less_one
from numeric.rewrite.gaps import Vector, choose_gaps, linear_part

Polynomial = Any  # fmpq_mpoly

_MAX_TERMS = 1500
_MAX_WORK = 40_000
_MAX_DEGREE = 40
_MAX_VARIABLES = 80


class Budget:
    """Bounds the work on one expression by the terms handled, so that it ends alike everywhere."""

    def __init__(self) -> None:
        self._left = _MAX_WORK

    def spend(self, terms: int, weight: int = 1) -> None:
        self._left -= terms * weight
        if terms > _MAX_TERMS or self._left < 0:
            raise UnsupportedError("the expansion is too long")


class PowerRing:
    """The variables are, in order: ``plain`` symbols and opaque terms, the ``gaps``, one ratio for
    each of the ``bases``, and each base to the power of each gap.

    A base here is a factor of what the expression raises to a symbolic power: ``(a/b)**n`` has two.
    """

    def __init__(self, expr: sp.Expr, conditions: Iterable[Boolean], budget: Budget) -> None:
        self.budget = budget
        budget.spend(200)
        leaves = rational_leaves(expr)
        found = ((leaf, _base_factors(leaf)) for leaf in leaves)
        powers = {leaf: factors for leaf, factors in found if factors}
        self.bases = list(dict.fromkeys(base for each in powers.values() for base in each))
        frozen = set().union(*(base.free_symbols for base in self.bases))
        exponents = [power.exp for power in powers]
        self.gaps, self._solved = choose_gaps(exponents, conditions, expr.free_symbols, frozen)
        self._powers = {power: self._split(power, factors) for power, factors in powers.items()}
        inner = [*self.bases, *(rest for _, rest in self._powers.values()), *self._solved.values()]
        leaves = [
            *(x for x in leaves if x not in powers),
            *(x for e in inner for x in rational_leaves(e)),
        ]
        variables = [gap.variable for gap in self.gaps]
        self.plain = [x for x in dict.fromkeys(leaves) if x not in (*self._solved, *variables)]
        self.first_gap = len(self.plain)
        self.first_ratio = self.first_gap + len(self.gaps)
        self.size = self.first_ratio + len(self.bases) * (1 + len(self.gaps))
        if not 0 < self.size <= _MAX_VARIABLES:
            raise UnsupportedError("too many variables")
        self._context = fmpq_mpoly_ctx.get(("x", self.size))
        self.variables = self._context.gens()
        self.one = self._context.constant(1)
        self._known = {
            x: (self.variables[i], self.one) for i, x in enumerate((*self.plain, *variables))
        }

    def power_slots(self, gap: int) -> slice:
        start = self.first_ratio + len(self.bases) * (1 + gap)
        return slice(start, start + len(self.bases))

    @property
    def ratio_slots(self) -> slice:
        return self.power_slots(-1)

    def from_terms(self, terms: dict[Vector, fmpq]) -> Polynomial:
        return self._context.from_dict(terms)

    def monomial(self, slots: slice, exponents: Sequence[int]) -> Polynomial:
        result = self.one
        for variable, exponent in zip(self.variables[slots], exponents, strict=False):
            result = result * variable**exponent
        return result

    def _split(self, power: sp.Pow, factors: dict[sp.Expr, int]) -> tuple[list[Vector], sp.Expr]:
        """For each gap, the bases' exponents in the number raised to it; and what is left."""
        linear = linear_part(power.exp)
        in_gaps = sp.expand(linear.xreplace(self._solved))
        weights = [int(in_gaps.coeff(gap.variable)) for gap in self.gaps]
        left = in_gaps.xreplace({gap.variable: sp.S.Zero for gap in self.gaps})
        whole, rest = (left + sp.expand_mul(power.exp - linear)).as_coeff_Add()
        if not whole.is_Integer:
            whole, rest = sp.S.Zero, whole + rest
        vectors = [tuple(w * factors.get(base, 0) for base in self.bases) for w in weights]
        parts = [sp.Pow(power.base, e, evaluate=False) for e in (whole, rest) if e != 0]
        return vectors, sp.Mul(*parts, evaluate=False)

    def fraction(self, expr: sp.Expr) -> tuple[Polynomial, Polynomial]:
        """The numerator and denominator, in lowest terms."""
        if expr not in self._known:
            top, bottom = self._fraction(expr)
            if bottom.is_zero():
                raise UnsupportedError("division by zero")
            self.budget.spend(max(len(top), len(bottom)))
            common = top.gcd(bottom)
            self._known[expr] = top / common, bottom / common
        return self._known[expr]

    def _fraction(self, expr: sp.Expr) -> tuple[Polynomial, Polynomial]:
        if expr.is_Rational:
            return self.one * fmpq(expr.p, expr.q), self.one
        if expr in self._solved:
            return self.fraction(self._solved[expr])
        if expr in self._powers:
            vectors, rest = self._powers[expr]
            top, bottom = self.fraction(rest)
            for gap, vector in enumerate(vectors):
                top = top * self.monomial(self.power_slots(gap), [max(0, k) for k in vector])
                bottom = bottom * self.monomial(self.power_slots(gap), [max(0, -k) for k in vector])
            return top, bottom
        times = abs(int(expr.exp)) if expr.is_Pow else 1
        parts = [self.fraction(x) for x in ([expr.base] * times if expr.is_Pow else expr.args)]
        top, bottom = self.one * int(not expr.is_Add), self.one
        for other_top, other_bottom in parts:
            if expr.is_Add:
                common = bottom.gcd(other_bottom)
                other_bottom = other_bottom / common
                top = _times(top, other_bottom) + _times(other_top, bottom / common)
            else:
                top = _times(top, other_top)
            bottom = _times(bottom, other_bottom)
        return (bottom, top) if expr.is_Pow and expr.exp < 0 else (top, bottom)


def _times(first: Polynomial, second: Polynomial) -> Polynomial:
    degrees = zip(first.degrees(), second.degrees(), strict=True)
    if len(first) * len(second) > 30 * _MAX_TERMS or max(map(sum, degrees)) > _MAX_DEGREE:
        raise UnsupportedError("the expansion is too long")
    return first * second


def _is_rational_operation(expr: sp.Expr) -> bool:
    if expr.is_Pow:
        return bool(expr.exp.is_Integer and abs(expr.exp) <= _MAX_DEGREE)
    return bool(expr.is_Mul or (expr.is_Add and not exponential_less_one(expr)))


def rational_leaves(expr: sp.Expr) -> list[sp.Expr]:
    """What the expression is a rational function of."""
    seen, stack = {}, [expr]
    while stack:
        each = stack.pop()
        if each not in seen and not each.is_Rational:
            seen[each] = not _is_rational_operation(each)
            stack += [] if seen[each] else reversed(each.args)
    return [each for each, is_leaf in seen.items() if is_leaf]


def has_symbolic_power(expr: sp.Expr) -> bool:
    return any(_base_factors(leaf) for leaf in rational_leaves(expr))


def _base_factors(leaf: sp.Expr) -> dict[sp.Expr, int]:
    """The base's factors, all likely positive, if the leaf is a power worth expanding."""
    if not leaf.is_Pow or not linear_part(leaf.exp).free_symbols - leaf.base.free_symbols:
        return {}
    if any(power.exp.free_symbols for power in leaf.base.atoms(sp.Pow)):
        return {}
    number, rest = sp.together(leaf.base).as_coeff_Mul()
    pairs = [factor.as_base_exp() for factor in sp.Mul.make_args(rest)]
    pairs = [(base, k) if k.is_Integer else (base**k, 1) for base, k in pairs]
    if number < 0:
        odd = [i for i, (base, k) in enumerate(pairs) if base.is_Add and k % 2]
        if not odd:
            return {}
        number, pairs[odd[0]] = -number, (-pairs[odd[0]][0], pairs[odd[0]][1])
    pairs += [(sp.S(number.p), 1), (sp.S(number.q), -1)]
    return {base: int(k) for base, k in pairs if base != 1 and base != 0}
