"""`lyapunov()`: how fast two runs part that differ by a tiny nudge."""

import math
import os
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .. import checks
from ..measures import SMALLEST_SWING
from ..model import Parameters, Start
from ..progress import Progress
from ..simulation import Protocol, describe, runs
from ..simulation.driver import Report, run_through
from ..simulation.points import Cases, Over
from ..simulation.refinement import solver_at
from ..solvers.base import Array
from ..solvers.characteristics import Characteristics
from ..steady.state import why_it_runs_down
from ..sweeps.chunks import Study
from ..sweeps.grid import checked_job, swept
from .clock import clock_of

LAYOUT: runs.Layout = {
    "exponent": ((), "1/min", "largest Lyapunov exponent"),
    "error": ((), "1/min", "its standard error"),
}
NOTES = {"t_end": ("min", "time for which the run settled")}
SETTLE = 60  # laps of the run's own clock
WINDOW = 16  # laps in a trial, unless its gap would leave the range below
PARTS = 10  # of a trial, each with a mean gap
# As shares of p. A gap stops growing at `MOST_GAP`, so a nudge is small. At rest it has to fade,
# and so is large.
NUDGE = 3e-9
FADING_NUDGE = 1e-4
MOST_GAP = 4e-3
LEAST_GAP = 1e-12  # a smaller one is rounding
# In the logarithm of the gap: the phase of a cycle can double it, in every trial alike.
FAKED = math.log(2)


def lyapunov(
    params: Parameters | None = None,
    start: Start | None = None,
    over: Over | None = None,
    *,
    cases: Cases | None = None,
    settle: float | None = None,
    trials: int = 32,
    tol: float = 2.5e-3,
    executor: Any = None,
    store: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Measure the largest Lyapunov exponent: the rate at which a tiny nudge grows in the long run.

    It is negative at a stable rest, 0 on a cycle, and positive in chaos. The run is left to settle.
    Then, in each of many trials, a copy of it is nudged, and the gap between the two is followed.
    Where the rates allow several fates, it is that of the run from `start`.

    Its times are counted in laps. A lap is the time in which tubulin joins a filament, is released
    and is pumped back, as a short trial run shows it. So rates that are ten times as fast give an
    exponent that is ten times as large.

    Parameters
    ----------
    params : Parameters, optional
        The rates, with any extensions. The default is the paper's standard set.
    start : Start, optional
        The amounts at t = 0. The default is the paper's standard start.
    over : dict of lists of float, optional
        Values of rates and amounts to try in every combination, as in `sweep`.
    cases : list of dicts, or pandas.DataFrame, optional
        In place of `over`, as in `sweep`. They may set no events and no laws.
    settle : float, optional
        The minutes that pass before the first trial, up to 10,000. The default is 60 laps, which
        is about 300 min with the standard rates.
    trials : int, default 32
        How many trials follow each other, from 4 to 1,000. Each lasts up to 16 laps. An exponent
        that is only just different from 0 is measured again, with half as many of 48 laps.
    tol : float, default 0.0025
        The solver's resolution, as in `simulate` with `refine=False` and the run's own `scales`.
    executor, store, progress : optional
        As in `sweep`. The first two are used only with `over` or `cases`.

    Returns
    -------
    xarray.Dataset
        The `exponent` and its standard `error`, in 1/min. Take an exponent for positive only if it
        is over three times its error. With `over`, both have a dimension for each key, and a point
        that has no long run is NaN, with its reason in the coordinate `failure`. `t_end` is the
        time for which the run settled.

    Raises
    ------
    ValueError
        If the reaction has no long run, as with a finite `gtp`, or with a `kappa` or a `mu` of 0.

    Examples
    --------
    With the standard rates and nuclei of 0.5 to 1.5 µm, the swings are chaotic. With nuclei of
    0.2 to 0.6 µm they are not.

    >>> import mtcore as mt
    >>> found = mt.lyapunov()
    >>> print(f"{found.exponent:.1f} per min", bool(found.exponent > 3 * found.error))
    0.1 per min True
    """
    is_single = over is None and cases is None
    trials = checks.whole("trials", trials, 4, 1000)
    if settle is not None:
        settle = checks.number("settle", settle, "min", 1e-6, checks.MAX_MINUTES)
    # Until format 4, a store held 300 min in place of the run's own time.
    options = {"tol": tol, "refine": False}
    cases = [{}] if is_single else cases
    job = checked_job(params, start, over, cases, settle or 300.0, options, actions=())
    if any(gtp is not None for gtp in job.points.columns.get("gtp", [job.start.gtp])):
        raise ValueError("a finite gtp runs out, so it has no long run; leave gtp at None")
    settings = {"study": "lyapunov", "trials": trials, "t_end": settle}
    work = partial(exponent_of, settle, trials)
    if not is_single:
        study = Study(work, LAYOUT, NOTES, 3, settings, former={"t_end": job.plan.t_end})
        return swept(job._replace(study=study), executor, store, progress)
    with Progress("lyapunov", None, "min", progress) as report:
        found = work(job.params, job.start, job.plan, report)
    variables = {name: ((), found[name], runs.label(*LAYOUT[name][1:])) for name in LAYOUT}
    attrs = describe(job.params, job.start, job.plan) | settings | {"t_end": found["t_end"]}
    return xr.Dataset(variables, attrs=attrs)


def exponent_of(
    settle: float | None,
    trials: int,
    params: Parameters,
    start: Start,
    plan: Protocol,
    report: Report,
) -> dict[str, float]:
    if cause := why_it_runs_down(vars(params) | vars(start)).item():
        raise ValueError(f"{cause}, and the reaction has no long run; give a value above 0")
    clock = clock_of(params, start, report)
    settle = settle or SETTLE * clock.lap
    solver = solver_at(params, start, plan.with_options(scales=clock.scales))
    nudging = Nudging(solver, settle, report)

    window = WINDOW * clock.lap
    nudging.choose_nudge(window)
    while not nudging.is_in_range(gaps := nudging.trials(4, window)):
        window /= 2
        if window < clock.scales.time / 100:
            raise ValueError("a nudge vanishes or grows too fast to be followed; lower tol")
    found = growth_of(np.concatenate([gaps, nudging.trials(trials - 4, window)]), window)

    # A long cycle, or the chaos that comes before one, can pass for a weak exponent. Trials that
    # are later and longer tell them apart.
    if FAKED < abs(found["exponent"]) * window < 7 * FAKED:
        gaps = nudging.trials(max(trials // 2, 4), 3 * window)
        if nudging.is_in_range(gaps):
            found = growth_of(gaps, 3 * window)
    return found | {"t_end": settle}


class Nudging:
    """A run that has settled, and goes on beside one nudged copy after another."""

    def __init__(self, solver: Characteristics, settle: float, report: Report) -> None:
        self.solver = solver
        self.report = report
        self.nudge = NUDGE
        self.least_gap = LEAST_GAP
        self.elapsed = 0.0
        for _ in range(2):
            self.restart()
            self.follow(solver, np.array([settle / 2]))
        self.mean_step = settle / 2 / solver.state["steps"]

    def restart(self) -> None:
        self.elapsed += self.solver.state["t"]
        self.solver.restart_clock()

    def follow(self, solver: Characteristics, times: Array) -> Array:
        """The four pools."""
        return run_through(solver, times, lambda t: self.report(self.elapsed + t))[:, :4]

    def choose_nudge(self, window: float) -> None:
        self.restart()
        p = self.follow(self.solver, np.linspace(0, window, 101))[:, 2]
        if np.ptp(p) < SMALLEST_SWING * p.max():
            self.nudge = FADING_NUDGE
            self.least_gap = max(LEAST_GAP, self.solver.lasting_share * FADING_NUDGE)

    def is_in_range(self, gaps: Array) -> bool:
        return math.log(self.least_gap) < np.median(gaps[:, -1]) < math.log(MOST_GAP)

    def trials(self, count: int, window: float) -> Array:
        """The logarithm of the gap, by trial and part."""
        times = np.linspace(0, window, 80 * PARTS + 1)[1:]
        # Steps that follow the state would answer a nudge too, and part even the runs of a cycle.
        # So all get one length, a little under their mean, which only a sharp collapse still cuts.
        self.solver.loosen_steps(4, substeps=math.ceil(1.5 * times[0] / self.mean_step))
        return np.reshape([self.trial(times) for _ in range(count)], (count, PARTS))

    def trial(self, times: Array) -> Array:
        self.restart()
        p = self.solver.state["p"] + 1e-300
        twin = self.solver.copy()
        twin.state["p"] -= self.nudge * p
        twin.state["q"] += self.nudge * p  # the total stays, or the gap could never close
        gap = (self.follow(self.solver, times) - self.follow(twin, times)) / p
        return np.log(np.mean(gap.reshape(PARTS, -1) ** 2, axis=1) + 1e-40) / 2


def growth_of(gaps: Array, window: float) -> dict[str, float]:
    # In the first part, the gap is still turning into the direction in which it grows most.
    times = window * np.arange(1, PARTS) / PARTS
    rates = np.polyfit(times, gaps[:, 1:].T, 1)[0]

    # Trials that follow each other can be alike, so the scatter is taken between batches of them.
    batches = [batch.mean() for batch in np.array_split(rates, min(len(gaps), 8))]
    scatter = np.std(batches, ddof=1) / math.sqrt(len(batches))
    first, middle, last = gaps.mean(0)[[1, PARTS // 2, -1]]
    bend = first - 2 * middle + last  # of a gap that has not found its rate by then
    watched = times[-1] - times[0]
    return {"exponent": rates.mean(), "error": math.hypot(scatter, FAKED / watched, bend / watched)}
