"""LaTeX in: reading the formulas of a paper, and checking them against a model."""

from symbolic.paper.check import check_paper
from symbolic.paper.findings import Finding, PaperReport
from symbolic.paper.sources import PAPER_SUFFIXES

__all__ = ["PAPER_SUFFIXES", "Finding", "PaperReport", "check_paper"]
