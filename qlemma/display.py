"""Models and results as mathematics in a notebook."""

import re

import sympy as sp

from symbolic.derivation import Derivation
from symbolic.latex import DOCUMENT_LINE, Typesetter, export, to_latex
from symbolic.model import Declaration


def _plain(text: str) -> str:
    """Text that neither Markdown, HTML nor MathJax will take for markup."""
    return re.sub(
        r"[\\`*_\[\]<>&#|$~!]",
        lambda found: (
            f"<span>&#{ord(found[0])};</span>" if found[0] in "$\\" else f"&#{ord(found[0])};"
        ),
        " ".join(text.split()),
    )


def result_markdown(derivation: Derivation) -> str:
    blocks = [f"**{_plain(derivation.title)}**"] if derivation.title.strip() else []
    blocks.append(export(derivation, format="markdown"))
    blocks += [
        _plain(f"No closed form for {name}: {why}") for name, why in derivation.unsolved.items()
    ]
    return "\n\n".join(blocks)


def result_latex(derivation: Derivation) -> str:
    typesetter, lines = Typesetter.of(derivation, DOCUMENT_LINE), []
    for formula in derivation.formulas.values():
        lines += [typesetter.math(typesetter.equation_of(formula)), *typesetter.where()]
    return "\n".join(f"$${line}$$" for line in lines)


def model_markdown(declaration: Declaration) -> str:
    def math(*parts: sp.Basic | str) -> str:
        pieces = (p if isinstance(p, str) else to_latex(p, declaration.latex) for p in parts)
        # A bare bar would end a cell of the table.
        return "$" + re.sub(r"\\?\|", _bar, " ".join(pieces)) + "$"

    level = declaration.level
    blocks = [f"**{_plain(declaration.name)}**"] if declaration.name.strip() else []
    if declaration.parameters:
        line = f"Parameters {', '.join(map(math, declaration.parameters.values()))}"
        conditions = ", ".join(map(math, declaration.assume))
        blocks.append(f"{line}, with {conditions}." if conditions else f"{line}.")
    if declaration.phases:
        ranges = (
            f"{_plain(name)}, "
            + math(p.low, r"\le", level, "<" if p.high is sp.oo else r"\le", p.high)
            for name, p in declaration.phases.items()
        )
        blocks.append(f"Phases: {'; '.join(ranges)}.")
        rows = ["| From | To | New level | Rate | When |", "|---|---|---|---|---|"]
        for move in declaration.transitions:
            reached = level + move.step if move.jump is None else move.jump  # type: ignore[operator]
            when = "" if move.when == sp.true else math(move.when)
            cells = (_plain(move.source), _plain(move.target), math(reached), math(move.rate), when)
            rows.append(f"| {' | '.join(cells)} |")
        blocks.append("\n".join(rows))
    named = {**declaration.definitions, **declaration.measures}
    blocks.append("\n".join(f"- {math(sp.Symbol(n), '=', value)}" for n, value in named.items()))
    return "\n\n".join(blocks).strip() + "\n"


def _bar(found: re.Match[str]) -> str:
    return r"\vert " if found[0] == "|" else r"\Vert "
