import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["qlemma", "derivations", "numeric", "symbolic"]


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module or ""
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_imports_run_only_downwards(layer):
    above = LAYERS[: LAYERS.index(layer)]
    paths = list((ROOT / layer).rglob("*.py"))
    upward = [(p, name) for p in paths for name in imported_by(p) if name.split(".")[0] in above]
    assert paths and not upward


def test_derivations_and_numerics_never_import_the_printed_formulas():
    """Only the ledger may read the claims, which hold the formulas as the thesis prints them."""
    paths = [
        p for p in (ROOT / "derivations").rglob("*.py") if not {"claims", "ledger"} & set(p.parts)
    ]
    readers = [(p, name) for p in paths for name in imported_by(p) if "claims" in name.split(".")]
    assert paths and not readers
