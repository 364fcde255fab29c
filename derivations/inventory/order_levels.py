"""The chain of levels at which an (s, S) policy orders, and the level that its deliveries reach.

An order at level x is delivered at level y = S - D, where D is the realised demand of the lead
time. The next order is at min(s, y).
"""

import bisect
import math

import numpy as np
from scipy import linalg, special

from derivations.inventory.instance import MAX_ORDER_LEVELS
from derivations.inventory.kernels import InstanceFormulas
from derivations.inventory.threads import one_blas_thread
from symbolic.errors import LimitError
from symbolic.poisson.float_tables import Array, support

_BLOCK = 64


def demand_laws(formulas: InstanceFormulas, low: int, high: int) -> tuple[int, Array]:
    """The laws of D for order levels ``low..high``, one to a row, and the D of the first column."""
    first, last = _least_fall(formulas, low), _most_fall(formulas, high)
    laws = np.zeros((high - low + 1, last - first + 1))
    for level in range(high, low - 1, -1):
        start, law = formulas.realised_demand(level)
        law = law[max(first - start, 0) : last + 1 - start]
        column = max(start - first, 0)
        laws[level - low, column : column + len(law)] = law
    laws[laws < formulas.cut / laws.shape[1]] = 0
    laws /= laws.sum(axis=1, keepdims=True)
    return first, laws


def long_run_demand(formulas: InstanceFormulas, s: int, S: int) -> tuple[int, Array]:
    """The law of D over all the orders of a long run: its first value, and the masses."""
    low, high = _recurrent_levels(formulas, s, S)
    if low == high:
        return formulas.realised_demand(low)
    if formulas.instance.gamma == 0:
        return _lost_sales_demand(formulas, s, S)
    # Worst cases can span all of 0..lambda*L, but the level rarely strays further from its
    # balance than the demand does from its mean. The full range is used only if it does.
    centre = low + bisect.bisect(
        range(low, high), 0.0, key=lambda x: x - min(s, S - _mean_fall(formulas, x))
    )
    reach = math.ceil(formulas.most_demand - formulas.instance.mean_demand)
    likely = max(low, centre - reach), min(high, centre + reach)
    first, law = _demand_within(formulas, s, S, *likely)
    following = np.clip(np.minimum(s, S - first - np.arange(len(law))), low, high)
    if law[(following < likely[0]) | (following > likely[1])].sum() <= 10 * formulas.cut:
        return first, law
    return _demand_within(formulas, s, S, low, high)


@one_blas_thread()
def _demand_within(
    formulas: InstanceFormulas, s: int, S: int, low: int, high: int
) -> tuple[int, Array]:
    """The long-run law of D, with any order level beyond ``low..high`` taken as the nearer end."""
    if high - low >= MAX_ORDER_LEVELS:
        raise LimitError(
            f"the policy ({s}, {S}) orders at {high - low + 1:,} different levels, and its exact "
            f"profit is computed for at most {MAX_ORDER_LEVELS:,}"
        )
    first, laws = demand_laws(formulas, low, high)
    following = np.clip(np.minimum(s, S - first - np.arange(laws.shape[1])), low, high) - low
    starts = np.flatnonzero(np.diff(following, prepend=-1))
    moves = np.zeros((len(laws), len(laws)))
    moves[:, following[starts]] = np.add.reduceat(laws, starts, axis=1)
    return first, stationary_law(moves) @ laws


def _mean_fall(formulas: InstanceFormulas, level: int) -> float:
    """Roughly the mean of D."""
    mean = formulas.instance.mean_demand
    return mean - (1 - formulas.instance.gamma) * max(mean - level, 0)


def _least_fall(formulas: InstanceFormulas, level: int) -> int:
    least = formulas.least_demand
    if level >= min(least, formulas.last_law):
        return least
    return level + support(formulas.instance.gamma * (least - level), formulas.cut)[0]


def _most_fall(formulas: InstanceFormulas, level: int) -> int:
    most = formulas.most_demand
    if level >= formulas.last_law:
        return most
    return min(most, level + support(formulas.instance.gamma * (most - level), formulas.cut)[1])


def _recurrent_levels(formulas: InstanceFormulas, s: int, S: int) -> tuple[int, int]:
    """A range of order levels that the policy enters and never leaves.

    Levels with the same law of D count as one. The higher an order, the more is sold before it
    comes and the lower the next, so each end of the range bounds the other.
    """

    def next_level(fall: int) -> int:
        return min(max(min(s, S - fall), 0), formulas.last_law)

    low, high = 0, next_level(0)
    while True:
        new_low = max(low, next_level(_most_fall(formulas, high)))
        new_high = min(high, next_level(_least_fall(formulas, new_low)))
        if (new_low, new_high) == (low, high):
            return low, high
        low, high = new_low, new_high


def _lost_sales_demand(formulas: InstanceFormulas, s: int, S: int) -> tuple[int, Array]:
    """The law of D when nobody waits, where the chain may mix too slowly for any float to show.

    Two orders on, the level is x clamped from above by one demand and from below by S less
    another. So P[x > t] = a + (1 - a)(1 - c) P[x > t], with a = Psi(S - t - 1) and c = Psi(t).
    """
    mean, most = formulas.instance.mean_demand, formulas.most_demand
    counts = np.arange(most + 1)
    log_cdf = np.logaddexp.accumulate(counts * math.log(mean) - special.gammaln(counts + 1))
    log_cdf -= log_cdf[-1]
    opposite = np.clip(S - 1 - counts, 0, most)
    with np.errstate(divide="ignore"):
        above = special.expit(log_cdf[opposite] - log_cdf - np.log(formulas.tail[opposite]))
    above[: min(S - s, most + 1)] = 1
    above[min(s, most + 1) :] = 0
    # D = min(x, demand), and the two are independent.
    at_least = np.concatenate(([1.0], above[:-1]))
    return 0, formulas.mass * at_least + formulas.tail * (at_least - above)


def stationary_law(moves: Array) -> Array:
    """The stationary law by Grassmann-Taksar-Heyman elimination, in blocks. Spoils ``moves``.

    Nothing is subtracted, so small probabilities keep their digits. If the first states prove to
    be closed among themselves, the rest are transient.
    """
    size = len(moves)
    last = size - 1
    for start in range(0, size, _BLOCK):
        stop = min(start + _BLOCK, size)
        block = np.column_stack((moves[start:stop, start:stop], moves[start:stop, stop:].sum(1)))
        pivots = np.ones(stop - start)
        for k in range(stop - start):
            pivots[k] = block[k, k + 1 :].sum()
            if pivots[k] < 1e-250:
                last = start + k
                break
            block[k + 1 :, k] /= pivots[k]
            block[k + 1 :, k + 1 :] += block[k + 1 :, k, None] * block[k, k + 1 :]
        moves[start:stop, start:stop] = square = block[:, :-1]
        if last < stop:
            break
        factors = -square
        np.fill_diagonal(factors, pivots)
        outward = linalg.solve_triangular(
            factors, moves[start:stop, stop:], lower=True, unit_diagonal=True, check_finite=False
        )
        moves[stop:, start:stop] = inward = linalg.solve_triangular(
            factors, moves[stop:, start:stop].T, trans="T", check_finite=False
        ).T
        moves[stop:, stop:] += inward @ outward
    law = np.zeros(size)
    law[last] = 1
    for k in range(last - 1, -1, -1):
        law[k] = law[k + 1 : last + 1] @ moves[k + 1 : last + 1, k]
        if law[k] > 1:
            law /= law[k]
    return law / law.sum()
