from concurrent.futures import ThreadPoolExecutor

import pytest
from flint import arb, fmpq

from symbolic.chain.statewise import quantity_at
from symbolic.intervals import UndecidedError, UndefinedError, working_precision
from tests.numeric.chains.models import birth_death, retrial


def at(model, name, **values):
    symbols = {**model.parameters, "k": model.level}
    point = {symbols[key]: fmpq(value) for key, value in values.items()}
    return quantity_at(model, model.measure_symbols[name], point)


def test_a_small_chain_gives_a_fraction():
    model = birth_death(1, 2, {"L": "E[k]", "W": "E[k + L | k]"}, top="2")
    assert at(model, "L") == fmpq(4, 7)
    assert at(model, "W", k=1) == fmpq(11, 7)


@pytest.mark.parametrize("lam", [fmpq(1, 100), fmpq(1, 2), fmpq(9, 10)])
def test_a_truncated_chain_gives_a_ball_around_the_true_value(lam):
    orbit = at(retrial(), "orbit", lam=lam, mu=1, theta=3)
    with working_precision(400):
        assert orbit.contains(arb(lam * (lam + 3 * lam) / (3 * (1 - lam))))
    assert orbit.rel_accuracy_bits() > 90


def test_what_a_cut_hides_is_inside_the_ball():
    model = birth_death(1, "k", {"far": "P[2^k > 10^60]", "step": "floor(E[k])"})
    assert at(model, "far").contains(arb(10) ** -380)
    assert at(model, "step").contains(1)


def test_no_value_differs_from_no_answer():
    model = birth_death("lam", 1, {"M": "E[k | k > 3]"}, top="K", parameters="lam", integers="K")
    with pytest.raises(UndefinedError):
        at(model, "M", lam=1, K=3)
    with pytest.raises(UndefinedError):
        at(retrial(), "orbit", lam=2, mu=1, theta=1)
    with pytest.raises(UndecidedError):
        at(model, "M", lam=1, K=10**9)


def test_threads_share_a_chain():
    model = retrial()
    with ThreadPoolExecutor(4) as pool:
        loads = pool.map(lambda mu: at(model, "load", lam=1, mu=mu, theta=1), [2, 4] * 6)
        assert all(load.contains(1 / arb(mu)) for load, mu in zip(loads, [2, 4] * 6, strict=True))
