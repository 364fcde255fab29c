"""Find the allowed values at which a formula may fail: roots meet, or a rate or divisor is zero."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import combinations, permutations
from math import inf

import flint
import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.algebra import Frac
from symbolic.algebra.roots import PolynomialRoot, RootSequence
from symbolic.chain.chain import Chain
from symbolic.chain.regions import Region, explore
from symbolic.chain.stepwise import Piece
from symbolic.errors import InputError
from symbolic.intervals import evaluate

# A parameter, and the value at which it makes two roots meet, or a rate or a divisor zero.
Place = tuple[sp.Symbol, sp.Expr]

_BITS = 400
_LONGEST = 12


def singular_places(chain: Chain, formulas: sp.Tuple) -> Iterator[Place]:
    """The equations among the parameters under which a formula divides by zero.

    One sample decides each. A false alarm costs only a redundant case, which is derived and
    verified like any other.
    """
    assumptions, level = chain.assumptions, chain.axis.level
    below = [
        node.base
        for node in sp.ordered(formulas.atoms(sp.Pow))
        if not (node.base.is_positive or node.exp.is_nonnegative or node.exp.has(level))
        and not chain.field.entails(node.exp >= 0)
    ]
    for symbol, value in _candidates(chain, formulas, below) if below else ():
        try:
            point = assumptions.replacing({symbol: value}).sample() | {level: sp.S(3)}
        except InputError:
            # Only the integers rule this place out.
            continue
        point |= {symbol: value.xreplace(point), **chain.thresholds.stand_ins}
        if any(_vanishes(base, point) for base in below if base.free_symbols <= set(point)):
            yield symbol, value


def _vanishes(expr: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> bool:
    try:
        return bool(flint.acb(evaluate(expr, point, _BITS)).contains(0))
    except (ArithmeticError, ValueError):
        return True


def _candidates(chain: Chain, formulas: sp.Tuple, below: list[sp.Expr]) -> Iterator[Place]:
    """Where a rate or a denominator vanishes, or two characteristic roots meet."""
    field = chain.field
    powers = {node.base for node in formulas.atoms(sp.Pow) if not node.exp.is_number}
    bases = list(sp.ordered(powers | {sp.S.One}))
    suspects = [*below, *(first - second for first, second in combinations(bases, 2))]
    if formulas.has(sp.Sum, sp.Product, sp.factorial):
        # Where a closed sum divides by zero, the cancelled result hides a zero in its denominator.
        for total in list(field.closed_sums.values()):
            suspects += [field.expand(f.num) for f, power in total.factors()[1] if power < 0]
    for node in sp.ordered(formulas.atoms(RootSequence, PolynomialRoot)):
        coefficients = [*node.args[1:], 1]
        suspects += [sum(c * base**j for j, c in enumerate(coefficients)) for base in bases]
    factors: dict[Frac, None] = {field.from_sympy(s): None for s in chain.assumptions.symbols}
    for suspect in dict.fromkeys(suspects):
        if suspect.is_rational_function() and (value := field.from_sympy(suspect)):
            factors |= {factor: None for factor, _ in value.factors()[1]}
    return places_of(chain, factors)


def zero_rate_places(chain: Chain) -> list[Place]:
    """The equations among the parameters under which a move loses its rate, at some level."""
    field, level = chain.field, chain.axis.level
    rates = sp.Tuple(*(move.rate for move in chain.declaration.transitions))
    symbols = sp.ordered(s for s in rates.free_symbols if s.is_nonnegative and not s.is_positive)
    factors = dict.fromkeys(map(field.from_sympy, symbols))

    def pieces(region: Region) -> list[Piece]:
        return [piece for move in chain.frame(region).moves for piece in move.rate.pieces(region)]

    for piece in (piece for _, found in explore(chain.everywhere, pieces) for piece in found):
        rate = piece.sequence.joined()
        factors |= {factor: None for factor, power in rate.factors()[1] if power > 0}
        for end in (piece.low, piece.high) if field.depending_on(rate, {level}) else ():
            with suppress(ZeroDivisionError):
                last = field.one if end is sp.oo else piece.sequence.at(end)
                # The cases of the thresholds cover a factor that has only those in it.
                factors |= {
                    factor: None
                    for factor, power in last.factors()[1]
                    if power > 0 and not field.expand(factor.num).is_integer
                }
    return list(places_of(chain, factors))


def edge_places(chain: Chain) -> Iterator[Place]:
    """Where a threshold, or the gap between two, is as small as the assumptions allow."""
    symbols = chain.thresholds.symbols
    for symbol, origin in [*((s, sp.S.Zero) for s in symbols), *permutations(symbols, 2)]:
        least = chain.everywhere.bounds(symbol - origin)[0]
        if least > -inf:
            yield symbol, origin + int(least)


def places_of(chain: Chain, factors: Iterable[Frac]) -> Iterator[Place]:
    """Where each of these irreducible polynomials is zero, if the assumptions allow it."""
    field = chain.field
    # Longer conditions are left to the evaluator, which takes limits by itself.
    for factor in (
        f for f in factors if f.size <= _LONGEST and f.num.total_degree() <= _LONGEST // 2
    ):
        equation = field.expand(factor.num)
        if equation.free_symbols <= set(chain.assumptions.symbols) and not (
            equation.is_positive or chain.assumptions.entails(sp.Ne(equation, 0))
        ):
            yield from _solved_for_a_parameter(chain, factor)


def _solved_for_a_parameter(chain: Chain, factor: Frac) -> Iterator[Place]:
    field, assumptions = chain.field, chain.assumptions
    # The last rate declared gives way first, so that results at rho = 1 are in the arrival rate.
    latest = assumptions.symbols[::-1]
    for symbol in sorted(latest, key=lambda s: bool(s.is_integer)):
        coefficients = [field.to_sympy(c) for c in factor.coefficients(field.position(symbol))]
        if len(coefficients) == 2 and assumptions.entails(sp.Ne(coefficients[1], 0)):
            value = -coefficients[0] / coefficients[1]
            if value.is_integer or not symbol.is_integer:
                yield symbol, value
                return


def solved_for_rates(equations: Iterable[Boolean]) -> dict[sp.Symbol, sp.Expr]:
    """Real parameters in terms of the others, from the equations that are linear in one."""
    solved: dict[sp.Symbol, sp.Expr] = {}
    for equation in equations:
        form = sp.numer(sp.together((equation.lhs - equation.rhs).xreplace(solved))).expand()
        for symbol in sp.ordered(s for s in form.free_symbols if not s.is_integer):
            slope, rest = form.coeff(symbol), form.coeff(symbol, 0)
            if slope != 0 and (slope * symbol + rest).expand() == form and not rest.has(symbol):
                solved = {s: value.xreplace({symbol: -rest / slope}) for s, value in solved.items()}
                solved[symbol] = -rest / slope
                break
    return solved


def condition_for(
    symbol: sp.Symbol, value: sp.Expr, abbreviations: Mapping[sp.Symbol, sp.Expr]
) -> Boolean:
    """``rho == 1`` where an abbreviation says just that, else an equation without minus signs."""
    if value.is_number:
        return sp.Eq(symbol, value)
    difference = sp.numer(sp.together(value - symbol)).expand()
    for name, meaning in abbreviations.items():
        if sp.cancel(sp.numer(sp.together(meaning - 1)) / difference).is_Rational and meaning != 1:
            return sp.Eq(name, 1)
    minus = sp.Add(*(-term for term in difference.args if term.could_extract_minus_sign()))
    return sp.Eq(sp.factor(difference + minus), sp.factor(minus))
