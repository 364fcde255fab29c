"""The value of a measure within one region of the thresholds."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import permutations
from math import inf

import sympy as sp

from symbolic.algebra import Frac
from symbolic.algebra.fraction import product
from symbolic.chain.chain import WORK_ALLOWED, Chain
from symbolic.chain.coincidences import zero_rate_places
from symbolic.chain.conservation import conserved_mean
from symbolic.chain.cutting import between, indicator
from symbolic.chain.domains import Domains, support
from symbolic.chain.frame import ByPhase, OrderedChain, in_phase
from symbolic.chain.lifting import LawAtLevel, inputs, loop_parts, outermost
from symbolic.chain.regions import Region, UnorderedThresholds
from symbolic.chain.stepwise import Piece, Stepwise, side_by_side
from symbolic.errors import ChainError, NoClosedFormError
from symbolic.expressions.operators import (
    ChainOperator,
    Flow,
    Mean,
    MeanAtLevel,
    Probability,
    Until,
)
from symbolic.language import to_text

# Stands for a quantity that has no value, in a branch that is never taken.
_ABSENT = sp.Dummy("absent", real=True)
_unknown_for = lru_cache(maxsize=256)(lambda node: sp.Dummy("c", real=True))


@dataclass(frozen=True)
class MeasureTerms:
    """The terms of a measure. For a function of the level, also where it is defined."""

    terms: tuple[Frac, ...] = ()
    function: Stepwise | None = None
    domain: Stepwise | None = None


class OutsideStatesError(ChainError):
    """A measure starts from something that is not a state."""


class MeasureEvaluator:
    """Raises UnorderedThresholds in too wide a region, ZeroDivisionError for an undefined value."""

    def __init__(self, chain: Chain, region: Region) -> None:
        self.chain, self.region, self.field, self.axis = chain, region, chain.field, chain.axis
        self.declaration = chain.declaration
        self._scalars: dict[sp.Basic, Frac] = {}
        self._functions: dict[sp.Expr, Stepwise] = {}
        self._names = {phase.indicator: name for name, phase in chain.declaration.phases.items()}

    @property
    def frame(self) -> OrderedChain:
        return self.chain.frame(self.region)

    @property
    def _law(self) -> ByPhase:
        """The stationary law, up to a scale."""
        return self.chain.functions(self.chain.law_cases(), self.region)

    @property
    def _domains(self) -> Domains:
        return Domains(self.frame, self._explicit, self._quantity_domain)

    def _varies(self, expr: sp.Basic) -> bool:
        return self.axis.level in inputs(expr, self.declaration)

    def value(self, expr: sp.Expr) -> MeasureTerms:
        if not self._varies(expr):
            return MeasureTerms(tuple(map(self.scalar, _terms(expr))))
        domain = self._domains.of(expr) or Stepwise.constant(self.axis, self.field.one)
        if isinstance(expr, ChainOperator):
            return MeasureTerms(function=self._function(expr), domain=domain)
        function = self.frame.cutter.cut_on(self._explicit(expr), domain)
        return MeasureTerms(function=function, domain=domain)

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
            weight = self._weight(sp.S.One, given)
            if given != sp.true:
                self._set_zeros_apart(weight)
            return self._weight(value, given) / weight
        if isinstance(expr, Flow):
            return self._flow(*(self._names[phase] for phase in expr.args))
        if isinstance(expr, Until):
            return self._until(*expr.args)
        if outermost(expr, self.declaration) == [expr]:
            return self._sum_over_levels(expr)
        domain = self._domains.of(expr)
        if domain is not None and not domain.at(sp.S.Zero, self.region):
            raise ZeroDivisionError("a part of the measure has no value")
        return self.frame.cutter.cut(self._explicit(expr)).at(sp.S.Zero, self.region)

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

    def _require_zero(self, mass: Frac) -> None:
        """``mass`` measures the part of a sum in which a term has no value."""
        if mass:
            self._set_zeros_apart(mass)
            raise ZeroDivisionError("a term of the sum has no value")

    def _lacking(self, value: sp.Expr) -> dict[str, Stepwise]:
        """One on the states in which the value is undefined, for the phases that may have some."""
        domains = {phase: self._domains.of(value, phase) for phase in self.frame.states}
        gaps = {
            phase: states - states.times(domain, self.region)
            for phase, states in self.frame.states.items()
            if (domain := domains[phase]) is not None
        }
        return {phase: gap for phase, gap in gaps.items() if not gap.is_zero()}

    def _on_states(self, value: sp.Expr, lacking: ByPhase) -> ByPhase:
        frame, explicit = self.frame, self._explicit(value)
        return {
            phase: frame.cutter.cut_on(
                in_phase(self.declaration, explicit, phase), states - lacking[phase]
            )
            if phase in lacking
            else frame.on_phase(explicit, phase)
            for phase, states in frame.states.items()
        }

    def _weighted(self, values: ByPhase) -> list[Stepwise]:
        return [self._law[phase].times(value, self.region) for phase, value in values.items()]

    def _total(self, values: ByPhase) -> Frac:
        """The stationary mean, in the scale of the law."""
        try:
            self.chain.law_cases()
        except NoClosedFormError as no_law:
            self.field.budget = WORK_ALLOWED
            frame = self.frame
            positive = [sp.Ne(*place) for place in zero_rate_places(self.chain)]
            try:
                return conserved_mean(frame, values, positive)
            except NoClosedFormError as error:
                raise NoClosedFormError(f"{no_law}; and {error}") from None
        return sum((part.total(self.region) for part in self._weighted(values)), self.field.zero)

    def _weight(self, value: sp.Expr, given: sp.Basic = sp.true) -> Frac:
        key = sp.Tuple(value, given)
        if key not in self._scalars:
            lacking = self._lacking(sp.Piecewise((value, given), (0, True), evaluate=False))
            if lacking:
                self._require_zero(self._total(lacking))
            self._scalars[key] = self._total(self._on_states(indicator(given, value), lacking))
        return self._scalars[key]

    def _flow(self, source: str, target: str) -> Frac:
        rates = (m.rate for m in self.frame.moves if (m.source, m.target) == (source, target))
        return self._total({source: sum(rates, Stepwise(self.axis))}) / self._weight(sp.S.One)

    def _sum_over_levels(self, node: sp.Expr) -> Frac:
        """A sum whose index is the level at which quantities of the chain are taken."""
        term, index, low, high = loop_parts(node)
        level, cutter = self.axis.level, self.frame.cutter
        bodies = sp.Tuple(*(n.args[0] if isinstance(n, Until) else n for n in self._parts(term)))
        is_level = index == level or not (self._varies(term) or bodies.has(index))
        if not (is_level and isinstance(node, sp.Sum)) or self._varies(node):
            raise NoClosedFormError(f"{to_text(node)} is no plain sum over the levels")
        term = term.xreplace({index: level})
        span = cutter.cut(sp.S.One, cutter.level(low), cutter.level(high))
        if (domain := self._domains.of(term)) is not None:
            outside = span - span.times(domain, self.region)
            if any(piece.high is sp.oo for piece in outside.pieces(self.region)):
                raise ZeroDivisionError("a term of the sum has no value")
            self._require_zero(outside.total(self.region))
        return cutter.cut_on(self._explicit(term), span).total(self.region)

    def _passage(self, value: sp.Expr, start: sp.Symbol, target: sp.Symbol) -> Stepwise:
        """``until`` from each level of the starting phase."""
        phase, end = self._names[start], self._names[target]
        lacking = self._lacking(value)
        if phase in lacking and (self.frame.states[phase] - lacking[phase]).is_zero():
            raise ZeroDivisionError("the integrand has no value at the start")
        if lacking.keys() & self.chain.phases_before(phase, end):
            raise NoClosedFormError(f"the integrand {to_text(value)} has no value in some states")
        # A constant is put in afterwards, which keeps the equations small. A function of the level
        # goes in now, with the formula that it has in this region.
        constants = {n: _unknown_for(n) for n in self._parts(value) if not self._varies(n)}
        integrand = value.xreplace(
            constants | {n: self._explicit(n) for n in self._parts(value) if n not in constants}
        )
        within = self.region if len(constants) < len(self._parts(value)) else None
        cases = self.chain.passage_cases(integrand, phase, end, within)
        function = self.chain.functions(cases, self.region)[phase]
        if not constants:
            return function
        known = {unknown: self._explicit(node) for node, unknown in constants.items()}
        try:
            steps = [
                (t, self.field.substitute(s.joined(), known)) for t, s in function.steps.items()
            ]
        except ZeroDivisionError:
            raise NoClosedFormError(f"the integrand {to_text(value)} meets a root") from None
        return Stepwise(self.axis, ((t, self.axis.sequence(formula)) for t, formula in steps))

    def _until(self, value: sp.Expr, start: sp.Symbol, level: sp.Expr, target: sp.Symbol) -> Frac:
        at = self.frame.cutter.level(level)
        if not self.frame.states[self._names[start]].at(at, self.region):
            raise OutsideStatesError(f"{start}({to_text(level)}) is not a state")
        return self._function(Until(value, start, self.axis.level, target)).at(at, self.region)

    def _function(self, node: sp.Expr) -> Stepwise:
        """A quantity that varies with the level. It is zero where it has no value."""
        if node not in self._functions:
            self._functions[node] = self._new_function(node)
        return self._functions[node]

    def _new_function(self, node: sp.Expr) -> Stepwise:
        level = self.axis.level
        if isinstance(node, Until):
            value, phase, start, target = node.args
            if start == level:
                return self._passage(value, phase, target)
            moved = self._explicit(Until(value, phase, level, target)).subs(level, start)
            return self.frame.cutter.cut(moved)
        if isinstance(node, LawAtLevel):
            return self._law[self._names[node.args[0]]].scaled(1 / self._weight(sp.S.One))
        if not isinstance(node, MeanAtLevel):
            raise NoClosedFormError(f"{to_text(node)} is no plain sum over the levels")
        values = self._on_states(node.args[0], self._lacking(node.args[0]))
        sums = (self._by_level(part) for part in (values, self.frame.states))
        pieces = [
            Piece(top.low, top.high, self.axis.sequence(top.sequence.joined() / weight))
            for top, bottom in side_by_side(sums, self.region)
            if (weight := bottom.sequence.joined())
        ]
        means = Stepwise.of(self.axis, pieces)
        if not self._lacking(node.args[0]):
            return means
        return means.times(self._levels_of(node), self.region)

    def _by_level(self, values: ByPhase) -> Stepwise:
        return sum(self._weighted(values), Stepwise(self.axis))

    def _quantity_domain(self, node: sp.Expr) -> Stepwise | None:
        """One on the levels at which a quantity has a value, or None for all of them."""
        try:
            if self._varies(node):
                self._function(node)
                return self._levels_of(node)
            self.scalar(node)
        except (ZeroDivisionError, OutsideStatesError):
            return Stepwise(self.axis)
        return None

    def _levels_of(self, node: sp.Expr) -> Stepwise:
        if isinstance(node, LawAtLevel):
            return self.frame.states[self._names[node.args[0]]]
        if isinstance(node, Until):
            low, high = self.frame.ranges[self._names[node.args[1]]]
            return self.frame.cutter.cut(indicator(between(node.args[2], low, high)))
        seen, lacking = self.frame.states, self._lacking(node.args[0])
        return support(self._by_level(seen), self.region) - support(
            self._by_level(lacking), self.region
        )

    def _parts(self, expr: sp.Basic) -> list[sp.Expr]:
        return outermost(expr, self.declaration)

    def _explicit(self, expr: sp.Basic) -> sp.Basic:
        """The expression with formulas in place of its quantities, wherever those have a value."""
        formulas = {}
        for node in self._parts(expr):
            try:
                formulas[node] = self._formula(node)
            except (ZeroDivisionError, OutsideStatesError):
                formulas[node] = _ABSENT
        return expr.xreplace(formulas)

    def _formula(self, node: sp.Expr) -> sp.Expr:
        if not self._varies(node):
            return self.field.to_sympy(self.scalar(node))
        return sp.Add(
            *(
                self.field.to_sympy(piece.sequence.joined())
                * indicator(between(self.axis.level, piece.low, piece.high))
                for piece in self._function(node).pieces(self.region)
            )
        )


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
