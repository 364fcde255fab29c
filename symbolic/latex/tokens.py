"""TeX's tokens, each with the place it came from."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from symbolic.latex.characters import UNICODE_MATH

PARAGRAPH = r"\par"

_TOKEN = re.compile(r"(?P<blank>\s+)|%[^\n]*|\\(?:[A-Za-z]+|[^\n]|(?=\n)|$)|.", re.DOTALL)


class Token(NamedTuple):
    """A command, a character or a whole comment.

    ``spaced`` tells that a blank came before it. ``number`` is its position within its formula.
    """

    text: str
    line: int = 1
    file: str = ""
    spaced: bool = False
    number: int = 0


class Unreadable(Exception):
    """Reading stopped at ``token``. Callers turn this into an error or an unknown verdict."""

    def __init__(self, token: str, reason: str) -> None:
        token = token if len(token) <= 60 else token[:57] + "..."
        super().__init__(f"stopped at '{token}': {reason}")
        self.token = token
        self.reason = reason


def tokenize(text: str, line: int = 1, file: str = "") -> Iterator[Token]:
    """The tokens of ``text``. An empty line becomes ``\\par``, and ``ρ`` becomes ``\\rho``."""
    spaced = False
    for match in _TOKEN.finditer(text):
        piece = match.group()
        if match.lastgroup:
            breaks = piece.count("\n")
            if breaks > 1:
                yield Token(PARAGRAPH, line + 1, file, True)
            line += breaks
            spaced = True
        else:
            piece = "\\ " if piece == "\\" else UNICODE_MATH.get(piece, piece)
            yield Token(piece, line, file, spaced)
            spaced = False


def untokenize(tokens: Iterable[Token]) -> str:
    """The tokens as one line of LaTeX."""
    pieces: list[str] = []
    after_command = False
    for token in tokens:
        if pieces and (token.spaced or after_command and token.text[0].isalpha()):
            pieces.append(" ")
        pieces.append(token.text)
        after_command = token.text[0] == "\\" and token.text[-1].isalpha()
    return "".join(pieces)
