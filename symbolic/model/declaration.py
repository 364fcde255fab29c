"""A model as it was declared: parsed and validated, but not solved."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.claims.claim import Claim
from symbolic.derivation import Formula
from symbolic.expressions.from_sympy import written
from symbolic.expressions.terms import Definition, Term
from symbolic.language import Scope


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


@dataclass(frozen=True, eq=False)
class Declaration:
    """Everything in a model file, together with all but the claims of the model that it extends.

    The SymPy expressions are for the solvers, and have their abbreviations expanded. Claims are
    judged on what was written: ``premises``, ``functions`` and ``written_measures``.
    """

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
    base: "Declaration | None" = None
    lemmas: tuple[Claim, ...] = ()
    functions: Mapping[str, Definition] = field(default_factory=dict)
    written_measures: Mapping[str, Term] = field(default_factory=dict)
    written_assume: tuple[Term, ...] | None = None

    @property
    def premises(self) -> tuple[Term, ...]:
        """The assumptions as they were written."""
        known = self.written_assume
        return tuple(map(written, self.assume)) if known is None else known

    @property
    def citable(self) -> dict[str, Claim]:
        """The claims and lemmas of this model and of those that it extends, by id."""
        own = {claim.id: claim for claim in (*self.lemmas, *self.claims)}
        return (self.base.citable if self.base else {}) | own

    @property
    def measure_symbols(self) -> dict[str, sp.Symbol]:
        """The symbol that stands for each measure in later measures and in claims."""
        return {name: sp.Symbol(name, real=True) for name in self.measures}


def scope_of(declaration: Declaration) -> Scope:
    """The names that a claim about the model may use."""
    measures = declaration.measure_symbols
    return Scope(
        {**declaration.parameters, **declaration.definitions, **measures},
        declaration.level,
        {name: phase.indicator for name, phase in declaration.phases.items()},
        frozenset(measures.values()),
        declaration.functions,
        operators=True,
    )
