"""Turn a claim as its author wrote it into one about plain expressions at single points."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symbolic.claims.verdict import ProofStep
from symbolic.errors import InputError
from symbolic.expressions.operators import ChainOperator, Concave, Convex, Increasing, Shape
from symbolic.expressions.quantifiers import ForAll, Quantifier
from symbolic.expressions.substitution import Unsupported, substitute
from symbolic.intervals.basic_terms import in_basic_terms
from symbolic.prover.rules.case import Case
from symbolic.prover.rules.derivatives import derivative
from symbolic.prover.rules.formula import (
    OPERATORS,
    Formula,
    Sign,
    conjuncts,
    defined,
    in_order,
    kind_of,
    own_need,
    when,
)
from symbolic.prover.rules.names import Names

_DERIVED = (sp.ceiling, sp.frac, sp.Mod, sp.sign, sp.Heaviside, sp.KroneckerDelta, sp.harmonic)


@dataclass(frozen=True)
class Statement:
    """``guards`` hold where the text was defined before SymPy simplified it."""

    claim: Boolean
    assume: tuple[Boolean, ...]
    guards: tuple[Boolean, ...]
    names: Names
    steps: tuple[ProofStep, ...]

    @property
    def symbols(self) -> list[sp.Symbol]:
        return in_order(sp.Tuple(self.claim, *self.assume, *self.guards).free_symbols)


def prepare(claim: Boolean, assume: Sequence[Boolean], guards: Sequence[Boolean]) -> Statement:
    whole = sp.Tuple(claim, *assume, *guards)
    if whole.has(ChainOperator):
        raise InputError("a claim about P[...] or E[...] needs its model: use the model's check()")
    names = Names(x.name for x in whole.free_symbols if not x.is_Dummy)
    names.taken |= {call.func.__name__ for call in whole.atoms(sp.Function)}
    real = _real_symbols(whole, names)
    claim, *rest = (_normalised(part, real, names) for part in whole)
    assume, guards = rest[: len(assume)], rest[len(assume) :]
    # The claim's own needs are dealt with part by part, which says more than a blanket guard.
    own = {need for node in _evaluated_parts(claim) for need in _by_factor(own_need(node))}
    guards = [guard for guard in guards if not set(_by_factor(when(guard, True))) <= own]
    reader = _Reader(names)
    pointwise = tuple(condition for condition in assume if not condition.has(Shape))
    assume = [reader.read(condition, -1, pointwise) for condition in assume]
    claim = reader.read(claim, 1, (*assume, *guards))
    return Statement(claim, tuple(assume), tuple(guards), names, tuple(reader.steps))


def on_sides(condition: Boolean, change: Callable[[sp.Expr], sp.Expr]) -> Boolean:
    """The condition with each expression changed, and no comparison decided along the way."""
    if isinstance(condition, Relational):
        return condition.func(*map(change, condition.args), evaluate=False)
    if isinstance(condition, Quantifier):
        return condition.func(condition.args[0], on_sides(condition.body, change))
    if isinstance(condition, Shape):
        return condition.func(change(condition.args[0]), condition.args[1])
    if not condition.args:
        return condition
    return _rebuilt(condition, [on_sides(part, change) for part in condition.args])


def _rebuilt(condition: Boolean, parts: Sequence[Boolean]) -> Boolean:
    if isinstance(condition, sp.Not | sp.Implies):
        return condition.func(*parts, evaluate=False)
    return condition.func(*parts)


def _real_symbols(whole: sp.Basic, names: Names) -> dict[sp.Basic, sp.Basic]:
    """Every symbol is real, and has a name of its own."""
    changes, seen = {}, set()
    for symbol in sorted(
        whole.free_symbols, key=lambda x: (x.name, x.sort_key(), str(x.assumptions0))
    ):
        if symbol.is_real is False:
            raise InputError(f"the symbol {symbol.name} is not real; claims are about real numbers")
        if symbol.is_Dummy:
            changes[symbol] = names.like(symbol)
        elif symbol.name in seen:
            raise InputError(
                f"two different symbols are named {symbol.name}; "
                "SymPy tells them apart by their assumptions, such as positive=True"
            )
        elif not symbol.is_real:
            changes[symbol] = sp.Symbol(symbol.name, **{**symbol.assumptions0, "real": True})
        seen |= set() if symbol.is_Dummy else {symbol.name}
    return changes


def _normalised(condition: Boolean, symbols: dict[sp.Basic, sp.Basic], names: Names) -> Boolean:
    """With bound variables renamed apart, decimals exact, and derivatives worked out."""
    if isinstance(condition, Quantifier):
        own = {symbol: names.like(symbol) for symbol in condition.bound_symbols}
        return condition.func(own.values(), _normalised(condition.body, symbols | own, names))
    if isinstance(condition, sp.Contains):
        return _normalised(condition.as_set().as_relational(condition.args[0]), symbols, names)
    if isinstance(condition, sp.Eq | sp.Ne) and not isinstance(condition.lhs, sp.Expr):
        same = _normalised(sp.Equivalent(*condition.args), symbols, names)
        return same if isinstance(condition, sp.Eq) else sp.Not(same)
    if isinstance(condition, Relational | Shape):
        parts = [_plain(names.with_own_indices(part), symbols, names) for part in condition.args]
        if isinstance(condition, Shape) and not parts[1].is_Symbol:
            raise InputError(f"{type(condition).__name__.lower()} needs a symbol as its variable")
        return condition.func(
            *parts, **({} if isinstance(condition, Shape) else {"evaluate": False})
        )
    if condition in (sp.true, sp.false):
        return condition
    if not isinstance(condition, sp.logic.boolalg.BooleanFunction):
        raise InputError(f"{condition} is not a condition; write a relation such as Eq(a, b)")
    return _rebuilt(condition, [_normalised(part, symbols, names) for part in condition.args])


def _plain(expr: sp.Basic, symbols: dict[sp.Basic, sp.Basic], names: Names) -> sp.Basic:
    if expr.is_Float:
        # The shortest decimal that gives this float is what its author typed.
        return sp.Rational(
            repr(float(expr))
            if expr._prec <= 53 and abs(expr) < 1e308 and (expr == 0 or abs(expr) > 1e-307)
            else str(expr)
        )
    if not expr.args:
        return symbols.get(expr, expr)
    if isinstance(expr, sp.Derivative):
        value = _plain(expr.expr, symbols, names)
        for variable, order in expr.variable_count:
            if not (variable.is_Symbol and order.is_Integer):
                raise Unsupported("a derivative needs a symbol and a whole order")
            value = derivative(value, symbols.get(variable, variable), int(order), Case())
        return value
    if isinstance(expr, sp.Subs):
        inner, old, new = expr.args
        own = {symbol: sp.Dummy(**{"real": True, **symbol.assumptions0}) for symbol in old}
        values = [_plain(value, symbols, names) for value in new]
        return substitute(
            _plain(inner, symbols | own, names), dict(zip(own.values(), values, strict=True))
        )
    parts = [_plain(part, symbols, names) for part in expr.args]
    if isinstance(expr, _DERIVED):
        return names.with_own_indices(in_basic_terms(expr.func(*parts)))
    if isinstance(expr, sp.gamma) and parts[0].is_integer:
        return sp.factorial(parts[0] - 1)
    if isinstance(expr, sp.sinh | sp.cosh | sp.tanh):
        return expr.func(*parts).rewrite(sp.exp)
    if isinstance(expr, sp.UnevaluatedExpr):
        return parts[0]
    return expr if parts == list(expr.args) else expr.func(*parts)


def _evaluated_parts(node: sp.Basic) -> Iterator[sp.Basic]:
    yield node
    if not isinstance(node, sp.Piecewise | sp.Sum | sp.Product | Shape | Quantifier):
        for part in node.args:
            yield from _evaluated_parts(part)


def _by_factor(need: Formula) -> Iterator[Formula]:
    for part in conjuncts(need):
        if isinstance(part, Sign) and OPERATORS.get(part.allowed) == "!=":
            for factor in sp.Mul.make_args(part.expr):
                base = factor.base if factor.is_Pow and factor.exp.is_Integer else factor
                if not base.is_nonzero:
                    yield Sign(base, part.allowed)
        else:
            yield part


@dataclass(frozen=True)
class Slope:
    value: sp.Expr
    seamless: bool


def _slope(function: sp.Expr, variable: sp.Symbol, order: int) -> Slope:
    value = derivative(function, variable, order, Case())
    return Slope(value, Case().given(defined(function)).shows(defined(value)))


class _Reader:
    """Replaces shapes, and the quantifiers that one point can refute, by pointwise conditions."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self.steps: list[ProofStep] = []

    def read(
        self, claim: Boolean, side: int, context: tuple[Boolean, ...], used: set | None = None
    ) -> Boolean:
        """``side`` is 1 where the part is asserted, -1 where it is denied and 0 where both.

        ``used`` holds the variables that a shape in another alternative has taken already.
        """
        if not claim.has(Shape, Quantifier):
            return claim
        if isinstance(claim, Shape):
            return self._shape(claim, side, context, set() if used is None else used)
        if isinstance(claim, Quantifier):
            free = side == (1 if isinstance(claim, ForAll) else -1)
            body = self.read(claim.body, side if free else 0, context, used)
            return body if free else claim.func(claim.args[0], body)
        if isinstance(claim, sp.Not):
            return sp.Not(self.read(claim.args[0], -side, context, used), evaluate=False)
        if isinstance(claim, sp.And) and side == 1 and used is None:
            return sp.And(*(self.read(part, side, context) for part in claim.args))
        used = set() if used is None else used
        plain = [part for part in claim.args if not part.has(Shape, Quantifier)]
        sides = [side if isinstance(claim, sp.And | sp.Or) else 0] * len(claim.args)
        if isinstance(claim, sp.Implies):
            sides = [-side, side]
            context += (claim.args[0],) if claim.args[0] in plain else ()
        elif isinstance(claim, sp.Or):
            context += tuple(map(sp.Not, plain))
        parts = [self.read(p, s, context, used) for p, s in zip(claim.args, sides, strict=True)]
        return _rebuilt(claim, parts)

    def _shape(self, shape: Shape, side: int, context: tuple[Boolean, ...], used: set) -> Boolean:
        function, variable = shape.args
        here = variable if side == 1 and variable not in used else self.names.like(variable)
        used.add(variable)
        order = 2 if isinstance(shape, Convex | Concave) else 1
        name = type(shape).__name__.lower()
        slope = None if variable.is_integer else _slope(function, variable, order)
        if slope is None:
            places, weights = (
                ([here - 1, here, here + 1], [1, -2, 1])
                if order == 2
                else ([here, here + 1], [-1, 1])
            )
            how = f"by {'second ' * (order - 1)}differences, where the neighbours are allowed too"
        elif slope.seamless:
            places, weights, function = [here], [1], slope.value
            how = f"by the {'second ' * (order - 1)}derivative"
        else:
            places = [here, *(self.names.like(variable) for _ in range(order))]
            a, b, c = places[0], places[1], places[-1]
            weights = [c - b, a - c, b - a] if order == 2 else [-1, 1]
            how = f"at {'three' if order == 2 else 'two'} points, as it may have a corner or a jump"
        self.steps.append(ProofStep(f"Whether it is {name} in {variable.name} is judged {how}."))
        terms = [
            w * substitute(function, {variable: x}) for w, x in zip(weights, places, strict=True)
        ]
        compare = sp.Ge if isinstance(shape, Increasing | Convex) else sp.Le
        body = compare(sp.Add(*terms, evaluate=False), 0, evaluate=False)
        premises = [p for x in places if x != variable for p in self._allowed(variable, x, context)]
        extra = [x for x in places if x.is_Symbol and x != variable]
        if slope is not None:
            premises += [first < second for first, second in zip(places, places[1:], strict=False)]
        if sp.And(*premises) is not sp.true:
            body = sp.Implies(sp.And(*premises), body, evaluate=False)
        return body if side == 1 else ForAll(extra, body)

    @staticmethod
    def _allowed(variable: sp.Symbol, value: sp.Expr, context: Sequence[Boolean]) -> list[Boolean]:
        found = [
            on_sides(condition, lambda expr: substitute(expr, {variable: value}))
            for condition in context
            if variable in condition.free_symbols
        ]
        operator = OPERATORS.get(kind_of(variable))
        return found if operator is None else [*found, sp.Rel(value, 0, operator)]
