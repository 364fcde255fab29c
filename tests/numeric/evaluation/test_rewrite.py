"""The stable rewrite applies by itself, and then serves the hard points in float64."""

import mpmath
import numpy as np
import pytest
import sympy as sp

from numeric import lambdify
from tests.numeric.evaluation.reference import check_against_reference, counts, loads

a, b, c, k, n, m = sp.symbols("a b c k n m")
SIZE = 60


def geometric(ratio, count):
    return (1 - ratio**count) / (1 - ratio)


def mean(ratio, count):
    return ratio / (1 - ratio) - count * ratio**count / (1 - ratio**count)


FORMULAS = {
    "variance": a / (1 - a) ** 2 - (n + 1) ** 2 * a ** (n + 1) / (1 - a ** (n + 1)) ** 2,
    "difference of means": mean(a / b, n + 2) - mean(a / b, n + 1),
    "under a root": sp.sqrt(mean(a, n + 1)),
    "two ratios": geometric(a, n) / geometric(b / c, m),
    "two bases": (a**n - b**n) / (a - b),
    "three nodes": (geometric(a, n + 1) - geometric(b, n + 1)) / (a - b),
    "servers times rate": mean(a / (3 * b), n + 1),
    "a sum as base": (1 - (1 + a) ** -n) / a,
    "a constant base": (a**n - sp.Rational(1, 2) ** n) / (2 * a - 1),
    "ruin": (1 - (b / a) ** n) / (1 - (b / a) ** (n + m)),
    "a count in a denominator": geometric(a, n + 1) / n + geometric(a, n) * a**m / (m + n),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_the_rewrite_serves_the_hard_points(name):
    expr, random = FORMULAS[name], np.random.default_rng(3)
    columns = {b: loads(random, SIZE), c: 1.0, n: counts(random, SIZE), m: counts(random, SIZE)}
    columns[a] = loads(random, SIZE) * np.where(random.random(SIZE) < 0.5, columns[b], 1)
    f = lambdify(list(columns), expr)
    assert check_against_reference(f, expr, columns) > SIZE // 2
    f(*columns.values())
    assert f.paths["rewrite"] >= 0.95 * SIZE


@pytest.mark.parametrize("expr", [mean(a, n + 1), geometric(a, n) / geometric(a, m)], ids=str)
def test_points_outside_the_rewrite_are_still_right(expr):
    columns = {a: [-0.5, -3, 0.0, 0.9, 1e-200, 1e200], n: [4, 7, 3, -6, 2, 2], m: 3}
    assert check_against_reference(lambdify([a, n, m], expr), expr, columns) == 6


@pytest.mark.parametrize(
    "term",
    [
        a**k / sp.factorial(k),
        a**k / sp.factorial(n - k),
        sp.binomial(n, k) * a**k * (k + m),
        a**k / (k - m),
    ],
    ids=str,
)
def test_sums_by_their_ratios(term):
    expr = sp.Sum(term, (k, 0, n))
    columns = {
        a: [0.3, 7, 250, 1e-9, 0, -2, 1.5, 2],
        n: [0, 9, 300, 40, 5, 6, 1, -1],
        m: [2.5, -0.5] * 4,
    }
    assert check_against_reference(lambdify([a, n, m], expr), expr, columns) == 8


def test_the_source_runs_no_name_of_the_user():
    strange = sp.Symbol("x')\nraise SystemExit #")
    f = lambdify([strange, n], geometric(strange, n))
    code = [line for line in f.source.splitlines() if not line.startswith("#")]
    assert "SystemExit" not in "".join(code)
    assert "expm1(" in "".join(code)
    assert f(2, 10) == pytest.approx(1023, rel=1e-14)


def test_an_expression_too_large_to_expand_is_evaluated_as_written():
    symbols = sp.symbols("s:12")
    expr = (sum(symbols) - a**n) ** 15 / (1 - a)
    columns = {**dict.fromkeys(symbols, 0.3), a: [0.5, 1 + 1e-12], n: 5}
    assert check_against_reference(lambdify(list(columns), expr), expr, columns) == 2


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_the_compiled_functions_are_within_two_units_in_the_last_place(name):
    numba = pytest.importorskip("numba")
    from numeric.kernels import numba_loops

    inner, random = getattr(numba_loops, name), np.random.default_rng(0)
    compiled = numba.njit(lambda value: inner(value))
    sizes = np.concatenate([10 ** random.uniform(-20, 2.8, 500), random.uniform(0.2, 1.5, 1500)])
    values = np.concatenate([sizes, -sizes])
    values = values[values > {"log": 0, "log1p": -1}.get(name, -700)]
    with mpmath.workdps(40):
        errors = [abs(compiled(v) / getattr(mpmath, name)(mpmath.mpf(v)) - 1) for v in values]
    assert max(errors) < 4 * 2.0**-53


@pytest.mark.parametrize("name", ["servers times rate", "variance"])
def test_numba_runs_the_same_code_to_the_same_accuracy(name):
    pytest.importorskip("numba")
    expr, random, size = FORMULAS[name], np.random.default_rng(4), 150_000
    columns = {a: 3 * loads(random, size), b: 1.0, n: counts(random, size)}
    columns[a][[5, 70_000]] = -0.5, np.nan
    compiled, plain = (lambdify([a, b, n], expr, backend=each) for each in ("numba", "numpy"))
    np.testing.assert_allclose(compiled(*columns.values()), plain(*columns.values()), rtol=1e-12)
    assert (compiled.last_backend, plain.last_backend) == ("numba", "numpy")
    assert compiled.source == plain.source
    few = {**columns, a: columns[a][:SIZE], n: columns[n][:SIZE]}
    assert check_against_reference(compiled, expr, few) > SIZE // 2


def test_numba_is_used_by_default_only_once_it_repays(monkeypatch):
    pytest.importorskip("numba")
    monkeypatch.setattr("numeric.backends.POINTS_THAT_REPAY_COMPILING", 150_000)
    f = lambdify(a, a / (a + 17))
    used = []
    for size in (100_000, 100_000, 10):
        assert f(np.full(size, 17.0))[-1] == 0.5
        used.append(f.last_backend)
    assert used == ["numpy", "numba", "numpy"]
