"""Derivatives and continuity, right also at seams, at corners and at the ends of a domain.

Away from those the usual rules apply. A branch that holds only at ``Lambda == mu`` says nothing
about the slope in Lambda, so there the derivative is the limit of the difference quotient.
"""

from collections.abc import Iterator

import sympy as sp

from symbolic.expressions.substitution import Unsupported, piecewise
from symbolic.prover.rules.abstraction import is_rational
from symbolic.prover.rules.branching import Branch, apart_from, by_cases
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import (
    FALSE,
    TRUE,
    Formula,
    all_of,
    any_of,
    branches,
    defined,
    unsettled,
)
from symbolic.prover.rules.germs import Germ
from symbolic.prover.rules.limit_values import at_each_point, common_limit, sides
from symbolic.prover.rules.polynomials import factor
from symbolic.prover.rules.smoothness import depends, is_continuous, slope


def derivative(expr: sp.Expr, variable: sp.Symbol, order: int, case: Case) -> sp.Expr:
    """The derivative of this order, where the case holds facts about the other symbols.

    Where the result has a value, the function is that many times differentiable, from one side at
    the end of its domain. It is nan where there is certainly no derivative, and ``unsettled`` where
    no rule applies. For example, that of ``abs(x)`` is nan at 0, and 1 or -1 elsewhere.
    """
    result = expr
    for count in range(1, order + 1):
        unknown = unsettled(sp.Derivative(expr, (variable, count)))
        result = _first_derivative(result, variable, case, unknown)
    return result


def _first_derivative(expr: sp.Expr, variable: sp.Symbol, case: Case, unknown: sp.Expr) -> sp.Expr:
    def work(branch: Branch, here: sp.Symbol) -> sp.Expr:
        germ = Germ(variable, here, 0, branch)
        if (piece := germ.piece(expr)) is sp.nan:
            return piece
        if not germ.on_edge:
            return germ.at_point(slope(piece, variable))
        value = germ.at_point(piece)
        return common_limit(
            expr, variable, here, branch, lambda near: (near - value) / (variable - here)
        )

    return at_each_point(work, variable, case, unknown)


def continuous(expr: sp.Expr, variable: sp.Symbol, case: Case) -> Formula:
    """A condition under which the function has a value, and is continuous within its domain.

    It is sufficient, and may not be necessary. For example, that of ``sqrt(x)`` is ``x >= 0``.
    """

    def work(branch: Branch, here: sp.Symbol) -> sp.Expr:
        germ = Germ(variable, here, 0, branch)
        if (piece := germ.piece(expr)) is sp.nan:
            return sp.S.Zero
        nearby = sides(expr, variable, here, branch) if germ.on_edge else ()
        ends = (side.limit(near - germ.at_point(piece)) for side, near in nearby)
        return sp.S(int(all(end is not None and branch.is_zero(end) for end in ends)))

    if is_continuous(expr, variable):
        return defined(expr)
    return _where_one(at_each_point(work, variable, case, sp.S.Zero))


def _where_one(expr: sp.Expr) -> Formula:
    if isinstance(expr, sp.Piecewise):
        return any_of(all_of([chosen, _where_one(value)]) for chosen, value in branches(expr))
    return TRUE if expr == 1 else FALSE


def filled(expr: sp.Expr, variable: sp.Symbol, case: Case) -> sp.Expr:
    """The function, with its limit at each root of a linear factor where it has no value.

    A hole whose limit is not found stays. For example, ``(1 - rho)/(1 - rho**n)`` gains the value
    ``1/n`` at ``rho == 1``.
    """
    pairs = []
    for root in dict.fromkeys(_roots(expr, variable)):

        def work(branch: Branch, root: sp.Expr = root) -> sp.Expr:
            if Germ(variable, root, 0, branch).piece(expr) is not sp.nan:
                return expr
            end = common_limit(expr, variable, root, branch)
            return expr if end is sp.nan else end

        if (value := by_cases(work, apart_from(variable, case), expr)) != expr:
            pairs.append((value, sp.Eq(variable, root)))
    return piecewise([*pairs, (expr, sp.true)])


def _roots(expr: sp.Expr, variable: sp.Symbol) -> Iterator[sp.Expr]:
    """Where a rational part is 0, or a base or the argument of a logarithm is 1."""
    parts = [node for node in expr.atoms(sp.Add, sp.Symbol) if depends(node, variable)]
    parts += [node.lhs - node.rhs for node in expr.atoms(sp.Rel)]
    parts += [node.args[0] - 1 for node in expr.atoms(sp.Pow, sp.log)]
    for part in sp.ordered(filter(is_rational, parts)):
        try:
            form = factor(part)
        except Unsupported:
            continue
        for line, _ in form.factors if form else ():
            is_linear = line.degree(variable) == 1 and set(line.symbols) <= expr.free_symbols
            if is_linear and 0 not in line.coefficient(variable, 1).evident_signs:
                yield line.root(variable)
