"""A claim as its author wrote it. Every entrance makes one of these."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.claims.verdict import Status
from symbolic.expressions.terms import Term, conjunction, implication
from symbolic.language import as_sympy


@dataclass(frozen=True)
class Hints:
    """How to look for a proof or a counterexample. No hint can change what a claim means.

    ``unfold`` names the functions to replace by their definitions. ``termwise`` is the index at
    which to compare sums, after each index in ``shifts`` has moved by so much. ``example`` holds
    values at which to look for a counterexample first.
    """

    induction: sp.Symbol | None = None
    unfold: frozenset[str] | None = None
    termwise: sp.Symbol | None = None
    shifts: Mapping[str, Term] = field(default_factory=dict)
    example: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)


@dataclass(frozen=True)
class Citation:
    """Another claim, used as a lemma at these values. ``text`` is how it was cited."""

    claim: Claim
    values: Mapping[sp.Symbol, Term] = field(default_factory=dict)
    text: str = ""


@dataclass(frozen=True)
class Erratum:
    """What to tell a reader of the source. All three texts are Markdown."""

    place: str
    printed: str
    right: str
    kind: Literal["error", "misprint", "unstated condition"] = "error"


@dataclass(frozen=True, eq=False)
class Claim:
    """That ``written`` is never false where the hypotheses are true.

    ``standing`` holds the hypotheses of the claim's model, and ``given`` its own. A claim with
    ``parts`` says that each of them holds. ``expect`` is the verdict on record, if there is one.
    """

    id: str
    written: Term | None
    given: tuple[Term, ...] = ()
    standing: tuple[Term, ...] = ()
    text: str = ""
    place: str = ""
    says: str = ""
    by: tuple[Citation, ...] = ()
    parts: tuple[Claim, ...] = ()
    hints: Hints = Hints()
    rests_on: tuple[str, ...] = ()
    expect: Status | None = None
    erratum: Erratum | None = None

    @property
    def statement(self) -> Boolean:
        """The statement in SymPy, with measures as the symbols of ``measure_symbols``."""
        return as_sympy(self.whole)

    @property
    def assume(self) -> tuple[Boolean, ...]:
        """The claim's own hypotheses in SymPy."""
        return tuple(map(as_sympy, self.given))

    @property
    def whole(self) -> Term:
        """The statement, or for a claim in parts, each part under its own hypotheses."""
        return self.written or conjunction(implication(p.given, p.whole) for p in self.parts)

    def leaves(self) -> Iterator[Claim]:
        """The claims without parts that this one comes down to."""
        if self.written is not None:
            yield self
        for part in self.parts:
            yield from part.leaves()

    def is_under(self, id: str) -> bool:
        """``theorem-1`` takes in ``theorem-1.ii``, but not ``theorem-10``."""
        return self.id == id or self.id.startswith(id + ".")

    def __repr__(self) -> str:
        return f"<Claim {self.id}: {self.says or self.text}>"
