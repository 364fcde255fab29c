"""Many rows at once in float64, for those rows where rounding the inputs does not matter."""

import math
import re
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from numeric import Function, lambdify
from numeric.arguments import KINDS, kinds_of
from qlemma.evaluation.inputs import Inputs
from qlemma.tables.cases import Cases
from symbolic.errors import InputError
from symbolic.expressions.exact_numbers import read_number

# Eight times the most that rounding to a double can move a value.
_NUDGE = 2.0**-50
_STEADY = 1e-12
_SMALLEST, _LARGEST = Fraction(1, 10**150), Fraction(10**150)
_SHORT_DECIMAL = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]{1,30})?")
_NO_DOUBLE = (math.nan, False)

# The nearest double, and whether it differs from the value.
Double = tuple[float, bool]
Item = TypeVar("Item", bound=Hashable)


class Doubles:
    """Each value as a double, nan where it has none, and which of them were rounded."""

    def __init__(self, cases: Cases, inputs: Inputs) -> None:
        self.size = cases.size
        self.values: dict[str, np.ndarray] = {}
        self.rounded: dict[str, np.ndarray] = {}
        texts = {name: [text] * cases.size for name, text in cases.shared.items()}
        texts |= {name: list(column) for name, column in cases.columns.items()}
        for name in [name for name in texts if name not in inputs.sources]:
            distinct, index = _distinct(texts[name])
            self._add(name, list(map(_read, distinct)), index)
        rows, index = _distinct(zip(*(texts[name] for name in inputs.sources), strict=True))
        points = [_completed(inputs, row) for row in rows]
        for name in {*inputs.sources}.union(*points):
            self._add(name, [_rounded(p[name]) if p else _NO_DOUBLE for p in points], index)

    def _add(self, name: str, doubles: list[Double], index: list[int]) -> None:
        pairs = np.array(doubles)[index]
        self.values[name], self.rounded[name] = pairs[:, 0], pairs[:, 1] == 1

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


def _distinct(items: Iterable[Item]) -> tuple[list[Item], list[int]]:
    positions: dict[Item, int] = {}
    index = [positions.setdefault(item, len(positions)) for item in items]
    return list(positions), index


def _read(text: str) -> Double:
    if _SHORT_DECIMAL.fullmatch(text):
        return float(text), Decimal(text) != Decimal(float(text))
    try:
        return _rounded(read_number(text, "value"))
    except InputError:
        return _NO_DOUBLE


def _rounded(number: Fraction) -> Double:
    if number and not _SMALLEST < abs(number) < _LARGEST:
        return _NO_DOUBLE
    return float(number), float(number).as_integer_ratio() != number.as_integer_ratio()


def _completed(inputs: Inputs, row: Sequence[str]) -> dict[str, Fraction]:
    try:
        return inputs.values(dict(zip(inputs.sources, row, strict=True)))
    except InputError:
        return {}


@lru_cache(maxsize=256)
def _plain(symbols: tuple[sp.Symbol, ...], expr: Any) -> Function:
    return lambdify(symbols, expr, backend="numpy")
