"""Write a graph as Python functions that serve single numbers, NumPy arrays and Numba alike.

Every name is generated, so nothing that a user wrote is ever part of the code.
"""

import heapq
from collections import Counter
from collections.abc import Sequence
from itertools import count

from numeric.kernels.graph import Node, branches, in_order

_OPERATORS = {
    "add": "+", "sub": "-", "mul": "*", "div": "/", "and": "&", "or": "|",
    "lt": "<", "le": "<=", "eq": "==", "ne": "!=",
}  # fmt: skip
_IN_PLACE = ("add", "sub", "mul", "div")
_TESTS = ("both", "and", "or", "not", "lt", "le", "eq", "ne", "at_least", "at_most", "is_whole")
_DEAR = ("exp", "expm1", "log", "log1p", "pow", "div")
_LONGEST_ORDERED = 400
_LITERALS = ("constant", "undefined")
# These may hand back the very array that they were given.
_PASSING = ("choose", "item", "keep")


def write_source(root: Node, inputs: Sequence[Node]) -> str:
    """The source of ``kernel(x0, x1, ...)`` and of the branches that it calls."""
    writer = _Writer()
    writer.function("kernel", list(inputs), (root,), bare=True)
    return "\n\n\n".join(writer.functions) + "\n"


class _Writer:
    def __init__(self) -> None:
        self.functions: list[str] = []
        self._numbers = count(1)

    def function(
        self, name: str, parameters: list[Node], outputs: tuple[Node, ...], bare: bool = False
    ) -> None:
        steps, needs = _schedule(outputs, set(parameters))
        names = _Names(parameters, [*(used for step in steps for used in needs[step]), *outputs])
        lines = [f"def {name}({', '.join(map(names.of, parameters))}):"]
        for step in steps:
            if step.op == "choose":
                lines.append(self._choice(step, needs[step], names))
            elif step.op != "item":
                lines.append(_statement(step, names))
        results = ", ".join(map(names.of, outputs))
        lines.append(f"return {results}" if bare else f"return ({results},)")
        self.functions.append("\n    ".join(lines))

    def _choice(self, choice: Node, needs: list[Node], names: "_Names") -> str:
        number, sides = next(self._numbers), branches(choice)
        call = [names.of(needs[0])]
        for label, outputs in zip(("then", "otherwise"), sides, strict=True):
            parameters = _frontier(outputs, set(needs[1:]))
            self.function(f"{label}_{number}", parameters, outputs)
            call += [f"{label}_{number}", _as_tuple(list(map(names.of, parameters)))]
        names.release(needs, shared=True)
        results = names.results(choice, len(sides[0]))
        return f"{_as_tuple(results)} = choose({', '.join(call)})"


def _as_tuple(members: list[str]) -> str:
    return f"({members[0]},)" if len(members) == 1 else f"({', '.join(members)})"


def _frontier(roots: Sequence[Node], known: set[Node]) -> list[Node]:
    reached = in_order(roots, lambda each: () if each in known else each.args)
    return [each for each in reached if each in known]


def _schedule(
    outputs: Sequence[Node], given: set[Node]
) -> tuple[list[Node], dict[Node, list[Node]]]:
    """What to compute in this function, in order, and what each step reads.

    The rest is left to the branches, unless two choices need it, or it is dear and both sides do.
    """

    def outside_branches(each: Node) -> Sequence[Node]:
        return () if each in given else each.args[:1] if each.op == "choose" else each.args

    roots = list(outputs)
    while True:
        here = in_order(roots, outside_branches)
        known = given | set(here)
        choices = [each for each in here if each.op == "choose" and each not in given]
        inside = [_below(choice.args[1:], known) for choice in choices]
        users = Counter(each for nodes in inside for each in nodes if each.args)
        common = [each for each, number in users.items() if number > 1]
        for choice in choices:
            first, second = (_below(side, known) for side in branches(choice))
            common += [each for each in first if each.op in _DEAR and each in second]
        if not common:
            break
        roots += common
    # A branch may read any member of a choice that is made here.
    known |= {x for nodes in inside for x in nodes if x.op == "item" and x.args[0] in known}
    known = {each for each in known if each.op not in _LITERALS}
    needs = {choice: [choice.args[0], *_frontier(choice.args[1:], known)] for choice in choices}
    steps = in_order(outputs, lambda each: () if each in given else needs.get(each, each.args))
    steps = [each for each in steps if each not in given and each.op not in _LITERALS]
    needs = {step: needs.get(step, list(step.args)) for step in steps}
    return (_ordered(steps, needs, outputs) if len(steps) < _LONGEST_ORDERED else steps), needs


def _ordered(
    steps: list[Node], needs: dict[Node, list[Node]], outputs: Sequence[Node]
) -> list[Node]:
    """Longest chain first, but before that any step that can reuse the array of an operand."""
    operands = {step: [x for x in dict.fromkeys(needs[step]) if x in needs] for step in steps}
    readers: dict[Node, list[Node]] = {step: [] for step in steps}
    ahead: Counter[Node] = Counter()
    for step in reversed(steps):
        for operand in operands[step]:
            readers[operand].append(step)
            ahead[operand] = max(ahead[operand], ahead[step] + 1)
    unread = {step: len(readers[step]) + (step in outputs) for step in steps}
    waiting = {step: len(operands[step]) for step in steps}
    ready, order = [step for step in steps if not waiting[step]], []
    while ready:
        order.append(max(ready, key=lambda x: (any(unread[y] == 1 for y in operands[x]), ahead[x])))
        ready.remove(order[-1])
        for operand in operands[order[-1]]:
            unread[operand] -= 1
        for reader in readers[order[-1]]:
            waiting[reader] -= 1
            ready += [] if waiting[reader] else [reader]
    return order


def _below(roots: Sequence[Node], known: set[Node]) -> list[Node]:
    reached = in_order(roots, lambda each: () if each in known else each.args)
    return [each for each in reached if each not in known]


def _statement(step: Node, names: "_Names") -> str:
    operands = list(step.args)
    texts = list(map(names.of, operands))
    if step.op in _IN_PLACE:
        for side in (0, 1) if step.op in ("add", "mul") else (0,):
            if names.can_overwrite(operands[side], operands):
                names.overwrite(operands[side], step)
                names.release([operands[1 - side]])
                return f"{texts[side]} {_OPERATORS[step.op]}= {texts[1 - side]}"
    if step.op in _OPERATORS:
        value = f" {_OPERATORS[step.op]} ".join(texts)
    elif step.op in ("neg", "not"):
        value = f"-{texts[0]}" if step.op == "neg" else f"{texts[0]} ^ True"
    elif step.op == "series":
        value = f"series({', '.join([*map(str, step.data), *texts[:2]])}, {_as_tuple(texts[2:])})"
    else:
        value = f"{step.op}({', '.join(texts)})"
    names.release(operands, shared=step.op in _PASSING)
    return f"{names.new(step)} = {value}"


class _Names:
    """Names are used again as soon as they are free, which keeps few arrays alive and in cache."""

    def __init__(self, parameters: list[Node], reads: list[Node]) -> None:
        self._names = {each: f"x{position}" for position, each in enumerate(parameters)}
        self._members: dict[Node, list[str]] = {}
        self._reads = Counter(reads)
        self._owned: set[Node] = set()
        self._free: dict[str, list[int]] = {"t": [], "ok": []}
        self._taken: dict[Node, tuple[str, int]] = {}
        self._fresh = {prefix: count() for prefix in ("t", "ok", "r")}

    def of(self, each: Node) -> str:
        if each in self._names:
            return self._names[each]
        if each.op == "item":
            return self._members[each.args[0]][each.data]
        return "nan" if each.op == "undefined" else repr(float(each.data))

    def new(self, each: Node) -> str:
        prefix = "ok" if each.op in _TESTS else "t"
        free = self._free[prefix]
        number = heapq.heappop(free) if free else next(self._fresh[prefix])
        self._taken[each], self._names[each] = (prefix, number), f"{prefix}{number}"
        if each.op not in _PASSING:
            self._owned.add(each)
        return self._names[each]

    def results(self, choice: Node, number: int) -> list[str]:
        self._members[choice] = [f"r{next(self._fresh['r'])}" for _ in range(number)]
        return self._members[choice]

    def can_overwrite(self, each: Node, operands: list[Node]) -> bool:
        return each in self._owned and self._reads[each] == operands.count(each)

    def overwrite(self, old: Node, new: Node) -> None:
        self._names[new], self._taken[new] = self._names[old], self._taken.pop(old)
        self._owned.add(new)

    def release(self, operands: list[Node], shared: bool = False) -> None:
        for each in operands:
            self._reads[each] -= 1
            if shared:
                self._owned.discard(each)
            if not self._reads[each] and each in self._taken:
                prefix, number = self._taken.pop(each)
                heapq.heappush(self._free[prefix], number)
