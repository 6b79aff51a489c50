"""`fit()`: rates with error bars, from assembly curves."""

import json
import warnings
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np
import xarray as xr

from .. import checks
from ..events import Event
from ..model import RATES, Parameters, Start
from ..progress import Progress
from ..simulation import protocol, runs
from .diagnostics import doubts_in_words, intervals, logistics, misfit_in_words, residual_percent
from .objective import Objective, Sharing
from .result import FORMAT, Fit
from .search import optimise


class FitWarning(UserWarning):
    """The estimates of a fit should not be taken at face value."""


def fit(
    curves: xr.DataArray,
    params: Parameters | None = None,
    start: Start | Sequence[Start] | None = None,
    shared: Iterable[str] = (),
    per_curve: Iterable[str] = (),
    *,
    offset: Sharing = "per_curve",
    scale: Sharing = "shared",
    events: Iterable[Event] | None = None,
    tol: float = 1e-2,
    progress: bool = True,
) -> Fit:
    """Fit offset + scale × (capped + uncapped) to `curves`, a `DataArray(curve, t)` in minutes.

    The rates in `shared` get one value for all curves and those in `per_curve` one for each;
    `params` has their first guesses and the other rates. `start` is one `Start`, or one per curve.
    `offset` and `scale` are each "shared", "per_curve" or a fixed number. Gaps are NaN.
    """
    data, params = checked_curves(curves), checks.instance("params", params, Parameters)
    listed = start if isinstance(start, list | tuple) else [start] * len(data)
    if len(listed) != len(data):
        raise ValueError(
            f"start has {len(listed)} entries for {len(data)} curves; give one each, or one for all"
        )
    starts = [checks.instance("start", one, Start) for one in listed]
    sharing = checked_sharing(params, shared, per_curve, offset, scale)
    endless = next((one for one in starts if one.gtp is None), starts[0])
    # One resolution throughout: refining would put steps into the residuals.
    plan = protocol(endless, times=data.t.values, events=events, tol=tol, refine=False)

    with Progress("fit", None, "runs", progress) as report:
        done = count(1)
        problem = Objective(data.values, params, starts, plan, sharing, lambda: report(next(done)))
        readings, unknowns = len(problem.curve), len(problem.unknowns)
        if readings <= unknowns:
            raise ValueError(f"curves has {readings} readings for {unknowns} unknowns; fit fewer")
        checks.fits_in_memory(6 * readings * unknowns, "this fit", "fit fewer curves at a time")
        x, notes = optimise(problem)
        trial = problem.trial(x)
        assert trial
        estimates, doubts = intervals(problem, x, trial)

    names = [str(name) for name in data.curve.values]
    labels = [name if c is None else f"{name} of {names[c]}" for name, c in problem.unknowns]
    errors = (
        residual_percent(data.values, trial.model),
        residual_percent(data.values, logistics(data)),
    )
    notes += [
        *doubts_in_words(labels, *doubts),
        *misfit_in_words(data.values - trial.model, *errors),
    ]
    attrs = runs.describe(params, Start(), plan.events, tol=problem.plan.options["tol"])
    attrs = {name: value for name, value in attrs.items() if name not in vars(Start())} | {
        "mtcore_format": FORMAT,
        "starts": json.dumps([vars(one) for one in starts]),
        "sharing": json.dumps(sharing),
        "warnings": json.dumps(notes),
        "dims": " ".join(map(str, curves.dims)),
    }
    columns = {
        "parameter": np.array([name for name, _ in problem.unknowns], str),
        "curve": np.array(["" if c is None else names[c] for _, c in problem.unknowns], str),
    } | dict(zip(("value", "low", "high"), estimates, strict=True))
    variables = {f"estimate_{name}": ("estimate", values) for name, values in columns.items()}
    variables |= {"model_percent": ("curve", errors[0]), "logistic_percent": ("curve", errors[1])}
    for note in notes:
        warnings.warn(note, FitWarning, stacklevel=2)
    return Fit(
        xr.Dataset({"data": data, "model": data.copy(data=trial.model), **variables}, attrs=attrs)
    )


def checked_curves(curves: Any) -> xr.DataArray:
    dims = set(getattr(curves, "dims", ()))
    if (
        not isinstance(curves, xr.DataArray)
        or dims - {"curve"} != {"t"}
        or "t" not in curves.coords
    ):
        raise TypeError("curves must be a DataArray over curve and t, as read_curves() returns")
    if curves.dtype.kind not in "iuf" or np.isinf(curves).any() or not curves.size:
        raise ValueError("curves must hold finite numbers, and NaN for gaps")
    checks.increasing_times("the times t of curves", curves.t.values)
    data = (curves if "curve" in dims else curves.expand_dims("curve")).transpose("curve", "t")
    data = data.astype(float).assign_coords(curve=data.curve.values)
    names = [str(name) for name in data.curve.values]
    if len(set(names)) < len(names) or "" in names:
        raise ValueError("curves has an empty or repeated name; give each curve its own")
    if len(empty := data.curve.values[data.count("t") < 2]):
        raise ValueError(f"the curve {str(empty[0])!r} has under two readings; leave it out")
    return data


def checked_sharing(
    params: Parameters, shared: Any, per_curve: Any, offset: Any, scale: Any
) -> dict[str, Sharing]:
    sharing: dict[str, Sharing] = {}
    for mode, names in (("shared", shared), ("per_curve", per_curve)):
        if not isinstance(names, Iterable):
            raise TypeError(f"{mode} must list rates, as in {mode}=['mu']")
        for name in [names] if isinstance(names, str) else names:
            if checks.choice(f"rate in {mode}", name, RATES) in sharing:
                raise ValueError(f"{name} is listed twice; make it either shared or per_curve")
            if getattr(params, name) == 0:
                raise ValueError(f"{name} is fitted by its logarithm; give a first guess above 0")
            sharing[name] = mode
    for name, how in (("offset", offset), ("scale", scale)):
        if isinstance(how, str):
            sharing[name] = checks.choice(name, how, ("shared", "per_curve"))
        else:
            sharing[name] = checks.number(name, how, low=-1e100, high=1e100)
    return sharing
