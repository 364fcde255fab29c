"""The verdict on one row of a paper."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.algebra import is_zero
from symbolic.claims.verdict import Verdict, combine
from symbolic.expressions.terms import Term
from symbolic.language import to_text
from symbolic.latex.tokens import Unreadable
from symbolic.limits import MAX_READING_SECONDS
from symbolic.paper.displays import Condition, PaperStatement
from symbolic.paper.findings import Finding
from symbolic.paper.lexer import spelling
from symbolic.paper.links import Comparison, LinkRow, check_level, compared_with, comparisons
from symbolic.paper.macros import place_of
from symbolic.paper.normal_form import normal_atoms
from symbolic.paper.reader import Reader, Reading
from symbolic.paper.standard import Standard
from symbolic.paper.survey import PaperFormula, Survey
from symbolic.runtime.deadline import run_within


@dataclass(frozen=True)
class _Outcome:
    link: int
    verdict: Verdict
    comparison: Comparison | None = None
    token: str | None = None


class Judge:
    """``assume`` holds the conditions that apply to the whole paper, each under its text."""

    def __init__(
        self, standard: Standard, survey: Survey, assume: dict[str, Term], folder: Path
    ) -> None:
        self.standard = standard
        self.survey = survey
        self.assume = assume
        self.folder = folder

    def finding(self, row: LinkRow) -> Finding:
        formula, start = row.formula, row.start
        assumed = self._assumptions(row)
        reading = Reading(self.survey.definitions, formula.passage, start.file)
        outcomes = [
            outcome
            for link in row.links
            for outcome in self._outcomes(row, link, Reader(reading), list(assumed.values()))
        ]
        statements = (definition.statement for definition in reading.used)
        used = [f"{spelling(one.left)} (line {one.start.line})" for one in statements]
        finding = Finding(
            id=f"{Path(os.path.relpath(start.file, self.folder)).as_posix()}:{start.line}",
            file=start.file,
            line=start.line,
            measure=formula.measure,
            printed=row.printed,
            derived=self.standard.derived(formula.measure),
            verdict=_combined(outcomes, row),
            assumed=tuple(assumed),
            remarks=(f"with the paper's {', '.join(used)}",) if used else (),
        )
        worst = next((one for one in outcomes if one.verdict.status == finding.status), None)
        if worst is None or worst.verdict:
            return finding
        if finding.status == "refuted":
            hint = self._hint(row, list(assumed.values()))
            finding = replace(finding, remarks=(*finding.remarks, *hint))
        return self._explained(replace(finding, token=worst.token), row, worst, outcomes)

    def _explained(
        self, finding: Finding, row: LinkRow, worst: _Outcome, outcomes: Sequence[_Outcome]
    ) -> Finding:
        failed = {outcome.link for outcome in outcomes if not outcome.verdict}
        held = [str(link + 1) for link in row.links if link not in failed]
        remarks = [f"proved: link {', '.join(held)}"] if held else []
        if finding.status != "refuted" or worst.comparison is None:
            return replace(finding, remarks=(*finding.remarks, *remarks))
        if worst.comparison.case != sp.true:
            remarks.append(f"in the case {to_text(worst.comparison.case)}")
        links = row.formula.statement.links
        # The expression before the link is only known to equal the measure if its link holds.
        sound = worst.link - 1 in row.links and worst.link - 1 not in failed
        before = worst.link - 1 if sound else compared_with(row.formula, worst.link)
        relation = links[worst.link].relation.head
        link = f"link {worst.link + 1}: {row.side(before)} {relation} {row.side(worst.link)}"
        return replace(
            finding,
            link=link if len(links) > 1 else None,
            values=self.standard.sides(worst.comparison, worst.verdict.counterexample or {}),
            remarks=(*finding.remarks, *remarks),
        )

    def _assumptions(self, row: LinkRow) -> dict[str, Term]:
        assumed = dict(self.assume)
        for directive in row.formula.directives:
            if directive.assume is not None:
                place = place_of(directive.token)
                assumed[directive.assume] = self.standard.condition(directive.assume, place)
                self.standard.require_consistent(list(assumed.values()), place)
        return assumed

    def _outcomes(
        self, row: LinkRow, link: int, reader: Reader, assumed: list[Term]
    ) -> list[_Outcome]:
        what = f"{place_of(row.start)}: reading the formula"
        try:
            claims, conditions = run_within(
                MAX_READING_SECONDS, what, lambda: self._read(row.formula, link, reader)
            )
        except Unreadable as error:
            return [_Outcome(link, Verdict("unknown", reason=str(error)), token=error.token)]
        guards = tuple(reader.reading.arithmetic.guards)
        judged = [
            (
                claim,
                self.standard.verdict(
                    claim, [*assumed, *map(self.standard.term, conditions)], guards
                ),
            )
            for claim in claims
        ]
        # A case that the assumptions rule out says nothing, but some case must be left.
        idle = Verdict("unknown", reason="no values meet both its conditions and the assumptions")
        outcomes = [_Outcome(link, one, claim) for claim, one in judged if one is not None]
        return outcomes or [_Outcome(link, idle)]

    def _read(
        self, formula: PaperFormula, link: int, reader: Reader
    ) -> tuple[list[Comparison], list[Boolean]]:
        reader.reading.arithmetic.guards.clear()
        try:
            claims = comparisons(formula, link, reader)
            conditions = [self._condition(one, reader) for one in formula.statement.conditions]
        except RecursionError:
            raise Unreadable(formula.statement.start.text, "it is nested too deeply") from None
        if formula.statement.stray:
            raise formula.statement.stray
        for claim in claims:
            check_level(claim, self.survey.table, formula.measure)
        for name in sorted(reader.reading.names & self._redefined.keys()):
            raise self._conflict(name, self._redefined[name])
        return claims, conditions

    def _hint(self, row: LinkRow, assumed: list[Term]) -> list[str]:
        """Prose is not read, but a condition that stands nearby may be what the author meant."""
        for region in self.survey.conditions_near(row.formula):
            reader = Reader(Reading(self.survey.definitions, row.formula.passage, row.start.file))
            try:
                read = partial(reader.condition, normal_atoms(region.tokens))
                condition = run_within(MAX_READING_SECONDS, place_of(region.opening), read)
            except (Unreadable, RecursionError):
                continue
            given = [*assumed, self.standard.term(condition)]
            outcomes = (
                one for link in row.links for one in self._outcomes(row, link, reader, given)
            )
            if all(outcome.verdict for outcome in outcomes):
                return [
                    f"it is proved under the condition on line {region.opening.line}; "
                    f"to say so, add the comment 'qlemma: assume {to_text(condition)}'"
                ]
        return []

    def _condition(self, condition: Condition, reader: Reader) -> Boolean:
        if condition.defines:
            statement = PaperStatement([], start=condition.atoms[0].token)
            statement.extend(condition.atoms)
            name = self.survey.table.names.get(self.survey.table.key(statement.left), "")
            if self._agrees(name, statement) is False:
                raise self._conflict(name, statement)
        return reader.condition(condition.atoms)

    @cached_property
    def _redefined(self) -> dict[str, PaperStatement]:
        """The model's abbreviations that the paper defines, and never as the model does."""
        verdicts = [(name, one, self._agrees(name, one)) for name, one in self.survey.restatements]
        agreed = {name for name, _, agrees in verdicts if agrees}
        return {
            name: one for name, one, agrees in verdicts if agrees is False and name not in agreed
        }

    def _agrees(self, name: str, statement: PaperStatement) -> bool | None:
        """None unless the statement defines the abbreviation; ``rho = 1`` only picks a case."""
        table = self.survey.table
        if name not in table.abbreviations or not statement.links:
            return None
        reading = Reading(self.survey.definitions, 0, statement.start.file)
        try:
            value = Reader(reading).value(statement.links[0].atoms, "=")
        except (Unreadable, RecursionError):
            return None
        if statement.links[0].relation.head != "=" or reading.names & table.measures.keys():
            return None
        if is_zero(value - table.values[name]):
            return True
        return False if len(reading.names) > 1 else None

    def _conflict(self, name: str, statement: PaperStatement) -> Unreadable:
        meaning = to_text(self.survey.table.values[name])
        reason = f"line {statement.start.line} defines it otherwise than the model's {meaning}"
        return Unreadable(self.survey.table.markup[name], reason)


def _combined(outcomes: Iterable[_Outcome], row: LinkRow) -> Verdict:
    parts = [(f"link {outcome.link + 1}", outcome.verdict) for outcome in outcomes]
    if len(parts) == 1:
        return parts[0][1]
    verdict = combine(parts)
    if len(row.links) > 1:
        return verdict
    return replace(verdict, reason=verdict.reason.removeprefix(parts[0][0]).removeprefix(": "))
