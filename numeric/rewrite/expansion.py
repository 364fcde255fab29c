"""Expand a fraction in blocks, in one region where the order of all its nodes is known."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from math import comb, factorial

from flint import fmpq

from numeric.kernels.graph import UnsupportedError
from numeric.rewrite.blocks import Nodes, normalised
from numeric.rewrite.gaps import Vector
from numeric.rewrite.ring import Polynomial, PowerRing

MAX_ORDER = 16

# A monomial is keyed by the ring's exponents, the exponents of each 1 - q, and each gap's block.
Monomial = tuple[Vector, Vector, tuple[Nodes, ...]]
Terms = dict[Monomial, fmpq]
# A polynomial in the ratios and their complements.
Group = dict[tuple[Vector, Vector], fmpq]
# The coefficient of each product of blocks, one block for each gap.
Parts = dict[tuple[Nodes, ...], Polynomial]


@dataclass
class GapExpansion:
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
        cost = sum(2 * len(terms) for terms, _ in self.factors)
        for gap in {gap for gap, _ in self.blocks}:
            own = [nodes for owner, nodes in self.blocks if owner == gap and any(nodes[0])]
            lower = [sum(map(any, nodes)) for nodes in own if len(nodes) > 2]
            if lower:
                cost += (15 + 35 * min(len(lower), max(lower))) + 10 * max(map(len, own))
        return cost


def is_mixed(coefficients: Iterable[fmpq | Fraction]) -> bool:
    return len({coefficient > 0 for coefficient in coefficients}) > 1


def remapped(
    ring: PowerRing, polynomial: Polynomial, change: Callable[[list[int]], None]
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

    def __init__(self, ring: PowerRing, rank: int, offsets: Sequence[int], backwards: bool) -> None:
        self._order = range(len(offsets))[:: -1 if backwards else 1]
        self._unexpanded: tuple[Nodes, ...] = ((),) * len(offsets)
        self._ring, self._rank, self._offsets = ring, rank, offsets
        self._expansion = GapExpansion()
        ratios = range(ring.size)[ring.ratio_slots]
        self._samples = [
            [fmpq(1, 3) if i in ratios else size for i in range(ring.size)]
            for size in (fmpq(1, 1000), fmpq(1000))
        ]
        self._contents: dict[str, Polynomial] = {}
        self._exponents: Counter[str] = Counter()

    def finish(self) -> GapExpansion:
        for key, polynomial in self._contents.items():
            if self._exponents[key]:
                terms = self._signed({self._unexpanded: polynomial})
                self._expansion.factors.append((terms, self._exponents[key]))
        return self._expansion

    def include_monomial(self, exponents: Sequence[int], power: int) -> None:
        for variable, exponent in zip(self._ring.variables, exponents, strict=False):
            if exponent:
                self._include_content(variable, exponent * power)

    def include(self, polynomial: Polynomial, power: int) -> None:
        # What multiplies one monomial in the other symbols often needs fewer nodes than the whole.
        groups: dict[Vector, dict[Vector, fmpq]] = {}
        for exponents, coefficient in self._shifted(polynomial, power).terms():
            groups.setdefault(exponents[: self._ring.first_gap], {})[exponents] = coefficient
        parts: Parts = {}
        for group in groups.values():
            for blocks, part in self._in_blocks(self._ring.from_terms(group), self._unexpanded, 0):
                parts[blocks] = parts.get(blocks, 0) + part
        content = self._ring.one * 0
        for part in parts.values():
            content = content.gcd(part)
        self._include_content(content, power)
        parts = {blocks: part / content for blocks, part in parts.items()}
        for gap in self._order:
            while simpler := self._without_highest_block(parts, gap):
                parts = simpler
        self._expansion.factors.append((self._signed(parts), power))

    def _without_highest_block(self, parts: Parts, gap: int) -> Parts | None:
        """A block times the span of its nodes is the difference of two blocks of a lower order."""
        ring = self._ring
        nodes = max((blocks[gap] for blocks in parts), key=lambda x: (len(set(x)) > 1) * len(x))
        if len(nodes) < 3 or nodes[0] == nodes[-1]:
            return None
        span = ring.monomial(ring.ratio_slots, nodes[-1]) - ring.monomial(
            ring.ratio_slots, nodes[0]
        )
        simpler = {blocks: part for blocks, part in parts.items() if blocks[gap] != nodes}
        for blocks in (blocks for blocks in parts if blocks[gap] == nodes):
            quotient, remainder = divmod(parts[blocks], span)
            if not remainder.is_zero():
                return None
            for inner, part in ((nodes[1:], quotient), (nodes[:-1], -quotient)):
                key = (*blocks[:gap], inner, *blocks[gap + 1 :])
                simpler[key] = simpler.get(key, 0) + part
        simpler = {blocks: part for blocks, part in simpler.items() if not part.is_zero()}
        return None if is_mixed(self._signed(simpler).values()) else simpler

    def _in_blocks(
        self, polynomial: Polynomial, blocks: tuple[Nodes, ...], done: int
    ) -> Iterator[tuple[tuple[Nodes, ...], Polynomial]]:
        """Expand in one gap after another, until a coefficient has one sign."""
        if done == len(self._order) or not self._is_mixed(polynomial):
            yield blocks, polynomial
            return
        gap = self._order[done]
        nodes = self._nodes(polynomial, gap)
        for k, coefficient in enumerate(self._newton(polynomial, gap, nodes)):
            if not coefficient.is_zero():
                chosen = (*blocks[:gap], nodes[: k + 1], *blocks[gap + 1 :])
                yield from self._in_blocks(coefficient, chosen, done + 1)

    def _is_mixed(self, polynomial: Polynomial) -> bool:
        if not is_mixed(polynomial.coeffs()):
            return False
        # Positive terms have a positive sum wherever the variables are, so two samples often tell.
        if is_mixed(value for point in self._samples if (value := polynomial(*point))):
            return True
        return is_mixed(self._signed({self._unexpanded: polynomial}).values())

    def _include_content(self, content: Polynomial, power: int) -> None:
        scale, factors = content.factor()
        self._expansion.scale *= as_fraction(scale) ** power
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

    def _signed(self, parts: Parts) -> Terms:
        """Write a coefficient in ``q`` and ``1 - q`` wherever it has both signs in ``q`` alone."""
        first, slots = self._ring.first_ratio, slice(self._ring.first_ratio, None)
        terms: Terms = {}
        for blocks, polynomial in parts.items():
            self._ring.budget.spend(len(polynomial))
            groups: dict[Vector, Group] = {}
            for exponents, coefficient in polynomial.terms():
                exponents = tuple(map(int, exponents))
                ratios = exponents[slots][: self._rank]
                others = exponents[:first] + exponents[first + self._rank :]
                groups.setdefault(others, {})[ratios, (0,) * self._rank] = coefficient
            for others, group in groups.items():
                for j in range(self._rank):
                    group = _bernstein(group, j) if is_mixed(group.values()) else group
                for (ratios, complements), coefficient in group.items():
                    exponents = others[:first] + ratios + others[first:]
                    key, divisor = self._normal_form(exponents, complements, blocks)
                    terms[key] = terms.get(key, 0) + coefficient / divisor
        return {key: coefficient for key, coefficient in terms.items() if coefficient}

    def _normal_form(
        self, exponents: Vector, complements: Vector, blocks: tuple[Nodes, ...]
    ) -> tuple[Monomial, int]:
        """Move each block's highest node into the monomial, as powers that all blocks can share."""
        changed, divisor = list(exponents), 1
        for gap, nodes in enumerate(blocks):
            for j, k in enumerate(nodes[-1] if nodes else ()):
                changed[self._ring.power_slots(gap).start + j] += k
                changed[self._ring.first_ratio + j] -= k * (len(nodes) - 1)
            divisor *= factorial(len(nodes) - 1) if len(set(nodes)) == 1 else 1
        normal = tuple(normalised(nodes) if len(nodes) > 1 else () for nodes in blocks)
        return (tuple(changed), complements, normal), divisor


def _bernstein(group: Group, j: int) -> Group:
    """Make every term of one degree in ``q`` and ``1 - q``, by multiplying with their sum."""
    degree = max(ratios[j] for ratios, _ in group)
    result: Group = {}
    for (ratios, complements), coefficient in group.items():
        missing = degree - ratios[j]
        for k in range(missing + 1):
            key = (
                (*ratios[:j], degree - k, *ratios[j + 1 :]),
                (*complements[:j], k, *complements[j + 1 :]),
            )
            result[key] = result.get(key, 0) + coefficient * comb(missing, k)
    return {key: coefficient for key, coefficient in result.items() if coefficient}


def as_fraction(number: fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))
