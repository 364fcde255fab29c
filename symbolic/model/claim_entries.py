"""Read the claims and lemmas of a model file, and link each to those that it cites."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import sympy as sp

from symbolic.claims.claim import Citation, Claim, Erratum, Hints
from symbolic.claims.textbook import TRUSTED
from symbolic.claims.verdict import STATUSES
from symbolic.errors import LimitError
from symbolic.expressions.terms import Term
from symbolic.language import Parsed, Scope, parse_condition, parse_expression, suggestion
from symbolic.limits import MAX_NESTING
from symbolic.model.entries import Entry

_STEP_KEYS = ("claim", "assume", "by", "induction", "unfold", "termwise", "shift", "example")
_PART_KEYS = (*_STEP_KEYS, "says", "rests_on")
_KEYS = ("id", *_PART_KEYS, "parts", "expect", "erratum")
_KINDS = ("error", "misprint", "unstated condition")


class ClaimReader:
    """``known`` holds the claims of the models that this one extends, by id.

    ``check`` may refuse what was parsed from an entry.
    """

    def __init__(
        self,
        scope: Scope,
        standing: tuple[Term, ...],
        known: Mapping[str, Claim],
        check: Callable[[Term, Entry], None],
    ) -> None:
        self.scope, self.standing, self.known, self.check = scope, standing, known, check
        self._entries: dict[str, Entry] = {}
        self._claims: dict[str, Claim] = {}
        self._reading: list[str] = []

    def read(self, *lists: Iterable[Entry]) -> list[tuple[Claim, ...]]:
        """The claims of each list. One may cite another from any of them, above it or below."""
        ids = [[self._enter(entry) for entry in entries] for entries in lists]
        return [tuple(self._claim(id, self._entries[id]) for id in some) for some in ids]

    def _enter(self, entry: Entry) -> str:
        keys = entry.table(_KEYS)
        if "id" not in keys:
            entry.fail("id is missing")
        if (id := keys["id"].formula()) in self._entries:
            keys["id"].fail(f"there is already a claim {id}")
        self._entries[id] = entry
        return id

    def _claim(self, id: str, citing: Entry) -> Claim:
        if id not in self._entries:
            if id not in self.known:
                ids = [*self._entries, *self.known, *TRUSTED]
                citing.fail(f"no claim has the id {id!r}{suggestion(id, ids)}")
            return self.known[id]
        if id in self._reading:
            circle = " -> ".join([*self._reading[self._reading.index(id) :], id])
            citing.fail(f"the claims cite each other in a cycle: {circle}")
        if len(self._reading) > 2 * MAX_NESTING:
            citing.fail(f"lemmas are nested deeper than {2 * MAX_NESTING} levels", LimitError)
        if id not in self._claims:
            self._reading.append(id)
            self._claims[id] = self._built(id, self._entries[id], _KEYS, ())
            self._reading.pop()
        return self._claims[id]

    def _built(
        self, id: str, entry: Entry, allowed: tuple[str, ...], shared: tuple[Term, ...]
    ) -> Claim:
        keys = entry.table(allowed)
        if "claim" not in keys and "parts" not in keys:
            entry.fail("claim is missing")
        given = (*shared, *(self._condition(one) for one in _listed(keys, "assume")))
        cited = [one.text().strip() for one in _listed(keys, "by")]
        textbook = [name for name in cited if name in TRUSTED and not self._is_id(name)]
        notes: dict[str, Any] = {
            "says": keys["says"].text() if "says" in keys else "",
            "rests_on": (*textbook, *(_choice(e, TRUSTED) for e in _listed(keys, "rests_on"))),
            "expect": _choice(keys["expect"], STATUSES) if "expect" in keys else None,
            "erratum": _erratum(keys["erratum"]) if "erratum" in keys else None,
        }
        if "parts" in keys:
            for key in sorted(keys.keys() & set(_STEP_KEYS) - {"assume"}):
                keys[key].fail("a claim in parts has this in each part")
            parts = tuple(self._part(id, part, given) for part in keys["parts"].items())
            if not parts:
                keys["parts"].fail("there are no parts")
            text = "; ".join(part.text for part in parts)
            return Claim(id, None, (), self.standing, text, entry.place, parts=parts, **notes)
        return Claim(
            id,
            self._condition(keys["claim"]),
            given,
            self.standing,
            keys["claim"].formula(),
            keys["claim"].place,
            by=tuple(
                self._citation(e) for e in _listed(keys, "by") if e.text().strip() not in textbook
            ),
            hints=self._hints(keys),
            **notes,
        )

    def _is_id(self, text: str) -> bool:
        return text in self._entries or text in self.known

    def _part(self, id: str, entry: Entry, shared: tuple[Term, ...]) -> Claim:
        if isinstance(entry.value, Mapping):
            return self._built(id, entry, _PART_KEYS, shared)
        if shared:
            entry.fail(
                "a part that is named by its id keeps its own assumptions, and takes no more"
            )
        return self._claim(entry.formula(), entry)

    def _parsed(self, parse: Callable[..., Parsed], text: str, entry: Entry) -> Parsed:
        parsed = parse(text, self.scope, entry.place)
        self.check(parsed.written, entry)
        return parsed

    def _condition(self, entry: Entry) -> Term:
        return self._parsed(parse_condition, entry.formula(), entry).written

    def _citation(self, entry: Entry) -> Citation:
        text = entry.text().strip()
        if self._is_id(text) or not text.endswith(")"):
            return Citation(self._claim(text, entry), {}, text)
        opening = re.search(r"\(\s*[^\W\d]\w*\s*=(?!=)", text)
        if opening is None:
            entry.fail('write "id", or "id(n = n - 1)" for the lemma at other values')
        claim, values = self._claim(text[: opening.start()].strip(), entry), {}
        for setting in re.split(r",(?=\s*[^\W\d]\w*\s*=(?!=))", text[opening.start() + 1 : -1]):
            name, _, value = setting.partition("=")
            if (symbol := self._symbol(name.strip(), entry)) in values:
                entry.fail(f"{symbol} is given twice")
            values[symbol] = self._parsed(parse_expression, value, entry).written
        return Citation(claim, values, text)

    def _symbol(self, name: str, entry: Entry, *, integer: bool = False) -> sp.Symbol:
        scope = self.scope
        symbols = [*scope.names.values(), scope.level]
        known = {x.name: x for x in symbols if isinstance(x, sp.Symbol) and x not in scope.measures}
        if name not in known:
            entry.fail(f"{name} is not a parameter{suggestion(name, known)}")
        if integer and not known[name].is_integer:
            entry.fail(f"{name} must be an integer")
        return known[name]

    def _index(self, entry: Entry) -> sp.Symbol:
        """It needs declaring only if a lemma is to speak of it."""
        if entry.text() in self.scope.names or not entry.text().isidentifier():
            return self._symbol(entry.text(), entry, integer=True)
        return sp.Symbol(entry.text(), integer=True)

    def _hints(self, keys: Mapping[str, Entry]) -> Hints:
        variable = keys.get("induction")

        def values(key: str) -> list[tuple[str, Entry, Parsed]]:
            table = keys[key].table() if key in keys else {}
            return [
                (n, e, self._parsed(parse_expression, e.formula(), e)) for n, e in table.items()
            ]

        example = {}
        for name, entry, parsed in values("example"):
            if not parsed.value.is_number:
                entry.fail("a number is expected")
            example[self._symbol(name, entry)] = parsed.value
        if "shift" in keys and "termwise" not in keys:
            keys["shift"].fail("shift goes with termwise")
        functions = [*self.scope.definitions, *map(str, self.scope.measures)]
        unfold = frozenset(_choice(entry, functions) for entry in _listed(keys, "unfold"))
        return Hints(
            self._symbol(variable.text(), variable, integer=True) if variable else None,
            unfold if "unfold" in keys else None,
            self._index(keys["termwise"]) if "termwise" in keys else None,
            {name: parsed.written for name, _, parsed in values("shift")},
            example,
        )


def _listed(keys: Mapping[str, Entry], key: str) -> list[Entry]:
    return keys[key].items() if key in keys else []


def _choice(entry: Entry, options: Iterable[str]) -> Any:
    options = list(options)
    if (text := entry.text()) not in options:
        hint = suggestion(text, options) or f"; the choices are: {', '.join(options)[:300]}"
        entry.fail(f"{text[:60]!r} is not known{hint}")
    return text


def _erratum(entry: Entry) -> Erratum:
    keys = entry.table(("place", "printed", "right", "kind"))
    for key in ("place", "printed", "right"):
        if key not in keys:
            entry.fail(f"{key} is missing")
    kind: Any = _choice(keys["kind"], _KINDS) if "kind" in keys else "error"
    return Erratum(keys["place"].text(), keys["printed"].text(), keys["right"].text(), kind)
