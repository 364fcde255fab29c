"""Normal forms of expressions in Poisson masses and tails.

The rules ``mean*mass(n - 1) = n*mass(n)`` and ``tail(n - 1) = tail(n) + mass(n)`` hold at every
integer. They leave one mass and one tail for each index and mean, and 1, ``mass(n)`` and
``tail(n)`` are linearly independent over the rational functions of ``n`` and the mean.
"""

from collections import defaultdict
from collections.abc import Mapping

import sympy as sp

from symbolic.errors import NoClosedFormError
from symbolic.expressions.pieces import by_pieces
from symbolic.poisson.distribution import PoissonCDF, PoissonFunction, PoissonMass, PoissonTail

# Shifts of more steps than this are left alone, as their polynomials would be of that degree.
_LONGEST_SHIFT = 64


def shifted(atom: PoissonFunction, index: sp.Expr) -> sp.Expr:
    """``atom`` in terms of the mass and the tail at ``index``, an integer away from its own."""
    n, mean = atom.args
    steps = int(sp.expand(n - index))
    ratio, passed = sp.S.One, sp.S.Zero
    for step in range(1, steps + 1):
        ratio *= mean / (index + step)
        passed -= ratio
    for step in range(-steps):
        passed += ratio
        ratio *= (index - step) / mean
    mass = PoissonMass(index, mean)
    if isinstance(atom, PoissonMass):
        return ratio * mass
    tail = PoissonTail(index, mean) + passed * mass
    return tail if isinstance(atom, PoissonTail) else 1 - tail


def normal_form(expr: sp.Expr, at: sp.Expr | None = None) -> sp.Expr:
    """``expr`` with one mass and one tail for each index and mean, and factored coefficients.

    Indices move to the highest that occurs, which is valid at every integer if the mean is not
    zero. With ``at`` they move to that index instead; moving down divides by ``at + 1``, ``at + 2``
    and so on, unless these cancel. A ``Piecewise`` is treated piece by piece.
    """

    def gathered(piece: sp.Expr) -> sp.Expr:
        return _gathered(coefficients(piece.xreplace(_shifts(piece, at))))

    return by_pieces(gathered, expr)


def is_identity(difference: sp.Expr) -> bool:
    """Whether ``difference`` is zero at every integer index and positive mean where it is defined.

    True is a proof. False is one too, if the coefficients are rational and the indices are
    independent symbols.
    """
    return bool(normal_form(difference) == 0)


def two_sided(expr: sp.Expr, index: sp.Expr, mean: sp.Expr) -> sp.Expr:
    """``expr`` as a combination of the distribution function, tail and mass at ``index``.

    There is no constant term, so far from the mean no large terms are left to cancel.
    """
    parts = coefficients(expr.xreplace(_shifts(expr, index)))
    constant = parts.pop(sp.S.One, sp.S.Zero)
    parts[PoissonCDF(index, mean)] = constant
    parts[PoissonTail(index, mean)] += constant
    return _gathered(parts)


def in_terms_of(expr: sp.Expr, names: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """``expr`` as a combination of 1 and the keys of ``names``, whose values define them."""
    weights = [sp.Dummy() for _ in names]
    rest = expr - sp.Add(*(w * value for w, value in zip(weights, names.values(), strict=True)))
    parts = coefficients(rest.xreplace(_shifts(rest, None)))
    constant = parts.pop(sp.S.One, sp.S.Zero)
    solutions = sp.linsolve([sp.expand(part) for part in parts.values()] or [0], weights)
    if not solutions:
        raise NoClosedFormError(f"{expr} is not a combination of {list(names)}")
    found = [value.subs(dict.fromkeys(weights, 0)) for value in next(iter(solutions))]
    constant = constant.subs(dict(zip(weights, found, strict=True)))
    return _gathered({sp.S.One: constant, **dict(zip(names, found, strict=True))})


def coefficients(expr: sp.Expr) -> defaultdict[sp.Expr, sp.Expr]:
    """The coefficient of each product of Poisson functions in ``expr``; 1 is the empty product."""
    parts: defaultdict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    if not expr.has(PoissonFunction):
        parts[sp.S.One] = expr
    elif expr.is_Add:
        for term in expr.args:
            for product, coefficient in coefficients(term).items():
                parts[product] += coefficient
    elif expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 1):
        first, rest = expr.as_two_terms() if expr.is_Mul else (expr.base, expr / expr.base)
        others = coefficients(rest)
        for product, coefficient in coefficients(first).items():
            for other, factor in others.items():
                parts[product * other] += coefficient * factor
    else:
        parts[expr] = sp.S.One
    return parts


def _gathered(parts: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    return sp.Add(*(sp.factor(coefficient) * product for product, coefficient in parts.items()))


def _shifts(expr: sp.Expr, at: sp.Expr | None) -> dict[sp.Expr, sp.Expr]:
    families = defaultdict(list)
    for atom in expr.atoms(PoissonFunction):
        offset, base = sp.expand(atom.args[0]).as_coeff_Add()
        families[base + offset % 1, sp.factor(atom.args[1])].append((offset // 1, atom))
    rules = {}
    for (base, mean), members in families.items():
        target = max(offset for offset, _ in members)
        if base == 0:
            target = sp.S.Zero
        elif at is not None and sp.expand(at - base).is_Integer:
            target = sp.expand(at - base)
        for offset, atom in members:
            near = abs(offset - target) <= _LONGEST_SHIFT and not mean.is_zero
            moved = shifted(atom.func(base + offset, mean), base + (target if near else offset))
            rules[atom] = moved.xreplace(
                {PoissonMass(0, mean): sp.exp(-mean), PoissonTail(0, mean): 1 - sp.exp(-mean)}
            )
    return rules
