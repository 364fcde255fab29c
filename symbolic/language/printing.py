"""SymPy to the text of the model language."""

from typing import Any

import flint
import sympy as sp
from sympy.core.relational import Relational
from sympy.printing.precedence import PRECEDENCE, precedence
from sympy.printing.str import StrPrinter

from symbolic.expressions.operators import Defined, Shape
from symbolic.expressions.quantifiers import Quantifier

_NAMES = {"Abs": "abs", "Min": "min", "Max": "max", "ceiling": "ceil"}
_MIRRORED = {">=": "<=", ">": "<"}


def ordered_terms(expr: sp.Expr) -> list[sp.Expr]:
    """The terms of a sum as an author orders them: ``1 - rho``, ``mu - lambda``, ``N - 1``."""
    terms = sorted(sp.Add.make_args(expr), key=_term_key)
    positive = [term for term in terms if not _is_negative(term)]
    if positive in ([], terms):
        return terms
    counts = any(s.is_integer for term in terms for s in _outside_exponents(term))
    first = positive[-1] if positive[-1].is_Number and not counts else positive[0]
    return [first, *(term for term in terms if term is not first)]


def _term_key(term: sp.Expr) -> tuple[Any, ...]:
    """Numbers go last, and powers such as ``rho^N`` after the terms that have none.

    The rest go by falling degree: in a symbol of no kind, such as a root, then in the integers.
    """
    plain = term.as_coeff_Mul()[1]
    varying = any(not power.exp.is_number for power in plain.atoms(sp.Pow))
    pairs = (factor.as_base_exp() for factor in sp.Mul.make_args(plain))
    powers = [(base, power) for base, power in pairs if base.is_Symbol and power.is_Integer]
    in_roots = sum(power for base, power in powers if base.is_real is None)
    in_integers = sum(power for base, power in powers if base.is_integer)
    return term.is_Number, varying, -in_roots, -max(in_integers, 1), sp.default_sort_key(plain)


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _outside_exponents(expr: sp.Basic) -> set[sp.Symbol]:
    if expr.is_Symbol:
        return {expr}
    return set().union(*map(_outside_exponents, expr.args[:1] if expr.is_Pow else expr.args))


def to_text(expr: Any) -> str:
    """An expression or a condition, written so that a model file can contain it."""
    return str(_Printer().doprint(expr))


class _Printer(StrPrinter):
    def _call(self, name: str, *arguments: Any) -> str:
        return f"{name}({', '.join(map(self._print, arguments))})"

    def _print_Add(self, expr: sp.Add, order: None = None) -> str:
        parts = []
        for term in ordered_terms(expr):
            text = self.parenthesize(term, PRECEDENCE["Add"], strict=not term.is_Add)
            parts += ["-", text[1:]] if text.startswith("-") else ["+", text]
        return ("-" if parts[0] == "-" else "") + " ".join(parts[1:])

    def _print_Mul(self, expr: sp.Mul) -> str:
        constant, above, below = sp.S.One, [], []
        for factor in sorted(expr.args, key=_factor_key):
            if factor.is_Rational:
                constant *= factor
            elif factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                below.append(
                    factor.base
                    if factor.exp == -1
                    else sp.Pow(factor.base, -factor.exp, evaluate=False)
                )
            else:
                above.append(factor)
        above = [sp.Integer(abs(constant.p))] * (abs(constant.p) != 1 or not above) + above
        below = [sp.Integer(constant.q)] * (constant.q != 1) + below
        top, bottom = ("*".join(self._bracketed(f, "Mul") for f in side) for side in (above, below))
        text = ("-" if constant < 0 else "") + top
        return (
            text if not below else f"{text}/{bottom}" if len(below) == 1 else f"{text}/({bottom})"
        )

    def _bracketed(self, expr: sp.Basic, level: str) -> str:
        is_call = isinstance(expr, sp.Min | sp.Max | sp.Piecewise | sp.Sum | sp.Product)
        is_call = is_call or (expr.is_Pow and expr.exp == sp.S.Half)
        text = str(self._print(expr))
        return text if is_call or precedence(expr) > PRECEDENCE[level] else f"({text})"

    def _print_Pow(self, expr: sp.Pow, rational: bool = False) -> str:
        if expr.exp == sp.S.Half:
            return self._call("sqrt", expr.base)
        if expr.exp.is_Rational and expr.exp < 0:
            return self._print_Mul(sp.Mul(sp.S.One, expr, evaluate=False))
        return f"{self._bracketed(expr.base, 'Pow')}^{self._bracketed(expr.exp, 'Pow')}"

    def _print_Function(self, expr: sp.Basic) -> str:
        name = expr.func.__name__
        return self._call(_NAMES.get(name, name), *expr.args)

    _print_LatticeOp = _print_Function

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        parts = [part for pair in expr.args for part in pair.args]
        return self._call("piecewise", *(parts[:-1] if parts[-1] == sp.true else parts))

    def _print_Sum(self, expr: sp.Sum | sp.Product) -> str:
        *inner, outer = expr.limits
        body = expr.func(expr.function, *inner) if inner else expr.function
        return self._call("sum" if isinstance(expr, sp.Sum) else "prod", body, *outer)

    _print_Product = _print_Sum

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        text = str(self._print(expr.expr))
        for variable, order in expr.variable_count:
            text = f"diff({text}, {self._print(variable)}{'' if order == 1 else f', {order}'})"
        return text

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return str(expr.name)

    def _print_Infinity(self, _: sp.Expr) -> str:
        return "inf"

    def _print_NegativeInfinity(self, _: sp.Expr) -> str:
        return "-inf"

    def _print_BooleanTrue(self, _: sp.Basic) -> str:
        return "true"

    def _print_BooleanFalse(self, _: sp.Basic) -> str:
        return "false"

    def _print_Exp1(self, _: sp.Expr) -> str:
        return "exp(1)"

    def _print_Integer(self, expr: sp.Integer) -> str:
        # Python refuses to print very long integers.
        return str(flint.fmpz(expr.p))

    def _print_Rational(self, expr: sp.Rational) -> str:
        return str(flint.fmpq(expr.p, expr.q))

    def _print_Relational(self, expr: Relational) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"

    def _print_And(self, expr: sp.And) -> str:
        parts = list(sp.ordered(expr.args))
        for lower in (p for p in parts if isinstance(p, Relational) and p.rel_op in _MIRRORED):
            for upper in parts:
                if (
                    isinstance(upper, Relational)
                    and upper.rel_op in ("<", "<=")
                    and upper.lhs == lower.lhs
                ):
                    rest = [p for p in parts if p not in (lower, upper)]
                    span = (
                        f"{self._print(lower.rhs)} {_MIRRORED[lower.rel_op]} {self._print(upper)}"
                    )
                    return " and ".join([*map(self._clause, rest), span])
        return " and ".join(map(self._clause, parts))

    def _print_Or(self, expr: sp.Or) -> str:
        return " or ".join(map(self._clause, sp.ordered(expr.args)))

    def _print_Not(self, expr: sp.Not) -> str:
        return f"not {self._clause(expr.args[0])}"

    def _print_Implies(self, expr: sp.Implies) -> str:
        return self._call("implies", *expr.args)

    def _print_Equivalent(self, expr: sp.Equivalent) -> str:
        first, *rest = sp.ordered(expr.args)
        return " and ".join(self._call("iff", first, other) for other in rest)

    def _print_Quantifier(self, expr: Quantifier) -> str:
        text = str(self._print(expr.body))
        for variable in reversed(expr.bound_symbols):
            text = f"{type(expr).__name__.lower()}({self._print(variable)}, {text})"
        return text

    def _print_Limit(self, expr: sp.Limit) -> str:
        return self._call("limit", *expr.args[:3])

    def _clause(self, expr: sp.Basic) -> str:
        text = str(self._print(expr))
        return f"({text})" if isinstance(expr, sp.And | sp.Or) else text

    def _print_Basic(self, expr: sp.Basic) -> str:
        name = type(expr).__name__
        return self._call(name.lower() if isinstance(expr, Shape | Defined) else name, *expr.args)

    def _conditioned(self, name: str, subject: sp.Basic, given: sp.Basic) -> str:
        condition = "" if given == sp.true else f" | {self._print(given)}"
        return f"{name}[{self._print(subject)}{condition}]"

    def _print_Probability(self, expr: sp.Expr) -> str:
        return self._conditioned("P", *expr.args)

    def _print_Mean(self, expr: sp.Expr) -> str:
        return self._conditioned("E", *expr.args)

    _print_MeanAtLevel = _print_Mean

    def _print_Flow(self, expr: sp.Expr) -> str:
        return "flow[{} -> {}]".format(*expr.args)

    def _print_Until(self, expr: sp.Expr) -> str:
        return "until[{} | {}({}) -> {}]".format(*map(self._print, expr.args))


def _factor_key(factor: sp.Expr) -> tuple[Any, ...]:
    """Plain symbols first, then powers, then brackets."""
    base, exponent = factor.as_base_exp()
    return (
        not base.is_Symbol,
        not exponent.is_number,
        isinstance(base, sp.Sum),
        sp.default_sort_key(factor),
    )
