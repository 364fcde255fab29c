"""An optimum in its surroundings, for each kind of optimiser."""

from collections.abc import Callable, Mapping
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from numeric.search import Optimum
from qlemma.figures.canvas import (
    COLOURS,
    GREY,
    Destination,
    Picture,
    curve,
    fit_scale,
    label,
    math,
    panels,
    plain,
    star,
    styled,
)
from symbolic.errors import InputError

REGIME_FILLS = {"all": "#d9f0e8", "some": "#fcf1d6", "none": "#f5e4ee"}
_SIZE = (6.4, 4.2)
_POLICIES_PER_SIDE = 25


@styled()
def plot_optimum(
    result: Any,
    path: Destination | None = None,
    *,
    title: str = "",
    latex: Mapping[str, str] | None = None,
) -> Picture:
    """Draw what an optimiser returned, with the optimum starred, and save it if given a path."""
    draw = _drawings(latex).get(type(result))
    if draw is None:
        raise InputError(f"expected the result of an optimiser, not {type(result).__name__}")
    figure = draw(result)
    if title:
        figure.suptitle(plain(title), wrap=True)
    if path is not None:
        figure.save(path)
    return figure


def _drawings(latex: Mapping[str, str] | None) -> dict[type, Callable[[Any], Picture]]:
    """The drawing for each type of result."""
    from derivations.inventory import Policy, StationaryPolicy
    from derivations.make_to_order import BestThreshold, ValueOfInformation

    return {
        Optimum: lambda result: _search(result, latex),
        BestThreshold: lambda result: _thresholds([result]),
        ValueOfInformation: lambda both: _thresholds([both.unobservable, both.observable]),
        Policy: _policy,
        StationaryPolicy: lambda result: _policy(result.best_sS),
    }


def _search(result: Optimum, latex: Mapping[str, str] | None) -> Picture:
    names, measure = [math(name, latex) for name in result.names], math(result.measure, latex)
    ties = np.array(result.ties)
    where = ", ".join(f"{name} = {n}" for name, n in zip(names, result.ties[0], strict=True))
    more = f", and {len(ties) - 1} more" if len(ties) > 1 else ""
    best = f"{'maximum' if result.maximize else 'minimum'} {result.value:.6g} at {where}{more}"
    if len(names) == 2 and np.all(np.ptp(result.points, axis=0) > 0):
        (xs, columns), (ys, rows) = (np.unique(a, return_inverse=True) for a in result.points.T)
        table = np.full((len(ys), len(xs)), np.nan)
        table[rows, columns] = result.values
        figure, (axes,) = panels(size=_SIZE)
        _surface(axes, xs, ys, table, measure, result.maximize)
        star(axes, *ties.T)
        label(axes, names[0], names[1], best, whole_x=True)
        return figure
    figure, grid = panels(1, len(names), _SIZE if len(names) == 1 else (4.0, 3.4))
    for column, axes in enumerate(grid):
        steps, member = np.unique(result.points[:, column], return_inverse=True)
        profile = np.full(len(steps), np.nan)
        (np.fmax if result.maximize else np.fmin).at(profile, member, result.values)
        excluded = sorted({point[column] for point in result.left_out} - set(steps.tolist()))
        order = np.argsort(np.append(steps, excluded))
        gaps = np.full(len(excluded), np.nan)
        curve(axes, np.append(steps, excluded)[order], np.append(profile, gaps)[order])
        star(axes, ties[:, column], np.full(len(ties), result.value))
        if not result.maximize:
            fit_scale(axes)
        if excluded:
            floor = axes.get_xaxis_transform()
            axes.plot(excluded, [0.02] * len(excluded), "x", color=GREY, transform=floor)
            axes.lines[-1].set_label("left out: no valid value")
        others = ", best over the other ranges" if len(names) > 1 else ""
        label(axes, names[column], measure + others, whole_x=True)
    grid[len(grid) // 2].set_title(best)
    return figure


def _surface(axes: Axes, xs: Any, ys: Any, table: np.ndarray, name: str, maximize: bool) -> None:
    """The colours are spent on the better values, where the optimum is to be seen."""
    known = table[np.isfinite(table)]
    low, high = np.quantile(known, (0.2, 1) if maximize else (0, 0.8)) if known.size else (0, 1)
    mesh = axes.pcolormesh(
        xs,
        ys,
        table,
        shading="nearest",
        cmap="viridis" if maximize else "viridis_r",
        vmin=low,
        vmax=high,
        rasterized=True,
    )
    axes.figure.colorbar(mesh, label=name, extend="min" if maximize else "max")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(False)


def _thresholds(results: list[Any]) -> Picture:
    figure, (axes,) = panels(size=_SIZE)
    for result, colour in zip(results, COLOURS, strict=False):
        name = f"{result.kind} queue: {result.AC:.6g} at $N$ = {result.N}"
        curve(axes, result.thresholds, result.costs, color=colour, label=name)
        star(axes, result.ties, [result.AC] * len(result.ties), colour)
    first = results[0]
    if first.traditional_costs is not None:
        name = "traditional queue (everyone joins)"
        axes.plot(first.thresholds, first.traditional_costs, "--", color=GREY, label=name)
    fit_scale(axes)
    shade_regimes(axes, first)
    title = rf"$\rho$ = {float(first.instance.rho):.6g}, $\nu$ = {float(first.instance.nu):.6g}"
    if results[-1].kind == "observable":
        title += rf"; those who see the queue join below $\bar n$ = {results[-1].nbar}"
    label(axes, "threshold $N$", "average cost $AC$", title, whole_x=True)
    return figure


def shade_regimes(axes: Axes, result: Any) -> None:
    """Shade the thresholds by who joins a busy server that hides its queue."""
    pairs = zip(result.regimes, result.thresholds, strict=False)
    for regime, run in groupby(pairs, key=lambda pair: pair[0]):
        thresholds = [N for _, N in run]
        name = f"{regime} join a busy server"
        span = thresholds[0] - 0.5, thresholds[-1] + 0.5
        axes.axvspan(*span, color=REGIME_FILLS[regime], linewidth=0, zorder=0, label=name)


def _policy(policy: Any) -> Picture:
    from derivations.inventory import profit_surface

    reach = max(4, (policy.S - policy.s) // 2)
    stride = -(-2 * reach // _POLICIES_PER_SIDE)
    offsets = stride * np.arange(-(reach // stride), reach // stride + 1)
    s_values, S_values = policy.s + offsets, policy.S + offsets
    profits = profit_surface(s_values.tolist(), S_values.tolist(), **policy.values)
    figure, (axes,) = panels(size=_SIZE)
    _surface(axes, s_values, S_values, np.transpose(profits), "profit per unit time", True)
    star(axes, policy.s, policy.S)
    profit = "" if policy.profit is None else f" earns {policy.profit:.6g}"
    title = f"{policy.method}: $(s, S)$ = ({policy.s}, {policy.S}){profit}"
    label(axes, "reorder point $s$", "order-up-to level $S$", title, whole_x=True)
    return figure
