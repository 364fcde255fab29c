"""Limits that are right for every value of the parameters."""

from collections.abc import Callable, Iterator

import sympy as sp

from symbolic.expressions.substitution import Unsupported, substitute
from symbolic.prover.rules.branching import Branch, apart_from, by_cases
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import kind_of, sign, unsettled
from symbolic.prover.rules.germs import Germ

NO_FACTS = Case()


def limit(expr: sp.Expr, variable: sp.Symbol, point: sp.Expr, case: Case = NO_FACTS) -> sp.Expr:
    """The limit over the nearby values that the variable's kind and the function's domain allow.

    The point is an expression, ``oo`` or ``-oo``, and the case holds facts about the parameters.
    The result is nan where the limit is infinite, differs between the sides, or has no values to
    be taken over. It is ``unsettled`` where no rule applies. For example, the limit of
    ``a*x/(a*x + x**2)`` at 0 is ``Piecewise((0, Eq(a, 0)), (1, True))``.
    """

    def work(branch: Branch, here: sp.Symbol) -> sp.Expr:
        end = substitute(point, {variable: here})
        if end not in (sp.oo, -sp.oo):
            if end.has(sp.oo, -sp.oo):
                raise Unsupported("the point may be infinite")
            end = Germ(variable, here, 0, branch).piece(end)
        return end if end is sp.nan else common_limit(expr, variable, end, branch)

    # SymPy refuses a point that holds the variable of the limit.
    bound = sp.Symbol("#bound", **variable.assumptions0) if point.has(variable) else variable
    unknown = unsettled(sp.Limit(substitute(expr, {variable: bound}), bound, point, "+-"))
    return at_each_point(work, variable, case, unknown)


def at_each_point(
    work: Callable[[Branch, sp.Symbol], sp.Expr], variable: sp.Symbol, case: Case, unknown: sp.Expr
) -> sp.Expr:
    """``by_cases``, where the variable moves and a symbol stands for the value that it had."""
    here = sp.Symbol("#here", **variable.assumptions0)
    result = by_cases(lambda branch: work(branch, here), apart_from(variable, case), unknown)
    try:
        return substitute(result, {here: variable})
    except Unsupported:
        return unknown


def sides(
    expr: sp.Expr, variable: sp.Symbol, point: sp.Expr, branch: Branch
) -> Iterator[tuple[Germ, sp.Expr]]:
    """Each side of the point on which the function has values, and the piece that holds there."""
    for side in [-int(sp.sign(point))] if point.is_infinite else [1, -1]:
        germ = Germ(variable, point, side, branch)
        if not germ.holds(sign(variable, kind_of(variable))):
            continue
        piece = germ.piece(expr)
        if germ.on_edge:
            if piece is not sp.nan:
                raise Unsupported("the function treats whole values apart")
            germ = Germ(variable, point, side, branch, whole=True)
            piece = germ.piece(expr)
        if piece is not sp.nan:
            yield germ, piece


def common_limit(
    expr: sp.Expr,
    variable: sp.Symbol,
    point: sp.Expr,
    branch: Branch,
    change: Callable[[sp.Expr], sp.Expr] = lambda piece: piece,
) -> sp.Expr:
    """The finite limit that the changed pieces of all sides share, or nan if there is none."""
    ends = []
    for germ, piece in sides(expr, variable, point, branch):
        if (end := germ.limit(change(piece))) is None:
            return sp.nan
        ends.append(end)
    return branch.normal(ends[0]) if ends and branch.is_zero(ends[0] - ends[-1]) else sp.nan
