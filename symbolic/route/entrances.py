"""Claims that are given in Python, as SymPy relations or as text."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import sympy as sp
from sympy.logic.boolalg import Boolean

from symbolic.claims.claim import Citation, Claim, Hints
from symbolic.claims.textbook import trusted
from symbolic.claims.verdict import Verdict
from symbolic.errors import InputError
from symbolic.expressions.from_sympy import written
from symbolic.expressions.quantifiers import ForAll
from symbolic.expressions.terms import (
    QUANTIFIERS,
    SHAPES,
    Head,
    Term,
    atom,
    conjunction,
    free_in,
    fresh,
    implication,
    sign_kinds,
    within,
)
from symbolic.language import to_text
from symbolic.model import Declaration, declare
from symbolic.route.checker import NO_MODEL, TIME_LIMIT, Checker

Condition: TypeAlias = Boolean | str
Conditions: TypeAlias = Condition | Iterable[Condition]


def prove(
    claim: Condition,
    assume: Conditions = (),
    *,
    guards: Conditions = (),
    time_limit: float | None = TIME_LIMIT,
    rests_on: Iterable[str] = (),
    parameters: Mapping[str, str] | None = None,
    define: Mapping[str, str] | None = None,
    lemmas: Iterable[Mapping[str, Any]] = (),
    by: Conditions = (),
    induction: sp.Symbol | str | None = None,
    **hints: Any,
) -> Verdict:
    """Prove or refute a claim for all real values that meet the assumptions.

    Parameters
    ----------
    claim, assume
        SymPy relations, with an equation written as ``Eq(a, b)``, or text in the model language.
        A symbol's own assumptions, such as ``positive=True``, count too.
    guards
        Where the claim had a value, if SymPy has cancelled a denominator. Text needs none.
    time_limit
        In seconds, or None to work in this process without one.
    rests_on
        The names of the textbook results behind the claim.
    parameters, define, lemmas
        For text: the tables of a claims file, such as ``parameters={"x": "real"}``.
    by
        The lemmas to use: ids from ``lemmas``, or SymPy relations that are proved first.
    induction
        The integer on which to try induction. The other keys of a claim in a file (``unfold``,
        ``termwise``, ``shift`` and ``example``) are taken for text too.

    Returns
    -------
    Verdict
        It is true only if the claim is proved. Contradictory assumptions raise InputError.

    Examples
    --------
    >>> x = sp.Symbol("x", positive=True)
    >>> prove(x + 1 / x >= 2).status
    'proved'
    >>> prove("x/x == 1", parameters={"x": "real"})
    <Verdict proved: identity; undefined at x == 0>
    """
    checker, names = Checker(time_limit), trusted(rests_on)
    if isinstance(claim, str) or parameters is not None or define or lemmas or hints:
        keys = {"by": _listed(by), **({"induction": induction} if induction else {}), **hints}
        made, model = _from_text(claim, assume, guards, parameters, define, lemmas, keys)
    else:
        made, model = _from_sympy(claim, assume, guards, by, induction), NO_MODEL
    return checker.check(replace(made, rests_on=(*made.rests_on, *names)), model)


def needed_hypotheses(
    claim: Condition,
    assume: Conditions,
    *,
    keep: Conditions = (),
    guards: Conditions = (),
    time_limit: float | None = TIME_LIMIT,
    **options: Any,
) -> dict[Condition, Verdict]:
    """Find out which hypotheses a claim needs, by leaving out each in turn.

    Parameters
    ----------
    claim, assume, guards, time_limit, options
        As for ``prove``.
    keep
        Conditions that are always assumed.

    Returns
    -------
    dict
        For each hypothesis in ``assume``, the verdict without it. ``refuted`` means that it is
        needed, and the counterexample shows why. ``proved`` means that the others are enough.

    Examples
    --------
    >>> needed_hypotheses("x^3 > x", ["x > 0", "x > 1"], parameters={"x": "real"})["x > 0"].status
    'proved'
    """
    given, kept = dict.fromkeys(_listed(assume)), _listed(keep)

    def without(hypothesis: Condition | None) -> Verdict:
        others = [*kept, *(condition for condition in given if condition != hypothesis)]
        return prove(claim, others, guards=guarded, time_limit=time_limit, **options)

    guarded = _listed(guards)
    if (whole := without(None)).status == "refuted":
        raise InputError(f"even with all its hypotheses the claim is {whole}")
    return {hypothesis: without(hypothesis) for hypothesis in given}


def _from_text(
    claim: Condition,
    assume: Conditions,
    guards: Conditions,
    parameters: Mapping[str, str] | None,
    define: Mapping[str, str] | None,
    lemmas: Iterable[Mapping[str, Any]],
    keys: Mapping[str, Any],
) -> tuple[Claim, Declaration]:
    """The lemmas are stated under the same assumptions, and any more of their own."""
    if _listed(guards):
        raise InputError("guards are for SymPy relations: text keeps its own denominators")
    given = _listed(assume)
    own = [
        {**one, "assume": [*given, *_listed(one.get("assume", ()))]}
        if isinstance(one, Mapping)
        else one
        for one in lemmas
    ]
    entry = {"id": "the claim", "claim": claim, "assume": given, **keys}
    data = {"parameters": parameters or {}, "define": define or {}, "lemmas": own}
    model = declare({**data, "claims": [entry]}, "prove")
    return model.claims[0], model


def _from_sympy(
    claim: Boolean, assume: Conditions, guards: Conditions, by: Conditions, induction: Any
) -> Claim:
    if claim is True or claim is False:
        raise InputError(
            f"the claim is the Python value {claim}: == and != compare the form of SymPy "
            "expressions, so write Eq(a, b) or Ne(a, b)"
        )
    groups = [[claim], *map(_listed, (assume, guards, by))]
    roles = ("the claim", "an assumption", "an assumption", "a lemma")
    terms = [
        [_written(one, role) for one in group] for group, role in zip(groups, roles, strict=True)
    ]
    symbols = _plain_symbols([term for group in terms for term in group])
    values = {old: atom(new) for old, new in symbols.items()}
    (statement,), given, guarded, cited = (
        [_plainly_bound(t.substitute(values)) for t in group] for group in terms
    )
    given += [kind for old, new in symbols.items() for kind in _further_kinds(old, new)]
    variable = next((new for old, new in symbols.items() if old.name == str(induction)), None)
    if induction is not None and not (variable is not None and variable.is_integer):
        raise InputError(f"induction: {induction} is not an integer symbol of the claim")
    hints = Hints(induction=variable)
    lemmas = [
        Claim(text, lemma, tuple(given), text=text, hints=hints)
        for lemma, text in zip(cited, map(to_text, groups[3]), strict=True)
    ]
    whole = within(statement, guarded)
    return Claim("the claim", whole, tuple(given), by=tuple(map(Citation, lemmas)), hints=hints)


def _listed(given: Conditions) -> list[Any]:
    single = isinstance(given, sp.Basic | str | bool) and not isinstance(given, sp.Tuple)
    if not single and not isinstance(given, Iterable):
        raise InputError(f"assumptions must be a list of SymPy relations, not {given!r}")
    return [given] if single else list(sp.ordered(given) if isinstance(given, set) else given)


def _written(value: object, role: str) -> Term:
    if value is False:
        raise InputError(f"{role} is the Python value False; write an equation as Eq(a, b)")
    if value is not True and (not isinstance(value, Boolean) or isinstance(value, sp.Symbol)):
        raise InputError(
            f"{role} must be a SymPy relation such as x > 0 or Eq(a, b), not {value!r}"
            + "; for text, give parameters" * isinstance(value, str)
        )
    return written(sp.S(value))


def _plain(symbol: sp.Symbol) -> sp.Symbol:
    """A real symbol that says no more than its sign and whether it is whole."""
    if symbol.is_real is False:
        raise InputError(f"the symbol {symbol.name} is not real; claims are about real numbers")
    real = sp.Symbol(symbol.name, **{**symbol.assumptions0, "real": True})
    kinds = [*sign_kinds(real), "integer" if real.is_integer else "real"]
    return sp.Symbol(symbol.name, **dict.fromkeys(kinds, True))


def _further_kinds(symbol: sp.Symbol, plain: sp.Symbol) -> list[Term]:
    """What else SymPy was told about the symbol, such as that it is even, as conditions."""
    real = sp.Symbol(symbol.name, **{**symbol.assumptions0, "real": True})
    told = {k: v for k, v in sorted(real.assumptions0.items()) if k not in plain.assumptions0}
    tests = {
        kind: Term(Head.KIND, [atom(plain)], data=kind)
        for kind in told
        if not kind.startswith("extended")
    }
    return [test if told[kind] else Term(sp.Not, [test]) for kind, test in tests.items()]


def _plain_symbols(terms: list[Term]) -> dict[sp.Symbol, sp.Symbol]:
    """For each symbol of the claim a plain one, with a name of its own."""
    shaped = {
        x for term in terms for part in term.walk() if part.head in SHAPES for x in part.bound
    }
    symbols = sorted(
        free_in(terms) | shaped,
        key=lambda x: (x.is_Dummy, x.name, x.sort_key(), str(x.assumptions0)),
    )
    found: dict[sp.Symbol, sp.Symbol] = {}
    for symbol in symbols:
        if not symbol.is_Dummy and symbol.name in map(str, found.values()):
            raise InputError(
                f"two different symbols are named {symbol.name}; "
                "SymPy tells them apart by their assumptions, such as positive=True"
            )
        found[symbol] = fresh(_plain(symbol), found.values())
    return found


def _plainly_bound(term: Term) -> Term:
    """With plain bound symbols too. A quantifier's further kinds become a part of its body."""

    def changed(binder: Term) -> Term:
        taken, new = free_in(binder.args).difference(binder.bound), list[sp.Symbol]()
        for symbol in binder.bound:
            new.append(fresh(_plain(symbol), [*taken, *new]))
        values = dict(zip(binder.bound, map(atom, new), strict=True))
        parts = [p.substitute(values) if n < binder.reach else p for n, p in enumerate(binder.args)]
        kinds = [
            kind for pair in zip(binder.bound, new, strict=True) for kind in _further_kinds(*pair)
        ]
        if binder.head in QUANTIFIERS:
            parts = [
                implication(kinds, parts[0])
                if binder.head is ForAll
                else conjunction([*kinds, parts[0]])
            ]
        return Term(binder.head, parts, new, binder.data)

    return term.rewritten(changed, *QUANTIFIERS, *SHAPES, sp.Derivative, sp.Limit)
