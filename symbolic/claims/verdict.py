"""What the prover says about a claim."""

import html
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import sympy as sp

from symbolic.claims.textbook import trusted
from symbolic.language import to_text

Status = Literal["proved", "refuted", "tested", "unknown"]
STATUSES: tuple[Status, ...] = ("proved", "refuted", "tested", "unknown")
ASSUME = "Assume"
# The method of a refutation that overrules a proof.
AUDIT = "audit"
_LONGEST_PLACE = 80


@dataclass(frozen=True)
class ProofStep:
    """A plain sentence and the formulas it introduces. ``depth`` nests it under earlier steps."""

    text: str
    formulas: tuple[sp.Basic, ...] = ()
    depth: int = 0


def nested(steps: Iterable[ProofStep]) -> tuple[ProofStep, ...]:
    """The same steps, one level deeper."""
    return tuple(replace(step, depth=step.depth + 1) for step in steps)


@dataclass(frozen=True)
class Verdict:
    """The outcome of checking one claim.

    ``undefined_at`` holds the conditions, allowed by the assumptions, under which the claim has no
    value and so was not judged. ``counterexample`` maps names to exact numbers. ``points`` counts
    the points at which the claim was evaluated and held. ``sides`` is the comparison that fails at
    the counterexample, in numbers.
    """

    status: Status
    method: str = ""
    steps: tuple[ProofStep, ...] = ()
    rests_on: tuple[str, ...] = ()
    undefined_at: tuple[sp.Basic, ...] = ()
    counterexample: Mapping[str, sp.Expr] | None = None
    reason: str = ""
    points: int = 0
    sides: sp.Rel | None = None

    def __bool__(self) -> bool:
        """True only for a proof, so that ``if prove(...)`` cannot pass on a refutation."""
        return self.status == "proved"

    def __str__(self) -> str:
        return f"{self.status}: {self.summary()}"

    def __repr__(self) -> str:
        return f"<Verdict {self}>"

    def summary(self) -> str:
        """One line with the method, the counterexample or the reason, and any caveat."""
        if self.status == "refuted":
            point = ", ".join(f"{name} = {value}" for name, value in self._point().items())
            line = f"at {point}" if point else self.reason or "false as it stands"
        elif self.status == "tested":
            line = f"holds at {self.points} points; {self.reason}".removesuffix("; ")
        else:
            line = self.method if self.status == "proved" else self.reason
        listed = () if self.status == "refuted" else self.undefined_at
        places = [to_text(place) for place in listed if place is not sp.true]
        short = [place for place in places if len(place) <= _LONGEST_PLACE]
        if short:
            line += "; undefined at " + " or ".join(short)
        if len(short) < len(places):
            line += "; a long denominator was not shown to be nonzero"
        return line

    def explain(self) -> str:
        """The verdict and all its steps, as indented plain text."""
        lines = [str(self)]
        for step in self.steps:
            margin = "  " * (step.depth + 1)
            lines.append(margin + step.text)
            lines.extend(f"{margin}    {to_text(formula)}" for formula in step.formulas)
        if self.undefined_at:
            lines.append("  The claim may have no value, and was not judged, where")
            lines.extend(f"      {to_text(place)}" for place in self.undefined_at)
        if self.rests_on:
            lines.append("  Taken on trust: " + ", ".join(self.rests_on) + ".")
        return "\n".join(lines)

    def to_json(self, *, steps: bool = False) -> dict[str, Any]:
        """Plain data, with formulas in the model language. The steps are long, so optional."""
        data: dict[str, Any] = {
            "status": self.status,
            "method": self.method,
            "rests_on": list(self.rests_on),
            "undefined_at": [to_text(condition) for condition in self.undefined_at],
            "counterexample": None if self.counterexample is None else self._point(),
            "reason": self.reason,
            "points": self.points,
        }
        if steps:
            data["steps"] = [
                {"text": s.text, "formulas": list(map(to_text, s.formulas)), "depth": s.depth}
                for s in self.steps
            ]
        return data

    def _point(self) -> dict[str, str]:
        return {name: to_text(sp.S(value)) for name, value in (self.counterexample or {}).items()}

    def _repr_html_(self) -> str:
        from symbolic.latex import to_latex

        parts = [f"<p><b>{self.status}</b>: {html.escape(self.summary())}</p>"]
        if self.rests_on:
            parts.append(f"<p>Taken on trust: {html.escape(', '.join(self.rests_on))}.</p>")
        if self.steps:
            parts.append("<details><summary>Steps</summary>")
            for step in self.steps:
                formulas = "".join(rf"\[{html.escape(to_latex(f))}\]" for f in step.formulas)
                parts.append(
                    f'<div style="margin-left: {1.5 * step.depth}em">'
                    f"{html.escape(step.text)}{formulas}</div>"
                )
            parts.append("</details>")
        return "".join(parts)


def merged_methods(methods: Iterable[str]) -> str:
    """Each method once, in order of first use. Simplification counts only if it was all."""
    used = dict.fromkeys(m for method in methods for m in method.split(", ") if m)
    return ", ".join([m for m in used if m != "simplification"] or used)


def combine(
    parts: Mapping[str, Verdict] | Iterable[tuple[str, Verdict]],
    *,
    conjunction: bool = True,
    rests_on: Iterable[str] = (),
) -> Verdict:
    """One verdict from those of labelled parts. It is ``proved`` only if every part is.

    With ``conjunction`` the claim says that all parts hold, so a refuted part refutes it. Without,
    the parts are steps of an argument, and a false step leaves the claim ``unknown``.
    """
    labelled = list(parts.items() if isinstance(parts, Mapping) else parts)
    if not labelled:
        return Verdict("unknown", reason="there is nothing to check")
    verdicts = [verdict for _, verdict in labelled]
    steps: list[ProofStep] = []
    opening = None
    for label, verdict in labelled:
        own = list(verdict.steps)
        if own and own[0] == opening:
            own[0] = ProofStep("Assume the same.")
        else:
            opening = own[0] if own and own[0].text == ASSUME else None
        steps += [ProofStep(f"{label} ({verdict.status})"), *nested(own)]
    whole = Verdict(
        "proved",
        merged_methods(verdict.method for verdict in verdicts),
        tuple(steps),
        trusted([*trusted(rests_on), *(name for v in verdicts for name in v.rests_on)]),
        tuple(dict.fromkeys(place for verdict in verdicts for place in verdict.undefined_at)),
    )
    for status in ("refuted", "unknown", "tested"):
        found = [(label, verdict) for label, verdict in labelled if verdict.status == status]
        if not found:
            continue
        label, worst = found[0]
        if status == "refuted" and not conjunction:
            return replace(whole, status="unknown", reason=f"{label}: this step is {worst}")
        return replace(
            whole,
            status=worst.status,
            method=worst.method,
            counterexample=worst.counterexample,
            sides=worst.sides,
            reason=f"{label}: {worst.reason}".removesuffix(": "),
            points=min(verdict.points for _, verdict in found),
        )
    return whole
