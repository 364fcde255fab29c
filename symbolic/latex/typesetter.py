"""Displays for one document, which share their named parts and define each name once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from symbolic.derivation import Derivation, Equation, Formula
from symbolic.expressions.operators import ChainOperator
from symbolic.latex.layout import Layout
from symbolic.latex.parts import Parts
from symbolic.latex.printer import Printer
from symbolic.latex.prose import prose
from symbolic.latex.width import width

# In points, less an equation number: the standard article class, and the exported document.
ARTICLE_LINE = 305.0
DOCUMENT_LINE = 415.0


class Typesetter:
    """Sets equations no wider than ``line``. Use one for a whole document."""

    def __init__(
        self,
        names: Mapping[str, str] | None = None,
        *,
        line: float = ARTICLE_LINE,
        abbreviations: Sequence[Equation] = (),
        used: Iterable[str] = (),
        level: sp.Symbol | None = None,
        measures: Iterable[str] = (),
    ) -> None:
        self._measures = set(measures)
        self._own = {*used, *self._measures}
        self.printer = Printer(names, self._own)
        self.line = line
        self.level = level
        self.parts = Parts(self.printer)
        self.parts.variables |= {level} if level is not None else set()
        self.layout = Layout(self.parts, line)
        self._abbreviations = {name_of(equation.left): equation for equation in abbreviations}
        self._undefined = dict(self._abbreviations)
        self._needed: list[Equation] = []

    @classmethod
    def of(cls, derivation: Derivation, line: float = ARTICLE_LINE) -> "Typesetter":
        """A typesetter that knows the derivation's names and abbreviations."""
        own = set(derivation.parameters)
        own |= {name_of(equation.left) for equation in derivation.abbreviations}
        own |= {derivation.level.name} if derivation.level is not None else set()
        return cls(
            derivation.latex,
            line=line,
            abbreviations=derivation.abbreviations,
            used=own,
            level=derivation.level,
            measures=[*derivation.formulas, *derivation.unsolved],
        )

    def equation_of(self, formula: Formula) -> Equation:
        """A function of the level shows the level, in its own name or as an argument."""
        left = sp.Symbol(formula.name, real=True)
        level = self.level
        if level is not None and formula.expr.has(level):
            named = formula.name.split("_")[1:] + self.printer.name(formula.name).split("(")[1:]
            if not {level.name, self.printer.name(level.name) + ")"} & set(named):
                left = sp.Function(formula.name)(level)
        return Equation(left, formula.shown, formula.domain)

    def is_unsolved(self, equation: Equation) -> bool:
        """Whether it gives a measure in terms of the chain or as a series: not yet a formula."""
        calls = {name_of(call) for call in equation.right.atoms(AppliedUndef)}
        open_ended = equation.right.has(ChainOperator, sp.oo) or not calls <= self._own
        return open_ended and name_of(equation.left) in self._measures

    def prose(self, text: str, equations: Iterable[Equation] = ()) -> str:
        """Plain text, with the names of the model and of these equations set as mathematics."""
        sides = sp.Tuple(*(side for one in equations for side in (one.left, one.right)))
        names = {name_of(node) for node in sides.atoms(sp.Symbol, AppliedUndef)}
        return prose(text, self.printer, self._own | names, self._measures)

    def math(self, equation: Equation) -> str:
        """The equation alone, for use inside any display: LaTeX, MathJax or GitHub's."""
        self._note(equation.left, equation.right, equation.condition)
        return self.layout.equation(equation.left, equation.right, equation.condition)

    def right_side(self, equation: Equation) -> str:
        self._note(equation.left, equation.right)
        return self.layout.expression(equation.right, self.parts.width(equation.left))

    def condition(self, condition: Boolean) -> str:
        self._note(condition)
        return self.layout.condition(condition)

    def where(self) -> list[str]:
        """The definitions of the names that were used since the last call."""
        return [self.math(definition) for definition in self.definitions()]

    def definitions(self) -> Iterator[Equation]:
        """Like ``where``, for callers that set each definition themselves before the next."""
        while self.parts.pending or self._needed:
            if self.parts.pending:
                name, part = self.parts.pending.pop(0)
                self.printer.alias(part, part)
                yield Equation(name, part)
                self.printer.alias(part, name)
            else:
                yield self._needed.pop(0)

    def defines(self, equations: Iterable[Equation]) -> None:
        """Take note that the caller is about to show these, so that none is defined twice."""
        for equation in equations:
            if self._undefined.get(name_of(equation.left)) == equation:
                del self._undefined[name_of(equation.left)]

    def define_again(self) -> None:
        """Forget what has been defined, so that what follows can be read on its own."""
        self._undefined = dict(self._abbreviations)
        self.printer.forget_aliases()

    def display(self, equation: Equation, label: str | None = None) -> str:
        """A LaTeX display, numbered if it has a label, followed by the names that it brings in."""
        return self.environment(self.math(equation), label) + self.where_clause()

    def where_clause(self) -> str:
        definitions = self.where()
        return "\nwhere\n" + self.gathered(definitions) if definitions else ""

    def gathered(self, maths: Sequence[str]) -> str:
        """Several formulas in one unnumbered display, which may break across pages."""
        if len(maths) < 2:
            return "".join(map(self.environment, maths))
        rows = " \\displaybreak[1] \\\\[0.5ex]\n".join(map(self.shrunk, maths))
        return f"\\begin{{gather*}}\n{rows}\n\\end{{gather*}}"

    def environment(self, math: str, label: str | None = None) -> str:
        name = "equation" if label else "equation*"
        mark = rf"\label{{{label}}}" if label else ""
        return f"\\begin{{{name}}}{mark}\n{self.shrunk(math)}\n\\end{{{name}}}"

    def shrunk(self, math: str) -> str:
        """The last resort for what cannot be broken, such as one very long name or number."""
        if width(math) <= self.line + 20.0:
            return math
        return rf"\resizebox{{0.88\linewidth}}{{!}}{{$\displaystyle {math}$}}"

    def _note(self, *exprs: sp.Basic) -> None:
        for expr in exprs:
            for node in sp.preorder_traversal(expr):
                if isinstance(node, sp.Sum | sp.Product):
                    self.parts.variables.update(node.variables)
                elif name_of(node) in self._undefined:
                    self._needed.append(self._undefined.pop(name_of(node)))
        if isinstance(exprs[0], AppliedUndef):
            arguments = (part for part in exprs[0].args if part.is_Symbol)
            self.parts.variables.update(part for part in arguments if part.name not in self._own)


def name_of(expr: sp.Basic) -> str:
    """The name of a symbol or of an undefined function; empty for anything else."""
    if isinstance(expr, AppliedUndef):
        return str(expr.func.__name__)
    return str(expr.name) if expr.is_Symbol else ""
