"""A derivation as plain text for a terminal, and as JSON."""

import textwrap
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic.derivation import Derivation, Equation, Formula
from symbolic.language import to_text

_WIDTH = 100
_INDENT = "  "


def derivation_text(derivation: Derivation, *, steps: bool = False) -> str:
    page = _Page(derivation)
    page.paragraph(derivation.title)
    if derivation.assume:
        page.paragraph(f"Assuming {', '.join(map(to_text, derivation.assume))}.")
    if steps:
        for number, step in enumerate(derivation.steps, 1):
            page.section(f"{number}. {step.title}", step.equations, step.text)
    else:
        page.section("Balance equations", derivation.balance)
        page.section("Stationary law", derivation.law)
    if not (steps and any(step.lists_measures for step in derivation.steps)):
        page.section("Measures", [_equation_of(f) for f in derivation.formulas.values()])
    page.lines.append("")
    by_reason: dict[str, list[str]] = {}
    for name, reason in derivation.unsolved.items():
        by_reason.setdefault(reason.rstrip("."), []).append(name)
    for reason, names in by_reason.items():
        page.paragraph(f"No closed form for {', '.join(names)}: {reason}.")
    if by_reason:
        page.paragraph("`qlemma eval` solves the chain numerically for these.")
    if not (derivation.formulas or derivation.unsolved):
        page.paragraph("The model has no measures. `qlemma check` checks its claims.")
    for note in derivation.notes:
        page.paragraph(note)
    return "\n".join(page.lines).strip("\n")


def _equation_of(formula: Formula) -> Equation:
    return Equation(sp.Symbol(formula.name), formula.shown, formula.domain)


def _name(left: sp.Expr) -> str:
    return str(left.func if isinstance(left, AppliedUndef) else left)


def _names_in(*parts: sp.Basic) -> set[str]:
    return {_name(atom) for part in parts for atom in part.atoms(sp.Symbol, AppliedUndef)}


class _Page:
    """Each abbreviation is defined once, below the first section that uses it."""

    def __init__(self, derivation: Derivation) -> None:
        self.lines: list[str] = []
        self._undefined = list(derivation.abbreviations)

    def paragraph(self, text: str, indent: str = "") -> None:
        self.lines += textwrap.wrap(text, _WIDTH, initial_indent=indent, subsequent_indent=indent)

    def section(self, title: str, equations: Collection[Equation], text: str = "") -> None:
        if not (equations or text):
            return
        self.lines += ["", title]
        self.paragraph(text, _INDENT)
        self.lines += [line for equation in equations for line in _lines(equation, _INDENT)]
        used = _names_in(*(part for e in equations for part in (e.left, e.right, e.condition)))
        for abbreviation in reversed(self._undefined):
            if _name(abbreviation.left) in used:
                used |= _names_in(abbreviation.right)
        due = [e for e in self._undefined if _name(e.left) in used]
        self._undefined = [e for e in self._undefined if e not in due]
        if due:
            self.lines.append(f"{_INDENT}where")
            self.lines += [line for equation in due for line in _lines(equation, 2 * _INDENT)]


def _lines(equation: Equation, indent: str) -> Iterator[str]:
    start = f"{indent}{to_text(equation.left)} = "
    domain = "" if equation.condition == sp.true else f"for {to_text(equation.condition)}"
    if not isinstance(equation.right, sp.Piecewise):
        yield from _broken(start, to_text(equation.right), domain)
        return
    for value, condition in equation.right.args:
        case = "otherwise" if condition == sp.true else f"if {to_text(condition)}"
        yield from _broken(start, to_text(value), case)
        start = "= ".rjust(len(start))
    if domain:
        yield " " * len(start) + domain


def _broken(start: str, formula: str, remark: str) -> list[str]:
    """Lines that fit, broken before the least deeply bracketed sign."""
    margin = " " * min(len(start), _WIDTH // 4)
    lines, rest, depth = [], formula, 0
    while len(start) + len(rest) > _WIDTH:
        breaks, level = [], depth
        for position, character in enumerate(rest[: max(_WIDTH - len(start), _WIDTH // 2)]):
            level += (character == "(") - (character == ")")
            is_sign = rest.startswith((" + ", " - "), position)
            if position >= _WIDTH // 5 and (is_sign or character in "*/"):
                breaks.append((level, not is_sign, -position))
        if not breaks:
            break
        depth, _, position = min(breaks)
        lines.append(start + rest[:-position])
        start, rest = margin + "  " * min(depth, 4), rest[-position:].lstrip()
    last = start + rest
    if remark and len(last) + len(remark) + 4 > _WIDTH:
        return [*lines, last, f"{margin}    {remark}"]
    return [*lines, f"{last}    {remark}".rstrip()]


def standalone(formula: Formula, derivation: Derivation, defined: Collection[str]) -> sp.Expr:
    """The formula as shown, but with no names beyond those that the model itself declares."""
    shown = formula.shown
    for abbreviation in reversed(derivation.abbreviations):
        left, right = abbreviation.left, abbreviation.right
        if _name(left) in defined or _name(left) not in _names_in(shown):
            continue
        if isinstance(left, AppliedUndef):
            shown = shown.replace(left.func, sp.Lambda(left.args, right))
        else:
            shown = shown.xreplace({left: right})
    known = {*derivation.parameters, *defined, str(derivation.level)}
    is_whole = {s.name for s in shown.free_symbols} <= known and not shown.has(AppliedUndef)
    return shown if is_whole else formula.expr


def derivation_json(
    derivation: Derivation, defined: Collection[str], *, steps: bool = False
) -> dict[str, Any]:
    from symbolic.latex import to_latex

    def equations(some: Iterable[Equation]) -> list[dict[str, Any]]:
        return [
            {
                "text": f"{to_text(e.left)} = {to_text(e.right)}",
                "latex": " = ".join(to_latex(side, derivation.latex) for side in (e.left, e.right)),
                "for": None if e.condition == sp.true else to_text(e.condition),
            }
            for e in some
        ]

    def measure(formula: Formula) -> dict[str, Any]:
        alone = standalone(formula, derivation, defined)
        return {
            "text": to_text(alone),
            "latex": to_latex(alone, derivation.latex),
            "expanded": to_text(formula.expr),
            "for": None if formula.domain == sp.true else to_text(formula.domain),
        }

    data = {
        "name": derivation.title,
        "assume": [to_text(condition) for condition in derivation.assume],
        "measures": {name: measure(formula) for name, formula in derivation.formulas.items()},
        "unsolved": dict(derivation.unsolved),
        "balance": equations(derivation.balance),
        "law": equations(derivation.law),
        "abbreviations": equations(derivation.abbreviations),
        "notes": list(derivation.notes),
    }
    if steps:
        data["steps"] = [
            {"title": step.title, "text": step.text, "equations": equations(step.equations)}
            for step in derivation.steps
        ]
    return data
