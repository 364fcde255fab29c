"""The recursion (4.1) to (4.4) in interval arithmetic, with no form assumed for the policy.

Every order is for at least one unit, and is up to lambda*L or more, as the thesis requires.
"""

from collections.abc import Iterator
from itertools import accumulate, islice

from flint import arb

from derivations.inventory import dynamics
from derivations.thesis.studies.interval_checks import (
    BITS,
    Values,
    at_level,
    at_most,
    instance,
    mass,
    values_of,
)
from derivations.thesis.study import Computed
from symbolic.claims.textbook import ARRIVAL_TIMES, POISSON_LAW
from symbolic.intervals import enclose, exact_value, working_precision


def after_order(values: Values, top: int) -> Iterator[dict[int, arb]]:
    """G_0, G_1, ... at the levels from s0 to ``top``, for gamma = 1.

    With W = lead - A, g_n - A is the running maximum of W(x) plus the best G_(n-1) above x. Two
    proved facts close the ends. W rises up to s0 (``w-rises``), so from there down each g is
    linear. W rises from ``top`` on (``w-rises-again``), and G <= c - W if g <= A + c
    (``lead-time-is-a-fall``), which bounds every G beyond ``top``.
    """
    s0 = int(exact_value(dynamics.break_even_levels().empty, values).floor())
    levels = range(s0, top + 1)
    A = {x: at_level(dynamics.descent_profit, x, values) for x in levels}
    W = {x: at_level(dynamics.lead_time_profit, x, values) - A[x] for x in levels}
    dips = any(W[x] < W[x - 1] for x in levels[1:])
    if not (s0 < 0 and dips and W[top] > W[top - 1]):
        raise ValueError("(4.8) must have a solution, and W must be rising again at the top level")
    masses = [mass(count, values) for count in range(len(levels))]
    mean = enclose(dynamics.MEAN_DEMAND, values, BITS)
    least = int(exact_value(dynamics.MEAN_DEMAND, values).ceiling())

    g, slope = {x: A[x] - A[s0] for x in levels}, arb(0)
    ceiling = -A[s0]
    while True:
        G = {}
        for y in levels:
            law = dict(zip(range(y, s0 - 1, -1), masses, strict=False))
            below = y - mean - s0 - sum(chance * (z - s0) for z, chance in law.items())
            G[y] = g[s0] + slope * below + sum(chance * (g[z] - g[s0]) for z, chance in law.items())
        yield G
        beyond = ceiling - W[top]
        best = dict(zip(reversed(levels), accumulate(reversed(G.values()), arb.max), strict=True))
        inside = {x: best[max(x + 1, least)] for x in levels[:-1]}
        ordering = (W[x] + one.union(one.max(beyond)) for x, one in inside.items())
        surplus = list(accumulate(ordering, arb.max))
        # An order at ``top`` or above adds at most the ceiling of the stage before.
        ceiling = ceiling.max(surplus[-1])
        surplus.append(surplus[-1].union(ceiling))
        g = {x: A[x] + one for x, one in zip(levels, surplus, strict=True)}
        slope = at_level(dynamics.lead_time_gain, s0, values)


def either_is_concave() -> list[Computed]:
    """Theorem 6(i) with three orders left, at a rate so high that a cycle loses."""
    values = values_of((1, 30, 1, 0, 20, 1, 100, 0, 1))
    with working_precision(BITS):
        G = next(islice(after_order(values, 150), 2, None))
        second = G[88] - 2 * G[87] + G[86]
        third = G[61] - 3 * G[60] + 3 * G[59] - G[58]
        claim = at_most(second.min(third), arb(0))
    text = "G_2 bends down at level 87, or its difference does at level 60"
    return [instance(text, claim, values, ARRIVAL_TIMES, POISSON_LAW)]
