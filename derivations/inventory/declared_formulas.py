"""The inventory model as a declaration: its parameters, and each formula with its domain."""

from collections.abc import Iterator
from functools import cache

import sympy as sp
from sympy.logic.boolalg import Boolean

from derivations import INVENTORY_TITLE
from derivations.inventory import dynamics
from derivations.inventory.dynamics import I, b, gamma, h, i, phi
from symbolic.claims.textbook import ARRIVAL_TIMES, POISSON_LAW
from symbolic.derivation import Formula
from symbolic.model import Declaration

_LATEX = {
    "p_tilde": r"\tilde{p}",
    "Psi_bar": r"\bar{\Psi}",
    "delta_tilde": r"\tilde{\delta}",
    "P": r"\mathcal{P}",
    "A": r"\mathcal{A}",
    "C": r"\mathcal{C}",
    "R": r"\mathcal{R}",
    "lead_profit": r"\mathcal{L}",
    "lead_profit_diff": r"\Delta\mathcal{L}",
    "lead_profit_diff2": r"\Delta^{2}\mathcal{L}",
    "psi_B": r"\psi_{B,i}",
    "s_0": r"s_{0}^{*}",
    "S_0": r"S_{0}^{*}",
    "s_1": r"s_{1}^{*}",
    "s_tilde": r"\tilde{s}",
    "T_in": r"T_{\mathrm{in}}",
    "T_out": r"T_{\mathrm{out}}",
}


@cache
def declaration() -> Declaration:
    """The formulas as they were derived. ``presentation`` arranges them for reading."""
    formulas = {formula.name: formula for formula in _formulas()}
    return Declaration(
        name=INVENTORY_TITLE,
        source="inventory",
        parameters={**dynamics.PARAMETERS, "phi": phi, "i": i},
        level=I,
        assume=(gamma <= 1,),
        definitions={"p_tilde": dynamics.STOCKOUT_REVENUE},
        measures={name: formula.expr for name, formula in formulas.items()},
        latex=_LATEX,
        formulas=formulas,
    )


def _formulas() -> Iterator[Formula]:
    def formula(name: str, expr: sp.Expr, *rests_on: str, domain: Boolean = sp.true) -> Formula:
        return Formula(name, expr, expr, domain, rests_on=rests_on)

    # Without backlogging the level stays at 0 for ever: P(0) has no value, but A(0) = 0 has.
    yield formula("P", dynamics.marginal_profit().expr, domain=(I >= 1) | (gamma > 0))
    yield formula("A", dynamics.descent_profit().split_at(0), domain=(I >= 0) | (gamma > 0))
    yield formula("delta", dynamics.leftover().expr, POISSON_LAW)
    yield formula("delta_tilde", dynamics.shortfall().expr, POISSON_LAW)
    yield formula("lead_profit", dynamics.lead_time_profit().expr, POISSON_LAW, ARRIVAL_TIMES)
    yield formula("lead_profit_diff", dynamics.lead_time_gain().expr, POISSON_LAW, ARRIVAL_TIMES)
    yield formula("lead_profit_diff2", dynamics.lead_time_curvature(), POISSON_LAW, ARRIVAL_TIMES)
    yield formula("C", dynamics.closing_cost().expr, POISSON_LAW)
    yield formula("R", dynamics.closing_revenue().expr, POISSON_LAW)
    yield formula("psi_B", dynamics.backlog_law().expr, POISSON_LAW, domain=i >= 0)

    top, bottom = dynamics.break_even_levels()
    yield formula("s_0", sp.Min(sp.floor(bottom), 0), domain=b > 0)
    yield formula("S_0", sp.floor(top), domain=h > 0)
    balance = sp.floor(dynamics.balance_level())
    negative = (b > 0) & (dynamics.closing_cost().empty < dynamics.closing_revenue().empty).subs(
        I, 0
    )
    yield formula("s_1", balance.subs(gamma, 1), POISSON_LAW, domain=negative.subs(gamma, 1))
    yield formula("s_tilde", balance, POISSON_LAW, domain=negative)
