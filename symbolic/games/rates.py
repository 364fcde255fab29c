"""Customers who cannot see the queue: each joins with some probability, which sets a rate."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.algebra import factored
from symbolic.errors import InputError
from symbolic.expressions.substitution import put
from symbolic.games.conditions import in_pieces
from symbolic.games.game import Equilibrium, JoiningGame, Point
from symbolic.games.scanning import scan
from symbolic.language import to_text


class RateGame(JoiningGame):
    """The others join at a rate between 0 and ``potential``.

    A rate is an equilibrium if nobody gains by doing otherwise: 0 if the utility as the rate falls
    to 0 is not positive, the potential rate if the utility there is not negative, and a rate
    between if the utility is zero. Outside ``domain`` the queue is unstable, and nobody would join.
    An equilibrium is stable if joining pays just below it and does not pay just above it.
    """

    def __init__(
        self, utility: sp.Expr, rate: sp.Symbol, potential: sp.Expr, conditions: tuple[Boolean, ...]
    ) -> None:
        # The model's own symbol may be positive, but the rate can be zero.
        free = sp.Symbol(rate.name, nonnegative=True)
        conditions = tuple(put(condition, {rate: free}) for condition in conditions)
        super().__init__(put(utility, {rate: free}), free, conditions)
        self.potential = potential
        self._inside = self._known.given(free > 0, free <= potential, self.domain)
        if self.domain is sp.true:
            self._refuse_poles()

    def _refuse_poles(self) -> None:
        """Past a pole the formula of a wait turns negative, and would pass for an equilibrium."""
        rate = self.strategy
        for utility, case in self._pieces or ():
            for factor, _ in sp.factor_list(sp.denom(utility))[1]:
                pole = sp.Eq(factor, 0)
                if factor.has(rate) and not self._inside.given(case).excludes(pole):
                    raise InputError(
                        f"utility: it has a pole where {to_text(pole)}; "
                        f"say in assume for which {rate.name} the queue is stable"
                    )

    @property
    def symbols(self) -> set[sp.Symbol]:
        return sp.Tuple(self.utility, self.potential, self.domain).free_symbols - {self.strategy}

    @cached_property
    def _pieces(self) -> list[tuple[sp.Expr, Boolean]] | None:
        """The utility as a ratio of polynomials in each case of the parameters, if it is one."""
        rate = self.strategy
        pieces = in_pieces(self._inside.settled(self.utility), rate)
        if any(case.has(rate) or not piece.is_rational_function(rate) for piece, case in pieces):
            return None
        return [(factored(piece), case) for piece, case in pieces]

    @cached_property
    def _nobody_joins(self) -> Boolean:
        rate = self.strategy
        if self._pieces is None:
            return sp.Le(sp.Limit(self.utility, rate, 0, "+"), 0, evaluate=False)
        options = []
        for utility, case in self._pieces:
            order = min(sp.Poly(sp.denom(utility), rate).monoms())[0]
            terms = _taylor(factored(utility * rate**order), rate, 0, order + 1)
            *poles, value = terms
            finite = sp.And(*(sp.Eq(pole, 0) for pole in poles), value <= 0)
            options.append(sp.And(case, sp.Or(_starts_positive([-p for p in poles]), finite)))
        return sp.Or(*options)

    @cached_property
    def is_equilibrium(self) -> Boolean:
        rate, top = self.strategy, self.potential
        return sp.Or(
            sp.And(sp.Eq(rate, 0), self._nobody_joins),
            sp.And(rate > 0, rate < top, self.domain, sp.Eq(self.utility, 0, evaluate=False)),
            sp.And(sp.Eq(rate, top), self.domain, sp.Ge(self.utility, 0, evaluate=False)),
        )

    @cached_property
    def equilibria(self) -> tuple[Equilibrium, ...]:
        if self._pieces is None:
            return (Equilibrium(self.strategy, self.is_equilibrium),)
        found = []
        for utility, case in self._pieces:
            for value, condition, stable in self._candidates(utility):
                condition = self._known.shortened(sp.And(case, condition))
                if condition is not sp.false:
                    there = self._known.given(condition)
                    found.append(
                        Equilibrium(there.oriented(value), condition, there.shortened(stable))
                    )
        return tuple(found)

    def _candidates(self, utility: sp.Expr) -> Iterator[tuple[sp.Expr, Boolean, Boolean]]:
        rate, top = self.strategy, self.potential
        above, below = sp.fraction(utility)
        count = sp.degree(above, rate) + 1 if above != 0 else 1
        # Near zero the utility has the sign of this polynomial's lowest term.
        lowest_first = sp.Poly(above * below, rate).all_coeffs()[::-1]
        yield sp.S.Zero, self._nobody_joins, _starts_positive([-c for c in lowest_first])

        between = sp.And(rate > 0, rate < top, self.domain)
        if above == 0:
            yield rate, between, sp.false
        for factor, _ in sp.factor_list(above)[1]:
            # If the other factors keep one sign, this one's slope decides stability.
            rest = factored(utility / factor)
            side = next((s for s in (1, -1) if self._inside.entails(s * rest > 0)), None)
            for root, exists, slope in _roots(factor, rate):
                if side is None or slope is None:
                    terms = _taylor(utility, rate, root, count)
                    stable = _pays_below(terms) & _starts_positive([-term for term in terms])
                else:
                    stable = side * slope < 0
                yield root, sp.And(exists, self._at_strategy(between, root)), stable

        terms = _taylor(utility, rate, top, count)
        if not terms[0].has(sp.nan):
            pays = sp.Ge(terms[0], 0, evaluate=False)
            yield top, sp.And(self._at_strategy(self.domain, top), pays), _pays_below(terms)

    def _solved_at(self, point: Point) -> list[Equilibrium]:
        utility, top, domain = (put(x, point) for x in (self.utility, self.potential, self.domain))
        return scan(utility, self.strategy, top, domain)


def _roots(
    polynomial: sp.Expr, rate: sp.Symbol
) -> Iterator[tuple[sp.Expr, Boolean, sp.Expr | None]]:
    """Each real root, when it is one, and something with the sign of the slope there.

    The rate itself stands for the roots that have no short formula.
    """
    coefficients = sp.Poly(polynomial, rate).all_coeffs()
    if len(coefficients) > 3:
        yield rate, sp.Eq(polynomial, 0), None
        return
    a, b, c = [sp.S.Zero] * (3 - len(coefficients)) + coefficients
    if a != 0:
        square = factored(b**2 - 4 * a * c)
        # SymPy would make the root of a square that is never positive imaginary.
        radical = sp.S.Zero if square.is_nonpositive else sp.sqrt(square)
        yield (-b - radical) / (2 * a), sp.Ne(a, 0) & (square >= 0), -square
        yield (-b + radical) / (2 * a), sp.Ne(a, 0) & (square > 0), square
    if b != 0:
        yield factored(-c / b), sp.Eq(a, 0) & sp.Ne(b, 0), b
    yield rate, sp.And(*(sp.Eq(coefficient, 0) for coefficient in (a, b, c))), sp.S.Zero


def _taylor(function: sp.Expr, rate: sp.Symbol, at: sp.Expr, count: int) -> list[sp.Expr]:
    """The value and the first derivatives at a point."""
    terms = []
    for _ in range(count):
        value = put(function, {rate: sp.S(at)})
        try:
            terms.append(value if value.has(sp.nan) else factored(value))
        except ZeroDivisionError:
            terms.append(sp.nan)
        function = sp.diff(function, rate)
    return terms


def _starts_positive(terms: Sequence[sp.Expr]) -> Boolean:
    """That the first of the terms that is not zero is positive."""
    if not terms or terms[0].has(sp.nan):
        return sp.false
    return sp.Or(terms[0] > 0, sp.And(sp.Eq(terms[0], 0), _starts_positive(terms[1:])))


def _pays_below(terms: Sequence[sp.Expr]) -> Boolean:
    return _starts_positive([(-1) ** order * term for order, term in enumerate(terms)])
