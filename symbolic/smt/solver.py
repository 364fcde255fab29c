"""Ask z3 whether the assertions of an SMT-LIB script can hold together.

Effort is counted in z3's own resource units and not in seconds, so the answer is the same on
every run.
"""

import threading
from typing import Literal, NamedTuple

import sympy as sp
import z3

from symbolic.runtime.machine import keep_freed_memory

_THREAD = threading.local()


class Outcome(NamedTuple):
    """``values`` gives the model by name. A constant that may take any value is left out."""

    status: Literal["sat", "unsat", "unknown"]
    values: dict[str, sp.Expr]


def solve(
    script: str, tactic: str, effort: int, *, model: bool = False, linear: bool = False
) -> Outcome:
    """Decide a script of declarations and assertions, with a model if one is asked for.

    ``tactic`` is "smt", "default", or the name of one of z3's tactics. ``linear`` says that the
    script has no product of unknowns and no quantifier, which allows a quicker route.
    """
    keep_freed_memory()
    # A fresh context makes z3's path, and so its model and its effort, the same every time.
    if linear and not model:
        context = _THREAD.context = getattr(_THREAD, "context", None) or z3.Context()
    else:
        context = z3.Context()
    solver = z3.SimpleSolver(ctx=context) if tactic == "smt" else _solver(tactic, context)
    solver.set("rlimit", effort)
    solver.from_string(script)
    try:
        status = solver.check()
    except z3.Z3Exception:
        return Outcome("unknown", {})
    if status != z3.sat:
        return Outcome("unsat" if status == z3.unsat else "unknown", {})
    if not model:
        return Outcome("sat", {})
    found = solver.model()
    return Outcome("sat", {part.name(): _exact(found[part]) for part in found.decls()})


def _solver(tactic: str, context: z3.Context) -> z3.Solver:
    return z3.Solver(ctx=context) if tactic == "default" else z3.Tactic(tactic, context).solver()


def _exact(value: z3.ExprRef) -> sp.Expr:
    if z3.is_int_value(value):
        return sp.Integer(value.as_long())
    if z3.is_rational_value(value):
        return sp.Rational(value.numerator_as_long(), value.denominator_as_long())
    if not z3.is_algebraic_value(value):
        return sp.S.Zero
    near = _exact(value.approx(40))
    polynomial = sp.Poly([_exact(c) for c in reversed(value.poly())], sp.Symbol("x"))
    if polynomial.degree() > 6:
        return near
    return min(polynomial.real_roots(), key=lambda root: abs(root.evalf(45) - near))
