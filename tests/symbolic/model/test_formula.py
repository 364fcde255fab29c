"""``formula(...)`` of an expression in measures is one formula, in lowest terms."""

import pytest

from derivations import catalogue
from symbolic.model.sources import declare
from symbolic.route import Checker


@pytest.mark.parametrize(
    ("claim", "status"),
    [
        # The busy period N/(mu - lambda_B) has a pole where the rates are equal.
        ("at(formula((mu - lambda_B) * T_B), lambda_B, mu) == N", "proved"),
        ("at(formula((mu - lambda_B) * T_B), lambda_B, mu) == 0", "refuted"),
        ("defined(at(formula(2 * T_B), lambda_B, mu))", "refuted"),
        ("defined(at((mu - lambda_B) * formula(T_B), lambda_B, mu))", "refuted"),
    ],
)
def test_only_a_pole_that_cancels_inside_it_is_gone(claim, status):
    data = {"extends": "unobservable", "claims": [{"id": "a", "claim": claim}]}
    model = declare(data, built_in=catalogue.built_in)
    assert Checker(time_limit=None).check(model.claims[0], model).status == status
