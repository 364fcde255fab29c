"""Where a claim is judged: denominators, guards, and assumptions that nothing meets."""

import pytest
import sympy as sp
from sympy import Eq, Ne, Sum, exp, log, oo, sqrt

from symbolic.errors import InputError
from symbolic.expressions.operators import Convex
from symbolic.route import needed_hypotheses, prove
from tests.symbolic.prover.symbols import j, lam, load, m, mu, n, q, rho, x, y

UNDEFINED = {
    "pole": (Eq((1 - rho**2) / (1 - rho), 1 + rho), [], ["rho == 1"]),
    "pole excluded": (Eq((1 - rho**2) / (1 - rho), 1 + rho), [rho < 1], []),
    "each factor": (1 / (x * y - y) ** 2 > 0, [], ["x == 1", "y == 0"]),
    "power": ((1 - load) / (1 - load**n) > 0, [n >= 1], ["lambda == mu"]),
    "needs Bernoulli": (1 / (n - n * rho - rho + rho ** (n + 1)) > 0, [n >= 1, rho < 1], []),
    "radicand": (sqrt(x) + sqrt(q + 1) >= 1, [], ["x < 0"]),
    "logarithm": (log(q) <= q - 1, [], ["q == 0"]),
    "on both sides": (sp.Gt(1 / x + 1, 1 / x, evaluate=False), [], ["x == 0"]),
    "divergent": (Eq(Sum(rho**j, (j, 0, oo)), 1 / (1 - rho)), [], ["rho >= 1"]),
    "settled by another part": (Eq(x, 0) | (1 / x**2 > 0), [], []),
    "other branch": (sp.Piecewise((1, Eq(x, 0)), (1 / x**2, True)) > 0, [], []),
    "shape": (Convex((1 - load) / (1 - load**x), x), [x >= 1, Ne(load, 1)], []),
    "derivative": (sp.Derivative(log(x), x) > 0, [], ["x <= 0"]),
}


@pytest.mark.parametrize(("claim", "assume", "places"), UNDEFINED.values(), ids=UNDEFINED)
def test_undefined_at(claim, assume, places):
    verdict = prove(claim, assume, time_limit=None)
    assert verdict.status == "proved", verdict
    assert sorted(verdict.to_json()["undefined_at"]) == places


def test_a_guard_keeps_what_sympy_cancelled():
    verdict = prove(x**2 * x / x > 0, guards=[Ne(x, 0)], time_limit=None)
    assert (verdict.status, verdict.undefined_at) == ("proved", (Eq(x, 0),))


@pytest.mark.parametrize(
    ("claim", "assume"), [(Eq(1 / (x - y), 3), [Eq(x, y)]), (sqrt(x) > 5, [x < 0])]
)
def test_a_claim_that_is_nowhere_defined_is_not_proved(claim, assume):
    verdict = prove(claim, assume, time_limit=None)
    assert verdict.status == "unknown"
    assert "undefined" in verdict.reason


@pytest.mark.parametrize(
    "assume",
    [
        [x > 1, x < 0],
        [n > 0, n < 1],
        [Eq(4 * n + 6 * m, 3 + x), Eq(x, 0)],
        [Eq(n**2, 2)],
        [rho**n > 2, rho < 1, n >= 0],
        [exp(x) < x],
        [2**n < n**2, n >= 4],
        [rho < 0],
    ],
    ids=str,
)
@pytest.mark.parametrize("claim", [y > 5, sp.true], ids=["false", "true"])
def test_contradictory_assumptions_are_refused(claim, assume):
    with pytest.raises(InputError, match="contradictory"):
        prove(claim, assume, time_limit=None)


def test_only_the_clashing_assumptions_are_named():
    with pytest.raises(InputError, match="meet x > 1 and x < 0$"):
        prove(y > 0, [y > 1, x > 1, lam < mu, x < 0], time_limit=None)


def test_assumptions_that_cannot_be_seen_to_hold_give_no_proof():
    assert prove(y**2 + 1 > y, [Eq(2**n, 3**m + 6), n > 3], time_limit=None).status == "unknown"


def test_an_irrational_point_is_enough_to_meet_the_assumptions():
    assert prove(x**4 > 3, [Eq(x**2, 2)], time_limit=None).status == "proved"


def test_needed_hypotheses():
    verdicts = needed_hypotheses(Convex(x / rho, rho), [x >= 0, rho < 1], time_limit=None)
    assert verdicts[x >= 0].counterexample["x"] == -1
    assert verdicts[rho < 1].status == "proved"
    with pytest.raises(InputError, match="even with all its hypotheses"):
        needed_hypotheses(x > 1, [x > 0], time_limit=None)


@pytest.mark.parametrize(("last", "has_pole"), [("n - 1", False), ("n", True)])
def test_a_sum_needs_only_the_cases_that_its_range_reaches(last, has_pole):
    term = "piecewise(1 / (1 + a^n - b), i < n, 1 / (a - 1))"
    parameters = {"n": "integer", "a": "positive", "b": "real"}
    claim = f"defined(sum({term}, i, 0, {last}))"
    verdict = prove(claim, ["n >= 1", "b < 1"], parameters=parameters, time_limit=None)
    assert verdict.status == ("refuted" if has_pole else "proved")
