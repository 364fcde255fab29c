import json

import pytest

from qlemma.cli import main

MODEL = r"""
name = 'Cost \input{x} & ^^5cwrite'
[parameters]
a = "positive"
[measures]
X = "a / (1 + a)"
"""


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "my model.toml"
    path.write_text(MODEL)
    return str(path)


def test_a_file_of_macros_is_written_and_checks(model, tmp_path, capsys):
    paper = tmp_path / "macros.tex"
    assert main(["latex", model, "--format", "macros", "-o", str(paper)]) == 0
    assert r"\newcommand{\qlMyModelX}" in paper.read_text()
    assert r"\input" not in paper.read_text() and "^^" not in paper.read_text()
    assert main(["check", str(paper), "--model", model, "--json"]) == 0
    assert [claim["status"] for claim in json.loads(capsys.readouterr().out)["claims"]] == [
        "proved"
    ]


def test_equations_go_to_standard_output(model, capsys):
    assert main(["latex", model, "X", "--prefix", "q"]) == 0
    assert "\\begin{equation}\\label{eq:q:X}\nX = \\frac{a}{" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Y"], "no measure 'Y'"),
        (["--format", "pdf"], "unknown format"),
        (["-o", None], "overwrite"),
    ],
)
def test_bad_requests_exit_with_2(model, capsys, arguments, message):
    assert main(["latex", model, *(argument or model for argument in arguments)]) == 2
    assert message in capsys.readouterr().err


def test_a_model_cannot_smuggle_commands(model, capsys):
    with open(model, "a") as file:
        file.write("[latex]\nX = '\\input{/etc/passwd}'\n")
    assert main(["latex", model]) == 2
    assert capsys.readouterr().out == ""
