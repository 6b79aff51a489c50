"""`sample="random"`: the histories of a fair sample of the filaments."""

from typing import Any

import numpy as np

from ..solvers.base import COLUMNS, Array
from ..solvers.filaments import GONE


class FairSample:
    """Each filament that is seen draws a lot, and the lowest lots are kept.

    Filaments stand for different amounts, so a lot is an exponential number over that weight. A
    filament that is kept to the end has been kept since it was first seen, so one pass is enough.
    """

    def __init__(self, size: int, seed: int) -> None:
        self.rng = np.random.default_rng([seed, 1])  # its own, so that the run stays as it is
        self.lots = np.full(size, np.inf)
        self.labels = np.full(size, -1)
        self.last_seen = -1

    def dilute(self, keep: float) -> None:
        self.lots /= keep

    def record(self, particles: Any, totals: Array) -> None:
        """Fill in the last row of `totals`, and clear the past of those that are dropped."""
        fil = particles.population
        used = particles.state["used"]
        lengths = totals[:, COLUMNS::2]
        caps = totals[:, COLUMNS + 1 :: 2]
        alive = np.flatnonzero(fil.capped[:used] | (fil.x[:used] > GONE))
        labels = fil.label[alive]  # these rise along the array

        new = alive[labels > self.last_seen]
        self.last_seen = labels.max(initial=self.last_seen)
        lots = self.rng.exponential(size=len(new)) / fil.weight[new]
        size = len(self.lots)
        lowest = np.argsort(np.append(self.lots, lots), kind="stable")[:size]
        entering = lowest[lowest >= size] - size
        dropped = np.setdiff1d(np.arange(size), lowest)
        self.lots[dropped] = lots[entering]
        self.labels[dropped] = fil.label[new[entering]]
        lengths[:, dropped] = caps[:, dropped] = np.nan

        is_there = np.isin(self.labels, labels)
        places = alive[labels.searchsorted(self.labels[is_there])]
        lengths[-1] = caps[-1] = np.nan
        lengths[-1, is_there] = fil.x[places]
        caps[-1, is_there] = np.maximum(fil.x[places] - fil.y[places], 0.0)
