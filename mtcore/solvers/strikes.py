"""What a user's law does to single filaments, between two steps of the method `particles`."""

from typing import Any

import numpy as np

from .base import Array, Rates
from .filaments import GONE, RING, UNDRAWN, Population


def exposed_to(name: str, state: Any, rates: Rates, fil: Population) -> Array:
    """The filaments on which a law can act now."""
    capped = fil.capped[: state.used]
    if name == "catastrophe":
        return np.flatnonzero(capped)
    bare = ~capped & (fil.x[: state.used] > GONE)
    if name == "rescue":
        return np.flatnonzero(bare & (rates.alpha * state.p > rates.beta + rates.gamma))
    return np.flatnonzero(capped | bare)


def lose_caps(state: Any, fil: Population, hit: Array, rng: np.random.Generator) -> None:
    fil.capped[hit] = False
    fil.y[hit] = fil.x[hit]
    fil.clock[hit] = rng.exponential(size=len(hit))
    state.catastrophes += fil.weight[hit].sum()


def rescue(state: Any, rates: Rates, fil: Population, hit: Array) -> None:
    count = fil.weight[hit].sum()
    fil.capped[hit] = True
    fil.clock[hit] = UNDRAWN
    fil.since[hit] = state.t
    state.rescues += count
    if rates.diffusion > 0:  # as with λ, the new cap is one ring
        taken = min(RING * count, state.p)
        fil.x[hit] += taken / count
        state.p -= taken
        state.polymer += taken


def sever(state: Any, fil: Population, front: Array, rng: np.random.Generator) -> None:
    """The front piece keeps the tip and the label. The rear piece is a new filament."""
    rear = np.arange(state.used, state.used + len(front))
    for array in fil:
        array[rear] = array[front]
    fil.label[rear] = state.labelled + np.arange(len(rear))
    state.used += len(rear)
    state.labelled += len(rear)

    cut = fil.x[front] * rng.random(len(front))  # from the rear end, where the GDP zone lies
    fil.x[front] -= cut
    fil.y[front] = np.maximum(fil.y[front] - cut, 0.0)
    fil.x[rear] = cut
    fil.y[rear] = np.minimum(fil.y[rear], cut)
    bare = rear[fil.y[rear] == cut]
    fil.capped[bare] = False
    fil.clock[bare] = rng.exponential(size=len(bare))


def recount(state: Any, fil: Population) -> None:
    weight = fil.weight[: state.used]
    capped = fil.capped[: state.used]
    state.n_capped = (weight * capped).sum()
    state.n_uncapped = (weight * (~capped & (fil.x[: state.used] > GONE))).sum()
