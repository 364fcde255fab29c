"""What a claim means: its value at a point. Everything else must agree with this module.

A number is real, and is a fraction or a ball that contains it. An operation has no value if one
of its arguments has none, and nor has a division by zero, an even root or a logarithm outside its
domain, a divergent series, or a recursion that never ends. A condition is true, false or
undefined. One false part makes a conjunction false, and one true part makes a disjunction true,
whatever the other parts are. A quantifier ranges over the values at which its body has a value.
A derivative or a limit is taken over the nearby values at which the function has one, and at zero
from the side that the variable's declared sign allows.

Where it cannot be certain, evaluation raises UndecidedError. It never guesses.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import lru_cache, reduce
from itertools import product
from operator import add, mul
from typing import Any

import sympy as sp
from flint import arb, fmpq
from sympy.core.function import UndefinedFunction

from symbolic.claims import operations
from symbolic.claims.differentiation import slope
from symbolic.claims.shapes import by_definition
from symbolic.claims.tails import PolynomialTail, Tail, bounds_of, on_tail, sign_of
from symbolic.expressions.quantifiers import Exists
from symbolic.expressions.terms import QUANTIFIERS, RELATIONS, SHAPES, Definition, Head, Term
from symbolic.intervals import UndecidedError, UndefinedError, working_precision
from symbolic.intervals.arithmetic import Number

# The exact value of each symbol, and of calls such as f(1) of a function that is left arbitrary.
Point = Mapping[sp.Expr, sp.Expr]

# The values of the symbols in reach, and of each term once it has been worked out.
Values = dict[Any, Any]

MOST_STEPS = 1_000_000
_MOST_DEPTH, _LONGEST_HEAD, _STEPS_PER_SOLVE = 30, 2048, 5_000
_SIGNS = {sp.Eq: (0,), sp.Ne: (-1, 1), sp.Lt: (-1,), sp.Le: (-1, 0), sp.Gt: (1,), sp.Ge: (0, 1)}
_WITNESSES = [fmpq(n) for n in ("0", "1", "-1", "2", "1/2", "-2", "3", "-1/2", "10", "-10")]


class TooClose(UndecidedError):
    """Two values were computed, but could not be told apart."""


def truth(condition: Term, point: Point, precisions: Iterable[int]) -> bool | None:
    """Whether the condition holds at the point, or None if it has no value there."""
    for bits in precisions:
        evaluation = Evaluator(point, bits)
        with suppress(TooClose):
            found = evaluation.truth(condition)
            if evaluation.truncated:
                raise UndecidedError("an unbounded chain was solved numerically")
            return found
    raise TooClose


@lru_cache(maxsize=1 << 12)
def has_kind(symbol: sp.Expr, value: sp.Expr) -> bool:
    """Whether the value is certainly one that the symbol, or the arbitrary function, may take."""
    kinds = symbol.assumptions0 if symbol.is_Symbol else symbol.func._kwargs
    return all(getattr(value, f"is_{kind}", None) == wanted for kind, wanted in kinds.items())


class Evaluator:
    """Terms at one point and one precision.

    ``steps`` counts the work done so far. ``truncated`` says that a value came from a chain that
    was cut off, whose error is estimated and not proved.
    """

    def __init__(self, point: Point, bits: int, most_steps: int = MOST_STEPS) -> None:
        self.point, self.bits, self.steps, self._most_steps = point, bits, 0, most_steps
        self._scope: Values = {}
        self._calls: dict[tuple, Any] = {}
        self._depth, self.truncated = 0, False

    def truth(self, condition: Term) -> bool | None:
        try:
            return bool(self.value(condition))
        except UndefinedError:
            return None

    def value(self, term: Term) -> Any:
        """A number or a truth value. Raises UndefinedError where there is none."""
        with working_precision(self.bits):
            for symbol in term.free.difference(self._scope):
                if symbol not in self.point:
                    raise UndecidedError(f"{symbol} has no value")
                self._scope[symbol] = operations.number(self.point[symbol], self.bits)
            return self._at(term, self._scope)

    def _at(self, term: Term, scope: Values) -> Any:
        found = scope.get(term)
        if found is None:
            self.steps += 1
            if self.steps > self._most_steps:
                raise UndecidedError("it takes too many steps to evaluate")
            rule = _RULES.get(term.head, Evaluator._operation)
            found = scope[term] = rule(self, term, scope)
        return found

    def _maybe(self, term: Term, scope: Values) -> Any:
        try:
            return self._at(term, scope)
        except UndefinedError:
            return None

    @staticmethod
    def _bound(term: Term, scope: Values, *values: Any) -> Values:
        return {x: scope[x] for x in term.free} | dict(zip(term.bound, values, strict=True))

    def _atom(self, term: Term, scope: Values) -> Any:
        if term.free:
            return scope[term.data]
        return bool(term.data) if term.is_condition else operations.number(term.data, self.bits)

    def _operation(self, term: Term, scope: Values) -> Any:
        values = [self._at(part, scope) for part in term.args]
        if term.head is sp.Add or term.head is sp.Mul:
            return reduce(add if term.head is sp.Add else mul, values)
        if any(isinstance(value, Tail) for value in values):
            return on_tail(term.head, values, self.bits)
        if isinstance(term.head, UndefinedFunction):
            call = term.head(*map(operations.exact, values))
            if call not in self.point:
                raise UndecidedError(f"{term.head} is an arbitrary function")
            return operations.number(self.point[call], self.bits)
        return operations.apply(term.head, values, self.bits)

    def _comparison(self, term: Term, scope: Values) -> bool:
        left, right = (self._at(side, scope) for side in term.args)
        if term.args[0] is term.args[1]:
            return 0 in _SIGNS[term.head]
        try:
            return sign_of(left + right * -1) in _SIGNS[term.head]
        except UndecidedError:
            if isinstance(left, Tail) or isinstance(right, Tail):
                raise
            raise TooClose from None

    def _connective(self, term: Term, scope: Values) -> bool:
        decisive, doubt, undefined = term.head is not sp.And, None, False
        for place, part in enumerate(term.args):
            try:
                found = self._maybe(part, scope)
            except UndecidedError as error:
                doubt = error if doubt is None or isinstance(doubt, TooClose) else doubt
                continue
            if found is (not decisive if term.head is sp.Implies and place == 0 else decisive):
                return decisive
            undefined |= found is None
        if doubt is not None or undefined:
            raise doubt or UndefinedError
        return not decisive

    def _cases(self, term: Term, scope: Values) -> Any:
        for value, condition in term.pairs:
            if self._at(condition, scope):
                return self._at(value, scope)
        raise UndefinedError("no case applies")

    def _within(self, term: Term, scope: Values) -> Any:
        if not self._at(term.args[1], scope):
            raise UndefinedError("outside its domain")
        return self._at(term.args[0], scope)

    def _kind(self, term: Term, scope: Values) -> bool:
        value, symbol = self._at(term.args[0], scope), term.args[0].data
        if isinstance(value, Tail):
            return on_tail(term.data, [value], self.bits)
        if scope is self._scope and isinstance(symbol, sp.Symbol) and symbol in self.point:
            value = self.point[symbol]
        return operations.is_of_kind(value, term.data)

    def _call(self, term: Term, scope: Values) -> Any:
        values = [self._at(part, scope) for part in term.args]
        exact = all(type(value) is fmpq for value in values)
        key = (term.data, *((v.p, v.q) for v in values)) if exact else ()
        if key not in self._calls or not exact:
            if self._depth > _MOST_DEPTH:
                raise _TooDeep(term, scope)
            self._depth += 1
            try:
                self._calls[key] = self._resumed(term.data, values)
            finally:
                self._depth -= 1
        if self._calls[key] is None:
            raise UndefinedError(f"{term.data.name} has no value")
        return self._calls[key]

    def _resumed(self, definition: Definition, values: list[Any]) -> Any:
        """Python's stack is short, so a deep recursion is worked out from its far end."""
        inner = dict(zip(definition.parameters, values, strict=True))
        waiting: list[tuple[Term, Values]] = [(definition.meaning, inner)]
        while True:
            try:
                found = self._maybe(*waiting[-1])
            except _TooDeep as deep:
                if self._depth > 1:
                    raise
                if len(waiting) > _MOST_DEPTH:
                    raise UndecidedError("the recursion is too deep") from None
                waiting.append(deep.args)
                continue
            waiting.pop()
            if not waiting:
                return found

    def _loop(self, term: Term, scope: Values) -> Number:
        body, low, high = term.args
        first = operations.whole(self._at(low, scope))
        if high.data is sp.oo:
            return self._series(term, scope, first)
        return self._run(term, scope, range(first, operations.whole(self._at(high, scope)) + 1))

    def _run(self, term: Term, scope: Values, positions: range) -> Number:
        join, total = (add, fmpq(0)) if term.head is sp.Sum else (mul, fmpq(1))
        if positions.stop - positions.start > self._most_steps - self.steps:
            raise UndecidedError("a sum has too many terms to evaluate")
        for position in positions:
            total = join(total, self._at(term.args[0], self._bound(term, scope, fmpq(position))))
            if type(total) is fmpq and total.height_bits() > 8 * self.bits:
                total = arb(total)
        return total

    def _series(self, term: Term, scope: Values, first: int) -> Number:
        """Add up terms until a geometric series bounds the rest."""
        total, start, cut = fmpq(0), first, max(first, 0) + 8
        is_nested = any(isinstance(scope[x], Tail) for x in term.free)
        while term.head is sp.Sum and not is_nested and cut - first <= _LONGEST_HEAD:
            try:
                tail = self._at(term.args[0], self._bound(term, scope, PolynomialTail.index(cut)))
                rest = bounds_of(tail).total()
            except UndecidedError:
                rest = None
            if rest is not None:
                total, start = total + self._run(term, scope, range(start, cut)), cut
                if rest == 0:
                    return total
                if rest < abs(arb(total)) * arb(2) ** -(self.bits // 2) or cut > 2 * self.bits:
                    return total + arb(0, rest.upper())
            cut += cut // 2
        raise UndecidedError("the tail of a series cannot be bounded")

    def _derivative(self, term: Term, scope: Values) -> Number:
        function, there = term.args[0], self._bound(term, scope, self._at(term.args[1], scope))
        self._at(function, there)
        for _ in range(term.data):
            function = slope(function, term.bound[0])
            # The rules for smooth functions say nothing about a corner or the end of a domain.
            if (found := self._maybe(function, there)) is None:
                raise UndecidedError("the function may not be smooth here")
        return found

    def _quantifier(self, term: Term, scope: Values) -> bool:
        """One witness can settle it. No search can show that there is none."""
        sought = term.head is Exists
        options = [
            [
                one
                for one in _WITNESSES[: 24 // len(term.bound) ** 2 + 2]
                if has_kind(x, operations.exact(one))
            ]
            for x in term.bound
        ]
        for values in product(*options):
            try:
                if self._maybe(term.args[0], self._bound(term, scope, *values)) is sought:
                    return sought
            except UndecidedError:
                continue
        raise UndecidedError("a quantifier cannot be evaluated at a point")

    def _solved(self, term: Term, scope: Values) -> Number:
        values = [self._at(part, scope) for part in term.args]
        if not all(type(value) is fmpq for value in values):
            raise UndecidedError("a chain is solved at fractions only")
        self.steps += _STEPS_PER_SOLVE
        found = term.data(values)
        self.truncated |= type(found) is not fmpq
        return found

    def _limit(self, term: Term, scope: Values) -> Number:
        raise UndecidedError("no one point decides a limit")


class _TooDeep(Exception):
    """Carries the call at which the stack ran short."""


_RULES: dict[Any, Callable[[Evaluator, Term, Values], Any]] = {
    **dict.fromkeys(RELATIONS, Evaluator._comparison),
    **dict.fromkeys((sp.And, sp.Or, sp.Implies), Evaluator._connective),
    **dict.fromkeys((sp.Sum, sp.Product), Evaluator._loop),
    **dict.fromkeys(QUANTIFIERS, Evaluator._quantifier),
    **dict.fromkeys(SHAPES, lambda self, term, scope: self._at(by_definition(term), scope)),
    sp.Not: lambda self, term, scope: not self._at(term.args[0], scope),
    sp.Piecewise: Evaluator._cases,
    sp.Derivative: Evaluator._derivative,
    sp.Limit: Evaluator._limit,
    Head.ATOM: Evaluator._atom,
    Head.CALL: Evaluator._call,
    Head.WITHIN: Evaluator._within,
    Head.KIND: Evaluator._kind,
    Head.SOLVED: Evaluator._solved,
    Head.DEFINED: lambda self, term, scope: self._maybe(term.args[0], scope) is not None,
    Head.HOLDS: lambda self, term, scope: self._maybe(term.args[0], scope) is True,
}
