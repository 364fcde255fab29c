from fractions import Fraction

import pytest
import sympy as sp

from numeric import lambdify
from numeric.search import search, settle
from symbolic.errors import InputError, LimitError

N, M = sp.symbols("N M", integer=True)
x = sp.Symbol("x", positive=True)


def best(expr, over, assume=(), maximize=False, **values):
    args = sorted(expr.free_symbols, key=str)
    return search(lambdify(args, expr, assume=assume), over, values, maximize=maximize)


def test_finds_the_lower_of_two_minima():
    expr = (N - 3) ** 2 * (N - 40) ** 2 - N / 1000
    assert best(expr, {"N": range(60)}).ties == ((40,),)


def test_reports_every_tie():
    found = best(x / N + N, {"N": range(1, 30)}, x=12)
    assert found.to_json() == {"N": 3, "value": 7.0, "ties": [3, 4], "left_out": 0, "notes": []}
    assert found.settled


@pytest.mark.parametrize("gap", ["7e-80", "1e-3000"])
@pytest.mark.parametrize(("sign", "expected"), [(1, 4), (-1, 3)])
def test_gaps_that_doubles_cannot_see(gap, sign, expected):
    found = best(x / N + N, {"N": range(1, 30)}, x=12 + sign * Fraction(gap))
    assert found.ties == ((expected,),)


def test_a_flat_tail_is_ranked_exactly():
    expr = 5 + (N - 300) ** 2 / x**N
    assert best(expr, {"N": range(1, 400)}, x=10).ties == ((300,),)


def test_irrational_near_ties_and_ties():
    expr = sp.sqrt(2) * (x / N + N)
    assert best(expr, {"N": range(1, 9)}, x=12 + Fraction("1e-900")).ties == ((4,),)
    assert best(expr, {"N": range(1, 9)}, x=12).ties == ((3,), (4,))


def test_settle_proves_ties_between_different_forms():
    forms = {"a": sp.log(6), "b": sp.log(2) + sp.log(3), "c": sp.Integer(1)}
    assert settle(forms, maximize=True) == (["a", "b"], True)
    assert settle(forms) == (["c"], True)


def test_a_step_is_decided_at_the_value_as_typed():
    # In doubles 0.29 * 100 is just under 29.
    expr = (sp.floor(x * N) - 29) ** 2 + N / 10**6
    assert best(expr, {"N": range(90, 110)}, x="0.29").ties == ((100,),)


def test_an_input_whose_rounding_matters():
    expr = (N - 1 / (10**16 * (x - 1))) ** 2
    assert best(expr, {"N": range(20)}, x="1.00000000000000001").ties == ((10,),)


def test_several_ranges_and_points_outside_the_assumptions():
    expr = (N - 6) ** 2 + (M - 3) ** 2
    found = best(expr, {"N": range(1, 9), "M": range(1, 9)}, assume=[M >= N])
    assert found.ties == ((4, 4), (5, 5))
    assert len(found.left_out) == 28
    assert len(found.points) == len(found.values) == 36
    assert "28 points were left out" in found.notes[0]


def test_undefined_points_are_left_out():
    found = best(1 / (N - 2), {"N": range(5)}, maximize=True)
    assert found.best == {"N": 3}
    assert list(found.left_out) == [(2,)]


def test_says_when_the_range_may_be_too_short():
    assert "largest searched" in best(1 / N, {"N": range(1, 5)}).notes[0]


@pytest.mark.parametrize(
    ("over", "values", "error", "message"),
    [
        ({"N": range(5, 2)}, {"x": 1}, InputError, "range of N is empty"),
        ({"N": range(10**30)}, {"x": 1}, LimitError, "1,000,000 points"),
        ({"N": [1.5]}, {"x": 1}, InputError, "must hold integers"),
        ({"N": range(3)}, {"x": 1, "N": 2}, InputError, "both a value and a range"),
        ({"N": range(3)}, {}, InputError, "x"),
        ({"N": range(-5, 0)}, {"x": 1}, InputError, "no point of the search is valid"),
    ],
)
def test_bad_input(over, values, error, message):
    with pytest.raises(error, match=message):
        search(lambdify([N, x], N * x, assume=[N >= 0]), over, values)
