"""What an expression is just beside a point, or at it.

Close enough to the point, and on one side of it, each condition is settled by the first term of
an expansion. So one piece of the expression holds there, or it has no value there at all. Whatever
might keep switching, as the floor of 1/x does, is unsupported.
"""

from collections.abc import Callable
from functools import reduce
from typing import TypeVar

import sympy as sp

from symbolic.expressions.substitution import Unsupported, rebuilt, substitute
from symbolic.poisson.distribution import PoissonFunction, PoissonMass, PoissonTail
from symbolic.prover.rules.abstraction import KINKS
from symbolic.prover.rules.branching import Branch
from symbolic.prover.rules.expansions import ONE, Arithmetic, Expansion, TooShort, constant, scale
from symbolic.prover.rules.formula import (
    NEGATIVE,
    NONNEGATIVE,
    POSITIVE,
    ZERO,
    AllOf,
    AnyOf,
    Formula,
    Sign,
    Signs,
    Unless,
    branches,
    own_need,
)
from symbolic.prover.rules.smoothness import depends, is_analytic, slope, smooth

# How many terms are tried, in turn.
LENGTHS = (2, 4, 8)
Answer = TypeVar("Answer")


class Germ:
    """The variable lies just below the point, at it, or just above it, as ``side`` is -1, 0 or 1.

    The point is free of the variable, and has a value or is infinite. On its way to infinity the
    variable takes only whole values if ``whole`` is set, and only the others if not. ``on_edge``
    tells whether an answer so far might be different near the point, or at the whole values.
    """

    def __init__(
        self, variable: sp.Symbol, point: sp.Expr, side: int, branch: Branch, *, whole: bool = False
    ) -> None:
        self.variable, self.point, self.side, self.branch = variable, point, side, branch
        self.whole, self.on_edge = whole, False
        self._pieces: dict[sp.Expr, sp.Expr] = {}
        self._expansions: dict[tuple[sp.Expr, int], Expansion] = {}

    def holds(self, formula: Formula) -> bool:
        if isinstance(formula, Sign):
            piece = self.piece(formula.expr)
            return piece is not sp.nan and self._has_sign(piece, formula.allowed)
        if isinstance(formula, AllOf | AnyOf):
            return (all if isinstance(formula, AllOf) else any)(map(self.holds, formula.parts))
        if isinstance(formula, Unless):
            return not self.holds(formula.part)
        raise Unsupported("a branch is chosen by a quantifier")

    def piece(self, expr: sp.Expr) -> sp.Expr:
        """The expression with its choices made, or nan if it has no value here."""
        if expr not in self._pieces:
            self._pieces[expr] = self._piece(expr)
        return self._pieces[expr]

    def at_point(self, piece: sp.Expr) -> sp.Expr:
        return substitute(piece, {self.variable: self.point})

    def limit(self, piece: sp.Expr) -> sp.Expr | None:
        """The limit of a piece from this side, or None if it is infinite."""
        if self.side == 0 or not depends(piece, self.variable):
            return self.at_point(piece)
        return self._asked(Arithmetic.limit, piece)

    def _has_sign(self, piece: sp.Expr, allowed: Signs) -> bool:
        if not depends(piece, self.variable):
            return self.branch.has_sign(piece, allowed)
        if any(self._counts(n.args[0]) and piece == n.args[0] - n for n in piece.atoms(sp.floor)):
            self.on_edge = True
            return 1 in allowed
        if self.side:
            return self._asked(Arithmetic.sign, piece) in allowed
        if self.branch.is_zero(self.at_point(piece)):
            self.on_edge = True
            return 0 in allowed
        if (1 in allowed) == (-1 in allowed):
            return 1 in allowed
        return self.branch.sign(self.at_point(piece)) in allowed

    def _counts(self, piece: sp.Expr) -> bool:
        """Whether the piece is whole just when the variable, on its way to infinity, is."""
        shifts = piece - self.variable, piece + self.variable
        return bool(self.point.is_infinite) and any(
            shift.is_integer and not depends(shift, self.variable) for shift in shifts
        )

    def _piece(self, expr: sp.Expr) -> sp.Expr:
        if isinstance(expr, sp.Piecewise):
            return next((self.piece(v) for c, v in branches(expr) if self.holds(c)), sp.nan)
        if isinstance(expr, sp.Sum | sp.Product | sp.CRootOf):
            if depends(expr, self.variable) and (
                self.point.is_infinite
                or not self.holds(smooth(expr, self.variable, self.point, self.branch.case))
            ):
                raise Unsupported("the terms of a series are not known to be smooth")
            return expr
        if not all(isinstance(part, sp.Expr) for part in expr.args):
            raise Unsupported(f"{type(expr).__name__} is not known")
        parts = [self.piece(part) for part in expr.args]
        if sp.nan in parts or not self.holds(own_need(expr)):
            return sp.nan
        if any(depends(part, self.variable) for part in parts):
            chosen = self._choice(expr, parts)
            if chosen is not None:
                return chosen
        node = rebuilt(expr, parts)
        if node is sp.nan:
            raise Unsupported("the case has no points")
        # SymPy may bring a choice back, as when it turns sqrt(x^2) into abs(x).
        return self.piece(node) if node != expr and node.has(sp.Abs, sp.Piecewise) else node

    def _choice(self, node: sp.Expr, parts: list[sp.Expr]) -> sp.Expr | None:
        """What the operation comes to here, or None if it stands."""
        first = parts[0]
        if isinstance(node, sp.Abs):
            return first if self._has_sign(first, NONNEGATIVE) else -first
        if isinstance(node, KINKS):
            wins = POSITIVE if isinstance(node, sp.Max) else NEGATIVE
            return reduce(lambda a, b: a if self._has_sign(a - b, wins) else b, parts)
        if isinstance(node, sp.floor):
            if (end := self.limit(first)) is None:
                return first if self.whole and self._counts(first) else None
            whole = sp.floor(end)
            return whole if self._has_sign(first - whole, NONNEGATIVE) else whole - 1
        if node.is_Pow:
            if not parts[1].is_Integer and self._has_sign(first, ZERO):
                return sp.S(int(self._has_sign(parts[1], ZERO)))
        elif not (is_analytic(node, self.variable) or isinstance(node, sp.factorial)) and not (
            isinstance(node, PoissonFunction) and self.limit(first) is None
        ):
            raise Unsupported(f"{type(node).__name__} is not known to be continuous")
        return None

    def _asked(self, question: Callable[[Arithmetic, Expansion], Answer], piece: sp.Expr) -> Answer:
        for length in LENGTHS:
            arithmetic = Arithmetic(self.branch, length)
            try:
                return question(arithmetic, self._expansion(piece, arithmetic))
            except TooShort:
                continue
        raise Unsupported("too many terms cancel")

    def _expansion(self, piece: sp.Expr, arithmetic: Arithmetic) -> Expansion:
        key = piece, arithmetic.length
        if key not in self._expansions:
            found = self._expanded(piece, arithmetic)
            # No number of terms shows that a function is zero, but algebra may.
            is_zero = not found.terms and self.branch.normal(piece) == 0
            self._expansions[key] = Expansion() if is_zero else found
        return self._expansions[key]

    def _expanded(self, piece: sp.Expr, do: Arithmetic) -> Expansion:
        def of(part: sp.Expr) -> Expansion:
            return self._expansion(part, do)

        if not depends(piece, self.variable):
            return constant(self.branch.normal(piece))
        if piece == self.variable:
            if self.point.is_infinite:
                return do.collect([(scale(j=1), sp.S(-self.side))])
            return do.collect([(ONE, self.point), (scale(j=-1), sp.S(self.side))])
        if piece.is_Add:
            return do.add(*map(of, piece.args))
        if piece.is_Mul:
            return reduce(do.multiply, map(of, piece.args))
        if piece.is_Pow:
            if not depends(piece.exp, self.variable):
                return do.power(of(piece.base), piece.exp)
            side = do.sign(of(piece.base))
            size = do.exp(do.multiply(of(piece.exp), do.log(of(side * piece.base))))
            return size if side > 0 else Expansion((), size.size)
        if isinstance(piece, sp.exp | sp.log):
            return (do.exp if isinstance(piece, sp.exp) else do.log)(of(piece.args[0]))
        if isinstance(piece, sp.floor):
            return do.add(of(piece.args[0]), Expansion((), ONE))
        if isinstance(piece, sp.Sum | sp.Product):
            return _taylor(piece, self.variable, of(self.variable), do)
        if isinstance(piece, PoissonFunction) and None in map(self.limit, piece.args):
            return self._poisson(piece, do)
        inner = of(piece.args[-1])
        if isinstance(piece, sp.factorial):
            if (end := do.limit(inner)) is None:
                return do.stirling(inner)
            return do.taylor([sp.factorial(end)], do.vanishing(inner))
        if not is_analytic(piece, self.variable):
            raise Unsupported(f"no expansion of {type(piece).__name__} is known")
        if isinstance(piece, sp.sin | sp.cos | sp.atan | sp.erf) and do.limit(inner) is None:
            return Expansion((), ONE)
        argument = sp.Dummy(real=True)
        return _taylor(piece.func(*piece.args[:-1], argument), argument, inner, do)

    def _poisson(self, piece: PoissonFunction, do: Arithmetic) -> Expansion:
        """Either the count or the mean grows. The far tail is then nearly its first mass."""
        count, mean = piece.args
        if self._has_sign(count, NEGATIVE):
            return constant(piece.below_zero)
        upper = self.limit(count) is None
        if upper and self._has_sign(mean, ZERO):
            return constant(piece.at_zero_mean(sp.oo))
        if upper and self.limit(mean) is None:
            raise Unsupported("the count and the mean both grow")
        is_mass = isinstance(piece, PoissonMass)
        first = count + 1 if upper and not is_mass else count
        mass = self._expansion(sp.exp(-mean) * mean**first / sp.factorial(first), do)
        if is_mass:
            return mass
        small = self._expansion(1 / (count if upper else mean), do)
        tail = do.multiply(mass, do.taylor([sp.S.One], small))
        if isinstance(piece, PoissonTail) == upper:
            return tail
        return do.add(constant(1), do.multiply(constant(-1), tail))


def _taylor(function: sp.Expr, argument: sp.Symbol, inner: Expansion, do: Arithmetic) -> Expansion:
    """An analytic function of what has a finite limit."""
    if (end := do.limit(inner)) is None:
        raise Unsupported("the argument grows without bound")
    derivatives = [function]
    while len(derivatives) < do.length:
        derivatives.append(slope(derivatives[-1], argument))
    values = [substitute(d, {argument: end}) / sp.factorial(n) for n, d in enumerate(derivatives)]
    return do.taylor(values, do.vanishing(inner))
