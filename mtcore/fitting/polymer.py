"""The polymer in each well, for a fit: quickly by the ODE for count and mass, or by the solver."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import count

import numpy as np

from ..model import Parameters, Start, vary
from ..simulation import Protocol, solve
from ..solvers import assembly

PATIENCE = 60  # chunks of compiled work, a few seconds, after which a run counts as failed


class Polymer:
    """Wells with one start and the same unknowns share a run, made at all of their times.

    `places` says where each curve's `rates` stand among the unknowns. `times` is curve × reading.
    """

    def __init__(
        self,
        params: Parameters,
        starts: list[Start],
        plan: Protocol,
        rates: Sequence[str],
        places: np.ndarray,
        times: np.ndarray,
        tick: Callable[[], None],
    ) -> None:
        self.params, self.plan, self.rates, self.tick = params, plan, rates, tick
        runs: dict[tuple[Start, tuple[int, ...]], list[int]] = {}
        for curve, start in enumerate(starts):
            runs.setdefault((start, tuple(places[curve])), []).append(curve)
        self.starts, self.wells = [start for start, _ in runs], list(runs.values())
        self.places, self.shape = places[[wells[0] for wells in self.wells]], times.shape
        self.times = [np.unique(times[wells]) for wells in self.wells]
        self.picks = [
            t.searchsorted(times[wells]) for t, wells in zip(self.times, self.wells, strict=True)
        ]
        self.cases = np.array([assembly.case(params, start) for start in self.starts])
        self.ode_applies = set(rates) <= set(assembly.FELT) and not (
            plan.events or params.k_wear or any(start.q for start in starts)
        )
        self.solved, self.failure = lru_cache(maxsize=3 * len(runs))(self.solve), ""

    def __call__(self, x: np.ndarray, tol: float | None) -> np.ndarray:
        """Curve × reading, or NaN where a run fails. With no `tol`, the ODE even past its end."""
        polymer, values = np.empty(self.shape), np.exp(x)[self.places]
        for name, column in zip(self.rates, values.T, strict=True):
            if self.ode_applies:
                self.cases[name] = column
        for run, times in enumerate(self.times):
            self.tick()
            mass = np.full(len(times), np.nan)
            exact = self.ode_applies and assembly.assemble(self.cases[run], times, mass)
            if tol and not exact:
                mass = self.solved(run, tuple(values[run]), tol)
            polymer[self.wells[run]] = mass[self.picks[run]]
        return polymer

    def solve(self, run: int, values: tuple[float, ...], tol: float) -> np.ndarray:
        calls, times = count(), self.times[run]

        def limit(t: float) -> None:
            if next(calls) > PATIENCE + 2 * len(self.plan.events):
                raise ValueError("the run takes too long at these rates")

        events = [event for event in self.plan.events if event.t <= times[-1]]
        options = self.plan.options | {"tol": tol}
        plan = self.plan._replace(t_end=times[-1], times=times, events=events, options=options)
        try:
            rates = dict(zip(self.rates, values, strict=True))
            totals = solve(*vary(self.params, self.starts[run], **rates), plan, limit).variables
        except Exception as error:
            self.failure = str(error)
            return np.full(len(times), np.nan)
        return totals["capped"].values + totals["uncapped"].values
