"""Ask z3 whether the assertions of an SMT-LIB script can hold together, or for an optimum.

Effort is counted in z3's own resource units and not in seconds. A query gets a fresh context,
which makes z3's path, and so its model and its effort, the same whatever was asked before. That
costs far more than a small linear query, so one whose answer does not depend on the path is
first tried in a context that is kept.
"""

from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from functools import lru_cache
from math import inf
from typing import Literal, NamedTuple, TypeAlias

import sympy as sp
from flint import fmpq

from symbolic.runtime.precision import approximate
from symbolic.smt.library import Context, SolverError

Status: TypeAlias = Literal["sat", "unsat", "unknown"]

_STATUSES: dict[int, Status] = {1: "sat", -1: "unsat", 0: "unknown"}
# A kept context gets at most a tenth of the effort, so that it settles only what is easy.
_QUICK_EFFORT = 3_000
_QUICK_MILLISECONDS = 3_000
_QUERIES_PER_CONTEXT = 1_000
_DIGITS = 40
_HIGHEST_DEGREE = 6


class Outcome(NamedTuple):
    """``values`` gives the model by name. A constant that may take any value is left out."""

    status: Status
    values: Mapping[str, sp.Expr]


@lru_cache(maxsize=1 << 12)
def solve(
    script: str,
    tactic: str,
    effort: int,
    *,
    model: bool = False,
    linear: bool = False,
    milliseconds: int | None = None,
) -> Outcome:
    """Decide a script of declarations and assertions, with a model if one is asked for.

    ``tactic`` is "smt", "default", or the name of one of z3's tactics. ``linear`` says that the
    script has no product of unknowns and no quantifier, which allows a quicker route.
    Raises SolverError if the script is malformed.

    >>> solve("(declare-const x Real) (assert (= (* 2 x) 1))", "smt", 1000, model=True)
    Outcome(status='sat', values={'x': 1/2})
    """
    if linear and effort >= 10 * _QUICK_EFFORT:
        status = glance(script)
        if status == "unsat" or status == "sat" and not model:
            return Outcome(status, {})
    limits = {"rlimit": effort} | ({"timeout": milliseconds} if milliseconds else {})
    with closing(Context()) as context:
        return context.run(lambda: _solve(context, script, tactic, limits, model))


@lru_cache(maxsize=1 << 12)
def glance(script: str) -> Status:
    """What a little effort in a kept context makes of a script without quantifiers."""
    with suppress(SolverError), _kept() as kept:
        return kept.status(script)
    return "unknown"


def optimize(script: str) -> list[float] | None:
    """The optimum of each ``maximize`` in a linear script over the integers; None if it is unsat.

    An objective without a bound gives ``inf``. The earlier objectives take priority.
    """
    with _kept() as kept:
        return kept.context.run(lambda: _optimize(kept.context, script))


class _Kept:
    """A context with a parser and a solver, which are empty again after each query."""

    def __init__(self) -> None:
        self.context, self.queries = Context(), 0
        self._parser = self.context.keep("parser_context", "mk_parser_context")
        self._solver = self.context.keep("solver", "mk_simple_solver")
        self.context.configure(
            "solver", self._solver, rlimit=_QUICK_EFFORT, timeout=_QUICK_MILLISECONDS
        )

    def status(self, script: str) -> Status:
        z3, read = self.context, ("parser_context_from_string", self._parser)
        z3.checked("solver_push", self._solver)
        with z3.holding("ast_vector", *read, b"(push)" + script.encode()) as assertions:
            for index in range(z3.call("ast_vector_size", assertions)):
                assertion = z3.call("ast_vector_get", assertions, index)
                z3.checked("solver_assert", self._solver, assertion)
        status = _STATUSES[z3.checked("solver_check", self._solver)]
        z3.checked("solver_pop", self._solver, 1)
        z3.checked(*read, b"(pop)")
        return status


_IDLE: list[_Kept] = []


@contextmanager
def _kept() -> Iterator[_Kept]:
    """No other thread has it meanwhile. One that was left halfway is never used again."""
    try:
        kept = _IDLE.pop()
    except IndexError:
        kept = _Kept()
    kept.queries += 1
    try:
        yield kept
    except BaseException:
        kept.context.close()
        raise
    if kept.queries < _QUERIES_PER_CONTEXT:
        _IDLE.append(kept)
    else:
        kept.context.close()


def _solve(z3: Context, script: str, tactic: str, limits: dict[str, int], model: bool) -> Outcome:
    if tactic in ("smt", "default"):
        solver = z3.keep("solver", "mk_simple_solver" if tactic == "smt" else "mk_solver")
    else:
        named = z3.keep("tactic", "mk_tactic", tactic.encode())
        solver = z3.keep("solver", "mk_solver_from_tactic", named)
    z3.configure("solver", solver, **limits)
    z3.checked("solver_from_string", solver, script.encode())
    try:
        status = _STATUSES[z3.checked("solver_check", solver)]
    except SolverError:
        # A tactic refuses a script that lies outside its logic.
        status = "unknown"
    if status != "sat" or not model:
        return Outcome(status, {})
    return Outcome(status, dict(_constants(z3, z3.keep("model", "solver_get_model", solver))))


def _optimize(z3: Context, script: str) -> list[float] | None:
    with z3.holding("optimize", "mk_optimize") as optimizer:
        z3.configure("optimize", optimizer)
        z3.checked("optimize_from_string", optimizer, script.encode())
        status = _STATUSES[z3.checked("optimize_check", optimizer, 0, None)]
        if status == "unknown":
            raise SolverError(z3.call("optimize_get_reason_unknown", optimizer).decode())
        if status == "unsat":
            return None
        with z3.holding("ast_vector", "optimize_get_objectives", optimizer) as objectives:
            count = z3.call("ast_vector_size", objectives)
        optima: list[float] = []
        for index in range(count):
            with z3.holding("ast", "optimize_get_upper", optimizer, index) as bound:
                optima.append(int(_rational(z3, bound)) if _is_rational(z3, bound) else inf)
        return optima


def _constants(z3: Context, model: int) -> Iterator[tuple[str, sp.Expr]]:
    for index in range(z3.call("model_get_num_consts", model)):
        constant = z3.checked("model_get_const_decl", model, index)
        name = z3.checked("get_symbol_string", z3.call("get_decl_name", constant)).decode()
        value = z3.checked("model_get_const_interp", model, constant)
        if value and z3.call("is_algebraic_number", value):
            yield name, _algebraic(z3, value)
        elif value and _is_rational(z3, value):
            yield name, _rational(z3, value)


def _is_rational(z3: Context, value: int) -> bool:
    """z3 counts true and false as numerals."""
    return bool(z3.call("is_numeral_ast", value)) and not z3.call("get_bool_value", value)


def _rational(z3: Context, value: int) -> sp.Rational:
    number = fmpq(z3.checked("get_numeral_string", value).decode())
    return sp.Rational(int(number.p), int(number.q))


def _algebraic(z3: Context, value: int) -> sp.Expr:
    """The root itself, or a fraction near it if its degree is high."""
    with z3.holding("ast", "get_algebraic_number_upper", value, _DIGITS) as upper:
        near = _rational(z3, upper)
    with z3.holding("ast_vector", "algebraic_get_poly", value) as coefficients:
        places = reversed(range(z3.call("ast_vector_size", coefficients)))
        numbers = [_rational(z3, z3.call("ast_vector_get", coefficients, n)) for n in places]
    if len(numbers) - 1 > _HIGHEST_DEGREE:
        return near
    roots = sp.Poly(numbers, sp.Symbol("x")).real_roots()
    return min(roots, key=lambda root: abs(approximate(root, _DIGITS + 5) - near))
