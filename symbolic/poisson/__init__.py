"""A calculus of Poisson sums.

Sums of polynomials against the Poisson law close up in one mass and one tail. Shifting the index
is a rewrite rule, so two such expressions can be compared exactly.
"""

from symbolic.poisson.antidifferences import antidifference, poisson_sum
from symbolic.poisson.distribution import PoissonCDF, PoissonMass, PoissonTail, ThinnedExcess
from symbolic.poisson.forms import in_terms_of, is_identity, normal_form, two_sided

__all__ = [
    "PoissonCDF",
    "PoissonMass",
    "PoissonTail",
    "ThinnedExcess",
    "antidifference",
    "in_terms_of",
    "is_identity",
    "normal_form",
    "poisson_sum",
    "two_sided",
]
