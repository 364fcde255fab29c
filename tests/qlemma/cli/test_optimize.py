from pathlib import Path

import pytest

import qlemma
from tests.oracles.chain import ExactChain

COSTS = "K=1000 c=10 h=5 ell=50"


def test_the_built_in_optimisers(cli):
    queue = cli(f"optimize observable Lambda=10 rho=10 nu=40 {COSTS} --json").json
    assert (queue["N"], queue["ties"], round(queue["AC"], 2)) == (3, [3], 659.44)
    assert cli(f"optimize observable Lambda=10 mu=1 R=80 theta=2 {COSTS} --json").json == queue
    stock = "optimize inventory lambda=1 L=2 gamma=0 K=1 p=10 h=1 b=1 ell=0"
    assert cli(stock).out.startswith("s = 3\nS = 5\nprofit = 6.088")
    rough = cli(f"{stock} --method heuristic --json").json
    assert (rough["s"], rough["S"], rough["method"]) == (3, 4, "heuristic")


@pytest.mark.parametrize(("flag", "pick"), [("minimize", min), ("maximize", max)])
def test_a_search_finds_what_solving_every_chain_finds(cli, flag, pick):
    values = {"Lambda": 3, "mu": 4, "nbar": 7, "K": 10, "c": 1, "h": 2, "ell": 5}
    declaration = qlemma.load("observable").declaration
    costs = {N: ExactChain(declaration, {**values, "N": N}).measure("AC") for N in range(1, 8)}
    words = "Lambda=3 rho=0.75 nbar=7 K=10 c=1 h=2 ell=5"
    found = cli(f"optimize observable --{flag} AC --over N=1..9 {words} --json --plot a.png").json
    assert found["N"] == pick(costs, key=costs.get) and found["left_out"] == 2
    assert found["AC"] == pytest.approx(float(costs[found["N"]]), rel=1e-15)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_ties_are_exact_over_several_ranges_and_in_tables(cli):
    Path("m.toml").write_text(
        'parameters = {a = "real", m = "integer", n = "integer"}\n'
        'measures = {f = "(m - 10*a)^2 + (n - 2)^2"}'
    )
    search = "optimize m.toml --minimize f --over m=0..9 --over n=0..3"
    assert cli(f"{search} a=0.35 --json").json["ties"] == [[3, 2], [4, 2]]
    assert cli(f"{search} a=0.35000000000000000000001 --json").json["ties"] == [[4, 2]]
    rows = cli(f"{search} a=0.3..0.35:0.05").rows
    assert [(row["a"], row["m"], row["ties"]) for row in rows] == [
        ("0.3", "3", "(3, 2)"),
        ("0.35", "3", "(3, 2) (4, 2)"),
    ]
    best = qlemma.optimize("m.toml", minimize="f", over={"m": range(9), "n": "0..3"}, a=0.35)
    assert best.ties == ((3, 2), (4, 2))


def test_a_table_of_items(cli):
    Path("items.csv").write_text("sku,λ,L,s\n007,1,2,old\n008,-1,2,old\n")
    outcome = cli("optimize inventory --input items.csv gamma=0 K=1 p=10 h=1 b=1 ell=0")
    good, bad = outcome.rows
    assert outcome.status == 2
    assert list(good)[:7] == ["sku", "λ", "L", "s (input)", "s", "S", "profit"]
    assert (good["sku"], good["s"], good["S"], good["error"]) == ("007", "3", "5", "")
    assert bad["s"] == "" and "must be positive" in bad["error"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("mm1k lambda=1 mu=2", "say what to optimise"),
        ("mm1k --minimize L lambda=1 mu=2", "name a range to search"),
        ("mm1k --minimize L --maximize L --over K=1..3", "not both"),
        ("mm1k --minimize l --over K=1..3", "did you mean L?"),
        ("mm1k --minimize L --over k2=1..3", "unknown parameter 'k2'"),
        ("mm1k --minimize L --over K=1..3 K=2", "both a value and a range"),
        ("mm1k --minimize L --over K=1..3 lambda=1", "no value is given for mu"),
        ("mm1k --minimize L --over K=1..3 lambda=1 mu=-2", "mu must be positive"),
        ("mm1k --minimize L --over mu=1..3:0.5", "whole numbers"),
        ("mmc --minimize L --over c=1..3 rho=0.5 mu=1", "rho varies with c"),
        ("mm1k --method exact", "--method is for"),
        ("inventory --method fast", "choose from"),
        (f"observable Lambda=1 nu=2..4 {COSTS}", "no value is given for rho (or mu)"),
    ],
)
def test_bad_input_is_one_message(cli, words, message):
    outcome = cli(f"optimize {words}")
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err
