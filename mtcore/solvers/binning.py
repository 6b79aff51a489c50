"""Densities on a grid, for the solvers that have none. Linear weights keep count and mass."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from ..checks import fits_in_memory


def onto_nodes(
    group: np.ndarray, position: np.ndarray, count: np.ndarray | float, cell: float
) -> sparse.csr_array:
    """A matrix with a row for each group: its counts, shared between the two nearest nodes."""
    group, place, count = (a.ravel() for a in np.broadcast_arrays(group, position / cell, count))
    node = place.clip(0).astype(np.int64)
    far = count * (place - node).clip(0)
    shape = group.max(initial=0) + 1, node.max(initial=0) + 2
    index = np.tile(group, 2), np.concatenate([node, node + 1])
    return sparse.csr_array((np.concatenate([count - far, far]), index), shape=shape)


def boxes_onto_nodes(
    group: np.ndarray, centre: np.ndarray, width: np.ndarray | float, count: np.ndarray, cell: float
) -> sparse.csr_array:
    """`onto_nodes` for counts spread evenly over `width`, or over less where that would pass 0."""
    width = np.minimum(width, 2 * centre)
    points = min(math.ceil(3 * width.max(initial=0) / cell) + 1, 50)
    offsets = ((np.arange(points) + 0.5) / points - 0.5)[:, None]
    return onto_nodes(group, centre + offsets * width, count / points, cell)


def densities(
    capped: Iterable[tuple[sparse.csr_array, sparse.csr_array]],
    uncapped: sparse.csr_array,
    cell: float,
) -> tuple[np.ndarray, np.ndarray]:
    """u and v from pairs of matrices: each group's shares by cap, and its counts by GDP zone."""
    u = np.zeros((0, 0))
    for by_cap, by_gdp in capped:
        joint = (by_cap.T @ by_gdp).tocoo()
        x = joint.row + joint.col
        size = max(int(x.max(initial=0)) + 1, len(u), uncapped.shape[1])
        fits_in_memory(size**2, "a snapshot of u", "raise cell or take it earlier")
        u = np.pad(u, (0, size - len(u)))
        u[x, joint.col] += joint.data / cell**2
    return u, np.pad(uncapped.toarray()[0] / cell, (0, len(u) - uncapped.shape[1]))
