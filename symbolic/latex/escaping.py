"""Plain text as LaTeX that prints it and does nothing else."""

import unicodedata

from symbolic.latex.characters import UNICODE_MATH

_REPLACEMENTS = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"\\ensuremath{{{math}}}" for character, math in UNICODE_MATH.items()},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": "{`}",
    "[": "{[}",
    "]": "{]}",
    "–": "--",
    "—": "---",
    "‐": "-",
    "‘": "{`}",
    "’": "'",
    "“": "``",
    "”": "''",
    "„": ",,",
    "…": r"\dots{}",
    "«": r"\ensuremath{\ll}",
    "»": r"\ensuremath{\gg}",
    "°": r"\ensuremath{{}^\circ}",
    "²": r"\ensuremath{{}^2}",
    "³": r"\ensuremath{{}^3}",
    "⁄": "/",
    "€": "EUR",
    "¡": "!`",
    "¿": "?`",
    **{
        character: f"\\{command}{{}}"
        for character, command in zip(
            "ßæÆœŒøØłŁı§£",
            ("ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L", "i", "S", "pounds"),
            strict=True,
        )
    },
}

_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)

_LONGEST_WORD = 24


def escape(text: str) -> str:
    """``text`` as one line of ASCII LaTeX that needs no package and no font encoding.

    A character that pdflatex has no glyph for is printed as its code point, as in ``[U+961F]``.
    """
    return " ".join(_word(word) for word in unicodedata.normalize("NFC", text).split())


def _word(word: str) -> str:
    pieces = [_character(character) for character in word]
    too_long = len(word) > _LONGEST_WORD or any("U+" in piece for piece in pieces)
    return (r"\allowbreak{}" if too_long else "").join(pieces)


def _character(character: str) -> str:
    if character in _REPLACEMENTS:
        return _REPLACEMENTS[character]
    if unicodedata.category(character) in ("Cc", "Cf", "Mn"):
        return ""
    if character.isascii():
        return character
    decomposed = unicodedata.normalize("NFKD", character)
    base, marks = decomposed[0], decomposed[1:]
    if base.isascii() and base.isalpha() and all(map(unicodedata.combining, marks)):
        for mark in marks:
            base = f"\\{_ACCENTS[mark]}{{{base}}}" if mark in _ACCENTS else base
        return base
    if decomposed != character and (base.isascii() or base in _REPLACEMENTS):
        return "".join(map(_character, decomposed))
    return f"{{[}}U+{ord(character):04X}{{]}}"
