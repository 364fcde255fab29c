"""Several threads use one model, and none depends on a precision that another may set."""

import re
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import flint
import mpmath
import pytest
import sympy as sp

import qlemma
from symbolic.algebra.roots import PolynomialRoot
from symbolic.poisson import PoissonCDF
from symbolic.runtime.precision import working_precision

ROOT = Path(qlemma.__file__).parents[1]
THREADS = 4


def at_once(job):
    start = threading.Barrier(THREADS)

    def run(number):
        start.wait()
        return job(number)

    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(run, range(THREADS)))


@pytest.mark.parametrize("time_limit", [None, 60])
def test_four_threads_check_one_model(time_limit):
    model = qlemma.load("mm1k")
    for verdicts in at_once(lambda _: model.check(time_limit=time_limit)):
        assert {verdict.status for verdict in verdicts.values()} == {"proved"}


@pytest.mark.parametrize("time_limit", [None, 60])
def test_four_threads_derive_and_evaluate_one_model(time_limit, tmp_path):
    # A title of its own keeps any earlier solution from being reused.
    text = (ROOT / "derivations/models/mm1k.toml").read_text(encoding="utf-8")
    path = tmp_path / "queue.toml"
    path.write_text(text.replace('title = "', f'title = "{time_limit} ', 1), encoding="utf-8")
    model = qlemma.load(path)
    weights = [Fraction(2, 3) ** level for level in range(8)]
    mean = sum(level * weight for level, weight in enumerate(weights)) / sum(weights)

    def error(number):
        function, digits = model.derive(time_limit=time_limit).function("L"), 20 + 100 * number
        values = {function.mp(lambda_=2, mu=3, K=7, digits=digits) for _ in range(20)}
        exact = [value.man * Fraction(2) ** value.exp for value in values]
        return max(abs(value / mean - 1) for value in exact) * 10**digits

    assert max(at_once(error)) < 1


def test_a_special_function_waits_for_the_precision():
    with ThreadPoolExecutor(1) as pool:
        with working_precision(10):
            value = pool.submit(PoissonCDF(3, sp.pi, evaluate=False).evalf, 40)
            with pytest.raises(TimeoutError):
                value.result(0.3)
        terms = sum(sp.pi**n / sp.factorial(n) for n in range(4))
        assert abs(value.result() - (terms * sp.exp(-sp.pi)).evalf(50)) < 1e-38


def test_results_do_not_depend_on_a_precision_that_was_set_elsewhere():
    x = sp.Symbol("x")
    with working_precision(2), mpmath.workprec(2):
        # The roots of this are 1000/1001 and 1001/1000.
        lower = (sp.S.One, -sp.Rational(1000, 1001) - sp.Rational(1001, 1000))
        roots = [PolynomialRoot(place, *lower) for place in (0, 1)]
        assert flint.ctx.prec == mpmath.mp.prec == 2
    assert roots == [sp.Rational(1000, 1001), sp.Rational(1001, 1000)]
    with working_precision(2):
        assert qlemma.prove(x > 2.718, [x > sp.E], time_limit=None).status == "proved"


def test_only_one_module_sets_a_global_precision():
    setters = re.compile(r"\b(work|extra)(prec|dps)\b|\.(prec|dps)\b(, \S+)? *[-+*]?=[^=]")
    found = [
        path.relative_to(ROOT).as_posix()
        for package in ("qlemma", "derivations", "numeric", "symbolic")
        for path in (ROOT / package).rglob("*.py")
        if setters.search(path.read_text(encoding="utf-8"))
    ]
    assert found == ["symbolic/runtime/precision.py"]
