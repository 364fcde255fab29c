"""Claims that are false only at an edge, or true only by the exact meaning of their words."""

import pytest
import sympy as sp

import qlemma
from symbolic.errors import InputError
from symbolic.language import to_text
from symbolic.route import checker

KINDS = {"x": "real", "y": "real", "a": "positive", "n": "integer", "c": "real"}
THINNED = "sum(binomial(k, n) * x^n * (1 - x)^(k - n) * a^k / factorial(k), k, n, inf)"


@pytest.fixture(autouse=True, params=[True, False], ids=["audited", "rules alone"])
def audit(request, monkeypatch):
    monkeypatch.setattr(checker, "AUDITING", request.param)


def from_text(claim, *assume):
    return qlemma.prove(claim, assume, parameters=KINDS, time_limit=None)


def from_file(claim, *assume):
    claims = [{"id": "it", "claim": claim, "assume": list(assume)}]
    return qlemma.Model(parameters=KINDS, claims=claims).check(time_limit=None)["it"]


@pytest.mark.parametrize("check", [from_text, from_file])
@pytest.mark.parametrize(
    ("claim", "assume", "fails"),
    [
        ("increasing(a/(1 - a), a)", ["a != 1"], lambda a, a_2: a < 1 < a_2),
        ("increasing(x^3 - 3*x, x)", ["x^2 >= 1"], lambda x, x_2: x <= -1 and x_2 >= 1),
        ("increasing(n^3 - 9*n, n)", ["2^(n^2) >= 16"], lambda n, n_2: n <= -2 and n_2 >= 2),
        ("concave(sqrt(x^2 - 2*x + 1), x)", [], lambda x, x_2, x_3: x < 1 < x_3),
        ("sum((1 - a)*a^i, i, 0, inf) == 1", ["a <= 1"], lambda a: a == 1),
        ("diff(x^n, x) != 0", ["n >= 1"], lambda x, n: x == 0 and n >= 2),
        ("x^y >= 0", ["y == 3"], lambda x, y: x < 0),
        ("x > 0 and x/x == 1", ["x >= 0"], lambda x: x == 0),
        ("exists(x, sqrt(x) < y)", [], lambda y: y <= 0),
        ("not increasing(y*sqrt(x), x)", [], lambda y: y >= 0),
        ("poisson_pmf(1, x) > 0", ["x >= 0"], lambda x: x == 0),
        ("sum(1, k, 0, n) > 0", [], lambda n: n < 0),
        ("limit(x^n, x, 0) == 0", ["n >= 0"], lambda n: n == 0),
        ("limit(a^n, n, inf) == 0", ["a <= 1"], lambda a: a == 1),
        (f"{THINNED} > 0", ["n >= 0", "0 <= x <= 1"], lambda a, n, x: x == 0 and n >= 1),
        ("at(x * y, x, y) > 0", [], lambda y: y == 0),
    ],
)
def test_a_claim_that_fails_at_an_edge_is_refuted_there(check, claim, assume, fails):
    verdict = check(claim, *assume)
    assert verdict.status == "refuted" and fails(**verdict.counterexample), verdict


@pytest.mark.parametrize(
    ("claim", "assume", "places"),
    [
        ("x/x == 1", [], ["x == 0"]),
        ("sum((1 - a)*a^i, i, 0, inf) == 1", ["a != 1"], ["a > 1"]),
        ("sum(0 * a^i, i, 0, inf) == 0", [], []),
        ("increasing(a/(1 - a), a)", ["a < 1"], []),
        ("increasing(2^n - a * n, n)", ["2^n >= a"], []),
        ("decreasing(2^n - 2 * a * n, n)", ["2^n <= a"], []),
        ("convex(sqrt(x^2 - 2*x + 1), x)", [], []),
        ("x^y < 0", ["y == 3", "x < 0"], []),
        ("forall(x, sqrt(x) >= 0)", [], []),
        ("limit((a^n - 1)/(a - 1), a, 1) == n", [], []),
        ("at(1/x, x, y) * y == 1", [], ["y == 0"]),
        ("poisson_cdf(n, a) + poisson_tail(n, a) == 1", [], []),
        ("poisson_pmf(n, a) == 0", ["n < 0"], []),
        (f"{THINNED} == exp(a) * poisson_pmf(n, x * a)", ["n >= 0", "0 <= x <= 1"], []),
    ],
)
def test_a_true_claim_is_proved_and_says_where_it_has_no_value(claim, assume, places):
    verdict = from_text(claim, *assume)
    assert verdict.status == "proved", verdict
    assert list(map(to_text, verdict.undefined_at)) == places


@pytest.mark.parametrize(
    ("claim", "assume"),
    [
        ("poisson_pmf(c, a) + poisson_pmf(c - 1, a) < 0", ["0 < c < 1"]),
        ("sum(k, k, 1/2, 1/2) == 0", []),
        ("sum(k, k, 1/2, 1/2) == 1/2", []),
        ("sum(1, k, 0, inf) == 1 + sum(1, k, 0, inf)", []),
    ],
)
def test_a_claim_without_any_value_is_not_proved(claim, assume):
    verdict = from_text(claim, *assume)
    assert verdict.status == "unknown" and "undefined" in verdict.reason, verdict


def test_nothing_follows_from_a_contradiction():
    with pytest.raises(InputError, match="contradictory"):
        from_text("x == x + 1", "x > 0", "x < 0")


def test_a_symbol_keeps_every_kind_that_sympy_gave_it():
    r, e = sp.Symbol("r", rational=True), sp.Symbol("e", even=True)
    assert qlemma.prove(qlemma.Exists(r, sp.Eq(r**2, 2)), time_limit=None).status != "proved"
    rising = qlemma.Increasing((e - 1) ** 2, e)
    assert qlemma.prove(rising, e >= 0, time_limit=None).status != "refuted"


def test_sympy_objects_mean_the_same_as_text():
    x, y = sp.symbols("x y", real=True)
    pairs = [
        (qlemma.Exists(x, sp.sqrt(x) < y), "exists(x, sqrt(x) < y)"),
        (~qlemma.Increasing(y * sp.sqrt(x), x), "not increasing(y*sqrt(x), x)"),
        (sp.sqrt(x) + 1 > 0, "sqrt(x) + 1 > 0"),
    ]
    for relation, text in pairs:
        one, other = qlemma.prove(relation, time_limit=None), from_text(text)
        assert (one.status, one.undefined_at) == (other.status, other.undefined_at)
