"""Send each point down the first path that can vouch for it."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from numeric import precise
from numeric.arguments import KINDS, Signature, kinds_of
from numeric.backends import run_first
from numeric.columns import Columns
from numeric.plan import INTERVALS, Plan, plan_for
from symbolic.expressions.exact_numbers import read_number

PATHS = ("rewrite", "float64", "intervals")
# The result, the number of points on each path, and the backend.
Outcome = tuple[Any, Sequence[int], str]

_ONE_POINT = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
_BATCH = 1 << 16
# Past this many terms, a single point is quicker as an array of terms than in intervals.
_LONG_LOOP = 80


class Evaluator:
    """Evaluates one expression, given the values of ``symbols`` in that order."""

    def __init__(
        self,
        signature: Signature,
        symbols: tuple[sp.Symbol, ...],
        expr: sp.Expr,
        backend: str | None,
    ) -> None:
        self._signature, self._symbols, self._expr, self._backend = (
            signature,
            symbols,
            expr,
            backend,
        )
        self._places = [signature.place(symbol) for symbol in symbols]
        self._needed = [symbol in expr.free_symbols or signature.checked for symbol in symbols]

    @cached_property
    def plan(self) -> Plan:
        conditions = self._signature.conditions_on(self._symbols)
        return plan_for(self._expr, self._symbols, conditions, self._signature.checked)

    def on_numbers(self, values: Sequence[Any]) -> Outcome | None:
        """None if some value is not a single number."""
        doubles = []
        for value in values:
            if type(value) is int and -(2**53) <= value <= 2**53:
                value = float(value)
            elif type(value) is not float:
                return self._on_other_numbers(values)
            doubles.append(value)
        if program := self.plan.first:
            try:
                result = program.on_numbers(*doubles)
            except (ArithmeticError, ValueError):
                result = math.nan
            if result == result:
                return result + 0.0, _ONE_POINT[program.path], "python"
        if self.plan.loop_symbols:
            pairs = zip(self._symbols, doubles, strict=True)
            if any(abs(x) > _LONG_LOOP for s, x in pairs if s in self.plan.loop_symbols):
                array, counts, _ = self.on_arrays(doubles)
                return float(array), counts, "numpy"
        return self._precisely(doubles), _ONE_POINT[INTERVALS], "python"

    def _on_other_numbers(self, values: Sequence[Any]) -> Outcome | None:
        if any(hasattr(v, "__array__") != isinstance(v, np.generic) for v in values):
            return None
        if any(isinstance(v, Sequence) and not isinstance(v, str) for v in values):
            return None
        numbers = [
            float(v)
            if isinstance(v, float | np.float32 | bool | np.bool_)
            else read_number(v, place, binary=True)
            for v, place in zip(values, self._places, strict=True)
        ]
        if all(isinstance(x, float) or (abs(x) < 1e300 and float(x) == x) for x in numbers):
            return self.on_numbers(list(map(float, numbers)))
        return self._precisely(numbers), _ONE_POINT[INTERVALS], "python"

    def _precisely(self, values: Sequence[Any], where: str = "") -> float:
        point: dict[sp.Symbol, Fraction] = {}
        for symbol, value, place, needed in zip(
            self._symbols, values, self._places, self._needed, strict=True
        ):
            if not needed:
                continue
            if (
                not self._signature.checked
                and isinstance(value, float)
                and not math.isfinite(value)
            ):
                return math.nan
            point[symbol] = read_number(value, place + where, binary=True)
        self._signature.check(point, where)
        return precise.nearest_double(self._expr, point)

    def on_arrays(self, values: Sequence[Any]) -> Outcome:
        columns = Columns(values, self._places)
        results, counts = np.empty(columns.size), [0] * len(PATHS)
        program, backend = self.plan.first, "numpy"
        left: Sequence[int] = range(0, columns.size, _BATCH)
        with np.errstate(all="ignore"):
            if program and columns.size:
                backend, left = run_first(program, columns, results, self._backend, _BATCH)
                counts[program.path] = columns.size
            else:
                results.fill(np.nan)
            for start in left:
                batch = results[start : start + _BATCH]
                places = np.isnan(batch).nonzero()[0]
                if program:
                    counts[program.path] -= places.size
                self._mend(columns, start, batch, places, counts)
        return results.reshape(columns.shape)[()], counts, backend

    def _mend(
        self, columns: Columns, start: int, batch: np.ndarray, places: np.ndarray, counts: list[int]
    ) -> None:
        """Fill in the places of one batch that the first program left."""
        stretch = columns.stretch(start, start + batch.size)

        def at(chosen: np.ndarray) -> list[np.ndarray]:
            return [x.take(chosen) if x.ndim else x.reshape(1) for x in stretch]

        doubles = at(places)
        finite = np.ones(places.size, dtype=bool)
        for column, needed in zip(doubles, self._needed, strict=True):
            finite &= np.isfinite(column) | (not needed)
        unrounded = np.broadcast_to(columns.unrounded(doubles), places.size)
        if self._signature.checked:
            for place in places[~(finite & self._valid(doubles))]:
                self._precisely(columns.point(start + place), columns.locate(start + place))
        counts[INTERVALS] += int(places.size - np.count_nonzero(finite))
        pending = places[finite & unrounded]
        ways = self.plan.later()
        while pending.size and (way := next(ways, None)):
            batch[pending] = way[0](
                dict(zip(self._symbols, at(pending), strict=True)), pending.size
            )
            failed = np.isnan(batch[pending])
            counts[way[1]] += int(pending.size - np.count_nonzero(failed))
            pending = pending[failed]
        rows = np.column_stack([np.broadcast_to(x, pending.size) for x in at(pending)]).tolist()
        answers: dict[tuple[float, ...], float] = {}
        for place, row in zip(pending, map(tuple, rows), strict=True):
            if row not in answers:
                answers[row] = self._precisely(row)
            batch[place] = answers[row]
        for place in places[finite & ~unrounded]:
            batch[place] = self._precisely(columns.point(start + place))
        counts[INTERVALS] += int(pending.size + np.count_nonzero(finite & ~unrounded))

    def _valid(self, doubles: list[np.ndarray]) -> Any:
        valid: Any = True
        for symbol, column in zip(self._symbols, doubles, strict=True):
            for kind in kinds_of(symbol):
                valid = valid & KINDS[kind][1](column)
        for indicator in self._indicators:
            valid = valid & (indicator.on_arrays(doubles)[0] == 1)
        return valid

    @cached_property
    def _indicators(self) -> list["Evaluator"]:
        unchecked = Signature(self._symbols)
        return [
            Evaluator(unchecked, self._symbols, sp.Piecewise((1, condition), (0, True)), "numpy")
            for condition in self._signature.conditions_on(self._symbols)
        ]
