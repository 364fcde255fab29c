"""One equation broken into rows that fit the line."""

from collections.abc import Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.latex.brackets import cases
from symbolic.latex.branches import PrintedCase, branches_of
from symbolic.latex.parts import Parts
from symbolic.latex.width import width

# A display cannot break across pages, so a longer one is split into named parts.
_MOST_ROWS = 8
_MOST_CASES = 8
_MOST_ROWS_IN_CASES = 12

_INDENT = 24.0
_SIGN = 13.0
_BRACE = 26.0


class Layout:
    """Methods return mathematics for use inside a display, and leave new names in ``parts``."""

    def __init__(self, parts: Parts, line: float) -> None:
        self.parts = parts
        self.printer = parts.printer
        self.line = line

    def equation(self, left: sp.Expr, right: sp.Expr, condition: Boolean = sp.true) -> str:
        lead = self.parts.width(left) + _INDENT
        if lead > self.line / 3:
            rows = self._long_left(left, right)
        else:
            first, *rest = self.rows(right, self.line - lead)
            rows = [f"{self.printer.latex(left)} &= {first}", *(rf"&\quad {row}" for row in rest)]
        return aligned(self._restrict(rows, condition, lead if len(rows) > 1 else 0.0))

    def expression(self, expr: sp.Expr, lead: float = 0.0) -> str:
        """A right side alone, to follow something ``lead`` points wide."""
        rows = self.rows(expr, self.line - lead - _INDENT)
        return aligned([f"&{row}" for row in rows], "[t]")

    def condition(self, condition: Boolean) -> str:
        return aligned([f"&{row}" for row in self._condition_rows(condition, self.line)])

    def rows(self, expr: sp.Expr, room: float) -> list[str]:
        self.parts.name_repeats(expr, crowded=not self._is_plain(expr, room))
        if isinstance(self.printer.seen_as(expr), sp.Piecewise):
            return [self._cases(expr, room)]
        return self._sum(expr, room)

    def _is_plain(self, expr: sp.Expr, room: float) -> bool:
        values = [pair.expr for pair in expr.args] if isinstance(expr, sp.Piecewise) else [expr]
        return all(self.parts.width(value) <= room for value in values)

    def _long_left(self, left: sp.Expr, right: sp.Expr) -> list[str]:
        before = self._sum(left, self.line - _INDENT)
        after = self.rows(right, self.line - _INDENT)
        together = f"{before[0]} = {after[0]}"
        if len(before) == len(after) == 1 and width(together) <= self.line:
            return [f"&{together}"]
        rest = (*before[1:], f"= {after[0]}", *after[1:])
        return [f"&{before[0]}", *(rf"&\quad {row}" for row in rest)]

    def _restrict(self, rows: list[str], condition: Boolean, lead: float) -> list[str]:
        if condition == sp.true:
            return rows
        lead = lead or width(rows[0].split("&")[0]) + _INDENT
        first, *rest = self._condition_rows(condition, self.line - min(lead, self.line / 3) - 45)
        comma = "" if rows[-1].endswith(r"\end{cases}") else ","
        together = rf"{rows[-1]}{comma} \quad \text{{for }} {first}"
        if not rest and len(rows) == 1 and width(together.replace("&", "", 1)) <= self.line:
            return [together]
        below = (rf"\text{{for }} {first}", *rest)
        return [*rows[:-1], rows[-1] + comma, *(rf"&\qquad {row}" for row in below)]

    def _sum(self, expr: sp.Expr, room: float) -> list[str]:
        terms = self.printer.terms(expr)
        spare = _SIGN if len(terms) > 1 else 0.0
        terms = [self.parts.narrow(term, room - spare) for term in terms]
        while True:
            pieces = [self.printer.latex(terms[0]), *map(self.printer.signed, terms[1:])]
            groups = _pack([width(piece) for piece in pieces], room)
            if len(groups) <= _MOST_ROWS or room < 4 * _INDENT:
                return [" ".join(pieces[group]) for group in groups]
            step = _MOST_ROWS - 2
            chunks = [groups[start : start + step] for start in range(0, len(groups), step)]
            terms = [
                self.parts.name(sp.Add(*terms[chunk[0].start : chunk[-1].stop], evaluate=False))
                for chunk in chunks
            ]

    def _cases(self, expr: sp.Piecewise, room: float) -> str:
        if len(expr.args) > _MOST_CASES:
            rest = self.parts.name(sp.Piecewise(*expr.args[_MOST_CASES - 1 :], evaluate=False))
            expr = sp.Piecewise(*expr.args[: _MOST_CASES - 1], (rest, True), evaluate=False)
        room -= _BRACE
        branches = branches_of(expr)
        widest = max(width(self.printer.when(branch)) for branch in branches)
        beside = widest <= 0.35 * room or all(
            self.parts.width(branch.value) + widest <= room for branch in branches
        )
        space = room - (widest if beside else 0.0) - 4.0
        allowance = max(2, _MOST_ROWS_IN_CASES // len(branches))
        cells = []
        for branch in branches:
            rows = self._sum(branch.value, space)
            if len(rows) > allowance:
                rows = [self.printer.latex(self.parts.name(branch.value))]
            if beside:
                cells.append((_stack(rows), self.printer.when(branch)))
            else:
                cells.append((_stack([*rows, *self._when_rows(branch, room)]), ""))
        return cases(cells)

    def _when_rows(self, branch: PrintedCase, room: float) -> list[str]:
        if branch.condition == sp.true:
            return [rf"\quad {branch.opening}"]
        first, *rest = self._condition_rows(branch.condition, room - 45.0)
        return [rf"\quad {row}" for row in (f"{branch.opening} {first}", *rest)]

    def _condition_rows(self, condition: Boolean, room: float) -> list[str]:
        for relation in sp.ordered(condition.atoms(sp.Rel)):
            self.parts.narrow(relation, room - 50.0)
        pieces = self.printer.clauses(condition)
        return [" ".join(pieces[group]) for group in _pack([width(p) for p in pieces], room)]


def aligned(rows: Sequence[str], position: str = "") -> str:
    """Rows that hold one ``&`` each, as one formula."""
    if len(rows) == 1:
        return rows[0].replace("&", "", 1)
    gap = "[1ex]" if any(r"\frac" in row for row in rows[1:]) else ""
    body = f" \\\\{gap}\n".join(rows)
    return "\n".join([rf"\begin{{aligned}}{position}", body, r"\end{aligned}"])


def _stack(rows: Sequence[str]) -> str:
    return aligned([f"&{row}" for row in rows])


def _pack(widths: Sequence[float], room: float) -> list[slice]:
    """Consecutive pieces grouped into rows, each as full as it can be."""
    groups, start, used = [], 0, 0.0
    for position, size in enumerate(widths):
        if position > start and used + size > room:
            groups.append(slice(start, position))
            start, used = position, 0.0
        used += size
    return [*groups, slice(start, len(widths))]
