"""What qlemma asks of a model, however it is solved, and the answers of a declared chain."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.derivation import Derivation, Formula
from symbolic.model import Declaration

if TYPE_CHECKING:
    from numeric import Function
    from symbolic.chain.solution import Solution


class Solvable(ABC):
    """A model's names, formulas and numbers. Nothing is derived before it is asked for.

    ``essay`` names the part of the thesis that holds the claims, if the declaration does not.
    """

    essay: str | None = None

    def __init__(self, declaration: Declaration) -> None:
        self.declaration = declaration

    @property
    def measures(self) -> tuple[str, ...]:
        """The names of all measures, with or without a formula."""
        return tuple(self.declaration.measures)

    @property
    def symbols(self) -> dict[str, sp.Symbol]:
        """Everything that a measure may be a function of."""
        level = self.declaration.level
        return {**self.declaration.parameters, **({} if level is None else {level.name: level})}

    @property
    def definitions(self) -> Mapping[str, sp.Expr]:
        """The abbreviations that may be given values, and that a lone formula may use."""
        return self.declaration.definitions

    def default_measures(self, given: Collection[str]) -> tuple[str, ...]:
        """What is meant by someone who gives values for these names and names no measure."""
        return self.measures

    @abstractmethod
    def chain(self) -> Declaration:
        """The phases and transitions. Raises InputError if the model is not made of such."""

    @abstractmethod
    def as_stated(self) -> Declaration | Derivation:
        """The model in the notation in which it is shown, and in which papers are read."""

    @abstractmethod
    def derivation(self) -> Derivation:
        """The steps, and all formulas arranged for reading."""

    @abstractmethod
    def formula(self, name: str) -> Formula:
        """One measure's formula, perhaps not yet arranged. Raises NoClosedFormError for none."""

    @abstractmethod
    def assumptions(self) -> tuple[Boolean, ...]:
        """What every formula takes for granted."""

    @abstractmethod
    def numerical(self, name: str) -> "Function | None":
        """The measure computed without its formula, or None if the formula is the only way."""


class DeclaredChain(Solvable):
    """A model file, or the same keys in Python."""

    def _solution(self) -> "Solution":
        from symbolic.chain import solve

        return solve(self.declaration)

    def chain(self) -> Declaration:
        return self.declaration

    def as_stated(self) -> Declaration:
        return self.declaration

    def derivation(self) -> Derivation:
        return self._solution().derivation

    def formula(self, name: str) -> Formula:
        return self._solution().formula(name)

    def assumptions(self) -> tuple[Boolean, ...]:
        return (*self.declaration.assume, *self._solution().implied)

    def numerical(self, name: str) -> "Function":
        from numeric import chains

        return chains.function(self.declaration, name)
