"""Where the hypotheses let a claim lose its value."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic.expressions.substitution import Unsupported
from symbolic.expressions.terms import Head, Term
from symbolic.prover.rules.abstraction import is_power, is_root
from symbolic.prover.rules.case import GLANCE, Case, is_plain, related
from symbolic.prover.rules.formula import (
    FALSE,
    NEGATIVE,
    NONPOSITIVE,
    TRUE,
    ZERO,
    AnyOf,
    Formula,
    Sign,
    Unless,
    all_of,
    any_of,
    conjuncts,
    denied,
    disjuncts,
    in_order,
    is_quantified,
    opposite,
    sign,
    signs_in,
    symbols_of,
    unless,
)
from symbolic.prover.rules.kernel import Impossible
from symbolic.prover.rules.names import Names
from symbolic.prover.rules.reductions import outermost
from symbolic.prover.rules.translation import Translation
from symbolic.prover.search.effort import Effort, Exhausted
from symbolic.prover.search.tactics import Prover

GOALS_PER_DENOMINATOR = 80
# The conditions that lead to a part: those worth showing, and the others.
Path = tuple[tuple[Formula, ...], tuple[Formula, ...]]


def undefined_at(
    claim: Term,
    translation: Translation,
    case: Case,
    effort: Effort,
    pending: Callable[[list[Formula]], None],
) -> list[Formula]:
    """Each way of being undefined that could not be ruled out, simplest first.

    Before the slow ones are looked into, ``pending`` is given all that are not ruled out yet.
    """
    faults = _faults(claim, translation, case, ())
    single = [(path, one) for path, fault in faults for one in _factor_by_factor(fault, case)]
    found: list[Formula] = []
    rest = case
    queue = sorted(dict.fromkeys(single), key=_size)
    slow = next((n for n, (_, fault) in enumerate(queue) if not is_plain(fault)), None)
    for number, ((route, hidden), fault) in enumerate(queue):
        if number == slow:
            pending([*found, *(all_of([*path[0], one]) for path, one in queue[slow:])])
        effort.check()
        here = rest.given(*route, *hidden)
        if _rules_out_alone(here, fault) or not here.admits() or _rules_out(here, fault):
            continue
        place = _shortest([_tightest(one, case) for one in (*route, _plainest(fault, here))], case)
        place = _shortest(list(hidden), case) if place == TRUE else place
        found.append(place)
        if not hidden:
            rest = rest.given(opposite(place) if isinstance(place, Sign) else unless(place))
    for place in list(found):
        others = any_of(other for other in found if other is not place)
        if is_plain(place) and case.given(place).shows(others):
            found.remove(place)
    return list(dict.fromkeys(found))


def is_displayable(place: Formula) -> bool:
    """Whether it can be stated in the claim's free symbols."""
    calls = (call for one in signs_in(place) for call in one.expr.atoms(AppliedUndef))
    return not is_quantified(place) and not any(hasattr(call, "is_opaque") for call in calls)


def doubtful_parts(claim: Term, translation: Translation, case: Case) -> list[Term]:
    """The outermost numbers in the claim whose domain has no description in its free symbols."""
    if is_displayable(translation.defined(claim, case)):
        return []
    inner = () if claim.bound else claim.args
    found = [one for part in inner for one in doubtful_parts(part, translation, case)]
    return list(dict.fromkeys(found)) if found and claim.head is not Head.CALL else [claim]


def _faults(
    claim: Term, translation: Translation, case: Case, hidden: tuple[Formula, ...]
) -> Iterator[tuple[Path, Formula]]:
    parts = claim.args
    if claim.head in (sp.And, sp.Or, sp.Implies):
        # A part matters only where no other part settles the whole.
        settles = [False, True] if claim.head is sp.Implies else [claim.head is sp.Or] * len(parts)
        for place, part in enumerate(parts):
            if translation.needs([part], case) != TRUE:
                others = [
                    _open(other, value, translation, case)
                    for n, (other, value) in enumerate(zip(parts, settles, strict=True))
                    if n != place
                ]
                yield from _faults(part, translation, case, (*hidden, *others))
    elif claim.head is sp.Not:
        yield from _faults(parts[0], translation, case, hidden)
    else:
        lacking = denied(translation.needs([claim], case))
        yield from (((route, hidden), fault) for route, fault in _routes(lacking, ()))


def _open(part: Term, settles: bool, translation: Translation, case: Case) -> Formula:
    if translation.needs([part], case) == TRUE:
        return translation.when(part, not settles, case)
    return unless(translation.when(part, settles, case))


def _routes(
    lacking: Formula, route: tuple[Formula, ...]
) -> Iterator[tuple[tuple[Formula, ...], Formula]]:
    """Each fault, after the conditions of the cases that lead to it."""
    for option in disjuncts(lacking):
        *before, last = conjuncts(option) or [TRUE]
        if isinstance(last, AnyOf):
            yield from _routes(last, (*route, *before))
        elif last != FALSE:
            yield (*route, *before), last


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


def _tightest(fault: Formula, case: Case) -> Formula:
    """Without what the case rules out: ``gamma == 0`` for ``gamma <= 0``, if it is not negative."""
    if isinstance(fault, Unless) and is_plain(fault):
        fault = denied(fault.part)
    if isinstance(fault, AnyOf):
        return any_of(_tightest(part, case) for part in fault.parts if case.admits(part))
    if isinstance(fault, Sign) and fault.allowed == NEGATIVE and fault.expr.is_integer:
        return sign(fault.expr + 1, NONPOSITIVE) if fault.expr.as_coeff_Add()[0] == -1 else fault
    if isinstance(fault, Sign) and len(fault.allowed) > 1 and is_plain(fault):
        return sign(fault.expr, fault.allowed & case.signs(fault.expr))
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
        return prover.prove(Impossible(Case(facts), fault)) is not None
    except Exhausted:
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
