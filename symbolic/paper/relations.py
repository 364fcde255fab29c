"""Relations, and the ranges that authors write as lists and sets."""

from collections.abc import Sequence

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.latex.tokens import Unreadable

RELATIONS = {"=": sp.Eq, "<": sp.Lt, ">": sp.Gt, r"\le": sp.Le, r"\ge": sp.Ge, r"\ne": sp.Ne}


def relate(left: sp.Expr, relation: str, right: sp.Expr, evaluate: bool = True) -> Boolean:
    try:
        return RELATIONS[relation](left, right, evaluate=evaluate)
    except TypeError:
        raise Unreadable(relation, "one side is not a real number") from None


def one_of(value: sp.Expr, items: Sequence[sp.Expr | None]) -> Boolean:
    """That ``value`` is in a list such as ``0, 1, ..., N``, where None stands for the dots."""
    if None not in items:
        return sp.Or(*(sp.Eq(value, item) for item in items))
    dots = items.index(None)
    before, after = (
        [item for item in part if item is not None] for part in (items[:dots], items[dots:])
    )
    steps = {
        sp.expand(second - first)
        for part in (before, after)
        for first, second in zip(part, part[1:], strict=False)
    }
    if items.count(None) > 1 or not before or not (steps <= {1} or steps == {-1}):
        raise Unreadable(r"\dots", "only a run of consecutive integers can be filled in")
    if not (value.is_integer and before[0].is_integer):
        raise Unreadable(r"\dots", "what it lists is not an integer in the model")
    relation = r"\ge" if steps == {-1} else r"\le"
    last = [relate(value, relation, item) for item in after[-1:] if not item.is_infinite]
    return sp.And(relate(before[0], relation, value), *last)


def member(value: sp.Expr, opening: str, items: Sequence[sp.Expr | None], closing: str) -> Boolean:
    if (opening, closing) == (r"\{", r"\}"):
        return one_of(value, items)
    if len(items) != 2 or None in items or opening not in "([" or closing not in ")]":
        raise Unreadable(r"\in", "it must be followed by a set or an interval")
    low, high = items
    return sp.And(
        relate(low, "<" if opening == "(" else r"\le", value),
        relate(value, "<" if closing == ")" else r"\le", high),
    )
