"""Both solvers against the oracle, on generated models. QLEMMA_EXAMPLES sets how many."""

import os

import flint
import pytest
import sympy as sp
from hypothesis import HealthCheck, Phase, event, given, note, settings
from hypothesis import strategies as st

from symbolic.chain import Solution
from symbolic.chain.lifting import inputs
from symbolic.chain.statewise import quantity_at
from symbolic.errors import ChainError, NoClosedFormError
from symbolic.intervals import UndefinedError, evaluate, holds, working_precision
from symbolic.model import declare
from tests.oracles.chain import ExactChain
from tests.symbolic.chain.random_chains import random_case

NEVER = (sp.nan, sp.false)


def assert_same(found, wanted, is_cut, where):
    """Equal to 25 digits, or as far as the oracle's cut allows. None is no value."""
    assert (found is None) == (wanted is sp.nan), (where, found, wanted)
    if found is not None:
        with working_precision(400):
            value = flint.fmpq(wanted.p, wanted.q)
            bound = flint.arb(1e-12 if is_cut else 1e-25) * (1 + abs(value))
            assert abs(flint.acb(found - value)) < bound, (where, found, float(wanted))


def formula_or_none(solution, name):
    try:
        formula = solution.formula(name)
    except NoClosedFormError:
        event("no formula")
        return None
    except ChainError:
        event("never a value")
        return NEVER
    event("a formula")
    return formula.expr, formula.domain


def check_case(data, points, top):
    declaration = declare(data)
    solution = Solution(declaration, {}, checked=False)
    formulas = {name: formula_or_none(solution, name) for name in declaration.measures}
    is_cut = any(phase.high is sp.oo for phase in declaration.phases.values())
    if formulas["L"] == NEVER:
        # The oracle's cut would hide that the chain is unstable.
        point = {
            s: flint.fmpq(*points[0][s.name].as_integer_ratio())
            for s in declaration.parameters.values()
        }
        with pytest.raises(UndefinedError):
            quantity_at(declaration, declaration.measure_symbols["L"], point)
        return
    for values in points:
        exact = ExactChain(declaration, values, top)
        for name, symbol in declaration.measure_symbols.items():
            varies = declaration.level in inputs(symbol, declaration)
            for level in (-1, 0, 1, 2, 4) if varies else [0]:
                point = {s: flint.fmpq(v.p, v.q) for s, v in exact.point.items()}
                point[declaration.level] = flint.fmpq(level)
                wanted, where = exact.measure(name, level), (name, values, level)
                try:
                    numerical = quantity_at(declaration, symbol, point, bits=90 - 40 * is_cut)
                except UndefinedError:
                    numerical = None
                assert_same(numerical, wanted, is_cut, ("state by state", *where))
                # A measure that needs a rate of zero to have a value is refused.
                if formulas[name] is not None and (formulas[name] != NEVER or all(values.values())):
                    expr, domain = formulas[name]
                    try:
                        found = evaluate(expr, point, 400) if holds(domain, point) else None
                    except UndefinedError:
                        # The one documented gap: a rate of zero makes some passages endless.
                        assert not all(values.values()) and "until" in str(data["measures"]), where
                        event("a pole at a rate of zero")
                        continue
                    assert_same(found, wanted, is_cut, ("formula", *where))


@settings(
    max_examples=int(os.environ.get("QLEMMA_EXAMPLES", "8")),
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
@given(st.randoms(use_true_random=True))
def test_generated_models_match_the_oracle(rng):
    case = random_case(rng)
    note(repr(case))
    check_case(*case)
