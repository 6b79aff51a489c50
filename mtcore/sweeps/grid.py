"""`sweep()`: one run at every point of a grid of rates and starting amounts."""

import functools
import hashlib
import inspect
import json
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any

import numpy as np
import xarray as xr

from .. import checks
from ..measures import MEASURES, UNITS
from ..model import QUANTITIES, Parameters, Start, vary
from ..progress import Progress
from ..simulation import AccuracyWarning, describe, in_doubt, protocol, runs
from ..simulation.axes import axis_coordinates, checked_axes
from ..solvers.base import TOTALS
from ..solvers.upwind import BOX
from .chunks import Chunk, Job, Measure, finished_chunks, place
from .store import Store

RESERVED = {"failure", "error_estimate", *map(runs.swept_dimension, QUANTITIES)}


def sweep(
    params: Parameters | None = None,
    start: Start | None = None,
    over: Mapping[str, Sequence[float] | np.ndarray] | None = None,
    t_end: float | None = None,
    *,
    measures: Sequence[str | Measure] | Mapping[str, Measure] | None = None,
    executor: Any = None,
    store: str | os.PathLike[str] | None = None,
    progress: bool = True,
    **options: Any,
) -> xr.Dataset:
    """`simulate(params, start, t_end, **options)` at every combination of the values in `over`.

    The result has a dimension for each key of `over`; those for `p`, `q` and `gtp` are `p0`, `q0`
    and `gtp0`. A point that fails is NaN, and the coordinate `failure` says why.

    - `measures` keeps only these, not whole runs: names from `mt.measures`, or functions of a run.
    - `executor` is a `concurrent.futures` executor or a Dask client; the default uses every core.
    - `store` is a folder that takes each finished chunk, and from which the same call resumes.
    """
    params, start = vary(params, start)
    axes = checked_axes(over)
    first_start = vary(params, start, **{name: values[0] for name, values in axes.items()})[1]
    plan = protocol(first_start, t_end, **options)
    job = Job(params, start, axes, plan, checked_measures(measures))
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError("executor must be a concurrent.futures executor or a Dask client")
    points = math.prod(job.shape)
    check_size(job)

    attrs = describe(params, start, plan) | {"over": json.dumps(list(axes))}
    attrs = {name: value for name, value in attrs.items() if name not in axes}
    size = min(points // 64, 256) if plan.method == "characteristics" else points // 4096
    folder = None if store is None else Store(store, identity(job, attrs), max(size, 1))
    size = folder.chunk if folder else max(size, 1)

    table: Chunk = {}
    with Progress("sweep", points, "runs", progress) as report:
        done, missing = 0, []
        for first in range(0, points, size):
            if chunk := folder and folder.load(first):
                done += place(table, chunk, first, points)
            else:
                missing.append(range(first, min(first + size, points)))
        with closing(finished_chunks(job, missing, executor)) as finished:
            for first, chunk in finished:
                if folder:
                    folder.save(first, chunk)
                done += place(table, chunk, first, points)
                report(done)
    grid = assemble(job, table, attrs)
    warn_of_trouble(grid)
    return grid


def checked_measures(measures: Any) -> dict[str, Measure] | None:
    if measures is None:
        return None
    if isinstance(measures, str) or callable(measures):
        measures = [measures]
    if not isinstance(measures, Sequence | Mapping) or not measures:
        raise TypeError("measures must list names or functions, as in measures=['period']")
    names = [getattr(m, "__name__", m) for m in measures]
    functions: Any = measures.values() if isinstance(measures, Mapping) else measures
    chosen: dict[str, Any] = {}
    for name, function in zip(names, functions, strict=True):
        if not isinstance(name, str) or name in chosen or name in RESERVED:
            raise ValueError(f"measures needs another name for {name!r}; pass {{name: function}}")
        if not callable(function):
            function = MEASURES[checks.choice("measure", function, MEASURES)]
        chosen[name] = function
    return chosen


def check_size(job: Job) -> None:
    plan, points = job.plan, math.prod(job.shape)
    per_run = len(plan.times) * (len(TOTALS) + 2 * plan.options.get("histories", 0))
    per_run += len(plan.snapshots) * (BOX / plan.options["cell"]) ** 2
    checks.fits_in_memory(
        points * (2 + (len(job.measures) if job.measures else per_run)),
        f"a sweep of {points:,} points",
        "keep only some measures=['period', 'regime'], or use fewer times or points",
    )


def identity(job: Job, attrs: dict[str, Any]) -> dict[str, Any]:
    """All that a store must share with a sweep to be resumed by it; the version may differ."""
    measures = {name: fingerprint(m) for name, m in (job.measures or {}).items()}
    return {name: value for name, value in attrs.items() if not name.startswith("mtcore_")} | {
        "over": list(job.axes.items()),
        "times": job.plan.times.tolist(),
        "snapshots": job.plan.snapshots.tolist(),
        "measures": measures,
    }


def fingerprint(measure: Any) -> str:
    if isinstance(measure, functools.partial):
        return f"{fingerprint(measure.func)}{measure.args}{measure.keywords}"
    if measure in MEASURES.values():
        return measure.__name__
    try:
        held = [cell.cell_contents for cell in measure.__closure__ or ()]
        text = f"{inspect.getsource(measure)}{measure.__defaults__}{held}"
    except (OSError, TypeError, AttributeError):
        code = getattr(measure, "__code__", None)
        text = repr((code.co_code, code.co_names, code.co_consts) if code else measure)
    return hashlib.sha256(text.encode()).hexdigest()


def assemble(job: Job, table: Chunk, attrs: dict[str, Any]) -> xr.Dataset:
    plan, dims = job.plan, tuple(map(runs.swept_dimension, job.axes))
    coords = axis_coordinates(job.axes)
    failed, estimates = table["failure"] != "", table.get("error_estimate")
    failures = table["failure"].reshape(job.shape)
    coords["failure"] = dims, failures, runs.label("1", "why the run failed")
    if estimates is not None and plan.options.get("refine"):
        labels = runs.label("µM", "estimated error in the first 10 min")
        coords["error_estimate"] = dims, estimates.reshape(job.shape), labels

    layout: dict[str, tuple[tuple[str, ...], str, str]]
    if job.measures:
        # With no coordinates to hold them, `mt.inputs` finds them here.
        attrs = attrs | {"times": json.dumps(plan.times.tolist())}
        attrs["snapshots"] = json.dumps(plan.snapshots.tolist())
        layout = {
            name: ((), UNITS.get(m, ""), name.replace("_", " ")) for name, m in job.measures.items()
        }
    else:
        finite_gtp = job.start.gtp is not None or "gtp" in job.axes
        layout = {name: runs.LAYOUT[name] for name in runs.LAYOUT if name in table}
        layout = {
            name: runs.LAYOUT[name] for name in TOTALS if name != "gtp" or finite_gtp
        } | layout
        coords["t"] = "t", plan.times, runs.label("min", "time")
        if "v" in table:
            coords |= runs.density_axes(plan.snapshots, table["v"].shape[-1], plan.options["cell"])
    variables = {}
    for name, (own, units, long_name) in layout.items():
        if name not in table:  # every point failed
            table[name] = np.full((len(failed), *[len(plan.times)] * len(own)), np.nan)
        values = table[name]
        values[failed] = "" if values.dtype == object else np.nan
        values = values.reshape(*job.shape, *values.shape[1:])
        variables[name] = (*dims, *own), values, runs.label(units, long_name)
    return xr.Dataset(variables, coords, attrs)


def warn_of_trouble(grid: xr.Dataset) -> None:
    reasons = grid.failure.values[grid.failure.values != ""]
    if len(reasons):
        message = f"{len(reasons):,} of {grid.failure.size:,} points failed and are NaN; "
        warnings.warn(f"{message}`.failure` has the reasons, such as {reasons[0]}", stacklevel=3)
    if "error_estimate" in grid.coords and (
        unsure := int(in_doubt(grid.error_estimate.values, grid.attrs["tol"]).sum())
    ):
        message = f"{unsure:,} points are too sensitive to be sure of tol; see `.error_estimate`"
        warnings.warn(message, AccuracyWarning, stacklevel=3)
