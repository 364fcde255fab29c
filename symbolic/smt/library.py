"""z3's C functions, and contexts that one thread owns at a time.

z3's Python classes are not used. They cost more than a small query does, free their objects in
whichever thread collects them, and turn a Ctrl-C into another error or lose it.
"""

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from z3 import z3core

from symbolic.runtime.deadline import interruptibly
from symbolic.runtime.machine import keep_freed_memory

Value = TypeVar("Value")

# The second is the base of all pointers to functions.
_POINTERS = (ctypes.c_void_p, ctypes.CFUNCTYPE(None).__mro__[1])


class SolverError(Exception):
    """z3 refused a call, as it does when a script is malformed."""


@cache
def _function(name: str) -> Callable[..., Any]:
    """The C function behind z3's wrapper, with plain pointers, so that a call runs no Python."""
    native = getattr(z3core, f"Z3_{name}").__defaults__[0].f
    types = [
        ctypes.c_void_p if kind and issubclass(kind, _POINTERS) else kind
        for kind in (native.restype, *native.argtypes)
    ]
    return ctypes.CFUNCTYPE(*types)(ctypes.cast(native, ctypes.c_void_p).value or 0)


class Context:
    """A z3 context. Whoever creates it closes it, and lends it to one thread at a time."""

    def __init__(self) -> None:
        keep_freed_memory()
        self._busy = threading.Lock()
        self._kept: list[tuple[str, int]] = []
        configuration = _function("mk_config")()
        self._pointer = _function("mk_context_rc")(configuration)
        _function("del_config")(configuration)
        if not self._pointer:
            raise MemoryError
        self.call("set_error_handler", None)

    def call(self, name: str, *arguments: Any) -> Any:
        """The function ``Z3_<name>``, given this context as its first argument."""
        return _function(name)(self._pointer, *arguments)

    def checked(self, name: str, *arguments: Any) -> Any:
        """Like ``call``, and raises SolverError if z3 refuses."""
        result = self.call(name, *arguments)
        if code := self.call("get_error_code"):
            raise SolverError(self.call("get_error_msg", code).decode(errors="replace"))
        return result

    def keep(self, kind: str, name: str, *arguments: Any) -> int:
        """The result of a call, kept alive until the context closes. ``kind`` names its type."""
        pointer: int = self.checked(name, *arguments)
        self.call(f"{kind}_inc_ref", pointer)
        self._kept.append((kind, pointer))
        return pointer

    @contextmanager
    def holding(self, kind: str, name: str, *arguments: Any) -> Iterator[int]:
        """Like ``keep``, for the length of a block. An expression is of the kind "ast"."""
        prefix = "" if kind == "ast" else f"{kind}_"
        pointer = self.checked(name, *arguments)
        self.call(f"{prefix}inc_ref", pointer)
        try:
            yield pointer
        finally:
            # After an interruption, this may run only once the context has closed.
            if self._pointer:
                self.call(f"{prefix}dec_ref", pointer)

    def configure(self, kind: str, target: int, **limits: int) -> None:
        """Set a solver's or an optimiser's limits, and keep it from catching Ctrl-C."""
        with self.holding("params", "mk_params") as params:
            self.call("params_set_bool", params, self.call("mk_string_symbol", b"ctrl_c"), False)
            for name, value in limits.items():
                symbol = self.call("mk_string_symbol", name.encode())
                self.call("params_set_uint", params, symbol, value)
            self.checked(f"{kind}_set_params", target, params)

    def run(self, work: Callable[[], Value]) -> Value:
        """The value of work that may take long, and that Ctrl-C should end at once."""

        def guarded() -> Value:
            with self._busy:
                if not self._pointer:
                    raise SolverError("the context is closed")
                return work()

        return interruptibly(guarded, lambda: self.call("interrupt"))

    def close(self) -> None:
        """Free the context, unless z3 has ignored an interruption and is still at work in it."""
        if self._busy.acquire(blocking=False):
            pointer, self._pointer = self._pointer, None
            self._busy.release()
            if pointer:
                for kind, kept in reversed(self._kept):
                    _function(f"{kind}_dec_ref")(pointer, kept)
                _function("del_context")(pointer)
