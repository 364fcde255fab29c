"""The exact best point of a function on a grid of integers, with all its ties.

Every point is looked at, so nothing is assumed about the function's shape. Doubles only discard
points that are clearly worse; the rest are ranked with more digits, and then exactly.
"""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Protocol, TypeVar

import mpmath
import numpy as np
import sympy as sp
from flint import fmpq

from symbolic.errors import ChainError, InputError, LimitError, QlemmaError
from symbolic.expressions.exact_numbers import read_number
from symbolic.intervals import enclose, holds, working_precision
from symbolic.language import to_text

MAX_POINTS = 1_000_000
# Far wider than the error of a float64 evaluation, so that screening cannot lose the optimum.
_MARGIN = 1e-8
_UNDERFLOW = 1e-290
_NUDGE = 2.0**-47
_SMALL_BLOCK = 4
_FIRST_DIGITS = 30
_FEW = 16
_THINNING_DIGITS = (120, 500, 2500, 12_000)
_MORE_DIGITS = (120, 500)
_BITS = (256, 2048, 16384, 131072)

Point = tuple[int, ...]
Key = TypeVar("Key", bound=Hashable)


class Searchable(Protocol):
    """What a search needs. Conditions in ``assume`` or ``signature.assume`` save it some calls."""

    def __call__(self, *args: Any, **values: Any) -> Any: ...

    def exact(self, *args: Any, **values: Any) -> Any: ...

    def mp(self, *args: Any, digits: int, **values: Any) -> Any: ...


@dataclass(frozen=True)
class Optimum:
    """The outcome of a search. A point holds one integer for each of ``names``.

    ``points`` and ``values`` are the whole curve, in doubles, without the points left out.
    ``settled`` is false if the ties agree to every digit computed but were not proved equal.
    """

    measure: str
    names: tuple[str, ...]
    ties: tuple[Point, ...]
    value: float
    maximize: bool
    settled: bool
    points: np.ndarray = field(repr=False, compare=False)
    values: np.ndarray = field(repr=False, compare=False)
    left_out: Mapping[Point, str] = field(repr=False)
    notes: tuple[str, ...] = ()

    @property
    def best(self) -> dict[str, int]:
        """The first of the ties, by name."""
        return dict(zip(self.names, self.ties[0], strict=True))

    def to_json(self) -> dict[str, Any]:
        single = len(self.names) == 1
        return {
            **self.best,
            self.measure: self.value,
            "ties": [tie[0] if single else list(tie) for tie in self.ties],
            "left_out": len(self.left_out),
            "notes": list(self.notes),
        }


def search(
    function: Searchable,
    over: Mapping[str, Sequence[int]],
    values: Mapping[str, Any] | None = None,
    *,
    maximize: bool = False,
    measure: str = "value",
) -> Optimum:
    """Minimise or maximise over all combinations of the ranges, with ``values`` held fixed."""
    fixed = {name: read_number(value, name) for name, value in (values or {}).items()}
    points = _grid(over, fixed)
    problem = _Problem(function, tuple(over), fixed, -1 if maximize else 1)
    points = problem.admitted(points)
    curve, error = problem.screen(points)
    doubtful = np.flatnonzero(~np.isfinite(error))
    refined = problem.refine(map(tuple, points[doubtful].tolist()), _FIRST_DIGITS)
    for row in doubtful:
        curve[row] = float(refined.get(tuple(points[row].tolist()), math.nan))

    sure = np.isfinite(error)
    cost = problem.sign * curve[sure]
    close = cost - error[sure] <= np.min(cost + error[sure], initial=math.inf)
    candidates = sorted([*map(tuple, points[sure][close].tolist()), *refined])
    if len(candidates) == 1 and not refined:
        ties, settled = candidates, True
    else:
        ties, settled = problem.rank(candidates, refined)
    if not ties:
        raise problem.nothing_left()

    kept = np.array([point not in problem.left_out for point in map(tuple, points.tolist())])
    value = problem.refine(ties[:1], 17).get(ties[0])
    if value is None:
        # Rounding the inputs let in a point that is outside the assumptions.
        raise problem.left_out[ties[0]]
    return Optimum(
        measure=measure,
        names=problem.names,
        ties=tuple(ties),
        value=float(value),
        maximize=maximize,
        settled=settled,
        points=points[kept],
        values=curve[kept],
        left_out={point: str(why) for point, why in sorted(problem.left_out.items())},
        notes=tuple(problem.notes(over, ties, settled)),
    )


def settle(exact: Mapping[Key, Any], *, maximize: bool = False) -> tuple[list[Key], bool]:
    """The keys of the least (or greatest) exact numbers, and whether their tie is proved."""
    numbers = {key: sp.S(value) for key, value in exact.items()}
    if all(number.is_Rational for number in numbers.values()):
        fractions = {key: fmpq(number.p, number.q) for key, number in numbers.items()}
        best = (max if maximize else min)(fractions.values())
        return [key for key, fraction in fractions.items() if fraction == best], True
    rivals = set(numbers.values())
    proved = False
    for bits in _BITS:
        with working_precision(bits):
            balls = {n: enclose(-n if maximize else n, {}, bits) for n in rivals}
            bound = min((b.upper() for b in balls.values() if b.is_finite()), default=None)
            rivals = {n for n in rivals if bound is None or not balls[n] > bound}
        first, *others = rivals
        if not others or bits == _BITS[1]:
            proved = all(holds(sp.Eq(first - n, 0, evaluate=False), {}) for n in others)
        if proved:
            break
    return [key for key, number in numbers.items() if number in rivals], proved


def _grid(over: Mapping[str, Sequence[int]], fixed: Mapping[str, Fraction]) -> np.ndarray:
    if not over:
        raise InputError("name at least one range to search over, such as N=1..50")
    for name, integers in over.items():
        if name in fixed:
            raise InputError(f"{name} has both a value and a range to search over")
        if len(integers[:1]) == 0:
            raise InputError(f"the range of {name} is empty")
    if math.prod(len(integers[: MAX_POINTS + 1]) for integers in over.values()) > MAX_POINTS:
        raise LimitError(f"a search is limited to {MAX_POINTS:,} points")
    axes = []
    for name, integers in over.items():
        if not all(isinstance(n, int | np.integer) and abs(n) <= 2**53 for n in integers):
            raise InputError(f"the range of {name} must hold integers no larger than 2^53")
        axes.append(np.unique(np.array(integers, dtype=np.int64)))
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


@dataclass
class _Problem:
    function: Searchable
    names: tuple[str, ...]
    fixed: dict[str, Fraction]
    sign: int
    left_out: dict[Point, QlemmaError] = field(default_factory=dict)

    def admitted(self, points: np.ndarray) -> np.ndarray:
        """The points at which no assumption fails, decided exactly."""
        signature = getattr(self.function, "signature", self.function)
        for condition in getattr(signature, "assume", ()):
            symbols = {symbol.name: symbol for symbol in condition.free_symbols}
            columns = [column for column, name in enumerate(self.names) if name in symbols]
            if not columns or not len(points) or symbols.keys() - {*self.names, *self.fixed}:
                continue
            known = {symbols[name]: v for name, v in self.fixed.items() if name in symbols}
            varied = [symbols[self.names[column]] for column in columns]
            distinct, position = np.unique(points[:, columns], axis=0, return_inverse=True)
            verdicts = [
                holds(condition, known | dict(zip(varied, row, strict=True))) is False
                for row in distinct.tolist()
            ]
            fails = np.array(verdicts)[position.ravel()]
            why = InputError(f"the assumption {to_text(condition)} fails")
            self.left_out.update(dict.fromkeys(map(tuple, points[fails].tolist()), why))
            points = points[~fails]
        return points

    def screen(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values in doubles, and a generous error for each: not finite where doubles fail."""
        try:
            rounded = {name: float(value) for name, value in self.fixed.items()}
        except OverflowError:
            return np.full(len(points), math.nan), np.full(len(points), math.nan)
        curve = self._doubles(points, rounded)
        with np.errstate(all="ignore"):
            error = _MARGIN * np.abs(curve) + _UNDERFLOW
            # Rounding an input can matter, near a pole or a step: see what a little more does.
            for name, value in rounded.items():
                if value != self.fixed[name]:
                    shift = max(abs(value) * _NUDGE, 4 * math.ulp(value))
                    for nudged in (value - shift, value + shift):
                        error += np.abs(self._doubles(points, rounded | {name: nudged}) - curve)
        return curve, error

    def _doubles(self, points: np.ndarray, rounded: Mapping[str, float]) -> np.ndarray:
        result = np.full(len(points), math.nan)
        try:
            if len(points):
                result[:] = self.function(**rounded, **dict(zip(self.names, points.T, strict=True)))
        except LimitError:
            raise
        except (InputError, ChainError):
            if len(points) > _SMALL_BLOCK:
                halves = np.array_split(points, 2)
                return np.concatenate([self._doubles(half, rounded) for half in halves])
        return result

    def _arguments(self, point: Point) -> dict[str, Any]:
        return {**self.fixed, **dict(zip(self.names, point, strict=True))}

    def refine(self, points: Iterable[Point], digits: int) -> dict[Point, Any]:
        """Values to this many digits. Points that have none are left out."""
        found = {}
        for point in points:
            try:
                value = self.function.mp(digits=digits, **self._arguments(point))
                if mpmath.isnan(value):
                    raise InputError("the value is undefined")
                found[point] = value
            except LimitError:
                raise
            except (InputError, ChainError) as why:
                self.left_out[point] = why
        return found

    def rank(self, points: list[Point], known: dict[Point, Any]) -> tuple[list[Point], bool]:
        """The best of the points, and whether they are proved to tie."""
        found = known | self.refine((p for p in points if p not in known), _FIRST_DIGITS)
        points = self._thinned(self._leaders(found, _FIRST_DIGITS))
        if len(points) < 2:
            return points, True
        try:
            exact = {point: self.function.exact(**self._arguments(point)) for point in points}
        except QlemmaError:
            for digits in _MORE_DIGITS:
                try:
                    points = self._leaders(self.refine(points, digits), digits)
                except LimitError:
                    break
                if len(points) < 2:
                    return points, True
            return points, False
        return settle(exact, maximize=self.sign < 0)

    def _thinned(self, points: list[Point]) -> list[Point]:
        """On a long flat stretch, more digits drop points far more cheaply than exact values."""
        for digits in _THINNING_DIGITS:
            if len(points) <= _FEW:
                break
            try:
                points = self._leaders(self.refine(points, digits), digits)
            except LimitError:
                break
        return points

    def _leaders(self, found: Mapping[Point, Any], digits: int) -> list[Point]:
        # Each operation names its precision, because mpmath's own is shared by all threads.
        cost = {p: mpmath.fmul(self.sign, value, exact=True) for p, value in found.items()}
        bound = min(cost.values(), default=0)
        if mpmath.isfinite(bound):
            slack = mpmath.fdiv(bound, 10 ** (digits - 3), dps=digits)
            bound = (mpmath.fadd if bound > 0 else mpmath.fsub)(bound, slack, dps=digits + 10)
        return sorted(point for point, value in cost.items() if value <= bound)

    def _label(self, point: Point) -> str:
        return ", ".join(f"{name} = {n}" for name, n in zip(self.names, point, strict=True))

    def nothing_left(self) -> QlemmaError:
        point = min(self.left_out)
        why = self.left_out[point]
        return type(why)(f"no point of the search is valid; at {self._label(point)}: {why}")

    def notes(
        self, over: Mapping[str, Sequence[int]], ties: Sequence[Point], settled: bool
    ) -> Iterable[str]:
        if self.left_out:
            point, count = min(self.left_out), len(self.left_out)
            lead = (
                f"{count:,} points were left out, the first"
                if count > 1
                else "1 point was left out"
            )
            yield f"{lead} at {self._label(point)}: {str(self.left_out[point]).rstrip('.')}."
        if not settled:
            yield "The ties agree to every digit computed, but they were not proved equal."
        for name, best in zip(self.names, ties[0], strict=True):
            if len(over[name]) > 1 and best == max(over[name]):
                yield f"The best {name} is the largest searched; a larger one may be better."
