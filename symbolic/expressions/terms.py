"""The tree that keeps a claim as it was written. Nothing in it is ever simplified.

SymPy cancels ``x/x`` as it builds, and with it the fact that the claim has no value at zero. A
term keeps every operation. Its head is the SymPy class of that operation, or one of ``Head``.
"""

from __future__ import annotations

import atexit
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from itertools import count
from typing import Any
from weakref import WeakValueDictionary

import sympy as sp
from sympy.core.function import UndefinedFunction

from symbolic.expressions.operators import Concave, Convex, Decreasing, Increasing
from symbolic.expressions.quantifiers import Exists, ForAll


class Head(Enum):
    """The operations that SymPy lacks. Each value describes the arguments and the ``data``."""

    ATOM = "data: a symbol, a number or a truth value"
    CALL = "the arguments; data: a Definition"
    RECUR = "the arguments of a call that a Definition makes to itself; data: its name"
    AT = "(body, value of the bound symbol); data: whether it is written as a call of a measure"
    WITHIN = "(value, condition): the value where the condition is true, and none elsewhere"
    DEFINED = "(term): true where the term has a value, and false elsewhere"
    HOLDS = "(condition): true where the condition is true, and false elsewhere"
    KIND = "(value): whether it is of this kind; data: a SymPy assumption, such as integer"
    QUANTITY = "data: a measure's symbol, an operator such as E[k], or a phase's name for its law"
    FORMULA = "(value, condition): the value by the derived formulas that apply under the condition"
    SOLVED = "the parameters; data: a function of them that solves the chain state by state"


RELATIONS = (sp.Eq, sp.Ne, sp.Lt, sp.Le, sp.Gt, sp.Ge)
CONNECTIVES = (sp.And, sp.Or, sp.Not, sp.Implies, sp.Equivalent)
QUANTIFIERS = (ForAll, Exists)
SHAPES = (Increasing, Decreasing, Convex, Concave)
_CONDITIONS = {*RELATIONS, *CONNECTIVES, *QUANTIFIERS, *SHAPES, Head.DEFINED, Head.HOLDS, Head.KIND}

_TERMS: WeakValueDictionary[tuple, Term] = WeakValueDictionary()
_LOCK = threading.Lock()
# Removing an entry hashes its key, which SymPy's functions cannot do once Python is shutting down.
atexit.register(_TERMS.clear)


class Term:
    """One operation. Equal terms are the same object, so they are quick to compare and to hash.

    The symbols in ``bound`` are bound in the first argument, and for a shape in both:

    - Sum, Product: ``(term, low, high)``
    - Derivative, Limit: ``(function, point)``; a derivative has its order as ``data``
    - ForAll, Exists: ``(body,)``
    - Increasing and the other shapes: ``(function, which values are allowed)``

    A Piecewise lists its values and conditions in turn. ``free`` holds the symbols that are not
    bound, and ``heads`` all the heads that occur.
    """

    __slots__ = ("__weakref__", "args", "bound", "data", "free", "head", "heads", "memo")
    head: Any
    args: tuple[Term, ...]
    bound: tuple[sp.Symbol, ...]
    data: Any
    free: frozenset[sp.Symbol]
    heads: frozenset[Any]
    memo: dict[Any, Any]

    def __new__(
        cls, head: Any, args: Iterable[Term] = (), bound: Iterable[sp.Symbol] = (), data: Any = None
    ) -> Term:
        key = (head, tuple(args), tuple(bound), data)
        if (known := _TERMS.get(key)) is not None:
            return known
        term = super().__new__(cls)
        term.head, term.args, term.bound, term.data = key
        inner, outer = term.args[: term.reach], term.args[term.reach :]
        term.free = frozenset([data] if head is Head.ATOM and data.is_Symbol else ()).union(
            *(part.free.difference(term.bound) for part in inner), *(part.free for part in outer)
        )
        term.heads = frozenset([head]).union(*(part.heads for part in term.args))
        term.memo = {}
        with _LOCK:
            return _TERMS.setdefault(key, term)

    def __reduce__(self) -> tuple[Any, ...]:
        return Term, (self.head, self.args, self.bound, self.data)

    def __repr__(self) -> str:
        if self.head is Head.ATOM:
            return str(self.data)
        name = getattr(self.data, "name", None) or getattr(self.head, "__name__", None)
        return f"{name or self.head.name}({', '.join(map(repr, (*self.bound, *self.args)))})"

    @property
    def reach(self) -> int:
        """In how many of the first arguments the bound symbols are bound."""
        return 0 if not self.bound else 2 if self.head in SHAPES else 1

    @property
    def is_condition(self) -> bool:
        if self.head is Head.ATOM:
            return self.data is sp.true or self.data is sp.false
        if self.head in (Head.WITHIN, Head.AT, Head.FORMULA):
            return self.args[0].is_condition
        return self.data.body.is_condition if self.head is Head.CALL else self.head in _CONDITIONS

    @property
    def pairs(self) -> list[tuple[Term, Term]]:
        """The values of a Piecewise, each with its condition."""
        return list(zip(self.args[::2], self.args[1::2], strict=True))

    def has(self, *heads: Any) -> bool:
        """Whether any of the heads occurs. The bodies of definitions are not looked into."""
        return not self.heads.isdisjoint(heads)

    def with_args(self, args: Iterable[Term]) -> Term:
        return Term(self.head, args, self.bound, self.data)

    def walk(self) -> Iterator[Term]:
        """This term and each of its parts once, the outer ones first."""
        seen, waiting = {self}, [self]
        for term in waiting:
            yield term
            waiting += [part for part in dict.fromkeys(term.args) if part not in seen]
            seen.update(term.args)

    def rewritten(self, change: Callable[[Term], Term], *heads: Any) -> Term:
        """With each part that has one of the heads changed, from the inside out."""
        done: dict[Term, Term] = {}

        def visit(term: Term) -> Term:
            if term not in done and term.has(*heads):
                new = term.with_args(map(visit, term.args))
                done[term] = change(new) if new.head in heads else new
            return done.get(term, term)

        return visit(self)

    def substitute(self, values: Mapping[sp.Symbol, Term]) -> Term:
        """With terms in place of free symbols. No bound symbol captures one of theirs."""
        changes = {x: value for x, value in values.items() if value is not atom(x)}
        done: dict[Term, Term] = {}

        def visit(term: Term) -> Term:
            if term.free.isdisjoint(changes):
                return term
            if term.head is Head.ATOM:
                return changes[term.data]
            if term not in done:
                inner = {x: changes[x] for x in term.free.difference(term.bound) if x in changes}
                own = term.apart_from(free_in(inner.values()))
                first = [part.substitute(inner) for part in own.args[: own.reach]]
                done[term] = own.with_args([*first, *map(visit, own.args[own.reach :])])
            return done[term]

        return visit(self)

    def apart_from(self, taken: Iterable[sp.Symbol]) -> Term:
        """The same term, with a new name for each bound symbol that has a taken one."""
        names = {symbol.name for symbol in taken} if self.bound else set()
        if not any(symbol.name in names for symbol in self.bound):
            return self
        used, new = {*taken, *self.bound, *free_in(self.args)}, []
        for symbol in self.bound:
            new.append(fresh(symbol, used) if symbol.name in names else symbol)
            used.add(new[-1])
        values = dict(zip(self.bound, map(atom, new), strict=True))
        inner = [part.substitute(values) for part in self.args[: self.reach]]
        return Term(self.head, [*inner, *self.args[self.reach :]], new, self.data)


@dataclass(frozen=True)
class Definition:
    """A named function. The first ``written`` parameters are those that a call writes out.

    Once a claim is resolved, every other symbol in the body is a parameter too. So a call can be
    moved to other values by changing its arguments alone.
    """

    name: str
    parameters: tuple[sp.Symbol, ...]
    body: Term
    written: int

    @property
    def is_recursive(self) -> bool:
        return self.body.has(Head.RECUR)

    @property
    def is_arbitrary(self) -> bool:
        """Whether it stands for any function at all, so that its body is just its own name."""
        head = self.body.head
        return isinstance(head, UndefinedFunction) and head.__name__ == self.name

    @cached_property
    def meaning(self) -> Term:
        """The body, in which the function calls itself by name."""
        return self.body.rewritten(lambda own: Term(Head.CALL, own.args, data=self), Head.RECUR)

    def __reduce__(self) -> tuple[Any, ...]:
        return Definition, (self.name, self.parameters, self.body, self.written)


def atom(value: Any) -> Term:
    return Term(Head.ATOM, data=sp.S(value))


TRUE_TERM, FALSE_TERM = atom(True), atom(False)


def free_in(terms: Iterable[Term]) -> frozenset[sp.Symbol]:
    return frozenset().union(*(term.free for term in terms))


def fresh(symbol: sp.Symbol, taken: Iterable[sp.Symbol]) -> sp.Symbol:
    """A symbol of the same kind, named like it, whose name is not taken."""
    names = {other.name for other in taken}
    options = (symbol.name if number == 1 else f"{symbol.name}_{number}" for number in count(1))
    return sp.Symbol(next(name for name in options if name not in names), **symbol.assumptions0)


def plus(*terms: Term) -> Term:
    return Term(sp.Add, terms) if len(terms) > 1 else terms[0] if terms else atom(0)


def times(*terms: Term) -> Term:
    return Term(sp.Mul, terms) if len(terms) > 1 else terms[0] if terms else atom(1)


def minus(left: Term, right: Term) -> Term:
    return plus(left, times(atom(-1), right))


def conjunction(conditions: Iterable[Term]) -> Term:
    parts = list(dict.fromkeys(part for one in conditions for part in conjoined(one)))
    return Term(sp.And, parts) if len(parts) > 1 else parts[0] if parts else TRUE_TERM


def conjoined(condition: Term) -> list[Term]:
    """The conditions that must all be true for this one to be."""
    if condition.head is sp.And:
        return [part for one in condition.args for part in conjoined(one)]
    return [] if condition is TRUE_TERM else [condition]


def negation(condition: Term) -> Term:
    return condition.args[0] if condition.head is sp.Not else Term(sp.Not, [condition])


def implication(premises: Iterable[Term], conclusion: Term) -> Term:
    premise = conjunction(premises)
    return conclusion if premise is TRUE_TERM else Term(sp.Implies, [premise, conclusion])


def never_false(condition: Term) -> Term:
    """True where the condition is true or has no value, which is what a proof shows."""
    return negation(Term(Head.HOLDS, [negation(condition)]))


def within(value: Term, conditions: Iterable[Term]) -> Term:
    condition = conjunction(conditions)
    return value if condition is TRUE_TERM else Term(Head.WITHIN, [value, condition])


def sign_kinds(symbol: sp.Symbol) -> list[str]:
    """The strongest assumption on the symbol's sign, if it has one."""
    kinds = ("positive", "negative", "nonnegative", "nonpositive")
    return [kind for kind in kinds if getattr(symbol, f"is_{kind}")][:1]


def of_kind(value: Term, symbol: sp.Symbol) -> list[Term]:
    """That the value could be the symbol's: it has a value, and the symbol's sign and wholeness."""
    names = ["integer"] * bool(symbol.is_integer) + sign_kinds(symbol)
    return [Term(Head.KIND, [value], data=name) for name in names or ["real"]]


def hypotheses_at(hypotheses: Iterable[Term], values: Mapping[sp.Symbol, Term]) -> list[Term]:
    """That each value is of its symbol's kind, and that the hypotheses hold at these values."""
    kinds = [need for symbol, value in values.items() for need in of_kind(value, symbol)]
    return [*kinds, *(one.substitute(values) for one in hypotheses)]


def at_values(body: Term, values: Mapping[sp.Symbol, Term]) -> Term:
    """The body at these values. It has no value where one of them has none."""
    doubtful = (v for v in values.values() if not v.heads <= {Head.ATOM, sp.Add, sp.Mul})
    return within(body.substitute(values), (Term(Head.DEFINED, [value]) for value in doubtful))


def unfolded(call: Term) -> Term:
    """What a call stands for, by one use of its definition."""
    if "unfolded" not in call.memo:
        values = dict(zip(call.data.parameters, call.args, strict=True))
        call.memo["unfolded"] = at_values(call.data.meaning, values)
    return call.memo["unfolded"]
