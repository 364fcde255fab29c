import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp

import qlemma
from tests.oracles.chain import ExactChain


def test_every_public_name_exists():
    assert all(getattr(qlemma, name) is not None for name in qlemma.__all__)
    assert callable(qlemma.optimize) and callable(qlemma.reproduce) and callable(qlemma.models)
    assert not hasattr(qlemma, "nothing")


def test_a_result_gives_expressions_latex_and_functions():
    model = qlemma.load("observable")
    result = model.derive()
    values = {"Lambda": 10, "mu": 7, "N": 3, "nbar": 6, "K": 1000, "c": 10, "h": 5, "ell": 50}
    expected = ExactChain(model.declaration, values).measure("AC")
    assert result["AC"].subs({result.symbols[n]: v for n, v in values.items()}) == expected
    cost = result.function("AC")
    assert cost.exact(**values) == expected
    assert cost(**{**values, "mu": np.array([7, 7])}) == pytest.approx(float(expected), rel=1e-13)
    assert result.latex("T_I") == r"\frac{N}{\Lambda}"
    assert r"\begin{equation}" in result.latex("T_I", format="equations")
    assert result.function("T_I")(N=3, Lambda=2) == 1.5
    assert list(result) == list(model.declaration.measures) and "AC" in result and "x" not in result
    for ask in (result.__getitem__, result.latex, result.function):
        with pytest.raises(qlemma.InputError, match="did you mean AC"):
            ask("ac")


def test_a_model_in_python_may_use_sympy():
    a, mu = sp.symbols("a mu", positive=True)
    K, k = sp.symbols("K k", integer=True)
    model = qlemma.Model(
        level=k,
        parameters={a: "positive", mu: "positive", K: "integer"},
        assume=[K >= 1, mu > 0],
        phases={"open": (0, K)},
        transitions=[
            {"from_": "open", "step": 1, "rate": a, "when": k < K},
            {"from_": "open", "step": -1, "rate": mu * Fraction(1, 2), "when": sp.Ne(k, 0)},
        ],
        measures={"full": "P[k == K]", "tenth": 0.1},
        claims=[{"id": "one", "claim": "full == 2*a / (2*a + mu)", "assume": sp.Eq(K, 1)}],
    )
    result = model.derive()
    assert result.function("full").exact(a=1, mu=1, K=2) == Fraction(4, 7)
    assert result["tenth"] == Fraction(1, 10)
    assert model.check()["one"].status == "proved"
    with pytest.raises(qlemma.InputError, match="write an equation as text"):
        qlemma.Model(parameters={K: "integer"}, assume=[K == 1], measures={"A": K})


def test_a_paper_is_checked_from_python(tmp_path):
    (tmp_path / "p.md").write_text("$L = \\rho / (1 - \\rho)$, and\n$P_0 = \\rho$.")
    model, path = qlemma.load("mm1"), tmp_path / "p.md"
    assert [f.verdict.status for f in model.check_paper(path).findings] == ["proved", "refuted"]
    assert model.check_paper(path, assume="2 * lambda == mu").exit_status == 0


def test_notebooks_get_mathematics_and_titles_stay_text():
    model = qlemma.Model(
        name="<script>$x$ [a](b)", parameters={"mu": "real"}, measures={"A": "abs(mu) / 2"}
    )
    for shown in (model._repr_markdown_(), model.derive()._repr_markdown_()):
        assert r"\mu" in shown
        assert not any(part in shown for part in ("<script>", "$x$", "[a]"))
    assert model.derive()._repr_latex_().startswith("$$A = ")
    rows = [r for r in qlemma.load("observable")._repr_markdown_().splitlines() if r[:1] == "|"]
    assert len(rows) == 7 and {row.count("|") for row in rows} == {6}


def test_a_policy_measure_is_a_function_like_any_other():
    values = {"lambda_": 1, "L": 2, "gamma": 0, "K": 1, "p": 10, "h": 1, "b": 1, "ell": 0}
    profit = pickle.loads(pickle.dumps(qlemma.load("inventory").derive().function("profit")))
    assert profit(s=3, S=[4, 5], **values).tolist() == [
        qlemma.inventory.evaluate(s=3, S=S, **values).profit for S in (4, 5)
    ]


def test_a_solve_that_ran_out_of_time_can_be_tried_again(tmp_path):
    from derivations import catalogue

    (tmp_path / "m.toml").write_text(catalogue.text("observable"))
    model = qlemma.load(tmp_path / "m.toml")
    # Each limit interrupts the solver somewhere else.
    for limit in (0.002, 0.005, 0.01, 0.02, 0.03, 0.05):
        with pytest.raises(qlemma.LimitError, match=f"time limit of {limit} s"):
            model.derive(time_limit=limit)
    assert model.derive().text() == qlemma.load("observable").derive().text()
