"""Each rule of inference accepts a sound step, and refuses the unsound one beside it."""

from dataclasses import replace

import pytest
from derivations.inventory.claims.proofs import calculate, deduce, notation, termwise
from sympy.core.function import AppliedUndef

RISES = calculate("Psi(y) >= Psi(y - 1)")
MASS = calculate("psi(k) >= 0")


def status(fact):
    return fact.obligation.check().status


@pytest.mark.parametrize(
    "fact",
    [
        deduce("Psi(y) >= Psi(x)", "y >= x", induction="y", by=[RISES]),
        termwise("k", "sum(psi(k), k, 0, x + 1) >= sum(psi(k), k, 0, x)", by=[MASS]),
        termwise("k", "sum(psi(k), k, 2, 1) == 0"),
        termwise("k", "sum(psi(k + 1), k, 0, x) == sum(psi(j), j, 1, x + 1)", shifts={"j": "1"}),
        calculate("sum(k * psi(k), k, 0, inf) == m"),
        calculate("psi(1) == 0 and psi(0) == 1", "L == 0"),
    ],
    ids=lambda fact: fact.statement,
)
def test_a_sound_step_is_proved(fact):
    assert status(fact) == "proved"


@pytest.mark.parametrize(
    "fact",
    [
        # An induction with no lower bound, with a false base, and with no step.
        deduce("C(y) == 7", induction="y", by=[deduce("C(y) == C(y)")]),
        deduce("Psi(y) >= Psi(x)", induction="y", by=[RISES]),
        deduce("Psi(y) > Psi(x)", "y >= x", induction="y", by=[RISES]),
        deduce("Psi(y) >= Psi(x)", "y >= x", induction="y"),
        # A lemma that is false, and one whose hypothesis is not met.
        deduce("psi(x) >= 1", by=[deduce("psi(k) >= 1").at(k="x")]),
        deduce("psi(x) > 0", by=[calculate("psi(x) > 0", "x >= 0", "L > 0")]),
        # An empty sum is not positive, and a hypothesis cannot restrict an index.
        termwise("k", "sum(1, k, 0, x) > 0"),
        termwise("k", "sum(k, k, 0, x) == 0", "k == 0"),
        termwise("k", "sum(k, k, 0, 1) * sum(1 - k, k, 0, 1) == 0"),
        termwise("k", "sum(j, j, 0, 3) == sum(k, k, 0, 1)", shifts={"j": "k"}),
        # A choice that depends on an index cannot be made outside its sum.
        deduce("sum(max(k, 0), k, -1, 1) * sum(min(k, 0), k, -1, 1) == 0"),
        # These fail only at L = 0, at gamma = 0, and at one level.
        calculate("psi(1) > 0"),
        calculate("P(I) > P(I - 1)", "I <= 0"),
        calculate("delta_tilde(x - 1) - delta_tilde(x) == Psi_bar(x - 1)", "x >= 0"),
    ],
    ids=lambda fact: fact.statement,
)
def test_an_unsound_step_is_not_proved(fact):
    assert status(fact) != "proved"


def test_a_lemma_can_be_moved_only_to_integer_levels():
    with pytest.raises(ValueError, match="integer"):
        status(deduce("psi(x) >= 0", by=[MASS.at(k="x / 2")]))
    with pytest.raises(KeyError):
        status(deduce("psi(x) >= 0", by=[MASS.at(L=0)]))


def test_a_sum_does_not_capture_a_level_that_is_put_into_it():
    lemma = calculate("sum(x, k, 1, 2) == 2 * x")
    assert status(deduce("sum(k, k, 1, 2) == 2 * k", by=[lemma.at(x="k")])) != "proved"


def test_lemmas_are_not_used_without_the_standing_hypothesis():
    fact = deduce("p_tilde <= p", by=[deduce("p_tilde <= p")])
    assert status(fact) == "proved"
    assert replace(fact.obligation, assume=()).check().status == "refuted"


def test_an_example_refutes_only_if_it_meets_the_hypotheses():
    example = {"lambda": 1, "L": 0, "gamma": 1}
    assert status(calculate("psi(1) > 0", example=example)) == "refuted"
    assert status(calculate("psi(1) > 0", "L > 0", example=example)) == "proved"
    assert status(calculate("psi(0) <= 1", example={**example, "L": -1})) == "proved"


def test_existence_is_refuted_only_by_a_proof_for_all_levels():
    example = {"lambda": 1, "L": 1, "gamma": 1}
    claim = "exists(k, psi(k) < 0)"
    assert status(deduce(claim, example=example, by=[MASS])) == "refuted"
    assert status(deduce(claim, example=example)) == "unknown"
    assert status(deduce(claim, example=example, by=[deduce("psi(k) >= 1")])) == "unknown"
    assert status(deduce(claim, "L > 1", example=example, by=[MASS])) == "unknown"
    assert status(deduce("exists(k, k > 0)", example={**example, "k": 0})) == "unknown"


def test_no_definition_is_circular_or_has_a_stray_level():
    known = set(notation._DERIVED) - set(notation._HEADS)
    for name, head in notation._HEADS.items():
        body = notation.expression(notation._WRITTEN[head])
        used = {call.func.__name__ for call in body.atoms(AppliedUndef)}
        assert used <= known | ({name} & notation._RECURSIVE), name
        allowed = {*notation.expression(head).args, *notation.PARAMETERS.values()}
        assert body.free_symbols <= allowed, name
        known.add(name)
