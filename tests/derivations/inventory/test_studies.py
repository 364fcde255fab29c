from pathlib import Path

import pytest

from derivations.inventory import studies
from symbolic.errors import InputError

MANUAL = Path(__file__).parents[3] / "docs/inventory.md"
LEAD_TIMES = (*studies.LEAD_TIMES, "6.6", "6.7", 20)


def table_5_1_line(row):
    cells = [row[name] for name in ("test", "b", "ell", "K")]
    for name in ("misses", "mean_loss_percent", "max_s_gap", "max_S_gap", "max_loss_percent"):
        ours, printed = row[name], row[f"printed_{name}"]
        cells.append(f"{ours:.3f} ({printed:.2f})" if "percent" in name else f"{ours} ({printed})")
    return "| " + " | ".join(map(str, cells)) + " |"


def section_4_3_line(row):
    cells = [
        f"({row[f'{method}_s']}, {row[f'{method}_S']}) {row[f'{method}_profit']:.3f}"
        for method in ("complete_backlogging", "federgruen_zheng", "intuitive")
    ]
    agree = {True: "yes", False: "no", None: "not stated"}
    cells = [f"{row['L']:g}", *cells, f"{agree[row['agree']]} ({agree[row['printed_agree']]})"]
    return "| " + " | ".join(cells) + " |"


def test_table_5_1_matches_an_independent_count_of_misses_and_the_manual():
    rows = studies.table_5_1()
    assert [row["misses"] for row in rows] == [5, 6, 2, 5, 2, 0, 9, 2, 2, 5, 2, 1]
    assert max(row["max_loss_percent"] for row in rows) == pytest.approx(0.014, abs=5e-4)
    assert sum(row["printed_misses"] for row in rows) == 132
    assert "\n".join(map(table_5_1_line, rows)) in MANUAL.read_text(encoding="utf-8")


def test_the_two_algorithms_of_section_4_3_part_at_long_lead_times():
    rows = studies.section_4_3(LEAD_TIMES)
    assert [row["L"] for row in rows if not row["agree"]] == [6.7, 20]
    for row in rows:
        assert row["complete_backlogging_profit"] == pytest.approx(row["exact_profit"], rel=1e-12)
    assert "\n".join(map(section_4_3_line, rows)) in MANUAL.read_text(encoding="utf-8")


def test_a_test_that_the_table_does_not_have():
    with pytest.raises(InputError, match="tests 1 to 12"):
        studies.table_5_1([13])


def test_figure_5_3_has_the_heuristic_ahead_of_both_rules():
    for row in studies.figure_5_3():
        rules = max(row["intuitive_profit"], row["r_q_profit"])
        assert rules - 0.02 <= row["heuristic_profit"] <= row["exact_profit"] + 1e-10
