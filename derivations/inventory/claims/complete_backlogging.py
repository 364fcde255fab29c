"""Theorems 4, 5 and 6, and Remark 4: the best policy when every customer waits.

With some orders left, a plan falls to a level x, orders up to y > x, and goes on at its best. From
level I that makes ``A(I) + W(x)`` plus the mean of what follows: ``G0(y, s0)`` after the last
order, and ``G(y, s)`` and a constant after an earlier one. The thesis allows only ``y >= m``.
"""

from derivations.inventory.claims import order_sizes as sizes
from derivations.inventory.claims.crossing import (
    CROSSES,
    EQ_5_13,
    EQ_5_14,
    SAME_SIGN,
    UNIQUE,
    W_DIPS,
    W_PEAKS,
    W_RISES,
)
from derivations.inventory.claims.cycles import CYCLE_BOUND, LAST_BOUND, LAST_CYCLE
from derivations.inventory.claims.lead_time import COMPLETE, GAIN
from derivations.inventory.claims.order_sizes import EARLIER, LAST
from derivations.inventory.claims.proofs import Fact, Use, calculate, deduce, termwise
from derivations.inventory.claims.recursion import either_is_concave
from derivations.inventory.claims.sequences import at_point, falling, no_peak
from derivations.inventory.claims.zero_lead_time import STEP
from derivations.ledger import Entry, Erratum

_EQ_4_8 = "C(s + 1) < lambda * p - phi <= C(s)"
_MARGIN = calculate("margin(x) == C(x) - (lambda * p - phi)", COMPLETE)
_IS_CROSSING = deduce(
    f"iff({_EQ_4_8}, {CROSSES})", COMPLETE, by=[_MARGIN.at(x="s"), _MARGIN.at(x="s + 1")]
)
_IS_4_7 = deduce(
    f"iff({_EQ_4_8}, dlead(s) >= P(s) and dlead(s + 1) < P(s + 1))",
    COMPLETE,
    by=[_IS_CROSSING, SAME_SIGN.at(x="s"), SAME_SIGN.at(x="s + 1")],
)
_EQ_4_9 = deduce(
    f"{_EQ_4_8} and s <= -1",
    COMPLETE,
    "m + (phi - lambda * p) / b < 0",
    "s == floor(m + (phi - lambda * p) / b)",
    by=[_IS_CROSSING, EQ_5_13],
)
_ONE_SOLUTION = deduce(
    "x == s",
    COMPLETE,
    _EQ_4_8,
    "C(x + 1) < lambda * p - phi <= C(x)",
    by=[UNIQUE, _IS_CROSSING, _IS_CROSSING.at(s="x")],
)


def _order_at_s(mean: str, *by: Fact | Use, given: tuple[str, ...]) -> Fact:
    """Ordering up to the best level S at min(I, s) is allowed, and no plan from I beats it.

    ``given`` says that S is at least as good as y, and that a cycle does not lose.
    """
    return deduce(
        f"W(x) + {mean.format('y')} <= W(min(I, s)) + {mean.format('S')} and S > min(I, s)",
        COMPLETE,
        _EQ_4_8,
        "x <= I",
        "x < y",
        "S > s",
        *given,
        by=[_IS_CROSSING, W_RISES.at(y="I"), W_PEAKS, *by],
    )


_THEOREM_5 = _order_at_s(
    "G0({}, s0)",
    LAST_BOUND.at(c="-A(s0)"),
    LAST_CYCLE.at(y="z", c="A(s0) + W(s)"),
    given=(*LAST[1:], "G0(y, s0) <= G0(S, s0)", "G0(z, s0) <= G0(S, s0)", "G(z, s) >= 0"),
)
_THEOREM_6 = _order_at_s(
    "G({}, s)", CYCLE_BOUND.at(x="s", c="W(s)"), given=("G(y, s) <= G(S, s)", "G(S, s) >= 0")
)
_WAITING_IS_BETTER = deduce(
    "W(s + 1) < W(s)", COMPLETE, _EQ_4_8, by=[_IS_CROSSING, W_DIPS.at(y="s + 1")]
)
_EQ_4_12 = deduce(
    "g(I, s) == piecewise(sum(P(k), k, s + 1, I) + g(s, s), I > s, lead(I))"
    " and g(I, s) == A(I) + W(min(I, s))",
    COMPLETE,
    unfold="g descent W",
    by=[calculate("descent(I, s) == sum(P(k), k, s + 1, I)", COMPLETE)],
)

# Holding is dear here, so the restriction y >= m binds. (4.8) gives s = 1, the newsvendor level
# is 2, and yet with one order left it is best to order at level 3.
_BINDS = {"lambda": 1, "L": 4, "gamma": 1, "p": 10, "h": 8, "b": 1, "ell": 0, "phi": 7, "s0": -3}
_AT_BINDS = at_point(_BINDS)
_BEST_IS_4 = falling(
    "G0({}, s0)",
    deduce(
        "G0(y, s0) <= G0(y - 1, s0)",
        *_AT_BINDS,
        "y >= 5",
        unfold="dG0",
        by=[sizes.LAST_FALLS.at(x=4), calculate("0 > dG0(4, s0) >= dG0(5, s0)", *_AT_BINDS)],
    ),
    *_AT_BINDS,
    "x >= 4",
).at(x=4, y="S")
_ORDERS_AT_3 = calculate("W(2) < W(1) < W(3) and margin(1) >= 0 > margin(2)", *_AT_BINDS)
_NO_WORSE = "S >= m and W({}) + G0(S, s0) >= W(I) + G0(y, s0)"
_A_PLAN = (*LAST, "y > I", "y >= m")

_NEWSVENDOR = "Psi(M - 1) < b / (b + h) <= Psi(M)"
_SLOPE = calculate("C(x + 1) - C(x) == (h + b) * Psi(x) - b", COMPLETE)
_CDF_RISES = falling("-Psi({})", calculate("Psi(y - 1) <= Psi(y)"))

_NO_SOLUTION = {"lambda": 1, "L": 4, "gamma": 1, "p": 10, "h": 1, "b": 2, "ell": 0, "phi": 8}
_UP_TO_5 = (*at_point(_NO_SOLUTION), "y <= 5")
_LEAST_AT_5 = calculate(
    "Psi(4) < b / (b + h) < Psi(5) and C(5) > lambda * p - phi", *at_point(_NO_SOLUTION)
)
_COST_FALLS = falling(
    "C({})",
    deduce(
        "C(y) <= C(y - 1)",
        *_UP_TO_5,
        by=[_SLOPE.at(x="y - 1"), _CDF_RISES.at(x="y - 1", y=4), _LEAST_AT_5],
    ),
    *_UP_TO_5,
)
_UNSOLVABLE = "(4.8) has no solution if `lambda*p - phi` is at most the least value of `C`"
_TURNS = (*EARLIER, "x >= m", "dG(x, s) >= 0 > dG(x + 1, s)")

ENTRIES = (
    Entry(
        "eq-4.1",
        "The value (4.12) is the better of waiting and ordering, up to the level after s.",
        deduce(
            "g(I, s) == max(P(I) + g(I - 1, s), lead(I))",
            *EARLIER,
            "I <= s + 1",
            unfold="g descent W",
            by=[W_RISES.at(x="I - 1", y="I"), W_DIPS.at(y="I"), STEP.at(x="I")],
        ),
    ),
    Entry(
        "eq-4.2",
        "Above the reorder point the value grows by P at each level.",
        deduce("g(I, s) == P(I) + g(I - 1, s)", COMPLETE, "I > s", by=[sizes.G_STEP.at(z="I")]),
    ),
    Entry(
        "eq-4.3",
        "At the reorder point and below, the value is that of a lead time and a constant.",
        deduce("g(I, s) == lead(I)", "I <= s", unfold="g descent"),
    ),
    Entry(
        "eq-4.4",
        "What follows an order depends only on the level that is ordered up to.",
        termwise(
            "d",
            "sum(descent(I + Q - d, s0) * psi(d), d, 0, inf) == G0(y, s0)",
            "y == I + Q",
            unfold="G0",
        ),
        termwise(
            "d", "sum(g(I + Q - d, s) * psi(d), d, 0, inf) == G(y, s)", "y == I + Q", unfold="G"
        ),
    ),
    Entry(
        "theorem-4.i",
        "For the last order, the gain from one more unit is concave from lambda L on.",
        sizes.THEOREM_4_I,
        sizes.LAST_GAIN,
        sizes.LAST_BEND,
    ),
    Entry(
        "theorem-4.ii",
        "The last order has one local maximiser from lambda L on.",
        no_peak("dG0({}, s0)", "m", sizes.LAST_FALLS, 4, *LAST, **_BINDS),
        sizes.LAST_ONE_PEAK,
        status="refuted",
        erratum=Erratum(
            "Theorem 4(ii)",
            "The order size is taken to be the unique local maximiser with `s + Q >= lambda*L`.",
            "There is at most one. There may be none, and then the least level allowed is best.",
        ),
    ),
    Entry(
        "theorem-4.ii.corrected",
        "The last order has at most one local maximiser. It is a level to order up to, and does "
        "not depend on s.",
        sizes.LAST_ONE_PEAK,
    ),
    Entry("eq-4.7", "The marginal profits cross exactly where (4.8) holds.", GAIN, _IS_4_7),
    Entry(
        "remark-4",
        "At no profit rate is it best to order above the newsvendor level.",
        deduce(
            f"exists(x, exists(S, x <= M and {_NO_WORSE.format('x')}))",
            *_A_PLAN,
            _NEWSVENDOR,
            "I > M",
            example={**_BINDS, "M": 2, "I": 3, "y": 4},
            by=[_ORDERS_AT_3, _BEST_IS_4, W_RISES.at(s=1, y=1)],
        ),
        status="refuted",
        erratum=Erratum(
            "Remark 4",
            "Whatever `phi` is, no order should be placed above the newsvendor level.",
            "A solution of (4.8) lies below that level. But where `phi` is so high that a cycle "
            "loses, an order that must be placed may best be placed above it.",
        ),
    ),
    Entry(
        "remark-4.corrected",
        "The slopes agree at the newsvendor level, and a solution of (4.8) lies below it.",
        deduce(
            "iff(dlead(I + 1) - dlead(I) == -h / lambda, Psi(I) == b / (b + h))",
            COMPLETE,
            "I >= 0",
            by=[
                calculate(
                    "dlead(I + 1) - dlead(I) == (h + b) / lambda * (Psi(I) - 1)", COMPLETE, "I >= 0"
                )
            ],
        ),
        deduce(
            "s < M",
            COMPLETE,
            _EQ_4_8,
            _NEWSVENDOR,
            by=[_SLOPE.at(x="s"), _CDF_RISES.at(x="M", y="s")],
        ),
    ),
    Entry(
        "chapter-4.closing-cost",
        "C is the mean cost rate when the order arrives, and is as printed.",
        calculate(
            "C(I) == sum((h * max(I - d, 0) + b * max(d - I, 0)) * psi(d), d, 0, inf)", COMPLETE
        ),
        calculate("C(I) == h * delta(I) + b * (delta_tilde(I) + max(-I, 0))", COMPLETE),
    ),
    Entry(
        "theorem-5",
        "With one order left, it is best to wait for the level that (4.8) gives.",
        deduce(
            f"exists(S, {_NO_WORSE.format('s')})",
            *_A_PLAN,
            _EQ_4_8,
            "I > s",
            example={**_BINDS, "s": 1, "I": 3, "y": 4},
            by=[_ORDERS_AT_3, _BEST_IS_4],
        ),
        status="refuted",
        erratum=Erratum(
            "Theorem 5",
            "The best reorder point with one order left is given by (4.8).",
            f"For high `phi` it need not be, and {_UNSOLVABLE}. In the example it is better to "
            "order at level 3, up to 4, than to wait for `s = 1`, whatever is ordered there.",
        ),
    ),
    Entry(
        "theorem-5.corrected",
        "With one order left it is best to wait for the solution s of (4.8), if some cycle that "
        "reorders at s does not lose and the best level to order up to is above s.",
        _THEOREM_5,
        _WAITING_IS_BETTER,
        _ONE_SOLUTION,
        _EQ_4_9,
    ),
    Entry(
        "eq-4.8",
        "At most one level meets (4.8), and the same level meets (4.7).",
        _ONE_SOLUTION,
        _IS_4_7,
    ),
    Entry(
        "eq-4.9",
        "A negative solution of (4.8) has the printed closed form.",
        calculate("balance_root == m + (phi - lambda * p) / b", COMPLETE),
        _EQ_4_9,
    ),
    Entry(
        "eq-4.10",
        "The marginal profit with complete backlogging.",
        calculate("P(I) == p - (phi + piecewise(h * I, I >= 1, -b * I)) / lambda", COMPLETE),
    ),
    Entry(
        "eq-4.11",
        "Below zero, (4.7) is a pair of linear inequalities.",
        calculate(
            "iff(dlead(s) >= P(s) and dlead(s + 1) < P(s + 1),"
            " b * (m - (s + 1)) < lambda * p - phi <= b * (m - s))",
            COMPLETE,
            "s <= -1",
        ),
    ),
    Entry(
        "theorem-6.i",
        "For each earlier order, the value or its gain is concave from lambda L on.",
        either_is_concave,
        status="refuted",
        erratum=Erratum(
            "Theorem 6(i)",
            "For every `phi`, the value after an order is concave in `Q`, or its difference is.",
            "The proof needs the next order to follow part (iii), which can fail if a cycle loses. "
            "In the example, with three orders left, the second difference is positive at level "
            "87 and the third at level 60.",
        ),
    ),
    Entry(
        "theorem-6.i.corrected",
        "The value or its gain is concave whenever the next order is placed as (iii) says.",
        sizes.BACKLOGGED_CASE,
        sizes.STOCKED_CASE,
    ),
    Entry(
        "theorem-6.ii",
        "Each earlier order has one local maximiser from lambda L on.",
        no_peak(
            "dG({}, s)",
            "m",
            sizes.FALLS,
            2,
            *EARLIER,
            "S >= m",
            "G(S, s) >= 0",
            **{"lambda": 1, "L": 2, "gamma": 1, "p": 10, "h": 5, "b": "1/2", "ell": 0},
            phi=8,
            s=-2,
            S=2,
        ),
        sizes.ONE_PEAK,
        status="refuted",
        erratum=Erratum(
            "Theorem 6(ii)",
            "The order size is taken to be the unique local maximiser with `s + Q >= lambda*L`.",
            "There is at most one. There may be none, even at a rate at which a cycle gains.",
        ),
    ),
    Entry(
        "theorem-6.ii.corrected",
        "There is at most one local maximiser whenever the next order is placed as (iii) says.",
        sizes.ONE_PEAK,
    ),
    Entry(
        "theorem-6.iii",
        "At every profit rate, (4.8) gives the reorder point of every order.",
        deduce(
            f"exists(s, {_EQ_4_8})",
            *LAST[:2],
            example=_NO_SOLUTION,
            by=[
                _SLOPE.at(x="s"),
                _CDF_RISES.at(x=5, y="s"),
                _COST_FALLS.at(x="s + 1", y=5),
                _LEAST_AT_5,
            ],
        ),
        status="refuted",
        erratum=Erratum(
            "Theorem 6(iii)",
            "All orders have the reorder point (4.8).",
            f"{_UNSOLVABLE}, as section 4.3 notes, and just below that rate the best policy need "
            "not be of the form (s, S). The repair needs a cycle's effective profit to be at "
            "least 0, and the bisection ends where that profit is `K`.",
        ),
    ),
    Entry(
        "theorem-6.iii.corrected",
        "Every order is best placed at the solution s of (4.8), if the best cycle that reorders at "
        "s does not lose and the best levels to order up to are above s.",
        _THEOREM_5,
        _EQ_4_12,
        _THEOREM_6,
        _WAITING_IS_BETTER,
    ),
    Entry("eq-4.12", "The value of ordering at s or below, less its constant.", _EQ_4_12),
    Entry("eq-4.13", "The gain from one more unit in an earlier order.", sizes.EQ_4_13),
    Entry("eq-4.14", "The difference of that gain.", sizes.EQ_4_14),
    Entry("eq-4.15", "The same difference for a negative reorder point.", sizes.EQ_4_15),
    Entry(
        "eq-4.16",
        "Ordering is no worse than waiting one level at s, and is worse at s + 1.",
        deduce(
            "lead(s) >= P(s) + lead(s - 1) and lead(s + 1) < P(s + 1) + lead(s)",
            *EARLIER,
            by=[EQ_5_14, GAIN.at(I="s"), GAIN.at(I="s + 1")],
        ),
    ),
    Entry(
        "eq-4.17",
        "Waiting at s and ordering one level lower is what the value (4.12) makes of waiting.",
        deduce("P(s) + g(s - 1, s) == P(s) + lead(s - 1)", unfold="g descent"),
    ),
    Entry(
        "eq-4.18",
        "Ordering at s and at s - 1 lead to the same best level, so only the lead times differ.",
        deduce(
            "g(s, s) + G(S, s) - (g(s - 1, s) + G(S, s)) == dlead(s)",
            COMPLETE,
            by=[sizes.G_STEP.at(z="s")],
        ),
    ),
    Entry(
        "eq-4.19",
        "No higher level is better than one from lambda L on that meets (4.19).",
        falling(
            "G({}, s)",
            deduce(
                "G(y, s) <= G(y - 1, s)",
                *_TURNS,
                "y > x",
                unfold="dG",
                by=[sizes.FALLS],
            ),
            *_TURNS,
        ),
        deduce(
            "dG(s + Q, s) == sum(P(s + Q - d) * psi(d), d, 0, Q - 1)"
            " + sum(dlead(s + Q - d) * psi(d), d, Q, inf)",
            COMPLETE,
            "Q >= 0",
            by=[sizes.EQ_4_13.at(y="s + Q")],
        ),
    ),
)
