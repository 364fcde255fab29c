"""A quantity of the chain at a point, in the form in which claims and formulas are checked."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import sympy as sp
from flint import arb, fmpq

from symbolic.chain.lifting import inputs, lifted
from symbolic.chain.statewise.levels import LazyValues, Values, value_of
from symbolic.chain.statewise.measures import NoValueError
from symbolic.chain.statewise.refinement import RefiningSolver, solver
from symbolic.chain.statewise.states import chain_parameters
from symbolic.errors import ChainError, InputError, LimitError
from symbolic.intervals import UndecidedError, UndefinedError, arithmetic, working_precision
from symbolic.model.declaration import Declaration

Solvers = Callable[[Declaration, Values], RefiningSolver]

_BITS = 100
# Beyond this, exact fractions cost far more than balls.
_MOST_EXACT_STATES = 300


def quantity_at(
    declaration: Declaration,
    node: sp.Expr,
    values: Mapping[sp.Symbol, fmpq],
    *,
    bits: int = _BITS,
    solver: Solvers = solver,
) -> fmpq | arb:
    """The value of a measure's symbol, an operator, or an expression in them.

    ``values`` gives the parameters, and the level or a sum's index if ``node`` uses one. The
    result is a fraction if the chain is small, finite and rational. Otherwise it is a ball of
    about ``bits`` bits, whose radius allows for rounding and for the levels that were cut off.
    ``solver`` gives the solver at a point, for a caller that keeps its own.

    Raises UndefinedError where the quantity has no value, and UndecidedError where it cannot be
    computed. For M/M/1/K with K = 1 and equal rates, ``E[k]`` gives ``fmpq(1, 2)``.
    """
    try:
        with working_precision(2 * bits):
            value = _value(declaration, node, dict(values), bits, solver)
    except (NoValueError, ChainError) as error:
        raise UndefinedError(str(error)) from None
    except InputError as error:
        raise UndecidedError(str(error)) from None
    if type(value) is not fmpq and not value.is_finite():
        raise UndecidedError(f"no digit of {node} is certain")
    return value


def _value(
    declaration: Declaration, node: sp.Expr, values: Values, bits: int, solver: Solvers
) -> Any:
    outer, meanings = lifted(node, declaration)
    if node not in meanings.values():
        # Each operator gets its own radius first, so that a step such as floor sees the doubt.
        scope = LazyValues(
            values, lambda name, _: _value(declaration, meanings[name], values, bits, solver)
        )
        return arithmetic.real(value_of(outer, scope, 2 * bits))
    needed = inputs(node, declaration) | chain_parameters(declaration)
    if missing := needed - values.keys():
        raise InputError(f"no value is given for {min(map(str, missing))}")
    values = {symbol: values[symbol] for symbol in needed}
    solving = solver(declaration, values)
    if solving.chain.size <= _MOST_EXACT_STATES:
        with suppress(LimitError):
            exact = solving.exact(node, values)
            if exact is sp.nan:
                raise UndefinedError(f"{node} has no value")
            return fmpq(exact.p, exact.q)
    return solving.enclosure(node, values, bits)
