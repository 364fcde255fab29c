"""A measure of an inventory policy, called like any other function."""

from fractions import Fraction
from functools import lru_cache, partial
from typing import Any, NoReturn

import numpy as np
import sympy as sp

from derivations.inventory import PARAMETERS, Performance, evaluate
from numeric import Function
from numeric.arguments import Signature
from numeric.containers import apply_to_containers

_NEEDED = (*PARAMETERS, "s", "S")


class PolicyFunction(Function):
    def __init__(self, name: str, symbols: tuple[sp.Symbol, ...]) -> None:
        ordered = sorted(symbols, key=lambda symbol: symbol.name not in _NEEDED)
        optional = ordered[len(_NEEDED) :]
        super().__init__(Signature(ordered, (), optional, name), sp.Symbol(name))

    def __call__(self, /, *args: Any, **named: Any) -> Any:
        return self._on_anything(tuple(named), *args, *named.values())

    def _on_anything(self, names: tuple[str, ...], *values: Any) -> Any:
        count = len(values) - len(names)
        self.signature.layout(count, names)
        wrapped = apply_to_containers(partial(self._on_anything, names), values, self.name)
        if wrapped is not None:
            return wrapped

        def at(*point: Any) -> float:
            read = self.signature.point(point[:count], dict(zip(names, point[count:], strict=True)))
            by_name = {symbol.name: value for symbol, value in read.items()}
            return getattr(_performance(tuple(by_name[name] for name in _NEEDED)), self.name)

        try:
            points = np.broadcast_arrays(*(np.asarray(value, dtype=object) for value in values))
        except ValueError:
            raise self.signature.error("the arrays have shapes that do not broadcast") from None
        result = np.array([at(*point) for point in zip(*(a.flat for a in points), strict=True)])
        return result.reshape(points[0].shape) if points[0].shape else float(result[0])

    def exact(self, /, *args: Any, **named: Any) -> NoReturn:
        raise self.signature.error("it has no closed form, and is computed in float64 only")

    def mp(self, /, *args: Any, digits: int = 30, **named: Any) -> NoReturn:
        self.exact()

    @property
    def source(self) -> NoReturn:
        self.exact()

    def __reduce__(self) -> tuple[Any, ...]:
        return PolicyFunction, (self.name, self.args)


@lru_cache(maxsize=4096)
def _performance(values: tuple[Fraction, ...]) -> Performance:
    """One solve gives every measure of the policy."""
    return evaluate(**dict(zip(_NEEDED, values, strict=True)))
