"""``lambdify``, and the functions that it returns."""

import numbers
from collections.abc import Iterable
from functools import lru_cache, partial
from typing import Any

import mpmath
import sympy as sp
from sympy.logic.boolalg import Boolean
from sympy.utilities.iterables import iterable

from numeric import precise
from numeric.arguments import Signature
from numeric.backends import has_numba
from numeric.containers import apply_to_containers
from numeric.evaluator import PATHS, Evaluator, Outcome
from symbolic.errors import InputError
from symbolic.intervals.compiler import compiled

BACKENDS = ("numpy", "numba")


class Function:
    """An expression as a function whose values can be trusted.

    Values go in by position or by name. Numbers give a float; arrays are broadcast and give an
    array of float64.
    """

    def __init__(self, signature: Signature, expr: sp.Expr, backend: str | None = None) -> None:
        self.signature = signature
        self.expr = expr
        self.backend = backend
        self._evaluators: dict[tuple[int, tuple[str, ...]], Evaluator] = {}
        self._last: Outcome = (None, (0,) * len(PATHS), "")

    @property
    def name(self) -> str:
        return self.signature.name

    @property
    def args(self) -> tuple[sp.Symbol, ...]:
        """The parameters, in the order in which they are taken by position."""
        return self.signature.symbols

    @property
    def paths(self) -> dict[str, int]:
        """How many points of the last call each path served."""
        return dict(zip(PATHS, self._last[1], strict=True))

    @property
    def last_backend(self) -> str:
        """What ran the generated code in the last call: python, numpy or numba."""
        return self._last[2]

    @property
    def source(self) -> str:
        """The generated code, which is the same for every backend."""
        needed = [symbol for symbol in self.args if symbol not in self.signature.optional]
        program = Evaluator(self.signature, tuple(needed), self.expr, self.backend).plan.first
        if program is None:
            return "# No code is generated: the expression is interpreted with a wide exponent.\n"
        legend = ", ".join(f"x{i} = {symbol.name!r}" for i, symbol in enumerate(needed))
        return f"# The arguments of kernel: {legend}\n\n\n{program.source}"

    def __call__(self, /, *args: Any, **named: Any) -> Any:
        key = (len(args), tuple(named))
        evaluator = self._evaluators.get(key) or self._evaluator(key)
        values = (*args, *named.values())
        outcome = evaluator.on_numbers(values)
        if outcome is None:
            again = partial(_call_in_order, self, key[1])
            wrapped = apply_to_containers(again, values, self.name)
            if wrapped is not None:
                return wrapped
            outcome = evaluator.on_arrays(values)
        self._last = (None, outcome[1], outcome[2])
        return outcome[0]

    def exact(self, /, *args: Any, **named: Any) -> sp.Expr:
        """The exact value, from integers, fractions or text: a Rational whenever it is one."""
        return precise.exact_number(self.expr, self.signature.point(args, named))

    def mp(self, /, *args: Any, digits: int = 30, **named: Any) -> mpmath.mpf:
        """The value as an mpmath number with ``digits`` correct significant digits."""
        return precise.correct_digits(self.expr, self.signature.point(args, named), digits)

    def _evaluator(self, key: tuple[int, tuple[str, ...]]) -> Evaluator:
        evaluator = Evaluator(self.signature, self.signature.layout(*key), self.expr, self.backend)
        self._evaluators[key] = evaluator
        return evaluator

    def __reduce__(self) -> tuple[Any, ...]:
        signature = self.signature
        optional = tuple(symbol for symbol in self.args if symbol in signature.optional)
        return _restored, (
            self.args,
            self.expr,
            signature.assume,
            optional,
            self.backend,
            self.name,
        )

    def __repr__(self) -> str:
        return f"<qlemma function {self.name}({', '.join(symbol.name for symbol in self.args)})>"


def _call_in_order(function: Function, names: tuple[str, ...], *values: Any) -> Any:
    count = len(values) - len(names)
    return function(*values[:count], **dict(zip(names, values[count:], strict=True)))


@lru_cache(maxsize=64)
def _restored(
    args: tuple[sp.Symbol, ...],
    expr: sp.Expr,
    assume: tuple[Boolean, ...],
    optional: tuple[sp.Symbol, ...],
    backend: str | None,
    name: str,
) -> Function:
    """Cached, because a worker unpickles the same function for every task that it is sent."""
    return Function(Signature(args, assume, optional, name), expr, backend)


def lambdify(
    args: Any,
    expr: sp.Expr,
    *,
    assume: Iterable[Boolean] = (),
    optional: Iterable[sp.Symbol] = (),
    backend: str | None = None,
    name: str = "",
) -> Function:
    """Like ``sympy.lambdify``, with a relative error of at most 1e-12.

    ``assume`` lists conditions that every call must meet, and ``optional`` symbols that the
    expression does not need and a call may leave out. With either, or with a ``name`` for
    messages, values must also be of the kinds that their symbols declare. ``backend`` is
    ``"numpy"`` or ``"numba"``; by default Numba takes over once it would repay compiling.
    """
    if backend is not None and backend not in BACKENDS:
        raise InputError(f"unknown backend {backend!r}; choose numpy or numba")
    if backend == "numba" and not has_numba():
        raise InputError("the numba backend needs the fast extra: pip install numba")
    if isinstance(expr, numbers.Number):
        expr = sp.S(expr)
    if not isinstance(expr, sp.Expr) or expr.is_Matrix:
        raise InputError(f"lambdify takes one SymPy expression, not {type(expr).__name__}")
    assume = [assume] if isinstance(assume, Boolean) else list(assume)
    if not all(isinstance(condition, Boolean | bool) for condition in assume):
        raise InputError("assume takes SymPy conditions, such as x > 0")
    optional = tuple(optional)
    symbols, (expr, *assume) = _as_symbols(args, [expr, *map(sp.S, assume)], optional)
    signature = Signature(symbols, assume, optional, name)
    needed = set(symbols) - signature.optional
    if missing := sorted(symbol.name for symbol in expr.free_symbols - needed):
        raise signature.error(f"the expression needs {', '.join(missing)} among the arguments")
    compiled(expr)  # Reports an unknown function now rather than in the middle of a call.
    return Function(signature, expr, backend)


def _as_symbols(
    args: Any, expressions: list[sp.Basic], optional: tuple[sp.Symbol, ...]
) -> tuple[list[sp.Symbol], list[sp.Basic]]:
    """As in SymPy, an argument may be a name, a symbol of that name, or a term such as f(x)."""
    if isinstance(args, str):
        args = args.replace(",", " ").split()
    if isinstance(args, set | frozenset):
        args = sorted(args, key=str)
    free = set().union(*(expression.free_symbols for expression in expressions))
    given = list(args) if iterable(args) or hasattr(args, "shape") else [args]
    unclaimed = {symbol.name: symbol for symbol in free if symbol not in (*given, *optional)}
    symbols, terms = [], {}
    for argument in given:
        if isinstance(argument, str):
            symbol = unclaimed.get(argument, sp.Symbol(argument))
        elif isinstance(argument, sp.Symbol):
            symbol = argument if argument in free else unclaimed.get(argument.name, argument)
        elif isinstance(argument, sp.Function | sp.Indexed | sp.Derivative):
            symbol = terms[argument] = sp.Dummy(str(argument))
        else:
            raise InputError(f"the argument {argument!r} is not a symbol")
        if symbol in symbols:
            raise InputError(f"the argument {symbol} is listed twice")
        symbols.append(symbol)
    return symbols, [expression.xreplace(terms) for expression in expressions]
