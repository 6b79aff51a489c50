"""One step with catalysed hydrolysis and wear, and the compiled loop that repeats it."""

import math
from typing import Any

import numpy as np

from ..base import Rates, write_totals
from ..characteristics.capped import mean_s
from ..characteristics.kernel import WORK_PER_CALL
from ..characteristics.pools import Step, choose_step, finish_step, lean_of, settle_pools
from ..characteristics.state import SLACK, Grid
from ..characteristics.uncapped import add_up, first_moment, shrink, uncapped_totals
from ..compiling import inline, inner, kernel
from .groups import Groups, add_onto, enter_whole, lose_caps, poisson, push, wear
from .nucleating import draw_nuclei, forecast, take_stock
from .nucleation import read_nuclei

MOST_STRETCH = 1e100  # then Python scales s back, long before it could overflow
GRAIN = 2.0**-38  # µm; multiples of it add to `offset` without rounding, which would leak tubulin
UNRESCUED = 1e-8  # the longest share of v stays out of a layer, whose row would be mostly tail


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
def travel(state: Any, rates: Rates, step: Step) -> tuple[float, float]:
    """How far S moves in the step, for an R that changes linearly, and the lean of that move."""
    lean, z = lean_of(state, rates, step.R), rates.k_hyd * step.dt
    gain = 1.0
    if z > 0:
        gain = math.expm1(z) / z + (1 - lean) * z / 6 * math.exp(z / 2)
    return state.stretch * step.R * step.dt * gain, min(lean / gain, 2.0)


@inner
def nucleate(
    state: Any, rates: Rates, fil: Groups, grid: Grid, step: Step, S: float, lean: float
) -> None:
    """Eq. 2: the nuclei of a step that ends at `S`, as if born in its middle."""
    stretch = state.stretch
    if rates.k_hyd > 0:
        stretch *= math.expm1(rates.k_hyd * step.dt) / (rates.k_hyd * step.dt)  # the step's mean
    cohort = push(state, fil, step.born, max(state.S, S), stretch)
    cohort.born, cohort.bottom = step.born, mean_s(state.S, S, lean)
    # No cap may start out negative, and `larger_than` divides by the span.
    widest = 2 * ((cohort.floor - cohort.bottom) / stretch + grid.shortest)
    span = abs(step.R - rates.k_hyd * grid.mean) * step.dt
    cohort.span = max(min(span, widest), 1e-3 * grid.mean)
    cohort.cut, cohort.place = grid.shortest - cohort.span / 2, -state.offset / grid.h
    cohort.since = state.t
    longest = grid.pace / max(1.0, (rates.k_hyd + rates.k_wear) / 3)
    if state.groups > 1 and state.t + step.dt - fil.stack[state.groups - 2].since < longest:
        cohort = join_cohorts(state, fil, grid, min(state.S, S))
    enter_whole(state, fil, grid, cohort, 1.0)


@inner
def join_cohorts(state: Any, fil: Groups, grid: Grid, lowest: float) -> Any:
    """Add the newest cohort to the one before if they are alike and whole. Returns the top one."""
    last, new = fil.stack[state.groups - 2], fil.stack[state.groups - 1]
    if last.born == 0 or last.count != last.born or abs(new.place - last.place) > 0.5:
        return new
    poisson(fil.odds, new.exposure - last.exposure)
    count = last.born * add_up(fil.odds) + new.born
    share = new.born / count
    bottom = last.bottom + share * (new.bottom - last.bottom)
    stretch = last.stretch + share * (new.stretch - last.stretch)
    apart = (new.bottom - last.bottom - grid.mean * (new.stretch - last.stretch)) / stretch
    span = math.sqrt((1 - share) * (last.span**2 + 12 * share * apart**2) + share * new.span**2)
    if span > grid.h / 2 or (bottom - lowest) / stretch > grid.shortest - span / 2:
        return new
    enter_whole(state, fil, grid, last, -1.0)
    last.bottom, last.stretch, last.span, last.floor = bottom, stretch, span, new.floor
    last.place += share * (new.place - last.place)
    last.exposure += share * (new.exposure - last.exposure)
    poisson(fil.odds, new.exposure - last.exposure)
    last.born = last.count = count / add_up(fil.odds)  # so that wear has spared `count`
    last.cut = grid.shortest - span / 2
    state.groups -= 1
    return last


@inner
def rescue(state: Any, fil: Groups, grid: Grid, share: float, S: float, lean: float) -> float:
    """Eq. 3: push `share` of the uncapped filaments on the stack. Returns their count."""
    last, tail, least = state.last, 0.0, UNRESCUED * add_up(fil.v[state.first : state.last])
    while last > state.first and tail + fil.v[last - 1] < least:
        last -= 1
        tail += fil.v[last]
    v = fil.v[state.first : last]
    total = add_up(v)
    if share * total < 1e-200:
        return 0.0
    layer = push(state, fil, share * total, S, state.stretch)
    place = state.first - (state.shift + state.offset) / grid.h
    layer.bottom, layer.lean, layer.place = state.S, lean, np.floor(place)
    layer.stop += len(v) + 1
    row, far = fil.rows[layer.start : layer.stop], place - layer.place
    for j in range(len(row)):
        row[j] = 0.0
    add_onto(row, v, (1 - far) / total)
    add_onto(row[1:], v, far / total)
    for j in range(len(v)):
        v[j] *= 1 - share
    enter_whole(state, fil, grid, layer, 1.0)
    return layer.count


@inline
def take_step(state: Any, rates: Rates, fil: Groups, grid: Grid, step: Step) -> float:
    """Half of growth, shortening and wear; then what is new; then the other half."""
    dS, lean = travel(state, rates, step)
    S, dD = state.S + dS, rates.delta * step.dt
    growth = GRAIN * np.floor((step.R + rates.gamma) * step.dt / GRAIN)
    early = shrink(state, fil.v, grid.h, dD / 2)
    state.offset += growth / 2
    rescued = lost = to_q = to_p = 0.0
    for half in range(2):
        if rates.k_wear > 0:
            worn = wear(state, fil, grid.h, rates.k_wear * step.dt / 2)
            lost, to_q, to_p = lost + worn[0], to_q + worn[1], to_p + worn[2]
        if half == 0 and step.R > 0:
            rescued = rescue(state, fil, grid, -math.expm1(-rates.lam * step.dt), S, lean)
        if half == 0 and step.born > 1e-200:
            nucleate(state, rates, fil, grid, step, S, lean)
    state.offset += growth / 2
    grown = growth * (state.n_capped + (step.born + rescued - lost) / 2) - to_p
    late = to_q + shrink(state, fil.v, grid.h, dD / 2)
    if S < state.S:
        peeled, to_q, to_p = lose_caps(state, fil, grid, S, lean, growth, dD)
        lost, grown = lost + peeled, grown - to_p
        early, late = early + to_q / 4, late + to_q * 3 / 4
        state.n_uncapped = add_up(fil.v[state.first : state.last])
    settle_pools(state, step, early, late, grown)
    state.S = S
    state.stretch *= math.exp(rates.k_hyd * step.dt)
    finish_step(state, step, lost, rescued)
    if state.groups == 0:
        clear_sums(state, fil)  # of rounding
    return grown - early - late


@inner
def clear_sums(state: Any, fil: Groups) -> None:
    for defects in range(len(fil.sums)):
        fil.s_sums[defects] = 0.0
        for j in range(state.low, state.high):
            fil.sums[defects, j] = 0.0
    state.low, state.high, state.n_capped = fil.sums.shape[1], 0, 0.0


@inner
def read(state: Any, fil: Groups, h: float, totals: np.ndarray) -> None:
    count = moment = 0.0
    for defects in range(len(fil.sums)):
        row = fil.sums[defects][state.low : state.high]
        count += add_up(row)
        moment += first_moment(row)
    capped = max(count * (state.low * h + state.offset) + h * moment, 0.0)
    caps = max((count * state.S - add_up(fil.s_sums)) / state.stretch, 0.0)
    state.n_capped = max(count, 0.0)
    uncapped, n_uncapped = uncapped_totals(state, fil.v, h)
    gdp = max(capped - caps, 0.0)
    write_totals(state, totals, capped, max(uncapped, 0.0), gdp, max(n_uncapped, 0.0))
    read_nuclei(state, totals)
    state.work += len(fil.sums) * max(state.high - state.low, 0) + state.last - state.first


@inner
def has_room(state: Any, fil: Groups, grid: Grid) -> bool:
    """Whether the arrays can take a step in which a length changes by `state.reach` nodes."""
    zero, uncapped = -state.offset / grid.h, state.last - state.first
    nucleus = (grid.shortest + len(fil.psi) * grid.interval) / grid.h
    used = fil.stack[state.groups - 1].stop if state.groups else 0
    return (
        state.groups + 2 <= len(fil.stack)
        and state.stretch < MOST_STRETCH
        and zero > state.reach
        and zero + max(max(state.high - zero, nucleus), uncapped) + state.reach < len(fil.scratch)
        and len(fil.scratch) + SLACK + 8 < len(fil.v)
        and used + len(fil.scratch) <= len(fil.rows)
    )


@kernel
def run(
    cells: np.ndarray, rates: Rates, fil: Groups, grid: Grid, times: np.ndarray, totals: np.ndarray
) -> int:
    state, fastest = cells[0], fastest_rate(rates)
    state.work = 0
    for k in range(len(times)):
        while state.t < times[k] and state.work < WORK_PER_CALL:
            nucleation = forecast(state, rates, grid, fastest)
            dt, rise = choose_step(state, rates, fil.v, grid, times[k], nucleation)
            speeds = rates.alpha * (state.p + rise) + rates.beta + rates.gamma
            state.reach = (speeds + rates.k_hyd * grid.mean) * dt / grid.h + 8
            if not has_room(state, fil, grid):
                return k
            step = draw_nuclei(state, rates, grid, dt, rise)
            take_stock(state, fil.v, grid, step, take_step(state, rates, fil, grid, step))
        if state.work >= WORK_PER_CALL:
            return k
        read(state, fil, grid.h, totals[k])
    return len(times)


@kernel
def gather(cells: np.ndarray, fil: Groups, grid: Grid, first: int, last: int) -> None:
    """Make the sums afresh, from these groups."""
    state = cells[0]
    count = state.n_capped
    clear_sums(state, fil)
    state.n_capped = count
    for k in range(first, last):
        enter_whole(state, fil, grid, fil.stack[k], 1.0)
