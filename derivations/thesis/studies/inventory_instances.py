"""Claims of the inventory essay that one computed instance refutes."""

from derivations.thesis.studies.order_recursion import either_is_concave
from derivations.thesis.studies.policy_profits import no_better
from derivations.thesis.study import Study
from symbolic.claims.claim import Erratum

STUDIES = (
    Study(
        "theorem-6.i",
        "For each earlier order, the value or its gain is concave from lambda L on.",
        (either_is_concave,),
        after="eq-4.11",
        expect="refuted",
        erratum=Erratum(
            "Theorem 6(i)",
            "For every `phi`, the value after an order is concave in `Q`, or its difference is.",
            "The proof needs the next order to follow part (iii), which can fail if a cycle loses. "
            "In the example, with three orders left, the second difference is positive at level "
            "87 and the third at level 60.",
        ),
    ),
    Study(
        "eq-5.11.overshoot",
        "What (5.11) maximises is all that the order quantity adds to a cycle.",
        (no_better("heuristic", (3, 5), (1, 2, 0, 1, 10, 1, 1, 0)),),
        after="eq-5.11",
        expect="refuted",
        erratum=Erratum(
            "(5.11) and (5.12)",
            "A delivery that leaves the level at or below `s` is counted as worth nothing.",
            "Such a delivery starts the next lead time from a worse level, and without that cost "
            "`Q` can fall to 1. In the example the heuristic gives (3, 4), and (3, 5) earns more. "
            "The method `repaired-heuristic` adds the missing term, as (4.19) does.",
        ),
    ),
    Study(
        "table-5.1",
        "The table is as printed, so in Test 1 the heuristic is optimal in every instance.",
        (no_better("heuristic", (5, 38), (5, 1, "1/2", 100, 30, 1, 2, 4)),),
        after="eq-5.16",
        expect="refuted",
        erratum=Erratum(
            "Table 5.1",
            "The heuristic misses the optimum in 132 instances, none of them in Test 1.",
            "The table does not reproduce. In this instance of Test 1 the heuristic gives (6, 39), "
            "and (5, 38) earns slightly more. Overall it misses less often, and by far less, than "
            "is printed: `qlemma reproduce table-5.1 -o DIR` shows each row beside the print.",
        ),
    ),
)
