"""Find entries by id."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module

from derivations.ledger.entry import Entry
from symbolic.errors import InputError

# Each essay's name selects all of its entries, as an id would.
ESSAYS = {
    "inventory": "derivations.inventory.claims",
    "make-to-order": "derivations.make_to_order.claims",
}


def essay(name: str) -> tuple[Entry, ...]:
    """The entries of one essay, in the order of its text."""
    return tuple(import_module(ESSAYS[name]).ENTRIES)


def entries(ids: str | Iterable[str] = ()) -> list[Entry]:
    """The entries under these ids, in the order of the thesis; all of them if none is given."""
    wanted = [ids] if isinstance(ids, str) else list(map(str, ids))
    names = [name for name in ESSAYS if name in wanted or not set(wanted) <= set(ESSAYS)]
    known = [(name, entry) for name in names or ESSAYS for entry in essay(name)]
    chosen = set()
    for given in wanted:
        id = given.strip().lower()
        found = {entry for name, entry in known if id == name or entry.is_under(id)}
        if not found:
            raise InputError(_unknown(given, [entry.id for _, entry in known]))
        chosen |= found
    return [entry for _, entry in known if entry in chosen or not wanted]


def _unknown(id: str, ids: list[str]) -> str:
    parents = [one.rpartition(".")[0] or one for one in ids]
    close = get_close_matches(id.lower(), list(dict.fromkeys([*ESSAYS, *ids, *parents])), 3)
    hint = f"did you mean {' or '.join(close)}?" if close else "ids look like lemma-5 or eq-7.8"
    return f"no claim of the thesis has the id {id!r}; {hint}"
