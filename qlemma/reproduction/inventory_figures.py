"""The figures of chapters 3 to 5."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from derivations import inventory
from derivations.inventory import studies
from qlemma.figures.canvas import COLOURS, GREY, curve, label, panels
from qlemma.reproduction.exhibits import Figure, setting

# The thesis sketches these functions without values. The costs are those of its section 4.3.
_NO_LEAD_TIME = {**studies.SECTION_4_3, "L": 0, "gamma": "0.95", "ell": 4}
_BACKLOGGING: dict[str, Any] = {**studies.SECTION_4_3, "L": "1.5"}
_PARTIAL = {**studies.TESTS[1], "L": 3, "gamma": "0.5"}
_LEVEL = "inventory level $I$"
_MARGINAL = r"$\mathcal{P}(I, \phi)$"
_METHODS = {
    "complete_backlogging": r"bisection, $A_{L,1}$",
    "federgruen_zheng": "Federgruen-Zheng",
    "heuristic": r"heuristic, $A_{L,\gamma}$",
    "intuitive": "intuitive",
    "r_q": "$(r, Q)$",
}
_STYLES: Any = (
    {"marker": "o"},
    {"marker": "x", "linestyle": "--", "markersize": 7},
    {"marker": "s"},
)


def _chosen(values: Mapping[str, Any], phi: float) -> str:
    return f"{setting(values)},\nand the policy's profit rate $\\phi = {phi:.4g}$"


def _mark(axes: Axes, levels: Mapping[str, int]) -> None:
    axes.axhline(0, color=GREY, linewidth=0.8)
    for (name, level), style in zip(levels.items(), (":", "--"), strict=False):
        axes.axvline(level, color=GREY, linestyle=style, label=f"${name} = {level}$")


def _without_lead_time(name: str, y_name: str, caption: str) -> Figure:
    best = inventory.zero_lead_time(**_NO_LEAD_TIME)
    levels = np.arange(best.s - 4, best.S + 9)
    values = inventory.curve(name, levels, phi=best.profit, **_NO_LEAD_TIME)
    picture, (axes,) = panels(size=(6.0, 3.9))
    curve(axes, levels, values)
    _mark(axes, {"s^*": best.s, "S^*": best.S})
    label(axes, _LEVEL, y_name, whole_x=True)
    return Figure(picture, caption, _chosen(_NO_LEAD_TIME, best.profit))


def marginal_profit() -> Figure:
    caption = (
        "The effective profit of one sale at each level, with no lead time. The best cycle runs "
        "through the levels at which it is positive."
    )
    return _without_lead_time("P", _MARGINAL, caption)


def initial_cycle() -> Figure:
    caption = (
        "The effective profit of falling from each level to the reorder point, with no lead time. "
        "At the best profit rate its peak equals the cost $K$ of an order."
    )
    return _without_lead_time("g", r"$g(I, \phi)$", caption)


def last_order() -> Figure:
    best = inventory.complete_backlogging(**_BACKLOGGING)
    stage = inventory.auxiliary_problems(0, phi=best.profit, **_BACKLOGGING)[0]
    shown = (stage.levels >= best.s) & (stage.levels <= best.S + 14)
    sizes, worth = stage.levels[shown] - best.s, stage.after_order[shown]
    peak = int(np.argmax(worth))
    picture, (left, right) = panels(1, 2, (4.2, 3.6))
    curve(left, sizes, worth)
    _mark(left, {"Q": sizes[peak]})
    label(left, "order quantity $Q$", r"$\mathcal{G}_0(s_1, Q)$", "(a) profit to go", whole_x=True)
    curve(right, sizes[1:], np.diff(worth))
    _mark(right, {"Q": sizes[peak]})
    difference = r"$\Delta\mathcal{G}_0(s_1, Q)$"
    label(right, "order quantity $Q$", difference, "(b) its difference", whole_x=True)
    caption = (
        f"The effective profit that follows the last order, placed at $s_1 = {best.s}$, with "
        "complete backlogging."
    )
    return Figure(picture, caption, _chosen(_BACKLOGGING, best.profit))


def _crossing(
    values: Mapping[str, Any], best: Any, levels: np.ndarray, curves: Mapping[str, str], y_name: str
) -> Any:
    picture, (axes,) = panels(size=(6.0, 3.9))
    for name, text in curves.items():
        curve(axes, levels, inventory.curve(name, levels, phi=best.profit, **values), label=text)
    _mark(axes, {"s": best.s})
    label(axes, _LEVEL, y_name, whole_x=True)
    return picture


def reorder_point() -> Figure:
    best = inventory.complete_backlogging(**_BACKLOGGING)
    curves = {"P": f"waiting, {_MARGINAL}", "lead_profit_diff": r"ordering, $\Delta\mathcal{L}(I)$"}
    levels = np.arange(best.s - 6, best.S + 9)
    picture = _crossing(_BACKLOGGING, best, levels, curves, "marginal effective profit")
    caption = (
        "The marginal effective profit of waiting for one more demand and of ordering now, with "
        "complete backlogging. The reorder point lies at the lower crossing."
    )
    return Figure(picture, caption, _chosen(_BACKLOGGING, best.profit))


def closing_rates() -> Figure:
    best = inventory.heuristic(**_PARTIAL)
    curves = {"C": r"cost rate $\mathcal{C}(I)$", "R": r"revenue rate $\mathcal{R}(I)$"}
    picture = _crossing(_PARTIAL, best, np.arange(-15, 61), curves, "rate per unit time")
    caption = (
        "The rates of cost and revenue at the end of a lead time that starts at each level, with "
        "partial backlogging. The heuristic reorders at the lower crossing."
    )
    return Figure(picture, caption, _chosen(_PARTIAL, best.profit))


def _compare(
    axes: Axes, rows: list[dict[str, Any]], x: str, methods: tuple[str, ...], quantity: str
) -> None:
    for method, colour, style in zip(methods, COLOURS, _STYLES, strict=False):
        values = [
            row[f"{method}_S"] - row[f"{method}_s"]
            if quantity == "Q"
            else row[f"{method}_{quantity}"]
            for row in rows
        ]
        axes.plot([row[x] for row in rows], values, color=colour, **style)
    if quantity != "profit":
        axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]


def _legend(picture: Any, axes: Axes, methods: tuple[str, ...]) -> None:
    names = [_METHODS[method] for method in methods]
    picture.legend(axes.lines, names, loc="outside upper center", ncols=len(methods))


def backlogging_methods() -> Figure:
    rows, methods = studies.section_4_3(), ("complete_backlogging", "federgruen_zheng", "intuitive")
    picture, grid = panels(1, 3, (3.1, 3.3))
    names = {"profit": "(a) profit per unit time", "s": "(b) reorder point"}
    names["S"] = "(c) order-up-to level"
    for axes, (quantity, title) in zip(grid, names.items(), strict=True):
        _compare(axes, rows, "L", methods, quantity)
        label(axes, "lead time $L$", quantity if quantity == "profit" else f"${quantity}$", title)
    _legend(picture, grid[0], methods)
    values = {name: v for name, v in studies.SECTION_4_3.items() if name != "ell"}
    caption = (
        f"Three methods for complete backlogging, at {setting(values)}. The first two earn the "
        f"same at {sum(row['agree'] for row in rows)} of the {len(rows)} lead times."
    )
    return Figure(picture, caption, "steps of 0.5 in $L$")


def partial_methods() -> Figure:
    rows, methods = studies.figure_5_3(), ("heuristic", "intuitive", "r_q")
    picture, grid = panels(3, 2, (4.0, 2.6))
    names = {"profit": "profit per unit time", "s": "reorder point $s$", "Q": "order quantity $Q$"}
    sweeps = {"L": ("lead time $L$", "gamma"), "gamma": (r"backlogging probability $\gamma$", "L")}
    cells = [(quantity, sweep) for quantity in names for sweep in sweeps]
    for letter, axes, (quantity, sweep) in zip("abcdef", grid, cells, strict=True):
        swept = [row for row in rows if row["sweep"] == sweep]
        x_name, fixed = sweeps[sweep]
        _compare(axes, swept, sweep, methods, quantity)
        label(axes, x_name, names[quantity], f"({letter}) {setting({fixed: swept[0][fixed]})}")
    _legend(picture, grid[0], methods)
    return Figure(
        picture, f"Three heuristics for partial backlogging, at {setting(studies.TESTS[1])}."
    )


FIGURES: dict[str, Callable[[], Figure]] = {
    "figure-3.2": marginal_profit,
    "figure-3.3": initial_cycle,
    "figure-4.2": last_order,
    "figure-4.3": reorder_point,
    "figure-4.4": backlogging_methods,
    "figure-5.2": closing_rates,
    "figure-5.3": partial_methods,
}
