"""The model language's arithmetic, with its limits, noting where each result is defined."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic import limits
from symbolic.errors import LimitError
from symbolic.expressions.operators import Defined
from symbolic.expressions.substitution import piecewise, series
from symbolic.language import functions
from symbolic.latex.tokens import Unreadable

_OF_POLYNOMIAL = {"root": "PolynomialRoot", "seq": "RootSequence"}


class GuardedValue(NamedTuple):
    """A value, the case in which it is claimed, and the conditions under which it is defined."""

    value: sp.Expr
    case: Boolean = sp.true
    guards: tuple[Boolean, ...] = ()


class GuardedArithmetic:
    """``guards`` are the conditions under which all that was built so far has a value."""

    def __init__(self) -> None:
        self.guards: dict[Boolean, None] = {}
        self._sizes: dict[sp.Basic, int] = {}

    def checked(self, value: sp.Expr, token: str) -> sp.Expr:
        if self._size(value) > limits.MAX_EXPRESSION_NODES:
            raise LimitError(f"it unfolds to more than {limits.MAX_EXPRESSION_NODES:,} symbols")
        if {sp.nan, sp.zoo} & {value, *value.args} or (
            value.is_number and value.is_extended_real is False
        ):
            raise Unreadable(token, "this has no real value")
        return value

    def _size(self, value: sp.Basic) -> int:
        if value not in self._sizes:
            if value.is_Rational and functions.digits(value) > limits.MAX_NUMBER_DIGITS:
                raise LimitError(
                    f"a number passes the limit of {limits.MAX_NUMBER_DIGITS:,} digits"
                )
            if value.is_Pow and value.exp.is_Rational and abs(value.exp) > limits.MAX_EXPONENT:
                raise LimitError(f"an exponent is beyond the limit of {limits.MAX_EXPONENT:,}")
            self._sizes[value] = 1 + sum(map(self._size, value.args))
        return self._sizes[value]

    def product(self, factors: Sequence[sp.Expr]) -> sp.Expr:
        length = sum(functions.digits(f.as_coeff_Mul(rational=True)[0]) for f in factors)
        if length > 10 * limits.MAX_NUMBER_DIGITS:
            raise LimitError(f"a number passes the limit of {limits.MAX_NUMBER_DIGITS:,} digits")
        return sp.Mul(*factors)

    def reciprocal(self, value: sp.Expr) -> sp.Expr:
        self._guard([sp.Ne(value, 0, evaluate=bool(value.is_Atom))])
        return 1 / value

    def power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        value = functions.power(base, exponent)
        self._guard(_power_guards(base, exponent))
        return value

    def call(self, name: str, arguments: Sequence[sp.Expr]) -> sp.Expr:
        if name == "sqrt" and len(arguments) == 1:
            return self.power(arguments[0], sp.S.Half)
        builtin = functions.BUILTINS.get(name)
        if builtin is None or not builtin.fewest <= len(arguments) <= builtin.most:
            raise Unreadable(name, "it has the wrong number of arguments")
        self._guard([arguments[0] > 0] if builtin.head is sp.log else [])
        self._guard([arguments[0] >= 0] if builtin.head is sp.factorial else [])
        if builtin.head is sp.binomial and not arguments[1].is_integer:
            self._guard([Defined(sp.binomial(*arguments, evaluate=False))])
        return builtin.build(*arguments)

    def piecewise(self, branches: Sequence[GuardedValue]) -> sp.Expr:
        """Cases inside a larger formula. The first row whose condition holds gives the value."""
        self._guard([sp.Or(*(branch.case for branch in branches))])
        for place, branch in enumerate(branches):
            passed = sp.Or(~branch.case, *(earlier.case for earlier in branches[:place]))
            self._guard([passed | guard for guard in branch.guards])
        pairs = [(branch.value, branch.case) for branch in branches]
        return sp.Piecewise(*pairs[:-1], (branches[-1].value, True))

    def of_polynomial(
        self, operator: str, index: sp.Expr, polynomial: sp.Expr, variable: sp.Symbol
    ) -> sp.Expr:
        by_degree: dict[sp.Expr, sp.Expr] = {}
        for term in sp.Add.make_args(polynomial):
            coefficient, degree = term.as_coeff_exponent(variable)
            by_degree[degree] = by_degree.get(degree, sp.S.Zero) + coefficient
        top = functions.BUILTINS[_OF_POLYNOMIAL[operator]].most - 1
        written_out = all(d in range(top + 1) and not c.has(variable) for d, c in by_degree.items())
        if not written_out or by_degree[max(by_degree)] != 1:
            raise Unreadable(operator, "it needs a monic polynomial, written out by powers")
        lower = [by_degree.get(sp.Integer(d), sp.S.Zero) for d in range(max(by_degree))]
        return self.call(_OF_POLYNOMIAL[operator], [index, *lower])

    def series(
        self, kind: type, term: sp.Expr, limits: Sequence[sp.Expr], guards: Iterable[Boolean]
    ) -> sp.Expr:
        """A sum or product. Its term's guards count at each index, and so not if it is empty."""
        parts = [
            guard.args[0] if isinstance(guard, Defined) else piecewise([(sp.S.One, guard)])
            for guard in guards
        ]
        if parts or limits[-1] == sp.oo:
            nothing = sp.Mul(sp.S.Zero, *parts, evaluate=False)
            self._guard([Defined(series(kind, sp.Add(term, nothing, evaluate=False), *limits))])
        return kind(term, tuple(limits))

    @contextmanager
    def apart(self) -> Iterator[dict[Boolean, None]]:
        """Collects the guards of what is built inside, and keeps them from the whole's."""
        outer, self.guards = self.guards, {}
        try:
            yield self.guards
        finally:
            self.guards = outer

    def _guard(self, conditions: Sequence[Boolean]) -> None:
        self.guards |= {condition: None for condition in conditions if condition != sp.true}


def _power_guards(base: sp.Expr, exponent: sp.Expr) -> list[Boolean]:
    """What the base must meet for the power to be a real number."""
    if exponent.is_integer:
        return [] if exponent.is_nonnegative else [sp.Or(sp.Ne(base, 0), exponent >= 0)]
    if exponent.is_Rational:
        return [base >= 0 if exponent > 0 else base > 0]
    whole = sp.And(base < 0, sp.Eq(exponent, sp.floor(exponent)))
    return [sp.Or(base > 0, sp.And(sp.Eq(base, 0), exponent >= 0), whole)]
