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


def test_derivations_and_numerics_never_import_the_printed_formulas():
    """Only the ledger may read the claims, which hold the formulas as the thesis prints them."""
    paths = [
        p for p in (ROOT / "derivations").rglob("*.py") if not {"claims", "ledger"} & set(p.parts)
    ]
    imports = [(p, name.split(".")) for p in paths for name in imported_by(p)]
    readers = [
        (p, parts) for p, parts in imports if parts[0] == "derivations" and "claims" in parts
    ]
    assert paths and not readers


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
