"""Removal of the tokens that only arrange a formula on the page: labels, sizes, numbers."""

import re
from collections.abc import Sequence

from symbolic.latex.tokens import Token

GAP = r"\quad"
ROW = "\\\\"


def _commands(names: str) -> frozenset[str]:
    return frozenset(f"\\{name}" for name in names.split())


_SILENT = {"$"} | _commands(
    "nonumber notag displaystyle textstyle scriptstyle limits nolimits allowbreak "
    "mathstrut strut relax xspace protect ensuremath boxed mathop mathord mathbin mathrel smash "
    "lefteqn shoveleft shoveright qed qedhere blacksquare square Box small footnotesize "
    "normalsize scriptsize ( ) ! middle big Big bigg Bigg bigm Bigm biggm Biggm MoveEqLeft"
)
_OPENING = _commands("left mleft bigl Bigl biggl Biggl")
_CLOSING = _commands("right mright bigr Bigr biggr Biggr")
_THIN = {"~", "\\ "} | _commands(", ; : > thinspace enspace medspace thickspace")
_GAPS = _commands("quad qquad hfill")
# How many arguments go with the command, and what takes its place.
_WITH_ARGUMENTS = {
    **dict.fromkeys(_commands("label tag color textcolor footnote vspace scalebox"), (1, "")),
    **dict.fromkeys(_commands("phantom hphantom vphantom stackrel overset underset"), (1, "")),
    **dict.fromkeys(_commands("intertext shortintertext"), (1, ROW)),
    **dict.fromkeys(_commands("hspace mspace"), (1, GAP)),
    r"\resizebox": (2, ""),
}
_WITH_COLUMNS = ("array", "alignat", "alignedat", "IEEEeqnarray")
_SYNONYMS = {
    **dict.fromkeys(_commands("leq leqslant leqq"), r"\le"),
    **dict.fromkeys(_commands("geq geqslant geqq"), r"\ge"),
    **dict.fromkeys(_commands("equiv triangleq coloneqq coloneq"), "="),
    **dict.fromkeys(_commands("ldots cdots dotsc dotsb dotsm"), r"\dots"),
    **dict.fromkeys(_commands("dfrac tfrac cfrac nicefrac sfrac"), r"\frac"),
    **dict.fromkeys(_commands("dbinom tbinom"), r"\binom"),
    **dict.fromkeys(_commands("vert mid"), "|"),
    **dict.fromkeys(_commands("cr newline"), ROW),
    **dict.fromkeys(_commands("Longrightarrow implies therefore"), r"\Rightarrow"),
    **dict.fromkeys(_commands("Longleftrightarrow Leftrightarrow"), r"\iff"),
    r"\neq": r"\ne",
    r"\lt": "<",
    r"\gt": ">",
    r"\ast": "*",
    r"\colon": ":",
    r"\overline": r"\bar",
    r"\widehat": r"\hat",
    r"\widetilde": r"\tilde",
    r"\lbrace": r"\{",
    r"\rbrace": r"\}",
    r"\lbrack": "[",
    r"\rbrack": "]",
    r"\bm": r"\boldsymbol",
}
_PAIRS = {("<", "="): r"\le", (">", "="): r"\ge", (r"\not", "="): r"\ne", (":", "="): "="}
_LENGTH = re.compile(r"\[(?:[-+]?[\d.]*(?:pt|ex|em|mm|cm|in|\\[a-z]*(?:skip|jot|amount))|[tbc])\]")
_NUMBER = re.compile(
    r"(?:\\(?:text|mbox|mathrm)\{)?\((?:(?:[A-Z][.-]?)?\d+(?:[.-]\d+)*[a-z]?'?|\*+|\\star)\)\}?"
    r"[.,;]?(?=$|\\\\|\\end|\\label|\\nonumber|\\qed|\\quad|\\blacksquare)"
)


def strip_layout(tokens: Sequence[Token]) -> list[Token]:
    """The tokens that carry meaning, each under one spelling. All wide space becomes ``GAP``."""
    kept: list[Token] = []
    position, spaced = 0, False
    while position < len(tokens):
        token = tokens[position]
        text, position = _next(tokens, position)
        if text in ("", " "):
            spaced |= token.spaced or text == " "
        elif text == r"\begin":
            end = _after_argument(tokens, position)
            kept += tokens[position - 1 : end]
            name = "".join(inner.text for inner in tokens[position:end]).strip("{*}")
            position = _after_match(_LENGTH, tokens, end)
            position = _after_argument(tokens, position) if name in _WITH_COLUMNS else position
        else:
            kept.append(token._replace(text=text, spaced=spaced or token.spaced))
            spaced = False
        if text in (GAP, "&", ",", ".", ";") or (text == " " and token.text != r"\,"):
            position = _after_match(_NUMBER, tokens, position)
    return kept


def _next(tokens: Sequence[Token], position: int) -> tuple[str, int]:
    """What the token at ``position`` stands for, and where the next one starts."""
    text = _SYNONYMS.get(tokens[position].text, tokens[position].text)
    position += 1
    following = tokens[position].text if position < len(tokens) else ""
    if (text, following) in _PAIRS:
        return _PAIRS[text, following], position + 1
    if text == "." and [token.text for token in tokens[position : position + 2]] == [".", "."]:
        return r"\dots", position + 2
    if text in _OPENING or text in _CLOSING:
        if following in ("|", r"\vert"):
            return (r"\lvert" if text in _OPENING else r"\rvert"), position + 1
        return "", position + (following == ".")
    if text in _WITH_ARGUMENTS:
        count, replacement = _WITH_ARGUMENTS[text]
        position += following == "*"
        for _ in range(count):
            position = _after_argument(tokens, position)
        return replacement, position
    if text == r"\displaybreak":
        return "", position + 3 * (following == "[")
    if text == ROW:
        return ROW, _after_match(_LENGTH, tokens, position + (following == "*"))
    if text in (r"\eqno", r"\leqno"):
        return "", len(tokens)
    if text in _GAPS:
        return GAP, position
    return ("" if text in _SILENT else " " if text in _THIN else text), position


def _after_argument(tokens: Sequence[Token], position: int) -> int:
    depth = 0
    while position < len(tokens):
        depth += (tokens[position].text == "{") - (tokens[position].text == "}")
        position += 1
        if depth <= 0:
            break
    return position


def _after_match(pattern: re.Pattern[str], tokens: Sequence[Token], position: int) -> int:
    match = pattern.match("".join(token.text for token in tokens[position : position + 24]))
    remaining = match.end() if match else 0
    while remaining > 0:
        remaining -= len(tokens[position].text)
        position += 1
    return position
