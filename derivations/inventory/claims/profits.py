"""The long-run profit of an (s, S) policy as a rigorous interval, for the numerical studies."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any

import sympy as sp
from flint import arb, arb_mat

from derivations.inventory import model
from derivations.inventory.methods import optimize
from derivations.ledger import Obligation, Step, computed
from symbolic.enclosure import enclose, working_precision
from symbolic.prover import Verdict
from symbolic.prover.trusted import ARRIVAL_TIMES, RENEWAL_REWARD, STATIONARY_LAW

BITS = 128
Values = dict[sp.Symbol, Fraction]


def profit_interval(s: int, S: int, numbers: Sequence[Any]) -> arb:
    """The profit for ``0 <= s < S``, at these values of the eight parameters.

    The levels at which orders are placed form a Markov chain. Those below 1 are one state, since
    the demand that is realised in the lead time has the same law from each.
    """
    values = dict(zip(model.PARAMETERS.values(), map(Fraction, numbers), strict=True))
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
            at_rate = {**values, model.phi: Fraction(phi)}
            return sum(shares[x, 0] * _cycle(x, s, S, law, at_rate) for x, law in enumerate(laws))

        # The effective profit is linear in phi, and its slope is minus the length of a cycle.
        free, charged = effective(0), effective(1)
        return (free - enclose(model.K, values, BITS)) / (free - charged)


def _at(function: model.Branches, level: int, values: Values) -> arb:
    branch = function.stocked if level >= 1 else function.empty
    return enclose(branch, {**values, model.I: Fraction(level)}, BITS)


def _delivered(level: int, S: int, values: Values) -> dict[int, arb]:
    """The probability of each level from 1 to S just after an order placed at ``level`` comes."""

    def realised(count: int) -> arb:
        if count < level:
            return enclose(model.mass(model.i), {**values, model.i: Fraction(count)}, BITS)
        return _at(model.backlog_law(), level, {**values, model.i: Fraction(count - level)})

    return {S - count: realised(count) for count in range(S)}


def _cycle(level: int, s: int, S: int, law: dict[int, arb], values: Values) -> arb:
    """The mean effective profit from the delivery of an order placed at ``level`` to the next."""
    lead, fall = model.lead_time_profit(), model.descent_profit()
    bottom = enclose(fall.stocked, {**values, model.I: Fraction(s)}, BITS)
    above = sum(
        chance * (_at(lead, min(z, s), values) + (_at(fall, z, values) - bottom if z > s else 0))
        for z, chance in law.items()
    )
    # Below level 1 a lead time's profit is linear, so the chance and the mean are enough.
    lost = enclose(1 - model.gamma, values, BITS) * _at(model.shortfall(), level, values)
    mean = S - enclose(model.MEAN_DEMAND, values, BITS) + lost
    chance, moment = 1 - sum(law.values()), mean - sum(z * one for z, one in law.items())
    return above + chance * _at(lead, 0, values) + moment * _at(model.lead_time_gain(), 0, values)


def no_better(method: str, rival: tuple[int, int], numbers: Sequence[Any]) -> Step:
    """The claim that the policy ``rival`` earns no more than the one that ``method`` returns."""

    @cache
    def obligations() -> list[Obligation]:
        values = dict(zip(model.PARAMETERS, map(Fraction, numbers), strict=True))
        found = optimize(method, **values)
        ours, theirs = (profit_interval(*levels, numbers) for levels in ((found.s, found.S), rival))
        # Each interval is taken at the end that favours the claim.
        claim = sp.Le(_exactly(theirs.lower()), _exactly(ours.upper()), evaluate=False)
        text = f"{rival} earns no more than the {method}'s ({found.s}, {found.S})"
        plain = computed(text, claim, values, (ARRIVAL_TIMES, STATIONARY_LAW, RENEWAL_REWARD))

        def refute(obligation: Obligation, time_limit: float | None) -> Verdict:
            verdict = plain.routine(obligation, time_limit)
            if verdict.status != "refuted":
                return Verdict("unknown", reason="this instance does not refute the claim")
            return replace(verdict, method="interval arithmetic")

        return [replace(plain, routine=refute)]

    return obligations


def _exactly(end: arb) -> sp.Rational:
    mantissa, exponent = end.man_exp()
    return int(mantissa) * sp.Integer(2) ** int(exponent)
