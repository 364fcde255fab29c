"""Every table here holds the same two cases, whose mean queue lengths are 1/3 and 5."""

import datetime
import io
import random
from pathlib import Path

import openpyxl
import pytest

from qlemma.tables.cases import Vocabulary
from qlemma.tables.input_files import read_table
from symbolic.errors import InputError

CLEAN = "item,lambda,mu\n007,0.5,2\nZürich,1250,1500\n"
GREEK = "item,λ,μ\n007,0.5,2\nZurich,1250,1500\n"
SAVED = {
    **{e: CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    **{e: GREEK.encode(e) for e in ("utf-8", "cp1253", "cp932", "gb18030")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "stray byte": CLEAN.encode().replace(b"item", b"it\xe9m"),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": "item  lambda  mu\n007   0.5     2\nZürich 1250   1500 \n",
    "decimal commas": "item;lambda;mu\n007;0,5;2\nZürich;1.250;1.500,00\n",
    "quoted commas": 'item,lambda,mu\n007,"0,5",2\nZürich,1 250,1500\n',
    "thousands": 'item,lambda,mu\n007,0.5,2\nZürich,"1,250","1,500.00"\n',
    "stated": "sep=;\nitem;lambda;mu\n007;0,5;2\nZürich;1250;1500\n",
    "spaces": ' item , lambda , mu\n 007 , 0.5 ,\u00a02\n "Zürich" , 1250 , 1500\n',
    "empty rows": "\n,,\nitem,lambda,mu,,\n\n007,0.5,2,,\n,,\nZürich,1250,1500\n  \n",
    "title": "Rates, by item; lambda and mu\nmu,per hour\n\n" + CLEAN,
    "capitals": CLEAN.replace("lambda,mu", "LAMBDA,Mu"),
    "latex": CLEAN.replace("lambda,mu", "$\\lambda$,\N{MICRO SIGN}"),
    "formats": "item,lambda,mu\n007,50%,$2.00\nZürich,1.25E+3,１５００\n",
}


def write(data, name="t.csv"):
    Path(name).write_bytes(data.encode() if isinstance(data, str) else data)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it(cli, form):
    write(SAVED[form])
    outcome = cli("eval mm1 L --input t.csv")
    assert outcome.status == 0, outcome.err
    first, second = (list(row.values()) for row in outcome.rows)
    assert (first[0], first[-1], second[-1], len(first)) == ("007", repr(1 / 3), "5.0", 4)
    assert second[0] in ("Zürich", "Zurich")


def test_an_encoding_can_be_named_and_a_guess_is_told(cli):
    write(CLEAN.replace("Zürich", "Москва").encode("cp1251"))
    assert "--encoding" in cli("eval mm1 L --input t.csv").err
    assert cli("eval mm1 L --input t.csv --encoding cp1251").rows[1]["item"] == "Москва"
    assert "cannot be read as nope" in cli("eval mm1 L --input t.csv --encoding nope").err


def test_a_row_of_totals_is_pointed_out(cli):
    write(f"{CLEAN}Total,1250.5,1502")
    assert "labelled as a total" in cli("eval mm1 L --input t.csv").err


def test_standard_input(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert cli("eval mm1 L --input -").rows[1]["L"] == "5.0"


def test_a_workbook(cli):
    book = workbook(
        Notes=[["About these rates"]],
        Rates=[
            ["Rates"],
            [],
            [None, "item", "λ", "mu", "since"],
            [None, 7, 0.1, "0,4", datetime.date(2024, 3, 1)],
            [None, "x", "=1+1", 4],
            [None, "y", datetime.date(2024, 1, 2), 4],
        ],
    )
    book["Rates"]["B4"].number_format = "000"
    book.save("t.xlsx")
    good, formula, date = cli("eval mm1 L --input t.xlsx --exact").rows
    assert [good[key] for key in ("item", "since", "L_exact")] == ["007", "2024-03-01", "1/3"]
    assert "no value for the formula" in formula["error"] and "date" in date["error"]
    assert "it has Notes, Rates" in cli("eval mm1 L --input t.xlsx --sheet Other").err


@pytest.mark.parametrize(
    ("text", "marks"),
    [
        ('lambda,mu\n1,"2,000"', {",": "1.0", ".": repr(1 / 1999)}),
        ("lambda;mu\n1;2.000", {".": "1.0", ",": repr(1 / 1999)}),
    ],
)
def test_an_ambiguous_number_is_refused_until_the_mark_is_given(cli, text, marks):
    write(text)
    assert "is ambiguous" in cli("eval mm1 L --input t.csv").rows[0]["error"]
    for mark, expected in marks.items():
        assert cli(f"eval mm1 L --input t.csv --decimal {mark}").rows[0]["L"] == expected


@pytest.mark.parametrize(
    ("header", "names", "shared", "expected"),
    [
        ("k,K", "K k", "", {"k": "1", "K": "2"}),
        ("k,x", "K x", "", {"K": "1", "x": "2"}),
        ("k,x", "K x", "K", {"x": "2"}),
        ("L,l", "L ell", "", {"L": "1", "ell": "2"}),
        ("l,ℓ", "L ell", "", {"L": "1", "ell": "2"}),
        ("λB,n̄", "lambda_B nbar", "", {"lambda_B": "1", "nbar": "2"}),
        ("λ,Λ", "Lambda lambda", "", {"lambda": "1", "Lambda": "2"}),
        ("l,x", "L ell x", "", "ambiguous: it could be L or ell"),
        ("LAMBDA,x", "Lambda lambda x", "", "ambiguous"),
        ("mu,μ", "mu", "", "both give mu"),
        ("mu,x", "mu", "mu", "given twice"),
        ("rate,muu", "mu", "", "did you mean mu?"),
    ],
)
def test_headers(tmp_path, header, names, shared, expected):
    path = tmp_path / "t.csv"
    path.write_text(f"{header}\n1,2", encoding="utf-8")
    arguments = str(path), Vocabulary(names.split()), shared.split()
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            read_table(*arguments)
    else:
        assert {name: cell for name, (cell,) in read_table(*arguments).values.items()} == expected


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "the table is empty"),
        ("lambda,mu\n", "no rows below the header"),
        ("1,2\n3,4", "no header row names a parameter"),
        ("lambda,mu (1/h)\n1,2", "if that is the column 'mu (1/h)', name it mu"),
        ('lambda,mu,note\n1,2,"open\n1,3,\n', "t.csv:2: a quotation mark is not closed"),
        (b"\xd0\xcf\x11\xe0 old", "save it as .xlsx or CSV"),
        (b"PK\x03\x04 cut short", "not a readable xlsx workbook"),
    ],
)
def test_a_table_that_cannot_be_read(cli, data, message):
    write(data)
    outcome = cli("eval mm1 L --input t.csv")
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err


def test_random_bytes_give_a_table_or_a_clear_error(tmp_path):
    chance, path = random.Random(3), tmp_path / "t.csv"
    pieces = [*'012,,;;\t\n\n".% -e/', "mu", "λ", "\r", "\0", "\ufeff", "sep=", "1,000"]
    tables = 0
    for _ in range(400):
        text = "mu;λ\n" * chance.randint(0, 1) + "".join(chance.choices(pieces, k=25))
        path.write_bytes(text.encode(chance.choice(["utf-8", "utf-16"]))[: chance.randint(9, 80)])
        try:
            table = read_table(str(path), Vocabulary(["mu", "lambda"]))
        except InputError as error:
            assert str(error).startswith(str(path))
        else:
            tables += 1
            assert {len(column) for column in table.cells} == {table.size}
    assert tables > 20
