"""The input's columns and the results, as CSV, TSV or a workbook. No text becomes a formula."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qlemma.tables.cases import Answers, Table
from qlemma.tables.input_files import Numeral, as_text
from symbolic.errors import LimitError

_FORMULA = re.compile(r"[\t\r]|\s*[-+=@＝＋－＠]\s*\S")
_NUMBER = re.compile(r"\s*[-+](?:inf|[0-9.,]+(?:[eE][-+]?[0-9]+|/[0-9]+|%)?)\s*")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_SHEET_ROWS, _CELL_LENGTH = 1_048_576, 32_767


@dataclass(frozen=True)
class OutputTable:
    header: list[str]
    columns: list[Sequence[Any]]

    @classmethod
    def of(cls, table: Table, answers: Answers) -> "OutputTable":
        """Results keep their names, so a column of the input that has one of them is marked."""
        results: dict[str, Sequence[Any]] = dict(answers.columns)
        if answers.errors:
            name = "error (of the row)" if "error" in results else "error"
            results[name] = [answers.errors.get(row) for row in range(table.size)]
        header = list(table.header)
        for position, heading in enumerate(table.header):
            while heading in results and header[position] in (*results, *table.header):
                header[position] += " (input)"
        return cls([*header, *results], [*table.cells, *results.values()])

    def delimited(self, delimiter: str = ",") -> bytes:
        text = io.StringIO()
        writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
        writer.writerow(map(_inert, self.header))
        writer.writerows(zip(*(map(_inert, column) for column in self.columns), strict=True))
        return text.getvalue().encode(errors="replace")

    def workbook(self) -> bytes:
        from openpyxl import Workbook
        from openpyxl.cell import WriteOnlyCell

        if self.columns and len(self.columns[0]) >= _SHEET_ROWS:
            raise LimitError(f"a sheet holds {_SHEET_ROWS:,} rows; write CSV instead")
        if any(isinstance(c, str) and len(c) > _CELL_LENGTH for cs in self.columns for c in cs):
            raise LimitError(f"a cell holds {_CELL_LENGTH:,} characters; write CSV instead")
        book = Workbook(write_only=True)
        sheet = book.create_sheet("results")

        def cell(value: Any) -> Any:
            value = _typed(value)
            is_float = isinstance(value, float) and math.isfinite(value)
            if not isinstance(value, str | float):
                return value
            made = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", str(value)))
            # Given as text, a float keeps all 17 digits, where openpyxl would write 16.
            made.data_type = "n" if is_float else "s"
            return made

        sheet.append(list(map(cell, self.header)))
        for row in zip(*self.columns, strict=True):
            sheet.append(list(map(cell, row)))
        file = io.BytesIO()
        book.save(file)
        return file.getvalue()

    def to_json(self) -> dict[str, Any]:
        names = [
            name if name and name not in self.header[:position] else f"{name} ({position + 1})"
            for position, name in enumerate(self.header)
        ]
        rows = zip(*(map(_for_json, column) for column in self.columns), strict=True)
        return {"rows": [dict(zip(names, row, strict=True)) for row in rows]}


def cell_text(value: Any) -> str:
    if isinstance(value, list):
        parts = (str(tuple(item)) if isinstance(item, list) else str(item) for item in value)
        return " ".join(parts)
    return as_text(value)


def _inert(value: Any) -> Any:
    """An apostrophe makes a spreadsheet show text that it would otherwise run."""
    if type(value) is float or (isinstance(value, str) and value[:1].isalnum()):
        return value
    text = cell_text(value)
    is_live = _FORMULA.match(text) and not _NUMBER.fullmatch(text)
    return f"'{text}" if is_live else text


def _typed(value: Any) -> Any:
    """A parameter is a number wherever a double shows it as it was typed."""
    if isinstance(value, Numeral) and re.fullmatch(r"-?[0-9]{1,15}", value):
        return int(value)
    if isinstance(value, Numeral) and re.fullmatch(r"-?(?=.{2,16}$)[0-9]*\.[0-9]+", value):
        return float(value)
    return cell_text(value) if isinstance(value, list) else value


def _for_json(value: Any) -> Any:
    if isinstance(value, list | int | float | None):
        return value
    return _typed(value) if isinstance(value, str) else as_text(value)
