"""Products that readers take in different ways, such as ``a/bc``."""

from collections.abc import Mapping, Sequence
from typing import Any

from symbolic.latex.tokens import Unreadable
from symbolic.paper.lexer import Lexeme

_BESIDE = ""


def flat_factors(children: Sequence[Any]) -> list[tuple[str, Any]]:
    """Each factor with the kind of the sign before it, which is empty where there is none."""
    factors = []
    while True:
        first, *sign, last = children
        factors.append((sign[0].type if sign else _BESIDE, last))
        if first.data != "factors":
            return [("TIMES", first), *reversed(factors)]
        children = first.children


def check_factors(factors: Sequence[tuple[str, Any]]) -> None:
    for (before, left), (glue, right) in zip(factors, factors[1:], strict=False):
        token = first_lexeme(right).text
        if left.data == "bare_call" and glue != "TIMES" and not _is_call(right):
            name = first_lexeme(left).text
            raise Unreadable(token, f"it could be inside or outside the argument of {name}")
        if glue != _BESIDE:
            continue
        if before == "SLASH":
            raise Unreadable(token, "after a slash, it could be above or below the fraction line")
        if right.data == "number" and left.data in ("number", "name", "power"):
            raise Unreadable(token, "a number here could be a factor, or part of what precedes it")
        if left.data == "number" and _is_fraction_of_numbers(right):
            raise Unreadable(token, "this could be a product or a mixed number")
    glue, last = factors[-1]
    if glue == _BESIDE and last.data == "group" and _holds_only_a_number(last):
        number = first_lexeme(last.children[1]).text
        raise Unreadable(f"({number})", "this could be a factor or an equation number")


def check_arguments(factors: Sequence[tuple[str, Any]], markup: Mapping[str, str]) -> None:
    """A name that the model typesets as ``q(m)`` is no factor in ``q(m - 1)``."""
    for (_, left), (glue, right) in zip(factors, factors[1:], strict=False):
        if glue == _BESIDE and left.data == "name" and first_lexeme(right).text == "(":
            name = first_lexeme(left)
            found = name.match
            if found and markup.get(found.name, "").endswith(")") and ")" not in found.key:
                raise Unreadable(name.text, "the bracket after it could be an argument or a factor")


def first_lexeme(tree: Any) -> Lexeme:
    while hasattr(tree, "data"):
        tree = tree.children[0]
    return tree.value


def _is_call(tree: Any) -> bool:
    return tree.data in ("call", "bare_call")


def _is_fraction_of_numbers(tree: Any) -> bool:
    atom = first_lexeme(tree).atom
    numeric = all(inner.head.isdigit() for part in atom.arguments for inner in part)
    return tree.data == "nested" and atom.head == r"\frac" and numeric


def _holds_only_a_number(group: Any) -> bool:
    return first_lexeme(group).text == "(" and group.children[1].data == "number"
