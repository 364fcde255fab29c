import pytest

from numeric.chains import function
from symbolic.chain.statewise import elimination, refinement
from symbolic.errors import ChainError, InputError, LimitError
from tests.numeric.chains.models import birth_death, chain, erlang_a, retrial

MEAN = {"L": "E[k]"}


@pytest.mark.parametrize(
    ("birth", "death"),
    [(2, 1), (1, 1), ("k + 1", "k"), ("1 + k / 100000", 5), (1, "1 + exp(-k)"), (3, "min(k, 3)")],
)
def test_unstable_chains(birth, death):
    with pytest.raises(ChainError, match="unstable"):
        function(birth_death(birth, death, MEAN), "L")()


def test_stability_that_depends_on_the_phases():
    with pytest.raises(ChainError, match="unstable.*free and busy"):
        function(retrial(), "orbit")(lam=1, mu=1, theta=2)


def test_a_distant_second_mode_is_not_missed():
    # The chain seems to settle near 0, but from level 100 to 3000 it is carried upwards.
    model = birth_death("1 + 9 * min(1, floor(k / 100)) * max(0, 1 - floor(k / 3000))", 3, MEAN)
    assert function(model, "L")() == pytest.approx(3000, abs=1)


def test_an_infinite_mean_is_never_given_a_value(monkeypatch):
    monkeypatch.setattr(refinement, "MAX_TRUNCATION", 2000)
    with pytest.raises(LimitError, match="has not settled"):
        function(birth_death(1, 2, {"G": "E[2^k]"}), "G")()


@pytest.mark.parametrize("top", ["9", "inf"])
@pytest.mark.parametrize("death", ["3", "3 * k"])
def test_several_closed_classes(top, death):
    moves = [("q", "q", 2, 1, "k < 8" if top == "9" else "k >= 0"), ("q", "q", -2, death, "k > 1")]
    with pytest.raises(ChainError, match=r"closed classes.*q\(0\) and q\(1\)"):
        function(chain({"q": f"0 .. {top}"}, moves, MEAN), "L")()


def test_transient_states_are_allowed():
    assert function(birth_death("lam", 1, MEAN, parameters="lam"), "L")(lam=0) == 0


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda: birth_death("4 - k", 1, MEAN), r"q\(5\): its rate is negative \(-1\)"),
        (lambda: birth_death("1 / k", 1, MEAN), r"q\(0\): its rate is undefined"),
        (lambda: chain({"q": "0 .. 3"}, [("q", "q", 1, 1)], MEAN), r"q\(4\), which is not"),
    ],
)
def test_faulty_transitions(model, message):
    with pytest.raises(ChainError, match=message):
        function(model(), "L")()


def test_a_phase_that_may_never_be_entered():
    moves = [("a", "b", 0, 1), ("a", "c", 0, 1), ("b", "a", 0, 1)]
    model = chain(dict.fromkeys("abc", "0 .. 0"), moves, {"T": "until[1 | a(0) -> b]"})
    with pytest.raises(ChainError, match="may never enter b"):
        function(model, "T")()


def test_limits(monkeypatch):
    monkeypatch.setattr(elimination, "MAX_OPERATIONS", 10_000)
    with pytest.raises(LimitError, match="too large to solve exactly"):
        function(birth_death("0.37", "1 + k / 7", MEAN, top="1000"), "L").exact()
    with pytest.raises(LimitError, match="no digit is certain"):
        function(birth_death(1, 2, {"G": "floor(E[k])"}), "G")()
    with pytest.raises(LimitError, match="250,000 states"):
        function(birth_death(1, 2, MEAN, top="K", integers="K"), "L")(K=10**30)
    with pytest.raises(LimitError, match="not exactly"):
        function(erlang_a(), "Lq").exact(lam=1, mu=1, theta=2, c=1)
    with pytest.raises(LimitError, match="rational rates"):
        function(birth_death("sqrt(2)", 2, MEAN, top="3"), "L").exact()
    with pytest.raises(LimitError, match="rational values"):
        function(birth_death(1, 2, {"G": "E[exp(k)]"}, top="3"), "G").exact()


def test_undefined_means():
    model = birth_death(1, 2, {"M": "E[k | k > 5]", "W": "E[k + 1 | k]"}, top="3")
    with pytest.raises(InputError, match="probability is zero"):
        function(model, "M")()
    with pytest.raises(InputError, match="never at level 4"):
        function(model, "W")(k=4)
