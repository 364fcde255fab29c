"""The measures of a model at values that were typed: one case, or a table of them."""

from qlemma.evaluation.job import Evaluation, Number

__all__ = ["Evaluation", "Number"]
