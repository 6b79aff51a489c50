"""The filaments that a run starts with: the paper's Gaussian, as a stack of layers."""

import math
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...model import start_shape
from ..compiling import inner
from .state import LAYER, Filaments, Grid

# The starting Gaussian has less than 1e-9 of its filaments beyond these, in µm.
LONGEST_CAP, LONGEST_GDP = 29.0, 16.0
FIRST_STEP = 1 / 16  # of `pace`: at the start or an event, no last step tells the curvature


class Seed(NamedTuple):
    """1 µM of polymer."""

    layers: np.ndarray
    rows: np.ndarray
    filaments: float


@inner
def sow(state: Any, polymer: float, seed: Seed, fil: Filaments, grid: Grid) -> None:
    for j in range(len(fil.v)):
        fil.v[j] = 0.0
    for j in range(len(seed.rows)):
        fil.rows[j] = seed.rows[j]
    state.layers = len(seed.layers) if polymer > 0 else 0
    for k in range(state.layers):
        fil.layers[k] = seed.layers[k]
        fil.layers[k].count *= polymer
    state.n_capped, state.top_eta = seed.filaments * polymer, LONGEST_GDP + grid.h
    state.first = state.last = state.sown = 1
    state.last_dt = grid.pace * FIRST_STEP


@lru_cache(maxsize=16)
def seed_at(h: float | None) -> Seed:
    """For rows of spacing `h`; with None, no filaments."""
    if h is None:
        return Seed(np.zeros(0, LAYER), np.zeros(0), 0.0)
    thickness, nodes = max(h / 2, 0.01), math.ceil(LONGEST_GDP / h) + 1
    each = np.arange(math.ceil(LONGEST_CAP / thickness))
    least_cap = thickness * each[::-1]
    rows, caps = np.zeros((len(each), nodes)), np.zeros(len(each))
    gauss = 0.5 - 0.5 / math.sqrt(3), 0.5 + 0.5 / math.sqrt(3)
    for across, along in product(gauss, gauss):
        cap, y = least_cap + across * thickness, h * (np.arange(nodes - 1) + along)
        density = start_shape(cap[:, None] + y, y)
        rows[:, :-1] += (1 - along) * density
        rows[:, 1:] += along * density
        caps += cap * density.sum(1)

    layers, counts = np.zeros(len(each), LAYER), rows.sum(1)
    cap, eta = caps / counts, h * (rows @ np.arange(nodes)) / counts
    layers["bottom"], layers["top"], layers["eta"] = -least_cap - thickness, -least_cap, eta
    layers["lean"] = 4 - 6 * (cap - least_cap) / thickness  # puts the layer's mean where it belongs
    layers["count"], layers["row_sum"] = counts / (counts @ (cap + eta)), counts
    layers["start"], layers["stop"] = nodes * each, nodes * (each + 1)
    return Seed(layers, rows.ravel(), float(layers["count"].sum()))
