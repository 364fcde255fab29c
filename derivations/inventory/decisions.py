"""The model as a decision process, and policy iteration on a box of its decisions.

A stage runs from one delivery to the next. At the delivered level y a policy picks the level
x <= y at which to order, and the level S > x to order up to.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import lapack

from derivations.inventory import dynamics
from derivations.inventory.instance import MAX_LEVELS
from derivations.inventory.kernels import InstanceFormulas, Levels
from derivations.inventory.order_levels import demand_laws
from symbolic.errors import LimitError
from symbolic.poisson.float_tables import Array

_ROWS = 256
_COLUMNS = 4096
# A trace of discounting keeps the equations regular when a policy's chain all but falls apart.
_DISCOUNT = 2e-15
_ROUNDING = 1e-13
_MAX_ITERATIONS = 100
MAX_STEPS = 3_000


class PolicyBox(NamedTuple):
    """Order at every level up to ``s_low`` and at none above ``s_high``, to a level in range."""

    s_low: int
    s_high: int
    S_low: int
    S_high: int


class Rule(NamedTuple):
    """A stationary policy. Levels are counted from the base level, as indices and as entries."""

    order_level: Levels
    target: Levels


@dataclass(frozen=True)
class SolvedRule:
    """A rule, what it earns and its relative values, and a bound for every rule in its box.

    ``states`` are the order levels that it keeps returning to, and ``law`` their probabilities.
    """

    rule: Rule
    profit: float
    worth: Array
    states: Levels
    law: Array
    bound: float = math.inf


class Decisions:
    """The levels from the lowest that can occur up to ``top``, with their profits.

    Profits are tabulated at the rate ``phi``, which should be near the optimum: what is left is
    small, and so are its rounding errors.
    """

    def __init__(self, formulas: InstanceFormulas, phi: float, floor: int, top: int) -> None:
        self.formulas, self.phi, self._steps = formulas, phi, 0
        self.base = min(floor, -formulas.most_demand)
        if top - self.base > MAX_LEVELS:
            raise LimitError(
                f"the search would cover {top - self.base:,} inventory levels, and the limit is "
                f"{MAX_LEVELS:,}; the method repaired-heuristic has no such limit"
            )
        levels = np.arange(self.base, top + 1)
        self._lead = formulas.at(dynamics.lead_time_profit, levels, phi)
        self._descent = formulas.at(dynamics.descent_profit, levels, phi)
        self._descent_time = formulas.usage(dynamics.descent_usage, levels)[:2].sum(axis=0)
        self._first_fall, self._laws = demand_laws(formulas, 0, formulas.last_law)
        possible = self._laws > 0
        least = self._first_fall + possible.argmax(axis=1)
        most = self._first_fall + possible.shape[1] - 1 - possible[:, ::-1].argmax(axis=1)
        self._least_fall = np.minimum.accumulate(least[::-1])[::-1]
        self._most_fall = np.maximum.accumulate(most)
        self._law_of = np.clip(levels, 0, formulas.last_law)

    def stage_profit(self, delivered: Levels | slice, ordered: Levels, phi: float) -> Array:
        """The effective profit of a stage, before its ordering cost."""
        profit = self._descent[delivered] - self._descent[ordered] + self._lead[ordered]
        if phi == self.phi:
            return profit
        return profit - (phi - self.phi) * self._stage_time(delivered, ordered)

    def _stage_time(self, delivered: Levels | slice, ordered: Levels) -> Array:
        fall = self._descent_time[delivered] - self._descent_time[ordered]
        return fall + self.formulas.instance.L

    def best_orders(self, worth: Array, S_low: int, S_high: int) -> tuple[Array, Levels]:
        """For each order level below ``S_high``, the best mean worth of the delivery and its S."""
        low, high, zero = S_low - self.base, S_high - self.base, -self.base
        last_law = self.formulas.last_law
        value, target = np.empty(high), np.empty(high, dtype=np.int64)
        shared = [(last_law, zero + last_law, high), (0, 0, zero)] if last_law else [(0, 0, high)]
        for law, start, stop in shared:
            if start < stop:
                least = max(low, start + 1)
                means = self.mean_worth(worth, law, least, high)
                best = high - _running_argmax(means[::-1])[::-1]
                target[start:stop] = best[np.maximum(np.arange(start + 1, stop + 1) - least, 0)]
                value[start:stop] = means[target[start:stop] - least]
        if last_law:
            self._best_own_orders(worth, low, high, value, target)
        return value, target

    def mean_worth(self, worth: Array, law: int, low: int, high: int) -> Array:
        """The mean worth of the delivery for each S from index ``low`` to ``high``."""
        least, most = self._least_fall[law], self._most_fall[law]
        masses = self._laws[law, least - self._first_fall : most + 1 - self._first_fall]
        return np.convolve(worth[low - most : high + 1 - least], masses, mode="valid")

    def _best_own_orders(
        self, worth: Array, low: int, high: int, value: Array, target: Levels
    ) -> None:
        """Fill in the order levels that each have their own law of demand."""
        zero, last_law = -self.base, self.formulas.last_law
        # While every delivery lands where the worth rises, a larger S is better; while every one
        # lands where it falls, a smaller S is.
        lowest = max(low - self.formulas.most_demand, 0)
        steps = np.diff(worth[lowest : high + 1])
        falls, rises = np.flatnonzero(steps < 0), np.flatnonzero(steps > 0)
        first_peak = lowest + falls[0] if len(falls) else high
        last_peak = lowest + rises[-1] + 1 if len(rises) else lowest
        first_peak = min(first_peak, last_peak)
        for start in range(0, min(last_law, high - zero), _ROWS):
            stop = min(start + _ROWS, last_law, high - zero)
            least, most = self._least_fall[start], self._most_fall[stop - 1]
            laws = self._laws[start:stop, least - self._first_fall : most + 1 - self._first_fall]
            rows = np.arange(zero + start, zero + stop)
            first = min(max(first_peak + least, rows[0] + 1, low), high)
            last = min(max(last_peak + most, rows[-1] + 1, low), high)
            value[rows] = -np.inf
            for left in range(first, last + 1, _COLUMNS):
                right = min(left + _COLUMNS - 1, last)
                windows = sliding_window_view(
                    worth[left - most : right + 1 - least], right - left + 1
                )
                means = laws @ np.ascontiguousarray(windows[::-1])
                if left <= rows[-1]:
                    means[np.arange(left, right + 1) <= rows[:, None]] = -np.inf
                best = means.argmax(axis=1)
                found = means[np.arange(len(rows)), best]
                better = found > value[rows]
                value[rows[better]], target[rows[better]] = found[better], left + best[better]

    def best_order_levels(self, value: Array, phi: float, s_low: int, s_high: int) -> Levels:
        """For each delivered level, where to order, if ordering at x is worth ``value[x]``."""
        low, high = s_low - self.base, s_high - self.base
        part = slice(low, high + 1)
        score = self._lead[part] - self._descent[part] + value[part]
        score += (phi - self.phi) * self._descent_time[part]
        order_level = np.arange(len(value) + 1)
        order_level[part] = low + _running_argmax(score)
        order_level[high + 1 :] = order_level[high]
        return order_level

    def improve(self, worth: Array, phi: float, box: PolicyBox) -> tuple[Rule, Array]:
        """The best rule if deliveries have this ``worth``, and their worth one stage earlier."""
        value, target = self.best_orders(worth, box.S_low, box.S_high)
        order_level = self.best_order_levels(value, phi, box.s_low, box.s_high)
        earlier = self.stage_profit(slice(len(order_level)), order_level, phi) + value[order_level]
        return Rule(order_level, target), earlier - self.formulas.instance.K

    def iterate(
        self, box: PolicyBox, worth: Array, phi: float, enough: float = -math.inf
    ) -> SolvedRule | None:
        """Policy iteration from a guess. None if no rule in the box earns more than ``enough``."""
        instance = self.formulas.instance
        # A stage holds a lead time, and on average it sells at least the one unit ordered.
        shortest_stage = max(instance.L, 1 / instance.lam)
        lowest = max(box.S_low - self._most_fall[-1], 1 if instance.gamma == 0 else self.base)
        part = slice(lowest - self.base, box.S_high + 1 - self.base)
        solved, bound = None, math.inf
        for _ in range(_MAX_ITERATIONS):
            self._steps += 1
            if self._steps > MAX_STEPS:
                raise LimitError(
                    f"the exact search did not end within {MAX_STEPS:,} steps of policy "
                    "iteration; use the method repaired-heuristic"
                )
            rule, earlier = self.improve(worth, phi, box)
            gain = earlier[part] - worth[part]
            new_bound = phi + max(gain.max(), 0) / shortest_stage
            if new_bound <= enough:
                return None
            bound = min(bound, new_bound)
            scale = instance.K + abs(instance.ceiling - phi) * shortest_stage
            if solved and (gain <= _ROUNDING * (scale + abs(worth[part]))).all():
                bound = phi
                break
            if solved and _same(rule, solved.rule, part):
                bound = phi
                break
            solved = self._solve(rule, part)
            worth, phi = solved.worth, solved.profit
        assert solved is not None
        if bound <= enough:
            return None
        return SolvedRule(solved.rule, phi, worth, solved.states, solved.law, bound)

    def deliveries(self, rule: Rule, states: Levels) -> tuple[Levels, Array]:
        """For each order level in ``states``, the levels its delivery may reach, and their law."""
        laws = self._law_of[states]
        least, most = self._least_fall[laws[0]], self._most_fall[laws[-1]]
        masses = self._laws[laws, least - self._first_fall : most + 1 - self._first_fall]
        return rule.target[states, None] - np.arange(least, most + 1), masses

    def _solve(self, rule: Rule, delivered: slice) -> SolvedRule:
        """The rule's profit rate and relative values, from its linear equations."""
        order_level, size = rule.order_level, len(rule.order_level)
        cost = self.formulas.instance.K
        everywhere = slice(size)
        profit = self.stage_profit(everywhere, order_level, self.phi) - cost
        time = self._stage_time(everywhere, order_level)
        layers = self._layers(rule, delivered)
        states = layers.pop()
        count = len(states)
        position = np.minimum(states.searchsorted(order_level), count - 1)
        matrix, right, times = np.empty((count, count)), np.empty(count), np.empty(count)
        for start in range(0, count, _ROWS):
            rows = slice(start, start + _ROWS)
            reached, masses = self.deliveries(rule, states[rows])
            cells = position[reached] + count * np.arange(len(reached))[:, None]
            moves = np.bincount(cells.ravel(), masses.ravel(), count * len(reached))
            matrix[rows] = -moves.reshape(-1, count)
            right[rows] = np.einsum("ij,ij->i", masses, profit[reached])
            times[rows] = np.einsum("ij,ij->i", masses, time[reached])
        matrix.flat[:: count + 1] += 1 + _DISCOUNT
        # The last state's value is fixed at zero, and the profit rate takes its place.
        matrix[:, -1] = times
        factors, pivots, _ = lapack.dgetrf(matrix.T, overwrite_a=True)
        unknowns, _ = lapack.dgetrs(factors, pivots, right, trans=1)
        law, _ = lapack.dgetrs(factors, pivots, np.eye(1, count, count - 1)[0])
        rise, unknowns[-1] = unknowns[-1], 0
        value = np.zeros(size)
        value[states] = unknowns
        stage = profit - rise * time
        for layer in reversed(layers):
            worth = stage + value[order_level]
            for start in range(0, len(layer), _ROWS):
                some = layer[start : start + _ROWS]
                reached, masses = self.deliveries(rule, some)
                value[some] = np.einsum("ij,ij->i", masses, worth[reached])
        law = np.maximum(law, 0)
        return SolvedRule(
            rule, self.phi + rise, stage + value[order_level], states, law / law.sum()
        )

    def _layers(self, rule: Rule, delivered: slice) -> list[Levels]:
        """The order levels in layers. Each leads only to later ones, and the last to itself."""
        states = np.unique(rule.order_level[delivered])
        layers = []
        while len(states) > _ROWS // 2:
            laws, targets = self._law_of[states], rule.target[states]
            lowest = rule.order_level[max((targets - self._most_fall[laws]).min(), 0)]
            highest = rule.order_level[(targets - self._least_fall[laws]).max()]
            inner = (states >= lowest) & (states <= highest)
            if inner.all():
                break
            layers.append(states[~inner])
            states = states[inner]
        return [*layers, states]


def _running_argmax(values: Array) -> Levels:
    """For each position, the last place of the largest value so far."""
    records = values >= np.maximum.accumulate(values)
    return np.maximum.accumulate(np.where(records, np.arange(len(values)), 0))


def _same(rule: Rule, other: Rule, delivered: slice) -> bool:
    used = rule.order_level[delivered]
    return np.array_equal(used, other.order_level[delivered]) and np.array_equal(
        rule.target[used], other.target[used]
    )
