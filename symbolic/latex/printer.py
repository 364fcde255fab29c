"""SymPy expressions as LaTeX, written the way a paper writes them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean
from sympy.printing.latex import LatexPrinter

from symbolic.language import ordered_terms
from symbolic.latex.brackets import bracket, cases, grouped, is_compound
from symbolic.latex.branches import PrintedCase, branches_of
from symbolic.latex.symbol_names import distinct_names, literal_name, outline, typeset_name
from symbolic.latex.tex_atoms import atoms_of, braced

_RELATIONS = {"==": "=", "!=": r"\ne", "<": "<", "<=": r"\le", ">": ">", ">=": r"\ge"}
_CONNECTIVES = {
    sp.And: r"\text{ and }",
    sp.Or: r"\text{ or }",
    sp.Implies: r"\quad \Rightarrow \quad",
    sp.Equivalent: r"\quad \Leftrightarrow \quad",
}


def to_latex(expr: Any, names: Mapping[str, str] | None = None) -> str:
    """An expression or a condition on one line. ``names`` holds a model's ``[latex]`` entries."""
    expr = sp.sympify(expr, strict=True)
    return Printer(names, {symbol.name for symbol in expr.atoms(sp.Symbol)}).latex(expr)


class Printer(LatexPrinter):
    """Prints without rebuilding the expression, so an arrangement made for reading survives.

    ``used`` lists the names that will be printed, so that no two of them come out alike.
    """

    def __init__(self, names: Mapping[str, str] | None = None, used: Iterable[str] = ()) -> None:
        super().__init__()
        self.markup = distinct_names(sorted({*used, *(names or {})}), names or {})
        self._aliases: dict[sp.Expr, sp.Expr] = {}
        self._printed: dict[tuple[sp.Basic, bool], str] = {}
        self._in_script = False

    def latex(self, expr: sp.Basic) -> str:
        return self._print(expr)

    def name(self, name: str) -> str:
        if name not in self.markup:
            markup = typeset_name(name)
            self.markup[name] = literal_name(name) if self.is_taken(markup) else markup
        return self.markup[name]

    def is_taken(self, markup: str) -> bool:
        return outline(markup) in map(outline, self.markup.values())

    def alias(self, part: sp.Expr, name: sp.Expr) -> None:
        """From now on, print ``name`` wherever ``part`` occurs. The part itself undoes that."""
        self._aliases[part] = name
        self._printed.clear()

    def forget_aliases(self) -> None:
        self._aliases.clear()
        self._printed.clear()

    def seen_as(self, expr: sp.Basic) -> sp.Basic:
        return self._aliases.get(expr, expr)

    def _print(self, expr: Any, **options: Any) -> str:
        if options or not isinstance(expr, sp.Basic):
            return str(super()._print(expr, **options))
        key = (self.seen_as(expr), self._in_script)
        if key not in self._printed:
            applied = isinstance(key[0], AppliedUndef)
            self._printed[key] = self._applied(key[0]) if applied else super()._print(key[0])
        return self._printed[key]

    def emptyPrinter(self, expr: Any) -> str:
        return self._call(expr)

    def _print_Basic(self, expr: sp.Basic) -> str:
        return self._call(expr)

    def _call(self, expr: sp.Basic) -> str:
        name = typeset_name(type(expr).__name__).replace(r"\mathit", r"\operatorname", 1)
        return name + bracket(self._list(expr.args))

    def _list(self, items: Sequence[sp.Basic]) -> str:
        return ", ".join(map(self._print, items))

    def _script(self, expr: sp.Expr) -> str:
        outer, self._in_script = self._in_script, True
        try:
            return braced(self._print(expr))
        finally:
            self._in_script = outer

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return self.name(expr.name)

    _print_Dummy = _print_Symbol

    def _applied(self, expr: sp.Expr) -> str:
        return self.name(expr.func.__name__) + bracket(self._list(expr.args))

    def _print_Rational(self, expr: sp.Rational) -> str:
        if expr.q == 1:
            return str(expr.p)
        return ("-" if expr.p < 0 else "") + self._fraction(str(abs(expr.p)), str(expr.q))

    def _fraction(self, top: str, bottom: str) -> str:
        if self._in_script and top.isalnum() and bottom.isalnum():
            return f"{top}/{bottom}"
        return f"\\frac{{{top}}}{{{bottom}}}"

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return r"\exp(1)"

    def terms(self, expr: sp.Expr) -> list[sp.Expr]:
        """The terms of a sum in the order of print; any other expression is its own one term."""
        if not self.seen_as(expr).is_Add:
            return [expr]
        return [inner for term in ordered_terms(expr) for inner in self.terms(term)]

    def signed(self, term: sp.Expr) -> str:
        """A term with its sign in front, as it follows another."""
        markup = self._print(term)
        return f"- {markup[1:]}" if markup.startswith("-") else f"+ {markup}"

    def _print_Add(self, expr: sp.Add, order: None = None) -> str:
        first, *rest = self.terms(expr)
        return " ".join([self._print(first), *map(self.signed, rest)])

    def factors(self, expr: sp.Expr) -> list[sp.Expr]:
        if not self.seen_as(expr).is_Mul:
            return [expr]
        return [inner for factor in expr.args for inner in self.factors(factor)]

    def _print_Mul(self, expr: sp.Expr) -> str:
        coefficient = sp.S.One
        above: list[tuple[sp.Expr, sp.Expr]] = []
        below: list[tuple[sp.Expr, sp.Expr]] = []
        for factor in map(self.seen_as, self.factors(expr)):
            if factor.is_Rational:
                coefficient *= factor
            elif factor.is_Pow and self._is_reciprocal(factor):
                below.append((factor.base, -factor.exp))
            else:
                above.append(factor.args if factor.is_Pow else (factor, sp.S.One))
        sign = "-" if coefficient < 0 else ""
        if not below and coefficient.q == 1:
            return sign + self._product(abs(coefficient.p), above, alone=not sign)
        # A tall factor reads better beside the fraction than on top of it.
        beside = [power for power in above if self._is_tall(power[0])]
        above = [power for power in above if power not in beside]
        top, bottom = self._product(abs(coefficient.p), above), self._product(coefficient.q, below)
        rest = " " + self._product(1, beside, alone=False) if beside else ""
        return sign + self._fraction(top, bottom) + rest

    def _is_reciprocal(self, power: sp.Pow) -> bool:
        exponent = self.seen_as(power.exp)
        return not exponent.is_Add and exponent.could_extract_minus_sign()

    def _is_tall(self, expr: sp.Expr) -> bool:
        expr = self.seen_as(expr)
        if isinstance(expr, sp.Sum | sp.Product | sp.Piecewise):
            return True
        return (expr.is_Add or expr.is_Mul or expr.is_Pow) and r"\frac" in self._print(expr)

    def _product(
        self, number: int, powers: list[tuple[sp.Expr, sp.Expr]], alone: bool = True
    ) -> str:
        if not powers:
            return str(number)
        if alone and number == 1 and len(powers) == 1 and powers[0][1] == 1:
            return self._print(powers[0][0])
        powers = sorted(powers, key=self._rank)
        markup = "" if number == 1 else str(number)
        for position, (base, exponent) in enumerate(powers):
            piece = self._factor(base, exponent, last=position == len(powers) - 1)
            if not markup:
                glue = ""
            elif piece[0].isdigit():
                glue = r" \cdot "
            else:
                wordy = piece.startswith(r"\mathit") or r"\mathit" in markup.rsplit(" ", 1)[-1]
                glue = r" \, " if wordy else " "
            markup += glue + piece
        return markup

    def _rank(self, power: tuple[sp.Expr, sp.Expr]) -> tuple[int, bool]:
        base, exponent = self.seen_as(power[0]), power[1]
        if isinstance(base, sp.Sum | sp.Product | sp.Piecewise | sp.Derivative):
            return 6, False
        if exponent == sp.S.Half:
            return 5, False
        if base.is_Number:
            return 0, False
        if base.is_Symbol:
            return 1, not exponent.is_Number
        if base.is_Add or base.is_Mul:
            return 3, self._is_tall(base)
        return (2 if isinstance(base, sp.factorial | sp.exp) else 4), False

    def _factor(self, base: sp.Expr, exponent: sp.Expr, last: bool) -> str:
        if exponent != 1:
            return self._power(base, exponent)
        seen = self.seen_as(base)
        open_ended = isinstance(seen, sp.Sum | sp.Product | sp.Derivative | sp.Limit | sp.Integral)
        markup = self._print(base)
        if seen.is_Add or seen.is_Mul or markup[0] == "-" or (open_ended and not last):
            return grouped(markup)
        if isinstance(seen, sp.Piecewise):
            return bracket(markup)
        return bracket(markup) if seen.is_Symbol and is_compound(markup) else markup

    def _print_Pow(self, expr: sp.Pow) -> str:
        return self._print_Mul(expr) if self._is_reciprocal(expr) else self._power(*expr.args)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent.is_Rational and exponent.p == 1 and 1 < exponent.q < 10:
            index = "" if exponent.q == 2 else f"[{exponent.q}]"
            return f"\\sqrt{index}{{{self._print(base)}}}"
        return f"{self._operand(base)}^{self._script(exponent)}"

    def _operand(self, expr: sp.Expr) -> str:
        """The expression as the base of a power or a factorial."""
        markup, seen = self._print(expr), self.seen_as(expr)
        if seen.is_Symbol:
            plain = not is_compound(markup) and atoms_of(markup)[-1].sup is None
        else:
            closed = AppliedUndef | sp.Abs | sp.floor | sp.ceiling | sp.binomial
            plain = isinstance(seen, closed) or (seen.is_Integer and seen >= 0)
        return markup if plain else grouped(markup)

    def _print_exp(self, expr: sp.exp, exp: None = None) -> str:
        argument = self._print(expr.args[0])
        if r"\frac" in argument or self.is_taken("e"):
            return r"\exp" + bracket(argument)
        return f"e^{braced(argument)}"

    def _print_log(self, expr: sp.log, exp: None = None) -> str:
        return r"\ln" + bracket(self._print(expr.args[0]))

    def _print_factorial(self, expr: sp.factorial, exp: None = None) -> str:
        return self._operand(expr.args[0]) + "!"

    def _print_Abs(self, expr: sp.Abs, exp: None = None) -> str:
        return f"\\left| {self._print(expr.args[0])} \\right|"

    def _print_floor(self, expr: sp.floor, exp: None = None) -> str:
        return bracket(self._print(expr.args[0]), r"\lfloor", r"\rfloor")

    def _print_ceiling(self, expr: sp.ceiling, exp: None = None) -> str:
        return bracket(self._print(expr.args[0]), r"\lceil", r"\rceil")

    def _print_Min(self, expr: sp.Expr, exp: None = None) -> str:
        return f"\\{type(expr).__name__.lower()}{bracket(self._list(expr.args))}"

    _print_Max = _print_Min

    def _print_Sum(self, expr: sp.Expr) -> str:
        command = r"\sum" if isinstance(expr, sp.Sum) else r"\prod"
        heads = [
            f"{command}_{{{self._print(index)} = {self._print(low)}}}^{{{self._print(high)}}}"
            for index, low, high in reversed(expr.limits)
        ]
        body = self._print(expr.function)
        if self.seen_as(expr.function).is_Add or body[0] == "-":
            body = grouped(body)
        return " ".join([*heads, body])

    _print_Product = _print_Sum

    def when(self, branch: PrintedCase) -> str:
        if branch.condition == sp.true:
            return branch.opening
        return f"{branch.opening} {self._print(branch.condition)}"

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        return cases([(self._print(row.value), self.when(row)) for row in branches_of(expr)], " ")

    def _print_Relational(self, expr: sp.Rel) -> str:
        return f"{self._print(expr.lhs)} {_RELATIONS[expr.rel_op]} {self._print(expr.rhs)}"

    def clauses(self, condition: Boolean) -> list[str]:
        """A condition in pieces, cut before each connective, so that it can be broken there."""
        if isinstance(condition, sp.And):
            operands = self._conjuncts(condition)
        elif isinstance(condition, sp.Implies):
            operands = [
                self.clauses(part) if isinstance(part, sp.And | sp.Or) else self._clause(part)
                for part in condition.args
            ]
        elif type(condition) in _CONNECTIVES:
            operands = [self._clause(part) for part in sp.ordered(condition.args)]
        else:
            return [self._print(condition)]
        pieces = list(operands[0])
        for first, *rest in operands[1:]:
            pieces += [f"{_CONNECTIVES[type(condition)]} {first}", *rest]
        return pieces

    def _print_And(self, expr: Boolean) -> str:
        return " ".join(self.clauses(expr))

    _print_Or = _print_Implies = _print_Equivalent = _print_And

    def _conjuncts(self, expr: sp.And) -> list[list[str]]:
        parts = sorted(sp.ordered(expr.args), key=lambda part: not isinstance(part, sp.Eq | sp.Ne))
        operands = []
        while parts:
            part = parts.pop(0)
            for other in parts:
                if chain := self._between(part, other) or self._between(other, part):
                    parts.remove(other)
                    operands.append([chain])
                    break
            else:
                operands.append(self._clause(part))
        return operands

    def _between(self, low: Boolean, high: Boolean) -> str | None:
        """Two bounds on one symbol, as in ``1 <= k < N``."""
        if not all(isinstance(bound, sp.Lt | sp.Le | sp.Gt | sp.Ge) for bound in (low, high)):
            return None
        if low.gts != high.lts or not low.gts.is_Symbol:
            return None
        first, second = (r"\le" if "=" in bound.rel_op else "<" for bound in (low, high))
        left, middle, right = map(self._print, (low.lts, low.gts, high.gts))
        return f"{left} {first} {middle} {second} {right}"

    def _print_Not(self, expr: sp.Not) -> str:
        return r"\text{not } " + bracket(self._print(expr.args[0]))

    def _print_ITE(self, expr: sp.ITE) -> str:
        return self._print(expr.to_nnf())

    def _clause(self, condition: Boolean) -> list[str]:
        first, *rest = self.clauses(condition)
        return [f"({first}", *rest[:-1], f"{rest[-1]})"] if rest else [first]

    def _print_Probability(self, expr: sp.Expr) -> str:
        return self._given(r"\mathbb{P}", *expr.args)

    def _print_Mean(self, expr: sp.Expr) -> str:
        return self._given(r"\mathbb{E}", *expr.args)

    _print_MeanAtLevel = _print_Mean

    def _given(self, operator: str, value: sp.Basic, given: sp.Basic) -> str:
        condition = "" if given == sp.true else rf" \mid {self._print(given)}"
        return operator + bracket(self._print(value) + condition, "[", "]")

    def _print_Flow(self, expr: sp.Expr) -> str:
        source, target = map(self._print, expr.args)
        return rf"\operatorname{{flow}}[{source} \to {target}]"

    def _print_Until(self, expr: sp.Expr) -> str:
        value, source, level, target = map(self._print, expr.args)
        inside = rf"{value} \mid {source}({level}) \to {target}"
        return r"\operatorname{until}" + bracket(inside, "[", "]")

    def _print_PolynomialRoot(self, expr: sp.Expr) -> str:
        return self._of_polynomial("root", *expr.args)

    def _print_RootSequence(self, expr: sp.Expr) -> str:
        return self._of_polynomial("seq", *expr.args)

    def _of_polynomial(self, operator: str, index: sp.Expr, *coefficients: sp.Expr) -> str:
        """The monic polynomial is written out, in a letter that its coefficients do not use."""
        shown = [self._print(coefficient) for coefficient in coefficients]
        used = {
            outline(self._print(symbol))
            for coefficient in coefficients
            for symbol in coefficient.free_symbols
        }
        letter = next(x for x in [*"xzyw", *(f"x_{n}" for n in range(10))] if x not in used)
        powers = ["", letter, *(f"{letter}^{braced(str(n))}" for n in range(2, len(shown) + 1))]
        markup = powers[-1]
        for coefficient, power in reversed(list(zip(coefficients, powers, strict=False))):
            if coefficient == 0:
                continue
            if not power:
                markup += "".join(f" {self.signed(term)}" for term in self.terms(coefficient))
            elif coefficient in (1, -1):
                markup += f" {'+' if coefficient == 1 else '-'} {power}"
            elif self.seen_as(coefficient).is_Add or coefficient.has(sp.Sum, sp.Product):
                markup += f" + {bracket(self._print(coefficient))} {power}"
            else:
                markup += f" {self.signed(coefficient)} {power}"
        inside = bracket(rf"{letter} \mapsto {markup}")
        return f"\\operatorname{{{operator}}}_{self._script(index)}{inside}"
