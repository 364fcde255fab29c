"""``qlemma check`` as a user runs it."""

import json
import shutil
import subprocess

import pytest

import qlemma
from derivations import catalogue
from qlemma import checking
from qlemma.cli import main
from symbolic.claims.verdict import Verdict

ALGEBRA = """
assume = ["lambda < mu"]
[parameters]
lambda = "positive"
mu = "positive"
x = "real"
n = "integer"
[define]
rho = "lambda / mu"
[latex]
x = '\\bar{x}'
"""
# Steps of two, and a rate that depends on the level: neither geometric nor of product form.
UNSOLVED = """
level = "k"
assume = ["M >= 2"]
transitions = [
  { from = "queue", step = 2, rate = "a", when = "k <= M - 2" },
  { from = "queue", step = -1, rate = "k^2", when = "k > 0" },
]
[parameters]
a = "positive"
M = "integer"
[phases]
queue = "0 .. M"
[measures]
L = "E[k]"
"""


def model(folder, *claims, head=ALGEBRA):
    entries = (
        f"[[claims]]\nid = {json.dumps(name)}\nclaim = {json.dumps(text)}\nassume = {assume}\n"
        for name, text, *assume in claims
    )
    path = folder / "model.toml"
    path.write_text(head + "".join(entries), encoding="utf-8")
    return str(path)


@pytest.fixture
def check(capsys):
    def run(*arguments):
        status = main(["check", *map(str, arguments)])
        out, err = capsys.readouterr()
        return status, json.loads(out)["claims"] if "--json" in arguments and out else out, err

    return run


@pytest.mark.parametrize(
    ("texts", "status", "last_line"),
    [
        (["rho < 1"], 0, "1 claim: 1 proved."),
        (
            ["rho < 1", "x^2 >= x", "(1 + 1/mu)^mu < 3"],
            1,
            "3 claims: 1 proved, 1 refuted, 1 tested.",
        ),
        (["rho < 1", "sqrt(lambda - mu) > 1"], 3, "2 claims: 1 proved, 1 unknown."),
        ([], 3, "Nothing to check: there are no claims."),
    ],
)
def test_exit_status_and_summary(check, tmp_path, texts, status, last_line):
    claims = [(f"c{n}", text) for n, text in enumerate(texts)]
    found, out, _ = check(model(tmp_path, *claims, head=ALGEBRA if texts else UNSOLVED))
    assert (found, out.splitlines()[-1]) == (status, last_line)


def test_json(check, tmp_path):
    path = model(tmp_path, ("pole", "x / x == 1"), ("wrong", "x^2 >= x"))
    _, (pole, wrong), _ = check(path, "--json")
    assert (pole["id"], pole["status"], pole["undefined_at"]) == ("pole", "proved", ["x == 0"])
    assert (pole["counterexample"], pole["rests_on"]) == (None, [])
    assert wrong["counterexample"] == {"lambda": "1", "mu": "2", "x": "1/2"}
    assert wrong["method"] == "exact arithmetic"


def test_a_case_is_not_hidden_by_a_pole_in_another(check, tmp_path):
    text = "(x == 1 and n == n + 1) or (x != 1 and (x^2 - 1) / (x - 1) == x + 1)"
    _, (claim,), _ = check(model(tmp_path, ("cases", text)), "--json")
    assert claim["counterexample"]["x"] == "1"


def test_ids_select_themselves_and_what_is_below(check, tmp_path):
    path = model(tmp_path, *((name, "rho < 1") for name in ("t-1", "t-1.ii", "t-10")))
    assert [claim["id"] for claim in check(path, "t-1", "--json")[1]] == ["t-1", "t-1.ii"]


def test_a_contradiction_names_its_claim_and_hides_no_other_verdict(check, tmp_path):
    path = model(tmp_path, ("idle", "x > 5", "n > 0", "n < 1"), ("fine", "rho < 1"))
    status, out, err = check(path)
    assert status == 2
    assert "model.toml" in err
    assert "contradictory: no values meet n > 0 and n < 1" in err
    assert out.split()[:2] == ["fine", "proved"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lemma-99"], "lemma-99"),
        (["mm1", "emty"], "did you mean empty"),
        (["missing.toml"], "missing.toml"),
        (["paper.tex"], "--model"),
        (["--model", "mm1"], "name one paper"),
        (["mm1", "--lines", "1-2"], "--lines is for a paper"),
        (["mm1", "--time-limit", "0"], "positive number of seconds"),
        (["paper.tex", "--model", "mm1", "--latex", "paper.tex"], "overwrite"),
    ],
)
def test_bad_input(check, arguments, message):
    status, out, err = check(*arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_hypotheses(check, tmp_path):
    path = model(tmp_path, ("falls", "rho^n <= 1", "n >= 0", "x > 0"))
    _, (claim,), _ = check(path, "--hypotheses", "--json")
    needed = {entry["hypothesis"]: entry["needed"] for entry in claim["hypotheses"]}
    assert needed == {"lambda < mu": True, "n >= 0": True, "x > 0": False}
    assert "x > 0: not needed" in check(path, "--hypotheses")[1]


def test_explain_shows_the_certificate(check, tmp_path):
    _, out, _ = check(model(tmp_path, ("wait", "1/(mu - lambda) > 1/mu")), "--explain")
    assert "s_1 == mu - lambda" in out
    assert "lambda/(mu*s_1)" in out


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_steps_compile(check, tmp_path):
    claims = [
        ("50% & \\input{x}_#", "x^2 >= x"),
        ("doubling", "2^n >= n^2", "n >= 4"),
        ("long", "convex((1 - rho) * (9 - n) / (1 - rho^n), n)", "1 <= n <= 9"),
        ("pole", "sum(rho^i, i, 0, n) / x^2 > 0", "n >= 0"),
    ]
    check(model(tmp_path, *claims), "--latex", tmp_path / "steps.tex")
    assert r"\bar{x}" in (tmp_path / "steps.tex").read_text(encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "steps.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert run.returncode == 0
    assert b"Overfull" not in run.stdout


def test_a_chain_s_claims_use_its_derived_formulas(check, tmp_path):
    head = catalogue.text("mm1k").split("[[claims]]")[0]
    path = model(
        tmp_path,
        ("slope", "diff(E[k], lambda) == K * (K + 2) / (12 * mu)", "lambda == mu"),
        ("wrong", "E[k] < K / 2", "lambda <= mu"),
        head=head,
    )
    _, (slope, wrong), _ = check(path, "--json")
    assert (slope["status"], slope["rests_on"]) == ("proved", ["stationary law"])
    assert wrong["counterexample"] == {"K": "1", "lambda": "1", "mu": "1"}


def test_without_a_closed_form_the_chain_is_solved_at_points(tmp_path):
    claims = [("inside", "0 < L < M"), ("rises", "increasing(L, M)"), ("small", "L < 1")]
    verdicts = qlemma.load(model(tmp_path, *claims, head=UNSOLVED)).check()
    assert [verdict.status for verdict in verdicts.values()] == ["tested", "tested", "refuted"]
    assert verdicts["inside"].points >= 20
    # At M = 2 the law is proportional to 1, a, a/4, so L = 6a/(4 + 5a).
    point = verdicts["small"].counterexample
    assert point["M"] > 2 or 6 * point["a"] >= 4 + 5 * point["a"]


def test_a_paper(check, tmp_path):
    paper = tmp_path / "paper.tex"
    paper.write_text("$L = \\frac{\\lambda}{\\mu - \\lambda}$\n$L = \\lambda$\n", encoding="utf-8")
    status, claims, _ = check(paper, "--model", "mm1", "--json")
    assert (status, [(c["line"], c["status"]) for c in claims]) == (
        1,
        [(1, "proved"), (2, "refuted")],
    )
    assert check(paper, "--model", "mm1", "--lines", "1")[0] == 0
    assert check(paper, "--model", "mm1", "--assume", "mu == lambda + 1")[0] == 0
    assert check(paper, "--model", "mm1", "--lines", "5-9")[0] == 3


def test_a_known_erratum_is_no_failure(check):
    status, claims, _ = check("theorem-10.iii", "--json")
    assert status == 0
    assert {claim["status"] for claim in claims} == {"refuted", "proved"}


@pytest.mark.parametrize(
    ("recorded", "found", "status"),
    [("proved", "refuted", 1), ("refuted", "proved", 1), ("refuted", "tested", 3)],
)
def test_a_verdict_that_is_not_the_recorded_one(recorded, found, status):
    results = [checking.Checked("lemma-0", "", Verdict(found), recorded)]
    assert checking.exit_status(results) == status
    assert "Not as recorded: lemma-0" in checking.summary(results)
