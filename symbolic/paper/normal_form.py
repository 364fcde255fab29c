"""A formula's atoms in one spelling: no invisible groups, fonts resolved, rows in sequence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from symbolic.latex.characters import LETTER_COMMANDS, MATH_FONTS, TEXT_FONTS
from symbolic.latex.tex_atoms import Atom, parse_atoms
from symbolic.latex.tokens import Token, Unreadable
from symbolic.paper.decoration import GAP, ROW, strip_layout

WORD = "word"
CASES = r"\begin{cases}"
# Rows of split and multline are pieces of one formula, and not formulas of their own.
FOLD = "fold"
BLOCK_START, BLOCK_END = "block start", "block end"

RELATIONS = frozenset({"=", "<", ">", r"\le", r"\ge", r"\ne", r"\approx", r"\sim", r"\simeq"})
OPENERS = frozenset({"(", "[", r"\{", r"\lfloor", r"\lceil", r"\lvert"})
CLOSERS = frozenset({")", "]", r"\}", r"\rfloor", r"\rceil", r"\rvert"})

_PLAIN_FONTS = TEXT_FONTS | {r"\mathit", r"\mathrm", r"\mathnormal", r"\operatorname"}
_OTHER_FONTS = (MATH_FONTS | {r"\mathscr"}) - _PLAIN_FONTS
_SWITCHES = {r"\rm": r"\mathrm", r"\it": r"\mathit", r"\cal": r"\mathcal", r"\bf": r"\mathbf"}
_INFIX = {r"\over": r"\frac", r"\choose": r"\binom"}
_FOLDED = ("split", "multline", "multlined")
_BLOCKS = (
    *("equation", "displaymath", "math", "dmath", "array", "eqnarray", "IEEEeqnarray"),
    *("align", "aligned", "alignat", "alignedat", "flalign", "gather", "gathered"),
)


@dataclass
class Broken(Atom):
    """Stands for the rest of a row that TeX itself would refuse."""

    error: Unreadable | None = None


def normal_atoms(tokens: Sequence[Token]) -> list[Atom]:
    kept = strip_layout(tokens)
    try:
        return _normal(parse_atoms(kept))
    except Unreadable as error:
        return _salvage(kept, error)


def word_of(atom: Atom) -> str:
    """The letters of an upright or italic word, in lower case; empty for any other atom."""
    if atom.head != WORD:
        return ""
    return "".join(letter.head for letter in atom.arguments[0]).lower()


def depth_change(atom: Atom) -> int:
    return (atom.head in OPENERS) - (atom.head in CLOSERS)


def _salvage(tokens: list[Token], error: Unreadable) -> list[Atom]:
    """Keep the left side of each row, so that a broken formula is reported and not lost."""
    while tokens and tokens[0].text == r"\begin":
        closing = next((i for i, token in enumerate(tokens) if token.text == "}"), 0)
        tokens = tokens[closing + 1 :]
    atoms: list[Atom] = []
    left: list[Token] | None = []
    for token in tokens:
        if token.text == ROW:
            left = []
        elif left is not None and token.text not in RELATIONS:
            left.append(token)
        elif left is not None:
            try:
                side = _normal(parse_atoms(left))
            except Unreadable:
                side = [Broken("broken", token, error=error)]
            atoms += [Atom(ROW, token), *side, Atom(token.text, token)]
            atoms.append(Broken("broken", token, error=error))
            left = None
    return atoms


def _normal(atoms: Sequence[Atom]) -> list[Atom]:
    for position, atom in enumerate(atoms):
        if atom.head in _INFIX:
            parts = [list(atoms[:position]), list(atoms[position + 1 :])]
            if not any(other.head in _INFIX for other in parts[1]):
                return [Atom(_INFIX[atom.head], atoms[0].token, list(map(_normal, parts)))]
            break
    result: list[Atom] = []
    for position, atom in enumerate(atoms):
        if atom.head in _SWITCHES:
            rest = [other for other in atoms[position + 1 :] if other.head not in _SWITCHES]
            return result + _one(Atom(_SWITCHES[atom.head], atom.token, [rest]))
        if atom.head == r"\begin{array}" and result and result[-1].head == r"\{":
            result.pop()
            atom = replace(atom, head=CASES)
        result += _one(atom)
    return result


def _one(atom: Atom) -> list[Atom]:
    sub, sup = (None if script is None else _normal(script) for script in (atom.sub, atom.sup))
    if atom.head in (r"\underbrace", r"\overbrace"):
        return _normal(atom.arguments[0])
    name = atom.head.removeprefix(r"\begin{").rstrip("*}") if "{" in atom.head[2:] else ""
    if name in ("cases", "dcases"):
        rows = _normal(atom.arguments[0])
        return [Atom(CASES, atom.token, [_worded(rows) if "*" in atom.head else rows], sub, sup)]
    if (name in _BLOCKS or name in _FOLDED) and atom.bare:
        inner = _normal(atom.arguments[0])
        if name in _FOLDED:
            inner = [replace(row, head=FOLD) if row.head == ROW else row for row in inner]
        return [Atom(BLOCK_START, atom.token), *inner, Atom(BLOCK_END, atom.token)]
    if atom.head == "{":
        inner = _normal(atom.arguments[0])
    elif atom.head in _PLAIN_FONTS:
        inner = _words(_normal(atom.arguments[0]), prose=atom.head in TEXT_FONTS)
    elif atom.head in _OTHER_FONTS:
        inner = [
            Atom(
                atom.head, letter.token, [[replace(letter, sub=None, sup=None)]], *_scripts(letter)
            )
            for letter in _normal(atom.arguments[0])
        ]
    else:
        return [replace(atom, arguments=list(map(_normal, atom.arguments)), sub=sub, sup=sup)]
    if inner:
        inner[0] = replace(inner[0], token=inner[0].token._replace(spaced=atom.token.spaced))
    return _with_scripts(inner, atom.token, sub, sup)


def _worded(rows: list[Atom]) -> list[Atom]:
    """In ``cases*`` the second column is text."""
    result: list[Atom] = []
    start = None
    for atom in [*rows, Atom(ROW, Token(ROW))]:
        if atom.head == ROW and start is not None:
            result[start:], start = _words(result[start:], prose=True), None
        result.append(atom)
        start = len(result) if atom.head == "&" else start
    return result


def _scripts(atom: Atom) -> tuple[list[Atom] | None, list[Atom] | None]:
    return atom.sub, atom.sup


def _with_scripts(
    inner: list[Atom], token: Token, sub: list[Atom] | None, sup: list[Atom] | None
) -> list[Atom]:
    """Braces are invisible in print, so a group's scripts belong to its last atom."""
    if sub is None and sup is None:
        return inner
    if not inner or (sub and inner[-1].sub) or (sup and inner[-1].sup):
        return [Atom("(", token), *inner, Atom(")", token, [], sub, sup)]
    last = inner[-1]
    return [*inner[:-1], replace(last, sub=sub or last.sub, sup=sup or last.sup)]


def _words(atoms: list[Atom], prose: bool) -> list[Atom]:
    runs: list[list[Atom]] = []
    for atom in atoms:
        run = runs[-1] if runs else []
        starts_word = bool(run) and (_is_letter(run[0]) or run[0].head == r"\_")
        joins = _is_letter(atom) or atom.head.isdigit() or atom.head == r"\_"
        # Text may hold mathematics, as in \text{if $k < 2N$}, whose letters stay apart.
        joins &= not (prose and len(run[-1].head + atom.head) > 2) if run else joins
        if starts_word and joins and run[-1].bare and not atom.token.spaced:
            run.append(atom)
        else:
            runs.append([atom])
    return [run[0] if len(run) == 1 else _word(run) for run in runs if run[0].head != GAP]


def _word(letters: list[Atom]) -> Atom:
    plain = [replace(letter, sub=None, sup=None) for letter in letters]
    return Atom(WORD, letters[0].token, [plain], *_scripts(letters[-1]))


def _is_letter(atom: Atom) -> bool:
    return (len(atom.head) == 1 and atom.head.isalpha()) or atom.head in LETTER_COMMANDS
