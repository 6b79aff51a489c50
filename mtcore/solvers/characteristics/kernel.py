"""One step of the method, and the compiled loop that repeats it."""

import math
from typing import Any

from ..base import Array, Rates, has_reached, write_totals
from ..compiling import inline, inner, kernel
from .cohorts import nucleate, peel_cohorts
from .layers import mean_s, peel_layers, rescue
from .pools import Step, finish_step, lean_of, plan, settle_pools
from .seed import Seed, sow
from .state import SLACK, Resolution, Stock
from .uncapped import add_up, shrink, uncapped_totals

WORK_PER_CALL = 100_000_000
Room = tuple[Seed, Stock, Resolution]


@inline
def take_step(state: Any, rates: Rates, stock: Stock, grid: Resolution, step: Step) -> float:
    """Returns what the filaments gained by growth, less what they lost by shortening."""
    rise = step.R * step.dt
    S = state.S + rise
    hydrolysis = rates.gamma * step.dt
    shortening = rates.delta * step.dt
    lean = lean_of(state, rates, step.R)
    if step.born > 0:
        nucleate(state, stock.cohorts, grid, step.born, S, lean, hydrolysis)

    # Rescue happens in the middle of the step, between the two halves of the shortening.
    released_early = shrink(state, stock.v, grid.h, shortening / 2)
    rescued = 0.0
    if step.R > 0 and state.n_uncapped > 0:
        share = -math.expm1(-rates.lam * step.dt)
        rescued = rescue(state, stock, grid.h, share, S, lean, hydrolysis)
    released_late = shrink(state, stock.v, grid.h, shortening / 2)

    # Caps that ran out at some time in the step. Most of their shortening came late in it.
    lost = unused = 0.0
    if state.S > S:
        state.row_saved = 0
        layers = peel_layers(state, stock, grid.h, S, lean, hydrolysis, shortening)
        nuclei = peel_cohorts(state, stock, grid, S, hydrolysis, shortening)
        lost = layers.filaments + nuclei.filaments
        unused = layers.to_p + nuclei.to_p
        to_q = layers.to_q + nuclei.to_q
        released_early += to_q / 4
        released_late += to_q * 3 / 4
        state.n_uncapped = add_up(stock.v[state.first : state.last])

    # Filaments that join grow for half the step.
    grown = (rise + hydrolysis) * (state.n_capped - lost) - unused
    grown += (step.born + rescued) * (rise * (4 - lean) / 6 + hydrolysis / 2)
    settle_pools(state, step, released_early, released_late, grown)
    state.S = S
    state.G += hydrolysis
    finish_step(state, step, lost, rescued)
    return grown - released_early - released_late


@inner
def read(state: Any, stock: Stock, h: float, totals: Array) -> None:
    """Add the totals up from the filaments themselves."""
    n_capped = caps = bound_gdp = 0.0
    for k in range(state.layers):
        layer = stock.layers[k]
        n_capped += layer.count
        caps += layer.count * (state.S - mean_s(layer.bottom, layer.top, layer.lean))
        bound_gdp += layer.count * (layer.eta + state.G)
    for k in range(state.cohorts):
        cohort = stock.cohorts[k]
        n_capped += cohort.count
        caps += cohort.caps + cohort.count * (state.S - cohort.floor)
        bound_gdp += cohort.count * (cohort.eta + state.G)
    state.n_capped = n_capped
    bound_gdp = max(bound_gdp, 0.0)
    uncapped, n_uncapped = uncapped_totals(state, stock.v, h)
    write_totals(state, totals, max(caps, 0.0) + bound_gdp, uncapped, bound_gdp, n_uncapped)
    state.work += 3 * (state.layers + state.cohorts) + state.last - state.first


@inner
def has_room(state: Any, stock: Stock, h: float, last_G: float) -> bool:
    rows_used = stock.layers[state.layers - 1].stop if state.layers else 0
    return (
        state.layers < len(stock.layers)
        and state.cohorts < len(stock.cohorts)
        and rows_used + state.last <= len(stock.rows)
        and (state.top_eta + last_G) / h + SLACK + 8 < len(stock.v)
    )


@inline
def follow(
    state: Any, rates: Rates, stock: Stock, grid: Resolution, times: Array, totals: Array
) -> int:
    """Step through `times`. Returns how many were reached before room or time ran out."""
    state.work = 0
    last_G = state.G + rates.gamma * max(times[-1] - state.t, 0.0)
    for k in range(len(times)):
        while not has_reached(state, times[k]):
            if state.work > WORK_PER_CALL or not has_room(state, stock, grid.h, last_G):
                return k
            step = plan(state, rates, stock.v, grid, times[k])
            take_step(state, rates, stock, grid, step)
        if state.work > WORK_PER_CALL:
            return k
        read(state, stock, grid.h, totals[k])
    return len(times)


@kernel
def run(cells: Array, table: Array, room: Room, times: Array, totals: Array) -> int:
    """One run, or those of a sweep in turn. Returns how many there was time for.

    Each has a state in `cells`, and its rates and starting amounts in `table`.
    """
    seed, stock, grid = room
    work = done = 0
    while done < len(cells) and work < WORK_PER_CALL:
        state = cells[done]
        rates = table[done]
        if not state.sown:
            state.p = rates.p0
            state.q = rates.q0
            state.gtp = rates.gtp0
            sow(state, rates.polymer0, seed, stock, grid)
        state.reached = follow(state, rates, stock, grid, times, totals[done])
        work += state.work
        done += 1
    return done
