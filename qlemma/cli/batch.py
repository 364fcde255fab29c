"""What ``eval`` and ``optimize`` share: values, ranges and tables in, and a table out."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from math import prod
from pathlib import Path

import typer

from qlemma.cli.console import json_text, progress, show_json, tell
from qlemma.tables.cases import MAX_CELLS, MAX_ROWS, Answers, Cases, Job, Table, Vocabulary
from qlemma.tables.headers import known_names
from qlemma.tables.input_files import Numeral, read_table
from qlemma.tables.ranges import read_range
from qlemma.tables.running import answer_all
from qlemma.tables.writing import OutputTable
from symbolic.errors import InputError, LimitError, MissingValueError
from symbolic.expressions.exact_numbers import read_number
from symbolic.files import check_writable, write_atomically
from symbolic.language import suggestion

_BAD_ROWS = 2
_NOT_WRITTEN = (".xls", ".xlsm", ".xlsb", ".ods", ".png", ".pdf", ".svg", ".toml")


@dataclass(frozen=True)
class TableOptions:
    input: str | None
    output: str | None
    as_json: bool
    sheet: str | None
    encoding: str | None
    decimal: str | None
    jobs: int | None
    scheduler: str | None


def pairs(words: Iterable[str]) -> list[tuple[str, str]]:
    found = []
    for word in words:
        name, _, value = map(str.strip, word.partition("="))
        if not (name and value):
            raise InputError(f"{word!r} is not a value; write name=value, with no spaces")
        found.append((name, value))
    return found


class Batch:
    """The cases that a command line asks for. ``is_table`` is false for a single plain case."""

    def __init__(self, words: Sequence[str], vocabulary: Vocabulary, options: TableOptions) -> None:
        self._options = options
        given = known_names(pairs(words), vocabulary)
        ranges = {name: read_range(text, name) for name, text in given.items() if ".." in text}
        self.shared = {name: text for name, text in given.items() if name not in ranges}
        for name, text in self.shared.items():
            read_number(text, name)
        if options.output is not None:
            if Path(options.output).suffix.lower() in _NOT_WRITTEN:
                raise InputError(
                    f"{options.output}: a table is written as .csv, .tsv, .xlsx or .json"
                )
            check_writable(options.output)
            if options.input and Path(options.input).resolve() == Path(options.output).resolve():
                raise InputError(f"-o {options.output}: that would overwrite the input")
        self.table = self._read(vocabulary, given)
        size = self.table.size * prod(span.count for span in ranges.values())
        if size > MAX_ROWS or size * (len(self.table.header) + len(ranges)) > MAX_CELLS:
            raise LimitError(
                f"the grid has {size:,} rows; "
                f"the limit is {MAX_ROWS:,} rows and {MAX_CELLS:,} cells"
            )
        for name, span in ranges.items():
            self.table = self.table.crossed(name, list(map(Numeral, span.texts())))
        self.is_table = bool(ranges or options.input or options.output or options.scheduler)

    def _read(self, vocabulary: Vocabulary, given: Iterable[str]) -> Table:
        options = self._options
        reading = {"sheet": options.sheet, "encoding": options.encoding, "decimal": options.decimal}
        if options.input is not None:
            return read_table(options.input, vocabulary, list(given), **reading)
        for name in (name for name, value in reading.items() if value is not None):
            raise InputError(f"--{name} describes the table of --input, and there is none")
        return Table()

    @property
    def names(self) -> list[str]:
        return [*self.shared, *self.table.values]

    @property
    def cases(self) -> Cases:
        return Cases(self.table.size, self.table.values, self.shared)

    @contextmanager
    def explaining_missing_values(self) -> Iterator[None]:
        """To a complaint that a value is missing, add what the table has in its place."""
        try:
            yield
        except MissingValueError as error:
            if self._options.input is None:
                raise
            raise InputError(f"{self._options.input}: {error}{self._hint(error.names)}") from None

    def _hint(self, missing: Iterable[str]) -> str:
        header = self.table.header
        for name in missing:
            for other in self.table.values:
                if other.lower() == name.lower():
                    return f"; the column {other!r} is the model's {other}, which is not {name}"
            for heading in (h for h in header if h not in self.table.values):
                if suggestion(heading, [name]) or name in heading.replace("(", " ").split():
                    return f"; if that is the column {heading!r}, name it {name}"
        return f"; the columns are {', '.join(header[:30])}"

    def run(self, job: Job) -> Answers:
        table, options = self.table, self._options
        for note in table.notes:
            tell(f"note: {note}")
        rows = [row for row in range(table.size) if row not in table.errors]
        with progress("rows", len(rows)) as advance:
            answers = answer_all(
                job, self.cases, rows, advance, jobs=options.jobs, scheduler=options.scheduler
            )
        answers.errors |= table.errors
        self._write(OutputTable.of(table, answers))
        return answers

    def _write(self, report: OutputTable) -> None:
        output = self._options.output
        if self._options.as_json:
            show_json(report.to_json())
        if output is not None:
            write_atomically(output, _encoded(report, Path(output).suffix.lower()))
        elif not self._options.as_json:
            sys.stdout.flush()
            if hasattr(sys.stdout, "buffer"):
                sys.stdout.buffer.write(report.delimited())
            else:
                sys.stdout.write(report.delimited().decode())
            sys.stdout.flush()

    def finish(self, answers: Answers) -> None:
        if answers.errors:
            row, count = min(answers.errors), len(answers.errors)
            tell(
                f"error: {count:,} of {answers.size:,} rows failed, and the error column says why. "
                f"Row {row + 1}: {answers.errors[row]}"
            )
            raise typer.Exit(_BAD_ROWS)


def _encoded(report: OutputTable, suffix: str) -> bytes | str:
    if suffix == ".xlsx":
        return report.workbook()
    if suffix == ".json":
        return json_text(report.to_json()) + "\n"
    return report.delimited("\t" if suffix in (".tsv", ".tab") else ",")


def check_plot(path: str | None) -> None:
    """Refuse a figure's name before the work, not after it."""
    if path is not None:
        from qlemma.figures.canvas import format_of

        format_of(path)
        check_writable(path)
