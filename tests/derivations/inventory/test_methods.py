import json
import random
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from derivations import inventory
from derivations.inventory.bisection import Heuristic
from derivations.inventory.instance import read_instance
from derivations.inventory.kernels import InstanceFormulas
from symbolic.errors import InputError, LimitError
from tests.oracles.inventory import MatrixModel, instance, random_instance

CLASSICAL = json.loads((Path(__file__).parents[2] / "data/classical_r_q.json").read_text())["cases"]
RULES = [method for method in inventory.METHODS if method != "policy-iteration"]


def test_every_method_ends_and_reports_the_true_profit_of_its_policy():
    rng = random.Random(4)
    for _ in range(60):
        values = random_instance(rng)
        best = inventory.exact(**values).profit
        for method in RULES:
            found = inventory.optimize(method, **values)
            if values["gamma"] == 0 and found.s < 0:
                assert found.profit == pytest.approx(-values["lambda"] * values["ell"])
                assert "never orders" in found.notes[-1]
                continue
            oracle = MatrixModel(values, min(found.s, 0), found.S)
            assert found.profit == pytest.approx(oracle.s_S_profit(found.s, found.S), abs=1e-9)
            assert found.profit <= best + 1e-10


@pytest.mark.parametrize(
    ("method", "case"), [("zero-lead-time", {"L": 0}), ("complete-backlogging", {"gamma": 1})]
)
def test_each_bisection_is_optimal_in_its_own_case(method, case):
    rng = random.Random(5)
    for _ in range(100):
        values = {**random_instance(rng, largest_demand=30), **case}
        found, best = inventory.optimize(method, **values), inventory.exact(**values)
        assert found.profit == pytest.approx(best.profit, abs=1e-10)
        assert found.phi == pytest.approx(best.profit, abs=1e-9)


@pytest.mark.parametrize(
    ("method", "numbers", "levels", "profit"),
    [
        ("heuristic", (1, 2, 0, 1, 10, 1, 1, 0), (3, 4), 5.656),
        ("repaired-heuristic", (1, 2, 0, 1, 10, 1, 1, 0), (3, 5), 6.088),
        ("heuristic", (2, 20, 1, 5, 15, 0.5, 2, 0), (36, 37), -16.541),
        ("repaired-heuristic", (2, 20, 1, 5, 15, 0.5, 2, 0), (36, 73), 19.842),
        ("heuristic", (5, 2.5, 0.3, 100, 30, 1, 5, 4), (14, 48), 113.465),
        ("zero-lead-time", (1, 0, 1, 10, 2, 1, 1, 0), (-4, 3), -8 / 7),
        ("federgruen-zheng", (2, 20, 1, 40, 15, 0.5, 2, 0), (36, 59), 12.880),
        ("complete-backlogging", (2, 20, 1, 40, 15, 0.5, 2, 0), (34, 74), 18.162),
        ("intuitive", (2, 5, 1, 40, 15, 0.5, 20, 0), (9, 27), 17.480),
        ("r-q", (5, 5, 1, 100, 30, 1, 2, 4), (27, 59), 115.792),
    ],
)
def test_cases_where_the_printed_algorithms_fail_or_never_stop(method, numbers, levels, profit):
    found = inventory.optimize(method, **instance(*numbers))
    assert (found.s, found.S) == levels
    assert found.profit == pytest.approx(profit, abs=5e-4)


def test_the_heuristic_at_one_rate_against_a_search_of_every_level():
    rng = random.Random(9)
    for _ in range(60):
        values = random_instance(rng)
        lam, L, gamma, _, p, h, b, _ = values.values()
        phi = lam * p - rng.uniform(0, 15) * min(h, b)
        oracle = MatrixModel(values, -20, 45)
        # R - C is the mean profit rate at the end of the lead time, less phi.
        ahead = oracle.moves @ oracle.rate > phi
        ahead[: oracle.low - oracle.base + 1] = False
        newsvendor = max(stats.poisson.ppf(gamma * b / (h + gamma * b), lam * L), 0) if L else 0
        s = int(ahead.argmax() - 1 + oracle.base if ahead.any() else newsvendor)
        for repaired in (False, True):
            found = Heuristic(InstanceFormulas(read_instance(values)), repaired)(phi)
            worth = inventory.order_value(s, range(1, 70), phi=phi, repaired=repaired, **values)
            assert found.s == s, values
            lead = oracle.lead_profit[s - oracle.base] - phi * L
            assert pytest.approx(lead + worth.max(), abs=1e-9) == found.J, values


def test_a_heuristic_says_when_its_estimate_is_far_off():
    most_lost = instance(0.15, 240, 0.02, 1.4, 39, 3.5, 1.1, 0)
    found = inventory.repaired_heuristic(**most_lost)
    assert found.profit < inventory.exact(**most_lost).profit - 1
    assert "may earn much more" in found.notes[-1]
    assert inventory.repaired_heuristic(**instance(2, 20, 1, 5, 15, 0.5, 2, 0)).notes == ()


def test_the_restriction_on_S_can_exclude_the_optimum():
    values = instance(1, 2, 1, 1, 10, 5, 0.5, 0)
    free = inventory.complete_backlogging(**values)
    assert free.profit == pytest.approx(8.374, abs=5e-4)
    assert "below lambda*L" in free.notes[0]
    restricted = inventory.complete_backlogging(restricted=True, **values)
    assert restricted.profit == pytest.approx(8.065, abs=5e-4)


def test_halves_round_up():
    values = instance(5, 0.3, 1, 0.625, 30, 1, 2, 0)
    assert inventory.r_q(**values).Q == 3
    assert inventory.intuitive(**values).s - inventory.zero_lead_time(**values).s == 2
    assert inventory.r_q(**{**values, "L": 0, "K": 0}).to_json().items() >= {"r": 0, "Q": 1}.items()


def test_a_price_that_plays_no_part_does_not_round_away_the_others():
    values = instance(5300, 0, 1, 2.5e-11, 7.3e-16, 3.2e-13, 4.5e3, 0)
    with_penalty = inventory.zero_lead_time(**{**values, "ell": 2.3e15})
    assert with_penalty.s == inventory.zero_lead_time(**values).s == -1


@pytest.mark.parametrize("case", CLASSICAL, ids=lambda case: case["id"])
def test_published_costs_of_the_classical_model(case):
    given, expected = case["inputs"], case["expected"]
    values = instance(given["lam"], given["L"], 1, given["K"], 1, given["h"], given["b"], 0)
    cost, tolerance = expected["cost"]
    if "r" in expected:
        found = inventory.federgruen_zheng(**values)
        assert (found.s, found.Q) == (expected["r"][0], expected["Q"][0])
        assert found.cost == pytest.approx(cost, abs=tolerance)
    else:
        rates = inventory.curve("C", given["r"] + 1 + np.arange(given["Q"]), phi=0, **values)
        total = given["lam"] * given["K"] + rates.sum()
        assert total / given["Q"] == pytest.approx(cost, abs=tolerance)


def test_federgruen_zheng_against_every_r_and_Q():
    rng = random.Random(6)
    levels, demand = np.arange(-40, 60), np.arange(80)
    for _ in range(40):
        lam, L, _, K, _, h, b, _ = random_instance(rng).values()
        left = levels[:, None] - demand
        rates = np.maximum(h * left, -b * left) @ stats.poisson.pmf(demand, lam * L)
        costs = [(lam * K + np.convolve(rates, np.ones(Q), "valid")) / Q for Q in range(1, 50)]
        r, Q, cost = inventory.cheapest_r_q(lambda_=lam, L=L, K=K, h=h, b=b)
        assert cost == pytest.approx(min(row.min() for row in costs), abs=1e-11)
        assert cost == pytest.approx(costs[Q - 1][r + 41], abs=1e-11)


@pytest.mark.parametrize("phi", [5, 20, 27])
def test_the_auxiliary_recursion_level_by_level(phi):
    values = instance(2, 5, 1, 40, 15, 0.5, 2, 0)
    oracle = MatrixModel(values, -90, 170)
    margin = (oracle.rate - phi) / oracle.fall
    lead = oracle.lead_profit - 5 * phi
    demand = stats.poisson.pmf(np.arange(60), 10)
    start = 60
    g = np.cumsum(np.where(np.maximum.accumulate(margin) > 0, margin, 0))
    for stage in inventory.auxiliary_problems(3, phi=phi, **values):
        after = np.convolve(g, demand)[: len(g)]
        assert stage.value == pytest.approx(g[stage.levels - oracle.base], abs=1e-9)
        assert stage.after_order == pytest.approx(after[stage.levels - oracle.base], abs=1e-9)
        g = np.full(len(g), lead[start] + after[start + 20 :].max())
        for x in range(start + 1, len(g) - 1):
            g[x] = max(margin[x] + g[x - 1], lead[x] + after[max(x + 1, start + 60) :].max())
    if phi == 27:
        second = inventory.auxiliary_problems(2, phi=phi, **values)[2]
        assert second.to_json()["s"] == 10
        assert second.levels[second.orders & (second.levels > 10)][0] == 19


def test_order_values_are_means_over_the_delivery():
    values, s, phi = instance(2, 3, 0.4, 8, 10, 1, 3, 2), 4, 6
    oracle = MatrixModel(values, -5, 20)
    row = s - oracle.base
    descent = np.cumsum((oracle.rate - phi) / oracle.fall)
    above = np.arange(len(descent)) > row
    for repaired in (False, True):
        overshoot = repaired * (oracle.lead_profit - oracle.lead_profit[row])
        worth = np.where(above, descent - descent[row], overshoot)
        expected = [oracle.moves[row, : row + 1] @ worth[Q : Q + row + 1] for Q in (9, 1, 4)]
        found = inventory.order_value(s, [9, 1, 4], phi=phi, repaired=repaired, **values)
        assert found == pytest.approx(expected)


@pytest.mark.parametrize("method", RULES)
def test_levels_too_large_to_hold_are_refused(method):
    with pytest.raises(LimitError):
        inventory.optimize(method, **instance(1e10, 1e-9, 1, 1e21, 1, 1e-9, 1e-16, 0))


def test_a_policy_whose_chain_is_too_large_is_still_given():
    found = inventory.r_q(**instance(1e5, 10, 0.5, 100, 10, 0.3, 2, 1))
    assert (found.Q, found.profit) == (8165, None)
    assert found.notes[0].startswith("No profit is given")


def test_an_unknown_method_lists_the_known_ones():
    with pytest.raises(InputError, match="choose from exact, policy-iteration"):
        inventory.optimize("best", **instance(1, 1, 1, 1, 1, 1, 1, 1))
