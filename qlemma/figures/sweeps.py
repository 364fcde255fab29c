"""Measures against a swept parameter."""

import math as arithmetic
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps

from qlemma.figures.canvas import (
    COLOURS,
    Destination,
    Picture,
    curve,
    label,
    math,
    panels,
    plain,
    styled,
)
from symbolic.errors import InputError, LimitError

MAX_PANELS = 24
MAX_CURVES = 24


@styled()
def plot_sweep(
    path: Destination | None,
    x_name: str,
    x: Any,
    measures: Mapping[str, Any],
    *,
    title: str = "",
    latex: Mapping[str, str] | None = None,
    by: Mapping[str, Any] | None = None,
) -> Picture:
    """One panel for each measure. Each combination of the columns in ``by`` is one curve."""
    if not measures:
        raise InputError("there is no measure to plot")
    if len(measures) > MAX_PANELS:
        raise LimitError(f"a plot is limited to {MAX_PANELS} measures; name those to draw")
    x = np.asarray(x, dtype=float).ravel()
    groups = _groups(x, by or {}, latex)
    columns = min(len(measures), 2 if len(measures) in (2, 4) else 3)
    size = (6.4, 4.2) if len(measures) == 1 else (4.2, 3.0)
    figure, grid = panels(arithmetic.ceil(len(measures) / columns), columns, size, plain(title))
    many = colormaps["viridis"](np.linspace(0, 0.9, len(groups))).tolist()
    colours = COLOURS if len(groups) <= len(COLOURS) else many
    for axes, (name, column) in zip(grid, measures.items(), strict=False):
        values = np.broadcast_to(np.asarray(column, dtype=float).ravel(), x.shape)
        lines = [
            curve(axes, x[rows], values[rows], color=colour)
            for rows, colour in zip(groups.values(), colours, strict=False)
        ]
        if _spans_decades(x):
            axes.set_xscale("log")
        if _spans_decades(values):
            axes.set_yscale("log")
        whole = bool(np.all(x == np.round(x))) and not _spans_decades(x)
        label(axes, math(x_name, latex), math(name, latex), whole_x=whole)
    for axes in grid[len(measures) :]:
        axes.remove()
    if by:
        figure.legend(lines, list(groups), loc="outside right center")
    if path is not None:
        figure.save(path)
    return figure


def _groups(
    x: np.ndarray, by: Mapping[str, Any], latex: Mapping[str, str] | None
) -> dict[str, np.ndarray]:
    """The rows of each curve from left to right, under its label."""
    order = np.argsort(x, kind="stable")
    if not by:
        return {"": order}
    table = np.column_stack([np.asarray(column, dtype=float).ravel() for column in by.values()])
    distinct, member = np.unique(table[order], axis=0, return_inverse=True)
    if len(distinct) > MAX_CURVES:
        raise LimitError(
            f"a plot is limited to {MAX_CURVES} curves, and the values of {', '.join(by)} "
            f"make {len(distinct):,}"
        )
    names = [math(name, latex) for name in by]
    return {
        ", ".join(f"{n} = {v:.15g}" for n, v in zip(names, row, strict=True)): order[
            member.ravel() == index
        ]
        for index, row in enumerate(distinct)
    }


def _spans_decades(values: np.ndarray) -> bool:
    """Whether a linear axis would squeeze most of the values into its lowest hundredth."""
    finite = values[np.isfinite(values)]
    return bool(finite.size and finite.min() > 0 and finite.max() > 100 * np.median(finite))
