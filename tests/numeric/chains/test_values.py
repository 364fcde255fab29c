import json
import math
import random
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest
import sympy as sp

from derivations import catalogue
from numeric.chains import function
from tests.numeric.chains.models import birth_death, chain, erlang_a, retrial
from tests.oracles.chain import ExactChain

COSTS = {"K": 1000, "c": 10, "h": 5, "ell": 50}


def close(value, expected, digits=15):
    with mpmath.workdps(digits + 20):
        expected = mpmath.mpf(sp.N(expected, digits + 20))
        return abs(value - expected) <= abs(expected) * mpmath.mpf(10) ** -digits


def test_erlang_a_matches_the_published_values():
    case = json.loads((Path(__file__).parent / "erlang-a.json").read_text())
    for name, (expected, tolerance) in case["expected"].items():
        assert function(erlang_a(), name)(**case["inputs"]) == pytest.approx(
            expected, abs=tolerance
        )


def test_erlang_a_with_equal_rates_is_poisson_far_into_the_tail():
    p_wait = function(erlang_a(), "p_wait")
    for load, servers in ((3, 5), (3, 300), (2000, 1900)):
        with mpmath.workdps(80):
            expected = sp.Float(mpmath.gammainc(servers, 0, load, regularized=True), 80)
        assert close(p_wait.mp(digits=40, lam=load, mu=1, theta=1, c=servers), expected, 40)
    assert "truncated at level" in p_wait.method(lam=3, mu=1, theta=1, c=5)


def test_retrial_queue():
    lam, mu, theta = Fraction(9, 10), 1, Fraction(1, 5)
    expected = lam / mu * (lam + theta * lam / mu) / (theta * (1 - lam / mu))
    assert close(function(retrial(), "orbit")(lam=lam, mu=mu, theta=theta), expected)


@pytest.mark.parametrize(("N", "nbar", "mu"), [(1, 1, 3), (3, 7, 10), (4, 9, "1/3")])
def test_every_measure_of_the_observable_queue(N, nbar, mu):
    model = catalogue.declaration("observable")
    values = {"Lambda": 10, "mu": mu, "N": N, "nbar": nbar, **COSTS}
    oracle = ExactChain(model, values)
    for name in model.measures:
        for level in range(nbar + 1) if name == "W_k" else [None]:
            given = values | ({} if level is None else {"k": level})
            assert function(model, name).exact(**given) == oracle.measure(name, level)
            assert close(function(model, name)(**given), oracle.measure(name, level))


def random_chain(rng, top):
    phases = {name: f"{-index} .. {top}" for index, name in enumerate("abc"[: rng.randint(2, 3)])}
    names, limit = list(phases), "" if top == "inf" else f" and k < {top} - 1"
    moves = [
        (a, b, 0, rng.randint(1, 3), "k >= 0")
        for a, b in zip(names, names[1:] + ["a"], strict=True)
    ]
    moves += [(name, name, 1, 1, "k < 0") for name in names]
    for name in names:
        rate = rng.choice(["9", "9 + min(k, 3)", "9 + k", "9 + 4 * min(k, 2)"])
        moves.append((name, rng.choice(names), -1, rate, "k >= 1"))
        moves.append((name, rng.choice(names), rng.randint(1, 2), 1, "k >= 0" + limit))
    moves.append((rng.choice(names), "b", rng.choice(["-1", "3"]), rng.choice([0, 1]), "k > 1"))
    measures = {
        "L": "E[k]",
        "V": "E[(k - L)^2 | b]",
        "tail": "P[k > 3 and a | k != 1]",
        "moves": "flow[a -> b] + flow[a -> a]",
        "cost": "until[k^2 + b | b(2) -> a]",
        "kink": "E[abs(k - 2) + 1 / (k + 5)]",
    }
    return chain(phases, moves, measures)


@pytest.mark.parametrize("seed", range(8))
def test_random_finite_chains_are_exact(seed):
    model = random_chain(random.Random(seed), 7)
    oracle = ExactChain(model, {})
    for name in model.measures:
        assert function(model, name).exact() == oracle.measure(name), name
        assert close(function(model, name).mp(digits=60), oracle.measure(name), 60), name


@pytest.mark.parametrize("seed", [0, 1, 2, 9, 14])
def test_random_unbounded_chains(seed):
    model = random_chain(random.Random(seed), "inf")
    oracle = ExactChain(model, {}, top=45)
    for name in model.measures:
        assert close(function(model, name)(), oracle.measure(name), 12), name


def test_heavy_traffic_is_summed_in_closed_form():
    model = catalogue.declaration("unobservable")
    gap = Fraction(1, 10**25)
    values = {"lambda_I": 2, "lambda_B": 1 - gap, "mu": 1, "N": 4}
    assert close(function(model, "W_B").mp(digits=50, **values), 1 / gap + Fraction(5, 2), 50)
    assert close(function(model, "T_B")(**values), 4 / gap)
    assert "matrix-geometric" in function(model, "W_B").method(**values)


def test_a_long_chain_neither_overflows_nor_loses_small_probabilities():
    model = birth_death(10, 1, {"P_0": "P[k == 0]", "L": "E[k]"}, top="20000")
    assert close(function(model, "P_0").mp(digits=20), sp.Rational(9, 10**20001 - 1), 20)
    assert close(function(model, "L")(), 20000 - Fraction(1, 9))


def test_catastrophes_make_any_load_stable():
    moves = [("q", "q", 1, 5), ("q", "q", -1, 1, "k > 0"), ("q", "q", "0", 1)]
    root = (7 - sp.sqrt(29)) / 2
    assert close(function(chain({"q": "0 .. inf"}, moves, {"L": "E[k]"}), "L")(), root / (1 - root))


def test_measures_beyond_polynomials():
    measures = {
        "pgf": "E[exp(-k)]",
        "far": "P[k^2 > 250000]",
        "above": "P[k > E[k] + 1/2]",
        "slope": "diff(E[k], lam)",
        "bend": "diff(E[k], lam, 2)",
        "nothing": "E[k] - lam / (2 - lam)",
    }
    model = birth_death("lam", 2, measures, parameters="lam")
    expected = [1 / (2 - sp.exp(-1)), sp.S(2) ** -501, sp.Rational(1, 4), 2, 4, 0]
    for name, value in zip(measures, expected, strict=True):
        assert close(function(model, name)(lam=1), value), name


def test_a_passage_time_inside_a_mean():
    moves = [
        ("idle", "busy", 1, 1),
        ("busy", "busy", 1, 1),
        ("busy", "busy", -1, 3, "k > 1"),
        ("busy", "idle", -1, 3, "k == 1"),
    ]
    measures = {"T": "until[1 | busy(k) -> idle]", "left": "E[T | busy]"}
    model = chain({"idle": "0 .. 0", "busy": "1 .. inf"}, moves, measures)
    assert function(model, "T")(k=[1, 1000]).tolist() == [0.5, 500]
    assert close(function(model, "left")(), Fraction(3, 4))


def test_irrational_rates_and_roots_of_exact_values():
    model = birth_death("exp(-k)", 1, {"P_0": "P[k == 0]"})
    assert close(function(model, "P_0")(), 1 / sum(math.exp(-n * (n - 1) / 2) for n in range(30)))
    model = birth_death(1, 1, {"L": "E[k]", "sd": "sqrt(E[k^2] - L^2)"}, top="2")
    assert function(model, "sd").exact() == sp.sqrt(6) / 3


def test_values_on_a_step_are_settled_exactly():
    measures = {"whole": "floor(E[k])", "above": "P[k > E[k]]", "nothing": "E[k] - 1"}
    model = birth_death(1, 1, measures, top="2")
    assert [function(model, name)() for name in measures] == [1, 1 / 3, 0]
    assert function(model, "nothing").mp() == 0
