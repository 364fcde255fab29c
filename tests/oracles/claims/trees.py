"""The generator's own form of a claim.

A tree is a name, a Fraction, or a tuple of an operation and its arguments, in the order that the
model language has them.
"""

import ast
from dataclasses import dataclass, field
from fractions import Fraction

KINDS = {
    **dict.fromkeys("xy", "real"),
    "a": "positive",
    "q": "nonnegative",
    **dict.fromkeys("nmk", "integer"),
}
ARITHMETIC = ("+", "-", "*", "/", "^")
RELATIONS = ("<", "<=", ">", ">=", "==", "!=")
SHAPES = ("increasing", "decreasing", "convex", "concave")
QUANTIFIERS = ("forall", "exists")
CONDITIONS = (*RELATIONS, *SHAPES, *QUANTIFIERS, "and", "or", "not", "implies", "iff", "defined")

_OPERATIONS = {
    **dict(zip((ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow), ARITHMETIC, strict=True)),
    **dict(zip((ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq), RELATIONS, strict=True)),
    ast.And: "and",
    ast.Or: "or",
}


@dataclass(frozen=True, repr=False)
class Example:
    """``define`` gives each function its parameters and body. ``hints`` are keys of a claim."""

    claim: tuple
    assume: tuple = ()
    define: dict = field(default_factory=dict)
    hints: dict = field(default_factory=dict)
    lemmas: tuple["Example", ...] = ()

    @property
    def names(self):
        """The symbols that a point must give a value."""
        trees = (self.claim, *self.assume)
        return sorted(set().union(*(free(tree, self.define) for tree in trees)))

    def __repr__(self):
        functions = {name: as_text(body) for name, (_, body) in self.define.items()}
        extras = ([*map(as_text, self.assume)], functions, self.hints, self.lemmas)
        return "; ".join([as_text(self.claim), *(str(one) for one in extras if one)])


def fractions(text):
    return [Fraction(one) for one in text.split()]


def read(text):
    """The model language is so near to Python that Python's parser can read it."""
    return _tree(ast.parse(text.strip().replace("^", "**"), mode="eval").body)


def _tree(node):
    match node:
        case ast.Name(name):
            return name
        case ast.Constant(number):
            return Fraction(number)
        case ast.UnaryOp(ast.Not(), part):
            return ("not", _tree(part))
        case ast.UnaryOp(ast.USub(), part):
            inner = _tree(part)
            if inner == "inf":
                return "-inf"
            return -inner if isinstance(inner, Fraction) else ("*", Fraction(-1), inner)
        case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]):
            return (_OPERATIONS[type(sign)], _tree(left), _tree(right))
        case ast.BoolOp(sign, parts):
            return (_OPERATIONS[type(sign)], *map(_tree, parts))
        case ast.Call(ast.Name(name), parts):
            return (name, *map(_tree, parts))
    raise SyntaxError(ast.dump(node))


def as_text(tree):
    if not isinstance(tree, tuple):
        is_bare = isinstance(tree, str) or tree >= 0 and tree.denominator == 1
        return str(tree) if is_bare else f"({tree})"
    head, parts = tree[0], [as_text(part) for part in tree[1:]]
    if head in (*ARITHMETIC, *RELATIONS, "and", "or"):
        return "(" + f" {head} ".join(parts) + ")"
    return f"(not {parts[0]})" if head == "not" else f"{head}({', '.join(parts)})"


def walk(tree):
    yield tree
    for part in tree[1:] if isinstance(tree, tuple) else ():
        yield from walk(part)


def heads(*trees):
    return {part[0] for tree in trees for part in walk(tree) if isinstance(part, tuple)}


def free(tree, define):
    if not isinstance(tree, tuple):
        return {tree} - {"inf", "-inf"} if isinstance(tree, str) else set()
    head, parts = tree[0], [free(part, define) for part in tree[1:]]
    if head in ("sum", "prod", "at", "limit", *SHAPES):
        parts[:2] = [parts[0] - parts[1]]
    elif head in QUANTIFIERS:
        parts = [parts[1] - parts[0]]
    elif head in define:
        parameters, body = define[head]
        others = {name: one for name, one in define.items() if name != head}
        parts.append(free(body, others) - set(parameters))
    return set().union(*parts)


def replaced(tree, values):
    """Every occurrence of the names is replaced, bound or not."""
    if isinstance(tree, tuple):
        return (tree[0], *(replaced(part, values) for part in tree[1:]))
    return values.get(tree, tree)
