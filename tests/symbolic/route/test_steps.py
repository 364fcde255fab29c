"""Proofs in steps: each rule takes a sound step, and refuses the unsound one beside it."""

import subprocess
import sys
from fractions import Fraction

import pytest
import sympy as sp

import qlemma
from symbolic.errors import InputError
from symbolic.prover import judge
from symbolic.prover.rules import settling
from symbolic.prover.rules.kernel import Reduction
from symbolic.prover.search.sampling import SIMPLE
from symbolic.route import checker

KINDS = dict.fromkeys("jknxy", "integer") | {"a": "positive", "g": "nonnegative", "c": "real"}
FUNCTIONS = {
    "psi(k)": "poisson_pmf(k, g)",
    "B(n)": "piecewise(1, n <= 0, a * B(n - 1) / (n + a * B(n - 1)))",
    "F(n)": "piecewise(n, n <= 1, F(n - 1) + F(n - 2))",
    "endless(n)": "endless(n - 1) + 1",
}


def check(claim, *assume, lemmas=(), **hints):
    """Each lemma is a claim and its assumptions. They have the ids L1, L2 and so on."""
    listed = [
        {"id": f"L{number}", "claim": lemma, "assume": given}
        for number, (lemma, *given) in enumerate(lemmas, 1)
    ]
    claims = [{"id": "it", "claim": claim, "assume": list(assume), **hints}]
    model = qlemma.Model(parameters=KINDS, define=FUNCTIONS, lemmas=listed, claims=claims)
    return model.check(time_limit=None)["it"]


@pytest.fixture
def rules_alone(monkeypatch):
    monkeypatch.setattr(checker, "AUDITING", False)


@pytest.mark.parametrize(
    ("claim", "assume", "hints"),
    [
        ("0 < B(n) <= 1", ["n >= 0"], {"induction": "n"}),
        ("F(n) >= 0", ["n >= 0"], {"induction": "n"}),
        ("F(10) == 55", [], {}),
        ("B(2) == a^2 / (2 + 2*a + a^2)", [], {}),
        ("sum(psi(k)^2, k, 0, x + 1) >= sum(psi(k)^2, k, 0, x)", [], {"termwise": "k"}),
        ("sum(psi(k)^2, k, 0, inf) <= sum(psi(i), i, 0, inf)", [], {"termwise": "index"}),
        (
            "sum(B(k + 1), k, 0, x) == sum(B(j), j, 1, x + 1)",
            [],
            {"termwise": "k", "shift": {"j": "1"}},
        ),
        ("sum(k * psi(k), k, 0, inf) == g", [], {}),
    ],
)
def test_a_sound_step_is_proved(claim, assume, hints):
    verdict = check(claim, *assume, **hints)
    assert verdict.status == "proved", verdict


@pytest.mark.parametrize(
    ("claim", "assume", "hints"),
    [
        # Induction with no first value, with a false first case, and across a gap.
        ("2^n <= 0", [], {"induction": "n"}),
        ("B(n) < 1", ["n >= 0"], {"induction": "n"}),
        ("n < 3", ["n >= 0", "n != 3"], {"induction": "n"}),
        ("n / (n - 2) <= 0", ["n >= 0"], {"induction": "n"}),
        ("F(n) <= 0", ["n >= 0"], {"induction": "n"}),
        ("endless(n) == endless(n) + 1", ["n >= 0"], {"induction": "n"}),
        # A lemma that is false, one outside its assumptions, and one where it has no value.
        ("psi(x) >= 1", [], {"by": ["L1(k = x)"], "lemmas": [("psi(k) >= 1",)]}),
        ("psi(x) > 0", [], {"by": ["L1"], "lemmas": [("psi(x) > 0", "x >= 0", "g > 0")]}),
        ("g > 0", [], {"by": ["L1(c = 1/g)"], "lemmas": [("c * g == 0", "g == 0")]}),
        ("c != 0", [], {"by": ["L1"], "lemmas": [("c / c == 1",)]}),
        # A lemma at a value that is not of its symbol's kind.
        ("c^2 >= c", [], {"by": ["L1(n = c)"], "lemmas": [("n^2 >= n",)]}),
        ("c > 0", [], {"by": ["L1(a = c)"], "lemmas": [("a > 0",)]}),
        # A sum must not capture what is put into it.
        (
            "sum(k, k, 1, 2) == 2 * k",
            [],
            {"by": ["L1(x = k)"], "lemmas": [("sum(x, k, 1, 2) == 2 * x",)]},
        ),
        # Shifting a divergent series.
        (
            "1 == 0",
            [],
            {"by": ["L1"], "lemmas": [("sum(1, k, 0, inf) == 1 + sum(1, k, 0, inf)",)]},
        ),
        # An empty sum, a hypothesis about an index, a product of sums, and bad shifts.
        ("sum(1, k, 0, x) > 0", [], {"termwise": "k"}),
        ("sum(k, k, 0, x) == 0", ["k == 0"], {"termwise": "k"}),
        ("sum(k, k, 0, 1) * sum(1 - k, k, 0, 1) == 0", [], {"termwise": "k"}),
        ("sum(j, j, 0, 3) == sum(k, k, 0, 1)", [], {"termwise": "k", "shift": {"j": "k"}}),
        ("sum(1, j, 0, 0) == 0", [], {"termwise": "k", "shift": {"j": "1/2"}}),
        ("sum(max(k, 0), k, -1, 1) * sum(min(k, 0), k, -1, 1) == 0", [], {}),
    ],
)
def test_an_unsound_step_is_not_proved(claim, assume, hints, rules_alone):
    assert check(claim, *assume, **hints).status != "proved"


def test_erlangs_loss_falls_with_the_number_of_servers():
    lemmas = [
        {"id": "positive", "claim": "B(n) > 0", "induction": "n"},
        {
            "id": "busy",
            "claim": "a * (1 - B(n)) <= n",
            "induction": "n",
            "by": ["positive(n = n - 1)"],
        },
    ]
    options = {"parameters": KINDS, "define": FUNCTIONS, "lemmas": lemmas, "time_limit": None}
    verdict = qlemma.prove("B(n + 1) < B(n)", "n >= 0", by=["positive", "busy"], **options)
    assert verdict.status == "proved" and verdict.undefined_at == ()
    assert "Lemma busy" in verdict.explain()
    false = qlemma.prove("B(n + 1) < B(n) / 2", "n >= 0", by=["positive", "busy"], **options)
    load, loss = Fraction(str(false.counterexample["a"])), [Fraction(1)]
    for servers in range(1, false.counterexample["n"] + 2):
        loss.append(load * loss[-1] / (servers + load * loss[-1]))
    assert loss[-1] >= loss[-2] / 2


def test_sympy_relations_can_be_lemmas_too():
    n, a = sp.Symbol("n", integer=True), sp.Symbol("a", positive=True)
    bernoulli = (1 + a) ** n >= 1 + n * a
    assert qlemma.prove((1 + a) ** n > n * a, n >= 0, by=[bernoulli], induction=n)
    assert not qlemma.prove(a > 1, by=[a > 2])


@pytest.mark.parametrize(
    ("claim", "assume", "hints", "missing"),
    [
        ("B(n + 1) < B(n)", ["n >= 0"], {"induction": "n"}, "the step of the induction on n"),
        ("B(n + 1) <= B(n)", [], {"induction": "n"}, "an assumption that bounds n"),
        ("B(n + 1) <= B(n)", [], {"by": ["L1"], "lemmas": [("B(n) > 1",)]}, "lemma L1 is refuted"),
        (
            "B(n + 1) <= B(n)",
            [],
            {"by": ["L1"], "lemmas": [("B(n + 1) <= B(n)", "n < 0")]},
            "the assumptions of L1",
        ),
    ],
)
def test_a_claim_that_is_not_proved_names_the_missing_step(claim, assume, hints, missing):
    verdict = check(claim, *assume, **hints)
    assert verdict.status == "tested" and missing in verdict.reason, verdict


@pytest.mark.parametrize("example", [{"c": -1, "n": 0}, {"c": -1}, {"c": 3, "n": "1/2"}])
def test_an_example_refutes_only_within_the_hypotheses_and_kinds(example):
    assert check("c > 0 and n^2 >= n", "c > 0", example=example).status == "proved"


def test_a_false_claim_is_refuted_at_its_example_or_else_wherever_it_fails():
    assert check("c < 5", example={"c": 9}).counterexample == {"c": 9}
    assert check("c < 5", example={"c": 1}).counterexample["c"] >= 5


def test_one_false_part_refutes_the_whole():
    parts = [{"claim": "c^2 >= 0"}, {"claim": "c^2 > 0"}]
    model = qlemma.Model(parameters=KINDS, claims=[{"id": "both", "parts": parts}])
    assert model.check()["both"].counterexample == {"c": 0}


def test_a_textbook_result_is_reported_and_proves_nothing():
    assert check("c^2 >= 0", by=["PASTA"]).rests_on == ("PASTA",)
    assert check("c^2 > 0", by=["PASTA"]).status == "refuted"
    with pytest.raises(InputError, match="is not known"):
        check("c^2 >= 0", rests_on=["my own theorem"])


def test_an_arbitrary_function_stands_for_every_function_of_its_kind():
    kinds = {"x": "real", "y": "real", "f(x)": "positive"}
    assert qlemma.prove("f(x) + f(y) > f(x)", parameters=kinds)
    assert qlemma.prove("f(x) == f(y)", "x == y", parameters=kinds)
    assert qlemma.prove("f(x) <= f(y)", "x < y", parameters=kinds).status == "refuted"


def test_the_audit_overrules_a_broken_rule(monkeypatch):
    monkeypatch.setattr(settling, "by_falsity", Reduction)
    monkeypatch.setattr(judge, "FIRST_LOOK", (((1, SIMPLE),), 1_000))
    with pytest.warns(checker.UnsoundRuleWarning):
        verdict = check("abs(n - 12345) + abs(67 * c - 1) > 0", "n == 12345")
    assert (verdict.status, verdict.method) == ("refuted", "audit")


def test_a_program_with_arbitrary_functions_ends_without_a_word():
    code = (
        "import qlemma; kinds = {'x': 'real', 'f(x)': 'positive'};"
        "assert qlemma.prove('f(x) > 0', parameters=kinds, time_limit=None)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
