"""The ledger of chapters 2 to 5."""

import random
from functools import cache

import numpy as np
import pytest
import sympy as sp
from derivations.inventory.claims import ENTRIES
from derivations.inventory.claims.intervals import BITS, values_of
from derivations.inventory.claims.profits import no_better, profit_interval
from derivations.inventory.claims.proofs import Fact
from derivations.inventory.claims.proofs.notation import LEVELS, PARAMETERS, condition
from derivations.inventory.claims.recursion import after_order
from derivations.ledger import entries
from derivations.ledger.mutants import mutants
from sympy.core.function import AppliedUndef

from derivations.inventory import auxiliary_problems, optimize
from symbolic.claims.textbook import ARRIVAL_TIMES, POISSON_LAW
from symbolic.expressions.quantifiers import Exists
from symbolic.intervals import working_precision
from tests.derivations.inventory.claims.meanings import World, compiled
from tests.derivations.ledger_checks import check_as_recorded, check_mutants
from tests.oracles.inventory import MatrixModel, instance

BY_ID = {entry.id: entry for entry in ENTRIES}
STATED = {step: entry for entry in ENTRIES for step in entry.steps if isinstance(step, Fact)}
LEMMAS = dict.fromkeys(lemma for fact in STATED for lemma in fact.lemmas)
IN_PROVED = dict.fromkeys(step for e in ENTRIES if e.status == "proved" for step in e.steps)
TRUE_FACTS = [fact for fact in LEMMAS | IN_PROVED if isinstance(fact, Fact)]


def short(fact):
    return fact.statement[:50]


@pytest.mark.parametrize("id", BY_ID)
def test_verdict_is_the_recorded_one(id):
    check_as_recorded(BY_ID[id])


def test_every_numbered_result_is_in_the_ledger():
    equations = [
        f"eq-{c}.{n}" for c, last in ((3, 10), (4, 19), (5, 16)) for n in range(1, last + 1)
    ]
    results = [f"lemma-{n}" for n in range(1, 5)] + [f"theorem-{n}" for n in (1, 2, "4.i", 7)]
    assert {BY_ID[id].status for id in (*equations, *results)} == {"proved"}
    for id in (*(f"theorem-{n}" for n in (3, "4.ii", 5, "6.i", "6.ii", "6.iii", 8)), "remark-4"):
        assert (BY_ID[id].status, BY_ID[f"{id}.corrected"].status) == ("refuted", "proved")
    assert [entry.status for entry in entries("table-5.1")] == ["refuted"]


@pytest.mark.parametrize("id", [entry.id for entry in ENTRIES if entry.status == "proved"])
def test_an_altered_claim_is_not_proved(id):
    check_mutants(BY_ID[id])


@pytest.mark.parametrize("lemma", [fact for fact in LEMMAS if fact not in IN_PROVED], ids=short)
def test_an_altered_lemma_is_not_proved(lemma):
    assert next(mutants(lemma.obligation)).check().status != "proved"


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


def points(assume, seed):
    """Random points that meet the hypotheses. One that names a symbol's value sets it."""
    rng = random.Random(seed)
    setters = [c for c in assume if isinstance(c, sp.Eq) and c.lhs.is_Symbol]
    setters.sort(key=lambda c: c.lhs.name not in PARAMETERS)
    checks = [compiled(c) for c in sorted(assume, key=lambda c: c.has(AppliedUndef))]
    for _ in range(15_000):
        point = {name: rng.choice(values) for name, values in CHOICES.items()}
        point |= {name: rng.randint(-3, 7) for name in LEVELS}
        for setter in setters:
            point[setter.lhs.name] = compiled(setter.rhs)(world_of(point), point)
        if all(check(world_of(point), point) for check in checks):
            yield world_of(point), point


@pytest.mark.parametrize("fact", TRUE_FACTS, ids=short)
def test_a_proved_fact_holds_in_an_independent_model(fact):
    """This guards the rules of inference, and shows that no fact's hypotheses are contradictory."""
    obligation, held = fact.obligation, 0
    assert not obligation.claim.has(Exists)
    for world, point in points(obligation.assume, obligation.text):
        assert compiled(obligation.claim)(world, point), point
        if (held := held + 1) == 6:
            break
    assert held


def test_the_theorem_says_what_it_trusts_and_where_it_has_no_value():
    verdict = BY_ID["theorem-7"].check()
    assert {POISSON_LAW, ARRIVAL_TIMES} <= set(verdict.rests_on)
    assert verdict.undefined_at == (condition("gamma == 0 and s <= 0"),)
    assert "margin(x) = C(x) - R(x)" in verdict.explain()
    assert BY_ID["theorem-2"].check().rests_on == ()


def test_lemma_1_needs_complete_backlogging():
    verdict = BY_ID["lemma-1"].check(without=condition("gamma == 1"))
    assert verdict.status == "refuted" and verdict.counterexample["gamma"] < 1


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
    (obligation,) = no_better("exact", (3, 4), (1, 2, 0, 1, 10, 1, 1, 0))()
    assert obligation.check().status == "unknown"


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
