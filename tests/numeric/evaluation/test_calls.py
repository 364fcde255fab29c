"""How values go in and come out: names, checks, shapes, containers and pickles."""

import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp

from numeric import lambdify
from symbolic.errors import InputError, LimitError

x, y = sp.symbols("x y")
rate, mu = sp.symbols("lambda mu", positive=True)
n, top, k = sp.symbols("n top k", integer=True)
ratio = lambdify([x, y], (x**y - 1) / (x - 1))
wait = lambdify(
    [rate, mu, n, top], n / (mu - rate), assume=[rate < mu, n <= top], optional=[top], name="W"
)


def test_values_by_position_and_by_name():
    assert wait(1, 3, 4) == wait(1, n=4, mu=3, top=9) == wait(lambda_=1, mu=3, n=4) == 2
    assert type(wait(np.float32(1), np.int64(3), sp.Integer(4))) is float
    assert lambdify("x, y", x - 2 * y)(5, 1) == lambdify([sp.Symbol("mu")], 3 * mu)(1) == 3
    assert lambdify([sp.Function("f")(x)], sp.Function("f")(x) ** 2)(3) == 9
    assert lambdify([], sp.pi)() == np.pi


def test_parameters_may_be_called_self_or_digits():
    symbols = sp.symbols("self digits")
    f = lambdify(symbols, symbols[0] / symbols[1])
    assert f(self=1, digits=4) == f.mp(self=1, digits_=4, digits=5) == 0.25


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"Mu": 3}, "W: unknown parameter 'Mu'; did you mean mu?"),
        ({"lambda": 1}, "is given twice"),
        ({"n": 2.5}, "W: n must be an integer, not 2.5"),
        ({"lambda_": -1}, "W: lambda must be positive, not -1"),
        ({"lambda_": 3}, "W: lambda < mu must hold, but lambda = 3 and mu = 3"),
        ({"top": 3}, "must hold, but n = 4 and top = 3"),
        ({"mu": np.nan}, "W: mu: nan is not a finite number"),
        ({"mu": [3, np.inf]}, "W: mu (at index 1): inf is not a finite number"),
        ({"mu": [[3, 4], [5, 0.5]]}, "but lambda = 1 and mu = 0.5 (at index (1, 1))"),
        ({"n": np.arange(200_000) + (np.arange(200_000) > 150_000) / 2}, "(at index 150001)"),
        ({"mu": "fast"}, "W: mu: 'fast' is not a number"),
        ({"mu": None}, "W: mu: expected a number, not None"),
        ({"mu": 3j}, "W: mu: expected a number"),
        ({"mu": [3j]}, "W: mu: expected real numbers"),
        ({"mu": [3, 4], "n": [1, 2, 3]}, "do not broadcast together: mu (2,), n (3,)"),
    ],
)
def test_bad_values_are_named(values, message):
    with pytest.raises(InputError, match=re.escape(message)):
        wait(**{"lambda_": 1, "mu": 3, "n": 4, **values})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wait(1, 3), "no value is given for n"),
        (lambda: wait.exact(3, 3, 1), "must hold"),
        (lambda: wait.mp(1, 3, 1, digits=0), "digits must be a positive integer"),
        (lambda: lambdify(x, x + y), "needs y"),
        (lambda: lambdify(x, "x + 1"), "one SymPy expression"),
        (lambda: lambdify(x, sp.Function("f")(x)), "cannot evaluate f"),
        (lambda: lambdify(x, x, backend="gpu"), "unknown backend"),
        (lambda: lambdify(x, sp.Sum(k, (k, 0, x)))(2.5), "not an integer"),
    ],
)
def test_bad_calls_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_broadcasting_in_any_layout():
    bases, powers = np.linspace(0.5, 1.5, 301), np.arange(1, 400)
    whole = ratio(*(np.array(each) for each in np.broadcast_arrays(bases[:, None], powers)))
    assert np.array_equal(ratio(bases[:, None], powers), whole)
    assert np.array_equal(ratio(np.asfortranarray(np.tile(bases[:, None], 399)), powers), whole)
    assert np.array_equal(ratio(bases[::-2], 7), whole[::-2, 6])
    assert ratio(np.empty((0, 3)), 2).shape == (0, 3)
    assert ratio(np.array(1.0), np.array(4)) == pytest.approx(4)
    assert wait(1, 3, 4, top=[5, 6]).tolist() == [2, 2]
    assert lambdify(x, 3)([1, 2]).tolist() == [3, 3]


def test_the_inputs_are_left_alone():
    values = np.linspace(-1, 1, 1000)
    values.flags.writeable = False
    f = lambdify(x, sp.Piecewise((x, x > -0.9), (sp.exp(x) * sp.log(2 - x) / (3 + x**2), True)))
    assert f(values)[-1] == 1


def test_exact_values_and_digits():
    assert (
        ratio.exact("0.1", 3) == ratio.exact(Fraction(1, 10), Decimal(3)) == sp.Rational(111, 100)
    )
    assert ratio.exact(2, "1/2") == sp.sqrt(2) - 1
    before = mpmath.mp.prec, flint.ctx.prec
    value = ratio.mp(2, "1/2", digits=500)
    assert (mpmath.mp.prec, flint.ctx.prec) == before
    with mpmath.workdps(520):
        assert abs(value - (mpmath.sqrt(2) - 1)) < mpmath.mpf(10) ** -501


def test_a_pickle_holds_no_generated_code():
    wait([1, 2], 3, 4)
    data = pickle.dumps(wait)
    assert b"kernel" not in data
    copy = pickle.loads(data)
    assert copy([1, 2], 3, 4).tolist() == [2, 4]
    with pytest.raises(InputError, match="W: lambda < mu"):
        copy(4, 3, 1)


def test_threads_get_the_same_answers():
    f = lambdify(x, sp.exp(x) - 1 - x)
    chunks = np.split(10.0 ** -np.linspace(0, 100, 400), 8)
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(f, chunks)), list(map(f, chunks)))


def test_pandas_columns_keep_their_labels():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(
        {"mu": [3.0, 5.0], "n": pandas.array([4, 4], "Int64")}, index=["a", "b"]
    )
    expected = pandas.Series([2.0, 1.0], frame.index, name="W")
    pandas.testing.assert_series_equal(wait(lambda_=1, **frame), expected)
    pandas.testing.assert_series_equal(
        wait(pandas.Series({"a": 1, "b": 1}), frame.mu[::-1], 4), expected
    )
    assert np.isnan(ratio(2, pandas.Series([None, 3], dtype="Int64")).iloc[0])
    with pytest.raises(InputError, match="different labels"):
        wait(1, frame.mu, frame.n[:1])


def test_xarray_broadcasts_by_dimension_and_dask_stays_lazy():
    xarray, dask = pytest.importorskip("xarray"), pytest.importorskip("dask.array")
    bases, powers = np.linspace(0.5, 1.5, 11), np.arange(1, 7)
    expected = ratio(bases[:, None], powers)
    labelled = xarray.DataArray(bases, {"x": bases}), xarray.DataArray(powers, {"y": powers})
    assert ratio(*labelled).dims == ("x", "y")
    assert np.array_equal(ratio(*labelled), expected)
    for lazy in (
        ratio(dask.from_array(bases, chunks=4)[:, None], y=powers),
        ratio(labelled[0].chunk(3), labelled[1]).data,
    ):
        assert isinstance(lazy, dask.Array)
        assert np.array_equal(lazy.compute(), expected)


def test_masked_places_are_not_checked():
    result = wait(np.ma.masked_less([1.0, -1.0], 0), 3, 4)
    assert result.tolist() == [2, None]


@pytest.mark.parametrize(
    "call",
    [
        lambda: ratio.mp(2, 3, digits=10**9),
        lambda: ratio.exact("1.1", 10**12),
        lambda: lambdify(x, sp.factorial(x)).exact(10**12),
        lambda: lambdify(x, x**x**x**x).exact(9),
        lambda: lambdify(x, x**x**x**x).mp(9),
        lambda: lambdify(x, sp.Sum(1 / k, (k, 1, x)))(10**12),
        lambda: lambdify(x, sp.Sum(1 / k, (k, 1, x)))([5, 1e300]),
        lambda: lambdify(x, sp.Sum(1 / k, (k, 1, x))).exact(10**6),
        lambda: lambdify(x, sp.Sum(1 / (k + n), (k, 1, x), (n, 1, x)))(10**6),
        lambda: lambdify(x, sp.Sum(sp.sqrt(k), (k, 1, x))).exact(10**5),
    ],
)
def test_limits_are_refused(call):
    with pytest.raises(LimitError):
        call()


def test_long_sums_within_the_limit():
    f = lambdify([x, n], sp.Sum(x**k, (k, 0, n - 1)))
    assert f(1 - 1e-7, 10**6) == pytest.approx(ratio(1 - 1e-7, 10**6), rel=1e-12)
    nested = lambdify([x, n], sp.Sum(sp.Product(x / top, (top, 1, k)), (k, 0, n)))
    assert nested([0.0, 1.0, 600.0], 3000) == pytest.approx(np.exp([0, 1, 600]), rel=1e-12)
    assert nested.paths["intervals"] == 0
