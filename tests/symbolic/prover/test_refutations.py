"""False claims are refuted at a simple exact point, and are never proved."""

import pytest
import sympy as sp
from sympy import Abs, Eq, Min, Ne, Rational, Sum, exp, floor, log, sqrt

from symbolic.algebra.roots import PolynomialRoot
from symbolic.expressions.operators import Concave, Convex, Decreasing, Increasing
from symbolic.expressions.quantifiers import ForAll
from symbolic.prover import judge
from symbolic.prover.search import guides
from symbolic.route import checker, prove
from tests.symbolic.prover.symbols import (
    FULL,
    LENGTH,
    a,
    c,
    erlang_b,
    f,
    j,
    lam,
    mu,
    n,
    q,
    rho,
    t,
    x,
    y,
)

HALF = Rational(1, 2)
WRONG_AT_ONE = (Eq(rho, 1) & Eq(x, x + rho)) | (Ne(rho, 1) & Eq((1 - rho**2) / (1 - rho), 1 + rho))
FALSE_CLAIMS = {
    "touches": (t + 1 / t > 2, [], {"t": 1}),
    "between integers": (x**2 >= x, [], {"x": HALF}),
    "unstable": (1 / (mu - lam) > 0, [], {"lambda": 2, "mu": 1}),
    "one odd point": (Ne(x, Rational(12345, 7)), [], {"x": Rational(12345, 7)}),
    "narrow dip": ((x - Rational(355, 113)) ** 2 > 1e-12, [], {"x": Rational(355, 113)}),
    "irrational": (Ne(x**2, 2), [], {"x": sqrt(2)}),
    "no radicals": (Ne(x**5 - x, 1), [], {"x": sp.CRootOf(x**5 - x - 1, 0)}),
    "long sum": (Sum(1 / j, (j, 1, n)) < 7, [], {"n": 616}),
    "power of a square": (Eq((x**2) ** y, x ** (2 * y)), [], {"x": -1, "y": HALF}),
    "far out": (n < 10**12, [], {"n": 10**12}),
    "smallest threshold": (2**n >= n**2, [n >= 0], {"n": 3}),
    "late overtaking": (n**10 < 2**n + 10**15, [n >= 0], {"n": 32}),
    "zero to the zero": (q**n < 1, [n >= 0, q < 1], {"n": 0, "q": 0}),
    "zero base": (q**n > 0, [n >= 0], {"n": 1, "q": 0}),
    "negative base": (x**n >= 0, [n >= 0], {"n": 1, "x": -1}),
    "root of a square": (Eq(sqrt(x**2), x), [], {"x": -1}),
    "strict at the start": (exp(x) > 1 + x + x**2 / 2, [x >= 0], {"x": 0}),
    "wrong side": (exp(x) >= 1 + x + x**2 / 2, [], {"x": -1}),
    "below 1": (log(t) >= 2 * (t - 1) / (t + 1), [], {"t": HALF}),
    "equal rates": (Ne(FULL * (n + 1), 1), [n >= 1], {"lambda": 1, "mu": 1, "n": 1}),
    "branch has no slope": (
        Eq(sp.Derivative(LENGTH, lam), 0),
        [n >= 1, Eq(lam, mu)],
        {"lambda": 1, "mu": 1, "n": 1},
    ),
    "no servers": (erlang_b(c) < 1, [c >= 0], {"a": 1, "c": 0}),
    "reversed sum": (Eq(Sum(j, (j, 1, n)), n * (n + 1) / 2), [], {"n": -2}),
    "empty sum of poles": (Sum(j / x**2, (j, 1, n)) + x**2 > 0, [n >= 0], {"n": 0, "x": 0}),
    "hidden pole": (Eq(Sum((-1) ** j * sp.binomial(n, j), (j, 0, n)), 0), [n >= 0], {"n": 0}),
    "undefined elsewhere": (WRONG_AT_ONE, [], {"rho": 1}),
    "jumps": (Decreasing(floor(x), x), [], {"x": 0, "x_2": 1}),
    "corner": (Concave(Abs(x), x), [], {"x": -1, "x_2": 0, "x_3": 1}),
    "cap": (Convex(Min(x, 1), x), [], {"x": 0, "x_2": 1, "x_3": 2}),
    "second difference": (Convex(n**3, n), [n >= -2], {"n": -1}),
    "neither shape": (Increasing(x**2, x) | Decreasing(x**2, x), [], None),
    "for all": (ForAll(y, y > x), [], {"x": 0, "y": 0}),
    "function": (f(x) >= f(y), [x >= y], None),
    "huge": (log(t) < 1000, [], {"t": 10**435}),
    "tiny": (log(t) > -1000, [], {"t": Rational(1, 10**435)}),
    "long coefficients": (
        (x - Rational(1, 3)) ** 2 > Rational(1, 10**40),
        [],
        {"x": Rational(1, 3)},
    ),
    "underflow": (rho**n > Rational(1, 10**300), [n >= 1, rho > HALF], None),
    "near 1": (n * rho**n < 1000, [rho < 1, n >= 0], None),
}
CASES = pytest.mark.parametrize(
    ("claim", "assume", "point"), FALSE_CLAIMS.values(), ids=FALSE_CLAIMS
)


@CASES
def test_false_claim_is_refuted_at_the_simplest_point(claim, assume, point):
    verdict = prove(claim, assume, time_limit=None)
    assert verdict.status == "refuted", verdict
    assert point is None or verdict.counterexample == point
    if isinstance(claim, sp.Rel) and not claim.has(sp.Derivative, f, Sum, x**5):
        values = {symbol: verdict.counterexample[symbol.name] for symbol in claim.free_symbols}
        assert claim.subs(values) is sp.false


@CASES
def test_no_tactic_proves_it_even_without_sampling(claim, assume, point, monkeypatch):
    monkeypatch.setattr(guides, "observed", lambda case, expr: frozenset())
    monkeypatch.setattr(judge, "MOST_GOALS", 40)
    monkeypatch.setattr(checker, "AUDITING", False)
    assert prove(claim, assume, time_limit=None).status == "refuted"


def test_a_root_that_may_be_complex_is_not_taken_for_real():
    square = sp.Ge(PolynomialRoot(0, a, 0) ** 2, 0, evaluate=False)
    assert prove(square, time_limit=None).status != "proved"


def test_steps_show_both_sides_at_the_counterexample():
    verdict = prove(2**n >= n**2, [n >= 0], time_limit=None)
    assert verdict.steps[-1].formulas[0].args == (8, 9)
    assert verdict.method == "exact arithmetic"
    assert prove(exp(x) < 1 + x + x**2, [x >= 1], time_limit=None).status == "refuted"
