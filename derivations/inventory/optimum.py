"""The best (s, S) policy, by branch and bound with policy iteration as the bound."""

import heapq
import itertools
import math

import numpy as np

from derivations.inventory import dynamics
from derivations.inventory.bisection import Heuristic, bisect, lowest_reorder_point
from derivations.inventory.decisions import Decisions, PolicyBox, SolvedRule
from derivations.inventory.instance import MAX_EXACT_DEMAND, MAX_SHORTAGE_RATIO, Instance
from derivations.inventory.kernels import InstanceFormulas
from derivations.inventory.performance import Performance, performance
from symbolic.errors import LimitError
from symbolic.poisson.float_tables import Array

TOLERANCE = 1e-12


class PolicySearch:
    """The best (s, S) so far, the region that holds the best of all, and the search of it."""

    def __init__(self, instance: Instance) -> None:
        if instance.mean_demand > MAX_EXACT_DEMAND:
            raise LimitError(
                f"lambda*L is {instance.mean_demand:g}, and the exact search is limited to "
                f"{MAX_EXACT_DEMAND:,}; use the method repaired-heuristic"
            )
        if instance.shortage_ratio > MAX_SHORTAGE_RATIO:
            raise LimitError(
                f"a stock-out costs {instance.shortage_ratio:.3g} times as much as holding a unit, "
                f"and the exact search is limited to {MAX_SHORTAGE_RATIO:g}; "
                "use the method repaired-heuristic"
            )
        self.formulas = formulas = InstanceFormulas(instance)
        start = bisect(formulas, Heuristic(formulas, repaired=True))[0]
        self.levels = start.s, start.S
        self.best: Performance = performance(formulas, *self.levels)
        self._tried = {self.levels}
        top = 0
        while True:
            self._bound_all_policies(top)
            if self._holds_every_better_policy():
                break
            top = self.region.S_high + self.region.S_high // 2 + 1

    @property
    def enough(self) -> float:
        """The profit that a policy must pass to count as better than the best so far."""
        profit = self.best.profit
        return profit + TOLERANCE * (abs(profit) + abs(self.formulas.instance.ceiling - profit))

    def _bound_all_policies(self, least_top: int) -> None:
        """Find the best stationary policy, and try the (s, S) policy that is most like it.

        Above both the top break-even level and the largest demand, one more unit only adds
        holding cost. So no policy gains by an order that is sure to be delivered above there.
        """
        formulas, phi = self.formulas, self.best.profit
        waiting = formulas.instance.gamma > 0
        floor = min(lowest_reorder_point(formulas, formulas.balance_level, phi), -waiting)
        falling = max(math.ceil(formulas.top_level(phi)), formulas.most_demand)
        top = max(falling + formulas.most_demand + 1, least_top)
        self.decisions = Decisions(formulas, phi, floor, top)
        self.region = PolicyBox(floor, top - 1, int(not waiting), top)
        stationary = self.decisions.iterate(self.region, self._most_in_a_stage(phi), phi)
        assert stationary is not None
        self.stationary = stationary
        if stationary.bound > self.enough:
            self._try(*self._nearest_policy(stationary))
        if waiting and formulas.at(dynamics.marginal_profit, [0], self.enough)[0] > 0:
            self._try(-1, self.levels[1])

    def _most_in_a_stage(self, phi: float) -> Array:
        """V(y): the most effective profit from a delivery at y to the next, before K."""
        decisions, region = self.decisions, self.region
        nothing = np.zeros(region.S_high + 1 - decisions.base)
        order_level = decisions.best_order_levels(nothing, phi, region.s_low, region.S_high)[:-1]
        return decisions.stage_profit(slice(None), order_level, phi)

    def _holds_every_better_policy(self) -> bool:
        """Whether V, after an order up to the region's top and any demand, fails to pay for it.

        V falls at those levels, so it then fails for every higher S too.
        """
        mass = self.formulas.mass
        most = self._most_in_a_stage(self.enough)[: -len(mass) - 1 : -1]
        return bool(most @ mass <= self.formulas.instance.K)

    def run(self) -> None:
        """Split the region until no box can hold a better policy."""
        boxes = [(-self.stationary.bound, 0, self.region, self.stationary)]
        arrival = itertools.count(1)
        while boxes:
            _, _, box, solved = heapq.heappop(boxes)
            if solved.bound > self.enough:
                self._try(*self._nearest_policy(solved))
            if solved.bound <= self.enough:
                continue
            for part in self._split(box, solved):
                inner = self.decisions.iterate(part, solved.worth, solved.profit, self.enough)
                if inner:
                    heapq.heappush(boxes, (-inner.bound, next(arrival), part, inner))

    def _try(self, s: int, S: int) -> None:
        if (s, S) not in self._tried:
            self._tried.add((s, S))
            measured = performance(self.formulas, s, S)
            if measured.profit > self.best.profit:
                self.levels, self.best = (s, S), measured

    def _nearest_policy(self, solved: SolvedRule) -> tuple[int, int]:
        """The rule's mean order-up-to level, and the level at which it orders after that one."""
        S = round(float(solved.law @ solved.rule.target[solved.states]))
        s = min(int(solved.rule.order_level[S]), S - 1)
        return s + self.decisions.base, S + self.decisions.base

    def _split(self, box: PolicyBox, solved: SolvedRule) -> list[PolicyBox]:
        """Two boxes that together hold every (s, S) of ``box``, but neither of them the rule."""
        base = self.decisions.base
        if box.S_low < box.S_high:
            targets = solved.rule.target[solved.states[solved.law > 1e-3 * solved.law.max()]]
            S = min(base + int(targets.min() + targets.max()) // 2, box.S_high - 1)
            return [
                box._replace(s_high=min(box.s_high, S - 1), S_high=S),
                box._replace(S_low=S + 1),
            ]
        if box.s_low == box.s_high:
            self._try(box.s_low, box.S_low)
            return []
        order_level = solved.rule.order_level
        first_wait = int(np.argmax(order_level < np.arange(len(order_level))))
        s = min(base + (first_wait - 1 + int(order_level[-1])) // 2, box.s_high - 1)
        return [box._replace(s_high=s), box._replace(s_low=s + 1)]
