"""What the assumptions imply about the parameters, decided by z3."""

import operator
import random
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import sympy as sp
import z3
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symbolic.errors import InputError

Point = dict[sp.Symbol, sp.Rational]

_EFFORT = 300_000
_MILLISECONDS = 5_000
_COMPARE = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
# Far apart, so that a sample orders the thresholds as long stretches do.
_SAMPLE_INTEGERS = (20, 31, 43, 57, 71, 12, 9, 6, 4, 3, 2, 1, 0, -9, -20)
_SCALES = (1, 4, sp.Rational(1, 4), 30, sp.Rational(1, 30))
_GUESSES = 25


def _rate(rng: random.Random) -> sp.Rational:
    return sp.Rational(rng.randrange(10_100, 30_000), 10_007)


def is_integer_linear(expr: sp.Expr) -> bool:
    return all(
        coefficient.is_Integer and (term == 1 or (term.is_Symbol and term.is_integer))
        for term, coefficient in expr.as_coefficients_dict().items()
    )


class Translator:
    """SymPy to z3. Whatever is not a polynomial becomes an unknown, which only loses facts."""

    def __init__(self, *, integers: bool) -> None:
        self.context = z3.Context()
        self._sort = z3.Int if integers else z3.Real
        self._unknowns: dict[sp.Basic, z3.ExprRef] = {}
        self._conditions: dict[Boolean, z3.BoolRef] = {}

    def unknown(self, expr: sp.Expr) -> z3.ArithRef:
        if expr not in self._unknowns:
            self._unknowns[expr] = self._sort(f"v{len(self._unknowns)}", self.context)
        return self._unknowns[expr]

    def term(self, expr: sp.Expr) -> z3.ArithRef:
        if expr.is_Rational:
            make = z3.IntVal if self._sort is z3.Int else z3.RealVal
            return make(str(expr), self.context)
        if expr.is_Add or expr.is_Mul:
            return (z3.Sum if expr.is_Add else z3.Product)([self.term(a) for a in expr.args])
        if expr.is_Pow and expr.exp.is_Integer and 0 < expr.exp <= 64:
            return z3.Product([self.term(expr.base)] * int(expr.exp))
        if isinstance(expr, sp.Min | sp.Max):
            best, *others = map(self.term, expr.args)
            for other in others:
                best = z3.If(other < best if expr.func is sp.Min else other > best, other, best)
            return best
        return self.unknown(expr)

    def condition(self, condition: Boolean) -> z3.BoolRef:
        if condition not in self._conditions:
            self._conditions[condition] = self._condition(condition)
        return self._conditions[condition]

    def _condition(self, condition: Boolean) -> z3.BoolRef:
        if isinstance(condition, sp.Not) and isinstance(condition.args[0], sp.And | sp.Or):
            # Negations move inwards, where those of integer comparisons can be sharpened.
            opposite = sp.Or if isinstance(condition.args[0], sp.And) else sp.And
            return self.condition(opposite(*map(sp.Not, condition.args[0].args)))
        if isinstance(condition, sp.And | sp.Or | sp.Not):
            join = {sp.And: z3.And, sp.Or: z3.Or, sp.Not: z3.Not}[condition.func]
            return join(*map(self.condition, condition.args))
        if condition in (sp.true, sp.false):
            return z3.BoolVal(bool(condition), self.context)
        if not isinstance(condition, Relational):
            return self._unknowns.setdefault(
                condition, z3.Bool(f"b{len(self._unknowns)}", self.context)
            )
        above, below = (condition.lhs - condition.rhs).as_numer_denom()
        value = self.term(above if below.is_positive else above * below)
        if above.is_integer and below.is_positive and condition.rel_op in ("<", ">", "!="):
            # Said outright, because the solver for rates sees integers as reals.
            sides = {"<": [value <= -1], ">": [value >= 1], "!=": [value <= -1, value >= 1]}
            return z3.Or(*sides[condition.rel_op])
        return _COMPARE[condition.rel_op](value, 0)


class Assumptions:
    """A set of conditions on the parameters, together with the parameters' kinds."""

    def __init__(self, conditions: Sequence[Boolean], symbols: Sequence[sp.Symbol]) -> None:
        self.conditions, self.symbols = tuple(conditions), tuple(symbols)
        self._narrower: dict[tuple[Boolean, ...], Assumptions] = {}
        self._samples: dict[tuple[object, ...], Point] = {}
        self._entailed: dict[Boolean, bool] = {}

    @cached_property
    def _z3(self) -> Translator:
        return Translator(integers=False)

    def given(self, *conditions: Boolean) -> "Assumptions":
        if conditions and conditions not in self._narrower:
            narrower = Assumptions([*self.conditions, *conditions], self.symbols)
            narrower._z3 = self._z3
            self._narrower[conditions] = narrower
        return self._narrower.get(conditions, self)

    def replacing(self, values: Mapping[sp.Symbol, sp.Expr]) -> "Assumptions":
        """What is left to say of the other parameters once these have the given values."""
        kinds = [v > 0 if s.is_positive else v >= 0 for s, v in values.items() if s.is_nonnegative]
        conditions = [*(condition.xreplace(values) for condition in self.conditions), *kinds]
        rest = [symbol for symbol in self.symbols if symbol not in values]
        return Assumptions([condition for condition in conditions if condition != sp.true], rest)

    def entails(self, condition: Boolean) -> bool:
        """True only if the condition is certain."""
        if condition in (sp.true, *self.conditions):
            return True
        if condition not in self._entailed:
            solver = self._solver(self._z3.condition(sp.Not(condition)))
            self._entailed[condition] = solver.check() == z3.unsat
        return self._entailed[condition]

    def allows(self, condition: Boolean) -> bool:
        """False only if the condition is certainly impossible."""
        return not self.entails(sp.Not(condition))

    def _solver(self, *extra: z3.BoolRef) -> z3.Solver:
        solver = z3.Tactic("qfnra-nlsat", self._z3.context).solver()
        solver.set("rlimit", _EFFORT)
        # Arithmetic on algebraic numbers escapes the count of effort.
        solver.set("timeout", _MILLISECONDS)
        solver.add(self._facts, *extra)
        return solver

    @cached_property
    def _facts(self) -> z3.BoolRef:
        facts = [self._z3.condition(condition) for condition in (sp.true, *self.conditions)]
        for symbol in self.symbols:
            if symbol.is_nonnegative:
                unknown = self._z3.unknown(symbol)
                facts.append(unknown > 0 if symbol.is_positive else unknown >= 0)
        return z3.And(*facts)

    def sample(self, seed: int = 0, wishes: Sequence[Boolean] = ()) -> Point:
        """An allowed point without coincidences. Each wish is granted if it can be."""
        key = (seed, *wishes)
        if key not in self._samples:
            rng = random.Random(seed)
            self._samples[key] = self._guess(rng, wishes) or self._construct(rng, wishes)
        return dict(self._samples[key])

    def _guess(self, rng: random.Random, wishes: Sequence[Boolean]) -> Point | None:
        """Most assumptions are loose enough for a few random points, which is quicker than z3."""
        integers = [symbol for symbol in self.symbols if symbol.is_integer]
        for _ in range(_GUESSES):
            point = {s: _rate(rng) * rng.choice(_SCALES[:3]) for s in self.symbols}
            point |= zip(integers, map(sp.Integer, _SAMPLE_INTEGERS[:5]), strict=False)
            rng.shuffle(integers)
            with suppress(TypeError):
                if len(integers) <= 5 and all(
                    c.xreplace(point) for c in (*self.conditions, *wishes)
                ):
                    return point
        return None

    def _construct(self, rng: random.Random, wishes: Sequence[Boolean]) -> Point:
        fixed: list[z3.BoolRef] = []

        def grant(fact: z3.BoolRef) -> bool:
            if self._solver(*fixed, fact).check() != z3.sat:
                return False
            fixed.append(fact)
            return True

        for symbol in self.symbols:
            if not symbol.is_integer and not symbol.is_positive:
                grant(self._z3.unknown(symbol) > 0)
        for wish in wishes:
            grant(self._z3.condition(wish))
        point: Point = {}
        for symbol in sorted(self.symbols, key=lambda symbol: not symbol.is_integer):
            unknown = self._z3.unknown(symbol)
            for value in self._candidates(symbol, rng, fixed):
                if value not in point.values() and grant(unknown == self._z3.term(value)):
                    break
            else:
                value = self._any_value(symbol, fixed)
                grant(unknown == self._z3.term(value))
            point[symbol] = value
        return point

    def _candidates(
        self, symbol: sp.Symbol, rng: random.Random, fixed: list[z3.BoolRef]
    ) -> Iterable[sp.Rational]:
        if symbol.is_integer:
            yield from map(sp.Integer, _SAMPLE_INTEGERS)
            return
        yield from (_rate(rng) * scale for scale in _SCALES)
        inside = self._any_value(symbol, fixed)
        for nudge in (7, -7, 1009, -1009):
            yield inside * (1 + sp.Rational(1, nudge))

    def _any_value(self, symbol: sp.Symbol, fixed: list[z3.BoolRef]) -> sp.Rational:
        solver = self._solver(*fixed)
        if solver.check() != z3.sat:
            raise InputError("assume: no values of the parameters were found that meet all of it")
        value = solver.model().eval(self._z3.unknown(symbol), model_completion=True)
        value = value.approx(30) if z3.is_algebraic_value(value) else value
        exact = sp.Rational(value.numerator_as_long(), value.denominator_as_long())
        return sp.ceiling(exact) if symbol.is_integer else exact
