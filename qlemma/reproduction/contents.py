"""What the report says, in any format."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from derivations.thesis.ledger import LedgerEntry
from qlemma.checking import Checked, summary
from qlemma.reproduction.exhibits import ComparisonTable, Figure
from qlemma.reproduction.writer import Writer
from symbolic.claims.textbook import TRUSTED
from symbolic.claims.verdict import Verdict
from symbolic.derivation import Derivation
from symbolic.latex import DOCUMENT_LINE, Typesetter
from symbolic.latex.document import all_steps, legend
from symbolic.latex.width import width

_INLINE_WIDTH = 130
TITLE = "Inventory and production systems with Poisson demand, derived and checked"
_OPENING = (
    "This report was computed by `qlemma reproduce` from the declared models of Q. Li, Two Essays"
    " on Managing Inventory and Production Systems with Poisson Demand (PhD thesis, The Hong Kong"
    " Polytechnic University, 2013). Claims, tables and figures keep the thesis's numbers. A "
    "claim is proved if a machine checked an argument for all the values that its hypotheses "
    "allow, and refuted if it fails at a stated point in exact or interval arithmetic. Figures "
    "are drawn from the parameters that the text states; each says what had to be chosen."
)


@dataclass(frozen=True)
class Report:
    """``claims`` holds the entries of each essay with their verdicts."""

    derivations: Sequence[Derivation]
    claims: Mapping[str, Sequence[tuple[LedgerEntry, Verdict]]]
    tables: Mapping[str, ComparisonTable]
    figures: Mapping[str, Figure]

    @property
    def checked(self) -> list[Checked]:
        return [one for pairs in self.claims.values() for one in _checked(pairs)]

    def write(self, writer: Writer) -> str:
        writer.paragraph(f"{_OPENING} {summary(self.checked)}")
        writer.heading(0, "Errata")
        for essay, pairs in self.claims.items():
            writer.heading(1, f"The {essay} essay")
            _errata(writer, pairs)
        writer.heading(0, "Tables")
        for id, table in self.tables.items():
            writer.table(id, table)
        writer.heading(0, "Figures")
        for id, figure in self.figures.items():
            writer.figure(id, figure)
        writer.heading(0, "Derivations")
        for derivation in self.derivations:
            _derivation(writer, derivation)
        writer.heading(0, "Verdicts")
        writer.heading(1, "What is taken on trust")
        for name in dict.fromkeys(name for one in self.checked for name in one.verdict.rests_on):
            writer.paragraph(TRUSTED[name], lead=f"{name}:")
        names = {name: markup for one in self.derivations for name, markup in one.latex.items()}
        for essay, pairs in self.claims.items():
            writer.heading(1, f"The {essay} essay")
            writer.plain(summary(_checked(pairs)))
            for entry, verdict in pairs:
                with writer.claim(entry.id, verdict.status, entry.says):
                    _proof(writer, verdict, names)
        return writer.finish(TITLE)


def _checked(pairs: Iterable[tuple[LedgerEntry, Verdict]]) -> list[Checked]:
    return [Checked(entry.id, entry.says, verdict, entry.status) for entry, verdict in pairs]


def _errata(writer: Writer, pairs: Sequence[tuple[LedgerEntry, Verdict]]) -> None:
    for erratum in dict.fromkeys(entry.erratum for entry, _ in pairs if entry.erratum):
        writer.heading(2, f"{erratum.place} ({erratum.kind})")
        writer.paragraph(erratum.printed, lead="Printed:")
        writer.paragraph(erratum.right, lead="Right:")
        for entry, verdict in pairs:
            if entry.erratum == erratum:
                point = f" {verdict.summary()}" if verdict.counterexample else ""
                writer.paragraph(f"`{entry.id}` is {verdict.status}{point}.", lead="Checked:")


def _stated(writer: Writer, text: str, maths: list[str], depth: int = 0) -> None:
    """Formulas of a few symbols read best in the sentence that leads to them."""
    short = all(r"\begin" not in math and width(math) < _INLINE_WIDTH for math in maths)
    writer.plain(text, depth, maths if short else ())
    writer.display([] if short else maths)


def _defined(writer: Writer, typesetter: Typesetter, depth: int = 0) -> list[str]:
    if definitions := typesetter.where():
        _stated(writer, "where", definitions, depth)
    return definitions


def _displayed(writer: Writer, maths: list[str], typesetter: Typesetter) -> list[str]:
    writer.display(maths)
    return [*maths, *_defined(writer, typesetter)]


def _derivation(writer: Writer, derivation: Derivation) -> None:
    typesetter = Typesetter.of(derivation, DOCUMENT_LINE)
    writer.heading(1, derivation.title)
    shown = []
    if derivation.assume:
        _stated(writer, "The assumptions are", list(map(typesetter.condition, derivation.assume)))
        shown += _defined(writer, typesetter)
    for step in all_steps(derivation):
        typesetter.defines(step.equations)
        writer.heading(2, step.title)
        if step.text:
            writer.plain(step.text)
        shown += _displayed(writer, list(map(typesetter.math, step.equations)), typesetter)
    typesetter.define_again()
    writer.heading(2, "Results")
    for formula in derivation.formulas.values():
        shown += _displayed(writer, [typesetter.math(typesetter.equation_of(formula))], typesetter)
    for sentence in legend("".join(shown)):
        writer.paragraph(sentence)
    for note in derivation.notes:
        writer.plain(note)


def _proof(writer: Writer, verdict: Verdict, names: Mapping[str, str]) -> None:
    formulas = [formula for step in verdict.steps for formula in step.formulas]
    used = {symbol.name for symbol in sp.Tuple(*formulas).atoms(sp.Symbol)}
    typesetter = Typesetter(names, line=DOCUMENT_LINE, used=used)
    lead = {"proved": "Method: ", "refuted": "It fails "}.get(verdict.status, "")
    writer.plain(f"{lead * bool(verdict or verdict.counterexample)}{verdict.summary()}.")
    for step in verdict.steps:
        maths = [
            typesetter.layout.expression(formula, 0.0)
            if isinstance(formula, sp.Expr)
            else typesetter.condition(formula)
            for formula in step.formulas
        ]
        _stated(writer, step.text, maths, step.depth)
        _defined(writer, typesetter, step.depth)
    if verdict.rests_on:
        writer.plain(f"Taken on trust: {', '.join(verdict.rests_on)}.")
