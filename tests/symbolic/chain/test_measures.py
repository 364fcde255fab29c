"""Nested measures, domains, means without a law, and the comparison with a numerical solve."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product

import pytest
import sympy as sp
from flint import arb, fmpq

from derivations import catalogue
from symbolic.algebra import is_zero
from symbolic.chain import Solution
from symbolic.chain.crosscheck import FormulaMismatchWarning
from symbolic.chain.formulas import ClosedForm, Formulas
from symbolic.chain.statewise import quantity_at
from symbolic.claims.textbook import CONSERVATION, DRIFT, FIRST_STEP, STATIONARY_LAW
from symbolic.errors import ChainError, NoClosedFormError
from symbolic.expressions.operators import Until
from tests.oracles.chain import ExactChain
from tests.symbolic.chain.examples import assert_matches_states, model

a, b, g, t = sp.symbols("a b g t", positive=True)
rho = a / b
T_K = "until[1 | busy(k) -> idle]"
SERVER = ["idle busy | 1 | a", "busy | -1 | b | k > 1", "busy idle | -1 | b | k == 1"]
RETRIAL = ["free busy | 0 | a", "free busy | -1 | k * g", "busy | 1 | a", "busy free | 0 | b"]


def unchecked(declaration):
    return Solution(declaration, {}, checked=False)


def queue(measures):
    phases = {"idle": "0 .. 0", "busy": "1 .. inf"}
    return model("a b t", phases, [*SERVER, "busy | 1 | a"], measures, ["a < b"])


def finite_queue(measures, **kinds):
    phases, moves = {"idle": "0 .. 0", "busy": "1 .. K"}, [*SERVER, "busy | 1 | a | k < K"]
    return model("a b K J", phases, moves, measures, ["K >= 1"], **kinds)


@pytest.mark.parametrize(
    ("measure", "textbook"),
    [
        (f"2 * until[{T_K} | busy(1) -> idle]", 2 / (b**2 * (1 - rho) ** 3)),
        ("2 * until[T | busy(1) -> idle]", 2 / (b**2 * (1 - rho) ** 3)),
        (
            "6 * until[until[T | busy(k) -> idle] | busy(1) -> idle]",
            6 * (1 + rho) / (b**3 * (1 - rho) ** 5),
        ),
        ("until[E[k * busy | k] | busy(1) -> idle]", 1 / (b * (1 - rho) ** 2)),
        ("E[T | busy]", 1 / (b * (1 - rho) ** 2)),
        ("E[until[1 | busy(2 * k + 1) -> idle]]", (2 * rho / (1 - rho) + 1) / (b - a)),
        ("sum(until[1 | busy(i) -> idle], i, 1, 3) + sum(T, k, 1, 2)", 9 / (b - a)),
        ("E[diff(T, b) | busy]", -1 / (b**2 * (1 - rho) ** 3)),
        ("E[sum(exp(-b * t) * (b * t)^i / factorial(i), i, 0, k)]", sp.exp((a - b) * t)),
        ("E[sum(i * k, i, 1, k)]", rho * (1 + 2 * rho) / (1 - rho) ** 3),
    ],
)
def test_nested_measures_match_the_textbook_in_both_solvers(measure, textbook):
    declaration = queue({"T": T_K, "m": measure})
    assert is_zero(unchecked(declaration).formula("m").expr - textbook)
    point = {a: fmpq(1), b: fmpq(4), t: fmpq(2)}
    found = quantity_at(declaration, declaration.measure_symbols["m"], point, bits=50)
    assert abs(found / arb(str(textbook.subs({a: 1, b: 4, t: 2}).n(30))) - 1) < 1e-13


def test_a_start_far_beyond_the_cut_widens_the_window():
    moves = ["p | 1 | a | k < 200", "p | -1 | b | k > 200", "p q | 0 | 1 | k == 200", "q p | 0 | 1"]
    measures = {"m": "E[until[1 | p(2 * k) -> q]]"}
    declaration = model("a b", {"p": "0 .. inf", "q": "200 .. 200"}, moves, measures)
    found = quantity_at(declaration, declaration.measure_symbols["m"], {a: fmpq(1), b: fmpq(1)})
    assert found.contains(201)


@pytest.mark.parametrize("measure", ["E[T]", "E[busy * T]", "E[1 / k]", "sum(T, k, 0, 2)"])
def test_a_mean_of_something_without_a_value_is_refused(measure):
    with pytest.raises(ChainError, match="no value"):
        unchecked(queue({"T": T_K, "m": measure})).formula("m")


def test_each_domain_is_exactly_where_the_oracle_has_a_value():
    measures = {
        "L": "E[k]",
        "wait": "L / a",
        "given": "E[k | busy]",
        "start": "until[1 | busy(J) -> idle]",
        "mirrored": "until[1 | busy(K - k) -> idle]",
        "rest": "a * until[1 | idle(0) -> busy]",
        "seen": "E[k + 1 | k]",
        "ratio": "seen / k",
        "total": "sum(seen, k, 0, K)",
        "guarded": "piecewise(E[k | k >= 2], K >= 2, 0)",
        "pole": "E[1 / (k - 2)]",
        "above": "E[sum(i, i, k, K)]",
    }
    declaration = finite_queue(measures, a="nonnegative", b="nonnegative")
    solution = unchecked(declaration)
    formulas = {name: solution.formula(name) for name in measures}
    for values in product((0, 2), (0, 2, 3), (1, 3), (0, 2)):
        point = dict(zip("abKJ", values, strict=True))
        assert_matches_states(declaration, formulas, point, levels=range(-1, 5))


def test_a_rate_of_zero_that_splits_the_chain_except_at_the_shortest_threshold():
    moves = ["off | 1 | a | k < N - 1", "off on | 1 | a | k == N - 1", "on | 1 | a"]
    moves += ["on | -1 | b | k > 1", "on off | -1 | b | k == 1"]
    phases = {"off": "0 .. N - 1", "on": "1 .. inf"}
    measures = {"mean": "E[k]", "short": "P[k < N | k >= 1]"}
    declaration = model("a b N", phases, moves, measures, ["N >= 1", "a < b"], a="nonnegative")
    formulas = {name: unchecked(declaration).formula(name) for name in measures}
    for rate, threshold in product((0, 1), (1, 2, 4)):
        assert_matches_states(declaration, formulas, {"a": rate, "b": 5, "N": threshold})


def test_a_start_at_an_index_gets_the_states_as_its_domain():
    declaration, index = finite_queue({"T": T_K}), sp.Symbol("i", integer=True)
    idle, busy = (phase.indicator for phase in declaration.phases.values())
    formula = Solution(declaration, {}).formula_of(Until(sp.S.One, busy, index, idle))
    exact = ExactChain(declaration, {"a": 1, "b": 2, "K": 3})
    for start in range(-1, 6):
        point = exact.point | {index: start}
        assert formula.domain.subs(point) == (1 <= start <= 3)
        if 1 <= start <= 3:
            assert formula.expr.subs(point) == exact.measure("T", start)


def test_a_formula_rests_on_what_its_measures_rest_on():
    solution = unchecked(queue({"T": T_K, "L": "E[k]", "m": "T / L"}))
    assert [solution.formula(name).rests_on for name in ("T", "L", "m")] == [
        (FIRST_STEP,),
        (STATIONARY_LAW,),
        (STATIONARY_LAW, FIRST_STEP),
    ]


def retrial(assume):
    measures = {"orbit": "E[k]", "load": "P[busy]", "square": "E[k^2 | free]", "none": "P[k == 0]"}
    return model("a b g", dict.fromkeys(("free", "busy"), "0 .. inf"), RETRIAL, measures, assume)


def test_the_means_of_a_retrial_queue_follow_from_conservation():
    declaration = retrial(["a < b"])
    derivation = unchecked(declaration).derivation
    orbit = derivation.formulas["orbit"]
    assert is_zero(orbit.expr - rho * (a + g * rho) / (g * (1 - rho)))
    assert orbit.rests_on == (STATIONARY_LAW, CONSERVATION, DRIFT)
    assert list(derivation.unsolved) == ["none"]
    assert_matches_states(declaration, derivation.formulas, {"a": 1, "b": 4, "g": 2})


def test_conservation_gives_nothing_unless_the_moments_are_finite():
    with pytest.raises(NoClosedFormError, match='add "a < b" to assume'):
        unchecked(retrial([])).formula("orbit")
    # The drift of k is 3 - (g + 2) * P[k > 0], which gives a probability above 1 for g < 1.
    moves = ["q | 1 | k + 1", "q | -1 | k + g | k > 0", "q | 2 | 1", "q | -1 | 2 | k > 0"]
    critical = model("g", {"q": "0 .. inf"}, moves, {"m": "P[k > 0]"})
    with pytest.raises(NoClosedFormError, match="finite moments"):
        unchecked(critical).formula("m")


def test_a_product_form_needs_no_named_roots():
    """A queue with an (r, Q) = (1, 3) inventory and lost sales is M/M/1 times the stock's law."""
    moves = [f"s{n} | 1 | a" for n in range(1, 5)] + ["s0 s3 | 0 | g", "s1 s4 | 0 | g"]
    moves += [f"s{n} s{n - 1} | -1 | b | k > 0" for n in range(1, 5)]
    measures = {"L": "E[k]", "out": "P[s0]", "both": "P[k == 0 and s0]"}
    declaration = model(
        "a b g", {f"s{n}": "0 .. inf" for n in range(5)}, moves, measures, ["a < b"]
    )
    formulas = unchecked(declaration).derivation.formulas
    assert is_zero(formulas["L"].expr - rho / (1 - rho))
    assert is_zero(formulas["both"].expr - (1 - rho) * formulas["out"].expr)
    assert_matches_states(declaration, formulas, {"a": 1, "b": 4, "g": 2})


def _everywhere(form, K):
    return ClosedForm([(f * (1 + sp.S(10) ** -9), case) for f, case in form.branches], form.domain)


def _special_case(form, K):
    (special, case), *rest = form.branches
    return ClosedForm([(special + 1, case), *rest], form.domain)


def _shortest(form, K):
    return ClosedForm([(f + sp.floor(1 / K), case) for f, case in form.branches], form.domain)


def _domain(form, K):
    return ClosedForm(form.branches, form.domain & (K >= 2))


@pytest.mark.parametrize("spoil", [_everywhere, _special_case, _shortest, _domain])
@pytest.mark.parametrize("measure", ["E[k]", T_K])
def test_a_wrong_formula_is_withheld(monkeypatch, spoil, measure):
    declaration, right = finite_queue({"m": measure}), Formulas.closed_form

    def wrong(self, *arguments):
        form = right(self, *arguments)
        return form if self.given else spoil(form, declaration.parameters["K"])

    monkeypatch.setattr(Formulas, "closed_form", wrong)
    solution = Solution(declaration, {})
    with pytest.warns(FormulaMismatchWarning), pytest.raises(NoClosedFormError, match="disagrees"):
        solution.formula("m")
    with pytest.raises(NoClosedFormError, match="disagrees"):
        solution.formula("m")


def test_threads_share_a_solution():
    declaration = catalogue.declaration("mm1k")
    shared, alone = Solution(declaration, {}), Solution(declaration, {})
    names = [*declaration.measures, *reversed(declaration.measures)]
    with ThreadPoolExecutor(4) as pool:
        formulas = list(pool.map(shared.formula, names))
    for name, formula in zip(names, formulas, strict=True):
        assert formula is shared.formula(name)
        assert formula.expr == alone.formula(name).expr


def test_a_birth_rate_that_is_zero_at_the_lowest_level_ends_the_law_there():
    moves = ["q | 1 | a + g * k | k < K", "q | -1 | k * b | k > 0"]
    measures = {"seen": "E[k + 1 | k]"}
    declaration = model("a b g K", {"q": "0 .. K"}, moves, measures, ["K >= 1"], a="nonnegative")
    formulas = {"seen": unchecked(declaration).formula("seen")}
    for rate in (0, 1):
        assert_matches_states(
            declaration, formulas, {"a": rate, "b": 2, "g": 3, "K": 4}, levels=range(6)
        )
