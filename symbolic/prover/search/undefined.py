"""Where the assumptions let a claim lose its value."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.expressions.quantifiers import Quantifier
from symbolic.expressions.substitution import Unsupported
from symbolic.prover.rules.abstraction import is_power, is_root
from symbolic.prover.rules.case import GLANCE, Case, is_plain, related
from symbolic.prover.rules.formula import (
    FALSE,
    NONNEGATIVE,
    TRUE,
    ZERO,
    Formula,
    Sign,
    all_of,
    any_of,
    branches,
    conjuncts,
    disjuncts,
    in_order,
    mapped,
    opposite,
    own_need,
    shown,
    sign,
    signs_in,
    spelled_out,
    symbols_of,
    unless,
    when,
)
from symbolic.prover.rules.names import Names
from symbolic.prover.rules.reductions import outermost
from symbolic.prover.rules.series import closed
from symbolic.prover.search.effort import Effort, Exhausted
from symbolic.prover.search.tactics import Prover

GOALS_PER_DENOMINATOR = 80
# The conditions that lead to a part: those worth showing, and the others.
Path = tuple[tuple[Formula, ...], tuple[Formula, ...]]


def undefined_at(
    claim: Boolean,
    guards: Sequence[Boolean],
    case: Case,
    effort: Effort,
    pending: Callable[[tuple[Boolean, ...]], None],
) -> tuple[Boolean, ...]:
    """Each way of being undefined that could not be ruled out, simplest first.

    Before the slow ones are looked into, ``pending`` is given all that are not ruled out yet.
    """
    faults = [(((), ()), when(guard, False)) for guard in guards] + list(_faults(claim, ((), ())))
    # A branch without a value is at fault wherever it is chosen.
    faults = [
        ((route[:-1], hidden), route[-1]) if fault == TRUE and route else ((route, hidden), fault)
        for (route, hidden), fault in faults
    ]
    single = [(path, one) for path, fault in faults for one in _factor_by_factor(fault, case)]
    found: list[Formula] = []
    rest = case
    queue = sorted(dict.fromkeys(single), key=_size)
    slow = next((n for n, (_, fault) in enumerate(queue) if not is_plain(fault)), None)
    for number, ((route, hidden), fault) in enumerate(queue):
        if number == slow:
            left = (all_of([*path[0], one]) for path, one in queue[slow:])
            pending(tuple(dict.fromkeys(map(shown, [*found, *left]))))
        effort.check()
        here = rest.given(*route, *hidden)
        if _rules_out_alone(here, fault) or not here.admits() or _rules_out(here, fault):
            continue
        place = _shortest([*route, _plainest(fault, here)], case)
        found.append(place)
        if not hidden:
            rest = rest.given(opposite(place) if isinstance(place, Sign) else unless(place))
    for place in list(found):
        others = any_of(other for other in found if other is not place)
        if is_plain(place) and case.given(place).shows(others):
            found.remove(place)
    return tuple(dict.fromkeys(map(shown, found)))


def _shortest(parts: list[Formula], case: Case) -> Formula:
    """The conjunction, without the parts that the case and the other parts imply."""
    parts = list(conjuncts(all_of(parts)))
    for part in sorted(parts, key=lambda part: isinstance(part, Sign)):
        others = [other for other in parts if other is not part]
        if others and case.given(*others).shows(part):
            parts = others
    return all_of(parts)


def _plainest(fault: Formula, case: Case) -> Formula:
    """``rho == 1`` in place of ``rho^n == 1``, if the two come to the same."""
    if isinstance(fault, Sign) and fault.allowed == ZERO and not _is_beyond_tactics(fault):
        for power in filter(is_power, outermost(fault.expr, sp.Pow)):
            at_one = sign(power.base - 1, ZERO)
            if _rules_out(case.given(opposite(at_one)), fault) and _rules_out(
                case.given(at_one), opposite(fault)
            ):
                return any_of(_factor_by_factor(at_one, case))
    return fault


def _rules_out_alone(case: Case, fault: Formula) -> bool:
    """By the plain facts about its own symbols, a question that many claims have in common."""
    facts = tuple(fact for fact in case.plain if symbols_of(fact) <= symbols_of(fault))
    return _is_impossible(facts, fault)


def _rules_out(case: Case, fault: Formula) -> bool:
    return _is_impossible(related(case.facts, [fault]), fault)


def _size(entry: tuple[Path, Formula]) -> tuple[bool, int]:
    fault = entry[1]
    return fault == TRUE, sp.count_ops(fault.expr) if isinstance(fault, Sign) else 0


@lru_cache(maxsize=1 << 10)
def _is_impossible(facts: tuple[Formula, ...], fault: Formula) -> bool:
    if is_plain(fault) and not Case(facts).admits(fault):
        return True
    if _is_beyond_tactics(fault):
        return Case(facts).ask(fault, GLANCE, plain=True).status == "unsat"
    names = Names(x.name for x in in_order(symbols_of(all_of([*facts, fault]))))
    prover = Prover(names, Effort(GOALS_PER_DENOMINATOR), certify=False)
    try:
        case = Case(facts)
        if any(one.expr.has(sp.Sum, sp.Product) for one in signs_in(fault)):
            fault = mapped(fault, lambda expr: closed(names.with_own_indices(expr), case, names))
        return prover.rule_out(case, fault) is not None
    except (Exhausted, Unsupported):
        return False


def _is_beyond_tactics(fault: Formula) -> bool:
    """Powers of irrational roots make each step slow, and no tactic gets anywhere with them."""
    powers = (power for one in signs_in(fault) for power in one.expr.atoms(sp.Pow))
    return any(is_power(p) and any(map(is_root, p.base.atoms(sp.Pow))) for p in powers)


def _factor_by_factor(fault: Formula, case: Case) -> Iterator[Formula]:
    for option in disjuncts(fault):
        if not (isinstance(option, Sign) and option.allowed == ZERO) or option.expr.has(
            sp.Piecewise
        ):
            yield option
            continue
        atoms = case.atoms()
        try:
            form = atoms.factored(option.expr)
        except Unsupported:
            form = None
        if form is None or form.constant == 0:
            yield option
        else:
            pieces = [piece for piece, power in form.core()[1] if power > 0]
            yield from (sign(atoms.restore(piece.expr), ZERO) for piece in pieces)


def _faults(node: sp.Basic, path: Path) -> Iterator[tuple[Path, Formula]]:
    route, hidden = path
    if path != ((), ()) and not _can_fail(node):
        return
    if isinstance(node, sp.Equivalent | sp.Xor | sp.ITE):
        yield from _faults(spelled_out(node), path)
    elif isinstance(node, sp.And | sp.Or | sp.Implies):
        # A part matters only where no other part settles the whole.
        settles = [not isinstance(node, sp.And)] * len(node.args)
        settles = [False, True] if isinstance(node, sp.Implies) else settles
        for part in node.args:
            if _can_fail(part):
                others = [
                    _undecided(other, value)
                    for other, value in zip(node.args, settles, strict=True)
                    if other is not part
                ]
                yield from _faults(part, (route, (*hidden, *others)))
    elif isinstance(node, Quantifier):
        yield from _faults(node.body, path)
    elif isinstance(node, sp.Rel):
        for side in node.args:
            yield from () if side.is_infinite and side.is_extended_real else _faults(side, path)
    elif isinstance(node, sp.Piecewise):
        passed: list[Formula] = []
        for (chosen, value), pair in zip(branches(node), node.args, strict=True):
            yield from _faults(pair.cond, ((*route, *passed), hidden))
            yield from _faults(value, ((*route, *conjuncts(chosen)), hidden))
            passed += conjuncts(when(pair.cond, False))
        if FALSE not in passed:
            yield ((*route, *passed), hidden), TRUE
    elif isinstance(node, sp.Sum | sp.Product):
        inside = [sign(index - low, NONNEGATIVE) for index, low, _ in node.limits]
        inside += [sign(high - j, NONNEGATIVE) for j, _, high in node.limits if high != sp.oo]
        # Here an index is free, so it must differ from those that other sums bind.
        free = {index: sp.Symbol(f"{index.name}'", integer=True) for index in node.variables}
        inside = [mapped(bound, lambda expr: expr.xreplace(free)) for bound in inside]
        yield from _faults(node.function.xreplace(free), (route, (*hidden, *inside)))
    else:
        for part in node.args:
            yield from _faults(part, path)
        if (need := own_need(node)) != TRUE:
            yield path, opposite(need)


@lru_cache(maxsize=1 << 12)
def _can_fail(node: sp.Basic) -> bool:
    return any(_faults(node, ((), ())))


def _undecided(part: Boolean, settles: bool) -> Formula:
    return unless(when(part, settles)) if _can_fail(part) else when(part, not settles)
