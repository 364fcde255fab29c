"""Arguments by induction that serve any function of the level, written as a text in ``{}``."""

from collections.abc import Mapping

from derivations.inventory.claims.proofs import Fact, Use, calculate, deduce, termwise


def falling(f: str, step: Fact | Use, *given: str) -> Fact:
    """``f(y) <= f(x)`` for ``y >= x``. ``step`` must give ``f(y) <= f(y - 1)``."""
    return deduce(f"{f.format('y')} <= {f.format('x')}", "y >= x", *given, induction="y", by=[step])


def one_peak(gain: str, first: str, bends: Fact | Use, *given: str) -> Fact:
    """If the gains turn from positive at ``x >= first``, none after it is positive again.

    ``bends`` must show that if the gain did not rise at ``y - 1``, it does not rise at ``y``.
    """
    now, before, at_x, after_x = (gain.format(level) for level in ("y", "y - 1", "x", "x + 1"))
    turn = (f"x >= {first}", f"{at_x} >= {after_x}", f"{after_x} <= 0", "y >= x + 1", *given)
    return deduce(f"{now} <= 0 and {now} <= {before}", *turn, induction="y", by=[bends])


def is_peak(gain: str, first: str, level: str) -> str:
    """A local maximiser from ``first`` on. Of two that tie it is the lower, as in Theorem 4."""
    return f"{level} >= {first} and {gain.format(level)} > 0 >= {gain.format(f'{level} + 1')}"


def at_most_one_peak(gain: str, first: str, falls: Fact, *given: str) -> Fact:
    """Two local maximisers are the same. ``falls`` is the result of ``one_peak``."""
    peaks = (is_peak(gain, first, level) for level in "xz")
    return deduce("x == z", *given, *peaks, by=[falls.at(y="z"), falls.at(x="z", y="x")])


def no_peak(gain: str, first: str, falls: Fact, start: int, *given: str, **example: object) -> Fact:
    """The claim that there is a local maximiser, with a proof that at the example there is none.

    There ``first`` is ``start``, and the gains are already negative and falling.
    """
    now, after = gain.format(start), gain.format(start + 1)
    values = calculate(f"0 > {now} >= {after}", *at_point(example))
    claim = f"exists(y, {is_peak(gain, first, 'y')})"
    return deduce(claim, *given, example=example, by=[values, falls.at(x=start)])


def sliding(weight: str, index: str) -> tuple[Fact, Fact]:
    """What a sum of ``weight`` from x to y gains as its upper end moves up, and as both do."""
    total = f"sum({weight.format(index)}, {index}, {{}}, {{}})"
    grown = f"{total.format('x', 'y')} + {weight.format('y + 1')}"
    claims = (
        f"{total.format('x', 'y + 1')} == {grown}",
        f"{total.format('x + 1', 'y + 1')} == {grown} - {weight.format('x')}",
    )
    return termwise(index, claims[0], "y + 1 >= x"), termwise(index, claims[1], "y + 1 >= x")


def at_point(values: Mapping[str, object]) -> list[str]:
    """The hypotheses that fix these values."""
    return [f"{name} == {value}" for name, value in values.items()]


MASS = calculate("psi(k) >= 0")
TOTAL_MASS = calculate("sum(psi(d), d, 0, inf) == 1")
_MASS_STEP = calculate("psi(y) <= psi(y - 1)", "y >= m", "y >= 1")
MASS_FALLS = falling("psi({})", _MASS_STEP, "x + 1 >= m", "x >= 0")
