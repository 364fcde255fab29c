"""A derivation in each format that ``qlemma latex`` writes."""

from collections.abc import Iterable, Sequence

import sympy as sp

from symbolic.derivation import Derivation, Equation, Formula
from symbolic.errors import InputError, NoClosedFormError
from symbolic.language import suggestion
from symbolic.latex.document import derivation_body, document, legend, results
from symbolic.latex.escaping import escape
from symbolic.latex.identifiers import Identifiers
from symbolic.latex.typesetter import DOCUMENT_LINE, Typesetter, name_of

FORMATS = ("equations", "macros", "document", "markdown")


def export(
    derivation: Derivation,
    measures: Iterable[str] = (),
    format: str = "equations",
    *,
    prefix: str = "",
) -> str:
    """The named measures, or all, in one of ``FORMATS``. Labels and macros carry ``prefix``."""
    if format not in FORMATS:
        raise InputError(f"unknown format '{format}'; the formats are {', '.join(FORMATS)}")
    formulas = _chosen(derivation, measures)
    if format == "markdown":
        return _markdown(derivation, formulas)
    if format == "document":
        return document(derivation.title, derivation_body(derivation, formulas, prefix))
    typesetter = Typesetter.of(derivation)
    if format == "macros":
        body = "\n".join(_macros(formulas, typesetter, prefix))
    else:
        typesetter.parts.share([formula.shown for formula in formulas])
        body = "\n".join(results(formulas, typesetter, prefix))
        body = "\n".join([body, *legend(body)])
    return f"{_header(derivation, body, format)}\n{body}\n"


def _chosen(derivation: Derivation, measures: Iterable[str]) -> list[Formula]:
    names = [measures] if isinstance(measures, str) else list(dict.fromkeys(measures))
    for name in names:
        if name in derivation.unsolved:
            raise NoClosedFormError(f"{name} has no closed form: {derivation.unsolved[name]}")
        if name not in derivation.formulas:
            known = [*derivation.formulas, *derivation.unsolved]
            hint = suggestion(name, known) or f"; it has {', '.join(known) or 'none'}"
            raise InputError(f"the model has no measure '{name}'{hint}")
    return [derivation.formulas[name] for name in names or derivation.formulas]


def _header(derivation: Derivation, body: str, format: str) -> str:
    packages = ["amsmath"]
    packages += ["amssymb"] * (r"\mathbb" in body or r"\mathfrak" in body)
    packages += ["graphicx"] * (r"\resizebox" in body)
    lines = [
        f"Model: {escape(derivation.title)}",
        f"Written by qlemma. Needs \\usepackage{{{','.join(packages)}}}.",
        *(
            f"No closed form for {escape(name)}: {escape(reason)}"
            for name, reason in derivation.unsolved.items()
        ),
        *(legend(body) if format == "macros" else ()),
    ]
    return "\n".join(f"% {line}" for line in lines)


def _macros(formulas: Sequence[Formula], typesetter: Typesetter, prefix: str) -> list[str]:
    """A macro for each right side. The comment below it lets ``qlemma check`` verify the file."""
    identifiers = Identifiers(prefix)
    reserved = [identifiers.macro(formula.name) for formula in formulas]

    def define(macro: str, equation: Equation) -> str:
        body = typesetter.shrunk(typesetter.right_side(equation))
        claim = f"{typesetter.printer.latex(equation.left)} = {macro}"
        if equation.condition != sp.true:
            claim += rf", \quad \text{{for }} {typesetter.printer.latex(equation.condition)}"
        return f"\n\\newcommand{{{macro}}}{{\\ensuremath{{{body}}}}}\n% qlemma: check ${claim}$"

    blocks = []
    for macro, formula in zip(reserved, formulas, strict=True):
        blocks.append(define(macro, typesetter.equation_of(formula)))
        for definition in typesetter.definitions():
            blocks.append(define(identifiers.macro(name_of(definition.left)), definition))
    return blocks


def _markdown(derivation: Derivation, formulas: Sequence[Formula]) -> str:
    typesetter = Typesetter.of(derivation, DOCUMENT_LINE)
    typesetter.parts.share([formula.shown for formula in formulas])
    blocks = []
    for formula in formulas:
        blocks.append(f"$$\n{typesetter.math(typesetter.equation_of(formula))}\n$$")
        if definitions := typesetter.where():
            blocks += ["where", *(f"$$\n{math}\n$$" for math in definitions)]
    return "\n\n".join([*blocks, *legend("".join(blocks))]) + "\n"
