"""The report as one HTML page that needs no script and no network."""

import base64
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from html import escape
from importlib.resources import files

from latex2mathml.converter import convert

from qlemma.reproduction.exhibits import Cell, ComparisonTable, Figure
from qlemma.reproduction.writer import converted, title_of

_PIXELS_PER_INCH = 100
_NAMESPACE = ' xmlns="http://www.w3.org/1998/Math/MathML"'
_SCRIPT = re.compile(r"\\mathcal\{([A-Z]+)\}")
_CAPITAL_GREEK = re.compile("<mi>(?=&#x003[9A][0-9A-F];)")
_MATH_AND_STOP = re.compile(r"<math(?:(?!</math>).)*</math>[.,;:)]")


class HtmlWriter:
    def __init__(self) -> None:
        self._blocks: list[str] = []
        self._contents: list[str] = []

    def heading(self, depth: int, text: str) -> None:
        anchor = ""
        if depth < 2:
            name = f"part-{len(self._contents)}"
            anchor = f' id="{name}"'
            self._contents.append(f'<a class="depth-{depth}" href="#{name}">{escape(text)}</a>')
        self._blocks.append(f"<h{depth + 2}{anchor}>{escape(text)}</h{depth + 2}>")

    def paragraph(self, marked: str, lead: str = "") -> None:
        start = f"<b>{escape(lead)}</b> " if lead else ""
        self._blocks.append(f"<p>{start}{_marked(marked)}</p>")

    def plain(self, text: str, depth: int = 0, maths: Sequence[str] = ()) -> None:
        margin = f' style="margin-left: {depth}em"' if depth else ""
        inline = ", ".join(map(mathml, maths))
        self._blocks.append(f"<p{margin}>{escape(text)} {inline}</p>")

    def display(self, maths: Sequence[str]) -> None:
        self._blocks += [f'<div class="display">{mathml(math, "block")}</div>' for math in maths]

    @contextmanager
    def claim(self, id: str, status: str, says: str) -> Iterator[None]:
        self._blocks.append(
            f'<details id="claim-{escape(id)}"><summary><span class="status {status}">{status}'
            f"</span> <b>{escape(id)}</b> {escape(says)}</summary>"
        )
        yield
        self._blocks.append("</details>")

    def table(self, id: str, table: ComparisonTable) -> None:
        keys = "".join(f'<th rowspan="2">{_marked(key)}</th>' for key in table.keys)
        pairs = "".join(f'<th colspan="2">{_marked(name)}</th>' for name in table.compared)
        sides = "<th>print</th><th>here</th>" * len(table.compared)
        rows = "\n".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in table.rows)
        head = f"<thead><tr>{keys}{pairs}</tr><tr>{sides}</tr></thead>"
        body = f'<div class="display"><table>{head}<tbody>{rows}</tbody></table></div>'
        self._exhibit(id, body, table.caption)

    def figure(self, id: str, figure: Figure) -> None:
        data = base64.b64encode(figure.png).decode("ascii")
        width = round(_PIXELS_PER_INCH * figure.picture.get_figwidth())
        image = f'<img alt="{title_of(id)}" width="{width}" src="data:image/png;base64,{data}">'
        self._exhibit(id, image, figure.caption)

    def _exhibit(self, id: str, body: str, caption: str) -> None:
        text = f"<figcaption><b>{title_of(id)}.</b> {_marked(caption)}</figcaption>"
        self._blocks.append(f'<figure id="{id}">{body}{text}</figure>')

    def finish(self, title: str) -> str:
        style = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
        opening, *rest = self._blocks
        return "\n".join(
            [
                '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
                '<meta name="viewport" content="width=device-width, initial-scale=1">',
                f"<title>{escape(title)}</title>\n<style>\n{style}</style>\n</head>\n<body>",
                f"<h1>{escape(title)}</h1>",
                opening,
                f"<nav>{''.join(self._contents)}</nav>",
                *rest,
                "</body>\n</html>\n",
            ]
        )


@lru_cache(maxsize=4096)
def mathml(latex: str, display: str = "inline") -> str:
    """LaTeX mathematics as MathML, which browsers typeset themselves."""
    # The converter knows this layout under another name, and takes no options in brackets.
    latex = re.sub(r"\\(begin|end)\{aligned\}(\[[tb]\])?", r"\\\1{split}", latex)
    latex = re.sub(r"(?<=\\\\)\[[\d.]+(ex|pt|em)\]", "", latex)
    # Browsers know script letters only as characters, which the converter gives for single ones.
    latex = _SCRIPT.sub(lambda word: "".join(rf"\mathcal{{{c}}}" for c in word[1]), latex)
    markup = str(convert(latex, display=display)).replace(_NAMESPACE, "")
    return _CAPITAL_GREEK.sub('<mi mathvariant="normal">', markup)


def _cell(cell: Cell) -> str:
    text = escape(cell.text).replace("-", "\N{MINUS SIGN}")
    return f'<td class="differs">{text}</td>' if cell.differs else f"<td>{text}</td>"


def _marked(marked: str) -> str:
    markup = converted(marked, escape, lambda code: f"<code>{escape(code)}</code>", mathml)
    return _MATH_AND_STOP.sub(r'<span class="together">\g<0></span>', markup)
