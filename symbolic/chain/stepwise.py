"""Functions of the level that change their formula at symbolic thresholds."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from symbolic.algebra import Field, Frac
from symbolic.algebra.sums import summation
from symbolic.chain.regions import Region

BOTTOM = -sp.oo


class Axis:
    """The level's symbol in a field. It remembers how each kernel shifts and splits."""

    def __init__(self, field: Field, level: sp.Symbol) -> None:
        self.field, self.level = field, level
        self._splits: dict[Frac, Sequence] = {}
        self._values: dict[tuple[Frac, sp.Expr], Frac] = {}

    def sequence(self, value: Frac) -> Sequence:
        return Sequence(self, self.field.split(value, self.level))

    def kernel(self, value: Frac) -> Sequence:
        if value not in self._splits:
            self._splits[value] = self.sequence(value)
        return self._splits[value]

    def at(self, kernel: Frac, level: sp.Expr) -> Frac:
        if (kernel, level) not in self._values:
            self._values[kernel, level] = self._at(kernel, level)
        return self._values[kernel, level]

    def _at(self, kernel: Frac, level: sp.Expr) -> Frac:
        # Just past a stretch a factorial may have a pole. Seen from next door, 1/(-1)! is 0/0!.
        for step in (0, -1, 1, -2, 2):
            with suppress(ZeroDivisionError):
                moved = (
                    self.field.substitute(kernel, {self.level: self.level + step})
                    if step
                    else kernel
                )
                return self.field.substitute(moved, {self.level: level - step})
        raise ZeroDivisionError(f"a formula has a pole at the level {level}")


@dataclass(frozen=True)
class Sequence:
    """One formula in the level: small kernels that involve it, with coefficients that do not."""

    axis: Axis
    terms: Mapping[Frac, Frac]

    def _combined(self, parts: Iterable[tuple[Sequence, Frac]]) -> Sequence:
        terms: dict[Frac, Frac] = {}
        for sequence, weight in parts:
            for kernel, coefficient in sequence.terms.items():
                scaled = coefficient * weight
                terms[kernel] = terms[kernel] + scaled if kernel in terms else scaled
        return Sequence(self.axis, {kernel: c for kernel, c in terms.items() if c})

    def __add__(self, other: Sequence) -> Sequence:
        terms = dict(self.terms)
        for kernel, coefficient in other.terms.items():
            terms[kernel] = terms[kernel] + coefficient if kernel in terms else coefficient
        return Sequence(self.axis, {kernel: c for kernel, c in terms.items() if c})

    def __neg__(self) -> Sequence:
        return Sequence(self.axis, {kernel: -c for kernel, c in self.terms.items()})

    def __sub__(self, other: Sequence) -> Sequence:
        return self + -other

    def __mul__(self, other: Sequence) -> Sequence:
        return self._combined(
            (self.axis.kernel(mine * theirs), a * b)
            for mine, a in self.terms.items()
            for theirs, b in other.terms.items()
        )

    def shifted(self, step: int) -> Sequence:
        """The sequence at level + step."""
        axis = self.axis
        return self._combined(
            (axis.kernel(axis.at(kernel, axis.level + step)), c) for kernel, c in self.terms.items()
        )

    def pinned(self, region: Region) -> Sequence:
        field = self.axis.field
        return self._combined(
            (
                self.axis.kernel(field.substitute(kernel, region.pins)),
                field.substitute(c, region.pins),
            )
            for kernel, c in self.terms.items()
        )

    def at(self, level: sp.Expr) -> Frac:
        values = (c * self.axis.at(kernel, level) for kernel, c in self.terms.items())
        return sum(values, self.axis.field.zero)

    def total(self, low: sp.Expr, high: sp.Expr) -> Frac:
        field, level = self.axis.field, self.axis.level
        sums = (c * summation(field, kernel, level, low, high) for kernel, c in self.terms.items())
        return sum(sums, field.zero)

    def joined(self) -> Frac:
        return sum((kernel * c for kernel, c in self.terms.items()), self.axis.field.zero)

    def has_standing_part(self) -> bool:
        meanings = self.axis.field.meanings
        return any(meanings[i].kind == "standing" for k in self.terms for i in k.generators())

    def is_zero(self) -> bool:
        # Kernels with a sum in the denominator need not be independent.
        return not self.terms or (any(len(k.den) > 1 for k in self.terms) and not self.joined())


@dataclass(frozen=True)
class Piece:
    """A formula and its levels, both ends included. It may be empty: ``high == low - 1``."""

    low: sp.Expr
    high: sp.Expr
    sequence: Sequence


class Stepwise:
    """A sum of sequences, each switched on from a threshold upwards.

    Sums and shifts need no order among the thresholds, and a product needs only the larger of
    two. That keeps the number of cases small.
    """

    def __init__(self, axis: Axis, steps: Iterable[tuple[sp.Expr, Sequence]] = ()) -> None:
        self.axis = axis
        merged: dict[sp.Expr, Sequence] = {}
        for start, sequence in steps:
            merged[start] = merged[start] + sequence if start in merged else sequence
        self.steps = {start: s for start, s in merged.items() if s.terms}

    @classmethod
    def of(cls, axis: Axis, pieces: Iterable[Piece]) -> Stepwise:
        steps = []
        for piece in pieces:
            steps.append((piece.low, piece.sequence))
            if piece.high is not sp.oo:
                steps.append((piece.high + 1, -piece.sequence))
        return cls(axis, steps)

    @classmethod
    def constant(
        cls, axis: Axis, value: Frac, low: sp.Expr = BOTTOM, high: sp.Expr = sp.oo
    ) -> Stepwise:
        return cls.of(
            axis, [Piece(low, high, Sequence(axis, {axis.field.one: value} if value else {}))]
        )

    def __add__(self, other: Stepwise) -> Stepwise:
        return Stepwise(self.axis, [*self.steps.items(), *other.steps.items()])

    def __neg__(self) -> Stepwise:
        return Stepwise(self.axis, ((start, -s) for start, s in self.steps.items()))

    def __sub__(self, other: Stepwise) -> Stepwise:
        return self + -other

    def scaled(self, factor: Frac) -> Stepwise:
        weight = Sequence(self.axis, {self.axis.field.one: factor})
        return Stepwise(self.axis, ((start, s * weight) for start, s in self.steps.items()))

    def times(self, other: Stepwise, region: Region) -> Stepwise:
        steps = []
        for mine, sequence in self.steps.items():
            # Adding the other's steps first lets those that are already over cancel.
            factor = Stepwise(
                self.axis,
                (
                    (mine if region.compare(mine, theirs) >= 0 else theirs, s)
                    for theirs, s in other.steps.items()
                ),
            )
            steps += [(start, sequence * s) for start, s in factor.steps.items()]
        return Stepwise(self.axis, steps)

    def shifted(self, step: int) -> Stepwise:
        """The function at level + step."""
        if not step:
            return self
        return Stepwise(self.axis, ((t - step, s.shifted(step)) for t, s in self.steps.items()))

    def pinned(self, region: Region) -> Stepwise:
        if not region.pins:
            return self
        steps = self.steps.items()
        return Stepwise(self.axis, ((region.pinned(t), s.pinned(region)) for t, s in steps))

    def formula_at(self, level: sp.Expr, region: Region) -> Sequence:
        active = (s for t, s in self.steps.items() if t is BOTTOM or region.at_least(level, t))
        return sum(active, Sequence(self.axis, {}))

    def at(self, level: sp.Expr, region: Region) -> Frac:
        return self.formula_at(level, region).at(level)

    def pieces(self, region: Region) -> list[Piece]:
        """The stretches on which the formula is not zero, in order."""
        return [piece for (piece,) in side_by_side([self], region) if not piece.sequence.is_zero()]

    def total(self, region: Region) -> Frac:
        sums = (piece.sequence.total(piece.low, piece.high) for piece in self.pieces(region))
        return sum(sums, self.axis.field.zero)

    def is_zero(self) -> bool:
        """Whether the steps near each threshold cancel, wherever the thresholds lie."""
        for anchor, offsets in clusters(self.steps).items():
            running = Sequence(self.axis, {})
            for offset in offsets:
                running += self.steps.get(anchor + offset, Sequence(self.axis, {}))
                if offset == offsets[-1]:
                    if not running.is_zero():
                        return False
                elif running.at(anchor + offset):
                    return False
        return True

    def tidied(self, region: Region) -> Stepwise:
        """The same function, with each formula stretched over the levels where it also holds.

        Only steps at a constant distance are traded, so the order of the others is immaterial.
        """
        steps: list[tuple[sp.Expr, Sequence]] = []
        before = nothing = Sequence(self.axis, {})
        groups = clusters(self.steps)
        for first in region.ordered(anchor + offsets[0] for anchor, offsets in groups.items()):
            anchor = first if first is BOTTOM else first.as_coeff_Add()[1]
            running, values = before, {}
            for offset in groups[anchor]:
                running += self.steps.get(anchor + offset, nothing)
                values[offset] = running
            steps += _bridge(anchor, before, values)
            before = running
        return Stepwise(self.axis, steps)


def clusters(levels: Iterable[sp.Expr]) -> dict[sp.Expr, range]:
    """Levels that differ by constants, as their symbolic part and the span of the constants."""
    offsets: dict[sp.Expr, list[int]] = {}
    for level in levels:
        offset, anchor = (0, level) if level is BOTTOM else level.as_coeff_Add()
        offsets.setdefault(anchor, []).append(int(offset))
    return {anchor: range(min(found), max(found) + 1) for anchor, found in offsets.items()}


def side_by_side(functions: Iterable[Stepwise], region: Region) -> Iterator[list[Piece]]:
    """Each stretch between thresholds, from the lowest one, with every function's formula on it."""
    functions = list(functions)
    starts = region.ordered({start for function in functions for start in function.steps})
    running = [Sequence(function.axis, {}) for function in functions]
    for low, following in zip(starts, [*starts[1:], sp.oo], strict=False):
        running = [
            sequence + function.steps[low] if low in function.steps else sequence
            for sequence, function in zip(running, functions, strict=True)
        ]
        yield [Piece(low, following - 1, sequence) for sequence in running]


def _bridge(
    anchor: sp.Expr, before: Sequence, formulas: Mapping[int, Sequence]
) -> list[tuple[sp.Expr, Sequence]]:
    """The fewest steps that lead from one long stretch's formula to the next one's."""
    first, last = min(formulas), max(formulas)
    after, axis = formulas[last], before.axis
    if anchor is BOTTOM:
        return [(anchor, after)]

    def holds(sequence: Sequence, offset: int) -> bool:
        actual = before if offset < min(formulas) else formulas.get(offset, after)
        try:
            return not (sequence - actual).at(anchor + offset)
        except ZeroDivisionError:
            return False

    # Where both formulas hold, cut at the threshold itself, or else keep the zeros.
    both = not (before.is_zero() or after.is_zero())
    lowest, highest = (min(first, 0), max(last, 0)) if both else (first, last)
    if after.has_standing_part():
        # Below its own start, a product's range would be reversed.
        lowest = last
    while first < highest and holds(before, first):
        first += 1
    while last > lowest and holds(after, last - 1):
        last -= 1
    if last <= first:
        cut = max(last, min(first, 0)) if both else first if before.is_zero() else last
        return [(anchor + cut, after - before)]
    steps, current = [], before
    for offset in range(first, last):
        if offset == first or not holds(current, offset):
            value = axis.sequence(formulas[offset].at(anchor + offset))
            steps.append((anchor + offset, value - current))
            current = value
    return [*steps, (anchor + last, after - current)]
