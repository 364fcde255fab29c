"""What the report needs from a format."""

import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Protocol

from qlemma.reproduction.exhibits import ComparisonTable, Figure

_MARKED = re.compile(r"`([^`]+)`|\$([^$]+)\$")


class Writer(Protocol):
    """``text`` is shown as it stands. ``marked`` text may hold `code` and $mathematics$."""

    def heading(self, depth: int, text: str) -> None: ...

    def paragraph(self, marked: str, lead: str = "") -> None: ...

    def plain(self, text: str, depth: int = 0, maths: Sequence[str] = ()) -> None: ...

    def display(self, maths: Sequence[str]) -> None: ...

    def claim(self, id: str, status: str, says: str) -> AbstractContextManager[None]: ...

    def table(self, id: str, table: ComparisonTable) -> None: ...

    def figure(self, id: str, figure: Figure) -> None: ...

    def finish(self, title: str) -> str: ...


def converted(
    marked: str, text: Callable[[str], str], code: Callable[[str], str], math: Callable[[str], str]
) -> str:
    """Marked text, with each kind of piece converted by its own function."""
    pieces = enumerate(_MARKED.split(marked))
    return "".join((text, code, math)[index % 3](piece) for index, piece in pieces if piece)


def title_of(id: str) -> str:
    """``figure-7.3`` is Figure 7.3."""
    return id.replace("-", " ").capitalize()
