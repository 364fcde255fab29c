"""The model's side of a check: its formulas, and the prover's verdict on a comparison."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symbolic.chain import solve
from symbolic.derivation import Derivation, Equation, Formula
from symbolic.enclosure import exact_value
from symbolic.errors import InputError, NoClosedFormError, QlemmaError
from symbolic.language import Scope, parse_condition, to_text
from symbolic.latex.typesetter import name_of
from symbolic.model.declaration import Declaration
from symbolic.paper.claims import Comparison
from symbolic.prover import Verdict, prove

_LONGEST_EXACT_VALUE = 40


class Standard:
    """``model`` is a declaration, solved when first needed, or a derivation that has none.

    ``functions`` are the abbreviations that take arguments.
    """

    def __init__(self, model: Declaration | Derivation, time_limit: float | None) -> None:
        self.model = model
        self.time_limit = time_limit
        self.functions: dict[str, sp.Lambda] = {}
        self.declaration = model if isinstance(model, Declaration) else self._declared(model)

    def _declared(self, derivation: Derivation) -> Declaration:
        definitions: dict[sp.Expr, sp.Expr] = {}
        for equation in derivation.abbreviations:
            value = equation.right.xreplace(definitions)
            for name, function in self.functions.items():
                calls = (call for call in value.atoms(AppliedUndef) if name_of(call) == name)
                value = value.xreplace({call: function(*call.args) for call in calls})
            if equation.left.args:
                self.functions[name_of(equation.left)] = sp.Lambda(equation.left.args, value)
            else:
                definitions[equation.left] = value
        return Declaration(
            derivation.title,
            derivation.title,
            derivation.parameters,
            derivation.level,
            derivation.assume,
            definitions={symbol.name: value for symbol, value in definitions.items()},
            measures={name: formula.expr for name, formula in derivation.formulas.items()},
            latex=derivation.latex,
        )

    def formula(self, name: str) -> Formula:
        if isinstance(self.model, Derivation):
            return self.model.formulas[name]
        return solve(self.model).formula(name)

    @cached_property
    def assumptions(self) -> tuple[Boolean, ...]:
        implied = () if isinstance(self.model, Derivation) else solve(self.model).implied
        return (*self.declaration.assume, *implied)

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
        declaration = self.declaration
        measures = declaration.measure_symbols
        names = {**declaration.parameters, **declaration.definitions, **measures}
        scope = Scope(names, declaration.level, measures=frozenset(measures.values()))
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
            defined = [self._resolved(guard, []) for guard in guards]
        except NoClosedFormError as error:
            return Verdict("unknown", reason=f"the model has no closed form for it: {error}")
        assumptions = [*self.assumptions, *given, *domains]
        try:
            verdict = prove(claim, assumptions, guards=defined, time_limit=self.time_limit)
        except InputError as error:
            if "contradictory" in str(error):
                return None
            return Verdict("unknown", reason=str(error))
        return replace(verdict, rests_on=verdict.rests_on)

    def sides(self, comparison: Comparison, point: Mapping[str, sp.Expr]) -> tuple[str, str] | None:
        """The values of both sides at a counterexample, if it fixes them."""
        texts = []
        for side in (comparison.left, comparison.right):
            expr = self._resolved(side, [])
            values = {symbol: point.get(symbol.name) for symbol in expr.free_symbols}
            if not all(value is not None and value.is_Rational for value in values.values()):
                return None
            try:
                value = exact_value(expr, {s: Fraction(v.p, v.q) for s, v in values.items()})
            except (QlemmaError, ArithmeticError):
                return None
            if value is sp.nan:
                return None
            short = value.is_Rational and max(abs(value.p), value.q) < 10**_LONGEST_EXACT_VALUE
            texts.append(str(value if short else sp.N(value, 20)))
        return texts[0], texts[1]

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
