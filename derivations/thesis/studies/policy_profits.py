"""The long-run profit of an (s, S) policy as a rigorous interval, for the numerical studies."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import arb, arb_mat

from derivations.inventory import dynamics
from derivations.inventory.methods import optimize
from derivations.thesis.studies.interval_checks import (
    BITS,
    Values,
    at_level,
    at_most,
    instance,
    mass,
    values_of,
)
from derivations.thesis.study import Computed, Step
from symbolic.claims.textbook import ARRIVAL_TIMES, RENEWAL_REWARD, STATIONARY_LAW
from symbolic.intervals import enclose, working_precision


def profit_interval(s: int, S: int, numbers: Sequence[Any]) -> arb:
    """The profit for ``0 <= s < S``, at these values of the eight parameters.

    The levels at which orders are placed form a Markov chain. Those below 1 are one state, since
    the demand that is realised in the lead time has the same law from each.
    """
    values = values_of(numbers)
    with working_precision(BITS):
        laws = [_delivered(level, S, values) for level in range(s + 1)]
        system = arb_mat(s + 1, s + 1)
        for level, law in enumerate(laws):
            system[0, level] = 1
            for after in range(1, s + 1):
                moves = law[after] if after < s else sum(law[z] for z in range(s, S + 1))
                system[after, level] = moves - (after == level)
        shares = system.solve(arb_mat([[1], *[[0]] * s]))

        def effective(phi: int) -> arb:
            at_rate = {**values, dynamics.phi: Fraction(phi)}
            return sum(shares[x, 0] * _cycle(x, s, S, law, at_rate) for x, law in enumerate(laws))

        # The effective profit is linear in phi, and its slope is minus the length of a cycle.
        free, charged = effective(0), effective(1)
        return (free - enclose(dynamics.K, values, BITS)) / (free - charged)


def _delivered(level: int, S: int, values: Values) -> dict[int, arb]:
    """The probability of each level from 1 to S just after an order placed at ``level`` comes."""

    def realised(count: int) -> arb:
        if count < level:
            return mass(count, values)
        return at_level(
            dynamics.backlog_law, level, {**values, dynamics.i: Fraction(count - level)}
        )

    return {S - count: realised(count) for count in range(S)}


def _cycle(level: int, s: int, S: int, law: dict[int, arb], values: Values) -> arb:
    """The mean effective profit from the delivery of an order placed at ``level`` to the next."""
    lead, fall = dynamics.lead_time_profit, dynamics.descent_profit
    bottom = enclose(fall().stocked, {**values, dynamics.I: Fraction(s)}, BITS)
    above = sum(
        chance
        * (at_level(lead, min(z, s), values) + (at_level(fall, z, values) - bottom if z > s else 0))
        for z, chance in law.items()
    )
    # Below level 1 a lead time's profit is linear, so the chance and the mean are enough.
    lost = enclose(1 - dynamics.gamma, values, BITS) * at_level(dynamics.shortfall, level, values)
    mean = S - enclose(dynamics.MEAN_DEMAND, values, BITS) + lost
    chance, moment = 1 - sum(law.values()), mean - sum(z * one for z, one in law.items())
    return (
        above
        + chance * at_level(lead, 0, values)
        + moment * at_level(dynamics.lead_time_gain, 0, values)
    )


def no_better(method: str, rival: tuple[int, int], numbers: Sequence[Any]) -> Step:
    """The claim that the policy ``rival`` earns no more than the one that ``method`` returns."""

    def comparisons() -> list[Computed]:
        values = values_of(numbers)
        found = optimize(method, **{symbol.name: value for symbol, value in values.items()})
        assert found.s is not None and found.S is not None
        ours, theirs = (profit_interval(*levels, numbers) for levels in ((found.s, found.S), rival))
        text = f"{rival} earns no more than the {method}'s ({found.s}, {found.S})"
        with working_precision(BITS):
            claim = at_most(theirs, ours)
        return [instance(text, claim, values, ARRIVAL_TIMES, STATIONARY_LAW, RENEWAL_REWARD)]

    return comparisons
