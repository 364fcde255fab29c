"""Pictures for any model: its state-transition diagram, a sweep, and an optimum."""

from qlemma.figures.diagrams import Diagram, diagram
from qlemma.figures.optima import plot_optimum
from qlemma.figures.sweeps import plot_sweep

__all__ = ["Diagram", "diagram", "plot_optimum", "plot_sweep"]
