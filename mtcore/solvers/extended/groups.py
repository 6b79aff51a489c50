"""Where capped filaments are kept when caps settle (`k_hyd`) or wear out (`k_wear`).

Three things must be known of a capped filament, and each has a trick that keeps it cheap.

- **Its length.** All grow at one speed, so they are counted on nodes that grow with them: node j
  has the length j·h + `offset`, and growth changes only `offset`.
- **Its cap.** Every cap c obeys c′ = R − k_hyd c. Let stretch = exp ∫k_hyd dt, and let
  S′ = stretch × R. Then c = (S − s) / stretch, where s is a number that the filament keeps.
  So the cap is lost when S falls to s, just as in the paper's model.
- **Its defects.** They come at random, so filaments of one age have a Poisson number of them.

Each filament is therefore held twice. The **stack** has a group for those that got their caps at
about the same time, oldest first, and tells who loses a cap next when S falls. The **tally** counts
them all by defects and by length, so that wear need not visit every group.

Every group has:
  count     its filaments, if wear is left aside
  defects   those that each of them began with
  exposure  ∫k_wear dt when it began, and `stretch` likewise
  floor     the lowest S since then; no filament that is left has a higher s
A **layer** holds starting or rescued filaments, and has `born` = 0.
  bottom    its lowest s. `lean` says where they crowd up to `floor`, as in the paper's model
  place     the node at which its row of lengths begins; that is rows[start:stop], and sums to 1
A **cohort** holds nuclei. It needs no row, as their sizes m follow from ψ.
  born      its count at first, from `steps` steps that began at the time `since`
  span      how far ψ is blurred, because they were not all born at once
  bottom    a nucleus of size m has s = bottom − m × stretch, and lies m beyond the node `place`
  cut       the size under which all have lost their caps
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..base import record
from ..characteristics.layers import mean_s
from ..characteristics.sizes import larger_than
from ..characteristics.state import Resolution
from ..characteristics.uncapped import add_up
from ..compiling import inner

GROUP = record(
    "count exposure stretch floor bottom place lean born span cut since", "defects start stop steps"
)


class Ledger(NamedTuple):
    stack: np.ndarray  # of `GROUP`, in use up to `state.groups`
    rows: np.ndarray  # the layers' rows, end to end
    tally: np.ndarray  # [defects, node], in use from the node `state.low` to `state.high`
    s_sums: np.ndarray  # the sum of s over each row of the tally, which gives the caps
    v: np.ndarray  # the uncapped filaments, as in the paper's model
    psi: np.ndarray
    scratch: np.ndarray  # room for one row
    odds: np.ndarray  # room for the chances of 0, 1, … further defects


class Part(NamedTuple):
    """Some of a group's filaments, with wear left aside: `scale` × `row`, from `node` on."""

    row: np.ndarray
    node: int
    scale: float
    s_sum: float


@inner
def poisson(odds: np.ndarray, exposure: float) -> float:
    """Fill in the chances of 0, 1, … defects. Returns their sum: the chance to keep the cap."""
    chance = math.exp(-exposure)
    for gained in range(len(odds)):
        odds[gained] = chance
        chance *= exposure / (gained + 1)
    return add_up(odds)


@inner
def add_onto(target: np.ndarray, row: np.ndarray, scale: float) -> None:
    for j in range(len(row)):
        target[j] += scale * row[j]


@inner
def push(state: Any, ledger: Ledger, count: float, floor: float, stretch: float) -> Any:
    """Begin a group on top of the stack, with no defects and no row yet."""
    group = ledger.stack[state.groups]
    group.start = group.stop = rows_used(ledger, state.groups)
    group.count = count
    group.floor = floor
    group.stretch = stretch
    group.exposure = state.exposure
    group.defects = 0
    group.born = 0.0
    state.groups += 1
    return group


@inner
def rows_used(ledger: Ledger, groups: int) -> int:
    """How much of `ledger.rows` the oldest `groups` groups take up."""
    return ledger.stack[groups - 1].stop if groups else 0


@inner
def enter(state: Any, ledger: Ledger, group: Any, part: Part, sign: float) -> float:
    """Add part of a group to the tally, or with a `sign` of −1 take it out.

    Returns the share of the group that wear has spared.
    """
    # Where a filament stands in the tally by now follows from the group's age.
    odds = ledger.odds[: len(ledger.odds) - group.defects]
    spared = poisson(odds, state.exposure - group.exposure)
    for gained in range(len(odds)):
        if odds[gained] > 0:
            defects = group.defects + gained
            share = sign * odds[gained]
            add_onto(ledger.tally[defects][part.node :], part.row, share * part.scale)
            ledger.s_sums[defects] += share * part.s_sum
    state.low = min(state.low, part.node)
    state.high = max(state.high, part.node + len(part.row))
    state.work += 50 + len(odds) * len(part.row)
    return spared


@inner
def enter_whole(state: Any, ledger: Ledger, grid: Resolution, group: Any, sign: float) -> None:
    if group.born > 0:
        part = nuclei_up_to(ledger, grid, group, largest(ledger, grid, group))
    else:
        row = ledger.rows[group.start : group.stop]
        s_sum = group.count * mean_s(group.bottom, group.floor, group.lean)
        part = Part(row, int(group.place), group.count, s_sum)
    enter(state, ledger, group, part, sign)


@inner
def make_tally(state: Any, ledger: Ledger, grid: Resolution, groups: int) -> float:
    """Make the tally afresh from the oldest `groups` groups. Returns its count."""
    for defects in range(len(ledger.tally)):
        ledger.s_sums[defects] = 0.0
        for node in range(state.low, state.high):
            ledger.tally[defects, node] = 0.0
    state.low = len(ledger.scratch)
    state.high = 0
    for k in range(groups):
        enter_whole(state, ledger, grid, ledger.stack[k], 1.0)
    count = 0.0
    for defects in range(len(ledger.tally)):
        count += add_up(ledger.tally[defects][state.low : state.high])
    return max(count, 0.0)


@inner
def largest(ledger: Ledger, grid: Resolution, cohort: Any) -> float:
    """The size of a cohort's largest nucleus."""
    longest_in_psi = grid.shortest + (len(ledger.psi) - 1) * grid.interval
    return longest_in_psi + cohort.span / 2


@inner
def nuclei_up_to(ledger: Ledger, grid: Resolution, cohort: Any, size: float) -> Part:
    """The nuclei from the size `cohort.cut` to `size`, laid out on the nodes."""
    first_node = int(cohort.place + cohort.cut / grid.h)
    last_node = int(cohort.place + size / grid.h) + 1
    row = ledger.scratch[: last_node - first_node + 1]
    row[0] = 0.0
    s_sum = 0.0
    share, sizes = larger_than(ledger.psi, grid, cohort.span, cohort.cut)
    for j in range(len(row) - 1):  # the nuclei between the nodes j and j + 1
        lower = (first_node + j - cohort.place) * grid.h
        upper = size if j == len(row) - 2 else lower + grid.h
        share_above, sizes_above = larger_than(ledger.psi, grid, cohort.span, upper)
        count = cohort.born * (share - share_above)
        mass = cohort.born * (sizes - sizes_above)
        # Share them between the two nodes so that both count and mass are kept.
        row[j + 1] = (mass - count * lower) / grid.h
        row[j] += count - row[j + 1]
        s_sum += count * cohort.bottom - mass * cohort.stretch
        share = share_above
        sizes = sizes_above
    return Part(row, first_node, 1.0, s_sum)
