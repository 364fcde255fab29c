"""Divided differences of ``x ** g``, the positive blocks that a rewritten formula is built from.

The nodes are products of ratios ``q <= 1``, each given by its vector of exponents. They are listed
from the lowest up, and the zero vector is the node 1.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from numeric.kernels.graph import ROUNDING, Node, bounded, choose, constant, node, product, total
from numeric.rewrite.alternating import alternating, handover
from numeric.rewrite.gaps import Vector

Nodes = tuple[Vector, ...]

# Up to this order the alternating series loses little, and it is the cheaper one.
ALTERNATING_ORDER = 5
_LARGEST_COUNT = 2.0**44


@dataclass(frozen=True)
class Ratio:
    """``low / high``, at most 1. ``distance`` is ``high - low``, which the rounded ratio loses."""

    low: Node
    high: Node
    distance: Node

    @property
    def value(self) -> Node:
        return bounded(self.low / self.high, 0.0, 1.0)

    @property
    def inverse(self) -> Node:
        return self.high / self.low

    @property
    def complement(self) -> Node:
        return bounded(self.distance / self.high, 0.0, 1.0)

    @property
    def logarithm(self) -> Node:
        """Of the inverse, so that it is positive."""
        return node("log1p", node("nudged", self.distance / self.low))


class Blocks:
    """The divided differences for one exponent."""

    def __init__(self, count: Node, ratios: Sequence[Ratio]) -> None:
        self._count, self._ratios = count, ratios
        self._normal: dict[Nodes, Node] = {}

    def power(self, vector: Vector) -> Node:
        """The node to the power of the count. Exponents may be negative here."""
        factors = []
        for ratio, k in zip(self._ratios, vector, strict=True):
            if k:
                plain = node("exp", ratio.logarithm * self._count * (-1 if k > 0 else 1))
                ends = (ratio.low, ratio.high) if k > 0 else (ratio.high, ratio.low)
                careful = node("better", plain, node("ratio_pow", *ends, self._count))
                factors.append(node("either", plain, careful) ** abs(k))
        return product(factors)

    def prepare(self, wanted: Sequence[Nodes]) -> None:
        """Blocks with the same span share one choice between the recurrence and the series."""
        spans: dict[Vector, list[Nodes]] = {}
        for nodes in dict.fromkeys(map(normalised, wanted)):
            if len(nodes) > 2 and any(nodes[0]) and nodes not in self._normal:
                spans.setdefault(nodes[0], []).append(nodes)
        for span, group in spans.items():
            order = max(map(len, group))
            if order <= ALTERNATING_ORDER and all(len(set(nodes)) == 2 for nodes in group):
                shift, reach = handover(order)
                near = self._alternating(group, order)
            else:
                shift, reach = order - 1, order + 1
                near = [self._rising(nodes, reach + order - len(nodes)) for nodes in group]
            is_far = node("rough", reach, (self._count - shift) * self._spread(span))
            far = [_relative(self._recurrence(nodes)) for nodes in group]
            self._normal.update(zip(group, choose(is_far, far, near), strict=True))

    def __call__(self, nodes: Nodes) -> Node:
        """The divided difference; at equal nodes a falling power, without its factorial."""
        normal = normalised(nodes)
        if not any(normal[0]):
            value = self._falling(len(nodes) - 1)
        elif len(nodes) == 2:
            growth = -node("expm1", -self._logarithm(normal[0]) * self._count)
            value = growth / self._spread(normal[0])
        else:
            self.prepare([nodes])
            value = self._normal[normal]
        return self._scaled(nodes, value)

    def _scaled(self, nodes: Nodes, normal: Node) -> Node:
        """From the block whose highest node is 1 to the block at the nodes themselves."""
        pairs = zip(self._ratios, nodes[-1], strict=True)
        inverse = product(ratio.inverse**k for ratio, k in pairs)
        return normal * inverse ** (len(nodes) - 1) * self.power(nodes[-1])

    def _falling(self, k: int) -> Node:
        if k < 2:
            return self._count if k else constant(1)
        return bounded(self._falling(k - 1) * (self._count - (k - 1)), 0.0, math.inf)

    def _logarithm(self, vector: Vector) -> Node:
        return total(r.logarithm * k for r, k in zip(self._ratios, vector, strict=True) if k)

    def _spread(self, vector: Vector) -> Node:
        """One less the node, as a sum of positive terms."""
        spread = constant(0)
        for ratio, k in zip(self._ratios, vector, strict=True):
            for _ in range(k):
                step = node("nudged", ratio.complement)
                spread = step if spread.is_constant(0) else step + ratio.value * spread
        return bounded(spread, 0.0, 1.0)

    def _recurrence(self, nodes: Nodes) -> Node:
        """The definition, where the outer nodes are so far apart that little cancels."""

        def part(inner: Nodes) -> Node:
            normal = normalised(inner)
            if len(inner) > 2 and normal[0] == nodes[0]:
                return self._scaled(inner, self._recurrence(normal))
            return (
                self(inner) * Fraction(1, math.factorial(len(inner) - 1))
                if len(set(inner)) == 1
                else self(inner)
            )

        spread = bounded(self._spread(nodes[0]), 1 / _LARGEST_COUNT, 1.0)
        value = (part(nodes[1:]) - part(nodes[:-1])) * (constant(1) / spread)
        return bounded(value, 0.0, _LARGEST_COUNT ** (len(nodes) - 1))

    def _alternating(self, group: list[Nodes], order: int) -> list[Node]:
        """The Taylor series about the node 1, but for blocks that follow from the others."""
        low, spread = group[0][0], self._spread(group[0][0])
        follows = [x for x in group if (low, *x) in group and x[-2] == low]
        summed = [nodes for nodes in group if nodes not in follows]
        shapes = tuple((len(nodes), nodes.count(low)) for nodes in summed)
        values = {
            nodes: value * self._falling(len(nodes) - 1)
            for nodes, value in zip(
                summed, alternating(shapes, order, self._count, spread), strict=True
            )
        }
        for nodes in sorted(follows, key=len, reverse=True):
            equal = self((low, *nodes[:-1])) * Fraction(1, math.factorial(len(nodes) - 1))
            values[nodes] = _relative(equal + values[(low, *nodes)] * spread)
        return [values[nodes] for nodes in group]

    def _rising(self, nodes: Nodes, reach: int) -> Node:
        """The Taylor series about the lowest node, in which no term is negative."""
        offsets = []
        for other in nodes:
            if other != nodes[0]:
                step = tuple(a - b for a, b in zip(nodes[0], other, strict=True))
                inverse = product(r.inverse**k for r, k in zip(self._ratios, step, strict=True))
                offsets.append(self._spread(step) * inverse)
        degree = self._count - (len(nodes) - 1)
        data = (len(nodes), _rising_terms(reach))
        value = node("series", degree, self._logarithm(nodes[0]), *offsets, data=data)
        return value * self._falling(len(nodes) - 1) * Fraction(1, math.factorial(len(nodes) - 1))


def normalised(nodes: Nodes) -> Nodes:
    return tuple(tuple(a - b for a, b in zip(each, nodes[-1], strict=True)) for each in nodes)


def _relative(value: Node) -> Node:
    return node("relative", value)


def _rising_terms(reach: int) -> int:
    """The terms left out are at most the tail of a binomial law whose mean is below ``reach``."""
    terms = reach + 1
    while math.exp(-reach) * (math.e * reach / terms) ** terms > ROUNDING:
        terms += 1
    return terms
