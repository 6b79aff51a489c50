"""Nucleation beyond the paper: through a lag, on filaments and on organising centres."""

from typing import Any

import numpy as np

from ..base import NUCLEI, Rates, phi
from ..compiling import inner

# What a solver's state needs for them. `vanishing` is the count that reached length 0 a minute.
FIELDS = ("polymer", "sites", "vanishing", "stage1", "stage2", "stage3")
INSTANT = 1e12  # a rate times a step that empties a stage, and that φ can still take


@inner
def outflow(content: float, inflow: float, exposure: float) -> float:
    """What leaves a first-order stage in a step, if `inflow` arrives evenly. Stable when stiff."""
    exposure = min(exposure, INSTANT)
    phi1, phi2, _ = phi(exposure)
    return exposure * (content * phi1 + inflow * phi2)


@inner
def routes(
    state: Any, rates: Rates, mean: float, filaments: float, p: float, dt: float
) -> tuple[float, float, float]:
    """The tubulin drawn in `dt` at the mean level `p`: in solution, on filaments and on centres."""
    free = rates.mu * p**rates.n * dt
    branches = centres = 0.0
    if rates.k_branch > 0:
        speed = rates.alpha * p - rates.beta
        per_polymer = rates.k_branch * p**rates.n_branch * dt
        gain = (speed * state.n_capped - rates.delta * state.n_uncapped) * dt
        gain += per_polymer * state.polymer + maturing(state, rates, free, dt)
        branches = per_polymer * max(state.polymer + gain / 2, 0.0)
    if rates.k_site > 0:
        vacated = state.vanishing * dt - (maturing(state, rates, free, dt) + branches) / mean
        filled = outflow(state.sites - filaments, vacated, rates.k_site * p**rates.n_site * dt)
        centres = mean * max(filled, 0.0) if state.sites > 0 else 0.0
    return free, branches, centres


@inner
def through_stages(state: Any, rates: Rates, drawn: float, dt: float) -> tuple[float, float, float]:
    """What leaves each stage of the lag in a step."""
    exposure = 3 * dt / rates.lag
    first = min(outflow(state.stage1, drawn, exposure), state.stage1 + drawn)
    second = min(outflow(state.stage2, first, exposure), state.stage2 + first)
    return first, second, min(outflow(state.stage3, second, exposure), state.stage3 + second)


@inner
def maturing(state: Any, rates: Rates, drawn: float, dt: float) -> float:
    return through_stages(state, rates, drawn, dt)[2]


@inner
def mature(state: Any, rates: Rates, drawn: float, dt: float) -> float:
    """Move `drawn` into the lag. Returns the tubulin that leaves it as filaments."""
    if rates.lag == 0:
        waiting = state.stage1 + state.stage2 + state.stage3  # if an event ended the lag
        state.stage1 = state.stage2 = state.stage3 = 0.0
        return drawn + waiting
    first, second, third = through_stages(state, rates, drawn, dt)
    state.stage1 = max(state.stage1 + drawn - first, 0.0)
    state.stage2 = max(state.stage2 + first - second, 0.0)
    state.stage3 = max(state.stage3 + second - third, 0.0)
    return third


@inner
def branching_rate(state: Any, rates: Rates, mean: float) -> float:
    """The e-foldings a minute of a population that branches. A step has to resolve them."""
    if rates.k_branch == 0 or state.polymer == 0:
        return 0.0
    per_polymer = rates.k_branch * state.p**rates.n_branch
    return per_polymer + np.sqrt(per_polymer * max(rates.alpha * state.p - rates.beta, 0.0) / mean)


@inner
def read_nuclei(state: Any, totals: np.ndarray) -> None:
    totals[NUCLEI] = state.stage1 + state.stage2 + state.stage3
    state.polymer = totals[0] + totals[1]
