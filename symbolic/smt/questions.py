"""Questions about SymPy conditions on a model's parameters, over the reals or the integers."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import inf

import sympy as sp
from flint import fmpz
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symbolic.runtime.precision import approximate
from symbolic.smt.solver import Outcome, Status, optimize, solve

_EFFORT = 300_000
# Arithmetic on algebraic numbers escapes the count of effort.
_MILLISECONDS = 5_000
_HIGHEST_POWER = 64
_OPERATORS = {"==": "=", "!=": "distinct"}
_CONNECTIVES = {sp.And: "and", sp.Or: "or", sp.Not: "not"}


def status_over_reals(conditions: Iterable[Boolean], symbols: Iterable[sp.Symbol]) -> Status:
    """Whether the conditions can hold where each of these symbols has the sign of its kind."""
    return _over_reals(conditions, symbols, model=False)[1].status


def some_value(
    symbol: sp.Symbol, conditions: Iterable[Boolean], symbols: Iterable[sp.Symbol]
) -> sp.Rational | None:
    """A value that the conditions allow, rounded if it is irrational. None if none is found."""
    script, outcome = _over_reals(conditions, symbols, model=True)
    if outcome.status != "sat":
        return None
    value = outcome.values.get(script.unknown(symbol), sp.S.Zero)
    return value if value.is_Rational else sp.Rational(approximate(value, 30))


def has_integer_solution(conditions: Iterable[Boolean]) -> bool:
    """False only if these linear conditions certainly have none."""
    script = _ConditionScript("Int", conditions)
    return solve(script.text(), "default", 100 * _EFFORT, linear=script.linear).status != "unsat"


def maximum(form: sp.Expr, conditions: Iterable[Boolean]) -> float:
    """The most that a linear form can be over the integers; ``inf`` if no bound is known."""
    script = _ConditionScript("Int", conditions)
    optima = optimize(script.text(f"(maximize {script.term(form)})"))
    return inf if optima is None else optima[0]


def nearest_point(
    symbols: Sequence[sp.Symbol], conditions: Iterable[Boolean]
) -> dict[sp.Symbol, sp.Integer] | None:
    """The integer solution nearest the origin, one symbol after another. None if there is none."""
    script = _ConditionScript("Int", conditions)
    # The values 0, 1, -1, 2, -2, ... have the costs 0, 2, 3, 4, 5, ...
    goals = [
        f"(maximize (ite (>= {x} 0) (* (- 2) {x}) (- (* 2 {x}) 1)))"
        for x in map(script.unknown, symbols)
    ]
    if (optima := optimize(script.text(*goals))) is None:
        return None
    values = (-(-best // 2) if best % 2 else -best // 2 for best in optima)
    return dict(zip(symbols, map(sp.Integer, values), strict=True))


def _over_reals(
    conditions: Iterable[Boolean], symbols: Iterable[sp.Symbol], *, model: bool
) -> tuple["_ConditionScript", Outcome]:
    script = _ConditionScript("Real", conditions)
    signs = [
        f"(assert ({'>' if x.is_positive else '>='} {script.unknown(x)} 0))"
        for x in symbols
        if x.is_nonnegative
    ]
    text, linear = script.text(*signs), script.linear
    return script, solve(
        text, "qfnra-nlsat", _EFFORT, model=model, linear=linear, milliseconds=_MILLISECONDS
    )


class _ConditionScript:
    """SymPy as SMT-LIB. Whatever is not a polynomial becomes an unknown, which only loses facts."""

    def __init__(self, sort: str, conditions: Iterable[Boolean]) -> None:
        self._sort, self.linear = sort, True
        self._unknowns: dict[tuple[sp.Basic, str], str] = {}
        self._assertions = [f"(assert {self._condition(condition)})" for condition in conditions]

    def text(self, *commands: str) -> str:
        declared = [f"(declare-const {name} {sort})" for (_, sort), name in self._unknowns.items()]
        return "\n".join([*declared, *self._assertions, *commands])

    def unknown(self, expr: sp.Basic, sort: str = "") -> str:
        return self._unknowns.setdefault((expr, sort or self._sort), f"v{len(self._unknowns)}")

    def term(self, expr: sp.Expr) -> str:
        if expr.is_Rational:
            size = self._whole(abs(expr.p))
            size = size if expr.q == 1 else f"(/ {size} {self._whole(expr.q)})"
            return f"(- {size})" if expr.p < 0 else size
        if expr.is_Add:
            return f"(+ {' '.join(map(self.term, expr.args))})"
        if expr.is_Mul:
            self.linear &= sum(not factor.is_Rational for factor in expr.args) < 2
            return f"(* {' '.join(map(self.term, expr.args))})"
        if expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= _HIGHEST_POWER:
            self.linear = False
            return f"(let ((base {self.term(expr.base)})) (*{' base' * int(expr.exp)}))"
        if isinstance(expr, sp.Min | sp.Max):
            best, *others = map(self.term, expr.args)
            choice = f"(ite ({'<' if expr.func is sp.Min else '>'} other best) other best)"
            for other in others:
                best = f"(let ((best {best}) (other {other})) {choice})"
            return best
        return self.unknown(expr)

    def _whole(self, number: int) -> str:
        # Python refuses to print an integer of more than a few thousand digits.
        return f"{fmpz(number)}{'.0' if self._sort == 'Real' else ''}"

    def _condition(self, condition: Boolean) -> str:
        if isinstance(condition, sp.Not) and isinstance(condition.args[0], sp.And | sp.Or):
            # Negations move inwards, where those of integer comparisons can be sharpened.
            opposite = sp.Or if isinstance(condition.args[0], sp.And) else sp.And
            return self._condition(opposite(*map(sp.Not, condition.args[0].args)))
        if isinstance(condition, sp.And | sp.Or | sp.Not):
            parts = " ".join(map(self._condition, condition.args))
            return f"({_CONNECTIVES[condition.func]} {parts})"
        if condition in (sp.true, sp.false):
            return "true" if condition else "false"
        if not isinstance(condition, Relational):
            return self.unknown(condition, "Bool")
        difference, is_whole = _cleared(condition.lhs, condition.rhs)
        value, operator = self.term(difference), condition.rel_op
        if is_whole and operator in ("<", ">", "!="):
            # Said outright, because the solver for rates sees integers as reals.
            below, above = f"(<= {value} (- 1))", f"(>= {value} 1)"
            return {"<": below, ">": above, "!=": f"(or {below} {above})"}[operator]
        return f"({_OPERATORS.get(operator, operator)} {value} 0)"


@lru_cache(maxsize=1 << 12)
def _cleared(left: sp.Expr, right: sp.Expr) -> tuple[sp.Expr, bool]:
    """A term without division that has the sign of ``left - right``, and whether it is whole."""
    above, below = (left - right).as_numer_denom()
    if below.is_positive:
        return above, bool(above.is_integer)
    return above * below, False
