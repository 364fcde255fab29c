"""Turn an expression into closures that enclose its value at a point."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, reduce
from itertools import count
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq
from sympy.concrete.expr_with_limits import ExprWithLimits

from symbolic.errors import InputError, LimitError
from symbolic.expressions.special import Special
from symbolic.intervals import arithmetic
from symbolic.intervals.arithmetic import (
    ONE,
    ZERO,
    NoPieceError,
    Number,
    UndecidedError,
    UndefinedError,
)
from symbolic.intervals.basic_terms import in_basic_terms, term_ratio

MAX_TERMS = 2_000_000
# Terms at high precision are dearer, so each counts once more for every so many bits.
_BITS_PER_TERM = 1024

_ACCEPTED_SIGNS = {"==": (0,), "!=": (-1, 1), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}


class InexactError(ArithmeticError):
    """Only fractions were wanted, and ``node`` is irrational or too long."""

    def __init__(self, node: sp.Basic) -> None:
        self.node = node


@dataclass
class EvaluationState:
    """One evaluation. ``is_zero`` is asked about values whose balls do not exclude zero."""

    values: dict[sp.Symbol, fmpq]
    bits: int
    exact_bits: int
    fractions_only: bool = False
    is_zero: Callable[[sp.Expr, dict[sp.Symbol, fmpq]], bool] | None = None
    terms: int = 0
    known: dict[int, Any] = field(default_factory=dict)

    def spend(self, terms: int) -> None:
        self.terms += terms * (1 + self.bits // _BITS_PER_TERM)
        if self.terms > MAX_TERMS:
            precision = f" at {self.bits:,} bits" if self.bits >= _BITS_PER_TERM else ""
            limit = MAX_TERMS // (1 + self.bits // _BITS_PER_TERM)
            raise LimitError(f"sums and products are limited to {limit:,} terms{precision}")

    def vanishes(self, expr: sp.Expr, value: Number) -> bool:
        if self.is_zero is None or type(value) is fmpq or not value.is_finite():
            return False
        return bool(value.contains(0)) and self.is_zero(expr, self.values)


Evaluator = Callable[[EvaluationState], Any]


@lru_cache(maxsize=1024)
def compiled(expr: sp.Basic) -> Evaluator:
    return _Compiler().build(in_basic_terms(expr))


class _Compiler:
    def __init__(self) -> None:
        self._built: dict[sp.Basic, Evaluator] = {}
        self._slots = count()
        # For each index of a sum, the remembered values that go stale when it moves.
        self._stale: dict[sp.Symbol, list[int]] = {}

    def build(self, node: sp.Basic) -> Evaluator:
        if node not in self._built:
            self._built[node] = self._remembered(node) if node.args else _atom(node)
        return self._built[node]

    def _slot(self, symbols: set[sp.Symbol]) -> int:
        slot = next(self._slots)
        for symbol in symbols:
            self._stale.setdefault(symbol, []).append(slot)
        return slot

    def _remembered(self, node: sp.Basic) -> Evaluator:
        compute, slot = self._compound(node), self._slot(node.free_symbols)

        def evaluate(frame: EvaluationState) -> Any:
            value = frame.known.get(slot)
            if value is None:
                value = frame.known[slot] = compute(frame)
                if frame.fractions_only and type(value) in (arb, acb):
                    raise InexactError(node)
            return value

        return evaluate

    def _compound(self, node: sp.Basic) -> Evaluator:
        if isinstance(node, sp.Piecewise):
            return self._piecewise(node)
        if isinstance(node, sp.Sum | sp.Product):
            return self._series(node) if node.limits[0][2] == sp.oo else self._loop(node)
        if node.is_Relational:
            return self._relation(node)
        known = node.func in arithmetic.ELEMENTARY or node.func in arithmetic.GROWING
        if not known and not isinstance(node, (sp.Add, sp.Mul, sp.floor, Special, *_LOGIC)):
            raise InputError(f"cannot evaluate {type(node).__name__}: it is not a known function")
        parts = [self.build(argument) for argument in node.args]
        if node.is_Add:
            return _addition(node, parts)
        if node.is_Mul:
            return lambda frame: _multiply([part(frame) for part in parts])
        if isinstance(node, sp.floor):
            return _floor(node.args[0], parts[0])
        if isinstance(node, sp.Not):
            return lambda frame: not parts[0](frame)
        if isinstance(node, _LOGIC):
            return _connective(parts, decisive=isinstance(node, sp.Or))
        if isinstance(node, Special):
            return lambda frame: _special(node, [part(frame) for part in parts])
        if node.func in arithmetic.GROWING:
            growing = arithmetic.GROWING[node.func]
            return lambda frame: growing(*[part(frame) for part in parts], frame.exact_bits)
        function = arithmetic.ELEMENTARY[node.func]
        return lambda frame: function(*[part(frame) for part in parts])

    def _piecewise(self, node: sp.Piecewise) -> Evaluator:
        pieces = [(self.build(value), self.build(condition)) for value, condition in node.args]

        def evaluate(frame: EvaluationState) -> Number:
            for value, condition in pieces:
                if condition(frame):
                    return value(frame)
            raise NoPieceError("no piece of a Piecewise applies")

        return evaluate

    def _relation(self, node: sp.Basic) -> Evaluator:
        difference = sp.Add(node.lhs, -node.rhs, evaluate=False)
        left, right = self.build(node.lhs), self.build(node.rhs)
        accepted = _ACCEPTED_SIGNS[node.rel_op]

        def evaluate(frame: EvaluationState) -> bool:
            value = left(frame) - right(frame)
            return (0 if frame.vanishes(difference, value) else arithmetic.sign(value)) in accepted

        return evaluate

    def _move(self, frame: EvaluationState, index: sp.Symbol, value: fmpq) -> None:
        frame.values[index] = value
        for slot in self._stale.get(index, ()):
            frame.known.pop(slot, None)

    def _loop(self, node: ExprWithLimits) -> Evaluator:
        index, low, high = node.limits[0]
        term, first, last = self.build(node.function), self.build(low), self.build(high)
        combine, empty = (operator.add, ZERO) if isinstance(node, sp.Sum) else (operator.mul, ONE)
        # An inner loop whose end moves with an outer index goes on from where it stopped.
        progress = self._slot((node.function.free_symbols - {index}) | low.free_symbols)

        def evaluate(frame: EvaluationState) -> Number:
            start, stop = _limit(first(frame)), _limit(last(frame)) + 1
            reached, total = frame.known.get(progress, (start, empty))
            if reached > stop:
                reached, total = start, empty
            frame.spend(max(0, stop - reached))
            for position in range(reached, stop):
                self._move(frame, index, fmpq(position))
                total = combine(total, term(frame))
                if type(total) is fmpq:
                    total = _kept_short(total, node, frame)
            frame.known[progress] = (max(reached, stop), total)
            return total

        return evaluate

    def _series(self, node: ExprWithLimits) -> Evaluator:
        """Add terms until a geometric series bounds the rest."""
        index, low, _ = node.limits[0]
        ratio = term_ratio(node.function, index) if isinstance(node, sp.Sum) else None
        if ratio is None:
            raise InputError(f"cannot bound the tail of {node}")
        term, first = self.build(node.function), self.build(low)
        top, bottom = ([self.build(c) for c in part] for part in (ratio.top, ratio.bottom))
        thresholds = [self.build(threshold) for threshold in ratio.beyond]

        def evaluate(frame: EvaluationState) -> Number:
            if frame.fractions_only:
                raise InexactError(node)
            start, total = _limit(first(frame)), arb(0)
            beyond = [arithmetic.real(threshold(frame)) for threshold in thresholds]
            if abs(top[-1](frame)) >= abs(bottom[-1](frame)):
                raise InputError("an infinite sum does not shrink geometrically at this point")
            for position in count(start):
                frame.spend(1)
                self._move(frame, index, fmpq(position))
                value = term(frame)
                total += value
                if not total.is_finite():
                    break
                if position < 1 or position % 16 or not all(position > b for b in beyond):
                    continue
                inverse = arb(0).union(1 / arb(position))
                bound = abs(_horner(top, inverse, frame) / _horner(bottom, inverse, frame))
                if bound < 1:
                    tail = (abs(value) / (1 - bound.upper())).upper()
                    if tail <= (abs(total).upper() * arb(2) ** -frame.bits).upper():
                        return total + (arb(0, tail) if type(total) is arb else _disc(tail))
            return total

        return evaluate


_LOGIC = (sp.And, sp.Or, sp.Not)


def _atom(node: sp.Basic) -> Evaluator:
    if node.is_Symbol:
        return lambda frame: frame.values[node]
    if node.is_Rational:
        fraction = fmpq(node.p, node.q)
        return lambda frame: fraction
    if node in (sp.true, sp.false):
        return lambda frame: bool(node)

    def constant(frame: EvaluationState) -> Number:
        if node in (sp.nan, sp.zoo):
            raise UndefinedError("division by zero")
        if frame.fractions_only:
            raise InexactError(node)
        return arithmetic.CONSTANTS[node]()

    if node not in arithmetic.CONSTANTS and node not in (sp.nan, sp.zoo):
        raise InputError(f"cannot evaluate {node}: it is not a known constant")
    return constant


def _addition(node: sp.Add, parts: list[Evaluator]) -> Evaluator:
    def evaluate(frame: EvaluationState) -> Number:
        total = reduce(operator.add, [part(frame) for part in parts])
        return ZERO if frame.is_zero and frame.vanishes(node, total) else total

    return evaluate


def _multiply(factors: list[Number]) -> Number:
    product = reduce(operator.mul, factors)
    return ZERO if type(product) is not fmpq and product.is_zero() else product


def _floor(argument: sp.Expr, part: Evaluator) -> Evaluator:
    def evaluate(frame: EvaluationState) -> Number:
        value = arithmetic.real(part(frame))
        if type(value) is fmpq:
            return fmpq(value.floor())
        if not value.is_finite() or not abs(value) < arb(2) ** frame.bits:
            return value.floor()
        whole = value.floor().unique_fmpz()
        if whole is None:
            whole = value.unique_fmpz()
            if whole is None or not frame.vanishes(argument - int(whole), value - whole):
                return value.floor()
        return fmpq(whole)

    return evaluate


def _connective(parts: list[Evaluator], decisive: bool) -> Evaluator:
    def evaluate(frame: EvaluationState) -> bool:
        failure = None
        for part in parts:
            try:
                if part(frame) is decisive:
                    return decisive
            except (UndecidedError, UndefinedError) as error:
                failure = failure if isinstance(failure, UndecidedError) else error
        if failure is not None:
            raise failure
        return not decisive

    return evaluate


def _special(node: Special, arguments: list[Number]) -> Number:
    value = node.enclose(*map(acb, arguments))
    return value.real if value.imag.is_zero() else value


def _limit(value: Number) -> int:
    if type(value) is fmpq:
        if value.q != 1:
            raise InputError(f"a sum or product runs to {value}, which is not an integer")
        return int(value.p)
    if abs(value) > 2**63:
        raise LimitError(f"sums and products are limited to {MAX_TERMS:,} terms")
    raise UndecidedError


def _kept_short(total: fmpq, node: sp.Basic, frame: EvaluationState) -> Number:
    height = total.height_bits()
    if height > frame.exact_bits:
        if frame.fractions_only:
            raise InexactError(node)
        return arb(total)
    if height > 4 * _BITS_PER_TERM:
        frame.spend(height // (4 * _BITS_PER_TERM))
    return total


def _horner(coefficients: list[Evaluator], point: arb, frame: EvaluationState) -> Number:
    return reduce(lambda total, part: total * point + part(frame), coefficients, arb(0))


def _disc(radius: arb) -> acb:
    return acb(arb(0, radius), arb(0, radius))
