"""Build and change SymPy expressions without losing a point at which they have a value.

SymPy's constructors may cancel a pole, which is harmless to a proof. They may also split a root
into factors that are not real, and they spend most of their time on the conditions of a
Piecewise. The builders here do neither.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence

import sympy as sp
from sympy.core.relational import Relational
from sympy.functions.elementary.piecewise import ExprCondPair
from sympy.logic.boolalg import Boolean

from symbolic.expressions.quantifiers import Quantifier

NO_VALUE = (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I)
# SymPy works these out at once, and no time limit can stop it.
_GROWING = (sp.factorial, sp.binomial, sp.gamma)
_MOST_BITS, _MOST_FACTORS = 2_000_000, 50_000


class Unsupported(Exception):
    """The expression holds something that the prover cannot reason about."""


def piecewise(pairs: Iterable[tuple[sp.Expr, Boolean]]) -> sp.Expr:
    """The value of the first pair whose condition holds. With none, there is no value."""
    kept: list[ExprCondPair] = []
    for value, condition in pairs:
        if condition is not sp.false and all(condition != pair.cond for pair in kept):
            kept.append(sp.Basic.__new__(ExprCondPair, sp.S(value), sp.S(condition)))
        if condition is sp.true or condition is True:
            break
    if not kept:
        return sp.nan
    if kept[-1].cond is sp.true and all(pair.expr == kept[-1].expr for pair in kept):
        return kept[-1].expr
    return sp.Basic.__new__(sp.Piecewise, *kept)


class StandingSum(sp.Sum):
    """SymPy settles the sign of a sum of numbers by an estimate, so this one is no number."""

    is_number = False


class StandingProduct(sp.Product):
    is_number = False


def series(kind: type, term: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """One Sum or Product. The constructors would merge nested ones, and pull Piecewise out."""
    kind = StandingSum if issubclass(kind, sp.Sum) else StandingProduct
    node = sp.Expr.__new__(kind, term, sp.Tuple(index, low, high))
    node.is_commutative = True
    return node


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """``base**exponent``, with a value wherever the real power has one."""
    if base == 0 and not exponent.is_Number:
        return zero_to_the(exponent)
    if exponent.is_Rational and abs(exponent.p) > 100:
        numbers = (factor.as_base_exp()[0] for factor in sp.Mul.make_args(base))
        height = max((max(abs(n.p), n.q) for n in numbers if n.is_Rational), default=1)
        if (height - 1).bit_length() * abs(exponent.p) > _MOST_BITS:
            raise Unsupported("a power is too large to write out")
    if exponent.is_Rational and not exponent.is_Integer and base.is_Mul:
        # sqrt(x*y) with x >= 0 would become sqrt(x)*sqrt(y), which has no value at x = 0 > y.
        unsure = [f for f in base.args if f.is_nonnegative and not f.is_positive]
        if unsure and not base.is_nonnegative:
            return sp.Mul(*(abs(factor) ** exponent for factor in base.args))
    return base**exponent


def zero_to_the(exponent: sp.Expr) -> sp.Expr:
    return piecewise([(1, sp.Eq(exponent, 0)), (0, exponent > 0), (sp.nan, sp.true)])


def extreme(kind: type, values: Sequence[sp.Expr]) -> sp.Expr:
    """A Min or Max, less the values that another beats by a constant."""
    side, kept = (1 if kind is sp.Max else -1), list[sp.Expr]()
    for value in (one for part in values for one in (part.args if part.func is kind else [part])):
        gaps = [side * (value - other) for other in kept]
        if not any(gap.is_Rational and gap <= 0 for gap in gaps):
            kept = [other for other, gap in zip(kept, gaps, strict=True) if not gap.is_Rational]
            kept.append(value)
    return kept[0] if len(kept) == 1 else kind(*kept, evaluate=False)


def rebuilt(node: sp.Basic, parts: Sequence[sp.Basic]) -> sp.Basic:
    """A node like this one with other parts. A part without a value makes the whole ``nan``."""
    if all(new is old for new, old in zip(parts, node.args, strict=True)):
        return node
    if isinstance(node, ExprCondPair):
        return sp.Basic.__new__(ExprCondPair, *parts)
    if isinstance(node, sp.Piecewise):
        return piecewise(pair.args for pair in parts)
    if any(part is sp.nan for part in parts):
        if isinstance(node, sp.Sum | sp.Product | Relational | sp.Tuple):
            raise Unsupported("a condition or a sum loses its value in one of the cases")
        return sp.nan
    if isinstance(node, sp.Sum | sp.Product) and len(parts) == 2:
        return series(node.func, parts[0], *parts[1])
    return applied(node.func, parts)


def applied(function: Callable[..., sp.Basic], parts: Sequence[sp.Basic]) -> sp.Basic:
    """The function's value at the parts, or ``nan`` if that is plainly not a real number."""
    if function in (sp.Min, sp.Max):
        return extreme(function, parts)  # type: ignore[arg-type]
    if function is sp.Abs and parts[0].has(sp.Piecewise):
        return sp.Abs(parts[0], evaluate=False)
    if function in _GROWING and parts[-1].is_Integer and abs(parts[-1]) > _MOST_FACTORS:
        raise Unsupported("a factorial is too large to write out")
    result = power(*parts) if function is sp.Pow else function(*parts)
    is_operation = function is sp.Pow or isinstance(function, sp.FunctionClass)
    if is_operation and isinstance(result, sp.Expr) and not isinstance(result, sp.Piecewise):
        return sp.nan if any(part in NO_VALUE for part in (result, *result.args)) else result
    return result


def substitute(expr: sp.Basic, values: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """Like ``xreplace``, but a part without a value makes the whole ``nan``, never a number."""
    if expr in values:
        return values[expr]
    if not expr.args or isinstance(expr, sp.CRootOf):
        return expr
    if not isinstance(expr, sp.Piecewise):
        return rebuilt(expr, [substitute(part, values) for part in expr.args])
    pairs = []
    for value, condition in expr.args:
        changed = substitute(condition, values)
        if changed is not sp.false:
            pairs.append((substitute(value, values), changed))
        if changed is sp.true:
            break
    return expr if pairs == [pair.args for pair in expr.args] else piecewise(pairs)


def on_sides(condition: Boolean, change: Callable[[sp.Expr], sp.Expr]) -> Boolean:
    """The condition with each expression changed, and no comparison decided along the way."""
    if isinstance(condition, Relational):
        return condition.func(*map(change, condition.args), evaluate=False)
    if isinstance(condition, Quantifier):
        return condition.func(condition.args[0], on_sides(condition.body, change))
    if not condition.args:
        return condition
    parts = [on_sides(part, change) for part in condition.args]
    unevaluated = isinstance(condition, sp.Not | sp.Implies)
    return condition.func(*parts, evaluate=False) if unevaluated else condition.func(*parts)


def put(node: sp.Basic, values: Mapping[sp.Basic, sp.Basic]) -> sp.Basic:
    """An expression or a condition with values for its symbols, and no comparison decided."""
    if isinstance(node, sp.Expr):
        return substitute(node, values)
    return on_sides(node, lambda side: substitute(side, values))
