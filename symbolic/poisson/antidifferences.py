"""Closed forms of sums against the Poisson law, by antidifferences."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import pairwise

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symbolic.errors import NoClosedFormError
from symbolic.expressions.collecting import collected, geometric, linear, polynomial
from symbolic.expressions.pieces import by_pieces, pieces
from symbolic.expressions.substitution import power, substitute
from symbolic.poisson.distribution import PoissonFunction, PoissonMass, PoissonTail, ThinnedExcess

Limits = tuple[sp.Symbol, sp.Expr | int, sp.Expr | int]
# A formula, and the conditions under which it holds.
Conditional = tuple[sp.Expr, tuple[Boolean, ...]]
_FARTHEST_POLE = 20


def poisson_sum(term: sp.Expr, limits: Limits, assume: Iterable[Boolean] = ()) -> sp.Expr:
    """The sum of ``term`` over ``limits = (k, low, high)``, both ends included.

    A reversed range is empty, and ``high`` may be ``oo``. The result is a ``Piecewise`` unless the
    symbols' kinds or the inequalities in ``assume`` settle whether the range is empty.

    Each summand is a polynomial in ``k``, alone or times one mass, tail or distribution function
    at ``k + c`` or ``c - k``. With a mass at ``n`` it may also have denominators ``n + 1``,
    ``n + 2``, ..., a power ``z**k`` and a factor ``binomial(k, i)``. ``Piecewise``, ``Max``,
    ``Min`` and ``Abs`` cut the range. Anything else raises ``NoClosedFormError``.

    The formula is for a positive mean and ``z > 0``. ``sum_with_conditions`` says more.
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
    if pieces(term)[0].value != term:
        return by_pieces(lambda piece: poisson_sum(piece, (k, low, high), assume), term)
    value = sum_with_conditions(term, k, low, high)[0]
    if high is sp.oo or low is -sp.oo or _nonnegative(high - low + 1, assume):
        return value
    return sp.Piecewise((value, high >= low), (0, True))


def sum_with_conditions(term: sp.Expr, k: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Conditional:
    """The sum of a term without choices, for ``high >= low - 1``, and its side conditions.

    The formula is right wherever the conditions hold and both it and the sum have a value.
    """
    if high is sp.oo and (thinned := _thinned_excess(term, k, low)) is not None:
        return thinned
    total, conditions = _antidifference(term, k)
    return _value_at(total, k, high) - _value_at(total, k, low - 1), conditions


def antidifference(term: sp.Expr, k: sp.Symbol) -> sp.Expr:
    """A function ``F`` with ``F(k) - F(k - 1) = term`` at every integer where both are defined."""
    return _antidifference(term, k)[0]


def _antidifference(term: sp.Expr, k: sp.Symbol) -> Conditional:
    parts = [(c, *_of_kernel(kernel, k)) for kernel, c in collected(term, k).items()]
    conditions = (condition for _, _, own in parts for condition in own)
    return sp.Add(*(c * total for c, total, _ in parts)), tuple(dict.fromkeys(conditions))


@lru_cache(maxsize=1 << 10)
def _of_kernel(kernel: sp.Expr, k: sp.Symbol) -> Conditional:
    atom = next((f for f in sp.Mul.make_args(kernel) if isinstance(f, PoissonFunction)), None)
    if atom is None:
        return _polynomial_antidifference(kernel, k), ()
    (n, mean), weight = atom.args, kernel / atom
    line = linear(n, k)
    if line is None or line[0] not in (1, -1) or mean.has(k):
        raise _no_closed_form(kernel, k)
    if line[0] == -1:
        mirrored, conditions = _antidifference(substitute(kernel, {k: -k}), k)
        return -substitute(mirrored, {k: -k - 1}), conditions
    if isinstance(atom, PoissonMass):
        return _mass_antidifference(weight, line[1], mean, k)
    # Summation by parts: the difference of a tail is a mass.
    whole = _polynomial_antidifference(weight, k)
    rest, conditions = _mass_antidifference(substitute(whole, {k: k - 1}), line[1], mean, k)
    return whole * atom + (rest if isinstance(atom, PoissonTail) else -rest), conditions


def _mass_antidifference(weight: sp.Expr, c: sp.Expr, mean: sp.Expr, k: sp.Symbol) -> Conditional:
    """For ``weight * mass(k + c)``. Each factor that is no polynomial moves into the mass."""
    factors = sp.Mul.make_args(weight)
    for place, factor in enumerate(factors):
        rest = sp.Mul(*factors[:place], *factors[place + 1 :])
        if factor.has(k) and (found := geometric(factor, k)) is not None:
            base, slope, offset = found
            z = power(base, slope)
            total, conditions = _mass_antidifference(rest, c, z * mean, k)
            scale = power(base, offset - slope * c) * sp.exp(sp.expand_mul(z * mean - mean))
            return scale * total, (sp.Ne(base, 0, evaluate=False), *conditions)
        if isinstance(factor, sp.binomial) and factor.args[0] == k + c:
            i = factor.args[1]
            if i.is_integer and not i.has(k):
                total, conditions = _mass_antidifference(rest, c - i, mean, k)
                needed = sp.Ge(i, 0, evaluate=False)
                return power(mean, i) / sp.factorial(i) * total, (needed, *conditions)
    if (coefficients := polynomial(weight, k)) is None:
        return _past_poles(weight, c, mean, k)
    # Newton's series in falling factorials, as n*(n - 1)*...*mass(n) is mean**j*mass(n - j).
    count = max(coefficients, default=0) + 1
    values = [substitute(weight, {k: n - c}) for n in range(count)]
    total = sp.S.Zero
    for order in range(count):
        total -= values[0] / sp.factorial(order) * mean**order * PoissonTail(k + c - order, mean)
        values = [after - before for before, after in pairwise(values)]
    return total, ()


def _past_poles(weight: sp.Expr, c: sp.Expr, mean: sp.Expr, k: sp.Symbol) -> Conditional:
    """``mass(n)/(n + 1)`` is ``mass(n + 1)/mean``, so a higher index clears such denominators."""
    rest, poles = sp.S.One, set[int]()
    for factor in sp.Mul.make_args(weight):
        line = linear(factor.base, k) if factor.is_Pow and factor.exp == -1 else None
        step = line[1] / line[0] - c if line and line[0].is_Rational and line[0] else sp.nan
        if line and step.is_Integer and 0 < step <= _FARTHEST_POLE and step not in poles:
            poles.add(int(step))
            rest /= line[0]
        else:
            rest *= factor
    if not poles or polynomial(rest, k) is None:
        raise _no_closed_form(weight * PoissonMass(k + c, mean), k)
    steps = max(poles)
    rest *= sp.Mul(*(k + c + step for step in range(1, steps) if step not in poles))
    total, conditions = _mass_antidifference(rest, c + steps, mean, k)
    return total * power(mean, sp.S(-steps)), (sp.Ne(mean, 0, evaluate=False), *conditions)


def _thinned_excess(term: sp.Expr, k: sp.Symbol, i: sp.Expr) -> Conditional | None:
    """The sum of ``binomial(k, i)*z**k*mass(k + n)`` from ``k = i``, which is not elementary."""
    factors = sp.Mul.make_args(term)
    masses = [factor for factor in factors if isinstance(factor, PoissonMass) and factor.has(k)]
    if len(masses) != 1 or sp.binomial(k, i) not in factors:
        return None
    n, mean = masses[0].args[0] - k, masses[0].args[1]
    rest = [factor for factor in factors if factor not in (masses[0], sp.binomial(k, i))]
    powers = [geometric(factor, k) for factor in rest if factor.has(k)]
    if not powers or None in powers or n.has(k) or mean.has(k) or n.is_negative:
        return None
    keep = 1 - sp.Mul(*(power(base, slope) for base, slope, _ in filter(None, powers)))
    first = substitute(sp.Mul(*rest), {k: i})
    conditions = tuple(sp.Ge(part, 0, evaluate=False) for part in (i, n, keep))
    # The term's own keep**i cancels, and then the formula holds at keep = 0 too.
    return first * power(keep, -i) * ThinnedExcess(i, n, keep, mean), conditions


def _polynomial_antidifference(term: sp.Expr, k: sp.Symbol) -> sp.Expr:
    if (coefficients := polynomial(term, k)) is None:
        raise _no_closed_form(term, k)
    return sp.Add(
        *(
            coefficient * (sp.bernoulli(n + 1, k + 1) - sp.bernoulli(n + 1, 1)) / (n + 1)
            for n, coefficient in coefficients.items()
        )
    )


def _value_at(total: sp.Expr, k: sp.Symbol, point: sp.Expr) -> sp.Expr:
    if point not in (sp.oo, -sp.oo):
        return substitute(total, {k: point})
    # Each function nears its limit faster than any power of k grows.
    ends = {
        atom: atom.func(atom.args[0].diff(k) * point, atom.args[1])
        for atom in total.atoms(PoissonFunction)
        if atom.has(k)
    }
    parts = dict(collected(substitute(total, ends), k))
    limit = parts.pop(sp.S.One, sp.S.Zero)
    if any(sp.expand_mul(coefficient) != 0 for coefficient in parts.values()):
        raise NoClosedFormError(f"the sum over {k} diverges: its partial sums grow like a power")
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
