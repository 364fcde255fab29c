"""The best threshold N, when customers answer each N with their equilibrium."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from derivations.make_to_order import queues
from derivations.make_to_order.system import QueueSystem
from numeric import Function, lambdify
from numeric.search import search
from symbolic.algebra import factored
from symbolic.errors import InputError
from symbolic.intervals import enclose, exact_value, holds, working_precision

# With more thresholds than this, it pays to weed them out before any is evaluated exactly.
_MANY = 300
_BITS = 256


def exactly(expr: sp.Expr, point: Mapping[sp.Symbol, Fraction], N: int = 1) -> Fraction:
    return Fraction(exact_value(expr, {**point, queues.symbol("N"): N}))


@cache
def _function(expr: sp.Expr) -> Function:
    # A search is too short to repay a compilation.
    return lambdify(sorted(expr.free_symbols, key=str), expr, backend="numpy")


@dataclass(frozen=True)
class Traditional:
    """The best threshold if every customer joins."""

    N: int
    ties: tuple[int, ...]
    AC: float
    exact_AC: Fraction = field(repr=False)


@cache
def _traditional_turning_point() -> sp.Expr:
    """The square of the N at which the traditional cost, which is convex, has no slope."""
    N = queues.symbol("N")
    slope = sp.Poly(sp.numer(factored(sp.diff(queues.traditional_cost(), N))), N)
    square, _, constant = slope.all_coeffs()
    return factored(-constant / square)


@dataclass(frozen=True)
class ThresholdCosts:
    """One queue at given values, at every threshold that lets its server start."""

    kind: str
    instance: QueueSystem = field(repr=False)

    @cached_property
    def _point(self) -> dict[sp.Symbol, Fraction]:
        point = {queues.symbol(name): value for name, value in self.instance.values.items()}
        if self.kind == "observable":
            # Those who see the queue have one threshold, whatever N is.
            point[queues.symbol("nbar")] = exactly(queues.active(self.kind).value, point)
        return point

    def _holds(self, condition: Boolean, N: int) -> bool:
        return bool(holds(condition, {**self._point, queues.symbol("N"): N}))

    def _arguments(self, expr: sp.Expr) -> dict[str, Fraction]:
        used = expr.free_symbols
        return {symbol.name: value for symbol, value in self._point.items() if symbol in used}

    @cached_property
    def thresholds(self) -> np.ndarray:
        """The admissible thresholds. The ledger proves that they run from 1 to below 2 nu."""
        condition, end = queues.active(self.kind).condition, math.ceil(2 * self.instance.nu)
        count = bisect_left(range(1, end), True, key=lambda N: not self._holds(condition, N))
        return np.arange(1, count + 1)

    def exact(self, name: str, N: int) -> Fraction:
        """A measure of the model or a part of the cost, at one threshold."""
        if N not in self.thresholds:
            raise InputError(f"N = {N}: the server starts only for N in 1..{self.thresholds[-1]}")
        return exactly(queues.at_equilibrium(self.kind, name), self._point, int(N))

    @cached_property
    def exact_costs(self) -> dict[int, Fraction]:
        return {N: self.exact("AC", N) for N in self.thresholds.tolist()}

    def along(self, name: str) -> np.ndarray:
        """A measure or a part of the cost at each of ``thresholds``, in doubles."""
        return self._along(queues.at_equilibrium(self.kind, name))

    def _along(self, expr: sp.Expr) -> np.ndarray:
        values: dict[str, Any] = {n: float(v) for n, v in self._arguments(expr).items()}
        values |= {"N": self.thresholds} if expr.has(queues.symbol("N")) else {}
        return np.broadcast_to(_function(expr)(**values), self.thresholds.shape)

    @cached_property
    def regimes(self) -> list[str]:
        """Who joins a busy server that hides its queue, at each threshold: all, some or none."""
        cases = queues.regimes().items() if self.kind == "unobservable" else ()
        return [
            name
            for N in self.thresholds.tolist()
            for name, one in cases
            if self._holds(one.condition, N)
        ]

    @cached_property
    def traditional(self) -> Traditional | None:
        """None if the queue that everyone joins is unstable, or has no best threshold."""
        if self.instance.rho >= 1 or self.instance.h == 0:
            return None
        square = exactly(_traditional_turning_point(), self._point)
        below = max(1, math.isqrt(math.floor(square)))
        costs = {N: exactly(queues.traditional_cost(), self._point, N) for N in (below, below + 1)}
        least = min(costs.values())
        ties = tuple(N for N, cost in costs.items() if cost == least)
        return Traditional(ties[0], ties, float(least), least)

    @cached_property
    def traditional_costs(self) -> np.ndarray | None:
        return self._along(queues.traditional_cost()) if self.instance.rho < 1 else None


@dataclass(frozen=True)
class BestThreshold(ThresholdCosts):
    """``N`` is the least of ``ties``, and ``AC`` the average cost there.

    ``costs`` holds the average cost at each of ``thresholds``. The four parts of the cost and the
    equilibrium at ``N`` are attributes too, named as in ``to_json()``.
    """

    N: int
    ties: tuple[int, ...]
    AC: float
    exact_AC: Fraction = field(repr=False)

    @cached_property
    def costs(self) -> np.ndarray:
        return self.along("AC")

    @cached_property
    def parts(self) -> dict[str, float]:
        return {name: float(self.exact(name, self.N)) for name in queues.COST_PARTS}

    @cached_property
    def equilibrium(self) -> dict[str, Any]:
        """What customers do at the best threshold."""
        if self.kind == "observable":
            return {"nbar": int(self._point[queues.symbol("nbar")])}
        rates = {name: float(self.exact(name, self.N)) for name in ("lambda_B", "lambda_I")}
        return {**rates, "regime": self.regimes[self.N - 1]}

    @cached_property
    def curve(self) -> list[dict[str, Any]]:
        """One row for each admissible threshold."""
        columns = {"N": self.thresholds.tolist(), "AC": self.costs.tolist()}
        if self.kind == "unobservable":
            columns |= {"lambda_B": self.along("lambda_B").tolist(), "regime": self.regimes}
        if self.traditional_costs is not None:
            columns["traditional_AC"] = self.traditional_costs.tolist()
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    @cached_property
    def notes(self) -> tuple[str, ...]:
        notes, instance = [], self.instance
        stable = queues.active(self.kind).stable
        if stable is not None and not self._holds(stable, self.N):
            notes.append(
                f"At N = {self.N} a customer who finds the server idle gains nothing by joining, "
                "so this equilibrium is not stable: if a few leave, all will."
            )
        if (closed := instance.ell * instance.Lambda) < self.exact_AC:
            notes.append(f"Turning every customer away would cost less: {float(closed):.6g}.")
        if instance.rho < 1 and self.traditional is None:
            notes.append("With h = 0 the traditional queue has no best threshold.")
        return tuple(notes)

    def __getattr__(self, name: str) -> Any:
        if name in queues.COST_PARTS:
            return self.parts[name]
        if name in ("nbar", "lambda_B", "lambda_I", "regime") and name in self.equilibrium:
            return self.equilibrium[name]
        raise AttributeError(f"this result has no attribute {name!r}")

    def to_json(self) -> dict[str, Any]:
        traditional = self.traditional
        return {
            "N": self.N,
            "AC": self.AC,
            **self.parts,
            **self.equilibrium,
            "largest_N": int(self.thresholds[-1]),
            "traditional_N": traditional and traditional.N,
            "traditional_AC": traditional and traditional.AC,
            "ties": list(self.ties),
            "notes": list(self.notes),
            "curve": self.curve,
        }


@cache
def _excess_cost() -> sp.Expr:
    """The observable cost less that at N = 1, with what the two share cancelled symbolically."""
    cost = queues.measure("observable", "AC")
    cost = cost.xreplace(dict.fromkeys(cost.atoms(sp.Eq), sp.false))
    return factored(cost - cost.xreplace({queues.symbol("N"): sp.S.One}))


def _contenders(thresholds: list[int], point: Mapping[sp.Symbol, Fraction]) -> list[int]:
    """The thresholds that rigorous bounds cannot rule out.

    In heavy traffic the costs agree to about nu * log10(rho) digits, but their differences do not.
    """
    excess, level = _excess_cost(), queues.symbol("N")
    balls = {N: enclose(excess, {**point, level: N}, _BITS) for N in thresholds}
    with working_precision(_BITS):
        least = min((ball.upper() for ball in balls.values() if ball.is_finite()), default=math.inf)
        return [N for N, ball in balls.items() if not ball > least]


def best_threshold(kind: str, instance: QueueSystem, largest: int | None = None) -> BestThreshold:
    """Every admissible threshold is looked at, up to ``largest`` if that is given."""
    queue, cost = ThresholdCosts(kind, instance), queues.at_equilibrium(kind, "AC")
    thresholds = queue.thresholds[:largest].tolist()
    if kind == "observable" and instance.rho != 1 and len(thresholds) > _MANY:
        thresholds = _contenders(thresholds, queue._point)
    found = search(_function(cost), {"N": thresholds}, queue._arguments(cost))
    ties = tuple(N for (N,) in found.ties)
    least = queue.exact("AC", ties[0])
    return BestThreshold(kind, instance, ties[0], ties, float(least), least)
