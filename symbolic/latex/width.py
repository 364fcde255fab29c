"""An upper estimate of how wide LaTeX sets a formula, in points of 10-point Computer Modern."""

import functools
from collections.abc import Sequence

from symbolic.latex.characters import ACCENTS, TEXT_FONTS
from symbolic.latex.tex_atoms import BINOMIALS, FRACTIONS, Atom, atoms_of, walk

# Letters were measured with pdflatex and rounded up to half a point.
_BY_WIDTH = {
    0.0: r"\! \displaystyle \left \right \middle $",
    2.0: r"\,",
    3.0: r". / : ; ! | \prime \; \: \colon",
    4.0: r"i l t \iota ( ) [ ] ~",
    4.5: r"b c \epsilon \varsigma \ell , \lfloor \rfloor \lceil \rceil",
    5.0: r"0 1 2 3 4 5 6 7 8 9 e j o q r s \delta \varepsilon \theta \xi \{ \} \_",
    5.5: r"a d g p v y z I \zeta \eta \rho \varrho",
    6.0: r"f h k u x \gamma \vartheta \kappa \lambda \nu \tau \upsilon \phi \partial",
    6.5: r"n \alpha \beta \mu \pi \sigma \chi \Gamma",
    7.0: r"J L S \varphi \psi \omega \Lambda \Xi",
    7.5: r"w T \Sigma \Phi \Omega",
    8.0: r"A C E F G O P Q R U Z \Theta \Pi \Upsilon \Psi + - = < > \le \ge \ne \times",
    8.5: r"B V Y \Delta",
    9.5: r"m D H K N X",
    10.0: r"\quad \infty \to \mapsto",
    16.0: r"\Rightarrow \Leftrightarrow",
    11.0: "M W",
    20.0: r"\qquad",
}
_WIDTHS = {head: size for size, heads in _BY_WIDTH.items() for head in heads.split()}
_WIDTHS |= {"/": 5.0, "\\ ": 3.5, r"\cdot": 3.0, r"\mid": 3.0}
_SPACED = frozenset(
    {"+", "-", "=", "<", ">", r"\le", r"\ge", r"\ne", r"\times", r"\cdot", r"\mid", r"\to"}
    | {r"\mapsto", "*", ":"}
)
_LARGE = frozenset({r"\sum", r"\prod", r"\int", r"\lim"})
# Script glyphs are drawn wider than their nominal 7 and 5 points.
_SCALES = (1.0, 1.0, 0.84, 0.74)


@functools.lru_cache(maxsize=4096)
def width(markup: str) -> float:
    """The width of ``markup`` in display style."""
    return _width(atoms_of(markup), 0)


def _width(atoms: Sequence[Atom], style: int) -> float:
    """``style`` counts from display (0) to scriptscript (3)."""
    total = 0.0
    for atom in atoms:
        if atom.head == r"\displaystyle":
            style = 0
        nucleus = _nucleus(atom, style)
        scripts = [_width(s, max(2, min(style + 1, 3))) + 0.5 for s in (atom.sub, atom.sup) if s]
        if atom.head in _LARGE and style == 0:
            total += max([nucleus, *scripts]) + 3.4
        else:
            total += nucleus + max(scripts, default=0.0)
    return total


def _nucleus(atom: Atom, style: int) -> float:
    head, scale = atom.head, _SCALES[style]
    if head in FRACTIONS or head in BINOMIALS:
        inner = max(_width(part, min(style + 1, 3)) for part in atom.arguments)
        return inner + (15.0 if head in BINOMIALS else 2.4)
    if head.startswith(r"\begin"):
        return _table(atom)
    if head in TEXT_FONTS:
        blanks = sum(inner.token.spaced for inner in walk(atom.arguments[0])) + 1
        return _width(atom.arguments[0], style) + 3.4 * blanks * scale
    if atom.arguments:
        inner = sum(_width(part, style) for part in atom.arguments)
        if head == "{" or head in ACCENTS or head in (r"\mathit", r"\mathrm"):
            return inner
        return inner + 11.0 if head == r"\sqrt" else 1.2 * inner + 2.0
    if head in (r"\left", r"\right"):
        return 6.0 * scale
    if head in _LARGE:
        return 15.0
    size = _WIDTHS.get(head, 11.0 if len(head) == 1 else 6.0 * (len(head) - 1) + 3.4)
    if head in _SPACED and style < 2:
        return size + (4.5 if head in "+-" else 5.6)
    return size * scale


def _table(environment: Atom) -> float:
    cases = environment.head == r"\begin{cases}"
    columns: dict[int, float] = {}
    cell: list[Atom] = []
    column = 0
    for atom in [*environment.arguments[0], Atom("\\\\", environment.token)]:
        if atom.head in ("&", "\\\\"):
            columns[column] = max(columns.get(column, 0.0), _width(cell, int(cases)))
            cell, column = [], column + 1 if atom.head == "&" else 0
        else:
            cell.append(atom)
    return sum(columns.values()) + (24.0 if cases else 2.0)
