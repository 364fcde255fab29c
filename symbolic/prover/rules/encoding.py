"""Ask z3 whether formulas can hold together.

z3 sees signs of irreducible polynomials, never a division. Its effort is counted in its own
resource units and not in seconds, so its answer is the same on every run. Some of its nonlinear
work goes uncounted, so a clock stops a query that takes fifty times as long as it should.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic.expressions.special import Special
from symbolic.prover.rules.abstraction import Atoms
from symbolic.prover.rules.formula import (
    ANY_SIGN,
    NEGATIVE,
    POSITIVE,
    ZERO,
    AllOf,
    AnyOf,
    Formula,
    Sign,
    Signs,
    Unless,
    branches,
    defined,
    flipped,
    is_quantified,
    kind_of,
)
from symbolic.prover.rules.polynomials import Polynomial
from symbolic.smt.solver import glance, solve


@dataclass(frozen=True)
class Answer:
    """``model`` gives values to symbols and to the parts that z3 takes for unknowns."""

    status: Literal["sat", "unsat", "unknown"]
    model: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)


def satisfy(formulas: Sequence[Formula], atoms: Atoms, effort: int, *, model: bool) -> Answer:
    """``sat`` means only that the lemmas among the formulas do not rule a point out."""
    script = _Script(atoms, quantified=any(map(is_quantified, formulas)))
    assertions = [script.formula(formula) for formula in formulas]
    if "false" in assertions:
        return Answer("unsat")
    integers = any(symbol.is_integer for symbol in script.names)
    if script.quantified:
        attempts = [("smt", True), ("default", True), ("nlqsat", False)][: 2 if integers else 3]
    elif not script.nonlinear:
        attempts = [("smt", True)]
    else:
        status = glance(script.text(assertions, integers=True))
        if status == "unsat" or (status == "sat" and not model):
            return Answer(status)
        # Over the reals nlsat is complete, and most facts about integers need no more.
        attempts = [("qfnra-nlsat", False), ("smt", True), ("qfnra-nlsat", True)]
        attempts = attempts if integers else [attempts[0], ("smt", False)]
    relaxed = Answer("unknown")
    for tactic, whole in attempts:
        exact = whole or not integers
        outcome = solve(
            script.text(assertions, integers=whole),
            tactic,
            effort // 4 if tactic == "smt" and script.nonlinear else effort,
            model=model or not exact,
            linear=not (script.nonlinear or script.quantified),
            milliseconds=max(effort // 30, 3_000) if script.nonlinear else None,
        )
        if outcome.status == "unsat":
            return Answer("unsat")
        if outcome.status == "sat":
            values = script.values(outcome.values) if model or not exact else {}
            if exact or all(value.is_Integer for x, value in values.items() if x.is_integer):
                return Answer("sat", values)
            relaxed = Answer("unknown", values)
    return relaxed


def _number(value: int) -> str:
    return f"{value}.0" if value >= 0 else f"(- {-value}.0)"


def _joined(operator: str, parts: Sequence[str], empty: str) -> str:
    return (
        empty if not parts else parts[0] if len(parts) == 1 else f"({operator} {' '.join(parts)})"
    )


def _compared(term: str, allowed: Signs, integer: bool = False) -> str:
    """An integer that is positive is at least 1, which z3 is told even when it sees reals."""
    if allowed == ANY_SIGN:
        return "true"
    if len(allowed) == 2 and 0 in allowed:
        return f"({'>=' if 1 in allowed else '<='} {term} 0.0)"
    if integer:
        cases = {1: f"(>= {term} 1.0)", -1: f"(<= {term} (- 1.0))", 0: f"(= {term} 0.0)"}
    else:
        cases = {1: f"(> {term} 0.0)", -1: f"(< {term} 0.0)", 0: f"(= {term} 0.0)"}
    return _joined("or", [cases[one] for one in sorted(allowed)], "false")


class _Script:
    """SMT-LIB text. Only generated names appear in it."""

    def __init__(self, atoms: Atoms, quantified: bool) -> None:
        self.atoms, self.quantified = atoms, quantified
        self.nonlinear = False
        self.names: dict[sp.Symbol, str] = {}
        self._bound: dict[sp.Symbol, str] = {}
        self._functions: dict[tuple[object, int], tuple[str, sp.Symbol]] = {}

    def text(self, assertions: Sequence[str], integers: bool) -> str:
        lines = []
        for symbol, name in self.names.items():
            if integers and symbol.is_integer:
                lines.append(f"(declare-const i{name} Int)")
                lines.append(f"(define-fun {name} () Real (to_real i{name}))")
            else:
                lines.append(f"(declare-const {name} Real)")
            lines.append(f"(assert {_compared(name, kind_of(symbol), symbol.is_integer)})")
        for (_, arity), (name, value) in self._functions.items():
            sort = "Int" if value.is_integer else "Real"
            lines.append(f"(declare-fun {name} ({' Real' * arity}) {sort})")
            if kind_of(value) != ANY_SIGN:
                places = [f"p{n}" for n in range(arity)]
                call = self._call(name, value, places)
                typed = "".join(f"({place} Real)" for place in places)
                lines.append(f"(assert (forall ({typed}) {_compared(call, kind_of(value))}))")
        return "\n".join([*lines, *(f"(assert {assertion})" for assertion in assertions)])

    def values(self, model: Mapping[str, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        found = {name.removeprefix("i"): value for name, value in model.items()}
        return {symbol: found.get(name, sp.S.Zero) for symbol, name in self.names.items()}

    def formula(self, formula: Formula) -> str:
        if isinstance(formula, Sign):
            parts = [self.formula(defined(formula.expr)), self._sign(formula.expr, formula.allowed)]
            return _joined("and", [part for part in parts if part != "true"], "true")
        if isinstance(formula, AllOf):
            return _joined("and", [self.formula(part) for part in formula.parts], "true")
        if isinstance(formula, AnyOf):
            return _joined("or", [self.formula(part) for part in formula.parts], "false")
        if isinstance(formula, Unless):
            return f"(not {self.formula(formula.part)})"
        outer, typed, kinds = dict(self._bound), [], []
        for place, symbol in enumerate(formula.variables):
            name = f"b{len(outer)}_{place}"
            typed.append(f"({name} {'Int' if symbol.is_integer else 'Real'})")
            self._bound[symbol] = f"(to_real {name})" if symbol.is_integer else name
            kinds.append(_compared(self._bound[symbol], kind_of(symbol)))
        body = self.formula(formula.part)
        self._bound = outer
        quantifier, link = ("forall", "=>") if formula.universal else ("exists", "and")
        return f"({quantifier} ({''.join(typed)}) ({link} {_joined('and', kinds, 'true')} {body}))"

    def _sign(self, expr: sp.Expr, allowed: Signs) -> str:
        form = self.atoms.factored(expr)
        if form is None:
            return "false"
        side, factors = form.core()
        if not factors:
            return "true" if side in allowed else "false"
        allowed = allowed if side > 0 else flipped(allowed)
        terms = [(self._polynomial(piece), piece.is_integer, power) for piece, power in factors]
        if len(terms) == 1 and terms[0][2] > 0 and terms[0][2] % 2:
            return _compared(terms[0][0], allowed, terms[0][1])
        zero = _joined("or", [f"(= {term} 0.0)" for term, _, power in terms if power > 0], "false")
        negative = "false"
        for term, _, power in terms:
            negative = f"(xor {negative} (< {term} 0.0))" if power % 2 else negative
        cases = {
            0: zero,
            -1: f"(and (not {zero}) {negative})",
            1: f"(and (not {zero}) (not {negative}))",
        }
        # True of every integer, and worth saying to a solver that sees reals.
        gaps = [
            f"(or {' '.join(_compared(term, one, True) for one in (POSITIVE, ZERO, NEGATIVE))})"
            for term, integer, _ in terms
            if integer
        ]
        return _joined(
            "and", [_joined("or", [cases[s] for s in sorted(allowed)], "false"), *gaps], ""
        )

    def _polynomial(self, polynomial: Polynomial) -> str:
        terms = []
        for coefficient, powers in polynomial.terms:
            factors = [self._symbol(symbol) for symbol, power in powers for _ in range(power)]
            self.nonlinear |= len(factors) > 1
            factors = factors if coefficient == 1 else [_number(coefficient), *factors]
            terms.append(_joined("*", factors, "1.0"))
        return _joined("+", terms, "0.0")

    def _symbol(self, symbol: sp.Symbol) -> str:
        if symbol in self._bound:
            return self._bound[symbol]
        meaning = self.atoms.meaning.get(symbol) if self.quantified else None
        if meaning is not None and (
            isinstance(meaning, AppliedUndef | Special) or meaning.free_symbols & set(self._bound)
        ):
            return self._dependent(symbol, meaning)
        return self.names.setdefault(symbol, f"v{len(self.names)}")

    def _dependent(self, symbol: sp.Symbol, meaning: sp.Expr) -> str:
        """Under a quantifier a part is a function of the bound variables, not one unknown."""
        if isinstance(meaning, sp.floor):
            return f"(to_real (to_int {self._term(meaning.args[0])}))"
        if isinstance(meaning, sp.Abs | sp.Max | sp.Min):
            options = (
                (meaning.args[0], -meaning.args[0]) if meaning.func is sp.Abs else meaning.args
            )
            best, *others = map(self._term, options)
            beats = "<" if meaning.func is sp.Min else ">"
            for other in others:
                best = f"(ite ({beats} {other} {best}) {other} {best})"
            return best
        if isinstance(meaning, sp.Piecewise):
            term = "0.0"
            for chosen, value in reversed(list(branches(meaning))):
                term = f"(ite {self.formula(chosen)} {self._term(value)} {term})"
            return term
        if isinstance(meaning, AppliedUndef | Special):
            # A Special may know its sign at some arguments only.
            key, arguments = meaning.func, meaning.args
            symbol = symbol if isinstance(meaning, AppliedUndef) else sp.Symbol("any", real=True)
        else:
            key, arguments = meaning, sorted(meaning.free_symbols, key=str)
        entry = (f"f{len(self._functions)}", symbol)
        name, value = self._functions.setdefault((key, len(arguments)), entry)
        return self._call(name, value, [self._term(argument) for argument in arguments])

    @staticmethod
    def _call(name: str, value: sp.Symbol, arguments: Sequence[str]) -> str:
        call = f"({name} {' '.join(arguments)})" if arguments else name
        return f"(to_real {call})" if value.is_integer else call

    def _term(self, expr: sp.Expr) -> str:
        form = self.atoms.factored(expr)
        if form is None:
            return "0.0"
        sides = [[_number(form.constant.p)], [_number(form.constant.q)]]
        for piece, power in form.factors:
            sides[power < 0] += [self._polynomial(piece)] * abs(power)
        top, bottom = (_joined("*", side, "") for side in sides)
        return top if bottom == "1.0" else f"(/ {top} {bottom})"
