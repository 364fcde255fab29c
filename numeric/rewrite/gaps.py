"""Change from the integer symbols to the gaps between them, which are never negative."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, islice

import sympy as sp
from flint import fmpz_mat
from sympy.logic.boolalg import Boolean

Vector = tuple[int, ...]

_MAX_BASES_TRIED = 500


@dataclass(frozen=True)
class Gap:
    """``variable`` stands for ``form``, which is at least 0 if ``assumed``, and else likely so."""

    variable: sp.Symbol
    form: sp.Expr
    assumed: bool


def linear_part(expr: sp.Expr) -> sp.Expr:
    """The terms that are an integer, or an integer times a symbol."""
    terms = (term.as_coeff_Mul() for term in sp.Add.make_args(sp.expand_mul(expr)))
    return sp.Add(
        *(c * rest for c, rest in terms if c.is_Integer and (rest.is_Symbol or rest == 1))
    )


def choose_gaps(
    exponents: Sequence[sp.Expr],
    conditions: Iterable[Boolean],
    symbols: set[sp.Symbol],
    frozen: set[sp.Symbol],
) -> tuple[list[Gap], dict[sp.Symbol, sp.Expr]]:
    """The gaps, and each symbol that they replace in terms of them. ``frozen`` symbols stay."""
    bounds = [form for form in _lower_bounds(conditions, symbols) if form.free_symbols <= symbols]
    forms = [linear_part(exponent) for exponent in exponents]
    moving = set().union(*(form.free_symbols for form in (*bounds, *forms))) - frozen
    order = sorted(moving, key=sp.default_sort_key)

    def vector(form: sp.Expr) -> Vector:
        return tuple(int(form.coeff(symbol)) for symbol in order)

    candidates: dict[Vector, tuple[sp.Expr, bool]] = {}
    for form in sorted(bounds, key=_offset):
        candidates.setdefault(vector(form), (form, True))
    for form in (*sorted(map(_likely_positive, forms), key=_offset), *order):
        candidates.setdefault(vector(form), (form, False))
    candidates = {key: value for key, value in candidates.items() if any(key)}
    if not order:
        return [], {}

    def merit(basis: tuple[Vector, ...]) -> tuple[int, int, int]:
        if abs(fmpz_mat(list(basis)).det()) != 1:
            return -1, 0, 0
        inverse = fmpz_mat(list(basis)).inv()
        rows = {key: (fmpz_mat([key]) * inverse).entries() for key in candidates}
        covered = [key for key, row in rows.items() if min(row) >= 0]
        assumed = sum(candidates[key][1] for key in covered)
        return assumed, len(covered), sum(max(row) <= 0 for row in rows.values())

    units = tuple(map(vector, order))
    basis = max((*islice(combinations(candidates, len(order)), _MAX_BASES_TRIED), units), key=merit)
    gaps = [Gap(sp.Dummy("g"), *candidates[key]) for key in basis]
    rests = [gap.variable - gap.form.xreplace(dict.fromkeys(order, sp.S.Zero)) for gap in gaps]
    inverse = fmpz_mat(list(basis)).inv().tolist()
    return gaps, {
        symbol: sp.Add(*(int(weight) * rest for weight, rest in zip(row, rests, strict=True)))
        for symbol, row in zip(order, inverse, strict=True)
    }


def _offset(form: sp.Expr) -> tuple[int, str]:
    return int(form.as_coeff_Add()[0]), str(form)


def _likely_positive(form: sp.Expr) -> sp.Expr:
    offset, rest = form.as_coeff_Add()
    content, rest = rest.as_content_primitive()
    if all(term.could_extract_minus_sign() for term in sp.Add.make_args(rest)):
        offset, rest = -offset, -rest
    return rest + (offset if content == 1 else 0)


def _lower_bounds(conditions: Iterable[Boolean], symbols: set[sp.Symbol]) -> list[sp.Expr]:
    """Linear forms in the integer symbols that the conditions keep at 0 or above."""
    counts = sorted((s for s in symbols if s.is_integer and s.is_nonnegative), key=str)
    forms = [symbol - 1 if symbol.is_positive else symbol for symbol in counts]
    excluded = set()
    for condition in (part for each in conditions for part in sp.And.make_args(each)):
        if not condition.is_Relational or not all(s.is_integer for s in condition.free_symbols):
            continue
        form = sp.expand_mul(condition.lhs - condition.rhs)
        if form != linear_part(form) or condition.rel_op == "==":
            continue
        if condition.rel_op == "!=":
            excluded |= {form, -form}
        else:
            strict = int(condition.rel_op in ("<", ">"))
            forms.append((form if ">" in condition.rel_op else -form) - strict)
    for _ in excluded:
        forms = [form - 1 if form in excluded else form for form in forms]
    return forms
