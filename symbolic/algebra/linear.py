"""Sparse linear systems over the field."""

from symbolic.algebra.fraction import Frac, FractionRing

# Coefficients by unknown. A row stands for the equation: their combination is zero.
Row = dict[int, Frac]


def null_space(rows: list[Row], unknowns: int, ring: FractionRing) -> list[Row]:
    """A basis of the solutions, found with the smallest pivots first to hold growth down."""
    pending = [row for row in ({j: c for j, c in row.items() if c} for row in rows) if row]
    solved: list[tuple[int, Row]] = []
    while pending:
        chosen, pivot = _cheapest_pivot(pending)
        row = pending.pop(chosen)
        scale = -1 / row.pop(pivot)
        row = {j: c * scale for j, c in row.items()}
        solved.append((pivot, row))
        pending = [rest for rest in (_eliminate(other, pivot, row) for other in pending) if rest]
    basis = []
    for free in sorted(set(range(unknowns)) - {pivot for pivot, _ in solved}):
        solution = {free: ring.one}
        for pivot, row in reversed(solved):
            value = sum((c * solution[j] for j, c in row.items() if j in solution), ring.zero)
            if value:
                solution[pivot] = value
        basis.append(solution)
    return basis


def _cheapest_pivot(rows: list[Row]) -> tuple[int, int]:
    column_sizes: dict[int, int] = {}
    for row in rows:
        for j, c in row.items():
            column_sizes[j] = column_sizes.get(j, 0) + c.size
    costs = []
    for i, row in enumerate(rows):
        row_size = sum(c.size for c in row.values())
        for j, c in row.items():
            fill = (row_size - c.size) * (column_sizes[j] - c.size + 1)
            costs.append((fill * c.size, i, j))
    return min(costs)[1:]


def _eliminate(row: Row, pivot: int, replacement: Row) -> Row:
    weight = row.pop(pivot, None)
    if weight is None:
        return row
    for j, c in replacement.items():
        row[j] = row[j] + weight * c if j in row else weight * c
    return {j: c for j, c in row.items() if c}
