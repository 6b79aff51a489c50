"""The least-squares problem behind `fit()`: signal = offset + scale × polymer.

The unknowns are the logarithms of the rates. Offsets and scales enter linearly, so they are solved
for exactly at every trial (variable projection), and need no first guess. A curve depends on few
of the unknowns, so derivatives are kept as curve × reading × those few.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model import Parameters, Start
from ..simulation import Protocol
from .arguments import Sharing
from .polymer import Polymer

# In the logarithm of a rate. The solver's steps shift as a rate changes, which leaves ripples far
# below its tolerance; a central difference this wide spans them.
STEP = 5e-3
RIDGE = 1e-12  # keeps a matrix invertible when the data say nothing of some unknown


class Trial(NamedTuple):
    x: np.ndarray
    linear: np.ndarray  # the offsets and scales that are free
    offsets: np.ndarray  # of each curve, free or not
    scales: np.ndarray
    polymer: np.ndarray
    residuals: np.ndarray  # data less model, and 0 where there is no reading
    cost: float


def packed(t: np.ndarray, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Times and signal with each curve's gaps moved to its end, where the last time repeats."""
    seen = np.isfinite(data)
    order = np.argsort(~seen, axis=1, kind="stable")[:, : seen.sum(1).max()]
    signal = np.take_along_axis(data, order, 1)
    return np.maximum.accumulate(np.where(np.isfinite(signal), t[order], t[0]), 1), signal


def normal_equations(
    slopes: np.ndarray, places: np.ndarray, residuals: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    size, weighted = places.max(initial=-1) + 1, (slopes * weights[..., None]).transpose(0, 2, 1)
    matrix, gradient = np.zeros((size, size)), np.zeros(size)
    np.add.at(matrix, (places[:, :, None], places[:, None, :]), weighted @ slopes)
    np.add.at(gradient, places, (weighted @ residuals[..., None])[..., 0])
    return matrix, gradient


def regular(matrix: np.ndarray) -> np.ndarray:
    return matrix + np.diag(RIDGE * matrix.diagonal() + 1e-280)


class Objective:
    def __init__(
        self,
        times: np.ndarray,
        data: np.ndarray,
        conditions: list[str],
        params: Parameters,
        starts: list[Start],
        plan: Protocol,
        sharing: dict[str, Sharing],
        tick: Callable[[], None],
    ) -> None:
        """`times`, since mixing, and `data` are as `packed` returns them."""
        self.times, self.data, self.seen = times, data, np.isfinite(data)
        self.conditions, self.params, self.starts, self.plan = conditions, params, starts, plan
        self.sharing, self.tick = sharing, tick
        self.spread = float(np.nanstd(data)) or 1.0
        self.names = [name for name, how in sharing.items() if isinstance(how, str)]
        self.rates = [name for name in self.names if name not in ("offset", "scale")]
        # Every unknown as its name and the first curve that has it; and each curve's unknowns.
        self.unknowns: list[tuple[str, int]] = []
        self.places = np.zeros((len(data), len(self.names)), int)
        owners = {
            "shared": [0] * len(data),
            "per_condition": [conditions.index(name) for name in conditions],
            "per_curve": list(range(len(data))),
        }
        for k, name in enumerate(self.names):
            firsts, which = np.unique(owners[str(sharing[name])], return_inverse=True)
            self.places[:, k] = len(self.unknowns) + which
            self.unknowns += [(name, first) for first in firsts]
        self.size = sum(name in self.rates for name, _ in self.unknowns)
        self.polymer = self.polymer_at(times)
        # What the search changes as it goes. Without a `tol`, all polymer is the ODE's.
        self.tol: float | None = None if self.polymer.ode_applies else plan.options["tol"]
        self.knee = np.inf  # the residual at which the loss turns from a square to a line

    def polymer_at(self, times: np.ndarray) -> Polymer:
        places = self.places[:, : len(self.rates)]
        return Polymer(self.params, self.starts, self.plan, self.rates, places, times, self.tick)

    def signal_at(self, t: np.ndarray, trial: Trial) -> np.ndarray:
        """The signal of every curve at all of `t`, in its gaps too."""
        polymer = self.polymer_at(np.tile(t, (len(self.data), 1)))(trial.x, self.tol)
        return trial.offsets[:, None] + trial.scales[:, None] * polymer

    def replicated(self) -> np.ndarray:
        """For each well, whether other wells can tell all of its rates."""
        places = self.places[:, : len(self.rates)]
        return np.bincount(places.ravel())[places].min(1, initial=2) > 1

    def place(self, name: str) -> np.ndarray:
        return self.places[:, self.names.index(name)]

    def first_half(self) -> "Objective":
        times, data = (a[:, : a.shape[1] // 2] for a in (self.times, self.data))
        inputs = self.conditions, self.params, self.starts, self.plan, self.sharing, self.tick
        half = Objective(times, data, *inputs)
        half.tol, half.knee = self.tol, self.knee
        return half

    def weights(self, residuals: np.ndarray) -> np.ndarray:
        return 1 / np.hypot(1, residuals / self.knee)

    def trial(self, x: np.ndarray, weights: np.ndarray | float = 1.0) -> Trial:
        """The best offsets and scales at `x`. Where a run fails, the cost is infinite."""
        polymer = self.polymer(x, self.tol)
        failed, polymer = not np.isfinite(polymer).all(), np.nan_to_num(polymer, posinf=0, neginf=0)
        fixed = [0 if name in self.names else self.sharing[name] for name in ("offset", "scale")]
        target = np.nan_to_num(self.data - fixed[0] - fixed[1] * polymer)
        places = self.places[:, len(self.rates) :] - self.size
        matrix, gradient = normal_equations(
            self.linear_slopes(polymer), places, target, self.seen * weights
        )
        linear = np.linalg.solve(regular(matrix), gradient)
        offsets, scales = (
            linear[self.place(name) - self.size]
            if name in self.names
            else np.full(len(polymer), to)
            for name, to in zip(("offset", "scale"), fixed, strict=True)
        )
        residuals = np.nan_to_num(self.data - offsets[:, None] - scales[:, None] * polymer)
        cost = np.sum(2 * residuals**2 / (1 + 1 / self.weights(residuals)))
        return Trial(x, linear, offsets, scales, polymer, residuals, np.inf if failed else cost)

    def linear_slopes(self, polymer: np.ndarray) -> np.ndarray:
        free = [name in self.names for name in ("offset", "scale")]
        return np.stack([np.ones_like(polymer), polymer], -1)[..., free]

    def slopes(self, trial: Trial) -> np.ndarray:
        """The model's derivatives. Curves do not affect each other, so all move at once."""
        here, slopes = trial.polymer, []
        for name in self.rates:
            step = np.zeros(self.size)
            step[self.place(name)] = STEP
            up, down = (self.polymer(x, self.tol) for x in (trial.x + step, trial.x - step))
            sides = np.array([up - here, here - down])
            # Where one side failed, the other serves alone.
            slope = np.nansum(sides, 0) / (STEP * np.isfinite(sides).sum(0).clip(1))
            # A slope below this is rounding, and would pass for information.
            slope *= abs(slope).max(1, keepdims=True) > 1e-9 * abs(here).max()
            slopes.append(trial.scales[:, None] * slope)
        return np.dstack([*slopes, self.linear_slopes(trial.polymer)]) * self.seen[..., None]
