"""Sections 4.3 and 5.3: what the thesis concludes from its numerical comparisons."""

from derivations.inventory.claims.crossing import CROSSES, W_FALLS, W_PEAKS, W_RISES, W_RISES_AGAIN
from derivations.inventory.claims.cycles import CYCLE_BOUND
from derivations.inventory.claims.lead_time import COMPLETE, GAIN
from derivations.inventory.claims.profits import no_better
from derivations.inventory.claims.proofs import calculate, deduce
from derivations.inventory.claims.sequences import at_point, falling
from derivations.ledger import Entry, Erratum
from symbolic.claims.textbook import RENEWAL_REWARD

_NAMES = ("lambda", "L", "gamma", "K", "p", "h", "b", "ell", "phi")


def _instance(*numbers: object, **levels: int) -> dict[str, object]:
    return {**dict(zip(_NAMES, numbers, strict=True)), **levels}


# (s, S) earns at least phi exactly when this holds.
_EARNS = "G(S, s) >= K"
_RIVAL = "exists(x, exists(y, x < y and {} and G(y, x) >= K))"

_LEAST_IS_2 = _instance(1, 2, 1, 1, 10, 5, "1/2", 0, "41/5", s=-2, S=1)
_DEAR_BACKLOG = _instance(2, 5, 1, 40, 15, "1/2", 20, 0, 19, s=12, S=32)
_TOP = 31

_GAIN_FALLS = falling(
    "dlead({})",
    deduce(
        "dlead(y) <= dlead(y - 1)",
        "y >= 2",
        by=[
            calculate(
                "dlead(y) - dlead(y - 1) == -(h + gamma * b) / lambda * Psi_bar(y - 1)"
                " - (1 - gamma) * (p + ell) * psi(y - 1)",
                "y >= 2",
            ),
            calculate("Psi_bar(y - 1) >= 0 and psi(y - 1) >= 0"),
        ],
    ),
    "x >= 1",
)
_GAIN_TURNS = ("s >= 0", "dlead(s) >= 0 >= dlead(s + 1)")
_LEAD_RISES = deduce(
    "lead(y) >= lead(x)",
    *_GAIN_TURNS,
    "y >= x",
    "y <= s",
    induction="y",
    by=[GAIN.at(I="y"), _GAIN_FALLS.at(x="y", y="s"), calculate("dlead(y) >= 0", "y <= 0")],
)
_LEAD_FALLS = deduce(
    "lead(y) <= lead(s)",
    *_GAIN_TURNS,
    "y >= s",
    induction="y",
    by=[GAIN.at(I="y"), _GAIN_FALLS.at(x="s + 1")],
)
_UNDERAGE = "(gamma * b * L + (1 - gamma) * (p + ell))"
_EQ_4_9 = "balance_root == m + (phi - lambda * p) / b"

SECTION_4_3 = (
    Entry(
        "chapter-4.restriction",
        "Requiring s + Q >= lambda L loses nothing: what any policy earns, an allowed one earns.",
        deduce(
            _RIVAL.format("y >= m"),
            COMPLETE,
            CROSSES,
            _EARNS,
            example=_LEAST_IS_2,
            rests_on=RENEWAL_REWARD,
            by=[
                calculate("W(s) - W(2) < K and margin(3) >= 0", *at_point(_LEAST_IS_2)),
                CYCLE_BOUND.at(c="max(W(s), W(x))"),
                W_RISES_AGAIN.at(x=2),
                W_PEAKS,
            ],
        ),
        status="refuted",
        erratum=Erratum(
            "Sections 4.2 and 5.2",
            "`s + Q >= lambda*L`, and `Q - |s|` at least the mode of the backlog, are mild "
            "conditions that the optimum met in every test.",
            "They can exclude the optimum if holding is dear. In the example both ask for "
            "`S >= 2`. The policy (-2, 1) earns more than 8.2, and no policy with `S >= 2` does.",
        ),
    ),
    Entry(
        "chapter-4.federgruen-zheng",
        "Federgruen and Zheng's model is this one: a policy that earns phi there earns it here.",
        calculate(
            _EARNS,
            COMPLETE,
            "sum(lambda * p - phi - C(y), y, s + 1, S) >= lambda * K",
            example=_instance(2, 20, 1, 40, 15, "1/2", 2, 0, 15, s=36, S=59),
        ),
        status="refuted",
        erratum=Erratum(
            "Section 4.3",
            "The model of Federgruen and Zheng is the same as the case of complete backlogging.",
            "Theirs allows several orders to be outstanding, so its profit is only an upper bound. "
            "The two agree closely at short lead times. The example is their best policy at "
            "`L = 20`, which earns more than `phi` in their model and less in this one.",
        ),
    ),
    Entry(
        "chapter-4.federgruen-zheng.corrected",
        "Up to the reorder point (4.8), a cycle makes at most what it makes in their model.",
        deduce(
            "lambda * G(S, x) <= sum(lambda * p - phi - C(y), y, x + 1, S)",
            COMPLETE,
            CROSSES,
            "x <= s",
            "S >= x",
            by=[
                CYCLE_BOUND.at(y="S", c="W(x)"),
                calculate(
                    "sum(lambda * p - phi - C(y), y, x + 1, S) == lambda * (W(x) - W(S))",
                    COMPLETE,
                    "S >= x",
                ),
            ],
        ),
    ),
    Entry(
        "chapter-4.algorithm-name",
        "The reorder point (4.9) belongs to the algorithm that is named for gamma = 0.",
        calculate(
            _EQ_4_9,
            "gamma == 0",
            example={"lambda": 1, "L": 1, "gamma": 0, "p": 2, "b": 1, "ell": 0, "phi": 0},
        ),
        status="refuted",
        erratum=Erratum(
            "Section 4.3, and the start of section 5.2",
            "The algorithm for complete backlogging is called `A_{L,0}`.",
            "The second index is `gamma`, so it is `A_{L,1}`.",
            "misprint",
        ),
    ),
    Entry(
        "chapter-4.algorithm-name.corrected",
        "The reorder point (4.9) is the one for gamma = 1.",
        calculate(_EQ_4_9, COMPLETE),
    ),
    Entry(
        "chapter-4.lead-time-shift",
        "At one profit rate, and before rounding, (4.9) exceeds (3.8) by lambda L.",
        calculate("balance_root - bottom_root == m", COMPLETE),
    ),
    Entry(
        "chapter-4.intuitive",
        "The intuitive reorder point, which is below lambda L, is never too low.",
        deduce(
            _RIVAL.format("x < m"),
            COMPLETE,
            CROSSES,
            _EARNS,
            example=_DEAR_BACKLOG,
            rests_on=RENEWAL_REWARD,
            by=[
                calculate(
                    f"W(9) - W({_TOP}) < K and margin({_TOP}) < 0 <= margin({_TOP} + 1)",
                    *at_point(_DEAR_BACKLOG),
                ),
                CYCLE_BOUND.at(c="W(x)"),
                W_RISES,
                W_RISES.at(y=9),
                W_RISES_AGAIN.at(x=_TOP),
                W_FALLS.at(x="y", y=_TOP, M=_TOP),
            ],
        ),
        status="refuted",
        erratum=Erratum(
            "Section 4.3",
            "To improve on the intuitive rule, its reorder point should be lowered.",
            "That is so in Figure 4.4, but not if backlog is dear. In the example the rule gives "
            "`s = 9`. The policy (12, 32) earns more than `phi`, and none with `s <= 9` does.",
        ),
    ),
)

SECTION_5_3 = (
    Entry(
        "table-5.1",
        "The table is as printed, so in Test 1 the heuristic is optimal in every instance.",
        no_better("heuristic", (5, 38), (5, 1, "1/2", 100, 30, 1, 2, 4)),
        status="refuted",
        erratum=Erratum(
            "Table 5.1",
            "The heuristic misses the optimum in 132 instances, none of them in Test 1.",
            "The table does not reproduce. In this instance of Test 1 the heuristic gives (6, 39), "
            "and (5, 38) earns slightly more. Overall it misses less often, and by far less, than "
            "is printed: `qlemma reproduce table-5.1 -o DIR` shows each row beside the print.",
        ),
    ),
    Entry(
        "chapter-5.service-level",
        "The reorder point of the (r, Q) rule maximises the profit of the lead time.",
        calculate(
            "lead(s) >= lead(x)",
            f"Psi(s - 1) < {_UNDERAGE} / (h * L + {_UNDERAGE}) <= Psi(s)",
            example=_instance(5, 5, 1, 100, 30, 1, 2, 4, 0, s=27, x=16),
        ),
        status="refuted",
        erratum=Erratum(
            "Section 5.3.2",
            "The newsvendor level `r` maximises the expected profit of the lead time.",
            "That profit is greatest where its difference (5.2) changes sign. The newsvendor "
            "problem charges the whole lead time at the level on which it ends.",
        ),
    ),
    Entry(
        "chapter-5.service-level.corrected",
        "The profit of the lead time is greatest where the gain (5.2) changes sign.",
        deduce(
            "lead(x) <= lead(s)", *_GAIN_TURNS, by=[_LEAD_RISES.at(y="s"), _LEAD_FALLS.at(y="x")]
        ),
    ),
)
