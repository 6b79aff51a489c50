"""How filaments lose their cap: by wear, or as S falls. Read the top of `groups.py` first.

Wear works on the tally alone. A fall of S works on the stack, and then takes the same filaments out
of the tally. Either way they join the row v of uncapped filaments.
"""

from typing import Any

from ..base import Array
from ..characteristics.layers import mean_s, part_below, time_to
from ..characteristics.state import Loss, Resolution
from ..characteristics.uncapped import add_up, uncap, uncap_row
from ..compiling import inner
from .groups import Ledger, Part, add_onto, enter, largest, nuclei_up_to, poisson, rows_used


@inner
def wear(state: Any, ledger: Ledger, h: float, exposure: float) -> Loss:
    """Hand out the defects of a further `exposure`, which is k_wear × time."""
    before = state.exposure
    state.exposure += exposure
    poisson(ledger.odds, state.exposure - before)  # as rounded, so that the groups agree
    hits = len(ledger.odds)
    worn = ledger.scratch[: max(state.high - state.low, 0)]
    for j in range(len(worn)):
        worn[j] = 0.0

    # The most damaged go first, so that no filament is moved twice.
    spared = 0.0
    for defects in range(hits - 1, -1, -1):
        row = ledger.tally[defects][state.low : state.high]
        spared += ledger.odds[hits - 1 - defects]  # each row can take one defect more than the last
        add_onto(worn, row, max(1 - spared, 0.0))
        for gained in range(1, hits - defects):
            chance = ledger.odds[gained]
            add_onto(ledger.tally[defects + gained][state.low :], row, chance)
            ledger.s_sums[defects + gained] += chance * ledger.s_sums[defects]
        unscathed = ledger.odds[0]
        for j in range(len(row)):
            row[j] *= unscathed
        ledger.s_sums[defects] *= unscathed
    state.work += hits * (hits + 3) * len(worn) // 2

    # Where a group has been taken out of the tally, rounding leaves specks of either sign.
    for j in range(len(worn)):
        worn[j] = max(worn[j], 0.0)
    shortest = state.low * h + state.offset
    return uncap_nodes(state, ledger.v, h, worn, 1.0, shortest, 0.0)


@inner
def lose_caps(
    state: Any,
    ledger: Ledger,
    grid: Resolution,
    S: float,
    lean: float,
    growth: float,
    shortening: float,
) -> Loss:
    """Take the caps off all filaments whose s lies above `S`, where this step ends.

    `growth` and `shortening` are the µm of the whole step.
    """
    # A younger group has a higher floor, so only the top of the stack is reached.
    kept = state.groups
    while kept and ledger.stack[kept - 1].floor > S:
        kept -= 1
    state.work += 10 * (state.groups - kept)

    lost = to_q = to_p = 0.0
    for k in range(kept, state.groups):
        group = ledger.stack[k]
        part = (
            peel_cohort(ledger, grid, group, S) if group.born > 0 else peel_layer(ledger, group, S)
        )
        count = part.scale * add_up(part.row)
        if count > 0:
            spared = enter(state, ledger, group, part, -1.0)  # wear took the others earlier
            # They lose their caps when S passes their mean s, and shorten for the rest of the step.
            mean = part.s_sum / count
            rest = 1 - time_to((state.S - mean) / (state.S - S), lean)
            ungrown = rest * growth  # `offset` is already that of the step's end
            shortest = part.node * grid.h + state.offset - ungrown
            scale = part.scale * spared
            loss = uncap_nodes(
                state, ledger.v, grid.h, part.row, scale, shortest, rest * shortening
            )
            lost += loss.filaments
            to_q += loss.to_q
            to_p += loss.to_p + loss.filaments * ungrown
        if group.count > 0:  # it stays, and moves down past those that are gone
            if kept < k:
                if group.born > 0:  # or it would hold on to the rows of layers that are gone
                    group.start = group.stop = rows_used(ledger, kept)
                ledger.stack[kept] = group
            kept += 1
    state.groups = kept
    return Loss(lost, to_q, to_p)


@inner
def peel_cohort(ledger: Ledger, grid: Resolution, cohort: Any, S: float) -> Part:
    """Take from a cohort the nuclei with s above `S`. Those are its smallest."""
    cohort.floor = S
    largest_size = largest(ledger, grid, cohort)
    cut = min((cohort.bottom - S) / cohort.stretch, largest_size)
    if cut <= cohort.cut:
        return Part(ledger.scratch[:0], 0, 0.0, 0.0)
    part = nuclei_up_to(ledger, grid, cohort, cut)
    cohort.cut = cut
    if cut == largest_size:
        cohort.count = 0.0
    else:  # some are left, whatever rounding says
        cohort.count = max(cohort.count - add_up(part.row), 1e-300)
    return part


@inner
def peel_layer(ledger: Ledger, layer: Any, S: float) -> Part:
    """Take from a layer the filaments with s above `S`. They have the lengths of the whole."""
    count_before = layer.count
    s_sum_before = layer.count * mean_s(layer.bottom, layer.floor, layer.lean)
    stays, layer.lean = part_below(layer.bottom, layer.floor, layer.lean, S)
    layer.count *= stays
    layer.floor = S
    s_sum_after = layer.count * mean_s(layer.bottom, layer.floor, layer.lean)
    row = ledger.rows[layer.start : layer.stop]
    return Part(row, int(layer.place), count_before - layer.count, s_sum_before - s_sum_after)


@inner
def uncap_nodes(
    state: Any, v: Array, h: float, row: Array, scale: float, shortest: float, shortening: float
) -> Loss:
    """Put `scale` × `row` into v, less `shortening`. Its first node has the length `shortest`."""
    # A very short filament is shared with a node under length 0, which v does not have. So the
    # first nodes go as one lump, which takes in nodes until its mass is no longer negative.
    count = mass = 0.0
    j = 0
    while j < len(row) and (shortest + j * h < 0 or mass < 0):
        count += scale * row[j]
        mass += scale * row[j] * (shortest + j * h)
        j += 1
    next_length = shortest + j * h
    to_q = uncap_row(state, v, h, row[j:], scale, next_length, shortening)
    if count > 0:
        length = max(min(mass / count, next_length), 0.0)
        to_q += uncap(state, v, h, count, length, shortening)
        mass -= count * length
    return Loss(scale * add_up(row), to_q, mass)
