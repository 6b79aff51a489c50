"""The distributions of lengths and of caps, from groups that are each spread evenly."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..checks import fits_in_memory
from .compiling import inner, jit, kernel

Array = np.ndarray


class Boxes(NamedTuple):
    """`number` filaments lie evenly within `width` around each `centre`. All have one shape."""

    centre: np.ndarray
    width: Any
    number: np.ndarray


class Layers(NamedTuple):
    """Each has a box of `caps`, and rows[start:stop] as its GDP zones, `h` apart from the first."""

    caps: Boxes
    first_zone: Array
    h: Any
    start: Any
    stop: Any
    rows: Array

    def longest(self) -> float:
        zones = self.first_zone.clip(0) + self.h * (self.stop - self.start)
        return np.max(zones + self.caps.centre.clip(0) + self.caps.width, initial=0)

    def lengths(self) -> Boxes:
        places = (self.first_zone + self.caps.centre) / self.h + 2  # a row may begin just under 0
        size = int((places + self.stop - self.start).max(initial=0)) + 2
        total = summed_rows(self, places.clip(0), size)
        return Boxes(self.h * (np.arange(size) - 2), self.h, total)


class Groups(NamedTuple):
    """All the filaments. Each box of `caps` has GDP zones that lie within `blur` around `zone`."""

    uncapped: Boxes
    caps: Boxes
    zone: Array
    blur: Any = 0.0
    layers: Sequence[Layers] = ()  # further capped filaments

    @classmethod
    def single(cls, length: Array, cap: Array, count: Array, capped: Array) -> "Groups":
        uncapped = Boxes(length[~capped], 0.0, count[~capped])
        return cls(uncapped, Boxes(cap[capped], 0.0, count[capped]), (length - cap)[capped])

    def as_rows(self) -> list[Layers]:
        return [*self.layers, Layers(self.caps, self.zone, self.blur, 0, 1, np.ones(1))]

    def boxes(self) -> tuple[list[Boxes], list[Boxes]]:
        centre, width, number = self.caps
        whole = Boxes(centre + self.zone, np.hypot(width, self.blur), number)
        lengths = [self.uncapped, *(part.lengths() for part in self.layers), whole]
        return lengths, [part.caps for part in self.as_rows()]


def counts_on_nodes(parts: Sequence[Boxes], spacing: float) -> Array:
    """At the multiples of `spacing`."""
    reach = max((part.centre + part.width / 2).max(initial=0) for part in parts)
    fits_in_memory(reach / spacing, "a distribution", "raise cell or take it earlier")
    counts = np.zeros(int(reach / spacing) + 4)
    for centre, width, count in parts:
        add_boxes(counts, spacing, centre.ravel(), (width + 0 * centre).ravel(), count.ravel())
    return counts


def density(parts: Sequence[Boxes], spacing: float) -> Array:
    """The trapezoidal rule gives back the count and the mass."""
    counts = counts_on_nodes(parts, spacing)
    counts[0] *= 2  # it has only half a cell
    return counts / spacing


@kernel
def add_boxes(counts: Array, spacing: float, centres: Array, widths: Array, sizes: Array) -> None:
    for k in range(len(centres)):
        add_box(counts, spacing, centres[k], widths[k], sizes[k])


@inner
def add_box(counts: Array, spacing: float, at: float, width: float, size: float) -> tuple[int, int]:
    """Share each part of a box between the two nodes around it. Returns the range of nodes."""
    centre = max(at / spacing, 0.0)
    half = min(max(width / spacing / 2, 0.0), centre)
    low = centre - half
    high = centre + half
    for node in range(int(low), int(high) + 1):
        begins = max(low - node, 0.0)
        ends = min(high - node, 1.0)
        share = (ends - begins) / (high - low) if int(low) < int(high) else 1.0
        count = max(size, 0.0) * share
        far = (begins + ends) / 2
        counts[node] += count * (1 - far)
        counts[node + 1] += count * far
    return int(low), int(high) + 2


@jit
def summed_rows(layers: Layers, places: Array, size: int) -> Array:
    """Add rows up on common nodes, each scaled to its count and beginning at its place."""
    total = np.zeros(size)
    for k in range(len(places)):
        row = layers.rows[layers.start[k] : layers.stop[k]]
        node = int(places[k])
        scale = layers.caps.number[k] / row.sum()
        far = places[k] - node
        for side, share in ((0, 1 - far), (1, far)):
            target = total[node + side :]
            for j in range(len(row)):
                target[j] += scale * share * row[j]
    return total
