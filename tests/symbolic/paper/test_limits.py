"""A paper from a stranger: an answer or a clear error, and nothing read outside its folder."""

import random
import subprocess
import sys

import pytest

from symbolic.claims.verdict import Verdict
from symbolic.errors import InputError, LimitError
from symbolic.paper import check_paper, standard
from tests.symbolic.paper.conftest import MODEL
from tests.symbolic.paper.test_notation import FALSE, TRUE


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "secret.tex").write_text("$L = 42$")
    (tmp_path / "secret.sty").write_text(r"\newcommand{\leak}{42}")
    (tmp_path / "paper").mkdir()
    (tmp_path / "paper-2").mkdir()
    (tmp_path / "paper-2" / "secret.tex").write_text("$L = 42$")
    return tmp_path / "paper"


def checked(folder, text, model):
    (folder / "main.tex").write_text(text)
    return check_paper(folder / "main.tex", model)


@pytest.mark.parametrize(
    "command",
    [
        r"\input{../secret}",
        r"\input ../secret.tex",
        r"\include{a/../../secret}",
        r"\input{../paper-2/secret}",
        r"\input{PARENT/secret.tex}",
        r"\newcommand{\up}{..}\newcommand{\get}[1]{\input{#1/secret}}\get{..}",
        r'\input{"|cat ../secret.tex"}',
    ],
)
def test_files_outside_the_folder_are_refused(folder, model, command):
    with pytest.raises(InputError, match="line 1.*outside the paper's folder"):
        checked(folder, command.replace("PARENT", folder.parent.as_posix()), model)


def test_links_out_of_the_folder_are_not_followed(folder, model):
    try:
        (folder / "link.tex").symlink_to(folder.parent / "secret.tex")
    except OSError:
        pytest.skip("symbolic links are not allowed here")
    (folder / "up").symlink_to(folder.parent)
    (folder / "link.sty").symlink_to(folder.parent / "secret.sty")
    for name in ("link", "up/secret"):
        with pytest.raises(InputError, match="outside the paper's folder"):
            checked(folder, rf"\input{{{name}}}", model)
    (finding,) = checked(folder, r"\usepackage{link,../secret} $L = \leak$", model).findings
    assert finding.token == r"\leak"


def test_a_file_cannot_include_itself(folder, model):
    (folder / "a.tex").write_text(r"\input{main}")
    with pytest.raises(InputError, match="a.tex, line 1.*includes itself"):
        checked(folder, r"\input{a}", model)


def test_includes_cannot_multiply(folder, model):
    for number in range(20):
        (folder / f"{number}.tex").write_text(rf"\input{{{number + 1}}}" * 2)
    (folder / "20.tex").write_text("")
    with pytest.raises(LimitError, match="more than 1000 files"):
        checked(folder, r"\input{0}", model)


BOMBS = r"""
DOUBLING = "".join(rf"\def\{'a' * (n + 1)}{{\{'a' * n}\{'a' * n}}}" for n in range(1, 60))
GROWING = "".join(rf"$D_{{{n + 1}}} = D_{{{n}}} (1 + D_{{{n}}})$ " for n in range(22))
for text in [
    r"\def\a{\a} $L = \a$",
    r"\def\a#1{\a{#1#1}} $L = \a x$",
    r"\def\a{x}" + DOUBLING + "\\" + "a" * 60,
    r"$D_{0} = \rho$ " + GROWING + "$L = D_{22}$",
    r"$L = 9^{9^{9^9}}$",
    r"$L = e^{e^{e^{e^{e^3}}}}$",
    r"$L = (10^9)!$",
    r"$L = \binom{10^9}{10^8}$",
    r"$L = (1 + \rho)^{100000}$",
    r"$L = \operatorname{seq}_{10^{12}}(x \mapsto x^2 - 3)$",
    "$L = " + "9" * 5000 + "$",
    "$L = " + "{" * 5000 + "1" + "}" * 5000 + "$",
    "$L = " + "(" * 5000 + "1" + ")" * 5000 + "$",
    "$L = " + r"\sqrt" * 5000 + "2$",
    "$L = 1$ " * 6000,
    " " * 6_000_000,
]:
    path.write_text(text)
    try:
        (finding,) = check_paper(path, model, time_limit=None).findings
        print(finding.status, finding.verdict.reason)
    except LimitError as error:
        print("unknown", error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are set with Linux's setrlimit")
def test_bombs_are_refused_under_a_cap_on_memory_and_time(tmp_path):
    script = f"""
import pathlib, resource
from symbolic.errors import LimitError
from symbolic.model import declare
from symbolic.paper import check_paper
model, path = declare({MODEL!r}, "model"), pathlib.Path({str(tmp_path / "bomb.tex")!r})
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
{BOMBS}"""
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert run.returncode == 0, run.stderr
    refusals = run.stdout.splitlines()
    assert len(refusals) == 16
    for refusal in refusals:
        assert refusal.startswith("unknown ") and "time limit" not in refusal
        assert any(word in refusal for word in ("limit", "more than", "beyond", "too deep"))


WORDS = r"""
{ } { } ( ) [ ] _ ^ & \\ $ $$ % | , . ; ! ' = = < \le + - / 0 1 2 x e N L W k \rho \mu \infty
\frac \sqrt \sum \prod \ln \min \left \right \text \mathcal \bar \over \dots \quad \in \not \tag
\begin{cases} \end{cases} \begin{align} \end{align} \begin{array} \begin \end \[ \] \( \lfloor
\newcommand \def \let \iffalse # \input \text{if} \text{where} \text{or} \operatorname{root} \rm
\underbrace \mapsto \resizebox \eqno ``` ` <!-- --> ² ٣ é \
"""
PIECES = [*WORDS.split(), "\n", "\n\n", "% qlemma: skip\n", "% qlemma: check "]


def mutated(rng):
    formulas = rng.sample((TRUE + FALSE).strip().splitlines(), rng.randint(1, 3))
    opening, closing = rng.choice([("$", "$"), ("$$", "$$"), (r"\begin{align}", r"\end{align}")])
    words = " ".join([opening, r" \\ ".join(formulas), closing]).split(" ")
    for _ in range(rng.randint(1, 4)):
        position = rng.randrange(len(words) + 1)
        words[position : position + rng.randint(0, 2)] = rng.choices(PIECES, k=rng.randint(0, 3))
    return " ".join(words)


def test_fuzzed_papers_give_an_answer_or_a_clear_error(check, monkeypatch):
    # The prover has its own tests: here every formula that is read counts as an answer.
    monkeypatch.setattr(
        standard.Checker, "check", lambda *_, **__: Verdict("refuted", counterexample={})
    )
    rng = random.Random(5)
    outcomes = set()
    for _ in range(1200):
        try:
            report = check(mutated(rng), rng.choice(["paper.tex", "paper.md"]))
        except InputError as error:
            assert "line" in str(error)
            outcomes.add("error")
        else:
            assert str(report) and report.to_json()
            outcomes |= {finding.status for finding in report.findings}
    assert outcomes == {"error", "refuted", "unknown"}
