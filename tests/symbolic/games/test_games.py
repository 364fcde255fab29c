"""Joining games, against the textbook equilibria and against chains solved state by state."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest
import sympy as sp

from derivations import catalogue
from symbolic.errors import InputError, LimitError, NoClosedFormError
from symbolic.expressions.substitution import put
from symbolic.games import joining_game
from symbolic.games.scanning import scan
from symbolic.route import prove
from tests.oracles.chain import ExactChain

R, C, Lambda, mu = sp.symbols("R C Lambda mu", positive=True)
KINDS = dict.fromkeys(["R", "C", "Lambda"], "positive")
x = sp.Symbol("x")
n, k = sp.symbols("n k", integer=True)


def unseen(model, utility="R - C * W", **more):
    declaration = catalogue.declaration(model)
    options = {"rate": "lambda", "potential": "Lambda", "parameters": KINDS, **more}
    return joining_game(utility, declaration, **options)


def summary(equilibria):
    return [(one.value, bool(one.stable)) for one in equilibria]


def test_edelson_and_hildebrand():
    game = unseen("mm1")
    textbook = sp.Eq(game.strategy, sp.Min(Lambda, sp.Max(0, mu - C / R)))
    assert prove(sp.Equivalent(game.is_listed, textbook))
    assert game.verify()
    assert all(one.stable is sp.true for one in game.equilibria)


def test_naor():
    queue = catalogue.declaration("mm1k")
    game = joining_game("R - C * E[(k + 1) / mu | k]", queue, threshold="K", parameters=KINDS)
    (only,) = game.equilibria
    assert only.value == sp.floor(R * mu / C)
    assert game.verify()
    # The customer who is indifferent joins.
    assert [game.at(R=reward, C=2, mu=1)[0].value for reward in (6, "5.999")] == [3, 2]
    assert game.at(R=1, C=2, mu=1, lambda_=4) == []


def test_naor_with_several_servers():
    wait = "1 / mu + max(k - c + 1, 0) / (c * mu)"
    queue = catalogue.declaration("mmck")
    game = joining_game(f"R - C * ({wait})", queue, threshold="K", parameters=KINDS)
    assert [one.value for one in game.equilibria] == [sp.floor(R * mu * queue.parameters["c"] / C)]


@pytest.mark.parametrize("change", [{"value": mu - 2 * C / R}, {"condition": sp.false}])
def test_a_wrong_list_is_refuted(change):
    game = unseen("mm1")
    first, middle, last = game.equilibria
    game.equilibria = (first, replace(middle, **change), last)
    assert game.verify().status == "refuted"


def test_the_formulas_agree_with_root_isolation_on_random_quadratics():
    a, b = sp.symbols("a b", real=True)
    game, rng = joining_game((a + b * x - x**2) / (1 + x), rate=x, potential=3), random.Random(1)
    seen = set()
    for _ in range(60):
        point = {a: sp.Integer(rng.randint(-4, 3)), b: sp.Integer(rng.randint(-1, 5))}
        found = game.at(a=point[a], b=point[b])
        expected = scan(put(game.utility, point), game.strategy, sp.Integer(3), sp.true)
        assert [(round(float(v), 12), s) for v, s in summary(found)] == [
            (round(float(v), 12), s) for v, s in summary(expected)
        ]
        seen.add(len(found))
    assert seen == {1, 2, 3}


def test_stability_at_simple_and_double_roots():
    game = joining_game(-(x - 1) * (x - 2) ** 2 * (x - 3) * (x - 4), rate=x, potential=5)
    assert summary(game.at()) == [(1, True), (2, False), (3, False), (4, True)]


@pytest.mark.parametrize(("model", "size"), [("mm1k", {"K": 5}), ("mmck", {"K": 6, "c": 2})])
def test_without_a_formula_the_wait_crosses_the_reward_at_the_rate_found(model, size):
    game = unseen(model)
    assert not game.has_formulas and game.verify().status == "unknown"
    (only,) = game.at(R=2, C=1, mu=1, Lambda=9, **size)
    rate = Fraction(str(only.value.evalf(12)))
    below, above = (
        ExactChain(catalogue.declaration(model), {"lambda": near, "mu": 1, **size}).measure("W")
        for near in (rate - Fraction(1, 10**9), rate + Fraction(1, 10**9))
    )
    assert below < 2 < above and only.stable


def test_an_equilibrium_where_the_formula_changes():
    assert summary(unseen("mm1k").at(R=3, C=1, mu=1, Lambda=5, K=5)) == [(1, True)]


def test_a_range_of_equilibria():
    game = joining_game(sp.Max(0, 1 - x) - sp.Max(0, x - 2), rate=x, potential=3)
    low, between, high = game.at()
    assert (low.value, high.value) == (1, 2)
    assert between.condition == sp.And(game.strategy > 1, game.strategy < 2)


def test_other_functions():
    assert summary(joining_game(2 * sp.exp(-x) - 1, rate=x, potential=5).at()) == [
        (sp.log(2), True)
    ]
    with pytest.raises(NoClosedFormError, match="not found exactly"):
        joining_game(sp.exp(-x) - x, rate=x, potential=5).at()


@pytest.mark.parametrize(
    "utility",
    [
        10 * sp.Rational(9, 10) ** (k + 1) - 3,
        5 + n / 2 - k,
        (k - 2) ** 2 * (6 - k) - 1,
        sp.Piecewise((k - 1, k < 3), (7 - k, True)),
        sp.Piecewise((2 - k, k < 3), (7 - k, True)),
    ],
)
def test_thresholds_against_the_definition(utility):
    def is_equilibrium(threshold):
        values = [utility.subs({n: threshold, k: level}) for level in range(threshold + 1)]
        return all(value >= 0 for value in values[:-1]) and values[-1] < 0

    found = joining_game(utility, threshold=n, level=k).at()
    assert [one.value for one in found] == [t for t in range(16) if is_equilibrium(t)]


def test_a_search_that_ends_too_soon_says_so():
    with pytest.raises(LimitError, match="still pays"):
        joining_game(10**8 - k**2, threshold=n, level=k).at()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: unseen("mm1", "R - C * Wq"), "Wq is not declared"),
        (lambda: unseen("mm1", "R - k"), "depends on k"),
        (lambda: unseen("mm1", rate="lamda"), "did you mean lambda"),
        (lambda: unseen("mm1", potential=None), "either rate and potential, or threshold"),
        (lambda: unseen("mm1", potential=-1), "must be positive"),
        (lambda: unseen("mm1", parameters={"mu": "positive"}), "already has mu"),
        (lambda: unseen("mm1", parameters={"R": "big"}), "the kind of R"),
        (lambda: unseen("mm1", assume=["R < C", "R > C"]), "contradictory"),
        (lambda: unseen("mm1").at(R=1, C=1), "no value is given for Lambda, mu"),
        (lambda: unseen("mm1").at(R=-1, C=1, mu=1, Lambda=1), "R must be positive"),
        (
            lambda: unseen("mm1").at(R="1e999999999", C=1, mu=1, Lambda=1),
            "R: exponents are limited",
        ),
        (lambda: joining_game(R - C / (mu - x), rate=x, potential=Lambda), "has a pole"),
        (lambda: joining_game(R - x, threshold=x, level=k), "two integer symbols"),
        (lambda: joining_game(R - k, threshold=n), "needs level"),
        (lambda: joining_game(R > 1, rate=x, potential=1), "an expression is expected"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_float_counts_as_the_decimal_that_was_typed():
    game = joining_game(R - C * (k + 1) / mu, threshold=n, level=k)
    found = game.at(R=0.3, C=0.1, mu=1)
    assert found == game.at(R="0.3", C="0.1", mu="1") == game.at(R=3, C=1, mu=1)
