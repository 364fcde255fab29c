"""The ledger: every claim of the thesis under its own number, with the verdict on record."""

import threading
import tomllib
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import cache
from importlib import import_module
from pathlib import Path

from sympy.logic.boolalg import Boolean

from derivations import catalogue
from derivations.thesis.study import Study, computed_by
from symbolic.claims.claim import Claim, Erratum
from symbolic.claims.verdict import Status, Verdict, combine
from symbolic.errors import InputError
from symbolic.model import Declaration
from symbolic.model.sources import parse_declaration
from symbolic.route import Checker
from symbolic.route.checker import label_of

CORRECTED = ".corrected"
FOLDER = Path(__file__).parent
# For each essay: its files in the order of its text, and the modules of its studies.
ESSAYS = {
    "inventory": (
        "notation reformulation zero-lead-time lead-time complete-backlogging comparisons "
        "backlog-law partial-lead-time crossing heuristic service-level",
        "inventory_instances",
    ),
    "make-to-order": (
        "waits equilibria costs convexity cases examples observable-waits thresholds "
        "observable-costs",
        "both_queues queue_examples information_tables",
    ),
}
_READING = threading.RLock()


def path_of(essay: str, name: str) -> Path:
    return FOLDER / essay.replace("-", "_") / f"{name.removesuffix('.toml')}.toml"


def declaration(essay: str, name: str) -> Declaration:
    """One file of an essay. Each is read once, so that all share the lemmas that they cite."""
    with _READING:
        return _declaration(essay, name.removesuffix(".toml"))


@cache
def _declaration(essay: str, name: str) -> Declaration:
    def base(other: str) -> Declaration | None:
        return catalogue.built_in(other) or declaration(essay, other)

    path = path_of(essay, name)
    return parse_declaration(path.read_text(encoding="utf-8"), path.name, base)


@cache
def _ids(essay: str, name: str, section: str) -> list[str]:
    data = tomllib.loads(path_of(essay, name).read_text(encoding="utf-8"))
    return [entry["id"] for entry in data.get(section, ())]


class LedgerEntry:
    """A claim in one of the files. Nothing is read or derived until it is needed."""

    def __init__(self, id: str, essay: str, file: str) -> None:
        self.id, self.essay, self.file = id, essay, file

    def __repr__(self) -> str:
        return f"<{self.id} of the thesis>"

    @property
    def model(self) -> Declaration:
        return declaration(self.essay, self.file)

    @property
    def record(self) -> Claim | Study:
        return self.model.citable[self.id]

    @property
    def says(self) -> str:
        return self.record.says

    @property
    def status(self) -> Status:
        """The verdict on record."""
        return self.record.expect or "proved"

    @property
    def erratum(self) -> Erratum | None:
        return self.record.erratum

    def claims(self) -> list[tuple[Claim, Declaration]]:
        """What it asks of the prover."""
        return [(self.model.citable[self.id], self.model)]

    def check(self, checker: Checker) -> Verdict:
        return checker.check(*self.claims()[0])

    def hypotheses(self, checker: Checker) -> dict[Boolean, Verdict]:
        """For each hypothesis, the verdict without it: ``refuted`` means that it is needed."""
        return checker.hypotheses(*self.claims()[0])


class StudyEntry(LedgerEntry):
    def __init__(self, study: Study, essay: str) -> None:
        super().__init__(study.id, essay, "")
        self.study = study

    @property
    def record(self) -> Study:
        return self.study

    def _cited(self, id: str) -> tuple[Claim, Declaration]:
        files = ESSAYS[self.essay][0].split()
        model = declaration(
            self.essay, next(f for f in files if id in _ids(self.essay, f, "lemmas"))
        )
        return model.citable[id], model

    def claims(self) -> list[tuple[Claim, Declaration]]:
        return [self._cited(part) for part in self.study.parts if isinstance(part, str)]

    def _verdicts(self, checker: Checker) -> Iterator[tuple[str, Verdict]]:
        for part in self.study.parts:
            if isinstance(part, str):
                claim, model = self._cited(part)
                yield label_of(claim), checker.check(claim, model)
            else:
                yield from ((one.text, verdict) for one, verdict in computed_by(part))

    def check(self, checker: Checker) -> Verdict:
        parts = []
        for part in self._verdicts(checker):
            if part[1].status == "refuted":
                return combine([part])
            parts.append(part)
        return combine(parts)

    def hypotheses(self, checker: Checker) -> dict[Boolean, Verdict]:
        return {}


@cache
def essay(name: str) -> tuple[LedgerEntry, ...]:
    """The entries of one essay, in the order of its text."""
    files, modules = (names.split() for names in ESSAYS[name])
    found = [LedgerEntry(id, name, file) for file in files for id in _ids(name, file, "claims")]
    for module in modules:
        for study in import_module(f"derivations.thesis.studies.{module}").STUDIES:
            place = [entry.id for entry in found].index(study.after)
            found.insert(place + 1, StudyEntry(study, name))
    return tuple(found)


def entries(ids: str | Iterable[str] = ()) -> list[LedgerEntry]:
    """The entries under these ids, in the order of the thesis; all of them if none is given.

    ``theorem-1`` takes in ``theorem-1.ii`` but not ``theorem-10``, and an essay's name all of it.
    """
    wanted = [ids] if isinstance(ids, str) else list(map(str, ids))
    names = [name for name in ESSAYS if name in wanted or not set(wanted) <= set(ESSAYS)]
    known = [entry for name in names or ESSAYS for entry in essay(name)]
    chosen = set()
    for given in wanted:
        id = given.strip().lower()
        found = {one for one in known if id == one.essay or f"{one.id}.".startswith(f"{id}.")}
        if not found:
            raise InputError(_unknown(given, [entry.id for entry in known]))
        chosen |= found
    return [entry for entry in known if entry in chosen or not wanted]


def _unknown(id: str, ids: list[str]) -> str:
    parents = [one.rpartition(".")[0] or one for one in ids]
    close = get_close_matches(id.lower(), list(dict.fromkeys([*ESSAYS, *ids, *parents])), 3)
    hint = f"did you mean {' or '.join(close)}?" if close else "ids look like lemma-5 or eq-7.8"
    return f"no claim of the thesis has the id {id!r}; {hint}"
