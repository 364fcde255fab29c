"""The auxiliary problems of complete backlogging: make the most of exactly n more orders."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from derivations.inventory import dynamics
from derivations.inventory.bisection import lowest_reorder_point
from derivations.inventory.decisions import Decisions, PolicyBox
from derivations.inventory.instance import (
    read_instance,
    read_level,
    read_real,
    require_holding_cost,
)
from derivations.inventory.kernels import InstanceFormulas, Levels
from symbolic.errors import InputError
from symbolic.poisson.float_tables import Array

MAX_ORDERS = 1_000


@dataclass(frozen=True)
class Stage:
    """The problem with ``n`` orders left, at each of ``levels``.

    ``value`` is g_n. ``after_order`` is G_n, the mean of g_n when an order up to that level comes.
    ``orders`` says whether to order at once, and ``order_up_to`` how far.
    """

    n: int
    levels: Levels
    value: Array
    after_order: Array
    orders: NDArray[np.bool_]
    order_up_to: Levels

    def to_json(self) -> dict[str, Any]:
        """The top of the lowest run of levels that order, and the level ordered up to there."""
        if not self.orders.any():
            return {"n": self.n, "s": None, "S": None}
        last = int(np.argmin(np.append(self.orders, False))) - 1
        return {"n": self.n, "s": int(self.levels[last]), "S": int(self.order_up_to[last])}


def auxiliary_problems(n: Any, *, phi: Any, restricted: bool = False, **values: Any) -> list[Stage]:
    """The problems with 0 to ``n`` orders left, by the recursion (4.1) to (4.4) at the rate phi.

    ``restricted`` keeps every order-up-to level at lambda*L or above, as the thesis does.
    """
    instance = read_instance(values)
    require_holding_cost(instance)
    if instance.gamma != 1:
        raise InputError("gamma: the auxiliary problems are for complete backlogging, gamma = 1")
    if not 0 <= (n := read_level(n, "n")) <= MAX_ORDERS:
        raise InputError(f"n: the number of orders must be from 0 to {MAX_ORDERS:,}, not {n}")
    return stages(InstanceFormulas(instance), read_real(phi, "phi"), n, restricted)


def initial_cycle(formulas: InstanceFormulas, levels: Any, phi: float) -> Array:
    """g(I) of (3.7): the effective profit of falling from each level to the level (3.8)."""
    s = lowest_reorder_point(formulas, formulas.bottom_level, phi)
    descent = formulas.at(dynamics.descent_profit, np.maximum(np.append(s, levels), s), phi)
    return descent[1:] - descent[0]


def stages(formulas: InstanceFormulas, phi: float, count: int, restricted: bool) -> list[Stage]:
    instance, most = formulas.instance, formulas.most_demand
    if instance.b == 0 and phi < instance.ceiling:
        raise InputError("b: with no cost of backlog, waiting earns without end at this rate")
    # Below this level ordering at once is best. The margins let every level that is shown have
    # all its successors in the table.
    floor = lowest_reorder_point(formulas, formulas.bottom_level, phi) - 1
    shown_top = max(math.ceil(formulas.top_level(phi)), most) + most + 1
    top = shown_top + count + 1
    decisions = Decisions(formulas, phi, floor - most, top)
    levels = np.arange(decisions.base, top + 1)
    shown = slice(floor - decisions.base, shown_top + 1 - decisions.base)
    least_S = math.ceil(instance.mean_demand - 1e-9) if restricted else 0
    box = PolicyBox(floor, top - 1, least_S, top)

    value = initial_cycle(formulas, levels, phi)
    orders, target = np.zeros(len(levels), dtype=bool), levels
    solved = []
    for n in range(count + 1):
        after_order = decisions.mean_worth(value, 0, shown.start, shown.stop - 1)
        solved.append(
            Stage(n, levels[shown], value[shown], after_order, orders[shown], target[shown])
        )
        rule, value = decisions.improve(value, phi, box)
        # The auxiliary problems do not charge for orders.
        value += instance.K
        orders, target = rule.order_level == np.arange(len(levels)), rule.target + decisions.base
    return solved
