"""Files from strangers, run under a cap on memory and on processor time."""

import json
import os
import subprocess
import sys
import zipfile

import pytest

CAPPED = """
import contextlib, io, json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from qlemma.cli import main
from symbolic import limits
limits.MAX_READING_SECONDS = 1.5
outcomes = {}
for name, words in json.load(sys.stdin).items():
    with contextlib.redirect_stderr(io.StringIO()) as errors:
        outcomes[name] = main(words), errors.getvalue()
print(json.dumps(outcomes))
"""
PARAMETERS = 'parameters = {x = "positive", y = "real", n = "integer"}\n'


def measure(text):
    return f'{PARAMETERS}[measures]\nA = "{text}"'


def ring(phases, top="n"):
    moves = (
        f'{{from = "p{i}", to = "p{(i + 1) % phases}", rate = "x + {i}"}},'
        f'{{from = "p{i}", step = 1, rate = "x", when = "k < n"}},'
        f'{{from = "p{i}", step = -1, rate = "{i + 1}", when = "k > 0"}}'
        for i in range(phases)
    )
    ranges = "\n".join(f'p{i} = "0 .. {top}"' for i in range(phases))
    return (
        f'level = "k"\nassume = ["n >= 1"]\ntransitions = [{",".join(moves)}]\n'
        f"{measure('E[k]')}\n[phases]\n{ranges}"
    )


DOUBLING = "".join(f'd{i + 1} = "d{i} * (d{i} + 1)"\n' for i in range(99))
MODELS = {
    "size": ("#" * 5_000_001, "larger than the limit"),
    "tower": (measure("9^9^9^9"), "exponent is beyond"),
    "exponentials": (measure("exp(exp(exp(9)))"), "exponent is beyond"),
    "power of a power": (measure("((x + 1)^9999)^9999"), "exponent is beyond"),
    "long power": (measure("(10^999 * x)^9999"), "digits"),
    "costly root": (measure("12345678^(99999989/99999991)"), "digits"),
    "factorials": (measure("factorial(factorial(9))"), "factorial"),
    "binomial": (measure("binomial(10^9, 10^8)"), "digits"),
    "literal": (measure("1e999999999"), "digits"),
    "bare literal": (f"{PARAMETERS}[measures]\nA = 1e999999999", "digits"),
    "bare integer": (f"name = 1{'0' * 9999}", "digits"),
    "signs": (measure("-" * 9000 + "x"), "nested deeper"),
    "calls": (measure("sqrt(" * 3000 + "x" + ")" * 3000), "nested deeper"),
    "length": (measure("x + " * 20_000 + "x"), "characters"),
    "doubling": (f'{measure("d99")}\n[define]\nd0 = "x + 1"\n{DOUBLING}', "written out"),
    "arrays": ("a = " + "[" * 100_000, "nested too deeply"),
    "keys": ("a" + ".a" * 200_000 + " = 1", "nested too deeply"),
    "phases": (ring(51), "more phases"),
    "levels": (ring(1, "10^30"), "a level is beyond"),
    "reading": (measure(f"max({','.join(f'x^{i} + {i}*y' for i in range(99))})"), "time limit"),
    "solving": (ring(50), "time limit of 0.3 s"),
}
COMMANDS = {
    "range": ("eval mm1 L mu=2 lambda=0..1:1e-9", "limit of 2,000,000"),
    "grid": ("eval mm1 L mu=2..99999 lambda=1..99999", "limit is 2,000,000 rows"),
    "search": ("optimize mm1k --minimize L --over K=1..1e15 rho=1", "limit of"),
    "digits": ("eval mm1 L mu=2 lambda=1 --digits 1000000000", "limit of 100,000"),
    "value": ("eval mm1 L mu=1e999999999 lambda=1", "exponents are limited"),
    "exact": ("eval mm1k L mu=3 lambda=1 K=1e12 --exact", "limit"),
    "sums": ("eval sums.toml x=0.5 --time-limit 0.3", "time limit of 0.3 s"),
    "workbook": ("eval mm1 L --input packed.xlsx", "unpacked"),
    "endless": ("derive /dev/zero", "larger than the limit"),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("only Linux enforces the cap on memory")
    folder = tmp_path_factory.mktemp("hostile")
    lines = {name: line.split() for name, (line, _) in COMMANDS.items()}
    for name, (text, _) in MODELS.items():
        (folder / f"{name}.toml").write_text(text)
        lines[name] = ["derive", f"{name}.toml", "--time-limit", "0.3"]
    (folder / "sums.toml").write_text(measure("sum(log(i + x) * log(2*i + x), i, 1, 1900000)"))
    with (
        zipfile.ZipFile(folder / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(501):
            member.write(bytes(1_000_000))
    done = subprocess.run(
        [sys.executable, "-c", CAPPED],
        input=json.dumps(lines),
        cwd=folder,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1", "QLEMMA_DEBUG": ""},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", [*MODELS, *COMMANDS])
def test_past_a_limit_the_refusal_is_one_clear_line(outcomes, name):
    status, message = outcomes[name]
    assert status == 2
    assert (MODELS | COMMANDS)[name][1] in message
    assert message.count("\n") == 1 and len(message) < 300
