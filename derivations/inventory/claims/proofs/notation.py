"""The names that the inventory claims use, and what each stands for.

A function is a bare name until a proof unfolds it. All functions depend on the parameters as well
as on their arguments, so a fact may be reused at other levels but never at other parameters.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache, partial

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from derivations.inventory import dynamics
from derivations.inventory.claims.proofs.cases import Cases, rebuilt, with_cases
from symbolic.language import Scope, parse_condition, parse_expression
from symbolic.poisson import PoissonCDF, PoissonMass, PoissonTail
from symbolic.prover import Exists, ForAll

# The thesis divides by h and by b throughout.
_COSTS = {dynamics.h: sp.Symbol("h", positive=True), dynamics.b: sp.Symbol("b", positive=True)}
PARAMETERS = {
    symbol.name: _COSTS.get(symbol, symbol)
    for symbol in (*dynamics.PARAMETERS.values(), dynamics.phi)
}
LEVELS = {x.name: x for x in sp.symbols("I i j k d n s S s0 S0 x y z Q M", integer=True)}
REALS = {name: sp.Symbol(name, real=True) for name in ("c", "epsilon")}
SYMBOLS = PARAMETERS | LEVELS | REALS
STANDING = dynamics.gamma <= 1

_MEAN = dynamics.MEAN_DEMAND
_I = dynamics.I


def _derived(build: Callable[[], dynamics.Branches]) -> Callable[[sp.Expr], sp.Expr]:
    return lambda level: Cases(_I - 1, *build()).xreplace({**_COSTS, _I: level})


def _divided(
    name: str, build: Callable[[], dynamics.Branches], first: int
) -> Callable[[sp.Expr], sp.Expr]:
    """A function whose empty branch divides by gamma. At gamma = 0 nothing is known of that one.

    The stocked branch holds from the level ``first`` on.
    """

    def value(level: sp.Expr) -> sp.Expr:
        stocked, empty = build()
        unknown = sp.Function(f"undefined_{name}", real=True)(_I)
        whole = Cases(_I - first, stocked, Cases(-dynamics.gamma, unknown, empty))
        return whole.xreplace({**_COSTS, _I: level})

    return value


def _backlog(i: sp.Expr, level: sp.Expr) -> sp.Expr:
    return Cases(_I - 1, *dynamics.backlog_law()).xreplace({dynamics.i: i, _I: level})


def _binomial_mass(k: sp.Expr, i: sp.Expr) -> sp.Expr:
    mass = sp.binomial(k, i) * dynamics.gamma**i * (1 - dynamics.gamma) ** (k - i)
    return Cases(i, Cases(k - i, mass, 0), 0)


_DERIVED: dict[str, Callable[..., sp.Expr]] = {
    "psi": lambda n: PoissonMass(n, _MEAN),
    "Psi": lambda n: PoissonCDF(n, _MEAN),
    "Psi_bar": lambda n: PoissonTail(n, _MEAN),
    "thinned_psi": lambda n: PoissonMass(n, dynamics.gamma * _MEAN),
    "omega": _binomial_mass,
    "psi_B": _backlog,
    "P": _divided("P", dynamics.marginal_profit, 1),
    "A": _divided("A", dynamics.descent_profit, 0),
    "delta": _derived(dynamics.leftover),
    "delta_tilde": _derived(dynamics.shortfall),
    "lead": _derived(dynamics.lead_time_profit),
    "dlead": _derived(dynamics.lead_time_gain),
    "C": _derived(dynamics.closing_cost),
    "R": _derived(dynamics.closing_revenue),
}

_MEANINGS = {
    "psi": "psi is the Poisson mass with mean m = lambda*L",
    "thinned_psi": "thinned_psi is the Poisson mass with mean gamma*lambda*L",
    "omega": "omega(k, i) is the binomial probability that i of k customers wait",
    "A": "A(x) - A(x - 1) = P(x), and A(0) = 0",
    "lead": "lead(I) is the effective profit of a lead time that starts at level I",
    "dlead": "dlead(I) is the derived formula for what one more unit adds to a lead time",
}
# Each text uses only the names above it.
_WRITTEN = {
    # The effective profit of a fall from y to s, which is g of (3.7).
    "descent(y, s)": "A(max(y, s)) - A(s)",
    "margin(x)": "C(x) - R(x)",
    "dmargin(x)": "margin(x) - margin(x - 1)",
    # What placing the order at x, and not at zero, adds to the time until it arrives.
    "W(x)": "lead(x) - A(x)",
    # (4.4) as a function of the level y that is ordered up to, when no order is left after it.
    "G0(y, s0)": "sum(descent(y - d, s0) * psi(d), d, 0, inf)",
    "dG0(y, s0)": "G0(y, s0) - G0(y - 1, s0)",
    # (4.12) and (4.4) when the next order is placed at s or below, less the constant that follows.
    "g(z, s)": "descent(z, s) + lead(min(z, s))",
    "G(y, s)": "sum(g(y - d, s) * psi(d), d, 0, inf)",
    "dG(y, s)": "G(y, s) - G(y - 1, s)",
    # Named alone it unfolds to this sum. With all other names it unfolds to the derived law.
    "psi_B(i, I)": "sum(omega(k, i) * psi(k + max(I, 0)), k, i, inf)",
    "moment(i, I)": "sum(omega(j, i) * (j + I) * psi(j + I), j, i, inf)",
    "tilt(i, I)": "moment(i, I) - m * psi_B(i, I)",
    # (5.12)
    "G_tilde(s, Q)": "sum(descent(s + Q - d, s) * psi(d), d, 0, s - 1)"
    " + sum(descent(min(s, 0) + Q - i, s) * psi_B(i, s), i, 0, Q + min(s, 0) - s - 1)",
    "dG_tilde(s, Q)": "G_tilde(s, Q) - G_tilde(s, Q - 1)",
    # The first index up to j after which psi_B does not rise, or j if there is none.
    "first_peak(j, I)": "piecewise(0, j <= 0, first_peak(j - 1, I), "
    "psi_B(first_peak(j - 1, I) + 1, I) <= psi_B(first_peak(j - 1, I), I), j)",
}
_HEADS = {head.partition("(")[0]: head for head in _WRITTEN}
# Each goes down to a base case, and has only integer values.
_RECURSIVE = {"first_peak"}
_CONSTANTS: dict[str, Callable[[], sp.Expr]] = {
    "m": lambda: _MEAN,
    "p_tilde": lambda: dynamics.STOCKOUT_REVENUE,
    "bottom_root": lambda: dynamics.break_even_levels().empty.xreplace(_COSTS),
    "top_root": lambda: dynamics.break_even_levels().stocked.xreplace(_COSTS),
    "balance_root": lambda: dynamics.balance_level().xreplace(_COSTS),
}


def function(name: str) -> type[sp.Function]:
    return sp.Function(name, **{"integer" if name in _RECURSIVE else "real": True})


def glossary(claims: Iterable[Boolean]) -> list[str]:
    """What the names in these claims mean, where the thesis has no such name or another."""
    lines: dict[str, str] = {}
    waiting = list(claims)
    while waiting:
        for name in {call.func.__name__ for call in waiting.pop().atoms(AppliedUndef)} - set(lines):
            if name in _HEADS:
                lines[name] = f"{_HEADS[name]} = {_WRITTEN[_HEADS[name]]}"
                waiting.append(expression(_WRITTEN[_HEADS[name]]))
            elif name in _MEANINGS:
                lines[name] = _MEANINGS[name]
    return [lines[name] for name in (*_MEANINGS, *_HEADS) if name in lines]


@cache
def _scope() -> Scope:
    names = {**SYMBOLS, **{name: build() for name, build in _CONSTANTS.items()}}
    functions = {name: function(name) for name in (*_DERIVED, *_HEADS)}
    logic = {
        "iff": sp.Equivalent,
        "implies": partial(sp.Implies, evaluate=False),
        "forall": ForAll,
        "exists": Exists,
    }
    return Scope(names, functions={**functions, **logic})


@cache
def condition(text: str) -> sp.Basic:
    return parse_condition(text, _scope(), "a claim of the inventory essay").value


@cache
def expression(text: str) -> sp.Expr:
    return parse_expression(text, _scope(), "a claim of the inventory essay").value


def pinned(facts: Sequence[Boolean]) -> dict[sp.Symbol, sp.Expr]:
    """The symbols that these conditions set equal to numbers."""
    return {
        fact.lhs: fact.rhs
        for fact in facts
        if isinstance(fact, sp.Eq) and fact.lhs.is_Symbol and fact.rhs.is_Rational
    }


def renamed(expr: sp.Basic, values: dict[sp.Symbol, sp.Expr]) -> sp.Basic:
    """``expr`` with these values for its free symbols, none of which a sum can capture."""
    if isinstance(expr, sp.Sum):
        ((index, low, high),) = expr.limits
        inner = {symbol: value for symbol, value in values.items() if symbol != index}
        if any(value.has(index) for value in inner.values()):
            inner[index] = sp.Dummy(index.name, integer=True)
        limits = (inner.get(index, index), renamed(low, values), renamed(high, values))
        return sp.Sum(renamed(expr.function, inner), limits)
    if not expr.has(sp.Sum):
        return _replaced(expr, values)
    return _with_arguments(expr, [renamed(argument, values) for argument in expr.args])


def _replaced(expr: sp.Basic, values: dict[sp.Symbol, sp.Expr]) -> sp.Basic:
    if isinstance(expr, sp.Expr):
        return expr.xreplace(values)
    return _with_arguments(expr, [_replaced(argument, values) for argument in expr.args])


def _with_arguments(expr: sp.Basic, arguments: list[sp.Basic]) -> sp.Basic:
    if isinstance(expr, sp.Rel):
        return expr.func(*arguments, evaluate=False)
    return expr.func(*arguments) if arguments else expr


def unfolded(expr: sp.Basic, names: Collection[str] | None = None) -> sp.Basic:
    """``expr`` with the functions in ``names``, or all of them, replaced by their definitions."""

    def unfold(call: AppliedUndef) -> sp.Expr:
        name, arguments = call.func.__name__, [sp.expand(argument) for argument in call.args]
        for choice in (argument for argument in call.args if isinstance(argument, Cases)):
            gap, *sides = choice.args
            return Cases(gap, *(unfold(call.xreplace({choice: side})) for side in sides))
        # A recursive name unfolds at its own variables only, which leaves the inner calls alone.
        inner = name in _RECURSIVE and call != expression(_HEADS[name])
        if not inner and (names is None or name in names):
            if name in _DERIVED and (names is None or name not in _HEADS):
                return _DERIVED[name](*arguments)
            if name in _HEADS:
                values = dict(zip(expression(_HEADS[name]).args, arguments, strict=True))
                return unfolded(renamed(expression(_WRITTEN[_HEADS[name]]), values), names)
        return call.func(*arguments)

    return rebuilt(with_cases(expr), AppliedUndef, unfold)
