"""The search for a short way to write a rational function.

Candidates are built by factoring, by collecting terms, and by partial fractions. The one with the
fewest marks on the page wins. The search is bounded by a count, so its result never varies.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from symbolic.algebra import Field, Frac
from symbolic.algebra.fraction import product

Monomial = Mapping[int, int]

_TRIALS = 250
_LARGEST_SEARCHED = 40
_LARGEST_SPLIT = 60
_DEEPEST_SPLIT = 3


@dataclass(frozen=True)
class Notation:
    """What the search needs to know about the generators.

    ``is_negative`` tells the sign of a polynomial at a typical point. ``smallest`` picks, from
    monomials, the powers ``r**n`` that can be divided out of them all. ``length`` prices a
    monomial, and ``is_base`` tells whether a generator is the base of such a power.
    """

    field: Field
    is_negative: Callable[[Frac], bool]
    smallest: Callable[[list[Monomial]], Monomial]
    length: Callable[[Monomial], float]
    is_base: Callable[[int], bool]


@dataclass(frozen=True, eq=False)
class ShownTerm:
    """A constant times a monomial times powers of sums."""

    constant: Fraction
    monomial: Monomial
    factors: tuple[tuple[tuple[ShownTerm, ...], int], ...]
    notation: Notation

    @cached_property
    def is_fraction(self) -> bool:
        meanings = self.notation.field.meanings
        powers = [power for i, power in self.monomial.items() if meanings[i].kind != "power"]
        powers += [power for _, power in self.factors]
        return self.constant.denominator > 1 or min(powers, default=0) < 0

    @cached_property
    def cost(self) -> float:
        """About one for each letter or number, and more for a fraction inside a fraction."""
        cost = self.notation.length(self.monomial)
        cost += (abs(self.constant.numerator) != 1) + (self.constant.denominator != 1)
        for terms, power in self.factors:
            nested = self.is_fraction and any(term.is_fraction for term in terms)
            cost += 0.1 + 0.5 * (abs(power) != 1) + 2 * nested + _total(terms)
        return max(0.5, cost)


def _total(terms: Iterable[ShownTerm]) -> float:
    return sum(0.3 + term.cost for term in terms)


class ShapeSearch:
    def __init__(self, notation: Notation) -> None:
        self.notation, self.field = notation, notation.field
        self._terms: dict[Frac, ShownTerm] = {}
        self._sums: dict[Frac, tuple[ShownTerm, ...]] = {}
        self._trials = _TRIALS

    def shortest(self, value: Frac) -> ShownTerm:
        self._trials = _TRIALS
        whole = self.factored(value)
        parts = self._parts(value, _DEEPEST_SPLIT)
        if len(parts) == 1:
            return whole
        shared = self._shared_factor(parts)
        candidates = [whole, self._times_sum(self.field.one, parts)]
        if not shared.is_number:
            candidates.append(self._times_sum(shared, [part / shared for part in parts]))
        return min(candidates, key=lambda term: term.cost)

    def _times_sum(self, factor: Frac, parts: list[Frac]) -> ShownTerm:
        outer = self.factored(factor)
        sign = -1 if outer.constant < 0 else 1
        inner = tuple(self.factored(part * sign) for part in parts)
        factors = (*outer.factors, (inner, 1))
        return ShownTerm(abs(outer.constant), outer.monomial, factors, self.notation)

    def _shared_factor(self, parts: list[Frac]) -> Frac:
        num, den = parts[0].num, parts[0].den
        for part in parts[1:]:
            num, den = num.gcd(part.num), den.gcd(part.den)
        return self.field.fraction(num, den)

    def factored(self, value: Frac) -> ShownTerm:
        if value not in self._terms:
            self._trials -= 1
            self._terms[value] = self._factored(value)
        return self._terms[value]

    def _factored(self, value: Frac) -> ShownTerm:
        number, factors = value.factors()
        constant = Fraction(*(int(p.leading_coefficient()) for p in (number.num, number.den)))
        monomial: dict[int, int] = {}
        sums = []
        for factor, power in factors:
            monomials = [_sparse(powers) for powers in factor.num.monoms()]
            shift = monomials[0] if len(monomials) == 1 else self.notation.smallest(monomials)
            for index, exponent in shift.items():
                monomial[index] = monomial.get(index, 0) + exponent * power
            if len(monomials) > 1:
                sign = -1 if self.notation.is_negative(factor) else 1
                constant *= sign ** abs(power)
                sums.append((self._sum(factor * sign / self._monomial(shift)), power))
        return ShownTerm(
            constant, {i: e for i, e in monomial.items() if e}, tuple(sums), self.notation
        )

    def _monomial(self, monomial: Monomial) -> Frac:
        return product((self.field.generator(i) ** e for i, e in monomial.items()), self.field)

    def _sum(self, value: Frac) -> tuple[ShownTerm, ...]:
        """A polynomial, which may have negative powers, as a sum of collected terms."""
        if value not in self._sums:
            groupings = list(self._groupings(value))
            if len(value.num) > _LARGEST_SEARCHED or self._trials < 0:
                groupings = groupings[:1]
            candidates = [self._written_out(value)]
            for groups in groupings:
                candidates.append(tuple(t for g in groups for t in _spread(self.factored(g))))
                if self._trials < 0:
                    break
            self._sums[value] = min(candidates, key=_total)
        return self._sums[value]

    def _written_out(self, value: Frac) -> tuple[ShownTerm, ...]:
        ((below, scale),) = value.den.terms()
        return tuple(
            ShownTerm(
                Fraction(int(coefficient), int(scale)),
                _sparse([a - b for a, b in zip(powers, below, strict=True)]),
                (),
                self.notation,
            )
            for powers, coefficient in value.num.terms()
        )

    def _groupings(self, value: Frac) -> Iterator[list[Frac]]:
        """Ways to collect the numerator: by all that is not a symbol, or by one generator."""
        field = self.field
        used = field.polynomial(value.num).generators()
        special = [i for i in used if field.meanings[i].kind != "symbol"]
        degrees = value.num.degrees()
        singles = [[i] for i in sorted(used, key=lambda i: degrees[i]) if [i] != special]
        if special:
            # A power's base is not collected on its own: its powers belong in the exponent.
            singles = [[i] for (i,) in singles if not self.notation.is_base(i)]
            free = self._free_of_powers(value, special)
            if free and free != value:
                yield [free, value - free]
        for collected in ([special] if special else []) + singles:
            groups = [value.num]
            for index in collected:
                variable = field.context.gen(index)
                groups = [
                    coefficient * variable**power
                    for group in groups
                    for power, coefficient in enumerate(field.coefficients(group, index))
                    if not coefficient.is_zero()
                ]
            if len(groups) > 1 and (len(groups) < len(value.num) or len(value.den) > 1):
                yield [field.fraction(group, value.den) for group in groups]

    def _free_of_powers(self, value: Frac, special: list[int]) -> Frac:
        """The terms in which none of these generators is left after cancelling."""
        below = value.den.degrees() if len(value.den) == 1 else (0,) * len(value.den.degrees())
        terms = {p: c for p, c in value.num.terms() if all(p[i] == below[i] for i in special)}
        return self.field.fraction(self.field.context.from_dict(terms), value.den)

    def _parts(self, value: Frac, depth: int) -> list[Frac]:
        """The value as a sum of fractions, split for as long as that shortens it."""
        if not depth or value.size > _LARGEST_SPLIT or self._trials < 0 or value.den.is_constant():
            return [value]

        def cost(parts: list[Frac], invented: bool) -> float:
            # Terms that only cancel each other hide the sign and the size of the whole.
            terms = [self.factored(part) for part in parts]
            mixed = len({term.constant > 0 for term in terms}) > 1
            return _total(terms) * (1.5 if invented and mixed else 1)

        splits = [(parts, False) for parts in self._groupings(value)]
        splits += [([part, value - part], True) for part in self._fractions(value) if part != value]
        priced = [(cost(*split), split) for split in splits if self._trials > 0]
        if not priced:
            return [value]
        first, invented = min(priced, key=lambda item: item[0])[1]
        parts = [p for part in first for p in self._parts(part, depth - 1)]
        return parts if cost(parts, invented) < cost([value], False) else [value]

    def _fractions(self, value: Frac) -> Iterator[Frac]:
        """Leading partial fractions in each generator that add no new denominator."""
        field = self.field
        found = []
        for factor, power in field.polynomial(value.den).factors()[1]:
            for index in factor.generators():
                coefficients = factor.coefficients(index)
                if len(coefficients) == 2:
                    pole = {index: -coefficients[0] / coefficients[1]}
                    found.append((value * factor**power).compose(pole) / factor**power)
        for index in field.polynomial(value.den).generators():
            above, below = (field.coefficients(poly, index) for poly in (value.num, value.den))
            if len(above) >= len(below):
                growth = field.generator(index) ** (len(above) - len(below))
                found.append(field.fraction(above[-1], below[-1]) * growth)
        for part in dict.fromkeys(found):
            if (part * field.polynomial(value.den)).den.is_constant():
                yield part


def _sparse(powers: tuple[int, ...] | list[int]) -> Monomial:
    return {index: int(power) for index, power in enumerate(powers) if power}


def _spread(term: ShownTerm) -> tuple[ShownTerm, ...]:
    """The terms of a bare sum, which needs no brackets inside another sum."""
    if (
        term.monomial
        or abs(term.constant) != 1
        or len(term.factors) != 1
        or term.factors[0][1] != 1
    ):
        return (term,)
    return tuple(
        ShownTerm(inner.constant * term.constant, inner.monomial, inner.factors, inner.notation)
        for inner in term.factors[0][0]
    )
