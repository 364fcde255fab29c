"""Rigorous values of expressions at rational points."""

from symbolic.intervals.arithmetic import UndecidedError, UndefinedError
from symbolic.intervals.point import (
    enclose,
    evaluate,
    exact_value,
    holds,
    refine,
)
from symbolic.runtime.precision import working_precision

__all__ = [
    "UndecidedError",
    "UndefinedError",
    "enclose",
    "evaluate",
    "exact_value",
    "holds",
    "refine",
    "working_precision",
]
