"""What the prover knows about each kind of named part. All of it is elementary.

Every lemma is stated under the condition that its parts are defined. Where one is not, its name
stands for nothing and may take any value.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import chain, combinations

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic.expressions.special import Special
from symbolic.intervals import enclose
from symbolic.poisson.distribution import ThinnedExcess
from symbolic.prover.rules.abstraction import Atoms, is_root
from symbolic.prover.rules.formula import (
    FALSE,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    Signs,
    all_of,
    any_of,
    branches,
    defined,
    implies,
    sign,
    signs_in,
)
from symbolic.prover.rules.names import parts_of, renamed
from symbolic.runtime.precision import working_precision

# The signs of a term over the range of a sum or product.
TermSigns = Callable[[sp.Expr, Formula], Signs]
MOST_EXPONENTS = 8


def lemmas(atoms: Atoms, term_signs: TermSigns, *, deep: bool) -> list[Formula]:
    """Definitions, signs and order. ``deep`` adds tangent bounds, which slow z3 down."""
    found: list[Formula] = []
    done = 0
    for _ in range(2):
        # A lemma can name new parts, which then need their own.
        while done < len(atoms.meaning):
            name, expr = list(atoms.meaning.items())[done]
            done += 1
            about = all_of(_about(name, expr, atoms, term_signs))
            found.append(_if_defined([expr], about))
            for part in expr.args if isinstance(expr, AppliedUndef | Special) else ():
                atoms.abstract(part)
            _name_parts(about, atoms)
        between = [*_powers(atoms, deep), *_logarithms(atoms, deep), *_functions(atoms)]
        between += atoms.poisson.lemmas()
        _name_parts(all_of(between), atoms)
        if done == len(atoms.meaning):
            break
    # A sum that has shed a term without a value has none itself, though ``defined`` says so.
    return [
        implies(all_of(atoms.needs(one.expr) for one in signs_in(lemma)), lemma)
        for lemma in found + between
    ]


def _name_parts(formula: Formula, atoms: Atoms) -> None:
    for one in signs_in(formula):
        atoms.abstract(one.expr)


def _if_defined(parts: list[sp.Expr], lemma: Formula) -> Formula:
    return implies(all_of(map(defined, parts)), lemma)


def _same_sign(first: sp.Expr, second: sp.Expr) -> Formula:
    return any_of(
        all_of([sign(first, side), sign(second, side)]) for side in (POSITIVE, ZERO, NEGATIVE)
    )


def _above(gap: sp.Expr, touching: sp.Expr) -> Formula:
    """The gap is never negative, and is zero only where ``touching`` is."""
    return all_of([sign(gap, NONNEGATIVE), any_of([sign(gap, POSITIVE), sign(touching, ZERO)])])


def _about(
    name: sp.Symbol, expr: sp.Expr, atoms: Atoms, term_signs: TermSigns
) -> Iterator[Formula]:
    if name in atoms.powers or isinstance(expr, sp.log) or expr.is_NumberSymbol:
        yield from _bounds(name, expr)
    elif is_root(expr):
        yield sign(name**expr.exp.q - expr.base, ZERO)
    elif isinstance(expr, sp.Pow):
        yield from _power_of_any_base(name, *expr.args)
    elif isinstance(expr, sp.floor):
        yield sign(expr.args[0] - name, NONNEGATIVE)
        yield sign(name + 1 - expr.args[0], POSITIVE)
    elif isinstance(expr, sp.Abs | sp.Max | sp.Min):
        options = (expr.args[0], -expr.args[0]) if isinstance(expr, sp.Abs) else expr.args
        side = NONPOSITIVE if isinstance(expr, sp.Min) else NONNEGATIVE
        yield from (sign(name - option, side) for option in options)
        yield any_of(sign(name - option, ZERO) for option in options)
    elif isinstance(expr, sp.Piecewise):
        yield any_of(all_of([chosen, sign(name - value, ZERO)]) for chosen, value in branches(expr))
    elif isinstance(expr, sp.factorial) and expr.args[0].is_integer:
        yield from (sign(name - least, NONNEGATIVE) for least in (1, expr.args[0]))
        yield implies(sign(expr.args[0] - 1, NONPOSITIVE), sign(name - 1, ZERO))
    elif isinstance(expr, sp.Sum | sp.Product) and len(expr.limits) == 1:
        yield from _series(name, expr, term_signs)
    elif isinstance(expr, sp.binomial) and all(part.is_integer for part in expr.args):
        yield implies(sign(expr.args[0], NONNEGATIVE), all_of(_binomial(name, *expr.args)))
    elif isinstance(expr, ThinnedExcess):
        is_chance = all_of([sign(name, NONNEGATIVE), sign(1 - name, NONNEGATIVE)])
        yield implies(sign(1 - expr.args[2], NONNEGATIVE), is_chance)
    elif isinstance(expr, sp.sin | sp.cos | sp.erf):
        yield sign(1 - name**2, NONNEGATIVE)


def _bounds(name: sp.Symbol, number: sp.Expr) -> Iterator[Formula]:
    if not number.is_number:
        return
    ball = enclose(number, {}, 64)
    if ball.is_finite() and 2**-64 < abs(ball) < 2**64:
        with working_precision(53):
            ends = [(ball.lower(), NONNEGATIVE), (ball.upper(), NONPOSITIVE)]
        for end, side in ends:
            mantissa, exponent = map(int, end.man_exp())
            yield sign(name - mantissa * sp.Integer(2) ** exponent, side)


def _power_of_any_base(name: sp.Symbol, base: sp.Expr, exponent: sp.Expr) -> Iterator[Formula]:
    order = all_of([sign(name, POSITIVE), _same_sign(name - 1, (base - 1) * exponent)])
    yield implies(sign(base, POSITIVE), order)
    yield implies(sign(exponent, ZERO), sign(name - 1, ZERO))
    yield implies(sign(exponent - 1, ZERO), sign(name - base, ZERO))
    yield implies(all_of([sign(base, ZERO), sign(exponent, POSITIVE)]), sign(name, ZERO))
    yield implies(sign(base, NONZERO), sign(name, NONZERO))


def _binomial(name: sp.Symbol, top: sp.Expr, bottom: sp.Expr) -> Iterator[Formula]:
    """For whole arguments and a top that is not negative."""
    edges = (bottom, top - bottom)
    yield implies(any_of(sign(edge, NEGATIVE) for edge in edges), sign(name, ZERO))
    yield implies(any_of(sign(edge, ZERO) for edge in edges), sign(name - 1, ZERO))
    yield implies(all_of(sign(edge, POSITIVE) for edge in edges), sign(name - top, NONNEGATIVE))


def _series(name: sp.Symbol, expr: sp.Sum | sp.Product, term_signs: TermSigns) -> Iterator[Formula]:
    term, bound, low, high = parts_of(expr)
    index = sp.Symbol(f"#{bound.name}", integer=True)
    length = sp.S.One if high == sp.oo else high - low + 1
    inside = [sign(index - low, NONNEGATIVE)]
    inside += [] if high == sp.oo else [sign(high - index, NONNEGATIVE)]
    signs = term_signs(renamed(term, bound, index), all_of(inside))
    neutral = 0 if isinstance(expr, sp.Sum) else 1
    yield implies(sign(length, NONPOSITIVE), sign(name - neutral, ZERO))
    if isinstance(expr, sp.Sum):
        if signs and not signs >= NONZERO:
            yield implies(sign(length, POSITIVE), sign(name, signs))
    elif high != sp.oo and signs <= NONNEGATIVE:
        yield sign(name, signs | POSITIVE)


def _powers(atoms: Atoms, deep: bool) -> Iterator[Formula]:
    seen = {base: exponents[:MOST_EXPONENTS] for base, exponents in atoms.exponents.items()}
    for base, exponents in seen.items():
        side = sp.S.One if base is sp.E else base - 1
        ends = [sp.S.Zero] if base is sp.E else [sp.S.Zero, sp.S.One]
        for first, second in combinations(dict.fromkeys([*exponents, *ends]), 2):
            if first in ends or ((first - second).is_Integer and base is not sp.E):
                continue
            gap = atoms.power(base, first) - atoms.power(base, second)
            yield _if_defined([first, second], _same_sign(gap, side * (first - second)))
            ratio = first / second if second != 0 else sp.S.Zero
            if ratio.is_Rational and ratio != 0 and max(abs(ratio.p), ratio.q) <= 12:
                gap = atoms.power(base, first) ** ratio.q - atoms.power(base, second) ** ratio.p
                yield _if_defined([first], sign(gap, ZERO))
        for exponent in exponents if deep else ():
            yield _if_defined([exponent], all_of(_tangents(atoms, base, exponent)))
    for first, second in combinations(seen, 2):
        for exponent in seen[first]:
            if exponent in seen[second]:
                gap = atoms.power(first, exponent) - atoms.power(second, exponent)
                yield _if_defined([exponent], _same_sign(gap, (first - second) * exponent))


def _tangents(atoms: Atoms, base: sp.Expr, exponent: sp.Expr) -> Iterator[Formula]:
    """Bernoulli's inequality, and exp(u) >= 1 + u, for the power and for its reciprocal."""
    value = atoms.power(base, exponent)
    for side in (1, -1):
        if base is sp.E or base in atoms.logarithms:
            growth = side * exponent * sp.log(base)
            yield _above(value**side - 1 - growth, growth)
        if base is not sp.E:
            gap = value**side - 1 - exponent * (base**side - 1)
            yield _same_sign(gap, (base - 1) ** 2 * exponent * (exponent - 1))


def _logarithms(atoms: Atoms, deep: bool) -> Iterator[Formula]:
    arguments = atoms.logarithms[:MOST_EXPONENTS]
    for argument in arguments:
        value = sp.log(argument, evaluate=False)
        yield _if_defined([value], _same_sign(value, argument - 1))
        for side in (1, -1) if deep else ():
            yield _if_defined([value], _above(argument**side - 1 - side * value, argument - 1))
        for exponent in atoms.exponents.get(sp.E, [])[:MOST_EXPONENTS]:
            order = _same_sign(value - exponent, argument - atoms.power(sp.E, exponent))
            yield _if_defined([value, exponent], order)
    for first, second in combinations(arguments, 2):
        values = [sp.log(first, evaluate=False), sp.log(second, evaluate=False)]
        yield _if_defined(values, _same_sign(values[0] - values[1], first - second))


def _functions(atoms: Atoms) -> Iterator[Formula]:
    """A function gives equal values for equal arguments, and the factorial never falls."""
    calls = defaultdict(list)
    for name, call in atoms.meaning.items():
        if isinstance(call, AppliedUndef | Special | sp.factorial | sp.binomial):
            calls[call.func, len(call.args)].append((name, call))
    for (one, first), (other, second) in chain(*(combinations(c, 2) for c in calls.values())):
        if isinstance(first, sp.factorial):
            gap = first.args[0] - second.args[0]
            sides = (
                (NONNEGATIVE, NONPOSITIVE) if first.args[0].is_integer and gap.is_integer else ()
            )
            for side in sides:
                yield _if_defined(
                    [first, second], implies(sign(gap, side), sign(one - other, side))
                )
        elif (same := _same_arguments(first, second)) != FALSE:
            yield implies(same, sign(one - other, ZERO))


@lru_cache(maxsize=1 << 14)
def _same_arguments(first: sp.Expr, second: sp.Expr) -> Formula:
    pairs = [(a, b) for a, b in zip(first.args, second.args, strict=True) if a != b]
    if any(a.as_coeff_Add()[1] == b.as_coeff_Add()[1] for a, b in pairs):
        return FALSE
    return all_of([*(sign(a - b, ZERO) for a, b in pairs), defined(first), defined(second)])
