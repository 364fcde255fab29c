"""The errata of the thesis, as Markdown. Each counterexample comes from checking the claim now."""

import re
import textwrap
from collections.abc import Iterator, Sequence

import sympy as sp

from derivations.ledger import CORRECTED, Entry, essay
from derivations.ledger.entry import IN_NUMBERS
from symbolic.language import to_text
from symbolic.prover import Verdict

_RESULT = r"(lemma|theorem|remark)-(\d+)(?:\.([iv]+))?"


def errata(name: str) -> str:
    """One essay's part of the page: what stands, then each fault in the order of the text."""
    entries = essay(name)
    blocks = ["### What stands", _standing(entries)]
    for entry in entries:
        if entry.erratum:
            blocks += _fault(entry, {other.id: other for other in entries})
    return "\n\n".join(blocks)


def _wrapped(text: str, indent: str = "") -> str:
    """Lines of at most 100 characters, broken neither in code nor around a comparison."""
    text = re.sub(r"`[^`]*`| [<>=]+ ", lambda part: part[0].replace(" ", "\0"), text)
    lines = textwrap.wrap(
        text, 100, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(lines).replace("\0", " ")


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _standing(entries: Sequence[Entry]) -> str:
    refuted = [entry for entry in entries if entry.status == "refuted"]
    ids = {entry.id for entry in entries}
    repaired = sum(entry.id + CORRECTED in ids for entry in refuted)
    repairs = f"{'Each' if repaired == len(refuted) else repaired} of those has a proved repair."
    repairs = repairs if repaired in (1, len(refuted)) else repairs.replace("has", "have")
    results = [
        (found[1], int(found[2]), f"({found[3]})" if found[3] else "")
        for entry in entries
        if entry.status == "proved" and (found := re.fullmatch(_RESULT, entry.id))
    ]
    names = [f"{kind.title()} {number}{part}" for kind, number, part in sorted(results)]
    equations = [entry for entry in entries if re.fullmatch(r"eq-\d+\.\d+", entry.id)]
    failing = [f"({entry.id[3:]})" for entry in equations if entry.status == "refuted"]
    return _wrapped(
        f"Of the {len(entries)} claims in the ledger, {len(entries) - len(refuted)} are proved and "
        f"{len(refuted)} are refuted. {repairs} "
        f"These results are proved: {_listed(names)}. "
        f"The ledger has {len(equations)} numbered equations, and all hold"
        + (f" but {_listed(failing)}." if failing else ".")
    )


def _fault(entry: Entry, by_id: dict[str, Entry]) -> Iterator[str]:
    erratum = entry.erratum
    assert erratum is not None
    lines = {"Printed": erratum.printed, "Right": erratum.right}
    if entry.status == "refuted":
        lines["Counterexample"] = _counterexample(entry.id, entry.check())
    if repair := by_id.get(entry.id + CORRECTED):
        lines["Proved instead"] = repair.says
    lines["Command"] = f"`qlemma check {entry.id} --explain`"
    kind = "" if erratum.kind == "error" else f" ({erratum.kind})"
    yield f"### {erratum.place}{kind}: `{entry.id}`"
    yield "\n".join(_wrapped(f"- **{label}:** {text}", "  ") for label, text in lines.items())


def _counterexample(id: str, verdict: Verdict) -> str:
    if verdict.status != "refuted":
        raise RuntimeError(f"{id} is recorded as refuted, but it is {verdict}")
    values = (verdict.counterexample or {}).items()
    point = ", ".join(f"{name} = {to_text(sp.S(value))}" for name, value in values)
    text = f"`{point}`." if point else "The claim has no variables."
    numbers = [step.formulas[0] for step in verdict.steps if step.text == IN_NUMBERS]
    if len(numbers) == 1 and isinstance(numbers[0], sp.Rel):
        left, right = (_number(side) for side in numbers[0].args)
        text += f" There the claim would need `{left} {numbers[0].rel_op} {right}`."
    return text


def _number(value: sp.Expr) -> str:
    is_long = value.is_Float or value.is_Rational and value.q > 10
    return f"{float(value):.8g}" if is_long else to_text(value)
