"""Lemma 3: the law of the backlog at the end of a lead time rises to a mode and then falls.

The thesis argues by total positivity. This proof compares the sums directly: the law falls at i
exactly when ``tilt(i + 1, I)`` is not negative, and a tilt that is not negative stays so.
"""

from derivations.inventory.claims.proofs import calculate, deduce, termwise
from derivations.inventory.claims.sequences import MASS, falling
from derivations.ledger import Entry, Erratum, Theory
from symbolic.claims.textbook import POISSON_LAW

# omega(k, i) is the binomial probability that i of k customers wait.
_COUNTS = ("k >= 0", "i >= 0")
_SIGN = deduce("omega(k, i) >= 0", trusted=POISSON_LAW)
_PASCAL = deduce(
    "omega(k + 1, i) == gamma * omega(k, i - 1) + (1 - gamma) * omega(k, i)",
    *_COUNTS,
    trusted=POISSON_LAW,
)
_RATIO = deduce(
    "(1 - gamma) * (i + 1) * omega(k, i + 1) == gamma * (k - i) * omega(k, i)",
    *_COUNTS,
    trusted=POISSON_LAW,
)
_OUTSIDE = calculate("omega(k, i) == 0", "k < i or i < 0")
_START = calculate("omega(0, 0) == 1")
_MASS = MASS.at(k="k + I")
_LEVELS = ("i >= 0", "I >= 0")
_SUMS = "tilt moment psi_B"

LAW_SIGN = termwise("k", "psi_B(i, I) >= 0", unfold="psi_B", by=[_SIGN, MASS.at(k="k + max(I, 0)")])
_DROP = termwise(
    "k",
    "gamma * m * psi_B(i, I) - gamma * m * psi_B(i + 1, I) == tilt(i + 1, I)",
    *_LEVELS,
    unfold=_SUMS,
    shifts={"j": "1"},
    by=[
        _PASCAL.at(i="i + 1"),
        _OUTSIDE.at(i="i + 1"),
        calculate("m * psi(k + I) == (k + I + 1) * psi(k + I + 1)"),
    ],
)
_TILT_LATE = termwise(
    "k", "tilt(i, I) >= 0", *_LEVELS, "i + I >= m", unfold=_SUMS, by=[_SIGN, _MASS]
)
_TILT_GROWS = termwise(
    "k",
    "(1 - gamma) * (i + 1) * tilt(i + 1, I) >= gamma * (m - I - i) * tilt(i, I)",
    *_LEVELS,
    unfold=_SUMS,
    by=[
        deduce(
            "(1 - gamma) * (i + 1) * omega(k, i + 1) * (k + I - m) * psi(k + I)"
            " - gamma * (m - I - i) * omega(k, i) * (k + I - m) * psi(k + I)"
            " == gamma * omega(k, i) * psi(k + I) * (k + I - m)^2",
            *_COUNTS,
            by=[_RATIO],
        ),
        deduce("gamma * omega(k, i) * psi(k + I) * (k + I - m)^2 >= 0", by=[_SIGN, _MASS]),
        _OUTSIDE.at(i="i + 1"),
    ],
)
_NOBODY_WAITS = termwise(
    "k",
    "psi_B(i + 1, I) == 0",
    *_LEVELS,
    "gamma == 0 or L == 0",
    unfold="psi_B",
    by=[_RATIO, calculate("psi(k + I) == 0", "L == 0", "k + I >= 1")],
)
_ONE_TERM = termwise(
    "k",
    "psi_B(i, I) == sum(psi(k + max(I, 0)), k, i, i)",
    "gamma == 1",
    "i >= 0",
    unfold="psi_B",
    by=[
        _RATIO,
        deduce(
            "omega(i, i) == 1",
            "gamma == 1",
            "i >= 0",
            induction="i",
            by=[_START, _PASCAL.at(k="i - 1")],
        ),
    ],
)
ALL_WAIT = deduce(
    "psi_B(i, I) == psi(i + max(I, 0))",
    "gamma == 1",
    "i >= 0",
    by=[_ONE_TERM, calculate("sum(psi(k + max(I, 0)), k, i, i) == psi(i + max(I, 0))")],
)

_FALLS_IF = deduce(
    "iff(psi_B(i + 1, I) <= psi_B(i, I), tilt(i + 1, I) >= 0)",
    *_LEVELS,
    "gamma > 0",
    "L > 0",
    by=[_DROP],
)
_STOCKED_STEP = deduce(
    "psi_B(i + 1, I) <= psi_B(i, I)",
    *_LEVELS,
    "i + I + 1 >= m or i >= 1 and psi_B(i, I) <= psi_B(i - 1, I)",
    by=[
        deduce(
            "psi_B(i + 1, I) <= psi_B(i, I)",
            *_LEVELS,
            "gamma == 0 or L == 0",
            by=[_NOBODY_WAITS, LAW_SIGN],
        ),
        _FALLS_IF,
        _FALLS_IF.at(i="i - 1"),
        _TILT_LATE.at(i="i + 1"),
        deduce(
            "tilt(i + 1, I) >= 0",
            *_LEVELS,
            "gamma < 1",
            "i + I < m",
            "tilt(i, I) >= 0",
            by=[_TILT_GROWS],
        ),
        deduce(
            "psi_B(i, I) > psi_B(i - 1, I)",
            "gamma == 1",
            "i >= 1",
            "I >= 0",
            "i + I < m",
            by=[
                ALL_WAIT,
                ALL_WAIT.at(i="i - 1"),
                calculate("psi(i + I) > psi(i + I - 1)", "0 <= i + I < m"),
            ],
        ),
    ],
)
_NO_STOCK = termwise("k", "psi_B(i, I) == psi_B(i, 0)", "I <= 0", unfold="psi_B")
_STEP = deduce(
    "psi_B(i + 1, I) <= psi_B(i, I)",
    "i >= 0",
    "i >= m or i >= 1 and psi_B(i, I) <= psi_B(i - 1, I)",
    by=[
        _STOCKED_STEP,
        _STOCKED_STEP.at(I=0),
        *(_NO_STOCK.at(i=i) for i in ("i - 1", "i", "i + 1")),
    ],
)

# Any mode M meets these two conditions.
MODE = ("M >= 0", "psi_B(M + 1, I) <= psi_B(M, I)")
_FALLS_ON = deduce("psi_B(i + 1, I) <= psi_B(i, I)", *MODE, "i >= M", induction="i", by=[_STEP])
LAW_FALLS = falling("psi_B({}, I)", _FALLS_ON.at(i="y - 1"), *MODE, "x >= M")

_PEAK, _BEFORE = "first_peak(j, I)", "first_peak(j - 1, I)"
_SEARCH = deduce(
    f"0 <= {_PEAK} <= j and ({_PEAK} == j or psi_B({_PEAK} + 1, I) <= psi_B({_PEAK}, I))"
    f" and (i < 0 or i >= {_PEAK} or psi_B(i, I) < psi_B(i + 1, I))",
    "j >= 0",
    induction="j",
    by=[
        deduce(
            f"{_PEAK} == piecewise(0, j <= 0, {_BEFORE},"
            f" psi_B({_BEFORE} + 1, I) <= psi_B({_BEFORE}, I), j)",
            unfold="first_peak",
        )
    ],
)
_FOUND = (f"M == {_PEAK}", "j >= m")
_IS_MODE = deduce(" and ".join(MODE), *_FOUND, by=[_SEARCH, _STEP.at(i="j")])
_RISES = falling("-psi_B({}, I)", _SEARCH.at(i="y - 1"), *_FOUND, "x >= 0", "y <= M")

_WEIGHTS = "sum(omega({0}, {1}), {0}, {1}, inf)"
_TOTAL = deduce(
    f"gamma * {_WEIGHTS.format('k', 'i')} == 1",
    "gamma > 0",
    "i >= 0",
    induction="i",
    by=[
        termwise(
            "k",
            f"{_WEIGHTS.format('j', 'i')} - (1 - gamma) * {_WEIGHTS.format('k', 'i')}"
            " == sum(1, j, i, 0) + gamma * sum(omega(k, i - 1), k, i - 1, inf)",
            "gamma > 0",
            "i >= 0",
            shifts={"j": "1"},
            by=[_PASCAL, _START, _OUTSIDE, _OUTSIDE.at(i="i - 1")],
        ),
        termwise("k", f"{_WEIGHTS.format('j', 'i')} == {_WEIGHTS.format('k', 'i')}", "gamma > 0"),
        termwise("k", "sum(omega(k, i - 1), k, i - 1, inf) == 0", "i == 0", by=[_OUTSIDE.at(i=-1)]),
        calculate("sum(1, j, i, 0) == piecewise(1, i == 0, 0)", "i >= 0"),
    ],
)
_BINOMIAL = "binomial(k, i) * gamma^i * (1 - gamma)^(k - i)"

ENTRIES = (
    Entry(
        "chapter-5.backlog-law",
        "psi_B is the printed sum. Without stock it is Poisson, with mean gamma lambda L.",
        calculate(
            f"psi_B(i, I) == sum({_BINOMIAL} * psi(k + max(I, 0)), k, i, inf)", "i >= 0", "L > 0"
        ),
        calculate("psi_B(i, I) == thinned_psi(i)", "I <= 0"),
    ),
    Entry(
        "lemma-3",
        "At every level psi_B has a mode, the first index after which it does not rise, and it "
        "does not rise again.",
        deduce(
            "psi_B(i, I) <= psi_B(M, I)",
            *_FOUND,
            "i >= 0",
            by=[_IS_MODE, _RISES.at(x="i", y="M"), LAW_FALLS.at(x="M", y="i")],
        ),
        deduce("psi_B(i + 1, I) <= psi_B(i, I)", *_FOUND, "i >= M", by=[_IS_MODE, _FALLS_ON]),
    ),
    Entry(
        "lemma-3.weights",
        "The binomial weights of the proof add up to 1 over k.",
        Theory()
        .where(kinds={"gamma": "positive", "k": "integer"}, names={"i": "0"}, assume=["gamma < 1"])
        .claim(f"sum({_BINOMIAL}, k, i, inf) == 1", example={"gamma": "1/2"}),
        status="refuted",
        erratum=Erratum(
            "The proof of Lemma 3",
            "A constant `x` is moved inside the sum over `k`, as if the weights added up to 1.",
            "They add up to `1/gamma`, so the constant inside is `gamma*x`. The lemma holds.",
        ),
    ),
    Entry("lemma-3.weights.corrected", "The weights add up to 1/gamma, for every i.", _TOTAL),
)
