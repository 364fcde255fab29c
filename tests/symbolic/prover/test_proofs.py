"""True claims of every kind are proved, by the method that reads best."""

import pytest
import sympy as sp
from sympy import Abs, Eq, Max, Min, Ne, Sum, exp, factorial, floor, log, oo, sqrt

from symbolic.algebra.roots import PolynomialRoot, RootSequence
from symbolic.expressions.operators import Concave, Convex, Decreasing, Increasing
from symbolic.expressions.quantifiers import Exists, ForAll
from symbolic.poisson import PoissonMass, PoissonTail
from symbolic.route import prove
from tests.symbolic.prover.symbols import (
    FULL,
    LENGTH,
    a,
    b,
    c,
    erlang_b,
    f,
    g,
    j,
    k,
    lam,
    load,
    m,
    mu,
    n,
    nu,
    q,
    rho,
    t,
    x,
    y,
    z,
)

ROOT = PolynomialRoot(0, a, -b, 0)
TRUE_CLAIMS = {
    "square": (Eq((x + y) ** 2, x**2 + 2 * x * y + y**2), [], "identity"),
    "means": (t + 1 / t >= 2, [], "certificate"),
    "stable queue": (1 / (mu - lam) > 1 / mu, [lam < mu], "certificate"),
    "upper bound": (rho**2 < rho, [rho < 1], "certificate"),
    "partial fractions": (Convex(1 / (t * (a - t)), t), [t < a], "certificate"),
    "Nesbitt": (a / (b + t) + b / (a + t) + t / (a + b) >= sp.Rational(3, 2), [], "z3"),
    "integers": (n**2 >= n, [], "z3"),
    "no integer root": (Ne(n**2, 2), [], "z3"),
    "roots": (sqrt(a * b) <= (a + b) / 2, [], "z3"),
    "root of a quadratic": (Eq((sqrt(a**2 + b) - a) * (sqrt(a**2 + b) + a), b), [], "identity"),
    "triangle": (Abs(x + y) <= Abs(x) + Abs(y), [], "z3"),
    "min and max": (Eq(Max(x, y) + Min(x, y), x + y), [], "z3"),
    "threshold": (sp.Equivalent((n <= nu) & (nu < n + 1), Eq(n, floor(nu))), [], "z3"),
    "halves": (Eq(floor(n / 2) + sp.ceiling(n / 2), n), [], "z3"),
    "few points": (Ne(sp.Mod(n**2, 4), 3), [n >= 0, n <= 200], "enumeration"),
    "many points": (sp.Mod(n**3 - n, 6) < 1, [n >= 1, n <= 900], "enumeration"),
    "decimals": (Eq(0.1 * x + 0.2 * y, (x + 2 * y) / 10), [], None),
    "constant": (sp.Gt(sp.pi, 3.14, evaluate=False), [], "exact arithmetic"),
    "powers fall": (rho**x <= 1, [rho < 1, x >= 0], "z3"),
    "base may be zero": (q**n <= 1, [n >= 0, q < 1], None),
    "negative base": ((-a) ** n * (-b) ** n > 0, [], None),
    "Bernoulli": ((1 + x) ** n >= 1 + n * x, [n >= 0, x >= -1], None),
    "doubling": (2**n >= n**2, [n >= 4], "induction"),
    "factorial": (factorial(n) >= 2 ** (n - 1), [n >= 1], "induction"),
    "Taylor": (exp(x) >= 1 + x + x**2 / 2, [x >= 0], "derivative"),
    "logarithm": (log(t) >= 2 * (t - 1) / (t + 1), [t >= 1], "derivative"),
    "entropy": (t * log(t) >= t - 1, [], "z3"),
    "both sides of 1": (Convex((1 - load) * (n - x) / (1 - load**x), x), [x >= 1, x <= n], None),
    "a probability": ((FULL > 0) & (FULL < 1), [n >= 1], None),
    "room helps": (Decreasing(FULL, n) & Convex(FULL, n), [n >= 1], None),
    "load hurts": (Increasing(LENGTH, lam), [n >= 1], "induction"),
    "slope at load 1": (
        Eq(sp.Derivative(LENGTH, lam), n * (n + 2) / (12 * mu)),
        [n >= 1, Eq(lam, mu)],
        "identity",
    ),
    "steps rise": (Increasing(floor(x), x), [], "z3"),
    "corner": (Convex(Abs(x), x) & Concave(Min(x, 1), x), [], "z3"),
    "shape on a range": (sp.Implies(n >= 0, Convex(n**3, n)), [], None),
    "not convex": (~Convex(x**3, x), [], "z3"),
    "geometric": (Eq(Sum(rho**j, (j, 0, n)) * (1 - rho), 1 - rho ** (n + 1)), [n >= 0], "identity"),
    "series": (Eq(Sum(j * rho**j, (j, 0, oo)), rho / (1 - rho) ** 2), [rho < 1], "identity"),
    "exponential series": (Eq(Sum(a**j / factorial(j), (j, 0, oo)), exp(a)), [], None),
    "binomial": (Eq(Sum(sp.binomial(n, j) * a**j, (j, 0, n)), (1 + a) ** n), [n >= 0], None),
    "binomial mean": (Eq(Sum(j * sp.binomial(n, j), (j, 0, n)), n * 2 ** (n - 1)), [n >= 0], None),
    "power of a power": (Eq((q**x) ** y, q ** (x * y), evaluate=False), [q > 0], None),
    "empty sum": (Eq(Sum(j, (j, 1, n)), 0), [n <= 0], None),
    "double sum": (
        Eq(Sum(Sum(m, (m, 1, k)), (k, 1, n)), n * (n + 1) * (n + 2) / 6),
        [n >= 0],
        None,
    ),
    "cut sum": (Eq(Sum(Min(j, c), (j, 0, n)), c * (2 * n - c + 1) / 2), [c >= 0, n >= c], None),
    "Erlang recursion": (
        Eq(erlang_b(c), a * erlang_b(c - 1) / (c + a * erlang_b(c - 1))),
        [c >= 1],
        "identity",
    ),
    "Erlang reversed": (
        Eq(1 / erlang_b(c), Sum(factorial(c) / factorial(c - k) / a**k, (k, 0, c))),
        [c >= 0],
        None,
    ),
    "servers help": (Decreasing(erlang_b(c), c), [c >= 0], "induction"),
    "function": (sp.Implies(Eq(x, y), Eq(f(x), f(y))), [], None),
    "best ratio": (
        ForAll(y, f(y) / g(y) <= z),
        [ForAll(y, g(y) > 0), ForAll(y, f(y) <= z * g(y))],
        "z3",
    ),
    "no largest": (Exists(y, y > x), [], "z3"),
    "opaque parts": (
        PoissonTail(n, a) <= PoissonTail(n - 1, a),
        [Eq(PoissonTail(n - 1, a), PoissonTail(n, a) + PoissonMass(n, a))],
        "z3",
    ),
    "recurrence": (
        Eq(RootSequence(n + 2, a, -b), b * RootSequence(n + 1, a, -b) - a * RootSequence(n, a, -b)),
        [n >= 0],
        "identity",
    ),
    "named root": (Eq(ROOT**3, b * ROOT - a, evaluate=False), [], "identity"),
}


@pytest.mark.parametrize(("claim", "assume", "method"), TRUE_CLAIMS.values(), ids=TRUE_CLAIMS)
def test_true_claim_is_proved(claim, assume, method):
    verdict = prove(claim, assume, time_limit=None)
    assert verdict.status == "proved", verdict
    assert verdict.steps
    assert verdict.undefined_at == () or claim.has(load**x)
    assert method is None or method in verdict.method.split(", ")


def test_certificate_in_the_steps_can_be_checked_by_a_reader():
    verdict = prove(lam / (mu - lam) > lam / mu, [lam < mu], time_limit=None)
    (slack,), (form,) = (step.formulas for step in verdict.steps[-2:])
    assert slack.rhs == mu - lam
    assert form.is_positive
    assert sp.cancel(form.subs(*slack.args) - (lam / (mu - lam) - lam / mu)) == 0


def test_sampling_gives_tested_and_never_proved():
    verdict = prove((1 + 1 / t) ** t + sp.sin(t) / 10 < 3, time_limit=None)
    assert (verdict.status, verdict.method) == ("tested", "sampling")
    assert verdict.points > 100
    assert not verdict


def test_a_function_that_cannot_be_evaluated_gives_unknown_with_the_reason():
    verdict = prove(sp.besselj(0, x) <= 1, time_limit=None)
    assert verdict.status == "unknown"
    assert "besselj" in verdict.reason
