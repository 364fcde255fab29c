"""Rewrite one fraction: split its parameters into regions where all powers are ordered."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence, Set
from fractions import Fraction
from functools import cache, lru_cache
from itertools import combinations
from math import gcd

import sympy as sp
from flint import fmpz_mat
from sympy.logic.boolalg import Boolean

from numeric.kernels.graph import Node, UnsupportedError, bounded, choose, constant, node, product
from numeric.rewrite.blocks import Blocks, Ratio
from numeric.rewrite.expansion import Expander, GapExpansion, Terms, as_fraction, is_mixed, remapped
from numeric.rewrite.gaps import Vector
from numeric.rewrite.polynomial_graphs import Term, can_compensate, compensated, shortest_horner
from numeric.rewrite.ring import Budget, Polynomial, PowerRing

MAX_REGIONS = 32

Factors = list[tuple[Polynomial, int]]


class RewrittenFraction:
    """``value`` computes the expression. The other attributes say how good the form is."""

    def __init__(
        self,
        expr: sp.Expr,
        conditions: Iterable[Boolean],
        lower: Callable[[sp.Expr], Node],
        budget: Budget,
    ) -> None:
        self.cancellations, self.has_pole, self.cost, self.order = 0, False, 0, 0
        self.is_negative = False
        self._ring, self._lower, self._regions = PowerRing(expr, conditions, budget), lower, 0
        self._choice: tuple[tuple[int, ...], bool] | None = None
        top, bottom = self._ring.fraction(expr)
        if top.is_zero():
            raise UnsupportedError("the terms cancel, but may be undefined")
        self._scale, self._factors = Fraction(1), []
        self._factors = [*self._factored(top, 1), *self._factored(bottom, -1)]
        self._differences = [
            _difference(first, second)
            for polynomial, _ in self._factors
            for gap in range(len(self._ring.gaps))
            for first, second in combinations(self._nodes(polynomial, gap), 2)
        ]
        self._lattice = _lattice_basis(self._differences)
        if self._ring.bases and not self._lattice:
            raise UnsupportedError("no power is added to anything")
        self._name_ratios()
        self.value = self._oriented([])

    def _factored(self, polynomial: Polynomial, power: int) -> Factors:
        self._ring.budget.spend(len(polynomial))
        scale, factors = polynomial.factor()
        self._scale *= as_fraction(scale) ** power
        return [(factor, int(multiplicity) * power) for factor, multiplicity in factors]

    def _nodes(self, polynomial: Polynomial, gap: int) -> list[Vector]:
        slots = self._ring.power_slots(gap)
        return sorted({tuple(map(int, exponents[slots])) for exponents in polynomial.monoms()})

    def _ends(self, vector: Vector) -> tuple[sp.Expr, sp.Expr]:
        """The numerator and the denominator of a product of bases."""
        pairs = list(zip(self._ring.bases, vector, strict=True))
        return sp.Mul(*(b**k for b, k in pairs if k > 0)), sp.Mul(
            *(b**-k for b, k in pairs if k < 0)
        )

    def _name_ratios(self) -> None:
        """Solve each ratio for one of its parameters, so that factors like 1 - q can be seen."""
        ring, equations = self._ring, []
        for ratio, vector in zip(ring.variables[ring.ratio_slots], self._lattice, strict=False):
            top, bottom = ring.fraction(sp.Mul(*map(sp.Pow, ring.bases, vector)))
            equations.append(top - ratio * bottom)
        while equations:
            equation = equations.pop(0)
            linear = [i for i in range(ring.first_gap) if equation.degrees()[i] == 1]
            if not linear:
                continue
            pivot = min(linear, key=lambda i: _pivot_rank(ring, equation, i))
            top, bottom = -equation.subs({pivot: 0}), equation.derivative(pivot)
            equations = [_substituted(each, pivot, top, bottom) for each in equations]
            factors, self._factors = self._factors, []
            for polynomial, power in factors:
                self._factors += self._factored(_substituted(polynomial, pivot, top, bottom), power)
                self._factors += self._factored(bottom, -power * int(polynomial.degrees()[pivot]))

    def _oriented(self, ratios: list[Vector]) -> Node:
        if len(ratios) == len(self._lattice):
            return self._ordered(ratios)
        vector = self._lattice[len(ratios)]
        return self._split(vector, lambda side: self._oriented([*ratios, side]))

    def _ordered(self, ratios: list[Vector]) -> Node:
        """Compare two ratios wherever the order of two nodes still depends on that."""
        for difference in self._differences:
            weights = _coordinates(difference, tuple(ratios))
            assert weights is not None
            if min(weights) < 0 < max(weights):
                i, j = weights.index(max(weights)), weights.index(min(weights))
                quotient = _difference(ratios[i], ratios[j])

                def refined(
                    side: Vector, i: int = i, j: int = j, quotient: Vector = quotient
                ) -> Node:
                    place = i if side == quotient else j
                    return self._ordered([*ratios[:place], side, *ratios[place + 1 :]])

                return self._split(quotient, refined)
        self._regions += 1
        if self._regions > MAX_REGIONS:
            raise UnsupportedError("too many orders of the bases")
        return self._region(tuple(ratios))

    def _split(self, vector: Vector, go_on: Callable[[Vector], Node]) -> Node:
        """``go_on`` is given the ratio or its inverse, whichever is at most 1."""
        inverse = tuple(-k for k in vector)
        top, bottom = self._ends(vector)
        if (bottom - top).is_number:
            return go_on(vector if bottom - top >= 0 else inverse)
        distance = self._distance(vector)
        sides = distance.args[::-1] if distance.op == "sub" else (constant(0), distance)
        return choose(node("rough", *sides), [go_on(vector)], [go_on(inverse)])[0]

    def _distance(self, vector: Vector) -> Node:
        inverse = tuple(-k for k in vector)
        if inverse > vector:
            # Both regions must round alike, or the distance could have the wrong sign in one.
            other = self._distance(inverse)
            return other.args[1] - other.args[0] if other.op == "sub" else -other
        top, bottom = self._ends(vector)
        numerator, denominator = self._ring.fraction(bottom - top)
        if numerator.is_zero():
            raise UnsupportedError("one base is written in two ways")
        if not denominator.is_one():
            return self._lower(bottom) - self._lower(top)
        return self._sum(
            [(as_fraction(c), self._plain_factors(exponents)) for exponents, c in numerator.terms()]
        )

    def _ratio(self, vector: Vector, for_both_sides: bool) -> Ratio:
        """If written alike on both sides of 1, its logarithm and powers precede the choice."""
        if for_both_sides:
            one = self._ratio(max(vector, tuple(-k for k in vector)), False)
            low, high = (node(op, one.low, one.high) for op in ("minimum", "maximum"))
            return Ratio(
                low, high, node("abs", self._distance(max(vector, tuple(-k for k in vector))))
            )
        bases = [node("positive", self._lower(base)) for base in self._ring.bases]
        low, high = (
            product(
                base ** (side * k) for base, k in zip(bases, vector, strict=True) if side * k > 0
            )
            for side in (1, -1)
        )
        return Ratio(low, high, bounded(self._distance(vector), 0.0, float("inf")))

    def _plain_factors(self, exponents: Sequence[int]) -> tuple[Node, ...]:
        pairs = zip(self._ring.plain, exponents, strict=False)
        return tuple(self._lower(x) for x, k in pairs for _ in range(int(k)))

    def _sum(
        self, terms: list[Term], powers: Set[Node] = frozenset(), blocks: Set[Node] = frozenset()
    ) -> Node:
        self._ring.budget.spend(len(terms), weight=10)
        factors = [factor for _, each in terms for factor in each]
        if is_mixed(c for c, _ in terms) and not all(map(_is_integer, factors)):
            if can_compensate(terms) and all(f.op == "input" or _is_integer(f) for f in factors):
                return compensated(terms)
            self.cancellations += 1
        return shortest_horner(terms, powers, blocks)

    def _region(self, ratios: tuple[Vector, ...]) -> Node:
        factors, outside = self._in_ratios(ratios)

        @cache
        def expanded(offsets: tuple[int, ...], backwards: bool) -> GapExpansion:
            expander = Expander(self._ring, len(ratios), offsets, backwards)
            for polynomial, shared, power in factors:
                expander.include_monomial(shared, power)
                expander.include(polynomial, power)
            for vector, offset in zip(outside, offsets, strict=True):
                weights = _coordinates(vector, ratios) or ()
                expander.include_monomial((*[0] * self._ring.first_ratio, *weights), -offset)
            return expander.finish()

        def merit(choice: tuple[tuple[int, ...], bool]) -> tuple[int, int, int]:
            points_lost = -sum(min(0, offset) for offset in choice[0])
            return len(expanded(*choice).mixed), points_lost, expanded(*choice).cost

        gaps = self._ring.gaps
        best = self._choice or ((0,) * len(gaps), False)
        if len(ratios) <= 1 or self._choice is None or merit(best)[0]:
            for i, gap in enumerate(gaps):
                tried = (0, 1, -1, -2) if merit(best)[0] and not gap.assumed else (0, 1)
                offsets = [(*best[0][:i], k, *best[0][i + 1 :]) for k in tried]
                orders = (False, True) if len(gaps) > 1 else (False,)
                best = min(((each, order) for each in offsets for order in orders), key=merit)
        self._choice = best
        return self._assembled(expanded(*best), ratios, outside, best[0])

    def _in_ratios(
        self, ratios: tuple[Vector, ...]
    ) -> tuple[list[tuple[Polynomial, Vector, int]], list[Vector]]:
        """Each factor over its highest power; and for each gap, the product of those powers."""
        ring, width = self._ring, len(self._ring.bases)

        def padded(vector: Vector) -> list[int]:
            return [*(_coordinates(vector, ratios) or ()), *[0] * width][:width]

        factors, outside = [], [(0,) * width for _ in ring.gaps]
        for polynomial, power in self._factors:
            highest = []
            for gap in range(len(ring.gaps)):
                nodes = self._nodes(polynomial, gap)
                highest.append(min((padded(_difference(v, nodes[0])), v) for v in nodes)[1])
                outside[gap] = _difference(outside[gap], tuple(-power * k for k in highest[gap]))

            def change(exponents: list[int], highest: list[Vector] = highest) -> None:
                named = list(zip(exponents[ring.ratio_slots], self._lattice, strict=False))
                vector = tuple(sum(k * basis[i] for k, basis in named) for i in range(width))
                exponents[ring.ratio_slots] = padded(vector)
                for gap, top in enumerate(highest):
                    slots = ring.power_slots(gap)
                    exponents[slots] = padded(_difference(tuple(exponents[slots]), top))

            factors.append((*remapped(ring, polynomial, change), power))
        return factors, outside

    def _assembled(
        self,
        expansion: GapExpansion,
        vectors: tuple[Vector, ...],
        outside: list[Vector],
        offsets: tuple[int, ...],
    ) -> Node:
        short = all(len(nodes) <= 2 for _, nodes in expansion.blocks)
        ring, ratios = self._ring, [self._ratio(vector, short) for vector in vectors]
        self.has_pole |= expansion.has_pole
        self.is_negative |= expansion.is_negative != (self._scale < 0)
        self.cost += expansion.cost
        self.order = max([self.order, *(len(x) for _, x in expansion.blocks if any(x[0]))])
        counts, blocks = [], []
        top: list[Node] = []
        bottom: list[Node] = []
        for position, (gap, offset) in enumerate(zip(ring.gaps, offsets, strict=True)):
            wanted = [nodes for owner, nodes in expansion.blocks if owner == position]
            whole = any(len(nodes) > 2 for nodes in wanted)
            whole |= all(symbol.is_integer for symbol in gap.form.free_symbols)
            counts.append(_linear(gap.form + offset, whole))
            blocks.append(Blocks(counts[-1], ratios))
            blocks[-1].prepare(wanted)
            weights = _coordinates(outside[position], vectors)
            if weights is None:
                base = sp.Mul(*map(sp.Pow, ring.bases, outside[position]))
                top.append(self._lower(sp.Pow(base, gap.form, evaluate=False)))
            else:
                top.append(blocks[-1].power(weights))

        def lowered(terms: Terms, unit: Fraction) -> Node:
            result, powers, inner = [], [], []
            for (exponents, complements, keys), coefficient in terms.items():
                factors = list(self._plain_factors(exponents))
                for count, k in zip(counts, exponents[ring.first_gap :], strict=False):
                    factors += [count] * k
                for ratio, k, m in zip(
                    ratios, exponents[ring.ratio_slots], complements, strict=False
                ):
                    factors += [ratio.value if k > 0 else ratio.inverse] * abs(k) + [
                        ratio.complement
                    ] * m
                for gap, nodes in enumerate(keys):
                    if any(vector := exponents[ring.power_slots(gap)][: len(ratios)]):
                        powers.append(blocks[gap].power(vector))
                        factors.append(powers[-1])
                    if nodes:
                        inner.append(blocks[gap](nodes))
                        factors.append(inner[-1])
                result.append((as_fraction(coefficient) / unit, tuple(factors)))
            return self._sum(result, set(powers), set(inner))

        scale = self._scale * expansion.scale
        for terms, power in expansion.factors:
            commonest = Counter(map(abs, terms.values())).most_common(1)[0][0]
            unit = as_fraction(commonest) if not is_mixed(terms.values()) else Fraction(1)
            unit *= -1 if max(terms.values()) < 0 else 1
            scale *= unit**power
            (top if power > 0 else bottom).append(lowered(terms, unit) ** abs(power))
        top.insert(0, constant(scale))
        return product(top) / product(bottom)


def _linear(form: sp.Expr, whole: bool) -> Node:
    offset, rest = form.as_coeff_Add()
    value = constant(0)
    for weight, symbol in sorted((t.as_coeff_Mul() for t in sp.Add.make_args(rest)), key=str):
        variable = node("input", data=symbol)
        value = value + (node("whole", variable) if whole else variable) * int(weight)
    return node("count", value + int(offset)) if whole else value + int(offset)


def _is_integer(factor: Node) -> bool:
    return factor.op == "count" or (factor.op == "input" and bool(factor.data.is_integer))


def _pivot_rank(ring: PowerRing, equation: Polynomial, position: int) -> tuple[int, bool, bool]:
    slope = equation.derivative(position)
    return len(slope), bool(ring.plain[position].is_integer), any(slope.degrees()[ring.ratio_slots])


def _substituted(
    polynomial: Polynomial, pivot: int, top: Polynomial, bottom: Polynomial
) -> Polynomial:
    """The polynomial at ``top / bottom``, times ``bottom`` to its degree."""
    degree, result = int(polynomial.degrees()[pivot]), polynomial * 0
    for k in range(degree + 1):
        result = result + polynomial.subs({pivot: 0}) * top**k * bottom ** (degree - k)
        polynomial = polynomial.derivative(pivot) / (k + 1)
    return result


def _difference(first: Vector, second: Vector) -> Vector:
    return tuple(a - b for a, b in zip(first, second, strict=True))


def _lattice_basis(vectors: list[Vector]) -> list[Vector]:
    """The simplest of the vectors, in lowest terms, that give all the others."""
    primitive = {tuple(k // gcd(*vector) for k in vector) for vector in vectors}
    oriented = {max(vector, tuple(-k for k in vector)) for vector in primitive}
    basis: list[Vector] = []
    for vector in sorted(oriented, key=lambda v: (sum(map(abs, v)), v)):
        if fmpz_mat([*basis, vector]).rank() > len(basis):
            basis.append(vector)
    if any(_coordinates(vector, tuple(basis)) is None for vector in oriented):
        raise UnsupportedError("the bases are not powers of independent ratios")
    return basis


@lru_cache(maxsize=4096)
def _coordinates(vector: Vector, basis: tuple[Vector, ...]) -> Vector | None:
    """The integer weights that make the vector from the basis, if there are any."""
    if not basis:
        return None if any(vector) else ()
    matrix = fmpz_mat(list(basis))
    solution = (matrix * matrix.transpose()).solve(matrix * fmpz_mat([vector]).transpose())
    weights = tuple(int(weight.floor()) for weight in solution.entries())
    return weights if fmpz_mat([weights]) * matrix == fmpz_mat([vector]) else None
