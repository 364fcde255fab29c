"""Generated claims go through every entrance, and each verdict is held against an oracle.

The audit is off, so that it hides no fault of the rules. For a long run, set QLEMMA_EXAMPLES to
the number of examples for each test, and QLEMMA_SEED to any number. ``pytest -s`` shows the counts.
"""

import json
import os
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import pytest
import sympy as sp
from flint import fmpq
from hypothesis import HealthCheck, Phase, given, note, seed, settings

import qlemma
from symbolic.claims.meaning import Evaluator
from symbolic.errors import ContradictionError
from symbolic.intervals import UndecidedError, UndefinedError
from symbolic.model import declare
from symbolic.prover import judge
from symbolic.prover.search.counterexamples import Hunt
from symbolic.prover.search.sampling import ORDINARY, SIMPLE
from symbolic.route import checker
from symbolic.route.resolver import Resolver
from tests.oracles.claims import generator
from tests.oracles.claims.arithmetic import Unclear, interval, iv, subtract
from tests.oracles.claims.notations import (
    LATEX_RELATIONS,
    Inexpressible,
    as_latex,
    as_sympy,
    from_sympy,
)
from tests.oracles.claims.trees import (
    CONDITIONS,
    KINDS,
    RELATIONS,
    SHAPES,
    Example,
    as_text,
    heads,
)
from tests.oracles.claims.values import GRID, NoWitness, Oracle, points

EXAMPLES = int(os.environ.get("QLEMMA_EXAMPLES", "0"))
SEED = int(os.environ.get("QLEMMA_SEED", "0"))
MOST_STEPS = 20_000


@pytest.fixture(autouse=True)
def rules_alone(monkeypatch):
    """No audit, and a short search for proofs and for counterexamples."""
    monkeypatch.setattr(checker, "AUDITING", False)
    monkeypatch.setattr(judge, "MOST_GOALS", 40)
    monkeypatch.setattr(judge, "MANY_POINTS", 200)
    monkeypatch.setattr(judge, "WIDE_LOOK", (((30, SIMPLE), (10, ORDINARY)), 20_000))
    monkeypatch.setattr(Hunt, "far_out", lambda _: None)


def tally(strategy, examples, check):
    """Run the check on so many examples, and count the outcomes that it returns."""
    counts = Counter()

    @seed(SEED)
    @settings(
        max_examples=EXAMPLES or examples,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(strategy)
    def run(example):
        note(repr(example))
        counts.update(check(example))

    run()
    print(*(f"{' '.join(key)}: {count}" for key, count in sorted(counts.items())), sep="\n")
    return counts


def tables(example):
    """The example as the tables of a model file."""

    def entry(id, one):
        assume = [as_text(condition) for condition in one.assume]
        return {"id": id, "claim": as_text(one.claim), "assume": assume, **one.hints}

    functions = example.define.items()
    return {
        "parameters": KINDS,
        "define": {f"{name}({', '.join(own)})": as_text(body) for name, (own, body) in functions},
        "lemmas": [entry("first", lemma) for lemma in example.lemmas],
        "claims": [entry("claim", example)],
    }


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {toml(one)}' for key, one in value.items()) + "}"
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value)


def by_file(example, folder):
    lines = (f"{key} = {toml(value)}\n" for key, value in tables(example).items())
    (folder / "claims.toml").write_text("".join(lines), encoding="utf-8")
    return qlemma.load(folder / "claims.toml").check(time_limit=None)["claim"]


def by_text(example, _):
    data = tables(example)
    (claim,) = data.pop("claims")
    del claim["id"]
    return qlemma.prove(**claim, **data, time_limit=None)


def by_sympy(example, _):
    assume = [as_sympy(one) for one in example.assume]
    return qlemma.prove(as_sympy(example.claim), assume, time_limit=None)


def by_paper(example, folder):
    """The paper compares a measure that is zero with the difference of the two sides."""
    if example.claim[0] not in RELATIONS or example.define or example.hints:
        raise Inexpressible
    relation, left, right = example.claim
    formula = f"M {LATEX_RELATIONS[relation]} {as_latex(right)} - {as_latex(left)}"
    (folder / "paper.tex").write_text(rf"\[ {formula} \]", encoding="utf-8")
    model = qlemma.Model(parameters=KINDS, measures={"M": "0"})
    assume = [as_text(one) for one in example.assume]
    (finding,) = model.check_paper(folder / "paper.tex", assume=assume, time_limit=None).findings
    return finding.verdict


def as_built(example):
    """SymPy simplifies as it builds, and the verdict is on what it has built."""
    if example.hints:
        raise Inexpressible
    claim, *assume = (from_sympy(as_sympy(one)) for one in (example.claim, *example.assume))
    return Example(claim, tuple(assume))


def survey(example):
    """The claim's value at each point of the grid that certainly meets the assumptions."""
    oracle, steps = Oracle(example.define, example.assume), 0
    for point in points(example.names, 400):
        with suppress(Unclear):
            if oracle.allows(point):
                yield point, oracle.at(example.claim, point)
        if (steps := steps + oracle.steps) > MOST_STEPS:
            return


def check_proof(example, verdict):
    for point, value in survey(example):
        assert value is not False, f"proved, but false at {point}"
        if value is None:
            with suppress(Unclear, Inexpressible):
                listed = (Oracle().at(from_sympy(one), point) for one in verdict.undefined_at)
                assert any(one is not False for one in listed), f"no value at {point}, unlisted"


def check_counterexample(example, verdict):
    found = {name: as_number(value) for name, value in verdict.counterexample.items()}
    exact = [value for value in found.values() if isinstance(value, Fraction)]
    oracle = Oracle(example.define, example.assume, {x + n for x in exact for n in (-1, 0, 1)})
    # A symbol that has cancelled is left out of a counterexample.
    rests = points([name for name in example.names if name not in found], 30)
    for rest in rests:
        point = rest | {name: value for name, value in found.items() if name in KINDS}
        try:
            if oracle.allows(point) and oracle.at(example.claim, point) is False:
                return "confirmed"
        except NoWitness:
            if example.claim[0] not in SHAPES or len(exact) < len(found):
                return "unclear"
        except Unclear:
            return "unclear"
    raise AssertionError(f"the claim does not fail at {verdict.counterexample}")


def as_number(value):
    if value.is_Rational:
        return Fraction(value.p, value.q)
    return iv.mpf(str(value.evalf(70))) * iv.mpf(["0." + "9" * 60, "1." + "0" * 59 + "1"])


def outcome(entrance, example, folder):
    """The status, once the oracle has found nothing against it."""
    judged = as_built(example) if entrance is by_sympy else example
    try:
        verdict = entrance(example, folder)
    except ContradictionError:
        assert example.lemmas or not list(survey(judged)), "the assumptions can be met"
        return "contradictory"
    except qlemma.InputError:
        return "refused"
    if verdict.status == "proved":
        check_proof(judged, verdict)
    if verdict.status == "refuted" and check_counterexample(judged, verdict) == "unclear":
        return "refuted, unconfirmed"
    return verdict.status


def check_claim(example, folder):
    found = {}
    # A file differs from text only in how it is loaded, so a third of the claims is enough.
    in_file = [by_file] * (len(repr(example)) % 3 == 0)
    for entrance in (by_text, *in_file, by_sympy, by_paper):
        with suppress(Inexpressible):
            found[entrance.__name__] = outcome(entrance, example, folder)
    # In Python, a lemma is stated under the claim's assumptions too.
    assert example.lemmas or found.get("by_file") in (None, found["by_text"]), found
    # SymPy may give a claim a value where it had none, so there the two may differ.
    alike = {status.split(",")[0] for name, status in found.items() if name != "by_sympy"}
    assert not alike >= {"proved", "refuted"}, found
    return found.items()


@pytest.mark.parametrize(
    ("claims", "examples", "entrances"),
    [
        (generator.random_claims, 20, ["by_text", "by_sympy"]),
        (generator.claims_about_one_point, 35, ["by_text", "by_sympy"]),
        (generator.near_theorems, 45, ["by_text", "by_file", "by_sympy", "by_paper"]),
        (generator.shapes, 12, ["by_text", "by_sympy"]),
        (generator.comparisons, 20, ["by_text", "by_paper"]),
        (generator.claims_with_hints, 30, ["by_text", "by_file"]),
    ],
    ids=["random", "one point", "near theorems", "shapes", "comparisons", "hints"],
)
def test_verdicts_agree_with_the_oracle(claims, examples, entrances, tmp_path):
    counts = tally(claims, examples, lambda example: check_claim(example, tmp_path))
    for entrance in entrances:
        least = examples // (6 if entrance == "by_text" else 12)
        assert min(counts[entrance, "proved"], counts[entrance, "refuted"]) >= least


def check_values(example):
    tree = example.claim
    is_condition = isinstance(tree, tuple) and tree[0] in CONDITIONS
    try:
        model = declare(tables(replace(example, claim=("defined", tree))), "model")
    except qlemma.InputError:
        return
    term = Resolver(model).expression(model.claims[0].written).args[0]
    for point in points(example.names, 5 if heads(tree) & {"sum", "limit"} else 25):
        try:
            expected = Oracle(example.define).at(tree, point)
            values = {as_sympy(name): sp.Rational(value) for name, value in point.items()}
            found = Evaluator(values, 128, 20_000).value(term)
        except UndefinedError:
            found = None
        except (Unclear, UndecidedError):
            yield ("evaluator", "unclear")
            continue
        if found is None or expected is None or is_condition:
            assert found is expected, point
        elif isinstance(found, fmpq):
            assert 0 in interval(subtract(Fraction(int(found.p), int(found.q)), expected)), point
        else:
            ends = [
                iv.ldexp(int(m), int(e))
                for m, e in (found.lower().man_exp(), found.upper().man_exp())
            ]
            assert 0 in iv.mpf([ends[0].a, ends[1].b]) - interval(expected), point
        yield ("evaluator", "no value" if found is None else "value")


def test_the_evaluator_agrees_with_the_oracle():
    counts = tally(generator.trees, 150, check_values)
    assert counts["evaluator", "value"] >= 600
    assert counts["evaluator", "no value"] >= 80


def is_equilibrium(strategy, utility, value):
    """The definition, for a threshold n, or for a rate q of at most 2."""
    zero = Fraction(0)
    if strategy == "n":
        levels = [("at", utility, "k", Fraction(level)) for level in range(int(value) + 1)]
        return ("and", ("<", levels[-1], zero), *((">=", one, zero) for one in levels[:-1]))
    if value == 0:
        return ("<=", ("limit", utility, "q", zero), zero)
    return (">=" if value == 2 else "==", utility, zero)


def check_game(drawn):
    strategy, utility, assume = drawn
    keys = {"threshold": "n", "level": "k"} if strategy == "n" else {"rate": "q", "potential": 2}
    texts = [as_text(one) for one in assume]
    try:
        game = qlemma.joining_game(
            as_text(utility), parameters=KINDS, assume=texts, time_limit=None, **keys
        )
        verdict = game.verify(time_limit=None)
    except qlemma.InputError:
        return [("game", "refused")]
    if verdict.status != "proved":
        return [("game", verdict.status)]
    try:
        listed = from_sympy(sp.And(game.is_listed, *game.assume))
    except Inexpressible:
        return [("game", "proved, unconfirmed")]
    oracle = Oracle(assume=assume)
    values = [one for one in GRID[KINDS[strategy]] if 0 <= one <= (4 if strategy == "n" else 2)]
    for point in (rest | {strategy: value} for rest in points("xa", 30) for value in values):
        with suppress(Unclear):
            if oracle.allows(point):
                truth = oracle.at(is_equilibrium(strategy, utility, point[strategy]), point)
                if truth is not None or point[strategy] != 0:
                    assert bool(oracle.at(listed, point)) == bool(truth), (game, point)
    return [("game", "proved")]


def test_verified_equilibria_are_those_of_the_definition():
    counts = tally(generator.games, 12, check_game)
    assert counts["game", "proved"] >= 6
