"""Closed forms of measures: one general formula, and the cases that differ from it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.algebra import Frac
from symbolic.algebra.sums import DivergentSumError
from symbolic.chain.assumptions import Assumptions
from symbolic.chain.chain import WORK_ALLOWED, Chain
from symbolic.chain.coincidences import (
    Place,
    condition_for,
    edge_places,
    places_of,
    singular_places,
    zero_rate_places,
)
from symbolic.chain.crosscheck import CrossCheck
from symbolic.chain.cutting import between
from symbolic.chain.lifting import inputs, with_values
from symbolic.chain.regions import Region, UnorderedThresholds, describe, explore
from symbolic.chain.stepwise import Piece, Stepwise, side_by_side
from symbolic.chain.values import MeasureEvaluator, MeasureTerms, OutsideStatesError
from symbolic.errors import ChainError, InputError, NoClosedFormError
from symbolic.expressions.operators import Flow, Probability, Until
from symbolic.language import to_text
from symbolic.model.declaration import Declaration
from symbolic.presentation import Arranger, Glossary

Given = Mapping[sp.Symbol, sp.Expr]
# Formulas as shown, each with its condition. The first whose condition holds applies.
Branches = list[tuple[sp.Expr, Boolean]]
Values = list[tuple[Region, MeasureTerms | None]]

_DEEPEST_COINCIDENCE = 3
_WORTH_COMBINING = 0.7


class _UnsolvedCaseError(NoClosedFormError):
    """The general formula is wrong in a special case, and that case has none of its own."""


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
        self._known_values: dict[sp.Expr, Values] = {}
        self._forms: dict[sp.Expr, ClosedForm] = {}
        self._coincidences: dict[tuple[sp.Symbol, sp.Expr], Formulas | None] = {}

    @cached_property
    def crosscheck(self) -> CrossCheck:
        _ = self.chain.implied
        return self._check_where()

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
            self._forms[expr] = self._by_thresholds(self._values(expr))
        form, reveal = self._forms[expr], self.chain.thresholds.reveal
        special, domain = self._special_cases(expr, form, elsewhere)
        return ClosedForm([*special, *((reveal(f), case) for f, case in form.branches)], domain)

    def _values(self, expr: sp.Expr) -> Values:
        if expr not in self._known_values:
            _ = self.chain.implied
            try:
                self._known_values[expr] = self._in_each_region(with_values(expr, self.given))
            except DivergentSumError:
                raise NoClosedFormError("a sum over the levels is not known to converge") from None
        return self._known_values[expr]

    def _in_each_region(self, expr: sp.Expr) -> Values:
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
        if all(value is None for _, value in values):
            raise failures[0]
        return values

    def _by_thresholds(self, values: Values) -> ClosedForm:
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
        reveal, branches = self.chain.thresholds.reveal, []
        for position, (written, _, regions) in reversed(list(enumerate(groups))):
            case = describe(regions) if position else sp.true
            branches += [(shown, case & reveal(condition)) for shown, condition in written]
        return ClosedForm(branches, self._domain(values))

    def _domain(self, values: Values) -> Boolean:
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
            branches.append((self._arranged(formula)[0], condition))
        if not branches:
            return [(sp.S.Zero, sp.true)]
        return [*branches[:-1], (branches[-1][0], sp.true)]

    def _arranged(self, value: Frac) -> tuple[sp.Expr, float]:
        """The arranger is not trusted: what it writes is read back, and must be the same value."""
        shown, length = self.arranger.arrange(value)
        self.field.budget = WORK_ALLOWED
        return shown if self._reads_as(shown, value) else self.field.to_sympy(value), length

    def _reads_as(self, shown: sp.Expr, value: Frac) -> bool:
        """The field has no normal form for a standing sum, so that is compared by its term."""
        sums: dict[sp.Expr, sp.Symbol] = {}
        for index in value.generators():
            if (meaning := self.field.meanings[index]).kind == "standing":
                total, limits = self.arranger.generator(index), meaning.expr.limits[-1]
                if total.func is meaning.expr.func and total.limits == (limits,):
                    term = total.function.xreplace({limits[0]: meaning.index})
                    if self._reads_as(term, meaning.parts[0]):
                        sums |= dict.fromkeys([total, meaning.expr], sp.Symbol(f"#sum{index}"))
        plain = self.specialise(self.glossary.expand(shown.xreplace(sums), radicals=False))
        if sums:
            value = self.field.from_sympy(self.field.to_sympy(value).xreplace(sums))
        return not self.field.from_sympy(plain) - value

    def _sum_of_parts(self, terms: Sequence[Frac]) -> sp.Expr:
        """A cost stays the sum of its parts. Any other sum is combined if that is much shorter."""
        parts = [self._arranged(term) for term in terms if term]
        separate = sp.Add(*(shown for shown, _ in parts))
        priced = [term for term in terms if self.field.depending_on(term, self._prices)]
        if len(parts) < 2 or len(priced) > 1:
            return separate
        together, length = self._arranged(sum(terms, self.field.zero))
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
            cutter, specialised = self.chain.frame(part).cutter, self.specialise(expr)
            try:
                if value.function is None or value.domain is None:
                    total = self.field.substitute(sum(value.terms, self.field.zero), part.pins)
                    return not self.field.from_sympy(part.pinned(specialised)) - total
                written = cutter.cut_on(specialised, value.domain.pinned(part))
                return (written - value.function.pinned(part)).is_zero()
            except ZeroDivisionError:
                return False

        return all(agreed for _, agreed in explore(region, check))

    def _special_cases(
        self, expr: sp.Expr, form: ClosedForm, covered: Boolean
    ) -> tuple[Branches, Boolean]:
        """The cases that differ from the rest, such as rho = 1 or a rate of 0; and the domain."""
        covered = self.specialise(covered)
        shown = sp.Tuple(*(formula for formula, _ in form.branches))
        formulas = self.specialise(self.glossary.expand(shown, radicals=False))
        deepest = len(self.given) >= _DEEPEST_COINCIDENCE
        singular = [] if deepest else list(singular_places(self.chain, formulas))
        names = {n: self.specialise(self.glossary.meanings[n]) for n in self.glossary.declared}
        special: Branches = []
        domains = []
        for place in dict.fromkeys([*singular, *self._zero_rates, *self._zero_divisors(expr)]):
            here = sp.Eq(*place)
            # A place such as a = -b, for nonnegative a and b, lies within those of the zero rates.
            wider = [] if place in self._zero_rates else [sp.Eq(*zero) for zero in self._zero_rates]
            if self.chain.assumptions.given(here).entails(sp.Or(covered, *wider)):
                continue
            inner = self._coincidence(*place)
            if inner is None:
                continue
            there = None
            try:
                if not deepest:
                    there = inner._beside(expr, None if place in singular else form, covered)
            except (ZeroDivisionError, OutsideStatesError):
                there = ClosedForm([], sp.false)
            except _UnsolvedCaseError:
                raise
            except (ChainError, InputError):
                pass
            there = there or inner._sampled(expr, form, here)
            if there is not None:
                condition = condition_for(*place, names)
                special += [(f, condition & case) for f, case in there.branches]
                domains.append((here, covered, there.domain))
                covered |= here
        domain = form.domain
        for here, earlier, there_domain in reversed(domains):
            domain = self._either(here, earlier, there_domain, domain)
        return special, domain

    def _beside(self, expr: sp.Expr, general: ClosedForm | None, covered: Boolean) -> ClosedForm:
        """The closed form of this special case. It has no branches if the general ones hold."""
        values = self._values(expr)
        if general is None or not all(
            value is None or self._agrees(general.branches, value, region)
            for region, value in values
        ):
            return self.closed_form(expr, covered)
        form = ClosedForm(general.branches, self._domain(values))
        return ClosedForm(*self._special_cases(expr, form, covered))

    def _sampled(self, expr: sp.Expr, general: ClosedForm, here: Boolean) -> ClosedForm | None:
        """The closed form of a special case that cannot be solved whole. None keeps the general.

        Typically a rate of zero splits the chain, except at the shortest thresholds. Those are
        solved, and the state-by-state solver says whether there is a value at the others.
        """
        formula = self.glossary.expand(self.chain.thresholds.reveal(general.shown))
        found = self._check_where().comparisons(expr, formula, general.domain)
        if not found or not any(c.quantity is None or c.fails for c in found):
            return None
        branches: Branches = []
        domains, others = [], []
        for place in edge_places(self.chain) if any(c.quantity is not None for c in found) else ():
            with suppress(ZeroDivisionError, ChainError):
                if (inner := self._coincidence(*place)) is not None:
                    form = inner.closed_form(expr)
                    branches += [(f, sp.Eq(*place) & case) for f, case in form.branches]
                    domains.append(sp.Eq(*place) & form.domain)
                    others.append(sp.Ne(*place))
        rest = (
            self._check_where(*others).comparisons(expr, formula, general.domain)
            if others
            else found
        )
        if all(c.quantity is None for c in rest):
            return ClosedForm(branches, sp.Or(*domains))
        if any(c.fails and c.formula is not None for c in found):
            raise _UnsolvedCaseError(
                f"the case {to_text(here)} has no formula; rule it out in assume"
            )
        # The general formula is right where it has a value. At 0/0, evaluation takes its limit.
        return None

    def _check_where(self, *conditions: Boolean) -> CrossCheck:
        shortest = self.chain.everywhere.smallest_point or {}
        return CrossCheck(
            self.original, self.given, self.chain.assumptions.given(*conditions), shortest
        )

    def _either(
        self, here: Boolean, earlier: Boolean, there: Boolean, elsewhere: Boolean
    ) -> Boolean:
        """One domain where an equation holds and another where it fails, in few words.

        It may be anything within ``earlier``, which has a domain of its own.
        """
        known = self.chain.assumptions.given(here, ~earlier)
        if there == elsewhere:
            return elsewhere
        if not known.given(there).entails(elsewhere):
            return (here & there) | (~here & elsewhere)
        return elsewhere if known.given(elsewhere).entails(there) else elsewhere & (~here | there)

    @cached_property
    def _zero_rates(self) -> list[Place]:
        return zero_rate_places(self.chain)

    def _zero_divisors(self, expr: sp.Expr) -> list[Place]:
        """Where the measure divides by zero, although its formula may cancel."""
        region = self._values(expr)[0][0]
        expr, declaration = self.specialise(expr), self.chain.declaration
        # Only a rate of zero or a short stretch can make these zero.
        nodes = [*expr.atoms(Probability, Flow), *(n for n in expr.atoms(Until) if n.args[0] == 1)]
        positive = dict.fromkeys(nodes, sp.Dummy(positive=True))
        factors: list[Frac] = []
        for base in sp.ordered(node.base for node in expr.atoms(sp.Pow) if node.exp.is_negative):
            constant = inputs(base, declaration) <= set(declaration.parameters.values())
            if constant and not base.xreplace(positive).is_positive:
                with suppress(ZeroDivisionError, UnorderedThresholds, ChainError):
                    found = self.evaluator(region).scalar(base).factors()[1]
                    factors += [factor for factor, power in found if power > 0]
        return list(places_of(self.chain, factors))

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
