"""Signs at a point, against SymPy's own arithmetic."""

from itertools import product

import pytest
import sympy as sp

from symbolic.prover.search.points import sign_at
from tests.symbolic.prover.symbols import x, y


@pytest.mark.parametrize("expr", [x - 2 * y, (x + y) ** 3 / (x - 1), y / x**2 - 1, x**21 - y])
def test_the_sign_of_a_rational_expression(expr):
    for values in product([*map(sp.S, ("-2", "0", "1/2", "1")), sp.sqrt(2)], repeat=2):
        point = dict(zip((x, y), values, strict=True))
        value = expr.xreplace(point)
        assert sign_at(expr, point) == (sp.sign(value) if value.is_real else None)
