"""The ledger of chapters 6 to 9."""

from dataclasses import replace

import pytest

from derivations import catalogue
from derivations.thesis import ledger
from derivations.thesis.printed import printed
from symbolic.claims.textbook import RENEWAL_REWARD, TRUSTED
from symbolic.model.sources import declare
from symbolic.route import Checker
from tests.oracles.chain import ExactChain

CHECKER = Checker(time_limit=None)
BY_ID = {entry.id: entry for entry in ledger.entries("make-to-order")}
EQUATIONS = [f"eq-{c}.{n}" for c, last in ((6, 1), (7, 14), (8, 20)) for n in range(1, last + 1)]
RESULTS = [
    *("lemma-5", "lemma-6", "lemma-7.i", "lemma-7.ii", "lemma-8", "remark-5"),
    *("theorem-9.i", "theorem-9.ii", "theorem-10.i", "theorem-10.ii"),
    *("theorem-11.i", "theorem-11.ii", "theorem-11.iii", "theorem-12.i", "theorem-12.ii"),
    *("case-1", "case-2", "case-3.ii"),
]


def test_every_numbered_result_is_in_the_ledger():
    assert {BY_ID[id].status for id in (*EQUATIONS, *RESULTS)} == {"proved"}
    wrong = ("theorem-10.iii", "case-3.i", "case-3.iii", "table-9.1", "table-9.2")
    assert {BY_ID[id].status for id in wrong} == {"refuted"}
    lemmas = ledger.entries(["lemma-5", "lemma-6", "lemma-7", "lemma-8"])
    assert {entry.status for entry in lemmas} == {"proved"}


def test_every_refuted_claim_has_a_repair():
    for entry in BY_ID.values():
        assert (entry.status == "refuted") == (f"{entry.id}.corrected" in BY_ID)


def test_the_printed_wait_has_no_value_at_equal_rates_but_the_cost_always_has():
    (place,) = BY_ID["eq-8.1"].check(CHECKER).undefined_at
    assert str(place) == "Eq(Lambda, mu)"
    assert BY_ID["lemma-8"].check(CHECKER).undefined_at == ()


def test_the_two_routes_to_the_cost_name_what_they_trust():
    for id in ("eq-7.6", "eq-7.7", "eq-8.10", "eq-8.11"):
        assert RENEWAL_REWARD in BY_ID[id].check(CHECKER).rests_on
        assert set(BY_ID[id].check(CHECKER).rests_on) <= set(TRUSTED)


def test_only_the_second_part_of_theorem_11_needs_serving_to_be_worthwhile():
    for id, status in (("theorem-11.i", "proved"), ("theorem-11.ii", "refuted")):
        claim, model = BY_ID[id].claims()[0]
        convex = claim.parts[0]
        worthwhile, *others = convex.given
        assert worthwhile.data.name == "worth_serving"
        assert CHECKER.check(replace(convex, given=tuple(others)), model).status == status


def test_both_halves_of_the_patient_limit_speak_of_the_same_cost():
    (limit, _), (traditional, _) = BY_ID["section-8.2.patient-limit"].claims()
    assert limit.written.args[1] is traditional.written.args[1]


# With mu = 1 and N = 3, the waits are 2 + 1/(1 - rate) when busy and 2 + 1/rate when idle.
@pytest.mark.parametrize(
    ("claim", "given"),
    [
        ("equilibrium_B(1/2) and stable_B(1/2)", "nu == 4 and Lambda == 2"),
        ("not (equilibrium_B(0) or equilibrium_B(2))", "nu == 4 and Lambda == 2"),
        ("stable_B(0)", "nu == 3 and Lambda == 2"),
        ("equilibrium_I(1/2) and not stable_I(1/2)", "nu == 4 and Lambda == 2"),
        ("stable_I(0) and stable_I(2) and not equilibrium_I(1)", "nu == 4 and Lambda == 2"),
    ],
)
def test_the_definitions_pick_out_equilibria_of_a_small_example(claim, given):
    entry = {"id": "a", "claim": claim, "assume": ["mu == 1 and N == 3", given]}
    base = ledger.declaration("make-to-order", "equilibria")
    model = declare({"extends": base, "claims": [entry]})
    verdict = CHECKER.check(model.claims[0], model)
    assert (verdict.status, verdict.undefined_at) == ("proved", ())


def test_the_printed_formulas_agree_with_a_solve_state_by_state():
    values = {"Lambda": 3, "mu": 2, "N": 4, "nbar": 9, "K": 70, "c": 3, "h": 2, "ell": 11}
    declaration = catalogue.declaration("observable")
    chain = ExactChain(declaration, values)
    assert printed("eq-8.10").xreplace(chain.point) == chain.measure("AC")
    wait = printed("eq-8.1").xreplace({**chain.point, declaration.level: 2})
    assert wait == chain.measure("W_k", 2)
