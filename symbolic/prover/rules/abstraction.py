"""Name the parts of an expression that are not rational, so that the rest is a fraction.

Related parts share a name: ``rho^(n+1)`` becomes ``rho`` times the name of ``rho^n``, and a
factorial or a sum sheds its last terms. Each such rewrite is made only if the facts at hand show
that it is valid.
"""

from collections.abc import Callable
from functools import lru_cache
from math import gcd

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic.expressions.special import Special
from symbolic.expressions.substitution import NO_VALUE, Unsupported, series, substitute
from symbolic.poisson.distribution import PoissonFunction
from symbolic.prover.rules.formula import (
    NEGATIVE,
    NONNEGATIVE,
    POSITIVE,
    TRUE,
    ZERO,
    Formula,
    all_of,
    defined,
    sign,
)
from symbolic.prover.rules.names import at, parts_of
from symbolic.prover.rules.poisson_law import PoissonNames
from symbolic.prover.rules.polynomials import Factored, Polynomial, factor

KINKS = (sp.Abs, sp.Max, sp.Min)
REAL_FUNCTIONS = (sp.sin, sp.cos, sp.atan, sp.erf, sp.binomial, sp.RisingFactorial)
# Factorials and sums are rewritten to the lowest valid shift in this range.
SHIFTS = range(-3, 9)

Exponents = dict[Polynomial | int, int]


def is_root(node: sp.Basic) -> bool:
    return bool(node.is_Pow and node.exp.is_Rational and not node.exp.is_Integer)


def is_power(node: sp.Basic) -> bool:
    """A power with an exponent that is not a rational number."""
    return isinstance(node, sp.exp) or bool(node.is_Pow and not node.exp.is_Rational)


@lru_cache(maxsize=1 << 14)
def is_rational(expr: sp.Basic) -> bool:
    if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
        return all(map(is_rational, expr.args))
    return bool(expr.is_Symbol or expr.is_Rational)


@lru_cache(maxsize=1 << 14)
def is_algebraic(expr: sp.Basic) -> bool:
    """Whether z3 can be told everything there is to know about the expression."""
    if is_power(expr) or expr.is_NumberSymbol or isinstance(expr, sp.Sum | sp.Product):
        return False
    if isinstance(expr, sp.Function) and not isinstance(
        expr, (*KINKS, sp.floor, sp.Piecewise, AppliedUndef)
    ):
        return False
    return all(map(is_algebraic, expr.args))


class Atoms:
    """The names given so far. ``shows`` tells whether the facts at hand imply a formula."""

    def __init__(self, shows: Callable[[Formula], bool]) -> None:
        self.shows = shows
        self.meaning: dict[sp.Symbol, sp.Expr] = {}
        # For the name of each power, its base and exponent, which SymPy would rearrange.
        self.powers: dict[sp.Symbol, tuple[sp.Expr, sp.Expr]] = {}
        # For each positive base, the exponents that it was seen with.
        self.exponents: dict[sp.Expr, list[sp.Expr]] = {}
        self.logarithms: list[sp.Expr] = []
        self.poisson = PoissonNames(shows, self.abstract, self._name)
        self._shed: dict[sp.Expr, Formula] = {}
        self._bases: list[tuple[sp.Expr, Exponents]] = []
        self._names: dict[sp.Expr, sp.Symbol] = {}
        self._abstracted: dict[sp.Expr, sp.Expr] = {}

    def factored(self, expr: sp.Expr) -> Factored | None:
        """The expression as factors in symbols and names. None if it is nowhere defined."""
        if expr not in self._abstracted and not is_rational(expr):
            self.poisson.notice(expr)
        rational = self.abstract(expr)
        return None if rational.has(*NO_VALUE) else factor(rational)

    def restore(self, expr: sp.Expr) -> sp.Expr:
        return substitute(expr, self.meaning)

    def abstract(self, expr: sp.Expr) -> sp.Expr:
        """A rational expression that equals this one wherever this one is defined."""
        if is_rational(expr):
            return expr
        if expr not in self._abstracted:
            self._abstracted[expr] = self._rewritten(expr)
        return self._abstracted[expr]

    def _name(self, expr: sp.Expr, **kind: bool) -> sp.Symbol:
        if expr not in self._names:
            self._names[expr] = sp.Symbol(f"#{len(self._names):03}", real=True, **kind)
            self.meaning[self._names[expr]] = expr
        return self._names[expr]

    def _rewritten(self, expr: sp.Expr) -> sp.Expr:
        if expr in NO_VALUE:
            return sp.nan
        if expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer):
            return expr.func(*map(self.abstract, expr.args))
        if is_root(expr):
            return self._root(expr.base, expr.exp)
        if is_power(expr) or expr is sp.E:
            return self._power(*((sp.E, sp.S.One) if expr is sp.E else _base_and_exponent(expr)))
        if isinstance(expr, sp.log):
            return self._logarithm(expr)
        if isinstance(expr, sp.floor) or (isinstance(expr, KINKS) and expr.is_integer):
            return self._name(expr, integer=True)
        if isinstance(expr, sp.factorial):
            return self._factorial(expr)
        if isinstance(expr, sp.Sum | sp.Product):
            return self._series(expr)
        if isinstance(expr, PoissonFunction):
            return self.poisson.rational(expr)
        if isinstance(expr, sp.binomial) and _is_row(expr, self.shows):
            top, bottom = expr.args
            within, *outside = _sides(top, bottom)
            if self.shows(within):
                below = sp.factorial(bottom) * sp.factorial(top - bottom)
                return self.abstract(sp.factorial(top) / below)
            if any(map(self.shows, outside)):
                return sp.S.Zero
        if isinstance(expr, (*KINKS, sp.Piecewise, *REAL_FUNCTIONS)) or expr.is_NumberSymbol:
            return self._name(expr)
        if isinstance(expr, AppliedUndef) or (isinstance(expr, Special) and expr.is_real):
            kinds = ("integer", "positive", "nonnegative", "negative", "nonpositive")
            return self._name(expr, **{k: True for k in kinds if getattr(expr, f"is_{k}")})
        raise Unsupported(f"the prover knows no inequalities for {type(expr).__name__}")

    def _root(self, base: sp.Expr, exponent: sp.Rational) -> sp.Expr:
        if base is sp.E:
            return self._power(base, exponent)
        root = sp.Pow(base, sp.Rational(1, exponent.q), evaluate=False)
        whole, rest = divmod(exponent.p, exponent.q)
        name = self._name(root, **{"positive" if base.is_Rational else "nonnegative": True})
        return self.abstract(base) ** whole * name**rest if whole >= 0 else name**exponent.p

    def _is_positive(self, expr: sp.Expr) -> bool:
        return expr is sp.E or self.shows(sign(expr, POSITIVE))

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if is_power(base) and self._is_positive(_base_and_exponent(base)[0]):
            inner, times = _base_and_exponent(base)
            return self._power(inner, times * exponent)
        if self._is_positive(base):
            parts = [(sp.E, 1)] if base is sp.E else self._over_bases(base)
            return sp.Mul(*(self._positive_power(b, times * exponent) for b, times in parts))
        if exponent.is_integer and self.shows(sign(base, NEGATIVE)):
            return self._parity(exponent) * self._power(-base, exponent)
        return self._name(sp.Pow(base, exponent, evaluate=False))

    def _parity(self, exponent: sp.Expr) -> sp.Expr:
        constant, rest = exponent.as_coeff_Add()
        if not rest.is_integer:
            constant, rest = sp.S.Zero, exponent
        return (-1) ** constant * self.abstract(1 - 2 * (rest - 2 * sp.floor(rest / 2)))

    def _positive_power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        seen = self.exponents.setdefault(base, [])
        value = sp.S.One
        for term in sp.Add.make_args(sp.expand_mul(exponent)):
            times, monomial = term.as_coeff_Mul()
            logs = [part for part in sp.Mul.make_args(monomial) if isinstance(part, sp.log)]
            if monomial == 1 and base is not sp.E:
                value *= self.abstract(base**times)
            elif base is sp.E and len(logs) == 1 and self._is_positive(logs[0].args[0]):
                value *= self._power(logs[0].args[0], term / logs[0])
            else:
                unit = monomial / times.q
                name = self._name(sp.Pow(base, unit, evaluate=False), positive=True)
                self.meaning[name], self.powers[name] = base**unit, (base, unit)
                seen += [unit] if unit not in seen else []
                value *= name**times.p
        seen += [exponent] if exponent not in seen and not exponent.is_Integer else []
        return value

    def power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        """The rational expression for a power of one of the bases in ``exponents``."""
        return self._positive_power(base, exponent)

    def _logarithm(self, expr: sp.log) -> sp.Expr:
        argument = expr.args[0]
        if is_power(argument) or is_root(argument):
            base, exponent = _base_and_exponent(argument)
            if self._is_positive(base):
                return self.abstract(exponent * sp.log(base))
        if not self._is_positive(argument):
            parts = [(argument, 1)]
        elif argument.is_Mul and not is_rational(argument):
            if all(map(self._is_positive, argument.args)):
                return self.abstract(sp.Add(*map(sp.log, argument.args)))
            parts = [(argument, 1)]
        else:
            parts = self._over_bases(argument)
        for seen in [argument, *(base for base, _ in parts)]:
            self.logarithms += [seen] if seen not in self.logarithms else []
        return sp.Add(*(times * self._name(sp.log(b, evaluate=False)) for b, times in parts))

    def _over_bases(self, value: sp.Expr) -> list[tuple[sp.Expr, int]]:
        """A positive quantity as a product of whole powers of bases, old ones if possible."""
        form = factor(value) if is_rational(value) else None
        if form is None:
            return [(value, 1)]
        exponents: Exponents = dict(form.factors)
        exponents.update(sp.factorrat(abs(form.constant), limit=1000))
        if not exponents:
            return []
        found = _combination([known for _, known in self._bases], exponents)
        if found is not None:
            return [(base, n) for (base, _), n in zip(self._bases, found, strict=True) if n]
        common = gcd(*exponents.values())
        if common > 1:
            reduced = {key: power // common for key, power in exponents.items()}
            root = sp.Mul(*(sp.S(getattr(key, "expr", key)) ** n for key, n in reduced.items()))
            for candidate in (root, -root):
                if self._is_positive(candidate):
                    return [(base, n * common) for base, n in self._over_bases(candidate)]
        self._bases.append((value, exponents))
        return [(value, 1)]

    def _lowest_shift(self, expr: sp.Expr) -> int:
        """By how much an integer can be lowered, within ``SHIFTS``, and stay nonnegative."""
        constant, rest = expr.as_coeff_Add()
        if not (rest.is_integer and constant.is_Integer and constant in SHIFTS):
            return 0
        lower = range(SHIFTS.start, int(constant))
        return next(
            (int(constant) - n for n in lower if self.shows(sign(rest + n, NONNEGATIVE))), 0
        )

    def _factorial(self, expr: sp.factorial) -> sp.Expr:
        argument = sp.expand(expr.args[0]) if is_rational(expr.args[0]) else expr.args[0]
        drop = self._lowest_shift(argument)
        shed = sp.Mul(*(self.abstract(argument - n) for n in range(drop)))
        return shed * self._name(sp.factorial(argument - drop), positive=True)

    def _series(self, expr: sp.Sum | sp.Product) -> sp.Expr:
        if len(expr.limits) > 1 or expr.limits[0][2] == sp.oo:
            return self._name(expr)
        whole, index, low, high = parts_of(expr)
        constant, term = whole.as_independent(index, as_Add=False)
        # An empty sum has a value even where its terms have none.
        is_safe = not constant.has(sp.Sum, sp.Product) and self.shows(defined(constant))
        if isinstance(expr, sp.Product) or not is_safe:
            constant, term = sp.S.One, whole
        if isinstance(expr, sp.Sum) and low.is_Integer and low in SHIFTS and low > 0:
            first = [at(term, index, sp.Integer(n)) for n in range(low)]
            filled = all_of([sign(high - low + 1, NONNEGATIVE), *map(defined, first)])
            if not term.has(sp.Sum, sp.Product) and self.shows(filled):
                longer = series(sp.Sum, term, index, sp.S.Zero, high)
                value = self.abstract(constant * (longer - sp.Add(*first)))
                self._shed[expr] = self.needs(longer)
                return value
        drop = self._lowest_shift(sp.expand_mul(high - low + 1))
        last = [at(term, index, high - n) for n in range(drop)]
        name = self._name(series(expr.func, term, index, low, sp.expand_mul(high - drop)))
        join = sp.Add if isinstance(expr, sp.Sum) else sp.Mul
        value = self.abstract(constant) * join(name, *map(self.abstract, last))
        self._shed[expr] = all_of([*map(defined, last), *map(self.needs, last)])
        return value

    def needs(self, expr: sp.Expr) -> Formula:
        """Where the terms that the sums in the expression have shed so far are defined."""
        if not self._shed or not expr.has(sp.Sum, sp.Product):
            return TRUE
        return all_of(need for total, need in self._shed.items() if expr.has(total))


def open_cases(expr: sp.Expr, shows: Callable[[Formula], bool]) -> list[Formula]:
    """Conditions that cover the points where the expression has a value, or an empty list.

    Under each, more of its Poisson functions and binomials are rewritten in common terms.
    """
    if isinstance(expr, PoissonFunction):
        options = [sign(expr.args[1], POSITIVE), sign(expr.args[1], ZERO)]
    elif isinstance(expr, sp.binomial) and _is_row(expr, shows):
        options = _sides(*expr.args)
    else:
        options = []
    if options and all(map(is_rational, expr.args)) and not any(map(shows, options)):
        return options
    parts = () if isinstance(expr, sp.Piecewise | sp.Sum | sp.Product) else expr.args
    return next(filter(None, (open_cases(part, shows) for part in parts)), [])


def _is_row(binomial: sp.binomial, shows: Callable[[Formula], bool]) -> bool:
    top, bottom = binomial.args
    return bool(top.is_integer and bottom.is_integer) and shows(sign(top, NONNEGATIVE))


def _sides(top: sp.Expr, bottom: sp.Expr) -> list[Formula]:
    """A place lies within its row of binomials, before it or after it."""
    within = all_of([sign(bottom, NONNEGATIVE), sign(top - bottom, NONNEGATIVE)])
    return [within, sign(bottom, NEGATIVE), sign(top - bottom, NEGATIVE)]


def _base_and_exponent(power: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return (sp.E, power.args[0]) if isinstance(power, sp.exp) else power.args


def _combination(vectors: list[Exponents], target: Exponents) -> list[int] | None:
    """Whole multiples of the vectors that add up to the target, if there are any."""
    keys = list(dict.fromkeys(key for vector in vectors for key in vector))
    if not set(target) <= set(keys):
        return None
    rows = [[vector.get(key, 0) for vector in [*vectors, target]] for key in keys]
    reduced, pivots = sp.Matrix(rows).rref()
    if len(vectors) in pivots or not all(entry.is_Integer for entry in reduced[:, -1]):
        return None
    times = dict(zip(pivots, reduced[:, -1], strict=False))
    return [int(times.get(column, 0)) for column in range(len(vectors))]
