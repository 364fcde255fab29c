"""Refute a claim at one instance from rigorous intervals."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import sympy as sp
from flint import arb
from sympy.logic.boolalg import Boolean

from derivations.inventory import dynamics
from derivations.thesis.study import Computed
from symbolic.intervals import enclose

BITS = 128
Values = dict[sp.Symbol, Fraction]


def values_of(numbers: Sequence[Any]) -> Values:
    """The eight parameters in their usual order, and then phi if it is given."""
    symbols = (*dynamics.PARAMETERS.values(), dynamics.phi)[: len(numbers)]
    return dict(zip(symbols, map(Fraction, numbers), strict=True))


def at_level(function: Callable[[], dynamics.Branches], level: int, values: Values) -> arb:
    branch = function().stocked if level >= 1 else function().empty
    return enclose(branch, {**values, dynamics.I: Fraction(level)}, BITS)


def mass(count: int, values: Values) -> arb:
    return enclose(dynamics.mass(dynamics.i), {**values, dynamics.i: Fraction(count)}, BITS)


def at_most(left: arb, right: arb) -> Boolean:
    """``left <= right``, with each interval taken at the end that favours it."""
    ends = (left.lower().man_exp(), right.upper().man_exp())
    return sp.Le(
        *(int(whole) * sp.Integer(2) ** int(power) for whole, power in ends), evaluate=False
    )


def instance(text: str, claim: Boolean, values: Values, *rests_on: str) -> Computed:
    """A comparison that a general claim implies. It can refute that claim, but never prove it."""
    return Computed(text, claim, {x.name: value for x, value in values.items()}, rests_on, True)
