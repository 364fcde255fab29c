import pytest
import sympy as sp

from symbolic.algebra.roots import PolynomialRoot
from symbolic.errors import InputError
from symbolic.latex import check_markup, escape, to_latex
from symbolic.latex.identifiers import Identifiers

rho, mu, rate, h = sp.symbols("rho mu lambda_B h", positive=True)
N, k = sp.symbols("N k", integer=True)


@pytest.mark.parametrize(
    ("expr", "latex"),
    [
        (1 - rho, r"1 - \rho"),
        (1 / (mu - rate), r"\frac{1}{\mu - \lambda_B}"),
        ((N + 1) / (2 * mu), r"\frac{N + 1}{2 \mu}"),
        (-h * (1 - rho) ** 2, r"-h (1 - \rho)^2"),
        (sp.Mul(-1, 1 - rho, evaluate=False), r"-(1 - \rho)"),
        (3 * 2**N, r"3 \cdot 2^N"),
        (rho**-N, r"\frac{1}{\rho^N}"),
        (rho ** (N / 2), r"\rho^{N/2}"),
        (sp.Rational(-1, 2) ** N, r"\left( -\frac{1}{2} \right)^N"),
        (h * (1 - 1 / mu) / N, r"\frac{h}{N} \left( 1 - \frac{1}{\mu} \right)"),
        (1 / sp.sqrt(rho), r"\frac{1}{\sqrt{\rho}}"),
        (sp.factorial(N - 1), "(N - 1)!"),
        (h * sp.Sum(k + rho, (k, 0, N)), r"h \sum_{k = 0}^{N} (k + \rho)"),
        (sp.Function("pi_busy")(k + 1), r"\pi_{\mathrm{busy}}(k + 1)"),
        ((k >= 1) & (k < N), r"1 \le k < N"),
        (PolynomialRoot(0, mu, -h), r"\operatorname{root}_0(x \mapsto x^2 - h x + \mu)"),
    ],
)
def test_formulas_are_written_as_in_a_paper(expr, latex):
    assert to_latex(expr) == latex


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("ell", r"\ell"),
        ("AC", r"\mathit{AC}"),
        ("nbar", r"\bar{n}"),
        ("mu1", r"\mu_1"),
        ("P_0_idle", r"P_{0,\mathrm{idle}}"),
        ("λ", r"\lambda"),
        ("_x", r"\mathit{\_x}"),
        ("input", r"\mathit{input}"),
    ],
)
def test_names_need_no_entry(name, latex):
    assert to_latex(sp.Symbol(name)) == latex


def test_two_names_never_look_alike():
    first, second = sp.symbols("mu1 mu_1")
    assert len(set(to_latex(first * second).split())) == 2
    assert to_latex(rho * h, {"h": r"\rho"}) == r"\rho \mathsf{rho}"


def test_a_name_with_a_superscript_or_a_sign_is_bracketed():
    assert to_latex(h**2, {"h": "W^q"}) == "(W^q)^2"
    assert to_latex(h * mu, {"h": "1-p"}) == r"(1-p) \mu"


def test_a_parameter_called_e_is_not_taken_for_the_exponential():
    e = sp.Symbol("e")
    assert to_latex(e * sp.exp(h)) == r"e \exp(h)"


@pytest.mark.parametrize(
    "markup",
    [r"\bar{n}", r"\mathcal{WC}", r"\mathbb{E}[W_q]", r"P(\text{no wait})", "N^*", "λ'", "{x^2}^3"],
)
def test_symbols_are_allowed_as_markup(markup):
    assert check_markup(markup, "here") is None


@pytest.mark.parametrize(
    "markup",
    [
        r"\input{secret}",
        r"\write18{ls}",
        r"\text{\input{secret}}",
        r"\csname input\endcsname",
        "^^5cinput{secret}",
        "^^^^005cinput",
        r"\begin{input}{secret}",
        r"\catcode`!=0",
        "x} y {",
        "x$",
        "x%",
        "x#1",
        "x\\",
        r"x \\ y",
        "x_a_b",
        "x_",
        r"\bar",
        r"\text{a_b}",
        r"\text{\rho}",
        "\bar{n}",
        "x\n",
        "{}",
        "",
        "x" * 201,
        "{" * 90 + "x" + "}" * 90,
    ],
)
def test_other_markup_is_refused_with_its_place(markup):
    with pytest.raises(InputError, match="^m.toml, x: "):
        check_markup(markup, "m.toml, x")
    with pytest.raises(InputError):
        to_latex(h, {"h": markup})


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("50% of a_b & $c", r"50\% of a\_b \& \$c"),
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("^^5c", r"\textasciicircum{}\textasciicircum{}5c"),
        ("two\n\nlines\x00", "two lines"),
        ("Erdős–Rényi, ρ ≤ 1", r"Erd\H{o}s--R\'{e}nyi, \ensuremath{\rho} \ensuremath{\le} 1"),
        ("＼input", r"\textbackslash{}input"),
        ("队", "{[}U+961F{]}"),
    ],
)
def test_text_stays_text(text, latex):
    assert escape(text) == latex


def test_macro_names_are_letters_and_distinct():
    identifiers = Identifiers("m/m/1")
    names = ["W_k", "Wk", "w_k", "W_kAltB", "P_0", "PZero", "λ", "队", "列", "_"]
    macros = [identifiers.macro(name) for name in names]
    assert macros[0] == r"\qlMMOneWK"
    assert len(set(macros)) == len(names)
    assert all(macro[1:].isalpha() and macro.isascii() for macro in macros)
    assert len({identifiers.label(name) for name in names}) == len(names)
