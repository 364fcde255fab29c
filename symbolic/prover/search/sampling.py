"""Seeded points that meet given facts, with a taste for edges.

An edge is a bound, a value at which some condition switches, two equal parameters, or a very
large or very small number.
"""

import random
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from math import prod

import sympy as sp
from flint import fmpq

from symbolic.claims.meaning import Point
from symbolic.expressions.substitution import Unsupported
from symbolic.prover.rules.abstraction import is_power, is_rational
from symbolic.prover.rules.bounds import as_bound
from symbolic.prover.rules.formula import Formula, Signs, flipped, kind_of, signs_in
from symbolic.prover.rules.polynomials import Polynomial, factor
from symbolic.prover.search.points import allows

SIMPLE, ORDINARY, EXTREME = range(3)
_SIMPLE_STEPS = [fmpq(n) for n in ("0", "1", "1", "1", "2", "2", "3", "1/2", "1/2", "4", "3/2")]
_SIMPLE_SHARES = [fmpq(n) for n in ("0", "1", "1/2", "1/2", "1/3", "2/3", "1/4", "3/4")]
_ATTEMPTS = 8
_IRRATIONAL = 10**5000
_MOST_TERMS = 40


def height(value: sp.Expr) -> int:
    """How complicated a number is: 0, 1, 2, -1, 1/2, 3, ... and irrational numbers last."""
    if not value.is_Rational:
        return _IRRATIONAL + bool(value < 0)
    return min(5 * abs(value.p) + 8 * (value.q - 1) + 6 * (value.p < 0), _IRRATIONAL - 1)


def size(point: Point) -> int:
    return sum(map(height, point.values()))


class Sampler:
    """Draws values for the symbols. ``about`` lists the expressions that will be evaluated.

    The ``counts`` are kept short, since the work of evaluating grows with them.
    """

    def __init__(
        self,
        symbols: Sequence[sp.Symbol],
        facts: Sequence[Formula],
        about: Iterable[sp.Expr] = (),
        counts: Iterable[sp.Symbol] = (),
    ) -> None:
        self.symbols, self.facts = list(symbols), facts
        self.random = random.Random(0)
        bounds = [bound for fact in facts if (bound := as_bound(fact))]
        bounds += [(Polynomial(((1, ((x, 1),)),)), kind_of(x)) for x in symbols]
        expressions = [*about, *(one.expr for fact in facts for one in signs_in(fact))]
        edges = dict.fromkeys(edge for expr in expressions for edge in _edges(expr))
        self.bounds = {
            x: [(_Line(p, x), s) for p, s in bounds if p.degree(x) == 1] for x in symbols
        }
        self.edges = {x: [_Line(edge, x) for edge in edges if edge.degree(x) == 1] for x in symbols}
        self.digits = dict.fromkeys(symbols, 200) | dict.fromkeys(counts, 2)
        for node in (node for expr in expressions for node in sp.preorder_traversal(expr)):
            # Long sums and high powers are slow to evaluate.
            looped = isinstance(node, sp.Sum | sp.Product)
            if looped or is_power(node) or node.is_Function and not node.is_Piecewise:
                for symbol in node.free_symbols & set(symbols):
                    if symbol.is_integer or looped:
                        self.digits[symbol] = min(self.digits[symbol], 2 if looped else 4)

    def points(self, count: int, scale: int, start: Point | None = None) -> Iterator[Point]:
        """Up to ``count`` distinct points. Where fresh draws fail, ``start`` is varied instead."""
        seen: set[tuple[fmpq, ...]] = set()
        last = None
        if start is not None and all(start.get(x, sp.pi).is_Rational for x in self.symbols):
            last = {x: fmpq(start[x].p, start[x].q) for x in self.symbols}
        for _ in range(count if self.symbols else min(count, 1)):
            for attempt in range(_ATTEMPTS):
                kept = {}
                if last and attempt >= _ATTEMPTS // 2:
                    kept = {x: value for x, value in last.items() if self.random.random() < 0.6}
                values = self._draw(kept, scale)
                if values is None or (key := tuple(values[x] for x in self.symbols)) in seen:
                    continue
                seen.add(key)
                point = {x: sp.Rational(int(values[x].p), int(values[x].q)) for x in self.symbols}
                if allows(self.facts, point):
                    last = values
                    yield point
                    break

    def on_edges(self, point: Point) -> Iterator[Point]:
        """The point with one symbol moved onto each of its bounds and switches, or beside one."""
        if not all(point.get(x, sp.pi).is_Rational for x in self.symbols):
            return
        values = {x: fmpq(point[x].p, point[x].q) for x in self.symbols}
        for symbol in self.symbols:
            lines = [*(line for line, _ in self.bounds[symbol]), *self.edges[symbol]]
            roots = dict.fromkeys(found[0] for line in lines if (found := line.at(values)))
            for root in roots:
                exact = sp.Rational(int(root.p), int(root.q))
                nearby = [exact // 1 + n for n in (0, 1, -1)] if symbol.is_integer else [exact]
                moved = ({**point, symbol: one} for one in nearby if one != point[symbol])
                yield from (one for one in moved if allows(self.facts, one))

    def _draw(self, values: dict[sp.Symbol, fmpq], scale: int) -> dict | None:
        order = [symbol for symbol in self.symbols if symbol not in values]
        self.random.shuffle(order)
        # Integers go first, so that an equality is solved for a real symbol.
        for symbol in sorted(order, key=lambda symbol: not symbol.is_integer):
            limits = [
                (found[0], allowed if found[1] > 0 else flipped(allowed))
                for line, allowed in self.bounds[symbol]
                if (found := line.at(values))
            ]
            for _ in range(4):
                value = self._value(symbol, limits, values, scale)
                if symbol.is_integer and value.q != 1:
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
        limits: list[tuple[fmpq, Signs]],
        values: dict[sp.Symbol, fmpq],
        scale: int,
    ) -> fmpq:
        pick, chance = self.random.choice, self.random.random()
        lows = [(root, 0 in allowed) for root, allowed in limits if -1 not in allowed]
        highs = [(root, 0 in allowed) for root, allowed in limits if 1 not in allowed]
        if symbol.is_integer:
            lows = [(fmpq(x.ceil() if on else x.floor() + 1), on) for x, on in lows]
            highs = [(fmpq(x.floor() if on else x.ceil() - 1), on) for x, on in highs]
        low, high = max(lows, default=(None,))[0], min(highs, default=(None,))[0]
        if low is not None and low == high:
            return low
        if chance < 0.3:
            special = [found[0] for edge in self.edges[symbol] if (found := edge.at(values))]
            special += values.values() if chance < 0.12 or not special else ()
            special = [x for x in special if abs(x) < 10 ** self.digits[symbol] + 100]
            if special and symbol.is_integer:
                return fmpq(pick(special).floor() + pick((0, 0, 1, -1)))
            if special:
                nudge = fmpq(pick((0, 1, -1)), 10 ** pick((1, 3, 6, 12)))
                return pick(special) + (nudge if scale > SIMPLE else 0)
        step = self._step(symbol, scale)
        if low is not None and high is not None and (step > high - low or not symbol.is_integer):
            tiny = fmpq(1, 10 ** pick((2, 6, 12)))
            shares = [_SIMPLE_SHARES, [fmpq(self.random.randint(0, 60), 60)], [tiny, 1 - tiny]]
            step = (high - low) * pick(shares[self.random.randint(0, scale)])
            step = fmpq(step.floor()) if symbol.is_integer else step
        if low is not None and (high is None or pick((True, False))):
            return low + step
        return high - step if high is not None else pick((step, step, -step))

    def _step(self, symbol: sp.Symbol, scale: int) -> fmpq:
        scale = self.random.choice((scale, scale, self.random.randint(0, scale)))
        if scale == SIMPLE:
            step = self.random.choice(_SIMPLE_STEPS)
        elif scale == ORDINARY:
            step = fmpq(self.random.randint(0, 40), self.random.choice((1, 2, 3, 7, 10, 20)))
        else:
            top = 10 ** min(
                self.random.choice((2, 2, 3, 4, 6, 9, 18, 50, 200)), self.digits[symbol]
            )
            step = fmpq(self.random.randint(1, 10) * top, 10)
            step = step if symbol.is_integer or self.random.random() < 0.6 else 1 / step
        return fmpq(step.ceil()) if symbol.is_integer else step


@lru_cache(maxsize=1 << 12)
def _edges(expr: sp.Expr) -> tuple[Polynomial, ...]:
    """Polynomials at whose roots a sign, a branch or the direction of a power changes."""
    gaps, found = [expr], []
    for node in sp.preorder_traversal(expr):
        if node.is_Relational or isinstance(node, sp.Max | sp.Min):
            gaps.append(node.args[0] - node.args[1])
        elif isinstance(node, sp.Abs):
            gaps.append(node.args[0])
        elif isinstance(node, sp.log) or (node.is_Pow and is_power(node)):
            gaps.append(node.args[0] - 1)
    for gap in filter(is_rational, dict.fromkeys(gaps)):
        with suppress(Unsupported):
            form = factor(gap)
            found += [piece for piece, _ in form.core()[1]] if form else []
    return tuple(piece for piece in found if len(piece.terms) <= _MOST_TERMS)


class _Line:
    """A polynomial of degree one in a symbol."""

    def __init__(self, polynomial: Polynomial, symbol: sp.Symbol) -> None:
        self.others = frozenset(polynomial.symbols) - {symbol}
        self.parts = [polynomial.coefficient(symbol, power).terms for power in (0, 1)]

    def at(self, values: dict[sp.Symbol, fmpq]) -> tuple[fmpq, fmpq] | None:
        """Root and slope, if the other symbols have values that leave a slope."""
        if not values.keys() >= self.others:
            return None
        offset, slope = (
            sum(
                (prod([values[x] ** n for x, n in powers], start=c) for c, powers in terms), fmpq(0)
            )
            for terms in self.parts
        )
        return (-offset / slope, slope) if slope else None
