"""What checking a paper finds."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from symbolic.claims.verdict import Verdict


@dataclass(frozen=True)
class Finding:
    """The verdict on one formula, or on one row of an aligned chain.

    ``printed`` and ``link`` are LaTeX; ``derived`` is in the model language. ``values`` holds the
    two sides of the link that breaks, at the counterexample. ``token`` is where reading stopped.
    """

    id: str
    file: str
    line: int
    measure: str
    printed: str
    derived: str
    verdict: Verdict
    link: str | None = None
    values: tuple[str, str] | None = None
    token: str | None = None
    assumed: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    @property
    def status(self) -> str:
        return self.verdict.status

    def details(self) -> list[str]:
        """The lines to show under the verdict."""
        lines = [f"printed: {self.printed}"]
        if self.status != "proved":
            lines.append(f"derived: {self.derived}")
        if self.assumed:
            lines.append(f"assuming: {' and '.join(self.assumed)}")
        if self.link:
            lines.append(f"breaks at {self.link}")
        if self.values:
            lines.append("there the left side is {} and the right side is {}".format(*self.values))
        return [*lines, *self.remarks]

    def to_json(self, *, steps: bool = False) -> dict[str, Any]:
        return {
            "id": self.id,
            **self.verdict.to_json(steps=steps),
            "file": self.file,
            "line": self.line,
            "measure": self.measure,
            "printed": self.printed,
            "derived": self.derived,
            "link": self.link,
            "values": self.values and list(self.values),
            "token": self.token,
            "assumed": list(self.assumed),
            "remarks": list(self.remarks),
        }


@dataclass(frozen=True)
class PaperReport:
    """``passed_over`` counts the formulas that are not about the model; ``skipped``, those that
    a comment leaves out."""

    findings: tuple[Finding, ...]
    passed_over: int
    skipped: int = 0
    notes: tuple[str, ...] = ()

    @property
    def exit_status(self) -> int:
        """0 if all is proved, 1 if something is refuted, else 3: finding nothing is no success."""
        statuses = {finding.status for finding in self.findings}
        return 1 if "refuted" in statuses else 0 if statuses == {"proved"} else 3

    def summary(self) -> str:
        counts = Counter(finding.status for finding in self.findings)
        order = ("proved", "refuted", "tested", "unknown")
        verdicts = ", ".join(f"{counts[status]} {status}" for status in order if counts[status])
        formulas = "formula" if self.passed_over == 1 else "formulas"
        parts = [
            verdicts or "Nothing to check",
            f"{self.passed_over} {formulas} passed over as not about the model",
            *([f"{self.skipped} skipped"] if self.skipped else []),
        ]
        return "; ".join(parts) + "."

    def to_json(self, *, steps: bool = False) -> dict[str, Any]:
        return {
            "claims": [finding.to_json(steps=steps) for finding in self.findings],
            "passed_over": self.passed_over,
            "skipped": self.skipped,
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        lines = []
        for finding in self.findings:
            lines.append(f"{finding.id}: {finding.measure}: {finding.verdict}")
            lines += [f"    {line}" for line in finding.details()]
        return "\n".join([*lines, self.summary(), *self.notes])

    def __repr__(self) -> str:
        return f"<PaperReport: {self.summary()}>"
