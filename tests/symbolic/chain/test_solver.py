import random
from fractions import Fraction

import pytest
import sympy as sp

from derivations import catalogue
from symbolic.algebra import is_zero
from symbolic.chain import solve
from symbolic.chain.ansatz import LinearProblem
from symbolic.chain.regions import explore
from symbolic.chain.stepwise import Stepwise
from symbolic.errors import ChainError
from symbolic.expressions.operators import Until
from symbolic.language import to_text
from symbolic.model import declare
from tests.oracles.chain import ExactChain
from tests.symbolic.chain.examples import EXAMPLES, assert_matches_states, model, modulated
from tests.symbolic.chain.random_chains import random_birth_death, random_model, values_to_try

COSTS = {"K": 1000, "c": 10, "h": 5, "ell": 50}


def formulas_of(declaration):
    return {name: solve(declaration).formula(name) for name in declaration.measures}


@pytest.mark.parametrize("seed", range(12))
def test_observable_queue_matches_its_states(seed):
    rng = random.Random(seed)
    N = rng.choice([1, 1, 2, 3, 6])
    rates = {name: Fraction(rng.randint(1, 4), rng.randint(1, 2)) for name in ("Lambda", "mu")}
    values = COSTS | rates | {"N": N, "nbar": N + rng.choice([0, 0, 1, 2, 7])}
    if seed < 3:
        values["mu"] = values["Lambda"]
    declaration = catalogue.declaration("observable")
    assert_matches_states(declaration, formulas_of(declaration), values, levels=range(-1, 15))


@pytest.mark.parametrize("seed", range(6))
def test_unobservable_queue_matches_its_states(seed):
    rng = random.Random(seed)
    values = COSTS | {"Lambda": 9, "lambda_I": rng.randint(1, 9), "mu": rng.randint(7, 12)}
    values |= {"lambda_B": seed % 3, "N": rng.choice([1, 2, 5])}
    declaration = catalogue.declaration("unobservable")
    assert_matches_states(declaration, formulas_of(declaration), values)


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_kind_of_chain_matches_its_states(name):
    make, points = EXAMPLES[name]
    declaration = make()
    formulas = formulas_of(declaration)
    for values in points:
        assert_matches_states(declaration, formulas, values, levels=range(-1, 8))


@pytest.mark.parametrize(
    ("make", "seed"),
    [
        *((lambda rng: random_model(rng, phases=4, thresholds=3), s) for s in range(100, 109)),
        *((lambda rng: random_model(rng, phases=3, unbounded=True), s) for s in range(207, 211)),
        *((random_birth_death, s) for s in (302, 303, 305, 309)),
    ],
)
def test_random_chains_match_their_states(make, seed):
    rng = random.Random(seed)
    data = make(rng)
    declaration = declare(data)
    formulas = formulas_of(declaration)
    for values in values_to_try(rng, data, 5):
        assert_matches_states(declaration, formulas, values, top=40)


def test_the_law_and_the_passage_times_match_state_by_state():
    declaration = catalogue.declaration("observable")
    solution, k = solve(declaration), declaration.level
    exact = ExactChain(declaration, {"Lambda": 3, "mu": 2, "N": 3, "nbar": 6})
    for phase, level in exact.states:
        point = exact.point | {k: level}
        assert solution.law_of(phase).expr.subs(point) == exact.law[phase, level]
        other = "idle" if phase == "busy" else "busy"
        start, end = (declaration.phases[name].indicator for name in (phase, other))
        assert solution.formula_of(Until(k, start, k, end)).expr.subs(point) == exact.until(
            k, (phase, level), other
        )


def test_substituting_back_rejects_a_law_that_is_wrong_in_one_state():
    chain = solve(catalogue.declaration("observable")).formulas.chain
    top = chain.declaration.parameters["nbar"]

    def verdicts(region):
        frame, law = chain.frame(region), dict(chain.functions(chain.law_cases(), region))
        problem = LinearProblem(frame, list(law), frame.net_inflow)
        right = problem.is_solved_by(law)
        at = region.pinned(top)
        law["busy"] += Stepwise.constant(chain.axis, chain.field.one, at, at)
        return right, problem.is_solved_by(law)

    cases = explore(chain.everywhere, verdicts)
    assert {verdict for _, verdict in cases} == {(True, False)}
    assert any(len(region.pins) == 2 for region, _ in cases)


def test_a_million_states_stay_one_power():
    big = model("a b", {"q": "0 .. 1000000"}, ["q | 1 | a | k < 1000000", "q | -1 | b | k > 0"])
    mean = solve(big).formula("mean").expr
    assert mean.subs(dict.fromkeys(mean.free_symbols, 1)) == 500000
    assert sp.count_ops(mean) < 40


def test_solving_at_given_values_agrees_with_the_special_case():
    declaration = catalogue.declaration("observable")
    given = {declaration.parameters["mu"]: declaration.parameters["Lambda"]}
    direct = solve(declaration, given).formula("AC").expr
    assert not direct.has(sp.Piecewise)
    assert is_zero(direct - solve(declaration).formula("AC").expr.subs(given))


def test_a_derivative_in_a_measure_has_a_value_in_the_special_case():
    declaration = model(
        "a b K",
        {"q": "0 .. K"},
        ["q | 1 | a | k < K", "q | -1 | b | k > 0"],
        {"full": "P[k == K]", "slope": "diff(full, a)"},
        ["K >= 1"],
    )
    a, b, K = declaration.parameters.values()
    (special, case), (general, _) = solve(declaration).formula("slope").expr.subs(K, 1).args
    assert is_zero(general - b / (a + b) ** 2)
    assert case == sp.Eq(a, b) and is_zero(special - 1 / (4 * b))


QUEUE = ["q | 1 | a", "q | -1 | b | k > 0"]


@pytest.mark.parametrize(
    ("declaration", "message"),
    [
        (model("a b", {"q": "0 .. inf"}, QUEUE), "stable only if a < b"),
        (model("a b", {"q": "0 .. inf"}, QUEUE, assume=["a <= b"]), "stable only if a < b"),
        (model("a b", {"q": "0 .. inf"}, QUEUE, assume=["a > b"]), "never stable"),
        (
            model("a b", {"q": "0 .. inf"}, ["q | 2 | a", "q | -1 | b | k > 0"], assume=["a < b"]),
            r"stable only if 2\*a < b",
        ),
        (
            model(
                "a b C",
                {"q": "0 .. inf"},
                ["q | 1 | a", "q | -1 | min(k, C) * b"],
                assume=["C >= 1"],
            ),
            r"stable only if a < C\*b",
        ),
        (
            model("a b K", {"q": "0 .. K"}, QUEUE, assume=["K >= 1"]),
            r"transitions\[1\]: from the state q\(K\) it leads to q\(K \+ 1\)",
        ),
        (
            model("a b K", {"q": "0 .. K"}, ["q | 1 | a | k < K", "q | =2 | b"], assume=["K >= 1"]),
            r"leads to q\(2\), which is not a state when K == 1",
        ),
        (
            model(
                "a b N K",
                {"q": "0 .. K"},
                ["q | 1 | a | k < K", "q | -1 | b | k > N"],
                assume=["K >= 1", "N >= 0"],
            ),
            "order of the levels (N and K|K and N) is undecided",
        ),
        (
            model(
                "a b K",
                {"q": "0 .. K"},
                ["q | 2 | a | k + 2 <= K", "q | -2 | b | k >= 2"],
                assume=["K >= 1"],
            ),
            "several closed classes",
        ),
        (
            model("a b", {"q": "0 .. inf"}, ["q | 2 | a", "q | -2 | b | k >= 2"], assume=["a < b"]),
            "several closed classes",
        ),
        (
            model("a b", {"q": "0 .. 5"}, ["q | 1 | a - k * a | k < 5", "q | -1 | b | k > 0"]),
            "negative",
        ),
        (
            model("a b", {"q": "0 .. inf"}, QUEUE, {"m": "E[k | k < 0]"}, ["a < b"]),
            r"\[measures\] m: .*probability zero",
        ),
    ],
)
def test_an_invalid_chain_is_refused_with_its_cause(declaration, message):
    with pytest.raises(ChainError, match=message):
        _ = solve(declaration).derivation


def test_a_rate_that_needs_a_condition_gets_it_as_a_stated_assumption():
    declaration = model(
        "a b p", {"q": "0 .. 3"}, ["q | 1 | (1 - p) * a | k < 3", "q | -1 | b | k > 0"]
    )
    (condition,) = solve(declaration).derivation.assume
    a, b, p = declaration.parameters.values()
    assert [bool(condition.subs({a: 1, b: 1, p: value})) for value in (1, 2)] == [True, False]


@pytest.mark.parametrize(
    ("declaration", "reason"),
    [
        (modulated(4), "4 of the 7 roots"),
        (
            model(
                "a b K",
                {"q": "0 .. K"},
                ["q | 2 | a | k + 2 <= K", "q | -1 | k * b"],
                assume=["K >= 2"],
            ),
            "depends on the level",
        ),
        (
            model(
                "a b K",
                {"q": "0 .. K"},
                ["q | 1 | a | 2 * k < K", "q | -1 | b | k > 0"],
                assume=["K >= 2"],
            ),
            "whole-number threshold",
        ),
    ],
)
def test_without_a_closed_form_the_equations_and_the_reason_remain(declaration, reason):
    derivation = solve(declaration).derivation
    assert reason in derivation.unsolved["mean"]
    assert derivation.balance and not derivation.formulas


def test_the_balance_equations_hold_for_the_exact_law():
    declaration = catalogue.declaration("observable")
    exact = ExactChain(declaration, {"Lambda": 3, "mu": 2, "N": 4, "nbar": 8})
    checked = 0
    for equation in solve(declaration).derivation.balance:
        for level in range(9) if equation.condition != sp.true else [0]:
            point = exact.point | {declaration.level: level}
            if equation.condition.subs(point):
                residual = (equation.left - equation.right).subs(point)
                calls = residual.atoms(sp.Function)
                assert residual.subs({f: exact.law[f.name[3:], f.args[0]] for f in calls}) == 0
                checked += 1
    assert checked == len(exact.states)


def test_results_read_like_a_paper():
    unobservable = solve(catalogue.declaration("unobservable")).derivation
    shown = unobservable.formulas["W_B"].shown
    assert {to_text(term) for term in shown.args} == {"1/(mu - lambda_B)", "(N + 1)/(2*mu)"}
    assert len(unobservable.formulas["AC"].shown.args) == 4
    observable = solve(catalogue.declaration("observable")).derivation
    (_, case), (general, _) = observable.formulas["AC"].shown.args
    assert to_text(case) == "rho == 1"
    assert len(general.args) == 4
    assert "(1 - rho)" in to_text(general) and "rho - 1" not in to_text(general)
    assert [step.title for step in observable.steps[:6]] == [
        "Balance equations",
        "Characteristic roots",
        "General solution",
        "Boundary conditions",
        "Normalisation",
        "Stationary law",
    ]
