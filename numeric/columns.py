"""The arguments of a call, broadcast together and read a stretch at a time."""

import math
import sys
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from symbolic.errors import InputError
from symbolic.expressions.exact_numbers import read_number

_LARGEST_EXACT_INTEGER = 2**53


class Columns:
    """Nothing of the full size is copied, whatever the arguments' shapes, orders and types."""

    def __init__(self, values: Sequence[Any], places: Sequence[str]) -> None:
        self._arrays = [_as_array(*pair) for pair in zip(values, places, strict=True)]
        try:
            self.shape = np.broadcast_shapes(*(array.shape for array in self._arrays))
        except ValueError:
            pairs = zip(places, self._arrays, strict=True)
            shapes = ", ".join(f"{p.split(': ')[-1]} {a.shape}" for p, a in pairs if a.ndim)
            raise InputError(f"the shapes do not broadcast together: {shapes}") from None
        self.size = math.prod(self.shape)
        self._views = [self._view(_roundable(array)) for array in self._arrays]

    def _view(self, array: np.ndarray) -> Any:
        if array.size == 1:
            return np.float64(array.flat[0])
        if array.size == self.size and (array.flags.c_contiguous or array.ndim == 1):
            return array.reshape(-1)
        return np.broadcast_to(array, self.shape)

    def stretch(self, start: int, stop: int) -> list[Any]:
        """Doubles for these points: an array, or one number where all points share it."""
        return [_stretch(view, start, stop) for view in self._views]

    def unrounded(self, doubles: Sequence[np.ndarray]) -> Any:
        """Which of these points lost nothing when their integers became doubles."""
        kept: Any = True
        for array, column in zip(self._arrays, doubles, strict=True):
            if array.dtype.kind in "iuO":
                kept = kept & (abs(column) < _LARGEST_EXACT_INTEGER)
        return kept

    def point(self, position: int) -> list[Any]:
        place = np.unravel_index(position, self.shape)
        values = (np.broadcast_to(array, self.shape)[place] for array in self._arrays)
        return [float(x) if isinstance(x, np.floating | np.bool_) else x for x in values]

    def locate(self, position: int) -> str:
        place = [int(k) for k in np.unravel_index(position, self.shape)]
        return f" (at index {place[0] if len(place) == 1 else tuple(place)})" if place else ""


def _stretch(view: Any, start: int, stop: int) -> Any:
    if view.ndim < 2:
        return np.ascontiguousarray(view[start:stop], dtype=float) if view.ndim else view
    flags: Any = ["external_loop", "buffered", "ranged"]
    pieces = np.nditer(view, flags, op_dtypes=float, order="C", casting="unsafe", buffersize=8192)
    pieces.iterrange = (start, stop)  # type: ignore[misc]
    return np.concatenate([np.array(piece) for piece in pieces])


def _as_array(value: Any, place: str) -> np.ndarray:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{place}: the rows of the array differ in length") from None
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind not in "OU":
        raise InputError(f"{place}: expected real numbers, not {array.dtype}")
    numbers = [
        x if isinstance(x, float) else read_number(x, place, binary=True) for x in array.flat
    ]
    return np.array(numbers, dtype=object).reshape(array.shape)


def _roundable(array: np.ndarray) -> np.ndarray:
    if array.dtype != object:
        return array
    return np.array([_double(x) for x in array.flat], dtype=float).reshape(array.shape)


def _double(value: Fraction | float) -> float:
    """The largest double stands for anything larger, whose point is then evaluated unrounded."""
    try:
        return float(value)
    except OverflowError:
        return sys.float_info.max if value > 0 else -sys.float_info.max
