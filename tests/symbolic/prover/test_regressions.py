"""Claims that once got a wrong verdict from the rules. The audit is off, as it would hide that."""

import pytest
import sympy as sp

import qlemma
from symbolic.language import to_text
from symbolic.route import checker
from tests.oracles.claims.trees import KINDS

x, y = sp.symbols("x y", real=True)
k = sp.Symbol("k", integer=True)


@pytest.fixture(autouse=True)
def rules_alone(monkeypatch):
    monkeypatch.setattr(checker, "AUDITING", False)


def verdict(line, **options):
    """On ``"claim; assumption; ..."``."""
    claim, *assume = line.split(";")
    return qlemma.prove(claim, assume, parameters=KINDS, time_limit=None, **options)


def status(claim, *assume, **options):
    return qlemma.prove(claim, assume, time_limit=None, **options).status


@pytest.mark.parametrize(
    "line",
    [
        # At zero a variable keeps its declared sign, however the zero is written.
        "diff(abs(q), q) == 5 or k > 0; q == 0",
        "not defined(limit(abs(a)/a, a, y)); y^2 <= 0",
        # A part that cancels still limits the values over which a derivative or limit is taken.
        "implies(x == 0, diff(abs(x) + sqrt(x)^2, x) != 2)",
        "limit(y*abs(x)/x + 0*log(exp(x) - 1), x, 0) == 0",
        "defined(limit(sqrt(-x^2)^2, x, 0))",
        "defined(limit(0*sqrt(5 - n^2), n, inf))",
        # A function that has no derivative anywhere is compared at points.
        "increasing((-1)^x*x, x); x > 0",
        # SymPy's estimate of a sum misses its late terms.
        "piecewise(1, sum(1/i^3 - 9*x*exp(-(i - 1000)^2), i, 1, 2000) > 0, 0) == 1; x == 1",
        # Two sums of equal value need not have it at the same points.
        "implies(defined(sum(0*log(i + x), i, 0, n)), defined(sum(0*log(i + y), i, 0, n)))",
    ],
)
def test_a_false_claim_is_refuted(line):
    assert verdict(line).status == "refuted"


@pytest.mark.parametrize(
    "line",
    [
        "at(diff(abs(q), q), q, 0) == 1",
        "implies(x > 0 and increasing(x, x), increasing(x^2, x))",
        "increasing(x^2, x); x > 0 or increasing(-x, x)",
    ],
)
def test_a_true_claim_is_proved(line):
    assert verdict(line).status == "proved"


def test_a_series_with_a_pole_is_not_estimated():
    claim = "min(exp(1), sum(1/(i*(i + 1)), i, n, inf)) == 1/3; n^2 <= 1"
    assert verdict(claim).status != "proved"


def test_a_premise_with_a_shape_bounds_every_point_of_its_conclusion():
    found = verdict("implies(x < 1 and increasing(x, x), convex(-max(x, 0), x))")
    assert found.status == "refuted"
    assert max(found.counterexample.values()) < 1


def test_a_lemma_about_a_derivative_at_an_edge_is_no_contradiction():
    lemmas = [{"id": "slope", "claim": "defined(diff(abs(q), q))"}]
    assert verdict("1 == 0", lemmas=lemmas, by=["slope(q = 0)"]).status == "refuted"


def test_functions_with_one_body_are_told_apart():
    define = {"f(x, y)": "x - y", "g(y, x)": "x - y"}
    assert verdict("f(1, 2) == g(1, 2)", define=define).status == "refuted"


@pytest.mark.parametrize("test", ["not defined(f(0))", "forall(x, f(0) < 0)"])
def test_a_function_cannot_ask_whether_it_has_a_value(test):
    with pytest.raises(qlemma.InputError, match="cannot call itself in"):
        verdict("f(0) == 5", define={"f(n)": f"piecewise(1, {test})"})


def test_at_moves_a_call_that_a_function_makes_to_itself():
    define = {"f(n)": "piecewise(x, n <= 0, at(f(n - 1), x, x + 1))"}
    assert verdict("f(2) == x", define=define).status == "refuted"
    assert verdict("f(2) == 7; x == 5", define=define).status == "proved"


def test_a_part_that_never_has_a_value_is_listed_only_where_it_matters():
    found = verdict("x > 0 or sum(1, i, 0, inf) == 0")
    assert list(map(to_text, found.undefined_at)) == ["x <= 0"]


def test_a_series_from_minus_infinity_has_its_value():
    assert status(sp.Eq(sp.Sum(2**k, (k, -sp.oo, 0)), 2, evaluate=False)) == "proved"
    whole = sp.Sum(2 ** -abs(k), (k, -sp.oo, sp.oo))
    assert status((x > 0) | sp.Lt(whole, sp.Rational(29, 10), evaluate=False)) == "refuted"
    assert status((x > 0) | sp.Lt(whole, sp.Rational(31, 10), evaluate=False)) != "refuted"


def test_two_bound_symbols_of_one_name_stay_two():
    first, second = sp.Dummy("x", real=True), sp.Dummy("x", real=True)
    assert status(qlemma.ForAll([first, second], sp.Eq(first, second))) == "refuted"


@pytest.mark.parametrize("connective", [sp.Nand, sp.Nor])
def test_an_unevaluated_connective_keeps_its_meaning(connective):
    assert status(connective(x > 0, x**3 > 0, evaluate=False)) == "refuted"


@pytest.mark.parametrize(("function", "place"), [(sp.asin, 2), (sp.gamma, -1), (sp.atanh, 1)])
def test_a_function_of_sympy_is_not_taken_to_have_a_value_everywhere(function, place):
    has_value = sp.Eq(function(x), function(x), evaluate=False)
    assert status(qlemma.Exists(x, sp.Eq(x, place) & has_value)) != "proved"


def test_a_harmonic_number_has_a_value_between_the_whole_numbers():
    assert status(sp.harmonic(x) * (x - sp.floor(x)) <= 0, x > 0) != "proved"


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (r"M < x^2 + \sum_{i=1}^{n} \frac{1}{x^2}", "refuted"),
        (r"M < \begin{cases} 0 & x = 0 \\ 1/x^2 & x \ge 0 \\ 1 & x < 0 \end{cases}", "refuted"),
        (r"M = \sum_{i=0}^{0} \frac{i}{i} - 1", "unknown"),
        (r"M = 0 \cdot \sum_{i=1}^{\infty} \frac{1}{i}", "unknown"),
    ],
)
def test_a_paper_keeps_each_guard_with_its_own_part(formula, expected, tmp_path):
    (tmp_path / "paper.tex").write_text(rf"\[ {formula} \]", encoding="utf-8")
    model = qlemma.Model(parameters=KINDS, measures={"M": "0"})
    (finding,) = model.check_paper(tmp_path / "paper.tex", time_limit=None).findings
    assert finding.status == expected


def test_a_utility_without_a_value_at_the_lowest_level_is_refused():
    game = qlemma.joining_game("1 - a/k - k", threshold="n", level="k", parameters=KINDS)
    with pytest.raises(qlemma.InputError, match="no value at k = 0"):
        game.verify()


def test_a_factor_of_the_utility_without_real_roots_gives_no_equilibrium():
    kinds = {"a": "positive", "top": "positive", "r": "nonnegative"}
    game = qlemma.joining_game("a * (1 - r^3)", rate="r", potential="top", parameters=kinds)
    assert [one.value for one in game.at(a=1, top=2)] == [1]
    assert game.verify(time_limit=None).status == "proved"
