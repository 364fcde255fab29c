"""A Markdown paper as the tokens of the same paper in TeX."""

import re
from collections.abc import Iterator

from symbolic.latex.tokens import Token, tokenize

_WITHIN_PARAGRAPH = r"(?:[^\n]|\n(?![ \t]*\n))"
_PIECE = re.compile(
    rf"""
    ^[ \t>]*(?P<fence>`{{3,}}+|~{{3,}}+)(?P<language>[^\n`]*)\n
        (?P<fenced>.*?)(?:^[ \t>]*(?P=fence)[`~]*[ \t]*$|\Z)
    | <!--(?P<comment>.*?)(?:-->|\Z)
    | \$`(?P<quoted>[^`\n]+)`\$
    | (?<!`)(?P<ticks>`++){_WITHIN_PARAGRAPH}{{1,500}}?(?<!`)(?P=ticks)(?!`)
    | \$\$(?P<display>.*?)(?:\$\$|\Z)
    | \\\[(?P<brackets>(?:(?!\\\[){_WITHIN_PARAGRAPH}|(?<=\\)\\\[)*?)\\\]
    | \\\((?P<parentheses>(?:(?!\\\(){_WITHIN_PARAGRAPH})*?)\\\)
    | (?P<raw>
        \\begin\{{(?P<name>(?:equation|align|alignat|flalign|gather|multline|eqnarray)\*?)\}}
            .*?(?:\\end\{{(?P=name)\}}|\Z)
        | ^[ \t]*\\(?:newcommand|renewcommand|def|DeclareMathOperator)\b[^\n]*
        | ^[ \t]*%[ \t]*qlemma:[^\n]*
        | %[ \t]*qlemma:[^\n]*
    )
    | \\.
    | \$(?P<inline>(?:\\text\{{[^{{}}\n]*\}}|\\.|[^$\\\n]|\n(?![ \t]*\n))++)\$(?![0-9])
    """,
    re.DOTALL | re.MULTILINE | re.VERBOSE,
)
_QUOTE_MARKS = re.compile(r"(?<=\n)[ \t]*(?:>[ \t]?)+")
_PROSE = re.compile(r"[^\w\s.,;:]|_")


def markdown_tokens(text: str, file: str) -> Iterator[Token]:
    position, line = 0, 1
    while match := _next_piece(text, position):
        prose = text[position : match.start()]
        yield from tokenize(_PROSE.sub(" ", prose), line, file)
        line += prose.count("\n")
        yield from _tokens(match, line, file)
        line += match.group().count("\n")
        position = match.end()


def _next_piece(text: str, position: int) -> re.Match[str] | None:
    while (match := _PIECE.search(text, position)) and _is_prose(match["inline"] or "x"):
        position = match.start() + 1
    return match


def _is_prose(between_dollars: str) -> bool:
    """In "$5 a day, so $L = 1$" the first sign is money: only the second opens a formula."""
    return (
        between_dollars[-1].isspace()
        and not between_dollars[0].isspace()
        and (between_dollars[0].isdigit() or not between_dollars[0].isalnum())
        and between_dollars[0] != "\\"
    )


def _tokens(match: re.Match[str], line: int, file: str) -> Iterator[Token]:
    if match["comment"] is not None:
        yield Token("% " + " ".join(match["comment"].split()), line, file, True)
    elif match["raw"]:
        yield from tokenize(match["raw"], line, file)
    elif match["fence"] and match["language"].strip(" {}") == "math":
        yield from _math(match, "fenced", "[]", line, file)
    for group in ("display", "brackets", "inline", "quoted", "parentheses"):
        if match[group] is not None:
            marks = "[]" if group in ("display", "brackets") else "()"
            yield from _math(match, group, marks, line, file)


def _math(match: re.Match[str], group: str, marks: str, line: int, file: str) -> Iterator[Token]:
    text, math = match.string, match[group]
    line_start = text.rfind("\n", 0, match.start()) + 1
    if "\n" in math and text[line_start : line_start + 8].lstrip().startswith(">"):
        math = _QUOTE_MARKS.sub("", math)
    yield Token("\\" + marks[0], line, file, True)
    tokens = tokenize(math, line + text.count("\n", match.start(), match.start(group)), file)
    yield from (token for token in tokens if token.text != r"\par")
    yield Token("\\" + marks[1], line + match.group().count("\n"), file)
