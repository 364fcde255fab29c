"""Federgruen and Zheng's algorithm for the classical (r, Q) model.

There every customer waits and any number of orders may be outstanding. The inventory position is
uniform on r + 1..r + Q, so the cost is (lambda*K + the sum of C over those levels) / Q, where C is
this model's closing cost at gamma = 1. C is convex, so the best Q levels are those with the Q
least values, and a level is worth adding while its value is below the cost so far.

A. Federgruen and Y.-S. Zheng, Operations Research 40 (1992), 808-813, as cited by the thesis.
"""

import math
from typing import Any

from derivations.inventory import dynamics
from derivations.inventory.instance import MAX_LEVELS, check_demand, read_amount
from derivations.inventory.kernels import branch_kernel, newsvendor_level, poisson_columns
from symbolic.errors import LimitError
from symbolic.poisson.float_tables import support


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
    if (rough_Q := math.sqrt(2 * K * lam * (1 / h + 1 / b))) > MAX_LEVELS:
        raise LimitError(
            f"Federgruen-Zheng would cover about {rough_Q:,.0f} levels, "
            f"and the limit is {MAX_LEVELS:,}"
        )
    columns = poisson_columns(mean, support(mean, 1e-18 * min(1.0, h / b))[1])
    rows, last = columns.T, columns.shape[1] - 1
    values = (0.0, lam, L, 1.0, K, 0.0, h, b, 0.0)
    stocked, empty = (branch_kernel(dynamics.closing_cost, branch) for branch in (True, False))

    def cost(level: int) -> float:
        if level < 1:
            return empty(level, None, None, None, *values)
        return stocked(level, *rows[min(level, last)].tolist(), *values)

    top = newsvendor_level(columns, b, h)
    r = top - 1
    total, below, above = lam * K + cost(top), cost(r), cost(top + 1)
    while min(below, above) * (top - r) <= total:
        if below < above:
            r, total, below = r - 1, total + below, cost(r - 1)
        else:
            top, total, above = top + 1, total + above, cost(top + 2)
    return r, top - r, total / (top - r)
