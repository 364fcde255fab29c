"""Arithmetic on asymptotic expansions in a quantity X that grows without bound.

An expansion is a few terms, in falling order of growth, and a bound O(...) on the rest. The scale
``(k, r, j, m)`` of a term stands for ``X^(k X) exp(r X) X^j log(X)^m``, so that scales multiply by
adding and compare as words do. Scales and coefficients may hold parameters, and a coefficient may
be zero for some of their values.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cmp_to_key

import sympy as sp

from symbolic.expressions.substitution import Unsupported, power
from symbolic.prover.rules.branching import Branch

Scale = tuple[sp.Expr, ...]
Term = tuple[Scale, sp.Expr]


def scale(k: int = 0, r: int = 0, j: int = 0, m: int = 0) -> Scale:
    return tuple(map(sp.Integer, (k, r, j, m)))


ONE = scale()
# The logarithms of X^X, exp(X) and X.
LOGARITHMS = (scale(j=1, m=1), scale(j=1), scale(m=1))


class TooShort(Unsupported):
    """The terms that were kept do not settle the question. More of them might."""


@dataclass(frozen=True)
class Expansion:
    """``error`` is the scale that bounds the rest, or None if there is no rest."""

    terms: tuple[Term, ...] = ()
    error: Scale | None = None

    @property
    def size(self) -> Scale | None:
        """A scale that bounds the whole, or None if that is zero."""
        return self.terms[0][0] if self.terms else self.error


def constant(value: sp.Expr | int) -> Expansion:
    return Expansion(() if value == 0 else ((ONE, sp.S(value)),))


def _times(first: Scale, second: Scale) -> Scale:
    return tuple(a + b for a, b in zip(first, second, strict=True))


class Arithmetic:
    """Operations that keep at most ``length`` terms. Each operand must lie in their domain."""

    def __init__(self, branch: Branch, length: int) -> None:
        self.branch, self.length = branch, length

    def compare(self, first: Scale, second: Scale) -> int:
        for a, b in zip(first, second, strict=True):
            gap = a - b
            # The same sign, but bases are compared and not their logarithms.
            if side := self.branch.sign(sp.exp(gap) - 1 if gap.has(sp.log) else gap):
                return side
        return 0

    def collect(self, terms: Iterable[Term], errors: Iterable[Scale | None] = ()) -> Expansion:
        order = cmp_to_key(self.compare)
        error = max(filter(None, errors), key=order, default=None)
        groups: dict[Scale, list[sp.Expr]] = {}
        for size, coefficient in terms:
            groups.setdefault(size, []).append(coefficient)
        sizes = [size for size in groups if error is None or self.compare(size, error) > 0]
        sizes.sort(key=order)
        kept: list[Term] = []
        while sizes and len(kept) < self.length:
            size = sizes.pop()
            while sizes and self.compare(sizes[-1], size) == 0:
                groups[size] += groups[sizes.pop()]
            if (coefficient := self.branch.normal(sp.Add(*groups[size]))) != 0:
                kept.append((size, coefficient))
        return Expansion(tuple(kept), sizes[-1] if sizes else error)

    def add(self, *parts: Expansion) -> Expansion:
        return self.collect((t for part in parts for t in part.terms), (p.error for p in parts))

    def multiply(self, first: Expansion, second: Expansion) -> Expansion:
        terms = [(_times(s, t), a * b) for s, a in first.terms for t, b in second.terms]
        pairs = [(first.size, second.error), (first.error, second.size)]
        return self.collect(terms, (_times(s, t) for s, t in pairs if s and t))

    def trimmed(self, value: Expansion) -> Expansion:
        """The same, with a first coefficient that is not zero. Only zero has no terms."""
        for place, (_, coefficient) in enumerate(value.terms):
            if not self.branch.is_zero(coefficient):
                return Expansion(value.terms[place:], value.error)
        if value.error:
            raise TooShort
        return Expansion()

    def sign(self, value: Expansion) -> int:
        terms = self.trimmed(value).terms
        return self.branch.sign(terms[0][1]) if terms else 0

    def limit(self, value: Expansion) -> sp.Expr | None:
        """None if the value grows without bound."""
        for size, coefficient in value.terms:
            side = self.compare(size, ONE)
            if side <= 0:
                return coefficient if side == 0 else sp.S.Zero
            if not self.branch.is_zero(coefficient):
                return None
        if value.error and self.compare(value.error, ONE) >= 0:
            raise TooShort
        return sp.S.Zero

    def vanishing(self, value: Expansion) -> Expansion:
        """The part that tends to zero."""
        if value.error and self.compare(value.error, ONE) >= 0:
            raise TooShort
        return Expansion(tuple(t for t in value.terms if self.compare(t[0], ONE) < 0), value.error)

    def taylor(self, coefficients: Sequence[sp.Expr], small: Expansion) -> Expansion:
        """A convergent power series that starts so, by Horner's rule, in what tends to zero."""
        total = Expansion((), ONE)
        for coefficient in reversed(coefficients):
            total = self.add(constant(coefficient), self.multiply(total, small))
        return total

    def _factored(self, value: Expansion) -> tuple[Scale, sp.Expr, Expansion]:
        """The scale, the coefficient and u in ``coefficient * scale * (1 + u)``."""
        value = self.trimmed(value)
        if not value.terms:
            raise Unsupported("the case has no points")
        size, first = value.terms[0]
        inverse = Expansion(((tuple(-part for part in size), 1 / first),))
        return size, first, self.multiply(inverse, Expansion(value.terms[1:], value.error))

    def power(self, base: Expansion, exponent: sp.Expr) -> Expansion:
        exponent = self.branch.normal(exponent)
        if exponent.is_Integer and exponent >= 0:
            if exponent <= 1:
                return base if exponent else constant(1)
            half = self.power(base, exponent // 2)
            return self.multiply(self.multiply(half, half), self.power(base, exponent % 2))
        if not self.trimmed(base).terms:
            return constant(int(self.branch.is_zero(exponent)))
        size, first, small = self._factored(base)
        binomials = [sp.S.One]
        for n in range(1, self.length):
            binomials.append(binomials[-1] * (exponent - n + 1) / n)
        head = Expansion(((tuple(part * exponent for part in size), power(first, exponent)),))
        return self.multiply(head, self.taylor(binomials, small))

    def log(self, value: Expansion) -> Expansion:
        size, first, small = self._factored(value)
        if not self.branch.is_zero(size[3]):
            raise Unsupported("the logarithm of a logarithm has no scale")
        head = self.collect([*zip(LOGARITHMS, size, strict=False), (ONE, sp.log(first))])
        series = [sp.S.Zero, *(sp.Rational((-1) ** n, n + 1) for n in range(self.length))]
        return self.add(head, self.taylor(series, small))

    def exp(self, value: Expansion) -> Expansion:
        faster = [t for t in value.terms if self.compare(t[0], LOGARITHMS[0]) > 0]
        if self.sign(Expansion(tuple(faster))) < 0:
            return Expansion((), scale(k=-self.length))
        small = self.vanishing(value)
        parts = dict.fromkeys([*LOGARITHMS, ONE], sp.S.Zero)
        for size, coefficient in value.terms[: len(value.terms) - len(small.terms)]:
            known = next((one for one in parts if self.compare(size, one) == 0), None)
            if known:
                parts[known] = coefficient
            elif not self.branch.is_zero(coefficient):
                raise Unsupported("the exponential has no scale")
        k, r, j, first = parts.values()
        series = [1 / sp.factorial(n) for n in range(self.length)]
        head = Expansion((((k, r, j, sp.S.Zero), sp.exp(first)),))
        return self.multiply(head, self.taylor(series, small))

    def stirling(self, value: Expansion) -> Expansion:
        """The factorial of what tends to infinity."""
        return self.exp(
            self.add(
                self.multiply(self.add(value, constant(sp.S.Half)), self.log(value)),
                self.multiply(constant(-1), value),
                self.taylor(
                    [sp.log(2 * sp.pi) / 2, sp.Rational(1, 12), sp.S.Zero],
                    self.power(value, sp.S.NegativeOne),
                ),
            )
        )
