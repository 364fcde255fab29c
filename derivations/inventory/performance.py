"""The exact long-run performance of an (s, S) policy."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from derivations.inventory import dynamics
from derivations.inventory.instance import check_levels, read_instance, read_level, read_levels
from derivations.inventory.kernels import InstanceFormulas, Levels
from derivations.inventory.order_levels import long_run_demand
from symbolic.errors import InputError
from symbolic.poisson.float_tables import Array


@dataclass(frozen=True)
class Performance:
    """Long-run averages. Money and orders are per unit time; shares are of all customers.

    ``profit`` is ``revenue`` less the four costs. ``fill_rate`` is the share served at once from
    stock, and ``lost_share`` the share that leaves.
    """

    profit: float
    revenue: float
    ordering_cost: float
    holding_cost: float
    backlog_cost: float
    lost_sales_cost: float
    fill_rate: float
    lost_share: float
    mean_stock: float
    mean_backlog: float
    order_frequency: float

    def to_json(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in POLICY_MEASURES}


POLICY_MEASURES = tuple(measure.name for measure in fields(Performance))


def evaluate(s: Any = None, S: Any = None, **values: Any) -> Performance:
    """The performance of ordering up to ``S`` at or below ``s``, with no order outstanding."""
    instance = read_instance(values)
    if s is None or S is None:
        raise InputError("inventory: give the policy as well, by its levels s and S")
    s, S = read_level(s, "s"), read_level(S, "S")
    if s >= S:
        raise InputError(f"S: the order-up-to level must exceed s, but s = {s} and S = {S}")
    return performance(InstanceFormulas(instance), s, S)


def profit_surface(s_values: Any, S_values: Any, **values: Any) -> Array:
    """The profit for each s (a row) and S (a column); nan where S <= s."""
    formulas = InstanceFormulas(read_instance(values))
    rows, columns = read_levels(s_values, "s"), read_levels(S_values, "S")
    profits = [
        performance(formulas, s, S).profit if s < S else np.nan for s in rows for S in columns
    ]
    return np.array(profits).reshape(len(rows), len(columns))


def performance(formulas: InstanceFormulas, s: int, S: int) -> Performance:
    check_levels(s, S)
    if formulas.instance.gamma == 0 and s < 0:
        # The level never falls below zero, so ordering stops for good.
        return _per_unit_time(formulas, np.array([0.0, 1.0, 0.0, 0.0]), orders=0)
    first, law = long_run_demand(formulas, s, S)
    delivered = np.arange(S - first - len(law) + 1, S - first + 1)
    return cycle_performance(formulas, delivered, np.minimum(delivered, s), law[::-1])


def cycle_performance(
    formulas: InstanceFormulas, delivered: Levels, ordered: Levels, weights: Array
) -> Performance:
    """Renewal-reward over the time from one delivery to the next.

    With each probability in ``weights`` the level starts at ``delivered``, falls to ``ordered``,
    and then runs through a lead time.
    """
    fall = formulas.usage(dynamics.descent_usage, delivered)
    fall -= formulas.usage(dynamics.descent_usage, ordered)
    usage = (fall + formulas.usage(dynamics.lead_time_usage, ordered)) @ weights
    return _per_unit_time(formulas, np.maximum(usage, 0), orders=1)


def _per_unit_time(formulas: InstanceFormulas, usage: Array, orders: int) -> Performance:
    instance = formulas.instance
    time = float(usage[0] + usage[1])
    stocked, empty, stock, backlog = rates = (usage / time).tolist()
    # Poisson arrivals see time averages, so shares of time are shares of customers.
    lost = (1 - instance.gamma) * empty
    ordering_cost = instance.K * orders / time
    return Performance(
        profit=formulas.profit(rates) - ordering_cost,
        revenue=instance.ceiling * (stocked + instance.gamma * empty),
        ordering_cost=ordering_cost,
        holding_cost=instance.h * stock,
        backlog_cost=instance.b * backlog,
        lost_sales_cost=instance.lam * instance.ell * lost,
        fill_rate=stocked,
        lost_share=lost,
        mean_stock=stock,
        mean_backlog=backlog,
        order_frequency=orders / time,
    )


def never_ordering_profit(formulas: InstanceFormulas) -> float | None:
    """What is earned with no order ever placed; None if the cost of backlog grows without end."""
    instance = formulas.instance
    if instance.gamma and instance.b:
        return None
    return formulas.profit((0.0, 1.0, 0.0, 0.0)) + 0.0
