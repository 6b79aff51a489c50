"""Capped filaments under catalysed hydrolysis and wear; docs/numerics.md derives this.

A cap is (S − s) / stretch, where stretch = exp ∫k_hyd and S′ = stretch × R. So a filament still
keeps its s, and loses its cap when S falls to it. All grow at one speed, so their lengths are kept
on nodes that grow with them: node j has the length j·h + offset.

Each filament is held twice. `sums` has a row over the nodes for each count of defects, and wear
acts on those. A stack of groups, oldest first, tells which filaments have which cap.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..characteristics.capped import beyond, mean_s, time_to
from ..characteristics.state import Grid
from ..characteristics.uncapped import add_up, uncap, uncap_row
from ..compiling import inner

# `count` is what remains of a group if wear is left aside. It began with `defects` each, when the
# exposure ∫k_wear and the stretch were as given. `floor` is the lowest S since then.
# - A layer reaches from s = `bottom` to `floor`, with a `lean` as in the paper's method. Its shape
#   is rows[start:stop], which adds up to 1, from the node `place` on.
# - A cohort of `born` nuclei has no row. Their sizes m are ψ, blurred by their births' `span`;
#   each has s = bottom − m × stretch and lies m beyond the node `place`. None is under `cut`.
#   The first of them were born at the time `since`.
GROUP = np.dtype(
    [(name, "f8") for name in ("count", "exposure", "stretch", "floor", "bottom", "place")]
    + [(name, "f8") for name in ("lean", "born", "span", "cut", "since")]
    + [(name, "i8") for name in ("defects", "start", "stop")]
)


class Groups(NamedTuple):
    stack: np.ndarray
    rows: np.ndarray
    sums: np.ndarray  # [defects, node], in use from `state.low` to `state.high`
    s_sums: np.ndarray  # the sum of s over each row of `sums`, which gives the caps
    v: np.ndarray
    psi: np.ndarray
    scratch: np.ndarray  # one row
    odds: np.ndarray  # of 0, 1, … further defects


@inner
def poisson(odds: np.ndarray, exposure: float) -> None:
    chance = math.exp(-exposure)
    for gained in range(len(odds)):
        odds[gained] = chance
        chance *= exposure / (gained + 1)


@inner
def add_onto(target: np.ndarray, row: np.ndarray, scale: float) -> None:
    for j in range(len(row)):
        target[j] += scale * row[j]


@inner
def enter(
    state: Any, fil: Groups, group: Any, row: np.ndarray, node: int, scale: float, s_sum: float
) -> float:
    """Add part of a group to the sums, or with a negative `scale` take it out of them.

    Returns the share of the group that wear has spared.
    """
    odds = fil.odds[: len(fil.odds) - group.defects]
    poisson(odds, state.exposure - group.exposure)
    for gained in range(len(odds)):
        if odds[gained] > 0:
            add_onto(fil.sums[group.defects + gained][node:], row, scale * odds[gained])
            fil.s_sums[group.defects + gained] += s_sum * odds[gained]
    state.low, state.high = min(state.low, node), max(state.high, node + len(row))
    state.work += 50 + len(odds) * len(row)
    return add_up(odds)


@inner
def larger_than(psi: np.ndarray, grid: Grid, span: float, size: float) -> tuple[float, float]:
    """The share of a cohort's nuclei that are larger than `size`, and the sum of their sizes."""
    if size + span / 2 <= grid.shortest:
        return 1.0, grid.mean
    low, high = beyond(psi, grid, size - span / 2), beyond(psi, grid, size + span / 2)
    share = (low[0] - high[0]) / span
    return share, (low[1] - high[1]) / span + size * share


@inner
def largest(fil: Groups, grid: Grid, cohort: Any) -> float:
    return grid.shortest + (len(fil.psi) - 1) * grid.interval + cohort.span / 2


@inner
def slice_of(fil: Groups, grid: Grid, cohort: Any, upto: float) -> tuple[np.ndarray, int, float]:
    """The nuclei from `cut` to the size `upto`: their row, its first node, and their sum of s."""
    node = int(cohort.place + cohort.cut / grid.h)
    row = fil.scratch[: int(cohort.place + upto / grid.h) - node + 2]
    share, sizes = larger_than(fil.psi, grid, cohort.span, cohort.cut)
    row[0] = s_sum = 0.0
    for j in range(len(row) - 1):
        at_node = (node + j - cohort.place) * grid.h
        edge = upto if j == len(row) - 2 else at_node + grid.h
        share_left, sizes_left = larger_than(fil.psi, grid, cohort.span, edge)
        count, size = cohort.born * (share - share_left), cohort.born * (sizes - sizes_left)
        row[j + 1] = (size - count * at_node) / grid.h  # linear weights keep count and mass
        row[j] += count - row[j + 1]
        s_sum += count * cohort.bottom - size * cohort.stretch
        share, sizes = share_left, sizes_left
    return row, node, s_sum


@inner
def enter_whole(state: Any, fil: Groups, grid: Grid, group: Any, sign: float) -> float:
    if group.born > 0:
        row, node, s_sum = slice_of(fil, grid, group, largest(fil, grid, group))
        scale = 1.0
    else:
        row, node, scale = fil.rows[group.start : group.stop], int(group.place), group.count
        s_sum = group.count * mean_s(group.bottom, group.floor, group.lean)
    return enter(state, fil, group, row, node, sign * scale, sign * s_sum)


@inner
def push(state: Any, fil: Groups, count: float, floor: float, stretch: float) -> Any:
    group = fil.stack[state.groups]
    group.start = group.stop = fil.stack[state.groups - 1].stop if state.groups else 0
    group.count, group.floor, group.stretch = count, floor, stretch
    group.exposure, group.defects, group.born = state.exposure, 0, 0.0
    state.groups += 1
    return group


@inner
def uncap_nodes(
    state: Any, v: np.ndarray, h: float, row: np.ndarray, scale: float, x: float, distance: float
) -> tuple[float, float]:
    """`uncap_row` for a row that may begin under length 0. Returns the tubulin for q and for p."""
    count = mass = 0.0
    i = 0
    while i < len(row) and (x + i * h < 0 or mass < 0):  # these go together, at their mean
        count += scale * row[i]
        mass += scale * row[i] * (x + i * h)
        i += 1
    to_q = uncap_row(state, v, h, row[i:], scale, x + i * h, distance)
    if count <= 0:
        return to_q, mass
    length = max(min(mass / count, x + i * h), 0.0)
    return to_q + uncap(state, v, h, count, length, distance), mass - count * length


@inner
def wear(state: Any, fil: Groups, h: float, exposure: float) -> tuple[float, float, float]:
    """Hand out defects. Returns the count that lost its cap, and tubulin for q and for p."""
    before = state.exposure
    state.exposure += exposure
    poisson(fil.odds, state.exposure - before)  # as rounded, so that the groups agree
    hits, worn = len(fil.odds), fil.scratch[: max(state.high - state.low, 0)]
    for j in range(len(worn)):
        worn[j] = 0.0
    spared = 0.0
    for defects in range(hits - 1, -1, -1):
        row = fil.sums[defects][state.low : state.high]
        spared += fil.odds[hits - 1 - defects]
        add_onto(worn, row, max(1 - spared, 0.0))
        for gained in range(1, hits - defects):
            add_onto(fil.sums[defects + gained][state.low :], row, fil.odds[gained])
            fil.s_sums[defects + gained] += fil.odds[gained] * fil.s_sums[defects]
        unscathed = fil.odds[0]
        for j in range(len(row)):
            row[j] *= unscathed
        fil.s_sums[defects] *= unscathed
    state.work += hits * (hits + 3) * len(worn) // 2
    to_q, to_p = uncap_nodes(state, fil.v, h, worn, 1.0, state.low * h + state.offset, 0.0)
    return add_up(worn), to_q, to_p


@inner
def lose_caps(
    state: Any, fil: Groups, grid: Grid, S: float, lean: float, growth: float, dD: float
) -> tuple[float, float, float]:
    """Peel the groups down to `S`. Returns the count, and tubulin for q and for p."""
    kept = state.groups
    while kept and fil.stack[kept - 1].floor > S:  # floors rise with birth
        kept -= 1
    state.work += 10 * (state.groups - kept)
    lost = to_q = to_p = 0.0
    for k in range(kept, state.groups):
        group = fil.stack[k]
        row, node, scale, s_sum = peel(fil, grid, group, S)
        count = scale * add_up(row)
        if count > 0:
            spared = enter(state, fil, group, row, node, -scale, -s_sum)
            when = time_to((state.S - s_sum / count) / (state.S - S), lean)
            ungrown = (1 - when) * growth  # `offset` is already that of the step's end
            x = node * grid.h + state.offset - ungrown
            freed = uncap_nodes(state, fil.v, grid.h, row, scale * spared, x, (1 - when) * dD)
            lost += count * spared
            to_q += freed[0]
            to_p += freed[1] + count * spared * ungrown
        if group.count > 0:
            if kept < k:
                if group.born > 0:  # or it would hold on to the rows of layers that are gone
                    group.start = group.stop = fil.stack[kept - 1].stop if kept else 0
                fil.stack[kept] = group
            kept += 1
    state.groups = kept
    return lost, to_q, to_p


@inner
def peel(fil: Groups, grid: Grid, group: Any, S: float) -> tuple[np.ndarray, int, float, float]:
    """Take from a group those with s above `S`: their row, its node and scale, their sum of s."""
    top, group.floor = group.floor, S
    if group.born > 0:
        cut = min((group.bottom - S) / group.stretch, largest(fil, grid, group))
        if cut <= group.cut:
            return fil.scratch[:0], 0, 0.0, 0.0
        row, node, s_sum = slice_of(fil, grid, group, cut)
        group.cut, group.count = cut, max(group.count - add_up(row), 1e-300)
        if cut == largest(fil, grid, group):
            group.count = 0.0
        return row, node, 1.0, s_sum
    count = group.count
    s_sum = count * mean_s(group.bottom, top, group.lean)
    if group.bottom >= S:
        group.count = 0.0
    else:
        below = (S - group.bottom) / (top - group.bottom)
        stays = min(time_to(below, group.lean), 1.0)
        group.lean, group.count = group.lean * stays / below, count * stays
        s_sum -= group.count * mean_s(group.bottom, S, group.lean)
    return fil.rows[group.start : group.stop], int(group.place), count - group.count, s_sum
