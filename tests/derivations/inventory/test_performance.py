import random

import mpmath
import numpy as np
import pytest

from derivations import inventory
from derivations.inventory.order_levels import stationary_law
from symbolic.errors import InputError, LimitError
from tests.oracles.inventory import MatrixModel, instance, random_instance, simulate

VALUES = instance(2, 3, 0.4, 8, 10, 1, 3, 2)


@pytest.mark.parametrize(
    ("values", "s", "S"),
    [
        (VALUES, 5, 13),
        (VALUES, 7, 8),
        (VALUES, -3, 4),
        ({**VALUES, "gamma": 0}, 4, 7),
        ({**VALUES, "gamma": 1}, 3, 9),
        ({**VALUES, "L": 0, "K": 0}, -2, 3),
        (instance(0.02, 30, 0.7, 15, 400, 0.3, 5, 100), 0, 2),
    ],
)
def test_every_measure_agrees_with_simulation(values, s, S):
    simulated = simulate(values, lambda x: S if x <= s else None, seed=7, customers=200_000)
    measures = inventory.evaluate(s, S, **values).to_json()
    assert measures.keys() == simulated.keys()
    for name, (mean, error) in simulated.items():
        assert abs(measures[name] - mean) <= 4 * error + 1e-12, name
    assert simulated["profit"][1] < 0.01 * values["lambda"] * values["p"]


def test_any_policy_agrees_with_a_state_by_state_solve():
    rng = random.Random(2)
    for _ in range(150):
        values = random_instance(rng)
        s = rng.randint(-6 if values["gamma"] else 0, 12)
        S = s + rng.randint(1, 12)
        found = inventory.evaluate(s, S, **values)
        expected = MatrixModel(values, min(s, 0), max(S, 0)).s_S_profit(s, S)
        assert found.profit == pytest.approx(expected, rel=1e-9, abs=1e-9)
        costs = found.ordering_cost + found.holding_cost + found.backlog_cost
        assert found.profit == pytest.approx(found.revenue - costs - found.lost_sales_cost)


def test_a_chain_of_many_levels_agrees_with_a_state_by_state_solve():
    values = instance(10, 30, 0.1, 5, 10, 0.2, 1, 1)
    expected = MatrixModel(values, 0, 420).s_S_profit(400, 420)
    assert inventory.evaluate(400, 420, **values).profit == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("mean", [60, 2000])
def test_lost_sales_that_mix_too_slowly_for_floats(mean):
    """The order level swings between x and S - x, and leaves that pair once in e**mean orders."""
    s, S = 8, 11
    with mpmath.workdps(mean):
        masses = [mpmath.exp(-mean) * mpmath.mpf(mean) ** d / mpmath.factorial(d) for d in range(S)]
        system = -mpmath.eye(s + 1)
        for x in range(s + 1):
            for sold in range(x + 1):
                system[min(s, S - sold), x] += masses[sold] if sold < x else 1 - sum(masses[:x])
        system[0, :] = mpmath.ones(1, s + 1)
        law = mpmath.lu_solve(system, mpmath.unitvector(s + 1, 1))
        held = float(sum(law[x] * x * (x + 1) / 2 for x in range(s + 1))) / mean
    found = inventory.evaluate(s, S, **instance(1, mean, 0, 1, 1, 1, 1, 1))
    assert found.mean_stock == pytest.approx(held, rel=1e-10)


def test_elimination_in_blocks_keeps_tiny_probabilities():
    size, up = 150, 0.02
    moves = np.diag(np.full(size - 1, up), 1) + np.diag(np.full(size - 1, 0.5), -1)
    exact = (up / 0.5) ** np.arange(size)
    assert stationary_law(moves) == pytest.approx(exact / exact.sum(), rel=1e-12, abs=0)
    assert list(stationary_law(np.array([[0, 1, 0], [1, 0, 0], [0, 1, 0.0]]))) == [0.5, 0.5, 0]


def test_a_reorder_point_that_is_never_reached():
    found = inventory.evaluate(-1, 5, **{**VALUES, "gamma": 0})
    assert (found.profit, found.order_frequency, found.lost_share) == (-4, 0, 1)


def test_a_surface_of_profits():
    surface = inventory.profit_surface([5, 13], [13, 14], **VALUES)
    assert surface[0, 0] == inventory.evaluate("5", 13.0, **VALUES).profit
    assert inventory.profit_surface("13", 14, **VALUES).tolist() == [[surface[1, 1]]]
    assert np.isnan(surface).tolist() == [[False, False], [True, False]]


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"S": 5}, InputError, "must exceed s"),
        ({"s": 0.5}, InputError, "s: a level must be an integer"),
        ({"S": None}, InputError, "give the policy"),
        ({"S": 10**13}, LimitError, "S: levels are limited"),
        ({"gamma": "1.5"}, InputError, "gamma: a probability is at most 1"),
        ({"lambda": 0}, InputError, "lambda: must be positive"),
        ({"lambda_": 1}, InputError, "given twice"),
        ({"K": -1}, InputError, "K: cannot be negative"),
        ({"h": float("nan")}, InputError, "h: nan"),
        ({"p": "1e400"}, LimitError, "p: a value must be"),
        ({"b": "1e-400"}, LimitError, "b: a value must be"),
        ({"lamda": 1}, InputError, "no parameter 'lamda'"),
        ({"L": 1e6}, LimitError, r"lambda\*L is 2e\+06"),
    ],
)
def test_bad_input_names_the_value_and_the_cause(change, error, message):
    with pytest.raises(error, match=message):
        inventory.evaluate(**{**VALUES, "s": 5, "S": 13, **change})
