"""Rewrite an expression so that floating point neither cancels nor overflows in it."""

from numeric.rewrite.rewriting import Rewriting

__all__ = ["Rewriting"]
