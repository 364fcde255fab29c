"""The two queues, with the equilibria of their customers and their costs at those equilibria."""

from collections.abc import Mapping
from functools import cache

import sympy as sp
from sympy.logic.boolalg import Boolean

from derivations import catalogue
from symbolic.chain import Solution, solve
from symbolic.errors import InputError
from symbolic.games import Equilibrium, JoiningGame, joining_game

# Each part of the average cost, and the parameter that it is proportional to.
COST_PARTS = {
    "setup_cost": "K",
    "operating_cost": "c",
    "waiting_cost": "h",
    "lost_sales_cost": "ell",
}
nu, theta = sp.symbols("nu theta", positive=True)
PATIENCE = nu > 1


def solution(kind: str) -> Solution:
    """The solved model ``observable`` or ``unobservable``."""
    return solve(catalogue.declaration(kind))


def symbol(name: str) -> sp.Symbol:
    """A parameter of either queue; the two declare their shared parameters alike."""
    kind = "observable" if name == "nbar" else "unobservable"
    return nu if name == "nu" else catalogue.declaration(kind).parameters[name]


def measure(kind: str, name: str) -> sp.Expr:
    return solution(kind).formula(name).expr


def utility(wait: sp.Expr) -> sp.Expr:
    """The reward R = nu * theta / mu, less the cost of waiting."""
    return nu * theta / symbol("mu") - theta * wait


@cache
def rate_game(status: str) -> JoiningGame:
    """The game of those who see only that the server is busy (``B``) or idle (``I``)."""
    if status not in ("B", "I"):
        raise InputError(f"the status is 'B' for busy or 'I' for idle, not {status!r}")
    rate = symbol(f"lambda_{status}")
    # Each wait depends on its own rate only, so the two games are played apart.
    wait = measure("unobservable", f"W_{status}")
    assume = catalogue.declaration("unobservable").assume
    return joining_game(
        utility(wait),
        rate=rate,
        potential=symbol("Lambda"),
        assume=[PATIENCE, *(c for c in assume if c.free_symbols <= wait.free_symbols)],
    )


@cache
def threshold_game(sees_status: bool = False) -> JoiningGame:
    """The game of those who see the queue, and with ``sees_status`` the server too."""
    declaration = catalogue.declaration("observable")
    level, idle = declaration.level, declaration.phases["idle"]
    wait = measure("observable", "W_k")
    if sees_status:
        # Everyone must join in both phases, and the wait is longer in the idle one.
        wait = sp.Piecewise(
            (wait_in_phase("idle"), level <= idle.high), (wait_in_phase("busy"), True)
        )
    return joining_game(
        utility(wait),
        threshold=symbol("nbar"),
        level=level,
        assume=[PATIENCE, *declaration.assume],
        time_limit=None,
    )


def wait_in_phase(phase: str) -> sp.Expr:
    """The wait of a customer who knows the level and the phase, as the model declares it."""
    declaration = catalogue.declaration("observable")
    indicators = {p.indicator: sp.S(int(p.name == phase)) for p in declaration.phases.values()}
    return declaration.measures["W_k"].args[0].xreplace(indicators)


def regimes() -> dict[str, Equilibrium]:
    """The equilibria at a busy server, by who joins: ``none``, ``some`` or ``all``."""
    names = {sp.S.Zero: "none", symbol("Lambda"): "all"}
    return {names.get(one.value, "some"): one for one in rate_game("B").equilibria}


@cache
def active(kind: str) -> Equilibrium:
    """The equilibrium in which the server ever starts, with the condition that it puts on N."""
    if kind == "observable":
        (only,) = threshold_game().equilibria
    else:
        (only,) = (one for one in rate_game("I").equilibria if one.value == symbol("Lambda"))
    return only


def at_rates(expr: sp.Expr, busy_rate: sp.Expr) -> sp.Expr:
    """A measure of the unobservable queue when all who find it idle join."""
    return expr.xreplace({symbol("lambda_I"): symbol("Lambda"), symbol("lambda_B"): busy_rate})


@cache
def at_equilibrium(kind: str, name: str) -> sp.Expr:
    """A measure or a part of the cost. The observable ones keep nbar, which N does not move."""
    rates = ["lambda_B", "lambda_I"] if kind == "unobservable" else []
    # W_k is a function of the level.
    known = [*(m for m in catalogue.declaration(kind).measures if m != "W_k"), *COST_PARTS, *rates]
    if name not in known:
        raise InputError(f"{name!r} is not one of {', '.join(known)}")
    if name in COST_PARTS:
        expr = cost_part(kind, name)
    else:
        expr = symbol(name) if name in rates else measure(kind, name)
    if kind == "observable":
        return expr
    cases: list[tuple[sp.Expr, Boolean]] = [
        (at_rates(expr, one.value), one.condition) for one in regimes().values()
    ]
    # The regimes cover everything; in floating point their conditions might leave a gap.
    return sp.Piecewise(*cases[:-1], (cases[-1][0], True))


@cache
def cost_part(kind: str, name: str) -> sp.Expr:
    others: Mapping[sp.Symbol, sp.Expr] = {
        symbol(rate): sp.S.Zero for part, rate in COST_PARTS.items() if part != name
    }
    return measure(kind, "AC").xreplace(others)


@cache
def traditional_cost() -> sp.Expr:
    """The average cost if every customer joins, which needs Lambda < mu."""
    return at_rates(measure("unobservable", "AC"), symbol("Lambda"))
