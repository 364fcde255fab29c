"""Blocks with two distinct nodes, 1 and ``1 - e``, by their Taylor series in ``e``.

A block with ``size`` nodes, ``lower`` of them below 1, is ``C(g, size - 1)`` times the
hypergeometric series ``F(size - 1 - g, lower; size; e)``. Only that series is computed here.
"""

import math
import operator
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np

from numeric.kernels.graph import ROUNDING, Node, constant, in_order, node

# The number of nodes, and of those below 1.
Shape = tuple[int, int]

_TRUNCATION = 16 * ROUNDING
# Each of the later factors is found from its neighbour, which saves an operation.
_FRESH_FACTORS = 3
_COUNTS = np.array([*range(48), 60, 100, 1000, 1e9])


def handover(order: int) -> tuple[float, float]:
    """The series is used where ``(g - shift) * e < reach``. Returns ``shift`` and ``reach``."""
    return {3: (1.0, 0.5), 4: (2.0, 1.0), 5: (2.0, 2.0)}[order]


def alternating(shapes: tuple[Shape, ...], order: int, count: Node, spread: Node) -> list[Node]:
    """Each series, over ``(size - 1)!``, with a bound on its error."""
    last, bounds = _plan(shapes, order)
    values = _horner(shapes, order, last, count, spread)
    pairs = zip(values, bounds, strict=True)
    return [node("settled", value, count, spread, data=bound) for value, bound in pairs]


def _weight(size: int, lower: int, k: int) -> Fraction:
    return Fraction(math.comb(lower + k - 1, k), math.factorial(size - 1 + k))


def _horner(
    shapes: tuple[Shape, ...], order: int, last: int, count: Node, spread: Node
) -> list[Node]:
    """The sums up to the terms in ``C(g, last)``, one by one or together, whichever is shorter."""

    @cache
    def factor(position: int) -> Node:
        if position < order - 1 + _FRESH_FACTORS or position == last - 1:
            return (constant(position) - count) * spread
        return factor(position + 1) - spread

    @cache
    def together(size: int, lower: int) -> Node:
        if not lower or size > last:
            return constant(_weight(size, 1, 0))
        return together(size + 1, lower) * factor(size - 1) + together(size, lower - 1)

    def alone(size: int, lower: int) -> Node:
        value = constant(_weight(size, lower, last - size + 1))
        for k in reversed(range(last - size + 1)):
            value = value * factor(size - 1 + k) + _weight(size, lower, k)
        return value

    method = together if max(lower for _, lower in shapes) < len(shapes) else alone
    return [method(*shape) for shape in shapes]


@lru_cache
def _plan(shapes: tuple[Shape, ...], order: int) -> tuple[int, list[tuple[float, float, float]]]:
    """Where to stop; and each series' error, its sensitivity to ``e``, and its least value.

    All of these are worst where the series hands over to the recurrence, so that edge is scanned.
    """
    shift, reach = handover(order)
    spreads = np.minimum(1.0, 1.001 * reach / np.maximum(_COUNTS - shift, reach))
    tables = []
    for size, lower in shapes:
        steps = (np.arange(size - 1, 60)[:, None] - _COUNTS) * spreads
        falling = np.vstack([np.ones_like(_COUNTS), steps]).cumprod(axis=0)
        weights = np.array([float(_weight(size, lower, k)) for k in range(len(falling))])
        # Where the binomial in front is zero, the series need only be finite.
        terms = (weights[:, None] * falling)[:, size - 1 <= _COUNTS]
        tables.append(terms / terms.sum(axis=0))
    last = max(
        size - 1 + np.nonzero((abs(table) > _TRUNCATION).any(axis=1))[0].max()
        for (size, _), table in zip(shapes, tables, strict=True)
    )
    count, spread = node("input", data="count"), node("input", data="spread")
    values = _horner(shapes, order, int(last), count, spread)
    known = _running_errors(values, {count: (_COUNTS, 0.0), spread: (spreads, 0.0)})
    bounds = []
    for (size, _), table, each in zip(shapes, tables, values, strict=True):
        value, error = (part[size - 1 <= _COUNTS] for part in known[each])
        rounding = error / value + abs(table[last - size + 2 :]).sum(axis=0)
        sensitivity = abs(np.arange(len(table)) @ table)
        bounds.append((float(rounding.max()), float(sensitivity.max()), float(value.min()) / 2))
    return int(last), bounds


def _running_errors(roots: list[Node], known: dict) -> dict:
    for step in in_order(roots):
        if step.op == "constant":
            known[step] = float(step.data), abs(float(step.data - Fraction(float(step.data))))
        elif step not in known:
            (x, x_error), (y, y_error) = (known[argument] for argument in step.args)
            value = getattr(operator, step.op)(x, y)
            carried = abs(x) * y_error + abs(y) * x_error if step.op == "mul" else x_error + y_error
            known[step] = value, carried + abs(value) * ROUNDING
    return known
