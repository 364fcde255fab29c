"""The best stationary policy of any form."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from derivations.inventory.instance import read_level
from derivations.inventory.optimum import PolicySearch
from derivations.inventory.performance import (
    Performance,
    cycle_performance,
    performance,
)
from derivations.inventory.policy import Policy, Reported

_RUNS_SHOWN = 6


class Orders(NamedTuple):
    """At the levels ``low..high``, order up to ``S``. ``low`` is None for no lower end."""

    low: int | None
    high: int
    S: int

    def __str__(self) -> str:
        if self.low is None:
            return f"up to {self.S} at level {self.high} or below"
        levels = self.high if self.low == self.high else f"{self.low} to {self.high}"
        return f"up to {self.S} at {levels}"


@dataclass(frozen=True)
class StationaryPolicy(Reported):
    """What to do at each level when no order is outstanding: order as in ``orders``, else wait.

    ``s`` and ``S`` are None unless the policy is of that form. ``best_sS`` is the best that is.
    """

    s: int | None
    S: int | None
    orders: tuple[Orders, ...]
    performance: Performance
    best_sS: Policy
    notes: tuple[str, ...] = ()
    method: str = "policy-iteration"

    @property
    def gain(self) -> float:
        """The profit per unit time above that of the best (s, S)."""
        return self.profit - self.best_sS.profit

    @property
    def values(self) -> dict[str, Any]:
        """The parameters that the policy was found for."""
        return self.best_sS.values

    def order_up_to(self, level: Any) -> int | None:
        """The level to order up to, or None to wait."""
        level = read_level(level, "level")
        for low, high, S in self.orders:
            if level <= high and (low is None or low <= level):
                return S
        return None

    def to_json(self) -> dict[str, Any]:
        best = self.best_sS
        return {
            **super().to_json(),
            "gain": self.gain,
            "gain_percent": 100 * self.gain / abs(best.profit) if best.profit else None,
            "best_s": best.s,
            "best_S": best.S,
            "best_sS_profit": best.profit,
            "orders": [orders._asdict() for orders in self.orders],
            "notes": list(self.notes),
        }


def stationary_policy(best: Policy, search: PolicySearch | None) -> StationaryPolicy:
    """The policy that gave the search its bound, unless ``best`` or never ordering is as good."""
    assert best.performance is not None
    never = best.never_ordering_profit
    if search and never is not None and never > max(best.upper_bound, search.enough):
        note = (
            f"Never ordering is best. A policy that keeps ordering earns at most "
            f"{best.upper_bound:.6g} per unit time."
        )
        return StationaryPolicy(None, None, (), performance(search.formulas, -1, 0), best, (note,))
    if search is None or best.certified:
        notes = ("The best stationary policy is of (s, S) form.", *best.notes)
        orders = (Orders(None, best.s, best.S),)
        return StationaryPolicy(best.s, best.S, orders, best.performance, best, notes)
    runs = _orders(search)
    shown = [str(run) for run in runs]
    if len(shown) > _RUNS_SHOWN:
        shown[1 : 2 - _RUNS_SHOWN] = ["..."]
    note = (
        f"The best stationary policy is not of (s, S) form. It orders {'; '.join(shown)}. "
        'The JSON key "orders" lists every level.'
    )
    return StationaryPolicy(None, None, runs, _performance(search), best, (note,))


def _orders(search: PolicySearch) -> tuple[Orders, ...]:
    """The rule as runs of levels, up to the highest level that it can reach."""
    rule, base = search.stationary.rule, search.decisions.base
    ordering = np.flatnonzero(rule.order_level == np.arange(len(rule.order_level)))
    ordering = ordering[ordering >= search.region.s_low - base]
    reach = np.maximum.accumulate(rule.target[ordering])
    unreached = np.flatnonzero(ordering[1:] > reach[:-1])
    ordering = ordering[: unreached[0] + 1] if len(unreached) else ordering
    runs: list[Orders] = []
    for level, S in zip(
        (ordering + base).tolist(), (rule.target[ordering] + base).tolist(), strict=True
    ):
        if runs and runs[-1][1:] == (level - 1, S):
            runs[-1] = runs[-1]._replace(high=level)
        else:
            runs.append(Orders(level if runs else None, level, S))
    return tuple(runs)


def _performance(search: PolicySearch) -> Performance:
    solved, decisions = search.stationary, search.decisions
    reached, masses = decisions.deliveries(solved.rule, solved.states)
    weights = np.bincount(reached.ravel(), (solved.law[:, None] * masses).ravel()).astype(float)
    delivered = np.flatnonzero(weights)
    ordered = solved.rule.order_level[delivered]
    return cycle_performance(
        search.formulas, delivered + decisions.base, ordered + decisions.base, weights[delivered]
    )
