"""The rechecker accepts a right certificate, and no altered one."""

import ast
from pathlib import Path

import pytest
import sympy as sp

from symbolic.prover.rules import recheck as module
from symbolic.prover.rules.recheck import recheck
from symbolic.prover.search import tactics
from symbolic.prover.search.certificate import Certificate
from symbolic.route import prove
from tests.symbolic.prover.symbols import lam, mu, n, x, y

s, weak = sp.Symbol("s", positive=True), sp.Symbol("s", nonnegative=True)
CLAIM = 1 / (mu - lam) > 1 / mu
FORM = lam / (s * (lam + s))


def test_right_certificates():
    assert recheck(CLAIM, [lam < mu], {s: mu - lam}, FORM)
    assert recheck(n**2 >= n, [n > 0], {weak: n - 1}, weak * (weak + 1))
    assert recheck(1 / (x - y) ** 2 > 0, [], {}, 1 / (x - y) ** 2)


@pytest.mark.parametrize(
    ("claim", "hypotheses", "slacks", "form"),
    [
        (CLAIM, [lam < mu], {s: mu - lam}, 2 * FORM),
        (CLAIM, [lam > mu], {s: mu - lam}, FORM),
        (CLAIM, [lam <= mu], {s: mu - lam}, FORM),
        (CLAIM, [], {}, lam / (mu * (mu - lam))),
        (CLAIM.reversedsign.reversed.negated, [lam < mu], {s: mu - lam}, FORM),
        (x > 1, [x >= 1], {weak: x - 1}, weak),
        (x >= 1, [x > 0], {weak: x - 1}, weak),
        ((x - y) ** 2 > 0, [], {}, (x - y) ** 2),
        (x**2 + y**2 > 0, [], {}, (x**4 + x**2 * y**2 + x**2 + y**2) / (x**2 + 1)),
        (x**3 >= 0, [x >= -1], {}, x**3),
    ],
)
def test_wrong_certificates(claim, hypotheses, slacks, form):
    assert not recheck(claim, hypotheses, slacks, form)


def test_a_wrong_certificate_from_the_finder_is_not_used(monkeypatch):
    monkeypatch.setattr(tactics, "find_certificate", lambda *_: Certificate({}, lam))
    assert prove(CLAIM, [lam < mu], time_limit=None).method == "z3"


def test_the_rechecker_imports_only_sympy():
    nodes = ast.walk(ast.parse(Path(module.__file__).read_text(encoding="utf-8")))
    imports = [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    roots = {
        (getattr(node, "module", None) or node.names[0].name).split(".")[0] for node in imports
    }
    assert roots == {"collections", "sympy"}
