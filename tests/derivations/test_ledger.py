"""The ledger's machinery, on small claims of its own."""

import subprocess
import sys

import pytest
import sympy as sp
from derivations.ledger import Derived, Entry, Obligation, Theory, computed, entries
from derivations.ledger.mutants import mutants

from symbolic.claims.textbook import FIRST_STEP, PASTA, STATIONARY_LAW
from symbolic.claims.verdict import Verdict
from symbolic.errors import InputError

PLANE = Theory().where(kinds={"x": "real", "y": "real"}, names={"f(x)": "x^2 + y"})


def verdict(*steps, **options):
    return Entry("test", "A test.", *steps).check(**options)


def test_an_id_selects_itself_and_all_below():
    ids = [entry.id for entry in entries(["theorem-10.iii"])]
    assert ids[0] == "theorem-10.iii" and "theorem-10.iii.corrected" in ids
    assert not any(entry.id.startswith("theorem-10") for entry in entries(["theorem-1"]))
    assert [entry.id for entry in entries(["eq-8.2", "EQ-7.1", "eq-8.2"])] == ["eq-7.1", "eq-8.2"]


def test_ids_are_unique_and_repairs_belong_to_refuted_claims():
    by_id = {entry.id: entry for entry in entries()}
    assert len(by_id) == len(entries())
    for id, entry in by_id.items():
        if id.endswith(".corrected"):
            assert entry.status == "proved"
            assert by_id[id.removesuffix(".corrected")].status == "refuted"


def test_an_unknown_id_gets_a_suggestion():
    with pytest.raises(InputError, match="'lema-5'; did you mean lemma-5"):
        entries(["lema-5"])


def test_listing_the_claims_derives_nothing():
    code = (
        "from derivations.ledger import entries; entries('make-to-order');"
        "from derivations import catalogue; print(catalogue.declaration.cache_info().currsize)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "0"


def test_one_false_part_refutes_an_entry():
    found = verdict(PLANE.claim("f(x) >= y"), PLANE.claim("f(x) > y"))
    assert found.status == "refuted" and found.counterexample["x"] == 0


def test_substitution_reaches_functions_but_not_their_arguments():
    shifted = PLANE.where(put={"y": "x + 1", "x": "2"})
    assert shifted.value("f(5)") == 25 + PLANE.value("x + 1")


def test_a_derived_value_takes_the_theorys_symbols_and_passes_on_what_it_trusts():
    theory = PLANE.where(
        kinds={"x": "positive"}, names={"g": Derived(lambda: sp.Symbol("x") ** 3, PASTA)}
    )
    assert verdict(theory.claim("g > 0")).rests_on == (PASTA,)
    assert verdict(theory.claim("x > 0")).rests_on == ()


def test_measures_say_what_they_rest_on():
    queue = Theory.of_model("n-policy")
    assert verdict(queue.claim("P_0 > 0")).rests_on == (STATIONARY_LAW,)
    assert verdict(queue.claim("T > 0")).rests_on == (FIRST_STEP,)


@pytest.mark.parametrize("example", [{"x": -1, "y": 0}, {"x": -1}, {"x": 3, "y": 0}])
def test_an_example_refutes_only_within_the_hypotheses(example):
    assert verdict(PLANE.claim("x + y^2 > 0", "x > 0", example=example)).status == "proved"


def test_an_example_must_have_the_kinds_of_its_symbols():
    whole = Theory().where(kinds={"n": "integer"})
    assert verdict(whole.claim("n^2 >= n", example={"n": "1/2"})).status == "proved"


def test_a_false_claim_is_refuted_at_its_example_or_else_wherever_it_fails():
    assert verdict(PLANE.claim("x < 5", example={"x": 9})).counterexample == {"x": 9}
    assert verdict(PLANE.claim("x < 5", example={"x": 1})).counterexample["x"] >= 5


def test_needed_hypotheses():
    entry = Entry("test", "A test.", PLANE.claim("x^3 > 0", "x > 0", "y > 0"))
    assert [v.status for v in entry.needed_hypotheses().values()] == ["refuted", "proved"]
    assert entry.check().status == "proved"


def test_the_time_limit_covers_all_parts():
    def slow(obligation, time_limit):
        raise AssertionError("no time was left for this part")

    found = verdict(lambda: [Obligation("late", sp.true, routine=slow)], time_limit=1e-12)
    assert found.status == "unknown" and "time limit" in found.reason


def test_an_undecided_part_is_not_remembered():
    answers = iter([Verdict("unknown"), Verdict("proved")])
    obligation = Obligation("twice", sp.true, routine=lambda *_: next(answers))
    assert [obligation.check().status for _ in range(3)] == ["unknown", "proved", "proved"]


def test_computed_comparisons_are_exact():
    close = sp.Gt(sp.Rational(1), 1 + sp.Rational(1, 10**90), evaluate=False)
    found = computed("close", close, {"nu": 4}).check()
    assert found.status == "refuted" and found.counterexample == {"nu": 4}


@pytest.mark.parametrize(
    "statement",
    [
        "f(x) - y == (x + 1) * (x - 1) + 1",
        "f(x) >= y and x^2 > -1",
        "iff(f(x) > y, x != 0)",
        "implies(x > 1, x^2 > 1)",
        "convex(f(x), x)",
        "x >= 0 or x < 1",
    ],
)
def test_every_mutant_of_a_true_claim_is_false(statement):
    (obligation,) = PLANE.claim(statement)()
    assert obligation.check().status == "proved"
    assert {mutant.check().status for mutant in mutants(obligation)} == {"refuted"}
