"""A paper's files as tokens. Nothing outside the paper's folder is ever opened."""

import re
from collections.abc import Iterator
from pathlib import Path

from symbolic.errors import InputError, LimitError
from symbolic.files import read_text
from symbolic.latex.tokens import Token, tokenize
from symbolic.paper.macros import MacroExpander, place_of
from symbolic.paper.markdown import markdown_tokens
from symbolic.paper.math_spans import spell_checks

MARKDOWN_SUFFIXES = (".md", ".markdown", ".qmd", ".rmd")
PAPER_SUFFIXES = (".tex", ".ltx", ".latex", *MARKDOWN_SUFFIXES)
MAX_INCLUDES = 1000
MAX_CHARACTERS = 2_000_000

_LITERAL = re.compile(
    r"""(?P<literal>
        \\begin\s*\{(?P<name>[vV]erbatim\*?|lstlisting|minted|comment|filecontents\*?)\}
            .*?(?:\\end\s*\{(?P=name)\}|\Z)
        | \\(?:verb\*?|lstinline)(?P<mark>[^A-Za-z\s{\[])[^\n]{0,500}?(?P=mark)
        | \\(?:url|href|lstinline)\{[^{}\n]*\}
    ) | \\. | %[^\n]*""",
    re.DOTALL | re.VERBOSE,
)


class Source:
    """``entered_at`` gives, for each included file, the line of the main file that leads to it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.file = str(path)
        self.entered_at: dict[str, int] = {}
        self.notes: list[str] = []
        self._includes = 0
        self._characters = 0
        self._parents: dict[str, str] = {}

    def tokens(self) -> Iterator[Token]:
        text = self._read(self.path)
        if self.path.suffix.lower() in MARKDOWN_SUFFIXES:
            return iter(MacroExpander(spell_checks(markdown_tokens(text, self.file))))
        return iter(MacroExpander(_tex_tokens(text, self.file), self._include))

    def main_line(self, token: Token) -> int:
        return self.entered_at.get(token.file, token.line)

    def _read(self, path: Path) -> str:
        text = read_text(path)
        self._characters += len(text)
        if self._characters > MAX_CHARACTERS:
            raise LimitError(f"{path}: the paper is longer than {MAX_CHARACTERS:,} characters")
        return text

    def _include(self, command: Token, name: str, required: bool) -> Iterator[Token]:
        place = f"{place_of(command)}: {command.text}{{{name}}}"
        self._includes += 1
        if self._includes > MAX_INCLUDES:
            raise LimitError(f"{place}: the paper includes more than {MAX_INCLUDES} files")
        path = self._find(name, place, refuse_outside=command.text != r"\usepackage")
        if path is None:
            if required:
                raise InputError(f"{place}: there is no such file in the paper's folder")
            if command.text != r"\usepackage":
                self.notes.append(f"{place} is not in the paper's folder, and was not read")
            return iter(())
        file, parent = str(path), command.file
        while parent != file and parent in self._parents:
            parent = self._parents[parent]
        if parent == file:
            raise InputError(f"{place}: the file includes itself")
        self._parents[file] = command.file
        self.entered_at[file] = self.main_line(command)
        return _tex_tokens(self._read(path), file)

    def _find(self, name: str, place: str, refuse_outside: bool) -> Path | None:
        folder = self.path.parent.resolve()
        # On Windows, merely resolving a network path would contact its host.
        outside = bool(re.match(r"[/\\~|]|[A-Za-z]:", name))
        for candidate in () if outside else (f"{name}.tex", name):
            try:
                target = (folder / candidate).resolve()
                outside = not target.is_relative_to(folder)
                if outside:
                    break
                if target.is_file():
                    return self.path.parent / target.relative_to(folder)
            except (OSError, ValueError, RuntimeError):
                continue
        if outside and refuse_outside:
            raise InputError(f"{place} leads outside the paper's folder, and is not read")
        return None


def _tex_tokens(text: str, file: str) -> Iterator[Token]:
    def blank(match: re.Match[str]) -> str:
        return "\n" * match.group().count("\n") + " " if match["literal"] else match.group()

    return spell_checks(tokenize(_LITERAL.sub(blank, text), file=file))
