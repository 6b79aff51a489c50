"""The sizes of nuclei: ψ as a table, and what it says of a cohort, which is ψ blurred by a span."""

import math
from functools import lru_cache

import numpy as np

from ...shapes import Gaussian, Histogram, Psi
from ..base import Array
from ..compiling import inner, jit
from .state import Resolution

BOXES = 2000  # to the mean nucleus, if ψ has uneven bins
MOST_BOXES = 2_000_000


@lru_cache(maxsize=32)
def tabulate(psi: Psi) -> tuple[Array, float, float]:
    """ψ as a row of even boxes: the table `Stock.psi`, its shortest length and its interval."""
    edges = np.linspace(*psi.support, boxes_for(psi) + 1)
    interval = edges[1] - edges[0]
    longer = 1 - psi.cdf(edges)
    longer[0] = 1
    longer[-1] = 0

    def from_the_end(parts: Array) -> Array:
        return np.append(interval * parts[::-1].cumsum()[::-1], 0)

    excess = from_the_end((longer[1:] + longer[:-1]) / 2)
    square = from_the_end(excess[1:] + interval * (2 * longer[1:] + longer[:-1]) / 6)
    return np.column_stack([longer, excess, square]), float(edges[0]), float(interval)


def boxes_for(psi: Psi) -> int:
    if not isinstance(psi, Histogram):
        return 2048 if isinstance(psi, Gaussian) else 1
    widths = np.diff(psi.bins[0])
    is_even = np.ptp(widths) < 1e-6 * widths.min()
    boxes = len(widths) if is_even else math.ceil(BOXES * widths.sum() / psi.mean_length)
    if boxes > MOST_BOXES:
        raise ValueError("psi's uneven bins span over 1,000 mean nuclei; drop its far tail")
    return boxes


@inner
def beyond(psi: Array, grid: Resolution, length: float) -> tuple[float, float]:
    """The means over ψ of e and e²/2, where e is a nucleus's excess over `length`, or 0."""
    if len(psi) == 2:  # one box, as most ψ are: quicker without the table
        inside = min(max(grid.shortest + grid.interval - length, 0.0), grid.interval)
        under = max(grid.shortest - length, 0.0)
        excess = inside * inside * grid.per_length / 2
        return excess + under, excess * (inside / 3 + under) + under * under / 2

    # Take the table's next entry, and integrate from there back to `length`.
    place = min((length - grid.shortest) * grid.per_length, len(psi) - 1.0)
    i = min(int(place) + 1, len(psi) - 1) if place > 0 else 0
    rest = (i - place) * grid.interval
    longer = psi[i, 0]
    excess = psi[i, 1]
    square = psi[i, 2]
    gain = (psi[max(i - 1, 0), 0] - longer) * (i - place)
    return (
        excess + rest * (longer + gain / 2),
        square + rest * (excess + rest * (longer / 2 + gain * (1 / 6))),
    )


@inner
def larger_than(psi: Array, grid: Resolution, span: float, size: float) -> tuple[float, float]:
    """The share of a cohort's nuclei that are larger than `size`, and the sum of their sizes."""
    if size + span / 2 <= grid.shortest:
        return 1.0, grid.mean
    # A mean over the blur is the difference of an integral between its two ends, over its span.
    excess_below, square_below = beyond(psi, grid, size - span / 2)
    excess_above, square_above = beyond(psi, grid, size + span / 2)
    share = (excess_below - excess_above) / span
    excess = (square_below - square_above) / span
    return share, excess + size * share


@jit
def pieces(
    psi: Array, grid: Resolution, cut: Array, span: Array, count: Array
) -> tuple[Array, Array, Array]:
    """The nuclei of cohorts as boxes of sizes: centres, widths and counts, by piece and cohort."""
    number = 16 if len(psi) == 2 else 128
    longest = grid.shortest + (len(psi) - 1) * grid.interval
    centres, widths, counts = np.zeros((3, number, len(cut)))
    for k in range(len(cut)):
        low = max(cut[k], grid.shortest - span[k] / 2)
        width = max(longest + span[k] / 2 - low, 0) / number
        left = whole = max(larger_than(psi, grid, span[k], low)[0], 1e-300)
        for j in range(number):
            above = larger_than(psi, grid, span[k], low + (j + 1) * width)[0]
            above = min(max(above, 0.0), left) if j < number - 1 else 0.0
            centres[j, k] = low + (j + 0.5) * width
            widths[j, k] = width
            counts[j, k] = count[k] * (left - above) / whole
            left = above
    return centres, widths, counts
