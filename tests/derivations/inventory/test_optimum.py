import json
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from derivations import inventory
from derivations.inventory import decisions
from symbolic.errors import InputError, LimitError
from tests.oracles.inventory import MatrixModel, instance, random_instance, simulate

CASES = json.loads((Path(__file__).parents[2] / "data/inventory_optima.json").read_text())["cases"]
NOT_S_S = instance(2, 20, 0.3, 5, 15, 0.5, 2, 3)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["kind"])
def test_reference_optima(case):
    best = inventory.optimize(**case["params"])
    stationary = inventory.policy_iteration(**case["params"])
    theirs = inventory.evaluate(case["s"], case["S"], **case["params"])
    assert best.profit == pytest.approx(case["profit"], abs=1e-9)
    assert theirs.profit == pytest.approx(case["profit"], abs=1e-9)
    assert best.upper_bound == pytest.approx(case["best_stationary_profit"], abs=1e-9)
    assert stationary.profit == pytest.approx(case["best_stationary_profit"], abs=1e-9)
    assert best.certified == (case["profit"] == case["best_stationary_profit"])
    assert (stationary.s is not None) == best.certified


def test_no_policy_beats_the_optimum_in_a_state_by_state_solve():
    rng = random.Random(3)
    uncertified = 0
    for _ in range(50):
        values = random_instance(rng, largest_demand=6)
        best = inventory.exact(**values)
        uncertified += not best.certified
        oracle = MatrixModel(values, min(best.s, 0) - 4, best.S + 8)
        assert best.profit == pytest.approx(oracle.best_s_S()[0], rel=1e-10, abs=1e-10), values
    assert uncertified >= 5


def test_the_upper_bound_is_the_best_of_all_actions_in_a_wider_range():
    rng = random.Random(8)
    for _ in range(30):
        values = random_instance(rng, largest_demand=8)
        best = inventory.exact(**values)
        oracle = MatrixModel(values, min(best.s, 0) - 3, best.S + 25)
        assert best.upper_bound == pytest.approx(oracle.best_stationary(), abs=1e-9), values


@pytest.mark.parametrize("gamma", [0, 1e-12, 0.01, 0.3])
def test_no_neighbour_beats_the_optimum_when_most_demand_is_lost(gamma):
    values = instance(10, 30, gamma, 1, 5, 1, 2, 1)
    best = inventory.exact(**values)
    around = np.array([-9, -2, -1, 0, 1, 2, 9])
    surface = inventory.profit_surface(best.s + around, best.S + around, **values)
    assert np.nanmax(surface) == pytest.approx(best.profit, rel=1e-11)


def test_a_lead_time_demand_of_3000():
    values = instance(1000, 3, 0, 100, 5, 0.5, 4, 0)
    best = inventory.exact(**values)
    assert inventory.repaired_heuristic(**values).profit < best.profit < best.upper_bound
    rule = lambda level: best.S if level <= best.s else None  # noqa: E731
    mean, error = simulate(values, rule, seed=1, customers=1_200_000, batches=10)["profit"]
    assert abs(best.profit - mean) < 4 * error < 0.01 * mean


def test_the_best_stationary_policy_earns_what_it_says_and_no_change_helps():
    policy = inventory.policy_iteration(**NOT_S_S)
    oracle = MatrixModel(NOT_S_S, 0, 90)
    assert oracle.profit(policy.order_up_to) == pytest.approx(policy.profit, abs=1e-10)
    assert policy.gain == pytest.approx(policy.profit - oracle.s_S_profit(39, 74), abs=1e-10)
    for level in range(34, 45):
        for target in (None, *range(72, 78)):

            def changed(x, level=level, target=target):
                return target if x == level else policy.order_up_to(x)

            assert oracle.profit(changed) <= policy.profit + 1e-10
    mean, error = simulate(NOT_S_S, policy.order_up_to, seed=4, customers=400_000)["mean_stock"]
    assert abs(policy.mean_stock - mean) < 4 * error


def test_never_ordering_is_named_when_it_earns_more():
    values = instance(1, 1, 0, 50, 2, 1, 1, 1)
    best = inventory.exact(**values)
    assert best.profit == pytest.approx(MatrixModel(values, 0, 20).best_s_S()[0])
    assert best.profit < best.never_ordering_profit == -1
    assert any("Never ordering earns more" in note for note in best.notes)
    stationary = inventory.policy_iteration(**values)
    assert (stationary.profit, stationary.orders, stationary.order_up_to(0)) == (-1, (), None)


def test_free_backlog_has_an_optimum_only_if_it_beats_never_ordering():
    values = instance(2, 1, 0.5, 5, 10, 1, 0, 1)
    best = inventory.exact(**values)
    assert best.profit == pytest.approx(MatrixModel(values, -8, 16).best_s_S()[0])
    with pytest.raises(InputError, match="b: with no cost of backlog there is no best"):
        inventory.exact(**{**values, "gamma": 1})
    assert inventory.exact(**{**values, "gamma": 1, "K": 0}).profit == pytest.approx(20)


def test_free_stock_has_an_optimum_only_if_nothing_is_lost():
    values = instance(2, 0, 0.5, 0, 10, 0, 1, 1)
    assert inventory.policy_iteration(**values).profit == pytest.approx(20)
    for change in ({"L": 1}, {"K": 1}):
        with pytest.raises(InputError, match="h: with no holding cost"):
            inventory.exact(**{**values, **change})


@pytest.mark.parametrize(
    "change", [{"L": 2501}, {"K": 1e14}, {"ell": 1e20}], ids=["demand", "levels", "ratio"]
)
def test_beyond_a_limit_the_error_points_to_a_method_that_answers(change):
    values = {**NOT_S_S, **change}
    with pytest.raises(LimitError, match="repaired-heuristic"):
        inventory.exact(**values)
    found = inventory.repaired_heuristic(**values)
    assert found.profit == pytest.approx(inventory.evaluate(found.s, found.S, **values).profit)


def test_solvers_in_threads_agree_and_leave_blas_as_they_found_it():
    with threadpool_limits(2, user_api="blas"):
        before = threadpool_info()
        with ThreadPoolExecutor(4) as pool:
            profits = set(pool.map(lambda _: inventory.exact(**NOT_S_S).profit, range(8)))
        assert threadpool_info() == before
    assert profits == {inventory.exact(**NOT_S_S).profit}


def test_the_search_has_a_budget(monkeypatch):
    monkeypatch.setattr(decisions, "MAX_STEPS", 5)
    with pytest.raises(LimitError, match="did not end"):
        inventory.exact(**NOT_S_S)


@pytest.mark.parametrize("method", inventory.METHODS)
def test_results_pickle_and_are_json(method):
    result = inventory.optimize(method, **NOT_S_S)
    report = json.loads(json.dumps(result.to_json(), allow_nan=False))
    assert list(report)[:4] == ["s", "S", "profit", "method"]
    assert report["method"] == method
    assert pickle.loads(pickle.dumps(result)).to_json() == result.to_json()
