"""Expand a fraction in blocks, in one region where the order of all its nodes is known."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import comb, factorial

from flint import fmpq

from numeric.kernels.graph import UnsupportedError
from numeric.rewrite.blocks import Nodes, normalised
from numeric.rewrite.gaps import Vector
from numeric.rewrite.ring import Polynomial, Ring

MAX_ORDER = 16

# A monomial is keyed by the ring's exponents, the exponents of each 1 - q, and each gap's block.
Monomial = tuple[Vector, Vector, tuple[Nodes, ...]]
Terms = dict[Monomial, Fraction]


@dataclass
class Expansion:
    """``scale`` times the product of the ``factors``, each to its power."""

    scale: Fraction = Fraction(1)
    factors: list[tuple[Terms, int]] = field(default_factory=list)

    @property
    def mixed(self) -> list[Terms]:
        return [terms for terms, _ in self.factors if is_mixed(terms.values())]

    @property
    def blocks(self) -> list[tuple[int, Nodes]]:
        keys = (key for terms, _ in self.factors for key in terms)
        return list(
            dict.fromkeys((g, nodes) for k in keys for g, nodes in enumerate(k[2]) if nodes)
        )

    @property
    def has_pole(self) -> bool:
        """Whether it divides by zero where a ratio is 1."""
        return any(k < 0 and all(any(key[1]) for key in terms) for terms, k in self.factors)

    @property
    def is_negative(self) -> bool:
        """The sign where every variable is positive, if no factor is mixed."""
        flips = sum(power for terms, power in self.factors if min(terms.values()) < 0)
        return (self.scale < 0) != bool(flips % 2)

    @property
    def cost(self) -> int:
        """Roughly the number of operations."""
        series = sum(len(nodes) > 2 and len(set(nodes)) > 1 for _, nodes in self.blocks)
        return sum(3 * len(terms) for terms, _ in self.factors) + 40 * series


def is_mixed(coefficients: Iterable[Fraction]) -> bool:
    return len({coefficient > 0 for coefficient in coefficients}) > 1


def remapped(
    ring: Ring, polynomial: Polynomial, change: Callable[[list[int]], None]
) -> tuple[Polynomial, Vector]:
    """Change each term's exponents, then take out the power of each ratio that all share."""
    terms: dict[Vector, fmpq] = {}
    for exponents, coefficient in polynomial.terms():
        changed = list(map(int, exponents))
        change(changed)
        terms[tuple(changed)] = terms.get(tuple(changed), 0) + coefficient
    slots = range(ring.size)[ring.ratio_slots]
    shared = tuple(min(key[i] for key in terms) if i in slots else 0 for i in range(ring.size))
    lowered = {
        tuple(a - b for a, b in zip(key, shared, strict=True)): c for key, c in terms.items()
    }
    return ring.from_terms(lowered), shared


class Expander:
    """Collects the factors of a fraction whose power variables stand for ``q ** gap``."""

    def __init__(self, ring: Ring, rank: int, offsets: Sequence[int]) -> None:
        self._ring, self._rank, self._offsets = ring, rank, offsets
        self._expansion = Expansion()
        self._contents: dict[str, Polynomial] = {}
        self._exponents: Counter[str] = Counter()

    def finish(self) -> Expansion:
        for key, polynomial in self._contents.items():
            if self._exponents[key]:
                terms = self._signed({((),) * len(self._offsets): polynomial})
                self._expansion.factors.append((terms, self._exponents[key]))
        return self._expansion

    def include_monomial(self, exponents: Sequence[int], power: int) -> None:
        for variable, exponent in zip(self._ring.variables, exponents, strict=True):
            if exponent:
                self._include_content(variable, exponent * power)

    def include(self, polynomial: Polynomial, power: int) -> None:
        polynomial = self._shifted(polynomial, power)
        parts = {((),) * len(self._offsets): polynomial}
        if is_mixed(self._signed(parts).values()):
            parts = {(): polynomial}
            for gap in range(len(self._offsets)):
                nodes = self._nodes(polynomial, gap)
                parts = {
                    (*blocks, nodes[: k + 1]): coefficient
                    for blocks, part in parts.items()
                    for k, coefficient in enumerate(self._newton(part, gap, nodes))
                    if not coefficient.is_zero()
                }
        content = self._ring.one * 0
        for part in parts.values():
            content = content.gcd(part)
        self._include_content(content, power)
        terms = self._signed({blocks: part / content for blocks, part in parts.items()})
        self._expansion.factors.append((terms, power))

    def _include_content(self, content: Polynomial, power: int) -> None:
        scale, factors = content.factor()
        self._expansion.scale *= _fraction(scale) ** power
        for factor, multiplicity in factors:
            self._contents[str(factor)] = factor
            self._exponents[str(factor)] += int(multiplicity) * power

    def _shifted(self, polynomial: Polynomial, power: int) -> Polynomial:
        """In terms of each gap plus its offset."""
        ring = self._ring

        def change(exponents: list[int]) -> None:
            for gap, offset in enumerate(self._offsets):
                for j, k in enumerate(exponents[ring.power_slots(gap)]):
                    exponents[ring.first_ratio + j] -= k * offset

        images = list(ring.variables)
        for gap, offset in enumerate(self._offsets):
            images[ring.first_gap + gap] = images[ring.first_gap + gap] - offset
        polynomial, shared = remapped(ring, polynomial.compose(*images), change)
        self.include_monomial(shared, power)
        return polynomial

    def _nodes(self, polynomial: Polynomial, gap: int) -> Nodes:
        """Each node once more than the degree of the polynomial that multiplies its power."""
        degrees: dict[Vector, int] = {}
        for exponents in polynomial.monoms():
            vector = tuple(map(int, exponents[self._ring.power_slots(gap)][: self._rank]))
            degree = int(exponents[self._ring.first_gap + gap])
            degrees[vector] = max(degrees.get(vector, 0), degree)
        nodes = tuple(v for v in sorted(degrees, reverse=True) for _ in range(degrees[v] + 1))
        if len(nodes) > MAX_ORDER:
            raise UnsupportedError("too many nodes")
        return nodes

    def _newton(self, polynomial: Polynomial, gap: int, nodes: Nodes) -> list[Polynomial]:
        """Apply ``shift - node`` for each node in turn, reading off the value at gap 0."""
        ring, values = self._ring, []
        for position in range(len(nodes)):
            images = list(ring.variables)
            images[ring.first_gap + gap] = ring.one * position
            images[ring.power_slots(gap)] = [q**position for q in ring.variables[ring.ratio_slots]]
            values.append(polynomial.compose(*images))
        coefficients = []
        for vector in nodes:
            coefficients.append(values[0])
            value = ring.monomial(ring.ratio_slots, vector)
            values = [
                later - value * earlier for earlier, later in zip(values, values[1:], strict=False)
            ]
        return coefficients

    def _signed(self, parts: dict[tuple[Nodes, ...], Polynomial]) -> Terms:
        """Write a coefficient in ``q`` and ``1 - q`` wherever it has both signs in ``q`` alone."""
        first, slots = self._ring.first_ratio, slice(self._ring.first_ratio, None)
        terms: Terms = {}
        for blocks, polynomial in parts.items():
            groups: dict[Vector, dict[tuple[Vector, Vector], Fraction]] = {}
            for exponents, coefficient in polynomial.terms():
                exponents = tuple(map(int, exponents))
                ratios = exponents[slots][: self._rank]
                others = exponents[:first] + exponents[first + self._rank :]
                groups.setdefault(others, {})[ratios, (0,) * self._rank] = _fraction(coefficient)
            for others, group in groups.items():
                for j in range(self._rank):
                    group = _bernstein(group, j) if is_mixed(group.values()) else group
                for (ratios, complements), coefficient in group.items():
                    exponents = others[:first] + ratios + others[first:]
                    key, divisor = self._normal_form(exponents, complements, blocks)
                    terms[key] = coefficient / divisor
        return terms

    def _normal_form(
        self, exponents: Vector, complements: Vector, blocks: tuple[Nodes, ...]
    ) -> tuple[Monomial, int]:
        """Move each block's highest node into the monomial, as powers that all blocks can share."""
        changed, divisor = list(exponents), 1
        for gap, nodes in enumerate(blocks):
            for j, k in enumerate(nodes[-1] if nodes else ()):
                changed[self._ring.power_slots(gap).start + j] += k
                changed[self._ring.first_ratio + j] -= k * (len(nodes) - 1)
            divisor *= factorial(max(0, len(nodes) - 1))
        normal = tuple(normalised(nodes) if len(nodes) > 1 else () for nodes in blocks)
        return (tuple(changed), complements, normal), divisor


def _bernstein(
    group: dict[tuple[Vector, Vector], Fraction], j: int
) -> dict[tuple[Vector, Vector], Fraction]:
    """Make every term of one degree in ``q`` and ``1 - q``, by multiplying with their sum."""
    degree = max(ratios[j] for ratios, _ in group)
    result: dict[tuple[Vector, Vector], Fraction] = {}
    for (ratios, complements), coefficient in group.items():
        missing = degree - ratios[j]
        for k in range(missing + 1):
            key = (
                (*ratios[:j], degree - k, *ratios[j + 1 :]),
                (*complements[:j], k, *complements[j + 1 :]),
            )
            result[key] = result.get(key, Fraction(0)) + coefficient * comb(missing, k)
    return {key: coefficient for key, coefficient in result.items() if coefficient}


def _fraction(number: fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))
