"""A tree as SymPy and as LaTeX, and what SymPy has built as a tree again."""

import operator
from fractions import Fraction
from functools import reduce

import sympy as sp

import qlemma
from tests.oracles.claims.trees import KINDS, QUANTIFIERS, RELATIONS, SHAPES


class Inexpressible(Exception):
    """The notation has no way to say this."""


_CLASSES = {
    "^": sp.Pow,
    "exp": sp.exp,
    "log": sp.log,
    "abs": sp.Abs,
    "min": sp.Min,
    "max": sp.Max,
    "floor": sp.floor,
    "ceil": sp.ceiling,
    "factorial": sp.factorial,
    "binomial": sp.binomial,
    "poisson_pmf": qlemma.poisson.PoissonMass,
    "poisson_cdf": qlemma.poisson.PoissonCDF,
    "poisson_tail": qlemma.poisson.PoissonTail,
    "and": sp.And,
    "or": sp.Or,
    "not": sp.Not,
    "implies": sp.Implies,
    "iff": sp.Equivalent,
    **dict(zip(RELATIONS, (sp.Lt, sp.Le, sp.Gt, sp.Ge, sp.Eq, sp.Ne), strict=True)),
    **{name: getattr(qlemma, name.title()) for name in SHAPES},
    **dict(zip(QUANTIFIERS, (qlemma.ForAll, qlemma.Exists), strict=True)),
}
_HEADS = {kind: head for head, kind in _CLASSES.items()}
_BUILDERS = {
    **_CLASSES,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "sqrt": sp.sqrt,
    "sum": lambda term, *limits: sp.Sum(term, limits),
    "prod": lambda term, *limits: sp.Product(term, limits),
    "diff": lambda function, x, order=1: sp.Derivative(function, (x, order)),
    "at": sp.Subs,
    "limit": lambda *parts: sp.Limit(*parts, "+-"),
    "piecewise": lambda *parts: sp.Piecewise(*zip(parts[::2], [*parts[1::2], True], strict=False)),
}


def as_sympy(tree):
    if isinstance(tree, Fraction):
        return sp.Rational(tree)
    if isinstance(tree, str):
        endless = {"inf": sp.oo, "-inf": -sp.oo}
        return endless.get(tree) or sp.Symbol(tree, **{KINDS.get(tree, "integer"): True})
    if tree[0] not in _BUILDERS:
        raise Inexpressible
    parts = [as_sympy(part) for part in tree[1:]]
    try:
        return _BUILDERS[tree[0]](*parts)
    except (TypeError, ValueError, NotImplementedError, RecursionError):
        raise Inexpressible from None


def from_sympy(node):
    if node is sp.true or node is sp.false:
        return ("==", Fraction(1), Fraction(bool(node)))
    if node.is_Rational:
        return Fraction(node.p, node.q)
    if node.is_Symbol:
        return node.name
    if node is sp.E:
        return ("exp", Fraction(1))
    if node is sp.nan:
        return ("/", Fraction(1), Fraction(0))
    if isinstance(node, sp.Sum | sp.Product):
        tree, head = from_sympy(node.function), "sum" if isinstance(node, sp.Sum) else "prod"
        for index, low, high in node.limits:
            tree = (head, tree, index.name, from_sympy(low), _end(high))
        return tree
    if isinstance(node, sp.Derivative):
        tree = from_sympy(node.expr)
        for variable, order in node.variable_count:
            if order > 2:
                raise Inexpressible
            tree = ("diff", tree, variable.name, Fraction(int(order)))
        return tree
    if isinstance(node, sp.Subs) and len(node.variables) == 1:
        return ("at", *map(from_sympy, (node.expr, *node.variables, *node.point)))
    if isinstance(node, sp.Limit):
        return ("limit", from_sympy(node.args[0]), node.args[1].name, _end(node.args[2]))
    if isinstance(node, sp.Piecewise):
        return ("piecewise", *(from_sympy(part) for pair in node.args for part in pair.args))
    if isinstance(node, qlemma.ForAll | qlemma.Exists) and len(node.args[0]) == 1:
        return (_HEADS[node.func], node.args[0][0].name, from_sympy(node.args[1]))
    parts = [from_sympy(part) for part in node.args]
    if node.is_Add or node.is_Mul:
        return reduce(lambda left, right: ("+" if node.is_Add else "*", left, right), parts)
    if node.func not in _HEADS or isinstance(node, sp.Equivalent) and len(parts) != 2:
        raise Inexpressible
    return (_HEADS[node.func], *parts)


def _end(node):
    return {sp.oo: "inf", -sp.oo: "-inf"}.get(node) or from_sympy(node)


_LATEX = {
    "+": r"\left(#0 + #1\right)",
    "-": r"\left(#0 - #1\right)",
    "*": r"\left(#0 \cdot #1\right)",
    "/": r"\frac{#0}{#1}",
    "^": r"\left(#0\right)^{1 \cdot #1}",
    "sqrt": r"\sqrt{#0}",
    "exp": r"\left(\exp\left(#0\right)\right)",
    "log": r"\left(\ln\left(#0\right)\right)",
    "abs": r"\left|#0\right|",
    "min": r"\left(\min\left(#0, #1\right)\right)",
    "max": r"\left(\max\left(#0, #1\right)\right)",
    "floor": r"\left\lfloor #0 \right\rfloor",
    "ceil": r"\left\lceil #0 \right\rceil",
    "factorial": r"\left(\left(#0\right)!\right)",
    "binomial": r"\binom{#0}{#1}",
    "sum": r"\left(\sum_{#1 = #2}^{#3} #0\right)",
    "prod": r"\left(\prod_{#1 = #2}^{#3} #0\right)",
}
LATEX_RELATIONS = dict(zip(RELATIONS, ("<", r"\le", ">", r"\ge", "=", r"\ne"), strict=True))


def as_latex(tree):
    if isinstance(tree, str):
        return r"\infty" if tree == "inf" else tree
    if isinstance(tree, Fraction):
        top, bottom = abs(tree.numerator), tree.denominator
        size = str(top) if bottom == 1 else rf"\frac{{{top}}}{{{bottom}}}"
        return size if tree >= 0 else rf"\left(-{size}\right)"
    if tree[0] not in _LATEX:
        raise Inexpressible
    text = _LATEX[tree[0]]
    for place, part in enumerate(tree[1:]):
        text = text.replace(f"#{place}", as_latex(part))
    return text
