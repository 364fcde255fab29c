"""A measure of an inventory policy, called like any other function."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any, NoReturn

import sympy as sp

from derivations.inventory.instance import PARAMETERS
from derivations.inventory.performance import Performance, evaluate
from numeric.arguments import Signature
from numeric.pointwise import PointwiseFunction

_NEEDED = (*PARAMETERS, "s", "S")


class PolicyFunction(PointwiseFunction):
    def __init__(self, name: str, symbols: tuple[sp.Symbol, ...]) -> None:
        ordered = sorted(symbols, key=lambda symbol: symbol.name not in _NEEDED)
        optional = ordered[len(_NEEDED) :]
        super().__init__(Signature(ordered, (), optional, name), sp.Symbol(name))

    def _at(self, point: Mapping[sp.Symbol, Fraction]) -> float:
        values = {symbol.name: value for symbol, value in point.items()}
        return getattr(_performance(tuple(values[name] for name in _NEEDED)), self.name)

    def exact(self, /, *args: Any, **named: Any) -> NoReturn:
        raise self.signature.error("it has no closed form, and is computed in float64 only")

    def mp(self, /, *args: Any, digits: int = 30, **named: Any) -> NoReturn:
        self.exact()

    def __reduce__(self) -> tuple[Any, ...]:
        return PolicyFunction, (self.name, self.args)


@lru_cache(maxsize=4096)
def _performance(values: tuple[Fraction, ...]) -> Performance:
    """One solve gives every measure of the policy."""
    return evaluate(**dict(zip(_NEEDED, values, strict=True)))
