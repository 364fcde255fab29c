"""The values of one make-to-order system, read exactly and checked."""

import math
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass
from fractions import Fraction
from typing import Any

from symbolic.errors import InputError, LimitError, MissingValueError
from symbolic.expressions.exact_numbers import read_number

PARAMETERS = ("Lambda", "rho", "mu", "nu", "R", "theta", "K", "c", "h", "ell")
MAX_NU = 10_000
# Close calls are settled with powers of rho, whose length is about nu times that of rho.
MAX_DIGITS = 200_000
_COSTS = ("K", "c", "h", "ell")
_LARGEST = Fraction(10) ** 60


@dataclass(frozen=True)
class QueueSystem:
    Lambda: Fraction
    mu: Fraction
    nu: Fraction
    K: Fraction
    c: Fraction
    h: Fraction
    ell: Fraction

    @property
    def rho(self) -> Fraction:
        return self.Lambda / self.mu

    @property
    def values(self) -> dict[str, Fraction]:
        return asdict(self)


def missing(names: Collection[str]) -> list[str]:
    """What must be given besides these names."""
    absent = [name for name in ("Lambda", *_COSTS) if name not in names]
    absent += [] if "rho" in names or "mu" in names else ["rho (or mu)"]
    absent += [] if "nu" in names or {"R", "theta"} <= set(names) else ["nu (or R and theta)"]
    return absent


def read_instance(given: Mapping[str, Any]) -> QueueSystem:
    """``mu`` may replace ``rho``, and ``R`` with ``theta`` may replace ``nu``."""
    for name in given:
        if name not in PARAMETERS:
            raise InputError(
                f"{name} is not a parameter here; give Lambda, rho (or mu), "
                "nu (or R and theta), K, c, h and ell"
            )
    values = {name: _read(name, value) for name, value in given.items()}
    if absent := missing(values):
        raise MissingValueError.of(absent)

    mu = values["mu"] if "mu" in values else values["Lambda"] / values["rho"]
    _agree(values, "rho", values["Lambda"] / mu, "Lambda / mu")
    nu = mu * values["R"] / values["theta"] if values.keys() >= {"R", "theta"} else values["nu"]
    _agree(values, "nu", nu, "mu * R / theta")
    if nu <= 1:
        raise InputError(
            f"nu = {_shown(nu)}: nu = mu * R / theta must be above 1, "
            "or no customer gains even from being served at once"
        )
    if nu > MAX_NU:
        raise LimitError(f"nu = {_shown(nu)}: nu is limited to {MAX_NU:,}")
    instance = QueueSystem(values["Lambda"], mu, nu, *(values[name] for name in _COSTS))
    digits = math.log10(max(instance.rho.as_integer_ratio()))
    if digits * nu > MAX_DIGITS:
        raise LimitError(
            f"rho has {math.ceil(digits)} digits as a fraction, and nu times that is limited to "
            f"{MAX_DIGITS:,}; give rho with fewer digits"
        )
    return instance


def _read(name: str, value: Any) -> Fraction:
    number = read_number(value, name)
    if number < 0 or number == 0 and name not in _COSTS:
        kind = "nonnegative" if name in _COSTS else "positive"
        raise InputError(f"{name} = {_shown(number)}: {name} must be {kind}")
    if number and not 1 / _LARGEST <= number <= _LARGEST:
        raise LimitError(f"{name}: values are limited to the range from 1e-60 to 1e60")
    return number


def _agree(values: Mapping[str, Fraction], name: str, implied: Fraction, formula: str) -> None:
    if values.get(name, implied) != implied:
        raise InputError(
            f"{name} = {_shown(values[name])}, but {formula} = {_shown(implied)}; give only one"
        )


def _shown(number: Fraction) -> str:
    if max(map(abs, number.as_integer_ratio())) < 10**9:
        return str(number)
    return f"{float(number):.15g}" if abs(number) < 10**300 else "a huge number"
