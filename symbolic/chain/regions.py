"""Sets of threshold values, and the case analysis that covers them.

The solver is written as if the order of any two levels were known. It asks a region, and when the
region cannot tell, the region is split and the work is run again on each part. So short stretches
such as N = 1 get their own case exactly where they matter.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, cmp_to_key
from math import inf
from typing import TypeVar

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symbolic.chain.assumptions import is_integer_linear
from symbolic.errors import ChainError, NoClosedFormError
from symbolic.language import to_text
from symbolic.smt.questions import has_integer_solution, maximum, nearest_point

T = TypeVar("T")

# A stretch of up to this many levels is written out state by state.
SHORT = 12
_MOST_CASES = 600


class UnorderedThresholds(Exception):
    """The region holds points on both sides of ``left >= right``."""

    def __init__(self, left: sp.Expr, right: sp.Expr) -> None:
        super().__init__()
        self.left, self.right = left, right


class Thresholds:
    """The integer parameters, and what the assumptions say of them alone.

    A large number is replaced by a stand-in symbol, so that ``rho**1000`` stays one power.
    """

    def __init__(self, symbols: Sequence[sp.Symbol], assume: Iterable[Boolean]) -> None:
        self.symbols = list(symbols)
        self.stand_ins: dict[sp.Symbol, sp.Integer] = {}
        self.conditions = [
            part
            for condition in assume
            for part in sp.And.make_args(condition)
            if all(
                is_integer_linear((r.lhs - r.rhs).as_numer_denom()[0])
                and (r.lhs - r.rhs).as_numer_denom()[1].is_Integer
                for r in part.atoms(Relational)
            )
        ]

    def is_same_as(self, other: Thresholds) -> bool:
        return (self.symbols, self.conditions) == (other.symbols, other.conditions)

    def level(self, expr: sp.Expr) -> sp.Expr:
        """The same level, with a stand-in for a large constant."""
        constant, anchor = expr.as_coeff_Add()
        if not constant.is_Integer or abs(constant) <= SHORT:
            return anchor + constant
        size = abs(constant)
        near = (s for s, value in self.stand_ins.items() if abs(value - size) <= SHORT)
        symbol = next(near, None) or sp.Dummy(f"n{size}", integer=True, positive=True)
        value = self.stand_ins.setdefault(symbol, size)
        return anchor + sp.sign(constant) * (symbol + size - value)

    def reveal(self, expr: T) -> T:
        return sp.S(expr).xreplace(self.stand_ins)


class Region:
    """The thresholds that meet the assumptions and some further linear constraints."""

    def __init__(
        self,
        thresholds: Thresholds,
        constraints: Sequence[tuple[sp.Expr, bool]] = (),
        pins: Mapping[sp.Symbol, sp.Expr] | None = None,
    ) -> None:
        self.thresholds = thresholds
        # (form, True) says form == 0, and (form, False) says form >= 0.
        self.constraints = tuple(constraints)
        self.pins = dict(pins or {})
        self._bounds: dict[sp.Expr, tuple[float, float]] = {}
        self._orders: dict[tuple[sp.Expr, sp.Expr], int] = {}
        self._children: dict[sp.Expr, list[Region]] = {}

    def pinned(self, expr: T) -> T:
        """The expression with the thresholds that this region fixes put in."""
        return sp.S(expr).xreplace(self.pins) if self.pins else expr

    @cached_property
    def conditions(self) -> list[Boolean]:
        return [_relation(self.thresholds.reveal(form), equal) for form, equal in self.constraints]

    @property
    def _facts(self) -> list[Boolean]:
        return [*self.thresholds.conditions, *self.conditions]

    @cached_property
    def smallest_point(self) -> dict[sp.Symbol, sp.Integer] | None:
        """The point nearest the origin, or None if the region is empty."""
        return nearest_point(self.thresholds.symbols, self._facts)

    def bounds(self, expr: sp.Expr) -> tuple[float, float]:
        constant, form = self.thresholds.reveal(self.pinned(expr)).as_coeff_Add()
        if form == 0:
            return int(constant), int(constant)
        if form not in self._bounds:
            low, high = -maximum(-form, self._facts), maximum(form, self._facts)
            self._bounds[form], self._bounds[-form] = (low, high), (-high, -low)
        low, high = self._bounds[form]
        return low + int(constant), high + int(constant)

    def at_least(self, left: sp.Expr, right: sp.Expr) -> bool:
        low, high = self.bounds(left - right)
        if low < 0 <= high:
            raise UnorderedThresholds(left, right)
        return low >= 0

    def equal(self, left: sp.Expr, right: sp.Expr) -> bool:
        if self.pinned(left - right) == 0:
            return True
        if self.at_least(left, right) and self.at_least(right, left):
            raise UnorderedThresholds(left, right)
        return False

    def compare(self, left: sp.Expr, right: sp.Expr) -> int:
        """A weak order: 1 if left is never below right, -1 if it is never above."""
        if left is -sp.oo or right is -sp.oo:
            return (right is -sp.oo) - (left is -sp.oo)
        if (left, right) not in self._orders:
            self._orders[left, right] = self._order(left, right)
        return self._orders[left, right]

    def _order(self, left: sp.Expr, right: sp.Expr) -> int:
        difference = left - right
        if difference.is_Integer:
            return int(sp.sign(difference))
        low, high = self.bounds(difference)
        if low == high == 0:
            raise UnorderedThresholds(left, right)
        if low < 0 < high:
            # Equality goes with the wider side, where either order serves.
            raise (
                UnorderedThresholds(left, right)
                if high >= -low
                else UnorderedThresholds(right, left)
            )
        return 1 if high > 0 else -1

    def ordered(self, levels: Iterable[sp.Expr]) -> list[sp.Expr]:
        return sorted(sorted(levels, key=sp.default_sort_key), key=cmp_to_key(self.compare))

    def require(self, left: sp.Expr, right: sp.Expr) -> None:
        """Go on only where ``left >= right``; the other values become cases of their own."""
        if self.bounds(left - right)[0] < 0:
            raise UnorderedThresholds(left, right)

    def lies_in(self, other: Region) -> bool:
        return all(
            self.equal(form, sp.S.Zero) if equal else self.at_least(form, sp.S.Zero)
            for form, equal in other.constraints
        )

    def split(self, question: UnorderedThresholds, *, strict: bool) -> list[Region]:
        """Parts that settle the question, the widest first.

        With ``strict``, two levels that can lie far apart in either order are an error.
        """
        form = self.pinned(question.left - question.right)
        low, high = self.bounds(form)
        wide_both_ways = (
            high - low > 3 * SHORT
            and min(-low, high) > SHORT
            or (high - low == inf and max(low, -high) == -inf)
        )
        if wide_both_ways and strict:
            raise ChainError(self._order_message(question))
        if form not in self._children:
            if low == high:
                parts = [self._pin(form - int(low))]
            elif wide_both_ways:
                parts = [self._narrow(form), self._narrow(-form - 1)]
            elif high >= -low or high < 0 and low > -inf:
                parts = [self._narrow(form), *(self._pin(form - v) for v in range(int(low), 0))]
            else:
                parts = [
                    self._narrow(-form - 1),
                    *(self._pin(form - v) for v in range(int(high) + 1)),
                ]
            self._children[form] = [part for part in parts if part.smallest_point is not None]
        return self._children[form]

    def _order_message(self, question: UnorderedThresholds) -> str:
        anchors = [self.thresholds.reveal(side) for side in (question.left, question.right)]
        left, right = (to_text(side.as_coeff_Add()[1] or side) for side in anchors)
        return (
            f"assume: the order of the levels {left} and {right} is undecided; "
            f'add a condition such as "{left} >= {right}" or "{left} <= {right}"'
        )

    def _narrow(self, form: sp.Expr) -> Region:
        return Region(self.thresholds, [*self.constraints, (form, False)], self.pins)

    def _pin(self, form: sp.Expr) -> Region:
        constraints = [*self.constraints, (form, True)]
        form = form.as_content_primitive()[1]
        order = [*self.thresholds.stand_ins, *self.thresholds.symbols]
        for symbol in reversed(order):
            if abs(form.coeff(symbol)) == 1:
                pin = {symbol: symbol - form * form.coeff(symbol)}
                pins = {s: value.xreplace(pin) for s, value in self.pins.items()}
                return Region(self.thresholds, constraints, pins | pin)
        unpinned = Region(self.thresholds, constraints, self.pins)
        if unpinned.smallest_point is None:
            return unpinned
        raise NoClosedFormError(f"the case {to_text(sp.Eq(form, 0))} fixes no single threshold")


def explore(
    region: Region, work: Callable[[Region], T], *, strict: bool = False
) -> list[tuple[Region, T]]:
    """Run the work on parts of the region that are small enough to answer its questions."""
    done: list[tuple[Region, T]] = []
    pending = [region]
    while pending:
        if len(done) + len(pending) > _MOST_CASES:
            raise NoClosedFormError(f"the thresholds give more than {_MOST_CASES} separate cases")
        part = pending.pop()
        try:
            done.append((part, work(part)))
        except UnorderedThresholds as question:
            pending += reversed(part.split(question, strict=strict))
    return done


def describe(parts: Sequence[Region]) -> Boolean:
    """A short condition that singles out these regions among the allowed thresholds."""

    def implies(conditions: list[Boolean], conclusion: Boolean) -> bool:
        facts = [*parts[0].thresholds.conditions, *conditions, sp.Not(conclusion)]
        return not has_integer_solution(facts)

    union = sp.Or(*(sp.And(*part.conditions) for part in parts))
    kept: list[Boolean] = []
    for part in parts:
        conditions = list(part.conditions)
        if implies(conditions, sp.Or(*kept)):
            continue
        for condition in part.conditions[::-1]:
            rest = [other for other in conditions if other != condition]
            conditions = rest if implies(rest, union) else conditions
        kept.append(sp.And(*conditions))
    return sp.Or(*kept)


def _relation(form: sp.Expr, equal: bool) -> Boolean:
    """``form == 0`` or ``form >= 0``, solved for one symbol where that is easy."""
    for symbol in sorted(form.free_symbols, key=str, reverse=True):
        sign = form.coeff(symbol)
        if abs(sign) == 1:
            kind = sp.Eq if equal else sp.Ge if sign > 0 else sp.Le
            return kind(symbol, symbol - sign * form)
    return sp.Eq(form, 0) if equal else sp.Ge(form, 0)
