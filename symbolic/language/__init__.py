"""The language of model files: read it without running it, and print it back."""

from symbolic.language.conversion import as_sympy, evaluated
from symbolic.language.printing import ordered_terms, to_text
from symbolic.language.reading import Parsed, Scope, parse_condition, parse_expression
from symbolic.language.syntax import suggestion

__all__ = [
    "Parsed",
    "Scope",
    "as_sympy",
    "evaluated",
    "ordered_terms",
    "parse_condition",
    "parse_expression",
    "suggestion",
    "to_text",
]
