"""Verdicts and their steps as a LaTeX document."""

from collections.abc import Iterable, Mapping

import sympy as sp

from symbolic.claims.textbook import TRUSTED
from symbolic.claims.verdict import Verdict
from symbolic.latex import Typesetter, escape
from symbolic.latex.document import document, section
from symbolic.latex.typesetter import DOCUMENT_LINE
from symbolic.latex.width import width

_DEEPEST_INDENT = 6
_SHARED_LINE = 0.8 * DOCUMENT_LINE


def proofs_document(
    title: str, claims: Iterable[tuple[str, str, Verdict]], names: Mapping[str, str] | None = None
) -> str:
    """Each claim is its id, what it says in plain text, and its verdict."""
    return document(title, "\n\n".join(_claim(*claim, names or {}) for claim in claims))


def _claim(identifier: str, says: str, verdict: Verdict, names: Mapping[str, str]) -> str:
    formulas = [formula for step in verdict.steps for formula in step.formulas]
    used = {symbol.name for symbol in sp.Tuple(*formulas, *verdict.undefined_at).atoms(sp.Symbol)}
    typesetter = Typesetter(names, line=DOCUMENT_LINE, used=used)
    blocks = [section(identifier, "section*"), escape(says)]
    outcome = verdict.method if verdict.status in ("proved", "refuted") else verdict.reason
    count = f" at {verdict.points} points" if verdict.status == "tested" else ""
    blocks.append(rf"\textbf{{{verdict.status.capitalize()}{count}}} ({escape(outcome)}).")
    for step in verdict.steps:
        indent = rf"\hspace*{{{min(step.depth, _DEEPEST_INDENT)}em}}" if step.depth else ""
        blocks.append(indent + escape(step.text) + _displayed(step.formulas, typesetter))
    if verdict.undefined_at:
        places = _displayed(verdict.undefined_at, typesetter)
        blocks.append(f"The claim may have no value, and was not judged, where{places}")
    blocks += [escape(f"Taken on trust ({name}): {TRUSTED[name]}") for name in verdict.rests_on]
    return "\n\n".join(filter(None, blocks))


def _displayed(formulas: tuple[sp.Basic, ...], typesetter: Typesetter) -> str:
    if not formulas:
        return ""
    maths = [
        typesetter.layout.expression(formula, 0.0)
        if isinstance(formula, sp.Expr)
        else typesetter.condition(formula)
        for formula in formulas
    ]
    rows = maths[:1]
    for math in maths[1:]:
        joined = rf"{rows[-1]}, \qquad {math}"
        fits = r"\begin" not in joined and width(joined) < _SHARED_LINE
        rows[-1:] = [joined] if fits else [rows[-1], math]
    return "\n" + typesetter.gathered(rows) + typesetter.where_clause()
