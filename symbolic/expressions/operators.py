"""Expression nodes for what only a solved chain or the prover can give a meaning to.

Inside an operator a phase is its indicator symbol: 0 or 1 in arithmetic, and
``Eq(indicator, 1)`` as a condition.
"""

import sympy as sp
from sympy.logic.boolalg import Boolean


class ChainOperator(sp.Expr):
    """A quantity of the chain, which the solver replaces by its closed form."""

    is_commutative = True
    is_real = True
    is_number = False


class Probability(ChainOperator):
    """``P[condition | given]``, with arguments ``(condition, given)``."""


class Mean(ChainOperator):
    """``E[value | given]``, with arguments ``(value, given)``."""


class MeanAtLevel(ChainOperator):
    """``E[value | k]``, a function of the level, with arguments ``(value, level)``."""


class Flow(ChainOperator):
    """``flow[a -> b]``, with the two phases' indicators as arguments."""


class Until(ChainOperator):
    """``until[value | a(n) -> b]``, with arguments ``(value, a, n, b)``."""


class Shape(Boolean):
    """A weak claim about the shape of a function, with arguments ``(function, variable)``."""


class Increasing(Shape):
    """The function never falls as the variable grows."""


class Decreasing(Shape):
    """The function never rises as the variable grows."""


class Convex(Shape):
    """The function never lies above the chord between two of its points."""


class Concave(Shape):
    """The function never lies below the chord between two of its points."""


class Defined(Boolean):
    """``defined(f)``: its argument has a value."""
