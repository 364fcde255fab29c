"""The rules for sums and for Poisson functions, against sums added up by brute force."""

import itertools
import random
from contextlib import suppress

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import binomial, factorial, floor, oo

from symbolic.expressions.substitution import extreme, piecewise, series
from symbolic.poisson import PoissonCDF as cdf
from symbolic.poisson import PoissonMass as pmf
from symbolic.poisson import PoissonTail as tail
from symbolic.prover.rules.abstraction import open_cases
from symbolic.prover.rules.axioms import lemmas
from symbolic.prover.rules.case import GLANCE, Case
from symbolic.prover.rules.convergence import convergence, criteria
from symbolic.prover.rules.formula import (
    ANY_SIGN,
    FALSE,
    NONZERO,
    TRUE,
    AllOf,
    AnyOf,
    Sign,
    defined,
    sign,
    when,
)
from symbolic.prover.rules.names import Names
from symbolic.prover.rules.series import closed
from tests.oracles.series import TooSlow, converges, same, sign_of, terms_of, value

i, j, k, n = sp.symbols("i j k n", integer=True)
a, b = sp.symbols("a b", real=True)
m = sp.Symbol("m", nonnegative=True)
f = sp.Function("f", real=True)
VALUES = {
    i: (0, 1, -1, 2, -2, 3),
    n: (0, 1, -1, 2, -2, 4),
    a: (0, 1, 0.5, -1, -0.5, 2),
    b: (0, 1, 0.5, -1, 1.5),
    m: (0, 1.5),
}
THINNING = binomial(k, i) * a**i * (1 - a) ** (k - i)


def total(term, low, high, index=k, kind=sp.Sum):
    return series(kind, sp.S(term), index, sp.S(low), sp.S(high))


def product(term, low, high, index=k):
    return total(term, low, high, index, sp.Product)


def larger(*parts):
    return extreme(sp.Max, list(map(sp.S, parts)))


def smaller(*parts):
    return extreme(sp.Min, list(map(sp.S, parts)))


def choice(first, condition, second=0):
    return piecewise([(first, condition), (second, True)])


def case_of(*conditions):
    return Case().given(*(when(condition, True) for condition in conditions))


def close(expr, *conditions):
    return closed(expr, case_of(*conditions), Names("iknabm"))


def points(expr, most=40):
    symbols = [x for x in VALUES if expr.has(x)]
    grid = list(itertools.product(*(VALUES[x] for x in symbols)))
    for values in random.Random(0).sample(grid, min(most, len(grid))):
        yield dict.fromkeys(VALUES, 1) | dict(zip(symbols, values, strict=True))


def holds(formula, point):
    if isinstance(formula, Sign):
        number = value(formula.expr, point)
        return number is not None and sign_of(number) in formula.allowed
    if isinstance(formula, AllOf | AnyOf):
        return (all if isinstance(formula, AllOf) else any)(holds(p, point) for p in formula.parts)
    return not holds(formula.part, point)


def check_closed(expr, most=40):
    result = close(expr)
    for point in points(expr, most) if result != expr else ():
        with suppress(TooSlow):
            if (expected := value(expr, point)) is not None:
                found = value(result, point)
                assert found is not None and same(expected, found), (expr, result, point)
                assert holds(defined(result), point), (expr, result, point)
    return result


def check_criteria(term, low, most=40):
    sufficient, necessary = criteria(term, k, sp.S(low), Case())
    for point in points(sp.Tuple(term, low), most):
        with suppress(TooSlow):
            if (terms := terms_of(total(term, low, oo), point)) is not None:
                if converges(terms):
                    assert holds(necessary, point), (term, point)
                else:
                    assert not holds(sufficient, point), (term, point)


CLOSED = [
    total((1 - a) * a**k, 0, oo),
    total(k * a ** (k - 1), 1, oo),
    total(a ** (k - n), n, oo),
    total(a**k * b ** (n - k), 0, n),
    total(k / a**2, 1, n),
    total(a**k / factorial(k - 1), 1, oo),
    total(choice(choice(k, 1 / a > 0, 2), sp.Ne(a, 0)), 0, n),
    total(choice(k, sp.Eq(2 * k, n), 1), 0, i),
    total(choice(1, k < a), -3, n),
    total(choice(1, k < n), 0, oo),
    total(abs(k - n), i, 3),
    total(total(j, 1, k, j), 1, n),
    total(total(k, 1, k), 1, n),
    product(a, 1, n),
    total(pmf(k, m), i, n),
    total(k**2 * pmf(n - k, m), i, oo),
    total(1 - cdf(k, m), n, oo),
    total(k * tail(k - n, m), 0, i),
    total(pmf(k, m) / (k + 1), n, oo),
    total(m * pmf(k, m) / (2 * k + 4), i, n),
    total(pmf(k + i, m) / ((k + i + 1) * (k + i + 3)), n, oo),
    total(a**k * pmf(k, m), 0, oo),
    total((larger(n, 0) - k) * pmf(k, m), 0, larger(n, 0)),
    total(larger(n - k, i) ** 2 * pmf(k, m), 0, oo),
    total(larger(k - a, 0) * pmf(k, m), 0, oo),
]
TRAPS = [
    total((-1) ** k * binomial(n, k), 0, n),
    total(binomial(n, k) * a**k, 0, i),
    total(binomial(n, k) * a**k * b ** (n - k), 0, n),
    total(a**k / (factorial(k) * factorial(n - k)), 0, n),
    total(k * binomial(n, k), -1, n + 1),
    total(binomial(k, i), 0, n),
    total(binomial(a, k), 0, n),
    total(1 / (k * (k + 1)), i, n),
    total((k - 1) ** (k - 1), 1, n),
    total(a**k - b**k, 0, oo),
    total(choice(k, a * k > 1), 0, n),
    total(total(choice(1, j * j < k), 0, n, j), 0, i),
    total(k, 0, a),
    product(k - i, 0, n),
    total(a ** (k - 1) * pmf(k, m), 1, oo),
    total(k * a**k * pmf(k + i, m), 0, n),
    total(binomial(k, i) * pmf(k, m), n, oo),
    total(THINNING * pmf(k + n, m), i, oo),
    total(a * THINNING * pmf(k + larger(n, 0), m), i, oo),
    total(binomial(k, i) * a**k * pmf(k + 1, m), i, oo),
    total(pmf(k, m) / (k + 1) ** 2, 0, oo),
    total(pmf(k, a) / (k + 1), 0, n),
]


@pytest.mark.parametrize("expr", CLOSED, ids=str)
def test_sums_close_at_every_point(expr):
    assert not check_closed(expr).has(sp.Sum, sp.Product)


@pytest.mark.parametrize("expr", TRAPS, ids=str)
def test_no_formula_is_used_beyond_its_conditions(expr):
    check_closed(expr)


def test_equal_sums_of_an_unknown_function_stand_alike():
    first, second = total(f(k) * pmf(k, m), 0, n), total(f(i) * pmf(i, m), 0, n, i)
    assert isinstance(close(first), sp.Sum) and close(first) == close(second, n >= 0)
    assert close(total(f(k), n, n + 1)) == f(n) + f(n + 1)


EXACT = [
    ((1 - a) * a**k, 0, (abs(a) < 1) | sp.Eq(a, 1)),
    (1, 0, sp.false),
    (1 / k, 1, sp.false),
    (a**k / k, 1, (a >= -1) & (a < 1)),
    ((a * k + b) / (k + 1) ** 2, 0, sp.Eq(a, 0)),
    (a * 2**k + b * (-2) ** k, 0, sp.Eq(a, 0) & sp.Eq(b, 0)),
    (choice(a**k, b > 0, 2**-k), 0, (b <= 0) | (abs(a) < 1)),
    (1 / k - 1 / (k + 1), 1, sp.true),
    (sp.log(k) / k**2, 1, sp.true),
    (k / (1 + 2**k), 0, sp.true),
    (floor(k / 2) * 2 ** -floor(k / 2), 0, sp.true),
    (a**k / factorial(k), 0, sp.true),
    (binomial(2 * k, k) / 5**k, 0, sp.true),
    (product(a / (j + m), 1, k, j), 0, sp.true),
    (k**5 * (1 - cdf(k, m)), 0, sp.true),
    (choice(k**3 * tail(n - k, m), k * k < a, abs(n - k)) * pmf(k, m), 0, sp.true),
    (THINNING * pmf(k + larger(n, 0), m), i, sp.true),
]


@pytest.mark.parametrize(("term", "low", "where"), EXACT, ids=str)
def test_convergence(term, low, where):
    check_criteria(sp.S(term), low, 2 if sp.S(term).has(sp.Product) else 12)
    found = convergence(sp.S(term), k, sp.S(low), Case())
    assert case_of(where).shows(found) and Case().given(found).shows(when(where, True))


def test_convergence_uses_the_case():
    assert convergence(THINNING, k, i, case_of(a > 0, a <= 1)) == TRUE
    assert convergence(THINNING, k, i, case_of(a >= 0, a <= 1)) != TRUE
    assert convergence(k * a**k, k, n, case_of(a >= 1)) == FALSE
    waiting = product(a / smaller(j, n), 1, k, j)
    assert convergence(waiting, k, sp.S.Zero, case_of(a > 0, a < n)) == TRUE
    assert convergence(waiting, k, sp.S.Zero, case_of(a > 0, a <= n)) != TRUE


WEIGHTS = [
    *(k, k - n, a - 1, (k + i) ** 2, 1 / (k + 1), 1 / (k + n), 1 / (a * k + 1), 1 / a, m),
    *(larger(k - n, 0), smaller(k, i), abs(2 * k - a), floor(k / 2), choice(k, sp.Eq(k, n), 1)),
    *(choice(1, k <= i), choice(a, 1 / b > 0, k), total(j, 1, k, j)),
]
KERNELS = [
    *(a**k, a ** (k - i), b ** (n - k), (1 - a) ** (2 * k + 1), (-1) ** k, 2**-k),
    *(1 / factorial(k), 1 / factorial(k + n), factorial(k), 1 / factorial(n - k)),
    *(binomial(n, k), binomial(k, i), binomial(k + n, k), THINNING, product(a * j + 1, 1, k, j)),
    *(pmf(k, m), pmf(k + n, m), pmf(n - k, m), tail(k - 1, m), cdf(i - k, m), cdf(k, m)),
]
LOWS = [0, 1, -1, i, larger(n, 0)]
HIGHS = [oo, oo, n, n - 1, i + n, smaller(n, i)]
factors = st.lists(st.sampled_from(WEIGHTS + KERNELS * 2), min_size=1, max_size=3)
terms = st.lists(factors.map(sp.prod), min_size=1, max_size=2).map(sum)


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(terms, st.sampled_from(LOWS), st.sampled_from(HIGHS))
def test_random_sums(term, low, high):
    check_closed(total(term, low, high), 3 if high is oo else 30)
    if high is oo:
        check_criteria(term, low, 3)


def check_names(expr, conditions):
    """With each name at its true value, the rewriting is right and every lemma holds."""
    case = case_of(*conditions)
    atoms = case.atoms()
    form = atoms.factored(expr)
    facts = lemmas(atoms, lambda term, inside: case.given(inside).signs(term), deep=False)
    for point in points(sp.Tuple(expr, *conditions)):
        if not all(holds(fact, point) for fact in case.facts):
            continue
        point |= {name: value(part, point) for name, part in atoms.meaning.items()}
        for name in atoms.meaning:
            assert point[name] is None or not name.is_positive or point[name] > 0
        if (expected := value(expr, point)) is not None:
            assert same(expected, value(form.expr, point)), point
        for fact in facts:
            assert holds(fact, point), (fact, point)


@pytest.mark.parametrize("conditions", [[], [m > 0], [m <= 0], [n >= 0], [n >= 1, i <= n]], ids=str)
@pytest.mark.parametrize(
    "expr",
    [
        pmf(n - 2, m) + 2 * pmf(n + 1, m) + 3 * cdf(n, m),
        tail(n + 1, m) - tail(n - 1, m) * pmf(i, m) + tail(1, m),
        pmf(n, a) + pmf(n + 1, m) * sp.exp(m) * factorial(n + 1),
        binomial(n + 1, i) - binomial(n, i - 1) + factorial(b),
        total(1 / factorial(k), 1, n + 1) + product(k + a, 0, n),
    ],
    ids=str,
)
def test_names_and_lemmas_are_true(expr, conditions):
    check_names(expr, conditions)


def vanishes(expr, case):
    if options := open_cases(expr, case.shows):
        return all(vanishes(expr, case.given(one)) for one in options if case.admits(one))
    form = case.atoms().factored(expr)
    return form.constant == 0 or case.ask(sign(expr, NONZERO), GLANCE).status == "unsat"


@pytest.mark.parametrize(
    ("expr", "conditions"),
    [
        (tail(n - 2, m) + cdf(n, m) - pmf(n, m) - pmf(n - 1, m) - 1, []),
        (m**2 * pmf(n - 2, m) - n * (n - 1) * pmf(n, m), [m > 0]),
        (m**2 * pmf(n - 2, m) - n * (n - 1) * pmf(n, m), [n >= 2]),
        (tail(0, m) - 1 + sp.exp(-m), []),
        (pmf(n, m) * factorial(n) - sp.exp(-m) * m**n, [n >= 0]),
    ],
    ids=str,
)
def test_valid_shifts_cancel(expr, conditions):
    assert case_of(*conditions).atoms().factored(expr).constant == 0


def test_open_cases_settle_the_other_shifts():
    assert vanishes(m**2 * pmf(n - 2, m) - n * (n - 1) * pmf(n, m), Case())
    assert not vanishes(m * (pmf(n, m) - pmf(n - 1, m)), Case())
    assert vanishes(binomial(n + 1, i) - binomial(n, i) - binomial(n, i - 1), case_of(n >= 0))


def test_z3_knows_signs_and_order():
    assert case_of(i <= n).shows(when(cdf(i, m) <= cdf(n, m), True))
    assert case_of(n >= 0, m > 0).shows(when(sp.Gt(cdf(n, m), 0, evaluate=False), True))
    assert not case_of(m > 0).shows(when(cdf(n, m) > 0, True))
    assert not case_of(n >= 0).shows(when(tail(n, m) > 0, True))


def test_a_sum_without_a_value_rules_no_point_out():
    # Its last term is 1/a, and at a = 0 the lemmas on the maximum must not fail with it.
    broken = larger(total(1 / (a + k - n), 0, n), 0)
    case = case_of(sp.Eq(a, 0), n >= 0)
    assert case.admits(AnyOf((Sign(broken, ANY_SIGN), when(b > 0, True))))
