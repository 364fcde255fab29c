"""The thesis's bisections on the profit rate phi.

Each finds, for a given phi, a policy and the effective profit J of its cycle, and looks for the
phi at which J pays the ordering cost K.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from derivations.inventory import dynamics
from derivations.inventory.kernels import InstanceFormulas, newsvendor_level
from derivations.inventory.threads import one_blas_thread
from symbolic.poisson.float_tables import Array


class Response(NamedTuple):
    """The policy chosen at the profit rate ``phi``, and the effective profit of its cycle."""

    s: int
    S: int
    J: float
    phi: float


@one_blas_thread()
def bisect(
    formulas: InstanceFormulas, respond: Callable[[float], Response]
) -> tuple[Response, Response]:
    """The responses on the two sides of J = K, the side with J >= K first.

    The thesis searches [0, lambda*p] until J is near K. That never ends if the best profit is
    negative or if J jumps over K, so the bracket is widened downwards, and its width stops the
    search too. Once both ends choose the same policy, so does every rate between them.
    """
    instance = formulas.instance
    scale = max(instance.ceiling, instance.h)
    low, high = respond(0.0), respond(instance.ceiling)
    while low.J < instance.K:
        low, high = respond(2 * low.phi - scale), low
    least = instance.ceiling + min(instance.h, instance.b or instance.h)
    while low[:2] != high[:2] and high.phi - low.phi > 1e-15 * (least + abs(low.phi)):
        middle = respond((low.phi + high.phi) / 2)
        low, high = (middle, high) if middle.J >= instance.K else (low, middle)
    return low, high


def break_even_rate(formulas: InstanceFormulas, low: Response, high: Response) -> float:
    """The rate at which J = K. For one policy J is linear in the rate."""
    if low.J <= high.J:
        return low.phi
    share = min((low.J - formulas.instance.K) / (low.J - high.J), 1.0)
    return float(low.phi + share * (high.phi - low.phi))


def lowest_reorder_point(
    formulas: InstanceFormulas, root: Callable[[float], float], phi: float
) -> int:
    """The floor of ``root(phi)``, if that is negative, and otherwise zero.

    If nobody waits the level stops at zero. If backlog is free, all levels below zero are alike.
    """
    instance = formulas.instance
    if instance.gamma == 0:
        return 0
    if instance.b == 0:
        return -1 if formulas.at(dynamics.marginal_profit, [0], phi)[0] > 0 else 0
    return min(math.floor(root(phi)), 0)


def zero_lead_time_response(formulas: InstanceFormulas, phi: float) -> Response:
    """The levels (3.8) and (3.9), kept at least one apart."""
    s = lowest_reorder_point(formulas, formulas.bottom_level, phi)
    S = max(math.floor(formulas.top_level(phi)), s + 1, 0)
    bottom, top = formulas.at(dynamics.descent_profit, [s, S], phi)
    return Response(s, S, top - bottom, phi)


class Heuristic:
    """The reorder point (5.10) and the order quantity (5.11).

    As printed, a delivery that leaves the level at or below s is worth nothing. ``repaired``
    charges it the worse lead time that follows, as (4.19) does for complete backlogging.
    ``least_S`` is a floor on the order-up-to level.
    """

    def __init__(
        self, formulas: InstanceFormulas, repaired: bool, least_S: int | None = None
    ) -> None:
        self.formulas, self.repaired, self.least_S = formulas, repaired, least_S
        instance = formulas.instance
        levels = np.arange(1, formulas.most_demand + 2)
        surplus = formulas.at(dynamics.closing_revenue, levels, 0.0)
        surplus -= formulas.at(dynamics.closing_cost, levels, 0.0)
        # R - C falls by phi at every level alike, so its running maximum is searched for phi.
        self._best_surplus = np.maximum.accumulate(surplus)
        self._newsvendor = newsvendor_level(
            formulas.columns, instance.gamma * instance.b, instance.h
        )
        self._best_lead_time = int(
            np.count_nonzero(formulas.at(dynamics.lead_time_gain, levels, 0.0) > 0)
        )

    def reorder_point(self, phi: float) -> int:
        """The last level before R passes C; the newsvendor level if it never does."""
        formulas = self.formulas
        if s := lowest_reorder_point(formulas, formulas.balance_level, phi):
            return s
        s = int(self._best_surplus.searchsorted(phi, side="right"))
        return s if s < len(self._best_surplus) else self._newsvendor

    def order_values(self, s: int, least_S: int, count: int, phi: float) -> Array:
        """(5.12), or its repair, for ``count`` order-up-to levels from ``least_S`` on."""
        formulas = self.formulas
        first, law = formulas.realised_demand(s)
        lowest = least_S - first - len(law) + 1
        levels = float(lowest) + np.arange(count + len(law) - 1)
        short = min(max(s + 1 - lowest, 0), len(levels))
        worth = np.zeros(len(levels))
        descent = formulas.at(dynamics.descent_profit, np.append(float(s), levels[short:]), phi)
        worth[short:] = descent[1:] - descent[0]
        if self.repaired and short:
            lead = formulas.at(dynamics.lead_time_profit, np.append(levels[:short], float(s)), phi)
            worth[:short] = lead[:-1] - lead[-1]
        return np.convolve(worth, law, mode="valid")

    def __call__(self, phi: float) -> Response:
        formulas = self.formulas
        s = self.reorder_point(phi)
        # A delivery's worth rises up to one level and falls after it, so the best S lies within
        # the range of the demand above that level.
        peak = max(math.floor(formulas.top_level(phi)), 0)
        first, law = formulas.realised_demand(s)
        if peak > s or self.repaired:
            peak = peak if peak > s else min(s, self._best_lead_time)
            least, most = peak + first, peak + first + len(law) - 1
        else:
            least = most = s + 1
        least = max(least, s + 1, s + 1 if self.least_S is None else self.least_S)
        values = self.order_values(s, least, max(most - least, 0) + 1, phi)
        best = int(values.argmax())
        lead = formulas.at(dynamics.lead_time_profit, [s], phi)[0]
        return Response(s, least + best, lead + values[best], phi)
