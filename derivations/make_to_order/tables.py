"""Tables 9.1 and 9.2, recomputed and compared with the print cell by cell."""

import csv
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

from derivations.make_to_order.best_threshold import best_threshold
from derivations.make_to_order.information import ValueOfInformation, compare
from derivations.make_to_order.system import QueueSystem, read_instance
from symbolic.errors import InputError

NUMBERS = ("9.1", "9.2")
# The values behind every numerical study of the essay.
SETTING = {"Lambda": 10, "K": 1000, "c": 10, "h": 5, "ell": 50}
# The unit to which each column is rounded in print.
COLUMNS = {
    "N_u": Fraction(1),
    "N_o": Fraction(1),
    "AC_u": Fraction(1, 10),
    "AC_o": Fraction(1, 10),
    "dAC_percent": Fraction(1),
}
CAUSES = {
    "right": "The print agrees with the exact value.",
    "lost sales": "The print is what results if lost sales are charged without the factor Lambda.",
    "short search": "The print is what results if the search also stops at N = nu - 1.",
    "rounding": "With both mistakes, doubles cannot tell the printed N from the best one.",
    "unexplained": "None of the above.",
}
# Two costs closer than this can swap places after a few roundings in double precision.
NOISE = Fraction(1, 10**14)


def study(rho: Any, nu: Any) -> QueueSystem:
    """The essay's setting at this load and patience."""
    return read_instance({**SETTING, "rho": rho, "nu": nu})


def cell(result: ValueOfInformation, column: str) -> Fraction:
    """The exact value of a column; the least threshold, if several tie."""
    if column == "dAC_percent":
        return result.exact_percent or Fraction(0)
    best = result.unobservable if column.endswith("_u") else result.observable
    return Fraction(best.N) if column.startswith("N") else best.exact_AC


@dataclass(frozen=True, eq=False)
class Row:
    """One pair of rho and nu. ``printed`` holds the five cells as they stand in the table."""

    table: str
    rho: str
    nu: str
    printed: dict[str, str]

    @cached_property
    def instance(self) -> QueueSystem:
        return study(self.rho, self.nu)

    @cached_property
    def exact(self) -> ValueOfInformation:
        return compare(self.instance)

    @cached_property
    def undercharged(self) -> ValueOfInformation:
        """The result of the first mistake alone."""
        return self._mistaken(None)

    @cached_property
    def mistaken(self) -> ValueOfInformation:
        """The result of both mistakes."""
        largest = int(self.instance.nu) - 1
        if largest >= self.undercharged.observable.ties[-1]:
            return self.undercharged
        return self._mistaken(largest)

    def _mistaken(self, largest: int | None) -> ValueOfInformation:
        instance = self.instance
        if instance.rho != 1:
            instance = replace(instance, ell=instance.ell / instance.Lambda)
        return replace(self.exact, observable=best_threshold("observable", instance, largest))

    def distance(self, result: ValueOfInformation, column: str) -> Fraction:
        """How far the printed cell is from the result, in units of its last digit."""
        printed = Fraction(self.printed[column])
        if column.startswith("N"):
            best = result.unobservable if column == "N_u" else result.observable
            return min(abs(printed - N) for N in best.ties)
        return abs(printed - cell(result, column)) / COLUMNS[column]

    def agrees(self, result: ValueOfInformation, column: str) -> bool:
        return 2 * self.distance(result, column) <= 1

    @cached_property
    def gap(self) -> Fraction:
        """With both mistakes, what the printed N_o costs above the best one, as a share of it."""
        best = self.mistaken.observable
        return best.exact("AC", int(self.printed["N_o"])) / best.exact_AC - 1

    def cause(self, column: str) -> str:
        """The key of ``CAUSES`` that accounts for the printed cell."""
        if self.agrees(self.exact, column):
            return "right"
        if self.agrees(self.mistaken, column):
            return "lost sales" if self.agrees(self.undercharged, column) else "short search"
        return "rounding" if column == "N_o" and self.gap < NOISE else "unexplained"

    def to_json(self) -> dict[str, Any]:
        def cells(result: ValueOfInformation) -> dict[str, Any]:
            return {column: result.to_json()[column] for column in COLUMNS}

        return {
            "table": self.table,
            "rho": self.rho,
            "nu": self.nu,
            "printed": self.printed,
            "exact": cells(self.exact),
            "mistaken": cells(self.mistaken),
            "causes": {column: self.cause(column) for column in COLUMNS},
        }


@cache
def _rows() -> list[Row]:
    text = files(__package__).joinpath("printed_tables.csv").read_text(encoding="utf-8")
    records = csv.DictReader(line for line in text.splitlines() if not line.startswith("#"))
    return [
        Row(record["table"], record["rho"], record["nu"], {c: record[c] for c in COLUMNS})
        for record in records
    ]


def table(number: str, progress: Callable[[], None] | None = None) -> list[Row]:
    """The rows of Table 9.1 or 9.2, recomputed. ``progress`` is called after each."""
    if str(number) not in NUMBERS:
        raise InputError(f"there is no table {number}; the tables are {' and '.join(NUMBERS)}")
    rows = [row for row in _rows() if row.table == str(number)]
    for row in rows:
        _ = row.exact
        if progress:
            progress()
    return rows


def causes(rows: list[Row]) -> dict[str, int]:
    """How many cells each cause accounts for."""
    counts = Counter(row.cause(column) for row in rows for column in COLUMNS)
    return {cause: counts[cause] for cause in CAUSES}
