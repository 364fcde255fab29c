import itertools
import pickle
import random

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import special

from symbolic.errors import NoClosedFormError
from symbolic.poisson import (
    PoissonCDF,
    PoissonMass,
    PoissonTail,
    ThinnedExcess,
    antidifference,
    in_terms_of,
    is_identity,
    normal_form,
    poisson_sum,
    two_sided,
)
from symbolic.poisson.float_tables import ThinnedExcessTable, masses, support

k, n, low, high = sp.symbols("k n low high", integer=True)
i = sp.Symbol("i", integer=True, nonnegative=True)
m, q = sp.symbols("m q", positive=True)
MEAN = sp.Rational(7, 3)


def by_definition(expr):
    """The value with each Poisson function written out as its defining finite sum."""

    def mass(count, mean):
        return sp.exp(-mean) * mean**count / sp.factorial(count) if count >= 0 else sp.S.Zero

    def cdf(count, mean):
        return sum((mass(j, mean) for j in range(count + 1)), sp.S.Zero)

    expr = sp.S(expr).replace(PoissonMass, mass).replace(PoissonCDF, cdf)
    return float(expr.replace(PoissonTail, lambda *args: 1 - cdf(*args)).evalf(30))


TERMS = [
    (k**3 - 2 * k + n) * PoissonMass(k, m),
    k * PoissonMass(k - n, m) + k**2,
    (k + 1) * PoissonTail(k + 2, m),
    k**2 * PoissonCDF(k - 1, m),
    k * PoissonMass(n - k, m),
    k * PoissonTail(n - k, m) * PoissonMass(n, m),
    k * 3**k * PoissonMass(k + 1, m),
    sp.Max(k - n, 0) * PoissonMass(k, m),
    abs(k - n) * PoissonMass(k, m),
    sp.Piecewise((k, sp.Eq(k, n)), (1, n > 0), (2, True)) * PoissonMass(k, m),
]


@pytest.mark.parametrize("term", TERMS, ids=str)
def test_finite_sums_match_term_by_term_and_are_empty_when_reversed(term):
    closed = poisson_sum(term, (k, low, high))
    assert not closed.has(sp.Sum, k)
    for first, last, level in [(0, 4, 2), (-3, 2, -1), (2, 2, 2), (3, 2, 0), (5, 1, 3), (1, 5, 7)]:
        point = {low: first, high: last, n: level, m: MEAN}
        direct = sum(term.subs({**point, k: j}) for j in range(first, last + 1))
        assert by_definition(closed.subs(point)) == pytest.approx(by_definition(direct), abs=1e-12)


@pytest.mark.parametrize(
    ("term", "start", "total"),
    [
        (k**2 * PoissonMass(k, m), 0, m + m**2),
        ((k - m) ** 4 * PoissonMass(k, m), -sp.oo, m + 3 * m**2),
        (PoissonTail(k, m), 0, m),
        (1 - PoissonCDF(k, m), 0, m),
        (PoissonMass(k, m) / (k + 1), 0, (1 - sp.exp(-m)) / m),
        (PoissonMass(k, m) / (k + 2), 0, (m - 1 + sp.exp(-m)) / m**2),
        (q**k * PoissonMass(k, m), 0, sp.exp(m * q - m)),
        (sp.binomial(k, i) * PoissonMass(k, m), i, m**i / sp.factorial(i)),
        (
            sp.binomial(k, i) * q**i * (1 - q) ** (k - i) * PoissonMass(k, m),
            i,
            PoissonMass(i, q * m),
        ),
    ],
    ids=str,
)
def test_textbook_series(term, start, total):
    assert sp.simplify(normal_form(poisson_sum(term, (k, start, sp.oo)) - total)) == 0


def test_assumptions_settle_whether_a_range_is_empty():
    assert poisson_sum(PoissonMass(k, m), (k, 0, n)).has(sp.Piecewise)
    assert poisson_sum(PoissonMass(k, m), (k, 0, n), [n > -2]) == 1 - PoissonTail(n, m)
    assert poisson_sum(PoissonMass(k, m), (k, 1, n), [n <= 0]) == 0


@pytest.mark.parametrize(
    "term",
    [
        PoissonCDF(k, m),
        PoissonMass(k, m) ** 2,
        PoissonMass(2 * k, m),
        PoissonMass(k, k),
        PoissonMass(k, m) / (k + 1) ** 2,
        PoissonMass(k, m) / (2 * k + 1),
        sp.log(k + 1) * PoissonMass(k, m),
        sp.Max(k - m, 0) * PoissonMass(k, m),
        2**k * PoissonTail(k, m),
    ],
    ids=str,
)
def test_sums_beyond_the_rules_are_refused(term):
    with pytest.raises(NoClosedFormError):
        poisson_sum(term, (k, 0, sp.oo))


def test_identities_are_decided():
    total = antidifference(TERMS[0] + TERMS[3], k)
    assert is_identity(total - total.subs(k, k - 1) - TERMS[0] - TERMS[3])
    assert not is_identity(total - total.subs(k, k - 1) - TERMS[0])
    assert is_identity(PoissonTail(n, m).diff(m) - PoissonCDF(n, m) + PoissonCDF(n - 1, m))
    assert not is_identity(PoissonMass(n, m) - PoissonMass(n, 2 * m))
    assert not is_identity(PoissonMass(n, m) - PoissonMass(k, m))


def test_forms_keep_the_value_at_every_integer():
    expr = n * PoissonTail(n - 3, m) + PoissonCDF(n - 1, m) - PoissonMass(n - 2, m) + m
    loss, tail = sp.symbols("loss tail")
    names = {loss: PoissonTail(n - 1, m) + PoissonMass(n, m), tail: PoissonTail(n, m)}
    forms = normal_form(expr), two_sided(expr, n, m), in_terms_of(expr, names).subs(names)
    for form, level in itertools.product(forms, range(-2, 6)):
        point = {n: level, m: MEAN}
        assert by_definition(form.subs(point)) == pytest.approx(by_definition(expr.subs(point)))
    with pytest.raises(NoClosedFormError):
        in_terms_of(expr, {tail: PoissonTail(n, m)})


@pytest.mark.parametrize("function", [PoissonMass, PoissonTail, PoissonCDF])
def test_balls_floats_and_derivatives(function):
    for count, mean in itertools.product((-1, 0, 1, 9), (0, MEAN)):
        expected = by_definition(function(count, sp.S(mean), evaluate=False))
        assert float(function(count, mean)) == pytest.approx(expected, rel=1e-14)
        assert float(function(count, float(mean))) == pytest.approx(expected, rel=1e-14)
    rng = random.Random(1)
    for _ in range(150):
        mean = rng.choice([0, 1, 1, 1]) * 10 ** rng.uniform(-3, 4)
        count = round(mean + rng.uniform(-12, 12) * (1 + mean**0.5))
        value, error = function.float64(np.array(count), np.array(mean))
        with flint.ctx.workprec(300):
            exact = function.enclose(flint.acb(count), flint.acb(mean)).real
            assert abs(exact - float(value)) <= float(error)
    step = sp.Rational(1, 10**8)
    slope = by_definition((function(3, MEAN + step) - function(3, MEAN - step)) / (2 * step))
    assert float(function(3, m).diff(m).subs(m, MEAN)) == pytest.approx(slope)
    assert not function.enclose(flint.acb(0.5), flint.acb(1)).is_finite()
    assert pickle.loads(pickle.dumps(function(n, m))) == function(n, m)


@pytest.mark.parametrize("mean", [sp.Rational(1, 7), sp.Rational(10_001, 3), 10**6])
def test_balls_are_tight_on_both_sides_of_the_mean(mean):
    for deviations in (-30, -3, 0, 3, 30):
        count = max(int(mean + deviations * sp.sqrt(mean)), 0)
        with flint.ctx.workprec(100):
            ball = flint.acb(flint.fmpq(sp.numer(mean).p, sp.denom(mean).p))
            cdf, tail = (f.enclose(flint.acb(count), ball) for f in (PoissonCDF, PoissonTail))
        assert min(cdf.rel_accuracy_bits(), tail.rel_accuracy_bits()) > 60
        assert float(cdf.real) == pytest.approx(special.pdtr(count, float(mean)), rel=1e-6, abs=0)


def test_printing():
    assert str(PoissonTail(n, m)) == "poisson_tail(n, m)"
    assert sp.latex(PoissonMass(n + 1, m) ** 2) == r"\psi\left(n + 1; m\right)^{2}"


@pytest.mark.parametrize("keep", [0, sp.Rational(3, 10), 1])
@pytest.mark.parametrize(("kept", "level"), [(2, 3), (0, 1), (4, 0)])
def test_thinned_excess_is_its_series(kept, level, keep):
    series = ThinnedExcess(i, n, q, m).rewrite(sp.Sum)
    terms = (series.function.subs(series.variables[0], j) for j in range(kept, 30))
    direct = float(sum(terms).subs(i, kept).subs({n: level, q: keep, m: MEAN}))
    elementary = ThinnedExcess(kept, level, keep, MEAN)
    assert not elementary.has(ThinnedExcess)
    assert float(elementary) == pytest.approx(direct, rel=1e-13)
    with flint.ctx.workprec(80):
        ball = ThinnedExcess.enclose(*(flint.acb(float(x)) for x in (kept, level, keep, MEAN)))
    assert float(ball.real) == pytest.approx(direct, rel=1e-13)


@pytest.mark.parametrize("mean", [0.01, 6, 3000])
def test_tables_do_not_underflow_and_match_the_nodes(mean):
    first, last = support(mean, 1e-18)
    assert float(PoissonTail(last, mean)) < 1e-18 > float(PoissonCDF(first - 1, mean))
    table = masses(mean, last)
    with mpmath.workdps(40):
        for count in (first, int(mean), last):
            exact = mpmath.exp(-mean) * mpmath.mpf(mean) ** count / mpmath.factorial(count)
            assert table[count] == pytest.approx(float(exact), rel=1e-13, abs=0)
    rows = ThinnedExcessTable(table, 0.25, 1e-18)
    for level in (int(mean / 2), int(mean) + 1, 0, 1, int(mean)):
        start, row = rows.row(level)
        assert row.sum() == pytest.approx(table[level:].sum(), rel=1e-12)
        peak = int(row.argmax())
        exact = ThinnedExcess(start + peak, level, sp.Rational(1, 4), sp.Rational(mean))
        assert row[peak] == pytest.approx(float(exact), rel=1e-12)
