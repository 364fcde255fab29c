"""Conditions in the form that the prover works on: signs of expressions, joined by and and or.

A claim has three values: true, false, and undefined where, say, a denominator vanishes. A false
part settles a conjunction and a true part a disjunction, even if another part is undefined.
``when(claim, False)`` describes the points at which the claim is false, and a proof shows that
there are none. So any step that only enlarges that set, such as cancelling ``x/x``, is safe.
"""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symbolic.expressions.quantifiers import Exists, ForAll, Quantifier
from symbolic.expressions.substitution import NO_VALUE, Unsupported
from symbolic.poisson.distribution import PoissonFunction, ThinnedExcess

Signs = frozenset[int]
POSITIVE, ZERO, NEGATIVE = frozenset({1}), frozenset({0}), frozenset({-1})
NONNEGATIVE, NONPOSITIVE, NONZERO = POSITIVE | ZERO, NEGATIVE | ZERO, POSITIVE | NEGATIVE
ANY_SIGN = NONZERO | ZERO

SIGNS: dict[str, Signs] = {
    "==": ZERO,
    "!=": NONZERO,
    ">": POSITIVE,
    ">=": NONNEGATIVE,
    "<": NEGATIVE,
    "<=": NONPOSITIVE,
}
OPERATORS = {signs: operator for operator, signs in SIGNS.items()}


class _Hashed:
    """Formulas are looked up far more often than they are made."""

    def __post_init__(self) -> None:
        vars(self)["_hash"] = hash((type(self).__name__, *vars(self).values()))

    def __hash__(self) -> int:
        return vars(self)["_hash"]

    def __eq__(self, other: object) -> bool:
        return (
            self is other
            or type(self) is type(other)
            and hash(self) == hash(other)
            and vars(self) == vars(other)
        )


@dataclass(frozen=True, eq=False)
class Sign(_Hashed):
    """The expression is defined, and its sign is one of those allowed."""

    expr: sp.Expr
    allowed: Signs


@dataclass(frozen=True, eq=False)
class AllOf(_Hashed):
    parts: tuple["Formula", ...]


@dataclass(frozen=True, eq=False)
class AnyOf(_Hashed):
    parts: tuple["Formula", ...]


@dataclass(frozen=True, eq=False)
class Unless(_Hashed):
    """The part is false or undefined."""

    part: "Formula"


@dataclass(frozen=True, eq=False)
class Bound(_Hashed):
    universal: bool
    variables: tuple[sp.Symbol, ...]
    part: "Formula"


Formula = Sign | AllOf | AnyOf | Unless | Bound
TRUE, FALSE = AllOf(()), AnyOf(())


def all_of(parts: Iterable[Formula]) -> Formula:
    flat = tuple(dict.fromkeys(piece for part in parts for piece in conjuncts(part)))
    if FALSE in flat:
        return FALSE
    return flat[0] if len(flat) == 1 else AllOf(flat)


def any_of(parts: Iterable[Formula]) -> Formula:
    flat = tuple(dict.fromkeys(piece for part in parts for piece in disjuncts(part)))
    if TRUE in flat:
        return TRUE
    return flat[0] if len(flat) == 1 else AnyOf(flat)


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, AllOf) else (formula,)


def disjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.parts if isinstance(formula, AnyOf) else (formula,)


def unless(formula: Formula) -> Formula:
    if formula in (TRUE, FALSE):
        return FALSE if formula == TRUE else TRUE
    return Unless(formula)


def implies(premise: Formula, conclusion: Formula) -> Formula:
    return any_of([unless(premise), conclusion])


def sign(expr: sp.Expr | int, allowed: Signs) -> Formula:
    """A ``Sign``, or its truth value if the expression is a rational number or has no value."""
    value = sp.S(expr)
    if value.is_Rational:
        return TRUE if int(sp.sign(value)) in allowed else FALSE
    if not allowed or value in NO_VALUE:
        return FALSE
    return Sign(value, allowed)


def flipped(signs: Signs) -> Signs:
    return frozenset(-one for one in signs)


@lru_cache(maxsize=1 << 12)
def when(condition: Boolean, value: bool) -> Formula:
    """The points at which the condition is defined and has this truth value."""
    parts = condition.args
    if condition in (sp.true, sp.false):
        return TRUE if bool(condition) == value else FALSE
    if isinstance(condition, Relational):
        return _compared(condition, value)
    if isinstance(condition, sp.Not):
        return when(parts[0], not value)
    if isinstance(condition, sp.And | sp.Or):
        join = all_of if isinstance(condition, sp.And) == value else any_of
        return join(when(part, value) for part in parts)
    if isinstance(condition, sp.Implies):
        return (any_of if value else all_of)([when(parts[0], not value), when(parts[1], value)])
    if isinstance(condition, Quantifier):
        universal = isinstance(condition, ForAll) == value
        return Bound(universal, tuple(condition.bound_symbols), when(condition.body, value))
    if isinstance(condition, sp.Equivalent):
        pairs = zip(parts, (*parts[1:], parts[0]), strict=True)
        return when(sp.And(*(sp.Implies(*pair, evaluate=False) for pair in pairs)), value)
    if isinstance(condition, sp.ITE):
        chosen = zip((True, False), parts[1:], strict=True)
        return any_of(all_of([when(parts[0], test), when(part, value)]) for test, part in chosen)
    raise Unsupported(f"{type(condition).__name__} is not a condition that the prover knows")


def _compared(relation: Relational, value: bool) -> Formula:
    allowed = SIGNS[relation.rel_op] if value else ANY_SIGN - SIGNS[relation.rel_op]
    for infinite, other, side in [
        (relation.lhs, relation.rhs, 1),
        (relation.rhs, relation.lhs, -1),
    ]:
        if infinite in (sp.oo, -sp.oo):
            if other.has(sp.oo, -sp.oo):
                raise Unsupported("two infinite quantities are compared")
            return defined(other) if side * int(sp.sign(infinite)) in allowed else FALSE
    return sign_given(all_of(map(defined, relation.args)), relation.lhs - relation.rhs, allowed)


def sign_given(needs: Formula, gap: sp.Expr, allowed: Signs) -> Formula:
    """The needs and the sign. A pole may have cancelled in the gap; its own need no repeating."""
    kept = conjuncts(defined(gap))
    return all_of([*(need for need in conjuncts(needs) if need not in kept), sign(gap, allowed)])


def denied(formula: Formula) -> Formula:
    """Exactly the points that do not meet the formula, with the negation moved inwards."""
    if isinstance(formula, Sign):
        other = sign(formula.expr, ANY_SIGN - formula.allowed)
        return any_of([denied(defined(formula.expr)), other])
    if isinstance(formula, AllOf | AnyOf):
        return (any_of if isinstance(formula, AllOf) else all_of)(map(denied, formula.parts))
    if isinstance(formula, Unless):
        return formula.part
    return Bound(not formula.universal, formula.variables, denied(formula.part))


def opposite(formula: Formula) -> Formula:
    """Where a formula without quantifiers is false though all its parts are defined."""
    if isinstance(formula, Sign):
        return sign(formula.expr, ANY_SIGN - formula.allowed)
    if isinstance(formula, AllOf | AnyOf):
        return (any_of if isinstance(formula, AllOf) else all_of)(map(opposite, formula.parts))
    return unless(formula)


@lru_cache(maxsize=1 << 14)
def own_need(node: sp.Basic) -> Formula:
    """What this one operation asks of its arguments in order to have a real value."""
    if node.is_Atom:
        return FALSE if node in NO_VALUE else TRUE
    if isinstance(node, sp.Pow):
        base, exponent = node.args
        if base.is_positive or (exponent.is_integer and exponent.is_nonnegative):
            return TRUE
        if exponent.is_Rational:
            if exponent.is_Integer:
                return sign(base, NONZERO)
            return sign(base, NONNEGATIVE if exponent > 0 else POSITIVE)
        at_zero = any_of([sign(base, NONZERO), sign(exponent, NONNEGATIVE)])
        if exponent.is_integer or base.is_nonnegative:
            return at_zero
        whole = sign(exponent - sp.floor(exponent), ZERO)
        return all_of([at_zero, any_of([sign(base, NONNEGATIVE), whole])])
    if isinstance(node, sp.log):
        return TRUE if node.args[0].is_positive else sign(node.args[0], POSITIVE)
    if isinstance(node, sp.binomial):
        top, bottom = node.args
        return any_of([is_whole(bottom), sign(top, NONNEGATIVE), denied(is_whole(top))])
    if isinstance(node, sp.factorial):
        return sign(node.args[0], NONNEGATIVE)
    if getattr(node, "is_partial", False):
        return Sign(opaque(f"{node.func.__name__} has a value")(*node.args), POSITIVE)
    if isinstance(node, PoissonFunction | ThinnedExcess):
        counts = node.args[: 1 if isinstance(node, PoissonFunction) else 2]
        wholes = [sign(n - sp.floor(n), ZERO) for n in counts if not n.is_integer]
        sizes = [sign(x, NONNEGATIVE) for x in node.args[1:] if not x.is_nonnegative]
        return all_of([*wholes, *sizes])
    return TRUE


def opaque(name: str, **kind: bool) -> type[sp.Function]:
    """A function that has a meaning, of which the rules know only what they are told."""
    return sp.Function(name, is_opaque=True, **{"real": True, **kind})


def unsettled(what: sp.Basic) -> sp.Expr:
    """Stands for a derivative, limit or series that no rule could work out. It may lack a value."""
    name = f"{type(what).__name__} {hashlib.sha256(sp.srepr(what).encode()).hexdigest()[:16]}"
    return opaque(name, is_partial=True)(*in_order(what.free_symbols), sp.S.Zero)


def has_value(what: sp.Basic) -> Formula:
    """Where ``unsettled(what)`` has a value, which no rule knows."""
    return own_need(unsettled(what))


def branches(piecewise: sp.Piecewise) -> Iterator[tuple[Formula, sp.Expr]]:
    """Each value, with the condition under which it is the one chosen."""
    passed: list[Formula] = []
    for value, condition in piecewise.args:
        yield all_of([*passed, when(condition, True)]), value
        passed.append(when(condition, False))


@lru_cache(maxsize=1 << 14)
def defined(expr: sp.Expr) -> Formula:
    """Where the expression has a real value. The terms of a standing sum are not looked at."""
    if isinstance(expr, sp.Piecewise):
        cases = [(when(c, True), when(c, False), decided(c), defined(v)) for v, c in expr.args]
        return some_case(cases)
    if isinstance(expr, sp.Sum | sp.Product | sp.CRootOf):
        return TRUE
    return all_of([*map(defined, expr.args), own_need(expr)])


def decided(condition: Boolean) -> Formula:
    """Where the condition is true or false."""
    if all(defined(side) == TRUE for one in condition.atoms(Relational) for side in one.args):
        return TRUE
    return any_of([when(condition, True), when(condition, False)])


def some_case(cases: Iterable[tuple[Formula, Formula, Formula, Formula]]) -> Formula:
    """Where a choice by cases has a value.

    Each case gives where its condition is true, false and either, and where its value is defined.
    """
    passed: list[Formula] = []
    needs = []
    for holds, fails, is_decided, value in cases:
        needs += [implies(all_of(passed), is_decided), implies(all_of([*passed, holds]), value)]
        passed.append(fails)
    return all_of([*needs, unless(all_of(passed))])


def is_whole(expr: sp.Expr) -> Formula:
    return TRUE if expr.is_integer else sign(expr - sp.floor(expr), ZERO)


def kind_of(symbol: sp.Expr) -> Signs:
    """The signs that a symbol's own declaration leaves open."""
    ruled_out = {1: symbol.is_positive, 0: symbol.is_zero, -1: symbol.is_negative}
    return frozenset(one for one, possible in ruled_out.items() if possible is not False)


def signs_in(formula: Formula) -> Iterator[Sign]:
    if isinstance(formula, Sign):
        yield formula
    elif isinstance(formula, AllOf | AnyOf):
        for part in formula.parts:
            yield from signs_in(part)
    else:
        yield from signs_in(formula.part)


def is_quantified(formula: Formula) -> bool:
    if isinstance(formula, AllOf | AnyOf):
        return any(map(is_quantified, formula.parts))
    return (
        is_quantified(formula.part) if isinstance(formula, Unless) else isinstance(formula, Bound)
    )


@lru_cache(maxsize=1 << 14)
def symbols_of(formula: Formula) -> frozenset[sp.Symbol]:
    if isinstance(formula, Sign):
        return frozenset(formula.expr.free_symbols)
    if isinstance(formula, AllOf | AnyOf):
        return frozenset().union(*map(symbols_of, formula.parts))
    bound = formula.variables if isinstance(formula, Bound) else ()
    return symbols_of(formula.part).difference(bound)


def in_order(symbols: Iterable[sp.Symbol]) -> list[sp.Symbol]:
    """Sets of symbols are always walked in this order, so that no result depends on hashing."""
    return sorted(symbols, key=lambda symbol: symbol.name)


def mapped(formula: Formula, change: Callable[[sp.Expr], sp.Expr]) -> Formula:
    """The same points, with each expression changed to one of equal value."""
    if isinstance(formula, Sign):
        # The change may cancel a pole, which the formula must go on excluding.
        needs = mapped(defined(formula.expr), change)
        return FALSE if needs == FALSE else sign_given(needs, change(formula.expr), formula.allowed)
    if isinstance(formula, AllOf | AnyOf):
        join = all_of if isinstance(formula, AllOf) else any_of
        return join(mapped(part, change) for part in formula.parts)
    if isinstance(formula, Bound):
        return Bound(formula.universal, formula.variables, mapped(formula.part, change))
    return unless(mapped(formula.part, change))


def shown(formula: Formula) -> Boolean:
    """The formula as a SymPy condition, with negative terms moved across the relation."""
    if isinstance(formula, Sign):
        if formula.allowed == ANY_SIGN:
            return sp.true
        terms = sp.Add.make_args(formula.expr)
        right = [term for term in terms if term.as_coeff_Mul()[0] < 0]
        sides = sp.Add(*(t for t in terms if t not in right)), sp.Add(*(-t for t in right))
        if sides[0].is_number and not sides[1].is_number:
            return Relational(*sides[::-1], OPERATORS[flipped(formula.allowed)], evaluate=False)
        return Relational(*sides, OPERATORS[formula.allowed], evaluate=False)
    if isinstance(formula, AllOf | AnyOf):
        return (sp.And if isinstance(formula, AllOf) else sp.Or)(*map(shown, formula.parts))
    if isinstance(formula, Unless):
        return shown(denied(formula.part))
    return (ForAll if formula.universal else Exists)(formula.variables, shown(formula.part))
