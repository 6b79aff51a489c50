"""The least-squares problem behind `fit()`: signal = offset + scale × polymer.

The unknowns are the logarithms of the rates. Offsets and scales enter linearly, so they are solved
for exactly at every trial (variable projection), and need no first guess.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from ..model import Parameters, Start
from ..simulation import Protocol, solve

# In the logarithm of a rate. The solver's steps shift as a rate changes, which leaves ripples far
# below its tolerance; a central difference this wide spans them.
STEP = 5e-3
PATIENCE = 60  # chunks of compiled work, a few seconds, after which a trial counts as failed

Sharing = str | float  # "shared", "per_curve" or a fixed value


class Trial(NamedTuple):
    model: np.ndarray  # curve × time
    scales: np.ndarray
    linear: np.ndarray  # the offsets and scales that are free
    design: sparse.csr_array  # the model's derivatives by them, at the readings
    inverse: np.ndarray  # of designᵀ design


class Objective:
    def __init__(
        self,
        data: np.ndarray,
        params: Parameters,
        starts: list[Start],
        plan: Protocol,
        sharing: dict[str, Sharing],
        tick: Callable[[], None],
    ) -> None:
        self.data, self.params, self.starts, self.plan = data, params, starts, plan
        self.sharing, self.tick, self.failure = sharing, tick, ""
        self.seen = np.isfinite(data)
        self.curve = np.nonzero(self.seen)[0]  # of each reading
        self.rates = [name for name in sharing if name not in ("offset", "scale")]
        # Every unknown as (name, curve or None), and for each name its place curve by curve.
        self.unknowns: list[tuple[str, int | None]] = []
        self.place: dict[str, np.ndarray] = {}
        for name in (*self.rates, "offset", "scale"):
            if isinstance(sharing[name], str):
                own = sharing[name] == "per_curve"
                self.place[name] = len(self.unknowns) + own * np.arange(len(data))
                self.unknowns += [(name, c) for c in range(len(data))] if own else [(name, None)]
        self.size = sum(name in self.rates for name, _ in self.unknowns)
        self.polymer = lru_cache(maxsize=2 * len(data))(self.simulate)

    def first_half(self) -> "Objective":
        times = self.plan.times[: len(self.plan.times) // 2]
        events = [event for event in self.plan.events if event.t <= times[-1]]
        plan = self.plan._replace(t_end=times[-1], times=times, events=events)
        data = self.data[:, : len(times)]
        return Objective(data, self.params, self.starts, plan, self.sharing, self.tick)

    def simulate(self, start: Start, logs: tuple[float, ...], tol: float) -> np.ndarray:
        """Polymer at the times of the readings, or NaN if the run fails."""
        calls = count()

        def limit(t: float) -> None:
            if next(calls) > PATIENCE + 2 * len(self.plan.events):
                raise ValueError("the run takes too long at these rates")

        self.tick()
        try:
            rates: dict = dict(zip(self.rates, map(math.exp, logs), strict=True))
            plan = self.plan._replace(options=self.plan.options | {"tol": tol})
            run = solve(replace(self.params, **rates), start, plan, limit).variables
        except Exception as error:
            self.failure = str(error)
            return np.full(len(self.plan.times), np.nan)
        return run["capped"].values + run["uncapped"].values

    def polymers(self, x: np.ndarray, finer: float = 1) -> np.ndarray:
        tol = self.plan.options["tol"] / finer
        logs = ([x[self.place[name][c]] for name in self.rates] for c in range(len(self.data)))
        return np.array(
            [self.polymer(s, tuple(own), tol) for s, own in zip(self.starts, logs, strict=True)]
        )

    def columns(self, name: str, values: np.ndarray) -> sparse.csr_array:
        """Derivatives by `name`, given curve × time, in the columns of its unknowns."""
        index = np.arange(len(self.curve)), self.place[name][self.curve]
        return sparse.csr_array((values[self.seen], index), (len(self.curve), len(self.unknowns)))

    def trial(self, x: np.ndarray) -> Trial | None:
        polymer = self.polymers(x)
        if not np.isfinite(polymer).all():
            return None
        shapes = {"offset": np.ones_like(polymer), "scale": polymer}
        fixed = {name: float(self.sharing[name]) for name in shapes if name not in self.place}
        target = self.data - sum(value * shapes[name] for name, value in fixed.items())
        design = sparse.csr_array((len(self.curve), len(self.unknowns)))
        for name in shapes.keys() - fixed:
            design += self.columns(name, shapes[name])
        design = design[:, self.size :]
        normal = (design.T @ design).toarray()
        norms = np.sqrt(np.outer(normal.diagonal(), normal.diagonal())).clip(1e-150)
        inverse = linalg.pinvh(normal / norms) / norms if len(normal) else normal
        linear = inverse @ (design.T @ target[self.seen])
        offsets, scales = (
            np.full(len(polymer), fixed[name])
            if name in fixed
            else linear[self.place[name] - self.size]
            for name in shapes
        )
        return Trial(offsets[:, None] + scales[:, None] * polymer, scales, linear, design, inverse)

    def residuals(self, x: np.ndarray) -> np.ndarray:
        """Infinite where a run fails, upon which the optimiser tries a shorter step."""
        trial = self.trial(x)
        return (trial.model - self.data)[self.seen] if trial else np.full(len(self.curve), np.inf)

    def slopes(self, x: np.ndarray, scales: np.ndarray) -> np.ndarray:
        """The model's derivatives by `x`. Curves do not affect each other, so all move at once."""
        here, slopes = self.polymers(x), np.zeros((len(self.curve), self.size))
        for name in self.rates:
            step = np.zeros(self.size)
            step[self.place[name]] = STEP
            sides = np.array([self.polymers(x + step) - here, here - self.polymers(x - step)])
            # Where one side failed, the other serves alone.
            slope = np.nansum(sides, 0) / (STEP * np.isfinite(sides).sum(0).clip(1))
            slopes += self.columns(name, scales[:, None] * slope)[:, : self.size].toarray()
        return slopes

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        trial = self.trial(x)
        assert trial, "the optimiser asks only where the residuals were finite"
        slopes = self.slopes(x, trial.scales)
        return slopes - trial.design @ (trial.inverse @ (trial.design.T @ slopes))
