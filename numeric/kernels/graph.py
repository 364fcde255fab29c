"""A program as a graph of operations, in which equal subexpressions are one node.

Besides arithmetic and the functions of the same names, there are these operations:

``input``, ``index``     a parameter, or the index of a loop
``constant``, ``near``   a fraction, exact or correct to more than a double holds
``choose``, ``item``     a condition and two tuples of values, and one member of the result
``rough``                a comparison between two methods that are both right
``whole``, ``positive``, ``count``   the value, where it is an integer, positive, or both or zero
``bounded``              the value, whose size is known to lie between two numbers
``nudged``               the value plus a trifle, where the result is smooth in it
``relative``             the value, whose error is best carried on as a part of its size
``unrounded_add``, ``sum_error``   a rounded sum and exactly what it lacks; so too for products
``settled``              a series with a known bound on its error
``else``                 the first form of a value, or the second where the first is unknown
``either``, ``better``   two forms of one value: by path, or whichever has the smaller error
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any
from weakref import WeakValueDictionary

# The unit roundoff, and what a library function may be off by: two units in the last place.
ROUNDING = 2.0**-53
LIBRARY_ERROR = 4 * ROUNDING
NUDGE = 2.0**-200


class UnsupportedError(Exception):
    """This way of evaluating does not cover the expression, so a later one must."""


class Node:
    __slots__ = ("__weakref__", "args", "data", "indices", "op")

    def __init__(self, op: str, args: tuple["Node", ...], data: Any) -> None:
        self.op, self.args, self.data = op, args, data
        indices: frozenset[Any] = frozenset([data] if op == "index" else ())
        for argument in args:
            indices |= argument.indices
        self.indices: frozenset[Any] = indices - {data} if op in ("sum", "product") else indices

    def is_constant(self, value: int) -> bool:
        return self.op == "constant" and self.data == value

    def __add__(self, other: "Operand") -> "Node":
        other = constant(other)
        if self.is_constant(0) or other.is_constant(0):
            return other if self.is_constant(0) else self
        if other.op == "neg":
            return self - other.args[0]
        if self.op == "neg":
            return other - self.args[0]
        return _folded("add", operator.add, self, other)

    def __sub__(self, other: "Operand") -> "Node":
        other = constant(other)
        if self.is_constant(0) or other.op in ("neg", "constant"):
            return self + -other
        return _folded("sub", operator.sub, self, other)

    def __mul__(self, other: "Operand") -> "Node":
        other = constant(other)
        for factor, rest in ((self, other), (other, self)):
            if factor.is_constant(1):
                return rest
            if factor.is_constant(-1):
                return -rest
            if factor.op == "neg":
                return -(factor.args[0] * rest)
        return _folded("mul", operator.mul, self, other)

    def __truediv__(self, other: "Operand") -> "Node":
        other = constant(other)
        if other.is_constant(0):
            raise UnsupportedError("division by zero")
        return self if other.is_constant(1) else _folded("div", operator.truediv, self, other)

    def __neg__(self) -> "Node":
        if self.op == "constant":
            return constant(-self.data)
        return self.args[0] if self.op == "neg" else node("neg", self)

    def __pow__(self, exponent: int) -> "Node":
        if exponent < 0:
            return constant(1) / self**-exponent
        if exponent < 2:
            return self if exponent else constant(1)
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half


Operand = Node | Fraction | int | float

_NODES: WeakValueDictionary[tuple[Any, ...], Node] = WeakValueDictionary()


def node(op: str, *args: Operand, data: Any = None) -> Node:
    key = (op, tuple(map(constant, args)), data)
    found = _NODES.get(key)
    if found is None:
        found = _NODES[key] = Node(*key)
    return found


def constant(value: Operand) -> Node:
    return value if isinstance(value, Node) else node("constant", data=Fraction(value))


def _folded(op: str, fold: Callable[[Fraction, Fraction], Fraction], x: Node, y: Node) -> Node:
    return constant(fold(x.data, y.data)) if x.op == y.op == "constant" else node(op, x, y)


def _in_pairs(combine: Callable[[Node, Node], Node], level: list[Node]) -> Node:
    """This keeps both the rounding error of a sum and the graph shallow."""
    while len(level) > 1:
        level = [reduce(combine, level[i : i + 2]) for i in range(0, len(level), 2)]
    return level[0]


def total(terms: Iterable[Node]) -> Node:
    return _in_pairs(operator.add, list(terms) or [constant(0)])


def product(factors: Iterable[Node]) -> Node:
    return _in_pairs(operator.mul, list(factors) or [constant(1)])


def bounded(value: Node, low: float, high: float) -> Node:
    return value if value.op == "constant" else node("bounded", value, data=(low, high))


def choose(condition: Node, if_true: Sequence[Node], if_false: Sequence[Node]) -> list[Node]:
    choice = node("choose", condition, *if_true, *if_false)
    return [node("item", choice, data=position) for position in range(len(if_true))]


def branches(choice: Node) -> tuple[tuple[Node, ...], tuple[Node, ...]]:
    middle = len(choice.args) // 2 + 1
    return choice.args[1:middle], choice.args[middle:]


def in_order(
    roots: Iterable[Node], children: Callable[[Node], Iterable[Node]] = lambda each: each.args
) -> list[Node]:
    """Every node that the roots reach, each after its children."""
    order: list[Node] = []
    seen: set[Node] = set()
    stack: list[tuple[Node | None, Any]] = [(None, iter(roots))]
    while stack:
        parent, pending = stack[-1]
        child = next((each for each in pending if each not in seen), None)
        if child is not None:
            seen.add(child)
            stack.append((child, iter(children(child))))
            continue
        stack.pop()
        if parent is not None:
            order.append(parent)
    return order
