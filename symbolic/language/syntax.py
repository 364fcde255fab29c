"""Text to a syntax tree, with errors that say where and why."""

import difflib
from collections.abc import Iterable
from functools import cache
from importlib.resources import files

import lark

from symbolic.errors import InputError, LimitError
from symbolic.limits import MAX_EXPRESSION_LENGTH, MAX_NESTING

_HINTS = {
    "=": "write == for equality",
    "&": "write and",
    "!": "write not, != or factorial(n)",
    "{": "use round brackets",
    "\\": "names are written without a backslash",
}


@cache
def _parser() -> lark.Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    return lark.Lark(grammar, parser="lalr", lexer="basic", propagate_positions=True)


def syntax_tree(text: str, place: str) -> lark.Tree[lark.Token]:
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise LimitError(f"{place}: longer than the limit of {MAX_EXPRESSION_LENGTH:,} characters")
    if not text.strip():
        raise InputError(f"{place}: the expression is empty")
    try:
        tree = _parser().parse(text)
    except lark.UnexpectedCharacters as error:
        hint = _HINTS.get(error.char)
        cause = f"unexpected character {error.char!r}" + (f"; {hint}" if hint else "")
        raise InputError(located(place, text, error.pos_in_stream or 0, cause)) from None
    except lark.UnexpectedToken as error:
        raise InputError(_token_message(place, text, error)) from None
    level, depth = [tree], 0
    while level:
        level = [c for node in level for c in node.children if isinstance(c, lark.Tree)]
        depth += 1
        if depth > MAX_NESTING:
            raise LimitError(f"{place}: nested deeper than the limit of {MAX_NESTING} levels")
    return tree


def _token_message(place: str, text: str, error: lark.UnexpectedToken) -> str:
    token = error.token
    if token.type == "$END":
        unclosed = text.count("(") > text.count(")") or text.count("[") > text.count("]")
        cause = "a bracket is not closed" if unclosed else "the expression ends too early"
        return located(place, text, len(text.rstrip()), cause)
    cause = f"unexpected {str(token)[:40]!r}"
    if token.type in ("NAME", "NUMBER", "LPAR"):
        cause += "; an operator such as * is missing before it"
    return located(place, text, token.start_pos or 0, cause)


def located(place: str, text: str, position: int, cause: str) -> str:
    start = max(0, position - 30)
    excerpt = ("..." if start else "") + text[start : position + 30]
    excerpt += "..." if len(text) > position + 30 else ""
    return f"{place}: {cause} (column {position + 1} of {' '.join(excerpt.split())!r})"


def suggestion(name: str, known: Iterable[str]) -> str:
    """``"; did you mean ...?"``, or nothing if no known name is close."""
    known = list(known)
    close = [other for other in known if other.lower() == name.lower()]
    close = close or difflib.get_close_matches(name, known, n=1)
    return f"; did you mean {close[0]}?" if close else ""
