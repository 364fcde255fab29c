"""A SymPy expression or condition as a term, operation for operation."""

from collections.abc import Callable
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean, BooleanFunction

from symbolic.errors import InputError
from symbolic.expressions.exact_numbers import read_rational
from symbolic.expressions.operators import ChainOperator, Defined, Shape
from symbolic.expressions.quantifiers import Quantifier
from symbolic.expressions.terms import (
    CONNECTIVES,
    TRUE_TERM,
    Head,
    Term,
    atom,
    conjunction,
    minus,
    negation,
    plus,
    times,
    within,
)

_ENDLESS = (sp.oo, -sp.oo)


@lru_cache(maxsize=1 << 14, typed=True)
def written(node: sp.Basic) -> Term:
    """Functions that others define, such as ``Mod`` and ``sign``, are spelled out."""
    if node.is_Float:
        return atom(read_rational(node))
    if not node.args or isinstance(node, sp.CRootOf):
        return atom(node)
    if isinstance(node, ChainOperator):
        return Term(Head.QUANTITY, data=node)
    if isinstance(node, Boolean):
        return _condition(node)
    if isinstance(node, sp.Piecewise):
        return Term(sp.Piecewise, (written(part) for pair in node.args for part in pair.args))
    if isinstance(node, sp.Sum | sp.Product | sp.Derivative | sp.Subs | sp.Limit):
        return _binding(node)
    if not isinstance(node, sp.Add | sp.Mul | sp.Pow | sp.UnevaluatedExpr | _APPLIED):
        raise InputError(f"a claim cannot hold {type(node).__name__}")
    parts = [written(part) for part in node.args]
    if isinstance(node, sp.gamma) and node.args[0].is_integer:
        return Term(sp.factorial, [plus(parts[0], atom(-1))])
    if isinstance(node, sp.harmonic) and node.args[0].is_integer:
        return _harmonic(*parts)
    return _SPELLED_OUT[node.func](*parts) if node.func in _SPELLED_OUT else Term(node.func, parts)


def _binding(node: sp.Expr) -> Term:
    term = written(node.args[0])
    if isinstance(node, sp.Sum | sp.Product):
        for index, *ends in node.limits:
            whole = sp.Symbol(index.name, integer=True)
            body = term.substitute({index: atom(whole)}) if whole not in term.free else term
            if index in body.free - {whole}:
                raise InputError(f"two different symbols are named {index.name}")
            term = _series(sp.Sum if isinstance(node, sp.Sum) else sp.Product, body, whole, *ends)
    elif isinstance(node, sp.Derivative):
        for variable, order in node.variable_count:
            if not (variable.is_Symbol and order.is_Integer):
                raise InputError("a derivative needs a symbol and a whole order")
            term = Term(sp.Derivative, [term, atom(variable)], [variable], int(order))
    elif isinstance(node, sp.Subs):
        term = term.substitute(dict(zip(node.variables, map(written, node.point), strict=True)))
    else:
        _, variable, point, side = node.args
        if point in _ENDLESS or side.name == "+-":
            return Term(sp.Limit, [term, written(point)], [variable])
        step = sp.Symbol(f"{variable.name}'", positive=True)
        near = (plus if side.name == "+" else minus)(written(point), atom(step))
        term = Term(sp.Limit, [term.substitute({variable: near}), atom(0)], [step])
    return term


def _series(head: type, body: Term, index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> Term:
    """Only the upper limit of a term may be infinite, so a series from -oo is turned round."""
    if low != -sp.oo:
        return Term(head, [body, written(low), written(high)], [index])
    if high == sp.oo:
        halves = (_series(head, body, index, *map(sp.S, ends)) for ends in ((low, -1), (0, high)))
        return (plus if head is sp.Sum else times)(*halves)
    mirrored = body.substitute({index: times(atom(-1), atom(index))})
    return Term(head, [mirrored, times(atom(-1), written(high)), atom(sp.oo)], [index])


def _condition(node: Boolean) -> Term:
    if isinstance(node, Quantifier):
        return Term(node.func, [written(node.body)], node.bound_symbols)
    if isinstance(node, Shape):
        if not node.args[1].is_Symbol:
            raise InputError(f"{type(node).__name__.lower()} needs a symbol as its variable")
        return Term(node.func, [written(node.args[0]), TRUE_TERM], node.args[1:])
    if isinstance(node, Defined):
        return Term(Head.DEFINED, [written(node.args[0])])
    if isinstance(node, sp.Contains):
        return written(node.as_set().as_relational(node.args[0]))
    if not isinstance(node, sp.Rel | BooleanFunction):
        raise InputError(f"{node} is not a condition; write a relation such as Eq(a, b)")
    first, *rest = parts = [written(part) for part in node.args]
    if isinstance(node, sp.Rel) and not first.is_condition:
        return _comparison(node, parts)
    if not all(part.is_condition for part in parts):
        raise InputError(f"{node} joins what is not a condition; write a relation such as Eq(a, b)")
    if node.func in CONNECTIVES and not isinstance(node, sp.Equivalent):
        return Term(node.func, parts)
    if isinstance(node, sp.ITE):
        return conjunction([Term(sp.Implies, [first, rest[0]]), Term(sp.Or, [first, rest[1]])])
    if isinstance(node, sp.Xor | sp.Ne):
        return negation(Term(sp.Equivalent, [first, written(sp.Xor(*node.args[1:]))]))
    if isinstance(node, sp.Nand | sp.Nor):
        return negation(Term(sp.And if isinstance(node, sp.Nand) else sp.Or, parts))
    if not isinstance(node, sp.Equivalent | sp.Eq):
        raise InputError(f"a claim cannot hold {type(node).__name__}")
    return conjunction(Term(sp.Equivalent, [first, other]) for other in rest)


def _comparison(node: sp.Rel, sides: list[Term]) -> Term:
    endless = [side for side in node.args if side in _ENDLESS]
    if len(endless) != 1:
        return Term(node.func, sides)
    truth = node.func(*(side if side in endless else 0 for side in node.args))
    return within(atom(truth), [Term(Head.DEFINED, [sides[node.lhs in endless]])])


def _floor(value: Term) -> Term:
    return Term(sp.floor, [value])


def _over(above: Term, below: Term) -> Term:
    return times(above, Term(sp.Pow, [below, atom(-1)]))


def _by_sign(value: Term, *results: Term | int) -> Term:
    below, at, above = (one if isinstance(one, Term) else atom(one) for one in results)
    tests = [Term(relation, [value, atom(0)]) for relation in (sp.Gt, sp.Lt)]
    return Term(sp.Piecewise, [above, tests[0], below, tests[1], at, TRUE_TERM])


def _hyperbolic(value: Term, side: int) -> Term:
    mirrored = Term(sp.exp, [times(atom(-1), value)])
    return times(atom(sp.S.Half), plus(Term(sp.exp, [value]), times(atom(side), mirrored)))


def _harmonic(last: Term, order: Term | None = None) -> Term:
    index = sp.Symbol("k'", integer=True)
    term = Term(sp.Pow, [atom(index), times(atom(-1), order or atom(1))])
    return Term(sp.Sum, [term, atom(1), last], [index])


_APPLIED = sp.Function | sp.Min | sp.Max | AppliedUndef
_SPELLED_OUT: dict[type, Callable[..., Term]] = {
    sp.UnevaluatedExpr: lambda x: x,
    sp.frac: lambda x: minus(x, _floor(x)),
    sp.Mod: lambda x, y: minus(x, times(y, _floor(_over(x, y)))),
    sp.sign: lambda x: _by_sign(x, -1, 0, 1),
    sp.Heaviside: lambda x, middle=None: _by_sign(x, 0, middle or atom(sp.S.Half), 1),
    sp.KroneckerDelta: lambda x, y: _by_sign(minus(x, y), 0, 1, 0),
    sp.sinh: lambda x: _hyperbolic(x, -1),
    sp.cosh: lambda x: _hyperbolic(x, 1),
    sp.tanh: lambda x: _over(_hyperbolic(x, -1), _hyperbolic(x, 1)),
}
