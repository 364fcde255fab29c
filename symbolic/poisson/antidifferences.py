"""Closed forms of sums against the Poisson law, by antidifferences."""

from collections.abc import Iterable

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symbolic.errors import NoClosedFormError
from symbolic.poisson.distribution import (
    PoissonCDF,
    PoissonFunction,
    PoissonMass,
    PoissonTail,
    ThinnedExcess,
)
from symbolic.poisson.forms import coefficients, normal_form, shifted

Limits = tuple[sp.Symbol, sp.Expr | int, sp.Expr | int]


def poisson_sum(term: sp.Expr, limits: Limits, assume: Iterable[Boolean] = ()) -> sp.Expr:
    """The sum of ``term`` over ``limits = (k, low, high)``, both ends included.

    A reversed range is empty, and ``high`` may be ``oo``. The result is a ``Piecewise`` unless the
    symbols' kinds or the inequalities in ``assume`` settle whether the range is empty.

    Each summand is a polynomial in ``k``, alone or times one mass, tail or distribution function
    at ``k + c`` or ``c - k``. With a mass at ``n`` it may also have denominators ``n + 1``,
    ``n + 2``, ..., a power ``z**k`` and a factor ``binomial(k, i)``. ``Piecewise``, ``Max``,
    ``Min`` and ``Abs`` cut the range. Anything else raises ``NoClosedFormError``.
    """
    k, low, high = limits[0], sp.S(limits[1]), sp.S(limits[2])
    assume = tuple(assume)
    if _nonnegative(low - high - 1, assume):
        return sp.S.Zero
    term = sp.S(term).replace(
        lambda part: isinstance(part, sp.Max | sp.Min | sp.Abs) and part.has(k),
        lambda part: part.rewrite(sp.Piecewise),
    )
    cuts = sorted((cut for cut in term.atoms(Relational) if cut.has(k)), key=sp.default_sort_key)
    if cuts:
        return sum(
            poisson_sum(term.xreplace({cuts[0]: truth}), (k, start, stop), assume)
            for start, stop, truth in _stretches(cuts[0], k, low, high, assume)
        )
    if term.has(sp.Piecewise) and isinstance(folded := sp.piecewise_fold(term), sp.Piecewise):
        return sp.Piecewise(
            *((poisson_sum(piece, (k, low, high), assume), where) for piece, where in folded.args)
        )
    if high is sp.oo and (thinned := _thinned_excess(term, k, low)) is not None:
        return thinned
    total = antidifference(term, k)
    value = _value_at(total, k, high) - _value_at(total, k, low - 1)
    if high is sp.oo or low is -sp.oo or _nonnegative(high - low + 1, assume):
        return value
    return sp.Piecewise((value, high >= low), (0, True))


def antidifference(term: sp.Expr, k: sp.Symbol) -> sp.Expr:
    """A function ``F`` with ``F(k) - F(k - 1) = term`` at every integer where both are defined."""
    total = sp.S.Zero
    for product, coefficient in coefficients(term).items():
        constant, atom = product.as_independent(k, as_Add=False)
        total += constant * _antidifference(coefficient, atom, k)
    return total


def _antidifference(weight: sp.Expr, atom: sp.Expr, k: sp.Symbol) -> sp.Expr:
    if atom == 1:
        return _polynomial_antidifference(weight, k)
    if not isinstance(atom, PoissonFunction) or atom.args[1].has(k):
        raise _no_closed_form(weight * atom, k)
    n, mean = atom.args
    if n.diff(k) == -1:
        mirrored = antidifference((weight * atom).subs(k, -k), k)
        return -mirrored.subs(k, -k - 1)
    if n.diff(k) != 1:
        raise _no_closed_form(weight * atom, k)
    if isinstance(atom, PoissonMass):
        return _mass_antidifference(weight, n, mean, k)
    # Summation by parts: the difference of a tail is a mass.
    whole = _polynomial_antidifference(weight, k)
    rest = _mass_antidifference(whole.subs(k, k - 1), n, mean, k)
    return whole * atom + (rest if isinstance(atom, PoissonTail) else -rest)


def _mass_antidifference(weight: sp.Expr, n: sp.Expr, mean: sp.Expr, k: sp.Symbol) -> sp.Expr:
    summands = sp.Add.make_args(weight)
    if not weight.is_rational_function(k):
        if len(summands) > 1:
            return sum(_mass_antidifference(part, n, mean, k) for part in summands)
        weight, n, mean = _absorbed(weight, n, mean, k)
        return _mass_antidifference(weight, n, mean, k)
    weight = sp.cancel(weight)
    # mass(n)/(n + 1) is mass(n + 1)/mean, so moving the index up clears such denominators.
    poles = list(sp.roots(sp.denom(weight), k)) if sp.denom(weight).has(k) else []
    offsets = [-sp.expand(n.subs(k, pole)) for pole in poles]
    if steps := max((offset for offset in offsets if offset.is_Integer and offset > 0), default=0):
        moved = shifted(PoissonMass(n, mean), n + steps) / PoissonMass(n + steps, mean)
        weight, n = sp.cancel(weight * moved), n + steps
    if not weight.is_polynomial(k):
        raise _no_closed_form(weight * PoissonMass(n, mean), k)
    # Newton's series in falling factorials, as n*(n - 1)*...*mass(n) is mean**j*mass(n - j).
    total, order = sp.S.Zero, 0
    while weight != 0:
        leading = weight.subs(k, k - n) / sp.factorial(order)
        total -= leading * mean**order * PoissonTail(n - order, mean)
        weight, order = sp.expand(weight.subs(k, k + 1) - weight), order + 1
    return total


def _absorbed(weight: sp.Expr, n: sp.Expr, mean: sp.Expr, k: sp.Symbol) -> tuple[sp.Expr, ...]:
    """Move a power ``z**k`` into the mean, or ``binomial(n, i)`` into the index."""
    for factor in sp.Mul.make_args(weight):
        base, exponent = factor.as_base_exp()
        if exponent.has(k) and not base.has(k) and not exponent.diff(k).has(k):
            z, left_over = base ** exponent.diff(k), base ** exponent.subs(k, k - n)
            rest = sp.Mul(*(other for other in sp.Mul.make_args(weight) if other != factor))
            return rest * left_over * sp.exp(sp.expand(z * mean - mean)), n, z * mean
    for factor in sp.Mul.make_args(weight):
        if isinstance(factor, sp.binomial) and factor.args[0] == n and not factor.args[1].has(k):
            i = factor.args[1]
            return weight / factor * mean**i / sp.factorial(i), n - i, mean
    raise _no_closed_form(weight * PoissonMass(n, mean), k)


def _thinned_excess(term: sp.Expr, k: sp.Symbol, low: sp.Expr) -> sp.Expr | None:
    """The sum of ``binomial(k, i)*z**k*mass(k + n)`` from ``k = i``, which is not elementary."""
    masses = [atom for atom in term.atoms(PoissonMass) if atom.has(k)]
    if len(masses) != 1 or not term.has(sp.binomial(k, low)) or not sp.binomial(k, low).has(k):
        return None
    n, mean = masses[0].args[0] - k, masses[0].args[1]
    rest = term / (sp.binomial(k, low) * masses[0])
    ratio = sp.powsimp(rest.subs(k, k + 1) / rest)
    if any(part.has(k) for part in (n, mean, ratio)) or ratio == 1 or n.is_negative:
        return None
    return sp.powsimp(rest.subs(k, low) / (1 - ratio) ** low) * ThinnedExcess(
        low, n, 1 - ratio, mean
    )


def _polynomial_antidifference(term: sp.Expr, k: sp.Symbol) -> sp.Expr:
    if not term.is_polynomial(k):
        raise _no_closed_form(term, k)
    return sum(
        coefficient * (sp.bernoulli(power + 1, k + 1) - sp.bernoulli(power + 1, 1)) / (power + 1)
        for (power,), coefficient in sp.Poly(term, k).terms()
    )


def _value_at(total: sp.Expr, k: sp.Symbol, point: sp.Expr) -> sp.Expr:
    if point not in (sp.oo, -sp.oo):
        return total.subs(k, point)
    # Each function nears its limit faster than any power of k grows.
    limit = total.xreplace(
        {
            atom: atom.func(atom.args[0].diff(k) * point, atom.args[1])
            for atom in total.atoms(PoissonMass, PoissonTail, PoissonCDF)
            if atom.has(k)
        }
    )
    if limit.has(k) and (limit := normal_form(limit)).has(k):
        raise NoClosedFormError(f"the sum over {k} diverges: its partial sums grow like {limit}")
    return limit


def _stretches(
    cut: Relational, k: sp.Symbol, low: sp.Expr, high: sp.Expr, assume: tuple[Boolean, ...]
) -> list[tuple[sp.Expr, sp.Expr, Boolean]]:
    """The parts of ``low..high`` on which ``cut`` is constant, each with its truth value."""
    gap = sp.expand(cut.lhs - cut.rhs)
    slope = gap.diff(k)
    root = sp.expand(k - gap / slope) if slope.is_number and slope != 0 else sp.nan
    if not root.is_integer:
        raise NoClosedFormError(f"the condition {cut} does not cut the range of {k} at an integer")
    below, at, above = (cut.func(slope * side, 0) for side in (-1, 0, 1))
    if at == below:
        parts = [(-sp.oo, root, below), (root + 1, sp.oo, above)]
    elif at == above:
        parts = [(-sp.oo, root - 1, below), (root, sp.oo, above)]
    else:
        parts = [(-sp.oo, root - 1, below), (root, root, at), (root + 1, sp.oo, above)]
    return [
        (_ordered(low, start, assume)[1], _ordered(high, stop, assume)[0], truth)
        for start, stop, truth in parts
    ]


def _ordered(a: sp.Expr, b: sp.Expr, assume: tuple[Boolean, ...]) -> tuple[sp.Expr, sp.Expr]:
    if a == b or _nonnegative(b - a, assume):
        return a, b
    return (b, a) if _nonnegative(a - b, assume) else (sp.Min(a, b), sp.Max(a, b))


def _nonnegative(value: sp.Expr, assume: tuple[Boolean, ...]) -> bool:
    """Whether the kinds of the symbols, with at most one assumption, show ``value >= 0``."""
    known = [sp.S.Zero]
    for condition in assume:
        if isinstance(condition, sp.Ge | sp.Le | sp.Gt | sp.Lt):
            slack = condition.gts - condition.lts
            strict = isinstance(condition, sp.Gt | sp.Lt) and slack.is_integer
            known.append(slack - 1 if strict else slack)
    return any(sp.expand(value - slack).is_extended_nonnegative for slack in known)


def _no_closed_form(term: sp.Expr, k: sp.Symbol) -> NoClosedFormError:
    return NoClosedFormError(f"the Poisson calculus has no rule for summing {term} over {k}")
