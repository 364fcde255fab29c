"""LaTeX out: formulas, displays that fit the line, macro files and documents."""

from symbolic.latex.escaping import escape
from symbolic.latex.exports import FORMATS, export
from symbolic.latex.markup import check_markup
from symbolic.latex.printer import to_latex
from symbolic.latex.typesetter import ARTICLE_LINE, DOCUMENT_LINE, Typesetter

__all__ = [
    "ARTICLE_LINE",
    "DOCUMENT_LINE",
    "FORMATS",
    "Typesetter",
    "check_markup",
    "escape",
    "export",
    "to_latex",
]
