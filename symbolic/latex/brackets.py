"""Brackets of the right size and shape, and the brace of a definition by cases."""

from collections.abc import Sequence
from itertools import accumulate

from symbolic.latex.tex_atoms import atoms_of

_TALL = (r"\frac", r"\sum", r"\prod", r"\binom", r"\begin", r"\left", r"\sqrt", "^{")
_OPERATORS = ("+", "-", "/", "*", r"\cdot", r"\times", r"\pm", r"\frac")


def bracket(markup: str, opening: str = "(", closing: str = ")") -> str:
    if any(mark in markup for mark in _TALL):
        return f"\\left{opening} {markup} \\right{closing}"
    return f"{opening}{' ' * opening[-1].isalpha()}{markup}{closing}"


def grouped(markup: str) -> str:
    """Square brackets go around round ones, and round ones around those."""
    depth = max(accumulate((mark in "([") - (mark in ")]") for mark in markup))
    return bracket(markup, "[", "]") if depth % 2 else bracket(markup)


def cases(rows: Sequence[tuple[str, str]], newline: str = "\n") -> str:
    """A ``cases`` environment of values and their conditions."""
    lines = []
    for number, (value, condition) in enumerate(rows, start=1):
        tall = r"\frac" in value or r"\sum" in value or r"\prod" in value
        # The gap is measured from the baseline, so it must cover all that hangs below.
        height = value.count("\\\\") + 1
        depth = round(3.5 * height) if tall else 2 * height - 2
        ending = "" if number == len(rows) else rf" \\[{depth}ex]" if depth else r" \\"
        # A row that began with "[" would be taken for the gap of the row above.
        style = r"\displaystyle " if tall or value[0] == "[" else ""
        lines.append(f"{style}{value}{' & ' * bool(condition)}{condition}{ending}")
    return newline.join([r"\begin{cases}", *lines, r"\end{cases}"])


def is_compound(markup: str) -> bool:
    """Whether a name is typeset as a formula, such as ``1-p``, and so needs brackets."""
    return len(markup) > 1 and any(atom.head in _OPERATORS for atom in atoms_of(markup))
