"""The errata of the thesis, as Markdown. Each counterexample comes from checking the claim now."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence

import sympy as sp

from derivations.thesis.ledger import CORRECTED, LedgerEntry, essay
from symbolic.claims.verdict import Verdict
from symbolic.expressions.terms import free_in
from symbolic.language import to_text
from symbolic.route import Checker
from symbolic.route.resolver import Resolver

_RESULT = r"(lemma|theorem|remark)-(\d+)(?:\.([iv]+))?"


def errata(name: str) -> str:
    """One essay's part of the page: what stands, then each fault in the order of the text."""
    entries, checker = essay(name), Checker()
    blocks = ["### What stands", _standing(entries)]
    for entry in entries:
        if entry.erratum:
            blocks += _fault(entry, {other.id: other for other in entries}, checker)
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


def _results(ids: Iterable[str]) -> str:
    """The lemmas, theorems and remarks among these ids, by name and in order."""
    found = filter(None, (re.fullmatch(_RESULT, id) for id in ids))
    parts = sorted((one[1].title(), int(one[2]), f"({one[3]})" if one[3] else "") for one in found)
    return _listed([f"{kind} {number}{part}" for kind, number, part in parts])


def _standing(entries: Sequence[LedgerEntry]) -> str:
    proved, refuted, tested = (
        [entry.id for entry in entries if entry.status == status]
        for status in ("proved", "refuted", "tested")
    )
    repaired = [id for id in refuted if id + CORRECTED in proved]
    equations = [entry.id for entry in entries if re.fullmatch(r"eq-\d+\.\d+", entry.id)]
    failing = _listed([f"({id[3:]})" for id in equations if id not in proved])
    lines = {
        "Claims": f"{len(proved)} are proved and {len(refuted)} are refuted. "
        f"Of the refuted, {len(repaired)} have a proved repair",
        "Proved": _results(proved),
        "Proved once corrected": _results(repaired),
        "Tested, but neither proved nor refuted": _listed([f"`{id}`" for id in tested]),
        "Numbered equations": f"all {len(equations)} in the ledger hold"
        + (f", except {failing}" if failing else ""),
    }
    return _bullets({label: f"{text}." for label, text in lines.items() if text})


def _bullets(lines: Mapping[str, str]) -> str:
    return "\n".join(_wrapped(f"- **{label}:** {text}", "  ") for label, text in lines.items())


def _fault(entry: LedgerEntry, by_id: dict[str, LedgerEntry], checker: Checker) -> Iterator[str]:
    erratum = entry.erratum
    assert erratum is not None
    lines = {"Printed": erratum.printed, "Right": erratum.right}
    if entry.status == "refuted":
        lines["Counterexample"] = _counterexample(entry, entry.check(checker))
    if repair := by_id.get(entry.id + CORRECTED):
        lines["Proved instead"] = repair.says
    lines["Command"] = f"`qlemma check {entry.id} --explain`"
    kind = "" if erratum.kind == "error" else f" ({erratum.kind})"
    yield f"### {erratum.place}{kind}: `{entry.id}`"
    yield _bullets(lines)


def _bystanders(entry: LedgerEntry) -> set[str]:
    """The symbols that only the standing assumptions of its file mention."""
    leaves = [(leaf, model) for claim, model in entry.claims() for leaf in claim.leaves()]
    standing = free_in(one for leaf, _ in leaves for one in leaf.standing)
    own = (Resolver(model).statement(leaf.given, leaf.whole) for leaf, model in leaves)
    return set(map(str, standing - free_in(t for given, claim in own for t in (*given, claim))))


def _counterexample(entry: LedgerEntry, verdict: Verdict) -> str:
    if verdict.status != "refuted":
        raise RuntimeError(f"{entry.id} is recorded as refuted, but it is {verdict}")
    idle = _bystanders(entry)
    values = (pair for pair in (verdict.counterexample or {}).items() if pair[0] not in idle)
    point = ", ".join(f"{name} = {to_text(sp.S(value))}" for name, value in values)
    text = f"`{point}`." if point else "The claim has no variables."
    if verdict.sides is not None:
        sides = verdict.sides.args
        is_long = any(side.is_Float or side.is_Rational and side.q > 10 for side in sides)
        left, right = (f"{float(side):.8g}" if is_long else to_text(side) for side in sides)
        text += f" There the claim would need `{left} {verdict.sides.rel_op} {right}`."
    return text
