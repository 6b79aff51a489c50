"""One step with `k_hyd` and `k_wear`, and the compiled loop that repeats it.

Growth and shortening only move the nodes. What moves filaments between the capped and the uncapped
is in `ageing_gains.py` and `ageing_losses.py`. `take_step` calls on those in a symmetric order,
half before and half after, which makes the step accurate to second order. `groups.py` explains
S, stretch, the stack and the tally.
"""

import math
from typing import Any

import numpy as np

from ..base import Array, Rates, has_reached, write_totals
from ..characteristics.kernel import WORK_PER_CALL
from ..characteristics.pools import (
    Step,
    choose_step,
    finish_step,
    lean_of,
    settle_pools,
)
from ..characteristics.state import SLACK, Resolution
from ..characteristics.uncapped import add_up, first_moment, shrink, uncapped_totals
from ..compiling import inline, inner, kernel
from .ageing_gains import nucleate, rescue
from .ageing_losses import lose_caps, wear
from .groups import Ledger, make_tally, rows_used
from .nucleating import FADED, draw_nuclei, forecast, has_faded, recount, take_stock

MOST_STRETCH = 1e100  # then Python scales s back, long before it could overflow
GRAIN = 2.0**-38  # µm; multiples of it add to `offset` without rounding, which would leak tubulin


@inline
def take_step(state: Any, rates: Rates, ledger: Ledger, grid: Resolution, step: Step) -> float:
    """Returns what the filaments gained by growth, less what they lost by shortening."""
    S, lean = next_S(state, rates, step)
    growth = GRAIN * np.floor((step.R + rates.gamma) * step.dt / GRAIN)
    shortening = rates.delta * step.dt

    # The first half of growth and shortening.
    state.offset += growth / 2
    released_early = shrink(state, ledger.v, grid.h, shortening / 2)

    # The middle of the step: half of the wear, then the new caps, then the other half.
    rescued = lost = released_late = unused = 0.0
    for half in range(2):
        if rates.k_wear > 0:
            worn = wear(state, ledger, grid.h, rates.k_wear * step.dt / 2)
            lost += worn.filaments
            released_late += worn.to_q
            unused += worn.to_p
        if half == 0 and step.R > 0:
            share = -math.expm1(-rates.lam * step.dt)
            rescued = rescue(state, ledger, grid, share, S, lean)
        if half == 0 and step.born > 1e-200:
            nucleate(state, rates, ledger, grid, step, S, lean)

    # The second half. Those that came or went in the middle have grown for half of the step.
    state.offset += growth / 2
    released_late += shrink(state, ledger.v, grid.h, shortening / 2)
    growing = state.n_capped + (step.born + rescued - lost) / 2

    # Caps that ran out at some time in the step. Most of their shortening came late in it.
    if S < state.S:
        peeled = lose_caps(state, ledger, grid, S, lean, growth, shortening)
        lost += peeled.filaments
        unused += peeled.to_p
        released_early += peeled.to_q / 4
        released_late += peeled.to_q * 3 / 4
        state.n_uncapped = add_up(ledger.v[state.first : state.last])

    grown = growth * growing - unused
    settle_pools(state, step, released_early, released_late, grown)
    state.S = S
    state.stretch *= math.exp(rates.k_hyd * step.dt)
    finish_step(state, step, lost, rescued)
    return grown - released_early - released_late


@inner
def next_S(state: Any, rates: Rates, step: Step) -> tuple[float, float]:
    """S at the end of the step, and the lean of its move, if R changes linearly on the way."""
    lean = lean_of(state, rates, step.R)
    decay = rates.k_hyd * step.dt
    gain = 1.0  # the mean of stretch × R over the step, against its value without `k_hyd`
    if decay > 0:
        steady_part = math.expm1(decay) / decay
        leaning_part = (1 - lean) * decay / 6 * math.exp(decay / 2)
        gain = steady_part + leaning_part
    move = state.stretch * step.R * step.dt * gain
    return state.S + move, min(lean / gain, 2.0)


@inner
def fastest_rate(rates: Rates) -> float:
    """`pace` over this is the longest step. It holds in a trace of polymer, where p is quiet."""
    fastest = rates.k_hyd / 6  # the cap's decay is integrated exactly, and needs few steps
    if rates.k_wear > 0:
        # Wear, shortening and rescue act in turn, so a filament should not do all in one step.
        fastest = max(fastest, rates.k_wear / 2)
        fastest = max(fastest, rates.delta / 40)
        fastest = max(fastest, math.sqrt(rates.k_wear * rates.lam) / 2)
    return fastest


@inner
def read(state: Any, ledger: Ledger, h: float, totals: np.ndarray) -> None:
    """Add the totals up from the tally and from v."""
    count = nodes = 0.0  # the filaments, and the sum of their distances from the node `low`
    for defects in range(len(ledger.tally)):
        row = ledger.tally[defects][state.low : state.high]
        count += add_up(row)
        nodes += first_moment(row)
    shortest = state.low * h + state.offset
    capped = max(count * shortest + h * nodes, 0.0)
    caps = max((count * state.S - add_up(ledger.s_sums)) / state.stretch, 0.0)
    bound_gdp = max(capped - caps, 0.0)
    state.n_capped = max(count, 0.0)
    uncapped, n_uncapped = uncapped_totals(state, ledger.v, h)
    write_totals(state, totals, capped, max(uncapped, 0.0), bound_gdp, max(n_uncapped, 0.0))
    state.work += len(ledger.tally) * max(state.high - state.low, 0) + state.last - state.first


@inner
def has_room(state: Any, ledger: Ledger, grid: Resolution) -> bool:
    """Whether the arrays can take a step in which a length changes by `state.reach` nodes."""
    nodes = len(ledger.scratch)
    zero = -state.offset / grid.h  # the node that has the length 0
    longest_nucleus = (grid.shortest + len(ledger.psi) * grid.interval) / grid.h
    longest = max(max(state.high - zero, longest_nucleus), state.last - state.first)
    return (
        state.groups + 2 <= len(ledger.stack)  # for a layer and a cohort
        and rows_used(ledger, state.groups) + nodes <= len(ledger.rows)
        and zero - state.reach > 0
        and zero + longest + state.reach < nodes
        and nodes + SLACK + 8 < len(ledger.v)
        and state.stretch < MOST_STRETCH
    )


@kernel
def run(
    cells: Array, rates: Rates, ledger: Ledger, grid: Resolution, times: Array, totals: Array
) -> int:
    """Step through `times`. Returns how many were reached before room or time ran out."""
    state = cells[0]
    state.work = 0
    reached = 0
    while reached < len(times) and state.work < WORK_PER_CALL:
        if not has_reached(state, times[reached]):
            nucleation = forecast(state, rates, grid, fastest_rate(rates))
            dt, rise = choose_step(state, rates, ledger.v, grid, times[reached], nucleation)
            growth = rates.alpha * (state.p + rise)
            fastest_change = growth + rates.beta + rates.gamma + rates.k_hyd * grid.mean
            state.reach = fastest_change * dt / grid.h + 8
            if not has_room(state, ledger, grid):
                break
            step = draw_nuclei(state, rates, grid, dt, rise)
            gained = take_step(state, rates, ledger, grid, step)
            # What was taken out of the tally leaves its rounding errors, which must stay small
            # beside what is left: rescue or branching would make filaments of them.
            state.most_capped = max(state.most_capped, state.n_capped)
            if state.n_capped < FADED * state.most_capped:
                state.n_capped = make_tally(state, ledger, grid, state.groups)
                state.most_capped = state.n_capped
            take_stock(state, ledger.v, grid, step, gained)
        arrived = has_reached(state, times[reached])
        if arrived or has_faded(state, rates):
            read(state, ledger, grid.h, totals[reached])
            recount(state, totals[reached])
        reached += arrived
    return reached


@kernel
def tally_of(cells: np.ndarray, ledger: Ledger, grid: Resolution, groups: int) -> None:
    """`make_tally`, for Python to call."""
    make_tally(cells[0], ledger, grid, groups)
