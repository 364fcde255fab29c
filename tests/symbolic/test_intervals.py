from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from flint import arb

from symbolic.algebra.roots import RootSequence
from symbolic.errors import InputError, LimitError
from symbolic.intervals import enclose, exact_value, holds, refine, working_precision

x, y = sp.symbols("x y")
j, k = sp.symbols("j k", integer=True)
POINT = {x: Fraction(15, 2), y: 3}
HALF = sp.Rational(15, 2)


@pytest.mark.parametrize(
    ("expr", "value"),
    [
        (sp.sqrt(-x) * sp.sqrt(-y), -sp.sqrt(3 * HALF)),
        (x**x + sp.log(x) * sp.exp(-y), HALF**HALF + sp.log(HALF) / sp.E**3),
        (
            sp.factorial(x) + sp.binomial(x, y),
            sp.gamma(HALF + 1) + HALF * (HALF - 1) * (HALF - 2) / 6,
        ),
        (sp.Max(x, sp.pi * y) + sp.ceiling(x), 3 * sp.pi + 8),
        (sp.Sum(x**k / sp.factorial(k), (k, 0, sp.oo)), sp.exp(HALF)),
        (sp.Sum(k * (y / x) ** k, (k, 0, sp.oo)), sp.Rational(10, 9)),
        (sp.Sum((k - 16) ** 2 / 2**k, (k, 0, sp.oo)), 454),
        (sp.Sum(sp.Product(2 / sp.Min(j, y), (j, 1, k)), (k, 0, sp.oo)), 9),
        (sp.Sum(sp.Sum(j * k, (j, 0, k)), (k, 0, y)) + sp.Sum(k, (k, y, 0)), 25),
        (RootSequence(4 * y, -1, -1 + x - x * y / 3), 144),
    ],
    ids=str,
)
def test_balls_contain_the_value_and_shrink(expr, value):
    with working_precision(400):
        expected = arb(str(sp.N(value, 100)), "1e-90")
        assert enclose(expr, POINT, 64).overlaps(expected)
        ball = refine(expr, POINT, 200)
        assert ball.overlaps(expected)
        assert ball.rel_accuracy_bits() >= 200


@pytest.mark.parametrize("expr", [1 / (y - 3), sp.log(y - 3), sp.Piecewise((1, y > 3))], ids=str)
def test_undefined_values(expr):
    assert not enclose(expr, POINT, 64).is_finite()
    assert exact_value(expr, POINT) is sp.nan
    assert holds(sp.Gt(expr, 0, evaluate=False), POINT) is None


def test_exact_values():
    assert exact_value(x**-y + sp.sqrt(y + 1), POINT) == HALF**-3 + 2
    assert exact_value(sp.Piecewise((sp.exp(y), sp.sqrt(y) < 2), (0, True)), POINT) == sp.exp(3)
    assert exact_value(sp.Float(0.1) * y, POINT) == 3 * Fraction(0.1)


def test_conditions_are_decided_even_at_equality():
    assert holds(sp.Eq(sp.log(2 * x), sp.log(y) + sp.log(y + 2)), POINT) is True
    assert holds(sp.sqrt(x) * sp.sqrt(y) < sp.sqrt(x * y), POINT) is False
    assert holds(sp.exp(x) + sp.exp(-100 * x) > sp.exp(x), POINT) is True
    assert holds(sp.Or(1 / (y - 3) > 0, x > y), POINT) is True
    with mpmath.workdps(300):
        close = Fraction(int(mpmath.pi * 10**250), 10**250)
    assert holds(x < sp.pi, {x: close}) is True


def test_what_cannot_be_enclosed_is_refused():
    with pytest.raises(InputError, match="no value is given for y"):
        enclose(x + y, {x: 1}, 64)
    with pytest.raises(InputError, match="cannot bound the tail"):
        enclose(sp.Sum(x ** (k**2), (k, 0, sp.oo)), POINT, 64)
    with pytest.raises(InputError, match="does not shrink"):
        enclose(sp.Sum(x**k, (k, 0, sp.oo)), POINT, 64)
    with pytest.raises(LimitError, match="terms"):
        enclose(sp.Sum(x**k, (k, 0, y**100)), POINT, 64)
