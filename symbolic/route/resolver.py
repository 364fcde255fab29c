"""Give each name in a claim its meaning: definitions, and measures with their domains."""

import pickle
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import sympy as sp

from symbolic.claims.problem import parts_of
from symbolic.claims.shapes import with_ranges
from symbolic.claims.textbook import FIRST_STEP, STATIONARY_LAW
from symbolic.derivation import Formula
from symbolic.errors import ChainError, InputError, NoClosedFormError
from symbolic.expressions.from_sympy import written
from symbolic.expressions.operators import ChainOperator, Until
from symbolic.expressions.substitution import NO_VALUE, substitute
from symbolic.expressions.terms import (
    SHAPES,
    TRUE_TERM,
    Definition,
    Head,
    Term,
    at_values,
    atom,
    conjoined,
    of_kind,
    within,
)
from symbolic.language import as_sympy, to_text
from symbolic.language.conversion import inlined
from symbolic.model import Declaration

_NAMED = (Head.CALL, Head.AT, Head.QUANTITY, Head.FORMULA, sp.Equivalent)
_RATIONAL = (Head.ATOM, Head.CALL, Head.WITHIN, Head.DEFINED, sp.And, sp.Add, sp.Mul, sp.Pow)


@dataclass(frozen=True)
class ChainQuantity:
    """A quantity as a function that solves the chain. The model is packed for a worker process."""

    name: str
    parameters: tuple[sp.Symbol, ...]
    node: sp.Expr
    model: bytes = field(repr=False)
    written = 0

    def __call__(self, values: Sequence[Any]) -> Any:
        from symbolic.chain.statewise import quantity_at

        point = dict(zip(self.parameters, values, strict=True))
        return quantity_at(_unpacked(self.model), self.node, point)


@lru_cache(maxsize=16)
def _unpacked(model: bytes) -> Declaration:
    return pickle.loads(model)


@lru_cache(maxsize=16)
def _packed(model: Declaration) -> bytes:
    chain = (model.level, model.assume, dict(model.phases), model.transitions)
    bare = Declaration(model.name, model.source, dict(model.parameters), *chain)
    return pickle.dumps(replace(bare, measures=dict(model.measures)))


@dataclass(frozen=True)
class _Meaning:
    """``unsolved`` says why a quantity in it has no formula. ``derived``: one has a chain's."""

    term: Term
    rests_on: tuple[str, ...] = ()
    unsolved: tuple[str, ...] = ()
    derived: bool = False


@dataclass(frozen=True)
class _Manner:
    """``case`` is set inside ``formula(...)``, and ``by_states`` asks for no formula at all."""

    by_states: bool = False
    case: Term | None = None


class Resolver:
    """Resolves terms for one model, and collects what their meaning depends on.

    With ``by_states``, each measure of a chain is left to the numerical solver.
    """

    def __init__(self, declaration: Declaration, *, by_states: bool = False) -> None:
        self.declaration, self._manner = declaration, _Manner(by_states)
        self.rests_on: dict[str, None] = {}
        self.unsolved: dict[str, None] = {}
        self.derived = False

    def statement(self, hypotheses: Iterable[Term], claim: Term) -> tuple[tuple[Term, ...], Term]:
        """The hypotheses and the claim, with no name left but those of self-contained functions."""
        given = [part for one in hypotheses for part in conjoined(self._names(one))]
        pointwise = [one for one in given if not one.has(*SHAPES)]
        ranged = [with_ranges(one, pointwise) for one in given]
        ranged.append(with_ranges(self._names(claim), ranged))
        *given, claim = (one.rewritten(_spelled_out, sp.Equivalent) for one in ranged)
        return tuple(dict.fromkeys(given)), claim

    def expression(self, term: Term) -> Term:
        return self.statement((), term)[1]

    def _names(self, term: Term) -> Term:
        meaning = _resolved(term, self.declaration, self._manner)
        self.rests_on |= dict.fromkeys(meaning.rests_on)
        self.unsolved |= dict.fromkeys(meaning.unsolved)
        self.derived |= meaning.derived
        return meaning.term


def _spelled_out(equivalence: Term) -> Term:
    sides = equivalence.args
    return Term(sp.And, [Term(sp.Implies, sides), Term(sp.Implies, sides[::-1])])


def _joined(term: Term, meanings: Sequence[_Meaning]) -> _Meaning:
    return _Meaning(
        term,
        tuple(dict.fromkeys(name for one in meanings for name in one.rests_on)),
        tuple(dict.fromkeys(why for one in meanings for why in one.unsolved)),
        any(one.derived for one in meanings),
    )


@lru_cache(maxsize=1 << 15)
def _resolved(term: Term, model: Declaration, manner: _Manner) -> _Meaning:
    if not term.has(*_NAMED):
        return _Meaning(term)
    if term.head is Head.QUANTITY:
        return _quantity(term.data, model, manner)
    if term.head is Head.FORMULA:
        case = _resolved(term.args[1], model, _Manner())
        meaning = _resolved(term.args[0], model, _Manner(case=case.term))
        is_single = term.args[0].head is Head.QUANTITY
        return meaning if is_single else replace(meaning, term=_in_lowest_terms(meaning.term))
    parts = [_resolved(part, model, manner) for part in term.args]
    values = [part.term for part in parts]
    # A function's call of itself gains its other parameters in ``_call``, and is moved only then.
    if term.head is Head.AT and not values[0].has(Head.RECUR):
        return _joined(at_values(values[0], {term.bound[0]: values[1]}), parts)
    if term.head is not Head.CALL:
        return _joined(term.with_args(values), parts)
    function, body = term.data, _resolved(term.data.body, model, manner)
    places = dict(zip(function.parameters, values, strict=True))
    if not places or term.is_condition:
        return _joined(at_values(body.term, places), [*parts, body])
    return _joined(_call(function.name, body.term, function.parameters, values), [*parts, body])


def _in_lowest_terms(formula: Term) -> Term:
    """A rational formula that is put together from others keeps no pole that cancels."""
    from symbolic.algebra import factored

    if not all(part.head in _RATIONAL for part in parts_of(formula)):
        return formula
    value = as_sympy(inlined(formula))
    if value.has(*NO_VALUE) or not value.is_rational_function():
        return formula
    try:
        return written(factored(value))
    except ZeroDivisionError:
        return formula


def _call(name: str, body: Term, written: Sequence[sp.Symbol], values: Sequence[Term]) -> Term:
    """A call of a function that has every symbol of its body as a parameter."""
    others = sorted(body.free.difference(written), key=str)
    extra = list(map(atom, others))
    body = body.rewritten(lambda own: own.with_args([*own.args, *extra]), Head.RECUR)
    body = body.rewritten(lambda at: at_values(at.args[0], {at.bound[0]: at.args[1]}), Head.AT)
    body = body.rewritten(_spelled_out, sp.Equivalent)
    return Term(
        Head.CALL, [*values, *extra], data=Definition(name, (*written, *others), body, len(written))
    )


def _quantity(node: sp.Expr | str, model: Declaration, manner: _Manner) -> _Meaning:
    """It is derived in the first model that has it, so the files that extend it share the work."""
    base = model.base
    if base is not None and _declares(base, node):
        try:
            meaning = _quantity(node, base, manner)
            if not meaning.unsolved or base.assume == model.assume:
                return meaning
        except ChainError:
            # The assumptions that were added may be those that make it a chain.
            if base.assume == model.assume:
                raise
    with _DERIVING:
        return _own_quantity(node, model, manner)


_DERIVING = threading.RLock()


def _declares(model: Declaration, node: sp.Expr | str) -> bool:
    if isinstance(node, str) or not node.is_Symbol:
        known = {*model.parameters, *model.phases, *model.measures, str(model.level)}
        names = {node} if isinstance(node, str) else set(map(str, node.free_symbols))
        return bool(model.phases) and names <= known
    return node.name in model.measures


@lru_cache(maxsize=1 << 10)
def _own_quantity(node: sp.Expr | str, model: Declaration, manner: _Manner) -> _Meaning:
    name = f"law_{node}" if isinstance(node, str) else to_text(node)
    as_written = model.written_measures.get(name)
    if name in model.formulas:
        return _function(name, model.formulas[name], model, manner)
    if as_written is not None and (not model.phases or _is_more_than_algebra(as_written, model)):
        return _resolved(as_written, model, manner)
    if not model.phases:
        raise InputError("a claim about P[...] or E[...] needs its model: use the model's check()")
    # Claims about plain expressions should not pay for loading the solver.
    from symbolic.chain import solve

    if manner.by_states and not isinstance(node, str):
        return _Meaning(_solved(name, node, model))
    try:
        solution = solve(model)
        formula = solution.law_of(node) if isinstance(node, str) else solution.formula_of(node)
    except NoClosedFormError as error:
        if isinstance(node, str) or manner.case is not None:
            raise
        return _Meaning(_solved(name, node, model), trusted_by(node, model), (str(error),))
    if isinstance(node, str):
        inside = sp.Piecewise((formula.expr, formula.domain), (0, True), evaluate=False)
        formula = replace(formula, expr=formula.expr if manner.case else inside, domain=sp.true)
    needs = [*map(written, solution.implied), *_guards(as_written)]
    return replace(_function(name, formula, model, manner, needs), derived=True)


def _is_more_than_algebra(measure: Term, model: Declaration) -> bool:
    """Whether the solver's formula for it could lack points at which it has a value."""
    used = [part.data for part in measure.walk() if part.head is Head.QUANTITY]
    earlier = [model.written_measures[x.name] for x in used if x.is_Symbol]
    is_own = not used or measure.has(sp.Derivative)
    return is_own or any(
        _is_more_than_algebra(one, model) and one.has(Head.QUANTITY) for one in earlier
    )


def _guards(measure: Term | None) -> list[Term]:
    """That the parts of a measure's text in the parameters alone have a value."""
    if measure is None or measure.bound or measure.head is sp.Piecewise:
        return []
    if measure.has(Head.QUANTITY):
        return [guard for part in measure.args for guard in _guards(part)]
    return [] if measure.heads <= {Head.ATOM, sp.Add, sp.Mul} else [Term(Head.DEFINED, [measure])]


def _conditions(body: Term, model: Declaration) -> list[Term]:
    """A formula holds only under the model's assumptions, for parameters of their kinds."""
    assumed = [written(condition) for condition in model.assume]
    symbols = body.free.union(*(one.free for one in assumed))
    return [*(need for x in sorted(symbols, key=str) for need in of_kind(atom(x), x)), *assumed]


def _function(
    name: str, formula: Formula, model: Declaration, manner: _Manner, needs: Sequence[Term] = ()
) -> _Meaning:
    if manner.case is not None:
        body = written(_in_case(formula.expr, model, manner.case))
        # The rules know a function by its name, and each case has a formula of its own.
        case = "" if manner.case is TRUE_TERM else f", {to_text(as_sympy(manner.case))}"
        name = f"formula({name}{case})"
    else:
        body = written(formula.expr)
        body = within(body, [*_conditions(body, model), written(formula.domain), *needs])
    level = [model.level] if model.level in body.free else []
    return _Meaning(_call(name, body, level, list(map(atom, level))), formula.rests_on)


def _in_case(expr: sp.Expr, model: Declaration, condition: Term) -> sp.Expr:
    """The formula without the cases that the condition decides."""
    if condition is TRUE_TERM:
        return expr
    from symbolic.prover.rules.formula import when
    from symbolic.prover.rules.names import Names
    from symbolic.prover.rules.translation import Translation

    conditions = [*map(written, model.assume), condition]
    case = Translation(Names(x.name for one in parts_of(*conditions) for x in one.free)).case(
        conditions
    )
    tests = [(relation, truth) for relation in expr.atoms(sp.Rel) for truth in (True, False)]
    return substitute(
        expr, {one: sp.S(truth) for one, truth in tests if case.shows(when(one, truth))}
    )


def _solved(name: str, node: sp.Expr, model: Declaration) -> Term:
    from symbolic.chain.statewise.measures import inputs
    from symbolic.chain.statewise.states import chain_parameters

    symbols = tuple(sorted(inputs(node, model) | chain_parameters(model), key=str))
    body = Term(
        Head.SOLVED, map(atom, symbols), data=ChainQuantity(name, symbols, node, _packed(model))
    )
    return within(body, _conditions(body, model))


def trusted_by(node: sp.Expr, model: Declaration) -> tuple[str, ...]:
    """The textbook results that give a quantity its meaning."""
    for name, symbol in reversed(model.measure_symbols.items()):
        node = node.xreplace({symbol: model.measures[name]})
    kinds = {isinstance(operator, Until) for operator in node.atoms(ChainOperator)}
    return tuple(FIRST_STEP if is_passage else STATIONARY_LAW for is_passage in sorted(kinds))
