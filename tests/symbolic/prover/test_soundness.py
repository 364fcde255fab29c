"""Random claims: every proof survives an independent grid, and every counterexample fails."""

import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from symbolic.prover.statement import prepare

from symbolic.errors import InputError
from symbolic.expressions.operators import Concave, Convex, Decreasing, Increasing
from symbolic.expressions.substitution import Unsupported, on_sides
from symbolic.prover import judge
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import when
from symbolic.prover.rules.series import closed
from symbolic.prover.search import tactics
from symbolic.prover.search.effort import Effort, Exhausted
from symbolic.route import prove
from tests.oracles.claims import (
    RELATIONS,
    SYMBOLS,
    VALUES,
    NoValue,
    Unclear,
    as_sympy,
    points,
    random_claim,
    value,
)


def drawn(seed):
    """The first claim for this seed that SymPy agrees to build."""
    rng = random.Random(seed)
    while True:
        claim, assume, names = random_claim(rng)
        try:
            return claim, assume, names, as_sympy(claim), [as_sympy(part) for part in assume]
        except (TypeError, ValueError):
            continue


def fails(claim, assume, point):
    """None if the claim is undefined at the point, or the oracle cannot tell."""
    try:
        return all(value(condition, point) for condition in assume) and not value(claim, point)
    except (NoValue, Unclear):
        return None


def check_verdict(seed):
    claim, assume, names, statement, conditions = drawn(seed)
    try:
        verdict = prove(statement, conditions, time_limit=None)
    except InputError:
        assert not any(all(value(c, point) for c in assume) for point in points(names)), seed
        return "contradictory"
    if verdict.status == "proved":
        assert not any(fails(claim, assume, point) for point in points(names)), (seed, statement)
    elif verdict.status == "refuted" and all(
        v.is_Rational for v in verdict.counterexample.values()
    ):
        found = {name: Fraction(v.p, v.q) for name, v in verdict.counterexample.items()}
        point = {name: found.get(name, Fraction(1)) for name in names}
        assert fails(claim, assume, point) is not False, (seed, statement, found)
    return verdict.status


def check_proof(seed):
    """The search for a proof alone, with no sampling in front of it to catch a false claim."""
    claim, assume, names, statement, conditions = drawn(seed)
    try:
        ready = prepare(statement, conditions, ())
        case = Case().given(*(when(condition, True) for condition in ready.assume))
        failure = when(on_sides(ready.claim, lambda side: closed(side, case, ready.names)), False)
        proof = tactics.Prover(ready.names, Effort(40)).rule_out(case, failure)
    except (Exhausted, Unsupported):
        proof = None
    if proof is not None:
        assert not any(fails(claim, assume, point) for point in points(names)), (seed, statement)
    return proof is not None


def check_shape(seed):
    """A proved shape must show in the chords between neighbouring points of the grid."""
    claim, _, names, _, _ = drawn(seed)
    function = claim[1] if claim[0] in RELATIONS else claim[1][1]
    name, shape = names[0], (Increasing, Decreasing, Convex, Concave)[seed % 4]
    verdict = prove(shape(as_sympy(function), SYMBOLS[name]), time_limit=None)
    if verdict.status != "proved" or verdict.undefined_at:
        return False
    places = sorted(VALUES[name])
    for rest in points(names[1:]):
        try:
            values = [float(value(function, {**rest, name: place})) for place in places]
        except (NoValue, Unclear, OverflowError):
            # SymPy may have cancelled a pole before the prover saw it.
            continue
        if max(map(abs, values)) > 1e200:
            continue
        changes = np.diff(values) / np.diff([float(place) for place in places])
        slack = 1e-9 * (1 + max(map(abs, values)))
        changes = np.diff(changes) if shape in (Convex, Concave) else changes
        assert all((changes if shape in (Increasing, Convex) else -changes) >= -slack), seed
    return True


def test_proved_shapes_show_on_the_grid(monkeypatch):
    monkeypatch.setattr(judge, "MOST_GOALS", 40)
    assert sum(map(check_shape, range(40))) >= 10


def test_verdicts_agree_with_the_oracle(monkeypatch):
    monkeypatch.setattr(judge, "MOST_GOALS", 40)
    counts = Counter(map(check_verdict, range(100)))
    assert counts["proved"] >= 15
    assert counts["refuted"] >= 40


def test_no_false_claim_is_proved_even_without_sampling(monkeypatch):
    monkeypatch.setattr(tactics, "observed", lambda case, expr: frozenset())
    assert sum(map(check_proof, range(1000, 1100))) >= 25


def test_the_oracle_catches_a_wrong_lemma(monkeypatch):
    monkeypatch.setattr(tactics, "observed", lambda case, expr: frozenset())
    monkeypatch.setattr(tactics, "is_zero", lambda expr, entails: True)
    with pytest.raises(AssertionError):
        for seed in range(1000, 1150):
            check_proof(seed)
