"""How names are typeset."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from symbolic.latex.characters import LETTER_COMMANDS, UNICODE_MATH
from symbolic.latex.escaping import escape
from symbolic.latex.markup import check_markup
from symbolic.latex.tex_atoms import atoms_of, braced, markup_of

_ACCENTED = re.compile(r"(.+?)_?(bar|hat|tilde)")
_NUMBERED = re.compile(r"(\D+)([0-9]+)")


def typeset_name(name: str, names: Mapping[str, str] | None = None) -> str:
    """The entry for ``name`` in ``names`` if there is one, else the usual way to write it."""
    names = names or {}
    if name in names:
        check_markup(names[name], f"[latex] {name}")
        return markup_of(atoms_of(names[name]))
    if letter := _letter(name):
        return letter
    head, *subscripts = name.split("_")
    if not head or "" in subscripts:
        return _word(name, r"\mathit")
    if (numbered := _NUMBERED.fullmatch(head)) and _letter(numbered[1]):
        head, subscripts = numbered[1], [numbered[2], *subscripts]
    base = _letter(head) or _word(head, r"\mathit")
    if not subscripts:
        return base
    parts = (
        part if part.isascii() and part.isdigit() else _letter(part) or _word(part, r"\mathrm")
        for part in subscripts
    )
    return f"{base}_{braced(','.join(parts))}"


def literal_name(name: str) -> str:
    """The name as it is spelt, for when its usual form is taken by another name."""
    return _word(name, r"\mathsf")


def distinct_names(used: Iterable[str], names: Mapping[str, str]) -> dict[str, str]:
    """The LaTeX of each name, such that no two look the same (``mu1`` and ``mu_1``)."""
    table: dict[str, str] = {}
    taken: set[str] = set()
    for name in sorted(used, key=lambda name: name not in names):
        markup = typeset_name(name, names)
        table[name] = literal_name(name) if outline(markup) in taken else markup
        taken.add(outline(table[name]))
    return table


def outline(markup: str) -> str:
    """The markup without what does not change its look, for comparing two names."""
    return re.sub(r"\\(?:math(?:it|rm)|text(?:it|rm)?)\b|[{}\s]", "", markup)


def _letter(name: str) -> str | None:
    if len(name) == 1 and name.isascii() and name.isalpha():
        return name
    if len(name) == 1 and name.isalpha():
        return UNICODE_MATH.get(name)
    if f"\\{name}" in LETTER_COMMANDS:
        return f"\\{name}"
    accented = _ACCENTED.fullmatch(name)
    if accented and not _ACCENTED.fullmatch(accented[1]) and (base := _letter(accented[1])):
        return f"\\{accented[2]}{{{base}}}"
    return None


def _word(word: str, font: str) -> str:
    return f"{font}{{{''.join(map(_in_word, word))}}}"


def _in_word(character: str) -> str:
    if character.isascii() and character.isalnum():
        return character
    if character == "_":
        return r"\_"
    if character.isalpha() and character in UNICODE_MATH:
        return f"{{{UNICODE_MATH[character]}}}"
    if unicodedata.category(character).startswith("Z"):
        return "\\ "
    return f"\\text{{{escape(character)}}}"
