"""Which column holds which parameter."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import TypeVar

from qlemma.tables.cases import Vocabulary
from symbolic.errors import InputError
from symbolic.language import suggestion

Value = TypeVar("Value")

_BEFORE_NORMALISING = str.maketrans({"ℓ": "ell", "\u0304": "bar", "\u0305": "bar", "\u2206": "Δ"})
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_MARKUP = re.compile(r"[\"\\${}\s\u200b-\u200d\ufeff]")
_LONGEST = 200


@lru_cache(maxsize=4096)
def spelled(text: str) -> str:
    """A name in plain letters: ``λ_B``, ``\\lambda_{B}`` and ``lambda_B`` are all the same."""
    text = re.sub(r"\\bar\{(\w)\}", r"\1bar", text[:_LONGEST]).translate(_BEFORE_NORMALISING)
    letters = map(_letter, unicodedata.normalize("NFKC", _MARKUP.sub("", text)))
    return "".join(letters).removesuffix("_")


def _letter(character: str) -> str:
    greek = _GREEK.fullmatch(unicodedata.name(character, ""))
    if not greek:
        return character
    name = greek[2].lower().replace("lamda", "lambda")
    return name.capitalize() if greek[1] == "CAPITAL" else name


def _folded(text: str) -> str:
    return re.sub(r"[-_]", "", spelled(text)).casefold()


class Matcher:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self._inputs, self._results = vocabulary.inputs, vocabulary.results
        self._spelled = {spelled(name): name for name in self._inputs}
        self._folded: dict[str, list[str]] = defaultdict(list)
        for name in self._inputs:
            self._folded[_folded(name)].append(name)

    def exact(self, heading: str) -> str | None:
        return heading if heading in self._inputs else self._spelled.get(spelled(heading))

    def loose(self, heading: str) -> list[str]:
        """The names that fit in another letter case. A small l is often typed for ell."""
        if heading in self._results:
            return []
        fits = self._folded.get(_folded(heading), [])
        return [*fits, "ell"] if heading == "l" and "ell" in self._inputs else fits

    def score(self, row: Sequence[object]) -> int:
        """How many cells of the row name a parameter."""
        headings = {cell.strip() for cell in row if isinstance(cell, str)}
        return sum(bool(self.exact(heading) or self.loose(heading)) for heading in headings)

    def columns(
        self, header: Sequence[str], numeric: Collection[int], shared: Collection[str], place: str
    ) -> tuple[dict[str, int], list[str]]:
        """The column of each parameter, and notes on those that were not plain to see."""
        found: dict[str, int] = {}
        notes = []

        def assign(name: str, column: int) -> None:
            if name in found:
                raise InputError(
                    f"{place}: columns {found[name] + 1} and {column + 1} "
                    f"({header[found[name]]!r} and {header[column]!r}) both give {name}"
                )
            found[name] = column

        for column, heading in enumerate(header):
            if name := self.exact(heading):
                assign(name, column)
        for name in found.keys() & shared:
            raise InputError(f"{place}: {name} is given twice, as a column and as {name}=")
        taken = {*found, *shared}
        for column in sorted(set(numeric) - set(found.values())):
            fits = self.loose(header[column])
            free = [name for name in fits if name not in taken]
            if len(free) > 1:
                raise InputError(
                    f"{place}: the column {header[column]!r} is ambiguous: it could be "
                    f"{' or '.join(free)}; name it exactly"
                )
            if free:
                assign(free[0], column)
                notes.append(f"The column {header[column]!r} was read as {free[0]}.")
            elif fits:
                notes.append(f"The column {header[column]!r} is not used, as {fits[0]} is given.")
        return found, notes


def known_names(pairs: Iterable[tuple[str, Value]], vocabulary: Vocabulary) -> dict[str, Value]:
    """Values under the model's own names. A name may be in Greek, but its case must be right."""
    matcher, found = Matcher(vocabulary), dict[str, Value]()
    for typed, value in pairs:
        name = matcher.exact(typed)
        if name is None:
            hint = suggestion(spelled(typed), vocabulary.inputs)
            hint = hint or f"; the parameters are: {', '.join(vocabulary.inputs) or 'none'}"
            raise InputError(f"unknown parameter {typed[:_LONGEST]!r}{hint}")
        if name in found:
            raise InputError(f"{name} is given twice")
        found[name] = value
    return found
