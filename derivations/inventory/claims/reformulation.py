"""Theorems 1 and 2: the best profit rate, found by charging for time. Policies are arbitrary."""

from functools import partial

import sympy as sp

from derivations.ledger import Derived, Entry, Erratum, Theory
from symbolic.claims.textbook import RENEWAL_REWARD

_LABEL = sp.Symbol("x", real=True)


def _arbitrary(name: str, **kind: bool) -> Derived:
    return Derived(partial(sp.Function(name, **kind), _LABEL))


# A policy is only a label here. A cycle's profit Pi and length T > 0 are any functions of it.
POLICIES = Theory().where(
    kinds=dict.fromkeys(("x", "best", "new", "K", "phi", "phi_1", "phi_2", "phi_star"), "real"),
    names={
        "Pi(x)": _arbitrary("Pi", real=True),
        "T(x)": _arbitrary("T", positive=True),
        "xi(x)": _arbitrary("xi", real=True),
        "rate(x)": "(Pi(x) - K) / T(x)",
        "effective(x, phi)": "Pi(x) - phi * T(x)",
        "J(phi)": "effective(xi(phi), phi)",
    },
)
# Each optimum is compared only with the policies that a step names, which assumes less than the
# theorems do and holds whatever the set of policies is.
_ATTAINED = "phi_star == rate(best)"
_OPTIMA = (
    _ATTAINED,
    "rate(new) <= phi_star",
    "effective(best, phi_star) <= effective(new, phi_star)",
)
_NEW_IS_BEST = "effective(x, phi) <= effective(new, phi)"
_AT_LEAST_K = POLICIES.claim("effective(new, phi_star) >= K", _ATTAINED, _OPTIMA[2])
_AT_MOST_K = POLICIES.claim("effective(new, phi_star) <= K", _OPTIMA[1])
_VALUE_IS_K = POLICIES.claim("effective(new, phi_star) == K", *_OPTIMA)
_J_FALLS = POLICIES.claim(
    "J(phi_2) < J(phi_1)", "phi_1 < phi_2", "effective(xi(phi_2), phi_1) <= J(phi_1)"
)

ENTRIES = (
    Entry(
        "eq-3.1",
        "A policy's long-run profit reaches phi exactly when its cycle's effective profit pays K.",
        POLICIES.claim("iff(rate(x) >= phi, effective(x, phi) >= K)", rests_on=[RENEWAL_REWARD]),
    ),
    Entry("eq-3.2", "The problem with time charged at the best rate has the value K.", _VALUE_IS_K),
    Entry(
        "theorem-1",
        "For any set of policies, that value is K, and a policy that attains it is optimal.",
        _VALUE_IS_K,
        POLICIES.claim("rate(x) <= rate(new)", *_OPTIMA, "rate(x) <= phi_star"),
    ),
    Entry(
        "theorem-1.feasible",
        "A policy that is feasible in the second problem does at least as well as its optimum.",
        POLICIES.claim("effective(x, phi) >= effective(new, phi)", _NEW_IS_BEST),
        status="refuted",
        erratum=Erratum(
            "The proof of Theorem 1",
            "Because the first optimum is feasible in the second problem, its value there is said "
            "to be at least the best value.",
            "Feasibility gives at most, which is what (3.3) needs. The two turn out to be equal.",
            "misprint",
        ),
    ),
    Entry(
        "theorem-1.feasible.corrected",
        "A feasible policy does at most as well as the optimum, and that gives (3.3).",
        _AT_LEAST_K,
    ),
    Entry("eq-3.3", "The second problem's value is at least K.", _AT_LEAST_K),
    Entry("eq-3.4", "The second problem's value is at most K.", _AT_MOST_K),
    Entry("eq-3.5", "The best effective profit falls as the charge for time rises.", _J_FALLS),
    Entry(
        "theorem-2",
        "For any set of policies, J is strictly decreasing, and equals K at the best rate.",
        _J_FALLS,
        POLICIES.claim(
            "J(phi_star) == K",
            _ATTAINED,
            "rate(xi(phi_star)) <= phi_star",
            "effective(best, phi_star) <= J(phi_star)",
        ),
    ),
)
