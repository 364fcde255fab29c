"""Chapter 9: Tables 9.1 and 9.2, and the conclusions drawn from them."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial

from derivations.make_to_order import tables
from derivations.make_to_order.best_threshold import BestThreshold
from derivations.make_to_order.information import ValueOfInformation
from derivations.make_to_order.tables import COLUMNS, Row
from derivations.thesis.studies.queue_examples import compare
from derivations.thesis.study import Computed, Step, Study
from symbolic.claims.claim import Erratum

_UNDERLINED = {("0.8", "40"), ("0.9", "40")}


def _at(row: Row, text: str, left: object, relation: str, right: object) -> Computed:
    return compare(text, left, relation, right, rho=row.rho, nu=row.nu)


def _cell(row: Row, result: ValueOfInformation, column: str) -> Computed:
    unit = COLUMNS[column]
    rounded = math.floor(tables.cell(result, column) / unit + Fraction(1, 2)) * unit
    return _at(row, f"{column} equals the print", rounded, "==", Fraction(row.printed[column]))


def _is_least(row: Row, best: BestThreshold, largest: int | None = None) -> Computed:
    """The search's answer, against the exact cost of every other threshold."""
    costs = {N: cost for N, cost in best.exact_costs.items() if (largest or N) >= N}
    # With one threshold only, there is nothing to beat.
    rival = min((cost for N, cost in costs.items() if N != best.N), default=best.exact_AC + 1)
    text = f"Every other threshold of the {best.kind} queue costs more than N = {best.N}"
    return _at(row, text, rival - best.exact_AC, ">", 0)


def _exact_minima(number: str) -> list[Computed]:
    rows = tables.table(number)
    return [_is_least(r, best) for r in rows for best in (r.exact.unobservable, r.exact.observable)]


# One step for each table, so that the studies that need it share its verdicts.
_MINIMA = {number: partial(_exact_minima, number) for number in ("9.1", "9.2")}


def _as_printed(number: str, columns: tuple[str, ...]) -> list[Computed]:
    """The cells, with the cost that is furthest from its print first."""
    cells = [(row, column) for row in tables.table(number) for column in columns]
    cells.sort(key=lambda c: -c[0].distance(c[0].exact, c[1]) * c[1].startswith("AC"))
    return [_cell(row, row.exact, column) for row, column in cells]


def _reproduced(number: str) -> Iterator[Computed]:
    for row in tables.table(number):
        yield _is_least(row, row.mistaken.observable, int(row.nu) - 1)
        yield from (_cell(row, row.mistaken, column) for column in ("AC_o", "dAC_percent"))
        yield _at(row, "The printed N_o is as good in doubles", row.gap, "<", tables.NOISE)


def _table(number: str, erratum: Erratum, after: str) -> tuple[Study, ...]:
    id, minima = f"table-{number}", _MINIMA[number]
    return (
        Study(
            id,
            f"Every cell of Table {number} is the exact value, rounded.",
            (partial(_as_printed, number, tuple(COLUMNS)), minima),
            after=after,
            expect="refuted",
            erratum=erratum,
        ),
        Study(
            f"{id}.unobservable",
            "Every cell about the unobservable queue is the exact value, rounded.",
            (partial(_as_printed, number, ("N_u", "AC_u")), minima),
            after=id,
        ),
        Study(
            f"{id}.causes",
            "Two mistakes reproduce every printed cost, and every printed N up to rounding noise.",
            (partial(_reproduced, number),),
            after=f"{id}.unobservable",
        ),
        Study(
            f"{id}.corrected",
            "The recomputed table holds the one best threshold of each queue, in every row.",
            (minima,),
            after=f"{id}.causes",
        ),
    )


def _value(rows: Callable[[Row], bool], relation: str, percent: str = "0") -> Step:
    """A bound on the value of information in some rows of Table 9.1, the lowest value first."""

    def comparisons() -> list[Computed]:
        chosen = sorted(filter(rows, tables.table("9.1")), key=_percent)
        text = f"The value of information, in percent, is {relation} {percent}"
        return [_at(row, text, _percent(row), relation, Fraction(percent)) for row in chosen]

    return comparisons


def _percent(row: Row) -> Fraction:
    return tables.cell(row.exact, "dAC_percent")


def _larger_except(exceptions: set[tuple[str, str]]) -> Iterator[Computed]:
    for row in tables.table("9.1"):
        relation = "<" if (row.rho, row.nu) in exceptions else ">="
        hidden, shown = row.exact.unobservable.N, row.exact.observable.N
        yield _at(row, f"N_u {relation} N_o", hidden, relation, shown)


def _fading() -> Iterator[Computed]:
    for rho in ("0.3", "1.5"):
        rows = [row for row in tables.table("9.2") if row.rho == rho]
        sizes = {int(row.nu): abs(_percent(row)) for row in rows}
        small = min(size for nu, size in sizes.items() if 4 <= nu <= 20)
        yield compare("The least size for nu from 4 to 20, in percent", small, ">", 15, rho=rho)
        for before, row in zip(rows, rows[1:], strict=False):
            if int(row.nu) > 40:
                yield _at(row, "The size falls", sizes[int(row.nu)], "<", sizes[int(before.nu)])
        yield _at(rows[-1], "The size, in percent", sizes[200], "<", Fraction(1, 2))


STUDIES = (
    *_table(
        "9.1",
        Erratum(
            "Table 9.1",
            "The least costs and best thresholds of both queues, as rho varies.",
            "The columns of the unobservable queue are right. For rho other than 1, the observable "
            "costs are those that result if lost sales are charged `ell * P_nbar`, without the "
            "factor Lambda of (8.10). Where the costs of many thresholds agree to 16 digits, the "
            "printed N is one of them, not the best.",
        ),
        after="section-8.2.patient-limit",
    ),
    *_table(
        "9.2",
        Erratum(
            "Table 9.2",
            "The least costs and best thresholds of both queues, as nu varies.",
            "The columns of the unobservable queue are right. The observable costs are those that "
            "result from the same missing factor, and from a search that stops at N = nu - 1, "
            "though N = nu is allowed.",
        ),
        after="table-9.1.corrected",
    ),
    Study(
        "chapter-9.light-traffic",
        "In Table 9.1, showing the queue raises the cost wherever rho < 0.5.",
        (_value(lambda row: row.instance.rho < Fraction(1, 2), "<"), _MINIMA["9.1"]),
        after="table-9.2.corrected",
    ),
    Study(
        "chapter-9.heavy-traffic",
        "In Table 9.1, showing the queue lowers the cost wherever rho > 0.9.",
        (_value(lambda row: row.instance.rho > Fraction(9, 10), ">"), _MINIMA["9.1"]),
        after="chapter-9.light-traffic",
        expect="refuted",
        erratum=Erratum(
            "Chapter 9",
            "In heavy traffic it pays to show the queue, by 75% to 158% for rho from 4 to 10.",
            "It pays in the table's rows with rho from 0.9 to 2. From rho = 4 on it costs between "
            "0.01% and 0.53%. The conclusion for light traffic stands.",
        ),
    ),
    Study(
        "chapter-9.heavy-traffic.corrected",
        "In Table 9.1, showing the queue lowers the cost for rho from 0.9 to 2, and has a value "
        "between -0.53% and -0.01% from 4 on.",
        (
            _value(lambda row: Fraction(9, 10) <= row.instance.rho <= 2, ">"),
            _value(lambda row: row.instance.rho > 2, "<", "-0.01"),
            _value(lambda row: row.instance.rho > 2, ">", "-0.53"),
            _MINIMA["9.1"],
        ),
        after="chapter-9.heavy-traffic",
    ),
    Study(
        "chapter-9.larger-threshold",
        "In Table 9.1, hiding the queue lowers the best N in the two underlined rows only.",
        (partial(_larger_except, _UNDERLINED), _MINIMA["9.1"]),
        after="chapter-9.heavy-traffic.corrected",
        expect="refuted",
        erratum=Erratum(
            "Chapter 9",
            "The best N is smaller with the queue hidden in two rows of Table 9.1: rho = 0.8 and "
            "rho = 0.9, at nu = 40.",
            "Only rho = 0.9 is an exception; at rho = 0.8 the two are equal. The observation "
            "that hiding the queue usually raises the best N stands.",
        ),
    ),
    Study(
        "chapter-9.larger-threshold.corrected",
        "In Table 9.1, hiding the queue lowers the best N only at rho = 0.9, nu = 40.",
        (partial(_larger_except, {("0.9", "40")}), _MINIMA["9.1"]),
        after="chapter-9.larger-threshold",
    ),
    Study(
        "chapter-9.patience",
        "In Table 9.2, information matters by over 15% for nu from 4 to 20, and ever less from 40 "
        "on, down to under 0.5%.",
        (_fading, _MINIMA["9.2"]),
        after="chapter-9.larger-threshold.corrected",
    ),
)
