"""The one lock on the precisions of flint and mpmath, which all threads share."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import flint
import sympy as sp

_LOCK: Any = threading.RLock()


class _Precision:
    """Not a generator, which an interruption could leave suspended until any thread frees it."""

    def __init__(self, bits: int) -> None:
        self._bits = bits

    def __enter__(self) -> None:
        try:
            _LOCK.acquire()
            self._before, flint.ctx.prec = flint.ctx.prec, self._bits
        except BaseException:
            if _LOCK._is_owned():
                _LOCK.release()
            raise

    def __exit__(self, *_: object) -> None:
        flint.ctx.prec = self._before
        _LOCK.release()


def working_precision(bits: int) -> _Precision:
    """A context in which flint has this precision, and no other thread can change it."""
    return _Precision(bits)


def approximate(number: sp.Expr, digits: int) -> sp.Expr:
    """``number.evalf(digits)``. SymPy sets mpmath's precision to evaluate most functions."""
    with _LOCK:
        return number.evalf(digits)


@contextmanager
def unlocked_afterwards() -> Iterator[None]:
    """Release the lock if an interruption fell just as a precision was being set or restored."""
    held = _LOCK._is_owned()
    try:
        yield
    finally:
        while not held and _LOCK._is_owned():
            _LOCK.release()
