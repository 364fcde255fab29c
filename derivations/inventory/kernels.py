"""The derived formulas, lambdified, and bound to one instance."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations.inventory import dynamics
from derivations.inventory.dynamics import Branches, I, Usage
from derivations.inventory.instance import Instance, check_demand
from symbolic.poisson import PoissonCDF
from symbolic.poisson.float_tables import Array, ThinnedExcessTable, masses, support

Levels = NDArray[np.int64]
Kernel = Callable[..., Any]

_TABULATED = {
    dynamics.mass(I): sp.Symbol("mass"),
    dynamics.tail(I): sp.Symbol("tail"),
    PoissonCDF(I, dynamics.MEAN_DEMAND): sp.Symbol("cdf"),
}
_VALUES = (dynamics.phi, *dynamics.PARAMETERS.values())


def _lambdified(arguments: tuple[sp.Symbol, ...], expr: Any) -> Kernel:
    """A plain NumPy function of ``arguments``, then of phi and the eight parameters."""
    return sp.lambdify((*arguments, *_VALUES), expr, modules=[], cse=True, docstring_limit=0)


@cache
def branch_kernel(formula: Callable[[], Branches], stocked: bool) -> Kernel:
    """One branch of a formula, as a function of I and of the mass, tail and cdf at I."""
    branch = formula().stocked if stocked else formula().empty
    return _lambdified((I, *_TABULATED.values()), branch.xreplace(_TABULATED))


@cache
def _usage_kernel(usage: Callable[[bool], Usage], stocked: bool) -> Kernel:
    parts = [part.xreplace(_TABULATED) for part in usage(stocked)]
    return _lambdified((I, *_TABULATED.values()), parts)


@cache
def _root_kernel(root: Callable[[], sp.Expr]) -> Kernel:
    return _lambdified((), root())


def _top_root() -> sp.Expr:
    return dynamics.break_even_levels().stocked


def _bottom_root() -> sp.Expr:
    return dynamics.break_even_levels().empty


@cache
def _profit_kernel() -> Kernel:
    usage = Usage(*sp.symbols("time_stocked time_empty stock backlog"))
    return _lambdified(usage, dynamics.effective_profit(usage))


def poisson_columns(mean: float, last: int) -> Array:
    """Rows of the mass, tail and cdf at 0..``last``, and in one more column their limits."""
    columns = np.zeros((3, last + 2))
    columns[0, :-1] = masses(mean, last)
    np.add.accumulate(columns[0, :0:-1], out=columns[1, -2::-1])
    np.add.accumulate(columns[0], out=columns[2])
    return columns


def newsvendor_level(columns: Array, underage: float, overage: float) -> int:
    """The least count whose cdf is at least ``underage / (underage + overage)``."""
    return int((overage * columns[2] >= underage * columns[1]).argmax())


class InstanceFormulas:
    """The model's formulas at one instance's values. Arrays of levels must be in rising order."""

    def __init__(self, instance: Instance) -> None:
        check_demand(instance.mean_demand)
        self.instance = instance
        self.cut = instance.cut
        self.least_demand, self.most_demand = support(instance.mean_demand, self.cut)
        self.columns = poisson_columns(instance.mean_demand, self.most_demand)
        self.mass, self.tail = self.columns[:2, :-1]

    def at(self, formula: Callable[[], Branches], levels: Any, phi: float) -> Array:
        """A function of the level. At gamma = 0 a branch that divides by gamma is taken as 0."""
        result = np.zeros(len(levels))
        for stocked, part, arguments in self._branches(levels, formula in _DESCENT):
            result[part] = branch_kernel(formula, stocked)(*arguments, phi, *self.instance.values)
        return result

    def usage(self, usage: Callable[[bool], Usage], levels: Any) -> Array:
        """The four parts of a usage, one to a row."""
        result = np.zeros((4, len(levels)))
        for stocked, part, arguments in self._branches(levels, usage in _DESCENT):
            values = _usage_kernel(usage, stocked)(*arguments, 0.0, *self.instance.values)
            for row, value in zip(result, values, strict=True):
                row[part] = value
        return result

    def _branches(self, levels: Any, descent: bool) -> list[tuple[bool, slice, tuple[Any, ...]]]:
        levels = np.asarray(levels, dtype=float)
        split = int(levels.searchsorted(1))
        branches = []
        if split and (self.instance.gamma or not descent):
            branches.append((False, slice(split), (levels[:split], None, None, None)))
        if split < len(levels):
            stocked = levels[split:]
            tabulated: Any = (None, None, None)
            if not descent:
                tabulated = self.columns[:, np.minimum(stocked, self.most_demand + 1).astype(int)]
            branches.append((True, slice(split, None), (stocked, *tabulated)))
        return branches

    def profit(self, usage: Any) -> Any:
        """The profit of a usage, before ordering costs."""
        return _profit_kernel()(*usage, 0.0, *self.instance.values)

    def top_level(self, phi: float) -> float:
        """The real level above which the marginal profit is negative."""
        return _root_kernel(_top_root)(phi, *self.instance.values)

    def bottom_level(self, phi: float) -> float:
        """The real level below which the marginal profit is negative, if that is below zero."""
        return _root_kernel(_bottom_root)(phi, *self.instance.values)

    def balance_level(self, phi: float) -> float:
        """The real level at which C = R, if that is below zero."""
        return _root_kernel(dynamics.balance_level)(phi, *self.instance.values)

    @property
    def last_law(self) -> int:
        """The order level from which the law of the realised demand no longer changes."""
        return self.most_demand if self.instance.gamma < 1 else 0

    @cached_property
    def _backlog(self) -> ThinnedExcessTable:
        return ThinnedExcessTable(self.mass, self.instance.gamma, self.cut)

    def realised_demand(self, level: int) -> tuple[int, Array]:
        """The law of how far the level falls in a lead time: its first value, and the masses.

        Either the demand stays below the stock, or the stock goes and psi_B gives the backlog.
        """
        level, least = min(max(level, 0), self.last_law), self.least_demand
        if level == self.last_law:
            return least, self.mass[least:]
        first, backlog = self._backlog.row(level)
        if level <= least:
            return level + first, backlog
        return least, np.concatenate((self.mass[least:level], np.zeros(first), backlog))


_DESCENT = (dynamics.marginal_profit, dynamics.descent_profit, dynamics.descent_usage)
