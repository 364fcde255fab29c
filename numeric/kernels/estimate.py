"""A computed value with a bound on its error, and how arithmetic carries that bound along.

Most of the bound is settled while the code is generated. Only a subtraction that may cancel, or a
function that magnifies errors, leaves a term to be computed beside the value.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace

from numeric.kernels.graph import ROUNDING, Node, constant, node

# Covers one underflow, even where subnormal results are flushed to zero.
UNDERFLOW = 2.0**-1020
# Below this relative error, first-order bounds hold to within the margin left in the tolerance.
SMALL = 2.0**-20
_HIGHEST, _TAMED = 2.0**500, 2.0**300
_LOWEST = 2.0**-150
_LARGEST_TRIFLE = 2.0**-250

Shares = tuple[tuple[Node, float], ...]


@dataclass(frozen=True)
class Estimate:
    """Where all ``checks`` hold, the error is at most ``relative * |value| + running + trifle``.

    ``shares`` are computed additions to ``relative``, each with its weight. They pass through
    products and sums of one sign at no cost; other operations need them ``absorbed`` first.
    ``low`` and ``high`` bound the size of the computed value, and ``sign`` is 0 if unknown.
    """

    value: Node
    high: float
    low: float = 0.0
    sign: int = 0
    relative: float = 0.0
    running: Node | None = None
    trifle: float = 0.0
    integer: bool = False
    checks: tuple[Node, ...] = ()
    shares: Shares = ()

    @property
    def exact(self) -> bool:
        return not self.relative and self.running is None and not self.trifle and not self.shares

    @property
    def size(self) -> Node:
        if self.sign:
            return self.value if self.sign > 0 else -self.value
        return node("abs", self.value.args[0] if self.value.op == "neg" else self.value)

    @property
    def error(self) -> Node | None:
        """The whole bound but for the trifle."""
        return plus(self.size * self.relative if self.relative else None, self.running)

    def checked(self, *checks: Node) -> "Estimate":
        return replace(self, checks=union(self.checks, checks))

    def __neg__(self) -> "Estimate":
        return replace(self, value=-self.value, sign=-self.sign)


def union(*groups: tuple[Node, ...]) -> tuple[Node, ...]:
    return tuple(dict.fromkeys(check for group in groups for check in group))


def plus(*terms: Node | None) -> Node | None:
    present = [term for term in terms if term is not None]
    return sum(present[1:], present[0]) if present else None


def times(error: Node | None, factor: Node | float) -> Node | None:
    return None if error is None else error * factor


def at_least(value: Node, bound: float) -> Node:
    return node("at_least", value, bound)


def at_most(value: Node, bound: float) -> Node:
    return node("at_most", value, bound)


def joined(combine: Callable[[float, float], float], *groups: Shares) -> Shares:
    weights: dict[Node, float] = {}
    for share, weight in (pair for group in groups for pair in group):
        weights[share] = combine(weights.get(share, 0), weight)
    return tuple(weights.items())


def total_share(x: Estimate) -> Node | None:
    return plus(*(share * weight for share, weight in x.shares))


def absorbed(x: Estimate) -> Estimate:
    share = total_share(x)
    if share is None:
        return x
    return replace(
        x.checked(at_most(share, SMALL)), running=plus(x.running, share * x.size), shares=()
    )


def tamed(x: Estimate) -> Estimate:
    """Keep the static bounds from growing until they say nothing."""
    if x.high > _HIGHEST:
        reach = x.size if x.running is None else x.size + x.running
        x = replace(x.checked(at_most(reach, _TAMED)), high=_TAMED, low=min(x.low, _TAMED))
    return x


def _ready_to_grow(x: Estimate, factor: float) -> Estimate:
    """A trifle that its static factor would make large is multiplied by the actual one instead."""
    if x.trifle * factor <= _LARGEST_TRIFLE:
        return x
    return replace(x, running=plus(x.running, constant(x.trifle)), trifle=0.0)


def away_from_zero(x: Estimate) -> Estimate:
    """Check that the error is a small part of the value, as a divisor's must be."""
    if x.low < max(_LOWEST**2, x.trifle * 2.0**70):
        x = replace(x.checked(at_least(x.size, _LOWEST)), low=_LOWEST)
    if x.running is not None:
        x = x.checked(at_most(x.running / x.size, SMALL))
    return replace(x, relative=x.relative + x.trifle / x.low, trifle=0.0)


def add(x: Estimate, y: Estimate, rounding: float = ROUNDING) -> Estimate:
    same_sign = x.sign == y.sign != 0
    if not same_sign:
        x, y = absorbed(x), absorbed(y)
    value, running = x.value + y.value, plus(x.running, y.running)
    high = max(x.high, y.high) if x.sign == -y.sign != 0 else x.high + y.high
    integer = x.integer and y.integer and high < 2**53
    if same_sign:
        relative = max(x.relative, y.relative)
    else:
        # |x| <= |x + y| + |y|, so one operand's size is enough.
        relative, both = max(x.relative, y.relative), x.relative + y.relative
        if both:
            lesser = min((y, x), key=lambda operand: (operand.relative, not operand.sign))
            if lesser.relative:
                running = plus(running, lesser.size * both)
            else:
                relative, running = 0.0, plus(running, (x if lesser is y else y).size * both)
    return tamed(
        Estimate(
            value,
            high,
            low=x.low + y.low if same_sign else 0.0,
            sign=x.sign if same_sign else 0,
            relative=relative + (0.0 if integer else rounding),
            running=running,
            trifle=x.trifle + y.trifle,
            shares=joined(max, x.shares, y.shares),
            integer=integer,
            checks=union(x.checks, y.checks),
        )
    )


def multiply(x: Estimate, y: Estimate, rounding: float = ROUNDING) -> Estimate:
    x, y = _ready_to_grow(x, y.high), _ready_to_grow(y, x.high)
    high, low = x.high * y.high, x.low * y.low
    integer = x.integer and y.integer and high < 2**53
    unrounded = integer or _is_power_of_two(x) or _is_power_of_two(y)
    may_underflow = low < UNDERFLOW and not (x.integer or y.integer)
    reach = y.size if y.running is None else y.size + y.running
    return tamed(
        Estimate(
            x.value * y.value,
            high,
            low=low,
            sign=1 if x.value is y.value else x.sign * y.sign,
            relative=x.relative + y.relative + (0.0 if unrounded else rounding),
            running=plus(times(x.running, reach), times(y.running, x.size)),
            trifle=2 * (x.trifle * y.high + y.trifle * x.high) + UNDERFLOW * may_underflow,
            shares=joined(operator.add, x.shares, y.shares),
            integer=integer,
            checks=union(x.checks, y.checks),
        )
    )


def divide(x: Estimate, y: Estimate) -> Estimate:
    y = away_from_zero(y)
    x, low = _ready_to_grow(x, 1 / y.low), x.low / y.high
    quotient = Estimate(x.value / y.value, x.high / y.low, low=low, sign=x.sign * y.sign)
    own = None if x.running is None else x.running / y.size
    inherited = None if y.running is None else y.running / y.size * quotient.size
    return tamed(
        replace(
            quotient,
            relative=x.relative + y.relative + (0.0 if _is_power_of_two(y) else ROUNDING),
            running=plus(own, inherited),
            trifle=x.trifle / y.low + UNDERFLOW * (low < UNDERFLOW and not x.integer),
            shares=joined(operator.add, x.shares, y.shares),
            checks=union(x.checks, y.checks),
        )
    )


def _is_power_of_two(x: Estimate) -> bool:
    return x.value.op == "constant" and x.exact and math.frexp(x.high)[0] == 0.5
