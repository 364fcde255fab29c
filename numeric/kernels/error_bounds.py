"""Extend a graph so that it gives its value where that is certainly accurate, and nan elsewhere."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import reduce

import sympy as sp

from numeric.kernels.estimate import (
    UNDERFLOW,
    Estimate,
    absorbed,
    add,
    at_least,
    at_most,
    away_from_zero,
    multiply,
    plus,
    times,
    total_share,
    union,
)
from numeric.kernels.graph import (
    LIBRARY_ERROR,
    ROUNDING,
    Node,
    UnsupportedError,
    branches,
    choose,
    constant,
    node,
)
from numeric.kernels.rules import LARGEST_INPUT, RULES, SHARING_RULES

_MARGIN = 0.99


def self_checking(
    root: Node, symbols: Iterable[sp.Symbol], conditions: Iterable[Node], tolerance: float
) -> Node:
    """The result is also nan where a condition fails, or a symbol is not of its declared kind."""
    inputs = {node("input", data=symbol): _input_estimate(symbol) for symbol in symbols}
    others = []
    for condition in conditions:
        least, value = condition.args if condition.op == "le" else (condition, condition)
        x = inputs.get(value)
        if x and x.sign >= 0 and least.op == "constant" and _is_small_count(least.data):
            inputs[value] = replace(x, sign=1, low=max(x.low, float(least.data)))
        else:
            others.append(condition)
    analysis = _Analysis(inputs)
    value, checks = analysis.finished(root, tolerance * _MARGIN)
    on_inputs = tuple(check for x in inputs.values() for check in _input_checks(x))
    on_conditions = ((*x.checks, x.value) for x in map(analysis, others))
    return _kept(value, union(on_inputs, *on_conditions, checks))


def _is_small_count(value: Fraction) -> bool:
    return value.denominator == 1 and 0 <= value <= LARGEST_INPUT


def _input_checks(x: Estimate) -> list[Node]:
    low, high = {1: (x.low, x.high), -1: (-x.high, -x.low), 0: (-x.high, x.high)}[x.sign]
    checks = [at_least(x.value, low), at_most(x.value, high)]
    return [*checks, node("is_whole", x.value)] if x.integer else checks


def _input_estimate(symbol: sp.Symbol) -> Estimate:
    sign = 1 if symbol.is_nonnegative else -1 if symbol.is_nonpositive else 0
    least = 1.0 if symbol.is_integer else 1 / LARGEST_INPUT
    low = least if symbol.is_positive or symbol.is_negative else 0.0
    value = node("input", data=symbol)
    return Estimate(value, LARGEST_INPUT, low, sign, integer=bool(symbol.is_integer))


def _kept(value: Node, checks: Iterable[Node]) -> Node:
    checks = list(checks)
    return node("keep", reduce(lambda x, y: node("both", x, y), checks), value) if checks else value


def _split_checks(groups: list[tuple[Node, ...]]) -> tuple[tuple[Node, ...], list[list[Node]]]:
    """The checks that all branches make, and those that are each branch's own."""
    shared = tuple(check for check in groups[0] if all(check in group for group in groups))
    return shared, [[check for check in group if check not in shared] for group in groups]


class _Analysis:
    def __init__(self, inputs: dict[Node, Estimate]) -> None:
        self._estimates = dict(inputs)
        self._choices: dict[Node, list[Estimate]] = {}

    def finished(self, root: Node, tolerance: float) -> tuple[Node, tuple[Node, ...]]:
        """Each branch of a final choice is judged apart, so that no bound has to leave it."""
        if root.op == "item" and len(root.args[0].args) == 3:
            condition = self(root.args[0].args[0])
            values, groups = zip(
                *(self.finished(side, tolerance) for side in root.args[0].args[1:]), strict=True
            )
            shared, own = _split_checks(list(groups))
            first, second = ([_kept(*side)] for side in zip(values, own, strict=True))
            return choose(condition.value, first, second)[0], union(condition.checks, shared)
        x = self._shared(root)
        if x.relative >= tolerance:
            return node("undefined"), ()
        spare = constant(tolerance - x.relative) - (total_share(x) or 0)
        x = x.checked(at_least(spare, 0.0)) if x.shares else x
        if x.running is not None or x.shares:
            x = x.checked(at_least(x.size * spare - (x.running or 0), x.trifle))
        elif x.low * spare.data < x.trifle:
            x = x.checked(at_least(x.size, x.trifle / spare.data))
        return x.value, x.checks

    def __call__(self, each: Node) -> Estimate:
        return absorbed(self._shared(each))

    def _shared(self, each: Node) -> Estimate:
        if each not in self._estimates:
            if each.op in SHARING_RULES:
                estimate = SHARING_RULES[each.op](*map(self._shared, each.args))
            elif each.op in RULES:
                estimate = RULES[each.op](*map(self, each.args))
            elif hasattr(self, f"_{each.op}"):
                estimate = getattr(self, f"_{each.op}")(each)
            else:
                raise UnsupportedError(each.op)
            self._estimates[each] = estimate
        return self._estimates[each]

    def _constant(self, each: Node) -> Estimate:
        if each.data and not 2.0**-400 < abs(each.data) < 2.0**400:
            raise UnsupportedError("a constant is out of range")
        number = float(each.data)
        exact = each.op == "constant" and number == each.data
        return Estimate(
            constant(number),
            high=abs(number),
            low=abs(number),
            sign=-1 if number < 0 else 1,
            relative=0.0 if exact else ROUNDING,
            integer=exact and number.is_integer(),
        )

    _near = _constant

    def _undefined(self, each: Node) -> Estimate:
        return Estimate(each, 1.0, checks=(node("eq", each, each),))

    def _either(self, each: Node) -> Estimate:
        return self._shared(each.args[0])

    def _bounded(self, each: Node) -> Estimate:
        x, (low, high) = self._shared(each.args[0]), each.data
        return replace(x, sign=1, low=max(low, x.low), high=min(high, x.high))

    def _settled(self, each: Node) -> Estimate:
        """The arguments are the series, and the count and the spread that it is made of."""
        count, spread = map(self, each.args[1:])
        rounding, sensitivity, low = each.data
        value = self._unexamined(each.args[0])
        return Estimate(
            value,
            high=1.0,
            low=low,
            sign=1,
            relative=rounding + sensitivity * spread.relative,
            running=times(spread.running, count.value * (1 / low)),
            trifle=spread.trifle * count.high / low,
            checks=union(count.checks, spread.checks),
        )

    def _unexamined(self, each: Node) -> Node:
        if each in self._estimates or not each.args:
            return self(each).value
        return node(each.op, *map(self._unexamined, each.args), data=each.data)

    def _series(self, each: Node) -> Estimate:
        """No term is negative, and the term of order k has k factors from the arguments."""
        degree, logarithm, *offsets = map(self, each.args)
        order, terms = each.data
        offsets = [away_from_zero(offset) for offset in offsets]
        arguments = [degree, logarithm, *offsets]
        value = node("series", *(x.value for x in arguments), data=each.data)
        exponent = multiply(degree, logarithm)
        per_factor = max(x.relative for x in offsets) + (4 + len(offsets)) * ROUNDING
        shifts = (x.running / x.value * terms for x in offsets if x.running is not None)
        return Estimate(
            value,
            high=2.0,
            sign=1,
            relative=terms * per_factor + 2 * LIBRARY_ERROR,
            shares=tuple((share, 1.0) for share in (exponent.error, *shifts) if share),
            checks=union(
                *(x.checks for x in arguments),
                (at_most(value, 2.0), at_most(exponent.value, 700.0)),
            ),
        )

    def _item(self, each: Node) -> Estimate:
        choice = each.args[0]
        if choice not in self._choices:
            self._choices[choice] = self._merged(choice)
        return self._choices[choice][each.data]

    def _merged(self, choice: Node) -> list[Estimate]:
        condition = self(choice.args[0])
        sides = [[self._shared(each) for each in side] for side in branches(choice)]
        pooled = any(x.shares for side in sides for x in side)
        shared, own = _split_checks([union(*(x.checks for x in side)) for side in sides])
        pairs = list(zip(*sides, strict=True))
        carried = [i for i, pair in enumerate(pairs) if any(x.running is not None for x in pair)]
        outputs = [
            [_kept(side[0].value, checks), *(x.value for x in side[1:])]
            + [side[i].running or constant(0) for i in carried]
            + ([_largest_share(side)] if pooled else [])
            for side, checks in zip(sides, own, strict=True)
        ]
        items = choose(condition.value, *outputs)
        bounds = dict(zip(carried, items[len(pairs) :], strict=False))
        passed = (node("eq", items[0], items[0]),) if any(own) else ()
        return [
            Estimate(
                items[i],
                high=max(x.high, y.high),
                low=min(x.low, y.low),
                sign=x.sign if x.sign == y.sign else 0,
                relative=0.0 if pooled else max(x.relative, y.relative),
                shares=((items[-1], 1.0),) if pooled else (),
                running=bounds.get(i),
                trifle=max(x.trifle, y.trifle),
                integer=x.integer and y.integer,
                checks=union(condition.checks, shared, passed),
            )
            for i, (x, y) in enumerate(pairs)
        ]

    def _lt(self, each: Node) -> Estimate:
        x, y = map(self, each.args)
        checks = union(x.checks, y.checks)
        if not (x.exact and y.exact):
            gap = add(x, -y)
            margin = gap.size if gap.running is None else gap.size - gap.running * 2
            checks = union(gap.checks, (at_least(margin, 2 * gap.trifle + UNDERFLOW),))
        return Estimate(node(each.op, x.value, y.value), 1.0, checks=checks)

    _le = _eq = _ne = _lt

    def _and(self, each: Node) -> Estimate:
        parts = list(map(self, each.args))
        value = node("le" if each.op == "rough" else each.op, *(x.value for x in parts))
        return Estimate(value, 1.0, checks=union(*(x.checks for x in parts)))

    _or = _not = _rough = _and

    def _minimum(self, each: Node) -> Estimate:
        x, y = map(self, each.args)
        wins = 1 if each.op == "maximum" else -1
        return Estimate(
            node(each.op, x.value, y.value),
            high=max(x.high, y.high),
            low=min(x.low, y.low),
            sign=x.sign if x.sign == y.sign else wins if wins in (x.sign, y.sign) else 0,
            relative=max(x.relative, y.relative),
            running=plus(x.running, y.running),
            trifle=x.trifle + y.trifle,
            integer=x.integer and y.integer,
            checks=union(x.checks, y.checks),
        )

    _maximum = _minimum

    def _sin(self, each: Node) -> Estimate:
        """For functions whose slope is at most 1."""
        x = self(each.args[0])
        value = node(each.op, x.value)
        error = {"relative": 2 * LIBRARY_ERROR, "running": x.error, "trifle": x.trifle}
        return Estimate(value, max(2.0, x.high), checks=x.checks, **error)  # type: ignore[arg-type]

    _cos = _atan = _tanh = _sin

    def _sum_error(self, each: Node) -> Estimate:
        """What rounding took from the ``unrounded`` operation on the same arguments."""
        x, y = map(self, each.args)
        value, checks = node(each.op, x.value, y.value), union(x.checks, y.checks)
        if each.op == "sum_error":
            return Estimate(value, (x.high + y.high) * ROUNDING, checks=checks)
        return Estimate(value, x.high * y.high * ROUNDING, trifle=4 * UNDERFLOW, checks=checks)

    _product_error = _sum_error


def _largest_share(outputs: list[Estimate]) -> Node:
    """One relative error that covers all the outputs of a branch."""
    computed = [share + x.relative for x in outputs if (share := total_share(x))]
    fixed = max((x.relative for x in outputs if not x.shares), default=0.0)
    return (
        reduce(lambda x, y: node("maximum", x, y), computed) + fixed
        if computed
        else constant(fixed)
    )
