"""One formula at a time: what is read, and what is refused rather than guessed."""

import pytest

from symbolic.model import declare

TRUE = r"""
L = \frac{\rho}{1-\rho}
L = \dfrac\lambda{\mu - \lambda}.
L = {\lambda \over \mu-\lambda},
L = \lambda/(\mu-\lambda)
L = \varrho (1-\varrho)^{-1}
L = ρ / (1 − ρ)
L := \lambda W
L(\lambda, \mu) = \lambda \cdot W
L = \sum_{n=0}^{\infty} n (1-\rho) \rho^n
L = (1-\rho) \sum\limits_{n=1}^{+\infty} n\rho^n
L = \sum_{n \geq 1} \rho^n
L = \frac{1}{P_0} - 1 = \frac{1 - P_{0}}{P_0} \quad (3.1)
L \stackrel{(2)}{=} \underbrace{\frac{1}{1-\rho}}_{\text{all}} - 1 \tag{4a} \label{eq:L}
L = \frac{\rho}{1-\rho}, \qquad \rho < 1
L = \frac{\rho}{1-\rho} \qquad (\rho < 1, N \ge 1)
L = \frac{\rho}{1-\rho}, \quad \text{where } \rho = \lambda/\mu
L = \frac{\rho}{D}, \quad \text{where } D = 1 - \rho
L = 1 \quad \text{if $\mu = 2\lambda$}
\mu = 2\lambda \implies L = 1
L = \lambda W \quad \text{(by Little's law)}
L > 0
L \geq \rho > 0
L \ne -1
P_0 \leqslant 1
P_0 = |\rho - 1|
P_0 = \left| 1 - \rho \right| = \max\{0, 1-\rho\}
P_0 = \sqrt{(1-\rho)^2}
P_0 = 1 - e^{\ln \rho}
AC = \frac12 hN(N-1)
AC = 0.5\,h N \left[ N - 1 \right]
\mathit{AC} = h \Bigl( \tfrac{N^2}{2} - \frac N2 \Bigr)
\text{AC} = h \binom{N}{2}
\mathrm{AC}(N) = h \sum_{i=0}^{N-1} i
AC = 0, \quad N = 1
AC \le h, \quad N \in \{1, 2\}
AC \ge h, \quad N = 2, 3, \ldots
\mathcal{WC} = h\bar{n}
\mathcal W \mathcal C = \overline n h
{\cal WC} = h \times \bar n
H = \ln^2 \rho
H = (\log \lambda - \log \mu)^2
G = \sum_{i=0}^{N-1} \rho^i
G = \frac{1 - \rho^{N}}{1-\rho} \; (12)
AC = \begin{cases} 0 & N = 1, \\ hN(N-1)/2, & \text{otherwise}. \end{cases}
AC = \begin{dcases*} 0 & if $N = 1$ \\ h \binom N2 & otherwise \end{dcases*}
\text{so we get } L = \lambda W
AC = \left\{ \begin{array}{ll} 0, & \mbox{for } N = 1; \\[2pt] h & N = 2 \end{array} \right.
"""

FALSE = r"""
L = \frac{\rho}{1+\rho}
L = \frac{\rho}{1-\rho} + 0.000000000000000000001
L = \sum_{n=0}^{\infty} \rho^n
L < 1
L = 1 \quad \text{for } \mu \ge 2\lambda
L = \frac{\rho}{D}, \quad \text{where } D = 1 + \rho
AC = \frac12 hN(N+1)
AC \le h, \quad N = 1, \dots, 3
H = \ln \rho^2
G = \sum_{i=0}^{N} \rho^i
AC = \begin{cases} 0 & N \le 2 \\ hN(N-1)/2 & N > 2 \end{cases}
AC = \begin{cases} hN(N-1)/2 & N \ge 2 \\ 0 & N \le 2 \end{cases}
"""

UNREADABLE = [
    (r"L = \frac{\rho}{1-\rho} + \epsilon", r"\epsilon"),
    (r"L = \frac{\rho}{1-\rho} \oplus 1", r"\oplus"),
    (r"L = \int_0^1 \rho", r"\int"),
    (r"L = \rho + \rho^2 + \cdots", r"\dots"),
    (r"L \approx \rho", r"\approx"),
    (r"W = 1/\mu(1-\rho)", "("),
    (r"L = \frac{\rho}{1-\rho} (7.1)", "(7.1)"),
    (r"L = \rho^10", "0"),
    (r"L = 1\frac12", r"\frac"),
    (r"H = \ln 2\rho", r"\rho"),
    (r"H = \ln(\rho)^2", "^"),
    (r"L = \lambda(N)", r"\lambda(N)"),
    (r"L = \rho^{(2)}", "^{(2)}"),
    (r"L = \lambda^e W", "e"),
    (r"L = \lambda' W", "'"),
    (r"L = \mu_1", r"\mu_1"),
    (r"L = \sum_n n", r"\sum"),
    (r"L = \prod_{i=1}^N i \rho", r"\prod"),
    (r"L = (1 - \rho]", "]"),
    (r"L = \rho +", "+"),
    (r"L = \frac{\rho}", r"\frac"),
    (r"L = \rho^2^3", "^"),
    (r"L = \frac{\rho}{1-\rho} \text{ at most}", "at"),
    (r"L = \frac{\rho}{1-\rho} \quad N", "N"),
    (r"L = 1 \quad \text{if } c = 2", "c"),
    (r"L = \rho, \quad \text{where } \rho = \mu/\lambda", r"\rho"),
    (r"L > 1 \iff \rho > 1/2", r"\iff"),
    (r"L = 1 \implies \rho = 1/2", r"\Rightarrow"),
    (r"N = 1 \text{ or } AC \ge h", "or"),
    (r"L = W(N|B)", "|"),
    (r"L = D, \quad D = D + 1", "D"),
    (r"AC = 0, \quad N = 1, 3, \dots", r"\dots"),
]


@pytest.mark.parametrize("formula", TRUE.strip().splitlines())
def test_true_formulas_are_proved(verdicts, formula):
    assert verdicts(rf"\[ {formula} \]") == [(1, "proved")]


@pytest.mark.parametrize("formula", FALSE.strip().splitlines())
def test_false_formulas_are_refuted(verdicts, formula):
    assert verdicts(rf"\[ {formula} \]") == [(1, "refuted")]


@pytest.mark.parametrize(("formula", "token"), UNREADABLE)
def test_what_cannot_be_read_is_unknown_with_its_token(check, formula, token):
    (finding,) = check(rf"\[ {formula} \]").findings
    assert (finding.status, finding.token) == ("unknown", token)
    assert token in finding.verdict.reason


@pytest.mark.parametrize(
    "formula",
    [r"L_q = \rho", r"L^2 = 1", "L^* = 1", r"\lambda W = L", r"L(1-\rho) = 1", r"\hat{L} = 1"],
)
def test_other_left_sides_are_passed_over(check, formula):
    report = check(f"${formula}$")
    assert (report.findings, report.passed_over, report.exit_status) == ((), 1, 3)


def test_letters_that_spell_a_name_and_a_product_are_refused(verdicts):
    parameters = dict.fromkeys(("a", "b", "ab"), "positive")
    model = declare({"parameters": parameters, "measures": {"X": "ab"}}, "model")
    text = "$X = ab$\n$X = \\mathit{ab}$\n$X = a b$"
    assert verdicts(text, model=model) == [(1, "unknown"), (2, "proved"), (3, "refuted")]


def test_a_shifted_argument_is_not_taken_for_a_factor(check):
    data = {"parameters": {"m": "positive"}, "measures": {"q": "2^m"}, "latex": {"q": "q(m)"}}
    text = r"\[ q(m) = q(m+1) - m \, q(m) \] \[ q(m) = q(m) (m + 1) - m \, q(m) \]"
    shifted, product = check(text, model=declare(data)).findings
    assert (shifted.status, product.status) == ("unknown", "proved")
    assert "an argument or a factor" in shifted.verdict.reason
