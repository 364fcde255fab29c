"""Limits and derivatives, at traps and on generated functions, against values near the point."""

import itertools
from contextlib import suppress

import pytest
import sympy as sp
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sympy import Abs, Eq, Max, Min, Product, Sum, exp, factorial, floor, log, oo, sqrt

import qlemma
from symbolic.expressions.substitution import applied, piecewise
from symbolic.poisson.distribution import PoissonCDF, PoissonMass, PoissonTail
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.derivatives import continuous, derivative, filled
from symbolic.prover.rules.formula import defined, shown, unsettled, when
from symbolic.prover.rules.limit_values import limit
from tests.symbolic.prover.nearby import Unknown, approaches, is_limit, truth, value_of
from tests.symbolic.prover.symbols import FULL, LENGTH, a, b, erlang_b, f, j, lam, mu, n, q, x, y

HALF = sp.S.Half
GRID = [sp.S(value) for value in (-2, -1, -HALF, 0, HALF, 1, 3 * HALF, 2, 3)]
QUICK = settings(
    max_examples=40, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)


def facts(*conditions):
    return Case().given(*(when(condition, True) for condition in conditions))


def choice(*pairs):
    return piecewise((sp.S(value), sp.S(condition)) for value, condition in pairs)


def grid(symbols):
    symbols = sorted(symbols, key=str)
    kinds = [[v for v in GRID if sp.check_assumptions(v, symbol)] for symbol in symbols]
    return [dict(zip(symbols, values, strict=True)) for values in itertools.product(*kinds)]


def check_limit(result, expr, variable, point, values):
    sides = approaches(expr, variable, sp.S(point).subs(values), values)
    assert is_limit(value_of(result, values), sides), (expr, point, values, result)


def check_slope(result, expr, variable, values):
    sides = approaches(expr, variable, values[variable], values, slope=True)
    assert is_limit(value_of(result, values), sides), (expr, values, result)


LIMITS = [
    (y * x / (y * x + x**2), x, 0),
    ((x**n - 1) / (x - 1), x, 1),
    ((x**y - 1 - y * (x - 1)) / (x - 1) ** 2, x, 1),
    ((log(x) - x + 1) / (x - 1) ** 2, x, 1),
    (x**y, x, 0),
    (x**n / Abs(x), x, 0),
    (x**x, x, 0),
    (y**x, x, oo),
    (x * log(x), x, 0),
    (Abs(x) / x, x, y),
    (Min(a, 1) / Abs(a), a, 0),
    (log(a), a, y),
    # At y = 0 the root still keeps x to the right.
    (y * sqrt(x) + Abs(x) / x, x, 0),
    (sqrt(-(x**2)), x, 0),
    (sqrt(x**2 - 2 * x + 1) / (x - 1), x, 1),
    (floor(x), x, y),
    (floor(1 - x**2), x, 0),
    (x * floor(1 / x), x, 0),
    (x * sp.sin(1 / x), x, 0),
    (exp(-1 / x**2), x, 0),
    (exp(y / x), x, 0),
    (choice((7, Eq(x, 1)), (x, x < y), (2 * x, True)), x, 1),
    (choice((1, y * x > 0), (sp.nan, x < 0), (2, True)), x, 0),
    (Max(x, y * x) / x, x, 0),
    (LENGTH, lam, mu),
    (FULL, lam, 0),
    ((1 - (a / b) ** n) / (1 - a / b), a, b),
    (Sum(x**j / factorial(j), (j, 0, n)), x, 0),
    ((PoissonCDF(n, x) - PoissonCDF(n, 0)) / x, x, 0),
    ((1 + y / x) ** x, x, oo),
    (sqrt(x**2 + y * x) - x, x, oo),
    (sqrt(x**2 + x) + x, x, -oo),
    ((a**x + b**x) / (a**x + 1), x, oo),
    (x**y * a**x * log(x), x, oo),
    ((y * x**2 + x) / (q * x**2 + 2 * x), x, oo),
    (b**x / factorial(x), x, oo),
    (factorial(x) * exp(x) / x ** (x + HALF), x, oo),
    (x * PoissonMass(x, q), x, oo),
    (choice((PoissonMass(x - n, a) + 2, x >= n), (0, True)), x, oo),
    (x * (-HALF) ** x + floor(x) / x, x, oo),
    (PoissonCDF(n, x) * exp(x) / x**2, x, oo),
    (choice(((1 - a ** (x + 1)) / (1 - a), (x >= 0) & sp.Ne(a, 1)), (x + 1, True)), x, oo),
]


@pytest.mark.parametrize(("expr", "variable", "point"), LIMITS, ids=str)
def test_limits(expr, variable, point):
    result = limit(expr, variable, sp.S(point), Case())
    for values in grid(sp.Tuple(expr, point).free_symbols - {variable}):
        if expr != y**x or values[y] > -1:
            check_limit(result, expr, variable, point, values)


def test_the_poisson_tail_as_the_count_grows():
    assert limit(PoissonCDF(x, q), x, oo) == 1
    assert limit(PoissonTail(-x, a), x, oo) == 1
    assert limit(2**x * PoissonTail(x, q), x, oo) == 0
    assert limit(x * PoissonTail(x, a) / PoissonMass(x, a), x, oo) == a


SLOPES = [
    (Abs(x), x),
    (x * Abs(x - y), x),
    (floor(x), x),
    ((x - floor(x)) ** 2 * (x - floor(x) - 1) ** 2, x),
    (x**n, x),
    (x**y, x),
    (q**y, q),
    (y**x, x),
    (x**x, x),
    (x ** (3 * HALF), x),
    (sqrt(x), x),
    (y * sqrt(x), x),
    (sqrt(x**2 - 2 * x + 1), x),
    (sqrt(x**4 + y * x**2), x),
    (sqrt(-(x**2)), x),
    (log(x), x),
    (Max(x, 0) ** 3, x),
    (Max(x, y) + Min(x, y), x),
    (choice((0, Eq(x, 0)), (exp(-1 / Abs(x)), True)), x),
    (choice((y, Eq(x, 0)), ((exp(x) - 1) / x, True)), x),
    (choice((x, x**2 < 1), (x**n, True)), x),
    (choice((sp.nan, x < 0), (x, True)), x),
    (LENGTH, lam),
    (FULL, mu),
    (erlang_b(n + 2), a),
    (Sum(x**j / factorial(j), (j, 0, n)), x),
    (Product(a + j, (j, 0, n)), a),
    (Sum(j * PoissonMass(j, a), (j, 0, n)), a),
    (PoissonCDF(n, x), x),
    (PoissonTail(n, q) * PoissonMass(n, 2 * q), q),
]


@pytest.mark.parametrize(("expr", "variable"), SLOPES, ids=str)
def test_derivatives(expr, variable):
    first, second = (derivative(expr, variable, order, Case()) for order in (1, 2))
    for values in grid(expr.free_symbols):
        if not (expr.has(factorial(n + 2)) and values[n] < -1):
            check_slope(first, expr, variable, values)
            check_slope(second, first, variable, values)


@pytest.mark.parametrize(
    "expr",
    [
        f(x),
        choice((1, f(x) > 0), (0, True)),
        x * unsettled(sp.Limit(f(y) * x, y, 0)),
        Sum(sp.sin(j**2 * x) / j**2, (j, 1, oo)),
        Sum((-1) ** j * floor(x), (j, 0, n)),
        Sum(j / x, (j, 1, n)),
        choice((1, Eq(x, 0)), (x * floor(1 / x) + 1 / x - floor(1 / x), True)),
    ],
    ids=str,
)
def test_what_is_not_known_is_unsettled(expr):
    for result in (derivative(expr, x, 1, Case()), limit(expr, x, sp.S.Zero)):
        with pytest.raises(Unknown):
            value_of(result, {x: 0, n: 1})
    assert not facts(Eq(x, 0)).shows(continuous(expr, x, Case()))


def test_a_limit_that_exists_over_the_integers_is_not_denied():
    for expr in (x - floor(x), choice((1, Eq(x - floor(x), 0)), (0, True)), (-1) ** (2 * x)):
        with pytest.raises(Unknown):
            value_of(limit(expr, x, oo), {})


def test_facts_about_the_variable_do_not_bind_the_limit():
    assert limit(Abs(x) / x, x, sp.S.Zero, facts(x > 0)) is sp.nan
    assert limit(x**2, x, x + 1) == (x + 1) ** 2


def test_limits_of_the_observable_queue():
    formulas = qlemma.load("observable").derive()
    cost, wait = formulas["AC"], formulas["W_k"]
    names = {symbol.name: symbol for symbol in cost.free_symbols | wait.free_symbols}
    N, nbar, k, arrival, service = (names[s] for s in ("N", "nbar", "k", "Lambda", "mu"))
    case = facts(N >= 1, nbar >= N, k >= 0, k <= N - 1)
    for expr, variable, point, known in [
        (cost, service, arrival, case),
        (wait, service, arrival, case),
        (cost.xreplace({nbar: x}), x, oo, case.given(when(arrival < service, True))),
    ]:
        result = limit(expr, variable, point, known)
        assert not result.has(sp.Piecewise) and known.shows(defined(result))
        for sizes in [(1, 1, 0), (3, 3, 2), (4, 9, 1)]:
            values = {
                symbol: sp.Rational(i + 2, 3)
                for i, symbol in enumerate(sorted(names.values(), key=str))
            }
            values |= dict(zip((N, nbar, k), map(sp.S, sizes), strict=True))
            check_limit(result, expr, variable, point, values)


def test_continuity_admits_ends_and_corners():
    assert facts(x >= 0).shows(continuous(sqrt(x), x, Case()))
    assert Case().shows(continuous(Max(x, 0), x, Case()))
    assert Case().shows(continuous(x * Abs(x - y) + choice((x, x < 1), (x**2, True)), x, Case()))
    assert facts(n >= 1).shows(continuous(LENGTH, lam, facts(n >= 1)))
    for jump in (floor(x), 1 / x, x ** Abs(y * x) * choice((1, x > 0), (2, True))):
        assert not truth(shown(continuous(jump, x, Case())), {x: 0, y: 1})


def test_holes_are_filled():
    whole = filled((1 - a) / (1 - a**n), a, facts(n >= 1))
    assert value_of(whole, {a: 1, n: 4}) == 0.25
    assert value_of(whole, {a: 3, n: 2}) == 0.25
    assert facts(n >= 1).shows(continuous(whole, a, facts(n >= 1)))
    for expr in (1 / (x - 1), Abs(x) / x, choice((7, Eq(x, 1)), (x, True)), f(x) / x):
        assert filled(expr, x, Case()) == expr


def _chosen(first, second, relation, left, right):
    return choice((first, relation(left, right, evaluate=False)), (second, True))


def _built(function):
    return lambda *parts: sp.nan if sp.nan in parts else applied(function, parts)


# Many of these vanish together on the grid.
LINES = st.sampled_from([x, x, -x, x - 1, x - y, y * x, x**2, 1 - x**2, x + y * x**2, x + n, 1 / x])
CONSTANTS = st.sampled_from([y, n, y - 1, *map(sp.S, (0, 1, -1, 2, HALF))])
EXPONENTS = st.sampled_from([y, n, x, *map(sp.S, (-1, -1, 2, 3, HALF, 3 * HALF, -HALF))])
RELATIONS = st.sampled_from([sp.Eq, sp.Ne, sp.Lt, sp.Le])


def _larger(parts):
    sides = parts.filter(lambda side: side is not sp.nan)
    return st.one_of(
        *(st.builds(_built(kind), parts, parts) for kind in (sp.Add, sp.Mul, Max, Min)),
        *(st.builds(_built(kind), parts) for kind in (Abs, floor, exp, log)),
        st.builds(_built(sp.Pow), parts, EXPONENTS),
        st.builds(lambda top, below: top * _built(sp.Pow)(below, sp.S(-1)), parts, parts),
        st.builds(_chosen, parts, parts | st.just(sp.nan), RELATIONS, LINES | sides, CONSTANTS),
    )


FUNCTIONS = st.recursive(LINES | LINES | CONSTANTS, _larger, max_leaves=5).filter(
    lambda expr: expr.has(x)
)
PARAMETERS = [{y: sp.S(u), n: sp.S(v)} for u, v in [(0, 0), (1, -1), (-1, 2), (HALF, 1), (2, 0)]]


@QUICK
@given(FUNCTIONS, st.sampled_from([sp.S.Zero, sp.S.One, y, oo, -oo]))
def test_generated_limits(expr, point):
    result = limit(expr, x, point, Case())
    for values in PARAMETERS:
        with suppress(Unknown):
            check_limit(result, expr, x, point, values)


@QUICK
@given(FUNCTIONS)
def test_generated_derivatives(expr):
    result, whole = derivative(expr, x, 1, Case()), filled(expr, x, Case())
    unbroken = shown(continuous(expr, x, Case()))
    for parameters, place in itertools.product(PARAMETERS, [0, 1, -1, HALF]):
        values = parameters | {x: sp.S(place)}
        with suppress(Unknown):
            check_slope(result, expr, x, values)
        with suppress(Unknown):
            value, sides = value_of(expr, values), approaches(expr, x, values[x], values)
            if truth(unbroken, values):
                assert value is not None and (not sides or is_limit(value, sides)), (expr, values)
            gained = value_of(whole, values)
            assert gained == value or (value is None and is_limit(gained, sides)), (expr, values)
