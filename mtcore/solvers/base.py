"""What every solver offers, and the free pools that they all keep."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from ..checks import MAX_STEPS
from ..events import Add, Dilute, Event
from ..model import RATES, Parameters, Start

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


class Rates(NamedTuple):
    alpha: float
    beta: float
    gamma: float
    delta: float
    kappa: float
    lam: float
    mu: float
    n: float
    k_gtp: float
    k_hyd: float
    k_wear: float
    hits: float
    lag: float
    k_branch: float
    n_branch: float
    k_site: float
    n_site: float


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile, with a cache where a folder is writable.

    A jitted function may call only those in its own file: numba's cache watches no other.
    """
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "forceinline": True}
    # Sums may be reordered, so that they vectorise; infinities keep their meaning.
    options["fastmath"] = {"reassoc", "contract", "nsz"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


def state_type(floats: str = "", integers: str = "") -> np.dtype:
    """The record of scalars that a kernel updates in place: the common ones and a solver's own."""
    return np.dtype(
        [(name, "f8") for name in f"t p q gtp catastrophes rescues {floats}".split()]
        + [(name, "i8") for name in f"steps {integers}".split()],
        align=True,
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
    def __init__(self, params: Parameters, start: Start, state: np.dtype) -> None:
        self.rates = Rates(**{name: float(getattr(params, name)) for name in RATES})
        self.cells = np.zeros(1, state)  # kernels take the array; `state` is a view of its record
        self.state = self.cells[0]
        self.state["p"], self.state["q"] = start.p, start.q
        self.state["gtp"] = math.inf if start.gtp is None else start.gtp

    @abstractmethod
    def advance(self, times: np.ndarray, totals: np.ndarray) -> int:
        """Step through `times`, fill a row of `totals` at each, and say how many were reached.

        It returns early after a fraction of a second, so that Python can see Ctrl-C.
        """

    @abstractmethod
    def densities(self, cell: float) -> tuple[np.ndarray, np.ndarray]:
        """u(x, y) and v(x) now, at multiples of `cell` from 0."""

    @abstractmethod
    def dilute_filaments(self, keep: float) -> None: ...

    def apply(self, event: Event) -> None:
        if isinstance(event, Dilute):
            self.dilute_filaments(event.keep)
            for pool in ("p", "q", "gtp"):
                self.state[pool] *= event.keep
        elif isinstance(event, Add):
            for pool, amount in event.values.items():
                self.state[pool] += amount
        else:
            self.rates = self.rates._replace(**event.values)
