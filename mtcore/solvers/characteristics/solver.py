"""The method of characteristics: its start, its memory and its densities."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import product

import numpy as np

from ...checks import MAX_STEPS, fits_in_memory
from ...events import Event
from ...model import Gaussian, Parameters, Start, Uniform, start_shape
from .. import binning
from ..base import Solver, check_steps, grown
from . import kernel
from .state import COHORT, LAYER, SLACK, STATE, Filaments, Grid

# The one rule for step and spacing. Each level halves the error: both shrink by √2.
PACE, SPACING = 0.06, 0.4
FINEST_LEVEL = 14
FIRST_STEP = 1 / 16  # of `pace`: at the start or an event, no last step tells the curvature
ROOM = 20.0  # min, at the longest step: the arrays start large enough for most runs
# The starting Gaussian has less than 1e-9 of its filaments beyond these, in µm.
LONGEST_CAP, LONGEST_GDP = 29.0, 16.0


class Characteristics(Solver):
    state_type = STATE
    concentrations = (*Solver.concentrations, "n_uncapped", "swap_rate")
    run = staticmethod(kernel.run)

    def __init__(self, params: Parameters, start: Start, level: float, substeps: int = 1) -> None:
        super().__init__(params, start, self.state_type)
        self.grid, psi = grid_at(level, substeps, params.psi)
        state = self.state
        state["first"] = state["last"] = 1
        state["last_dt"] = self.grid.pace * FIRST_STEP
        self.sow(start.polymer, psi)

    def sow(self, polymer: float, psi: np.ndarray) -> None:
        state, h, room = self.state, self.grid.h, int(ROOM / self.grid.pace)
        blank, rows, used, count = roomy_start(h if polymer else None, room)
        layers = np.frombuffer(bytearray(blank), LAYER)
        layers["count"] *= polymer
        cohorts, v = np.empty(room, COHORT), np.zeros(2 * SLACK + room)
        self.fil = Filaments(layers, rows.copy(), cohorts, v, psi)
        state["layers"], state["n_capped"] = used, count * polymer
        state["top_eta"] = LONGEST_GDP + h

    def advance(self, times: np.ndarray, totals: np.ndarray) -> int:
        state = self.state
        ahead = max(float(times[-1] - state["t"]), 0.0)
        check_steps(int(state["steps"]) + ahead / self.grid.pace, "or raise tol")
        longest = state["top_eta"] + state["G"] + self.rates.gamma * ahead
        nodes = int(longest / self.grid.h) + 2 * SLACK
        if nodes > len(self.fil.v):
            self.make_room("v", nodes)
        reached = self.run(self.cells, self.rates, self.fil, self.grid, times, totals)
        if reached < len(times):
            used = self.fil.layers["stop"][: state["layers"]].max(initial=0) + state["last"]
            needs = {"layers": state["layers"], "cohorts": state["cohorts"], "rows": used}
            for name, size in needs.items():
                if size >= len(getattr(self.fil, name)):
                    self.make_room(name, 2 * size)
        return reached

    def exhausted(self) -> bool:
        """Whether a run with half the step would be too much to ask."""
        return self.state["steps"] > MAX_STEPS / 3

    def make_room(self, name: str, size: int) -> None:
        array = getattr(self.fil, name)
        fix = "shorten t_end, lower gamma or raise tol"
        fits_in_memory(size * array.itemsize / 8, "following the filaments", fix)
        self.fil = self.fil._replace(**{name: grown(array, size)})

    def apply(self, event: Event) -> None:
        super().apply(event)
        self.state["last_dt"] = self.grid.pace * FIRST_STEP

    def dilute_filaments(self, keep: float) -> None:
        self.fil.layers["count"][: self.state["layers"]] *= keep
        for name in ("born", "count", "caps"):
            self.fil.cohorts[name][: self.state["cohorts"]] *= keep
        self.fil.v[:] *= keep

    def densities(self, cell: float) -> tuple[np.ndarray, np.ndarray]:
        nodes = np.arange(self.state["first"], self.state["last"])
        x = nodes * self.grid.h - self.state["shift"]
        uncapped = binning.boxes_onto_nodes(0 * nodes, x, self.grid.h, self.v[nodes].clip(0), cell)
        return binning.densities(self.bin_capped(cell), uncapped, cell)

    @property
    def v(self) -> np.ndarray:
        return self.fil.v

    def bin_capped(self, cell: float) -> Iterator[binning.Pair]:
        S, G, fil = self.state["S"], self.state["G"], self.fil
        layers, cohorts = fil.layers[: self.state["layers"]], fil.cohorts[: self.state["cohorts"]]
        caps, thickness = (
            S - (layers["top"] + layers["bottom"]) / 2,
            layers["top"] - layers["bottom"],
        )
        first_y = layers["first_eta"] + G
        yield from binning.rows(layers, fil.rows, first_y, self.grid.h, caps, thickness, cell)
        each, cut = np.arange(len(cohorts)), cohorts["birth"] - cohorts["floor"]
        sizes, counts = binning.nuclei(fil.psi, self.grid, cut, cohorts["span"], cohorts["count"])
        span = 2 * (cohorts["oldest_eta"] - cohorts["eta"])
        yield (
            binning.onto_nodes(each, S - cohorts["birth"] + sizes, counts, cell),
            binning.boxes_onto_nodes(each, cohorts["eta"] + G, span, np.ones(len(each)), cell),
        )


@lru_cache(maxsize=64)
def grid_at(level: float, substeps: int, psi: Uniform | Gaussian) -> tuple[Grid, np.ndarray]:
    fineness = 2 ** (-level / 2)
    table, *shape = tabulate(psi)
    return Grid(SPACING * fineness, PACE * fineness, float(substeps), *map(float, shape)), table


@lru_cache(maxsize=32)
def tabulate(psi: Uniform | Gaussian) -> tuple[np.ndarray, float, float, float, float]:
    """ψ as a row of even boxes: the table of `Filaments.psi`, then the last fields of `Grid`."""
    edges = np.linspace(*psi.support, 2 if isinstance(psi, Uniform) else 2049)
    width, longer = edges[1] - edges[0], 1 - psi.cdf(edges)
    longer[0], longer[-1] = 1, 0

    def from_the_end(parts: np.ndarray) -> np.ndarray:
        return np.append(width * parts[::-1].cumsum()[::-1], 0)

    excess = from_the_end((longer[1:] + longer[:-1]) / 2)
    square = from_the_end(excess[1:] + width * (2 * longer[1:] + longer[:-1]) / 6)
    table = np.column_stack([longer, excess, square])
    return table, edges[0], width, 1 / width, edges[0] + excess[0]


@lru_cache(maxsize=16)
def roomy_start(h: float | None, room: int) -> tuple[bytes, np.ndarray, int, float]:
    """`starting_layers` with room to grow, and their number. As bytes, records copy faster."""
    layers, rows, count = starting_layers(h)
    rows = grown(rows, len(rows) + 2 * SLACK + 6 * room)
    return grown(layers, len(layers) + room).tobytes(), rows, len(layers), count


def starting_layers(h: float | None) -> tuple[np.ndarray, np.ndarray, float]:
    """Layers, rows and count for 1 µM of the paper's Gaussian; none where `h` is None."""
    if h is None:
        return np.zeros(0, LAYER), np.zeros(0), 0.0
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
    return layers, rows.ravel(), float(layers["count"].sum())
