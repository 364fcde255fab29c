"""Choose what to reproduce, and write it into a folder."""

import difflib
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from derivations import inventory
from derivations.make_to_order import queues
from derivations.thesis import ledger
from qlemma.checking import ALL_WELL, exit_status, summary
from qlemma.figures.canvas import styled
from qlemma.reproduction import inventory_figures, queue_figures
from qlemma.reproduction.as_html import HtmlWriter
from qlemma.reproduction.as_latex import LatexWriter, table_file
from qlemma.reproduction.contents import Report
from qlemma.reproduction.exhibits import ComparisonTable, Figure
from qlemma.reproduction.thesis_tables import TABLES
from qlemma.reproduction.writer import Writer
from symbolic.claims.verdict import Verdict
from symbolic.errors import InputError
from symbolic.files import write_atomically
from symbolic.route import Checker
from symbolic.runtime.pool import in_parallel

FIGURES = inventory_figures.FIGURES | queue_figures.FIGURES
IDS = (*TABLES, *FIGURES)
_WRITERS: dict[str, Callable[[], Writer]] = {"report.tex": LatexWriter, "report.html": HtmlWriter}


@dataclass(frozen=True)
class Reproduction:
    """The files that were written. ``notes`` has the verdicts' summary, if there is a report."""

    files: tuple[Path, ...]
    notes: tuple[str, ...] = ()
    exit_status: int = ALL_WELL

    def to_json(self) -> dict[str, Any]:
        return {"files": list(map(str, self.files)), "notes": list(self.notes)}


def selected(ids: Iterable[str]) -> list[str]:
    """An id selects itself and all below it: ``figure-7`` is five figures, ``tables`` three."""
    chosen = set()
    for given in ids:
        name = str(given).strip().lower().removesuffix("s")
        found = {id for id in IDS if id == name or id.startswith((f"{name}.", f"{name}-"))}
        if not found:
            close = [id for id in IDS if id.endswith(f"-{name}")]
            close = close or difflib.get_close_matches(name, IDS, 1, 0.92)
            hint = (
                f"did you mean {' or '.join(close)}?" if close else f"the ids are {', '.join(IDS)}"
            )
            raise InputError(f"no table or figure has the id {given!r}; {hint}")
        chosen |= found
    return [id for id in IDS if id in chosen]


def stage_count(ids: Iterable[str]) -> int:
    """How often ``reproduce`` reports progress."""
    return len(selected(ids)) or len(IDS) + len(ledger.entries()) + len(_WRITERS)


def reproduce(
    ids: str | Iterable[str] = (),
    folder: str | os.PathLike[str] = "reproduced",
    *,
    progress: Callable[[], object] = lambda: None,
) -> Reproduction:
    """Write the thesis's tables and figures: those under ``ids``, or all of them and the report.

    ``progress`` is called after each table, figure and claim.
    """
    wanted = selected([ids] if isinstance(ids, str) else ids)
    output = _Folder(Path(folder))
    tables: dict[str, ComparisonTable] = {}
    figures: dict[str, Figure] = {}
    for id in wanted or IDS:
        if id in TABLES:
            tables[id] = TABLES[id]()
            output.write(f"{id}.csv", tables[id].csv())
            output.write(f"{id}.tex", table_file(id, tables[id]))
        else:
            with styled():
                figures[id] = FIGURES[id]()
            output.write(f"{id}.pdf", figures[id].picture.render("pdf"))
            output.write(f"{id}.png", figures[id].png)
        progress()
    if wanted:
        return Reproduction(tuple(output.written))

    claims: dict[str, list[tuple[ledger.LedgerEntry, Verdict]]] = {}
    entries, checker = ledger.entries(), Checker()
    found = in_parallel([partial(entry.check, checker) for entry in entries])
    for entry, verdict in zip(entries, found, strict=True):
        claims.setdefault(entry.essay, []).append((entry, verdict))
        progress()
    models = [queues.solution(kind).derivation for kind in ("unobservable", "observable")]
    report = Report([inventory.derivation(), *models], claims, tables, figures)
    for name, writer in _WRITERS.items():
        output.write(name, report.write(writer()))
        progress()
    verdicts = report.checked
    return Reproduction(tuple(output.written), (summary(verdicts),), exit_status(verdicts))


class _Folder:
    def __init__(self, path: Path) -> None:
        try:
            path.mkdir(parents=True, exist_ok=True)
        except (OSError, ValueError) as error:
            cause = (getattr(error, "strerror", None) or str(error)).lower()
            raise InputError(f"{path}: cannot be made a folder: {cause}") from None
        self._path = path
        self.written: list[Path] = []

    def write(self, name: str, data: str | bytes) -> None:
        write_atomically(self._path / name, data)
        self.written.append(self._path / name)
