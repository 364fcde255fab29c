"""Compiling LaTeX in tests."""

import re
import shutil
import subprocess

import pytest

needs_pdflatex = pytest.mark.skipif(
    shutil.which("pdflatex") is None,
    reason="pdflatex is not installed (Debian: texlive-latex-recommended)",
)


def article(body, preamble=""):
    packages = r"\usepackage{amsmath,amssymb,graphicx}"
    lines = [r"\documentclass{article}", packages, preamble, r"\begin{document}", body]
    return "\n".join([*lines, r"\end{document}"])


def compile_cleanly(source, folder):
    """Compile, fail on any error or overfull box, and return the log."""
    (folder / "main.tex").write_text(source, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "main"]
    run = subprocess.run(command, cwd=folder, capture_output=True, timeout=300, check=False)
    log = (folder / "main.log").read_text(encoding="latin-1")
    assert run.returncode == 0, log[-1500:]
    assert re.findall(r"(?:Overfull|Missing character|.*multiply defined).*", log) == []
    return log
