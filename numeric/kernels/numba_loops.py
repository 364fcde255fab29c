"""Compile generated code with Numba into one loop that LLVM can vectorise.

A call to the C library's ``exp`` or ``log`` would force the loop to take one point at a time, so
they are written here in arithmetic and bit operations, to within two units in the last place.
"""

import math
import re
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from numeric.kernels import primitives
from numeric.kernels.primitives import Kernel

_inlined = numba.njit(
    error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)

# Computing every branch for eight points at once pays only up to this many lines.
_LONGEST_VECTORISED = 3000
_SCALAR_CALL = re.compile(r"\b(series|pow|sin|cos|atan|tanh)\(")
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
# Adding this rounds to an integer and leaves that integer in the low bits.
_ROUNDER = 1.5 * 2.0**52
_EXPM1_TAIL = tuple(1 / math.factorial(k) for k in range(13, 1, -1))
_ATANH_TAIL = tuple(2 / k for k in range(23, 1, -2))
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@intrinsic
def _reinterpreted(context: Any, x: Any) -> Any:
    """A double's bits as an integer, or the reverse."""
    result = numba.int64 if x == numba.float64 else numba.float64

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(result))

    return result(x), generate


@intrinsic
def _polynomial(context: Any, coefficients: Any, x: Any) -> Any:
    """Horner's rule, unrolled."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = args[1].type
        function_type = numba.core.cgutils.ir.FunctionType(kind, [kind] * 3)
        fused = builder.module.declare_intrinsic("llvm.fmuladd", [kind], function_type)
        total = builder.extract_value(args[0], 0)
        for position in range(1, len(coefficients)):
            total = builder.call(fused, [total, args[1], builder.extract_value(args[0], position)])
        return total

    return numba.float64(coefficients, numba.float64), generate


@intrinsic
def _select(context: Any, condition: Any, first: Any, second: Any) -> Any:
    """One of two tuples that are both computed already, so that the loop has no branches."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = ([builder.extract_value(side, i) for side in args[1:]] for i in range(len(first)))
        return context.make_tuple(builder, first, [builder.select(args[0], *x) for x in pairs])

    return first(numba.boolean, first, second), generate


@_inlined
def _reduced(x: float) -> tuple[float, float]:
    """A power of two, and ``exp(x)`` over it less one."""
    x = -708.0 if x < -708.0 else x
    x = 709.0 if x > 709.0 else x
    shifted = x * (1 / math.log(2)) + _ROUNDER
    whole = shifted - _ROUNDER
    rest = (x - whole * _LN2_HIGH) - whole * _LN2_LOW
    scale = _reinterpreted((_reinterpreted(shifted) + 1023) << 52)
    return scale, rest + rest * rest * _polynomial(_EXPM1_TAIL, rest)


@_inlined
def exp(x: float) -> float:
    scale, rest = _reduced(x)
    return 0.0 if x < -708.0 else math.inf if x > 709.0 else scale * (1.0 + rest)


@_inlined
def expm1(x: float) -> float:
    scale, rest = _reduced(x)
    return math.inf if x > 709.0 else scale * rest + (scale - 1.0)


@_inlined
def _logarithm(x: float, correction: float) -> float:
    bits = _reinterpreted(x)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    rest = _reinterpreted(bits - (exponent << 52)) - 1.0
    whole = float(np.int32(exponent))
    ratio = rest / (2.0 + rest)
    square = ratio * ratio
    small = ratio * (rest - square * _polynomial(_ATANH_TAIL, square))
    value = whole * _LN2_HIGH + (rest - (small - (whole * _LN2_LOW + correction)))
    return value if (x > 1e-300) & (x < math.inf) else math.nan


@_inlined
def log(x: float) -> float:
    return _logarithm(x, 0.0)


@_inlined
def log1p(x: float) -> float:
    rounded = 1.0 + x
    return _logarithm(rounded, (x - (rounded - 1.0)) / rounded)


_MEANINGS = {
    **{name: meaning for name, meaning in primitives.ON_ARRAYS.items() if name != "choose"},
    "exp": exp,
    "expm1": expm1,
    "log": log,
    "log1p": log1p,
    "both": _inlined(lambda first, second: first & second),
    "at_least": _inlined(lambda x, bound: x >= bound),
    "at_most": _inlined(lambda x, bound: x <= bound),
    "is_whole": _inlined(lambda x: np.floor(x) == x),
    "keep": _inlined(lambda accepted, x: x if accepted else math.nan),
    "sum_error": _inlined(primitives.sum_error),
    "product_error": _inlined(primitives.product_error),
    "series": numba.njit(error_model="numpy")(primitives.series),
    "range": range,
}


def thread_count() -> int:
    return int(numba.config.NUMBA_NUM_THREADS)


def compile_loop(source: str, arity: int) -> Kernel:
    """A function that fills its first array from the others and counts the nans, off the GIL."""
    columns = [f"x{position}" for position in range(arity)]
    loop = (
        f"def loop({', '.join(['results', *columns])}):\n"
        "    failures = 0\n"
        "    for i in range(results.size):\n"
        f"        value = kernel({', '.join(f'{column}[i]' for column in columns)})\n"
        "        results[i] = value + 0.0\n"
        "        failures += value != value\n"
        "    return failures\n"
    )
    vectorises = source.count("\n") < _LONGEST_VECTORISED and not _SCALAR_CALL.search(source)
    meanings = {**_MEANINGS, "select": _select} if vectorises else _MEANINGS
    names = primitives.load(source + loop, meanings)
    for name in names.keys() - meanings.keys() - {"loop", "__builtins__", "__name__"}:
        names[name] = _inlined(names[name])
    column = numba.types.Array(numba.float64, 1, "C", readonly=True, aligned=False)
    signature = numba.int64(numba.float64[::1], *[column] * arity)
    return numba.njit(signature, error_model="numpy", nogil=True)(names["loop"])
