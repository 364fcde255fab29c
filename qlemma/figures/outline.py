"""The states and moves that stand for a whole chain: those near each threshold."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, product

import sympy as sp
from sympy.core.relational import Relational

from symbolic.chain.statewise.levels import polynomial_degree
from symbolic.errors import ChainError, InputError, LimitError
from symbolic.intervals import exact_value, holds
from symbolic.model.declaration import Declaration, Transition

MAX_COLUMNS = 60
_LONGEST_FILLED_GAP = 3
_APART = (20, 50, 110, 230, 470, -20, -50, -110)
_SMALL = (4, 3, 5, 2, 6, 7, 8, 1, 0, -1, -2, -3, 9, 10, 12, 15)
_MAX_TRIALS = 20_000

Node = tuple[str, int]


@dataclass(frozen=True)
class Outline:
    """Each column is a level, or None where levels are left out. A node is a phase and a column.

    ``examples`` holds the values that had to be chosen, and ``order`` the symbolic thresholds in
    the order in which they are drawn.
    """

    columns: tuple[sp.Expr | None, ...]
    nodes: tuple[Node, ...]
    arrows: Mapping[tuple[Node, Node], sp.Expr]
    examples: Mapping[sp.Symbol, sp.Expr]
    order: tuple[sp.Expr, ...]


def outline(declaration: Declaration, values: Mapping[sp.Symbol, Fraction]) -> Outline:
    if not declaration.phases:
        raise InputError(f"{declaration.source} declares no phases, so there is nothing to draw")
    return _Sketch(declaration, values).outline()


class _Sketch:
    """Works on one instance with its thresholds far apart, and names levels by those thresholds."""

    def __init__(self, declaration: Declaration, values: Mapping[sp.Symbol, Fraction]) -> None:
        self.declaration, self.level = declaration, declaration.level
        self.given = {symbol: sp.S(value) for symbol, value in values.items()}
        self.stride = max([1, *(abs(move.step) for move in declaration.transitions)])
        marks, concrete = self._marks()
        self.point = self._instance(marks, concrete)
        self.examples = {symbol: self.point[symbol] for symbol in sorted(concrete, key=str)}
        self.given |= self.examples
        self.marks = [mark.xreplace(self.given) for mark in marks]
        self.bounds = {
            name: (self._at(phase.low), None if phase.high == sp.oo else self._at(phase.high))
            for name, phase in declaration.phases.items()
        }

    def _marks(self) -> tuple[list[sp.Expr], set[sp.Symbol]]:
        """The levels where something changes, and the parameters that cannot stay symbolic."""
        phases = self.declaration.phases.values()
        marks = [end for phase in phases for end in (phase.low, phase.high) if end != sp.oo]
        concrete = set()
        for move in self.declaration.transitions:
            for difference in (*_switches(move.when), *_switches(move.rate)):
                if polynomial_degree(difference, self.level) == 1:
                    offset = difference.xreplace({self.level: sp.S.Zero})
                    marks.append(sp.expand(-offset / difference.diff(self.level)))
                elif difference in _switches(move.when):
                    concrete |= difference.free_symbols
            if move.jump is not None:
                marks.append(move.jump)
        parameters = set(self.declaration.parameters.values())
        marks = [m.xreplace(self.given) for m in marks if m.free_symbols <= parameters]
        concrete.update(*(mark.free_symbols for mark in marks if not mark.is_integer))
        return list(dict.fromkeys(marks)), (concrete & parameters) - self.given.keys()

    def _instance(self, marks: list[sp.Expr], concrete: set[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
        """Values that meet the assumptions. Those that cannot be far apart join ``concrete``."""
        free = sorted(concrete.union(*(mark.free_symbols for mark in marks)), key=self._position)
        known = {*free, *self.given}
        conditions = [c for c in self.declaration.assume if c.free_symbols <= known]
        conditions += [s > 0 if s.is_positive else s >= 0 for s in free if s.is_nonnegative]
        for symbolic in (_APART, (*_APART[:3], *_SMALL)):
            choices = [_SMALL if symbol in concrete else symbolic for symbol in free]
            for _, numbers in zip(range(_MAX_TRIALS), product(*choices), strict=False):
                apart = [n for n in numbers if n in _APART]
                point = self.given | dict(zip(free, map(sp.Integer, numbers), strict=True))
                if len(set(apart)) == len(apart) and self._is_valid(point, conditions):
                    concrete |= {symbol for symbol in free if point[symbol] not in _APART}
                    return point
        names = ", ".join(symbol.name for symbol in free)
        raise InputError(
            f"no example was found that meets the assumptions; give values for {names}"
        )

    def _position(self, symbol: sp.Symbol) -> int:
        return list(self.declaration.parameters).index(symbol.name)

    def _is_valid(self, point: Mapping[sp.Symbol, sp.Expr], conditions: list[sp.Basic]) -> bool:
        negative = [s for s, n in point.items() if n < 0 or (n == 0 and s.is_positive)]
        if any(symbol.is_nonnegative for symbol in negative):
            return False
        return all(holds(condition, point) for condition in conditions)

    def _at(self, expr: sp.Expr) -> int:
        value = exact_value(expr, self.point)
        if not value.is_finite:
            raise InputError(f"a threshold is undefined at these values: {expr}")
        return int(sp.floor(value))

    def _has(self, phase: str, level: int) -> bool:
        low, high = self.bounds[phase]
        return low <= level and (high is None or level <= high)

    def _name(self, level: int) -> sp.Expr:
        """The level, counted from the nearest threshold."""
        mark = min(self.marks, key=lambda mark: abs(self._at(mark) - level))
        return mark + level - self._at(mark) if mark.free_symbols else sp.Integer(level)

    def _levels(self) -> list[int | None]:
        """The levels to draw, with None for each gap."""
        reach = min(self.stride, 3)
        near = {self._at(m) + step for m in self.marks for step in range(-reach, reach + 1)}
        endless = any(high is None for _, high in self.bounds.values())
        if endless:
            near |= {max(near) + 1}
        shown = sorted(n for n in near if any(self._has(phase, n) for phase in self.bounds))
        if not shown:
            raise ChainError("the chain has no states at these values")
        levels: list[int | None] = [shown[0]]
        for lower, upper in pairwise(shown):
            short = upper - lower <= _LONGEST_FILLED_GAP + 1
            levels += range(lower + 1, upper + 1) if short else [None, upper]
        if len(levels) > MAX_COLUMNS:
            raise LimitError(f"a diagram is limited to {MAX_COLUMNS} levels side by side")
        return levels + [None] * endless

    def outline(self) -> Outline:
        levels = self._levels()
        # A gap stands for the levels that follow the column before it.
        first = [levels[i - 1] + 1 if n is None else n for i, n in enumerate(levels)]  # type: ignore[operator]

        def column(level: int) -> int:
            return max(i for i, start in enumerate(first) if start <= level)

        nodes = [(p, i) for p in self.bounds for i, n in enumerate(first) if self._has(p, n)]
        shown = [n for n in levels if n is not None]
        around = {n + step for n in shown for step in range(-self.stride, self.stride + 1)}
        rates: dict[tuple[Node, Node], dict[tuple[int, int], sp.Expr]] = {}
        for move in self.declaration.transitions:
            for start, end, rate in self._moves(move, sorted(around), shown):
                ends = (move.source, column(start)), (move.target, column(end))
                if ends[0] != ends[1] and (start in shown or end in shown):
                    pair = (start, end) if move.jump is None or start in shown else (0, end)
                    same = rates.setdefault(ends, {})
                    same[pair] = rate + same.get(pair, 0) if start in shown else rate
        arrows = {ends: next(iter(found.values())) for ends, found in rates.items()}
        anchors = {mark.as_coeff_Add()[1] for mark in self.marks if mark.free_symbols}
        return Outline(
            tuple(None if n is None else self._name(n) for n in levels),
            tuple(nodes),
            arrows,
            self.examples,
            tuple(sorted(anchors, key=self._at)),
        )

    def _moves(
        self, move: Transition, levels: list[int], shown: list[int]
    ) -> Iterator[tuple[int, int, sp.Expr]]:
        phases = self.declaration.phases.values()
        indicators = {p.indicator: sp.Integer(p.name == move.source) for p in phases}
        for start in levels:
            point = self.point | indicators | {self.level: sp.Integer(start)}
            if not self._has(move.source, start) or not holds(move.when, point):
                continue
            rate = _decided(move.rate, point).xreplace(indicators)
            if move.jump is None or start in shown:
                rate = rate.xreplace({self.level: self._name(start)})
            rate = rate.xreplace(self.given)
            end = start + move.step if move.jump is None else self._at(move.jump)
            if rate.is_zero:
                continue
            if not self._has(move.target, end):
                raise ChainError(
                    f"{move.place or self.declaration.source}: the transition from "
                    f"{move.source}({self._name(start)}) leads to "
                    f"{move.target}({self._name(end)}), which is not a declared state"
                )
            yield start, end, rate


def _switches(expr: sp.Basic) -> list[sp.Expr]:
    """Expressions at whose zeros a condition or a rate changes its form."""
    found = [relation.lhs - relation.rhs for relation in expr.atoms(Relational)]
    found += [node.args[0] for node in expr.atoms(sp.Abs)]
    found += [a - b for node in expr.atoms(sp.Min, sp.Max) for a, b in pairwise(node.args)]
    return sorted(found, key=sp.default_sort_key)


def _decided(expr: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The expression with each min, max, abs and comparison that the point decides made plain."""

    def decide(node: sp.Basic) -> sp.Basic:
        if isinstance(node, Relational):
            return sp.S(bool(holds(node, point)))
        if isinstance(node, sp.Abs):
            return node.args[0] if holds(node.args[0] >= 0, point) else -node.args[0]
        pick = min if isinstance(node, sp.Min) else max
        return pick(node.args, key=lambda part: exact_value(part, point))

    kinds = (Relational, sp.Abs, sp.Min, sp.Max)
    return expr.replace(lambda n: isinstance(n, kinds) and n.free_symbols <= point.keys(), decide)
