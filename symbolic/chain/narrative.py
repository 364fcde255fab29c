"""The derivation in the order of a textbook: equations, roots, boundaries, normalisation."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from symbolic.algebra import Frac
from symbolic.chain import product_form
from symbolic.chain.ansatz import Stretch, total_weight
from symbolic.chain.chain import WORK_ALLOWED, RegionSolution
from symbolic.chain.cutting import between
from symbolic.chain.equations import (
    Unknowns,
    Written,
    balance_equations,
    first_step_equations,
    general_balance,
)
from symbolic.chain.formulas import Formulas
from symbolic.chain.frame import OrderedChain
from symbolic.chain.lifting import LawAtLevel
from symbolic.chain.modes import Factor
from symbolic.chain.regions import Region, UnorderedThresholds, describe
from symbolic.chain.stepwise import Piece, side_by_side
from symbolic.claims.textbook import CONSERVATION
from symbolic.derivation import Equation, Formula, Step
from symbolic.errors import NoClosedFormError
from symbolic.expressions.operators import ChainOperator, Until
from symbolic.language import to_text

Derive = Callable[[sp.Expr], Formula]

_CONSERVED = (
    "In steady state, every power of the level in every phase has a mean drift of zero. Each mean "
    "below follows from a combination of these equations."
)
_VERIFIED = (
    "Each solution was substituted back into its equations, for long stretches and for every "
    "short one that the assumptions allow."
)


@dataclass(frozen=True)
class Told:
    balance: tuple[Equation, ...] = ()
    law: tuple[Equation, ...] = ()
    steps: tuple[Step, ...] = ()
    notes: tuple[str, ...] = ()


def tell(
    formulas: Formulas, derive: Derive, measures: Sequence[sp.Expr], results: Mapping[str, Formula]
) -> Told:
    """``derive`` gives the checked formula of a quantity that the steps show."""
    declaration = formulas.chain.declaration
    if not declaration.phases:
        return Told()
    teller = _Teller(formulas, derive)
    notes = [
        f"The rates are nonnegative only if {to_text(condition)}, which is taken as given."
        for condition in teller.implied
    ]
    balance, steps = teller.balance()
    law: tuple[Equation, ...] = ()
    try:
        law = tuple(teller.law())
        steps += [*teller.stationary(), Step("Stationary law", "", law)]
    except NoClosedFormError as error:
        notes.append(f"The stationary law has no closed form: {error}.")
    if any(CONSERVATION in formula.rests_on for formula in results.values()):
        steps.append(Step("Conservation of rates", _CONSERVED))
    steps += teller.passages(measures)
    if results:
        lines = (Equation(sp.Symbol(name), f.shown) for name, f in results.items())
        steps.append(Step("Measures", _VERIFIED, tuple(lines), lists_measures=True))
    return Told(balance, law, tuple(steps), tuple(notes))


class _Teller:
    def __init__(self, formulas: Formulas, derive: Derive) -> None:
        self.derive = derive
        self.formulas, self.chain, self.glossary = formulas, formulas.chain, formulas.glossary
        self.field, self.level = self.chain.field, self.chain.axis.level
        self.reveal = self.chain.thresholds.reveal
        self.phases = self.chain.declaration.phases
        self.pi = self._unknowns(self.glossary.unused("pi", "p", "P"), list(self.phases))
        self.root = sp.Symbol(self.glossary.unused("z", "x", "y"))
        self.at_thresholds: list[Equation] = []
        try:
            self.implied = self.chain.implied
        except NoClosedFormError:
            self.implied = ()

    def _unknowns(self, stem: str, phases: list[str]) -> Unknowns:
        names = {p: f"{stem}_{p}" if len(self.phases) > 1 else stem for p in phases}
        return {phase: sp.Function(name, real=True) for phase, name in names.items()}

    def _widest(
        self, write: Callable[[OrderedChain], Iterable[Written]]
    ) -> tuple[Region, list[Written]]:
        """The equations where every stretch is long enough to have them all."""
        region = self.chain.everywhere
        while True:
            try:
                return region, list(write(self.chain.frame(region)))
            except UnorderedThresholds as question:
                region = region.split(question, strict=False)[0]

    def balance(self) -> tuple[tuple[Equation, ...], list[Step]]:
        text = "In each state, the flow out equals the flow in."
        try:
            region, written = self._widest(lambda frame: balance_equations(frame, self.pi))
            equations = tuple(line.equation for line in written)
            self.at_thresholds = [line.equation for line in written if line.at_threshold]
            text += _written_for(region)
        except NoClosedFormError:
            equations = tuple(general_balance(self.chain.declaration, self.pi))
            text += " A probability outside the declared states is zero."
        return equations, [Step("Balance equations", text, equations)]

    def stationary(self) -> list[Step]:
        case = self.chain.law_cases()[-1]
        self.field.budget = WORK_ALLOWED
        frame, functions = self.chain.frame(case.home), case.solved.functions
        pieces = {phase: function.pieces(case.home) for phase, function in functions.items()}
        phase, first = next((p, found[0]) for p, found in pieces.items() if found)
        scale, unit = first.sequence.at(first.low), self.pi[phase](self.reveal(first.low))
        if product_form.has_varying_rates(frame) and product_form.is_birth_death(frame):
            steps = [self._ratios(case), self._products(pieces, scale, unit)]
        else:
            steps = [*self._roots(case.solved.stretches), *self._constants(pieces, scale, unit)]
        mass = self.formulas.show(scale / total_weight(frame, functions))
        text = "The probabilities add up to 1."
        return [*steps, Step("Normalisation", text, (Equation(unit, mass),))]

    def _ratios(self, case: RegionSolution) -> Step:
        lines = []
        frame, law = self.chain.frame(case.home), sp.Function(self.glossary.unused("pi", "p", "P"))
        for up, down in side_by_side(product_form.births_and_deaths(frame), case.home):
            if not (up.sequence.is_zero() or down.sequence.is_zero()):
                ratio = self.formulas.show(up.sequence.joined() / down.sequence.joined())
                right = ratio * law(self.level)
                lines.append(Equation(law(self.level + 1), right, self._levels(up)))
        return Step(
            "Cut equations", "Between two levels, the flows up and down match.", tuple(lines)
        )

    def _products(self, pieces: Mapping[str, list[Piece]], scale: Frac, unit: sp.Expr) -> Step:
        lines = [
            Equation(
                self.pi[phase](self.level),
                self.formulas.show(p.sequence.joined() / scale) * unit,
                self._levels(p),
            )
            for phase, found in pieces.items()
            for p in found
        ]
        return Step("Product form", "Multiply the ratios from the lowest level up.", tuple(lines))

    def _levels(self, piece: Piece | Stretch) -> sp.Basic:
        return self.reveal(between(self.level, piece.low, piece.high))

    def _roots(self, stretches: list[Stretch]) -> Iterator[Step]:
        lines = []
        text = (
            f"Within a stretch the coefficients are constant. Trying {self.root}^{self.level} "
            "gives its characteristic equation."
        )
        for stretch in stretches:
            if stretch.factors:
                lines.append(
                    Equation(self._polynomial(stretch.factors), sp.S.Zero, self._levels(stretch))
                )
            if stretch.high is sp.oo:
                text += " On the unbounded stretch, roots outside the unit circle are dropped."
        if lines:
            yield Step("Characteristic roots", text, tuple(lines))

    def _polynomial(self, factors: list[Factor]) -> sp.Expr:
        def written(factor: Factor) -> sp.Expr:
            terms = (self.formulas.show(c) * self.root**j for j, c in enumerate(factor.lower))
            return (self.root ** len(factor.lower) + sp.Add(*terms)) ** factor.multiplicity

        return sp.Mul(*map(written, factors))

    def _constants(
        self, pieces: Mapping[str, list[Piece]], scale: Frac, unit: sp.Expr
    ) -> list[Step]:
        """The general solution on each stretch, and the constants that the boundaries fix."""
        forms, values = [], []
        for phase, found in pieces.items():
            for piece in found:
                if piece.low == piece.high:
                    state = self.pi[phase](self.reveal(piece.low))
                    value = self.formulas.show(piece.sequence.at(piece.low) / scale) * unit
                    values += [Equation(state, value)] if state != unit else []
                    continue
                terms = []
                for kernel, coefficient in piece.sequence.terms.items():
                    constant = sp.Symbol(self.glossary.claim("A"))
                    terms.append(constant * self.formulas.show(kernel))
                    values.append(
                        Equation(constant, self.formulas.show(coefficient / scale) * unit)
                    )
                forms.append(
                    Equation(self.pi[phase](self.level), sp.Add(*terms), self._levels(piece))
                )
        text = (
            "Each phase is a combination of the roots' powers. Terms of weight zero are left out."
        )
        fixed = "The balance equations at the thresholds fix every constant but one."
        return [
            *([Step("General solution", text, tuple(forms))] if forms else []),
            Step("Boundary conditions", fixed, (*self.at_thresholds, *values)),
        ]

    def law(self) -> Iterator[Equation]:
        for name, phase in self.phases.items():
            form = self.derive(LawAtLevel(phase.indicator, self.level))
            yield Equation(self.pi[name](self.level), form.shown, form.domain)

    def passages(self, measures: Sequence[sp.Expr]) -> Iterator[Step]:
        nodes = [n for measure in measures for n in sp.ordered(measure.atoms(Until))]
        declaration = self.formulas.original
        phases = (phase.indicator for phase in self.phases.values())
        symbols = {*declaration.parameters.values(), self.level, *phases}
        for value, start, target in dict.fromkeys((n.args[0], n.args[1], n.args[3]) for n in nodes):
            if not value.has(ChainOperator, sp.Derivative) and value.free_symbols <= symbols:
                yield from self._passage(self.formulas.specialise(value), start, target)

    def _passage(self, value: sp.Expr, start: sp.Symbol, target: sp.Symbol) -> Iterator[Step]:
        phases = self.chain.phases_before(start.name, target.name)
        stem = self.glossary.claim("tau")
        unknowns = (
            self._unknowns(stem, phases) if len(phases) > 1 else {phases[0]: sp.Function(stem)}
        )
        what = "time" if value == 1 else f"integral of {to_text(value)}"
        text = f"{stem} is the expected {what} from {start} until {target} is entered."
        try:
            region, written = self._widest(
                lambda frame: first_step_equations(frame, unknowns, value, target.name)
            )
        except NoClosedFormError:
            return
        lines = [line.equation for line in written]
        text += " Condition on the first move." + _written_for(region)
        try:
            form = self.derive(Until(value, start, self.level, target))
            lines.append(Equation(unknowns[start.name](self.level), form.shown, form.domain))
            text += " The last line is the solution."
        except NoClosedFormError as error:
            text += f" There is no closed form: {error}."
        yield Step(f"First-step equations: {what} from {start} to {target}", text, tuple(lines))


def _written_for(region: Region) -> str:
    if not region.constraints:
        return ""
    return (
        f" They are written for {to_text(describe([region]))};"
        " at smaller gaps neighbouring equations merge."
    )
