"""Customers who see the queue: all join while its length is below a threshold."""

from collections.abc import Iterator
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.algebra import factored
from symbolic.claims.verdict import Verdict
from symbolic.errors import InputError, LimitError
from symbolic.expressions.quantifiers import ForAll
from symbolic.expressions.substitution import put
from symbolic.games.conditions import in_pieces
from symbolic.games.game import Equilibrium, JoiningGame, Obligation, Point
from symbolic.intervals import holds
from symbolic.route import prove

# Where no formula is found, thresholds are tried one by one up to this many.
MOST_THRESHOLDS = 1000


class ThresholdGame(JoiningGame):
    """The others join at the levels from ``lowest`` up to, but not including, the threshold.

    A threshold is an equilibrium if the utility is not negative at any of those levels, and is
    negative at the threshold itself.
    """

    def __init__(
        self,
        utility: sp.Expr,
        threshold: sp.Symbol,
        level: sp.Symbol,
        lowest: sp.Expr,
        conditions: tuple[Boolean, ...],
        time_limit: float | None,
    ) -> None:
        super().__init__(utility, threshold, (*conditions, threshold >= lowest))
        self.level, self.lowest, self._time_limit = level, lowest, time_limit
        self._inside = self._known.given(self.domain)
        self.domain = self._known.shortened(self.domain)

    @property
    def symbols(self) -> set[sp.Symbol]:
        whole = sp.Tuple(self.utility, self.lowest, self.domain)
        return whole.free_symbols - {self.strategy, self.level}

    def _utility_at(self, level: sp.Expr) -> sp.Expr:
        return self._inside.settled(put(self.utility, {self.level: level}))

    def _is_joined(self, level: sp.Expr) -> Boolean:
        return sp.And(level >= self.lowest, level < self.strategy)

    @cached_property
    def _balks(self) -> Boolean:
        return sp.And(self.domain, sp.Lt(self._utility_at(self.strategy), 0, evaluate=False))

    @cached_property
    def _joins(self) -> Boolean:
        pays = sp.Ge(self.utility, 0, evaluate=False)
        return sp.Implies(self._is_joined(self.level), pays, evaluate=False)

    @cached_property
    def is_equilibrium(self) -> Boolean:
        return sp.And(self._balks, ForAll(self.level, self._joins))

    @cached_property
    def _critical_levels(self) -> list[sp.Expr]:
        """The ends of the stretches on which the utility has one formula."""
        levels = [self.lowest]
        for _, case in in_pieces(self.utility, self.level):
            for relation in sp.ordered(case.atoms(sp.Rel)):
                edge = _root(relation.lhs - relation.rhs, self.level)
                if edge is not None and edge.is_integer:
                    at_edge = relation.func(0, 0)
                    sides = [
                        n for n in (edge - 1, edge + 1) if relation.subs(self.level, n) != at_edge
                    ]
                    levels += [edge, *sides]
        return list(dict.fromkeys([*levels, self.strategy - 1]))

    @cached_property
    def _joins_at_critical_levels(self) -> Boolean:
        parts, levels = [], self._critical_levels
        for index, level in enumerate(levels):
            joined, utility = self._is_joined(level), self._utility_at(level)
            if utility.has(sp.Piecewise):
                # Which formula applies is often plain once the earlier levels are set aside.
                joined = sp.And(joined, *(sp.Ne(level, earlier) for earlier in levels[:index]))
            joined = self._inside.shortened(joined)
            if joined is not sp.false:
                utility = self._inside.given(joined).settled(utility)
                if utility is sp.nan:
                    raise InputError(f"utility: it has no value at {self.level} = {level}")
                parts.append(sp.Or(sp.Not(joined), sp.Ge(utility, 0, evaluate=False)))
        return sp.And(*parts)

    @cached_property
    def _sufficiency(self) -> tuple[Boolean, tuple[Boolean, ...]]:
        """The claim that whoever joins at the critical levels joins at all, and its hypotheses."""
        critical = self._inside.shortened(self._joins_at_critical_levels)
        premise = sp.And(self._is_joined(self.level), critical)
        pays = sp.Ge(self.utility, 0, evaluate=False)
        return sp.Implies(premise, pays, evaluate=False), (*self.assume, self.domain)

    @cached_property
    def _critical_levels_suffice(self) -> Verdict:
        return prove(*self._sufficiency, time_limit=self._time_limit)

    @cached_property
    def _is_equilibrium_at_critical_levels(self) -> Boolean:
        """Implied by ``is_equilibrium``, and the same as it if ``_sufficiency`` is proved."""
        return sp.And(self._balks, self._joins_at_critical_levels)

    @cached_property
    def equilibria(self) -> tuple[Equilibrium, ...]:
        if not self._critical_levels_suffice:
            return (Equilibrium(self.strategy, self.is_equilibrium),)
        condition = self._is_equilibrium_at_critical_levels
        guesses = list(dict.fromkeys(self._guesses()))
        elsewhere = sp.And(*(sp.Ne(self.strategy, guess) for guess in guesses))
        found = [
            Equilibrium(guess, self._known.shortened(self._at_strategy(condition, guess)))
            for guess in guesses
        ]
        found.append(Equilibrium(self.strategy, self._known.shortened(condition & elsewhere)))
        return tuple(one for one in found if one.condition is not sp.false)

    def _guesses(self) -> Iterator[sp.Expr]:
        """The first whole number past each point where the utility at the threshold is zero."""
        for piece, _ in in_pieces(self._utility_at(self.strategy), self.strategy):
            root = _root(sp.numer(factored(piece)), self.strategy)
            if root is not None:
                yield sp.floor(factored(root + 1))

    @property
    def claims(self) -> list[Obligation]:
        seen = sp.And(self.level >= self.lowest, self.level <= self.strategy)
        valued = sp.Implies(seen, self.has_value, evaluate=False)
        own = [("The utility has a value up to the threshold", valued, (*self.assume, self.domain))]
        own = [] if self.has_value is sp.true else own
        if not self._critical_levels_suffice:
            return [*own, *super().claims]
        same = sp.Equivalent(self._is_equilibrium_at_critical_levels, self.is_listed)
        return [
            *own,
            ("Whoever joins at the ends of each stretch joins between them", *self._sufficiency),
            (f"So the equilibria in {self.strategy} are exactly those derived", same, self.assume),
        ]

    def _solved_at(self, point: Point) -> list[Equilibrium]:
        lowest = int(self.lowest.xreplace(point))
        found = []
        for threshold in range(lowest, lowest + MOST_THRESHOLDS + 1):
            values = {**point, self.strategy: threshold}
            if holds(self._balks, values) and all(
                holds(self._joins, {**values, self.level: level})
                for level in reversed(range(lowest, threshold))
            ):
                found.append(Equilibrium(sp.Integer(threshold)))
        if not holds(self._balks, values) and holds(self.domain, values):
            raise LimitError(
                f"joining still pays at {threshold:,}, the last threshold that is tried"
            )
        return found


def _root(expr: sp.Expr, symbol: sp.Symbol) -> sp.Expr | None:
    """Where the expression is zero, if it is linear in the symbol."""
    slope = sp.diff(expr, symbol)
    if slope == 0 or slope.has(symbol):
        return None
    return factored(-expr.subs(symbol, 0) / slope)
