"""The method of characteristics with the further routes of nucleation."""

from typing import Any

import numpy as np

from ...model import Parameters, Start
from ..base import Rates, state_type
from ..characteristics import Characteristics
from ..characteristics.kernel import WORK_PER_CALL, has_room, read, take_step
from ..characteristics.pools import MOST_NUCLEATED, Nucleation, Step, choose_step, mean_rates
from ..characteristics.seed import Seed, sow
from ..characteristics.state import FLOATS, INTEGERS, Filaments, Grid
from ..characteristics.uncapped import uncapped_totals
from ..compiling import inner, kernel
from .nucleation import FIELDS, branching_rate, mature, maturing, read_nuclei, routes

NUCLEATING_FLOATS = " ".join([FLOATS, *FIELDS, "filaments"])


@inner
def forecast(state: Any, rates: Rates, grid: Grid, fastest: float) -> Nucleation:
    """Nucleation as it would be over the last step's length, which is sound however stiff."""
    dt = state.last_dt
    free, branches, centres = routes(state, rates, grid.mean, state.filaments, state.p, dt)
    per_p = 1 / (dt * max(state.p, 1e-200))
    return Nucleation(
        per_p * (free + branches + centres),
        per_p * (rates.n * free + rates.n_branch * branches + rates.n_site * centres),
        (maturing(state, rates, free, dt) + branches + centres) / dt,
        grid.pace / max(fastest, branching_rate(state, rates, grid.mean)),
    )


@inner
def draw_nuclei(state: Any, rates: Rates, grid: Grid, dt: float, rise: float) -> Step:
    free, branches, centres = routes(state, rates, grid.mean, state.filaments, state.p + rise, dt)
    wanted, most = free + branches + centres, MOST_NUCLEATED * state.p
    share = 1.0 if wanted <= most else most / wanted
    born = mature(state, rates, share * free, dt) + share * (branches + centres)
    return mean_rates(state, rates, dt, rise, share * wanted, born / grid.mean)


@inner
def take_stock(state: Any, v: np.ndarray, grid: Grid, step: Step, gained: float) -> None:
    """After a step: the polymer, on which branches form, and the filaments, which fill centres."""
    state.polymer = max(state.polymer + gained + step.born * grid.mean, 0.0)
    filaments = state.n_capped + uncapped_totals(state, v, grid.h)[1]
    state.vanishing = max(state.filaments + step.born - filaments, 0.0) / step.dt
    state.filaments = filaments


@kernel
def run(
    cells: np.ndarray,
    rates: Rates,
    seed: Seed,
    fil: Filaments,
    grid: Grid,
    times: np.ndarray,
    totals: np.ndarray,
) -> int:
    state = cells[0]
    if not state.sown:
        sow(state, state.polymer, seed, fil, grid)
        state.filaments = state.n_capped
    state.work, last_G = 0, state.G + rates.gamma * max(times[-1] - state.t, 0.0)
    for k in range(len(times)):
        while state.t < times[k] and state.work < WORK_PER_CALL:
            if not has_room(state, fil, grid.h, last_G):
                return k
            nucleation = forecast(state, rates, grid, 0.0)
            dt, rise = choose_step(state, rates, fil.v, grid, times[k], nucleation)
            step = draw_nuclei(state, rates, grid, dt, rise)
            take_stock(state, fil.v, grid, step, take_step(state, rates, fil, grid, step))
        if state.work >= WORK_PER_CALL:
            return k
        read(state, fil, grid.h, totals[k])
        read_nuclei(state, totals[k])
    return len(times)


class Nucleating(Characteristics):
    state_type = state_type(NUCLEATING_FLOATS, INTEGERS)
    concentrations = (*Characteristics.concentrations, *FIELDS, "filaments")

    def __init__(self, params: Parameters, start: Start, level: float, substeps: int = 1) -> None:
        super().__init__(params, start, level, substeps)
        self.state["polymer"], self.state["sites"] = start.polymer, start.sites

    def run(self, times: np.ndarray, totals: np.ndarray) -> int:
        return int(run(self.cells, self.rates, self.seed, self.fil, self.grid, times, totals))
