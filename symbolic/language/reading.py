"""A syntax tree to a term. Only the constructors named here are ever called."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import lark
import sympy as sp

from symbolic import limits
from symbolic.errors import InputError, LimitError
from symbolic.expressions.from_sympy import written
from symbolic.expressions.operators import Flow, Mean, MeanAtLevel, Probability, Until
from symbolic.expressions.quantifiers import Exists, ForAll
from symbolic.expressions.terms import SHAPES, TRUE_TERM, Definition, Head, Term, atom, plus, times
from symbolic.language import functions
from symbolic.language.conversion import as_sympy, check_size, evaluated, inlined
from symbolic.language.syntax import located, suggestion, syntax_tree

Node = Any

_RELATIONS = {"==": sp.Eq, "!=": sp.Ne, "<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge}
_RELATIONS |= {"≠": sp.Ne, "≤": sp.Le, "≥": sp.Ge}
_CONSTANTS = {"inf": sp.oo, "true": sp.true, "false": sp.false}
_FORMS = {
    "P": "P[condition] or P[condition | condition]",
    "E": "E[x], E[x | condition] or E[x | level]",
    "flow": "flow[a -> b]",
    "until": "until[x | a(n) -> b]",
}
# For each function that is more than a value of its arguments: its reader, and how many it takes.
_SPECIAL = {
    "sqrt": ("root", 1, 1),
    "diff": ("diff", 2, 3),
    "sum": ("series", 4, 4),
    "prod": ("series", 4, 4),
    "piecewise": ("cases", 1, limits.MAX_ENTRIES),
    "at": ("at", 3, 3),
    "implies": ("connective", 2, 2),
    "iff": ("connective", 2, 2),
}
_IN_CLAIMS = {
    **dict.fromkeys(functions.SHAPES, ("shape", 2, 2)),
    "limit": ("limit", 3, 3),
    "forall": ("quantifier", 2, 2),
    "exists": ("quantifier", 2, 2),
    "defined": ("defined", 1, 1),
    "formula": ("formula", 1, 2),
    "law": ("law", 2, 2),
}


@dataclass(frozen=True)
class Scope:
    """The names that an expression may use.

    ``measures`` are the symbols, among the ``names``, whose formulas come later. ``definitions``
    come before ``names``. ``defining`` is the function whose body is read, which may call itself.
    Outside a claim, calls are worked out at once, and what only the prover understands is refused.
    """

    names: Mapping[str, sp.Basic]
    level: sp.Symbol | None = None
    phases: Mapping[str, sp.Symbol] = field(default_factory=dict)
    measures: frozenset[sp.Symbol] = frozenset()
    definitions: Mapping[str, Definition] = field(default_factory=dict)
    operators: bool = False
    in_claim: bool = True
    defining: Definition | None = None


@dataclass(frozen=True)
class Parsed:
    """What was read: as it was written, and in SymPy."""

    written: Term
    value: Any


def parse_expression(text: str, scope: Scope, place: str = "expression") -> Parsed:
    return _Reader(text, scope, place).parsed("expression")


def parse_condition(text: str, scope: Scope, place: str = "condition") -> Parsed:
    """Comparisons are left as written: ``a == a`` is not folded to true."""
    return _Reader(text, scope, place).parsed("condition")


def parse_either(text: str, scope: Scope, place: str) -> Parsed:
    """An expression or a condition."""
    return _Reader(text, scope, place).parsed("either")


class _Placed(Exception):
    """Carries an error that already names its column past the nodes above it."""


class _Reader:
    def __init__(self, text: str, scope: Scope, place: str) -> None:
        self.text, self.scope, self.place = text, scope, place
        self._sizes: dict[sp.Basic, tuple[int, int]] = {}

    def parsed(self, kind: str) -> Parsed:
        term = getattr(self, kind)(syntax_tree(self.text, self.place))
        return Parsed(term, as_sympy(term))

    def fail(self, node: Node, cause: str, kind: type[InputError] = InputError) -> NoReturn:
        start = node.start_pos if isinstance(node, lark.Token) else node.meta.start_pos
        raise kind(located(self.place, self.text, start or 0, cause)) from _Placed()

    def read(self, node: Node) -> Term:
        try:
            term = getattr(self, f"_{node.data}")(*node.children)
            if not self.scope.in_claim and term.head in (Head.CALL, Head.AT):
                term = inlined(term)
            if term.head in (Head.DEFINED, ForAll, Exists, *SHAPES) and term.has(Head.RECUR):
                # It could be made to have a value exactly where it has none.
                raise InputError(
                    "a function cannot call itself in defined, a quantifier or a shape"
                )
            check_size(value := as_sympy(term), self._sizes)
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
        return term

    def either(self, node: Node) -> Term:
        term = self.read(node)
        if as_sympy(term) in (sp.oo, -sp.oo):
            self.fail(node, "inf may only end a phase or a sum, or be where a limit is taken")
        return term

    def expression(self, node: Node) -> Term:
        term = self.either(node)
        if not term.is_condition:
            return term
        if not (term.free and term.free <= set(self.scope.phases.values())):
            self.fail(node, "a number is expected here, not a condition")
        return Term(sp.Piecewise, [atom(1), term, atom(0), TRUE_TERM])

    def condition(self, node: Node) -> Term:
        term = self.read(node)
        if term.head is Head.ATOM and term.data in self.scope.phases.values():
            return Term(sp.Eq, [term, atom(1)])
        if not term.is_condition:
            self.fail(node, "a condition is expected here, such as a comparison")
        return term

    @contextmanager
    def _inside(self, **changes: Any) -> Iterator[None]:
        outer, self.scope = self.scope, replace(self.scope, **changes)
        yield
        self.scope = outer

    def _number(self, token: lark.Token) -> Term:
        return atom(functions.number(str(token)))

    def _name(self, token: lark.Token) -> Term:
        name, scope = str(token), self.scope
        if (definition := scope.definitions.get(name)) is not None:
            if definition.written:
                self.fail(token, f"{name} is a function: write {_head_of(definition)}")
            return Term(Head.CALL, data=definition)
        if name in scope.names:
            value = scope.names[name]
            return Term(Head.QUANTITY, data=value) if value in scope.measures else written(value)
        if name in scope.phases:
            return atom(scope.phases[name])
        if scope.level is not None and name == scope.level.name:
            return atom(scope.level)
        if name not in _CONSTANTS:
            level = [str(scope.level)] if scope.level else []
            known = [*scope.names, *scope.definitions, *scope.phases, *level]
            self.fail(token, f"{name} is not declared{suggestion(name, known)}")
        return atom(_CONSTANTS[name])

    def _disjunction(self, *parts: Node) -> Term:
        return Term(sp.Or, map(self.condition, parts))

    def _conjunction(self, *parts: Node) -> Term:
        return Term(sp.And, map(self.condition, parts))

    def _negated(self, part: Node) -> Term:
        return Term(sp.Not, [self.condition(part)])

    def _comparison(self, *parts: Node) -> Term:
        sides = [self.expression(part) for part in parts[::2]]
        triples = zip(parts[1::2], sides, sides[1:], strict=False)
        links = [Term(_RELATIONS[sign], pair) for sign, *pair in triples]
        return Term(sp.And, links) if len(links) > 1 else links[0]

    def _sum(self, first: Node, *rest: Node) -> Term:
        pairs = zip(rest[::2], rest[1::2], strict=True)
        return plus(self.expression(first), *(self._signed(*pair) for pair in pairs))

    def _signed(self, sign: lark.Token, part: Node) -> Term:
        term = self.expression(part)
        if sign == "+":
            return term
        is_number = term.head is Head.ATOM and term.data.is_Rational
        return atom(-term.data) if is_number else times(atom(-1), term)

    def _product(self, first: Node, *rest: Node) -> Term:
        factors, length = [self.expression(first)], 0.0
        for sign, part in zip(rest[::2], rest[1::2], strict=True):
            term = self.expression(part)
            if sign == "/" and as_sympy(term) == 0:
                self.fail(part, "this divides by zero")
            factors.append(Term(sp.Pow, [term, atom(-1)]) if sign == "/" else term)
            length += functions.digits(as_sympy(term).as_coeff_Mul(rational=True)[0])
            if length > 10 * limits.MAX_NUMBER_DIGITS:
                raise LimitError(f"a number passes {limits.MAX_NUMBER_DIGITS:,} digits, the limit")
        # A fraction of two numbers is one number, as the exponent of a root must be.
        is_fraction = all(map(_is_literal, factors))
        return atom(as_sympy(times(*factors))) if is_fraction else times(*factors)

    def _power(self, base: Node, exponent: Node) -> Term:
        return Term(sp.Pow, [self.expression(base), self.expression(exponent)])

    def _call(self, token: lark.Token, *arguments: Node) -> Term:
        name, scope = str(token), self.scope
        own = scope.defining if scope.defining and scope.defining.name == name else None
        if (definition := own or scope.definitions.get(name)) is not None and definition.written:
            self._count(token, arguments, definition.written, definition.written)
            values = [self.expression(argument) for argument in arguments]
            if definition.is_arbitrary:
                if not scope.in_claim:
                    self.fail(token, f"{name} is an arbitrary function, so it belongs in a claim")
                return definition.body.with_args(values)
            return (
                Term(Head.RECUR, values, data=name)
                if own
                else Term(Head.CALL, values, (), definition)
            )
        if name in functions.BUILTINS:
            builtin = functions.BUILTINS[name]
            self._count(token, arguments, builtin.fewest, builtin.most)
            return Term(builtin.head, map(self.expression, arguments))
        if name in _SPECIAL or name in _IN_CLAIMS:
            reader, fewest, most = _SPECIAL.get(name) or _IN_CLAIMS[name]
            if name in _IN_CLAIMS and not scope.in_claim:
                self.fail(token, f"{name} belongs in a claim")
            self._count(token, arguments, fewest, most)
            return getattr(self, f"_{reader}")(token, *arguments)
        if scope.names.get(name) in scope.measures and scope.level and len(arguments) == 1:
            at_level = [self._name(token), self.expression(arguments[0])]
            return Term(Head.AT, at_level, [scope.level], True)
        return self._refuse_call(token)

    def _refuse_call(self, token: lark.Token) -> NoReturn:
        name, scope = str(token), self.scope
        if name in _FORMS and scope.operators and name not in scope.names:
            self.fail(token, f"{name} takes square brackets: {_FORMS[name]}")
        if name in scope.names or name in scope.definitions or name == str(scope.level):
            self.fail(token, f"{name} is not a function; write {name} * (...) for a product")
        known = [*functions.BUILTINS, *_SPECIAL, *_IN_CLAIMS, *scope.definitions]
        hint = "; write log" if name == "ln" else suggestion(name, known)
        self.fail(token, f"{name} is not a known function{hint}")

    def _count(
        self, token: lark.Token, arguments: tuple[Node, ...], fewest: int, most: int
    ) -> None:
        if not fewest <= len(arguments) <= most:
            wanted = f"{fewest}" if fewest == most else f"{fewest} to {most}"
            self.fail(token, f"{token} takes {wanted} argument{'s' * (most > 1)}")

    def _variable(self, node: Node) -> list[sp.Symbol]:
        term = self.expression(node)
        while term.head is Head.CALL and not term.args:
            term = term.data.body
        if not (term.head is Head.ATOM and term.free) or term.data.name in self.scope.phases:
            self.fail(node, "the variable must be a parameter or the level")
        return [term.data]

    def _end(self, node: Node, *endless: sp.Expr) -> Term:
        if node.data == "signed" and -sp.oo in endless:
            sign, part = node.children
            if self.read(part).data is sp.oo:
                return atom(sp.oo if sign == "+" else -sp.oo)
        return atom(sp.oo) if self.read(node).data is sp.oo else self.expression(node)

    def _root(self, _: lark.Token, radicand: Node) -> Term:
        return Term(sp.Pow, [self.expression(radicand), atom(sp.S.Half)])

    def _diff(self, token: lark.Token, function: Node, variable: Node, *rest: Node) -> Term:
        value, bound = self.expression(function), self._variable(variable)
        order = as_sympy(self.expression(rest[0])) if rest else 1
        if order not in range(limits.MAX_DERIVATIVE_ORDER + 1):
            most = limits.MAX_DERIVATIVE_ORDER
            self.fail(token, f"the order must be a whole number up to {most}")
        return Term(sp.Derivative, [value, atom(*bound)], bound, int(order)) if order else value

    def _series(self, token: lark.Token, body: Node, name: Node, low: Node, high: Node) -> Term:
        if name.data != "name":
            self.fail(name, f"the second argument of {token} names its index")
        index = sp.Symbol(str(name.children[0]), integer=True)
        ends = [self.expression(low), self._end(high, sp.oo)]
        others = {key: one for key, one in self.scope.definitions.items() if key != index.name}
        with self._inside(names={**self.scope.names, index.name: index}, definitions=others):
            return Term(
                sp.Sum if token == "sum" else sp.Product, [self.expression(body), *ends], [index]
            )

    def _cases(self, token: lark.Token, *arguments: Node) -> Term:
        if len(arguments) < 2:
            self.fail(token, "write piecewise(value, condition, ..., value otherwise)")
        readers = (self.expression, self.condition)
        parts = [readers[place % 2](part) for place, part in enumerate(arguments)]
        return Term(sp.Piecewise, parts + [TRUE_TERM] * (len(parts) % 2))

    def _at(self, _: lark.Token, function: Node, variable: Node, value: Node) -> Term:
        parts = [self.expression(function), self.expression(value)]
        return Term(Head.AT, parts, self._variable(variable), False)

    def _limit(self, _: lark.Token, function: Node, variable: Node, point: Node) -> Term:
        parts = [self.expression(function), self._end(point, sp.oo, -sp.oo)]
        return Term(sp.Limit, parts, self._variable(variable))

    def _connective(self, token: lark.Token, *parts: Node) -> Term:
        return Term(sp.Implies if token == "implies" else sp.Equivalent, map(self.condition, parts))

    def _quantifier(self, token: lark.Token, variable: Node, body: Node) -> Term:
        kind = ForAll if token == "forall" else Exists
        return Term(kind, [self.condition(body)], self._variable(variable))

    def _shape(self, token: lark.Token, function: Node, variable: Node) -> Term:
        parts = [self.expression(function), TRUE_TERM]
        return Term(functions.SHAPES[token], parts, self._variable(variable))

    def _defined(self, _: lark.Token, value: Node) -> Term:
        return Term(Head.DEFINED, [self.either(value)])

    def _formula(self, _: lark.Token, value: Node, *case: Node) -> Term:
        condition = self.condition(*case) if case else TRUE_TERM
        return Term(Head.FORMULA, [self.expression(value), condition])

    def _law(self, _: lark.Token, phase: Node, level: Node) -> Term:
        law = Term(Head.QUANTITY, data=self._phase(phase).name)
        return Term(Head.AT, [law, self.expression(level)], [self.scope.level], True)

    def _operator(self, token: lark.Token, first: Node, given: Node, target: Node) -> Term:
        name = str(token)
        if name not in _FORMS:
            self.fail(token, f"square brackets follow only {', '.join(_FORMS)}")
        if not (self.scope.operators and self.scope.phases):
            self.fail(token, f"{name}[...] belongs in a measure or a claim of a model with phases")
        has_arrow = name in ("flow", "until")
        if (target is None) == has_arrow or (has_arrow and (given is None) != (name == "flow")):
            self.fail(token, f"write {_FORMS[name]}")
        with self._inside(in_claim=False, defining=None):
            if name == "flow":
                return written(Flow(self._phase(first), self._phase(target)))
            if name == "until":
                return written(self._until(first, given, target))
            return written(self._average(name, first, given))

    def _average(self, name: str, first: Node, given: Node) -> sp.Expr:
        level = self.scope.level
        subject = evaluated(as_sympy((self.condition if name == "P" else self.expression)(first)))
        if given is not None and given.data == "name" and self.read(given).data == level:
            value = sp.Piecewise((1, subject), (0, True)) if name == "P" else subject
            return MeanAtLevel(value, level)
        condition = sp.true if given is None else evaluated(as_sympy(self.condition(given)))
        return (Probability if name == "P" else Mean)(subject, condition)

    def _until(self, value: Node, start: Node, target: Node) -> sp.Expr:
        if start.data != "call" or len(start.children) != 2:
            self.fail(start, f"write {_FORMS['until']}")
        phase = self._phase(start.children[0])
        level = as_sympy(self.expression(start.children[1]))
        if not level.is_integer or level.has(*self.scope.phases.values()):
            self.fail(start, "the starting level must be a whole number, in the integer parameters")
        if phase == self._phase(target):
            self.fail(target, "the start is already in this phase")
        return Until(as_sympy(self.expression(value)), phase, level, self._phase(target))

    def _phase(self, node: Node) -> sp.Symbol:
        token = node.children[0] if isinstance(node, lark.Tree) and node.data == "name" else node
        if not isinstance(token, lark.Token):
            self.fail(token, "the name of a phase is expected here")
        if token not in self.scope.phases:
            self.fail(token, f"{token} is not a phase{suggestion(token, self.scope.phases)}")
        return self.scope.phases[str(token)]


def _is_literal(factor: Term) -> bool:
    is_reciprocal = factor.head is sp.Pow and factor.args[1] is atom(-1)
    number = factor.args[0] if is_reciprocal else factor
    return number.head is Head.ATOM and bool(number.data.is_Rational)


def _head_of(definition: Definition) -> str:
    return f"{definition.name}({', '.join(map(str, definition.parameters[: definition.written]))})"
