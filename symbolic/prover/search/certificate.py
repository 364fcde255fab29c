"""Find a slack certificate: a way of writing an expression that makes its sign plain to see.

Each hypothesis gets a slack, the amount by which it holds. The search trades symbols for slacks,
fewest first, until every factor has coefficients of one sign. ``recheck`` has the last word.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice
from typing import TypeAlias

import flint
import sympy as sp

from symbolic.algebra.fraction import irreducible_factors
from symbolic.prover.rules.abstraction import Atoms
from symbolic.prover.rules.formula import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    Formula,
    Sign,
    Signs,
    in_order,
)
from symbolic.prover.rules.polynomials import Factored, Polynomial, Ring

MOST_STATES = 80
MOST_TERMS = 600
MOST_HYPOTHESES = 12

Element: TypeAlias = flint.fmpz_mpoly
# The places of a slack and a symbol among the generators, and whether the symbol is kept.
_Trade = tuple[int, int, bool]


@dataclass(frozen=True)
class Certificate:
    """``form`` equals the expression once each slack is replaced by its definition."""

    slacks: dict[sp.Symbol, sp.Expr]
    form: sp.Expr


@dataclass(frozen=True)
class _State:
    """The factor equals ``top / bottom``. Each relation is a polynomial known to be zero."""

    top: Element
    bottom: Element
    relations: dict[int, Element]
    trades: frozenset[_Trade]


def find_certificate(
    form: Factored,
    wanted: Signs,
    facts: Sequence[Formula],
    atoms: Atoms,
    fresh: Callable[..., sp.Symbol],
) -> Certificate | None:
    """``fresh(number, **kind)`` makes the symbol of a slack."""
    if any(len(piece.terms) > MOST_TERMS for piece, _ in form.factors):
        return None
    slacks: dict[sp.Symbol, sp.Expr] = {}
    for gap, strict in list(_hypotheses(facts))[:MOST_HYPOTHESES]:
        slacks[fresh(len(slacks) + 1, **{"positive" if strict else "nonnegative": True})] = gap
    search = _Search(form, {slack: atoms.abstract(gap) for slack, gap in slacks.items()})
    parts, signs = [form.constant], []
    for piece, power in form.factors:
        strict = power < 0 or 0 not in wanted
        if power % 2 == 0 and (power < 0 or not strict):
            found: tuple[sp.Expr, Signs] | None = (piece.expr, NONZERO | {0})
        else:
            found = search.rewrite(piece, strict)
        if found is None:
            return None
        side = -1 if found[1] <= NONPOSITIVE else 1
        parts += [sp.S(side) ** power, found[0] ** power]
        signs.append(found[1])
    if not form.signs(signs) <= wanted:
        return None
    whole = sp.Mul(*parts)
    used = [slack for slack in slacks if whole.has(slack)]
    names = {slack: fresh(n, **slack.assumptions0) for n, slack in enumerate(used, 1)}
    return Certificate({names[s]: slacks[s] for s in used}, atoms.restore(whole.xreplace(names)))


def _hypotheses(facts: Sequence[Formula]) -> Iterator[tuple[sp.Expr, bool]]:
    for fact in facts:
        if isinstance(fact, Sign) and len(fact.allowed & NONZERO) == 1:
            gap = fact.expr if 1 in fact.allowed else -fact.expr
            strict = 0 not in fact.allowed
            yield (gap - 1, False) if strict and gap.is_integer else (gap, strict)


class _Search:
    def __init__(self, form: Factored, slacks: dict[sp.Symbol, sp.Expr]) -> None:
        symbols = {x for piece, _ in form.factors for x in piece.symbols}
        self.symbols = in_order(symbols.union(*(gap.free_symbols for gap in slacks.values())))
        self.ring = Ring([*self.symbols, *slacks])
        self.relations = {}
        for place, (slack, gap) in enumerate(slacks.items(), len(self.symbols)):
            top, bottom = self.ring.ratio(gap)
            self.relations[place] = top - self.ring.generators[slack] * bottom
        self.denominators = [self._element(piece) for piece, power in form.factors if power < 0]

    def _element(self, polynomial: Polynomial) -> Element:
        return self.ring.ratio(polynomial.expr)[0]

    def _signs(self, element: Element) -> Signs:
        coefficients = element.coeffs()
        if coefficients and min(coefficients) < 0 < max(coefficients):
            return NONZERO
        return self.ring.polynomial(element).evident_signs

    def rewrite(self, piece: Polynomial, strict: bool) -> tuple[sp.Expr, Signs] | None:
        """The factor's absolute value in terms of slacks, and the signs that it can have."""
        element = self._element(piece)
        found = self._run(element, strict)
        if found is None:
            for multiplier in self._multipliers():
                below = self._run(multiplier, True)
                above = below and self._run(element * multiplier, strict)
                if above and below:
                    return above[0] / below[0], frozenset(a * b for a in above[1] for b in below[1])
        return found

    def _multipliers(self) -> Iterator[Element]:
        """What partial fractions would divide by. They may leave terms that are all of one sign."""
        for first, second in combinations(self.denominators[:4], 2):
            for place in range(len(self.symbols)):
                if first.degrees()[place] == second.degrees()[place] == 1:
                    multiplier = first.resultant(second, place)
                    if not multiplier.is_constant():
                        yield multiplier

    def _run(self, element: Element, strict: bool) -> tuple[sp.Expr, Signs] | None:
        for state in islice(self._states(element), MOST_STATES):
            signs = self._signs(state.top)
            if (signs <= NONNEGATIVE or signs <= NONPOSITIVE) and not (strict and 0 in signs):
                (side,) = self._signs(state.bottom)
                shared = state.top.gcd(state.bottom)
                top, bottom = (self._tidy(part / shared) for part in (state.top, state.bottom))
                return top / bottom, frozenset(side * one for one in signs)
        return None

    def _states(self, element: Element) -> Iterator[_State]:
        """Breadth first. The same trades in another order are not tried again."""
        states = [_State(element, self.ring.one, self.relations, frozenset())]
        seen: set[frozenset[_Trade]] = set()
        yield states[0]
        for state in states:
            for following in self._moves(state, seen):
                states.append(following)
                yield following

    def _tidy(self, element: Element) -> sp.Expr:
        """The absolute value, factored if that keeps the sign plain to see."""
        element = -element if element.leading_coefficient() < 0 else element
        content, pieces = irreducible_factors(element)
        if any(self._signs(piece) >= NONZERO for piece, _ in pieces):
            return self.ring.polynomial(element).expr
        return sp.Mul(int(content), *(self.ring.polynomial(p).expr ** int(n) for p, n in pieces))

    def _moves(self, state: _State, seen: set[frozenset[_Trade]]) -> Iterator[_State]:
        present = state.top.degrees()
        for slack, relation in state.relations.items():
            degrees = relation.degrees()
            for place, symbol in enumerate(self.symbols):
                if degrees[place] != 1 or present[place] < 1:
                    continue
                for keep in (False, True) if symbol.is_nonnegative else (False,):
                    trades = state.trades | {(slack, place, keep)}
                    if trades not in seen and (
                        following := self._traded(state, slack, place, keep)
                    ):
                        seen.add(trades)
                        yield following

    def _traded(self, state: _State, slack: int, place: int, keep: bool) -> _State | None:
        """Solve a relation for a symbol, or ``keep`` it and write its bound as symbol + slack."""
        relation, variable = state.relations[slack], self.ring.generators[self.symbols[place]]
        others = {key: other for key, other in state.relations.items() if key != slack}
        if keep:
            scale = relation.subs({place: 0, slack: 0})
            above, below = scale * variable, scale - relation
        else:
            scale = below = relation.derivative(place)
            above = scale * variable - relation
        if self._signs(scale) not in (POSITIVE, NEGATIVE):
            return None
        top, times = _homogeneous(state.top, place, variable, above, below)
        bottom = state.bottom * scale**times
        if not keep:
            bottom, fewer = _homogeneous(bottom, place, variable, above, below)
            top *= scale**fewer
            others = {
                key: _homogeneous(other, place, variable, above, below)[0]
                for key, other in others.items()
            }
        if len(top) > MOST_TERMS or self._signs(bottom) not in (POSITIVE, NEGATIVE):
            return None
        return _State(top, bottom, others, state.trades | {(slack, place, keep)})


def _homogeneous(
    element: Element, place: int, variable: Element, above: Element, below: Element
) -> tuple[Element, int]:
    """``below^d element(above / below)`` and d, the degree in the variable."""
    degree = max(int(element.degrees()[place]), 0)
    if degree == 0:
        return element, 0
    total = element * 0
    for power in range(degree + 1):
        coefficient = element.subs({place: 0})
        total += coefficient * above**power * below ** (degree - power)
        element = (element - coefficient) / variable
    return total, degree
