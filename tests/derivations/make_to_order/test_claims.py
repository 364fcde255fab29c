"""The ledger of chapters 6 to 9."""

import pytest
import sympy as sp
from derivations.ledger import entries
from derivations.make_to_order.claims import ENTRIES, printed
from derivations.make_to_order.claims.costs import SMOOTH

from derivations import catalogue
from symbolic.claims.textbook import RENEWAL_REWARD, TRUSTED
from tests.derivations.ledger_checks import check_as_recorded, check_mutants
from tests.oracles.chain import ExactChain

BY_ID = {entry.id: entry for entry in ENTRIES}
EQUATIONS = [f"eq-{c}.{n}" for c, last in ((6, 1), (7, 14), (8, 20)) for n in range(1, last + 1)]
RESULTS = [
    *("lemma-5", "lemma-6", "lemma-7.i", "lemma-7.ii", "lemma-8", "remark-5"),
    *("theorem-9.i", "theorem-9.ii", "theorem-10.i", "theorem-10.ii"),
    *("theorem-11.i", "theorem-11.ii", "theorem-11.iii", "theorem-12.i", "theorem-12.ii"),
    *("case-1", "case-2", "case-3.ii"),
]


@pytest.mark.parametrize("id", BY_ID)
def test_verdict_is_the_recorded_one(id):
    check_as_recorded(BY_ID[id])


@pytest.mark.parametrize("id", [entry.id for entry in ENTRIES if entry.status == "proved"])
def test_an_altered_claim_is_not_proved(id):
    check_mutants(BY_ID[id])


def test_every_numbered_result_is_in_the_ledger():
    assert {BY_ID[id].status for id in (*EQUATIONS, *RESULTS)} == {"proved"}
    wrong = ("theorem-10.iii", "case-3.i", "case-3.iii", "table-9.1", "table-9.2")
    assert {BY_ID[id].status for id in wrong} == {"refuted"}
    lemmas = entries(["lemma-5", "lemma-6", "lemma-7", "lemma-8"])
    assert {entry.status for entry in lemmas} == {"proved"}


def test_every_refuted_claim_has_a_repair():
    for entry in ENTRIES:
        assert (entry.status == "refuted") == (f"{entry.id}.corrected" in BY_ID)


def test_the_printed_wait_has_no_value_at_equal_rates_but_the_cost_always_has():
    assert [str(place) for place in BY_ID["eq-8.1"].check().undefined_at] == ["Eq(Lambda, mu)"]
    assert BY_ID["lemma-8"].check().undefined_at == ()


def test_the_two_routes_to_the_cost_name_what_they_trust():
    for id in ("eq-7.6", "eq-7.7", "eq-8.10", "eq-8.11"):
        assert RENEWAL_REWARD in BY_ID[id].check().rests_on
        assert set(BY_ID[id].check().rests_on) <= set(TRUSTED)


def test_only_the_second_part_of_theorem_11_needs_serving_to_be_worthwhile():
    worthwhile = sp.Gt(SMOOTH.value("ell"), SMOOTH.value("c / mu"))
    for id, status in (("theorem-11.i", "proved"), ("theorem-11.ii", "refuted")):
        assert worthwhile in BY_ID[id].hypotheses
        assert BY_ID[id].check(without=worthwhile).status == status


def test_the_printed_formulas_agree_with_a_solve_state_by_state():
    values = {"Lambda": 3, "mu": 2, "N": 4, "nbar": 9, "K": 70, "c": 3, "h": 2, "ell": 11}
    declaration = catalogue.declaration("observable")
    chain = ExactChain(declaration, values)
    assert printed("eq-8.10").xreplace(chain.point) == chain.measure("AC")
    wait = printed("eq-8.1").xreplace({**chain.point, declaration.level: 2})
    assert wait == chain.measure("W_k", 2)
