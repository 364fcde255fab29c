"""The entry point: its input, its time limit, its second process, and what it returns."""

import json
import os
import subprocess
import sys
from functools import partial

import pytest
import sympy as sp

from symbolic.claims.textbook import PASTA
from symbolic.claims.verdict import Verdict, combine
from symbolic.errors import InputError
from symbolic.expressions.operators import Probability
from symbolic.expressions.special import Special
from symbolic.route import checker, prove
from symbolic.runtime.pool import in_parallel
from tests.symbolic.prover.symbols import FULL, lam, mu, n, rho, t, x, y


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((x + y == y + x + 1,), {}, r"write Eq\(a, b\)"),
        ((x + 1,), {}, "must be a SymPy relation"),
        (("x > 0",), {}, "x is not declared"),
        ((x > 0, [x == 1]), {}, "Python value False"),
        ((x > 0, ["x > 1"]), {}, "must be a SymPy relation"),
        ((x > 0, 3), {}, "list of SymPy relations"),
        ((x > 0, [sp.Symbol("x", positive=True) > 1]), {}, "two different symbols are named x"),
        ((sp.Eq(sp.Symbol("w", imaginary=True) ** 2, x),), {}, "not real"),
        ((Probability(n > 0, sp.true) > 0,), {}, "needs its model"),
        ((x > 0,), {"time_limit": 0}, "positive number of seconds"),
        ((x > 0,), {"time_limit": float("nan")}, "positive number of seconds"),
        ((x > 0,), {"rests_on": ["Theorem 9"]}, "is not one of"),
    ],
)
def test_bad_input(arguments, options, message):
    with pytest.raises(InputError, match=message):
        prove(*arguments, **options)


def test_symbols_without_assumptions_are_real():
    u, v = sp.Symbol("u"), sp.Dummy("v")
    assert prove(u**2 + v**2 >= 2 * u * v).status == "proved"
    assert prove(u**2 > u, u > 0).counterexample == {"u": 1}


def test_the_second_process_gives_the_same_verdict():
    for claim in (FULL < 1, sp.Rational(1, 2) > FULL, sp.Gt(1 / x + 1, 1 / x, evaluate=False)):
        assert prove(claim, [n >= 1]) == prove(claim, [n >= 1], time_limit=None)


def test_a_claim_that_cannot_be_sent_is_judged_here():
    class Local(Special):
        is_real = True

    assert prove(Local(x) ** 2 + 1 > Local(x)).status == "proved"


def never_returns(problem, audit, seconds, report):
    if problem.hypotheses:
        report(Verdict("tested", "sampling", points=7))
    # No signal or other thread can interrupt this.
    return sum(range(10**15))


def crashes(*arguments):
    os._exit(1)


def test_the_time_limit_ends_work_that_cannot_be_interrupted(monkeypatch):
    monkeypatch.setattr(checker, "_judge", never_returns)
    assert prove(x > 0, time_limit=0.2).reason == "the time limit of 0.2 s ran out"
    assert prove(x > 0, [x > 1], time_limit=2).points == 7


def test_a_crash_of_the_second_process_is_a_verdict(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(checker, "_judge", crashes)
        assert "the prover stopped" in prove(x > 0).reason
    assert prove(t + 1 / t >= 2).status == "proved"


def test_threads_do_not_mix_up_their_verdicts():
    verdicts = in_parallel([partial(prove, n < bound, [n >= 0]) for bound in range(20)])
    assert [verdict.counterexample["n"] for verdict in verdicts] == list(range(20))


def test_verdicts_do_not_depend_on_hash_order():
    script = (
        "from tests.symbolic.prover.symbols import *\n"
        "from symbolic.route import prove\n"
        "for claim in (FULL < 1, LENGTH < a * b * t + 1, erlang_b(n) < 1):\n"
        "    print(prove(claim, [n >= 1, a > b, b > t], time_limit=None).explain())"
    )
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", script], env=environment | {"PYTHONHASHSEED": seed}
        )
        for seed in ("1", "2")
    }
    assert len(outputs) == 1


def test_json_holds_text_only():
    data = json.loads(json.dumps(prove(x**2 >= x, rests_on=[PASTA]).to_json(steps=True)))
    assert data["counterexample"] == {"x": "1/2"}
    assert (data["status"], data["rests_on"], data["undefined_at"]) == ("refuted", [PASTA], [])
    assert data["steps"][0]["formulas"] == ["x == 1/2"]


def test_a_notebook_shows_names_as_text():
    page = prove(sp.Symbol("<b>", positive=True) + rho > 1)._repr_html_()
    assert "&lt;b&gt; = " in page
    assert page.count("<b>") == 1


def test_combining():
    good, bad = prove(1 / (mu - lam) > 0, [lam < mu]), prove(x > 0)
    tested = Verdict("tested", "sampling", points=9)
    assert combine({"one": good, "two": good}, rests_on=[PASTA]).rests_on == (PASTA,)
    assert combine({"one": good, "two": good}).status == "proved"
    assert combine({"one": good, "two": tested}).points == 9
    assert combine({"one": tested, "two": bad}).counterexample == {"x": 0}
    assert combine({"one": good, "two": bad}, conjunction=False).status == "unknown"
    assert combine({}).status == "unknown"
