"""The characteristic roots of a stretch, and the sequences that they generate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import perm

import flint
import sympy as sp

from symbolic.algebra import Field, Frac, atoms
from symbolic.algebra.fraction import product
from symbolic.chain.frame import OrderedChain
from symbolic.errors import NoClosedFormError
from symbolic.runtime.precision import approximate, working_precision

ROOT = sp.Dummy("z")

_HIGHEST_DEGREE = 12
# The degree of the field that the named roots generate.
_HIGHEST_EXTENSION = 30
_SAMPLES = 3


@dataclass(frozen=True)
class Factor:
    """A monic factor of the characteristic polynomial, by its lower coefficients."""

    lower: tuple[Frac, ...]
    multiplicity: int

    def kernels(self, field: Field, level: sp.Symbol, origin: sp.Expr) -> list[Frac]:
        """A basis of the sequences that the factor's recurrence allows, before powers of k."""
        if len(self.lower) == 1:
            return [atoms.power(field, -self.lower[0], level)]
        # Counted from the stretch's own start, so that no index is ever far below zero.
        indices = (level - origin + j for j in range(len(self.lower)))
        return [atoms.root_sequence(field, index, self.lower) for index in indices]


def characteristic_factors(
    field: Field, matrix: Mapping[tuple[str, str], Frac], phases: Sequence[str]
) -> list[Factor]:
    """The irreducible factors of the matrix's determinant in ROOT, without the root 0."""
    rows = [[matrix.get((row, column), field.zero) for column in phases] for row in phases]
    position, factors = field.position(ROOT), []
    for factor, multiplicity in _determinant(rows, field).factors()[1]:
        *lower, leading = factor.coefficients(position)
        if multiplicity > 0 and any(lower):
            factors.append(Factor(tuple(c / leading for c in lower), multiplicity))
    degree = max((len(factor.lower) for factor in factors), default=0)
    if degree > _HIGHEST_DEGREE:
        raise NoClosedFormError(f"a characteristic polynomial has degree {degree}")
    return sorted(factors, key=lambda factor: (len(factor.lower), repr(factor.lower)))


def _determinant(rows: list[list[Frac]], field: Field) -> Frac:
    """Up to its sign."""
    pivots = []
    while rows:
        usable = [row for row in rows if row[0]]
        if not usable:
            raise NoClosedFormError("the equations of a stretch do not determine its levels")
        pivot = min(usable, key=lambda row: row[0].size)
        pivots.append(pivot[0])
        rows = [
            [a - row[0] / pivot[0] * b for a, b in zip(row[1:], pivot[1:], strict=True)]
            for row in rows
            if row is not pivot
        ]
    return product(pivots, field)


def decaying_part(frame: OrderedChain, factor: Factor) -> Factor | None:
    """The part of a factor whose roots lie inside the unit circle."""
    field, lower = frame.field, factor.lower
    inside = _count_inside(frame, lower)
    if inside in (0, len(lower)):
        return factor if inside else None
    # Name whichever of the two groups of roots is smaller.
    if perm(len(lower), min(inside, len(lower) - inside)) > _HIGHEST_EXTENSION:
        raise NoClosedFormError(
            f"it needs {inside} of the {len(lower)} roots of one irreducible polynomial"
        )
    if 2 * inside <= len(lower):
        variable = field.from_sympy(ROOT)
        roots = [atoms.named_root(field, i, lower) for i in range(inside)]
        part = product((variable - root for root in roots), field)
        return Factor(tuple(part.coefficients(field.position(ROOT))[:-1]), factor.multiplicity)
    rest = list(lower)
    for i in range(inside, len(lower)):
        rest = atoms.deflate(rest, atoms.named_root(field, i, lower))
    return Factor(tuple(rest), factor.multiplicity)


def _count_inside(frame: OrderedChain, lower: Sequence[Frac]) -> int:
    """How many roots lie inside the unit circle.

    A root of a chain's determinant can cross the circle only at 1, where the drift is zero, and
    the stability condition excludes that. So the count is the same at all allowed values. It is
    read at a few of them, and z3 confirms that the polynomial keeps its sign at 1.
    """
    field, reveal = frame.field, frame.region.thresholds.reveal
    coefficients = [reveal(field.to_sympy(c)) for c in lower]
    known = frame.cutter.assumptions.given(*frame.region.conditions)
    counts = set()
    for seed in range(_SAMPLES if any(c.free_symbols for c in coefficients) else 1):
        point = known.sample(seed)
        numbers = [
            sp.Rational(approximate(sp.S(c.xreplace(point)), 60)) if not c.is_Rational else c
            for c in coefficients
        ]
        poly = flint.fmpq_poly([*(flint.fmpq(c.p, c.q) for c in numbers), 1])
        with working_precision(53):
            counts.add(sum(m for root, m in poly.complex_roots() if abs(root) < 1))
    at_one = reveal(field.to_sympy(sum(lower, field.one)))
    steady = at_one == 0 or known.entails(at_one >= 0) or known.entails(at_one <= 0)
    if len(counts) > 1 or not (steady or not at_one.is_rational_function()):
        raise NoClosedFormError(
            "the assumptions do not decide which characteristic roots lie inside the unit circle"
        )
    return counts.pop()
