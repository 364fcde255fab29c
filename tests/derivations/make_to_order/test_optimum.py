"""The optimisers, against a search that solves each chain state by state."""

import json
import random
from fractions import Fraction

import pytest
import sympy as sp

from derivations import catalogue
from derivations.make_to_order import optimize, value_of_information
from derivations.make_to_order.tables import SETTING
from symbolic.errors import InputError, LimitError
from tests.oracles.chain import ExactChain


def drawn(seed):
    rng = random.Random(seed)
    return {
        "Lambda": Fraction(rng.randint(1, 9)),
        "mu": Fraction(rng.randint(1, 9)),
        "nu": Fraction(rng.randint(5, 30), 4),
        **{
            name: Fraction(rng.randint(0, top)) for name, top in SETTING.items() if name != "Lambda"
        },
    }


def observable_costs(values):
    """The cost at each N for which some threshold is an equilibrium, tried one by one."""
    declaration, costs = catalogue.declaration("observable"), {}
    patience = values["nu"] / values["mu"]
    for nbar in range(1, int(values["nu"]) + 2):
        # Whoever finds nbar orders waits for nbar + 1 services, and must prefer to leave.
        for N in range(1, nbar + 1) if nbar + 1 > values["nu"] else ():
            chain = ExactChain(declaration, {**values, "N": N, "nbar": nbar})
            if all(chain.measure("W_k", k) <= patience for k in range(nbar)):
                assert N not in costs
                costs[N] = chain.measure("AC")
    return costs


@pytest.mark.parametrize("seed", range(8))
def test_observable_against_every_threshold(seed):
    values = drawn(seed)
    costs, best = observable_costs(values), optimize("observable", **values)
    assert best.thresholds.tolist() == sorted(costs)
    assert best.exact_AC == min(costs.values())
    assert list(best.ties) == [N for N in sorted(costs) if costs[N] == best.exact_AC]
    assert best.costs == pytest.approx([float(costs[N]) for N in sorted(costs)], rel=1e-12)
    assert sum(best.parts.values()) == pytest.approx(best.AC, rel=1e-14)


@pytest.mark.parametrize(
    ("rho", "nu", "regimes"),
    [("15", "3.5", {"some", "none"}), ("1/2", "3.25", {"all", "some"}), ("1/3", "6", {"all"})],
)
def test_unobservable_rates_are_equilibria_and_have_these_costs(rho, nu, regimes):
    best = optimize("unobservable", rho=rho, nu=nu, **SETTING)
    values, declaration = best.instance.values, catalogue.declaration("unobservable")
    patience = float(values["nu"] / values["mu"])
    assert set(best.regimes) == regimes

    def chain(N, rate):
        rates = {"lambda_I": values["Lambda"], "lambda_B": rate}
        return ExactChain(declaration, {**values, **rates, "N": N}, top=70)

    for row in best.curve:
        solved = chain(row["N"], best.exact("lambda_B", row["N"]))
        gain = patience - float(solved.measure("W_B"))
        assert {"all": gain > -1e-9, "some": abs(gain) < 1e-9, "none": gain < 1e-9}[row["regime"]]
        assert float(solved.measure("W_I")) <= patience
        assert row["AC"] == pytest.approx(float(solved.measure("AC")), rel=1e-9)
    assert float(chain(best.curve[-1]["N"] + 1, 0).measure("W_I")) > patience
    assert min(best.curve, key=lambda row: row["AC"])["N"] == best.N


def test_the_better_of_two_local_minima_is_found():
    best = optimize("unobservable", rho=15, nu="3.5", **SETTING)
    assert (best.N, best.regime, best.lambda_B, best.lambda_I) == (5, "none", 0, 10)
    assert best.costs[1] > best.costs[2] < best.costs[3]


def test_costs_that_agree_to_80_digits_are_ranked():
    best = optimize("observable", rho=10, nu=80, **SETTING)
    assert best.ties == (3,)
    gap = min(cost for N, cost in best.exact_costs.items() if N != 3) - best.exact_AC
    assert 0 < gap < Fraction(1, 10**77)


def test_all_ties_are_given():
    # While all join, the cost is 6/N + N plus a constant.
    values = {"Lambda": 1, "mu": 2, "nu": 50, "K": 12, "c": 0, "h": 2, "ell": 9}
    best = optimize("unobservable", **values)
    assert best.ties == best.traditional.ties == (2, 3)
    free = optimize("observable", **{**values, "nu": 6, "K": 0, "h": 0, "ell": 0})
    assert free.ties == (1, 2, 3) and free.AC == 0 and free.traditional is None


def test_boundaries_are_exact():
    below = "3.99999999999999999999"
    assert [optimize("observable", rho=2, nu=nu, **SETTING).nbar for nu in (below, 4)] == [3, 4]
    # 0.3 * (11 - 1) + 1 is 4, though the double nearest to 0.3 is below it.
    assert optimize("observable", rho=0.3, nu=11, **SETTING).thresholds[-1] == 4
    for nu, regime in (("3.5", "none"), ("3.50000000000000000001", "some")):
        assert optimize("unobservable", rho=15, nu=nu, **SETTING).regimes[4 - 1] == regime


def test_an_equilibrium_on_the_knife_edge_is_flagged():
    notes = [optimize("unobservable", rho="0.5", nu=nu, **SETTING).notes for nu in (40, "40.1")]
    assert "not stable" in notes[0][0] and notes[1] == ()


def test_either_set_of_parameters_gives_the_same():
    first = optimize("observable", rho="1.25", nu=12, **SETTING)
    assert optimize("observable", mu=8, R=3, theta=2, **SETTING) == first
    assert first.traditional is None and first.traditional_costs is None


@pytest.mark.parametrize(
    "change",
    [{"rho": 3}, {"rho": "1.01"}, {"rho": "0.99", "K": 0, "h": 0}, {"rho": 2, "K": 10**50}],
)
def test_weeding_out_many_thresholds_keeps_the_best(change):
    best = optimize("observable", **{**SETTING, "nu": 320, **change})
    least = min(best.exact_costs.values())
    assert list(best.ties) == [N for N, cost in best.exact_costs.items() if cost == least]


def test_a_large_nu_in_heavy_traffic():
    best = optimize("observable", rho="1.5", nu=2000, **SETTING)
    assert best.exact_AC < min(best.exact("AC", N) for N in (best.N + 1, 1000, 2000))
    assert len(json.loads(json.dumps(best.to_json(), allow_nan=False))["curve"]) == 2000


def test_value_of_information():
    found = value_of_information(rho="0.3", nu=40, **SETTING)
    assert found.percent == pytest.approx(-32.048686906086681)
    assert found.notes[0] == "Showing the queue raises the cost."
    assert value_of_information(Lambda=1, rho=1, nu=3, K=0, c=0, h=0, ell=0).percent is None


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"nu": 1}, InputError, "nu = 1: .* above 1"),
        ({"nu": 10_001}, LimitError, "limited to 10,000"),
        ({"nu": 9000, "rho": "1." + "3" * 40}, LimitError, "fewer digits"),
        ({"K": -1}, InputError, "K = -1: K must be nonnegative"),
        ({"rho": 0}, InputError, "rho must be positive"),
        ({"h": float("nan")}, InputError, "h: nan"),
        ({"c": "1e400"}, LimitError, "c: values are limited"),
        ({"c": sp.Symbol("x")}, InputError, "c: expected a number"),
        ({"mu": 3}, InputError, "rho = 2, but Lambda / mu = 10/3"),
        ({"N": 3}, InputError, "N is not a parameter here"),
        ({"rho": None, "ell": None}, InputError, r"no value is given for ell, rho \(or mu\)"),
        ({"nu": None, "R": 3}, InputError, "no value is given for nu"),
    ],
)
def test_bad_values(change, error, message):
    values = {**SETTING, "rho": 2, "nu": 5, **change}
    with pytest.raises(error, match=message):
        optimize("observable", **{name: v for name, v in values.items() if v is not None})


def test_bad_requests_of_a_result():
    best = optimize("observable", rho=2, nu=5, **SETTING)
    with pytest.raises(InputError, match=r"N in 1\.\.5"):
        best.exact("AC", 6)
    for name in ("W_k", "lambda_B", "cost"):
        with pytest.raises(InputError, match="is not one of"):
            best.along(name)
