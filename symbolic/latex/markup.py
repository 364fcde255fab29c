"""The allow-list for LaTeX that comes from a model file."""

import string

from symbolic.errors import InputError, LimitError
from symbolic.latex.characters import ACCENTS, LETTER_COMMANDS, MATH_FONTS, TEXT_FONTS
from symbolic.latex.tex_atoms import Atom, parse_atoms, walk
from symbolic.latex.tokens import Unreadable, tokenize

MAX_LENGTH = 200

_IN_TEXT = frozenset(string.ascii_letters + string.digits + "{()[],.:;!?+-*/=") | {"\\ ", r"\_"}
_SIGNS = (
    "infty prime star ast dagger ddagger circ bullet cdot times pm mid vert to uparrow downarrow "
    "le leq ge geq ne neq sim partial nabla top bot sharp flat emptyset imath jmath hbar langle "
    "rangle max min Pr frac"
)
_IN_MATH = (
    _IN_TEXT
    | LETTER_COMMANDS
    | ACCENTS
    | MATH_FONTS
    | TEXT_FONTS
    | {f"\\{name}" for name in _SIGNS.split()}
    | {"<", ">", "|", r"\,", r"\;", r"\:", r"\!", r"\{", r"\}", r"\#"}
)


def check_markup(markup: str, place: str) -> None:
    """Raise an InputError unless ``markup`` only draws a symbol, and compiles."""
    if len(markup) > MAX_LENGTH:
        raise LimitError(f"{place}: the LaTeX is longer than {MAX_LENGTH} characters")
    if "^^" in markup:
        raise InputError(f"{place}: '^^' is not allowed, because TeX reads it as another character")
    if any(not character.isprintable() for character in markup):
        raise InputError(
            f"{place}: the LaTeX holds a control character; in TOML, put it in single quotes, "
            "as in '\\bar{n}'"
        )
    if markup.endswith("\\"):
        raise InputError(f"{place}: the LaTeX ends in a backslash")
    tokens = list(tokenize(markup))
    for token in tokens:
        if token.text not in _IN_MATH and token.text not in ("}", "_", "^", "'"):
            shown = "%" if token.text[0] == "%" else token.text
            raise InputError(
                f"{place}: '{shown}' is not allowed in a name's LaTeX, which may use letters, "
                "digits, Greek letters, accents, fonts, subscripts and superscripts"
            )
    try:
        atoms = parse_atoms(tokens)
        for atom in walk(atoms):
            _check_arguments(atom)
    except Unreadable as error:
        raise InputError(
            f"{place}: the LaTeX is not valid at '{error.token}': {error.reason}"
        ) from None
    if all(atom.head == "{" for atom in walk(atoms)):
        raise InputError(f"{place}: the LaTeX is empty")


def _check_arguments(atom: Atom) -> None:
    if atom.head not in TEXT_FONTS:
        return
    for inner in walk(atom.arguments[0]):
        if inner.head not in _IN_TEXT or not inner.bare:
            raise Unreadable(atom.head, "it holds mathematics")
