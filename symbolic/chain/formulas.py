"""Closed forms of measures: one general formula, and the cases that differ from it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.algebra import Frac
from symbolic.algebra.sums import DivergentSumError
from symbolic.chain.assumptions import Assumptions
from symbolic.chain.chain import WORK_ALLOWED, Chain
from symbolic.chain.coincidences import condition_for, singular_places
from symbolic.chain.cutting import between
from symbolic.chain.regions import Region, describe, explore
from symbolic.chain.stepwise import Piece, Stepwise, side_by_side
from symbolic.chain.values import MeasureEvaluator, MeasureTerms, OutsideStatesError
from symbolic.errors import ChainError, InputError, NoClosedFormError
from symbolic.model.declaration import Declaration
from symbolic.presentation import Arranger, Glossary

Given = Mapping[sp.Symbol, sp.Expr]
# Formulas as shown, each with its condition. The first whose condition holds applies.
Branches = list[tuple[sp.Expr, Boolean]]

_DEEPEST_COINCIDENCE = 3
_WORTH_COMBINING = 0.7


@dataclass(frozen=True)
class ClosedForm:
    branches: Branches
    domain: Boolean

    @property
    def shown(self) -> sp.Expr:
        *special, (general, _) = self.branches
        return sp.Piecewise(*special, (general, True), evaluate=False) if special else general


class Formulas:
    """The closed forms of a chain in which the parameters of ``given`` are replaced."""

    def __init__(
        self, declaration: Declaration, glossary: Glossary, given: Given, like: Chain | None = None
    ) -> None:
        self.original, self.glossary, self.given = declaration, glossary, dict(given)
        self.chain = Chain(_specialised(declaration, given), like)
        self.field = self.chain.field
        self.arranger = Arranger(self.field, glossary, self.specialise, self._sample)
        self._evaluators: dict[Region, MeasureEvaluator] = {}
        self._forms: dict[sp.Expr, ClosedForm] = {}
        self._coincidences: dict[tuple[sp.Symbol, sp.Expr], Formulas | None] = {}

    def specialise(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace(self.given)

    def _sample(self, wishes: Sequence[Boolean]) -> dict[sp.Symbol, sp.Expr]:
        thresholds = self.chain.thresholds
        point = self.chain.assumptions.sample(wishes=list(map(thresholds.reveal, wishes)))
        return point | thresholds.stand_ins

    def evaluator(self, region: Region) -> MeasureEvaluator:
        if region not in self._evaluators:
            self._evaluators[region] = MeasureEvaluator(self.chain, region)
        return self._evaluators[region]

    def show(self, value: Frac) -> sp.Expr:
        return self.chain.thresholds.reveal(self.arranger.show(value))

    def closed_form(self, expr: sp.Expr, elsewhere: Boolean = sp.false) -> ClosedForm:
        """Raises ZeroDivisionError if the expression has no value at any threshold.

        Special cases that lie within ``elsewhere`` are left out: the caller has them already.
        """
        if expr not in self._forms:
            _ = self.chain.implied
            try:
                self._forms[expr] = self._by_thresholds(self.specialise(expr))
            except DivergentSumError:
                raise NoClosedFormError("a sum over the levels is not known to converge") from None
        form, reveal = self._forms[expr], self.chain.thresholds.reveal
        special = self._special_cases(expr, form.branches, self.specialise(elsewhere))
        return replace(form, branches=[*special, *((reveal(f), case) for f, case in form.branches)])

    def _by_thresholds(self, expr: sp.Expr) -> ClosedForm:
        failures: list[Exception] = []

        def evaluate(region: Region) -> MeasureTerms | None:
            self.field.budget = WORK_ALLOWED
            try:
                value = self.evaluator(region).value(expr)
            except (ZeroDivisionError, OutsideStatesError) as error:
                failures.append(error)
                return None
            if value.function is None or value.domain is None:
                return value
            function = value.function.tidied(region)
            # Writing it out will need these in order, so any split must happen here.
            region.ordered({*function.steps, *value.domain.steps})
            return replace(value, function=function)

        values = sorted(explore(self.chain.everywhere, evaluate), key=lambda v: len(v[0].pins))
        groups: list[tuple[Branches, MeasureTerms, list[Region]]] = []
        for region, value in values:
            if value is None:
                continue
            for branches, _, regions in groups:
                if self._agrees(branches, value, region):
                    regions.append(region)
                    break
            else:
                groups.append((self._written(value, region), value, [region]))
        if not groups:
            raise failures[0]
        reveal, branches = self.chain.thresholds.reveal, []
        for position, (written, _, regions) in reversed(list(enumerate(groups))):
            case = describe(regions) if position else sp.true
            branches += [(shown, case & reveal(condition)) for shown, condition in written]
        return ClosedForm(branches, self._domain(values))

    def _domain(self, values: list[tuple[Region, MeasureTerms | None]]) -> Boolean:
        level, reveal = self.chain.axis.level, self.chain.thresholds.reveal
        groups: list[tuple[Stepwise | None, Boolean, list[Region]]] = []
        for region, value in values:
            if value is None:
                continue
            for domain, _, regions in groups:
                if (
                    domain is None
                    or value.domain is None
                    or self._same_levels(domain, value.domain, region)
                ):
                    regions.append(region)
                    break
            else:
                pieces = value.domain.pieces(region) if value.domain else None
                spans = [between(level, p.low, p.high) for p in pieces or ()]
                groups.append(
                    (value.domain, sp.true if pieces is None else sp.Or(*spans), [region])
                )
        return sp.Or(*(describe(regions) & reveal(levels) for _, levels, regions in groups))

    @staticmethod
    def _same_levels(known: Stepwise, other: Stepwise, region: Region) -> bool:
        return (known.pinned(region) - other).is_zero()

    def _written(self, value: MeasureTerms, region: Region) -> Branches:
        if value.function is None or value.domain is None:
            return [(self._sum_of_parts(value.terms), sp.true)]
        level = self.chain.axis.level
        pieces: list[Piece] = []
        for piece, inside in side_by_side([value.function, value.domain], region):
            if not inside.sequence.is_zero():
                pieces.append(piece)
        branches = []
        for piece in pieces:
            single = piece.low == piece.high
            formula = piece.sequence.at(piece.low) if single else piece.sequence.joined()
            condition = sp.Eq(level, piece.low) if single else level <= piece.high
            branches.append((self.arranger.show(formula), condition))
        if not branches:
            return [(sp.S.Zero, sp.true)]
        return [*branches[:-1], (branches[-1][0], sp.true)]

    def _sum_of_parts(self, terms: Sequence[Frac]) -> sp.Expr:
        """A cost stays the sum of its parts. Any other sum is combined if that is much shorter."""
        parts = [self.arranger.arrange(term) for term in terms if term]
        separate = sp.Add(*(shown for shown, _ in parts))
        priced = [term for term in terms if self.field.depending_on(term, self._prices)]
        if len(parts) < 2 or len(priced) > 1:
            return separate
        together, length = self.arranger.arrange(sum(terms, self.field.zero))
        return together if length <= _WORTH_COMBINING * sum(c for _, c in parts) else separate

    @cached_property
    def _prices(self) -> set[sp.Symbol]:
        """The parameters that the dynamics do not involve."""
        moves = self.original.transitions
        used = sp.Tuple(*(move.rate for move in moves)).free_symbols
        return {s for s in self.original.parameters.values() if not s.is_integer} - used

    def _agrees(self, branches: Branches, value: MeasureTerms, region: Region) -> bool:
        """Whether formulas written for other thresholds are defined and right in this region."""
        expr = self.glossary.expand(ClosedForm(branches, sp.true).shown, radicals=False)

        def check(part: Region) -> bool:
            self.field.budget = WORK_ALLOWED
            evaluator, specialised = self.evaluator(part), self.specialise(expr)
            try:
                if value.function is None or value.domain is None:
                    total = self.field.substitute(sum(value.terms, self.field.zero), part.pins)
                    return not self.field.from_sympy(part.pinned(specialised)) - total
                written = evaluator.on_domain(specialised, value.domain.pinned(part))
                return (written - value.function.pinned(part)).is_zero()
            except ZeroDivisionError:
                return False

        return all(agreed for _, agreed in explore(region, check))

    def _special_cases(self, expr: sp.Expr, branches: Branches, covered: Boolean) -> Branches:
        """The cases, such as rho = 1, in which one of the formulas is 0/0."""
        if len(self.given) >= _DEEPEST_COINCIDENCE:
            return []
        shown = sp.Tuple(*(formula for formula, _ in branches))
        formulas = self.specialise(self.glossary.expand(shown, radicals=False))
        names = {n: self.specialise(self.glossary.meanings[n]) for n in self.glossary.declared}
        special: Branches = []
        for symbol, value in singular_places(self.chain, formulas):
            here = sp.Eq(symbol, value)
            if self.chain.assumptions.given(here).entails(covered):
                continue
            inner = self._coincidence(symbol, value)
            try:
                form = inner.closed_form(expr, covered) if inner else None
            except (ZeroDivisionError, ChainError):
                continue
            condition = condition_for(symbol, value, names)
            special += [(f, condition & case) for f, case in (form.branches if form else ())]
            covered |= here
        return special

    def _coincidence(self, symbol: sp.Symbol, value: sp.Expr) -> Formulas | None:
        if (symbol, value) not in self._coincidences:
            given = {s: old.xreplace({symbol: value}) for s, old in self.given.items()}
            try:
                inner = Formulas(self.original, self.glossary, given | {symbol: value}, self.chain)
            except InputError:
                inner = None
            self._coincidences[symbol, value] = inner
        return self._coincidences[symbol, value]


def _specialised(declaration: Declaration, given: Given) -> Declaration:
    if not given:
        return declaration

    def put(expr: sp.Basic) -> sp.Basic:
        return expr.xreplace(given)

    assumptions = Assumptions(declaration.assume, list(declaration.parameters.values()))
    return replace(
        declaration,
        parameters={name: s for name, s in declaration.parameters.items() if s not in given},
        assume=assumptions.replacing(given).conditions,
        phases={
            n: replace(p, low=put(p.low), high=put(p.high)) for n, p in declaration.phases.items()
        },
        transitions=tuple(
            replace(
                t, rate=put(t.rate), when=put(t.when), jump=None if t.jump is None else put(t.jump)
            )
            for t in declaration.transitions
        ),
    )
