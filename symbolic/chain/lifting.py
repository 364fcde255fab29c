"""Set the quantities of the chain apart from the plain arithmetic around them."""

from collections.abc import Mapping
from functools import lru_cache

import sympy as sp

from symbolic.expressions.operators import ChainOperator, MeanAtLevel, Until
from symbolic.model.declaration import Declaration


class LawAtLevel(ChainOperator):
    """The stationary probability of a phase at the level, with arguments ``(phase, level)``."""


def with_values(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """``xreplace``, but no operator cancels: ``0 * until[...]`` may have no value."""
    if not expr.args or not expr.free_symbols & values.keys():
        return expr.xreplace(values)
    parts = [with_values(part, values) for part in expr.args]
    result = expr.func(*parts)
    is_arithmetic = expr.is_Add or expr.is_Mul or expr.is_Pow
    if is_arithmetic and sp.Tuple(*parts).atoms(ChainOperator) - result.atoms(ChainOperator):
        return expr.func(*parts, evaluate=False)
    return result


def outermost(expr: sp.Basic, declaration: Declaration) -> list[sp.Expr]:
    """The operators, and the sums over them, that lie inside no other."""
    if isinstance(expr, ChainOperator) or loops_over_chain(expr, declaration):
        return [expr]
    return list(dict.fromkeys(node for part in expr.args for node in outermost(part, declaration)))


@lru_cache(maxsize=1024)
def lifted(expr: sp.Basic, declaration: Declaration) -> tuple[sp.Basic, dict[sp.Symbol, sp.Expr]]:
    """The expression with a symbol for each quantity of the chain, and what each one stands for."""
    loops = [node for node in expr.atoms(sp.Sum, sp.Product) if loops_over_chain(node, declaration)]
    nodes = [*expr.atoms(ChainOperator, sp.Derivative), *loops]
    symbols = {node: sp.Dummy(real=True) for node in nodes}
    outer = expr.xreplace(symbols)
    meanings = {symbol: node for node, symbol in symbols.items()} | {
        symbol: declaration.measures[name] for name, symbol in declaration.measure_symbols.items()
    }
    return outer, {s: node for s, node in meanings.items() if s in outer.free_symbols}


def loops_over_chain(node: sp.Basic, declaration: Declaration) -> bool:
    """Whether this is a sum or product in which a quantity of the chain varies with the index."""
    if not isinstance(node, sp.Sum | sp.Product):
        return False
    term, index, _, _ = loop_parts(node)
    return any(index in inputs(part, declaration) for part in lifted(term, declaration)[1].values())


def loop_parts(node: sp.Sum | sp.Product) -> tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr]:
    """The term, the index and the limits of the outermost loop."""
    *inner, (index, low, high) = node.limits
    return node.func(node.function, *inner) if inner else node.function, index, low, high


@lru_cache(maxsize=1024)
def inputs(expr: sp.Basic, declaration: Declaration) -> frozenset[sp.Symbol]:
    """The symbols that an expression needs, besides the parameters of the chain."""
    bound = {declaration.level, *(phase.indicator for phase in declaration.phases.values())}
    if isinstance(expr, sp.Derivative):
        return inputs(expr.expr, declaration) | set(expr.variables)
    if loops_over_chain(expr, declaration):
        term, index, low, high = loop_parts(expr)
        return (inputs(term, declaration) - {index}) | inputs(sp.Tuple(low, high), declaration)
    if isinstance(expr, ChainOperator):
        inner = frozenset().union(*(inputs(part, declaration) for part in expr.args)) - bound
        if isinstance(expr, MeanAtLevel | LawAtLevel | Until):
            return inner | inputs(expr.args[2 if isinstance(expr, Until) else 1], declaration)
        return inner
    outer, meanings = lifted(expr, declaration)
    inner = frozenset().union(*(inputs(node, declaration) for node in meanings.values()))
    return inner | (outer.free_symbols - meanings.keys())
