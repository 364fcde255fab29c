"""A file as a table of cases."""

import datetime
import re
import sys
from collections.abc import Collection, Sequence
from typing import Any

from qlemma.tables.cases import MAX_CELLS, Table, Vocabulary
from qlemma.tables.headers import Matcher
from qlemma.tables.numerals import Numerals, is_number
from qlemma.tables.sheets import MAX_TABLE_BYTES, Row, Unsaved, header_position, read_sheet
from symbolic.errors import InputError, LimitError
from symbolic.files import read_bytes
from symbolic.language import suggestion

_SAMPLE_ROWS = 100
_TOTAL = re.compile(r"\s*(grand )?(totals?|sum):?\s*", re.IGNORECASE)


def read_table(
    path: str,
    vocabulary: Vocabulary,
    shared: Collection[str] = (),
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Table:
    """``path`` may be ``-`` for standard input. ``shared`` names the values given elsewhere."""
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal takes . or , and not {decimal!r}")
    place, matcher = "standard input" if path == "-" else path, Matcher(vocabulary)
    data = read_bytes(sys.stdin.buffer if path == "-" else path, MAX_TABLE_BYTES)
    found = read_sheet(data, place, matcher, sheet, encoding)
    if not found.rows:
        raise InputError(f"{place}: the table is empty")
    start, score = header_position(found.rows, matcher)
    if not score:
        raise InputError(f"{place}: {_no_header(found.rows[0], vocabulary.inputs)}")
    table = _by_column(found.rows[start], found.rows[start + 1 :], found.delimiter, place)
    numeric = [
        i for i, cells in enumerate(table.cells) if any(map(is_number, cells[:_SAMPLE_ROWS]))
    ]
    columns, notes = matcher.columns(table.header, numeric, shared, place)
    table.notes += [*found.notes, *notes]
    if table.size > 1 and any(_TOTAL.fullmatch(as_text(cells[-1])) for cells in table.cells):
        table.notes.append("The last row is labelled as a total, and was read as one more case.")
    cells = (cell for column in columns.values() for cell in set(table.cells[column]))
    numerals = Numerals(cells, found.delimiter if len(table.header) > 1 else "", decimal)
    for name, column in columns.items():
        table.values[name] = _numbers(table, table.cells[column], name, numerals)
        marked = {text: Numeral(text) for text in table.values[name]}
        table.cells[column] = [marked[text] for text in table.values[name]]
    return table


class Numeral(str):
    """A cell that was read as a parameter's value, and is written back as a number."""

    __slots__ = ()


def _no_header(row: Row, names: Collection[str]) -> str:
    hints = ((as_text(cell), suggestion(as_text(cell).strip(), names)) for cell in row[:100])
    close = next((f". It has {text[:40]!r}{hint}" for text, hint in hints if hint), "")
    return f"no header row names a parameter; the parameters are {', '.join(names)}{close}"


def _by_column(headings: Row, rows: Sequence[Row], delimiter: str, place: str) -> Table:
    if not rows:
        raise InputError(f"{place}: there are no rows below the header")
    header = [as_text(cell).strip() for cell in headings]
    is_padded = bool(delimiter) and sum(map(str.__ne__, header, headings)) * 2 >= len(header)
    errors = {}
    if delimiter:
        for number, row in enumerate(rows):
            if len(row) > len(header) and "".join(row[len(header) :]).strip():
                errors[number] = f"the row has {len(row)} cells, and the header {len(header)}" + (
                    "; a comma within a cell needs quotation marks" if delimiter == "," else ""
                )
    width = max(len(header), *map(len, rows))
    if width * len(rows) > MAX_CELLS:
        raise LimitError(f"{place}: a table is limited to {MAX_CELLS:,} cells")
    table = Table(len(rows), errors=errors)
    for column in range(width):
        cells = [row[column] if column < len(row) else None for row in rows]
        heading = header[column] if column < len(header) else ""
        if heading or any(as_text(cell).strip() for cell in cells):
            table.header.append(heading)
            table.cells.append([c and c.strip() for c in cells] if is_padded else cells)
    return table


def _numbers(table: Table, cells: Sequence[Any], name: str, numerals: Numerals) -> list[str]:
    texts, known = [], dict[str, str]()
    for row, cell in enumerate(cells):
        try:
            if isinstance(cell, Unsaved):
                raise InputError(f"{name}: the workbook holds no value for the formula {cell}")
            if isinstance(cell, datetime.date | datetime.time):
                raise InputError(f"{name}: the cell holds the date or time {as_text(cell)}")
            if isinstance(cell, str) and cell not in known:
                known[cell] = numerals.plain(cell, name)
        except InputError as error:
            table.errors.setdefault(row, str(error))
        texts.append(known.get(cell, cell) if isinstance(cell, str) else as_text(cell))
    return texts


def as_text(cell: Any) -> str:
    """A float is the shortest decimal that gives it, which is what was typed into the sheet."""
    if cell is None or isinstance(cell, str):
        return cell or ""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return str(cell)
