"""What the names in generated code mean for single numbers and for NumPy arrays."""

import math
import operator
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

Kernel = Callable[..., Any]

# Gathering a branch's points and scattering its results costs about this many operations.
_SORTING_COST = 20
_LEAST_EXPONENT = -707.5
_SPLITTER = 2.0**27 + 1
_CHOICE = re.compile(r"choose\((\w+), (\w+), (\(.*?\)), (\w+), (\(.*?\))\)")
_FUNCTIONS = ("sqrt", "exp", "expm1", "log", "log1p", "sin", "cos", "atan", "tanh", "pow")


def sum_error(x: Any, y: Any) -> Any:
    """Exactly what rounding takes from ``x + y`` (Knuth's TwoSum)."""
    total = x + y
    from_y = total - x
    return (x - (total - from_y)) + (y - from_y)


def product_error(x: Any, y: Any) -> Any:
    """Exactly what rounding takes from ``x * y`` (Dekker's product)."""
    x_spread, y_spread = x * _SPLITTER, y * _SPLITTER
    x_high, y_high = x_spread - (x_spread - x), y_spread - (y_spread - y)
    x_low, y_low = x - x_high, y - y_high
    return ((x_high * y_high - x * y) + x_high * y_low + x_low * y_high) + x_low * y_low


def series(order: int, terms: int, degree: Any, logarithm: Any, offsets: tuple[Any, ...]) -> Any:
    """A divided difference of a power over its value at equal nodes, by a series with no signs.

    The lowest node is ``exp(-logarithm)``, and ``offsets`` are the others' relative distances
    from it.
    """
    partial_sums = [1.0 for _ in offsets]
    total = 1.0
    for k in range(terms):
        remaining = degree - k
        factor = remaining * (remaining > 0) / (order + k)
        term = 0.0
        for position in range(len(offsets)):
            term = term + partial_sums[position] * factor * offsets[position]
            partial_sums[position] = term
        total = total + term
    return total * np.exp(-degree * logarithm)


def _choose_each(
    condition: Any, then: Kernel, first: tuple[Any, ...], otherwise: Kernel, second: tuple[Any, ...]
) -> Any:
    """Each branch sees only its own points, unless it costs less to give it a few more."""
    if type(condition) is not np.ndarray:
        return then(*first) if condition else otherwise(*second)
    size, chosen = condition.size, np.count_nonzero(condition)
    if chosen in (0, size):
        return then(*first) if chosen else otherwise(*second)
    if _length(then) + _length(otherwise) < 1.5 * _SORTING_COST:
        pairs = zip(then(*first), otherwise(*second), strict=True)
        mask = np.negative(condition, dtype=np.int64)
        return [_blended(mask, *pair) for pair in pairs]
    if 2 * chosen > size:
        condition, chosen = ~condition, size - chosen
        then, first, otherwise, second = otherwise, second, then, first
    few = condition.nonzero()[0]
    if chosen * _length(otherwise) < size * _SORTING_COST:
        results: list[np.ndarray] = []
        for values in otherwise(*second):
            fresh = type(values) is np.ndarray and not any(values is x for x in (*second, *results))
            results.append(values if fresh else np.full(size, values))
    else:
        many = (~condition).nonzero()[0]
        results = []
        for values in otherwise(*_taken(second, many)):
            results.append(np.empty(size))
            results[-1][many] = values
    for result, values in zip(results, then(*_taken(first, few)), strict=True):
        result[few] = values
    return results


def _blended(mask: np.ndarray, first: Any, second: Any) -> np.ndarray:
    """``np.where`` in bit operations, which a condition that looks random does not slow down."""
    first, second = (np.asarray(each).view(np.int64) for each in (first, second))
    bits = first ^ second
    bits = bits & mask
    bits ^= second
    return bits.view(float)


@lru_cache(maxsize=1024)
def _length(branch: Kernel) -> int:
    """Its lines, with those of one side of each choice that it makes."""
    code = branch.__code__
    called = (branch.__globals__[name] for name in code.co_names if name.startswith("otherwise"))
    return len({line for *_, line in code.co_lines()}) + sum(map(_length, called))


def _taken(values: tuple[Any, ...], places: np.ndarray) -> list[Any]:
    return [each.take(places, mode="clip") if type(each) is np.ndarray else each for each in values]


def _exp(values: Any) -> Any:
    """NumPy is several times slower where the result underflows."""
    if type(values) is not np.ndarray or values.min() > _LEAST_EXPONENT:
        return np.exp(values)
    result = np.exp(values.clip(_LEAST_EXPONENT, np.inf))
    result *= values > _LEAST_EXPONENT
    return result


def _both(first: Any, second: Any) -> Any:
    if type(first) is np.ndarray and type(second) is np.ndarray:
        return first & second
    if type(first) is np.ndarray:
        first, second = second, first
    return second if first else False


def _at_least(values: Any, bound: float) -> Any:
    # One pass that writes nothing settles the usual case.
    return (type(values) is np.ndarray and bool(values.min() >= bound)) or values >= bound


def _at_most(values: Any, bound: float) -> Any:
    return (type(values) is np.ndarray and bool(values.max() <= bound)) or values <= bound


def _keep(accepted: Any, values: Any) -> Any:
    if type(accepted) is not np.ndarray:
        return values if accepted else np.float64(np.nan)
    return values if accepted.all() else np.where(accepted, values, np.nan)


def _is_whole(values: Any) -> Any:
    whole = np.floor(values) == values
    return bool(whole.all()) or whole


_SHARED = {
    "nan": math.nan,
    "inf": math.inf,
    "abs": abs,
    "sum_error": sum_error,
    "product_error": product_error,
    "series": series,
}

ON_NUMBERS: dict[str, Any] = {
    **_SHARED,
    **{name: getattr(math, name) for name in _FUNCTIONS},
    "floor": lambda x: x // 1.0,
    "both": operator.and_,
    "minimum": min,
    "maximum": max,
    "at_least": float.__ge__,
    "at_most": float.__le__,
    "is_whole": float.is_integer,
    "keep": lambda accepted, value: value if accepted else math.nan,
    "series": lambda *arguments: float(_quietly(series, *arguments)),
}

ON_ARRAYS: dict[str, Any] = {
    **_SHARED,
    **{name: getattr(np, name) for name in (*_FUNCTIONS, "floor", "minimum", "maximum")},
    "choose": _choose_each,
    "exp": _exp,
    "both": _both,
    "at_least": _at_least,
    "at_most": _at_most,
    "is_whole": _is_whole,
    "keep": _keep,
}


def _quietly(function: Kernel, *arguments: Any) -> Any:
    with np.errstate(all="ignore"):
        return function(*arguments)


def load(source: str, meanings: dict[str, Any]) -> dict[str, Any]:
    """Define the functions of generated source, and return all the names that they see."""
    if "select" in meanings:
        source = _CHOICE.sub(r"select(\1, \2\3, \4\5)", source)
    elif "choose" not in meanings:
        # For one point at a time, a choice is an ordinary branch.
        source = _CHOICE.sub(r"\2\3 if \1 else \4\5", source)
    names = {**meanings, "__name__": __name__}
    exec(compile(source, "<qlemma kernel>", "exec"), names)
    return names
