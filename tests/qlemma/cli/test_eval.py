import random
from fractions import Fraction
from pathlib import Path

import pytest

import qlemma
from qlemma.evaluation import job
from tests.oracles.chain import ExactChain

COSTS = "K=1000 c=10 h=5 ell=50"
STOCK = "lambda=1 L=2 gamma=0 K=1 p=10 h=1 b=1 ell=0"
RETRIES = """
level = "k"
assume = ["N >= 1"]
transitions = [
  { from = "a", step = 1, rate = "x", when = "k < N" },
  { from = "a", step = -1, rate = "k", when = "k > 0" },
  { from = "a", to = "b", rate = "k + 1" },
  { from = "b", to = "a", rate = "y" },
  { from = "b", step = 1, rate = "x", when = "k < N" },
]
parameters = { x = "positive", y = "positive", N = "integer" }
phases = { a = "0 .. N", b = "0 .. N" }
measures = { L = "E[k]" }
"""


def exact_cost(words):
    values = dict(word.split("=") for word in f"{words} {COSTS}".split())
    return Fraction(str(ExactChain(qlemma.load("observable").declaration, values).measure("AC")))


@pytest.mark.parametrize("mu", ["10.000000001", "10", "1/3", "1e-1", "10.00000000000000000001"])
def test_the_value_is_the_exact_one_correctly_rounded(cli, mu):
    words = f"Lambda=10 mu={mu} N=13 nbar=20"
    found = cli(f"eval observable AC {words} {COSTS} --exact --digits 40 --json").json["AC"]
    expected = exact_cost(words)
    assert found["value"] == float(expected)
    assert Fraction(found["exact"]) == expected
    assert abs(Fraction(found["digits"]) / expected - 1) < Fraction(1, 10**39)
    assert len(found["digits"].replace(".", "")) == 40


def test_exact_and_digits_appear_only_when_asked_for(cli):
    assert cli("eval mm1 L lambda=3 mu=5 --json").json == {"L": {"value": 1.5}}
    assert cli("eval mm1 L λ=3 μ=5 --digits 4 --exact").out == "L = 3/2 = 1.500\n"


def test_values_beyond_a_double_keep_their_digits(cli):
    Path("m.toml").write_text('parameters = {x = "real"}\nmeasures = {A = "x^400", B = "1/A"}')
    assert cli("eval m.toml x=10 --json").json == {
        "A": {"value": None, "digits": "1.0000000000000000e+400"},
        "B": {"value": 0.0, "digits": "1.0000000000000000e-400"},
    }
    assert cli("eval m.toml B x=0").status == 2
    some = cli("eval m.toml x=0")
    assert (some.status, some.out) == (0, "A = 0.0\n") and "B: it is undefined" in some.err


def test_with_no_measure_named_all_that_the_values_allow(cli):
    outcome = cli("eval observable Lambda=1 mu=2 N=2 nbar=4 --json")
    assert list(outcome.json) == ["P_0", "P_nbar", "L", "T_I", "T_B", "T"]
    assert "for W_k, WC, AC, also give" in outcome.err


def test_an_abbreviation_stands_for_a_parameter(cli):
    by_rho = cli(f"eval observable AC Lambda=10 rho=0.3 N=2 nbar=4 {COSTS} --exact --json")
    assert Fraction(by_rho.json["AC"]["exact"]) == exact_cost("Lambda=10 mu=100/3 N=2 nbar=4")


def test_an_abbreviation_alone_serves_only_what_depends_on_it_alone(cli):
    assert cli("eval mm1 L rho=3/4").out == "L = 3.0\n"
    assert cli("eval mmc P_wait a=2 c=3 --exact").out.startswith("P_wait = 4/9 ")
    assert "W: no value is given for mu" in cli("eval mm1 W rho=3/4").err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("observable L Lamda=1 mu=1 N=2 nbar=4", "did you mean Lambda?"),
        ("observable ac Lambda=1 mu=1 N=2 nbar=4", "did you mean AC?"),
        ("observable L Lambda=1 mu=1 N=5 nbar=4", "nbar >= N must hold"),
        ("observable Lambda=1 mu=1 N=5 nbar=4", "nbar >= N must hold"),
        ("observable L Lambda=1 mu=1 N=2.5 nbar=4", "N must be an integer"),
        ("observable L Lambda=-1 mu=1 N=2 nbar=4", "Lambda must be positive"),
        ("observable L Lambda=-1 mu=1 N=1..3 nbar=4", "Lambda must be positive"),
        ("observable L Lambda=nan mu=1 N=2 nbar=4", "Lambda: 'nan' is not a number"),
        ("observable L Lambda=1 mu=1 N=2", "no value is given for nbar"),
        ("observable L Lambda=1 Lambda=2", "Lambda is given twice"),
        ("observable L Lambda = 1", "write Lambda=value"),
        ("observable L Lambda= mu=1", "write name=value"),
        ("observable L Lambda=1 mu=3 rho=0.5 N=2 nbar=4", "rho = 0.5, but Lambda/mu = 1/3"),
        ("observable W_k Lambda=1 mu=1 N=2 nbar=4 k=7", "k <= nbar must hold"),
        ("unobservable W_B lambda_I=1 lambda_B=2 mu=2 N=2", "lambda_B < mu must hold"),
        ("mm1 L lambda=1 mu=2 --digits 0", "--digits"),
        ("mm1 L lambda=1 mu=2 --time-limit 0", "time limit"),
        ("mm1 L lambda=1 mu=2 --plot a.png", "--plot needs a value that varies"),
        ("mm1 L lambda=1 mu=2..5 --plot a.doc", "must end in one of"),
        ("mm1 L lambda=1 mu=2..5 -o nowhere/a.csv", "there is no folder nowhere"),
        ("mm1 L lambda=1 mu=5..2", "is empty"),
        ("mm1 L lambda=1 mu=2..5:0", "is zero"),
        ("mm1 L lambda=0.1..0.9 mu=2", "steps of 1 miss the end"),
        ("mm1 L lambda=1 mu=2...5", "write a range as"),
        (f"inventory profit s=3 S=4 {STOCK} --exact", "float64 only"),
    ],
)
def test_bad_input_is_one_message(cli, words, message):
    outcome = cli(f"eval {words}")
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err and outcome.err.count("\n") == 1


def test_with_no_closed_form_the_chain_is_solved_and_it_says_so(cli):
    Path("m.toml").write_text(RETRIES)
    derived = cli("derive m.toml")
    assert "No closed form for L" in derived.out and "Balance equations" in derived.out
    outcome = cli("eval m.toml L x=2 y=3 N=5 --json --exact")
    chain = ExactChain(qlemma.load("m.toml").declaration, {"x": 2, "y": 3, "N": 5})
    assert outcome.json["L"]["exact"] == str(chain.measure("L"))
    assert outcome.json["L"]["value"] == pytest.approx(float(chain.measure("L")), rel=1e-15)
    assert "solved numerically" in outcome.err
    assert "solved numerically" in cli("eval m.toml x=2 y=3 N=4..5").err


def test_a_numerical_solve_can_be_asked_for(cli):
    line = "eval mm1k L lambda=1 mu=3 K=5 --exact --json"
    solved, formula = cli(f"{line} --numerical").json["L"], cli(line).json["L"]
    assert solved["exact"] == formula["exact"] and solved.keys() - formula.keys() == {"method"}


def test_inventory_policies_and_formulas(cli):
    policy = cli(f"eval inventory s=3 S=5 {STOCK} --json").json
    assert policy["profit"]["value"] == pytest.approx(6.088, abs=1e-3)
    assert cli("eval inventory delta_tilde I=0 lambda=2 L=3").out == "delta_tilde = 6.0\n"


def test_a_grid_is_exact_and_its_last_name_varies_fastest(cli):
    outcome = cli(
        f"eval observable AC Lambda=10 rho=0.9..1.1:0.1 N=4..3:-1 nbar=6 {COSTS} --plot a.svg"
    )
    assert [(row["rho"], row["N"]) for row in outcome.rows] == [
        (rho, N) for rho in ("0.9", "1", "1.1") for N in "43"
    ]
    for row in outcome.rows:
        mu = 10 / Fraction(row["rho"])
        assert float(row["AC"]) == float(exact_cost(f"Lambda=10 mu={mu} N={row['N']} nbar=6"))
    assert "<svg" in Path("a.svg").read_text()


def test_large_tables_agree_with_exact_rows_even_where_rounding_would_mislead(cli, monkeypatch):
    Path("m.toml").write_text(
        """
        assume = ["x + y < 3*z"]
        parameters = { x = "positive", y = "real", z = "real", n = "integer" }
        define = { r = "x / z" }
        [measures]
        pole = "n / (3*z - x - y)"
        steps = "floor(10*x + 10*y) + piecewise(1, x + y == 0.3, 0)"
        smooth = "r^n + y"
        """
    )
    chance = random.Random(5)
    lines = ["0.1,0.2,0.1,1", "0.1,0.2,1,2.00000000000000001", "0.1,0.2,1,2", "0.1,0.7,1,2"]
    lines += ["1,1.999999999999,1,1", "1e-400,0,1,1", "a,1,1,1", "1,,1,1", "-1,0,1,1"]
    lines += [
        f"{chance.randint(1, 99) / 10},{chance.randint(-9, 9) / 10},{chance.randint(1, 40) / 10},"
        f"{chance.randint(-3, 30)}"
        for _ in range(150)
    ]
    one_by_one = []
    at = job.Evaluation.at
    monkeypatch.setattr(job.Evaluation, "at", lambda *a: one_by_one.append(1) or at(*a))
    for header in ("x,y,z,n", "r,y,z,n"):
        Path("t.csv").write_text("\n".join([header, *lines]))
        monkeypatch.setattr(job, "MOST_ROWS_ROUNDED_EXACTLY", 10**6)
        exact = cli("eval m.toml pole steps smooth --input t.csv --jobs 1").rows
        monkeypatch.setattr(job, "MOST_ROWS_ROUNDED_EXACTLY", 0)
        for name in ("pole", "steps", "smooth"):
            one_by_one.clear()
            quick = cli(f"eval m.toml {name} --input t.csv --jobs 1").rows
            for row, other in zip(exact, quick, strict=True):
                assert bool(row[name]) == bool(other[name]) != bool(other["error"])
                if row[name]:
                    assert float(other[name]) == pytest.approx(float(row[name]), rel=1e-12, abs=0)
        assert len(one_by_one) < sum(not row["smooth"] for row in exact) + 10
