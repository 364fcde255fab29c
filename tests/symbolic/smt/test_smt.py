"""z3's answers, against enumeration, in any order and from any thread."""

import itertools
import random
from concurrent.futures import ThreadPoolExecutor
from math import inf

import pytest
import sympy as sp

from symbolic.smt.library import SolverError
from symbolic.smt.questions import (
    has_integer_solution,
    maximum,
    nearest_point,
    some_value,
    status_over_reals,
)
from symbolic.smt.solver import solve

EFFORT = 30_000
m, n = sp.symbols("m n", integer=True)
x, y = sp.symbols("x y", real=True)
a = sp.Symbol("a", positive=True)
uncached = solve.__wrapped__


def random_script(rng):
    """The same names stand for integers in one script and for reals in the next."""
    lines = [f"(declare-const {v} {rng.choice(['Int', 'Real'])})" for v in "uvw"]
    for _ in range(5):
        terms = " ".join(f"(* (- {rng.randrange(7)} 3) {v})" for v in "uvw")
        lines.append(f"(assert ({rng.choice(['<', '>=', '='])} (+ {terms}) {rng.randrange(4)}))")
    return "".join(lines)


def test_answers_and_models_depend_on_neither_order_nor_thread():
    rng = random.Random(0)
    scripts = [random_script(rng) for _ in range(60)]
    fresh = {script: uncached(script, "smt", EFFORT, model=True) for script in scripts}
    assert {outcome.status for outcome in fresh.values()} == {"sat", "unsat"}

    def ask(seed):
        for script in random.Random(seed).sample(scripts, len(scripts)):
            assert uncached(script, "smt", EFFORT, linear=True).status == fresh[script].status
            assert uncached(script, "smt", EFFORT, linear=True, model=True) == fresh[script]

    with ThreadPoolExecutor(3) as pool:
        others = pool.map(ask, range(3))
        ask(3)
        list(others)


def test_a_malformed_script_is_refused_and_leaves_nothing_behind():
    with pytest.raises(SolverError, match="unknown constant"):
        solve("(declare-const u Real) (assert false) (assert (> v 0))", "smt", EFFORT, linear=True)
    assert solve("(declare-const u Int) (assert (> u 0))", "smt", EFFORT, linear=True)[0] == "sat"


def test_a_model_is_exact():
    script = "(declare-const u Real) (assert (= (* u u) 2)) (assert (< u 0))"
    assert solve(script, "qfnra-nlsat", EFFORT, model=True).values == {"u": -sp.sqrt(2)}


@pytest.mark.parametrize("seed", range(25))
def test_integer_questions_agree_with_enumeration(seed):
    rng = random.Random(seed)

    def form():
        return rng.choice([-3, -1, 1, 2]) * m + rng.randint(-3, 3) * n + rng.randint(-6, 6)

    conditions = [m >= -4, m <= 4, n >= -4, n <= 4, form() > 0, form() <= 0]
    conditions.append(~(sp.Ne(form(), 0) & (form() < 0)))
    grid = ({m: i, n: j} for i, j in itertools.product(map(sp.Integer, range(-4, 5)), repeat=2))
    points = [point for point in grid if all(c.xreplace(point) for c in conditions)]
    nearest = min(points, key=lambda p: [(abs(v), bool(v < 0)) for v in p.values()], default=None)
    assert has_integer_solution(conditions) == bool(points)
    assert nearest_point([m, n], conditions) == nearest
    if points:
        goal = form()
        assert maximum(goal, conditions) == max(goal.xreplace(point) for point in points)


def test_a_form_without_a_bound():
    assert (maximum(m - n, [m >= n]), maximum(n - m, [m > n])) == (inf, -1)


@pytest.mark.parametrize(
    ("conditions", "status"),
    [
        ([a + x**2 <= y**2 - y * sp.Max(y, 0), y > 0], "unsat"),
        ([x / y > 1, y < 0, x > y], "unsat"),
        ([x / y > 1, x < y], "sat"),
        ([sp.Min(x, y, 1) > sp.Max(x, -2)], "unsat"),
        ([m > n, m < n + 1], "unsat"),
        ([x > 10**5000, x < 10**5000 + sp.Rational(1, 3)], "sat"),
        ([sp.log(a) > 1, sp.log(a) < 0], "unsat"),
    ],
)
def test_questions_over_the_reals(conditions, status):
    assert status_over_reals(conditions, [a]) == status


def test_some_value():
    assert abs(some_value(a, [sp.Eq(a**2, 2)], [a]) ** 2 - 2) < 1e-25
    assert some_value(a, [a + x < 0, x > 0], [a]) is None
