"""What qlemma writes, it reads back as proved; and it notices when that has been altered."""

import re
from dataclasses import replace

import pytest
import sympy as sp

from derivations import catalogue, inventory
from symbolic.algebra.roots import PolynomialRoot, RootSequence
from symbolic.chain import solve
from symbolic.claims.meaning import truth
from symbolic.claims.verdict import Verdict
from symbolic.expressions.terms import conjunction, free_in
from symbolic.intervals import enclose
from symbolic.language.conversion import as_sympy, inlined
from symbolic.latex import FORMATS, export
from symbolic.paper import standard
from symbolic.route.resolver import Resolver
from tests.symbolic.latex.pdflatex import compile_cleanly, needs_pdflatex
from tests.symbolic.latex.samples import (
    RATES,
    SIZES,
    awkward_expressions,
    derivation_of,
    random_expressions,
)


def model_and_derivation(name):
    if name == "inventory":
        return inventory.derivation(), inventory.derivation()
    return catalogue.declaration(name), solve(catalogue.declaration(name)).derivation


def assert_reads_back(check, model, derivation, format):
    name = "paper.md" if format == "markdown" else "paper.tex"
    report = check(export(derivation, format=format), name, model=model)
    assert [f"{f.printed}: {f.verdict}" for f in report.findings if f.status != "proved"] == []
    assert {finding.measure for finding in report.findings} == set(derivation.formulas)
    assert report.notes == ()


# Every model in one format, and the formats in turn.
@pytest.mark.parametrize(
    ("name", "format"),
    [
        *((name, FORMATS[n % len(FORMATS)]) for n, name in enumerate(catalogue.names())),
        *(("n-policy", format) for format in FORMATS),
        ("inventory", "document"),
    ],
)
def test_built_in_models(check, name, format):
    assert_reads_back(check, *model_and_derivation(name), format)


@needs_pdflatex
@pytest.mark.parametrize("name", [*catalogue.names(), "inventory"])
def test_built_in_documents_compile(name, tmp_path):
    latex = export(model_and_derivation(name)[1], format="document")
    assert r"\resizebox" not in latex
    compile_cleanly(latex, tmp_path)


def compare_at_a_point(checker, written, model):
    """Stands in for the prover, which would spend its time on these formulas' denominators."""
    given, claim = Resolver(model).statement(written.given, written.written)
    symbols = sorted(free_in([claim, *given]), key=str)
    point = {s: sp.Rational(n + 2, 1 if s.is_integer else 7) for n, s in enumerate(symbols)}
    if truth(conjunction(given), point, [200]) is False:
        return Verdict("proved")
    relation = next(part for part in claim.walk() if part.head is sp.Eq)
    left, right = (enclose(as_sympy(inlined(side)), point, 200) for side in relation.args)
    same = left.is_finite() and right.is_finite() and left.overlaps(right)
    return Verdict("proved" if same else "unknown")


@pytest.mark.parametrize("format", ["equations", "macros"])
def test_formulas_that_are_broken_up_and_named(check, format, monkeypatch):
    monkeypatch.setattr(standard.Checker, "check", compare_at_a_point)
    a, b, c, *_ = RATES
    awkward = awkward_expressions()
    roots = [PolynomialRoot(1, a, -b - c - 9, -1), RootSequence(SIZES[0] + 1, a / b, 0, -b - c)]
    derivation = derivation_of(
        [awkward[2], *awkward[5:7], *awkward[10:], *roots, *random_expressions(12, 3)]
    )
    assert_reads_back(check, derivation, derivation, format)


def test_overlapping_cases_keep_their_meaning(check):
    a, b, c, *_ = RATES
    n, m = SIZES
    cases = [
        sp.Piecewise((1, n <= 0), (2, n <= 3), (3, n <= m), (4, True)),
        sp.Piecewise((1, sp.Eq(a, b) & (n < m)), (2, sp.Eq(a, b)), (3, n < m), (4, True)),
        sp.Piecewise((1, (a < b) & (n > 0)), (2, (c < b) | (m > 0)), (3, a < c), (4, True)),
    ]
    assert_reads_back(check, *[derivation_of(cases)] * 2, "equations")


def test_names_that_look_alike_keep_their_meaning(check):
    symbols = sp.symbols("mu1 mu_1 a b ab e D_1 x", positive=True)
    formula = sum(n * symbol for n, symbol in enumerate(symbols, 2)) * sp.Mul(*symbols[2:4])
    derivation = derivation_of([formula * sp.exp(symbols[0]), sp.expand(formula**2) ** symbols[5]])
    derivation = replace(derivation, latex={"x": "a^*"})
    assert_reads_back(check, derivation, derivation, "equations")


@pytest.mark.parametrize("format", ["equations", "macros"])
def test_a_change_in_a_named_part_is_refuted(check, format):
    model, derivation = model_and_derivation("observable")
    latex = export(derivation, ["WC"], format)
    part = re.search(r"\nD_1 &?=|PartDOne\}", latex).end()
    altered = latex[:part] + latex[part:].replace(r"1 - \rho", r"1 + \rho", 1)
    assert [finding.status for finding in check(altered, model=model).findings] == ["refuted"]
