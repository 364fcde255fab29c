"""Many rows at once in float64, for those rows where rounding the inputs does not matter."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from numeric import Function, lambdify
from numeric.arguments import KINDS, kinds_of
from numeric.values import read_number
from qlemma.evaluation.inputs import Inputs
from qlemma.tables.cases import Cases
from symbolic.errors import InputError, QlemmaError

# Eight times the most that rounding to a double can move a value.
_NUDGE = 2.0**-50
_STEADY = 1e-12
_SMALLEST, _LARGEST = Fraction(1, 10**150), Fraction(10**150)


class Doubles:
    """Each value as a double, nan where it has none, and which of them were rounded."""

    def __init__(self, cases: Cases, inputs: Inputs) -> None:
        self.size = cases.size
        self.values: dict[str, np.ndarray] = {}
        self.rounded: dict[str, np.ndarray] = {}
        texts = {name: [text] * cases.size for name, text in cases.shared.items()}
        texts |= {name: list(column) for name, column in cases.columns.items()}
        for name in [name for name in texts if name not in inputs.sources]:
            self._add([texts[name]], [name], lambda row: {n: read_number(row[n], n) for n in row})
        if inputs.sources:
            self._add([texts[name] for name in inputs.sources], inputs.sources, inputs.values)

    def _add(
        self,
        columns: Sequence[Sequence[str]],
        names: Sequence[str],
        read: Callable[[Mapping[str, str]], Mapping[str, Fraction]],
    ) -> None:
        distinct: dict[tuple[str, ...], int] = {}
        index = np.array(
            [distinct.setdefault(r, len(distinct)) for r in zip(*columns, strict=True)]
        )
        found = {name: np.full((len(distinct), 2), math.nan) for name in names}
        for row, position in distinct.items():
            try:
                numbers = read(dict(zip(names, row, strict=True)))
            except QlemmaError:
                continue
            for name, number in numbers.items():
                if name not in found:
                    found[name] = np.full((len(distinct), 2), math.nan)
                if not number or _SMALLEST < abs(number) < _LARGEST:
                    double = float(number)
                    found[name][position] = (
                        double,
                        double.as_integer_ratio() != number.as_integer_ratio(),
                    )
        for name, pairs in found.items():
            self.values[name], self.rounded[name] = pairs[index, 0], pairs[index, 1] == 1

    def evaluate(self, function: Function, names: Sequence[str]) -> np.ndarray:
        """The function on each row, or nan where the row must be evaluated exactly instead."""
        result = np.full(self.size, math.nan)
        if not set(names) <= self.values.keys():
            return result
        symbols = tuple(symbol for symbol in function.args if symbol.name in names)
        try:
            rows = self._clear_rows(function, symbols)
            value, spread = self._with_spread(function, names, rows)
        except InputError:
            return result
        with np.errstate(all="ignore"):
            is_steady = np.isfinite(value) & (spread <= _STEADY * np.abs(value))
        result[rows[is_steady]] = value[is_steady]
        return result

    def _clear_rows(self, function: Function, symbols: tuple[sp.Symbol, ...]) -> np.ndarray:
        """The rows that are valid, with no comparison so close that rounding could decide it."""
        is_clear = np.all([np.isfinite(column) for column in self.values.values()], axis=0)
        for symbol in symbols:
            for kind in kinds_of(symbol):
                is_clear &= KINDS[kind][1](np.nan_to_num(self.values[symbol.name]))
            is_clear &= ~(self.rounded[symbol.name] & bool(symbol.is_integer))
        rows, names = np.flatnonzero(is_clear), [symbol.name for symbol in symbols]
        conditions = function.signature.conditions_on(symbols)
        for comparison in sp.Tuple(function.expr, *conditions).atoms(Relational):
            if any(self.rounded[s.name].any() for s in comparison.free_symbols & set(symbols)):
                gap = _plain(symbols, comparison.lhs - comparison.rhs)
                value, spread = self._with_spread(gap, names, rows)
                rows = rows[(spread == 0) | (np.abs(value) > spread)]
        for condition in conditions:
            indicator = _plain(symbols, sp.Piecewise((1, condition), (0, True)))
            rows = rows[indicator(**{name: self.values[name][rows] for name in names}) == 1]
        return rows

    def _with_spread(
        self, function: Function, names: Sequence[str], rows: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values, and how far they move in all when each rounded input is nudged."""
        point = {name: self.values[name][rows] for name in names}
        value, spread = function(**point), np.zeros(rows.size)
        for name in sorted(symbol.name for symbol in function.expr.free_symbols):
            nudge = self.rounded[name][rows] * _NUDGE * point[name]
            if nudge.any():
                nudged = (function(**{**point, name: point[name] + s * nudge}) for s in (-1, 1))
                with np.errstate(all="ignore"):
                    spread += np.maximum(*(np.abs(other - value) for other in nudged))
        return value, spread


@lru_cache(maxsize=256)
def _plain(symbols: tuple[sp.Symbol, ...], expr: Any) -> Function:
    return lambdify(symbols, expr, backend="numpy")
