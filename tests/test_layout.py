import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["qlemma", "derivations", "numeric", "symbolic"]


def imported_by(path, modules=()):
    """``from package import module`` imports the module, and takes nothing from the package."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            yield from names
            if not all(name in modules for name in names):
                yield node.module or ""


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_imports_run_only_downwards(layer):
    above = LAYERS[: LAYERS.index(layer)]
    paths = list((ROOT / layer).rglob("*.py"))
    upward = [(p, name) for p in paths for name in imported_by(p) if name.split(".")[0] in above]
    assert paths and not upward


def source_modules():
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for layer in LAYERS
        for path in (ROOT / layer).rglob("*.py")
    }


def circles(graph):
    """The sets of modules that all reach one another."""
    reach = {}
    for start, targets in graph.items():
        reach[start], waiting = set(), list(targets)
        while waiting:
            if (module := waiting.pop()) not in reach[start]:
                reach[start].add(module)
                waiting += graph[module]
    found = {tuple(sorted(b for b in reach[a] if a in reach[b])) for a in graph}
    return sorted(found - {()})


def test_a_circle_is_found():
    assert circles({"a": "b", "b": "cd", "c": "a", "d": "", "e": "a"}) == [("a", "b", "c")]


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions and for type checking count too."""
    modules = source_modules()
    graph = {
        name: set(imported_by(path, modules)) & modules.keys() for name, path in modules.items()
    }
    assert len(graph) > 100 and circles(graph) == []


def test_z3_is_imported_in_one_folder_only():
    folders = {
        path.parent.relative_to(ROOT).as_posix()
        for layer in LAYERS
        for path in (ROOT / layer).rglob("*.py")
        if any(name.split(".")[0] == "z3" for name in imported_by(path))
    }
    assert folders == {"symbolic/smt"}


def test_no_derivation_reads_the_printed_formulas():
    """They are in the thesis's claims files, which only the page of errata may read."""
    readers = {
        name
        for name, path in source_modules().items()
        if name.startswith("derivations.") and not name.startswith("derivations.thesis")
        if any(other.startswith("derivations.thesis") for other in imported_by(path))
    }
    assert readers == {"derivations.pages"}


def test_only_the_rules_can_make_a_proof():
    makers = {
        path.parent.relative_to(ROOT).as_posix()
        for path in source_modules().values()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Reduction", "Proof")
    }
    assert makers == {"symbolic/prover/rules"}


def test_the_rules_use_neither_the_search_nor_the_display():
    barred = ("symbolic.prover.search", "symbolic.presentation", "symbolic.latex", "symbolic.route")
    paths = list((ROOT / "symbolic" / "prover" / "rules").glob("*.py"))
    assert paths and not [name for p in paths for name in imported_by(p) if name.startswith(barred)]
