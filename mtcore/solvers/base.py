"""What every solver offers, and the free pools that they all keep."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import deepcopy
from operator import attrgetter
from typing import Any, Self

import numpy as np

from ..checks import MAX_STEPS
from ..events import Add, Dilute, Event
from ..model import RATES, Parameters, Start
from .binning import counts_on_the_plane
from .compiling import inner
from .distributions import Array, Boxes, Groups

# The rows that `Solver.advance` fills, with units and long names. `gtp` comes last because a run
# with unlimited GTP leaves it out.
TOTALS = {
    "capped": ("µM", "tubulin in filaments with a GTP cap"),
    "uncapped": ("µM", "tubulin in filaments without a GTP cap"),
    "p": ("µM", "free GTP-tubulin"),
    "q": ("µM", "free GDP-tubulin"),
    "bound_gdp": ("µM", "GDP-tubulin in filaments with a GTP cap"),
    "n_capped": ("µM/µm", "filaments with a GTP cap"),
    "n_uncapped": ("µM/µm", "filaments without a GTP cap"),
    "catastrophes": ("µM/µm", "catastrophes since t = 0"),
    "rescues": ("µM/µm", "rescues since t = 0"),
    "nuclei": ("µM", "tubulin in nuclei that are not yet filaments"),
    "gtp": ("µM", "free GTP"),
}
COLUMNS = len(TOTALS)
NUCLEI = list(TOTALS).index("nuclei")


def record(floats: str = "", integers: str = "") -> np.dtype:
    """A type with these fields. Compiled code and plain Python both reach them as `one.name`."""
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype((np.record, fields), align=True)


def state_type(floats: str = "", integers: str = "") -> np.dtype:
    """The record of scalars that a kernel updates in place: the common ones and a solver's own."""
    return record(f"t last_dt p q gtp n_capped catastrophes rescues {floats}", f"steps {integers}")


# What a kernel is told of a run: every rate, and the amounts at t = 0.
INPUTS = record(" ".join([*RATES, "p0", "q0", "gtp0", "polymer0"]))
Rates = Any  # one record of `INPUTS`
RATES_OF = attrgetter(*RATES)


def table_of(points: Sequence[tuple[Parameters, Start]]) -> np.ndarray:
    """A record of `INPUTS` for each run."""
    rows = []
    for params, start in points:
        gtp = math.inf if start.gtp is None else start.gtp
        rows.append((*RATES_OF(params), start.p, start.q, gtp, start.polymer))
    return np.array(rows, INPUTS)


@inner
def write_totals(
    state: Any, totals: np.ndarray, capped: float, uncapped: float, gdp: float, n_uncapped: float
) -> None:
    """Fill a row in the order of `TOTALS`. The paper's model has no nuclei in waiting."""
    totals[0] = capped
    totals[1] = uncapped
    totals[2] = state.p
    totals[3] = state.q
    totals[4] = gdp
    totals[5] = state.n_capped
    totals[6] = n_uncapped
    totals[7] = state.catastrophes
    totals[8] = state.rescues
    totals[9] = 0.0
    totals[10] = state.gtp


@inner
def has_reached(state: Any, t: float) -> bool:
    """A step over what rounding has left would measure only noise, and mislead the next one."""
    return state.t >= t * (1 - 1e-13)


@inner
def pumping(rates: Rates, gtp: float) -> float:
    """κ, slowed where GTP is running out."""
    if gtp == math.inf:
        return rates.kappa
    return rates.kappa * gtp / max(gtp + rates.k_gtp, 1e-300)


@inner
def phi(z: float) -> tuple[float, float, float]:
    """φ₁, φ₂, φ₃ of −z from the (0, 3) Padé form of exp(−z), which is positive for every z."""
    scale = 1 / (1 + z * (1 + z * (1 / 2 + z / 6)))
    return (
        scale * (1 + z * (1 / 2 + z / 6)),
        scale * (1 / 2 + z * (1 / 3 + z / 6)),
        scale * (1 / 6 + z * (1 + z) / 12),
    )


def grown(array: np.ndarray, size: int) -> np.ndarray:
    larger = np.zeros(size, array.dtype)
    larger.view(np.uint8)[: array.nbytes] = array.view(np.uint8)  # records copy slowly by field
    return larger


def check_steps(steps: float, fix: str = "") -> None:
    if not steps <= MAX_STEPS:
        raise ValueError(
            f"the run needs more than {MAX_STEPS:,} steps, the limit; "
            f"shorten t_end, lower the fastest rates{fix and ', '}{fix}"
        )


class Solver(ABC):
    # The fields of `state` that `Dilute` scales.
    concentrations: tuple[str, ...] = ("p", "q", "gtp", "n_capped")

    def __init__(self, params: Parameters, start: Start, state: np.dtype) -> None:
        # Kernels take these two arrays; `rates` and `state` are views of their only records.
        self.table = table_of([(params, start)])
        self.cells = np.zeros(1, state)
        self.rates = self.table[0]
        self.state = self.cells[0]
        self.state["p"] = start.p
        self.state["q"] = start.q
        self.state["gtp"] = math.inf if start.gtp is None else start.gtp

    @abstractmethod
    def advance(self, times: np.ndarray, totals: np.ndarray) -> int:
        """Step through `times`, fill a row of `totals` at each, and say how many were reached.

        It returns early after a fraction of a second, so that Python can see Ctrl-C.
        """

    def groups(self) -> Groups:
        """The filaments now. A solver with a grid has its own `densities` and `boxes` instead."""
        raise NotImplementedError

    def densities(self, cell: float) -> tuple[Array, Array]:
        """u(x, y) and v(x) now, at multiples of `cell` from 0."""
        u, v = counts_on_the_plane(self.groups(), cell)
        return u / cell**2, v / cell

    def boxes(self) -> tuple[list[Boxes], list[Boxes]]:
        """The lengths of all filaments now, and the caps of those that have one."""
        return self.groups().boxes()

    @abstractmethod
    def dilute_filaments(self, keep: float) -> None: ...

    def exhausted(self) -> bool:
        """Whether a run with half the step would be too much to ask."""
        return self.state["steps"] > MAX_STEPS / 3

    def interval_for_laws(self) -> float:
        """The minutes for which the answers of a user's laws may stand: about two steps."""
        return min(2 * float(self.state["last_dt"]) or 1e-3, 0.02)

    def restart_clock(self) -> None:
        """Count the time and the steps from now on, for a run that has no end."""
        self.state["t"] = self.state["steps"] = 0

    def copy(self) -> Self:
        """A solver in the same state, which goes on by itself."""
        twin = deepcopy(self)
        twin.rates = twin.table[0]
        twin.state = twin.cells[0]
        return twin

    def apply(self, event: Event) -> None:
        if isinstance(event, Dilute):
            self.dilute_filaments(event.keep)
            for name in self.concentrations:
                self.state[name] *= event.keep
        elif isinstance(event, Add):
            for pool, amount in event.values.items():
                self.state[pool] += amount
        else:
            for name, rate in event.values.items():
                self.rates[name] = rate
