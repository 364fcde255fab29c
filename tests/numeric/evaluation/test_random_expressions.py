"""Seeded random expressions against interval arithmetic."""

import numpy as np
import pytest
import sympy as sp

from numeric import lambdify
from tests.numeric.evaluation.reference import check_against_reference, counts, loads

x, y = sp.symbols("x y")
r = sp.Symbol("r", positive=True)
n, m, k = sp.symbols("n m k", integer=True)
SIZE = 24


def pick(random, options):
    return options[random.integers(len(options))]


def expression(random, depth, leaves=(x, y, r, n)):
    if depth == 0:
        number = sp.Rational(int(random.integers(1, 7)), int(pick(random, [1, 1, 2, 3, 10])))
        return pick(random, [*leaves, *leaves, number, sp.S.One])

    def part(leaves=leaves):
        return expression(random, depth - 1 - int(depth > 1 and random.random() < 0.3), leaves)

    def nearly_cancelling():
        term = part()
        return term.xreplace({x: y, r: r + sp.Rational(1, 10**9)}) - term

    builders = [
        *[lambda: part() + part(), lambda: part() - part()] * 2,
        *[lambda: part() * part(), lambda: part() / part()] * 2,
        nearly_cancelling,
        lambda: part() ** pick(random, [2, 3, -2, 20, n, -n, sp.Rational(1, 3), y]),
        lambda: sp.sqrt(part()),
        lambda: sp.exp(part()) - int(random.integers(2)),
        lambda: sp.log(part() + int(random.integers(2))),
        lambda: sp.floor(part()),
        lambda: sp.Abs(part()),
        lambda: pick(random, [sp.Min, sp.Max])(part(), part(), evaluate=False),
        lambda: sp.Piecewise(
            (part(), pick(random, [sp.Lt, sp.Ge, sp.Eq])(part(), y)), (part(), True)
        ),
        lambda: (
            part() * pick(random, [sp.factorial(n), 1 / sp.factorial(n), sp.binomial(n + 9, n)])
        ),
        lambda: pick(random, [sp.Sum, sp.Product])(part((x, r, k)), (k, 1, sp.Min(n, 12))),
    ]
    return pick(random, builders)()


def valid_expression(random):
    while True:
        try:
            expr = expression(random, int(random.integers(2, 4)))
        except (TypeError, ValueError):  # SymPy refuses to compare what is not real.
            continue
        if expr.free_symbols and not expr.has(sp.nan, sp.zoo, sp.I, sp.re, sp.im, sp.arg):
            return expr


def check_expression(seed):
    random = np.random.default_rng(seed)
    expr = valid_expression(random)
    scale = 10 ** random.uniform(-1, 1, SIZE) ** random.choice([1, 1, 3], SIZE)
    first = random.choice([-1, 1, 1], SIZE) * scale ** random.choice([0, 1, 1, 12, 150], SIZE)
    second = np.where(random.random(SIZE) < 0.5, first * loads(random, SIZE), scale)
    columns = {x: first, y: second, r: loads(random, SIZE), n: counts(random, SIZE, 2.6) - 1}
    return check_against_reference(lambdify(list(columns), expr), expr, columns)


def sum_of_powers(random):
    """Geometric sums, their derivatives and their quotients, which are all 0/0 at 1."""
    z = sp.Dummy("z")

    def geometric():
        closed = (1 - z ** pick(random, [n, n + 1, m, n + m, 2 * n + 1])) / (1 - z)
        base = pick(random, [r, r, r, 1 / r, x, r / x, r**2, 1 / (1 + x)])
        return closed.diff(z, int(random.integers(3))).xreplace({z: base})

    def weight():
        return pick(random, [1, 2, n, m + 1, r, y, r**m, 1 / n])

    combine = pick(random, [sp.Add, sp.Mul, lambda a, b: a / (b + 1), lambda a, b: a - b])
    return combine(weight() * geometric(), weight() * geometric())


def check_sum_of_powers(seed):
    random = np.random.default_rng(seed)
    expr = sum_of_powers(random)
    columns = {symbol: loads(random, SIZE) for symbol in (r, x, y)}
    columns |= {symbol: counts(random, SIZE) for symbol in (n, m)}
    return check_against_reference(lambdify(list(columns), expr), expr, columns)


@pytest.mark.parametrize("first_seed", range(0, 120, 20))
def test_random_expressions(first_seed):
    assert sum(check_expression(seed) for seed in range(first_seed, first_seed + 20)) > 10 * SIZE


@pytest.mark.parametrize("first_seed", range(0, 18, 6))
def test_random_sums_of_powers(first_seed):
    assert sum(check_sum_of_powers(seed) for seed in range(first_seed, first_seed + 6)) > 2 * SIZE
