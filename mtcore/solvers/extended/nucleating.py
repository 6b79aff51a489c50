"""The method of characteristics with the further routes of nucleation."""

from typing import Any

import numpy as np

from ...model import Parameters, Start
from ..base import Array, Rates, has_reached, state_type
from ..characteristics import Characteristics
from ..characteristics.kernel import WORK_PER_CALL, Room, has_room, read, take_step
from ..characteristics.pools import (
    MOST_NUCLEATED,
    Nucleation,
    Step,
    choose_step,
    mean_rates,
)
from ..characteristics.seed import sow
from ..characteristics.state import FLOATS, INTEGERS, Resolution
from ..characteristics.uncapped import uncapped_totals
from ..compiling import inner, kernel
from .nucleation import FIELDS, branching_rate, mature, maturing, read_nuclei, routes

NUCLEATING_FLOATS = " ".join([FLOATS, *FIELDS, "filaments", "most_polymer"])
# A running sum that has fallen to this share of its peak is added up anew, for its digits.
FADED = 1e-6


@inner
def forecast(state: Any, rates: Rates, grid: Resolution, fastest: float) -> Nucleation:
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
def draw_nuclei(state: Any, rates: Rates, grid: Resolution, dt: float, rise: float) -> Step:
    free, branches, centres = routes(state, rates, grid.mean, state.filaments, state.p + rise, dt)
    wanted = free + branches + centres
    most = MOST_NUCLEATED * state.p
    share = 1.0 if wanted <= most else most / wanted
    born = mature(state, rates, share * free, dt) + share * (branches + centres)
    return mean_rates(state, rates, dt, rise, share * wanted, born / grid.mean)


@inner
def take_stock(state: Any, v: np.ndarray, grid: Resolution, step: Step, gained: float) -> None:
    """After a step: the polymer, on which branches form, and the filaments, which fill centres."""
    state.polymer = max(state.polymer + gained + step.born * grid.mean, 0.0)
    filaments = state.n_capped + uncapped_totals(state, v, grid.h)[1]
    state.vanishing = max(state.filaments + step.born - filaments, 0.0) / step.dt
    state.filaments = filaments
    state.most_polymer = max(state.most_polymer, state.polymer)


@inner
def has_faded(state: Any, rates: Rates) -> bool:
    """Whether branches could soon form on the rounding errors of polymer that is gone."""
    return rates.k_branch > 0 and state.polymer < FADED * state.most_polymer


@inner
def recount(state: Any, totals: np.ndarray) -> None:
    """Complete a row of totals, and take the polymer from it."""
    read_nuclei(state, totals)
    state.most_polymer = state.polymer


@kernel
def run(cells: Array, rates: Rates, room: Room, times: Array, totals: Array) -> int:
    seed, stock, grid = room
    state = cells[0]
    if not state.sown:
        sow(state, state.polymer, seed, stock, grid)
        state.filaments = state.n_capped + state.n_uncapped
    state.work = 0
    last_G = state.G + rates.gamma * max(times[-1] - state.t, 0.0)
    reached = 0
    while reached < len(times) and state.work < WORK_PER_CALL:
        if not has_reached(state, times[reached]):
            if not has_room(state, stock, grid.h, last_G):
                break
            nucleation = forecast(state, rates, grid, 0.0)
            dt, rise = choose_step(state, rates, stock.v, grid, times[reached], nucleation)
            step = draw_nuclei(state, rates, grid, dt, rise)
            gained = take_step(state, rates, stock, grid, step)
            take_stock(state, stock.v, grid, step, gained)
        arrived = has_reached(state, times[reached])
        if arrived or has_faded(state, rates):
            read(state, stock, grid.h, totals[reached])
            recount(state, totals[reached])
        reached += arrived
    return reached


class Nucleating(Characteristics):
    state_type = state_type(NUCLEATING_FLOATS, INTEGERS)
    concentrations = (*Characteristics.concentrations, *FIELDS, "filaments", "most_polymer")

    def __init__(self, params: Parameters, start: Start, *resolution: Any) -> None:
        super().__init__(params, start, *resolution)
        self.state["polymer"] = self.state["most_polymer"] = start.polymer
        self.state["sites"] = start.sites

    def run(self, times: np.ndarray, totals: np.ndarray) -> int:
        return int(run(self.cells, self.rates, (self.seed, self.stock, self.grid), times, totals))
