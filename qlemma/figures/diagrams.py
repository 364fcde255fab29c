"""The state-transition diagram of a model, as a Matplotlib figure and as TikZ."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Ellipse, FancyArrowPatch
from matplotlib.path import Path as Curve
from matplotlib.textpath import TextToPath

from numeric.arguments import Signature
from qlemma.figures.canvas import (
    FORMATS,
    GREY,
    Destination,
    Picture,
    format_of,
    math,
    plain,
    styled,
)
from qlemma.figures.geometry import arrange
from qlemma.figures.outline import outline
from symbolic.errors import LimitError
from symbolic.expressions.exact_numbers import read_number
from symbolic.files import write_atomically
from symbolic.latex import escape, to_latex
from symbolic.model.declaration import Declaration

_FONT = 12
_MAX_POINTS = 8000
_FILLS = ("#dcecf7", "#fbe5d6", "#d9f0e8", "#f5e4ee", "#fcf1d6")


class Diagram:
    """One row for each phase and one column for each level, with long runs left out."""

    @styled()
    def __init__(self, declaration: Declaration, values: Mapping[sp.Symbol, Fraction]) -> None:
        self._names = declaration.latex
        self._outline = outline(declaration, values)
        self._label = cache(lambda expr: math(expr, self._names))
        self._geometry = arrange(self._outline, lambda expr: _extent(self._label(expr)))
        if max(self._geometry.high - self._geometry.low) > _MAX_POINTS:
            raise LimitError(f"a diagram is limited to {_MAX_POINTS:,} points in width and height")

    def _note(self, typeset: Callable[[sp.Expr], str]) -> str:
        """What had to be chosen in order to draw."""
        chosen = [f"{typeset(s)} = {value}" for s, value in self._outline.examples.items()]
        if len(self._outline.order) > 1:
            chosen.append(" $<$ ".join(map(typeset, self._outline.order)))
        return f"Drawn for {', '.join(chosen)}" if chosen else ""

    @styled()
    def figure(self) -> Picture:
        """The diagram as a Matplotlib figure."""
        geometry, note = self._geometry, self._note(self._label)
        names = max(_extent(plain(phase))[0] for phase in geometry.rows)
        low = geometry.low - (names + 20, 26 if note else 8)
        high = np.maximum(geometry.high + 8, (low[0] + _extent(note)[0] + 16, 0))
        figure = Picture(figsize=tuple((high - low) / 72))
        axes = figure.add_axes((0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        axes.set_axis_off()

        def write(place: Any, text: str, align: str = "center", **style: Any) -> None:
            axes.text(place[0], place[1], text, ha=align, va="center", size=_FONT, **style)

        for phase, y in geometry.rows.items():
            write((geometry.low[0] - 10, y), plain(phase), "right", color=GREY)
        for (phase, column), box in geometry.nodes.items():
            level = self._outline.columns[column]
            write(box.centre, r"$\cdots$" if level is None else self._label(level))
            if level is not None:
                fill = _FILLS[list(geometry.rows).index(phase) % len(_FILLS)]
                axes.add_patch(Ellipse(tuple(box.centre), *(2 * box.half), fc=fill, ec="k", lw=0.8))
        for arrow in geometry.arrows:
            path = Curve(arrow.controls, [Curve.MOVETO, *[Curve.CURVE4] * 3])
            axes.add_patch(
                FancyArrowPatch(path=path, arrowstyle="-|>", mutation_scale=9, color="k", lw=0.7)
            )
            write(arrow.label.centre, self._label(arrow.rate))
        if note:
            write((low[0] + 8, low[1] + 10), note, "left", color=GREY)
        return figure

    def tikz(self) -> str:
        """A ``tikzpicture`` that needs the packages tikz and amsmath, and no TikZ library."""
        geometry = self._geometry

        def typeset(expr: sp.Expr) -> str:
            return f"${to_latex(expr, self._names)}$"

        lines = [
            rf"\node[anchor=east] at {_at((geometry.low[0] - 6, y))} {{{escape(phase)}}};"
            for phase, y in geometry.rows.items()
        ]
        for (_, column), box in geometry.nodes.items():
            level, centre = self._outline.columns[column], _at(box.centre)
            if level is None:
                lines.append(rf"\node at {centre} {{$\cdots$}};")
            else:
                rim = "ellipse ({:.1f} and {:.1f})".format(*box.half)
                lines.append(rf"\draw {centre} {rim} node {{{typeset(level)}}};")
        for arrow in geometry.arrows:
            start, first, second, end = map(_at, arrow.controls)
            lines.append(
                rf"\draw[->] {start} .. controls {first} and {second} .. {end} "
                rf"{_at(arrow.label.centre)} node {{{typeset(arrow.rate)}}};"
            )
        if note := self._note(typeset):
            lines.append(rf"\node[anchor=west] at {_at(geometry.low - (0, 14))} {{{note}}};")
        return "\n".join(
            [
                r"% Written by qlemma. Needs \usepackage{tikz,amsmath}.",
                r"\begin{tikzpicture}[x=1pt, y=1pt, >=stealth, inner sep=1pt]",
                *(f"  {line}" for line in lines),
                r"\end{tikzpicture}",
                "",
            ]
        )

    def save(self, path: Destination) -> None:
        """Write a .png, .pdf or .svg picture, or TikZ to a .tex or .tikz file."""
        if format_of(path, (*FORMATS, "tex", "tikz")) in FORMATS:
            self.figure().save(path)
        else:
            write_atomically(Path(path), self.tikz())

    def __repr__(self) -> str:
        return f"<qlemma diagram of {', '.join(self._geometry.rows)}>"

    def _repr_png_(self) -> bytes:
        return self.figure().render("png", 96)


def diagram(declaration: Declaration, /, **values: Any) -> Diagram:
    """The model's diagram. Parameters without a value stay symbolic."""
    symbols = list(declaration.parameters.values())
    values = {name: read_number(value, name) for name, value in values.items()}
    return Diagram(declaration, Signature(symbols, declaration.assume, symbols).point((), values))


def _extent(text: str) -> tuple[float, float]:
    is_math = text.count("$") > text.count(r"\$")
    font = FontProperties(size=_FONT)
    width, height, _ = TextToPath().get_text_width_height_descent(text, font, is_math)
    return width, max(height, 8.0)


def _at(point: Any) -> str:
    return f"({point[0]:.1f}, {point[1]:.1f})"
