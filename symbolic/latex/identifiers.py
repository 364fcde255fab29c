"""Labels and macro names. TeX allows only letters in a macro's name, and each must be new."""

import re
import string
import unicodedata

_DIGITS = ("Zero", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine")


class Identifiers:
    """``prefix`` keeps the exports of two models apart when one paper includes both."""

    def __init__(self, prefix: str = "") -> None:
        self._prefix = _ascii(prefix)
        self._given: set[str] = set()

    def label(self, name: str) -> str:
        parts = (re.sub(r"[^A-Za-z0-9]+", "-", part) for part in (self._prefix, _ascii(name)))
        return self._new(":".join(["eq", *filter(None, parts)]))

    def macro(self, name: str) -> str:
        # No command of LaTeX or of a common package is "ql" followed by a capital.
        return self._new(f"\\ql{_letters(self._prefix)}{_letters(_ascii(name)) or 'X'}")

    def _new(self, wanted: str) -> str:
        given, number = wanted, 0
        while given in self._given:
            number += 1
            given = wanted + "Alt" * (1 + number // 26) + string.ascii_uppercase[number % 26]
        self._given.add(given)
        return given


def _ascii(name: str) -> str:
    return "".join(
        character if character.isascii() else _spelt(character)
        for character in unicodedata.normalize("NFKD", name)
        if not unicodedata.combining(character)
    )


def _spelt(character: str) -> str:
    name = unicodedata.name(character, "")
    return name.split()[-1].lower() if name.startswith("GREEK") else "X"


def _letters(name: str) -> str:
    words = re.findall(r"[A-Za-z]+|[0-9]", name)
    return "".join(
        _DIGITS[int(word)] if word.isdigit() else word[0].upper() + word[1:] for word in words
    )
