import pytest

from symbolic.model import declare
from symbolic.paper import check_paper

# The measures are given outright, so these tests are about reading and not about solving.
MODEL = {
    "assume": ["lambda < mu", "N >= 1", "nbar >= N"],
    "parameters": {
        "lambda": "positive",
        "mu": "positive",
        "h": "nonnegative",
        "N": "integer",
        "nbar": "integer",
    },
    "define": {"rho": "lambda / mu"},
    "measures": {
        "L": "rho / (1 - rho)",
        "W": "L / lambda",
        "P_0": "1 - rho",
        "AC": "h * N * (N - 1) / 2",
        "WC": "h * nbar",
        "H": "log(rho)^2",
        "G": "(1 - rho^N) / (1 - rho)",
    },
    "latex": {"WC": r"\mathcal{WC}"},
}


@pytest.fixture(scope="session")
def model():
    return declare(MODEL, "model")


@pytest.fixture
def check(tmp_path, model):
    def run(text, name="paper.tex", model=model, **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return check_paper(tmp_path / name, model, **options)

    return run


@pytest.fixture
def verdicts(check):
    """Each finding as (line, status)."""

    def run(*arguments, **options):
        return [(found.line, found.status) for found in check(*arguments, **options).findings]

    return run
