"""Nuclei: nucleation adds cohorts, and their smallest members lose their caps as S falls."""

import math
from typing import Any

from ..base import Array
from ..compiling import inner
from .layers import mean_s
from .sizes import beyond
from .state import Loss, Resolution, Stock
from .uncapped import uncap

# The steps whose nuclei may share a cohort. Without this limit, every level of refinement could
# make one and the same cohort of a short burst, and comparing them would not show its error.
MOST_JOINED = 8


@inner
def nucleate(
    state: Any,
    cohorts: Array,
    grid: Resolution,
    count: float,
    S: float,
    lean: float,
    hydrolysis: float,
) -> None:
    """Eq. 2: the nuclei of a step that ends at `S`, as if born in its middle."""
    eta = -(state.G + hydrolysis / 2)
    oldest_eta = -state.G
    birth = mean_s(state.S, S, lean)
    span = abs(S - state.S)
    steps = 1

    # Nuclei born close together share a cohort, as long as none has lost its cap.
    if state.cohorts:
        last = cohorts[state.cohorts - 1]
        share = count / (last.born + count)
        apart = birth - last.birth
        joint_birth = last.birth + share * apart
        joint = joint_span(last.span, span, apart, share)
        if (
            last.count == last.born
            and last.steps < MOST_JOINED
            and last.oldest_eta - eta < 2 * grid.h
            and joint < grid.widest_span
            and joint_birth + joint / 2 - grid.shortest < min(state.S, S)
        ):
            eta = last.eta + share * (eta - last.eta)
            oldest_eta = last.oldest_eta
            birth = joint_birth
            span = joint
            count += last.born
            steps += last.steps
            state.cohorts -= 1

    new = cohorts[state.cohorts]
    new.born = new.count = count
    new.eta = eta
    new.oldest_eta = oldest_eta
    new.birth = birth
    new.floor = max(state.S, S)
    new.caps = count * (new.floor - birth + grid.mean)
    span = min(span, 2 * (new.floor - birth + grid.shortest))  # no cap may start out negative
    new.span = max(span, 1e-4 * grid.mean)  # `survivors` divides by it
    new.steps = steps
    state.cohorts += 1


@inner
def joint_span(old: float, new: float, apart: float, share: float) -> float:
    """The width of one box with the variance of two, whose centres are `apart`.

    `share` is the part that the new box has of both. A box has the variance width² / 12.
    """
    within = (1 - share) * old**2 + share * new**2
    between = 12 * share * (1 - share) * apart**2
    return math.sqrt(within + between)


@inner
def peel_cohorts(
    state: Any, stock: Stock, grid: Resolution, S: float, hydrolysis: float, shortening: float
) -> Loss:
    """`peel_layers` for the nuclei."""
    cohorts = stock.cohorts
    fall = state.S - S

    # A younger cohort has a higher floor, so only the youngest are reached.
    kept = state.cohorts
    while kept and cohorts[kept - 1].floor > S:
        kept -= 1
    state.work += 20 * (state.cohorts - kept)

    # First, how many of each cohort go, and when. A cap that was short at first goes early.
    lost = to_q = to_p = 0.0
    for k in range(kept, state.cohorts):
        cohort = cohorts[k]
        count, caps = survivors(cohort, stock.psi, grid, S)
        caps_of_all = cohort.caps + cohort.count * (state.S - cohort.floor)  # as the step began
        caps_of_gone = caps_of_all - (caps + count * fall)
        to_p += caps_of_gone
        cohort.gone = cohort.count - count
        cohort.when = min(max(caps_of_gone / (cohort.gone * fall + 1e-300), 0.0), 1.0)
        cohort.floor = S
        cohort.count = count
        cohort.caps = caps

    # Then they join v. In a loop of its own, a write to v does not hold up the next cohort's sums.
    for k in range(kept, state.cohorts):
        cohort = cohorts[k]
        if cohort.gone > 0:
            zone = cohort.eta + state.G
            length = max(zone + cohort.when * hydrolysis, 0.0)
            rest = 1 - cohort.when
            to_q += uncap(state, stock.v, grid.h, cohort.gone, length, rest * shortening)
            to_p += cohort.gone * (zone - length)
            lost += cohort.gone
        if cohort.count > 0:  # it stays, and moves down past those that are gone
            if kept < k:
                cohorts[kept] = cohort
            kept += 1
    state.cohorts = kept
    return Loss(lost, to_q, to_p)


@inner
def survivors(cohort: Any, psi: Array, grid: Resolution, S: float) -> tuple[float, float]:
    """How many of a cohort still have a cap at `S`, and the sum of those caps."""
    cut = cohort.birth - S  # smaller nuclei have no cap left
    if cut + cohort.span / 2 <= grid.shortest:
        return cohort.count, cohort.caps - cohort.count * (cohort.floor - S)
    # A mean over the span is the difference of an integral between its two ends, over the span.
    excess_below, square_below = beyond(psi, grid, cut - cohort.span / 2)
    excess_above, square_above = beyond(psi, grid, cut + cohort.span / 2)
    density = cohort.born / cohort.span
    count = min(density * (excess_below - excess_above), cohort.count)
    return count, density * (square_below - square_above)
