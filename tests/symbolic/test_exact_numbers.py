from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

import qlemma
from symbolic.errors import InputError
from symbolic.expressions.exact_numbers import read_number, read_rational

with mpmath.workdps(50):
    LONG_TENTH = mpmath.mpf("0.1")
TENTHS = [
    *("0.1", " 1e-1", ".1", "2/20", 0.1, Fraction(1, 10), Decimal("0.1"), sp.Rational(1, 10)),
    *(np.float64(0.1), np.float32(0.1), np.float16(0.1), np.array(0.1), np.array("0.1")),
    *(sp.Float(0.1), sp.Float("0.1", 3), sp.Float("0.1", 40), mpmath.mpf(0.1), LONG_TENTH),
]


@pytest.mark.parametrize("value", TENTHS, ids=repr)
def test_every_way_to_write_a_tenth(value):
    assert read_number(value, "x") == Fraction(1, 10)


@pytest.mark.parametrize("value", [0.1, np.float64(0.1), sp.Float(0.1), mpmath.mpf(0.1)])
def test_the_binary_value_is_an_option(value):
    assert read_number(value, "x", binary=True) == Fraction(3602879701896397, 2**55)


def test_no_digit_is_lost():
    assert read_rational(0.1 + 0.2) == sp.Rational("0.30000000000000004")
    assert read_rational(sp.Float("1." + "0" * 30 + "1")) == 1 + sp.Rational(1, 10**31)
    assert read_rational(sp.Float("-1e-400", 15)) == -sp.Rational(1, 10**400)
    assert read_rational(sp.Float("1e400", 15)) == 10**400
    assert read_rational(np.int64(2**62 + 1)) == 2**62 + 1
    assert read_rational(sp.Float(0)) == read_rational(-0.0) == 0


def test_a_function_takes_a_float_as_the_binary_number_that_it_is():
    x = sp.Symbol("x")
    gap = qlemma.lambdify([x], 10 * x - 1)
    assert gap(0.1) == float(gap.exact(0.1)) == gap(np.array([0.1]))[0] == 2.0**-54
    assert gap("0.1") == 0


@pytest.mark.parametrize(
    "value",
    [
        *("", "nan", "1/0", "1_0", "0x10", "1/2/3", "1e99999999", "9" * 5000),
        *(True, np.True_, None, 1j, float("inf"), np.float32("nan"), sp.oo, mpmath.nan, sp.pi),
    ],
    ids=lambda value: repr(value)[:12],
)
def test_what_is_not_a_usable_number(value):
    with pytest.raises(InputError, match=r"^row 3: "):
        read_number(value, "row 3")
