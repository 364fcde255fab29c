"""The model's side of a check: its formulas, and the prover's verdict on a comparison."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeVar

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symbolic.algebra import is_zero
from symbolic.algebra.roots import RootSequence
from symbolic.chain import solve
from symbolic.chain.solution import Solution
from symbolic.derivation import Derivation, Equation, Formula
from symbolic.errors import InputError, LimitError, NoClosedFormError, QlemmaError
from symbolic.intervals import exact_value, refine
from symbolic.language import parse_condition, to_text
from symbolic.latex.typesetter import name_of
from symbolic.limits import MAX_READING_SECONDS, MAX_SOLVING_SECONDS
from symbolic.model import Declaration, scope_of
from symbolic.paper.links import Comparison
from symbolic.prover import ProofStep, Verdict, prove
from symbolic.prover.claims import trusted_by
from symbolic.runtime.deadline import run_within

Value = TypeVar("Value")

_LONGEST_EXACT_VALUE = 40
_ROOTS_SPELT_OUT = ProofStep(
    "With the characteristic roots written out, the difference of the two sides cancels to zero."
)


class Standard:
    """``model`` is a declaration, solved when first needed, or a derivation that has none.

    ``functions`` are the abbreviations that take arguments.
    """

    def __init__(self, model: Declaration | Derivation, time_limit: float | None) -> None:
        self.model = model
        self.time_limit = time_limit
        self.functions: dict[str, sp.Lambda] = {}
        self._abbreviations: dict[sp.Expr, sp.Expr] = {}
        self.declaration = model if isinstance(model, Declaration) else self._declared(model)

    def _declared(self, derivation: Derivation) -> Declaration:
        for equation in derivation.abbreviations:
            value = self._expanded(equation.right)
            if equation.left.args:
                self.functions[name_of(equation.left)] = sp.Lambda(
                    equation.left.args, _own_indices(value)
                )
            else:
                self._abbreviations[equation.left] = value
        return Declaration(
            derivation.title,
            derivation.title,
            derivation.parameters,
            derivation.level,
            derivation.assume,
            definitions={symbol.name: value for symbol, value in self._abbreviations.items()},
            measures={name: formula.expr for name, formula in derivation.formulas.items()},
            latex=derivation.latex,
        )

    def _expanded(self, expr: sp.Expr) -> sp.Expr:
        """Without abbreviations."""
        return expr.xreplace(self._abbreviations).replace(
            lambda node: bool(node.args) and name_of(node) in self.functions,
            lambda call: self.functions[name_of(call)](*call.args),
        )

    def formula(self, name: str) -> Formula:
        if isinstance(self.model, Declaration):
            return self._solving(lambda solution: solution.formula(name))
        # A paper shows the abbreviations as they are defined, so the formula is taken that way.
        formula = self.model.formulas[name]
        return replace(formula, expr=self._resolved(self._expanded(formula.shown), []))

    @cached_property
    def assumptions(self) -> tuple[Boolean, ...]:
        if isinstance(self.model, Derivation):
            return self.model.assume
        return (*self.model.assume, *self._solving(lambda solution: solution.implied))

    def _solving(self, job: Callable[[Solution], Value]) -> Value:
        what = f"{self.declaration.source}: solving the model"
        seconds = self.time_limit and max(self.time_limit, MAX_SOLVING_SECONDS)
        return run_within(seconds, what, lambda: job(solve(self.declaration)))

    def derived(self, name: str) -> str:
        """The measure's formula in the model language, with the names that the solver gave."""
        try:
            shown = self.formula(name).shown
        except NoClosedFormError:
            return "no closed form"
        if isinstance(self.model, Derivation):
            return f"{name} = {to_text(shown)}"
        equations: Sequence[Equation] = solve(self.model).glossary.equations([shown])
        where = ", ".join(f"{to_text(one.left)} = {to_text(one.right)}" for one in equations)
        return f"{name} = {to_text(shown)}" + f", where {where}" * bool(where)

    def condition(self, text: str, place: str) -> Boolean:
        scope = replace(scope_of(self.declaration), phases={}, operators=False)
        return parse_condition(text, scope, place).value

    def require_consistent(self, conditions: Sequence[Boolean], place: str) -> None:
        domains: list[Boolean] = []
        try:
            resolved = [self._resolved(condition, domains) for condition in conditions]
        except NoClosedFormError as error:
            raise InputError(f"{place}: {error}") from None
        try:
            prove(sp.true, [*self.assumptions, *resolved, *domains], time_limit=self.time_limit)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    def verdict(
        self, comparison: Comparison, assume: Sequence[Boolean], guards: Sequence[Boolean]
    ) -> Verdict | None:
        """None if no values meet the conditions."""
        domains: list[Boolean] = []
        try:
            claim = self._resolved(comparison.statement, domains)
            given = [self._resolved(one, domains) for one in (*assume, comparison.case)]
            defined = [self._resolved(guard, []) for guard in (*guards, *comparison.guards)]
        except NoClosedFormError as error:
            return Verdict("unknown", reason=f"the model has no closed form for it: {error}")
        assumptions = [*self.assumptions, *given, *domains]
        claim = _settled(claim, given)
        if spelt_out := self._spells_out_roots(claim):
            # What is left is where the roots are real and distinct. Zeros of a denominator in
            # powers of those roots are beyond the prover, which would only use up its time.
            claim = sp.true
            hard = [g for g in defined if not all(p.exp.is_number for p in g.atoms(sp.Pow))]
            defined = [guard for guard in defined if guard not in hard]
        try:
            verdict = prove(claim, assumptions, guards=defined, time_limit=self.time_limit)
        except InputError as error:
            if "contradictory" in str(error):
                return None
            return Verdict("unknown", reason=str(error))
        if spelt_out and verdict:
            places = (*verdict.undefined_at, *(~guard for guard in hard))
            verdict = Verdict("proved", "identity", (_ROOTS_SPELT_OUT,), undefined_at=places)
        mentioned = map(name_of, comparison.statement.atoms(sp.Symbol, AppliedUndef))
        measures = self.declaration.measure_symbols
        used = (measures[name] for name in mentioned if name in measures)
        return replace(verdict, rests_on=trusted_by(self.declaration, *used))

    def _spells_out_roots(self, claim: sp.Rel) -> bool:
        """Whether it equates a sequence of two roots with its form in square roots."""
        quadratic = any(len(node.args) == 3 for node in claim.lhs.atoms(RootSequence))
        if not (isinstance(claim, sp.Eq) and quadratic):
            return False
        try:
            return run_within(self.time_limit, "", lambda: is_zero(claim.lhs - claim.rhs))
        except LimitError:
            return False

    def sides(self, comparison: Comparison, point: Mapping[str, sp.Expr]) -> tuple[str, str] | None:
        """The values of both sides at a counterexample, if it fixes them."""
        try:
            left, right = (
                run_within(MAX_READING_SECONDS, "", partial(_value_at, expr, point))
                for expr in [
                    self._resolved(side, []) for side in (comparison.left, comparison.right)
                ]
            )
        except (QlemmaError, ArithmeticError):
            return None
        return (left, right) if left and right else None

    def _resolved(self, expr: sp.Basic, domains: list[Boolean]) -> sp.Basic:
        """With formulas in place of measures. Where those have a value is added to ``domains``."""
        name, measures = name_of(expr), self.declaration.measure_symbols
        if name in measures and (expr.args or expr == measures[name]):
            formula = self.formula(name)
            level = (
                {self.declaration.level: self._resolved(expr.args[0], domains)} if expr.args else {}
            )
            domains.append(formula.domain.xreplace(level))
            return formula.expr.xreplace(level)
        if not any(name_of(node) in measures for node in expr.atoms(sp.Symbol, AppliedUndef)):
            return expr
        if isinstance(expr, sp.Sum | sp.Product):
            return self._resolved_sum(expr, domains)
        if isinstance(expr, sp.Piecewise):
            return self._resolved_cases(expr, domains)
        arguments = [self._resolved(argument, domains) for argument in expr.args]
        return (
            expr.func(*arguments, evaluate=False) if expr.is_Relational else expr.func(*arguments)
        )

    def _resolved_sum(self, total: sp.Expr, domains: list[Boolean]) -> sp.Expr:
        inner: list[Boolean] = []
        term = self._resolved(total.function, inner)
        limits = [tuple(self._resolved(part, domains) for part in one) for one in total.limits]
        for index, low, high in limits:
            ends = [sp.And(*inner).xreplace({index: end}) for end in (low, high)]
            inner = [sp.Or(low > high, sp.And(*ends)) if sp.And(*inner).has(index) else ends[0]]
        domains += inner
        return total.func(term, *limits)

    def _resolved_cases(self, cases: sp.Piecewise, domains: list[Boolean]) -> sp.Expr:
        pairs = []
        for value, condition in cases.args:
            inner: list[Boolean] = []
            pairs.append((self._resolved(value, inner), self._resolved(condition, domains)))
            domains.append(sp.Or(*(when for _, when in pairs[:-1]), ~pairs[-1][1], sp.And(*inner)))
        return sp.Piecewise(*pairs)


def _own_indices(expr: sp.Expr) -> sp.Expr:
    """With new indices in its sums, so that they cannot capture the arguments of a call."""
    indices = {index for total in expr.atoms(sp.Sum) for index in total.variables}
    return expr.xreplace({i: sp.Dummy(i.name, integer=True) for i in indices - expr.free_symbols})


def _value_at(expr: sp.Expr, point: Mapping[str, sp.Expr]) -> str | None:
    values = {symbol: point.get(symbol.name, sp.nan) for symbol in expr.free_symbols}
    if not all(value.is_Rational for value in values.values()):
        return None
    value = exact_value(expr, values)
    if value.is_Rational and max(abs(value.p), value.q) < 10**_LONGEST_EXACT_VALUE:
        return str(value)
    ball = refine(expr, values, 80)
    return str(ball.str(20, radius=False)) if ball.is_finite() else None


def _settled(claim: sp.Rel, given: Sequence[Boolean]) -> sp.Rel:
    """The claim without the cases of the model's formula that the paper's own case rules out."""
    indices = {index for total in claim.atoms(sp.Sum, sp.Product) for index in total.variables}
    parts = (part for condition in given for part in sp.And.make_args(condition))
    known = {p: sp.true for p in parts if p.is_Relational and not p.free_symbols & indices}
    known |= {~part: sp.false for part in known}
    return claim.func(*(side.xreplace(known) for side in claim.args), evaluate=False)
