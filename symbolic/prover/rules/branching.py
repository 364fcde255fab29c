"""Work that depends on the signs of parameters, done once for each way that they can fall.

The work asks a ``Branch`` for a sign as if the parameters were numbers. Where the case leaves the
sign open, the work is abandoned, and begun again on both sides of the question.
"""

from collections.abc import Callable, Mapping

import sympy as sp

from symbolic.expressions.substitution import Unsupported, piecewise, substitute
from symbolic.prover.rules.bounds import solved
from symbolic.prover.rules.case import Case, is_plain
from symbolic.prover.rules.formula import (
    ANY_SIGN,
    NONZERO,
    POSITIVE,
    TRUE,
    ZERO,
    Formula,
    Sign,
    Signs,
    all_of,
    defined,
    opposite,
    shown,
    sign,
    symbols_of,
)

MOST_SPLITS = 80


class _Split(Exception):
    def __init__(self, fact: Sign) -> None:
        self.fact = fact


class Branch:
    """Answers questions about expressions that have a value throughout the case.

    ``answers`` holds what was decided in a wider case, and so need not be asked again.
    """

    def __init__(self, case: Case, answers: Mapping[Formula, bool]) -> None:
        self.case, self.answers = case, dict(answers)
        self._normal: dict[sp.Expr, sp.Expr] = {}

    def normal(self, expr: sp.Expr) -> sp.Expr:
        """The expression in factors, without the symbols that the case's equations determine."""
        if expr.is_Rational:
            return expr
        if expr not in self._normal:
            value, atoms = expr, self.case.atoms()
            for symbol, root in self.case.eliminated:
                value = substitute(value, {symbol: root})
            form = atoms.factored(value)
            if form is None:
                raise Unsupported("the case has no points")
            self._normal[expr] = atoms.restore(form.expr)
        return self._normal[expr]

    def is_zero(self, expr: sp.Expr) -> bool:
        factors = sp.Mul.make_args(self.normal(expr))
        powers = [f.args if f.is_Pow and f.exp.is_Rational else (f, 1) for f in factors]
        return any(self._decided(base, ZERO) for base, exponent in powers if exponent > 0)

    def has_sign(self, expr: sp.Expr, allowed: Signs) -> bool:
        if allowed in (ZERO, NONZERO):
            return self.is_zero(expr) == (allowed == ZERO)
        return allowed == ANY_SIGN or self._decided(self.normal(expr), allowed)

    def sign(self, expr: sp.Expr) -> int:
        return 0 if self.is_zero(expr) else 1 if self.has_sign(expr, POSITIVE) else -1

    def _decided(self, expr: sp.Expr, allowed: Signs) -> bool:
        fact = sign(expr, allowed)
        if not isinstance(fact, Sign):
            return fact == TRUE
        if fact not in self.answers:
            possible = _is_possible(fact, self.case)
            # An equation that is known already still goes to the split, which eliminates a symbol.
            if possible and (solved(fact) or _is_possible(opposite(fact), self.case)):
                raise _Split(fact)
            self.answers[fact] = possible
        return self.answers[fact]


def _is_possible(fact: Formula, case: Case) -> bool:
    return opposite(fact) not in case.facts and case.admits(fact)


def apart_from(symbol: sp.Symbol, case: Case) -> Case:
    """The facts that say nothing of the symbol."""
    return Case(tuple(fact for fact in case.facts if symbol not in symbols_of(fact)))


def by_cases(work: Callable[[Branch], sp.Expr], case: Case, otherwise: sp.Expr) -> sp.Expr:
    """The results of the work as one expression, with ``otherwise`` where it is unsupported."""
    splits, given = iter(range(MOST_SPLITS)), case.facts

    def within(case: Case, answers: Mapping[Formula, bool]) -> sp.Expr:
        branch = Branch(case, answers)
        try:
            return work(branch)
        except Unsupported:
            return otherwise
        except _Split as split:
            fact = split.fact
        # Equations that z3 cannot use only lead to more of them, each larger than the last.
        equations = [f for f in case.facts if f not in given and _is_hard_equation(f)]
        if next(splits, None) is None or len(equations) > 1:
            return otherwise
        root = solved(fact)
        yes = within(case.without(*root) if root else case.given(fact), branch.answers)
        if not _is_possible(opposite(fact), case):
            return yes
        no = within(case.given(opposite(fact)), branch.answers)
        if _agree(no, yes, fact, case):
            return no
        if _agree(yes, no, opposite(fact), case):
            return yes
        rest = [pair.args for pair in no.args] if isinstance(no, sp.Piecewise) else [(no, sp.true)]
        return piecewise([(yes, shown(fact)), *rest])

    return within(case, {})


def _is_hard_equation(fact: Formula) -> bool:
    return isinstance(fact, Sign) and fact.allowed == ZERO and not is_plain(fact)


def _agree(general: sp.Expr, special: sp.Expr, fact: Formula, case: Case) -> bool:
    """Whether the first result serves for the second where the fact holds."""
    if general == special or general is sp.nan:
        return general == special
    if special is sp.nan:
        return not case.admits(all_of([fact, defined(general)]))
    if not solved(fact) or special.has(sp.Piecewise) or general.has(sp.Piecewise):
        return False
    same = [defined(general), defined(special), sign(general - special, ZERO)]
    return case.given(fact).shows(all_of(same))
