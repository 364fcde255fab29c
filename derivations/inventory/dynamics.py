"""The inventory model's dynamics, and the formulas that follow from them.

Customers arrive at rate lambda. With stock on hand each takes a unit. Without, each waits with
probability gamma and is otherwise lost. An order takes L to arrive. Everything here is a function
of the level I, in two branches: with stock (I >= 1) and without (I <= 0).
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import sympy as sp

from symbolic.poisson import PoissonMass, PoissonTail, normal_form, poisson_sum, two_sided
from symbolic.poisson.forms import coefficients

lam = sp.Symbol("lambda", positive=True)
L, gamma, K, p, h, b, ell = sp.symbols("L gamma K p h b ell", nonnegative=True)
phi = sp.Symbol("phi", real=True)
I, i, j, k, s, S = sp.symbols("I i j k s S", integer=True)

PARAMETERS = {symbol.name: symbol for symbol in (lam, L, gamma, K, p, h, b, ell)}
MEAN_DEMAND = lam * L
STOCKOUT_REVENUE = gamma * p - (1 - gamma) * ell


class Branches(NamedTuple):
    """A function of the level: ``stocked`` for I >= 1, ``empty`` for I <= 0."""

    stocked: sp.Expr
    empty: sp.Expr

    @property
    def expr(self) -> sp.Expr:
        return self.split_at(1)

    def split_at(self, level: int) -> sp.Expr:
        """The function, with the stocked branch from ``level`` up."""
        return sp.Piecewise((self.stocked, level <= I), (self.empty, True))


class Usage(NamedTuple):
    """What a stretch of time uses: time with and without stock, and unit-time held and owed."""

    time_stocked: sp.Expr
    time_empty: sp.Expr
    stock: sp.Expr
    backlog: sp.Expr


def usage_rates(level: sp.Expr, stocked: bool) -> Usage:
    """Usage per unit time at ``level``."""
    one, zero = sp.S.One, sp.S.Zero
    return Usage(one, zero, level, zero) if stocked else Usage(zero, one, zero, -level)


def fall_rate(stocked: bool) -> sp.Expr:
    """The rate at which the level falls."""
    return lam if stocked else gamma * lam


def revenue(usage: Usage) -> sp.Expr:
    """Revenue less lost-sales penalties, and less the opportunity cost phi of the time."""
    return (lam * p - phi) * usage.time_stocked + (lam * STOCKOUT_REVENUE - phi) * usage.time_empty


def inventory_cost(usage: Usage) -> sp.Expr:
    """The cost of holding and of backlog."""
    return h * usage.stock + b * usage.backlog


def effective_profit(usage: Usage) -> sp.Expr:
    """Profit before ordering costs, less phi for each unit of time."""
    return revenue(usage) - inventory_cost(usage)


def mass(n: sp.Expr) -> sp.Expr:
    """The probability that ``n`` customers come during a lead time."""
    return PoissonMass(n, MEAN_DEMAND)


def tail(n: sp.Expr) -> sp.Expr:
    """The probability that more than ``n`` customers come during a lead time."""
    return PoissonTail(n, MEAN_DEMAND)


def _by_branch(build: Callable[[bool], sp.Expr]) -> Branches:
    return Branches(build(True), build(False))


def _tidy(expr: sp.Expr, stocked: bool) -> sp.Expr:
    return two_sided(expr, I, MEAN_DEMAND) if stocked else normal_form(expr)


def _on_hand(stocked: bool) -> sp.Expr:
    return I if stocked else sp.S.Zero


def _sum(term: sp.Expr, low: sp.Expr | int, high: sp.Expr, stocked: bool) -> sp.Expr:
    return poisson_sum(term, (j, low, high), [I >= 1 if stocked else I <= 0])


# Between a delivery and the next order


def level_usage(stocked: bool) -> Usage:
    """Expected usage at level I until the level falls: its rates times the mean stay."""
    return Usage(*(rate / fall_rate(stocked) for rate in usage_rates(I, stocked)))


@cache
def marginal_profit() -> Branches:
    """P(I): the effective profit made at level I until the level falls."""
    return _by_branch(lambda stocked: effective_profit(level_usage(stocked)))


@cache
def descent_usage(stocked: bool) -> Usage:
    """Usage while the level falls from I to 0. Below zero it is minus the usage from 0 to I."""
    low, high, sign = (1, I, 1) if stocked else (I + 1, 0, -1)
    return Usage(
        *(
            sp.factor(sign * _sum(part.subs(I, j), low, high, stocked))
            for part in level_usage(stocked)
        )
    )


@cache
def descent_profit() -> Branches:
    """A(I), with A(0) = 0 and differences P(I): a fall from y to x makes A(y) - A(x)."""
    return _by_branch(lambda stocked: effective_profit(descent_usage(stocked)))


# During a lead time


def rates_after(arrivals: sp.Expr, stocked: bool) -> tuple[Usage, Usage]:
    """Expected usage rates after so many customers: while stock lasts, and once it is gone."""
    on_hand = _on_hand(stocked)
    mean_level = I - on_hand - gamma * (arrivals - on_hand)
    return usage_rates(I - arrivals, True), usage_rates(mean_level, False)


@cache
def time_after() -> sp.Expr:
    """The expected part of a lead time in which exactly j customers have come.

    Given k arrivals in all, they cut the lead time into k + 1 gaps of equal mean.
    """
    return poisson_sum(L / (k + 1) * mass(k), (k, j, sp.oo))


def _weighted_usage(weight: sp.Expr, stocked: bool) -> Usage:
    on_hand = _on_hand(stocked)
    return Usage(
        *(
            _tidy(
                _sum(weight * before, 0, on_hand - 1, stocked)
                + _sum(weight * after, on_hand, sp.oo, stocked),
                stocked,
            )
            for before, after in zip(*rates_after(j, stocked), strict=True)
        )
    )


@cache
def lead_time_usage(stocked: bool) -> Usage:
    """Expected usage during a lead time that starts at level I."""
    return _weighted_usage(time_after(), stocked)


@cache
def closing_rates(stocked: bool) -> Usage:
    """Expected usage rates at the end of a lead time that starts at level I."""
    return _weighted_usage(mass(j), stocked)


@cache
def lead_time_profit() -> Branches:
    """L(I): the effective profit of a lead time that starts at level I."""
    return _by_branch(lambda stocked: effective_profit(lead_time_usage(stocked)))


@cache
def closing_cost() -> Branches:
    """C(I): the expected rate of holding and backlog cost at the end of the lead time."""
    return _by_branch(lambda stocked: inventory_cost(closing_rates(stocked)))


@cache
def closing_revenue() -> Branches:
    """R(I): the expected effective revenue rate at the end of the lead time."""
    return _by_branch(lambda stocked: revenue(closing_rates(stocked)))


@cache
def leftover() -> Branches:
    """delta(I): the stock that is left after a lead time's demand."""
    return _by_branch(
        lambda stocked: _tidy(
            _sum((_on_hand(stocked) - j) * mass(j), 0, _on_hand(stocked), stocked), stocked
        )
    )


@cache
def shortfall() -> Branches:
    """delta-tilde(I): the part of a lead time's demand that finds no stock."""
    return _by_branch(
        lambda stocked: _tidy(
            _sum((j - _on_hand(stocked)) * mass(j), _on_hand(stocked) + 1, sp.oo, stocked), stocked
        )
    )


def backlog_term(stocked: bool) -> sp.Expr:
    """The probability that k customers find no stock, and that i of them wait."""
    return sp.binomial(k, i) * gamma**i * (1 - gamma) ** (k - i) * mass(k + _on_hand(stocked))


@cache
def backlog_law() -> Branches:
    """psi_B(i | I): the probability that stock runs out in a lead time and i customers wait."""
    return _by_branch(lambda stocked: poisson_sum(backlog_term(stocked), (k, i, sp.oo)))


def difference(function: Branches) -> Branches:
    """f(I) - f(I - 1), for a function whose stocked branch is also right at I = 0."""
    if normal_form((function.stocked - function.empty).subs(I, 0)) != 0:
        raise ValueError("the two branches disagree at I = 0")
    return _by_branch(
        lambda stocked: _tidy(
            (branch := function.stocked if stocked else function.empty) - branch.subs(I, I - 1),
            stocked,
        )
    )


@cache
def lead_time_gain() -> Branches:
    """L(I) - L(I - 1): what one more unit at the time of ordering adds to the lead time."""
    stocked, empty = difference(lead_time_profit())
    # With p and ell each under one factor, their terms vanish exactly at gamma = 1.
    terms = (
        sp.collect(sp.expand(coefficient), (p, ell), sp.factor) * function
        for function, coefficient in coefficients(stocked).items()
    )
    return Branches(sp.Add(*terms), empty)


@cache
def lead_time_curvature() -> sp.Expr:
    """L(I) - 2 L(I - 1) + L(I - 2). At I = 1 it straddles the two branches."""
    stocked, empty = lead_time_gain()
    above = _tidy(stocked - stocked.subs(I, I - 1), True)
    step = normal_form((stocked - empty).subs(I, 0))
    below = _tidy(empty - empty.subs(I, I - 1), False)
    return sp.Piecewise((above, I >= 2), (above.subs(I, 1) + step, sp.Eq(I, 1)), (below, True))


# Where the margins vanish


def _root(linear: sp.Expr) -> sp.Expr:
    return -linear.subs(I, 0) / linear.diff(I)


@cache
def break_even_levels() -> Branches:
    """The real level at which each branch of P is zero."""
    return Branches(*map(_root, marginal_profit()))


@cache
def balance_level() -> sp.Expr:
    """The real level at which C = R on the empty branch."""
    return _root(closing_cost().empty - closing_revenue().empty)
