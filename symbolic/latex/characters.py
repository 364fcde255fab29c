"""The Greek alphabet and the other Unicode characters that have a LaTeX command."""

import unicodedata

_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)


def _character(name: str) -> str:
    case = "CAPITAL" if name[0].isupper() else "SMALL"
    return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")


VARIANTS = {f"\\var{name}": f"\\{name}" for name in ("epsilon", "theta", "rho", "sigma", "phi")}

LETTER_COMMANDS = frozenset(
    {f"\\{name}" for name in _LETTERS.split()} | set(VARIANTS) | {r"\ell", r"\varpi"}
)

ACCENTS = frozenset(
    {r"\bar", r"\overline", r"\underline", r"\hat", r"\widehat", r"\tilde", r"\widetilde"}
    | {r"\dot", r"\ddot", r"\vec", r"\check", r"\breve", r"\acute", r"\grave"}
)

MATH_FONTS = frozenset(
    {r"\mathit", r"\mathrm", r"\mathbf", r"\mathsf", r"\mathtt", r"\mathcal", r"\mathbb"}
    | {r"\mathfrak", r"\mathnormal", r"\boldsymbol", r"\operatorname"}
)

TEXT_FONTS = frozenset(
    {r"\text", r"\textrm", r"\textit", r"\textbf", r"\textsf", r"\texttt", r"\textup"}
    | {r"\textnormal", r"\textsc", r"\mbox"}
)

UNICODE_MATH: dict[str, str] = {
    **{_character(name): f"\\{name}" for name in _LETTERS.split()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    "µ": r"\mu",
    "ϵ": r"\epsilon",
    "ϕ": r"\phi",
    "ϑ": r"\vartheta",
    "ϱ": r"\varrho",
    "ς": r"\varsigma",
    "ℓ": r"\ell",
    "−": "-",
    "≤": r"\le",
    "≥": r"\ge",
    "≠": r"\ne",
    "≈": r"\approx",
    "≡": r"\equiv",
    "±": r"\pm",
    "×": r"\times",
    "·": r"\cdot",
    "⋅": r"\cdot",
    "÷": r"\div",
    "∞": r"\infty",
    "∑": r"\sum",
    "∏": r"\prod",
    "∂": r"\partial",
    "√": r"\surd",
    "∈": r"\in",
    "→": r"\to",
    "←": r"\leftarrow",
    "↔": r"\leftrightarrow",
    "⇒": r"\Rightarrow",
    "⇔": r"\Leftrightarrow",
    "⌊": r"\lfloor",
    "⌋": r"\rfloor",
    "⌈": r"\lceil",
    "⌉": r"\rceil",
    "…": r"\dots",
    "′": "'",
}
