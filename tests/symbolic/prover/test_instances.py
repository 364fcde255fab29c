"""A hypothesis about all values is used at single ones, and only at those that it covers."""

import pytest
import sympy as sp

from symbolic.expressions.quantifiers import ForAll
from symbolic.expressions.terms import Term, atom
from symbolic.prover.rules.kernel import Statement
from symbolic.prover.rules.statements import by_instances
from symbolic.route import checker, prove

PARAMETERS = {"k": "integer", "n": "integer", "a": "positive", "b": "real"}
BELOW_N = "forall(k, implies(0 <= k < n, f(k) <= b))"


@pytest.mark.parametrize(
    ("claim", "is_true"),
    [
        ("f(0) + f(n - 1) <= 2 * b", True),
        ("implies(0 <= k < n, f(k) <= b)", True),
        ("f(n) <= b", False),
        ("f(k) <= b", False),
    ],
)
def test_only_the_values_in_the_range_are_covered(claim, is_true, monkeypatch):
    monkeypatch.setattr(checker, "AUDITING", False)
    define = {"f(k)": "1 / (1 + a^k)"}
    verdict = prove(
        claim, [BELOW_N, "n >= 1"], parameters=PARAMETERS, define=define, time_limit=None
    )
    assert (verdict.status == "proved") == is_true


def test_a_statement_about_even_numbers_is_not_used_at_another():
    even = sp.Symbol("e", even=True)
    universal = Term(ForAll, [Term(sp.Ne, [atom(even), atom(1)])], [even])
    assert by_instances(Statement((universal,), atom(False)), {universal: [atom(1)]}) is None
