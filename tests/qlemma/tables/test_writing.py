import csv
import json
from pathlib import Path

import openpyxl
import pytest

from qlemma.evaluation import Evaluation

LIVE = ["=1+1", "@SUM(A1)", "+cmd|x", "-2+3", " =A1", "\t=A1"]
HARMLESS = ["007", "-5", "1e5", 'a, "b"', "two\nlines", " padded ", "-", "3/4", "#N/A"]


def table(notes):
    with open("t.csv", "w", newline="") as file:
        csv.writer(file).writerows([["=note", "mu"], *([note, 4] for note in notes)])


def test_other_columns_pass_through_and_never_become_formulas(cli):
    table(LIVE + HARMLESS)
    rows = cli("eval mm1 L --input t.csv lambda=1").rows
    assert list(rows[0]) == ["'=note", "mu", "L"]
    assert [row["'=note"] for row in rows] == [f"'{text}" for text in LIVE] + HARMLESS


def test_a_workbook_holds_text_as_text_and_numbers_in_full(cli):
    table(LIVE + HARMLESS)
    assert cli("eval mm1 L --input t.csv lambda=0.5 -o out.xlsx").out == ""
    _, *rows = openpyxl.load_workbook("out.xlsx").active.iter_rows()
    assert [(row[0].value, row[0].data_type) for row in rows] == [(t, "s") for t in LIVE + HARMLESS]
    assert [cell.value for cell in rows[0][1:]] == [4, 1 / 7]


def test_tsv_and_json(cli):
    cli("eval mm1 L lambda=1 mu=2..3 -o out.tsv")
    assert Path("out.tsv").read_text() == "mu\tL\n2\t1.0\n3\t0.5\n"
    cli("eval mm1 L lambda=1 mu=2..3 -o out.json")
    expected = {"rows": [{"mu": 2, "L": 1.0}, {"mu": 3, "L": 0.5}]}
    assert json.loads(Path("out.json").read_text()) == expected
    assert cli("eval mm1 L lambda=1 mu=2..3 --json").json == expected


def test_a_bad_row_has_its_reason_and_the_rest_are_answered(cli):
    Path("t.csv").write_text("lambda,mu\n1,2\n3,2\nx,2\n1,\n0,5,2\n1,3\n")
    outcome = cli("eval mm1 L --input t.csv")
    assert outcome.status == 2 and "4 of 6 rows failed" in outcome.err
    assert [row["L"] for row in outcome.rows] == ["1.0", "", "", "", "", "0.5"]
    causes = ["", "lambda < mu", "'x' is not a number", "no value is given for mu", "3 cells", ""]
    for row, cause in zip(outcome.rows, causes, strict=True):
        assert cause in row["error"] and bool(cause) == bool(row["error"])


def test_even_a_fault_costs_only_its_own_row(cli, monkeypatch):
    at = Evaluation.at
    monkeypatch.delenv("QLEMMA_DEBUG", raising=False)
    monkeypatch.setattr(Evaluation, "at", lambda *a: at(*a) if a[1]["mu"] == "3" else 1 / 0)
    bad, good = cli("eval mm1 L lambda=1 mu=2..3").rows
    assert "ZeroDivisionError" in bad["error"] and good["L"] == "0.5"


def test_a_table_crossed_with_a_range(cli):
    Path("t.csv").write_text("name,lambda\na,1\nb,2\n")
    rows = cli("eval mm1 L --input t.csv mu=3..4").rows
    assert [",".join(row.values()) for row in rows] == [
        "a,1,3,0.5",
        f"a,1,4,{1 / 3}",
        "b,2,3,2.0",
        "b,2,4,1.0",
    ]


@pytest.mark.parametrize("victim", [(Evaluation, "answer"), (Path, "replace")])
def test_an_output_is_replaced_only_once_complete(cli, monkeypatch, victim):
    def interrupted(*_):
        raise KeyboardInterrupt

    Path("out.csv").write_text("earlier")
    monkeypatch.setattr(*victim, interrupted)
    assert cli("eval mm1 L lambda=1 mu=2..3 -o out.csv").status != 0
    assert [(file.name, file.read_text()) for file in Path().iterdir()] == [("out.csv", "earlier")]


def test_the_input_is_never_overwritten(cli):
    table(["a"])
    assert "overwrite the input" in cli("eval mm1 L --input t.csv lambda=1 -o ./t.csv").err
