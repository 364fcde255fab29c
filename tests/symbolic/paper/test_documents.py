"""Whole papers: displays, comments, macros, included files and Markdown."""

from fractions import Fraction

import pytest

from derivations import catalogue
from symbolic.errors import InputError
from symbolic.paper import check_paper

P, R, U = "proved", "refuted", "unknown"


def test_a_refutation_has_its_place_forms_and_counterexample(check, tmp_path):
    report = check(
        "We find\n\\begin{equation}\n  L = \\lambda W = \\frac{1}{1-\\rho} = 2.\n\\end{equation}"
    )
    (claim,) = report.to_json()["claims"]
    assert (claim["file"], claim["line"]) == (str(tmp_path / "paper.tex"), 3)
    assert claim["printed"] == r"L = \lambda W = \frac{1}{1-\rho} = 2"
    assert claim["link"] == r"link 2: \lambda W = \frac{1}{1-\rho}"
    assert "rho" in claim["derived"]
    rho = Fraction(claim["counterexample"]["lambda"]) / Fraction(claim["counterexample"]["mu"])
    assert list(map(Fraction, claim["values"])) == [rho / (1 - rho), 1 / (1 - rho)]
    assert report.exit_status == 1


def test_each_row_has_its_own_line(verdicts):
    text = r"""\begin{align}
      L &= \lambda W \label{a} && \text{by Little's law} \\
        &= \frac{1}{1-\rho}
           - 1 \nonumber \\[1ex]
        &= \frac{1}{1-\rho} \\
      W &= \frac{1}{\mu} \\
        &\quad + \frac{L}{\mu}, & P_0 &= \rho \\
      \intertext{and so}
      -x &= 3 \\
      AC &= h \left( \frac{N^2}{2} \right. \\ & \left. - \frac{N}{2} \right)
    \end{align}"""
    assert verdicts(text) == [(2, P), (3, P), (5, R), (6, P), (7, R), (10, P)]


def test_every_kind_of_display_is_read(verdicts):
    text = r"""$P_0 = 1-\rho$ and \(P_0 = \rho\)
    $$P_0 = 1-\rho \quad \text{and} \quad L = \rho \eqno(2)$$
    \begin{gather*} P_0 = 1-\rho, \\
      L = \lambda W \end{gather*}
    \begin{multline} P_0 = 2 \\ - \rho \\
      - 1 = 1 - \rho \end{multline}
    \begin{equation}\begin{split} P_0 &= 2 - \\ &\rho - 1 \\
      &= \rho \end{split}\end{equation}
    \begin{eqnarray} P_0 &=& 1-\rho \end{eqnarray}
    \begin{alignat}{2} P_0 &= 1-\rho \end{alignat}
    \[ \begin{aligned} L &= 1, \\ P_0 &= \tfrac12 \end{aligned} \quad \text{if } \mu = 2\lambda \]
    \[ \begin{cases} P_0 = 1-\rho \\ L = \rho \end{cases} \]"""
    assert verdicts(text) == [
        *[(1, P), (1, R), (2, P), (2, R), (3, P), (4, P), (5, P), (7, R), (9, P), (10, P)],
        *[(11, P), (11, P), (12, P), (12, R)],
    ]


def test_what_is_not_typeset_is_not_checked(verdicts):
    text = r"""% $L = 1$
    It costs \$5, or 5\%: $P_0 = 1 % + 7
       - \rho$ \verb|$L = 2$| \url{a%20b} $L > 0$
    \begin{verbatim}
    $L = 3$ \input{/etc/passwd}
    \end{verbatim}
    \iffalse $L = 4$ \ifx a b \fi $L = 5$ \fi
    \newcommand{\unused}{$L = 6$}
    If $L > 1$ the queue is long.
    \end{document} $L = 7$"""
    assert verdicts(text) == [(2, P), (3, P)]


def test_an_unclosed_formula_does_not_hide_the_next(verdicts):
    assert verdicts("$P_0 = 1 - \\rho and on\n\n$P_0 = \\frac{1$\n\n$L > 0$") == [
        (1, U),
        (3, U),
        (5, P),
    ]


def test_macros_are_expanded_where_they_are_used(verdicts, tmp_path):
    (tmp_path / "mine.sty").write_text(r"\newcommand\lam{\lambda}")
    text = r"""\usepackage{amsmath,mine}
    \newcommand{\ratio}[2][\lam]{\frac{#1}{#2}} \def\be{\begin{equation}} \def\ee{\end{equation}}
    \newcommand*\mean{\ensuremath{L}} \DeclarePairedDelimiter\abs{\lvert}{\rvert}
    \let\oldfrac\frac \renewcommand{\frac}[2]{\oldfrac{#1}{#2}} \newenvironment{eq}{\[}{\]}
    \be \mean = \ratio{\mu - \lam} \ee
    \begin{eq} \mean = \ratio[\rho]{\abs*{\rho - 1}} \end{eq}
    \renewcommand{\mean}{W} $\mean = \ratio{\mu - \lam}$"""
    assert verdicts(text) == [(5, P), (6, P), (7, R)]


def test_included_files_are_named_in_findings(check, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "one.tex").write_text("\n$L = 1$\n\\input parts/two")
    (tmp_path / "parts" / "two.tex").write_text("$L > 0$")
    text = "$W > 0$\n\\input{parts/one}\n$W < 0$"
    found = [(f.id, f.status) for f in check(text).findings]
    assert found == [
        ("paper.tex:1", P),
        ("parts/one.tex:2", R),
        ("parts/two.tex:1", P),
        ("paper.tex:3", R),
    ]
    assert [f.id for f in check(text, lines="2").findings] == ["parts/one.tex:2", "parts/two.tex:1"]


def test_comments_restrict_or_skip_one_formula(check):
    text = r"""% qlemma: assume N == 1
    With $N = 1$ we have
    \[ AC = 0 \]
    $AC = 0$ % qlemma: assume h == 0
    $AC = 0$
    \begin{align}
      AC &= 0 \\ % qlemma: skip
      % qlemma: assume N == 2
      AC &= h \\
      AC &= h \\
      L &= \lambda W \\
        &= E[X] % qlemma: skip
    \end{align}
    \begin{gather} % qlemma: assume rho == 1/2
      L = 1 \\ P_0 = 0.5
    \end{gather}"""
    report = check(text)
    found = [(f.line, f.status) for f in report.findings]
    assert found == [(3, P), (4, P), (5, R), (9, P), (10, R), (11, P), (15, P), (15, P)]
    assert (report.skipped, report.passed_over) == (2, 1)
    assert report.findings[0].assumed == ("N == 1",)


def test_a_comment_for_another_formula_does_not_drift(check):
    report = check("% qlemma: skip\n$x = 1$\n\nLater, $L = 1$.")
    assert [f.status for f in report.findings] == [R]
    assert "line 1" in report.notes[0]


def test_a_condition_in_the_text_is_suggested_but_not_assumed(check):
    (finding,) = check("When $N = 1$ and $h > 0$,\n\\[ AC = 0. \\]").findings
    assert finding.status == R
    assert "'qlemma: assume N == 1'" in finding.remarks[0]


def test_lines_and_assumptions_from_outside(verdicts):
    text = "$AC = 0$\n$AC = h$\n$L = 1$"
    assert verdicts(text, lines="1-2", assume=["N == 1"]) == [(1, P), (2, R)]
    assert verdicts(text, lines="1,3-") == [(1, R), (3, R)]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("\n% qlemma: asume N == 1\n$L = 1$", {}, "line 2.*asume"),
        ("\n% qlemma: assume M == 1\n$L = 1$", {}, "line 2.*M"),
        ("\n% qlemma: assume N == 0\n$L = 1$", {}, "line 2.*contradict"),
        ("$L = 1$", {"assume": ["N < 0"]}, "contradict"),
        ("$L = 1$", {"lines": "9-2"}, "9-2"),
        (r"\input{absent}", {}, "line 1.*no such file"),
    ],
)
def test_bad_input_is_an_error(check, text, options, message):
    with pytest.raises(InputError, match=message):
        check(text, **options)


def test_a_name_means_what_the_nearest_definition_says(check):
    text = r"""\[ L = \rho / D \] where $D = 1 - \rho$. Later,
    \[ W = 1 / D, \] where \[ D = \mu - \lambda. \]
    But which is meant in $P_0 = D$?
    Let $p_n = (1-\rho)\rho^n$ and $f(x) = x/(1-x)$:
    $L = \sum_{n=0}^\infty n p_n = f(\rho)$."""
    findings = check(text).findings
    assert [f.status for f in findings] == [P, P, U, P]
    assert "lines 1, 2" in findings[2].verdict.reason


def test_a_paper_that_defines_an_abbreviation_otherwise_is_told(check):
    (finding,) = check(r"Let $\rho = \mu/\lambda$. Then $P_0 = 1 - \rho$.").findings
    assert (finding.status, finding.token) == (U, r"\rho")


def test_markdown(verdicts):
    text = r"""# 100% of a queue, at $5 a day, has $P_0 = 1-\rho$ and `$L = 1$`
```python
print("$L = 2$")
```
<!-- $L = 3$ -->
<!-- qlemma: assume N == 1 -->

$$
AC = 0
$$

> $$ P_0 = 1
> - \rho $$

```math
\newcommand{\r}{\rho} L = \r
```
From $10 to $20: $`L > 0`$, $ P_0 = 1 - \r $, \(L = 4\) <!-- qlemma: skip -->
Also $`L > 0`$ and $ P_0 = 1 - \r $."""
    assert verdicts(text, "paper.md") == [(1, P), (9, P), (12, P), (16, R), (19, P), (19, P)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, model, encoding, newline):
    path = tmp_path / "paper.tex"
    path.write_bytes(f"Café % one{newline}$L > 0${newline}".encode(encoding))
    assert [(f.line, f.status) for f in check_paper(path, model).findings] == [(2, P)]


def test_functions_of_the_level(verdicts):
    text = r"""$W_0 = \frac{1}{\mu} + \frac{N-1}{\Lambda}$
    $W_{N} = \frac{N}{\mu}$
    $W_k = \frac{k+1}{\mu}, \quad k = N, N+1, \dots, \bar{n}$
    $W_k = \frac{k+1}{\mu}$
    $W_k = \begin{cases} W_0 & k = 0 \\ (k+1)/\mu & k \ge N - 1 \end{cases}$
    $W_q = 1$ and $W_{k,B} = 1$
    $L = \sum_{k=0}^{N} 1 + k$"""
    model = catalogue.declaration("observable")
    assert verdicts(text, model=model) == [(1, P), (2, R), (3, P), (4, R), (5, P), (7, U)]
