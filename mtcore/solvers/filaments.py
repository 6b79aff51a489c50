"""The single filaments of the method `particles`: what each has, and its life in a step."""

import math
from typing import Any, NamedTuple

import numpy as np

from .base import Rates
from .compiling import inner, kernel, random_gamma

UNDRAWN = -1.0  # the clock of a capped filament until it first meets wear
GONE = 1e-15  # µm; an uncapped filament this short has vanished
RING = 0.008  # µm, one ring of tubulin; with diffusion, a rescue with no cap would fail at once
FARTHEST = 4.0  # standard deviations of a step's walk; a longer cap is safe for that step
MOST_GONE = 0.05  # of those in use; to drop each as it vanishes would move all the rest every step


class Population(NamedTuple):
    """Each array has an entry for each filament, and is in use up to `state.used`."""

    x: np.ndarray  # its length
    y: np.ndarray  # that of its GDP zone
    weight: np.ndarray  # the µM/µm that it stands for
    # The exposure that it has yet to wait for: without a cap, ∫λ dt until its rescue; with one,
    # ∫k_wear dt until its last defect.
    clock: np.ndarray
    since: np.ndarray  # the time at which it last gained a cap
    label: np.ndarray  # its number, by birth
    capped: np.ndarray
    switches: np.ndarray  # whether it gains or loses its cap in this step


def room_for(size: int) -> Population:
    kinds = (float, float, float, float, float, np.int64, bool, bool)
    return Population(*(np.zeros(size, kind) for kind in kinds))


@kernel
def move(
    state: Any, rates: Rates, fil: Population, old: int, speed: float, dt: float
) -> tuple[float, float]:
    """Take each filament through the step. Returns the tubulin taken from p and given to q.

    Those from `old` on are the step's nuclei.
    """
    n_capped, n_uncapped, released, gone = coast(rates, fil, old, speed, dt)
    taken = n_capped * speed * dt
    if rates.diffusion > 0:
        taken += jiggle(state, rates, fil, old, dt)
    i = next_to_switch(fil, 0, old)
    while i < state.used:
        left = dt if i < old else dt * np.random.random()  # a nucleus appears within the step
        if i >= old:
            fil.since[i] = state.t + dt - left
        gained, lost = live(state, rates, fil, i, speed, left, state.t + dt)
        taken += fil.weight[i] * gained
        released += fil.weight[i] * lost
        if fil.capped[i]:
            n_capped += fil.weight[i]
        elif fil.x[i] > GONE:
            n_uncapped += fil.weight[i]
        else:
            gone += 1
        i = next_to_switch(fil, i + 1, old)

    state.vanishing = (state.n_capped + state.n_uncapped - n_capped - n_uncapped) / dt
    state.n_capped = n_capped
    state.n_uncapped = n_uncapped
    # With no filament left, not even a rounding error may stay for branches to form on.
    state.polymer = max(state.polymer + taken - released, 0.0) if gone < state.used else 0.0
    if gone > MOST_GONE * state.used:
        close_ranks(state, fil)
    return taken, released


@inner
def next_to_switch(fil: Population, start: int, old: int) -> int:
    """The first filament from `start` on that `coast` has not moved."""
    ahead = fil.switches[start:old]
    for j in range(len(ahead)):
        if ahead[j]:
            return start + j
    return max(start, old)


@inner
def coast(
    rates: Rates, fil: Population, old: int, speed: float, dt: float
) -> tuple[float, float, float, float]:
    """Move the filaments that only grow or only shorten, as most do, and mark the others.

    Returns the counts of both kinds, the tubulin released, and how many have vanished. The loop
    multiplies by 1 or 0 and has no `if`, so that the processor can do several at once.
    """
    share, besides = catalysed(rates, speed - rates.gamma, dt)
    growth = speed * dt
    hydrolysis = rates.gamma * dt + besides
    wear = rates.k_wear * dt
    shortening = rates.delta * dt
    exposure = rates.lam * dt if speed > rates.gamma else 0.0
    last_wear = wear if wear > 0 else -math.inf  # a cap whose clock is under this wears out
    # A tip that walks could come this far, so a shorter cap needs a closer look.
    near = FARTHEST * math.sqrt(2 * rates.diffusion * dt)
    growing = shrinking = released = gone = 0.0
    for i in range(np.uint64(old)):  # unsigned, or each index would be tested for a minus sign
        x = fil.x[i]
        y = fil.y[i]
        clock = fil.clock[i]
        weight = fil.weight[i]
        hydrolysed = hydrolysis + share * (x - y)
        keeps_cap = (x + growth > y + hydrolysed + near) & (x - y >= near) & (clock > last_wear)
        stays_bare = (clock >= exposure) | (x <= GONE)
        grows = 1.0 * (fil.capped[i] & keeps_cap)
        shrinks = 1.0 * (stays_bare & (not fil.capped[i]))
        lost = shrinks * min(shortening, x)
        lasts = 1.0 * (x - shortening > GONE)
        fil.x[i] = x + grows * growth - lost
        fil.y[i] = y + grows * hydrolysed - lost
        fil.clock[i] = clock - grows * wear - shrinks * exposure
        fil.switches[i] = grows + shrinks == 0
        growing += grows * weight
        shrinking += shrinks * lasts * weight
        released += lost * weight
        gone += shrinks * (1 - lasts)
    return growing, shrinking, released, gone


@inner
def jiggle(state: Any, rates: Rates, fil: Population, old: int, dt: float) -> float:
    """Add the random walk to the tips that `coast` has moved. Returns what they took from p."""
    # So far from the GDP zone only sums of many steps count, and a uniform step is quicker to draw.
    width = math.sqrt(24 * rates.diffusion * dt)
    share = catalysed(rates, 0.0, dt)[0]
    taken = 0.0
    for i in range(old):
        if fil.capped[i] and not fil.switches[i]:
            walked = affordable(state, fil.weight[i], width * (np.random.random() - 0.5))
            fil.x[i] += walked
            fil.y[i] += walked * share / 2
            taken += fil.weight[i] * walked
    return taken


@inner
def live(
    state: Any, rates: Rates, fil: Population, i: int, speed: float, left: float, end: float
) -> tuple[float, float]:
    """Take a filament through its switches, in the time that is `left` until the step's `end`.

    Returns the length that it gained and that it lost.
    """
    R = speed - rates.gamma
    hazard = rates.lam if R > 0 else 0.0
    x = fil.x[i]
    y = fil.y[i]
    clock = fil.clock[i]
    capped = fil.capped[i]
    gained = lost = 0.0
    while left > 0:
        if capped:
            if clock == UNDRAWN and rates.k_wear > 0:
                clock = random_gamma(rates.hits, 1.0)
            cap = max(x - y, 0.0)
            walked = 0.0
            if rates.diffusion > 0:
                until = min(time_to_catastrophe(rates, 0.0, cap, clock), left)  # by wear alone
                time, walked = walk(rates, R, cap, until)
                state.spare -= fil.weight[i] * min(speed, 0.0) * time  # or x could fall under 0
                walked = affordable(state, fil.weight[i], walked)
            else:
                time = min(time_to_catastrophe(rates, R, cap, clock), left)
            share, besides = catalysed(rates, R, time)
            x += speed * time + walked
            y += rates.gamma * time + share * (cap + walked / 2) + besides
            clock -= rates.k_wear * time
            gained += speed * time + walked
            if time < left:
                capped = False
                y = x
                clock = np.random.exponential()
                state.catastrophes += fil.weight[i]
        else:
            rescued = clock < hazard * left and clock * rates.delta < hazard * x
            time = clock / hazard if rescued else left
            shorter = max(min(rates.delta * time, x), 0.0)
            x = y = x - shorter
            clock = max(clock - hazard * time, 0.0)
            lost += shorter
            if rescued:
                capped = True
                clock = UNDRAWN
                fil.since[i] = end - left + time
                state.rescues += fil.weight[i]
                if rates.diffusion > 0:
                    ring = affordable(state, fil.weight[i], RING)
                    x = x + ring
                    gained = gained + ring
        left -= time
    fil.x[i] = x
    fil.y[i] = y
    fil.clock[i] = clock
    fil.capped[i] = capped
    return gained, lost


@inner
def walk(rates: Rates, R: float, cap: float, time: float) -> tuple[float, float]:
    """How much of `time` a cap lasts under diffusion, and how far its tip has walked by then."""
    variance = 2 * rates.diffusion * time
    walked = math.sqrt(variance) * np.random.normal()
    share, besides = catalysed(rates, R, time)
    end = (1 - share) * cap + R * time - besides + (1 - share / 2) * walked
    # A walk with these two ends, a Brownian bridge, touches 0 on its way with this chance.
    if end > 0 and np.random.random() >= math.exp(-2 * cap * end / variance):
        return time, walked
    # The time before it does so, over the time after, has an inverse Gaussian distribution.
    mean = (cap + 1e-12) / (abs(end) + 1e-12)
    z = np.random.normal() ** 2 * variance / (2 * (cap + 1e-12) * (abs(end) + 1e-12))
    root = 1 + z + math.sqrt(z * (z + 2))
    ratio = mean / root if np.random.random() * (root + 1) < root else mean * root
    time *= min(ratio / (1 + ratio), 1 - 1e-9)
    share, besides = catalysed(rates, R, time)
    return time, -((1 - share) * cap + R * time - besides) / (1 - share / 2)


@inner
def affordable(state: Any, weight: float, length: float) -> float:
    """As much of a gain in `length` as p can still pay for in this step."""
    if weight * length > max(state.spare, 0.0):
        length = max(state.spare, 0.0) / weight
    state.spare -= weight * length
    return length


@inner
def catalysed(rates: Rates, R: float, time: float) -> tuple[float, float]:
    """What `k_hyd` adds to the GDP zone in `time`: a share of the cap, and a length besides."""
    if rates.k_hyd == 0:
        return 0.0, 0.0
    share = -math.expm1(-rates.k_hyd * time)
    return share, R * (time - share / rates.k_hyd)


@inner
def time_to_catastrophe(rates: Rates, R: float, cap: float, clock: float) -> float:
    time = clock / rates.k_wear if rates.k_wear > 0 else math.inf
    if R >= 0:
        return time
    if rates.k_hyd == 0:
        return min(time, cap / -R)
    return min(time, math.log1p(rates.k_hyd * cap / -R) / rates.k_hyd)


@inner
def is_alive(fil: Population, i: int) -> bool:
    return fil.capped[i] or fil.x[i] > GONE


@inner
def close_ranks(state: Any, fil: Population) -> None:
    """Drop the filaments that have vanished, and keep the others in their order."""
    kept = 0
    for i in range(state.used):
        if is_alive(fil, i):
            fil.x[kept] = fil.x[i]
            fil.y[kept] = fil.y[i]
            fil.weight[kept] = fil.weight[i]
            fil.clock[kept] = fil.clock[i]
            fil.since[kept] = fil.since[i]
            fil.label[kept] = fil.label[i]
            fil.capped[kept] = fil.capped[i]
            kept += 1
    state.used = kept
