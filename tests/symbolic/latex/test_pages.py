"""Whatever the formulas, the export compiles and stays inside the margins."""

import random
import re
from dataclasses import replace

import pytest
import sympy as sp

from symbolic.derivation import Equation, Formula, Step
from symbolic.errors import InputError, NoClosedFormError
from symbolic.latex import Typesetter, check_markup, export, to_latex
from symbolic.latex.width import width
from tests.symbolic.latex.pdflatex import article, compile_cleanly, needs_pdflatex
from tests.symbolic.latex.samples import (
    RATES,
    awkward_expressions,
    derivation_of,
    random_expressions,
)

HOSTILE = (
    "Warteschlange für Erdős: 100% & $5 #1 ~ ^^5cinput{x} \\input{x} \\write18{x} ρ ≤ 1 队列 "
    "очередь 😀 \n\n} ] \\end{document} " + "W" * 300 + " long" * 60
)


@pytest.fixture(scope="module")
def hard():
    return derivation_of(awkward_expressions() + random_expressions(25))


@needs_pdflatex
@pytest.mark.parametrize("format", ["equations", "macros", "document"])
def test_no_line_is_overfull(hard, format, tmp_path):
    latex = export(hard, format=format)
    assert latex.count(r"\resizebox") <= 3, "only the long number and the long name may shrink"
    if format == "macros":
        uses = re.findall(r"% qlemma: check \$(.*)\$", latex)
        latex = article(
            "\n".join(rf"\begin{{equation}}{use}\end{{equation}}" for use in uses), latex
        )
    compile_cleanly(article(latex) if format == "equations" else latex, tmp_path)


@needs_pdflatex
def test_hostile_text_is_printed_and_not_run(tmp_path):
    odd = sp.symbols(["größe", "队_列", "__", "x__y", "write18", "λ_β"], positive=True)
    long_sum = sp.Add(*(symbol**n for symbol in odd for n in range(1, 6)))
    derivation = replace(
        derivation_of([sp.Mul(*odd)], HOSTILE),
        assume=(long_sum > 1,),
        steps=(Step(HOSTILE, HOSTILE, (Equation(long_sum, long_sum + 1, long_sum > 2),)),),
        unsolved={"L": HOSTILE},
        notes=(HOSTILE,),
    )
    for format in ("equations", "macros", "document"):
        latex = export(derivation, format=format, prefix=HOSTILE[:60])
        assert not re.search(r"\\input|\\write|\^\^", latex)
    compile_cleanly(latex, tmp_path)


@needs_pdflatex
def test_all_markup_that_is_allowed_compiles(tmp_path):
    pieces = [
        *"xW1{}{}_^'(,|", r"\bar", r"\text", r"\mathcal", r"\rho", r"\frac", "[", "]",
        r"\max", r"\operatorname", r"\,", r"\boldsymbol", r"\_", r"\underline", r"\quad", " ",
    ]  # fmt: skip
    rng = random.Random(0)
    lines = []
    while len(lines) < 1500:
        markup = " ".join(rng.choices(pieces, k=rng.randint(1, 7)))
        try:
            check_markup(markup, "x")
        except InputError:
            continue
        x = RATES[0]
        lines.append(f"${to_latex(x**x + x, {x.name: markup})}$\n")
    compile_cleanly(article("\n".join(lines)), tmp_path)


@needs_pdflatex
def test_estimated_widths_are_a_little_above_those_of_tex(tmp_path):
    formulas = [to_latex(expr) for expr in random_expressions(150, depth=3, seed=100)]
    formulas = [formula for formula in formulas if width(formula) > 100]
    boxes = (rf"\setbox0\hbox{{$\displaystyle {f}$}}\typeout{{W=\the\wd0}}" for f in formulas)
    log = compile_cleanly(article("\n".join(boxes)), tmp_path)
    measured = map(float, re.findall(r"W=([\d.]+)pt", log))
    ratios = [width(formula) / size for formula, size in zip(formulas, measured, strict=True)]
    assert min(ratios) > 0.99 and max(ratios) < 1.4


def test_a_long_implication_is_broken_at_its_connectives():
    bounds = [symbol > 1 for symbol in sp.symbols("x_1:30")]
    claim = sp.Implies(sp.And(*bounds[:12]), bounds[12] | sp.And(*bounds[13:]))
    typesetter = Typesetter()
    assert width(to_latex(claim)) > 3 * typesetter.line > 3 * width(typesetter.condition(claim))


def test_names_in_sentences_are_set_as_mathematics():
    typesetter = Typesetter(used=["nbar", "N", "a", "tau_1", "M"])
    assert typesetter.prose("In a M/M/1 N-policy, tau_1 holds for nbar >= N + 1 & x^2.") == (
        r"In a M/M/1 N-policy, $\tau_1$ holds for $\bar{n} \ge N + 1$ \& x\textasciicircum{}2."
    )


def test_a_repeated_part_is_named_once():
    a, b, c, *_ = RATES
    part = sp.expand((a + b) ** 3)
    latex = export(derivation_of([a / part + b * c / part**2 + c**2 / part**3]))
    assert latex.count(to_latex(part)) == 1
    assert f"D_1 = {to_latex(part)}" in latex


def test_only_the_abbreviations_in_use_are_defined():
    a, b, *_ = RATES
    rho, nu, unused = sp.symbols("rho nu omega")
    derivation = replace(
        derivation_of([a]),
        formulas={"L": Formula("L", 1 - a / b, nu)},
        abbreviations=(Equation(rho, a / b), Equation(nu, 1 - rho), Equation(unused, a)),
    )
    latex = export(derivation, prefix="q")
    assert r"\label{eq:q:L}" in latex
    assert r"\nu = 1 - \rho" in latex and r"\rho = \frac{\lambda}{\mu}" in latex
    assert "omega" not in latex


def test_bad_requests_are_named():
    derivation = replace(derivation_of([RATES[0]]), unsolved={"L": "the rates vary"})
    with pytest.raises(InputError, match="no measure 'M_O'; did you mean M_0"):
        export(derivation, ["M_O"])
    with pytest.raises(InputError, match="unknown format 'pdf'"):
        export(derivation, format="pdf")
    with pytest.raises(NoClosedFormError, match="the rates vary"):
        export(derivation, ["L"])
