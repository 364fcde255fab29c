"""Quantifiers, for claims about all members of a set or about some member."""

from collections.abc import Iterable

import sympy as sp
from sympy.logic.boolalg import Boolean


class Quantifier(Boolean):
    """A condition with bound variables, which range over the values that their kinds allow."""

    def __new__(cls, variables: sp.Symbol | Iterable[sp.Symbol], body: Boolean) -> "Quantifier":
        bound = (variables,) if isinstance(variables, sp.Symbol) else tuple(variables)
        return sp.Basic.__new__(cls, sp.Tuple(*bound), sp.S(body))

    @property
    def bound_symbols(self) -> list[sp.Symbol]:
        return list(self.args[0])

    @property
    def body(self) -> Boolean:
        return self.args[1]

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set(self.body.free_symbols) - set(self.bound_symbols)

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> "Quantifier | None":
        return self if old in self.bound_symbols else None


class ForAll(Quantifier):
    """``ForAll(variables, body)``: the body holds for every value of the variables."""


class Exists(Quantifier):
    """``Exists(variables, body)``: the body holds for some value of the variables."""
