"""Exact algebra on python-flint: the field in which results are computed and compared."""

from symbolic.algebra.field import Field
from symbolic.algebra.fraction import Frac, TooLargeError
from symbolic.algebra.identities import factored, is_zero

__all__ = ["Field", "Frac", "TooLargeError", "factored", "is_zero"]
