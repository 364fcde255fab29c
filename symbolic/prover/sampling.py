"""Seeded points that meet given facts, with a taste for edges.

An edge is a bound, a value at which some condition switches, two equal parameters, or a very
large or very small number.
"""

import math
import random
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import sympy as sp

from symbolic.prover.atoms import is_power, is_rational
from symbolic.prover.formula import (
    NONZERO,
    Formula,
    Sign,
    Signs,
    Unsupported,
    flipped,
    kind_of,
    signs_in,
)
from symbolic.prover.points import Point, allows
from symbolic.prover.polynomials import Polynomial, factor

SIMPLE, ORDINARY, EXTREME = range(3)
_SIMPLE_STEPS = [Fraction(n) for n in ("0", "1", "1", "1", "2", "2", "3", "1/2", "1/2", "4", "3/2")]
_SIMPLE_SHARES = [Fraction(n) for n in ("0", "1", "1/2", "1/2", "1/3", "2/3", "1/4", "3/4")]
_ATTEMPTS = 12
_IRRATIONAL = 10**500
_MOST_TERMS = 40


def as_bound(fact: Formula) -> tuple[Polynomial, Signs] | None:
    """The fact as the sign of one polynomial in the symbols, if it comes to that."""
    if not isinstance(fact, Sign) or not is_rational(fact.expr):
        return None
    try:
        form = factor(fact.expr)
    except Unsupported:
        return None
    side, factors = form.core() if form else (0, ())
    if len(factors) != 1 or factors[0][1] % 2 == 0:
        return None
    allowed = fact.allowed if factors[0][1] > 0 else fact.allowed & NONZERO
    return factors[0][0], allowed if side > 0 else flipped(allowed)


def height(value: sp.Expr) -> int:
    """How complicated a number is: 0, 1, 2, -1, 1/2, 3, ... and irrational numbers last."""
    if not value.is_Rational:
        return _IRRATIONAL + bool(value < 0)
    return min(5 * abs(value.p) + 8 * (value.q - 1) + 6 * (value.p < 0), _IRRATIONAL - 1)


def size(point: Point) -> int:
    return sum(map(height, point.values()))


class Sampler:
    """Draws values for the symbols. ``about`` lists the expressions that will be evaluated."""

    def __init__(
        self, symbols: Sequence[sp.Symbol], facts: Sequence[Formula], about: Iterable[sp.Expr] = ()
    ) -> None:
        self.symbols, self.facts = list(symbols), facts
        self.random = random.Random(0)
        self.bounds = [bound for fact in facts if (bound := as_bound(fact))]
        self.bounds += [(Polynomial(((1, ((x, 1),)),)), kind_of(x)) for x in symbols]
        expressions = [*about, *(one.expr for fact in facts for one in signs_in(fact))]
        self.edges = list(dict.fromkeys(_edges(expressions)))
        self.digits = dict.fromkeys(symbols, 200)
        for node in (node for expr in expressions for node in sp.preorder_traversal(expr)):
            # Long sums and high powers are slow to evaluate.
            looped = isinstance(node, sp.Sum | sp.Product)
            if looped or is_power(node) or node.is_Function and not node.is_Piecewise:
                for symbol in node.free_symbols & set(symbols):
                    if symbol.is_integer or looped:
                        self.digits[symbol] = min(self.digits[symbol], 2 if looped else 4)

    def points(self, count: int, scale: int, start: Point | None = None) -> Iterator[Point]:
        """Up to ``count`` distinct points. Where fresh draws fail, ``start`` is varied instead."""
        seen: set[tuple[Fraction, ...]] = set()
        last = None
        if start is not None and all(start.get(x, sp.pi).is_Rational for x in self.symbols):
            last = {x: Fraction(start[x].p, start[x].q) for x in self.symbols}
        for _ in range(count):
            for attempt in range(_ATTEMPTS):
                kept = {}
                if last and attempt >= _ATTEMPTS // 2:
                    kept = {x: value for x, value in last.items() if self.random.random() < 0.6}
                values = self._draw(kept, scale)
                if values is None or (key := tuple(values[x] for x in self.symbols)) in seen:
                    continue
                seen.add(key)
                point = {x: sp.Rational(values[x]) for x in self.symbols}
                if allows(self.facts, point):
                    last = values
                    yield point
                    break

    def _draw(self, values: dict[sp.Symbol, Fraction], scale: int) -> dict | None:
        order = [symbol for symbol in self.symbols if symbol not in values]
        self.random.shuffle(order)
        # Integers go first, so that an equality is solved for a real symbol.
        for symbol in sorted(order, key=lambda symbol: not symbol.is_integer):
            lines = [(_line(bound, symbol, values), allowed) for bound, allowed in self.bounds]
            limits = [
                (line[0], allowed if line[1] > 0 else flipped(allowed))
                for line, allowed in lines
                if line
            ]
            for _ in range(4):
                value = self._value(symbol, limits, values, scale)
                if symbol.is_integer and value.denominator != 1:
                    continue
                if all((value > root) - (value < root) in allowed for root, allowed in limits):
                    values[symbol] = value
                    break
            else:
                return None
        return values

    def _value(
        self,
        symbol: sp.Symbol,
        limits: list[tuple[Fraction, Signs]],
        values: dict[sp.Symbol, Fraction],
        scale: int,
    ) -> Fraction:
        pick, chance = self.random.choice, self.random.random()
        lows = [(root, 0 in allowed) for root, allowed in limits if -1 not in allowed]
        highs = [(root, 0 in allowed) for root, allowed in limits if 1 not in allowed]
        if symbol.is_integer:
            lows = [(Fraction(math.ceil(x) if on else math.floor(x) + 1), on) for x, on in lows]
            highs = [(Fraction(math.floor(x) if on else math.ceil(x) - 1), on) for x, on in highs]
        low, high = max(lows, default=(None,))[0], min(highs, default=(None,))[0]
        if low is not None and low == high:
            return low
        if chance < 0.3:
            special = [line[0] for edge in self.edges if (line := _line(edge, symbol, values))]
            special += values.values() if chance < 0.12 or not special else ()
            special = [x for x in special if abs(x) < 10 ** self.digits[symbol] + 100]
            if special and symbol.is_integer:
                return Fraction(math.floor(pick(special)) + pick((0, 0, 1, -1)))
            if special:
                nudge = Fraction(pick((0, 1, -1)), 10 ** pick((1, 3, 6, 12)))
                return pick(special) + (nudge if scale > SIMPLE else 0)
        step = self._step(symbol, scale)
        if low is not None and high is not None and (step > high - low or not symbol.is_integer):
            tiny = Fraction(1, 10 ** pick((2, 6, 12)))
            shares = [_SIMPLE_SHARES, [Fraction(self.random.randint(0, 60), 60)], [tiny, 1 - tiny]]
            step = (high - low) * pick(shares[self.random.randint(0, scale)])
            step = Fraction(round(step)) if symbol.is_integer else step
        if low is not None and (high is None or pick((True, False))):
            return low + step
        return high - step if high is not None else pick((step, step, -step))

    def _step(self, symbol: sp.Symbol, scale: int) -> Fraction:
        scale = self.random.choice((scale, scale, self.random.randint(0, scale)))
        if scale == SIMPLE:
            step = self.random.choice(_SIMPLE_STEPS)
        elif scale == ORDINARY:
            step = Fraction(self.random.randint(0, 40), self.random.choice((1, 2, 3, 7, 10, 20)))
        else:
            top = 10 ** min(
                self.random.choice((2, 2, 3, 4, 6, 9, 18, 50, 200)), self.digits[symbol]
            )
            step = Fraction(self.random.randint(1, 10) * top, 10)
            step = step if symbol.is_integer or self.random.random() < 0.6 else 1 / step
        return Fraction(math.ceil(step)) if symbol.is_integer else step


def _edges(expressions: Iterable[sp.Expr]) -> Iterator[Polynomial]:
    """Polynomials at whose roots a sign, a branch or the direction of a power changes."""
    for expr in expressions:
        gaps = [expr]
        for node in sp.preorder_traversal(expr):
            if node.is_Relational or isinstance(node, sp.Max | sp.Min):
                gaps.append(node.args[0] - node.args[1])
            elif isinstance(node, sp.Abs):
                gaps.append(node.args[0])
            elif isinstance(node, sp.log) or (node.is_Pow and is_power(node)):
                gaps.append(node.args[0] - 1)
        for gap in dict.fromkeys(gaps):
            if is_rational(gap) and sp.count_ops(gap) < 5 * _MOST_TERMS:
                try:
                    form = factor(gap)
                except Unsupported:
                    continue
                pieces = form.core()[1] if form else ()
                yield from (piece for piece, _ in pieces if len(piece.terms) <= _MOST_TERMS)


def _line(
    polynomial: Polynomial, symbol: sp.Symbol, values: dict[sp.Symbol, Fraction]
) -> tuple[Fraction, Fraction] | None:
    """Root and slope, if the known values leave a polynomial of degree one in the symbol."""
    others = polynomial.symbols
    if symbol not in others or not all(x in values or x == symbol for x in others):
        return None
    sums = [Fraction(0), Fraction(0)]
    for coefficient, powers in polynomial.terms:
        degree, term = 0, Fraction(coefficient)
        for x, power in powers:
            if x == symbol:
                degree = power
            else:
                term *= values[x] ** power
        if degree > 1:
            return None
        sums[degree] += term
    return (-sums[0] / sums[1], sums[1]) if sums[1] else None
