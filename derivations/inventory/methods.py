"""The ways to choose a policy. Each takes the eight parameters and reports the true profit."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from derivations.inventory.auxiliary import stages
from derivations.inventory.bisection import (
    Heuristic,
    Response,
    bisect,
    break_even_rate,
    zero_lead_time_response,
)
from derivations.inventory.classical import cheapest_r_q
from derivations.inventory.instance import Instance, read_instance, require_holding_cost
from derivations.inventory.kernels import InstanceFormulas, newsvendor_level
from derivations.inventory.optimum import PolicySearch
from derivations.inventory.performance import never_ordering_profit
from derivations.inventory.policy import Policy, policy_of
from derivations.inventory.stationary import StationaryPolicy, stationary_policy
from derivations.inventory.threads import one_blas_thread
from symbolic.errors import InputError

_AUXILIARY_PROBLEMS = 3
_FAR = 0.02


def exact(**values: Any) -> Policy:
    """The best (s, S) policy.

    ``upper_bound`` is the most that any policy which keeps ordering can earn. If the policy
    reaches it, ``certified`` is true: no policy of another form does better.
    """
    return _exact(read_instance(values))[0]


def policy_iteration(**values: Any) -> StationaryPolicy:
    """The best stationary policy of any form, and what it gains over the best (s, S)."""
    return stationary_policy(*_exact(read_instance(values)))


@one_blas_thread()
def _exact(instance: Instance) -> tuple[Policy, PolicySearch | None]:
    if instance.h == 0 and _stock_is_needless(instance):
        bound = {"upper_bound": instance.ceiling, "certified": True}
        return policy_of(InstanceFormulas(instance), 0, 1, "exact", bound), None
    require_holding_cost(instance)
    search = PolicySearch(instance)
    search.run()
    never = never_ordering_profit(search.formulas)
    if instance.gamma and never is not None and never > search.enough:
        raise InputError(
            f"b: with no cost of backlog there is no best (s, S): the profit rises towards "
            f"{never:.6g}, that of never ordering, as s falls without end; give b > 0"
        )
    certified = bool(search.stationary.bound <= search.enough)
    upper_bound = search.best.profit if certified else float(search.stationary.bound)
    notes = []
    if not certified:
        notes.append(
            f"A policy of another form earns {upper_bound - search.best.profit:.3g} more per unit "
            "time; the method policy-iteration gives it."
        )
    details = {"upper_bound": upper_bound, "certified": certified}
    return policy_of(search.formulas, *search.levels, "exact", details, notes, search.best), search


def _stock_is_needless(instance: Instance) -> bool:
    """Whether ordering one unit at a time loses nothing but the cost of holding it."""
    free_shortage = instance.gamma * instance.b == 0 and (
        instance.gamma == 1 or instance.p == instance.ell == 0
    )
    return instance.K == 0 and (instance.L == 0 or free_shortage)


def zero_lead_time(**values: Any) -> Policy:
    """The thesis's bisection with the levels (3.8) and (3.9). It is optimal if L = 0."""
    formulas = _formulas(values)
    response, rate = _zero_lead_time(formulas)
    notes = ["This method ignores the lead time; the profit is with it."] * (
        formulas.instance.L > 0
    )
    return policy_of(formulas, response.s, response.S, "zero-lead-time", {"phi": rate}, notes)


def _zero_lead_time(formulas: InstanceFormulas) -> tuple[Response, float]:
    low, high = bisect(formulas, partial(zero_lead_time_response, formulas))
    return low, break_even_rate(formulas, low, high)


def complete_backlogging(*, restricted: bool = False, **values: Any) -> Policy:
    """The thesis's bisection with the reorder point (4.8) and the order quantity (4.19).

    It is meant for gamma = 1. The thesis asks for S >= lambda*L, which can exclude the optimum,
    so that holds only if ``restricted``. ``auxiliary`` lists the first order of each of the first
    auxiliary problems, from the recursion (4.1) to (4.4) at the final rate.
    """
    formulas = _formulas(values)
    instance = formulas.instance
    assumed = formulas if instance.gamma == 1 else InstanceFormulas(instance.changed(gamma=1))
    least_S = math.ceil(_mean_demand(instance))
    low, high = bisect(assumed, Heuristic(assumed, True, least_S if restricted else None))
    rate = break_even_rate(assumed, low, high)
    notes = []
    if instance.gamma < 1:
        notes.append("This method takes every customer to wait; the profit is at the given gamma.")
    if least_S > low.S:
        notes.append("S is below lambda*L, so the thesis's restriction would exclude this policy.")
    try:
        solved = stages(assumed, rate, _AUXILIARY_PROBLEMS, restricted)[1:]
    except InputError as error:
        solved = []
        notes.append(f"The auxiliary problems are left out: {error}.")
    details = {"phi": rate, "auxiliary": [stage.to_json() for stage in solved]}
    return policy_of(formulas, low.s, low.S, "complete-backlogging", details, notes)


def heuristic(**values: Any) -> Policy:
    """The thesis's heuristic for partial backlogging, with (5.10) to (5.12) as printed."""
    formulas = _formulas(values)
    low, high = bisect(formulas, Heuristic(formulas, repaired=False))
    details = {"phi": break_even_rate(formulas, low, high)}
    return _with_caution(policy_of(formulas, low.s, low.S, "heuristic", details))


def repaired_heuristic(**values: Any) -> Policy:
    """The heuristic, with a charge for deliveries that leave the level at or below s.

    Where J jumps over K, it returns the better of the policies on the two sides.
    """
    formulas = _formulas(values)
    low, high = bisect(formulas, Heuristic(formulas, repaired=True))
    details = {"phi": break_even_rate(formulas, low, high)}
    policy = policy_of(formulas, low.s, low.S, "repaired-heuristic", details)
    if low[:2] != high[:2] and policy.performance:
        other = policy_of(formulas, high.s, high.S, "repaired-heuristic", details)
        policy = other if other.performance and other.profit > policy.profit else policy
    return _with_caution(policy)


def _with_caution(policy: Policy) -> Policy:
    """Say so if a heuristic's own estimate of its profit is far from the true one."""
    if policy.profit is None:
        note = f"The heuristic's own estimate of the profit is {policy.phi:.6g}."
    elif abs(policy.phi - policy.profit) > _FAR * max(
        abs(policy.phi), abs(policy.profit), policy.instance.h
    ):
        note = (
            f"The heuristic expected a profit of {policy.phi:.6g}. It assumes that orders are "
            "placed at s, but many are placed below, so the best policy may earn much more."
        )
    else:
        return policy
    return replace(policy, notes=(*policy.notes, note))


def intuitive(**values: Any) -> Policy:
    """The best policy without a lead time, raised by lambda*L (rounded half up)."""
    formulas = _formulas(values)
    response, _ = _zero_lead_time(formulas)
    shift = math.floor(_mean_demand(formulas.instance) + Fraction(1, 2))
    return policy_of(formulas, response.s + shift, response.S + shift, "intuitive")


def r_q(**values: Any) -> Policy:
    """The economic order quantity (rounded half up), and r at a newsvendor's service level."""
    formulas = _formulas(values)
    _, L, gamma, _, p, h, b, ell = formulas.instance.values
    r = newsvendor_level(formulas.columns, gamma * b * L + (1 - gamma) * (p + ell), h * L)
    given = formulas.instance.exact
    square = 2 * given["K"] * given["lambda"] / given["h"]
    Q = max((math.isqrt(math.floor(4 * square)) + 1) // 2, 1)
    return policy_of(formulas, r, r + Q, "r-q", {"r": r, "Q": Q})


def federgruen_zheng(**values: Any) -> Policy:
    """The best (r, Q) if every customer waits and any number of orders may be outstanding.

    ``cost`` is its cost in that model, and ``profit`` what (r, r + Q) earns in this one.
    """
    formulas = _formulas(values)
    instance = formulas.instance
    r, Q, cost = cheapest_r_q(
        lambda_=instance.lam, L=instance.L, K=instance.K, h=instance.h, b=instance.b
    )
    notes = [
        "The cost is in Federgruen and Zheng's model, where every customer waits and several "
        "orders may be outstanding; the profit is in this one."
    ]
    return policy_of(formulas, r, r + Q, "federgruen-zheng", {"r": r, "Q": Q, "cost": cost}, notes)


def _formulas(values: dict[str, Any]) -> InstanceFormulas:
    instance = read_instance(values)
    require_holding_cost(instance)
    return InstanceFormulas(instance)


def _mean_demand(instance: Instance) -> Fraction:
    # A float such as 1 / 3 lies just off the fraction that was meant, which would tip the rounding.
    return (instance.exact["lambda"] * instance.exact["L"]).limit_denominator(10**9)


METHODS: dict[str, Callable[..., Policy | StationaryPolicy]] = {
    "exact": exact,
    "policy-iteration": policy_iteration,
    "zero-lead-time": zero_lead_time,
    "complete-backlogging": complete_backlogging,
    "heuristic": heuristic,
    "repaired-heuristic": repaired_heuristic,
    "intuitive": intuitive,
    "r-q": r_q,
    "federgruen-zheng": federgruen_zheng,
}


def optimize(method: str = "exact", **values: Any) -> Policy | StationaryPolicy:
    """The policy that one of the ``METHODS`` chooses."""
    if not isinstance(method, str) or method.replace("_", "-") not in METHODS:
        raise InputError(f"method: there is no {method!r}; choose from {', '.join(METHODS)}")
    return METHODS[method.replace("_", "-")](**values)
