"""The rows of a ``cases`` environment."""

from dataclasses import dataclass

from symbolic.latex.tex_atoms import Atom
from symbolic.latex.tokens import Unreadable
from symbolic.paper.decoration import GAP, ROW
from symbolic.paper.displays import IF_WORDS, OTHERWISE, SPACING, is_relation, mark_of
from symbolic.paper.normal_form import BLOCK_END, BLOCK_START, depth_change

_TRIMMED = SPACING | {",", ";", "."}


@dataclass(frozen=True)
class CaseRow:
    """``condition`` is empty for "otherwise". ``is_else`` rules out the rows above."""

    value: list[Atom]
    condition: list[Atom]
    is_else: bool


def cases_of(environment: Atom) -> list[CaseRow]:
    cases: list[CaseRow] = []
    carried: list[Atom] = []
    for row in _rows(environment.arguments[0]):
        cut = _condition_start(row)
        value, condition = _trimmed(carried + row[:cut]), _trimmed(row[cut:])
        carried = [] if condition else value
        if condition:
            is_else = mark_of(condition[0]) in OTHERWISE
            cases.append(CaseRow(value, _trimmed(condition[is_else:]), is_else))
    if carried or not cases:
        raise Unreadable(r"\begin{cases}", "a case has no condition")
    return cases


def _rows(atoms: list[Atom]) -> list[list[Atom]]:
    rows: list[list[Atom]] = [[]]
    nesting = 0
    for atom in atoms:
        nesting += (atom.head == BLOCK_START) - (atom.head == BLOCK_END)
        if atom.head == ROW and not nesting:
            rows.append([])
        elif not nesting or atom.head not in SPACING:
            rows[-1].append(atom)
    return rows


def _condition_start(row: list[Atom]) -> int:
    depth = 0
    marks: list[tuple[int, str]] = []
    for position, atom in enumerate(row):
        if depth == 0:
            marks.append((position, mark_of(atom)))
        depth += depth_change(atom)
    for position, mark in marks:
        if mark in IF_WORDS or mark in OTHERWISE:
            worded = position
            break
    else:
        worded = len(row)
    related = next((i for i, atom in enumerate(row[:worded]) if is_relation(atom)), None)
    if related is None:
        return worded
    cuts = [position for position, mark in marks if mark in ("&", ",", GAP) and position < related]
    return next((i for i in cuts if row[i].head == "&" and i), cuts[-1] if cuts else len(row))


def _trimmed(atoms: list[Atom]) -> list[Atom]:
    kept = [atom for atom in atoms if atom.head not in SPACING]
    while kept and kept[-1].head in _TRIMMED:
        kept.pop()
    while kept and kept[0].head in (",", ";"):
        kept.pop(0)
    return kept
