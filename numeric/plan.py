"""The float64 programs for one expression, in the order in which a point tries them.

Each is built when the first point needs it.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from numeric.kernels.error_bounds import self_checking
from numeric.kernels.graph import Node, UnsupportedError, node
from numeric.kernels.interpreter import Interpreter
from numeric.kernels.lowering import Lowering
from numeric.kernels.primitives import ON_ARRAYS, ON_NUMBERS, Kernel, load
from numeric.kernels.source import write_source
from numeric.rewrite import Rewriting
from numeric.rewrite.blocks import ALTERNATING_ORDER
from symbolic.intervals.basic_terms import in_basic_terms

TOLERANCE = 1e-12
# For formulas of arithmetic and low-order blocks, where the tighter bound is nearly always met.
TIGHT_TOLERANCE = 1e-13
REWRITE, FLOAT64, INTERVALS = range(3)


class Program:
    """Generated code, and the path that its points count under."""

    def __init__(self, root: Node, symbols: tuple[sp.Symbol, ...], path: int) -> None:
        self.source = write_source(root, [node("input", data=symbol) for symbol in symbols])
        self.arity, self.path = len(symbols), path
        self.points_served = 0
        self.machine_code: Kernel | None = None

    @cached_property
    def on_numbers(self) -> Kernel:
        return load(self.source, ON_NUMBERS)["kernel"]

    @cached_property
    def on_arrays(self) -> Kernel:
        return load(self.source, ON_ARRAYS)["kernel"]

    def on_columns(self, columns: Mapping[sp.Symbol, np.ndarray], size: int) -> Any:
        return self.on_arrays(*(x if x.size == size else x[0] for x in columns.values())) + 0.0


class Plan:
    """The generated programs give nan at a point that fails the ``conditions`` or its kinds."""

    def __init__(
        self,
        expr: sp.Expr,
        symbols: tuple[sp.Symbol, ...],
        conditions: tuple[Boolean, ...],
        model: bool,
    ) -> None:
        self._expr, self._symbols, self._conditions = in_basic_terms(expr), symbols, conditions
        self._rewritten, order = _rewrite(self._expr, conditions)
        arithmetic = not self._expr.has(sp.Sum, sp.Product) and all(
            isinstance(function, sp.Piecewise) for function in self._expr.atoms(sp.Function)
        )
        tight = arithmetic and order <= ALTERNATING_ORDER and (model or order > 0)
        self.tolerance = TIGHT_TOLERANCE if tight else TOLERANCE
        self.first = self._program(self._rewritten, REWRITE) or self._as_written

    @cached_property
    def _plain(self) -> Node | None:
        try:
            return Lowering()(self._expr)
        except UnsupportedError:
            return None

    @cached_property
    def _as_written(self) -> Program | None:
        return self._program(self._plain, FLOAT64)

    @cached_property
    def _interpreters(self) -> list[tuple[Any, int]]:
        roots = ((self._rewritten, REWRITE), (self._plain, FLOAT64))
        return [(Interpreter(root, self.tolerance), path) for root, path in roots if root]

    def later(self) -> Iterator[tuple[Any, int]]:
        """The other ways for points that ``first`` leaves, each taking columns and their size."""
        if self.first and self.first.path == REWRITE:
            yield self._interpreters[0]
            if second := self._as_written:
                yield second.on_columns, FLOAT64
            yield from self._interpreters[1:]
        else:
            yield from self._interpreters

    @cached_property
    def loop_symbols(self) -> set[sp.Symbol]:
        """The symbols that the lengths of sums and products depend on."""
        loops = self._expr.atoms(sp.Sum, sp.Product)
        return set().union(*(end.free_symbols for loop in loops for end in loop.limits[0][1:])) & {
            *self._symbols
        }

    def _program(self, root: Node | None, path: int) -> Program | None:
        if root is None:
            return None
        try:
            conditions = [Lowering()(in_basic_terms(each)) for each in self._conditions]
            checking = self_checking(root, self._symbols, conditions, self.tolerance)
            return Program(checking, self._symbols, path)
        except UnsupportedError:
            return None


@lru_cache(maxsize=256)
def _rewrite(expr: sp.Expr, conditions: tuple[Boolean, ...]) -> tuple[Node | None, int]:
    rewriting = Rewriting(conditions)
    try:
        root = rewriting(expr)
    except UnsupportedError:
        return None, 0
    return (root, max(rewriting.orders)) if rewriting.orders else (None, 0)


plan_for = lru_cache(maxsize=256)(Plan)
