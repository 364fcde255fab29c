import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
import sympy as sp

import qlemma
from qlemma.cli import console
from symbolic.language import parse_expression
from symbolic.model import scope_of
from tests.oracles.chain import ExactChain


def test_help_imports_no_heavy_library():
    code = (
        "import sys; from qlemma.cli import main\n"
        "for command in [[], ['derive'], ['eval'], ['optimize'], ['check'], ['latex']]:\n"
        "    assert main([*command, '--help']) == 0\n"
        "assert not {'sympy', 'numpy', 'flint', 'matplotlib'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "optimize" in done.stdout


def test_usage_errors_exit_with_2(cli):
    assert cli("frobnicate").status == cli("derive").status == cli("derive mm1 --nope").status == 2


def test_a_fault_is_one_line(cli, monkeypatch):
    monkeypatch.delenv("QLEMMA_DEBUG", raising=False)
    monkeypatch.setattr("qlemma.model.load", lambda name: 1 / 0)
    outcome = cli("derive mm1")
    assert outcome.status == 2
    assert outcome.err.startswith("error: a fault in qlemma") and outcome.err.count("\n") == 1


def test_a_printed_model_is_a_file_to_start_from(cli):
    listed = [model["name"] for model in cli("models --json").json["models"]]
    assert {"observable", "unobservable", "inventory", "mm1k"} <= set(listed)
    Path("mine.toml").write_text(cli("models mm1k").out)
    assert cli("derive mine.toml").out == cli("derive mm1k").out
    assert "did you mean mm1k?" in cli("models MM1K").err
    assert "did you mean mine.toml?" in cli("derive mine").err


def test_derive_shows_each_part_and_defines_its_abbreviations(cli):
    text = cli("derive observable").out
    assert all(part in text for part in ("Balance equations", "Stationary law", "if rho == 1"))
    assert text.count("rho = Lambda/mu") == 1
    assert max(map(len, text.splitlines())) <= 100
    steps = cli("derive observable --steps").out
    assert steps.index("Characteristic roots") < steps.index("Normalisation") < steps.index("AC =")


@pytest.mark.parametrize("key", ["text", "expanded"])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("observable", {"Lambda": 3, "mu": 2, "N": 2, "nbar": 5, "K": 7, "c": 1, "h": 2, "ell": 3}),
        ("observable", {"Lambda": 2, "mu": 2, "N": 1, "nbar": 3, "K": 7, "c": 1, "h": 2, "ell": 3}),
        ("mmck", {"lambda": 5, "mu": 2, "c": 2, "K": 6}),
    ],
)
def test_json_formulas_read_back_as_the_chains_values(cli, name, values, key):
    declaration = qlemma.load(name).declaration
    chain = ExactChain(declaration, values)
    measures = cli(f"derive {name} --json").json["measures"]
    assert list(measures) == list(declaration.measures)
    for measure, formula in measures.items():
        expr = parse_expression(formula[key], scope_of(declaration)).value
        value = expr.xreplace({**chain.point, declaration.level: sp.S.One}).doit()
        assert Fraction(str(value)) == chain.measure(measure, 1)


def test_a_title_cannot_control_the_terminal(cli):
    Path("m.toml").write_text('name = "a\\u001b[2J [red]b"\n[measures]\nA = "1"')
    assert cli("derive m.toml").out.startswith("a\\x1b[2J [red]b")


def test_progress_reaches_a_log_when_work_is_slow(capsys, monkeypatch):
    monkeypatch.setattr(console, "_FIRST_REPORT", 0)
    with console.progress("rows", 2000) as advance:
        advance(1500)
    assert capsys.readouterr() == ("", "rows: 1,500 of 2,000\n")
