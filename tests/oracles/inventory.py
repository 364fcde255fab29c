"""The inventory model without any of its formulas: a simulation, and a matrix exponential."""

import itertools
import math
import random

import numpy as np
from scipy.linalg import expm

NAMES = ("lambda", "L", "gamma", "K", "p", "h", "b", "ell")


def instance(*numbers):
    return dict(zip(NAMES, numbers, strict=True))


def random_instance(rng, largest_demand=8.0):
    """Small instances of every kind, with the edges of each range well represented."""
    lam = math.exp(rng.uniform(-3, 1.5))
    return instance(
        lam,
        rng.choice([0, 1, 1, 1, 1, 1]) * rng.uniform(0, largest_demand) / lam,
        rng.choice([0, 1, 0.02, rng.random(), rng.random()]),
        rng.choice([0, 1, 1, 1]) * math.exp(rng.uniform(-2, 3.5)) / lam,
        rng.choice([0, 1, 1, 1, 1]) * math.exp(rng.uniform(0, 3.5)) / lam,
        math.exp(rng.uniform(-0.5, 1.5)),
        math.exp(rng.uniform(-1, 3)),
        rng.choice([0, 1]) * math.exp(rng.uniform(-1, 3)) / lam,
    )


def simulate(values, order_up_to, *, seed, customers, batches=40):
    """Each measure's mean and standard error over batches, customer by customer.

    ``order_up_to(level)`` gives the level to order up to, or None to wait.
    """
    lam, L, gamma, K, p, h, b, ell = (values[name] for name in NAMES)
    rng = random.Random(seed)
    level, now, due, quantity = 0, 0.0, math.inf, 0
    next_customer = rng.expovariate(lam)
    results = []
    for _ in range(batches + 1):
        start = now
        stock = backlog = orders = served = waited = lost = 0
        while served + waited + lost < customers // batches:
            if due == math.inf and (target := order_up_to(level)) is not None:
                due, quantity, orders = now + L, target - level, orders + 1
            event = min(due, next_customer)
            stock += max(level, 0) * (event - now)
            backlog += max(-level, 0) * (event - now)
            now = event
            if event == due:
                level, due = level + quantity, math.inf
                continue
            next_customer = now + rng.expovariate(lam)
            if level > 0:
                level, served = level - 1, served + 1
            elif rng.random() < gamma:
                level, waited = level - 1, waited + 1
            else:
                lost += 1
        time, count = now - start, served + waited + lost
        income = p * (served + waited)
        results.append(
            {
                "profit": (income - K * orders - h * stock - b * backlog - ell * lost) / time,
                "revenue": income / time,
                "ordering_cost": K * orders / time,
                "holding_cost": h * stock / time,
                "backlog_cost": b * backlog / time,
                "lost_sales_cost": ell * lost / time,
                "fill_rate": served / count,
                "lost_share": lost / count,
                "mean_stock": stock / time,
                "mean_backlog": backlog / time,
                "order_frequency": orders / time,
            }
        )
    # The first batch is the warm-up.
    columns = {name: np.array([row[name] for row in results[1:]]) for name in results[0]}
    return {name: (x.mean(), x.std(ddof=1) / math.sqrt(batches)) for name, x in columns.items()}


class MatrixModel:
    """The level as a pure death process on ``low..high``, run through a lead time by ``expm``."""

    def __init__(self, values, low, high):
        lam, self.L, gamma, self.K, p, h, b, ell = (values[name] for name in NAMES)
        mean = lam * self.L
        self.low, self.high = (low if gamma else 0), high
        self.base = self.low - int(mean + 9 * math.sqrt(mean) + 16) if gamma else 0
        levels = np.arange(self.base, high + 1)
        self.fall = np.where(levels > 0, lam, gamma * lam)
        self.rate = np.where(
            levels > 0, lam * p - h * levels, lam * (gamma * p - (1 - gamma) * ell) + b * levels
        )
        size = len(levels)
        generator = np.zeros((size + 1, size + 1))
        steps = np.arange(1, size)
        generator[steps, steps - 1], generator[steps, steps] = self.fall[1:], -self.fall[1:]
        generator[:size, size] = self.rate
        flow = expm(generator * self.L)
        self.moves, self.lead_profit = flow[:size, :size], flow[:size, size]

    def profit(self, order_up_to):
        """The long-run profit of a rule, from the chain of levels with no order outstanding."""
        size = len(self.rate)
        chain, gain, time = np.zeros((size, size)), np.zeros(size), np.zeros(size)
        for state in range(size):
            target = order_up_to(state + self.base)
            if target is None:
                chain[state, state - 1] = 1
                gain[state], time[state] = self.rate[state] / self.fall[state], 1 / self.fall[state]
            else:
                quantity = target - self.base - state
                chain[state, quantity : quantity + state + 1] = self.moves[state, : state + 1]
                gain[state], time[state] = self.lead_profit[state] - self.K, self.L
        system = np.eye(size) - chain.T
        system[-1] = 1
        law = np.linalg.solve(system, np.eye(size)[-1])
        return law @ gain / (law @ time)

    def s_S_profit(self, s, S):
        return self.profit(lambda level: S if level <= s else None)

    def best_s_S(self):
        """The best profit of all ``low <= s < S <= high``, with its levels."""
        pairs = itertools.combinations(range(self.low, self.high + 1), 2)
        return max((self.s_S_profit(s, S), s, S) for s, S in pairs)

    def best_stationary(self):
        """The best profit of any rule that keeps ordering, by Howard's method level by level.

        An action is a row: the change in the state's indicator, then minus its time, then its gain.
        """
        size = len(self.rate)
        actions = []
        for state, here in enumerate(np.eye(size)):
            profit = self.lead_profit[state] - self.K
            rows = [
                [*np.roll(self.moves[state], quantity) - here, -self.L, profit]
                for quantity in range(size - state - 1, max(0, -self.base - state - 1), -1)
            ]
            if state + self.base > self.low:
                stay = 1 / self.fall[state]
                rows.insert(0, [*np.roll(here, -1) - here, -stay, self.rate[state] * stay])
            actions.append(np.array(rows))
        chosen = np.array([rows[0] for rows in actions])
        while True:
            unknowns = np.linalg.solve(chosen[:, 1:-1], -chosen[:, -1])
            worth = np.concatenate([[0], unknowns, [1]])
            best = np.array([rows[(rows @ worth).argmax()] for rows in actions])
            better = best @ worth > 1e-9
            if not better.any():
                return unknowns[-1]
            chosen[better] = best[better]
