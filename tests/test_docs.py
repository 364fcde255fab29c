"""Runs the examples in the README and the manual, each page in an empty folder.

A ``pycon`` block is a doctest. In a ``console`` block each ``$ qlemma`` line is run, and the lines
below it must occur in its output; ``...`` matches anything. A block that follows
``<!-- file: NAME -->`` is written to that file.
"""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\s*)?^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_console(block):
    for example in re.split(r"^\$ ", block.replace("\\\n", " "), flags=re.MULTILINE)[1:]:
        command, *shown = example.splitlines()
        program, *arguments = shlex.split(command)
        assert program == "qlemma", command
        arguments, target = (
            (arguments[:-2], arguments[-1]) if ">" in arguments else (arguments, None)
        )
        done = subprocess.run(
            [sys.executable, "-m", "qlemma", *arguments], capture_output=True, encoding="utf-8"
        )
        if target:
            Path(target).write_text(done.stdout, encoding="utf-8")
        output = " ".join((done.stdout + done.stderr).split())
        fails = any(line.startswith("error:") for line in shown)
        assert (done.returncode == 2) == fails and "Traceback" not in output, (command, output)
        for line in shown:
            parts = (re.escape(" ".join(part.split())) for part in line.split("..."))
            assert re.search(".*".join(parts), output), (command, line, output)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for file, language, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file:
            Path(file).write_text(block, encoding="utf-8")
        elif language == "console":
            run_console(block)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert not runner.run(test, clear_globs=False).failed
            names = test.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([\w./-]+\.\w+|[\w./-]+/)(?:#[\w-]+)?\)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
