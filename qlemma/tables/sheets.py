"""The rows of a text file or a workbook, in whichever reading shows a header."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from qlemma.tables.cases import MAX_CELLS, MAX_ROWS
from qlemma.tables.headers import Matcher
from symbolic.errors import InputError, LimitError
from symbolic.files import decode, unicode_encoding

MAX_TABLE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 500_000_000
ROWS_ABOVE_HEADER = 50

_DELIMITERS = (",", ";", "\t", "|", " ")
# Tried in turn on the header, which tells them apart only if it holds Greek letters.
_CODE_PAGES = ("cp1252", "cp1253", "cp437", "cp932", "gb18030", "cp950", "cp949")
_SAMPLE = 200_000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Row = Sequence[Any]


@dataclass
class Sheet:
    """Rows that are not empty. ``delimiter`` is empty for a workbook."""

    rows: list[Row]
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)


class Unsaved(str):
    """A formula whose value the workbook does not hold."""


def header_position(rows: Sequence[Row], matcher: Matcher) -> tuple[int, int]:
    """The first of the leading rows that names the most parameters, and how many it names."""
    scores = [matcher.score(row) for row in rows[: ROWS_ABOVE_HEADER + 1]] or [0]
    return scores.index(max(scores)), max(scores)


def read_sheet(
    data: bytes, place: str, matcher: Matcher, sheet: str | None, encoding: str | None
) -> Sheet:
    if data.startswith(_OLD_EXCEL):
        raise InputError(f"{place}: an old or encrypted workbook; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, place, matcher, sheet)
    if sheet is not None:
        raise InputError(f"{place}: --sheet is for xlsx workbooks, and this is a text file")
    notes = []
    if encoding is not None:
        try:
            codecs.lookup(encoding)
            data = data.decode(encoding).encode()
        except (LookupError, ValueError) as error:
            raise InputError(f"{place}: cannot be read as {encoding}: {error}") from None
    elif unicode_encoding(data) is None:
        page = max(
            _CODE_PAGES,
            key=lambda page: _layout(data[:_SAMPLE].decode(page, "replace"), matcher)[0][0],
        )
        data = data if page == _CODE_PAGES[0] else data.decode(page, "replace").encode()
        notes.append(f"{place} is not Unicode, and was read as {page}; --encoding names another.")
    text = decode(data, place)
    if stated := re.match(r'"?sep=([^"\n])"?[,;]*\n', text, re.IGNORECASE):
        text, delimiter = "\n" + text[stated.end() :], stated[1]
    else:
        delimiter = _layout(text[:_SAMPLE], matcher)[1]
    leading = _leading(text[:_SAMPLE], delimiter)
    header = leading[header_position(leading, matcher)[0]] if leading else ()
    padded = any(heading.startswith(" ") for heading in header[1:])
    return Sheet(_delimited(text, delimiter, padded, place), delimiter, notes)


def _reader(text: str, delimiter: str, padded: bool = False, strict: bool = False) -> Any:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_TABLE_BYTES))
    if delimiter == " ":
        text, padded = "\n".join(map(str.strip, text.split("\n"))), True
    lines = io.StringIO(text, newline=None)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=padded, strict=strict)


def _leading(sample: str, delimiter: str) -> list[Row]:
    return list(islice(filter(_is_filled, _reader(sample, delimiter)), 4 * ROWS_ABOVE_HEADER))


def _layout(sample: str, matcher: Matcher) -> tuple[tuple[int, bool, bool], str]:
    """The delimiter that shows the most parameters, and then leaves no row too long."""

    def merit(delimiter: str) -> tuple[int, bool, bool]:
        rows = _leading(sample, delimiter)
        start, score = header_position(rows, matcher)
        widths = [len(row) for row in rows[start:]] or [0]
        if delimiter == " " and len(set(widths[:-1] or widths)) > 1:
            # Spaces also part the words of a title, and the cells of no ragged table.
            return 0, False, False
        return score, widths[0] > 1 and delimiter != " ", max(widths) == widths[0]

    return max(((merit(d), d) for d in _DELIMITERS), key=lambda pair: pair[0])


def _delimited(text: str, delimiter: str, padded: bool, place: str) -> list[Row]:
    reader, line = _reader(text, delimiter, padded, strict=True), 1

    def counted() -> Iterator[Row]:
        nonlocal line
        for row in reader:
            line = reader.line_num + 1
            yield row

    try:
        return _collected(counted(), place)
    except csv.Error:
        if reader.line_num > line or text.count('"') % 2:
            raise InputError(f"{place}:{line}: a quotation mark is not closed") from None
    return _collected(_reader(text, delimiter, padded), place)


def _is_filled(row: Row) -> bool:
    return any(cell is not None and (not isinstance(cell, str) or cell.strip()) for cell in row)


def _collected(rows: Iterable[Row], place: str) -> list[Row]:
    kept, cells = [], 0
    for row in rows:
        cells += len(row) or 1
        if _is_filled(row):
            kept.append(row)
        if cells > MAX_CELLS or len(kept) > MAX_ROWS + ROWS_ABOVE_HEADER + 1:
            raise LimitError(
                f"{place}: a table is limited to {MAX_ROWS:,} rows and {MAX_CELLS:,} cells"
            )
    return kept


def _workbook(data: bytes, place: str, matcher: Matcher, name: str | None) -> Sheet:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise LimitError(
                    f"{place}: unpacked, the workbook passes the limit of "
                    f"{MAX_UNPACKED_BYTES:,} bytes"
                )
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions, which play no part here.
            warnings.simplefilter("ignore")
            return _best_sheet(data, place, matcher, name)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{place}: this is not a readable xlsx workbook ({error}); save it as .xlsx or CSV"
        ) from None


def _best_sheet(data: bytes, place: str, matcher: Matcher, name: str | None) -> Sheet:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    titles = [sheet.title for sheet in book.worksheets]
    if name is not None and name not in titles:
        raise InputError(f"{place}: there is no sheet {name!r}; it has {', '.join(titles)}")
    notes = []
    if name is None:
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        scores = {s.title: _score(s, matcher) for s in visible or book.worksheets}
        name, *rivals = (title for title in scores if scores[title] == max(scores.values()))
        if rivals and scores[name]:
            notes.append(f"The sheet {name!r} was read, not {rivals[0]!r}; --sheet chooses.")
    rows: Iterable[Row] = _sheet_rows(book[name])
    if _has_unsaved_formulas(data):
        formulas = load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
        rows = map(_with_unsaved, rows, _sheet_rows(formulas[name]))
    return Sheet(_collected(rows, place), notes=notes)


def _has_unsaved_formulas(data: bytes) -> bool:
    unsaved = re.compile(rb"</(?:\w+:)?f>(?!\s*<(?:\w+:)?v>[^<])")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = (name for name in archive.namelist() if "worksheets/" in name)
        return any(unsaved.search(archive.read(name)) for name in sheets)


def _with_unsaved(values: Row, formulas: Row) -> Row:
    return [
        Unsaved(formula) if value is None and isinstance(formula, str) else value
        for value, formula in zip(values, formulas, strict=True)
    ]


def _score(sheet: Any, matcher: Matcher) -> int:
    leading = islice(_sheet_rows(sheet), 20 * ROWS_ABOVE_HEADER)
    return header_position(list(filter(_is_filled, leading)), matcher)[1]


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    # Some programs record a wrong size for the sheet.
    sheet.reset_dimensions()
    return ([_shown(cell) for cell in row] for row in sheet.iter_rows())


def _shown(cell: Any) -> Any:
    """A code that the sheet pads with zeros keeps them."""
    if cell.value is None:
        return "" if cell.data_type == "str" else None
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return f"{cell.value:0{len(cell.number_format)}d}"
    return cell.value
