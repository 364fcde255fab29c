"""Rational expressions as products of irreducible polynomials, whose signs can be told apart.

Unlike ``symbolic.algebra`` this knows symbols only: the prover names every other part itself,
because it must remember what it may assume about each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import flint
import sympy as sp

from symbolic.algebra.fraction import irreducible_factors
from symbolic.expressions.substitution import Unsupported
from symbolic.prover.rules.formula import ANY_SIGN, Signs, flipped, in_order, kind_of

Monomial = tuple[tuple[sp.Symbol, int], ...]
Ratio = tuple[flint.fmpz_mpoly, flint.fmpz_mpoly]
MOST_TERMS = 200_000


@dataclass(frozen=True)
class Polynomial:
    """Integer coefficients and their monomials."""

    terms: tuple[tuple[int, Monomial], ...]

    @cached_property
    def expr(self) -> sp.Expr:
        return sp.Add(*(sp.Mul(c, *(x**n for x, n in powers)) for c, powers in self.terms))

    @cached_property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(in_order({x for _, powers in self.terms for x, _ in powers}))

    @cached_property
    def is_integer(self) -> bool:
        return all(symbol.is_integer for symbol in self.symbols)

    @cached_property
    def evident_signs(self) -> Signs:
        """The signs left open by the coefficients and the kinds of the symbols alone."""
        total = frozenset({0})
        for coefficient, powers in self.terms:
            term = product_signs([(kind_of(x), n) for x, n in powers])
            term = term if coefficient > 0 else flipped(term)
            if {1, -1} <= total | term and len(self.terms) > 1:
                return ANY_SIGN
            total = frozenset(a or b for a in total for b in term)
        return total

    def degree(self, symbol: sp.Symbol) -> int:
        return max((dict(powers).get(symbol, 0) for _, powers in self.terms), default=0)

    def coefficient(self, symbol: sp.Symbol, power: int) -> "Polynomial":
        return Polynomial(
            tuple(
                (c, tuple(pair for pair in powers if pair[0] != symbol))
                for c, powers in self.terms
                if dict(powers).get(symbol, 0) == power
            )
        )

    def root(self, symbol: sp.Symbol) -> sp.Expr:
        """The value of the symbol at which a polynomial of degree one in it vanishes."""
        return -self.coefficient(symbol, 0).expr / self.coefficient(symbol, 1).expr


@dataclass(frozen=True)
class Factored:
    """A constant times powers of distinct irreducible polynomials. Denominators have powers < 0."""

    constant: sp.Rational
    factors: tuple[tuple[Polynomial, int], ...] = ()

    @property
    def expr(self) -> sp.Expr:
        return sp.Mul(self.constant, *(factor.expr**power for factor, power in self.factors))

    def signs(self, of_factors: Sequence[Signs]) -> Signs:
        """The signs that the whole can have, given those of its factors."""
        powers = [power for _, power in self.factors]
        constant = frozenset({int(sp.sign(self.constant))})
        return product_signs([(constant, 1), *zip(of_factors, powers, strict=True)])

    def core(self) -> tuple[int, tuple[tuple[Polynomial, int], ...]]:
        """A sign, and the factors that remain once those of evident strict sign are set aside."""
        side, rest = int(sp.sign(self.constant)), []
        for factor, power in self.factors:
            if len(factor.evident_signs) == 1 and 0 not in factor.evident_signs:
                side *= min(factor.evident_signs) ** abs(power)
            else:
                rest.append((factor, power))
        return side, tuple(rest)


def product_signs(factors: Sequence[tuple[Signs, int]]) -> Signs:
    """The signs of a product of powers, where it is defined."""
    total = frozenset({1})
    for signs, power in factors:
        total = frozenset(a * b ** abs(power) for a in total for b in signs if b or power > 0)
    return total


class Ring:
    """Polynomials in a fixed list of symbols."""

    def __init__(self, symbols: Sequence[sp.Symbol]) -> None:
        self.symbols = tuple(symbols)
        self.context = flint.fmpz_mpoly_ctx.get(("x", max(len(symbols), 1)), "lex")
        self.generators = dict(zip(self.symbols, self.context.gens(), strict=False))
        self.one = self.context.constant(1)
        self._known: dict[sp.Expr, Ratio] = {}

    def ratio(self, expr: sp.Expr) -> Ratio:
        """Numerator and denominator, without a common factor."""
        if expr not in self._known:
            self._known[expr] = self._ratio(expr)
        return self._known[expr]

    def _ratio(self, expr: sp.Expr) -> Ratio:
        if expr.is_Symbol:
            return self.generators[expr], self.one
        if expr.is_Rational:
            return self.one * expr.p, self.one * expr.q
        if expr.is_Pow and expr.exp.is_Integer:
            top, bottom = self.ratio(expr.base)[:: 1 if expr.exp > 0 else -1]
            if bottom.is_zero():
                raise ZeroDivisionError
            power = abs(int(expr.exp))
            _check_power(top, power)
            _check_power(bottom, power)
            return top**power, bottom**power
        if not (expr.is_Add or expr.is_Mul):
            raise Unsupported(f"{type(expr).__name__} is not a rational operation")
        top, bottom = self.ratio(expr.args[0])
        for part in expr.args[1:]:
            above, below = self.ratio(part)
            if max(len(top), len(bottom)) * max(len(above), len(below)) > 100 * MOST_TERMS:
                raise Unsupported("the claim is too large to multiply out")
            if expr.is_Mul:
                top, bottom = top * above, bottom * below
            else:
                shared = bottom.gcd(below)
                top = top * (below / shared) + above * (bottom / shared)
                bottom = bottom * (below / shared)
        shared = top.gcd(bottom)
        return top / shared, bottom / shared

    def polynomial(self, element: flint.fmpz_mpoly) -> Polynomial:
        return Polynomial(
            tuple(
                (
                    int(c),
                    tuple((x, int(n)) for x, n in zip(self.symbols, powers, strict=False) if n),
                )
                for powers, c in element.terms()
            )
        )


def _check_power(element: flint.fmpz_mpoly, power: int) -> None:
    if len(element) > 1 and power > 1:
        by_degree = sp.prod(int(degree) * power + 1 for degree in element.degrees())
        by_terms = sp.binomial(len(element) + power - 1, min(power, len(element) - 1))
        if min(by_degree, by_terms) > MOST_TERMS or power > 2000:
            raise Unsupported("the claim is too large to multiply out")


@lru_cache(maxsize=1 << 12)
def factor(expr: sp.Expr) -> Factored | None:
    """The factors of a rational expression in symbols. None if a denominator is always zero."""
    ring = Ring(in_order(expr.free_symbols))
    constant, powers = sp.S.One, dict[Polynomial, int]()
    for part in sp.Mul.make_args(expr):
        base, exponent = part.args if part.is_Pow and part.exp.is_Integer else (part, 1)
        try:
            top, bottom = ring.ratio(base)
        except ZeroDivisionError:
            return None
        for element, power in [(top, int(exponent)), (bottom, -int(exponent))]:
            if element.is_zero() and power < 0:
                return None
            content, pieces = irreducible_factors(element)
            constant *= sp.Integer(int(content)) ** power
            for piece, times in pieces:
                key = ring.polynomial(piece)
                powers[key] = powers.get(key, 0) + int(times) * power
    if constant == 0:
        return Factored(constant)
    factors = [(piece, power) for piece, power in powers.items() if power]
    return Factored(constant, tuple(sorted(factors, key=lambda pair: len(pair[0].terms))))
