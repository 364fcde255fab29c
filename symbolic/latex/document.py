"""A whole LaTeX document, and the sections that other reports put in theirs."""

import itertools
from collections.abc import Sequence

import sympy as sp

from symbolic.derivation import Derivation, Formula, Step
from symbolic.latex.escaping import escape
from symbolic.latex.identifiers import Identifiers
from symbolic.latex.typesetter import DOCUMENT_LINE, Typesetter, name_of
from symbolic.latex.width import width

_PREAMBLE = r"""\documentclass[a4paper]{article}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}\usepackage[T1]{fontenc}}{}
\usepackage[margin=2.4cm]{geometry}
\usepackage{amsmath,amssymb,graphicx}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6ex plus 0.2ex}
\setlength{\emergencystretch}{\linewidth}"""

_LEGEND = {
    r"\operatorname{root}": (
        r"Here $\operatorname{root}_i(x \mapsto p(x))$ is root number $i$ of the polynomial $p$, "
        "counted from 0 by increasing modulus."
    ),
    r"\operatorname{seq}": (
        r"Here $\operatorname{seq}_n(x \mapsto p(x))$ is the sum of $r^n / p'(r)$ over the roots "
        "$r$ of the polynomial $p$, or its limit where roots meet."
    ),
}


def document(title: str, body: str, packages: Sequence[str] = ()) -> str:
    """A document for pdflatex. ``title`` is plain text and ``body`` is LaTeX."""
    preamble = [_PREAMBLE, *(rf"\usepackage{{{package}}}" for package in packages)]
    heading = rf"\begin{{center}}\Large {escape(title)}\end{{center}}"
    return "\n".join(
        [*preamble, "", r"\begin{document}", heading, "", body, "", r"\end{document}", ""]
    )


def section(title: str, command: str = "section") -> str:
    return rf"\{command}{{{escape(title)}}}"


def legend(latex: str) -> list[str]:
    """A sentence for each operator in ``latex`` that a reader would not know."""
    return [sentence for operator, sentence in _LEGEND.items() if operator in latex]


def results(formulas: Sequence[Formula], typesetter: Typesetter, prefix: str = "") -> list[str]:
    identifiers = Identifiers(prefix)
    return [
        typesetter.display(typesetter.equation_of(formula), identifiers.label(formula.name))
        for formula in formulas
    ]


def step(stage: Step, typesetter: Typesetter, command: str = "subsection") -> str:
    """One step, under a heading of the given level."""
    typesetter.defines(stage.equations)
    title, text = (typesetter.prose(words, stage.equations) for words in (stage.title, stage.text))
    lines = [rf"\{command}{{{title}}}", text]
    for unsolved, equations in itertools.groupby(stage.equations, typesetter.is_unsolved):
        lines += ["% qlemma: skip"] * unsolved
        lines.append(typesetter.gathered([typesetter.math(equation) for equation in equations]))
    return "\n".join(filter(None, lines)) + typesetter.where_clause()


def all_steps(derivation: Derivation) -> list[Step]:
    """The derivation's steps, with the balance equations and the law if no step has them."""
    shown = {equation for stage in derivation.steps for equation in stage.equations}
    before, after = (
        [Step(title, "", equations)] if equations and not shown & set(equations) else []
        for title, equations in (
            ("Balance equations", derivation.balance),
            ("Stationary law", derivation.law),
        )
    )
    return [*before, *derivation.steps, *after]


def derivation_body(derivation: Derivation, formulas: Sequence[Formula], prefix: str = "") -> str:
    """The sections on the model, its derivation and its results."""
    typesetter = Typesetter.of(derivation, DOCUMENT_LINE)
    blocks = [section("Model"), *_model(derivation, typesetter)]
    stages, closing = all_steps(derivation), ""
    final = {(formula.name, formula.shown) for formula in derivation.formulas.values()}
    if (
        stages
        and stages[-1].equations
        and all(
            (name_of(equation.left), equation.right) in final for equation in stages[-1].equations
        )
    ):
        closing = typesetter.prose(stages.pop().text)
    typesetter.parts.share(
        [*(equation.right for equation in derivation.law), *(f.shown for f in formulas)]
    )
    if stages:
        blocks += [section("Derivation"), *(step(stage, typesetter) for stage in stages)]
    # Readers go straight to the results, so those define their names again.
    typesetter.define_again()
    blocks += [section("Results"), "\n".join([closing, *results(formulas, typesetter, prefix)])]
    blocks += legend("".join(blocks))
    blocks += [
        f"{_inline(typesetter.printer.name(name), typesetter)} has no closed form: {escape(reason)}"
        for name, reason in derivation.unsolved.items()
    ]
    return "\n\n".join([*blocks, *map(typesetter.prose, derivation.notes)])


def _model(derivation: Derivation, typesetter: Typesetter) -> list[str]:
    kinds: dict[str, list[str]] = {}
    for name, symbol in derivation.parameters.items():
        kinds.setdefault(_kind(symbol), []).append(
            _inline(typesetter.printer.name(name), typesetter)
        )
    listed = "; ".join(f"{', '.join(names)} ({kind})" for kind, names in kinds.items())
    sentences = [f"Parameters: {listed}."] if listed else []
    if derivation.level is not None:
        level = _inline(typesetter.printer.latex(derivation.level), typesetter)
        sentences.append(f"The level is {level}.")
    if derivation.assume:
        conditions = (_inline(typesetter.condition(c), typesetter) for c in derivation.assume)
        sentences.append(f"Assumptions: {'; '.join(conditions)}{typesetter.where_clause() or '.'}")
    return sentences


def _inline(math: str, typesetter: Typesetter) -> str:
    if width(math) < typesetter.line / 2:
        return f"${math}$"
    return f"\n{typesetter.environment(math)}\n"


def _kind(symbol: sp.Symbol) -> str:
    kinds = ("integer", "positive", "nonnegative")
    return next((kind for kind in kinds if getattr(symbol, f"is_{kind}")), "real")
