"""`sweep()`: one run at every point of a grid of rates and starting amounts."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any

import numpy as np
import xarray as xr

from .. import checks
from ..measures import MEASURES, UNITS
from ..model import Parameters, Start, vary
from ..progress import Progress
from ..simulation import AccuracyWarning, Protocol, check_method, describe, in_doubt, protocol, runs
from ..simulation.points import Cases, Over, Points, checked_points, naming_the_case
from ..solvers.base import TOTALS
from ..solvers.upwind import BOX
from .chunks import ACTIONS, Chunk, Job, Measure, finished_chunks, place
from .store import Store


def sweep(
    params: Parameters | None = None,
    start: Start | None = None,
    over: Over | None = None,
    t_end: float | None = None,
    *,
    cases: Cases | None = None,
    measures: Sequence[str | Measure] | Mapping[str, Measure] | None = None,
    executor: Any = None,
    store: str | os.PathLike[str] | None = None,
    progress: bool = True,
    **options: Any,
) -> xr.Dataset:
    """Run the model at every combination of some rates and starting amounts, or at listed cases.

    Each combination or case is a point of the sweep, and gives what `simulate` would.

    Parameters
    ----------
    params : Parameters, optional
        The rates that are not swept. The default is the paper's standard set.
    start : Start, optional
        The amounts that are not swept. The default is the paper's standard start.
    over : dict of lists of float
        The values to try, as in `{"alpha": [1, 2], "p": [5, 10]}`. A key is any
        field of `Parameters` or `Start` but `psi` and `population`, and its values have that
        field's unit and limits. There may be up to 10 million points.
    t_end : float, optional
        The end of each run in minutes, as in `simulate`; by default 10.
    cases : list of dicts, or pandas.DataFrame, optional
        In place of `over`: up to a million cases, as in `[{"kappa": 2}, {"p": 8, "mu": 0.01}]`. A
        case may set any field of `Parameters` or `Start`, and `events` and `laws`, each in place of
        the call's own. An empty cell of a table sets nothing, and its index names the cases.
    measures : list or dict, optional
        What to keep of each run, to save memory. List names from `mt.measures.MEASURES`, or
        functions that turn a run into one number or one text. A dict gives each a name of your
        choice. By default whole runs are kept.
    executor : concurrent.futures.Executor or Dask client, optional
        What does the runs. The default uses every core of this machine.
    store : path, optional
        A folder in which results are saved as they finish. After an interruption, the same call
        computes only what is missing.
    progress : bool, default True
        Whether to show a progress bar if the call takes over half a second.
    **options
        Any other arguments of `simulate`, such as `times`, `events`, `laws`, `method` and `tol`.

    Returns
    -------
    xarray.Dataset
        It has a dimension for each key of `over`. Those for `p`, `q` and `gtp` are called `p0`,
        `q0` and `gtp0`, because variables have the plain names. With `cases` it has the one
        dimension `case`, and a coordinate for all that any case sets. With `measures` there is one
        variable for each measure. Otherwise the variables are those that `simulate` explains:

        - `capped`, `uncapped`, `p`, `q`, `bound_gdp` and `nuclei` (µM), over `t` in minutes.
        - `n_capped`, `n_uncapped`, `catastrophes` and `rescues` (µM/µm), over `t`.
        - `gtp` (µM), if it is finite.
        - `u` (µM/µm³) and `v` (µM/µm²), with `snapshots`.
        - `length` and `cap` (µm), with `histories`.

        A point that fails is NaN, and the coordinate `failure` says why. Where `tol` was checked,
        the coordinates `error_estimate` (µM) and `accurate_until` (min) are as in `simulate`.

    Raises
    ------
    ValueError, TypeError
        If an argument is wrong, the result would take over 2 GB, or `store` holds anything other
        than this same sweep.

    Warns
    -----
    UserWarning
        If any point failed.
    AccuracyWarning
        If any point is too sensitive to be sure of `tol`.

    Examples
    --------
    >>> import mtcore as mt
    >>> over = {"alpha": [1, 2, 3], "p": [5, 10]}
    >>> grid = mt.sweep(over=over, t_end=1)
    >>> dict(grid.capped.sizes)
    {'alpha': 3, 'p0': 2, 't': 101}
    >>> mt.sweep(over=over, t_end=1, measures=["mean_polymer"]).mean_polymer.shape
    (3, 2)
    """
    job = checked_job(params, start, over, cases, t_end, options)
    job = job._replace(measures=checked_measures(measures, job.points))
    return swept(job, executor, store, progress)


def checked_job(
    params: Any,
    start: Any,
    over: Any,
    cases: Any,
    t_end: Any,
    options: dict[str, Any],
    actions: Sequence[str] = ACTIONS,
) -> Job:
    """Every point is checked here, so that none is refused after a long wait."""
    params, start = vary(params, start)
    plan = protocol(Start(gtp=0), t_end, **options)  # whether GTP can be added depends on the point
    common = {name: getattr(plan, name) for name in actions}
    points = checked_points(over, cases, params, start, **common)
    job = Job(params, start, points, plan)
    if not points.cases:
        # Each extension is off at one value only, and so is on in one of these corners if anywhere.
        for end in (min, max):
            checked_plan(*job.inputs([end(values) for values in points.columns.values()]))
        return job
    for k, row in enumerate(points.rows(range(points.size))):
        with naming_the_case(points.cases[k]):
            own = checked_plan(*job.inputs(row))
        for name in points.columns.keys() & actions:
            points.columns[name][k] = getattr(own, name)
        plan = plan._replace(t_end=max(plan.t_end, own.t_end))  # by rounding at most
    return job._replace(plan=plan)


def checked_plan(params: Parameters, start: Start, plan: Protocol) -> Protocol:
    plan = plan.with_actions(start, plan.events, plan.laws)
    check_method(params, start, plan)
    return plan


def swept(job: Job, executor: Any, store: Any, progress: bool) -> xr.Dataset:
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError("executor must be a concurrent.futures executor or a Dask client")
    check_size(job)

    attrs = job.points.described(describe(job.params, job.start, job.plan))
    if job.study:
        attrs |= job.study.attrs | {"mtcore_format": 4}
        attrs = {name: value for name, value in attrs.items() if value is not None}
    size = chunk_size(job)
    folder = None if store is None else Store(store, job, attrs, size)
    if folder:
        size = folder.chunk
    chunks = [
        range(first, min(first + size, job.points.size))
        for first in range(0, job.points.size, size)
    ]

    table: Chunk = {}
    missing = folder.restore(table, chunks) if folder else chunks
    done = job.points.size - sum(map(len, missing))
    with (
        Progress("sweep", job.points.size, "runs", progress) as report,
        closing(finished_chunks(job, missing, executor)) as finished,
    ):
        for first, chunk in finished:
            if folder:
                folder.save(first, chunk)
            done += place(table, chunk, first, job.points.size)
            report(done)
    grid = assemble(job, table, attrs)
    warn_of_trouble(grid)
    return grid


def chunk_size(job: Job) -> int:
    """Enough chunks to keep many workers busy, and none so long that a crash loses much."""
    if job.plan.method == "characteristics":
        return min(max(job.points.size // 64, 1), 256)
    return max(job.points.size // 4096, 1)  # a run of the others takes a hundred times as long


def checked_measures(measures: Any, points: Points) -> dict[str, Measure] | None:
    if measures is None:
        return None
    if isinstance(measures, str) or callable(measures):
        measures = [measures]
    if not isinstance(measures, Sequence | Mapping) or not measures:
        raise TypeError("measures must list names or functions, as in measures=['period']")
    names = [getattr(m, "__name__", m) for m in measures]
    functions: Any = measures.values() if isinstance(measures, Mapping) else measures
    chosen: dict[str, Any] = {}
    taken = {"failure", *runs.ACCURACY, *points.dims, *map(runs.swept_dimension, points.columns)}
    for name, function in zip(names, functions, strict=True):
        if not isinstance(name, str) or name in chosen or name in taken:
            raise ValueError(f"measures needs another name for {name!r}; pass {{name: function}}")
        if not callable(function):
            function = MEASURES[checks.choice("measure", function, MEASURES)]
        chosen[name] = function
    return chosen


def check_size(job: Job) -> None:
    plan = job.plan
    points = job.points.size
    per_run = len(plan.times) * (len(TOTALS) + 2 * plan.options.get("histories", 0))
    per_run += len(plan.snapshots) * (BOX / plan.options["cell"]) ** 2
    per_run += len(plan.distributions) * 2 * BOX / plan.options["cell"]
    per_run = job.study.size if job.study else per_run
    checks.fits_in_memory(
        points * (2 + (len(job.measures) if job.measures else per_run)),
        f"a sweep of {points:,} points",
        "keep only some measures=['period', 'regime'], or use fewer times or points",
    )


def assemble(job: Job, table: Chunk, attrs: dict[str, Any]) -> xr.Dataset:
    plan = job.plan
    dims = job.points.dims
    coords = job.points.coordinates()
    failed = table["failure"] != ""
    failures = table["failure"].reshape(job.points.shape)
    coords["failure"] = dims, failures, runs.label("1", "why the run failed")
    for name, labels in runs.ACCURACY.items():
        if name in table and plan.options.get("refine"):
            coords[name] = dims, table[name].reshape(job.points.shape), runs.label(*labels)

    layout: runs.Layout
    if job.study:
        layout = job.study.layout
        for name, labels in job.study.notes.items():
            values = table.get(name, np.full(job.points.size, np.nan))
            coords[name] = dims, values.reshape(job.points.shape), runs.label(*labels)
            if name in job.study.attrs:  # where each run has its own time, this is the latest
                attrs = attrs | {name: np.fmax.reduce(values)}
    elif job.measures:
        # With no coordinates to hold them, `mt.inputs` finds them here.
        attrs = attrs | {"times": json.dumps(plan.times.tolist())}
        attrs["snapshots"] = json.dumps(plan.snapshots.tolist())
        layout = {
            name: ((), UNITS[m] if m in MEASURES.values() else "", name.replace("_", " "))
            for name, m in job.measures.items()
        }
    else:
        finite_gtp = job.start.gtp is not None or "gtp" in job.points.columns
        totals = [name for name in TOTALS if name != "gtp" or finite_gtp]
        layout = {name: own for name, own in runs.LAYOUT.items() if name in (*totals, *table)}
        coords["t"] = "t", plan.times, runs.label("min", "time")
        coords |= runs.density_axes(table, plan)
    variables = {}
    for name, (own, units, long_name) in layout.items():
        if name not in table:  # every point failed
            sizes = [len(plan.times) if dim == "t" else 0 for dim in own]
            table[name] = np.full((len(failed), *sizes), np.nan)
        values = table[name]
        values[failed] = "" if values.dtype == object else np.nan
        values = values.reshape(*job.points.shape, *values.shape[1:])
        variables[name] = (*dims, *own), values, runs.label(units, long_name)
    return xr.Dataset(variables, coords, attrs)


def warn_of_trouble(grid: xr.Dataset) -> None:
    reasons = grid.failure.values[grid.failure.values != ""]
    if len(reasons):
        message = f"{len(reasons):,} of {grid.failure.size:,} points failed and are NaN; "
        warnings.warn(f"{message}`.failure` has the reasons, such as {reasons[0]}", stacklevel=4)
    if "error_estimate" not in grid.coords or "study" in grid.attrs:  # which promises no tol
        return
    if unsure := int(in_doubt(grid.error_estimate.values, grid.attrs["tol"]).sum()):
        message = f"{unsure:,} points are too sensitive to be sure of tol; see `.error_estimate`"
        warnings.warn(message, AccuracyWarning, stacklevel=4)
