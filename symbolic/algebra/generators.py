"""Rational functions whose generators stand for SymPy expressions.

This is what the rules for functions and for sums build on. ``field`` chooses among those rules.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.algebra.fraction import Frac, FractionRing, Poly, product

Substitution = Mapping[sp.Symbol, sp.Expr]
Oracle = Callable[[Boolean], bool]


@dataclass(frozen=True)
class Generator:
    """What a generator stands for.

    A power keeps its base in ``parts`` and its exponent in ``index``. A root sequence keeps its
    coefficients and its index there, and a standing sum its term.
    """

    expr: sp.Expr
    kind: str
    symbols: frozenset[sp.Symbol]
    parts: tuple[Frac, ...] = ()
    index: sp.Expr = sp.S.Zero


class GeneratorField(FractionRing, ABC):
    """Keeps the meaning of each generator.

    ``entails`` says whether a condition is known to hold; it unlocks rewritings that need a sign.
    With ``split_bases`` off, ``(a/b)**n`` stays one generator, which is less complete but keeps
    roots recognisable. With ``for_recurrences``, denominators are rationalised, and a product whose
    range is shifted is continued by its own recurrence.
    """

    def __init__(
        self,
        entails: Oracle | None = None,
        *,
        split_bases: bool = True,
        for_recurrences: bool = False,
        budget: int | None = None,
    ) -> None:
        super().__init__(rationalise=for_recurrences, budget=budget)
        self.split_bases = split_bases
        self.for_recurrences = for_recurrences
        self.meanings: list[Generator] = []
        self.known: dict[Hashable, Frac] = {}
        self.factorial_origins: dict[sp.Expr, int] = {}
        self.closed_sums: dict[Hashable, Frac] = {}
        self.standing: dict[Hashable, tuple[sp.Expr, sp.Expr, Frac]] = {}
        # Kernels that the owner has shown to decay, and names that a summation index must avoid.
        self.summable: set[Frac] = set()
        self.reserved: set[str] = set()
        self.oracle = entails
        self._converted: dict[sp.Expr, Frac] = {}
        self._images: dict[Hashable, Frac] = {}

    def entails(self, condition: Boolean) -> bool:
        if condition in (sp.true, sp.false):
            return bool(condition)
        return self.oracle is not None and self.oracle(condition)

    def atom(
        self,
        key: Hashable,
        expr: sp.Expr,
        kind: str = "opaque",
        parts: Sequence[Frac] = (),
        index: sp.Expr = sp.S.Zero,
        root_of: Sequence[Frac] = (),
    ) -> Frac:
        """The generator filed under ``key``, made on first use."""
        if key not in self.known:
            position = self.new_generator()
            symbols = frozenset(expr.free_symbols)
            self.meanings.append(Generator(expr, kind, symbols, tuple(parts), index))
            if root_of:
                self.relate(position, root_of)
            self.known[key] = self.generator(position)
        return self.known[key]

    def from_sympy(self, expr: sp.Expr | int) -> Frac:
        """Raises ZeroDivisionError if the expression is nowhere defined."""
        expr = sp.S(expr)
        if expr not in self._converted:
            self._converted[expr] = self._convert(expr)
        return self._converted[expr]

    @abstractmethod
    def _convert(self, expr: sp.Expr) -> Frac: ...

    @abstractmethod
    def _substituted(self, generator: Generator, substitution: Substitution) -> Frac: ...

    def position(self, symbol: sp.Symbol) -> int:
        """The index of a symbol's generator."""
        return self.from_sympy(symbol).generators()[0]

    def to_sympy(self, value: Frac) -> sp.Expr:
        """The expression, factored."""
        if not value:
            return sp.S.Zero
        constant, factors = value.factors()
        powers = [self.expand(factor.num) ** power for factor, power in factors]
        return sp.Mul(self.expand(constant.num) / self.expand(constant.den), *powers)

    def expand(self, poly: Poly) -> sp.Expr:
        """A polynomial as a sum of monomials."""
        return sp.Add(
            *(
                sp.Mul(
                    int(c), *(self.meanings[i].expr ** int(e) for i, e in enumerate(powers) if e)
                )
                for powers, c in poly.terms()
            )
        )

    def depending_on(self, value: Frac, symbols: set[sp.Symbol]) -> list[int]:
        """The generators of ``value`` that involve any of the symbols."""
        return [i for i in value.generators() if self.meanings[i].symbols & symbols]

    def substitute(self, value: Frac, substitution: Substitution) -> Frac:
        """Replace symbols, inside generators too. Raises ZeroDivisionError at a pole."""
        affected = self.depending_on(value, set(substitution))
        return value.compose({i: self._image(i, substitution) for i in affected})

    def _image(self, position: int, substitution: Substitution) -> Frac:
        key = (position, *substitution.items())
        if key not in self._images:
            self._images[key] = self._substituted(self.meanings[position], substitution)
        return self._images[key]

    def derivative(self, value: Frac, symbol: sp.Symbol) -> Frac:
        return sum(
            (
                value.partial(i) * self.from_sympy(self.meanings[i].expr.diff(symbol))
                for i in self.depending_on(value, {symbol})
            ),
            self.zero,
        )

    def split(self, value: Frac, symbol: sp.Symbol) -> dict[Frac, Frac]:
        """Write the value as a sum of kernels in the symbol, times coefficients free of it."""
        varying = self.depending_on(value, {symbol})
        if not varying:
            return {self.one: value} if value else {}
        below = self.one
        if any(value.den.degrees()[i] > 0 for i in varying):
            factors = self.polynomial(value.den).factors()[1]
            below = product((f**m for f, m in factors if self.depending_on(f, {symbol})), self)
        terms = {1 / below: value * below}
        for i in varying:
            variable = self.generator(i)
            terms = {
                kernel * variable**power: coefficient
                for kernel, rest in terms.items()
                for power, coefficient in enumerate(rest.coefficients(i))
                if coefficient
            }
        return terms
