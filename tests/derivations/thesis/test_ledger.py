"""Every claim of the thesis gets its recorded verdict, and no altered one is proved."""

import subprocess
import sys
from dataclasses import replace

import pytest
import sympy as sp

from derivations.thesis.ledger import ESSAYS, entries
from derivations.thesis.study import Computed
from symbolic.claims.verdict import Verdict
from symbolic.errors import InputError
from symbolic.model import declare
from symbolic.prover import judge
from symbolic.prover.search.counterexamples import Hunt
from symbolic.prover.search.sampling import SIMPLE
from symbolic.prover.search.strategy import Strategy
from symbolic.route import Checker
from tests.derivations.thesis.mutants import mutants
from tests.derivations.thesis.steps import CHECKER, true_steps

STEPS = [step for essay in ESSAYS for step in true_steps(essay)]


@pytest.mark.parametrize("entry", entries(), ids=lambda entry: entry.id)
def test_verdict_is_the_recorded_one(entry):
    verdict = entry.check(CHECKER)
    assert verdict.status == entry.status, verdict.explain()
    assert entry.says and (entry.status != "refuted" or entry.erratum is not None)


@pytest.fixture
def short_search(monkeypatch, claim):
    """Any counterexample will do, and a lemma has been proved by the test of its own claim."""
    monkeypatch.setattr(Hunt, "simplest", lambda hunt, point: point)
    monkeypatch.setattr(Strategy, "unfoldings", first_unfolding)
    monkeypatch.setattr(judge, "WIDE_LOOK", (((100, SIMPLE),), 100_000))
    for search in ("by_z3", "far_out", "following") if claim.by else ():
        monkeypatch.setattr(Hunt, search, lambda *_: None)
    checker = Checker(None)
    checker._verdicts.update((step, Verdict("proved")) for step, _ in STEPS)
    return checker


def first_unfolding(*arguments, whole=Strategy.unfoldings):
    return whole(*arguments)[:1]


@pytest.mark.parametrize(("claim", "model"), STEPS, ids=[claim.id for claim, _ in STEPS])
def test_no_mutant_of_a_step_is_proved(claim, model, short_search):
    """So no step is idle: its hypotheses can hold, and its conclusion could have failed."""
    altered = list(mutants(claim.written))
    assert altered
    for mutant in altered:
        verdict = short_search.check(replace(claim, written=mutant), model)
        assert verdict.status != "proved", f"{mutant} is {verdict}"
        assert verdict.status == "refuted" or claim.by, f"{mutant} is {verdict}"


@pytest.mark.parametrize(
    "statement",
    [
        "x^2 - 1 == (x + 1) * (x - 1)",
        "x^2 >= 0 and x^2 > -1",
        "iff(x^2 > 0, x != 0)",
        "implies(x > 1, x^2 > 1)",
        "convex(x^2, x)",
        "x >= 0 or x < 1",
        "forall(x, x^2 >= 0)",
        "exists(x, x^2 < 1)",
    ],
)
def test_every_mutant_of_a_true_claim_is_false(statement):
    model = declare({"parameters": {"x": "real"}, "claims": [{"id": "a", "claim": statement}]})
    claims = [replace(model.claims[0], written=one) for one in mutants(model.claims[0].written)]
    assert Checker(None).check(model.claims[0]).status == "proved"
    assert {Checker(None).check(claim).status for claim in claims} == {"refuted"}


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
        "from derivations.thesis.ledger import entries; entries('make-to-order');"
        "from derivations import catalogue; print(catalogue.declaration.cache_info().currsize)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "0"


def test_computed_comparisons_are_exact():
    close = sp.Gt(sp.Rational(1), 1 + sp.Rational(1, 10**90), evaluate=False)
    found = Computed("close", close, {"nu": 4}).check()
    assert found.status == "refuted" and found.counterexample == {"nu": 4}
