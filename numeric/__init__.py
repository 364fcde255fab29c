"""From expressions to numbers that can be trusted."""

from numeric.function import Function, lambdify

__all__ = ["Function", "lambdify"]
