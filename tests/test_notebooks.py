import ast
import json
import re
import runpy
from pathlib import Path

import nbformat
import pytest

import qlemma

REFRESH = runpy.run_path(str(Path(__file__).parents[1] / "notebooks" / "refresh.py"))
each_notebook = pytest.mark.parametrize("path", REFRESH["NOTEBOOKS"], ids=lambda path: path.stem)


def code(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def verdicts(notebook):
    outputs = json.dumps([cell.outputs for cell in code(notebook)])
    return re.findall(r"<Verdict (\w+)", outputs)


def kinds(notebook):
    return [[sorted(o.get("data", [o.get("name")])) for o in c.outputs] for c in code(notebook)]


def test_there_are_six():
    assert len(REFRESH["NOTEBOOKS"]) == 6


@each_notebook
def test_runs_in_a_kernel_as_it_was_saved(path):
    saved, fresh = nbformat.read(path, as_version=4), REFRESH["executed"](path)
    for cell in code(fresh):
        # Matplotlib says so on standard error when it first lists the fonts of a machine.
        cell.outputs = [o for o in cell.outputs if "font cache" not in o.get("text", "")]
    assert kinds(fresh) == kinds(saved)
    assert verdicts(fresh) == verdicts(saved)
    assert set(verdicts(fresh)) <= {"proved", "refuted"}


@each_notebook
def test_is_saved_with_clean_outputs(path):
    cells = code(nbformat.read(path, as_version=4))
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    for output in outputs:
        assert output.output_type != "error" and output.get("name") != "stderr"
        text = output.get("text") or output["data"]["text/plain"]
        assert not re.search(r"(^|[\s'\"])(/\w+/|[A-Z]:\\)| at 0x", text)


@each_notebook
def test_uses_only_the_public_interface(path):
    tree = ast.parse("\n".join(cell.source for cell in code(nbformat.read(path, as_version=4))))
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for module in (
                [node.module] if hasattr(node, "module") else [a.name for a in node.names]
            ):
                assert not re.match(r"(symbolic|numeric|derivations)\b|qlemma\.", module)
        if isinstance(node, ast.Attribute):
            assert not node.attr.startswith("_")
            assert getattr(node.value, "id", "") != "qlemma" or node.attr in qlemma.__all__
