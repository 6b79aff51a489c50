"""The method of characteristics: its start, its memory and its densities."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ...checks import fits_in_memory
from ...events import Event
from ...model import Parameters, Start
from ...shapes import Psi
from ..base import COLUMNS, Array, Solver, check_steps, grown
from ..distributions import Boxes, Groups, Layers
from . import kernel
from .pools import first_step
from .seed import Seed, seed_for
from .sizes import pieces, tabulate
from .state import COHORT, LAYER, SLACK, STATE, Resolution, Scales, Stock

# The step and the spacing at level 0. Each level halves the error: both shrink by √2.
PACE = 0.06
SPACING = 0.4
FINEST_LEVEL = 14
ROOM = 20.0  # units of time, at the longest step: the arrays start large enough for most runs
ROOMIER = 4  # times that room, for runs whose arrays cannot grow


class Characteristics(Solver):
    state_type = STATE
    concentrations = (*Solver.concentrations, "n_uncapped", "swap_rate")
    lasting_share = 0.0  # of a nudge, which the method itself keeps even at a stable rest

    def __init__(
        self,
        params: Parameters,
        start: Start,
        level: float,
        substeps: int = 1,
        scales: Scales | None = None,
    ) -> None:
        super().__init__(params, start, self.state_type)
        self.start = start
        self.grid, psi = grid_at(level, substeps, params.psi, scales or Scales())
        self.own_pace = self.grid.pace
        self.allocate(psi)

    def allocate(self, psi: Array) -> None:
        self.seed = seed_for(self.start, self.grid.h)
        self.stock = room_for(self.seed, psi, int(ROOM / self.grid.pace))

    def run(self, times: Array, totals: Array) -> int:
        kernel.run(self.cells, self.table, (self.seed, self.stock, self.grid), times, totals[None])
        return int(self.state["reached"])

    def advance(self, times: Array, totals: Array) -> int:
        self.check_steps_until(times[-1])
        reached = self.run(times, totals)
        if reached < len(times):
            self.make_room_until(times[-1])
        return reached

    def check_steps_until(self, end: float, fastest: float = 0.0) -> None:
        ahead = float(end - self.state["t"]) * max(fastest, 1 / self.grid.time) / self.grid.pace
        check_steps(int(self.state["steps"]) + ahead, "or raise tol")

    def interval_for_laws(self) -> float:
        """It shrinks with the level, so that refinement sees its error too."""
        return min(2 * float(self.state["last_dt"]), self.grid.pace * self.grid.time)

    def loosen_steps(self, factor: float, substeps: float) -> None:
        """Allow `factor` times the step of this level, with `substeps` at least to each output."""
        self.grid = self.grid._replace(pace=factor * self.own_pace, substeps=float(substeps))

    def restart_clock(self) -> None:
        """S and G begin anew too, or they would grow until they had too few digits."""
        super().restart_clock()
        state = self.state
        layers, cohorts = self.in_use()
        for labels in (layers["bottom"], layers["top"], cohorts["birth"], cohorts["floor"]):
            labels -= state["S"]
        for labels in (layers["eta"], layers["first_eta"], cohorts["eta"], cohorts["oldest_eta"]):
            labels += state["G"]
        last_etas = layers["first_eta"] + self.grid.h * (layers["stop"] - layers["start"])
        state["top_eta"] = np.append(last_etas, cohorts["oldest_eta"]).max(initial=0)
        state["stop"] = state["S"] = state["G"] = 0

    def in_use(self) -> tuple[Array, Array]:
        """The layers and the cohorts."""
        return self.stock.layers[: self.state["layers"]], self.stock.cohorts[
            : self.state["cohorts"]
        ]

    def make_room_until(self, end: float) -> None:
        state = self.state
        longest = state["top_eta"] + state["G"] + self.rates.gamma * max(end - state["t"], 0.0)
        nodes = int(longest / self.grid.h) + 2 * SLACK
        if nodes > len(self.stock.v):
            self.enlarge("v", nodes)
        layers, cohorts = self.in_use()
        rows = layers["stop"].max(initial=0) + state["last"]
        for name, size in {"layers": len(layers), "cohorts": len(cohorts), "rows": rows}.items():
            if size >= len(getattr(self.stock, name)):
                self.enlarge(name, 2 * size)

    def enlarge(self, name: str, size: int) -> None:
        array = getattr(self.stock, name)
        fix = "shorten t_end, lower gamma or raise tol"
        fits_in_memory(size * array.itemsize / 8, "following the filaments", fix)
        self.stock = self.stock._replace(**{name: grown(array, size)})

    def apply(self, event: Event) -> None:
        super().apply(event)
        self.state["last_dt"] = first_step(self.grid)

    def dilute_filaments(self, keep: float) -> None:
        layers, cohorts = self.in_use()
        for counts in (layers["count"], cohorts["born"], cohorts["count"], cohorts["caps"]):
            counts *= keep
        self.stock.v[:] *= keep

    def uncapped(self, v: Array) -> Boxes:
        nodes = np.arange(self.state["first"], self.state["last"])
        return Boxes(nodes * self.grid.h - self.state["shift"], self.grid.h, v[nodes].clip(0))

    def groups(self) -> Groups:
        S = self.state["S"]
        G = self.state["G"]
        stock = self.stock
        layers, cohorts = self.in_use()

        middle = (layers["bottom"] + layers["top"]) / 2
        caps = Boxes(S - middle, layers["top"] - layers["bottom"], layers["count"])
        first_zone = layers["first_eta"] + G
        stack = Layers(caps, first_zone, self.grid.h, layers["start"], layers["stop"], stock.rows)

        cut = cohorts["birth"] - cohorts["floor"]
        sizes, widths, counts = pieces(stock.psi, self.grid, cut, cohorts["span"], cohorts["count"])
        nuclei = Boxes(sizes + S - cohorts["birth"], widths, counts)
        blur = 2 * (cohorts["oldest_eta"] - cohorts["eta"])
        return Groups(self.uncapped(stock.v), nuclei, cohorts["eta"] + G, blur, [stack])


def run_each(
    table: Array, psi: Psi, level: float, substeps: int, times: Array, report: Callable
) -> Array:
    """The totals for each row of `table`, with no Python between the runs.

    All start from the paper's filaments. They end in NaN where a run needs more room or time than
    most.
    """
    grid, tabulated = grid_at(level, substeps, psi, Scales())
    seed = seed_for(Start(polymer=table["polymer0"].max()), grid.h)
    stock = room_for(seed, tabulated, int(ROOMIER * ROOM / grid.pace))
    cells = np.zeros(len(table), STATE)
    totals = np.full((len(table), len(times), COLUMNS), np.nan)
    done = 0
    while done < len(table):
        done += kernel.run(cells[done:], table[done:], (seed, stock, grid), times, totals[done:])
        report(float(times[-1]))
    return totals


def room_for(seed: Seed, psi: Array, steps: int) -> Stock:
    return Stock(
        layers=np.empty(len(seed.layers) + steps, LAYER),
        rows=np.empty(len(seed.rows) + 2 * SLACK + 6 * steps),
        cohorts=np.empty(steps, COHORT),
        v=np.empty(2 * SLACK + steps + len(seed.v)),
        psi=psi,
    )


@lru_cache(maxsize=64)
def grid_at(level: float, substeps: int, psi: Psi, scales: Scales) -> tuple[Resolution, Array]:
    fineness = 2 ** (-level / 2)
    table, shortest, interval = tabulate(psi)
    grid = Resolution(
        h=SPACING * fineness * scales.length,
        widest_span=SPACING * fineness * scales.cap,
        pace=PACE * fineness,
        time=scales.time,
        amount=scales.amount,
        substeps=float(substeps),
        shortest=shortest,
        interval=interval,
        per_length=1 / interval,
        mean=shortest + float(table[0, 1]),
    )
    return grid, table
