"""The closed form of a sum or product whose term makes no choice, and where that form is valid."""

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.algebra import Field, TooLargeError, factored
from symbolic.errors import NoClosedFormError
from symbolic.expressions.collecting import linear
from symbolic.expressions.substitution import power, series, substitute
from symbolic.poisson.antidifferences import sum_with_conditions
from symbolic.poisson.distribution import PoissonFunction, PoissonMass
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import (
    NONNEGATIVE,
    TRUE,
    ZERO,
    Formula,
    all_of,
    defined,
    mapped,
    sign,
    when,
)
from symbolic.prover.rules.names import Names, parts_of, renamed

END = sp.Symbol("#end", integer=True)


def inside(index: sp.Expr, low: sp.Expr, high: sp.Expr) -> Formula:
    below = TRUE if high == sp.oo else sign(high - index, NONNEGATIVE)
    return all_of([sign(index - low, NONNEGATIVE), below])


def closed_form(
    total: sp.Sum | sp.Product, case: Case, names: Names
) -> tuple[sp.Expr, Formula] | None:
    """A formula, and a condition under which it is defined and right. The range is not reversed."""
    term, index, low, high = parts_of(total)
    within = case.given(inside(index, low, high))
    if isinstance(total, sp.Sum) and any(f.has(index) for f in term.atoms(PoissonFunction)):
        return _by_poisson_law(term, index, low, high)
    if isinstance(total, sp.Sum) and high == sp.oo and term.has(sp.binomial):
        weighted = _with_mass(term, index, within)
        if weighted is not None and (found := _by_poisson_law(weighted, index, low, high)):
            return found
    inner = list(sp.ordered(term.atoms(sp.Sum, sp.Product)))
    if any(part.has(index) for part in inner):
        return None
    # The field takes a binomial as a ratio of factorials, which it is only within its row.
    for top, bottom in (node.args for node in term.atoms(sp.binomial) if node.has(index)):
        if not (bottom.is_Integer or within.shows(inside(bottom, sp.S.Zero, top))):
            return None
    # It must not close what was left standing, nor take a fixed binomial apart.
    inner += [node for node in sp.ordered(term.atoms(sp.binomial)) if not node.has(index)]
    masks = {part: sp.Symbol(f"#part{n}", real=True) for n, part in enumerate(inner)}
    term, low, high = _plainest(substitute(term, masks), index, low, high)
    found = _in_the_field(total.func, term, index, low, high, case, names)
    if found is None:
        return None
    parts = {mask: part for part, mask in masks.items()}
    value = substitute(found[0], parts)
    return value, all_of([mapped(found[1], lambda expr: substitute(expr, parts)), defined(value)])


def _by_poisson_law(*parts: sp.Expr) -> tuple[sp.Expr, Formula] | None:
    try:
        value, conditions = sum_with_conditions(*parts)
    except NoClosedFormError:
        return None
    return value, all_of([*(when(one, True) for one in conditions), defined(value)])


def _with_mass(term: sp.Expr, index: sp.Symbol, within: Case) -> sp.Expr | None:
    """The same term with a Poisson mass in place of ``m**n/n!``, if it has such factors."""
    factors = sp.Mul.make_args(term)
    for raised in (one for one in factors if one.is_Pow and not one.base.has(index)):
        mean, count = raised.args
        if not (count.is_integer and count.has(index)):
            continue
        below, signs = 1 / sp.factorial(count), (sign(x, NONNEGATIVE) for x in (mean, count))
        if below in factors and within.shows(all_of(signs)):
            rest = (one for one in factors if one not in (raised, below))
            return sp.Mul(*rest, sp.exp(mean), PoissonMass(count, mean))
    return None


def _plainest(
    term: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr
) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """Move or reverse the index so that a lone factorial is that of the index itself."""
    arguments = {node.args[0] for node in term.atoms(sp.factorial) if node.has(index)}
    if len(arguments) == 1 and (line := linear(arguments.pop(), index)):
        slope, offset = line
        if (slope == 1 or (slope == -1 and high != sp.oo)) and offset.is_integer:
            ends = [slope * low + offset, high if high == sp.oo else slope * high + offset]
            first, last = ends[:: int(slope)]
            return substitute(term, {index: slope * (index - offset)}), first, last
    return term, low, high


def _in_the_field(
    kind: type, term: sp.Expr, k: sp.Symbol, low: sp.Expr, high: sp.Expr, case: Case, names: Names
) -> tuple[sp.Expr, Formula] | None:
    # With a free upper limit every pole of the antidifference shows. At the real limit one
    # may cancel: the alternating sum of binomial(n, j) is 0, but not at n = 0.
    end = high if high == sp.oo else END
    known = case if high == sp.oo else case.given(sign(end - high, ZERO))
    needs: list[Formula] = []

    def entails(condition: Boolean) -> bool:
        """A ratio test that may hold is granted, and becomes a condition of the formula."""
        holds = when(condition, True)
        if known.shows(holds):
            return True
        is_fixed = condition.free_symbols <= term.free_symbols - {k}
        if high == sp.oo and is_fixed and condition.has(sp.Lt) and known.admits(holds):
            needs.append(holds)
            return True
        return False

    for split_bases in (False, True):
        field = Field(entails, split_bases=split_bases)
        try:
            value = field.to_sympy(field.from_sympy(series(kind, term, k, low, end)))
        except (ArithmeticError, TooLargeError, TypeError):
            return None
        if not value.has(sp.Sum, sp.Product):
            break
    value = names.with_own_indices(value)
    needs.append(mapped(defined(value), lambda expr: substitute(expr, {END: high})))
    value = substitute(value, {END: high})
    for part in sp.ordered(value.atoms(sp.Sum, sp.Product)):
        rest, index, first, last = parts_of(part)
        # What is left standing must have a value wherever the given sum has one.
        given = defined(term) if (first, last) == (low, high) else TRUE
        within = known.given(*needs, inside(k, first, last), given)
        if not within.shows(defined(renamed(rest, index, k))):
            return None
        if (row := _whole_row(part)) is not None:
            value = substitute(value, {part: row})
            needs.append(sign(last, NONNEGATIVE))
    return value, all_of(needs)


def _whole_row(total: sp.Sum | sp.Product) -> sp.Expr | None:
    """The binomial theorem, for an upper limit that is not negative."""
    term, index, low, high = parts_of(total)
    if not isinstance(total, sp.Sum) or low != 0 or not term.has(sp.factorial(high - index)):
        return None
    ratio = factored(substitute(term, {index: index + 1}) / term * (index + 1) / (high - index))
    return None if ratio.has(index) else substitute(term, {index: low}) * power(1 + ratio, high)
