import numpy as np
import pytest
import sympy as sp

import qlemma
from numeric.search import search
from qlemma.figures import plot_optimum, plot_sweep
from symbolic.errors import InputError, LimitError

N, M, J = sp.symbols("N M J", integer=True)


def starred(axes):
    stars = [line for line in axes.lines if line.get_marker() == "*"]
    return [tuple(point) for line in stars for point in line.get_xydata().tolist()]


def found(expr, assume=(), **over):
    return search(qlemma.lambdify(list(over), expr, assume=assume), over, measure="cost")


def test_a_sweep_has_a_panel_for_each_measure_and_a_curve_for_each_group(tmp_path):
    x, group = [2, 1, 2, 1], [5, 5, 7, 7]
    measures = {"L": [20, 10, 40, 30], "W": [1, 2, 3, 4]}
    figure = plot_sweep(tmp_path / "s.svg", "mu", x, measures, by={"c": group})
    assert [line.get_xydata().tolist() for line in figure.axes[0].lines] == [
        [[1, 10], [2, 20]],
        [[1, 30], [2, 40]],
    ]
    assert [(a.get_xlabel(), a.get_ylabel()) for a in figure.axes] == [
        (r"$\mu$", "$L$"),
        (r"$\mu$", "$W$"),
    ]
    assert [text.get_text() for text in figure.legends[0].texts] == ["$c$ = 5", "$c$ = 7"]
    assert "<svg" in (tmp_path / "s.svg").read_text(encoding="utf-8")


def test_any_title_and_markup_can_be_drawn():
    title = r"$5 or $\bad{ 队列"
    figure = plot_sweep(
        None, "x", [1, 2], {"y": [np.nan, 1]}, title=title, latex={"y": r"\textsc{y}"}
    )
    assert figure.render("png").startswith(b"\x89PNG")
    assert figure.axes[0].get_ylabel() == "y"


def test_ties_are_starred_and_points_left_out_are_marked():
    (axes,) = plot_optimum(found(12 / N + N, [N >= 2], N=range(9))).axes
    assert starred(axes) == [(3, 7), (4, 7)]
    assert axes.lines[-1].get_xdata().tolist() == [0, 1]


def test_several_ranges():
    expr = (N - 2) ** 2 + (M - 5) ** 2
    assert starred(plot_optimum(found(expr, N=range(4), M=range(8))).axes[0]) == [(2, 5)]
    figure = plot_optimum(found(expr + J, N=range(4), M=range(8), J=range(1, 3)))
    assert [starred(axes) for axes in figure.axes] == [[(2, 1)], [(5, 1)], [(1, 1)]]
    assert figure.axes[0].lines[0].get_ydata().tolist() == [5, 2, 1, 2]


def test_regimes_are_shaded():
    best = qlemma.optimize("unobservable", Lambda=10, rho=15, nu=3.5, K=1000, c=10, h=5, ell=50)
    (axes,) = plot_optimum(best).axes
    assert starred(axes) == [(5, pytest.approx(best.AC))]
    # Nobody joins a busy server from N = 2 nu - 3 on.
    assert [(band.get_label(), band.get_x()) for band in axes.patches] == [
        ("some join a busy server", 0.5),
        ("none join a busy server", 3.5),
    ]


@pytest.mark.parametrize("gamma", [0, 0.5])
def test_an_inventory_policy_is_the_top_of_its_surface(gamma):
    best = qlemma.optimize("inventory", lambda_=1, L=2, gamma=gamma, K=4, p=10, h=1, b=1, ell=0)
    axes = plot_optimum(best).axes[0]
    assert starred(axes) == [(best.s, best.S)]
    assert axes.collections[0].get_array().max() == pytest.approx(best.profit)


def test_refusals(tmp_path):
    with pytest.raises(InputError, match="must end in one of"):
        plot_sweep(tmp_path / "s.bmp", "x", [1], {"y": [1]})
    with pytest.raises(LimitError, match="24 curves"):
        plot_sweep(None, "x", range(30), {"y": range(30)}, by={"z": range(30)})
    with pytest.raises(InputError, match="result of an optimiser"):
        plot_optimum(3)
