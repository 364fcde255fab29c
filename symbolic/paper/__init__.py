"""LaTeX in: reading the formulas of a paper, and checking them against a model."""

from symbolic.paper.findings import Finding, PaperReport
from symbolic.paper.paper_files import PAPER_SUFFIXES
from symbolic.paper.proofreading import check_paper

__all__ = ["PAPER_SUFFIXES", "Finding", "PaperReport", "check_paper"]
