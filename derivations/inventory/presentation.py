"""The derived formulas of the inventory model, arranged for reading, with their steps."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache

import sympy as sp
from sympy.core.function import AppliedUndef

from derivations.inventory import dynamics
from derivations.inventory.declared_formulas import declaration
from derivations.inventory.dynamics import (
    MEAN_DEMAND,
    STOCKOUT_REVENUE,
    Branches,
    I,
    L,
    Usage,
    ell,
    gamma,
    i,
    j,
    k,
    p,
    phi,
)
from symbolic.derivation import Derivation, Equation, Formula, Step
from symbolic.poisson import PoissonCDF, in_terms_of

n = sp.Symbol("n", integer=True)
p_tilde = sp.Symbol("p_tilde", real=True)
psi, Psi, Psi_bar, delta, delta_tilde = map(
    sp.Function, ("psi", "Psi", "Psi_bar", "delta", "delta_tilde")
)
_USAGE_NAMES = Usage(*map(sp.Function, ("T_in", "T_out", "H", "B")))


@cache
def derivation() -> Derivation:
    """The model's formulas in the level I, and how they follow from its dynamics."""
    declared, shown = declaration(), dict(_shown_forms())
    formulas = {name: replace(one, shown=shown[name]) for name, one in declared.formulas.items()}
    return Derivation(
        title=declared.name,
        parameters=declared.parameters,
        formulas=formulas,
        level=declared.level,
        assume=declared.assume,
        abbreviations=(
            Equation(p_tilde, STOCKOUT_REVENUE),
            Equation(psi(k), _written_out(dynamics.mass(k))),
            Equation(Psi(k), sp.Sum(psi(n), (n, 0, k))),
            Equation(Psi_bar(k), 1 - Psi(k)),
        ),
        steps=tuple(_steps(formulas)),
        latex=declared.latex,
        notes=(
            "phi is a profit rate that is charged for time; what is left is the effective profit.",
            "The long-run profit of a policy has no closed form. For given s and S it is computed "
            "from these formulas and the chain of levels at which orders are placed.",
        ),
    )


def _written_out(mass: sp.Expr) -> sp.Expr:
    """A Poisson mass at a count that is not negative."""
    return mass.rewrite(sp.factorial).args[0].expr


def _named(expr: sp.Expr, *names: sp.Expr) -> sp.Expr:
    """A stocked branch in terms of some of the named functions."""
    definitions = {
        psi: dynamics.mass(I),
        Psi: PoissonCDF(I, MEAN_DEMAND),
        Psi_bar: dynamics.tail(I),
        delta: dynamics.leftover().stocked,
        delta_tilde: dynamics.shortfall().stocked,
    }
    return in_terms_of(expr, {name: definitions[name.func].subs(I, *name.args) for name in names})


def _factored(expr: sp.Expr) -> sp.Expr:
    """Factored, with p_tilde in place of ell."""
    if expr.has(ell):
        slope = STOCKOUT_REVENUE.diff(ell)
        expr = expr.subs(ell, (p_tilde - STOCKOUT_REVENUE.subs(ell, 0)) / slope)
    return sp.factor(expr)


def _by_function(expr: sp.Expr) -> sp.Expr:
    names = sorted(expr.atoms(AppliedUndef), key=sp.default_sort_key)
    constant = expr.subs(dict.fromkeys(names, 0))
    return _factored(constant) + sp.Add(*(_factored(expr.diff(name)) * name for name in names))


def _split_off(expr: sp.Expr) -> sp.Expr:
    """The part without the named functions and the part with them, each factored."""
    constant = expr.subs(dict.fromkeys(expr.atoms(AppliedUndef), 0))
    return sp.factor(constant) + sp.factor(expr - constant)


def _arranged(function: Branches, *names: sp.Expr) -> Branches:
    stocked = _named(function.stocked, *names) if names else function.stocked
    return Branches(_by_function(stocked), _factored(function.empty))


def _priced(price: Callable[[Usage], sp.Expr], usage: Usage) -> sp.Expr:
    return price(usage).subs(STOCKOUT_REVENUE, p_tilde)


@cache
def _lead_time_usage() -> Usage:
    usage = dynamics.lead_time_usage(True)
    return Usage(*(_named(part, delta_tilde(I), delta_tilde(I + 1)) for part in usage))


def _shown_forms() -> Iterator[tuple[str, sp.Expr]]:
    yield "P", _arranged(dynamics.marginal_profit()).expr
    yield "A", _arranged(dynamics.descent_profit()).split_at(0)
    yield "delta", _arranged(dynamics.leftover(), Psi(I), psi(I)).expr
    yield "delta_tilde", _arranged(dynamics.shortfall(), Psi_bar(I), psi(I)).expr
    usages = _lead_time_usage(), dynamics.lead_time_usage(False)
    shown = Branches(
        *(
            _by_function(dynamics.revenue(usage)) - _split_off(dynamics.inventory_cost(usage))
            for usage in usages
        )
    )
    yield "lead_profit", shown.expr
    gain = _arranged(dynamics.lead_time_gain(), delta_tilde(I), Psi_bar(I - 1))
    yield "lead_profit_diff", gain.expr

    (above, _), (at_one, _), (below, _) = dynamics.lead_time_curvature().args
    shown = _by_function(_named(above, psi(I - 1), Psi_bar(I - 1)))
    shown_at_one = shown.subs(I, 1) + _factored(at_one - above.subs(I, 1))
    yield (
        "lead_profit_diff2",
        sp.Piecewise((shown, I >= 2), (shown_at_one, sp.Eq(I, 1)), (below, True)),
    )

    rates = dynamics.closing_rates(True)
    names = Usage(Psi(I - 1), Psi_bar(I - 1), delta(I), delta_tilde(I))
    named = Usage(*(_named(rate, name) for rate, name in zip(rates, names, strict=True)))
    for name, price in (("C", dynamics.inventory_cost), ("R", dynamics.revenue)):
        shown = Branches(_priced(price, named), _priced(price, dynamics.closing_rates(False)))
        yield name, shown.expr

    law = dynamics.backlog_law()
    series = sp.Sum(
        dynamics.backlog_term(True).subs(dynamics.mass(k + I), psi(k + I)), (k, i, sp.oo)
    )
    yield "psi_B", Branches(series, _written_out(law.empty)).expr

    top, bottom = dynamics.break_even_levels()
    balance = dynamics.balance_level()
    for name, root, rounded in (
        ("s_0", bottom, lambda x: sp.Min(sp.floor(x), 0)),
        ("S_0", top, sp.floor),
        ("s_1", balance.subs(gamma, 1), sp.floor),
        ("s_tilde", balance, sp.floor),
    ):
        shift, rest = root.subs({p: 0, ell: 0, phi: 0}), root.subs(L, 0)
        numerator, price = sp.fraction(sp.together(rest))
        shown_root = shift + sp.expand(_factored(numerator)) / price
        yield name, rounded(shown_root)


def _steps(formulas: dict[str, Formula]) -> Iterator[Step]:
    def stated(*names: str) -> tuple[Equation, ...]:
        equations = []
        for name in names:
            shown = formulas[name].shown
            if not isinstance(shown, sp.Piecewise):
                equations.append(Equation(sp.Symbol(name), shown))
                continue
            left = sp.Function(name)(I)
            *upper, (last, _) = shown.args
            equations += [Equation(left, piece, where) for piece, where in upper]
            equations.append(Equation(left, last, sp.Le(I, upper[-1][1].rhs - 1)))
        return tuple(equations)

    rate, stay = sp.Function("r")(I), sp.Function("t")(I)
    cases = ((True, I >= 1), (False, I <= 0))
    yield Step(
        "Dynamics",
        "With stock on hand each customer takes a unit and pays p. Without, each waits and pays "
        "with probability gamma, or else is lost at a penalty ell. At level I the effective "
        "profit accrues at rate r, and the level falls after a mean time t.",
        (
            *(
                Equation(
                    rate, _priced(dynamics.effective_profit, dynamics.usage_rates(I, stocked)), when
                )
                for stocked, when in cases
            ),
            *(Equation(stay, 1 / dynamics.fall_rate(stocked), when) for stocked, when in cases),
        ),
    )
    yield Step(
        "Marginal profit",
        "P is the rate times the mean stay. A is its sum from level 0, so a fall from level y to "
        "level x earns A(y) - A(x).",
        stated("P", "A"),
    )
    yield Step(
        "Loss functions",
        "The stock left after a lead time's demand, and the demand that finds no stock.",
        (
            Equation(delta(I), sp.Sum((I - k) * psi(k), (k, 0, I)), I >= 1),
            Equation(delta_tilde(I), sp.Sum((k - I) * psi(k), (k, I + 1, sp.oo)), I >= 1),
            *stated("delta", "delta_tilde"),
        ),
    )
    time_after = dynamics.time_after().subs(dynamics.tail(j), Psi_bar(j))
    yield Step(
        "Time between arrivals in a lead time",
        "Given k arrivals, they cut the lead time into k + 1 gaps of equal mean. So the expected "
        "time during which exactly j customers have come is:",
        (Equation(sp.Sum(L * psi(k) / (k + 1), (k, j, sp.oo)), time_after, j >= 0),),
    )
    sums = [
        sum(
            sp.Sum(sp.factor_terms(part) * time_after, limits)
            for part, limits in ((before, (j, 0, I - 1)), (after, (j, I, sp.oo)))
            if part != 0
        )
        for before, after in zip(*dynamics.rates_after(j, True), strict=True)
    ]
    yield Step(
        "What a lead time uses",
        "After j customers the level is I - j while stock lasts, and then falls by gamma a "
        "customer on average. Summing over j gives the expected time with and without stock, and "
        "the expected unit-time of stock H and of backlog B.",
        tuple(
            Equation(name(I), right, I >= 1)
            for name, *sides in zip(_USAGE_NAMES, sums, _lead_time_usage(), strict=True)
            for right in sides
        ),
    )
    usage = Usage(*(name(I) for name in _USAGE_NAMES))
    yield Step(
        "Lead-time profit",
        "Each of the four is charged at its price. Without stock the same sums start at j = 0.",
        (
            Equation(sp.Function("lead_profit")(I), _priced(dynamics.effective_profit, usage)),
            *stated("lead_profit"),
        ),
    )
    yield Step(
        "Differences",
        "The backward differences in I. The second straddles the two branches at I = 1.",
        stated("lead_profit_diff", "lead_profit_diff2"),
    )
    yield Step(
        "Rates at the end of the lead time",
        "The same rates, weighted by the law of the lead time's demand: C for holding and "
        "backlog, and R for effective revenue.",
        stated("C", "R"),
    )
    yield Step(
        "Backlog in a lead time",
        "The probability that stock runs out and i customers wait. Without stock at the start, "
        "the sum is a thinned Poisson law.",
        stated("psi_B"),
    )
    yield Step(
        "Levels at which the margins vanish",
        "Without a lead time, a cycle should cover the levels at which P is positive. With one, "
        "a negative reorder point is where C = R; the case gamma = 1 is complete backlogging.",
        stated("s_0", "S_0", "s_1", "s_tilde"),
    )
