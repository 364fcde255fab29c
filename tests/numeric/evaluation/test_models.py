"""The derived measures, against interval arithmetic and a state-by-state solve."""

from fractions import Fraction
from functools import cache

import mpmath
import numpy as np
import pytest
import sympy as sp

from derivations import catalogue, inventory
from numeric import lambdify
from symbolic.chain import solve
from symbolic.intervals import holds
from tests.numeric.evaluation.reference import check_against_reference, counts, loads
from tests.oracles.chain import ExactChain

COSTS = {"K": 1000, "c": 10, "h": 5, "ell": 50}
TIGHT = ("AC", "W_k", "W_B", "W_I")
SIZE = 60


@cache
def function(model, measure):
    declaration = catalogue.declaration(model)
    formula = solve(declaration).formula(measure)
    symbols = [*declaration.parameters.values(), declaration.level]
    optional = set(symbols) - formula.expr.free_symbols
    assume = [*declaration.assume, formula.domain]
    return lambdify(symbols, formula.expr, assume=assume, optional=optional, name=measure)


def measures(*models):
    return [(model, name) for model in models for name in catalogue.declaration(model).measures]


def hard_points(f, longest):
    """Valid points with extreme loads, loads at the edge of stability, and costs of zero."""
    random = np.random.default_rng(7)
    size = 4 * SIZE
    columns = {
        symbol.name: counts(random, size, longest)
        if symbol.is_integer
        else random.uniform(0.1, 10, size) * (symbol.is_positive or random.random(size) < 0.6)
        for symbol in f.args
    }
    servers = columns["c"] if any(s.name == "c" and s.is_integer for s in f.args) else 1
    for rate in {"lambda", "Lambda", "lambda_B"} & columns.keys():
        columns[rate] = columns["mu"] * servers * loads(random, size)
    columns.get("lambda_B", np.empty(size))[::7] = 0
    columns["k"] -= 1
    used = [symbol for symbol in f.args if symbol not in f.signature.optional]
    conditions = sp.And(*f.signature.conditions_on(used))
    valid = [i for i in range(size) if holds(conditions, {s: columns[s.name][i] for s in used})]
    return {symbol: columns[symbol.name][valid[:SIZE]] for symbol in used}


@pytest.mark.parametrize(("model", "measure"), measures("observable", "unobservable"))
def test_every_measure_of_the_two_queues(model, measure):
    f = function(model, measure)
    columns = hard_points(f, 6)
    tolerance = 1e-13 if measure in TIGHT else 1e-12
    assert check_against_reference(f, f.expr, columns, tolerance) > SIZE // 2
    f(**{symbol.name: column for symbol, column in columns.items()})
    assert f.paths["intervals"] == 0


@pytest.mark.parametrize(("model", "measure"), measures("mm1k", "mmc", "mmck", "finite-source"))
def test_the_catalogue(model, measure):
    f = function(model, measure)
    columns = {symbol: column[:12] for symbol, column in hard_points(f, 2.3).items()}
    assert check_against_reference(f, f.expr, columns) > 6


@pytest.mark.parametrize("mu", [1.0, 10.0, 10 + 2e-15, 10 - 2e-15, 10.000000001, 1e9])
@pytest.mark.parametrize(("threshold", "nbar"), [(1, 1), (1, 6), (4, 4), (3, 9)])
def test_against_a_state_by_state_solve(mu, threshold, nbar):
    values = {"Lambda": 10, "mu": Fraction(mu), "N": threshold, "nbar": nbar, **COSTS}
    chain = ExactChain(catalogue.declaration("observable"), values)
    for measure in ("AC", "P_nbar", "WC"):
        f, expected = function("observable", measure), chain.measure(measure)
        assert f.exact(**values) == expected
        assert f(**values) == pytest.approx(float(expected), rel=1e-13, abs=0)


def test_a_chain_with_two_roots():
    f = function("breakdowns-finite", "L")
    values = {"lambda": 2, "mu": 3, "xi": 1, "eta": Fraction(9, 4), "K": 12}
    expected = ExactChain(catalogue.declaration("breakdowns-finite"), values).measure("L")
    assert f.exact(**values) == expected
    assert f(**{**values, "K": [12]})[0] == pytest.approx(float(expected), rel=1e-12)


@pytest.mark.parametrize(("level", "mean"), [(3, 2.5), (40, 3.0), (5, 90.0), (3000, 2990.0)])
def test_poisson_functions_in_both_tails(level, mean):
    expr = inventory.derivation().formulas["delta_tilde"].expr
    f = lambdify(sorted(expr.free_symbols, key=str), expr)
    with mpmath.workdps(40):
        masses = (
            (n, mpmath.exp(n * mpmath.log(mean) - mean - mpmath.loggamma(n + 1)))
            for n in range(level, level + 700)
        )
        excess = float(mpmath.fsum((n - level) * mass for n, mass in masses))
    assert f(I=[level], L=2, lambda_=mean / 2)[0] == pytest.approx(excess, rel=1e-12, abs=0)


def test_heavy_traffic_with_integer_arrays():
    cost = function("observable", "AC")
    integers = {"Lambda": 10, "mu": 1, "N": 3, "nbar": 400, **COSTS}
    arrays = {name: np.array([value]) for name, value in integers.items()}
    assert round(cost(**integers), 3) == round(cost(**arrays)[0], 3) == 2459.444


def test_erlang_c_with_hundreds_of_servers_stays_in_float64():
    servers, load = np.array([500, 900, 2000]), np.array([480.0, 899.5, 1900.0])
    wait = function("mmc", "P_wait")
    found = wait(lambda_=load, mu=1, c=servers)
    assert wait.paths["intervals"] == 0
    for count, offered, value in zip(servers.tolist(), map(Fraction, load), found, strict=True):
        blocked = Fraction(1)
        for n in range(1, count + 1):
            blocked = offered * blocked / (n + offered * blocked)
        expected = count * blocked / (count - offered * (1 - blocked))
        assert value == pytest.approx(float(expected), rel=1e-12)


@pytest.mark.parametrize("measure", ["AC", "W_k"])
def test_the_band_where_series_hand_over_needs_no_slower_path(measure):
    f, random = function("observable", measure), np.random.default_rng(1)
    threshold, gap = counts(random, 20_000, 3), counts(random, 20_000, 3) - 1
    step = random.uniform(-3, 3, threshold.size) / random.choice([threshold, gap + 1])
    values = {"Lambda": np.exp(step), "mu": 1.0, "N": threshold, "nbar": threshold + gap, **COSTS}
    values = {symbol: values.get(symbol.name, threshold // 2) for symbol in f.args}
    program = f._evaluator((len(values), ())).plan.first
    with np.errstate(all="ignore"):
        first = program.on_arrays(*(np.float64(column) for column in values.values()))
    assert np.isnan(first).mean() < 0.001
