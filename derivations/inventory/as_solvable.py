"""The inventory model as one model among the others."""

from collections.abc import Collection, Mapping
from typing import NoReturn

import sympy as sp
from sympy.logic.boolalg import Boolean

from derivations.inventory.declared_formulas import declaration
from derivations.inventory.dynamics import S, s
from derivations.inventory.performance import POLICY_MEASURES
from derivations.inventory.policy_functions import PolicyFunction
from derivations.inventory.presentation import derivation
from derivations.solvable import Solvable
from symbolic.derivation import Derivation, Formula
from symbolic.errors import InputError, NoClosedFormError

_POLICY = {level.name: level for level in (s, S)}


class InventoryModel(Solvable):
    """Its lead time is fixed, so it is derived by a calculus of its own and has no model file.

    Its measures are the formulas of the level, and those of a policy (s, S), which have none.
    """

    essay = "inventory"

    def __init__(self) -> None:
        super().__init__(declaration())

    @property
    def measures(self) -> tuple[str, ...]:
        return (*super().measures, *POLICY_MEASURES)

    @property
    def symbols(self) -> dict[str, sp.Symbol]:
        return super().symbols | _POLICY

    @property
    def definitions(self) -> Mapping[str, sp.Expr]:
        # p_tilde is an abbreviation for claims and for display, and is not given a value.
        return {}

    def default_measures(self, given: Collection[str]) -> tuple[str, ...]:
        return POLICY_MEASURES if _POLICY.keys() & given else self.measures

    def chain(self) -> NoReturn:
        raise InputError(
            "inventory is not a declared chain, so it has no model file and no transitions"
        )

    def as_stated(self) -> Derivation:
        return derivation()

    def derivation(self) -> Derivation:
        return derivation()

    def formula(self, name: str) -> Formula:
        if name in POLICY_MEASURES:
            raise NoClosedFormError("it comes from the chain of levels at which orders are placed")
        return self.declaration.formulas[name]

    def assumptions(self) -> tuple[Boolean, ...]:
        return self.declaration.assume

    def numerical(self, name: str) -> PolicyFunction | None:
        symbols = tuple(self.symbols.values())
        return PolicyFunction(name, symbols) if name in POLICY_MEASURES else None
