"""Keep the generated parts of the manual current: ``python -m derivations.pages [PAGE...]``.

A page marks such a part with ``<!-- generated: KIND ARGUMENTS -->`` and ``<!-- end generated -->``.
"""

import re
import sys
from collections.abc import Callable
from pathlib import Path

from derivations import catalogue
from derivations.make_to_order import queues, tables
from derivations.thesis.errata import errata
from symbolic.files import write_atomically
from symbolic.latex import export

_PART = re.compile(r"(<!-- generated: (.+?) -->\n).*?(<!-- end generated -->)", re.DOTALL)


def _formulas(model: str, *measures: str) -> str:
    return export(catalogue.solvable(model).derivation(), measures, "markdown")


def _equilibria(seen: str) -> str:
    game = queues.threshold_game() if seen == "queue" else queues.rate_game(seen)
    return f"```text\n{game}\n```"


def _table_causes() -> str:
    counts = [tables.causes(tables.table(number)) for number in tables.NUMBERS]
    rows = [["Cause", *(f"Table {number}" for number in tables.NUMBERS), "Meaning"], ["---"] * 4]
    rows += [
        [cause, *(str(count[cause]) for count in counts), meaning]
        for cause, meaning in tables.CAUSES.items()
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


_KINDS: dict[str, Callable[..., str]] = {
    "formulas": _formulas,
    "equilibria": _equilibria,
    "table-causes": _table_causes,
    "errata": errata,
}


def regenerated(page: str) -> str:
    """The text of a page, with each generated part made afresh."""

    def fresh(part: re.Match[str]) -> str:
        kind, *arguments = part[2].split()
        return f"{part[1]}{_KINDS[kind](*arguments).strip()}\n{part[3]}"

    return _PART.sub(fresh, page)


def main(paths: list[str]) -> None:
    for path in list(map(Path, paths)) or sorted(Path("docs").glob("*.md")):
        old = path.read_text(encoding="utf-8")
        if (new := regenerated(old)) != old:
            write_atomically(path, new.encode())
            print(f"rewrote {path}")


if __name__ == "__main__":
    main(sys.argv[1:])
