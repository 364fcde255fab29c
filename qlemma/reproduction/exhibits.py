"""The two kinds of thing that are reproduced. In their texts, ``$`` sets off mathematics."""

import csv
import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy as sp

from qlemma.figures.canvas import GREY, Picture
from symbolic.latex import to_latex


@dataclass(frozen=True)
class Figure:
    """``chosen`` names what had to be chosen, where the thesis does not state it."""

    picture: Picture
    caption: str
    chosen: str = ""

    def __post_init__(self) -> None:
        if self.chosen:
            self.picture.supxlabel(f"Chosen here: {self.chosen}.", fontsize=10, color=GREY)

    @cached_property
    def png(self) -> bytes:
        return self.picture.render("png")


@dataclass(frozen=True)
class Cell:
    text: str
    differs: bool = False


@dataclass(frozen=True)
class ComparisonTable:
    """``keys`` head the first columns, and each of ``compared`` a printed and a recomputed one.

    ``records`` hold the same rows at full precision.
    """

    caption: str
    keys: Sequence[str]
    compared: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    records: Sequence[Mapping[str, Any]]

    def csv(self) -> str:
        text = io.StringIO()
        writer = csv.DictWriter(text, list(self.records[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(self.records)
        return text.getvalue()


def setting(values: Mapping[str, Any]) -> str:
    """Values as a list for a caption."""
    return ", ".join(
        f"${to_latex(sp.Symbol(name))} = {float(Fraction(value)):.4g}$"
        for name, value in values.items()
    )
