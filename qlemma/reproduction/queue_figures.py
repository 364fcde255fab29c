"""The figures of chapters 7 to 9."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import groupby
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from derivations import catalogue
from derivations.make_to_order import queues
from derivations.make_to_order.best_threshold import BestThreshold, best_threshold
from derivations.make_to_order.tables import SETTING, study
from numeric import lambdify
from qlemma.figures.canvas import COLOURS, GREY, curve, fit_scale, label, panels, star
from qlemma.figures.optima import shade_regimes
from qlemma.reproduction.exhibits import Figure, setting
from qlemma.reproduction.thesis_tables import information_rows
from symbolic.intervals import exact_value, holds

_THRESHOLD = "threshold $N$"
_PATIENCE = r"longest wait worth taking, $\nu/\mu$"
_STARS = f"Stars mark the best $N$; {setting(SETTING)}."


def _along(expr: sp.Expr, values: dict[str, Any], **swept: np.ndarray) -> np.ndarray:
    symbols = sorted(expr.free_symbols, key=str)
    known = {name: float(value) for name, value in values.items()} | swept
    return lambdify(symbols, expr, backend="numpy")(*(known[symbol.name] for symbol in symbols))


def waits() -> Figure:
    values: dict[str, Any] = {"Lambda": Fraction(9, 10), "mu": 1, "N": 3, "nu": 6}
    point = {queues.symbol(name): value for name, value in values.items()}
    picture, grid = panels(1, 2, (4.2, 3.7))
    sides = (("B", "(a) at a busy server", 0.0), ("I", "(b) at an idle server", 0.1))
    for axes, (status, title, lowest) in zip(grid, sides, strict=True):
        wait, name = queues.measure("unobservable", f"W_{status}"), f"lambda_{status}"
        rates = np.linspace(lowest, float(values["Lambda"]), 200)
        curve(axes, rates, _along(wait, values, **{name: rates}))
        axes.axhline(values["nu"] / values["mu"], color=GREY, linestyle="--", label=_PATIENCE)
        for one in queues.rate_game(status).equilibria:
            if one.value != 0 and holds(one.condition, point):
                rate = np.array([float(exact_value(one.value, point))])
                stable = holds(one.stable, point)
                style: Any = {
                    "color": COLOURS[1],
                    "markerfacecolor": COLOURS[1] if stable else "white",
                }
                text = f"{'stable' if stable else 'unstable'} equilibrium"
                axes.plot(
                    rate, _along(wait, values, **{name: rate}), "o", ms=8, label=text, **style
                )
        label(axes, rf"joining rate $\lambda_{status}$", f"expected wait $W_{status}$", title)
    caption = (
        "The expected wait of a customer who sees only the server's status, against the rate at "
        "which others join, with the positive equilibria."
    )
    return Figure(picture, caption, setting(values))


def _solved(kind: str, rho: str, patiences: Sequence[str]) -> list[BestThreshold]:
    return [best_threshold(kind, study(rho, nu)) for nu in patiences]


def _draw_rates(axes: Axes, result: BestThreshold) -> None:
    shade_regimes(axes, result)
    curve(axes, result.thresholds, result.along("lambda_B"), color="black")
    # The legend goes above the curve.
    low, high = axes.get_ylim()
    axes.set_ylim(low, high + 0.3 * (high - low))
    where = setting({"rho": result.instance.rho, "nu": result.instance.nu})
    title = f"(a) {where}; $\\lambda_I = \\Lambda$"
    label(axes, _THRESHOLD, r"equilibrium rate $\lambda_B$", title, whole_x=True)


def _draw_measure(
    axes: Axes, results: Sequence[BestThreshold], name: str, letter: str, largest: int | None = None
) -> None:
    for result, colour in zip(results, COLOURS, strict=False):
        values, text = result.along(name), setting({"nu": result.instance.nu})
        marker = "o" if len(results[-1].thresholds) <= 25 else ""
        curve(axes, result.thresholds[:largest], values[:largest], color=colour, marker=marker)
        axes.lines[-1].set_label(text)
        star(axes, result.N, values[result.N - 1], colour)
    longest = results[-1]
    if name == "AC" and longest.traditional is not None:
        costs = longest.traditional_costs[:largest]  # type: ignore[index]
        axes.plot(longest.thresholds[:largest], costs, "--", color=GREY, label="traditional")
        if longest.traditional.N in longest.thresholds[:largest]:
            star(axes, longest.traditional.N, longest.traditional.AC, GREY)
    if name == "AC":
        fit_scale(axes)
    y_name = "average cost $AC$" if name == "AC" else "cycle time $T$"
    title = f"{letter} {setting({'rho': longest.instance.rho})}".strip()
    label(axes, _THRESHOLD, y_name, title, whole_x=True)


def _overloaded(patiences: Sequence[str], case: str, chosen: str) -> Figure:
    results = _solved("unobservable", "15", patiences)
    picture, (rates, costs, cycles) = panels(1, 3, (3.2, 3.5))
    _draw_rates(rates, results[1])
    _draw_measure(costs, results, "AC", "(b)")
    _draw_measure(cycles, results, "T", "(c)")
    caption = f"{case}: the equilibrium, its cost and its cycle time. {_STARS}"
    return Figure(picture, caption, chosen)


def impatient() -> Figure:
    case = r"Case 1, $\rho \geq 1$ and $\nu \leq 2 + \rho$"
    return _overloaded(("3.5", "4.5", "5.5"), case, "the values for (a)")


def patient() -> Figure:
    chosen = r"the values for (a), and $\nu = 20$ for the printed 12, which is not in Case 2"
    return _overloaded(("18", "20", "22"), r"Case 2, $\rho \geq 1$ and $\nu > 2 + \rho$", chosen)


def nearly_full() -> Figure:
    heavier = _solved("unobservable", "0.98", ("25", "53", "70"))
    picture, (rates, first, second) = panels(1, 3, (3.2, 3.5))
    _draw_rates(rates, heavier[-1])
    _draw_measure(first, _solved("unobservable", "0.92", ("8", "10", "12")), "AC", "(b)")
    _draw_measure(second, heavier, "AC", "(c)")
    caption = (
        r"Case 3(ii), $\rho < 1$ and $2 + \rho < \nu \leq 2/(1 - \rho)$: the equilibrium, and its "
        f"cost beside that of the traditional queue, which everyone joins. {_STARS}"
    )
    return Figure(picture, caption, "the values for (a)")


def light() -> Figure:
    results = _solved("unobservable", "0.5", ("80",))
    picture, (rates, costs) = panels(1, 2, (4.2, 3.6))
    _draw_rates(rates, results[0])
    _draw_measure(costs, results, "AC", "(b)")
    caption = (
        r"Case 3(iii), $\rho < 1$ and $\nu > \max(2 + \rho, 2/(1 - \rho))$: everyone joins, so the "
        f"cost is the traditional one for as long as the server starts at all. {_STARS}"
    )
    return Figure(picture, caption, setting({"rho": "0.5", "nu": 80}))


def waits_by_level() -> Figure:
    chosen: dict[str, Any] = {"Lambda": SETTING["Lambda"], "rho": "0.6", "nu": 22, "N": 12}
    (result,) = _solved("observable", "0.6", ("22",))
    values = {**result.instance.values, "N": chosen["N"], "nbar": result.nbar}
    levels = np.arange(result.nbar + 1)
    level = catalogue.declaration("observable").level
    picture, (axes,) = panels(size=(6.0, 3.9))
    curve(axes, levels, _along(queues.measure("observable", "W_k"), values, **{str(level): levels}))
    axes.axhline(float(values["nu"] / values["mu"]), color=GREY, linestyle="--", label=_PATIENCE)
    axes.axvline(chosen["N"], color=GREY, linestyle=":", label=f"$N = {chosen['N']}$")
    axes.axvline(result.nbar, color=COLOURS[1], linestyle=":", label=rf"$\bar n = {result.nbar}$")
    axes.set_ylim(bottom=0)
    label(axes, "orders found, $k$", "expected wait $W_k$", whole_x=True)
    caption = (
        "The expected wait of a customer who finds $k$ orders. It is convex below $N$, where the "
        r"server may be idle, and linear from $N$ on. Customers leave at $\bar n$."
    )
    return Figure(picture, caption, setting(chosen))


def observable_costs() -> Figure:
    patiences = ("20", "40", "80", "160", "400")
    picture, (axes,) = panels(size=(6.0, 4.1))
    _draw_measure(axes, _solved("observable", "0.98", patiences), "AC", "", largest=45)
    caption = f"The cost with the queue shown, beside that of the traditional queue. {_STARS}"
    return Figure(picture, caption, rf"$\nu$ = {', '.join(patiences)}")


def _information(number: str, swept: str, fixed: str, x_name: str) -> Figure:
    picture, grid = panels(1, 2, (4.2, 3.5))
    sweeps = groupby(information_rows(number), key=lambda row: getattr(row, fixed))
    for letter, axes, (value, group) in zip("ab", grid, sweeps, strict=True):
        rows = list(group)
        x = [float(getattr(row, swept)) for row in rows]
        axes.axhline(0, color=GREY, linewidth=0.8)
        printed = [float(row.printed["dAC_percent"]) for row in rows]
        axes.plot(x, np.array([row.exact.percent for row in rows]), "o-", label="recomputed")
        axes.plot(x, printed, "x--", markersize=6, linewidth=1, label="printed")
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter("{x:g}")
        label(axes, x_name, r"$\Delta AC^*$, %", f"({letter}) {setting({fixed: value})}")
    caption = (
        f"How much more it costs to hide the queue than to show it, from Table {number}. Showing "
        "the queue pays where the curve is above zero."
    )
    return Figure(picture, caption)


FIGURES: dict[str, Callable[[], Figure]] = {
    "figure-7.2": waits,
    "figure-7.3": impatient,
    "figure-7.4": patient,
    "figure-7.5": nearly_full,
    "figure-7.6": light,
    "figure-8.1": waits_by_level,
    "figure-8.2": observable_costs,
    "figure-9.1": lambda: _information("9.1", "rho", "nu", r"load $\rho$"),
    "figure-9.2": lambda: _information("9.2", "nu", "rho", r"patience $\nu$"),
}
