"""What all figures share: their look, labels that are safe to draw, and writing files."""

import io
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from symbolic.errors import InputError
from symbolic.files import write_atomically
from symbolic.language import to_text
from symbolic.latex import to_latex

FORMATS = ("png", "pdf", "svg")
# Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
GREY = "#555555"

_STYLE: Any = {
    "text.usetex": False,
    "text.parse_math": True,
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 11,
    "axes.titlesize": 12,
    "axes.labelsize": 12,
    "figure.titlesize": 13,
    "legend.fontsize": 10.5,
    "legend.framealpha": 0.9,
    "legend.edgecolor": "none",
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e8e8e8",
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "svg.hashsalt": "qlemma",
}
# Without a date, the same figure is the same file.
_METADATA: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}

Destination = str | os.PathLike[str]


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


class Picture(Figure):
    """A Matplotlib figure that shows itself in Jupyter without pyplot."""

    def render(self, format: str, dpi: int = 160) -> bytes:
        buffer = io.BytesIO()
        with styled():
            self.savefig(buffer, format=format, dpi=dpi, metadata=_METADATA[format])
        return buffer.getvalue()

    def save(self, path: Destination) -> None:
        write_atomically(Path(path), self.render(format_of(path)))

    def _repr_png_(self) -> bytes:
        return self.render("png", 96)


def format_of(path: Destination, formats: tuple[str, ...] = FORMATS) -> str:
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in formats:
        endings = ", ".join(f".{format}" for format in formats)
        raise InputError(f"{path}: the name of a figure must end in one of {endings}")
    return suffix


def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (5.0, 3.6), title: str = ""
) -> tuple[Picture, list[Axes]]:
    """A figure with a grid of axes, each of about ``size`` inches. ``title`` is already safe."""
    figure = Picture(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    if title:
        figure.suptitle(title, wrap=True)
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def label(axes: Axes, x: str, y: str, title: str = "", *, whole_x: bool = False) -> None:
    """Name the axes, and add a legend if anything drawn has a label."""
    axes.set(xlabel=x, ylabel=y, title=title)
    if whole_x:
        axes.xaxis.set_major_locator(MaxNLocator(nbins=8, integer=True, steps=[1, 2, 5, 10]))
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="best")


def fit_scale(axes: Axes) -> None:
    """Go logarithmic if a few large costs would flatten the curves around their minimum."""
    values = np.concatenate([np.asarray(line.get_ydata(), dtype=float) for line in axes.lines])
    values = values[np.isfinite(values)]
    if values.size and values.min() > 0 and values.max() / 6 > values.min():
        axes.set_yscale("log")
        if values.max() / 2000 < values.min():
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())


def curve(axes: Axes, x: Any, y: Any, **style: Any) -> Any:
    """A line, with its points marked while they are few enough to tell apart."""
    style.setdefault("marker", "o" if np.size(x) <= 40 else "")
    return axes.plot(x, y, **style)[0]


def star(axes: Axes, x: Any, y: Any, colour: str = COLOURS[1]) -> None:
    axes.plot(x, y, "*", color=colour, ms=14, mec="black", mew=0.6, zorder=5)


def plain(text: str) -> str:
    """Text that Matplotlib draws as it stands."""
    return " ".join(text.split()).replace("$", r"\$")


def math(expr: sp.Basic | str, names: Mapping[str, str] | None = None) -> str:
    """A formula or a name, typeset if Matplotlib knows every command in it."""
    expr = sp.Symbol(expr) if isinstance(expr, str) else expr
    markup = f"${to_latex(expr, names or {})}$".replace(r"\le ", r"\leq ").replace(
        r"\ge ", r"\geq "
    )
    try:
        MathTextParser("path").parse(markup)
    except ValueError:
        return plain(to_text(expr))
    return markup
