"""Apply a function of NumPy arrays to pandas, xarray, Dask and masked arrays, keeping their form.

None of those libraries is imported here: a value can only be theirs if they are loaded already.
"""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from symbolic.errors import InputError


def apply_to_containers(
    on_anything: Callable[..., Any], values: Sequence[Any], name: str
) -> Any | None:
    """Unwrap the outermost kind of container and call ``on_anything``; None if there is none."""
    if _among(values, "xarray", "DataArray", "Dataset", "Variable"):
        return _on_xarray(on_anything, values, name)
    if _among(values, "dask.array", "Array"):
        return _on_dask(on_anything, values)
    if labelled := _among(values, "pandas", "Series", "DataFrame"):
        return _on_pandas(on_anything, values, labelled, name)
    if _among(values, "numpy.ma", "MaskedArray"):
        return _on_masked(on_anything, values)
    return None


def _among(values: Sequence[Any], module: str, *classes: str) -> list[Any]:
    kinds = tuple(getattr(sys.modules.get(module), name, ()) for name in classes)
    return [value for value in values if isinstance(value, kinds)]


def _on_xarray(function: Callable[..., Any], values: Sequence[Any], name: str) -> Any:
    xarray = sys.modules["xarray"]
    result = xarray.apply_ufunc(function, *values, dask="allowed", keep_attrs=False)
    return result.rename(name or None) if isinstance(result, xarray.DataArray) else result


def _on_dask(function: Callable[..., Any], values: Sequence[Any]) -> Any:
    arrays = sys.modules["dask.array"]
    pairs: list[Any] = []
    for value in values:
        if isinstance(value, arrays.Array) or np.ndim(value):
            array = arrays.asarray(value)
            pairs += [array, tuple(range(array.ndim))[::-1]]
        else:
            pairs += [value, None]
    axes = max((axes for axes in pairs[1::2] if axes is not None), key=len)
    return arrays.blockwise(function, axes, *pairs, meta=np.empty((0,) * len(axes)), token="qlemma")


def _on_pandas(
    function: Callable[..., Any], values: Sequence[Any], labelled: list[Any], name: str
) -> Any:
    """Values are matched by label, as in pandas' own arithmetic, but none may be missing."""
    pandas, first = sys.modules["pandas"], labelled[0]

    def unwrapped(value: Any) -> Any:
        if not any(value is other for other in labelled):
            return value
        if value.ndim != first.ndim:
            raise InputError("give either pandas columns or whole frames, not both")
        for axis, (mine, theirs) in enumerate(zip(value.axes, first.axes, strict=True)):
            if not mine.equals(theirs):
                unique = mine.is_unique and theirs.is_unique
                if not unique or len(mine.symmetric_difference(theirs)):
                    raise InputError("the pandas arguments have different labels; align them first")
                value = value.reindex(theirs, axis=axis) if axis else value.reindex(theirs)
        array = value.to_numpy()
        return value.to_numpy(na_value=np.nan) if array.dtype == object else array

    result = function(*map(unwrapped, values))
    if result.shape != first.shape:
        raise InputError(f"a result of shape {result.shape} does not fit the pandas labels")
    if first.ndim == 1:
        return pandas.Series(result, index=first.index, name=name or None)
    return pandas.DataFrame(result, index=first.index, columns=first.columns)


def _on_masked(function: Callable[..., Any], values: Sequence[Any]) -> Any:
    arrays = np.broadcast_arrays(*map(np.ma.getdata, values))
    hidden = np.zeros(arrays[0].shape, dtype=bool)
    for value in values:
        hidden |= np.ma.getmaskarray(value)
    result = np.full(hidden.shape, np.nan)
    result[~hidden] = function(*(array[~hidden] for array in arrays))
    return np.ma.MaskedArray(result, mask=hidden)
