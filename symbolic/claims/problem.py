"""A claim once its names are resolved: all that the prover is given."""

from dataclasses import dataclass

from symbolic.claims.claim import Hints
from symbolic.expressions.terms import Head, Term


@dataclass(frozen=True)
class Lemma:
    """A proved claim at certain values: ``conclusion`` is not false where ``premise`` is true."""

    text: str
    premise: Term
    conclusion: Term


@dataclass(frozen=True)
class Problem:
    """That ``claim`` is never false where the hypotheses are true.

    ``by_states`` is the same problem with no derived formula in it, if this one has any: there
    each measure is what a solve of the chain, state by state, makes it.
    """

    hypotheses: tuple[Term, ...]
    claim: Term
    lemmas: tuple[Lemma, ...] = ()
    hints: Hints = Hints()
    by_states: "Problem | None" = None

    @property
    def is_recursive(self) -> bool:
        """Whether a function in the claim calls itself. Its domain is then part of the proof."""
        return any(part.head is Head.RECUR for part in parts_of(self.claim))


def parts_of(*terms: Term) -> list[Term]:
    """Every part of the terms, and of the bodies of the functions that they call."""
    found: dict[Term, None] = {}
    waiting = list(terms)
    for term in waiting:
        for part in term.walk() if term not in found else ():
            waiting += [part.data.body] if part.head is Head.CALL and part not in found else []
            found[part] = None
    return list(found)
