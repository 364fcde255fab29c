"""The base of functions that have no formula, and are computed one point at a time."""

import math
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from numeric.containers import apply_to_containers
from numeric.function import Function


class PointwiseFunction(Function):
    """Takes numbers, arrays and labelled containers. A subclass gives the value at one point."""

    _points = 0

    def _at(self, point: dict[sp.Symbol, Fraction]) -> float:
        """The value at a point that has been read exactly and checked."""
        raise NotImplementedError

    @property
    def paths(self) -> dict[str, int]:
        return {"chain": self._points}

    @property
    def source(self) -> str:
        raise self.signature.error("it has no closed form, so no code is generated for it")

    def __call__(self, /, *args: Any, **named: Any) -> Any:
        return self._on_anything(tuple(named), *args, *named.values())

    def _on_anything(self, names: tuple[str, ...], *values: Any) -> Any:
        count = len(values) - len(names)
        self.signature.layout(count, names)
        wrapped = apply_to_containers(partial(self._on_anything, names), values, self.name)
        if wrapped is not None:
            return wrapped
        try:
            arrays = np.broadcast_arrays(*(np.asarray(value, dtype=object) for value in values))
        except ValueError:
            raise self.signature.error("the arrays have shapes that do not broadcast") from None
        result = np.full(arrays[0].shape if arrays else (), math.nan)
        for place in np.ndindex(result.shape):
            point = [array[place] for array in arrays]
            if not any(isinstance(value, float) and math.isnan(value) for value in point):
                by_name = dict(zip(names, point[count:], strict=True))
                result[place] = self._at(self.signature.point(point[:count], by_name))
        self._points = result.size
        return result if result.shape else float(result)
