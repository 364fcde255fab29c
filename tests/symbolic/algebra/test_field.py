import random

import pytest
import sympy as sp

from symbolic.algebra import Field, TooLargeError, factored, is_zero
from symbolic.algebra.roots import PolynomialRoot, RootSequence

a, b = sp.symbols("a b", positive=True)
x, y = sp.symbols("x y", real=True)
n, m, i = sp.symbols("n m i", integer=True)


def anything(_):
    return True


@pytest.mark.parametrize(
    "expr",
    [
        (a / b) ** (n + 1) - a ** (n + 1) * b ** (-n) / b,
        (x * y) ** n - x**n * y**n,
        6**n - 2**n * 3**n,
        (-1) ** (2 * n + 1) + 1,
        sp.sqrt(a * b**2 + b**2) - b * sp.sqrt(a + 1),
        1 / (sp.sqrt(a + 1) - 1) - (sp.sqrt(a + 1) + 1) / a,
        sp.log(a**x / b) - x * sp.log(a) + sp.log(b),
        sp.exp(x + 2 * y) - sp.exp(x) * sp.exp(y) ** 2,
        sp.factorial(n + 1) / sp.factorial(n - 1) - n * (n + 1),
        sp.floor((x**2 - 1) / (x - 1)) - sp.floor((x**2 + x) / x),
        RootSequence(n + 2, a, b) + b * RootSequence(n + 1, a, b) + a * RootSequence(n, a, b),
        sum(PolynomialRoot(j, a, b, x) for j in range(3)) + x,
    ],
)
def test_identities_are_found(expr):
    assert is_zero(expr)


@pytest.mark.parametrize(
    "expr",
    [
        sp.sqrt(x * y) - sp.sqrt(x) * sp.sqrt(y),
        sp.sqrt(x**2 + 2 * x + 1) - x - 1,
        sp.log(x * y) - sp.log(x) - sp.log(y),
        (x**2) ** y - x ** (2 * y),
        sp.binomial(n, m) - sp.binomial(n, n - m),
        sp.Sum(i, (i, 1, n)) - n * (n + 1) / 2,
        sp.Sum(a**i, (i, 0, sp.oo)) - 1 / (1 - a),
        1 / ((x + 1) ** 2 - x**2 - 2 * x - 1),
    ],
)
def test_what_fails_somewhere_is_not_called_zero(expr):
    assert not is_zero(expr)


@pytest.mark.parametrize(
    "term",
    [
        i**3,
        i**2 * a**i,
        (i + 1) * (a / b) ** (n - i),
        i**2 * a**i / sp.factorial(i),
        i * a**i / sp.factorial(n - i),
        i * RootSequence(i, a, b),
        a**i * RootSequence(i + 2, a, b, sp.S.One),
        1 / (i + 1),
    ],
)
def test_sums_match_their_terms(term):
    closed = factored(sp.Sum(term, (i, 0, n)), anything)
    for top in range(5):
        point = {n: top, a: sp.Rational(2, 7), b: 3}
        assert closed.subs(point).doit() == sum(term.subs(point).subs(i, j) for j in range(top + 1))


def test_standing_sums_share_a_generator():
    term = a**i / sp.factorial(i)
    assert is_zero(sp.Sum(i * term, (i, 0, n)) - a * sp.Sum(term, (i, 0, n - 1)), anything)
    assert is_zero(sp.Sum(i * term, (i, 1, sp.oo)) - a * sp.exp(a))


def test_rationalised_fractions_keep_their_value():
    field = Field(for_recurrences=True)
    root = PolynomialRoot(0, -a, b, sp.S(5))
    expr = (root + a) / (root**2 - b)
    value = field.from_sympy(expr)
    assert not field.is_algebraic(value.den)
    assert abs((field.to_sympy(value) - expr).subs({a: 1, b: 7}).evalf(30, chop=True)) < 1e-25


def test_random_expressions_keep_their_value():
    rng = random.Random(1)

    def grow(depth):
        if not depth:
            return rng.choice([a, b, a**n, (a + b) ** (n - 1), sp.sqrt(a + 2 * b), sp.S(3)])
        left, right = grow(depth - 1), grow(depth - 1)
        return rng.choice([left + right, left - right, left * right, left / (right**2 + 1)])

    for _ in range(30):
        expr, point = grow(3), {a: 5, b: 2, n: 3}
        assert factored(expr).subs(point) == expr.subs(point)


def test_root_sequence_is_fibonacci_for_its_polynomial():
    assert [RootSequence(j, -1, -1) for j in (-3, 0, 1, 30)] == [2, 0, 1, 832040]
    assert RootSequence(n, -1, -1).rewrite(sp.sqrt).subs(n, 10).simplify() == 55


def test_huge_powers_are_refused():
    with pytest.raises(TooLargeError):
        factored((a + b + x + y + 1) ** 5000)


def test_large_coefficients_factor():
    expr = sp.Mul(-6, 10**20 * x - 1, (10**20 * x + 3) ** 2, x + 2**40, y)
    assert factored(sp.expand(expr)) == expr
