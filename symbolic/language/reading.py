"""A syntax tree to SymPy. Only the constructors named here are ever called."""

from __future__ import annotations

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import lark
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symbolic import limits
from symbolic.errors import InputError, LimitError
from symbolic.expressions.operators import (
    ChainOperator,
    Flow,
    Mean,
    MeanAtLevel,
    Probability,
    Until,
)
from symbolic.language import functions
from symbolic.language.syntax import located, suggestion, syntax_tree

Node = Any

_RELATIONS = {"==": sp.Eq, "!=": sp.Ne, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
_RELATIONS |= {"≠": sp.Ne, "≤": sp.Le, "≥": sp.Ge}
_NO_SLOPE_AT_CORNERS = (sp.Abs, sp.Min, sp.Max, sp.floor, sp.ceiling, sp.Piecewise)
_CONSTANTS = {"inf": sp.oo, "true": sp.true, "false": sp.false}
_FORMS = {
    "P": "P[condition] or P[condition | condition]",
    "E": "E[x], E[x | condition] or E[x | level]",
    "flow": "flow[a -> b]",
    "until": "until[x | a(n) -> b]",
}


@dataclass(frozen=True)
class Scope:
    """The names that an expression may use.

    A name's value is an expression or a condition. ``functions`` are called with their parsed
    arguments. ``measures`` are symbols whose formulas come later, so they are not differentiated.
    ``guards`` holds, for a name, the conditions under which its own text has a value.
    """

    names: Mapping[str, sp.Basic]
    level: sp.Symbol | None = None
    phases: Mapping[str, sp.Symbol] = field(default_factory=dict)
    measures: frozenset[sp.Symbol] = frozenset()
    functions: Mapping[str, Callable[..., sp.Basic]] = field(default_factory=dict)
    operators: bool = False
    guards: Mapping[str, tuple[Boolean, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Parsed:
    """What was read, and the conditions under which the text has a value."""

    value: Any
    guards: tuple[Boolean, ...]


def parse_expression(text: str, scope: Scope, place: str = "expression") -> Parsed:
    reader = _Reader(text, scope, place)
    return Parsed(reader.expression(syntax_tree(text, place)), tuple(reader.guards))


def parse_condition(text: str, scope: Scope, place: str = "condition") -> Parsed:
    """Comparisons are left as written: ``a == a`` is not folded to true."""
    reader = _Reader(text, scope, place)
    return Parsed(reader.condition(syntax_tree(text, place)), tuple(reader.guards))


class _Placed(Exception):
    """Carries an error that already names its column past the nodes above it."""


class _Reader:
    def __init__(self, text: str, scope: Scope, place: str) -> None:
        self.text, self.scope, self.place = text, scope, place
        self.guards: dict[Boolean, None] = {}
        self._sizes: dict[int, tuple[sp.Basic, int, int]] = {}

    def fail(self, node: Node, cause: str, kind: type[InputError] = InputError) -> NoReturn:
        start = node.start_pos if isinstance(node, lark.Token) else node.meta.start_pos
        raise kind(located(self.place, self.text, start or 0, cause)) from _Placed()

    def read(self, node: Node) -> Any:
        try:
            value = getattr(self, f"_{node.data}")(*node.children)
            self._check_size(value)
        except InputError as error:
            if isinstance(error.__cause__, _Placed):
                raise
            self.fail(node, str(error), type(error))
        except (TypeError, ValueError, ArithmeticError, NotImplementedError):
            self.fail(node, "this has no real value that can be computed")
        if value in (sp.nan, sp.zoo) or (isinstance(value, sp.Mul) and sp.zoo in value.args):
            self.fail(node, "this divides by zero, or has no finite value")
        if isinstance(value, sp.Expr) and value.is_number and value.is_extended_real is False:
            self.fail(node, "this is not a real number")
        return value

    def _check_size(self, value: sp.Basic) -> tuple[int, int]:
        """The number of nodes and the depth, with shared parts counted each time they occur."""
        if id(value) not in self._sizes:
            parts = [self._check_size(argument) for argument in value.args]
            size, depth = 1 + sum(s for s, _ in parts), 1 + max((d for _, d in parts), default=0)
            if size > limits.MAX_EXPRESSION_NODES or depth > limits.MAX_NESTING:
                raise LimitError(
                    f"written out, this passes the limit of {limits.MAX_EXPRESSION_NODES:,} "
                    f"symbols or of {limits.MAX_NESTING} levels"
                )
            if value.is_Rational and functions.digits(value) > limits.MAX_NUMBER_DIGITS:
                raise LimitError(f"a number passes {limits.MAX_NUMBER_DIGITS:,} digits, the limit")
            if value.is_Pow and value.exp.is_Rational and abs(value.exp) > limits.MAX_EXPONENT:
                raise LimitError(f"an exponent is beyond the limit of {limits.MAX_EXPONENT:,}")
            self._sizes[id(value)] = (value, size, depth)
        return self._sizes[id(value)][1:]

    def expression(self, node: Node) -> sp.Expr:
        value = self.read(node)
        if not isinstance(value, sp.Expr):
            if value.free_symbols and value.free_symbols <= set(self.scope.phases.values()):
                return sp.Piecewise((1, value), (0, True))
            self.fail(node, "a number is expected here, not a condition")
        if value in (sp.oo, -sp.oo):
            self.fail(node, "inf may only be the upper end of a phase or a sum")
        return value

    def condition(self, node: Node) -> Boolean:
        value = self.read(node)
        if value in self.scope.phases.values():
            return sp.Eq(value, 1)
        if isinstance(value, sp.Expr):
            self.fail(node, "a condition is expected here, such as a comparison")
        return value

    def _guard(self, conditions: list[Boolean]) -> None:
        self.guards |= {condition: None for condition in conditions if condition != sp.true}

    @contextmanager
    def _inside(self, **names: sp.Basic) -> Iterator[None]:
        """Read a part that applies to some values only, so that its guards are not the whole's."""
        scope, guards = self.scope, dict(self.guards)
        self.scope = replace(scope, names=ChainMap(names, scope.names))  # type: ignore[arg-type]
        yield
        self.scope, self.guards = scope, guards

    def _number(self, token: lark.Token) -> sp.Expr:
        return functions.number(str(token))

    def _name(self, token: lark.Token) -> sp.Basic:
        name, scope = str(token), self.scope
        if name in scope.names:
            self._guard(list(scope.guards.get(name, ())))
            return scope.names[name]
        if name in scope.phases:
            return scope.phases[name]
        if scope.level is not None and name == scope.level.name:
            return scope.level
        if name not in _CONSTANTS:
            known = [*scope.names, *scope.phases, *([str(scope.level)] if scope.level else [])]
            self.fail(token, f"{name} is not declared{suggestion(name, known)}")
        return _CONSTANTS[name]

    def _disjunction(self, *parts: Node) -> Boolean:
        return sp.Or(*map(self.condition, parts))

    def _conjunction(self, *parts: Node) -> Boolean:
        return sp.And(*map(self.condition, parts))

    def _negated(self, part: Node) -> Boolean:
        return sp.Not(self.condition(part))

    def _comparison(self, *parts: Node) -> Boolean:
        sides = [self.expression(part) for part in parts[::2]]
        links = zip(parts[1::2], sides, sides[1:], strict=False)
        return sp.And(*(_RELATIONS[sign](a, b, evaluate=False) for sign, a, b in links))

    def _sum(self, first: Node, *rest: Node) -> sp.Expr:
        pairs = zip(rest[::2], rest[1::2], strict=True)
        return sp.Add(self.expression(first), *(self._signed(*pair) for pair in pairs))

    def _signed(self, sign: lark.Token, part: Node) -> sp.Expr:
        value = self.expression(part)
        return value if sign == "+" else -value

    def _product(self, first: Node, *rest: Node) -> sp.Expr:
        factors, length = [self.expression(first)], 0.0
        for sign, part in zip(rest[::2], rest[1::2], strict=True):
            value = self.expression(part)
            if sign == "/":
                if value == 0:
                    self.fail(part, "this divides by zero")
                self._guard([sp.Ne(value, 0)])
            factors.append(1 / value if sign == "/" else value)
            length += functions.digits(value.as_coeff_Mul(rational=True)[0])
            if length > 10 * limits.MAX_NUMBER_DIGITS:
                raise LimitError(f"a number passes {limits.MAX_NUMBER_DIGITS:,} digits, the limit")
        return sp.Mul(*factors)

    def _power(self, base_node: Node, exponent_node: Node) -> sp.Expr:
        base, exponent = self.expression(base_node), self.expression(exponent_node)
        value = functions.power(base, exponent)
        self._guard(functions.power_guards(base, exponent))
        return value

    def _call(self, token: lark.Token, *arguments: Node) -> sp.Basic:
        name = str(token)
        if name in self.scope.functions:
            return self.scope.functions[name](*map(self.read, arguments))
        if name in functions.BUILTINS:
            builtin = functions.BUILTINS[name]
            self._count(token, arguments, builtin.fewest, builtin.most)
            values = [self.expression(argument) for argument in arguments]
            self._guard(builtin.guards(*values))
            return builtin.build(*values)
        if name in functions.SHAPES:
            self._count(token, arguments, 2, 2)
            return functions.SHAPES[name](
                self.expression(arguments[0]), self._variable(arguments[1])
            )
        forms = {
            "diff": self._diff,
            "sum": self._series,
            "prod": self._series,
            "piecewise": self._cases,
        }
        if name not in forms:
            self._refuse_call(token, [*functions.BUILTINS, *functions.SHAPES, *forms])
        return forms[name](token, *arguments)

    def _refuse_call(self, token: lark.Token, known: list[str]) -> NoReturn:
        name = str(token)
        if name in _FORMS and self.scope.operators and name not in self.scope.names:
            self.fail(token, f"{name} takes square brackets: {_FORMS[name]}")
        if name in self.scope.names or name == str(self.scope.level):
            self.fail(token, f"{name} is not a function; write {name} * (...) for a product")
        hint = "; write log" if name == "ln" else suggestion(name, [*known, *self.scope.functions])
        self.fail(token, f"{name} is not a known function{hint}")

    def _count(
        self, token: lark.Token, arguments: tuple[Node, ...], fewest: int, most: int
    ) -> None:
        if not fewest <= len(arguments) <= most:
            wanted = f"{fewest}" if fewest == most else f"{fewest} to {most}"
            self.fail(token, f"{token} takes {wanted} argument{'s' * (most > 1)}")

    def _variable(self, node: Node) -> sp.Symbol:
        value = self.expression(node)
        if not value.is_Symbol or value in self.scope.measures or value.name in self.scope.phases:
            self.fail(node, "the variable must be a parameter or the level")
        return value

    def _diff(self, token: lark.Token, *arguments: Node) -> sp.Expr:
        self._count(token, arguments, 2, 3)
        value, variable = self.expression(arguments[0]), self._variable(arguments[1])
        order = self.expression(arguments[2]) if len(arguments) == 3 else sp.S.One
        if order not in range(limits.MAX_DERIVATIVE_ORDER + 1):
            self.fail(
                token, f"the order must be a whole number up to {limits.MAX_DERIVATIVE_ORDER}"
            )
        waits = (ChainOperator, AppliedUndef, sp.Derivative, sp.Sum, sp.Product, sp.factorial)
        if value.has(*waits, *_NO_SLOPE_AT_CORNERS) or value.free_symbols & self.scope.measures:
            return sp.Derivative(value, (variable, order))
        for _ in range(order):
            value = value.diff(variable)
            self._check_size(value)
        return value

    def _series(self, token: lark.Token, *arguments: Node) -> sp.Expr:
        self._count(token, arguments, 4, 4)
        body, name, low, high = arguments
        if name.data != "name":
            self.fail(name, f"the second argument of {token} names its index")
        index = sp.Symbol(str(name.children[0]), integer=True)
        last = self.read(high)
        limits_ = (index, self.expression(low), last if last is sp.oo else self.expression(high))
        with self._inside(**{index.name: index}):
            term = self.expression(body)
        return (sp.Sum if token == "sum" else sp.Product)(term, limits_)

    def _cases(self, token: lark.Token, *arguments: Node) -> sp.Expr:
        if len(arguments) < 2:
            self.fail(token, "write piecewise(value, condition, ..., value otherwise)")
        conditions = [evaluated(self.condition(part)) for part in arguments[1::2]]
        conditions += [sp.true] * (len(arguments) % 2)
        with self._inside():
            values = [self.expression(part) for part in arguments[::2]]
        return sp.Piecewise(*zip(values, conditions, strict=True))

    def _operator(self, token: lark.Token, first: Node, given: Node, target: Node) -> sp.Expr:
        name = str(token)
        if name not in _FORMS:
            self.fail(token, f"square brackets follow only {', '.join(_FORMS)}")
        if not (self.scope.operators and self.scope.phases):
            self.fail(token, f"{name}[...] belongs in a measure or a claim of a model with phases")
        has_arrow = name in ("flow", "until")
        if (target is None) == has_arrow or (has_arrow and (given is None) != (name == "flow")):
            self.fail(token, f"write {_FORMS[name]}")
        with self._inside():
            if name == "flow":
                return Flow(
                    self._phase(first.children[0] if first.data == "name" else first),
                    self._phase(target),
                )
            if name == "until":
                return self._until(token, first, given, target)
            level = self.scope.level
            subject = evaluated(self.condition(first)) if name == "P" else self.expression(first)
            if given is not None and given.data == "name" and self.read(given) == level:
                value = sp.Piecewise((1, subject), (0, True)) if name == "P" else subject
                return MeanAtLevel(value, level)
            condition = sp.true if given is None else evaluated(self.condition(given))
            return (Probability if name == "P" else Mean)(subject, condition)

    def _until(self, token: lark.Token, value: Node, start: Node, target: Node) -> sp.Expr:
        if start.data != "call" or len(start.children) != 2:
            self.fail(start, f"write {_FORMS['until']}")
        phase, level = self._phase(start.children[0]), self.expression(start.children[1])
        if not level.is_integer or level.has(*self.scope.phases.values()):
            self.fail(start, "the starting level must be a whole number, in the integer parameters")
        if phase == self._phase(target):
            self.fail(target, "the start is already in this phase")
        return Until(self.expression(value), phase, level, self._phase(target))

    def _phase(self, token: Node) -> sp.Symbol:
        if not isinstance(token, lark.Token):
            self.fail(token, "the name of a phase is expected here")
        if token not in self.scope.phases:
            self.fail(token, f"{token} is not a phase{suggestion(token, self.scope.phases)}")
        return self.scope.phases[str(token)]


def evaluated(condition: Boolean) -> Boolean:
    """The condition with the comparisons that hold or fail outright folded away."""
    if isinstance(condition, Boolean) and condition.args:
        return condition.func(*map(evaluated, condition.args))
    return condition
