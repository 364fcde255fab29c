"""What qlemma offers to programs, as plain data. ``data/released.json`` records the releases."""

import contextlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import typer

import qlemma
from qlemma.cli import _application, main

CLAIMS = """
parameters = { x = "real" }
claims = [{ id = "a", claim = "x^2 >= 0", assume = ["x > 1"] }, { id = "b", claim = "x > 0" }]
"""
QUEUE = ["Lambda=10", "rho=0.5", "nu=10", "K=1000", "c=10", "h=5", "ell=50"]
STOCK = ["lambda=2", "L=1", "gamma=0.5", "K=5", "p=15", "h=1", "b=2", "ell=3"]
RUNS = {
    "models": ["models"],
    "derive": ["derive", "mm1", "--steps"],
    "eval": ["eval", "mm1", "L", "lambda=1", "mu=2"],
    "eval exact": ["eval", "mm1", "L", "lambda=1", "mu=2", "--exact"],
    "check file": ["check", "claims.toml", "--explain", "--hypotheses"],
    "check thesis": ["check", "case-1.two-integers", "--explain"],
    "check paper": ["check", "paper.tex", "--model", "mm1", "--explain"],
    "optimize search": [
        "optimize",
        "n-policy",
        "--maximize",
        "P_0",
        "--over",
        "N=1..3",
        "lambda=1",
        "mu=2",
    ],
    "optimize queue": ["optimize", "unobservable", *QUEUE],
    "optimize inventory": ["optimize", "inventory", *STOCK],
}


def arguments(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[one.name, one.kind.name, one.default is not one.empty] for one in parameters]


def is_ours(value):
    home = getattr(value, "__module__", None) or ""
    return home.split(".")[0] in ("qlemma", "derivations", "numeric", "symbolic")


def names_in(owner, path):
    for name in owner.__all__:
        value = getattr(owner, name)
        yield f"{path}.{name}", arguments(value) if callable(value) else []
        if inspect.ismodule(value) and hasattr(value, "__all__"):
            yield from names_in(value, f"{path}.{name}")
        for base in filter(is_ours, value.__mro__) if inspect.isclass(value) else ():
            for member in {*vars(base), *getattr(base, "__dataclass_fields__", ())}:
                if not member.startswith("_"):
                    found = getattr(value, member, None)
                    is_method = inspect.isroutine(found) and is_ours(found)
                    yield f"{path}.{name}.{member}", arguments(found) if is_method else []


def key_paths(data, path=""):
    if isinstance(data, dict):
        for key, value in data.items():
            yield f"{path}.{key}"
            yield from key_paths(value, f"{path}.{key}")
    for item in data if isinstance(data, list) else ():
        yield from key_paths(item, f"{path}[]")


def json_keys(run):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("claims.toml").write_text(CLAIMS)
        Path("paper.tex").write_text(r"$L = \frac{\rho}{1-\rho}$ and $L = \rho$")
        with contextlib.redirect_stdout(io.StringIO()) as output:
            main([*RUNS[run], "--json"])
    return sorted(set(key_paths(json.loads(output.getvalue()))))


def flags():
    commands = typer.main.get_command(_application()).commands
    return {
        name: sorted(flag for one in command.params for flag in one.opts if flag[0] == "-")
        for name, command in commands.items()
    }


def interface():
    from qlemma.checking import thesis_tasks

    return {
        "names": dict(names_in(qlemma, "qlemma")),
        "flags": flags(),
        "json": {run: json_keys(run) for run in RUNS},
        "models": sorted(qlemma.models()),
        "claims": [task.id for task in thesis_tasks()],
    }


if __name__ == "__main__":
    print(json.dumps(interface(), sort_keys=True).replace('], "', '],\n"'))
