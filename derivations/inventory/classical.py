"""Federgruen and Zheng's algorithm for the classical (r, Q) model.

There every customer waits and any number of orders may be outstanding. The inventory position is
uniform on r + 1..r + Q, so the cost is (lambda*K + the sum of C over those levels) / Q, where C is
this model's closing cost at gamma = 1. C is convex, so the best Q levels are those with the Q
least values, and a level is worth adding while its value is below the cost so far.

A. Federgruen and Y.-S. Zheng, Operations Research 40(4), 1992, as cited by the thesis.
"""

import math
from typing import Any

import numpy as np

from derivations.inventory import model
from derivations.inventory.instance import MAX_LEVELS, check_demand, read_amount
from derivations.inventory.kernels import branch_kernel, poisson_columns
from symbolic.errors import LimitError
from symbolic.poisson.tables import support


def cheapest_r_q(*, lambda_: Any, L: Any, K: Any, h: Any, b: Any) -> tuple[int, int, float]:
    """The best r and Q of the classical model, and their cost per unit time."""
    lam, L, K = (
        read_amount(lambda_, "lambda", positive=True),
        read_amount(L, "L"),
        read_amount(K, "K"),
    )
    h, b = read_amount(h, "h", positive=True), read_amount(b, "b", positive=True)
    mean = lam * L
    check_demand(mean)
    most = support(mean, 1e-18 * min(1.0, h / b))[1]
    # The least cost is at most the deterministic one plus the least C, and C lies above its
    # asymptotes: so the levels worth using lie in this range.
    least_C = min(math.sqrt(h * b * mean), h * (most - mean), b * mean)
    bound = math.sqrt(2 * K * lam * h * b / (h + b)) + least_C + min(h, b)
    low, high = math.floor(mean - bound / b) - 1, math.ceil(mean + bound / h) + 1
    if high - low > MAX_LEVELS:
        raise LimitError(
            f"Federgruen-Zheng would cover {high - low:,} levels, and the limit is {MAX_LEVELS:,}"
        )

    values = (0.0, lam, L, 1.0, K, 0.0, h, b, 0.0)
    levels = np.arange(low, high + 1.0)
    split = max(1 - low, 0)
    columns = poisson_columns(mean, most).take(np.arange(low + split, high + 1), 1, mode="clip")
    costs = np.empty(len(levels))
    costs[:split] = branch_kernel(model.closing_cost, False)(levels[:split], 0, 0, 0, *values)
    costs[split:] = branch_kernel(model.closing_cost, True)(levels[split:], *columns, *values)

    # Of two levels that cost the same, the higher is taken first.
    order = costs[::-1].argsort(kind="stable")
    ranked = costs[::-1][order]
    totals = np.add.accumulate(ranked)
    totals += lam * K
    Q = int((ranked[1:] * np.arange(1, len(ranked)) > totals[:-1]).argmax()) + 1
    return high - int(order[:Q].max()) - 1, Q, float(totals[Q - 1]) / Q
