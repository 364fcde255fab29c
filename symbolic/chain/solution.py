"""A solved model: its formulas, and the means to put them into any expression."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, lru_cache

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.chain import narrative
from symbolic.chain.formulas import ClosedForm, Formulas
from symbolic.chain.values import LawAtLevel, OutsideStatesError, PassageAtLevel
from symbolic.claims.textbook import FIRST_STEP, STATIONARY_LAW
from symbolic.derivation import Derivation, Formula
from symbolic.errors import ChainError, InputError, NoClosedFormError, QlemmaError
from symbolic.expressions.operators import ChainOperator, Until
from symbolic.model.declaration import Declaration
from symbolic.presentation import Glossary


def solve(declaration: Declaration, given: Mapping[sp.Symbol, sp.Expr] | None = None) -> "Solution":
    """The model's solution. With ``given``, those parameters are replaced before solving.

    Raises ChainError unless the declaration is one chain with a single closed class.
    """
    return _solution(declaration, tuple((s, sp.S(value)) for s, value in (given or {}).items()))


@lru_cache(maxsize=64)
def _solution(declaration: Declaration, given: tuple[tuple[sp.Symbol, sp.Expr], ...]) -> "Solution":
    return Solution(declaration, dict(given))


class Solution:
    """Each formula is derived when it is first asked for. Threads may share one solution."""

    def __init__(self, declaration: Declaration, given: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.declaration = declaration
        self._lock = threading.RLock()
        level = [] if declaration.level is None else [declaration.level.name]
        taken = [*declaration.parameters, *declaration.phases, *declaration.measures, *level]
        self.glossary = Glossary(declaration.definitions, taken)
        self._measures: dict[sp.Symbol, sp.Expr] = {}
        for name, symbol in declaration.measure_symbols.items():
            self._measures[symbol] = declaration.measures[name].xreplace(self._measures)
        self._formulas: dict[sp.Expr, Formula] = {}
        self.implied: tuple[Boolean, ...] = ()
        try:
            self.formulas = Formulas(declaration, self.glossary, given)
            self.implied = self.formulas.chain.implied if declaration.phases else ()
        except NoClosedFormError:
            # Each formula that is asked for reports this again.
            pass
        except (ChainError, InputError) as error:
            raise self._placed(error) from None

    @contextmanager
    def _deriving(self) -> Iterator[None]:
        """One thread at a time, as all formulas share one field."""
        with self._lock:
            try:
                yield
            except Exception:
                raise
            except BaseException:
                # An interruption can leave the field half updated, so `solve` starts afresh.
                _solution.cache_clear()
                raise

    def _placed(self, error: QlemmaError, place: str = "") -> QlemmaError:
        return error if error.place else error.at(place).at(self.declaration.source)

    def formula(self, name: str) -> Formula:
        """One measure. Raises NoClosedFormError with the reason if it has no formula."""
        symbol = self.declaration.measure_symbols[name]
        return self._formula(symbol, f"[measures] {name}")

    def _formula(self, node: sp.Expr, place: str = "") -> Formula:
        with self._deriving():
            if node in self._formulas:
                return self._formulas[node]
            written = node.xreplace(self._measures)
            try:
                form = self._closed_form(written)
            except NoClosedFormError:
                raise
            except ZeroDivisionError:
                cause = "it divides by zero, or its condition has probability zero"
                raise self._placed(ChainError(cause), place) from None
            except OutsideStatesError as error:
                raise self._placed(error, place) from None
            except ChainError as error:
                raise self._placed(error) from None
            expr = self.formulas.specialise(self.glossary.expand(form.shown))
            self._formulas[node] = Formula(
                str(node), expr, form.shown, form.domain, _trusted(written)
            )
            return self._formulas[node]

    def _closed_form(self, expr: sp.Expr) -> ClosedForm:
        if expr.has(sp.Derivative) or not self.declaration.phases:
            # A case such as rho = 1 has no slope of its own, so the general formula is used.
            parts = {node: self._general(node) for node in expr.atoms(sp.Derivative)}
            plain = self.resolve(expr.xreplace(parts))
            return ClosedForm([(plain, sp.true)], self.domain_of(expr))
        return self.formulas.closed_form(expr)

    def _general(self, derivative: sp.Derivative) -> sp.Expr:
        function = self._closed_form(derivative.expr).shown
        function = self.formulas.specialise(self.glossary.expand(function))
        cases = {eq: sp.false for eq in function.atoms(sp.Eq) if eq.has(*derivative.variables)}
        return sp.diff(function.xreplace(cases), *derivative.variable_count)

    def _quantities(self, expr: sp.Basic) -> list[sp.Expr]:
        if expr in self._measures or isinstance(expr, ChainOperator):
            return [expr]
        return [node for argument in expr.args for node in self._quantities(argument)]

    def formula_of(self, node: sp.Expr) -> Formula:
        """The formula of a measure's symbol or of an operator. Raises NoClosedFormError."""
        return self.formula(node.name) if node.is_Symbol else self._formula(node)

    def resolve(self, expr: sp.Basic) -> sp.Basic:
        """The expression or condition with formulas in place of measures and operators."""
        formulas = {node: self.formula_of(node).expr for node in self._quantities(expr)}
        return _replaced(expr, {**self.formulas.given, **formulas})

    def domain_of(self, expr: sp.Basic) -> Boolean:
        """Where the measures in the expression have a value."""
        domains = [self.formula_of(node).domain for node in self._quantities(expr)]
        return sp.And(*domains, *self.implied) if domains else sp.true

    def law_of(self, phase: str) -> Formula:
        """The stationary probability of each level of a phase. Its domain is the phase's levels."""
        declaration = self.declaration
        return self._formula(LawAtLevel(declaration.phases[phase].indicator, declaration.level))

    def law(self, phase: str) -> sp.Expr:
        return self.law_of(phase).expr

    def passage(self, value: sp.Expr, phase: str, target: str) -> sp.Expr:
        """``until[value | phase(k) -> target]`` as a function of the level k."""
        start, end = (self.declaration.phases[name].indicator for name in (phase, target))
        return self._formula(PassageAtLevel(sp.S(value), start, self.declaration.level, end)).expr

    @cached_property
    def derivation(self) -> Derivation:
        with self._deriving():
            return self._derivation()

    def _derivation(self) -> Derivation:
        declaration = self.declaration
        formulas, unsolved = {}, {}
        for name in declaration.measures:
            try:
                formulas[name] = self.formula(name)
            except NoClosedFormError as error:
                unsolved[name] = str(error)
        try:
            told = narrative.tell(self.formulas, list(self._measures.values()), formulas)
        except ChainError as error:
            raise self._placed(error) from None
        equations = [*told.law, *(eq for step in told.steps for eq in step.equations)]
        shown = [part for eq in equations for part in (eq.left, eq.right, eq.condition)]
        return Derivation(
            title=declaration.name,
            parameters=declaration.parameters,
            formulas=formulas,
            level=declaration.level,
            assume=(*declaration.assume, *self.implied),
            abbreviations=self.glossary.equations([*shown, *(f.shown for f in formulas.values())]),
            balance=told.balance,
            law=told.law,
            steps=told.steps,
            latex=declaration.latex,
            unsolved=unsolved,
            notes=told.notes,
        )


def _trusted(expr: sp.Expr) -> tuple[str, ...]:
    """The textbook results behind the operators of an expression."""
    passages = {isinstance(node, Until | PassageAtLevel) for node in expr.atoms(ChainOperator)}
    return tuple(FIRST_STEP if passage else STATIONARY_LAW for passage in sorted(passages))


def _replaced(expr: sp.Basic, formulas: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """``xreplace``, but SymPy does not try to decide the comparisons that result."""
    if isinstance(expr, sp.core.relational.Relational):
        return expr.func(*(side.xreplace(formulas) for side in expr.args), evaluate=False)
    if isinstance(expr, Boolean) and expr.args:
        return expr.func(*(_replaced(argument, formulas) for argument in expr.args))
    return expr.xreplace(formulas)
