"""A solved model: each measure as an expression, as LaTeX and as a function."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import sympy as sp

from derivations.solvable import DeclaredChain, Solvable
from qlemma.text import derivation_json, derivation_text, standalone
from symbolic.derivation import Derivation, Formula
from symbolic.errors import InputError, NoClosedFormError
from symbolic.language import suggestion
from symbolic.model import Declaration
from symbolic.runtime.deadline import checked_time_limit, run_within

if TYPE_CHECKING:
    from numeric import Function

Value = TypeVar("Value")

_ADVICE = "raise it with --time-limit, or time_limit= in Python"


class Result(Mapping[str, sp.Expr]):
    """Maps each measure that has a formula to a SymPy expression in the parameters."""

    def __init__(self, declaration: Declaration | Solvable, time_limit: float | None) -> None:
        self._solvable = (
            DeclaredChain(declaration) if isinstance(declaration, Declaration) else declaration
        )
        self._time_limit = checked_time_limit(time_limit)

    @cached_property
    def derivation(self) -> Derivation:
        """The balance equations, the law, the steps and the formulas, in SymPy."""
        return self._solving(self._solvable.derivation)

    def _solving(self, job: Callable[[], Value]) -> Value:
        what = f"{self.source}: solving the model"
        return run_within(self._time_limit, what, job, advice=_ADVICE)

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of all measures, with or without a formula."""
        return self._solvable.measures

    @property
    def unsolved(self) -> Mapping[str, str]:
        """For each measure without a formula, the reason. ``function`` still gives its numbers."""
        return self.derivation.unsolved

    @property
    def symbols(self) -> dict[str, sp.Symbol]:
        """The symbol of each parameter, and of the level."""
        return self._solvable.symbols

    @property
    def definitions(self) -> Mapping[str, sp.Expr]:
        """The model's own abbreviations, in the parameters."""
        return self._solvable.definitions

    @property
    def source(self) -> str:
        """The model's file or name."""
        return self._solvable.declaration.source

    @property
    def markup(self) -> Mapping[str, str]:
        """The model's ``[latex]`` table."""
        return self._solvable.declaration.latex

    def default_measures(self, given: Collection[str]) -> tuple[str, ...]:
        """The measures that ``qlemma eval`` tries when it has values for these names."""
        return self._solvable.default_measures(given)

    def _check_name(self, name: str) -> None:
        if name not in self.measures:
            hint = suggestion(str(name), self.measures)
            hint = hint or f"; the measures are: {', '.join(self.measures) or 'none'}"
            raise UnknownMeasureError(f"the model has no measure {name!r}{hint}")

    def _formula(self, name: str) -> Formula:
        self._check_name(name)
        return self._solving(lambda: self._solvable.formula(name))

    def __getitem__(self, name: str) -> sp.Expr:
        try:
            return self._formula(name).expr
        except NoClosedFormError as error:
            raise NoClosedFormError(f"{name} has no closed form: {error}") from None

    def __contains__(self, name: object) -> bool:
        return name in self.derivation.formulas

    def __iter__(self) -> Iterator[str]:
        return iter(self.derivation.formulas)

    def __len__(self) -> int:
        return len(self.derivation.formulas)

    def latex(self, *measures: str, format: str | None = None) -> str:
        """One measure's formula on one line, or any of the formats of ``qlemma latex``."""
        from symbolic.latex import export, to_latex

        if format is not None or len(measures) != 1:
            return export(self.derivation, measures, format or "equations")
        self[measures[0]]
        formula = standalone(
            self.derivation.formulas[measures[0]], self.derivation, self.definitions
        )
        return to_latex(formula, self.derivation.latex)

    def function(self, name: str, *, backend: str | None = None) -> "Function":
        """The measure as a function of the parameters. With no formula, it solves the chain."""
        from numeric import lambdify

        try:
            formula = self._formula(name)
        except NoClosedFormError:
            return self.numerical(name)
        symbols = list(self.symbols.values())
        return lambdify(
            symbols,
            formula.expr,
            assume=[*self._solving(self._solvable.assumptions), formula.domain],
            optional=[s for s in symbols if s not in formula.expr.free_symbols],
            backend=backend,
            name=name,
        )

    def numerical(self, name: str) -> "Function":
        """The measure as a function that solves the chain at each point, using no formula."""
        self._check_name(name)
        function = self._solvable.numerical(name)
        return self.function(name) if function is None else function

    def text(self, *, steps: bool = False) -> str:
        """What ``qlemma derive`` prints."""
        return derivation_text(self.derivation, steps=steps)

    def to_json(self, *, steps: bool = False) -> dict[str, Any]:
        return derivation_json(self.derivation, self.definitions, steps=steps)

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        return f"<qlemma result with {', '.join(self.measures) or 'no measures'}>"

    def _repr_markdown_(self) -> str:
        from qlemma.display import result_markdown

        return result_markdown(self.derivation)

    def _repr_latex_(self) -> str:
        from qlemma.display import result_latex

        return result_latex(self.derivation)


class UnknownMeasureError(InputError, KeyError):
    """Both bad input and a missing key."""

    __str__ = InputError.__str__
