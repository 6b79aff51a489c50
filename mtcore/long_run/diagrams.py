"""`orbits()`: the late peaks of many runs, which make a bifurcation diagram."""

import json
import os
from typing import Any

import numpy as np
import xarray as xr

from .. import checks
from ..model import Parameters, Start
from ..simulation.points import Cases, Over
from ..solvers.base import TOTALS
from ..sweeps.chunks import Job, Study
from ..sweeps.grid import checked_job, swept
from .clock import clock_of
from .hysteresis import up_and_down
from .watching import NOTES, Watch

FIXED_END = 900.0  # min, if other arguments are in minutes


def orbits(
    params: Parameters | None = None,
    start: Start | None = None,
    over: Over | None = None,
    t_end: float | None = None,
    *,
    cases: Cases | None = None,
    since: float | None = None,
    variable: str = "p",
    hysteresis: bool = False,
    executor: Any = None,
    store: str | os.PathLike[str] | None = None,
    progress: bool = True,
    **options: Any,
) -> xr.Dataset:
    """Find the late peaks of a run at each value of a rate or an amount.

    `mt.plot.orbits` draws them as a bifurcation diagram. A cycle gives a few heights again and
    again, and chaos gives ever new ones.

    Each run has its own clock, which a short trial run sets. It counts in laps: the time in which
    tubulin joins a filament, is released and is pumped back. So rates that are all ten times as
    fast give the same peaks.

    Parameters
    ----------
    params : Parameters, optional
        The rates that are not varied. The default is the paper's standard set.
    start : Start, optional
        The amounts that are not varied. The default is the paper's standard start.
    over : dict of lists of float
        The values to try, as in `sweep`.
    t_end : float, optional
        The length of each run in minutes. The default is 180 of its own laps, which is about 900
        min with the standard rates. With `times` it is the last of them, and with `since`,
        `events` or `laws` it is 900 min.
    cases : list of dicts, or pandas.DataFrame, optional
        In place of `over`, as in `sweep`.
    since : float, optional
        The minute from which peaks are kept. The default is two thirds of `t_end`.
    variable : str, default "p"
        The variable whose peaks are sought, such as "capped".
    hysteresis : bool, default False
        If True there is only one run. It holds each value of one rate for `t_end` minutes, going up
        through them and then down again, so each begins where the last one ended. Together they may
        last longer than the 10,000 min of other runs.
    executor, store, progress : optional
        As in `sweep`. With `hysteresis` there is no executor and no store.
    **options
        Other arguments of `simulate`, such as `method`. The default `times` follow each run's
        fastest swing. `tol` sets the resolution, which is never refined, since the first minutes
        say nothing of the last. `refine=False` only skips the estimate of their error.

    Returns
    -------
    xarray.Dataset
        It has the dimensions and the coordinates of a sweep. With `hysteresis` it also has the
        dimension `direction`, which is "up" or "down". All variables describe the late part.

        - `peaks`, also over `peak`: the heights in their order, and NaN after the last.
        - `cycle`: as `measures.cycle` gives it, so 0 at rest and NaN if it is not seen to repeat.
        - `mean`, `swing`: the mean, and the highest value less the lowest.

        The coordinates `since` and `t_end` say when that part was. Without `hysteresis`, further
        ones let `mt.inputs` give the run of a point.

    Raises
    ------
    ValueError, TypeError
        If an argument is wrong, the result would take over 2 GB, or `hysteresis` is asked of
        far too many values.

    Examples
    --------
    With fast pumping every peak is the same. With slower pumping, two heights take turns.

    >>> import mtcore as mt
    >>> found = mt.orbits(mt.Parameters(lam=0), over={"kappa": [5, 20]}, t_end=400)
    >>> found.cycle.values.tolist()
    [2.0, 1.0]
    """
    times = options.get("times")
    is_timed = any(given is not None for given in (t_end, since, times))
    if t_end is None and times is None:
        t_end = FIXED_END
    job = checked_job(params, start, over, cases, t_end, options)
    t_end = job.plan.t_end
    since = checks.number("since", 2 * t_end / 3 if since is None else since, "min", 0, t_end)
    lacks_gtp = None in job.points.columns.get("gtp", [job.start.gtp])
    if since == t_end or (variable == "gtp" and lacks_gtp):
        raise ValueError(f"there is no {variable} to look at from {since:g} min on; check since")

    watch = Watch(checks.choice("variable", variable, TOTALS))
    settings: dict[str, Any] = {"study": "orbits", "variable": variable}
    has_events = any(job.points.columns.get("events", [job.plan.events]))
    if is_timed or has_events or job.laws or job.plan.has_densities:
        watch = watch._replace(since=since, t_end=t_end)
    settings |= {"since": watch.since, "t_end": watch.t_end}
    former: dict[str, Any] = {"since": since, "t_end": t_end}
    if times is None:
        former["times"] = former_times(since, t_end)
    else:
        check_late_times(job, since)
        watch = watch._replace(times=job.plan.times)
        settings["times"] = json.dumps(job.plan.times.tolist())

    peaks = int(3 * (t_end - since))  # at most, with the standard rates
    job = job._replace(study=Study(watch.run, watch.layout(), NOTES, peaks, settings, former))
    if not checks.flag("hysteresis", hysteresis):
        return swept(job, executor, store, progress).dropna("peak", how="all")
    if executor is not None or store is not None:
        raise ValueError("hysteresis makes one run, with no executor or store; leave them out")
    return up_and_down(job, watch, progress)


def check_late_times(job: Job, since: float) -> None:
    """Refuse at once what is plainly too sparse. Each point later looks at its own peaks."""
    late = job.plan.times[job.plan.times >= since]
    if len(late) < 10:
        raise ValueError(f"there is too little to look at from {since:g} min on; give more times")
    params, start, _ = job.inputs(job.points.rows([0])[0])
    widest = max(clock_of(params, start, lambda t: None).scales.time / 6, 0.25)
    if np.diff(late).max() > widest * checks.ROUNDING:
        raise ValueError(f"peaks would be missed; give late times at most {widest:.2g} min apart")


def former_times(since: float, t_end: float) -> list[float]:
    """The default `times`, by which a store of format 3 or older knows its call."""
    late = np.linspace(since, t_end, round((t_end - since) / 0.05) + 1)
    return [*np.arange(0, since - 0.25, 0.5), *late]
