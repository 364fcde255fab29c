import json
import pickle
from fractions import Fraction
from pathlib import Path

import pytest
import sympy as sp

from derivations import catalogue
from symbolic.chain import solve
from symbolic.errors import InputError
from symbolic.intervals import enclose
from symbolic.language import parse_expression
from symbolic.model import scope_of
from symbolic.route import Checker
from tests.symbolic.chain.examples import assert_matches_states

PUBLISHED = json.loads((Path(__file__).parents[1] / "data" / "published-queues.json").read_text())
TEXTBOOK = [name for name in catalogue.names() if "observable" not in name]


@pytest.mark.parametrize("name", catalogue.names())
def test_every_claim_of_a_built_in_model_is_proved(name):
    declaration = catalogue.declaration(name)
    verdicts = {
        claim.id: Checker().check(claim, declaration).status for claim in declaration.claims
    }
    assert set(verdicts.values()) == {"proved"}, verdicts


@pytest.mark.parametrize("name", TEXTBOOK)
def test_every_measure_matches_the_states(name):
    declaration = catalogue.declaration(name)
    derivation = solve(declaration).derivation
    assert not derivation.unsolved
    finite = all(phase.high is not sp.oo for phase in declaration.phases.values())
    rates = {"lambda": 1, "mu": 7, "theta": 5, "xi": 2, "eta": 6, "h": 2}
    points = [rates | {"c": 1, "K": 1, "N": 1}, rates | {"c": 3, "K": 7, "N": 4}]
    if finite:
        # Here roots meet: lambda = mu, lambda = c mu, and lambda (eta + xi) = mu eta.
        points += [points[1] | {"lambda": rate} for rate in (7, 21, Fraction(21, 4))]
    for values in points:
        assert_matches_states(declaration, derivation.formulas, values)


@pytest.mark.parametrize("case", PUBLISHED["cases"], ids=lambda case: case["id"])
def test_published_values(case):
    declaration = catalogue.declaration(case["model"])
    point = {declaration.parameters[name]: Fraction(str(v)) for name, v in case["values"].items()}
    for measure, (value, tolerance) in case["expected"].items():
        expr = parse_expression(measure, scope_of(declaration)).value
        found = enclose(solve(declaration).resolve(expr), point, 200)
        assert float(found) == pytest.approx(value, abs=tolerance, rel=0)


@pytest.mark.parametrize(
    ("name", "measure", "values", "expected"),
    [
        ("mm1", "L", {"lambda": 1, "mu": 3}, 0.5),
        ("inventory", "delta_tilde", {"lambda": 2, "L": 3, "I": 0}, 6),
    ],
)
def test_every_kind_of_model_answers_the_same_questions(name, measure, values, expected):
    model = pickle.loads(pickle.dumps(catalogue.solvable(name)))
    assert model.declaration.name == catalogue.title(name) == model.derivation().title
    assert set(model.derivation().formulas) <= set(model.measures)
    point = {model.symbols[key]: value for key, value in values.items()}
    assert all(condition.subs(point) != sp.false for condition in model.assumptions())
    assert float(model.formula(measure).expr.subs(point)) == expected


def test_a_model_without_a_file_says_why():
    assert set(catalogue.all_names()) - set(catalogue.names()) == {"inventory"}
    with pytest.raises(InputError, match="not a declared chain"):
        catalogue.text("inventory")
