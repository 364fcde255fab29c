"""A term in SymPy, for the solvers and for display. It is simplified, so no proof starts here."""

from collections.abc import Sequence

import sympy as sp
from sympy.core.function import AppliedUndef, UndefinedFunction

from symbolic import limits
from symbolic.errors import InputError, LimitError
from symbolic.expressions.operators import Defined
from symbolic.expressions.terms import QUANTIFIERS, RELATIONS, SHAPES, Head, Term
from symbolic.language import functions

_BUILDERS = {one.head: one.build for one in functions.BUILTINS.values()} | {sp.Pow: functions.power}
_NO_PLAIN_SLOPE = (
    *(AppliedUndef, sp.Derivative, sp.Sum, sp.Product, sp.Limit, sp.factorial),
    *(sp.Abs, sp.Min, sp.Max, sp.floor, sp.ceiling, sp.Piecewise),
)


def as_sympy(term: Term) -> sp.Basic:
    """Abbreviations are written out, functions keep their names, and no comparison is decided."""
    if "sympy" not in term.memo:
        term.memo["sympy"] = _converted(term, [as_sympy(part) for part in term.args])
    return term.memo["sympy"]


def _converted(term: Term, parts: Sequence[sp.Basic]) -> sp.Basic:
    head = term.head
    if isinstance(head, Head):
        return _without_counterpart(term, parts)
    if head in RELATIONS or head is sp.Implies:
        return head(*parts, evaluate=False)
    if head in QUANTIFIERS:
        return head(term.bound, *parts)
    if head in SHAPES:
        return head(parts[0], *term.bound)
    if head in (sp.Sum, sp.Product):
        return head(parts[0], (*term.bound, *parts[1:]))
    if head is sp.Piecewise:
        return head(*zip(parts[::2], map(evaluated, parts[1::2]), strict=True))
    if head is sp.Derivative:
        return _derivative(term, *parts)
    if head is sp.Limit:
        return sp.Expr.__new__(head, parts[0], *term.bound, parts[1], sp.Symbol("+-"))
    return _BUILDERS.get(head, head)(*parts)


def _without_counterpart(term: Term, parts: Sequence[sp.Basic]) -> sp.Basic:
    head, data = term.head, term.data
    if head is Head.ATOM or head is Head.QUANTITY and not isinstance(data, str):
        return data
    if head is Head.QUANTITY:
        return sp.Symbol(f"law_{data}", real=True)
    if head is Head.CALL and (not data.parameters or term.is_condition):
        return as_sympy(data.body.substitute(dict(zip(data.parameters, term.args, strict=True))))
    if head is Head.RECUR:
        return sp.Function(data, real=True)(*parts)
    if head in (Head.CALL, Head.SOLVED):
        return call_in_sympy(data.name, data.parameters, data.written, parts)
    if head is Head.AT:
        name, arguments = (str(parts[0]), []) if data else ("at", [parts[0], *term.bound])
        return sp.Function(name, real=True)(*arguments, parts[1])
    if head is Head.DEFINED:
        return Defined(parts[0])
    if head is Head.KIND:
        known = getattr(parts[0], f"is_{data}")
        return sp.true if known else sp.Eq(sp.Function(f"is_{data}")(parts[0]), 1)
    return parts[0]


def call_in_sympy(
    name: str, parameters: Sequence[sp.Symbol], written: int, arguments: Sequence[sp.Expr]
) -> sp.Expr:
    """A call with its written arguments, and ``at`` for each other parameter that has moved."""
    call = (
        sp.Function(name, real=True)(*arguments[:written])
        if written
        else sp.Symbol(name, real=True)
    )
    for parameter, argument in list(zip(parameters, arguments, strict=True))[written:]:
        if argument != parameter and not argument.is_number:
            call = sp.Function("at", real=True)(call, parameter, argument)
    return call


def _derivative(term: Term, value: sp.Expr, point: sp.Expr) -> sp.Expr:
    (variable,), order = term.bound, term.data
    if value.has(*_NO_PLAIN_SLOPE) or has_quantity(term) or _is_resolved(term):
        value = sp.Derivative(value, (variable, order))
        return value if point == variable else sp.Subs(value, variable, point)
    for _ in range(order):
        value = value.diff(variable)
        check_size(value, {})
    return value.xreplace({variable: point})


def _is_resolved(term: Term) -> bool:
    """Whether a name in it hides the parameters that it depends on."""
    return any(part.args for part in term.walk() if part.head in (Head.CALL, Head.SOLVED))


def has_quantity(term: Term) -> bool:
    """Whether a measure or an operator occurs, be it through a definition."""
    if "quantity" not in term.memo:
        calls = (part.data.body for part in term.walk() if part.head is Head.CALL)
        found = term.has(Head.QUANTITY) or term.has(Head.CALL) and any(map(has_quantity, calls))
        term.memo["quantity"] = found
    return term.memo["quantity"]


def inlined(term: Term) -> Term:
    """The term with each call and each ``at`` worked out, as the solvers need it."""

    def worked_out(node: Term) -> Term:
        if node.head is Head.AT:
            body, values = node.args[0], {node.bound[0]: node.args[1]}
        else:
            body, values = node.data.body, dict(zip(node.data.parameters, node.args, strict=True))
        if body.has(Head.RECUR):
            raise InputError(f"{node.data.name} calls itself, so it belongs in a claim")
        if any(isinstance(head, UndefinedFunction) for head in body.heads):
            raise InputError("an arbitrary function belongs in a claim")
        if has_quantity(body) and any(value.data != x for x, value in values.items()):
            raise InputError("a measure can be taken at other values only in a claim")
        return inlined(body).substitute(values)

    return term.rewritten(worked_out, Head.CALL, Head.AT)


def check_size(value: sp.Basic, sizes: dict[sp.Basic, tuple[int, int]]) -> tuple[int, int]:
    """The number of nodes and the depth, with shared parts counted each time they occur."""
    if value not in sizes:
        parts = [check_size(argument, sizes) for argument in value.args]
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
        sizes[value] = (size, depth)
    return sizes[value]


def evaluated(condition: sp.Basic) -> sp.Basic:
    """The condition with the comparisons that hold or fail outright folded away."""
    if isinstance(condition, sp.Rel | sp.logic.boolalg.BooleanFunction):
        return condition.func(*map(evaluated, condition.args))
    return condition
