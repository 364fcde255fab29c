import shutil
import subprocess
from itertools import combinations

import pytest
import sympy as sp

import qlemma
from derivations import catalogue
from qlemma.cli import main
from qlemma.figures.geometry import arrange
from qlemma.figures.outline import outline
from symbolic.errors import ChainError, InputError
from tests.numeric.chains.models import birth_death, chain, erlang_a, retrial
from tests.oracles.chain import ExactChain


def arrows(declaration, **values):
    found = outline(declaration, {declaration.parameters[n]: v for n, v in values.items()})
    return {
        tuple((phase, found.columns[column]) for phase, column in ends): rate
        for ends, rate in found.arrows.items()
    }


def restocking():
    moves = [
        ("wait", "wait", -1, "d", "k > s + 1"),
        ("wait", "order", -1, "d", "k == s + 1"),
        ("order", "order", -1, "d", "k > -B"),
        ("order", "wait", "S", "r"),
    ]
    phases = {"wait": "s + 1 .. S", "order": "-B .. s"}
    return chain(phases, moves, {}, "d r", "s S B", ["S > s", "s >= 0", "B >= 1"])


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (lambda: catalogue.declaration("observable"), {"Lambda": 2, "mu": 3, "N": 3, "nbar": 6}),
        (lambda: catalogue.declaration("mmck"), {"lambda": 2, "mu": 3, "c": 3, "K": 6}),
        (restocking, {"d": 2, "r": 5, "s": 1, "S": 4, "B": 2}),
    ],
)
def test_a_small_chain_is_drawn_move_for_move(model, values):
    moves = ExactChain(model(), values).moves
    assert arrows(model(), **values) == {(source, target): rate for source, target, rate in moves}


def test_thresholds_stay_symbolic():
    model = erlang_a()
    c, mu, theta = (model.parameters[name] for name in ("c", "mu", "theta"))
    drawn = arrows(model)
    assert drawn[("q", c + 2), ("q", c + 1)] == c * mu + 2 * theta
    assert drawn[("q", c - 1), ("q", None)] == (c - 1) * mu
    assert drawn[("q", 1), ("q", 0)] == mu


def test_rates_between_the_same_states_add_up():
    model = chain({"q": "0 .. 1"}, [("q", "q", 1, "a", "k == 0"), ("q", "q", "1", "b")], {}, "a b")
    assert arrows(model) == {(("q", 0), ("q", 1)): sp.Add(*model.parameters.values())}


def test_says_what_it_had_to_choose():
    moves = [("q", "q", 1, 1, "k < x"), ("q", "q", -1, 1, "k > 0")]
    assert (
        "Drawn for $x$ = 4"
        in qlemma.Model(chain({"q": "0 .. inf"}, moves, {}, "x")).diagram().tikz()
    )
    narrow = birth_death(1, 1, {}, top="K", integers="K", assume=["K >= 1", "K <= 3"])
    assert "Drawn for $K$ = 3" in qlemma.Model(narrow).diagram().tikz()
    assert "Drawn for $-B$ $<$ $s$ $<$ $S$" in qlemma.Model(restocking()).diagram().tikz()


def test_no_label_covers_a_state_or_another_label():
    for model in [*map(catalogue.declaration, catalogue.names()), retrial(), restocking()]:
        placed = arrange(outline(model, {}), lambda expr: (4.0 * len(str(expr)), 11.0))
        labels = [arrow.label for arrow in placed.arrows]
        assert not any(a.overlap(b) for a, b in combinations(labels, 2)), model.name
        assert not any(
            box.covers(a.centre[None], 3) for a in labels for box in placed.nodes.values()
        )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_tikz_compiles(tmp_path):
    odd = chain({"set_up": "0 .. 1", "né": "0 .. 0"}, [("set_up", "né", "0", "a_b / 2")], {}, "a_b")
    pictures = [qlemma.Model(model).diagram().tikz() for model in (restocking(), erlang_a(), odd)]
    preamble = r"\documentclass{article}\usepackage{tikz,amsmath}\begin{document}"
    (tmp_path / "d.tex").write_text("\n\n".join([preamble, *pictures, r"\end{document}"]))
    run = subprocess.run(["pdflatex", "-interaction=batchmode", "d.tex"], cwd=tmp_path)
    assert run.returncode == 0


def test_the_command(tmp_path, capsys):
    for name, start in (("d.png", b"\x89PNG"), ("d.pdf", b"%PDF"), ("d.tex", b"% Written")):
        assert main(["diagram", "observable", "N=2", "-o", str(tmp_path / name)]) == 0
        assert (tmp_path / name).read_bytes().startswith(start)
    assert main(["diagram", "mm1"]) == 0
    assert r"\begin{tikzpicture}" in capsys.readouterr().out
    assert main(["diagram", "mm1", "-o", str(tmp_path / "d.doc")]) == 2
    assert ".png, .pdf, .svg, .tex" in capsys.readouterr().err


def test_refusals():
    with pytest.raises(InputError, match="nbar >= N must hold"):
        qlemma.load("observable").diagram(N=5, nbar=2)
    with pytest.raises(InputError, match="nothing to draw"):
        qlemma.Model(parameters={"x": "real"}, measures={"y": "x"}).diagram()
    with pytest.raises(ChainError, match=r"leads to q\(K \+ 1\)"):
        qlemma.Model(chain({"q": "0 .. K"}, [("q", "q", 1, 1)], {}, integers="K")).diagram()
