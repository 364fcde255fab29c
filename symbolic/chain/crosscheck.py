"""Compare a formula with the state-by-state solver, at a few points."""

import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import sympy as sp
from flint import acb, fmpq
from sympy.logic.boolalg import Boolean

from symbolic.chain.assumptions import Assumptions
from symbolic.chain.coincidences import solved_for_rates
from symbolic.chain.lifting import inputs
from symbolic.chain.statewise.levels import Values
from symbolic.chain.statewise.quantities import quantity_at
from symbolic.chain.statewise.refinement import RefiningSolver
from symbolic.chain.statewise.states import ConcreteChain, chain_parameters
from symbolic.errors import InputError
from symbolic.intervals import UndecidedError, UndefinedError, evaluate, holds, working_precision
from symbolic.model.declaration import Declaration

Given = Mapping[sp.Symbol, sp.Expr]

_BITS = 40
_FORMULA_BITS = 400
_MOST_STATES = 1_500
_LONGEST_TRUNCATION = 130
_SPARE_POINTS = 6
_TRIES = 150
_POINTS_PER_BRANCH = 16
_SCALES = (fmpq(1), fmpq(1), fmpq(4), fmpq(1, 4), fmpq(20), fmpq(1, 20))


class FormulaMismatchWarning(RuntimeWarning):
    """A derived formula was withheld because it is wrong at a point. This is a bug in qlemma."""


@dataclass(frozen=True)
class SpotCheck:
    """The quantity and the formula at a point. None stands for no value."""

    point: Values
    quantity: Any
    formula: Any

    @property
    def fails(self) -> bool:
        """Whether only one has a value, or the values are certainly not the same."""
        if self.quantity is None or self.formula is None:
            return self.quantity is not self.formula
        with working_precision(_FORMULA_BITS):
            return not acb(self.formula - self.quantity).contains(0)

    def __str__(self) -> str:
        values = ", ".join(f"{s} = {self.point[s]}" for s in sorted(self.point, key=str))
        formula, quantity = (
            "no value" if value is None else f"{float(acb(value).real):.10g}"
            for value in (self.formula, self.quantity)
        )
        return f"it gives {formula} and the chain {quantity}" + (f" at {values}" if values else "")


class CrossCheck:
    """Points that meet the assumptions, and the chain solved at each. All formulas share them.

    The assumptions concern the parameters that ``given`` leaves free. ``shortest`` holds the
    thresholds' smallest values.
    """

    def __init__(
        self, declaration: Declaration, given: Given, assumptions: Assumptions, shortest: Given
    ) -> None:
        self.declaration, self._given, self._assumptions = declaration, given, assumptions
        self._shortest = shortest
        self._points: dict[tuple[Boolean, ...], tuple[list[Values], Iterator[Values]]] = {}
        self._solvers: dict[frozenset[tuple[sp.Symbol, fmpq]], RefiningSolver] = {}

    def comparisons(self, node: sp.Expr, formula: sp.Expr, domain: Boolean) -> list[SpotCheck]:
        """At the shortest thresholds, at long ones, and in each further branch of the formula.

        A point at which either side cannot be computed is left out.
        """
        cases = [test for _, test in formula.args] if isinstance(formula, sp.Piecewise) else []
        points = [at for point in islice(self._pool(()), 2) for at in self._levels(node, point)]
        seen = {_branch(cases, point) for point in points if holds(domain, point)}
        for position, case in enumerate(cases):
            if position in seen:
                continue
            equations = tuple(t for t in sp.And.make_args(case) if isinstance(t, sp.Eq))
            pool = islice(self._pool(equations), _POINTS_PER_BRANCH)
            candidates = (at for point in pool for at in self._levels(node, point, every=True))
            inside = (
                at for at in candidates if _branch(cases, at) == position and holds(domain, at)
            )
            points += islice(inside, 1)
        found = list(self._compared(node, formula, domain, points))
        # Heavy traffic needs too long a truncation, and a short chain may give no value.
        for point in islice(self._pool(()), 2, 2 + _SPARE_POINTS):
            if sum(c.quantity is not None for c in found) >= 2:
                break
            found += self._compared(node, formula, domain, self._levels(node, point))
        return found

    def _compared(
        self, node: sp.Expr, formula: sp.Expr, domain: Boolean, points: list[Values]
    ) -> Iterator[SpotCheck]:
        for point in points:
            with suppress(UndecidedError, InputError):
                found = self._quantity(node, point)
                yield SpotCheck(point, found, _value(formula, domain, point))

    def _quantity(self, node: sp.Expr, point: Values) -> Any:
        try:
            return quantity_at(self.declaration, node, point, bits=_BITS, solver=self._solver)
        except UndefinedError:
            return None

    def _solver(self, declaration: Declaration, point: Values) -> RefiningSolver:
        values = {symbol: point[symbol] for symbol in chain_parameters(declaration)}
        key = frozenset(values.items())
        if key not in self._solvers:
            chain, most = ConcreteChain(declaration, values), _MOST_STATES
            if chain.unbounded:
                top = chain.far_up[0] + _LONGEST_TRUNCATION * chain.stride
                most = min(most, sum(top - low for low, _ in chain.bounds.values()))
            self._solvers[key] = RefiningSolver(chain, most)
        return self._solvers[key]

    def _levels(self, node: sp.Expr, point: Values, *, every: bool = False) -> list[Values]:
        """The point with each level that is worth trying, if the quantity has a level."""
        level = self.declaration.level
        if level not in inputs(node, self.declaration):
            return [point]
        bounds = self._solver(self.declaration, point).chain.bounds.values()
        marks = {end for ends in bounds for end in ends if end is not None}
        if every:
            marks |= {int(value.p) for symbol, value in point.items() if symbol.is_integer}
        steps = (0, 1, -1, 2) if every else (0,)
        levels = {mark + step for mark in marks for step in steps} | {
            min(marks) - 1,
            max(marks) + 1,
        }
        return [point | {level: fmpq(n)} for n in sorted(levels)]

    def _pool(self, equations: tuple[Boolean, ...]) -> Iterator[Values]:
        """The same points each time, so that their chains are solved once."""
        equations = tuple(e for e in equations if any(not s.is_integer for s in e.free_symbols))
        if equations not in self._points:
            self._points[equations] = [], self._new_points(solved_for_rates(equations))
        found, more = self._points[equations]
        yield from found
        for point in more:
            found.append(point)
            yield point

    def _new_points(self, fixed: Given) -> Iterator[Values]:
        rng, count = random.Random(0), 0
        for attempt in range(_TRIES):
            # Rates that fail the assumptions do not use up the turn of the shortest thresholds.
            short = count == 0 and attempt < _TRIES // 3
            gaps = (0,) if short else (2, 3, 5, 7) if count == 1 else (0, 0, 1, 1, 2, 4, -1, -3)
            drawn = {
                symbol: fmpq(int(self._shortest.get(symbol, 0)) + rng.choice(gaps))
                if symbol.is_integer
                else fmpq(rng.randrange(10_100, 30_000), 10_007) * rng.choice(_SCALES)
                for symbol in self._assumptions.symbols
            }
            if (point := self._completed(drawn, fixed)) is not None:
                count += 1
                yield point
        if count < 2:
            with suppress(InputError):
                sample = self._assumptions.sample()
                point = self._completed({s: fmpq(v.p, v.q) for s, v in sample.items()}, fixed)
                yield from [] if point is None else [point]

    def _completed(self, point: Values, fixed: Given) -> Values | None:
        """The point with the parameters that follow from the others, if it is allowed."""
        for symbol, expr in (*fixed.items(), *self._given.items()):
            try:
                value = point[symbol] = evaluate(expr, point, _FORMULA_BITS)
            except (ArithmeticError, InputError):
                return None
            if type(value) is not fmpq or (symbol.is_integer and value.q != 1):
                return None
            if (symbol.is_nonnegative and value < 0) or (symbol.is_positive and value == 0):
                return None
        return point if all(holds(c, point) for c in self._assumptions.conditions) else None


def _branch(cases: Sequence[Boolean], point: Values) -> int | None:
    return next((position for position, case in enumerate(cases) if holds(case, point)), None)


def _value(formula: sp.Expr, domain: Boolean, point: Values) -> Any:
    try:
        if not evaluate(domain, point, _FORMULA_BITS):
            return None
        value = evaluate(formula, point, _FORMULA_BITS, prove_zeros=False)
    except UndefinedError:
        return None
    if type(value) is not fmpq and not value.is_finite():
        raise UndecidedError
    return value
