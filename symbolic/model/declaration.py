"""A model as it was declared: parsed and validated, but not solved."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.derivation import Formula


@dataclass(frozen=True)
class Phase:
    """A phase and its levels, both ends included. ``high`` may be ``oo``."""

    name: str
    indicator: sp.Symbol
    low: sp.Expr
    high: sp.Expr


@dataclass(frozen=True)
class Transition:
    """A move between states. It reaches level ``jump`` if that is set, else level + ``step``."""

    source: str
    target: str
    rate: sp.Expr
    when: Boolean = sp.true
    step: int = 0
    jump: sp.Expr | None = None
    place: str = ""


@dataclass(frozen=True)
class Claim:
    """A statement to check. Measures appear in it as the symbols of ``measure_symbols``.

    ``guards`` are the conditions under which the text is defined (a denominator is not zero, a
    radicand is not negative). They are kept because SymPy cancels ``x/x`` as it builds.
    """

    id: str
    statement: Boolean
    assume: tuple[Boolean, ...] = ()
    guards: tuple[Boolean, ...] = ()
    text: str = ""
    place: str = ""


@dataclass(frozen=True, eq=False)
class Declaration:
    """Everything in a model file. Abbreviations are already expanded in every expression."""

    name: str
    source: str
    parameters: Mapping[str, sp.Symbol]
    level: sp.Symbol | None = None
    assume: tuple[Boolean, ...] = ()
    phases: Mapping[str, Phase] = field(default_factory=dict)
    transitions: tuple[Transition, ...] = ()
    definitions: Mapping[str, sp.Expr] = field(default_factory=dict)
    measures: Mapping[str, sp.Expr] = field(default_factory=dict)
    latex: Mapping[str, str] = field(default_factory=dict)
    claims: tuple[Claim, ...] = ()
    # The measures whose formulas were derived by other means than the chain solver.
    formulas: Mapping[str, Formula] = field(default_factory=dict)

    @property
    def measure_symbols(self) -> dict[str, sp.Symbol]:
        """The symbol that stands for each measure in later measures and in claims."""
        return {name: sp.Symbol(name, real=True) for name in self.measures}
