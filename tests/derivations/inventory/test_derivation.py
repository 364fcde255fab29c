import numpy as np
import pytest
import sympy as sp
from scipy import stats

from derivations import catalogue, inventory
from derivations.inventory import dynamics
from symbolic.claims.textbook import ARRIVAL_TIMES
from symbolic.poisson import ThinnedExcess, is_identity
from tests.oracles.inventory import MatrixModel, instance

VALUES = instance(1.5, 2.25, 0.375, 3, 7, 1.25, 2.5, 4)
PHI = 1.75
LEVELS = range(-3, 9)


def at(expr, level, **more):
    symbols = inventory.derivation().parameters
    point = {symbols[name]: sp.Rational(x) for name, x in {**VALUES, "phi": PHI, **more}.items()}
    return float(expr.subs(dynamics.I, level).subs(point))


def formula(name, level, **more):
    return at(inventory.derivation().formulas[name].expr, level, **more)


@pytest.mark.parametrize("gamma", [0.375, 1])
def test_formulas_match_the_level_run_as_a_death_process(gamma):
    oracle = MatrixModel({**VALUES, "gamma": gamma}, -8, 10)
    levels = oracle.base + np.arange(len(oracle.rate))
    cost = VALUES["h"] * np.maximum(levels, 0) + VALUES["b"] * np.maximum(-levels, 0)
    lead = oracle.lead_profit - PHI * VALUES["L"]
    expected = {
        "P": (oracle.rate - PHI) / oracle.fall,
        "lead_profit": lead,
        "lead_profit_diff": np.diff(lead, prepend=0),
        "lead_profit_diff2": np.diff(lead, 2, prepend=[0, 0]),
        "delta": oracle.moves @ np.maximum(levels, 0),
        "C": oracle.moves @ cost,
        "R": oracle.moves @ (oracle.rate + cost) - PHI,
    }
    for level in LEVELS:
        row = level - oracle.base
        for name, column in expected.items():
            assert formula(name, level, gamma=gamma) == pytest.approx(column[row], abs=1e-10), name
        for waiting in (0, 1, 4):
            reached = oracle.moves[row, min(level, 0) - waiting - oracle.base]
            assert formula("psi_B", level, i=waiting, gamma=gamma) == pytest.approx(reached)


def test_the_shortfall_is_the_unmet_demand():
    demand = stats.poisson(VALUES["lambda"] * VALUES["L"])
    for level in LEVELS:
        unmet = demand.expect(lambda x, level=level: np.maximum(x - max(level, 0), 0))
        assert formula("delta_tilde", level) == pytest.approx(unmet)


@pytest.mark.parametrize("stocked", [True, False])
def test_identities_that_link_the_formulas(stocked):
    lead, gain, cost, revenue, margin, descent = (
        function()[not stocked]
        for function in (
            dynamics.lead_time_profit,
            dynamics.lead_time_gain,
            dynamics.closing_cost,
            dynamics.closing_revenue,
            dynamics.marginal_profit,
            dynamics.descent_profit,
        )
    )
    assert is_identity(lead.diff(dynamics.L) - (revenue - cost))
    assert is_identity(gain - margin - (cost - revenue) / dynamics.fall_rate(stocked))
    assert is_identity(descent - descent.subs(dynamics.I, dynamics.I - 1) - margin)


@pytest.mark.parametrize("phi", [-31.0, -12.5, -9.0])
def test_closed_forms_sit_where_the_signs_change(phi):
    s, S, balance, complete = (
        int(formula(x, 0, phi=phi)) for x in ("s_0", "S_0", "s_tilde", "s_1")
    )
    assert formula("P", s, phi=phi) <= 0 < formula("P", s + 1, phi=phi)
    assert formula("P", S, phi=phi) >= 0 > formula("P", S + 1, phi=phi)
    for level, gamma in ((balance, VALUES["gamma"]), (complete, 1)):
        here, above = (
            formula("C", x, phi=phi, gamma=gamma) - formula("R", x, phi=phi, gamma=gamma)
            for x in (level, level + 1)
        )
        assert here >= 0 > above


def written_out(expr):
    """A shown form with its named parts replaced by their definitions."""
    derivation = inventory.derivation()
    for name in ("delta", "delta_tilde"):
        definition = sp.Lambda(dynamics.I, derivation.formulas[name].expr)
        expr = expr.replace(sp.Function(name), definition)
    for named in reversed(derivation.abbreviations):
        if named.left.is_Symbol:
            expr = expr.subs(named.left, named.right)
        else:
            expr = expr.replace(named.left.func, sp.Lambda(named.left.args, named.right))
    return expr


def cut_short(expr):
    def partial_sum(term, limits):
        k, low, high = limits
        return sp.Add(*(term.subs(k, j) for j in range(low, min(high, 32) + 1)))

    return expr.replace(
        lambda part: isinstance(part, sp.Sum) and part.limits[0][2].is_number,
        lambda part: cut_short(partial_sum(part.function, part.limits[0])),
    )


def test_shown_forms_have_the_values_of_their_formulas():
    for item in inventory.derivation().formulas.values():
        shown = written_out(item.shown)
        assert not shown.has(ThinnedExcess)
        for level in (-2, 0, 1, 2, 5):
            value = at(cut_short(shown.subs({dynamics.I: level, dynamics.i: 2})), level)
            assert value == pytest.approx(at(item.expr, level, i=2), abs=1e-11), item.name


def test_each_sum_in_the_steps_equals_the_closed_form_after_it():
    step = next(step for step in inventory.derivation().steps if "uses" in step.title)
    assert len(step.equations) == 8
    for series, closed in zip(step.equations[::2], step.equations[1::2], strict=True):
        assert series.left == closed.left
        value = at(cut_short(written_out(series.right).subs(dynamics.I, 3)), 3)
        assert value == pytest.approx(at(written_out(closed.right), 3))


@pytest.mark.parametrize("name", ["P", "delta_tilde", "lead_profit", "lead_profit_diff", "C", "R"])
def test_curves_are_the_formulas(name):
    levels = [4, -2, 0, 1, 60, 4]
    expected = [formula(name, level) for level in levels]
    assert inventory.curve(name, levels, phi=PHI, **VALUES) == pytest.approx(expected, abs=1e-11)


def test_the_declaration_has_the_formulas_of_the_derivation():
    declared, derived = catalogue.declaration("inventory"), inventory.derivation().formulas
    assert list(declared.measures) == list(declared.formulas) == list(derived)
    assert ARRIVAL_TIMES in derived["lead_profit"].rests_on and not derived["P"].rests_on


def test_an_empty_fall_earns_nothing_also_with_lost_sales():
    descent = inventory.derivation().formulas["A"]
    assert descent.domain.subs({dynamics.I: 0, dynamics.gamma: 0}) == sp.true
    assert descent.domain.subs({dynamics.I: -1, dynamics.gamma: 0}) == sp.false
    assert formula("A", 0, gamma=0) == at(written_out(descent.shown), 0, gamma=0) == 0
    assert inventory.curve("A", [0], phi=PHI, **{**VALUES, "gamma": 0}) == [0]
