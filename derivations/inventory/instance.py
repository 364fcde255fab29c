"""One instance of the model: its eight values, checked, and the limits of the solvers."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from symbolic.errors import InputError, LimitError, MissingValueError
from symbolic.expressions.exact_numbers import read_number

PARAMETERS = ("lambda", "L", "gamma", "K", "p", "h", "b", "ell")

MAX_EXACT_DEMAND = 5_000
MAX_SHORTAGE_RATIO = 1e18
MAX_DEMAND = 1_000_000
MAX_LEVELS = 2_000_000
MAX_LEVEL = 10**12
MAX_ORDER_LEVELS = 6_500
_SMALLEST, _LARGEST = 1e-30, 1e30


@dataclass(frozen=True)
class Instance:
    """The values as floats, and in ``exact`` as they were given."""

    lam: float
    L: float
    gamma: float
    K: float
    p: float
    h: float
    b: float
    ell: float
    exact: Mapping[str, Fraction] = field(compare=False, repr=False)

    @property
    def values(self) -> tuple[float, ...]:
        return self.lam, self.L, self.gamma, self.K, self.p, self.h, self.b, self.ell

    @property
    def mean_demand(self) -> float:
        """The mean demand in a lead time."""
        return self.lam * self.L

    @property
    def ceiling(self) -> float:
        """The profit rate with every customer served and no cost, which no policy passes."""
        return self.lam * self.p

    @property
    def shortage_ratio(self) -> float:
        """The cost per unit time of being out of stock, over that of holding one unit."""
        shortage = self.lam * (self.p + self.ell) * (1 - self.gamma) + self.b * self.gamma
        return shortage / self.h if self.h else 1.0

    @property
    def cut(self) -> float:
        """A probability so small that events of it do not show in a float64 profit.

        It is smaller where a stock-out costs much more than stock, and where few customers wait,
        since the chain of order levels then turns on rare events.
        """
        return 1e-18 * 1e4 / max(self.shortage_ratio, 1e4) * min(1.0, 100 * self.gamma or 1.0)

    def changed(self, **values: Any) -> "Instance":
        return read_instance({**self.exact, **values})


def missing(names: Collection[str]) -> list[str]:
    """What must be given besides these names."""
    return [name for name in PARAMETERS if name not in names]


def read_instance(values: Mapping[str, Any]) -> Instance:
    """Check the eight values. ``lambda_`` may stand for ``lambda``."""
    given = dict(values)
    if "lambda_" in given:
        if "lambda" in given:
            raise InputError("inventory: lambda is given twice, as lambda and as lambda_")
        given["lambda"] = given.pop("lambda_")
    if unknown := [name for name in given if name not in PARAMETERS]:
        raise InputError(
            f"inventory: there is no parameter {unknown[0]!r}; "
            f"the parameters are {', '.join(PARAMETERS)}"
        )
    if absent := missing(given):
        raise MissingValueError.of(absent).at("inventory")
    exact = {name: read_number(given[name], name) for name in PARAMETERS}
    floats = [read_amount(exact[name], name, positive=name == "lambda") for name in PARAMETERS]
    if exact["gamma"] > 1:
        raise InputError(f"gamma: a probability is at most 1, not {given['gamma']}")
    lam, L, gamma, K, p, h, b, ell = floats
    return Instance(lam, L, gamma, K, p, h, b, ell, exact)


def read_amount(value: Any, name: str, *, positive: bool = False) -> float:
    """A number that is not negative, or that is ``positive``."""
    amount = read_real(value, name)
    if amount < 0 or (positive and amount == 0):
        kind = "must be positive" if positive else "cannot be negative"
        raise InputError(f"{name}: {kind}, but is {amount:g}")
    return amount


def read_real(value: Any, name: str) -> float:
    """A number of a size whose products with the others a float can hold."""
    if type(value) in (int, float) and (value == 0 or _SMALLEST <= abs(value) <= _LARGEST):
        return float(value)
    exact = value if type(value) is Fraction else read_number(value, name)
    try:
        number = exact.numerator / exact.denominator
    except OverflowError:
        number = math.inf
    if exact and not _SMALLEST <= abs(number) <= _LARGEST:
        raise LimitError(
            f"{name}: a value must be zero or of a size from {_SMALLEST:g} to {_LARGEST:g}"
        )
    return number


def read_level(value: Any, name: str) -> int:
    """An inventory level."""
    level = read_number(value, name)
    if level.denominator != 1:
        raise InputError(f"{name}: a level must be an integer, not {value}")
    if abs(level) > MAX_LEVEL:
        raise LimitError(f"{name}: levels are limited to {MAX_LEVEL:,} either side of zero")
    return int(level)


def read_levels(values: Any, name: str) -> list[int]:
    """Several levels, or one."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    return [read_level(value, name) for value in (values if several else [values])]


def check_levels(s: int, S: int) -> None:
    if max(-s, S) > MAX_LEVEL:
        raise LimitError(
            f"the policy ({s:.3g}, {S:.3g}) passes the limit of {MAX_LEVEL:,} either side of zero"
        )


def check_demand(mean: float) -> None:
    if mean > MAX_DEMAND:
        raise LimitError(
            f"lambda*L is {mean:g}, and the limit is {MAX_DEMAND:,}; count demand in larger units"
        )


def require_holding_cost(instance: Instance) -> None:
    if instance.h == 0:
        raise InputError(
            "h: with no holding cost more stock is never worse, so no (s, S) can be chosen; "
            "give h > 0, or evaluate a policy of your own"
        )
