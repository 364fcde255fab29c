"""A sum inside a sum, taken in the other order, against adding up the terms."""

from itertools import product

import pytest
import sympy as sp

from symbolic.algebra import Field
from symbolic.algebra.sums import DivergentSumError, summation
from symbolic.intervals import exact_value

i, k = sp.symbols("i k", integer=True)
n = sp.Symbol("n", integer=True, nonnegative=True)


@pytest.mark.parametrize("weight", [sp.S.One, k, sp.Rational(1, 3) ** k])
@pytest.mark.parametrize("term", [i * k, 2**i, 1 / (i + 3)])
def test_the_exchanged_sum_has_the_same_value(weight, term):
    ranges = [(0, k), (1, k), (2, k), (-1, k + 1), (k, n), (k + 1, n), (k - 1, n + 1), (k, k + 1)]
    for (first, last), length in product(ranges, (0, 1, 4)):
        field = Field()
        inner = sp.Sum(term, (i, first, last))
        total = summation(field, field.from_sympy(weight * inner), k, sp.S.Zero, n)
        wanted = sum(
            (weight * term).subs({k: level, i: position})
            for level in range(length + 1)
            for position in range(
                *(sp.S(end).subs({k: level, n: length}) for end in (first, last + 1))
            )
        )
        assert exact_value(field.to_sympy(total), {n: sp.S(length)}) == wanted, (first, last)


def test_a_series_is_exchanged_only_if_it_converges():
    field, half = Field(), sp.Rational(1, 2)

    def series(term):
        kernel = field.from_sympy(half**k * sp.Sum(term, (i, 0, k)))
        return field.to_sympy(summation(field, kernel, k, sp.S.Zero, sp.oo))

    assert series(1 / sp.factorial(i)) == 2 * sp.exp(half)
    with pytest.raises(DivergentSumError):
        series(3**i)
