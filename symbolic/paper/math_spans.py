"""The stretches of mathematics in a paper, with the comments addressed to qlemma."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate

from symbolic.errors import InputError
from symbolic.latex.characters import MATH_FONTS, TEXT_FONTS
from symbolic.latex.tokens import PARAGRAPH, Token, tokenize, untokenize
from symbolic.paper.macros import place_of

_DISPLAYS = re.compile(
    r"(equation|align|alignat|flalign|gather|multline|eqnarray|displaymath|dmath|math|IEEEeqnarray)"
    r"\*?"
)
_DIRECTIVE = re.compile(r"%+\s*qlemma\s*:\s*(\w*)(.*)", re.IGNORECASE)
_FONTS = MATH_FONTS | TEXT_FONTS
_ALIGNMENT = ("&", "\\\\")
_LINKS = ("", "where", "with", "and", "in which", "here", "and where")
_SUPPOSING = re.compile(
    r"\b(if|iff|when|whenever|unless|whether|(suppose|assume|provided|assuming)( that)?)$"
)


@dataclass(frozen=True)
class Directive:
    """A comment that says ``skip``, or gives a condition to ``assume``."""

    token: Token
    assume: str | None


@dataclass
class MathSpan:
    """One formula or display.

    ``prose`` is the end of the text since the region before, and ``directives`` are those inside.
    """

    opening: Token
    closing: Token
    tokens: list[Token]
    displayed: bool
    prose: str = ""
    directives: list[Directive] = field(default_factory=list)

    def excerpt(self, first: Token, last: Token) -> str:
        """The source from one token to another, widened until its groups are whole."""
        start, end = first.number, last.number + 1
        depths = list(accumulate(map(_nesting, self.tokens[start:end]), initial=0))
        unopened, unclosed = -min(depths), depths[-1] - min(depths)
        while unopened > 0 and start > 0:
            start -= 1
            unopened -= _nesting(self.tokens[start])
            start -= unopened == 0 and start > 0 and self.tokens[start - 1].text in _FONTS
        while unclosed > 0 and end < len(self.tokens):
            unclosed += _nesting(self.tokens[end])
            end += 1
        if self.tokens[end - 1].text == r"\end":
            end += len(_name(self.tokens, end)) + 2
        tokens = self.tokens[start:end]
        if not any(token.text == r"\begin" for token in tokens):
            tokens = [
                token._replace(spaced=token.spaced or before.text in _ALIGNMENT)
                for before, token in zip([tokens[0], *tokens], tokens, strict=False)
                if token.text not in _ALIGNMENT
            ]
        return untokenize(tokens)

    @property
    def explains_previous(self) -> bool:
        """Whether it follows the region before with no more than a "where" between them."""
        return self.prose.replace("¶", "").strip() in _LINKS

    @property
    def is_hypothesis(self) -> bool:
        """Whether the text only supposes it, as in "if $L > 1$"."""
        return not self.displayed and bool(_SUPPOSING.search(self.prose))


def _nesting(token: Token) -> int:
    return (token.text in ("{", r"\begin")) - (token.text in ("}", r"\end"))


def spell_checks(tokens: Iterable[Token]) -> Iterator[Token]:
    """Turn each ``% qlemma: check ...`` comment into the mathematics that it holds."""
    for token in tokens:
        directive = _DIRECTIVE.match(token.text) if token.text[0] == "%" else None
        if directive and directive[1].lower() == "check":
            yield from tokenize(directive[2], token.line, token.file)
        else:
            yield token


def find_regions(tokens: Iterable[Token]) -> Iterator[MathSpan | Directive]:
    """The regions, and the directives that stand outside them, in the order of the paper."""
    stream = list(tokens)
    position = 0
    prose: list[str] = []
    while position < len(stream):
        token = stream[position]
        region, position = _region_at(stream, position)
        if region:
            region.prose = " ".join("".join(prose[-60:]).lower().split())
            prose = []
            yield region
        elif token.text[0] == "%":
            yield from _directives([token])
        elif token.text == PARAGRAPH:
            prose.append(" ¶ ")
        else:
            prose.append(" " * token.spaced + (token.text if token.text.isalnum() else " "))


def _region_at(stream: list[Token], start: int) -> tuple[MathSpan | None, int]:
    opening, after = stream[start], start + 1
    following = stream[after] if after < len(stream) else Token(" ")
    closer: tuple[str, ...]
    if opening.text == "$" and following.text == "$" and not following.spaced:
        closer, after = ("$", "$"), after + 1
    elif opening.text in ("$", r"\(", r"\["):
        closer = (opening.text.replace("(", ")").replace("[", "]"),)
    elif opening.text == r"\ensuremath" and following.text == "{":
        closer, after = ("}",), after + 1
    elif opening.text == r"\begin" and _DISPLAYS.fullmatch(name := _name(stream, after)):
        closer = (r"\end", *f"{{{name}}}")
    else:
        return None, after
    end, closed = _find(stream, after, closer)
    resume = end + len(closer) if closed else end
    inside = stream[start:resume] if opening.text == r"\begin" else stream[after:end]
    tokens = [token for token in inside if token.text[0] != "%" and token.text != PARAGRAPH]
    if not closed:
        tokens.append(stream[end - 1]._replace(text=r"\end"))
    tokens = [token._replace(number=number) for number, token in enumerate(tokens)]
    displayed = len(closer) > 1 or opening.text == r"\["
    directives = list(_directives(inside))
    return MathSpan(opening, stream[resume - 1], tokens, displayed, "", directives), resume


def _name(stream: list[Token], position: int) -> str:
    return "".join(token.text for token in stream[position + 1 : position + 16]).split("}")[0]


def _find(stream: list[Token], start: int, closer: tuple[str, ...]) -> tuple[int, bool]:
    """Where the region ends. One that is never closed ends with its paragraph, as TeX's would."""
    depth = 0
    within_braces = None
    position = start
    while position < len(stream):
        text = stream[position].text
        if text == closer[0] and closer == tuple(
            token.text for token in stream[position : position + len(closer)]
        ):
            if depth <= 0 or text not in ("$", "}"):
                return position, True
            within_braces = within_braces or position
        if text == PARAGRAPH and (closer[0] != r"\end" or not _closes_soon(stream, position)):
            break
        depth += (text == "{") - (text == "}")
        position += 1
    return (within_braces, True) if within_braces else (position, False)


def _closes_soon(stream: list[Token], position: int) -> bool:
    """Drafts have empty lines inside displays, so look a little past one."""
    ahead = (token.text for token in stream[position : position + 400])
    return next((text for text in ahead if text in (r"\end", "$")), "") == r"\end"


def _directives(tokens: Iterable[Token]) -> Iterator[Directive]:
    for token in tokens:
        if token.text[0] == "%" and (match := _DIRECTIVE.match(token.text)):
            verb, rest = match[1].lower(), match[2].strip()
            if verb not in ("skip", "assume") or (verb == "assume" and not rest):
                raise InputError(
                    f"{place_of(token)}: a qlemma comment says 'skip' or 'assume CONDITION', "
                    f"not '{(match[1] + match[2]).strip()[:60]}'"
                )
            yield Directive(token, rest if verb == "assume" else None)
