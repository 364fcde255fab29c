"""The model's side of a check: its formulas, and the prover's verdict on a comparison."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import sympy as sp
from flint import arb, fmpq
from sympy.core.function import UndefinedFunction
from sympy.logic.boolalg import Boolean

from symbolic.chain import solve
from symbolic.chain.solution import Solution
from symbolic.claims.claim import Claim
from symbolic.claims.meaning import Evaluator
from symbolic.claims.verdict import Verdict
from symbolic.derivation import Derivation, Equation, Formula
from symbolic.errors import (
    ContradictionError,
    InputError,
    NoClosedFormError,
)
from symbolic.expressions.from_sympy import written
from symbolic.expressions.terms import TRUE_TERM, Head, Term, atom, free_in, within
from symbolic.intervals import working_precision
from symbolic.language import parse_condition, to_text
from symbolic.latex.typesetter import name_of
from symbolic.limits import MAX_SOLVING_SECONDS
from symbolic.model import Declaration, scope_of
from symbolic.paper.links import Comparison
from symbolic.route import Checker
from symbolic.route.resolver import Resolver
from symbolic.runtime.deadline import run_within

Value = TypeVar("Value")

_LONGEST_EXACT_VALUE = 40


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
        model = Declaration(
            derivation.title,
            derivation.title,
            derivation.parameters,
            derivation.level,
            derivation.assume,
            definitions={symbol.name: value for symbol, value in self._abbreviations.items()},
            measures={name: formula.expr for name, formula in derivation.formulas.items()},
            latex=derivation.latex,
        )
        measures = {
            name: within(written(one.expr), [written(one.domain)])
            for name, one in derivation.formulas.items()
        }
        return replace(
            model, written_measures={n: _with_quantities(t, model) for n, t in measures.items()}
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
        return self.model.formulas[name]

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

    def condition(self, text: str, place: str) -> Term:
        scope = replace(scope_of(self.declaration), phases={}, operators=False)
        return parse_condition(text, scope, place).written

    def term(self, expr: sp.Basic) -> Term:
        """What was read from the paper, with its measures as quantities of the model."""
        return _with_quantities(written(expr), self.declaration)

    def _check(self, statement: Term, given: Sequence[Term]) -> Verdict:
        claim = Claim("", statement, tuple(given), self.declaration.premises)
        return Checker(self.time_limit).check(claim, self.declaration)

    def require_consistent(self, conditions: Sequence[Term], place: str) -> None:
        try:
            self._check(TRUE_TERM, conditions)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None

    def verdict(
        self, comparison: Comparison, assume: Sequence[Term], guards: Sequence[Boolean]
    ) -> Verdict | None:
        """None if no values meet the conditions."""
        try:
            needs = map(self.term, (*guards, *comparison.guards))
            statement = within(self.term(comparison.statement), needs)
            return self._check(statement, [*assume, self.term(comparison.case)])
        except ContradictionError:
            return None
        except InputError as error:
            return Verdict("unknown", reason=str(error))

    def sides(self, comparison: Comparison, point: Mapping[str, sp.Expr]) -> tuple[str, str] | None:
        """The values of both sides at a counterexample, if it fixes them."""
        resolver = Resolver(self.declaration)
        sides = [resolver.expression(self.term(one)) for one in (comparison.left, comparison.right)]
        values = {x: point[x.name] for x in free_in(sides) if x.name in point}
        try:
            left, right = (_shown(Evaluator(values, 2048).value(side)) for side in sides)
        except ArithmeticError:
            return None
        return left, right


def _with_quantities(term: Term, model: Declaration) -> Term:
    symbols = model.measure_symbols

    def at_level(call: Term) -> Term:
        measure = atom(symbols[call.head.__name__])
        return Term(Head.AT, [measure, call.args[0]], [model.level], True)

    called = [
        head
        for head in term.heads
        if isinstance(head, UndefinedFunction) and head.__name__ in symbols
    ]
    named = {symbol: Term(Head.QUANTITY, data=symbol) for symbol in symbols.values()}
    return term.rewritten(at_level, *called).substitute(named)


def _own_indices(expr: sp.Expr) -> sp.Expr:
    """With new indices in its sums, so that they cannot capture the arguments of a call."""
    indices = {index for total in expr.atoms(sp.Sum) for index in total.variables}
    return expr.xreplace({i: sp.Dummy(i.name, integer=True) for i in indices - expr.free_symbols})


def _shown(value: fmpq | arb) -> str:
    is_short = type(value) is fmpq and max(abs(value.p), value.q) < 10**_LONGEST_EXACT_VALUE
    with working_precision(128):
        return str(value) if is_short else str(arb(value).str(20, radius=False))
