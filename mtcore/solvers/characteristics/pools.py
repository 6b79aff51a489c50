"""The free pools p and q: their forecast sets the step, and the filaments' fate settles it."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..base import Rates, has_reached, phi, pumping
from ..compiling import inner
from .state import Resolution

STEP_GROWTH = 2.0  # a step is at most this many times the last, as curvature is seen late
FIRST_STEP = 1 / 16  # of the longest: at the start or an event, no last step tells the curvature
MOST_TAKEN = 0.5  # of p in one step, by growth and nucleation at their present rates
MOST_NUCLEATED = 0.6  # of p; a little above MOST_TAKEN, so that it binds only on a poor forecast
JUST_TURNED = 0.02  # a change of R's sign this early in a step is taken as past
EMPTYING = 4.0  # times `pace`: the share of the remaining GTP that one step may use


class Nucleation(NamedTuple):
    """How nucleation bears on the next step."""

    per_p: float  # tubulin drawn a minute, per µM of p
    stiffness: float  # the slope of that draw against p
    births: float  # tubulin that becomes filaments a minute
    longest_dt: float


class Step(NamedTuple):
    dt: float
    R: float  # the mean over the step
    kappa: float  # likewise
    drawn: float  # from p, by nucleation
    born: float  # count of new filaments


@inner
def first_step(grid: Resolution) -> float:
    return grid.pace * grid.time * FIRST_STEP


@inner
def plan(state: Any, rates: Rates, v: np.ndarray, grid: Resolution, stop: float) -> Step:
    p = state.p
    per_p = rates.mu * (p if rates.n == 2 else p ** (rates.n - 1))  # a power is slow
    nucleation = Nucleation(per_p, rates.n * per_p, per_p * p, math.inf)
    dt, rise = choose_step(state, rates, v, grid, stop, nucleation)
    drawn = min(max(dt * per_p * (p + rates.n * rise), 0.0), MOST_NUCLEATED * p)
    return mean_rates(state, rates, dt, rise, drawn, drawn / grid.mean)


@inner
def choose_step(
    state: Any, rates: Rates, v: np.ndarray, grid: Resolution, stop: float, nucleation: Nucleation
) -> tuple[float, float]:
    """The length of the step, and how far the mean of p over it will lie above p."""
    speed = rates.alpha * state.p - rates.beta
    R = speed - rates.gamma
    kappa = pumping(rates, state.gtp)

    # The slopes and the curvatures of the two pools.
    dp = kappa * state.q - speed * state.n_capped - nucleation.per_p * state.p  # Eq. 6
    dq = rates.delta * state.n_uncapped - kappa * state.q  # Eq. 5
    if R + JUST_TURNED * state.last_dt * rates.alpha * dp > 0:
        gaining_caps = rates.lam * state.n_uncapped
    else:  # just after R turns negative, caps are lost as fast as they were last given
        gaining_caps = -state.swap_rate
    ddq = -rates.delta * (gaining_caps + rates.delta * v[state.first] / grid.h) - kappa * dq
    stiffness = rates.alpha * state.n_capped + nucleation.stiffness
    forcing = kappa * dq / (1 + kappa * state.last_dt / 3)  # fast pumping settles within the step
    forcing -= speed * (gaining_caps + nucleation.births / grid.mean)
    ddp = forcing - stiffness * dp

    # A step follows their curvature, and stays under pace × time where they are quiet.
    dt = grid.pace / math.sqrt((abs(ddp) + abs(ddq)) / grid.amount + 1 / grid.time**2)
    dt = min(dt, STEP_GROWTH * state.last_dt)
    dt = min(dt, MOST_TAKEN / (rates.alpha * state.n_capped + nucleation.per_p))
    dt = min(dt, nucleation.longest_dt)
    if state.gtp < math.inf and kappa * state.q > 0:  # pumping may stop sharply with the last GTP
        to_empty = (state.gtp + rates.k_gtp) / (kappa * state.q)
        dt = min(dt, grid.pace * max(EMPTYING * to_empty, grid.pace * grid.time))
    state.last_dt = dt
    dt = even_step(state, grid, dt, stop)
    dt = until_turn(R, rates.alpha * dp, rates.alpha * ddp, dt)
    _, phi2, phi3 = phi(stiffness * dt)
    return dt, max(dt * (phi2 * dp + phi3 * dt * forcing), -state.p)


@inner
def even_step(state: Any, grid: Resolution, dt: float, stop: float) -> float:
    """Shorten `dt`, so that a whole number of steps ends at `stop`."""
    if stop != state.stop:
        state.stop = stop
        state.longest_dt = (1 + 1e-9) * (stop - state.t) / grid.substeps  # rounding adds no step
    return (stop - state.t) / np.ceil((stop - state.t) / min(dt, state.longest_dt))


@inner
def until_turn(R: float, slope: float, curvature: float, dt: float) -> float:
    """Shorten `dt` to end where R changes sign, as rescue then gives way to catastrophe."""
    R_end = R + dt * (slope + dt * curvature / 2)
    if R * R_end < 0 and R / (R - R_end) > JUST_TURNED:
        turn = dt * R / (R - R_end)
        R_turn = R + turn * (slope + turn * curvature / 2)
        return min(max(turn * R / (R - R_turn), turn / 2), dt)  # a second secant
    return dt


@inner
def mean_rates(state: Any, rates: Rates, dt: float, rise: float, drawn: float, born: float) -> Step:
    # However poor the forecast, growth may not take more than there is.
    tips = state.n_capped + born + min(rates.lam * dt, 1.0) * state.n_uncapped
    speed = rates.alpha * (state.p + rise) - rates.beta
    if tips > 0:
        speed = min(speed, (state.p - drawn) / (tips * dt))
    kappa = pumping(rates, state.gtp)
    if state.gtp < math.inf and kappa * state.q > 0:
        kappa = pumping(rates, state.gtp / (1 + kappa * state.q * dt / 2 / state.gtp))
    return Step(dt, speed - rates.gamma, kappa, drawn, born)


@inner
def lean_of(state: Any, rates: Rates, R: float) -> float:
    """R at the start of the step over its mean, which tells where in the step S moves most."""
    if R == 0:
        return 1.0
    return min(max((rates.alpha * state.p - rates.beta - rates.gamma) / R, 0.0), 2.0)


@inner
def settle_pools(state: Any, step: Step, early: float, late: float, grown: float) -> None:
    """Filaments released `early` and `late` in the halves of the step, and took `grown`."""
    # Eq. 5, exactly for a release that changes linearly over the step.
    phi1, phi2, _ = phi(step.kappa * step.dt)
    supply = state.q + early + late
    left = state.q * (1 - step.kappa * step.dt * phi1) + (early + late) * phi1
    left += (late - early) * (4 * phi2 - 2 * phi1)
    pumped = min(max(supply - max(left, 0.0), 0.0), state.gtp) if step.kappa > 0 else 0.0
    state.q = supply - pumped
    state.gtp -= pumped
    # Eq. 6. The plan leaves only rounding to cut off.
    state.p = max(state.p + pumped - grown - step.drawn, 0.0)


@inner
def finish_step(state: Any, step: Step, lost: float, rescued: float) -> None:
    state.n_capped = max(state.n_capped + step.born + rescued - lost, 0.0)
    state.catastrophes += lost
    state.rescues += rescued
    state.swap_rate = (lost + rescued) / step.dt
    state.t += step.dt
    if has_reached(state, state.stop):
        state.t = state.stop
    state.steps += 1
    state.work += 300 + 2 * (state.last - state.first)
