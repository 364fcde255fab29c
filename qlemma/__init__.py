"""Derive, prove, typeset and evaluate queueing and inventory models.

Start with ``load``. Each name is imported on first use, so that ``import qlemma`` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from derivations import inventory as inventory
    from derivations import make_to_order as make_to_order
    from numeric import Function as Function
    from numeric import lambdify as lambdify
    from qlemma.figures import plot_optimum as plot_optimum
    from qlemma.model import Model as Model
    from qlemma.model import load as load
    from qlemma.model import models as models
    from qlemma.optimization import optimize as optimize
    from qlemma.reproduction import reproduce as reproduce
    from qlemma.result import Result as Result
    from symbolic import poisson as poisson
    from symbolic.claims.verdict import Verdict as Verdict
    from symbolic.errors import ChainError as ChainError
    from symbolic.errors import InputError as InputError
    from symbolic.errors import LimitError as LimitError
    from symbolic.errors import NoClosedFormError as NoClosedFormError
    from symbolic.errors import QlemmaError as QlemmaError
    from symbolic.expressions.operators import Concave as Concave
    from symbolic.expressions.operators import Convex as Convex
    from symbolic.expressions.operators import Decreasing as Decreasing
    from symbolic.expressions.operators import Increasing as Increasing
    from symbolic.expressions.quantifiers import Exists as Exists
    from symbolic.expressions.quantifiers import ForAll as ForAll
    from symbolic.games import joining_game as joining_game
    from symbolic.route import needed_hypotheses as needed_hypotheses
    from symbolic.route import prove as prove

_NAMESPACES = {
    "inventory": "derivations.inventory",
    "make_to_order": "derivations.make_to_order",
    "poisson": "symbolic.poisson",
}
_EXPORTS = {
    "numeric": "Function lambdify",
    "qlemma.figures": "plot_optimum",
    "qlemma.model": "Model load models",
    "qlemma.optimization": "optimize",
    "qlemma.reproduction": "reproduce",
    "qlemma.result": "Result",
    "symbolic.errors": "ChainError InputError LimitError NoClosedFormError QlemmaError",
    "symbolic.games": "joining_game",
    "symbolic.expressions.operators": "Concave Convex Decreasing Increasing",
    "symbolic.claims.verdict": "Verdict",
    "symbolic.expressions.quantifiers": "Exists ForAll",
    "symbolic.route": "needed_hypotheses prove",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}

__all__ = sorted([*_HOMES, *_NAMESPACES])


def __getattr__(name: str) -> Any:
    if name in _NAMESPACES:
        return import_module(_NAMESPACES[name])
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name == "__version__":
        return import_module("importlib.metadata").version("qlemma")
    raise AttributeError(f"module 'qlemma' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
