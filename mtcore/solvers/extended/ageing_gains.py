"""How filaments get a cap: as nuclei, or by rescue. Read the top of `groups.py` first.

Either way, the step's newcomers become a group on top of the stack and are entered in the tally.
"""

import math
from typing import Any

import numpy as np

from ..base import Rates
from ..characteristics.cohorts import MOST_JOINED, joint_span
from ..characteristics.layers import mean_s
from ..characteristics.pools import Step
from ..characteristics.state import Resolution
from ..characteristics.uncapped import add_up
from ..compiling import inner
from .groups import Ledger, add_onto, enter_whole, poisson, push

UNRESCUED = 1e-8  # the longest share of v stays out of a layer, whose row would be mostly tail


@inner
def nucleate(
    state: Any, rates: Rates, ledger: Ledger, grid: Resolution, step: Step, S: float, lean: float
) -> None:
    """Eq. 2: the nuclei of a step that ends at `S`, as if born in its middle."""
    mean_stretch = state.stretch
    if rates.k_hyd > 0:
        decay = rates.k_hyd * step.dt
        mean_stretch *= math.expm1(decay) / decay
    cohort = push(state, ledger, step.born, max(state.S, S), mean_stretch)
    cohort.born = step.born
    cohort.bottom = mean_s(state.S, S, lean)
    cohort.place = -state.offset / grid.h  # where the length is 0
    cohort.since = state.t
    cohort.steps = 1

    # The first and the last of them differ by what a nucleus's cap changes in the step.
    span = abs(step.R - rates.k_hyd * grid.mean) * step.dt
    least_cap = (cohort.floor - cohort.bottom) / mean_stretch + grid.shortest
    span = min(span, 2 * least_cap)  # no cap may start out negative
    cohort.span = max(span, 1e-3 * grid.mean)  # `larger_than` divides by it
    cohort.cut = grid.shortest - cohort.span / 2

    if state.groups > 1:
        before = ledger.stack[state.groups - 2]
        longest_time = grid.pace / max(1 / grid.time, (rates.k_hyd + rates.k_wear) / 3)
        if before.born > 0 and state.t + step.dt - before.since < longest_time:
            join_cohorts(state, ledger, grid, min(state.S, S))
    enter_whole(state, ledger, grid, ledger.stack[state.groups - 1], 1.0)


@inner
def join_cohorts(state: Any, ledger: Ledger, grid: Resolution, lowest_S: float) -> None:
    """Make the two newest cohorts one if they are alike, which keeps the stack short."""
    old = ledger.stack[state.groups - 2]
    new = ledger.stack[state.groups - 1]
    has_lost_caps = old.count != old.born
    if has_lost_caps or old.steps >= MOST_JOINED or abs(new.place - old.place) > 0.5:
        return

    # The joint cohort has the means of the two, weighted by their counts.
    count = old.born * poisson(ledger.odds, new.exposure - old.exposure) + new.born
    share = new.born / count
    bottom = old.bottom + share * (new.bottom - old.bottom)
    stretch = old.stretch + share * (new.stretch - old.stretch)
    s_apart = new.bottom - old.bottom - grid.mean * (new.stretch - old.stretch)
    span = joint_span(old.span, new.span, s_apart / stretch, share)
    smallest = grid.shortest - span / 2
    if span > grid.widest_span / 2 or (bottom - lowest_S) / stretch > smallest:
        return  # it would be too wide, or its smallest nuclei would have no cap

    enter_whole(state, ledger, grid, old, -1.0)
    old.bottom = bottom
    old.stretch = stretch
    old.span = span
    old.cut = smallest
    old.floor = new.floor
    old.place += share * (new.place - old.place)
    old.exposure += share * (new.exposure - old.exposure)
    spared = poisson(ledger.odds, new.exposure - old.exposure)
    old.born = old.count = count / spared  # so that wear has left `count` of them by now
    old.steps += 1
    state.groups -= 1


@inner
def rescue(
    state: Any, ledger: Ledger, grid: Resolution, share: float, S: float, lean: float
) -> float:
    """Eq. 3: make a layer of `share` of the uncapped filaments. Returns their count."""
    v = ledger.v[state.first : state.last]
    v = v[: start_of_tail(v)]
    uncapped = add_up(v)
    if share * uncapped < 1e-200:
        return 0.0
    layer = push(state, ledger, share * uncapped, S, state.stretch)
    layer.bottom = state.S
    layer.lean = lean
    layer.stop += len(v) + 1

    # The nodes of v lie between those of the tally, so each is shared between two of them.
    place = state.first - (state.shift + state.offset) / grid.h
    layer.place = np.floor(place)
    upper_share = place - layer.place
    row = ledger.rows[layer.start : layer.stop]
    for j in range(len(row)):
        row[j] = 0.0
    add_onto(row, v, (1 - upper_share) / uncapped)
    add_onto(row[1:], v, upper_share / uncapped)
    enter_whole(state, ledger, grid, layer, 1.0)

    for j in range(len(v)):
        v[j] *= 1 - share
    return layer.count


@inner
def start_of_tail(v: np.ndarray) -> int:
    negligible = UNRESCUED * add_up(v)
    end = len(v)
    tail = 0.0
    while end > 0 and tail + v[end - 1] < negligible:
        end -= 1
        tail += v[end]
    return end
