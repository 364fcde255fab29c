"""Numbers as spreadsheets write them, turned into plain decimals."""

import re
from collections.abc import Iterable
from decimal import Decimal

from symbolic.errors import InputError

_PLAIN = re.compile(r"-?[0-9]+(?:\.(?:[0-9]{1,2}|[0-9]{4,}))?")
_THREE_PLACES = re.compile(r"-?[0-9]+\.[0-9]{3}")
_DECORATION = re.compile(r"[$€£¥₹\u200b\u200e\u200f\ufeff]")
_ASCII = {0x2212: "-", 0x2013: "-", **{wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}}
_SPACED = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[\s'’][0-9]{3})+(?:[.,][0-9]*)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_OTHER = {".": ",", ",": "."}
_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?:(?:\{group}[0-9]{{2}})*|(?:\{group}[0-9]{{3}})*)"
        rf"\{group}[0-9]{{3}})(?:\{mark}[0-9]*)?(?:[eE][+-]?[0-9]{{1,5}})?"
    )
    for mark, group in _OTHER.items()
}
_LONGEST = 200


def _bare(text: str) -> tuple[str, bool]:
    """The text without currency signs and spaces, and whether it is a percentage."""
    text = _DECORATION.sub("", text).translate(_ASCII).strip().removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    number = text.removesuffix("%").strip()
    return re.sub(r"[\s'’]", "", number) if _SPACED.fullmatch(number) else number, "%" in text[-1:]


def _possible_marks(number: str) -> list[str]:
    if len(number) > _LONGEST or not any(map(str.isdigit, re.split("[eE]", number)[0])):
        return []
    return [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(number)]


def is_number(cell: object) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, int | float)
    return all(_possible_marks(_bare(part)[0]) for part in cell.split("/", 1))


class Numerals:
    """Reads the cells of one table. Those that are clear settle what 1,000 or 1.000 means."""

    def __init__(self, cells: Iterable[object], delimiter: str, mark: str | None) -> None:
        self._stated = mark
        seen = {mark} if mark else _marks_in(cells)
        self._reading = {sign: self._usual(sign, seen, delimiter) for sign in _OTHER}

    @staticmethod
    def _usual(sign: str, seen: set[str], delimiter: str) -> str | None:
        """The decimal mark of a cell such as 1,000 that holds this sign; None if in doubt."""
        if len(seen) == 1:
            return next(iter(seen))
        if delimiter == ";":
            return "," if sign == "," and not seen else None
        return "." if sign == "." and (delimiter == "," or not seen) else None

    def plain(self, cell: str, name: str) -> str:
        """Text that is no number in any convention is left for the caller to refuse."""
        if self._stated != "," and _PLAIN.fullmatch(cell):
            return cell
        if self._reading["."] == "." and _THREE_PLACES.fullmatch(cell):
            return cell
        number, is_percent = _bare(cell)
        marks = _possible_marks(number)
        if not marks:
            return cell.strip()
        mark: str | None = marks[0]
        if _EITHER.fullmatch(number):
            mark = self._reading[number[-4]]
        if mark is None:
            whole = number.replace(number[-4], "")
            raise InputError(
                f"{name}: {number} is ambiguous: it could be {number.replace(',', '.')} "
                f"or {whole}; give the decimal mark with --decimal"
            )
        if self._stated and self._stated not in marks:
            raise InputError(f"{name}: {number} is not a number with the mark {self._stated!r}")
        number = number.replace(_OTHER[mark], "").replace(mark, ".")
        if is_percent:
            sign, digits, exponent = Decimal(number).as_tuple()
            return str(Decimal((sign, digits, int(exponent) - 2)))
        return number


def _marks_in(cells: Iterable[object]) -> set[str]:
    seen: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            if "." in seen and "," not in cell and cell.count(".") == 1:
                continue
            marks = _possible_marks(_bare(cell)[0])
            seen.update(marks if len(marks) == 1 else ())
    return seen
