"""Plain text in which the model's names and small formulas are set as mathematics."""

import re
from collections.abc import Collection

from symbolic.latex.escaping import escape
from symbolic.latex.printer import Printer

_OPERAND = r"(?:[^\W\d]\w{0,30}|[0-9]{1,9})(?!\w)"
_RUN = re.compile(
    rf"(?<![\w'/-]){_OPERAND}(?:(?: (?:[<>!=]=|[-+=<>]) |\^){_OPERAND}){{0,8}}(?![/-])"
)
_SIGNS = {">=": r"\ge", "<=": r"\le", "!=": r"\ne", "==": "="}


def prose(text: str, printer: Printer, names: Collection[str], measures: Collection[str]) -> str:
    """Like ``escape``, but ``nbar >= N + 1`` becomes a formula if ``names`` has its names."""
    pieces, position = [], 0
    for run in _RUN.finditer(text):
        if math := _formula(run.group(), printer, names):
            first, *rest = run.group().split(" ")
            if rest and first in measures:
                # In a sentence, "where C = R" is no result, so it is not set as one formula.
                left = printer.name(first)
                math = f"{left}$ ${{}}{math.removeprefix(left)}"
            pieces += [_escaped(text[position : run.start()]), f"${math}$"]
            position = run.end()
    return "".join([*pieces, _escaped(text[position:])]).strip()


def _escaped(text: str) -> str:
    escaped = escape(text)
    return " " * text[:1].isspace() + escaped + " " * (bool(escaped) and text[-1].isspace())


def _formula(run: str, printer: Printer, names: Collection[str]) -> str | None:
    words = run.replace("^", " ^ ").split(" ")
    if not all(word in names or word.isascii() and word.isdigit() for word in words[::2]):
        return None
    if len(words) == 1:
        # Alone, "a" or "cost" is more likely a word than a name.
        wordy = run.isdigit() or run in ("a", "A") or printer.name(run).startswith(r"\mathit")
        return None if wordy and "_" not in run else printer.name(run)
    operands = [word if word.isdigit() else printer.name(word) for word in words[::2]]
    math, base = operands[0], operands[0]
    for sign, operand in zip(words[1::2], operands[1:], strict=True):
        if sign == "^" and "^" in base:
            return None
        piece = f"^{{{operand}}}" if sign == "^" else f" {_SIGNS.get(sign, sign)} {operand}"
        math, base = math + piece, piece
    return math
