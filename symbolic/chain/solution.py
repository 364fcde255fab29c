"""A solved model: its formulas, and the means to put them into any expression."""

import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, lru_cache

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.chain import narrative
from symbolic.chain.crosscheck import FormulaMismatchWarning
from symbolic.chain.formulas import ClosedForm, Formulas
from symbolic.chain.lifting import LawAtLevel, inputs, with_values
from symbolic.chain.slopes import slope
from symbolic.chain.values import OutsideStatesError
from symbolic.claims.textbook import CONSERVATION, DRIFT, FIRST_STEP, STATIONARY_LAW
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
    """Each formula is derived when it is first asked for. Threads may share one solution.

    Tests of the solver turn ``checked`` off, so that the numerical comparison hides no fault.
    """

    def __init__(
        self, declaration: Declaration, given: Mapping[sp.Symbol, sp.Expr], *, checked: bool = True
    ) -> None:
        self.declaration, self._checked = declaration, checked
        self._lock = threading.RLock()
        level = [] if declaration.level is None else [declaration.level.name]
        taken = [*declaration.parameters, *declaration.phases, *declaration.measures, *level]
        self.glossary = Glossary(declaration.definitions, taken)
        self._measures: dict[sp.Symbol, sp.Expr] = {}
        for name, symbol in declaration.measure_symbols.items():
            self._measures[symbol] = with_values(declaration.measures[name], self._measures)
        # Each formula, or the reason why there is none.
        self._formulas: dict[sp.Expr, Formula | str] = {}
        self._widened: dict[frozenset[sp.Symbol], Formulas] = {}
        self.implied: tuple[Boolean, ...] = ()
        try:
            self.formulas = Formulas(declaration, self.glossary, given)
            if declaration.phases:
                self.implied = self.formulas.chain.implied
                self.formulas.chain.require_one_class()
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
            if node not in self._formulas:
                try:
                    self._formulas[node] = self._new_formula(node)
                except NoClosedFormError as error:
                    self._formulas[node] = str(error)
                except ZeroDivisionError:
                    cause = (
                        "it divides by zero, uses a quantity where that has no value, or its "
                        "condition has probability zero"
                    )
                    raise self._placed(ChainError(cause), place) from None
                except OutsideStatesError as error:
                    raise self._placed(error, place) from None
                except ChainError as error:
                    raise self._placed(error) from None
            found = self._formulas[node]
        if isinstance(found, str):
            raise NoClosedFormError(found)
        return found

    def _new_formula(self, node: sp.Expr) -> Formula:
        """Every formula is made here, and is compared with the state-by-state solver."""
        written = with_values(node, self._measures)
        form = self._closed_form(written)
        expr = self.formulas.specialise(self.glossary.expand(form.shown))
        if self._checked and written.has(ChainOperator):
            comparisons = self._formulas_for(written).crosscheck.comparisons(
                node, expr, form.domain
            )
            if failure := next((found for found in comparisons if found.fails), None):
                reason = f"the formula that was derived disagrees with a numerical solve: {failure}"
                message = f"{self.declaration.source}: {node}: {reason}. This is a bug in qlemma."
                warnings.warn(message, FormulaMismatchWarning, stacklevel=1)
                raise NoClosedFormError(reason)
        return Formula(str(node), expr, form.shown, form.domain, self._trusted(written))

    def _formulas_for(self, expr: sp.Expr) -> Formulas:
        """A symbol that the model does not declare, such as a sum's index, becomes a parameter."""
        declaration = self.declaration
        known = {*declaration.parameters.values(), declaration.level}
        foreign = frozenset(inputs(expr, declaration) - known)
        if not foreign:
            return self.formulas
        if foreign not in self._widened:
            more = {f"index {n}": symbol for n, symbol in enumerate(sp.ordered(foreign))}
            wider = replace(declaration, parameters={**declaration.parameters, **more})
            self._widened[foreign] = Formulas(wider, self.glossary, self.formulas.given)
        return self._widened[foreign]

    def _closed_form(self, expr: sp.Expr) -> ClosedForm:
        # Inside an operator, a slope is one more function of the level.
        within = {
            n for operator in expr.atoms(ChainOperator) for n in operator.atoms(sp.Derivative)
        }
        expr = expr.xreplace(
            {n: sp.Piecewise((self._slope(n), self._closed_form(n.expr).domain)) for n in within}
        )
        if expr.has(sp.Derivative) or not self.declaration.phases:
            parts = {node: self._slope(node) for node in expr.atoms(sp.Derivative)}
            plain = self.resolve(expr.xreplace(parts))
            return ClosedForm([(plain, sp.true)], self.domain_of(expr))
        return self._formulas_for(expr).closed_form(expr)

    def _slope(self, derivative: sp.Derivative) -> sp.Expr:
        phases = {phase.indicator for phase in self.declaration.phases.values()}
        if inputs(derivative, self.declaration) & phases:
            raise NoClosedFormError("a derivative is taken of a function of the phase")
        branches = sp.Tuple(*self._closed_form(derivative.expr).branches)
        return slope(self.formulas.specialise(self.glossary.expand(branches)), derivative)

    def _trusted(self, expr: sp.Expr) -> tuple[str, ...]:
        """The textbook results behind the operators of an expression."""
        operators = expr.atoms(ChainOperator)
        names = []
        if not all(isinstance(node, Until) for node in operators):
            names.append(STATIONARY_LAW)
            if not self._formulas_for(expr).chain.has_law:
                unbounded = any(phase.high is sp.oo for phase in self.declaration.phases.values())
                names += [CONSERVATION, DRIFT] if unbounded else [CONSERVATION]
        return (*names, FIRST_STEP) if expr.has(Until) else tuple(names)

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
            told = narrative.tell(
                self.formulas, self._formula, list(self._measures.values()), formulas
            )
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


def _replaced(expr: sp.Basic, formulas: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """``xreplace``, but SymPy does not try to decide the comparisons that result."""
    if isinstance(expr, sp.core.relational.Relational):
        return expr.func(*(side.xreplace(formulas) for side in expr.args), evaluate=False)
    if isinstance(expr, Boolean) and expr.args:
        return expr.func(*(_replaced(argument, formulas) for argument in expr.args))
    return expr.xreplace(formulas)
