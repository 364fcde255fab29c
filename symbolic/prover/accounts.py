"""Put what the prover found into the claim's own names, for a reader."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symbolic.claims.problem import Problem, parts_of
from symbolic.claims.verdict import ASSUME, ProofStep
from symbolic.expressions.operators import Defined
from symbolic.expressions.substitution import put
from symbolic.expressions.terms import Head, Term
from symbolic.language import as_sympy
from symbolic.language.conversion import call_in_sympy
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.formula import Formula, shown
from symbolic.prover.rules.translation import Translation
from symbolic.prover.search.undefined import doubtful_parts, is_displayable


def account(problem: Problem, steps: Sequence[ProofStep]) -> tuple[ProofStep, ...]:
    """The steps of a proof, after its hypotheses and its lemmas."""
    assumed = tuple(one for one in map(as_sympy, problem.hypotheses) if one is not sp.true)
    opening = [ProofStep(ASSUME, assumed)] if assumed else []
    opening += [ProofStep(f"By {one.text},", (as_sympy(one.conclusion),)) for one in problem.lemmas]
    terms = (problem.claim, *problem.hypotheses, *(one.conclusion for one in problem.lemmas))
    functions = {part.data.name: part.data for part in parts_of(*terms) if part.head is Head.CALL}

    def named(formula: sp.Basic) -> sp.Basic:
        calls: dict[sp.Expr, sp.Expr] = {}
        for call in sorted(formula.atoms(AppliedUndef), key=sp.count_ops):
            if (function := functions.get(call.func.__name__)) and hasattr(call, "is_opaque"):
                arguments = [put(argument, calls) for argument in call.args]
                calls[call] = call_in_sympy(
                    function.name, function.parameters, function.written, arguments
                )
        return put(formula, calls) if calls else formula

    return (*opening, *(replace(step, formulas=tuple(map(named, step.formulas))) for step in steps))


def places_shown(
    regions: Sequence[Formula], claim: Term, translation: Translation, case: Case
) -> tuple[Boolean, ...]:
    """A region that has no description in the free symbols is named by the part at fault."""
    places = [shown(region) for region in regions if is_displayable(region)]
    if len(places) < len(regions) or not places and regions:
        parts = doubtful_parts(claim, translation, case) or [claim]
        places += [sp.Not(Defined(as_sympy(part))) for part in parts]
    return tuple(dict.fromkeys(places))
