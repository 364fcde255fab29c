"""The value of a measure within one region of the thresholds."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import permutations
from math import inf

import sympy as sp

from symbolic.algebra import Frac
from symbolic.algebra.fraction import product
from symbolic.chain.chain import Chain
from symbolic.chain.cutting import between, indicator
from symbolic.chain.frame import OrderedChain
from symbolic.chain.regions import Region, UnorderedThresholds
from symbolic.chain.stepwise import Piece, Stepwise, side_by_side
from symbolic.errors import ChainError
from symbolic.expressions.operators import (
    ChainOperator,
    Flow,
    Mean,
    MeanAtLevel,
    Probability,
    Until,
)
from symbolic.language import to_text


class LawAtLevel(ChainOperator):
    """The stationary probability of a phase at the level, with arguments ``(phase, level)``."""


class PassageAtLevel(ChainOperator):
    """``until`` from every level, with arguments ``(value, phase, level, target)``."""


_OF_THE_LEVEL = (MeanAtLevel, LawAtLevel, PassageAtLevel)


@dataclass(frozen=True)
class MeasureTerms:
    """The terms of a measure. For a function of the level, also where it is defined."""

    terms: tuple[Frac, ...] = ()
    function: Stepwise | None = None
    domain: Stepwise | None = None


class MeasureEvaluator:
    """Raises UnorderedThresholds in too wide a region, ZeroDivisionError for an undefined value."""

    def __init__(self, chain: Chain, region: Region) -> None:
        self.chain, self.region, self.field, self.axis = chain, region, chain.field, chain.axis
        self._scalars: dict[sp.Expr, Frac] = {}
        self._names = {phase.indicator: name for name, phase in chain.declaration.phases.items()}

    @property
    def frame(self) -> OrderedChain:
        return self.chain.frame(self.region)

    def value(self, expr: sp.Expr) -> MeasureTerms:
        if not depends_on_level(expr, self.axis.level):
            return MeasureTerms(tuple(map(self.scalar, _terms(expr))))
        domain = self._domain(expr)
        if isinstance(expr, _OF_THE_LEVEL):
            return MeasureTerms(function=self._function(expr), domain=domain)
        return MeasureTerms(function=self.on_domain(self._explicit(expr), domain), domain=domain)

    def on_domain(self, expr: sp.Expr, domain: Stepwise) -> Stepwise:
        parts = (self.frame.cutter.cut(expr, p.low, p.high) for p in domain.pieces(self.region))
        return sum(parts, Stepwise(self.axis))

    def scalar(self, expr: sp.Expr) -> Frac:
        if expr not in self._scalars:
            self._scalars[expr] = self._scalar(expr)
        return self._scalars[expr]

    def _scalar(self, expr: sp.Expr) -> Frac:
        if expr.is_Add:
            return sum(map(self.scalar, expr.args), self.field.zero)
        if expr.is_Mul:
            return product(map(self.scalar, expr.args), self.field)
        if expr.is_Pow and expr.exp.is_Integer:
            base = self.scalar(expr.base)
            if expr.exp < 0 and expr.base.has(ChainOperator):
                self._set_zeros_apart(base)
            return base ** int(expr.exp)
        if isinstance(expr, Probability):
            return self.scalar(Mean(indicator(expr.args[0]), expr.args[1]))
        if isinstance(expr, Mean):
            value, given = expr.args
            weight = self._weight(indicator(given))
            if given != sp.true:
                self._set_zeros_apart(weight)
            return self._weight(value * indicator(given)) / weight
        if isinstance(expr, Flow):
            return self._flow(*(self._names[phase] for phase in expr.args))
        if isinstance(expr, Until):
            return self._until(*expr.args)
        plain = self.frame.cutter.cut(self._explicit(expr))
        return plain.at(sp.S.Zero, self.region)

    def _set_zeros_apart(self, divisor: Frac) -> None:
        """Split off the shortest stretches if the divisor is zero there, as P[k >= 2] is at K = 1.

        The quotient would cancel to a formula that has a value where the measure has none.
        """
        region = self.region
        free = [symbol for symbol in region.thresholds.symbols if symbol not in region.pins]
        gaps = [first - second for first, second in permutations(free, 2)]
        for form in (*free, *(-symbol for symbol in free), *gaps) if divisor else ():
            least = region.bounds(form)[0]
            if least == -inf:
                continue
            symbol = max(form.free_symbols, key=str)
            edge = {symbol: symbol - form.coeff(symbol) * (form - int(least))}
            with suppress(ZeroDivisionError):
                if not self.field.substitute(divisor, edge):
                    raise UnorderedThresholds(form, sp.Integer(int(least) + 1))

    def _weighted(self, value: sp.Expr) -> list[Stepwise]:
        """The value times the unscaled law, phase by phase."""
        law = self.chain.functions(self.chain.law_cases(), self.region)
        values = self.frame.on_states(self._explicit(value))
        return [law[phase].times(values[phase], self.region) for phase in law]

    def _weight(self, value: sp.Expr) -> Frac:
        key = sp.Tuple(value)
        if key not in self._scalars:
            totals = (function.total(self.region) for function in self._weighted(value))
            self._scalars[key] = sum(totals, self.field.zero)
        return self._scalars[key]

    def _flow(self, source: str, target: str) -> Frac:
        law = self.chain.functions(self.chain.law_cases(), self.region)
        moves = [m for m in self.frame.moves if (m.source, m.target) == (source, target)]
        flows = (law[source].times(move.rate, self.region).total(self.region) for move in moves)
        return sum(flows, self.field.zero) / self._weight(sp.S.One)

    def _passage(self, value: sp.Expr, start: sp.Symbol, target: sp.Symbol) -> Stepwise:
        phase = self._names[start]
        inner = {node: sp.Dummy("c", real=True) for node in _outermost(value)}
        cases = self.chain.passage_cases(value.xreplace(inner), phase, self._names[target])
        function = self.chain.functions(cases, self.region)[phase]
        if not inner:
            return function
        # The equations are linear, so other measures in the integrand can be put in afterwards.
        known = {dummy: self.field.to_sympy(self.scalar(node)) for node, dummy in inner.items()}
        steps = function.steps.items()
        return Stepwise(
            self.axis,
            ((t, self.axis.sequence(self.field.substitute(s.joined(), known))) for t, s in steps),
        )

    def _until(self, value: sp.Expr, start: sp.Symbol, level: sp.Expr, target: sp.Symbol) -> Frac:
        at = self.frame.cutter.level(level)
        if not self.frame.states[self._names[start]].at(at, self.region):
            raise OutsideStatesError(f"{start}({to_text(level)}) is not a state")
        return self._passage(value, start, target).at(at, self.region)

    def _function(self, node: ChainOperator) -> Stepwise:
        if isinstance(node, PassageAtLevel):
            return self._passage(node.args[0], node.args[1], node.args[3])
        if isinstance(node, LawAtLevel):
            law = self.chain.functions(self.chain.law_cases(), self.region)
            return law[self._names[node.args[0]]].scaled(1 / self._weight(sp.S.One))
        sums = (sum(self._weighted(v), Stepwise(self.axis)) for v in (node.args[0], sp.S.One))
        pieces = [
            Piece(top.low, top.high, self.axis.sequence(top.sequence.joined() / weight))
            for top, bottom in side_by_side(sums, self.region)
            if (weight := bottom.sequence.joined())
        ]
        return Stepwise.of(self.axis, pieces)

    def _domain(self, expr: sp.Expr) -> Stepwise:
        """One on the levels where every function of the level in the expression has a value."""
        one = self.axis.kernel(self.field.one)
        domain = Stepwise.constant(self.axis, self.field.one)
        for node in _outermost(expr):
            if isinstance(node, MeanAtLevel):
                weight = sum(self._weighted(sp.S.One), Stepwise(self.axis)).tidied(self.region)
                pieces = (Piece(p.low, p.high, one) for p in weight.pieces(self.region))
                domain = domain.times(Stepwise.of(self.axis, pieces), self.region)
            elif isinstance(node, _OF_THE_LEVEL):
                phase = node.args[0 if isinstance(node, LawAtLevel) else 1]
                domain = domain.times(self.frame.states[self._names[phase]], self.region)
        return domain

    def _explicit(self, expr: sp.Expr) -> sp.Expr:
        """The expression with formulas in place of its operators."""
        level, formulas = self.axis.level, {}
        for node in _outermost(expr):
            if isinstance(node, _OF_THE_LEVEL):
                formulas[node] = sp.Add(
                    *(
                        self.field.to_sympy(p.sequence.joined())
                        * indicator(between(level, p.low, p.high))
                        for p in self._function(node).pieces(self.region)
                    )
                )
            else:
                formulas[node] = self.field.to_sympy(self.scalar(node))
        return expr.xreplace(formulas)


class OutsideStatesError(ChainError):
    """A measure starts from something that is not a state."""


def _terms(expr: sp.Expr) -> list[sp.Expr]:
    """The terms of a sum. The mean of a sum of differently weighted terms counts as several."""
    terms = []
    for term in sp.Add.make_args(expr):
        inner = sp.Add.make_args(term.args[0]) if isinstance(term, Mean) else ()
        if inner and all(any(not s.is_integer for s in part.free_symbols) for part in inner):
            terms += [Mean(part, term.args[1]) for part in inner]
        else:
            terms.append(term)
    return terms


def depends_on_level(expr: sp.Basic, level: sp.Symbol) -> bool:
    if isinstance(expr, ChainOperator):
        return isinstance(expr, _OF_THE_LEVEL)
    return expr == level or any(depends_on_level(argument, level) for argument in expr.args)


def _outermost(expr: sp.Basic) -> list[ChainOperator]:
    if isinstance(expr, ChainOperator):
        return [expr]
    return list(dict.fromkeys(node for argument in expr.args for node in _outermost(argument)))
