"""Tables 5.1, 9.1 and 9.2, with each printed value beside the recomputed one."""

from collections.abc import Callable
from typing import Any

from derivations.inventory import studies
from derivations.make_to_order import tables
from qlemma.reproduction.exhibits import Cell, ComparisonTable, setting

# Each column's heading, and the decimals to which the thesis prints it.
_HEURISTIC_COLUMNS = {
    "misses": ("misses", 0),
    "mean_loss_percent": ("mean loss, %", 2),
    "max_s_gap": ("gap in $s$", 0),
    "max_S_gap": ("gap in $S$", 0),
    "max_loss_percent": ("worst loss, %", 2),
}
_INFORMATION_COLUMNS = {
    "N_u": ("$N_u^*$", 0),
    "N_o": ("$N_o^*$", 0),
    "AC_u": ("$AC_u^*$", 1),
    "AC_o": ("$AC_o^*$", 1),
    "dAC_percent": (r"$\Delta AC^*$, %", 2),
}


def heuristic_table() -> ComparisonTable:
    records, rows = studies.table_5_1(), []
    for record in records:
        row = [Cell(str(record[key])) for key in ("test", "b", "ell", "K")]
        for name, (_, decimals) in _HEURISTIC_COLUMNS.items():
            before, now = (f"{record[key]:.{decimals}f}" for key in (f"printed_{name}", name))
            finer = f"{record[name]:.{2 * decimals}f}"
            row += [Cell(before), Cell(finer, before != now)]
        rows.append(row)
    found, printed = (
        sum(record[key] for record in records) for key in ("misses", "printed_misses")
    )
    shared = {name: studies.TESTS[1][name] for name in ("lambda", "p", "h")}
    caption = (
        f"The heuristic against the best $(s, S)$ policy, at {setting(shared)}. Each test has "
        f"{len(studies.LEAD_TIMES) * len(studies.GAMMAS)} pairs of $L$ and $\\gamma$. A miss earns "
        "less than the best policy; the mean loss is over the misses, and the gaps are the largest "
        f"among them. There are {found} misses in all, and {printed} in print. "
        "Bold values differ from the print."
    )
    headings = [heading for heading, _ in _HEURISTIC_COLUMNS.values()]
    return ComparisonTable(caption, ("test", "$b$", r"$\ell$", "$K$"), headings, rows, records)


def information_table(number: str) -> ComparisonTable:
    found, rows, records = information_rows(number), [], []
    for row in found:
        cells, exact = [Cell(row.rho), Cell(row.nu)], row.exact.to_json()
        record: dict[str, Any] = {"rho": row.rho, "nu": row.nu}
        for name, (_, decimals) in _INFORMATION_COLUMNS.items():
            cause = row.cause(name)
            cells += [
                Cell(row.printed[name]),
                Cell(f"{exact[name]:z.{decimals}f}", cause != "right"),
            ]
            record |= {name: exact[name], f"printed_{name}": row.printed[name]}
            record[f"{name}_verdict"] = cause
        rows.append(cells)
        records.append(record)
    counts = tables.causes(found)
    right = counts.pop("right")
    reasons = " ".join(
        f"{tables.CAUSES[cause].removesuffix('.')} ({count} cell{'s' * (count != 1)})."
        for cause, count in counts.items()
        if count or cause != "unexplained"
    )
    caption = (
        "The best threshold and its cost with the queue hidden ($u$) and shown ($o$), at "
        f"{setting(tables.SETTING)}. Of the {right + sum(counts.values())} printed cells, {right} "
        f"are right; bold values correct the others. {reasons}"
    )
    headings = [heading for heading, _ in _INFORMATION_COLUMNS.values()]
    return ComparisonTable(caption, (r"$\rho$", r"$\nu$"), headings, rows, records)


def information_rows(number: str) -> list[tables.Row]:
    """The rows of Table 9.1 or 9.2, one sweep after the other."""
    fixed = "nu" if number == "9.1" else "rho"
    return sorted(tables.table(number), key=lambda row: float(getattr(row, fixed)))


TABLES: dict[str, Callable[[], ComparisonTable]] = {
    "table-5.1": heuristic_table,
    "table-9.1": lambda: information_table("9.1"),
    "table-9.2": lambda: information_table("9.2"),
}
