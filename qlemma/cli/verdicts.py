"""Show verdicts as a table, as JSON, or as a LaTeX document."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from qlemma.checking import Checked, summary
from qlemma.cli.console import show, show_json
from symbolic.claims.verdict import Verdict
from symbolic.files import write_atomically
from symbolic.language import to_text

if TYPE_CHECKING:
    from symbolic.paper import PaperReport

_WIDEST_LABEL = 36
_NEED = {"refuted": "needed", "proved": "not needed"}


def _one_line(text: str) -> str:
    """A file's own words must not pass for another row of the table."""
    return " ".join(text.splitlines())


class Display:
    """Rows are printed as they are found. ``names`` says how symbols are typeset."""

    def __init__(self, *, as_json: bool, explain: bool, latex: Path | None) -> None:
        self.as_json, self.explain, self.latex = as_json, explain, latex
        self.names: dict[str, str] = {}
        self._width = 0

    def expect(self, labels: Iterable[str]) -> None:
        self._width = min(max(map(len, labels), default=0), _WIDEST_LABEL)

    def _row(self, label: str, verdict: Verdict, note: str, details: Sequence[str]) -> None:
        show(_one_line(f"{label:{self._width}}  {verdict.status:7}  {note}"))
        for detail in details:
            show(f"    {_one_line(detail)}")
        for line in verdict.explain().splitlines()[1:] if self.explain else ():
            show(f"  {line}")

    def claim(self, result: Checked) -> None:
        if self.as_json:
            return
        note = result.verdict.summary()
        if result.recorded is not None and not result.as_expected:
            note += f" (NOT AS RECORDED: {result.recorded})"
        elif result.recorded == "refuted":
            note += " (known erratum)"
        details = [result.says] if self.explain and result.says else []
        details += [f"Erratum: {result.erratum}"] if self.explain and result.erratum else []
        for hypothesis, verdict in (result.without or {}).items():
            without = "" if verdict.status == "proved" else f"; without it, {verdict}"
            need = _NEED.get(verdict.status, "not settled")
            details.append(f"{to_text(hypothesis)}: {need}{without}")
        details += ["no hypothesis can be left out"] if result.without == {} else []
        self._row(result.id, result.verdict, note, details)

    def finish_claims(self, title: str, results: Sequence[Checked]) -> None:
        self._write(title, [(one.id, one.says, one.verdict) for one in results])
        if self.as_json:
            claims = [result.to_json(steps=self.explain) for result in results]
            show_json({"claims": claims, "summary": summary(results)})
        else:
            show(summary(results))

    def finish_paper(self, title: str, report: "PaperReport") -> None:
        self._write(title, [(one.id, one.printed, one.verdict) for one in report.findings])
        if self.as_json:
            show_json({**report.to_json(steps=self.explain), "summary": report.summary()})
            return
        labels = [f"{finding.id}  {finding.measure}" for finding in report.findings]
        self.expect(labels)
        for label, finding in zip(labels, report.findings, strict=True):
            self._row(label, finding.verdict, finding.verdict.summary(), finding.details())
        for line in (report.summary(), *report.notes):
            show(line)

    def _write(self, title: str, claims: list[tuple[str, str, Verdict]]) -> None:
        if self.latex is not None and claims:
            from symbolic.claims.typesetting import proofs_document

            write_atomically(self.latex, proofs_document(title, claims, self.names))
