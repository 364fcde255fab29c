"""Checking the formulas of a paper against a model."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from sympy.logic.boolalg import Boolean

from symbolic.derivation import Derivation
from symbolic.errors import InputError, LimitError
from symbolic.expressions.terms import Term
from symbolic.language import to_text
from symbolic.latex.tokens import Token
from symbolic.limits import MAX_SOLVING_SECONDS
from symbolic.model.declaration import Declaration
from symbolic.paper.findings import Finding, PaperReport
from symbolic.paper.links import rows_of
from symbolic.paper.math_spans import find_regions
from symbolic.paper.paper_files import Source
from symbolic.paper.row_verdicts import Judge
from symbolic.paper.standard import Standard
from symbolic.paper.survey import Survey
from symbolic.paper.symbols import SymbolTable
from symbolic.route import TIME_LIMIT
from symbolic.runtime.deadline import checked_time_limit, run_within

MAX_FORMULAS = 5000

_RANGE = re.compile(r"\s*([0-9]{1,9})?\s*(?:(-|\.\.|:)\s*([0-9]{1,9})?\s*)?")
_LAST_LINE = 10**9


def check_paper(
    path: str | os.PathLike[str],
    model: Declaration | Derivation,
    *,
    lines: str | tuple[int, int] | None = None,
    assume: Iterable[str | Boolean] = (),
    time_limit: float | None = TIME_LIMIT,
    progress: Callable[[int, int], None] | None = None,
) -> PaperReport:
    """Prove or refute each formula of a TeX or Markdown file whose left side is a measure.

    ``lines`` is a pair, or text such as ``"10-40,55"``. ``assume`` adds conditions to every
    formula. ``time_limit`` is in seconds, for each proof.
    """
    ranges = _line_ranges(lines)
    source = Source(Path(path))

    def selected(token: Token) -> bool:
        return any(source.main_line(token) in span for span in ranges)

    standard = Standard(model, checked_time_limit(time_limit))
    table = SymbolTable(standard.declaration, standard.functions)
    survey = Survey(table, selected)
    what = f"{path}: reading the paper"
    run_within(MAX_SOLVING_SECONDS, what, lambda: survey.read(find_regions(source.tokens())))
    judge = Judge(standard, survey, _assumptions(assume, standard), source.path.parent)
    rows = [row for formula in survey.formulas for row in rows_of(formula)]
    rows = [row for row in rows if selected(row.start)]
    wanted = [row for row in rows if not row.skipped]
    if sum(len(row.links) for row in wanted) > MAX_FORMULAS:
        raise LimitError(f"{path}: more than {MAX_FORMULAS:,} formulas to check; choose some lines")
    findings = []
    for row in wanted:
        findings.append(judge.finding(row))
        if progress:
            progress(len(findings), len(wanted))
    notes = [*source.notes, *survey.notes]
    if not rows:
        notes.append(_nothing_found(table))
    return PaperReport(
        _numbered(findings), survey.passed_over, len(rows) - len(wanted), tuple(notes)
    )


def _assumptions(assume: Iterable[str | Boolean], standard: Standard) -> dict[str, Term]:
    given = [assume] if isinstance(assume, str | Boolean) else assume
    texts = (one if isinstance(one, str) else to_text(one) for one in given)
    assumed = {text: standard.condition(text, "assume") for text in texts}
    if assumed:
        standard.require_consistent(list(assumed.values()), "assume")
    return assumed


def _line_ranges(lines: str | tuple[int, int] | None) -> list[range]:
    if lines is None:
        return [range(_LAST_LINE)]
    spans = []
    for part in (lines if isinstance(lines, str) else "-".join(map(str, lines))).split(","):
        match = _RANGE.fullmatch(part)
        if match and (match[1] or match[3]):
            first = int(match[1] or 1)
            last = int(match[3] or _LAST_LINE) if match[2] else first
            if 1 <= first <= last:
                spans.append(range(first, last + 1))
                continue
        raise InputError(f"lines: '{part.strip()}' is not a line or a range such as 10-40")
    return spans


def _numbered(findings: list[Finding]) -> tuple[Finding, ...]:
    """Formulas that share a line get ids that tell them apart."""
    totals, seen = Counter(finding.id for finding in findings), Counter[str]()
    numbered = []
    for finding in findings:
        seen[finding.id] += 1
        suffix = f".{seen[finding.id]}" if totals[finding.id] > 1 else ""
        numbered.append(replace(finding, id=finding.id + suffix))
    return tuple(numbered)


def _nothing_found(table: SymbolTable) -> str:
    if not table.measures:
        return "The model has no measures."
    spellings = ", ".join(table.markup[name] for name in table.measures)
    return (
        f"No formula has one of these on its left side: {spellings}. "
        "If the paper writes them otherwise, say how in the model's [latex] table."
    )
