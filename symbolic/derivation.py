"""What a derivation produces. Printing, LaTeX, evaluation and checking all start from here."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp
from sympy.logic.boolalg import Boolean


@dataclass(frozen=True)
class Equation:
    """One displayed line: ``left = right``, for the values that meet ``condition``."""

    left: sp.Expr
    right: sp.Expr
    condition: Boolean = sp.true


@dataclass(frozen=True)
class Step:
    """One stage of a derivation. ``title`` and ``text`` are plain text, never LaTeX."""

    title: str
    text: str = ""
    equations: tuple[Equation, ...] = ()
    lists_measures: bool = False


@dataclass(frozen=True)
class Formula:
    """A derived quantity.

    ``expr`` is in the parameters alone (and the level, for a function of the level), and is right
    wherever the assumptions and ``domain`` hold. ``shown`` is the same value arranged for reading,
    with abbreviations as symbols. ``domain`` says where the quantity has a value, and ``rests_on``
    names the textbook results that the derivation takes on trust.
    """

    name: str
    expr: sp.Expr
    shown: sp.Expr
    domain: Boolean = sp.true
    rests_on: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Derivation:
    """A model's formulas, and the steps that led to them.

    ``abbreviations`` lists the named parts that ``shown`` forms and steps may use, each defined in
    the parameters and the abbreviations before it. ``unsolved`` gives the reason for each measure
    that has no closed form.
    """

    title: str
    parameters: Mapping[str, sp.Symbol]
    formulas: Mapping[str, Formula]
    level: sp.Symbol | None = None
    assume: tuple[Boolean, ...] = ()
    abbreviations: tuple[Equation, ...] = ()
    balance: tuple[Equation, ...] = ()
    law: tuple[Equation, ...] = ()
    steps: tuple[Step, ...] = ()
    latex: Mapping[str, str] = field(default_factory=dict)
    unsolved: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
