"""The report and its tables as LaTeX."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from qlemma.reproduction.exhibits import Cell, ComparisonTable, Figure
from qlemma.reproduction.writer import converted, title_of
from symbolic.latex import DOCUMENT_LINE, Typesetter, escape
from symbolic.latex.document import document, section

_HEADINGS = ("section", "subsection", "subsubsection*")
_DEEPEST_INDENT = 6
_LINE_INCHES = 6.3


class LatexWriter:
    """A document for pdflatex, to be compiled beside the figures' PDF files."""

    def __init__(self) -> None:
        self._blocks: list[str] = []
        self._displays = Typesetter(line=DOCUMENT_LINE)

    def heading(self, depth: int, text: str) -> None:
        self._blocks.append(r"\clearpage" * (depth == 0) + section(text, _HEADINGS[depth]))

    def paragraph(self, marked: str, lead: str = "") -> None:
        self._blocks.append((rf"\textbf{{{escape(lead)}}} " if lead else "") + _marked(marked))

    def plain(self, text: str, depth: int = 0, maths: Sequence[str] = ()) -> None:
        indent = min(depth, _DEEPEST_INDENT)
        margin = rf"\hangindent={indent}em\hspace*{{{indent}em}}" if indent else ""
        inline = r",\enspace ".join(f"${math}$" for math in maths)
        self._blocks.append(f"{margin}{escape(text)} {inline}".rstrip())

    def display(self, maths: Sequence[str]) -> None:
        if maths:
            self._blocks[-1] += "\n" + self._displays.gathered(list(maths))

    @contextmanager
    def claim(self, id: str, status: str, says: str) -> Iterator[None]:
        self.heading(2, f"{id}: {status}")
        self._blocks += [
            escape(says),
            r"\begingroup\small\raggedright\lineskip=3pt\lineskiplimit=2pt",
        ]
        yield
        self._blocks.append(r"\endgroup")

    def table(self, id: str, table: ComparisonTable) -> None:
        self._exhibit(id, tabular(table), table.caption)

    def figure(self, id: str, figure: Figure) -> None:
        share = min(1.0, 0.72 * figure.picture.get_figwidth() / _LINE_INCHES)
        picture = rf"\includegraphics[width={share:.2f}\linewidth]{{{{{id}}}.pdf}}"
        self._exhibit(id, picture, figure.caption)

    def _exhibit(self, id: str, body: str, caption: str) -> None:
        self._blocks.append(
            "\\medskip\\begin{minipage}{\\linewidth}\n"
            f"\\begin{{center}}\n{body}\n\\end{{center}}\n"
            f"\\textbf{{{title_of(id)}.}} {_marked(caption)}\n"
            "\\end{minipage}\\medskip"
        )

    def finish(self, title: str) -> str:
        opening, *rest = self._blocks
        blocks = [r"\raggedbottom\setcounter{tocdepth}{2}", opening, r"\tableofcontents", *rest]
        return document(title, "\n\n".join(blocks))


def table_file(id: str, table: ComparisonTable) -> str:
    """A float for any document. It needs no package."""
    return (
        "% Written by qlemma.\n\\begin{table}\n\\centering\n"
        f"\\caption{{{_marked(table.caption)}}}\\label{{{id}}}\n\\medskip\n"
        f"{tabular(table)}\n\\end{{table}}\n"
    )


def tabular(table: ComparisonTable) -> str:
    pairs = [rf"\multicolumn{{2}}{{|c}}{{{_marked(name)}}}" for name in table.compared]
    head = [
        [""] * len(table.keys) + pairs,
        [*map(_marked, table.keys), *["print", "here"] * len(pairs)],
    ]
    body = [list(map(_cell, row)) for row in table.rows]
    top, bottom = ("\n".join(" & ".join(row) + r" \\" for row in rows) for rows in (head, body))
    columns = "r" * len(table.keys) + "|rr" * len(pairs)
    return (
        f"{{\\footnotesize\\setlength{{\\tabcolsep}}{{3.5pt}}\\renewcommand{{\\arraystretch}}{{1.15}}\n"
        f"\\begin{{tabular}}{{{columns}}}\n"
        f"\\hline\n{top}\n\\hline\n{bottom}\n\\hline\n\\end{{tabular}}}}"
    )


def _cell(cell: Cell) -> str:
    return rf"$\mathbf{{{cell.text}}}$" if cell.differs else f"${cell.text}$"


def _marked(marked: str) -> str:
    return converted(marked, _spaced, lambda code: rf"\texttt{{{escape(code)}}}", "${}$".format)


def _spaced(text: str) -> str:
    """Escaped text that keeps the spaces at its ends."""
    return re.sub(r"\S(.*\S)?", lambda words: escape(words[0]), text, flags=re.DOTALL)
