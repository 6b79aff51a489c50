"""The method of characteristics: its start, its memory and its densities."""

import math
from functools import lru_cache
from itertools import chain, product

import numpy as np
from scipy.sparse import csr_array

from ..checks import fits_in_memory
from ..events import Event
from ..model import Gaussian, Parameters, Start, Uniform, start_shape
from . import binning
from . import characteristics_kernel as kernel
from .base import Solver, check_steps, grown

# The one rule for step and spacing. Each level halves the error: both shrink by √2.
PACE, SPACING = 0.06, 0.4
FINEST_LEVEL = 14
# The starting Gaussian has less than 1e-9 of its filaments beyond these, in µm.
LONGEST_CAP, LONGEST_GDP = 29.0, 16.0


class Characteristics(Solver):
    def __init__(self, params: Parameters, start: Start, level: int, substeps: int = 1) -> None:
        super().__init__(params, start, kernel.STATE)
        fineness = 2 ** (-level / 2)
        psi, *psi_shape = tabulate(params.psi)
        self.grid = kernel.Grid(SPACING * fineness, PACE * fineness, float(substeps), *psi_shape)
        layers, rows, count = starting_layers(self.grid.h if start.polymer else None)
        self.fil = kernel.Filaments(
            grown(layers, len(layers) + 512),
            grown(rows, len(rows) + 4096),
            np.zeros(512, kernel.COHORT),
            np.zeros(0),
            psi,
        )
        self.state["layers"], self.state["n_capped"] = len(layers), count
        self.state["top_eta"] = LONGEST_GDP + self.grid.h
        self.state["first"] = self.state["last"] = 1
        self.state["last_dt"] = self.grid.pace / 16
        self.dilute_filaments(start.polymer)

    def advance(self, times: np.ndarray, totals: np.ndarray) -> int:
        state, ahead = self.state, times[-1] - self.state["t"]
        check_steps(state["steps"] + ahead / self.grid.pace, "or raise tol")
        longest = state["top_eta"] + state["G"] + self.rates.gamma * max(ahead, 0)
        nodes = int(longest / self.grid.h) + 2 * kernel.SLACK
        if nodes > len(self.fil.v):
            self.make_room("v", nodes)
        reached = int(kernel.run(self.cells, self.rates, self.fil, self.grid, times, totals))
        if reached < len(times):
            used = self.fil.layers["stop"][: state["layers"]].max(initial=0) + state["last"]
            needs = {"layers": state["layers"], "cohorts": state["cohorts"], "rows": used}
            for name, size in needs.items():
                if size >= len(getattr(self.fil, name)):
                    self.make_room(name, 2 * size)
        return reached

    def make_room(self, name: str, size: int) -> None:
        array = getattr(self.fil, name)
        fix = "shorten t_end, lower gamma or raise tol"
        fits_in_memory(size * array.itemsize / 8, "following the filaments", fix)
        self.fil = self.fil._replace(**{name: grown(array, size)})

    def apply(self, event: Event) -> None:
        super().apply(event)
        self.state["last_dt"] = self.grid.pace / 16  # the last step says nothing about the next

    def dilute_filaments(self, keep: float) -> None:
        self.fil.layers["count"][: self.state["layers"]] *= keep
        self.state["n_capped"] *= keep
        if self.state["steps"]:
            for name in ("born", "count", "caps"):
                self.fil.cohorts[name][: self.state["cohorts"]] *= keep
            self.fil.v[:] *= keep
            for name in ("n_uncapped", "swap_rate"):
                self.state[name] *= keep

    def densities(self, cell: float) -> tuple[np.ndarray, np.ndarray]:
        state, h = self.state, self.grid.h
        nodes = np.arange(state["first"], state["last"])
        x = nodes * h - state["shift"]
        uncapped = binning.boxes_onto_nodes(0 * nodes, x, h, self.fil.v[nodes], cell)
        layers = self.fil.layers[: state["layers"]]
        batches = 1 + (layers["stop"] - layers["start"]).sum() // 100_000
        binned = (self.bin_layers(batch, cell) for batch in np.array_split(layers, batches))
        return binning.densities(chain(binned, [self.bin_cohorts(cell)]), uncapped, cell)

    def bin_layers(self, layers: np.ndarray, cell: float) -> tuple[csr_array, csr_array]:
        top, bottom, sizes = layers["top"], layers["bottom"], layers["stop"] - layers["start"]
        each, cap = np.arange(len(layers)), self.state["S"] - (top + bottom) / 2
        owner = each.repeat(sizes)
        node = np.arange(len(owner)) - (sizes.cumsum() - sizes)[owner]
        y = layers["first_eta"][owner] + self.state["G"] + node * self.grid.h
        shares = self.fil.rows[layers["start"][owner] + node] / layers["row_sum"][owner]
        return (
            binning.boxes_onto_nodes(each, cap, top - bottom, layers["count"], cell),
            binning.boxes_onto_nodes(owner, y, self.grid.h, shares, cell),
        )

    def bin_cohorts(self, cell: float) -> tuple[csr_array, csr_array]:
        grid, longer = self.grid, self.fil.psi[:, 0]
        cohorts = self.fil.cohorts[: self.state["cohorts"]]
        lengths = grid.shortest + grid.interval * np.arange(len(longer))
        within = np.linspace(-7, 7, 8)[:, None] / 16
        each, birth = np.arange(len(cohorts)), cohorts["birth"] + within * cohorts["span"]
        edges = np.linspace(
            (birth - cohorts["floor"]).clip(lengths[0], lengths[-1]), lengths[-1], 33
        )
        counts = -np.diff(np.interp(edges, lengths, longer), axis=0)
        counts *= cohorts["count"] / counts.sum((0, 1)).clip(1e-300)
        caps = self.state["S"] - birth + (edges[1:] + edges[:-1]) / 2
        y, span = cohorts["eta"] + self.state["G"], 2 * (cohorts["oldest_eta"] - cohorts["eta"])
        return (
            binning.onto_nodes(each, caps, counts.clip(0), cell),
            binning.boxes_onto_nodes(each, y, span, np.ones(len(y)), cell),
        )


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


@lru_cache(maxsize=8)
def starting_layers(h: float | None) -> tuple[np.ndarray, np.ndarray, float]:
    """Layers, rows and count for 1 µM of the paper's Gaussian; none where `h` is None."""
    if h is None:
        return np.zeros(0, kernel.LAYER), np.zeros(0), 0.0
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

    layers, counts = np.zeros(len(each), kernel.LAYER), rows.sum(1)
    cap, eta = caps / counts, h * (rows @ np.arange(nodes)) / counts
    layers["bottom"], layers["top"], layers["eta"] = -least_cap - thickness, -least_cap, eta
    layers["lean"] = 4 - 6 * (cap - least_cap) / thickness  # puts the layer's mean where it belongs
    layers["count"], layers["row_sum"] = counts / (counts @ (cap + eta)), counts
    layers["start"], layers["stop"] = nodes * each, nodes * (each + 1)
    return layers, rows.ravel(), layers["count"].sum()
