"""Rational functions over the integers, in generators that are added as they are met."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from math import prod
from typing import TypeAlias

import flint

from symbolic.errors import NoClosedFormError

Poly: TypeAlias = flint.fmpz_mpoly

_GENERATORS_PER_BLOCK = 8
# flint cannot be interrupted, so size stands in for time. It also keeps outcomes repeatable.
_MOST_TERMS = 60_000
_MOST_PRODUCT_TERMS = 40_000_000
_MOST_DEGREE = 100_000
# Clearing a denominator multiplies it by all its conjugates.
_MOST_RATIONALISED = 1_500


class TooLargeError(NoClosedFormError):
    """An exact computation grew past what can be finished or read."""

    def __init__(self) -> None:
        super().__init__("the formulas grow too large to be of use")


class FractionRing:
    """Owns the generators, and the polynomial relations that algebraic ones obey.

    With ``rationalise``, algebraic generators are cleared from denominators. That makes the form
    of a fraction unique, but may add a factor that vanishes where the value is finite.
    """

    def __init__(self, *, rationalise: bool = False, budget: int | None = None) -> None:
        self.rationalise = rationalise
        self.budget = budget
        self.size = 0
        self.context = flint.fmpz_mpoly_ctx.get(("x", _GENERATORS_PER_BLOCK), "lex")
        self.relations: dict[int, list[Poly]] = {}
        self.zero = self.number(0)
        self.one = self.number(1)

    def number(self, numerator: int, denominator: int = 1) -> Frac:
        """A constant, from a reduced pair with a positive denominator."""
        return Frac(self, self.context.constant(numerator), self.context.constant(denominator))

    def new_generator(self) -> int:
        if self.size == self.context.nvars():
            self.context = flint.fmpz_mpoly_ctx.get(("x", self.size + _GENERATORS_PER_BLOCK), "lex")
        self.size += 1
        return self.size - 1

    def generator(self, index: int) -> Frac:
        return self.polynomial(self.context.gen(index))

    def polynomial(self, poly: Poly) -> Frac:
        return Frac(self, self.lift(poly), self.context.constant(1))

    def relate(self, index: int, lower_coefficients: Iterable[Frac]) -> None:
        """Declare a generator a root of the monic polynomial with these lower coefficients."""
        self.relations[index] = self.clear_denominators([*lower_coefficients, self.one])

    @contextmanager
    def formally(self) -> Iterator[None]:
        """Treat algebraic generators as free, for rearranging without reducing."""
        relations, self.relations = self.relations, {}
        try:
            yield
        finally:
            self.relations = relations | self.relations

    def clear_denominators(self, values: list[Frac]) -> list[Poly]:
        """The values times their least common denominator."""
        common = self.context.constant(1)
        for value in values:
            common *= value.den / value.den.gcd(common)
        return [value.num * (common / value.den) for value in values]

    def lift(self, poly: Poly) -> Poly:
        return poly if poly.context() is self.context else poly.project_to_context(self.context)

    def multiply(self, left: Poly, right: Poly) -> Poly:
        work = len(left) * len(right)
        if work > _MOST_PRODUCT_TERMS:
            raise TooLargeError
        product = left * right
        if self.budget is not None:
            self.budget -= len(product) + work // 50
            if self.budget < 0 or len(product) > _MOST_TERMS:
                raise TooLargeError
        return product

    def power(self, poly: Poly, exponent: int) -> Poly:
        if exponent * max(1, poly.total_degree()) > _MOST_DEGREE and not poly.is_one():
            raise TooLargeError
        if len(poly) <= 1 or exponent <= 1:
            return poly**exponent
        half = self.power(poly, exponent // 2)
        square = self.multiply(half, half)
        return self.multiply(square, poly) if exponent % 2 else square

    def coefficients(self, poly: Poly, index: int) -> list[Poly]:
        """The coefficients of one generator's powers, the constant first."""
        variable, rest, found = self.context.gen(index), self.lift(poly), []
        while not rest.is_zero():
            rest, coefficient = divmod(rest, variable)
            found.append(coefficient)
        return found

    def fraction(self, num: Poly, den: Poly) -> Frac:
        """``num / den`` in lowest terms, reduced by the relations."""
        num, den = self.lift(num), self.lift(den)
        for index in reversed(self.relations):
            num, num_scale = self._remainder(num, index)
            den, den_scale = self._remainder(den, index)
            num, den = self.multiply(num, den_scale), self.multiply(den, num_scale)
        if den.is_zero():
            raise ZeroDivisionError("division by an expression that is identically zero")
        common = num.gcd(den)
        if den.leading_coefficient() < 0:
            common = -common
        return Frac(self, num / common, den / common)

    def _remainder(self, poly: Poly, index: int) -> tuple[Poly, Poly]:
        """A pair (r, s) with poly = r / s and r of low degree in the generator."""
        *lower, leading = map(self.lift, self.relations[index])
        scale = self.context.constant(1)
        if poly.degrees()[index] < len(lower):
            return poly, scale
        variable = self.context.gen(index)
        tail = sum(coefficient * variable**power for power, coefficient in enumerate(lower))
        while poly.degrees()[index] >= len(lower):
            high, low = divmod(poly, variable ** len(lower))
            poly = self.multiply(low, leading) - self.multiply(high, tail)
            scale *= leading
        return poly, scale

    def is_algebraic(self, *polys: Poly) -> bool:
        return bool(self.relations) and any(
            degrees[index] > 0
            for degrees in (self.lift(poly).degrees() for poly in polys)
            for index in self.relations
        )

    def reciprocal(self, poly: Poly) -> Frac:
        """``1 / poly``, free of algebraic generators in its denominator if the ring asks so."""
        one = self.context.constant(1)
        if not (self.rationalise and self.is_algebraic(poly)):
            return self.fraction(one, poly)
        conjugates = prod(len(relation) - 1 for relation in self.relations.values())
        if conjugates > 3 and conjugates * len(poly) > _MOST_RATIONALISED:
            return self.fraction(one, poly)
        return self._rational_inverse(poly)

    def _rational_inverse(self, poly: Poly) -> Frac:
        if not self.is_algebraic(poly):
            return self.fraction(self.context.constant(1), poly)
        return self._inverse_modulo(poly, max(i for i in self.relations if poly.degrees()[i] > 0))

    def _inverse_modulo(self, poly: Poly, index: int) -> Frac:
        """Euclid's algorithm against the generator's relation."""
        variable = self.generator(index)
        old = [self.polynomial(c) for c in self.relations[index]]
        new = [self.polynomial(c) for c in self.coefficients(poly, index)]
        old_factor, new_factor = self.zero, self.one
        while len(new) > 1:
            inverse_leading = self.polynomial(new[-1].den) * self._rational_inverse(new[-1].num)
            while len(old) >= len(new):
                shift, ratio = len(old) - len(new), old[-1] * inverse_leading
                old = old[:shift] + [
                    a - ratio * b for a, b in zip(old[shift:-1], new, strict=False)
                ]
                old_factor -= ratio * variable**shift * new_factor
                while old and not old[-1]:
                    old.pop()
            old, new, old_factor, new_factor = new, old, new_factor, old_factor
        if not new:
            raise ZeroDivisionError("division by a zero divisor")
        return new_factor * self.polynomial(new[0].den) * self._rational_inverse(new[0].num)


class Frac:
    """An immutable fraction in the generators of a :class:`FractionRing`. It is false when zero."""

    __slots__ = ("_den", "_hash", "_num", "ring")

    def __init__(self, ring: FractionRing, num: Poly, den: Poly) -> None:
        self.ring, self._num, self._den = ring, num, den
        self._hash: int | None = None

    @property
    def num(self) -> Poly:
        self._num = self.ring.lift(self._num)
        return self._num

    @property
    def den(self) -> Poly:
        self._den = self.ring.lift(self._den)
        return self._den

    @property
    def size(self) -> int:
        return len(self._num) + len(self._den)

    @property
    def is_number(self) -> bool:
        return bool(self._num.is_constant() and self._den.is_constant())

    def generators(self) -> list[int]:
        """The indices of the generators that occur."""
        degrees = zip(self.num.degrees(), self.den.degrees(), strict=True)
        return [index for index, (above, below) in enumerate(degrees) if above > 0 or below > 0]

    def factors(self) -> tuple[Frac, list[tuple[Frac, int]]]:
        """A rational constant, and irreducible polynomials with signed multiplicities."""
        (above, upper), (below, lower) = (
            irreducible_factors(self.num),
            irreducible_factors(self.den),
        )
        found = [(self.ring.polynomial(poly), int(power)) for poly, power in upper]
        found += [(self.ring.polynomial(poly), -int(power)) for poly, power in lower]
        return self.ring.number(int(above), int(below)), found

    def coefficients(self, index: int) -> list[Frac]:
        """The coefficients of a generator that the denominator is free of."""
        return [self.ring.fraction(c, self.den) for c in self.ring.coefficients(self.num, index)]

    def partial(self, index: int) -> Frac:
        """The formal derivative in one generator."""
        times, num, den = self.ring.multiply, self.num, self.den
        slope = times(num.derivative(index), den) - times(num, den.derivative(index))
        return self.ring.fraction(slope, times(den, den))

    def compose(self, images: Mapping[int, Frac]) -> Frac:
        """Replace generators, all at once."""
        if not images:
            return self
        ring = self.ring
        above, below = self.num.degrees(), self.den.degrees()
        plan = [(i, image, int(max(above[i], below[i]))) for i, image in images.items()]

        def cleared(poly: Poly, depth: int) -> Poly:
            if depth == len(plan) or poly.is_zero():
                return poly
            index, image, degree = plan[depth]
            total = ring.context.constant(0)
            for power, coefficient in enumerate(ring.coefficients(poly, index)):
                if not coefficient.is_zero():
                    weight = ring.power(image.num, power) * ring.power(image.den, degree - power)
                    total += ring.multiply(cleared(coefficient, depth + 1), weight)
            return total

        num, den = cleared(self.num, 0), cleared(self.den, 0)
        if ring.is_algebraic(den):
            one = ring.context.constant(1)
            return ring.fraction(num, one) / ring.fraction(den, one)
        return ring.fraction(num, den)

    def _coerce(self, other: Frac | int) -> Frac:
        return other if isinstance(other, Frac) else self.ring.number(other)

    def __add__(self, other: Frac | int) -> Frac:
        other = self._coerce(other)
        if not self or not other:
            return self or other
        ring, times = self.ring, self.ring.multiply
        common = self.den.gcd(other.den)
        mine, theirs = self.den / common, other.den / common
        num = times(self.num, theirs) + times(other.num, mine)
        if ring.is_algebraic(self.den, other.den):
            return ring.fraction(num, times(self.den, theirs))
        if num.is_zero():
            return ring.zero
        shared = num.gcd(common)
        return Frac(ring, num / shared, times(self.den / shared, theirs))

    def __mul__(self, other: Frac | int) -> Frac:
        other = self._coerce(other)
        ring = self.ring
        if not self or not other:
            return ring.zero
        first, second = self.num.gcd(other.den), other.num.gcd(self.den)
        num = ring.multiply(self.num / first, other.num / second)
        den = ring.multiply(self.den / second, other.den / first)
        return ring.fraction(num, den) if ring.is_algebraic(num, den) else Frac(ring, num, den)

    def __pow__(self, exponent: int) -> Frac:
        ring = self.ring
        if exponent < 0:
            return (ring.polynomial(self.den) * ring.reciprocal(self.num)) ** -exponent
        num, den = ring.power(self.num, exponent), ring.power(self.den, exponent)
        return ring.fraction(num, den) if ring.is_algebraic(num, den) else Frac(ring, num, den)

    def __neg__(self) -> Frac:
        return Frac(self.ring, -self.num, self.den)

    def __sub__(self, other: Frac | int) -> Frac:
        return self + -self._coerce(other)

    def __rsub__(self, other: int) -> Frac:
        return -self + other

    def __truediv__(self, other: Frac | int) -> Frac:
        return self * self._coerce(other) ** -1

    def __rtruediv__(self, other: int) -> Frac:
        return self**-1 * other

    __radd__ = __add__
    __rmul__ = __mul__

    def __bool__(self) -> bool:
        return not self._num.is_zero()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Frac | int):
            return NotImplemented
        other = self._coerce(other)
        return bool(self.num == other.num and self.den == other.den)

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash(repr(self))
        return self._hash

    def __repr__(self) -> str:
        return f"({self._num})/({self._den})"


def irreducible_factors(poly: Poly) -> tuple[flint.fmpz, list[tuple[Poly, int]]]:
    """``poly.factor()``, which in python-flint 0.9 overflows on coefficients past 32 bits."""
    try:
        return poly.factor()
    except OverflowError:
        integers = poly.context()
        rationals = flint.fmpq_mpoly_ctx.get(integers.names(), integers.ordering())
        content, factors = rationals.from_dict(poly.to_dict()).factor()
        return content.p, [
            (integers.from_dict({powers: c.p for powers, c in factor.terms()}), multiplicity)
            for factor, multiplicity in factors
        ]


def product(values: Iterable[Frac], ring: FractionRing) -> Frac:
    return prod(values, start=ring.one)
