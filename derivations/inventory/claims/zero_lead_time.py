"""Section 3.2: the best levels at a given profit rate when orders arrive at once."""

from derivations.inventory.claims.proofs import calculate, deduce
from derivations.inventory.claims.sequences import at_point, falling
from derivations.ledger import Entry, Erratum

RATE = "0 <= phi <= lambda * p"
BOTTOM = "s0 == min(floor((phi - lambda * p_tilde) / b), 0)"
TOP = "S0 == floor((lambda * p - phi) / h)"
# With gamma = 0 the level never falls below zero.
_REACHED = "gamma > 0 or {} >= 0"

STEP = calculate("A(x) - A(x - 1) == P(x)", _REACHED.format("x - 1"))
ABOVE_BOTTOM = calculate("P(x) > 0", BOTTOM, "gamma > 0", "s0 < x <= 0")
BELOW_BOTTOM = calculate("P(x) <= 0", BOTTOM, "gamma > 0", "x <= s0")
_UP_TO_TOP = calculate("iff(P(x) >= 0, x <= S0)", TOP, "x >= 1")
NOBODY_WAITS = deduce("s0 == 0", BOTTOM, RATE, "gamma == 0")
_ORDERED = deduce("s0 <= 0 and S0 >= 0", BOTTOM, TOP, RATE)

_LEVELS = (BOTTOM, TOP, RATE)
_FALLS_BELOW = falling(
    "A({})",
    deduce(
        "A(y) <= A(y - 1)",
        BOTTOM,
        RATE,
        "gamma > 0",
        "y <= s0",
        by=[STEP.at(x="y"), BELOW_BOTTOM.at(x="y")],
    ),
    BOTTOM,
    RATE,
    "gamma > 0",
    "y <= s0",
)
_RISES = falling(
    "-A({})",
    deduce(
        "A(y) >= A(y - 1)",
        *_LEVELS,
        "s0 < y <= S0",
        by=[STEP.at(x="y"), ABOVE_BOTTOM.at(x="y"), _UP_TO_TOP.at(x="y"), NOBODY_WAITS],
    ),
    *_LEVELS,
    "x >= s0",
    "y <= S0",
)
_FALLS_ABOVE = falling(
    "A({})",
    deduce(
        "A(y) <= A(y - 1)", *_LEVELS, "y > S0", by=[STEP.at(x="y"), _UP_TO_TOP.at(x="y"), _ORDERED]
    ),
    *_LEVELS,
    "x >= S0",
)
LOWEST = deduce(
    "A(x) >= A(s0)",
    *_LEVELS,
    "x <= S0",
    _REACHED.format("x"),
    by=[_FALLS_BELOW.at(y="s0"), _RISES.at(x="s0", y="x"), NOBODY_WAITS],
)
_HIGHEST = deduce(
    "A(x) <= A(S0)", *_LEVELS, "x >= s0", by=[_FALLS_ABOVE.at(x="S0", y="x"), _RISES.at(y="S0")]
)
_POLICY = ("s < S", _REACHED.format("s"))
_NONE_BETTER = deduce(
    "A(S) - A(s) <= A(S0) - A(s0)",
    *_LEVELS,
    *_POLICY,
    by=[
        LOWEST.at(x="s"),
        _HIGHEST.at(x="S"),
        _HIGHEST.at(x="s0"),
        _ORDERED,
        NOBODY_WAITS,
        _FALLS_BELOW.at(x="s", y="S"),
        _FALLS_ABOVE.at(x="s", y="S"),
    ],
)
_BEST_SINGLE = "piecewise(max(P(0), P(1)), gamma > 0, P(1))"
_COLLAPSED = deduce(
    f"A(S) - A(s) <= {_BEST_SINGLE}",
    *_LEVELS,
    "s0 == S0",
    "S > s",
    _REACHED.format("s"),
    induction="S",
    by=[
        STEP.at(x="S"),
        _ORDERED,
        BELOW_BOTTOM.at(x="S"),
        _UP_TO_TOP.at(x="S"),
        calculate("P(S) <= P(1)", "S >= 1"),
        calculate("P(S) <= P(0)", "S <= 0", "gamma > 0"),
    ],
)

_NO_BACKLOG = {"lambda": 1, "L": 0, "gamma": 0, "p": 2, "h": 1, "b": 1, "ell": 0}
_COSTLY = {"lambda": 1, "L": 0, "gamma": 1, "K": 10, "p": 2, "h": 1, "b": 1, "ell": 0}
_PER_CUSTOMER = "lambda * p_tilde / (gamma * lambda)"

FIRST_UNIT = Entry(
    "chapter-2.first-unit",
    "A sale from stock makes at most p - h/lambda, which it makes at level 1.",
    calculate("P(I) <= P(1) and P(1) == p - h / lambda", "phi == 0", "I >= 1"),
)
ENTRIES = (
    Entry(
        "eq-3.6",
        "The effective profit made at one level. Below level 1 it needs gamma > 0.",
        calculate("P(I) == p - (phi + h * I) / lambda", "I >= 1"),
        calculate(
            "P(I) == (p_tilde - (phi - b * I) / lambda) / gamma",
            "I <= 0",
            "gamma > 0",
            undefined_at="gamma == 0 and I <= 0",
        ),
        erratum=Erratum(
            "(3.6)",
            "The formula is given for `0 <= gamma <= 1`.",
            "Its second case divides by `gamma`. At `gamma = 0` the level never falls below zero, "
            "so only the first case is needed, and the reorder point is at least zero.",
            "unstated condition",
        ),
    ),
    Entry(
        "eq-3.6.revenue",
        "Without stock, the revenue for each customer who waits is p-tilde.",
        calculate(
            f"{_PER_CUSTOMER} == p_tilde", "gamma > 0", example={"gamma": "1/2", "p": 2, "ell": 0}
        ),
        status="refuted",
        erratum=Erratum(
            "The text after (3.6)",
            "The revenue for each realised demand is given as `p_tilde`.",
            "It is `p_tilde/gamma`, as (3.6) itself has it.",
            "misprint",
        ),
    ),
    Entry(
        "eq-3.6.revenue.corrected",
        "The revenue for each customer who waits is p-tilde/gamma. P(I) is that less the costs.",
        calculate(f"{_PER_CUSTOMER} == p_tilde / gamma", "gamma > 0"),
        calculate(
            f"P(I) == {_PER_CUSTOMER} - (phi - b * I) / (gamma * lambda)", "I <= 0", "gamma > 0"
        ),
    ),
    Entry(
        "eq-3.7",
        "The profit of a fall is the sum of P, convex below level 0 and concave above it.",
        calculate("descent(I, s) == sum(P(k), k, s + 1, I)", "gamma > 0"),
        calculate("descent(I, s) == sum(P(k), k, s + 1, I)", "s >= 0"),
        calculate("P(I) > P(I - 1)", "I <= 0", "gamma > 0"),
        calculate("P(I + 1) < P(I)", "I >= 1"),
    ),
    Entry(
        "theorem-3",
        "For 0 <= phi <= lambda p, (3.8) and (3.9) are the levels of a policy, and of the best.",
        calculate("s0 < S0", *_LEVELS, example={**_NO_BACKLOG, "phi": "3/2", "s0": 0, "S0": 0}),
        _NONE_BETTER,
        status="refuted",
        erratum=Erratum(
            "Theorem 3",
            "(3.8) and (3.9) are optimal for every `phi` from 0 to `lambda*p`.",
            "If `phi > lambda*p - h` and `phi >= lambda*p_tilde` both give 0, which orders "
            "nothing. The best policy is then `(0, 1)` or `(-1, 0)`. At all other rates the "
            "theorem holds.",
        ),
    ),
    Entry(
        "theorem-3.corrected",
        "(3.8) and (3.9) are best where they differ. Elsewhere the best is (0, 1) or (-1, 0).",
        _NONE_BETTER,
        deduce(
            "iff(s0 < S0, phi <= lambda * p - h or phi < lambda * p_tilde)", *_LEVELS, by=[_ORDERED]
        ),
        NOBODY_WAITS,
        _COLLAPSED,
    ),
    Entry(
        "theorem-3.shift",
        "Lowering two positive levels by one saves h for each unit of time.",
        calculate("A(S - 1) - A(s - 1) == A(S) - A(s) + h * (S - s) / lambda", "1 <= s < S"),
    ),
    Entry(
        "eq-3.8",
        "The reorder point is the last level below 1 at which P is not positive.",
        calculate("bottom_root == (phi - lambda * p_tilde) / b"),
        ABOVE_BOTTOM,
        BELOW_BOTTOM,
        deduce("b * (-s0 - 1) < lambda * p_tilde - phi <= -b * s0", BOTTOM, "s0 < 0"),
    ),
    Entry(
        "eq-3.9",
        "The order-up-to level is the last level at which P is not negative.",
        calculate("top_root == (lambda * p - phi) / h"),
        _UP_TO_TOP,
        deduce("h * S0 <= lambda * p - phi < h * (S0 + 1)", TOP),
    ),
    Entry(
        "eq-3.10",
        "P changes sign at a negative level exactly when that is the reorder point (3.8).",
        calculate("iff(P(s + 1) > 0 and P(s) <= 0, s == s0)", BOTTOM, "gamma > 0", "s <= -1"),
    ),
    Entry(
        "chapter-3.bisection",
        "The best profit rate is not below 0, where the search begins: some cycle pays K there.",
        deduce(
            "exists(s, exists(S, s < S and A(S) - A(s) >= K))",
            example={**_COSTLY, "phi": 0},
            by=[
                _NONE_BETTER.at(s0=-2, S0=2),
                calculate("A(2) - A(-2) == 4", *at_point(_COSTLY), "phi == 0"),
            ],
        ),
        status="refuted",
        erratum=Erratum(
            "The algorithm of section 3.2",
            "The bisection searches `[0, lambda*p]` until `J` is near `K`.",
            "The best profit can be negative, and then the search never stops. Start the bracket "
            "at the profit of any one policy, such as `(0, 1)`.",
        ),
    ),
    Entry(
        "chapter-3.bisection.corrected",
        "J is at least K at the profit rate of (0, 1), and no cycle gains anything at lambda p.",
        calculate("A(1) - A(0) == K", "phi == lambda * (p - K) - h"),
        deduce(
            "A(S) - A(s) <= 0",
            "phi == lambda * p",
            "S > s",
            _REACHED.format("s"),
            induction="S",
            by=[
                STEP.at(x="S"),
                calculate("P(S) <= 0", "phi == lambda * p", _REACHED.format("S - 1")),
            ],
        ),
    ),
)
