import csv
import json
import re
import shutil
import subprocess
from functools import partial
from html import unescape
from xml.etree import ElementTree

import pytest

from derivations.inventory import studies
from derivations.thesis import ledger
from qlemma.cli import main
from qlemma.figures.canvas import styled
from qlemma.reproduction import IDS, reproduce
from qlemma.reproduction.as_html import mathml
from qlemma.reproduction.folder import FIGURES, selected, stage_count

NUMBERS = [3.2, 3.3, 4.2, 4.3, 4.4, 5.2, 5.3, 7.2, 7.3, 7.4, 7.5, 7.6, 8.1, 8.2, 9.1, 9.2]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A whole run, but for most claims and most of Table 5.1, which have tests of their own."""
    few = {"inventory": ["theorem-3"], "make-to-order": ["lemma-5", "theorem-10.iii"]}
    few = {essay: ledger.entries(ids) for essay, ids in few.items()}
    path, calls = tmp_path_factory.mktemp("run") / "new" / "folder", []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ledger, "essay", few.get)
        patch.setattr(ledger, "entries", lambda: sum(few.values(), []))
        patch.setattr(studies, "table_5_1", partial(studies.table_5_1, [11]))
        result = reproduce(folder=path, progress=lambda: calls.append(1))
        assert len(calls) == stage_count(())
    assert result.exit_status == 0
    assert set(result.files) == set(path.iterdir())
    return path


def test_files_are_named_by_id(folder):
    expected = {f"figure-{n}.{ending}" for n in NUMBERS for ending in ("pdf", "png")}
    expected |= {f"table-{n}.{ending}" for n in ("5.1", "9.1", "9.2") for ending in ("csv", "tex")}
    assert {path.name for path in folder.iterdir()} == expected | {"report.tex", "report.html"}


def test_tables_hold_the_print_beside_the_recomputed_value(folder):
    def rows(name):
        return list(csv.DictReader((folder / f"{name}.csv").read_text().splitlines()))

    (row,) = (row for row in rows("table-9.1") if (row["rho"], row["nu"]) == ("10", "40"))
    assert (row["printed_AC_o"], row["AC_o_verdict"]) == ("254.4", "lost sales")
    assert float(row["AC_o"]) == pytest.approx(659.44, abs=0.005)
    assert r"$254.4$ & $\mathbf{659.4}$" in (folder / "table-9.1.tex").read_text()
    assert [(row["misses"], row["printed_misses"]) for row in rows("table-5.1")] == [("2", "0")]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_report_and_the_tables_compile_within_the_margins(folder, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    inputs = "".join(rf"\input{{{id}.tex}}" for id in IDS if id.startswith("table"))
    preamble = r"\documentclass{article}\usepackage[margin=2cm]{geometry}\begin{document}"
    (tmp_path / "tables.tex").write_text(preamble + inputs + r"\end{document}")
    for name in ("report", "tables"):
        run = subprocess.run(["pdflatex", "-interaction=batchmode", f"{name}.tex"], cwd=tmp_path)
        log = (tmp_path / f"{name}.log").read_text(errors="replace")
        assert run.returncode == 0, log[-2000:]
        assert "Overfull" not in log


def test_the_page_is_whole_typeset_and_offline(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"<script|<link|https?:|url\(|@import", page)
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="(.*?)"', page)
    )
    assert all(f'id="{id}"' in page for id in IDS)
    formulas = re.findall(r"<math.*?</math>", page, flags=re.DOTALL)
    assert len(formulas) > 300
    for formula in formulas:
        assert not re.search(r"\\|\dex\]", "".join(ElementTree.fromstring(formula).itertext()))
    for text in (
        "Balance equations",
        "Printed:",
        "It fails at Lambda = 1, N = 1",
        "refuted</span> <b>theorem-10",
    ):
        assert text in page


def test_mathematics_that_the_converter_does_not_know():
    def text(latex):
        return unescape(re.sub("<.*?>", "", mathml(latex)))

    assert text(r"\begin{aligned}[t] a &= b \\[1.5ex] &+ c \end{aligned}") == "a=b+c"
    assert text(r"\mathcal{WC}") == "𝒲𝒞"


@pytest.mark.parametrize("id", FIGURES)
def test_every_panel_is_labelled_and_has_data(id):
    with styled():
        figure = FIGURES[id]()
    for axes in figure.picture.axes:
        assert axes.get_xlabel() and axes.get_ylabel()
        assert max(len(line.get_xdata()) for line in axes.lines) >= 5
        assert len(axes.lines) == 1 or axes.get_legend() or figure.picture.legends


def test_figure_7_3_shows_the_thesis_example():
    with styled():
        _, costs, cycles = FIGURES["figure-7.3"]().picture.axes
    assert costs.lines[1].get_xdata().tolist() == [5]
    assert cycles.lines[0].get_ydata()[[2, 4]] == pytest.approx([141 / 20, 8])


def test_ids_select_what_is_below_them():
    assert selected(["figure-9", "Table-9.2"]) == ["table-9.2", "figure-9.1", "figure-9.2"]
    assert selected(["tables"]) == ["table-5.1", "table-9.1", "table-9.2"]


def test_the_command(tmp_path, capsys):
    assert main(["reproduce", "figure-3.2", "-o", str(tmp_path), "--json"]) == 0
    files = json.loads(capsys.readouterr().out)["files"]
    assert sorted(files) == sorted(map(str, tmp_path.iterdir()))
    assert len(files) == 2
    assert main(["reproduce", "9.1", "-o", str(tmp_path / "unmade")]) == 2
    assert "did you mean table-9.1 or figure-9.1" in capsys.readouterr().err
    assert not (tmp_path / "unmade").exists()
    assert main(["reproduce", "figure-3.2", "-o", files[0]]) == 2
    assert "cannot be made a folder" in capsys.readouterr().err
