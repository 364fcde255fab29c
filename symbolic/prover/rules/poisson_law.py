"""What the prover knows of the Poisson mass, distribution function and tail.

At every integer ``tail(n - 1) = tail(n) + mass(n)`` and ``mean*mass(n - 1) = n*mass(n)``. The first
rule always rewrites. The second does where the facts show that the divisor is not zero, and
otherwise it is given to z3.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import combinations

import sympy as sp

from symbolic.poisson.distribution import PoissonCDF, PoissonFunction, PoissonMass, PoissonTail
from symbolic.prover.rules.formula import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Formula,
    all_of,
    branches,
    defined,
    implies,
    sign,
)

# Indices are of one family if they differ by a constant, and their constants are at most this.
LONGEST_SHIFT = 16
MOST_COMPARED = 12

# An index less its constant, and a mean.
Family = tuple[sp.Expr, sp.Expr]


def _mass(n: sp.Expr, mean: sp.Expr) -> sp.Expr:
    return PoissonMass(n, mean, evaluate=False)


def _tail(n: sp.Expr, mean: sp.Expr) -> sp.Expr:
    return PoissonTail(n, mean, evaluate=False)


def _elementary(n: sp.Expr, mean: sp.Expr) -> sp.Expr:
    return sp.exp(-mean) * mean**n / sp.factorial(n)


@lru_cache(maxsize=1 << 12)
def _place(atom: PoissonFunction) -> tuple[Family, int]:
    n, mean = map(sp.expand_mul, atom.args)
    offset, rest = n.as_coeff_Add()
    if offset.is_Integer and abs(offset) <= LONGEST_SHIFT:
        return (rest, mean), int(offset)
    return (n, mean), 0


class PoissonNames:
    """Writes the Poisson functions of each family in terms of few names."""

    def __init__(
        self,
        shows: Callable[[Formula], bool],
        abstract: Callable[[sp.Expr], sp.Expr],
        name: Callable[..., sp.Symbol],
    ) -> None:
        self.shows, self.abstract, self.name = shows, abstract, name
        # The lowest and highest offsets seen, and those of the tail and the masses with a name.
        self.seen: dict[Family, tuple[int, int]] = {}
        self._tails: dict[Family, int] = {}
        self._masses: dict[Family, list[int]] = {}
        self._spells_out = False

    def notice(self, expr: sp.Expr) -> None:
        """Look ahead, so that the names go to the members from which the others can be reached."""
        for atom in sp.ordered(expr.atoms(PoissonFunction)):
            family, offset = _place(atom)
            ends = (offset, *self.seen.get(family, ()))
            self.seen[family] = min(ends), max(ends)
            self._spells_out |= expr.has(sp.exp) and expr.has(sp.factorial)

    def rational(self, atom: PoissonFunction) -> sp.Expr:
        """The function in terms of names, wherever it has a value."""
        self.notice(atom)
        family, offset = _place(atom)
        n, mean = family[0] + offset, family[1]
        if self.shows(sign(n, NEGATIVE)):
            return atom.below_zero
        if not self.shows(sign(mean, POSITIVE)) and self.shows(sign(mean, NONPOSITIVE)):
            step = atom.as_step()
            plain = (value for chosen, value in _choices(step) if self.shows(chosen))
            return self.abstract(next(plain, step))
        if isinstance(atom, PoissonCDF):
            return 1 - self.abstract(_tail(n, mean))
        if isinstance(atom, PoissonTail):
            return self._of_tail(family, offset)
        if family[0] == 0 or (self._spells_out and self.shows(sign(n, NONNEGATIVE))):
            return self.abstract(_elementary(n, mean))
        return self._of_mass(family, offset)

    def _of_tail(self, family: Family, offset: int) -> sp.Expr:
        rest, mean = family
        if rest == 0:
            base, tail = -1, sp.S.One
        else:
            base = self._tails.setdefault(family, self.seen[family][1])
            tail = self.name(_tail(rest + base, mean), **self._kind(sign(mean, POSITIVE)))
        between = range(max(base, offset), min(base, offset), -1)
        passed = sp.Add(*(self.abstract(_mass(rest + n, mean)) for n in between))
        return tail + passed if offset < base else tail - passed

    def _of_mass(self, family: Family, offset: int) -> sp.Expr:
        (rest, mean), (lowest, highest) = family, self.seen[family]
        named = self._masses.setdefault(family, [])

        def steps(base: int) -> list[sp.Expr]:
            return [rest + n + 1 for n in range(min(base, offset), max(base, offset))]

        def reaches(base: int) -> bool:
            divisors = [mean] if base > offset else steps(base)
            return self.shows(all_of(sign(divisor, NONZERO) for divisor in divisors))

        fresh = [highest] if self.shows(sign(mean, POSITIVE)) else range(lowest, offset + 1)
        base = next(filter(reaches, [*named, *fresh, offset]))
        named += [] if base in named else [base]
        occurs = all_of([sign(mean, POSITIVE), sign(rest + base, NONNEGATIVE)])
        ratio = sp.Mul(*(self.abstract(mean) / self.abstract(n) for n in steps(base)))
        name = self.name(_mass(rest + base, mean), **self._kind(occurs))
        return name * ratio if base < offset else name / ratio

    def _kind(self, is_positive: Formula) -> dict[str, bool]:
        return {"positive" if self.shows(is_positive) else "nonnegative": True}

    def lemmas(self) -> Iterator[Formula]:
        """Signs and recurrences at each index of a family, and order between the families."""
        places = [
            (rest, rest + offset, mean)
            for (rest, mean), (lowest, highest) in list(self.seen.items())
            for offset in range(lowest, highest + 1)
        ]
        yield from (_at(n, mean) for _, n, mean in places)
        for (i, (rest, n, mean)), (j, (other, m, same)) in combinations(enumerate(places), 2):
            if mean == same and (j == i + 1 if rest == other else j < MOST_COMPARED):
                yield _between(n, m, mean)


def _choices(step: sp.Expr) -> Iterator[tuple[Formula, sp.Expr]]:
    return branches(step) if isinstance(step, sp.Piecewise) else iter(())


@lru_cache(maxsize=1 << 10)
def _at(n: sp.Expr, mean: sp.Expr) -> Formula:
    mass, tail = _mass(n, mean), _tail(n, mean)
    below = 1 - mass - tail

    def given(n_is: frozenset[int], mean_is: frozenset[int], *facts: Formula) -> Formula:
        means = [] if mean_is == NONNEGATIVE else [sign(mean, mean_is)]
        return implies(all_of([sign(n, n_is), *means]), all_of(facts))

    facts = [
        *(sign(part, NONNEGATIVE) for part in (mass, tail, below)),
        given(NEGATIVE, NONNEGATIVE, sign(mass, ZERO), sign(below, ZERO)),
        given(ZERO, NONNEGATIVE, sign(mass - sp.exp(-mean), ZERO), sign(below, ZERO)),
        given(NONNEGATIVE, POSITIVE, sign(mass, POSITIVE), sign(tail, POSITIVE)),
        given(POSITIVE, POSITIVE, sign(below, POSITIVE)),
        given(POSITIVE, ZERO, sign(mass, ZERO), sign(tail, ZERO)),
    ]
    return implies(defined(mass), all_of(facts))


@lru_cache(maxsize=1 << 10)
def _between(first: sp.Expr, second: sp.Expr, mean: sp.Expr) -> Formula:
    same = (sign(part(first, mean) - part(second, mean), ZERO) for part in (_mass, _tail))
    facts = [implies(sign(first - second, ZERO), all_of(same))]
    for n, m in [(first, second), (second, first)]:
        gap = _tail(n, mean) - _tail(m, mean) - _mass(m, mean)
        step = all_of([sign(gap, ZERO), sign(mean * _mass(n, mean) - m * _mass(m, mean), ZERO)])
        facts.append(implies(sign(m - n, POSITIVE), sign(gap, NONNEGATIVE)))
        facts.append(implies(sign(m - n - 1, ZERO), step))
    return implies(all_of(defined(_mass(n, mean)) for n in (first, second)), all_of(facts))
