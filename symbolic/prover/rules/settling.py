"""The rules that take a formula apart, and those that settle a goal outright."""

from collections.abc import Mapping

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.algebra import is_zero
from symbolic.claims.verdict import ProofStep
from symbolic.expressions.substitution import Unsupported
from symbolic.prover.rules.abstraction import Atoms, is_rational
from symbolic.prover.rules.case import Case, is_exact, related
from symbolic.prover.rules.formula import (
    ANY_SIGN,
    FALSE,
    OPERATORS,
    AnyOf,
    Formula,
    Sign,
    all_of,
    conjuncts,
    shown,
    sign,
    when,
)
from symbolic.prover.rules.kernel import Goal, Impossible, Reduction
from symbolic.prover.rules.recheck import recheck
from symbolic.prover.rules.reductions import outermost


def by_falsity(goal: Impossible) -> Reduction | None:
    step = ProofStep("The statement simplifies to true.")
    is_false = goal.formula == FALSE or FALSE in goal.case.facts
    return Reduction(goal, (), step, "simplification") if is_false else None


def by_options(goal: Impossible, choice: AnyOf) -> Reduction:
    """``choice`` is one of the formula's conditions, and each of its options is ruled out."""
    parts = list(conjuncts(goal.formula))
    parts.remove(choice)
    count = len(choice.parts)
    goals = (
        Impossible(goal.case, all_of([*parts, option]), ProofStep(f"Part {number} of {count}."))
        for number, option in enumerate(choice.parts, 1)
    )
    return Reduction(goal, tuple(goals))


def by_focus(goal: Impossible, focus: Sign) -> Reduction:
    """``focus`` is one of the formula's conditions, and the others rule it out."""
    others = list(conjuncts(goal.formula))
    others.remove(focus)
    sign_goal = Goal(goal.case.given(*others), focus.expr, ANY_SIGN - focus.allowed)
    new = tuple(shown(part) for part in others if not goal.case.shows(part))
    supposed = [ProofStep("Suppose", new)] if new else []
    return Reduction(goal, (sign_goal,), (*supposed, ProofStep("To show:", (sign_goal.statement,))))


def failure_of(goal: Goal | Impossible) -> Formula:
    return sign(goal.expr, ANY_SIGN - goal.wanted) if isinstance(goal, Goal) else goal.formula


def by_z3(goal: Goal | Impossible, effort: int, *, plain: bool, deep: bool) -> Reduction | None:
    failure = failure_of(goal)
    if goal.case.ask(failure, effort, plain=plain, deep=deep).status != "unsat":
        return None
    text = "z3 decided that no values meet the hypotheses and break this."
    if not is_exact([failure, *([] if plain else related(goal.case.facts, [failure]))]):
        known = "signs, order and tangent bounds" if deep else "signs and order"
        text = (
            "z3 decided this, with an unknown for each power, logarithm or other function, "
            f"and only their {known} given."
        )
    return Reduction(goal, (), ProofStep(text), "z3")


def by_constant(goal: Goal) -> Reduction | None:
    if not (goal.expr.is_Rational and failure_of(goal) == FALSE):
        return None
    if goal.expr == 0:
        return Reduction(goal, (), ProofStep("The two sides are equal."), "identity")
    step = ProofStep("The sides differ by a constant:", (goal.expr,))
    return Reduction(goal, (), step, "exact arithmetic")


def by_identity(goal: Goal) -> Reduction | None:
    if 0 not in goal.wanted or not _vanishes(goal.expr, goal.case, goal.case.atoms()):
        return None
    text = "Over a common denominator, the difference of the sides cancels to zero."
    return Reduction(goal, (), ProofStep(text), "identity")


def _vanishes(expr: sp.Expr, case: Case, atoms: Atoms) -> bool:
    try:
        form = atoms.factored(expr)
        if form is not None and form.constant == 0:
            return True
    except Unsupported:
        pass
    if is_rational(expr):
        return False

    def entails(condition: Boolean) -> bool:
        return case.shows(when(condition, True))

    # Sums were closed with care for their exceptional points; the field must not redo that.
    series = (sp.Sum, sp.Product)
    if expr.has(*series):
        masks = {node: atoms.abstract(node) for node in outermost(expr, *series)}
        known = {x: part for x, part in atoms.meaning.items() if not part.has(*series)}
        expr = expr.xreplace(masks).xreplace(known)
    return not expr.has(*series) and is_zero(expr, entails)


def by_pole(goal: Goal) -> Reduction | None:
    if goal.case.atoms().factored(goal.expr) is not None:
        return None
    return Reduction(goal, (), ProofStep("A denominator vanishes in this case."), "simplification")


def by_certificate(
    goal: Goal, slacks: Mapping[sp.Symbol, sp.Expr], form: sp.Expr
) -> Reduction | None:
    """``form`` is the expression in the slacks of the hypotheses, and its sign is plain."""
    claim = sp.Rel(goal.expr, 0, OPERATORS[goal.wanted], evaluate=False)
    facts = related(goal.case.plain, [Sign(goal.expr, ANY_SIGN)])
    if not recheck(claim, [shown(fact) for fact in facts if isinstance(fact, Sign)], slacks, form):
        return None
    steps = []
    for kind in ("nonnegative", "positive"):
        named = [
            sp.Eq(slack, gap, evaluate=False)
            for slack, gap in slacks.items()
            if bool(slack.is_positive) == (kind == "positive")
        ]
        if named:
            steps.append(ProofStep(f"By the hypotheses, a {kind} slack is", tuple(named)))
    text = "Left less right is the following, whose sign is plain (rechecked with SymPy):"
    return Reduction(goal, (), (*steps, ProofStep(text, (form,))), "certificate")
