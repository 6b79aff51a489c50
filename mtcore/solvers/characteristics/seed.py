"""The filaments that a run starts with, as a stack of layers: the paper's bell, or a table."""

import math
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...checks import fits_in_memory
from ...model import Start, start_shape
from ...tables import Filaments
from ..compiling import inner, jit
from ..distributions import Array, Boxes, add_box, counts_on_nodes
from .pools import first_step
from .state import LAYER, Resolution, Stock
from .uncapped import add_up

# The bell has less than 1e-9 of its filaments beyond these, in µm.
LONGEST_CAP = 29.0
LONGEST_GDP = 16.0
GAUSS_POINTS = 0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3)  # for integrals from 0 to 1
WIDEST_CELL = 2.5  # µm; two points could not follow the bell across a wider one
THINNEST = 1e-3  # µm, of the slots of caps in which a table's rows are grouped
HEAVIEST = 0.025  # per µm of spacing: a layer's share of the count plus its share of the mass


class Seed(NamedTuple):
    """1 µM of polymer."""

    layers: Array
    rows: Array
    filaments: float  # those with a cap
    v: Array  # those without one; its node j has the length j·h
    top_eta: float


@inner
def sow(state: Any, polymer: float, seed: Seed, stock: Stock, grid: Resolution) -> None:
    for j in range(len(stock.v)):
        stock.v[j] = polymer * seed.v[j] if j < len(seed.v) else 0.0
    state.first = 1
    state.last = len(seed.v)
    state.n_uncapped = polymer * add_up(seed.v)

    for j in range(len(seed.rows)):
        stock.rows[j] = seed.rows[j]
    state.layers = len(seed.layers) if polymer > 0 else 0
    for k in range(state.layers):
        stock.layers[k] = seed.layers[k]
        stock.layers[k].count *= polymer
    state.n_capped = seed.filaments * polymer
    state.top_eta = seed.top_eta
    state.last_dt = first_step(grid)
    state.sown = 1


def seed_for(start: Start, h: float) -> Seed:
    """For rows of spacing `h`."""
    if not start.polymer:
        return Seed(np.zeros(0, LAYER), np.zeros(0), 0.0, np.zeros(1), LONGEST_GDP + h)
    return bell_at(h) if start.population is None else table_at(start.population, h)


@lru_cache(maxsize=16)
def bell_at(h: float) -> Seed:
    """Integrated anew for each spacing, as no one table could be for all of them."""
    parts = math.ceil(h / WIDEST_CELL)  # of the stretch between two nodes
    thickness = max(h / parts / 2, 0.01)
    nodes = math.ceil(LONGEST_GDP / h) + 1
    each = np.arange(math.ceil(LONGEST_CAP / thickness))
    fits_in_memory(4 * len(each) * nodes, "the starting filaments", "raise tol")
    least_cap = thickness * each[::-1]  # the longest caps lie at the bottom of the stack

    # Gauss's rule, in each cell of cap and GDP zone. A point is shared between its two nodes.
    rows = np.zeros((len(each), nodes))
    caps = np.zeros(len(each))
    reached = range(min(parts, math.ceil(LONGEST_GDP * parts / h)))
    for across, part, within in product(GAUSS_POINTS, reached, GAUSS_POINTS):
        cap = least_cap + across * thickness
        along = (part + within) / parts
        zone = h * (np.arange(nodes - 1) + along)
        density = start_shape(cap[:, None] + zone, zone)
        rows[:, :-1] += (1 - along) * density
        rows[:, 1:] += along * density
        caps += cap * density.sum(1)

    counts = rows.sum(1)
    mean_cap = caps / counts
    layers = np.zeros(len(each), LAYER)
    layers["bottom"] = -least_cap - thickness
    layers["top"] = -least_cap
    layers["lean"] = 4 - 6 * (mean_cap - least_cap) / thickness  # puts the mean where it belongs
    layers["eta"] = h * (rows @ np.arange(nodes)) / counts
    layers["count"] = counts / (counts @ (mean_cap + layers["eta"]))
    layers["row_sum"] = counts
    layers["start"] = nodes * each
    layers["stop"] = nodes * (each + 1)
    return Seed(layers, rows.ravel(), float(layers["count"].sum()), np.zeros(1), LONGEST_GDP + h)


class Slots(NamedTuple):
    """A table's capped rows, summed once for all spacings in thin slots, from the longest caps."""

    # For each row.
    slot: Array
    zone: Array
    number: Array
    # For each slot.
    least_cap: Array
    most_cap: Array
    sums: Array  # of the count, and of the count times the cap, its square and the GDP zone
    shortest_zone: Array
    longest_zone: Array


@lru_cache(maxsize=1)
def slotted(table: Filaments) -> tuple[Slots, Boxes]:
    """The rows with a cap, and those without."""
    length, cap, count = table.per_polymer()
    bare = np.flatnonzero(cap == 0)
    uncapped = Boxes(length[bare], 0.0, count[bare])
    capped = np.flatnonzero(cap)
    zone = (length - cap)[capped]
    cap = cap[capped]
    count = count[capped]

    # Only slots that hold a row get a number. Counting is far quicker than sorting the rows.
    thickness = max(THINNEST, cap.max(initial=0) / 1e6)
    height = (cap / thickness).astype(np.int64)
    is_used = np.bincount(height) > 0
    slot = (is_used.sum() - is_used.cumsum())[height]
    used = np.flatnonzero(is_used)[::-1]

    sums = np.array([np.bincount(slot, count * each) for each in (1, cap, cap * cap, zone)], float)
    shortest = np.full(len(used), np.inf)
    longest = np.zeros(len(used))
    np.minimum.at(shortest, slot, zone)
    np.maximum.at(longest, slot, zone)
    edges = thickness * used, thickness * (used + 1)
    return Slots(slot, zone, count, *edges, sums, shortest, longest), uncapped


@lru_cache(maxsize=8)
def table_at(table: Filaments, h: float) -> Seed:
    """Rows whose caps are alike become a layer, with the mean and the spread that those have."""
    slots, uncapped = slotted(table)
    longest = table.length.max()
    fits_in_memory(longest / h * 8, "the population", "raise tol")
    v = counts_on_nodes([uncapped], h)
    v[0] = 0  # filaments vanish at length 0

    # A layer's weight is limited too, or all levels could lump a few heavy rows, and agree falsely.
    count, caps, _, zones = slots.sums
    weight = count / slots.number.sum() + caps + zones
    band = (weight.cumsum() - weight / 2) // (HEAVIEST * h) - slots.least_cap // (h / 4)
    _, first_slot, layer_of_slot = np.unique(band, return_index=True, return_inverse=True)
    layers = layers_of(slots, first_slot, h)

    owner = layer_of_slot[slots.slot]
    size = layers["stop"].max(initial=0)
    fits_in_memory(2 * size, "the population", "raise tol")
    place = (slots.zone - layers["first_eta"][owner]) / h
    rows = on_nodes(place, slots.number, size, layers["start"][owner])
    return Seed(layers, rows, float(layers["count"].sum()), v, float(longest + 2 * h))


def layers_of(slots: Slots, first_slot: Array, h: float) -> Array:
    """A layer for the slots from each of `first_slot` to the next."""
    counts, *sums = np.add.reduceat(slots.sums, first_slot, axis=1)
    mean_cap, mean_square, mean_zone = sums / counts
    layers = np.zeros(len(first_slot), LAYER)
    layers["count"] = layers["row_sum"] = counts
    layers["eta"] = mean_zone

    # A box with the variance of the caps, as far as it fits between the least and the most of them.
    least_cap = np.minimum.reduceat(slots.least_cap, first_slot)
    room = np.minimum(mean_cap - least_cap, slots.most_cap[first_slot] - mean_cap)
    half = np.sqrt(3 * abs(mean_square - mean_cap**2))
    half = np.minimum(half, room).clip(1e-9 * mean_cap)
    layers["bottom"] = -mean_cap - half
    layers["top"] = -mean_cap + half
    layers["lean"] = 1

    layers["first_eta"] = np.minimum.reduceat(slots.shortest_zone, first_slot)
    last_eta = np.maximum.reduceat(slots.longest_zone, first_slot)
    nodes = ((last_eta - layers["first_eta"]) / h).astype(np.int64) + 2
    layers["stop"] = nodes.cumsum()
    layers["start"] = layers["stop"] - nodes
    return layers


@jit
def on_nodes(place: Array, count: Array, size: int, first: Array) -> Array:
    """Share each count between the two nodes around its place, which keeps the mass."""
    nodes = np.zeros(size)
    for k in range(len(place)):
        add_box(nodes[first[k] :], 1.0, place[k], 0.0, count[k])
    return nodes
