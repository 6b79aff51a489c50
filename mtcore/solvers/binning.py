"""u and v on a grid, for the solvers that have none. Linear weights keep count and mass."""

import numpy as np

from ..checks import fits_in_memory
from .compiling import jit
from .distributions import Array, Groups, add_box, counts_on_nodes


def counts_on_the_plane(groups: Groups, cell: float) -> tuple[Array, Array]:
    """The capped filaments by their length and their GDP zone, and the others by their length."""
    v = counts_on_nodes([groups.uncapped], cell)
    parts = groups.as_rows()
    longest = max(part.longest() for part in parts)
    size = max(int(longest / cell) + 4, len(v))
    fits_in_memory(size**2, "a snapshot of u", "raise cell or take it earlier")
    u = np.zeros((size, size))
    for caps, *zones, rows in parts:
        add_groups(u, cell, np.reshape(np.broadcast_arrays(*caps, *zones), (7, -1)), rows)
    return u, np.pad(v, (0, size - len(v)))


@jit
def add_groups(u: Array, cell: float, table: Array, rows: Array) -> None:
    """Within a group, which is a column of `table`, the cap says nothing of the GDP zone."""
    by_cap, by_zone = np.zeros((2, len(u)))
    for cap, thickness, count, zone, h, start, stop in table.T:
        row = np.maximum(rows[int(start) : int(stop)], 0.0)
        shortest, longest = add_box(by_cap, cell, cap, thickness, count / row.sum())
        first = len(u)
        last = 0
        for j in range(len(row)):
            low, high = add_box(by_zone, cell, zone + j * h, h, row[j])
            first = min(first, low)
            last = max(last, high)
        for i in range(shortest, longest):
            for j in range(first, last):
                u[i + j, j] += by_cap[i] * by_zone[j]
        by_cap[shortest:longest] = by_zone[first:last] = 0.0
