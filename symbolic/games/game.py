"""What the two kinds of joining game have in common."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.claims.verdict import Verdict, combine
from symbolic.errors import InputError
from symbolic.expressions.exact_numbers import read_rational
from symbolic.expressions.substitution import put
from symbolic.games.conditions import Known
from symbolic.intervals import exact_value, holds
from symbolic.language import to_text
from symbolic.route import TIME_LIMIT, prove

Point = dict[sp.Symbol, sp.Rational]
# What it says, the claim, and its hypotheses.
Obligation = tuple[str, Boolean, tuple[Boolean, ...]]


@dataclass(frozen=True)
class Equilibrium:
    """``value`` is an equilibrium where ``condition`` holds, and stable where ``stable`` does.

    Where there is no formula, or there is a whole range, ``value`` is the strategy's own symbol and
    the condition describes it. Thresholds have no ``stable``.
    """

    value: sp.Expr
    condition: Boolean = sp.true
    stable: Boolean | None = None


class JoiningGame:
    """Identical customers, who join when the utility of joining is not negative.

    ``strategy`` is the symbol of what everyone else does, and ``assume`` holds the conditions on
    the other symbols. ``domain`` says for which strategies the utility's formula applies. ``spare``
    are parameters that ``at`` accepts, whether or not they matter. ``has_value`` says at which
    levels the utility has one, and ``rests_on`` names the textbook results behind it.
    """

    def __init__(
        self, utility: sp.Expr, strategy: sp.Symbol, conditions: tuple[Boolean, ...]
    ) -> None:
        self.utility, self.strategy = utility, strategy
        self.assume = tuple(c for c in conditions if strategy not in c.free_symbols)
        self.domain = sp.And(*(c for c in conditions if strategy in c.free_symbols))
        self.spare: set[sp.Symbol] = set()
        self.has_value: Boolean = sp.true
        self.rests_on: tuple[str, ...] = ()
        self._known = Known(self.assume)
        if self._known.given(self.domain).is_contradictory:
            listed = " and ".join(map(to_text, conditions))
            raise InputError(f"the assumptions are contradictory: no values meet {listed}")

    @property
    def is_equilibrium(self) -> Boolean:
        """The definition of an equilibrium, as a condition on the strategy."""
        raise NotImplementedError

    @property
    def equilibria(self) -> tuple[Equilibrium, ...]:
        """Every equilibrium, with the condition under which it exists."""
        raise NotImplementedError

    @property
    def symbols(self) -> set[sp.Symbol]:
        """The parameters that the equilibria depend on."""
        raise NotImplementedError

    def _solved_at(self, point: Point) -> list[Equilibrium]:
        raise NotImplementedError

    @property
    def has_formulas(self) -> bool:
        """False if ``equilibria`` can only repeat the definition."""
        return self.equilibria != (Equilibrium(self.strategy, self.is_equilibrium),)

    @cached_property
    def is_listed(self) -> Boolean:
        """That the strategy is one of ``equilibria``."""
        return sp.Or(*(self._is(one) for one in self.equilibria))

    def _is(self, one: Equilibrium) -> Boolean:
        if one.value == self.strategy:
            return one.condition
        return sp.And(sp.Eq(self.strategy, one.value, evaluate=False), one.condition)

    @cached_property
    def is_listed_stable(self) -> Boolean:
        """That the strategy is one of ``equilibria``, and is stable."""
        return sp.Or(
            *(self._is(one) & one.stable for one in self.equilibria if one.stable is not None)
        )

    @property
    def claims(self) -> list[Obligation]:
        """What must hold for the list to have all the equilibria, and no others."""
        same = sp.Equivalent(self.is_equilibrium, self.is_listed)
        return [(f"The equilibria in {self.strategy} are exactly those derived", same, self.assume)]

    def verify(self, time_limit: float | None = TIME_LIMIT) -> Verdict:
        """The prover's verdict on ``claims``."""
        if not self.has_formulas:
            return Verdict("unknown", reason="no formula was derived, so there is none to verify")
        return combine(
            (text, prove(claim, assume, time_limit=time_limit, rests_on=self.rests_on))
            for text, claim, assume in self.claims
        )

    def at(self, **values: Any) -> list[Equilibrium]:
        """The equilibria at these values, exactly and in increasing order."""
        point = self._point(values)
        if any(one.value == self.strategy for one in self.equilibria):
            return self._solved_at(point)
        found = [
            Equilibrium(
                exact_value(one.value, point),
                stable=None if one.stable is None else sp.S(bool(holds(one.stable, point))),
            )
            for one in self.equilibria
            if holds(one.condition, point)
        ]
        return sorted(dict.fromkeys(found), key=lambda one: one.value)

    def _point(self, values: Mapping[str, Any]) -> Point:
        known = {s.name: s for s in self.symbols | self.spare | sp.And(*self.assume).free_symbols}
        point = {}
        for given, value in values.items():
            name = given if given in known else given.removesuffix("_")
            if name not in known:
                raise InputError(f"{given} is not one of {', '.join(sorted(known))}")
            point[known[name]] = _number(value, known[name])
        if missing := sorted(symbol.name for symbol in self.symbols - point.keys()):
            raise InputError(f"no value is given for {', '.join(missing)}")
        for condition in self.assume:
            if condition.free_symbols <= point.keys() and not holds(condition, point):
                raise InputError(f"the assumption {to_text(condition)} fails at these values")
        return point

    def __str__(self) -> str:
        return "\n".join(self._lines(to_text)) or "no equilibrium"

    __repr__ = __str__

    def _repr_markdown_(self) -> str:
        from symbolic.latex import to_latex

        lines = self._lines(lambda node: f"${to_latex(node)}$")
        return "\n".join(f"- {line}" for line in lines) or "No equilibrium."

    def _lines(self, show: Callable[[sp.Basic], str]) -> list[str]:
        if not self.has_formulas:
            return [
                f"no formula for {show(self.strategy)}; at(...) solves the game at given values"
            ]
        lines = []
        for one in self.equilibria:
            if one.value == self.strategy:
                line = f"any {show(self.strategy)} with {show(one.condition)}"
            else:
                line = show(sp.Eq(self.strategy, one.value, evaluate=False))
                line += "" if one.condition is sp.true else f" if {show(one.condition)}"
            if one.stable in (sp.true, sp.false):
                line += "; stable" if one.stable else "; not stable"
            elif one.stable is not None:
                line += f"; stable if {show(one.stable)}"
            lines.append(line)
        return lines

    def _at_strategy(self, node: sp.Basic, value: sp.Expr) -> sp.Basic:
        return put(node, {self.strategy: value})


def _number(value: Any, symbol: sp.Symbol) -> sp.Rational:
    number = read_rational(value, symbol.name)
    for kind in ("integer", "positive", "nonnegative"):
        if getattr(symbol, f"is_{kind}") and not getattr(number, f"is_{kind}"):
            raise InputError(
                f"{symbol.name} must be {'an ' * (kind == 'integer')}{kind}, not {value}"
            )
    return number
