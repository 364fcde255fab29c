"""Ask z3 about SymPy conditions, many times over and quickly.

A proof asks hundreds of small questions about the same terms. The general prover samples and
searches anew for each, which is too slow for that.
"""

import time
from collections.abc import Sequence
from operator import eq, ge, gt, le, lt, ne
from typing import Any

import sympy as sp
import z3
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from derivations.inventory.claims.proofs.cases import Cases
from symbolic.poisson import PoissonCDF, PoissonTail

# In z3's resource units, so that a verdict does not depend on the speed of the machine.
GLANCE, STUDY = 20_000, 600_000

_COMPARISONS = {sp.Eq: eq, sp.Ne: ne, sp.Ge: ge, sp.Gt: gt, sp.Le: le, sp.Lt: lt}


class Solver:
    """A function that z3 does not know is uninterpreted.

    ``relaxed`` forgets that levels are integers and that a function has one value at one point.
    That only adds solutions, and leaves real arithmetic, for which z3 has a complete method.
    """

    def __init__(self, deadline: float | None, relaxed: bool = False) -> None:
        self.context, self.deadline, self.relaxed = z3.Context(), deadline, relaxed
        self.terms: dict[sp.Basic, Any] = {}
        self.meanings: list[Any] = []
        self.floors: list[Any] = []
        self.quick = z3.SimpleSolver(ctx=self.context)
        self.quick.set("rlimit", GLANCE)

    def admits(self, facts: Sequence[Boolean]) -> bool:
        """False only if the facts that are linear contradict each other."""
        formulas = [self.term(fact) for fact in facts if _is_linear(fact)]
        self.quick.push()
        self.quick.add(*formulas, *self.meanings)
        status = self.quick.check()
        self.quick.pop()
        return bool(status != z3.unsat)

    def look_for(self, facts: Sequence[Boolean]) -> dict[sp.Symbol, sp.Rational] | None:
        """None if the facts cannot all hold. Otherwise any values at which they might."""
        formulas = [self.term(fact) for fact in facts]
        if self.relaxed:
            solver = z3.Tactic("qfnra-nlsat", self.context).solver()
        else:
            solver = z3.SimpleSolver(ctx=self.context)
        solver.set("rlimit", STUDY)
        # z3 does not count all of its nonlinear work.
        if self.deadline is not None:
            solver.set("timeout", max(int(1000 * (self.deadline - time.monotonic())), 1))
        solver.add(*formulas, *self.meanings, *self.floors)
        if (status := solver.check()) == z3.unsat:
            return None
        if status != z3.sat:
            return {} if self.relaxed else Solver(self.deadline, relaxed=True).look_for(facts)
        model = solver.model()
        values = {x: model.eval(term, True) for x, term in self.terms.items() if x.is_Symbol}
        return {
            x: sp.Rational(value.as_string())
            for x, value in values.items()
            if z3.is_rational_value(value) or z3.is_int_value(value)
        }

    def term(self, expr: sp.Basic) -> Any:
        if expr not in self.terms:
            self.terms[expr] = self._translate(expr)
        return self.terms[expr]

    def _unknown(self, integer: bool) -> Any:
        return (z3.FreshInt if integer and not self.relaxed else z3.FreshReal)(ctx=self.context)

    def _real(self, expr: sp.Expr) -> Any:
        term = self.term(expr)
        return z3.ToReal(term) if term.is_int() else term

    def _translate(self, expr: sp.Basic) -> Any:
        if expr in (sp.true, sp.false):
            return z3.BoolVal(bool(expr), self.context)
        if expr.is_Integer and not self.relaxed:
            return z3.IntVal(int(expr), self.context)
        if expr.is_Rational:
            return z3.RatVal(expr.p, expr.q, self.context)
        if expr.is_Symbol:
            value = self._unknown(bool(expr.is_integer))
            if expr.is_nonnegative:
                self.meanings.append(value > 0 if expr.is_positive else value >= 0)
            return value
        if expr.is_Pow and expr.exp.is_Integer:
            power = z3.Product([self._real(expr.base)] * abs(int(expr.exp)))
            return power if expr.exp > 0 else 1 / power
        if expr.is_Mul:
            top, bottom = sp.fraction(expr)
            if bottom.is_Rational:
                return z3.Product([self.term(factor) for factor in expr.args])
            return self._real(top) / self._real(bottom)
        if isinstance(expr, sp.floor):
            value, argument = self._unknown(True), self.term(expr.args[0])
            self.floors += [value <= argument, argument < value + 1]
            return value
        if isinstance(expr, sp.Sum) or not expr.args:
            return self._unknown(False)
        return self._applied(expr, [self.term(argument) for argument in expr.args])

    def _applied(self, expr: sp.Basic, parts: list[Any]) -> Any:
        if expr.is_Add:
            return z3.Sum(parts)
        if isinstance(expr, sp.Rel):
            return _COMPARISONS[expr.func](*parts)
        if isinstance(expr, sp.Equivalent):
            return z3.And([parts[0] == part for part in parts[1:]])
        if isinstance(expr, sp.And | sp.Or | sp.Not | sp.Implies):
            return getattr(z3, expr.func.__name__)(*parts)
        if isinstance(expr, Cases):
            return z3.If(parts[0] >= 0, parts[1], parts[2])
        if isinstance(expr, Boolean):
            return z3.FreshBool(ctx=self.context)
        if isinstance(expr, PoissonCDF):
            return 1 - self.term(PoissonTail(*expr.args))
        if self.relaxed:
            return self._unknown(False)
        integer = isinstance(expr, AppliedUndef) and expr.is_integer
        result = (z3.IntSort if integer else z3.RealSort)(self.context)
        return z3.Function(expr.func.__name__, *(part.sort() for part in parts), result)(*parts)


def _is_linear(fact: Boolean) -> bool:
    nodes = fact.atoms(sp.Mul, sp.Pow, sp.floor)
    return all(node.is_Mul and len(node.args) == 2 and node.args[0].is_Rational for node in nodes)
