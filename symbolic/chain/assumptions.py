"""What the assumptions imply about the parameters, decided by z3."""

import random
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.errors import InputError
from symbolic.smt.questions import some_value, status_over_reals

Point = dict[sp.Symbol, sp.Rational]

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


class Assumptions:
    """A set of conditions on the parameters, together with the parameters' kinds."""

    def __init__(self, conditions: Sequence[Boolean], symbols: Sequence[sp.Symbol]) -> None:
        self.conditions, self.symbols = tuple(conditions), tuple(symbols)
        self._narrower: dict[tuple[Boolean, ...], Assumptions] = {}
        self._samples: dict[tuple[object, ...], Point] = {}
        self._entailed: dict[Boolean, bool] = {}

    def given(self, *conditions: Boolean) -> "Assumptions":
        if conditions and conditions not in self._narrower:
            self._narrower[conditions] = Assumptions([*self.conditions, *conditions], self.symbols)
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
            self._entailed[condition] = self._status(sp.Not(condition)) == "unsat"
        return self._entailed[condition]

    def allows(self, condition: Boolean) -> bool:
        """False only if the condition is certainly impossible."""
        return not self.entails(sp.Not(condition))

    def _status(self, *extra: Boolean) -> str:
        return status_over_reals((*self.conditions, *extra), self.symbols)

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
        fixed: list[Boolean] = []

        def grant(fact: Boolean) -> bool:
            if self._status(*fixed, fact) != "sat":
                return False
            fixed.append(fact)
            return True

        for symbol in self.symbols:
            if not symbol.is_integer and not symbol.is_positive:
                grant(sp.Gt(symbol, 0, evaluate=False))
        for wish in wishes:
            grant(wish)
        point: Point = {}
        for symbol in sorted(self.symbols, key=lambda symbol: not symbol.is_integer):
            for value in self._candidates(symbol, rng, fixed):
                if value not in point.values() and grant(sp.Eq(symbol, value, evaluate=False)):
                    break
            else:
                value = self._any_value(symbol, fixed)
                grant(sp.Eq(symbol, value, evaluate=False))
            point[symbol] = value
        return point

    def _candidates(
        self, symbol: sp.Symbol, rng: random.Random, fixed: list[Boolean]
    ) -> Iterable[sp.Rational]:
        if symbol.is_integer:
            yield from map(sp.Integer, _SAMPLE_INTEGERS)
            return
        yield from (_rate(rng) * scale for scale in _SCALES)
        inside = self._any_value(symbol, fixed)
        for nudge in (7, -7, 1009, -1009):
            yield inside * (1 + sp.Rational(1, nudge))

    def _any_value(self, symbol: sp.Symbol, fixed: list[Boolean]) -> sp.Rational:
        exact = some_value(symbol, (*self.conditions, *fixed), self.symbols)
        if exact is None:
            raise InputError("assume: no values of the parameters were found that meet all of it")
        return sp.ceiling(exact) if symbol.is_integer else exact
