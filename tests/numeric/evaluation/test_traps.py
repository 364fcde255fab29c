"""Where plain lambdify goes wrong, and the points at which an expression has no plain value."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

from derivations.thesis.printed import printed
from numeric import lambdify
from tests.numeric.evaluation.reference import check_against_reference, reference

x, y, rho, K = sp.symbols("x y rho K")
i, j, k = sp.symbols("i j k", integer=True)
MEAN = rho / (1 - rho) - (K + 1) * rho ** (K + 1) / (1 - rho ** (K + 1))
COSTS = {"K": 1000, "c": 10, "h": 5, "ell": 50}


def both_ways(expr, *values):
    f = lambdify([x, y][: len(values)], expr)
    single, [from_array] = f(*values), f(*([value] for value in values))
    assert single == pytest.approx(from_array, rel=1e-12, abs=0, nan_ok=True)
    return single


@pytest.fixture(scope="module")
def cost():
    formula = printed("eq-8.10")
    return lambdify(sorted(formula.free_symbols, key=str), formula)


def test_the_mean_of_a_finite_queue_near_one():
    assert sp.lambdify([rho, K], MEAN)(1 - 1e-9, 10) != pytest.approx(5, rel=0.1)
    mean = lambdify([rho, K], MEAN)
    assert f"{mean(1 - 1e-9, 10):.8f}" == "4.99999999"
    assert mean.paths == {"rewrite": 1, "float64": 0, "intervals": 0}


def test_the_printed_cost_near_one_and_past_overflow(cost):
    values = {"Lambda": 10, "N": 13, "nbar": np.array([40, 40, 40, 153, 400, 10**6]), **COSTS}
    values["mu"] = np.array([10 + 1e-6, 10 - 1e-6, 10 + 2e-15, 1, 1, 1])
    columns = {symbol: values[symbol.name] for symbol in cost.args}
    assert check_against_reference(cost, cost.expr, columns, 1e-13) == 6
    cost(**values)
    assert cost.paths["rewrite"] == 6


def test_the_printed_cost_takes_its_limit_at_one(cost):
    values = {"Lambda": 10, "mu": 10, "N": 13, "nbar": 10**6, **COSTS}
    at_one = printed("eq-8.11")
    expected = at_one.xreplace({s: sp.S(values[s.name]) for s in at_one.free_symbols})
    assert cost.exact(**values) == expected
    assert cost(**values) == pytest.approx(float(expected), rel=1e-13)
    assert mpmath.nstr(cost.mp(digits=40, **values), 40) == str(expected.evalf(40))


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int64, np.float16, np.float32, object])
def test_no_arithmetic_is_done_in_the_type_of_the_input(dtype):
    f = lambdify([x, y], x**y + (x - y) / 3 + x**-y)
    result = f(np.array([10], dtype), np.array([120], dtype))
    assert result.dtype == np.float64
    assert result[0] == pytest.approx(1e120, rel=1e-12)


def test_integers_beyond_a_double_are_not_rounded():
    assert both_ways(x - y, 2**62 + 1, 2**62) == 1
    assert lambdify([x, y], x - y)([10**30 + 1, 5], 10**30)[0] == 1


def test_digits_do_not_stay_in_double_precision_or_stop_at_thirty():
    near = 1 - 1e-15
    expected = MEAN.xreplace({rho: sp.Rational(near), K: sp.S(10)})
    found = lambdify([rho, K], MEAN).mp(near, 10.0, digits=60)
    with mpmath.workdps(80):
        assert abs(found * expected.q / expected.p - 1) < 1e-60


def test_a_branch_that_is_not_taken_does_no_harm():
    f = lambdify(x, sp.Piecewise((sp.log(x), x > 0), (1 / x, x < 0), (7, True)))
    with np.errstate(all="raise"):
        assert f([-2, 0, 1]).tolist() == [-0.5, 7, 0]


def test_a_power_that_was_split_does_not_overflow():
    a, b = sp.symbols("a b", positive=True)
    expr = sp.expand((1 - (a / b) ** k) * (a / b) ** k)
    assert expr.has(a**k)
    columns = {a: 999.0, b: np.array([1000.0, 998.0]), k: 5000}
    assert check_against_reference(lambdify([a, b, k], expr), expr, columns) == 2


def test_exponents_that_are_not_whole():
    loads, sizes = np.meshgrid(
        [0.05, 0.5, 0.79, 0.81, 1 - 1e-9, 1.3, 9], [-3, 0.5, 1.5, 2.25, 10.5]
    )
    columns = {rho: loads.ravel(), K: sizes.ravel()}
    assert check_against_reference(lambdify([rho, K], MEAN), MEAN, columns) == loads.size


@pytest.mark.parametrize(
    ("expr", "point", "limit"),
    [
        ((sp.exp(x) - 1) / x, (0,), 1),
        ((sp.exp(x) - 1 - x) / x**2, (0,), sp.Rational(1, 2)),
        (x * sp.log(x), (0,), 0),
        ((1 + x) ** (1 / x), (0,), sp.E),
        ((x**2 - y**2) / (x - y), (3, 3), 6),
        ((sp.sqrt(x) - sp.sqrt(y)) / (x - y), (4, 4), sp.Rational(1, 4)),
        ((sp.exp(x) - sp.exp(y)) / (x - y), (1, 1), sp.E),
        ((x**y - 1) / y, (2, 0), sp.log(2)),
        ((1 - x**y) / (1 - x), (1, 2.5), sp.Rational(5, 2)),
        (sp.Sum((1 - x**k) / (1 - x), (k, 1, y)), (1, 4), 10),
        (sp.Piecewise((x / sp.log(1 + x), x >= 0), (5, True)) + sp.floor(x), (0,), 1),
    ],
    ids=str,
)
def test_removable_singularities(expr, point, limit):
    f = lambdify([x, y][: len(point)], expr)
    assert both_ways(expr, *point) == pytest.approx(float(limit), rel=1e-14, abs=0)
    assert f.exact(*point) == limit
    assert abs(sp.Float(f.mp(*point, digits=40), 50) - limit) < 1e-40


@pytest.mark.parametrize(
    "expr",
    [
        sp.log(x * y) - sp.log(x) - sp.log(y),
        sp.sqrt(x) * sp.sqrt(y) - sp.sqrt(x * y),
        sp.exp(x + y) - sp.exp(x) * sp.exp(y),
        (x + y) ** 2 - x**2 - 2 * x * y - y**2,
        (sp.sqrt(x) + 1) * (sp.sqrt(x) - 1) - x + 1,
    ],
    ids=str,
)
def test_true_zeros(expr):
    assert both_ways(expr, 0.3, 7.1) == 0
    assert lambdify([x, y], expr).mp("0.3", "7.1") == 0


@pytest.mark.parametrize(
    ("expr", "point", "expected"),
    [
        (1 / x**2, (0,), math.inf),
        (sp.log(x), (0,), -math.inf),
        (1 / x, (0,), math.nan),
        (1 / sp.floor(x), (0.5,), math.nan),
        (x / y, (0, 0), math.nan),
        (sp.Abs(x) / x, (0,), math.nan),
        (sp.sqrt(x), (-1,), math.nan),
        (sp.factorial(x), (-1,), math.nan),
        (sp.Piecewise((1, x > 0)), (0,), math.nan),
        (x + 1, (math.nan,), math.nan),
        (x + 1, (math.inf,), math.nan),
        (sp.exp(x), (1000,), math.inf),
        (-(x**y), (10, 1e12), -math.inf),
        (sp.exp(-x), (1e300,), 0),
        (sp.exp(x) / (1 + sp.exp(x)), (1e15,), 1),
        (x * y / sp.sqrt(x**2 + y**2), (3e-200, 4e-200), 2.4e-200),
        (sp.factorial(x) / sp.factorial(x - 2), (1000,), 999000),
        (sp.floor(sp.log(x) / sp.log(y)), (1000, 10), 3),
        (sp.floor(x * y), (0.7, 10), 6),
        (sp.Piecewise((1, sp.Eq(sp.sqrt(x) * sp.sqrt(y), 4)), (0, True)), (2, 8), 1),
        (sp.Sum(k, (k, x, y)), (5, 2), 0),
        (sp.Sum(i * j * k * x ** (i * j), (i, 0, 3), (j, 0, 3), (k, 0, 2)), (1,), 108),
        (sp.binomial(x, y), (-3, 2), 6),
        (sp.binomial(x, y), (3, 5), 0),
        (x**y, (0, 0), 1),
        (x**y, (-2, 3), -8),
        (sp.Mod(x, y) + sp.ceiling(x) + sp.sign(x), (-7.5, 2), -7.5),
    ],
    ids=str,
)
def test_poles_overflow_and_edges(expr, point, expected):
    assert both_ways(expr, *point) == pytest.approx(expected, rel=1e-12, abs=0, nan_ok=True)


def test_only_the_points_that_fail_their_bound_go_to_intervals():
    expr = sp.sqrt(x + 1) - sp.sqrt(x)
    f = lambdify(x, expr)
    values = f([1.0, 2.0, 1e18])
    assert f.paths == {"rewrite": 0, "float64": 2, "intervals": 1}
    assert values[2] == pytest.approx(reference(expr, {x: 1e18}), rel=1e-15, abs=0)


def test_text_and_fractions_are_taken_as_typed():
    f = lambdify([x, y], 1 / (x - y))
    assert f("0.3", Fraction(299999999999999999999, 10**21)) == 1e21
