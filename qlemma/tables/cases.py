"""Cases and their answers, kept by column, and what a job must offer to answer them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

MAX_ROWS = 2_000_000
MAX_CELLS = 50_000_000


@dataclass(frozen=True)
class Cases:
    """The values of ``size`` cases, as typed. An empty text is a value that was left out."""

    size: int
    columns: Mapping[str, Sequence[str]]
    shared: Mapping[str, str]

    def row(self, number: int) -> dict[str, str]:
        own = {name: column[number] for name, column in self.columns.items() if column[number]}
        return {**self.shared, **own}

    def take(self, rows: Sequence[int]) -> "Cases":
        columns = {name: [column[row] for row in rows] for name, column in self.columns.items()}
        return Cases(len(rows), columns, self.shared)


@dataclass
class Answers:
    """A column for each result, with None where a row has none, and the reason for each bad row."""

    size: int
    columns: dict[str, list[Any]] = field(default_factory=dict)
    errors: dict[int, str] = field(default_factory=dict)

    def column(self, name: str) -> list[Any]:
        if name not in self.columns:
            self.columns[name] = [None] * self.size
        return self.columns[name]

    def put(self, row: int, results: Mapping[str, Any]) -> None:
        for name, value in results.items():
            self.column(name)[row] = value

    def merge(self, rows: Sequence[int], part: "Answers") -> None:
        for name, values in part.columns.items():
            column = self.column(name)
            for row, value in zip(rows, values, strict=True):
                column[row] = value
        self.errors |= {rows[position]: cause for position, cause in part.errors.items()}


class Job(Protocol):
    """What is computed for each case. It is pickled, to be sent to other processes."""

    @property
    def block(self) -> int | None:
        """How many rows to answer together, if their last digits could depend on that."""

    def answer(self, cases: Cases) -> Answers: ...


@dataclass(frozen=True)
class Vocabulary:
    """The names that values may have, and those of results, which are never taken for them."""

    inputs: Collection[str]
    results: Collection[str] = ()


@dataclass
class Table:
    """The input's own columns, and the values that were read from them.

    ``errors`` holds the rows that could not be read. ``cells`` are text, or what a workbook held.
    """

    size: int = 1
    header: list[str] = field(default_factory=list)
    cells: list[list[Any]] = field(default_factory=list)
    values: dict[str, list[str]] = field(default_factory=dict)
    errors: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def crossed(self, name: str, steps: Sequence[str]) -> "Table":
        """Each row once for each of the steps."""
        count = len(steps)

        def stretched(column: Iterable[Any]) -> list[Any]:
            return [cell for cell in column for _ in range(count)]

        added = list(steps) * self.size
        return Table(
            self.size * count,
            [*self.header, name],
            [*map(stretched, self.cells), added],
            {**{key: stretched(column) for key, column in self.values.items()}, name: added},
            {row * count + i: cause for row, cause in self.errors.items() for i in range(count)},
            self.notes,
        )
