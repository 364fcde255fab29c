"""Where each state, arrow and label of a diagram goes. Lengths are in points."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from qlemma.figures.outline import Node, Outline

NODE_HEIGHT = 11.0
_ALONG = np.linspace(0, 1, 61)[:, None]
_LABEL_PLACES = (30, 24, 36, 18, 42, 13, 47, 9, 51, 6)


@dataclass(frozen=True)
class Box:
    """A centre, and half the width and height."""

    centre: np.ndarray
    half: np.ndarray

    def covers(self, points: np.ndarray, margin: float = 0.0) -> np.ndarray:
        """Which points lie in the ellipse of this box."""
        return (((points - self.centre) / (self.half + margin)) ** 2).sum(axis=1) < 1

    def overlap(self, other: "Box") -> float:
        return float(
            np.prod(np.maximum(self.half + other.half - abs(self.centre - other.centre), 0))
        )


@dataclass(frozen=True)
class Arrow:
    """A cubic curve by its four control points, and its rate with the label's box."""

    controls: np.ndarray
    rate: sp.Expr
    label: Box


@dataclass(frozen=True)
class Geometry:
    nodes: dict[Node, Box]
    arrows: list[Arrow]
    rows: dict[str, float]
    low: np.ndarray
    high: np.ndarray


def arrange(outline: Outline, size: Callable[[sp.Expr], tuple[float, float]]) -> Geometry:
    """Phases are rows and levels are columns. ``size`` gives the width and height of a label."""
    halves = [8.0 if c is None else max(NODE_HEIGHT, size(c)[0] / 2 + 6) for c in outline.columns]
    sizes = {ends: np.array(size(rate)) for ends, rate in outline.arrows.items()}
    # Arrows between rows carry their labels at the side.
    slanted = any(a[0] != b[0] and a[1] != b[1] for a, b in sizes)
    upright = [s[0] for (a, b), s in sizes.items() if a[0] != b[0] and a[1] == b[1]]
    crossing = 2 * max(upright) + (42 if slanted else 26) if upright else 0
    xs = [0.0]
    for column in range(1, len(halves)):
        widths = [s[0] for (a, b), s in sizes.items() if {a[1], b[1]} == {column - 1, column}]
        rims = halves[column - 1] + halves[column]
        xs.append(xs[-1] + max(rims + 26, max(widths, default=0) + 22, crossing))
    phases = list(dict.fromkeys(phase for phase, _ in outline.nodes))
    long = sum(a[0] != b[0] and abs(a[1] - b[1]) > 1 for a, b in sizes)
    pitch = 66.0 + 2 * max((s[1] for s in sizes.values()), default=0) + 8 * min(long, 8)
    rows = {phase: -pitch * row for row, phase in enumerate(phases)}
    nodes = {
        (phase, column): Box(
            np.array([xs[column], rows[phase]]), np.array([halves[column], NODE_HEIGHT])
        )
        for phase, column in outline.nodes
    }
    curves = {ends: _route(ends, nodes, outline) for ends in outline.arrows}
    ink = {ends: _points(controls) for ends, controls in curves.items()}
    taken, arrows = list(nodes.values()), []
    for ends, controls in sorted(curves.items(), key=lambda item: np.ptp(item[1][:, 0])):
        others = np.vstack([np.zeros((0, 2)), *(ink[other] for other in ink if other != ends)])
        taken.append(_place(controls, sizes[ends] / 2 + 1, taken, others))
        arrows.append(Arrow(controls, outline.arrows[ends], taken[-1]))
    corners = np.vstack(
        [*ink.values(), *(b.centre + sign * b.half for b in taken for sign in (-1, 1))]
    )
    return Geometry(nodes, arrows, rows, corners.min(axis=0), corners.max(axis=0))


def _blossom(controls: np.ndarray, *places: Any) -> np.ndarray:
    """De Casteljau's construction: a point of the curve if the three places are equal."""
    points = list(controls)
    for place in places:
        points = [(1 - place) * near + place * far for near, far in pairwise(points)]
    return points[0]


def _points(controls: np.ndarray, along: np.ndarray = _ALONG) -> np.ndarray:
    return _blossom(controls, along, along, along)


def _route(ends: tuple[Node, Node], nodes: dict[Node, Box], outline: Outline) -> np.ndarray:
    """The plainest curve that misses the other states, cut off at the rims of its own two."""
    source, target = (nodes[end] for end in ends)
    start, end = source.centre, target.centre
    chord = end - start
    left = np.array([-chord[1], chord[0]]) / np.hypot(*chord)
    span = abs(ends[0][1] - ends[1][1])

    def bent(bend: float) -> np.ndarray:
        return np.array([start, *(start + chord * t + bend * left for t in (1 / 3, 2 / 3)), end])

    if ends[0][0] == ends[1][0]:
        options = [bent(12.0 if span == 1 else 15.0 + 16 * span + 8 * n) for n in range(6)]
    elif ends[::-1] in outline.arrows:
        options = [bent(10.0 + 11 * n) for n in range(8)]
    else:
        # A long arrow between rows runs in the lane between them.
        lanes = [np.array([start, start + chord * (0.1, t), end - chord * (0.1, t), end])
                 for t in (0.7, 0.9)]  # fmt: skip
        swerves = [bent(side * 11.0 * n) for n in range(1, 10) for side in (1, -1)]
        options = [bent(0), *(lanes if span > 1 else ()), *swerves]
    others = [box for node, box in nodes.items() if node not in ends]
    margin = 4 if span < 2 or ends[0][0] == ends[1][0] else 13
    best = min(options, key=lambda c: sum(box.covers(_points(c), margin).sum() for box in others))
    fine = np.linspace(0, 1, 801)[:, None]
    points = _points(best, fine)
    outside = np.flatnonzero(~source.covers(points, 0.5) & ~target.covers(points, 1))
    first, last = fine[outside[[0, -1]], 0]
    return np.array([_blossom(best, *[first] * (3 - n), *[last] * n) for n in range(4)])


def _place(controls: np.ndarray, half: np.ndarray, taken: list[Box], others: np.ndarray) -> Box:
    """Beside the curve, where the label covers least and no other curve could claim it."""
    points = _points(controls)
    candidates = []
    for rank, index in enumerate(_LABEL_PLACES):
        dx, dy = points[index + 1] - points[index - 1]
        left = np.array([-dy, dx]) / np.hypot(dx, dy)
        for side in (1, -1):
            box = Box(points[index] + side * left * (abs(left) @ half + 0.5), half)
            gaps = np.hypot(*np.maximum(abs(others - box.centre) - half, 0).T)
            crowding = max(0, 7 - gaps.min(initial=7)) ** 2 + 6 * (gaps == 0).sum()
            crowding += 6 * np.all(abs(points - box.centre) < half - 1, axis=1).sum()
            covered = 3 * sum(box.overlap(other) for other in taken)
            candidates.append((covered + crowding + rank + 3 * (side < 0), box))
    return min(candidates, key=lambda candidate: candidate[0])[1]
