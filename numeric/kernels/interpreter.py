"""Run a graph on wide numbers: the path for sums, factorials and values of any size."""

import operator
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from numeric.kernels import factorials, wide
from numeric.kernels.graph import NUDGE, ROUNDING, Node, branches, in_order
from numeric.kernels.primitives import series
from numeric.kernels.ratio_sums import ratio_sum
from numeric.kernels.wide import ONE, UNKNOWN, ZERO, Array, Wide, scaled, select
from symbolic.errors import LimitError
from symbolic.intervals.compiler import MAX_TERMS

# Every node's values are kept while a block is worked on, so this bounds the memory.
_VALUES_PER_BLOCK = 1 << 19
# So many mantissas can be multiplied without underflow.
_PIECE = 512
_TRUE_FOR = {"lt": (-1,), "le": (-1, 0), "eq": (0,), "ne": (-1, 1)}

_RULES: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
    "unrounded_add": lambda x, y: x.sum_in_parts(y)[0],
    "sum_error": lambda x, y: x.sum_in_parts(y)[1],
    "unrounded_mul": lambda x, y: x.product_in_parts(y)[0],
    "product_error": lambda x, y: x.product_in_parts(y)[1],
    "pow": wide.power,
    "ratio_pow": wide.ratio_power,
    "minimum": lambda x, y: -wide.maximum(-x, -y),
    **{op: getattr(wide, op) for op in ("sqrt", "exp", "expm1", "log", "log1p", "floor")},
    **{op: getattr(wide, op) for op in ("maximum", "better")},
    **{op: getattr(factorials, op) for op in ("factorial", "gamma", "binomial")},
    **{op: partial(wide.gentle, op) for op in ("sin", "cos", "atan", "tanh")},
    "undefined": lambda: UNKNOWN,
    "bounded": lambda x: x,
    "relative": lambda x: x,
    "nudged": lambda x: select(x.sign() == 0, scaled(NUDGE), x),
    "whole": lambda x: x.only_where(~np.isnan(x.integers())),
    "count": lambda x: x.only_where(x.integers() >= 0),
    "positive": lambda x: x.only_where(x.sign() > 0),
    # A truth value is 1, 0, or a half where it is not certain.
    "and": np.minimum,
    "or": np.maximum,
    "not": lambda truth: 1 - truth,
    "rough": lambda x, y: ((x - y).middle <= 0).astype(float),
}


class Interpreter:
    def __init__(self, root: Node, tolerance: float) -> None:
        self._root, self._tolerance = root, 0.99 * tolerance
        self._block = min(8192, max(_PIECE, _VALUES_PER_BLOCK // len(in_order([root]))))

    def __call__(self, columns: Mapping[Any, np.ndarray], size: int) -> np.ndarray:
        """Accurate values, or nan. Each column holds one number or ``size`` of them."""
        results = np.empty(size)
        for start in range(0, size, self._block):
            stop = min(size, start + self._block)
            inputs = {
                symbol: scaled(column[start:stop] if column.size > 1 else column)
                for symbol, column in columns.items()
            }
            scope = _Scope(_Run(inputs, stop - start, self._block), None, np.arange(stop - start))
            results[start:stop] = scope(self._root).accepted(self._tolerance)
        return results


class _Run:
    def __init__(self, inputs: dict[Any, Wide], size: int, block: int) -> None:
        self.inputs, self.block = inputs, block
        self.terms = np.zeros(size)


class _Scope:
    """Some of the parent's points, for a branch, or each of them many times, for a loop."""

    def __init__(
        self, run: _Run, parent: "_Scope | None", places: Array, index: Any = None
    ) -> None:
        self._run, self._parent, self._places, self._loop_index = run, parent, places, index
        self._origins: Array = places if parent is None else parent._origins.take(places)
        self._values: dict[Node, Any] = {}
        self.position: Wide = UNKNOWN

    def __call__(self, each: Node) -> Any:
        if each not in self._values:
            self._values[each] = (
                self._from_parent(each) if self._inherits(each) else self._new(each)
            )
        return self._values[each]

    def _inherits(self, each: Node) -> bool:
        if self._parent is None or each.op == "choose":
            return False
        if self._loop_index is not None:
            return self._loop_index not in each.indices
        return each.op in ("input", "index") or self._parent._has(each)

    def _has(self, each: Node) -> bool:
        return each in self._values or (self._parent is not None and self._parent._has(each))

    def _from_parent(self, each: Node) -> Any:
        assert self._parent is not None
        value = self._parent(each)
        if isinstance(value, np.ndarray) and value.size == 1:
            return value
        return value.take(self._places)

    def _new(self, each: Node) -> Any:
        if each.op in _RULES:
            return _RULES[each.op](*map(self, each.args))
        if each.op in _TRUE_FOR:
            sign = (self(each.args[0]) - self(each.args[1])).sign()
            return np.where(np.isnan(sign), 0.5, np.isin(sign, _TRUE_FOR[each.op]))
        return getattr(self, f"_{each.op}")(each)

    def _input(self, each: Node) -> Wide:
        return self._run.inputs[each.data]

    def _index(self, each: Node) -> Wide:
        return self.position

    def _constant(self, each: Node) -> Wide:
        return wide.from_fraction(each.data, exact=each.op == "constant")

    _near = _constant

    def _either(self, each: Node) -> Wide:
        return self(each.args[1])

    def _settled(self, each: Node) -> Wide:
        count, spread = map(self, each.args[1:])
        rounding, sensitivity, low = each.data
        leaves = dict(zip(each.args[1:], (count.doubles()[0], spread.doubles()[0]), strict=True))
        for step in in_order(each.args[:1], lambda x: () if x in leaves else x.args):
            if step not in leaves:
                operands = [leaves[argument] for argument in step.args]
                leaves[step] = _RULES[step.op](*operands) if operands else float(step.data)
        value = leaves[each.args[0]]
        moved = np.minimum(
            sensitivity * spread.relative_error, spread.doubles()[1] * count.doubles()[0] / low
        )
        return scaled(value, abs(value) * (rounding + moved))

    def _series(self, each: Node) -> Wide:
        degree, logarithm, *offsets = map(self, each.args)
        order, terms = each.data
        values = tuple(offset.doubles()[0] for offset in offsets)
        total = series(order, terms, degree.doubles()[0], np.float64(0), values)
        per_factor = sum(x.relative_error for x in offsets) + (4 + len(offsets)) * ROUNDING
        return scaled(total, total * terms * per_factor) * wide.exp(-degree * logarithm)

    def _ratio_sum(self, each: Node) -> Wide:
        count, scale, *starts = map(self, each.args)
        return ratio_sum(each.data, count, scale, starts)

    def _else(self, each: Node) -> Wide:
        result = _filled(self(each.args[0]), self._places.size)
        if (unknown := np.isnan(result.middle).nonzero()[0]).size:
            _put(result, unknown, _Scope(self._run, self, unknown)(each.args[1]))
        return result

    def _special(self, each: Node) -> Wide:
        doubles, errors = zip(*(self(argument).doubles() for argument in each.args), strict=True)
        values = list(np.broadcast_arrays(*doubles))
        known = np.isfinite(sum(values) + sum(errors))
        values = [np.where(known, value, 1.0) for value in values]
        found = each.data.float64(*values)
        if found is None:
            return UNKNOWN
        middle, radius = found
        for position, error in enumerate(errors):
            if error.any():
                # Twice the slope over a longer step stands for the effect of an argument's error.
                step = np.maximum(np.where(known, error, 0.0), abs(values[position]) * 2.0**-26)
                moved = [*values[:position], values[position] + step, *values[position + 1 :]]
                other, other_radius = each.data.float64(*moved)
                slope = (abs(other - middle) + other_radius + found[1]) / step
                radius = radius + np.where(error == 0, 0.0, 2 * slope * error)
        return scaled(middle, radius).only_where(known)

    def _item(self, each: Node) -> Wide:
        return self(each.args[0])[each.data]

    def _choose(self, each: Node) -> list[Wide]:
        size = self._places.size
        truth = np.broadcast_to(self(each.args[0]), size)
        sides = branches(each)
        results = [_filled(UNKNOWN, size) for _ in sides[0]]
        for outputs, places in zip(sides, (truth == 1, truth == 0), strict=True):
            if places.any():
                branch = _Scope(self._run, self, places.nonzero()[0])
                for result, output in zip(results, outputs, strict=True):
                    _put(result, branch._places, branch(output))
        return results

    def _sum(self, each: Node) -> Wide:
        size = self._places.size
        first, last = (np.broadcast_to(self(end).integers(), size) for end in each.args[1:])
        known = ~np.isnan(last - first)
        counts = np.where(known, np.maximum(last - first + 1, 0), 0)
        moving = each.args[0].indices | each.args[1].indices
        if self._loop_index is not None and self._loop_index not in moving:
            return self._partial(each, counts).only_where(known)
        self._spend(counts)
        result = _filled(ZERO if each.op == "sum" else ONE, size)
        for owners, starts, lengths in _pieces(counts.astype(np.intp), self._run.block):
            terms = self._terms(each, owners, first[owners] + starts, lengths)
            _merge(each.op, result, owners, _reduced(each.op, terms, lengths))
        return result.only_where(known)

    _product = _sum

    def _spend(self, counts: Array) -> None:
        np.add.at(self._run.terms, self._origins, counts)
        if self._run.terms.max() > MAX_TERMS:
            raise LimitError(f"sums and products are limited to {MAX_TERMS:,} terms")

    def _terms(self, loop: Node, owners: Array, starts: Array, lengths: Array) -> Wide:
        body = _Scope(self._run, self, owners.repeat(lengths), loop.data)
        body.position = scaled(starts.repeat(lengths) + _ranks(lengths))
        return body(loop.args[0]).spread(lengths.sum())

    def _partial(self, loop: Node, counts: Array) -> Wide:
        """An inner loop of which only the end moves: run it once, and keep each partial result."""
        outer = self._parent
        assert outer is not None
        longest = np.zeros(outer._places.size)
        np.maximum.at(longest, self._places, counts)
        outer._spend(longest)
        empty, combine = (ZERO, operator.add) if loop.op == "sum" else (ONE, operator.mul)
        lengths, owners = longest.astype(np.intp), np.arange(longest.size)
        if not lengths.any():
            return empty
        first = np.broadcast_to(outer(loop.args[1]).integers(), owners.size)
        partials, ranks = outer._terms(loop, owners, first, lengths), _ranks(lengths)
        for step in (1 << k for k in range(int(ranks.max()).bit_length())):
            earlier = partials.take(np.maximum(np.arange(ranks.size) - step, 0))
            partials = select(ranks >= step, combine(earlier, partials), partials)
        places = (lengths.cumsum() - lengths)[self._places] + counts.astype(np.intp) - 1
        return select(counts > 0, partials.take(np.maximum(places, 0)), empty)


def _filled(value: Wide, size: int) -> Wide:
    return Wide(*(np.full(size, part) for part in value.parts))


def _put(target: Wide, places: Array, values: Wide) -> None:
    for into, part in zip(target.parts, values.parts, strict=True):
        into[places] = part


def _ranks(lengths: Array) -> Array:
    return np.arange(lengths.sum()) - (lengths.cumsum() - lengths).repeat(lengths)


def _pieces(counts: Array, block: int) -> Iterator[tuple[Array, Array, Array]]:
    """Cut each point's terms at fixed places, so that its result does not depend on its company."""
    ends = (-(-counts // _PIECE)).cumsum()
    step = max(1, block // max(1, min(_PIECE, counts.max())))
    for start in range(0, ends[-1], step):
        numbers = np.arange(start, min(start + step, ends[-1]))
        owners = np.searchsorted(ends, numbers, side="right")
        starts = (numbers - np.where(owners > 0, ends[owners - 1], 0)) * _PIECE
        yield owners, starts, np.minimum(counts[owners] - starts, _PIECE)


def _reduced(op: str, terms: Wide, lengths: Array) -> Wide:
    starts = lengths.cumsum() - lengths
    if op == "sum":
        exponent = np.maximum.reduceat(terms.exponent, starts)
        middle, radius = terms.aligned(exponent.repeat(lengths))
        # Multiples of 2^-43 below 1 add up exactly, and so nearly do the parts that remain.
        coarse = (middle + 1536.0) - 1536.0
        fine = middle - coarse
        radius = radius + np.where(abs(fine) < 2.0**-499, 1.0, _PIECE * ROUNDING) * abs(fine)
        coarse, fine, radius = (np.add.reduceat(part, starts) for part in (coarse, fine, radius))
        return scaled(coarse, 0.0, exponent) + scaled(fine, radius, exponent)
    middle = np.multiply.reduceat(terms.middle, starts)
    relative = np.expm1(np.add.reduceat(terms.relative_error + ROUNDING, starts))
    exponent = np.clip(np.add.reduceat(terms.exponent, starts, dtype=np.int64), -(1 << 29), 1 << 29)
    return scaled(middle, abs(middle) * relative, exponent)


def _merge(op: str, result: Wide, owners: Array, pieces: Wide) -> None:
    """Fold the pieces into their points' results, in order."""
    combine = operator.add if op == "sum" else operator.mul
    ranks = np.arange(owners.size) - np.searchsorted(owners, owners)
    for rank in range(ranks.max() + 1):
        turn = (ranks == rank).nonzero()[0]
        _put(result, owners[turn], combine(result.take(owners[turn]), pieces.take(turn)))
