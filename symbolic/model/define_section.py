"""Read an entry of ``[define]``: an abbreviation, a condition or a function."""

import re
from dataclasses import replace

import sympy as sp
from sympy.core.function import UndefinedFunction

from symbolic.errors import InputError
from symbolic.expressions.terms import QUANTIFIERS, SHAPES, TRUE_TERM, Definition, Head, Term, atom
from symbolic.language import Scope, as_sympy, evaluated, suggestion
from symbolic.language.conversion import inlined
from symbolic.language.reading import parse_either
from symbolic.model.entries import Entry

_FUNCTION = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_FOR_CLAIMS_ONLY = (Head.QUANTITY, Head.DEFINED, Head.FORMULA, sp.Limit, *QUANTIFIERS, *SHAPES)


def name_in(head: str) -> str:
    """``B`` for ``B(n)``."""
    return found[1] if (found := _FUNCTION.fullmatch(head)) else head


def read_definition(head: str, entry: Entry, scope: Scope) -> Definition:
    parameters = _parameters(head, entry, scope)
    outline = Definition(name_in(head), parameters, TRUE_TERM, len(parameters))
    body = parse_either(entry.formula(), replace(scope, defining=outline), entry.place).written
    if body.has(*SHAPES) and not body.is_condition:
        entry.fail("convex, concave, increasing and decreasing belong in a claim")
    for call in (part for part in body.walk() if part.head is Head.RECUR):
        if body.is_condition:
            entry.fail("a condition cannot be defined by itself")
        if not any(map(_may_be_smaller, call.args, parameters)):
            entry.fail(f"{outline.name} may call itself only at a smaller integer argument")
    return replace(outline, body=body)


def arbitrary_function(head: str, entry: Entry, scope: Scope) -> Definition:
    """Any function of real numbers whose values are of the entry's kind."""
    name, parameters = name_in(head), _parameters(head, entry, scope)
    body = Term(sp.Function(name, **{entry.value: True}), map(atom, parameters))
    return Definition(name, parameters, body, len(parameters))


def _parameters(head: str, entry: Entry, scope: Scope) -> tuple[sp.Symbol, ...]:
    found = _FUNCTION.fullmatch(head)
    symbols = (*scope.names.values(), scope.level)
    known = {x.name: x for x in symbols if isinstance(x, sp.Symbol) and x not in scope.measures}
    names = [name.strip() for name in found[2].split(",")] if found else []
    for name in names:
        if name not in known:
            entry.fail(f"{name[:40]!r} is not a declared parameter{suggestion(name, known)}")
        if names.count(name) > 1:
            entry.fail(f"{name} stands twice")
    return tuple(known[name] for name in names)


def _may_be_smaller(argument: Term, parameter: sp.Symbol) -> bool:
    """A recursion that never ends has no value, so only the plain slips need be refused."""
    value = as_sympy(argument)
    return (
        bool(parameter.is_integer and value.is_integer) and not (value - parameter).is_nonnegative
    )


def for_solvers(term: Term) -> sp.Basic | None:
    """The term in SymPy and in the parameters alone, unless only a claim can use it."""
    try:
        plain = inlined(term)
    except InputError:
        return None
    is_arbitrary = any(isinstance(head, UndefinedFunction) for head in plain.heads)
    return None if is_arbitrary or plain.has(*_FOR_CLAIMS_ONLY) else evaluated(as_sympy(plain))
