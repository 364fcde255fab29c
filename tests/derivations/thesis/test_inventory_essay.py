"""The claims of chapters 2 to 5, against a model that shares no formula with them."""

import random
from functools import cache
from itertools import islice

import numpy as np
import pytest
import sympy as sp

from derivations.inventory import auxiliary_problems, optimize
from derivations.thesis.ledger import entries
from derivations.thesis.studies.interval_checks import BITS, values_of
from derivations.thesis.studies.order_recursion import after_order
from derivations.thesis.studies.policy_profits import no_better, profit_interval
from symbolic.claims.textbook import ARRIVAL_TIMES, POISSON_LAW
from symbolic.expressions.terms import Head, conjoined
from symbolic.intervals import working_precision
from symbolic.language import to_text
from tests.derivations.thesis.steps import CHECKER, true_steps
from tests.oracles.inventory import MatrixModel, instance
from tests.oracles.inventory_claims import PARAMETERS, World, compiled

BY_ID = {entry.id: entry for entry in entries("inventory")}
LEVELS = ["I", "i", "j", "k", "d", "n", "s", "S", "s0", "S0", "x", "y", "z", "Q", "M"]
# The claims about arbitrary policies have no inventory in them.
STEPS = [claim for claim, model in true_steps("inventory") if model.formulas]


def test_every_numbered_result_is_in_the_ledger():
    equations = [
        f"eq-{c}.{n}" for c, last in ((3, 10), (4, 19), (5, 16)) for n in range(1, last + 1)
    ]
    results = [f"lemma-{n}" for n in range(1, 5)] + [f"theorem-{n}" for n in (1, 2, "4.i", 7)]
    assert {BY_ID[id].status for id in (*equations, *results)} == {"proved"}
    for id in (*(f"theorem-{n}" for n in (3, "4.ii", 5, "6.i", "6.ii", "6.iii", 8)), "remark-4"):
        assert (BY_ID[id].status, BY_ID[f"{id}.corrected"].status) == ("refuted", "proved")
    assert [entry.status for entry in entries("table-5.1")] == ["refuted"]


CHOICES = {
    "lambda": (2,),
    "L": (0, 0.5, 0.5, 1),
    "gamma": (0, 0.5, 0.5, 1),
    "K": (1,),
    "p": (2.5,),
    "h": (1,),
    "b": (0.5, 2),
    "ell": (1,),
    "phi": (0, 2, 3, 4, 4.5, 5),
    "c": (-9, 0, 9),
    "epsilon": (1, 3),
}
world_at = cache(World)


def world_of(point):
    return world_at(tuple(point[name] for name in PARAMETERS))


def truth(condition, point):
    """None where it has no value."""
    try:
        return bool(condition(world_of(point), point))
    except ZeroDivisionError:
        return None


def points(claim):
    """Random points that meet the hypotheses. One that names a symbol's value sets it."""
    rng = random.Random(claim.text)
    assume = [part for one in (*claim.standing, *claim.given) for part in conjoined(one)]
    equations = [one.args for one in assume if one.head is sp.Eq and one.args[0].head is Head.ATOM]
    setters = [(left.data.name, compiled(right)) for left, right in equations if left.free]
    setters.sort(key=lambda setter: setter[0] not in PARAMETERS)
    checks = [compiled(one) for one in sorted(assume, key=lambda one: one.has(Head.CALL))]
    for _ in range(15_000):
        point = {name: rng.choice(values) for name, values in CHOICES.items()}
        point |= {name: rng.randint(-3, 7) for name in LEVELS}
        for name, value in setters:
            point[name] = value(world_of(point), point)
        if all(truth(check, point) for check in checks):
            yield point


@pytest.mark.parametrize("claim", STEPS, ids=lambda claim: claim.id)
def test_a_proved_step_holds_in_an_independent_model(claim):
    """This guards the rules, and shows that no step's hypotheses are contradictory."""
    values = ((truth(compiled(claim.written), point), point) for point in points(claim))
    found = list(islice((pair for pair in values if pair[0] is not None), 6))
    assert found and [point for value, point in found if not value] == []


def test_the_theorem_says_what_it_trusts_and_where_it_has_no_value():
    verdict = BY_ID["theorem-7"].check(CHECKER)
    assert {POISSON_LAW, ARRIVAL_TIMES} <= set(verdict.rests_on)
    assert all("gamma == 0" in to_text(place) for place in verdict.undefined_at)
    assert verdict.undefined_at and "Lemma same-sign" in verdict.explain()
    assert BY_ID["theorem-2"].check(CHECKER).rests_on == ()


def test_the_gain_of_lemma_1_needs_complete_backlogging():
    without = {
        to_text(one): verdict for one, verdict in BY_ID["eq-4.5"].hypotheses(CHECKER).items()
    }
    assert without["gamma == 1"].counterexample["gamma"] < 1
    assert without["h > 0"].status == "proved"


@pytest.mark.parametrize(
    ("s", "S", "numbers"),
    [
        (3, 4, (1, 2, 0, 1, 10, 1, 1, 0)),
        (0, 3, (1, 2, 0.5, 1, 10, 1, 2, 1)),
        (4, 6, (2, 2, 0.25, 3, 10, 1, 2, 1)),
        (2, 5, (1, 3, 1, 3, 10, 1, 2, 0)),
    ],
)
def test_the_profit_interval_holds_the_profit(s, S, numbers):
    interval = profit_interval(s, S, numbers)
    assert interval.rad() < 1e-20
    expected = MatrixModel(instance(*numbers), 0, S).s_S_profit(s, S)
    assert float(interval) == pytest.approx(expected, rel=1e-10)


def test_one_instance_cannot_prove_a_general_claim():
    (computed,) = no_better("exact", (3, 4), (1, 2, 0, 1, 10, 1, 1, 0))()
    assert computed.check().status == "unknown"


def test_the_interval_recursion_agrees_with_the_solver():
    numbers = (2, 5, 1, 0, 15, 0.5, 2, 0)
    stages = auxiliary_problems(3, phi=27, restricted=True, **instance(*numbers))
    with working_precision(BITS):
        for stage, G in zip(stages, after_order(values_of((*numbers, 27)), 70), strict=False):
            for level in (0, 10, 20, 35):
                expected = stage.after_order[stage.levels == level][0]
                assert float(G[level]) == pytest.approx(expected, abs=1e-9)
    # With two orders left this policy is not of the form (s, S).
    ordering = stages[2].levels[stages[2].orders]
    assert list(ordering[ordering >= 9]) == [9, 10, 19, 20, 21]
    assert np.all(np.diff(stages[1].levels[stages[1].orders]) == 1)


def test_the_interval_recursion_refuses_a_top_level_that_is_too_low():
    with pytest.raises(ValueError, match="rising again"):
        next(after_order(values_of((2, 5, 1, 0, 15, 0.5, 2, 0, 27)), 12))


@pytest.mark.parametrize(
    ("method", "numbers", "levels"),
    [
        ("exact", (1, 2, 1, 1, 10, 5, 0.5, 0), (-2, 1)),
        ("federgruen-zheng", (2, 20, 1, 40, 15, 0.5, 2, 0), (36, 59)),
        ("intuitive", (2, 5, 1, 40, 15, 0.5, 20, 0), (9, 27)),
        ("heuristic", (1, 2, 0, 1, 10, 1, 1, 0), (3, 4)),
        ("heuristic", (5, 1, 0.5, 100, 30, 1, 2, 4), (6, 39)),
    ],
)
def test_the_policies_that_the_errata_name(method, numbers, levels):
    policy = optimize(method, **instance(*numbers))
    assert (policy.s, policy.S) == levels
