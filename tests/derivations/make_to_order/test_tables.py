"""Tables 9.1 and 9.2, against an independent solver."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

from derivations.make_to_order import tables
from symbolic.errors import InputError

CASES = json.loads((Path(__file__).parents[2] / "data" / "tables_9.json").read_text())["cases"]


@pytest.fixture(scope="module")
def rows():
    return {(r.table, r.rho, r.nu): r for number in tables.NUMBERS for r in tables.table(number)}


def test_every_cell_agrees_with_the_independent_solver(rows):
    assert len(rows) == len(CASES) == 76
    for case in CASES:
        row = rows[case["table"], case["rho"], case["nu"]]
        for column in tables.COLUMNS:
            assert Fraction(row.printed[column]) == Fraction(str(case["printed"][column]))
            expected = Fraction(case["exact"][column])
            assert abs(tables.cell(row.exact, column) - expected) <= abs(expected) / 10**18


def test_the_two_mistakes_account_for_the_print(rows):
    counts = tables.causes(list(rows.values()))
    assert (counts["right"], counts["unexplained"]) == (262, 0)
    missed = [c for r in rows.values() for c in tables.COLUMNS if not r.agrees(r.mistaken, c)]
    assert missed == ["N_o"] * 16


def test_neither_mistake_is_enough_alone(rows):
    assert rows["9.1", "10", "40"].cause("AC_o") == "lost sales"
    assert rows["9.2", "1.5", "4"].cause("AC_o") == "short search"


def test_a_wrong_cell_is_not_explained_away(rows):
    row = rows["9.1", "0.9", "40"]
    other = tables.Row(row.table, row.rho, row.nu, {**row.printed, "N_o": "23", "AC_u": "151.7"})
    assert other.cause("N_o") == other.cause("AC_u") == "unexplained"


def test_an_unknown_table():
    with pytest.raises(InputError, match="9.1 and 9.2"):
        tables.table("9.3")
