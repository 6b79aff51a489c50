"""`fit()`: rates with error bars, from assembly curves."""

import json
import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .. import checks
from ..events import Event
from ..model import Parameters, Start
from ..progress import Progress
from ..simulation import protocol, runs
from . import arguments, diagnostics, estimates
from .arguments import Sharing
from .objective import Objective, packed
from .result import FORMAT, Fit
from .search import Search
from .uncertainty import Linearised

DISCOUNTED = 0.4  # a weight under soft_l1, that of a reading 4.6 deviations from the model


class FitWarning(UserWarning):
    """The estimates of a fit should not be taken at face value."""


class Fitted(NamedTuple):
    result: Fit
    problem: Objective
    linear: Linearised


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
    per_condition: Iterable[str] = (),
    mechanism: str | None = None,
    dead_time: float = 0.0,
    window: tuple[float | None, float | None] | None = None,
    loss: str = "linear",
    control: str | None = None,
) -> Fit:
    """Fit offset + scale × (capped + uncapped) to `curves`, a `DataArray(curve, t)` in minutes.

    A rate is `shared` by all curves, or has a value `per_condition` or `per_curve`. A `mechanism`
    ("paper", "lag", "branching" or "centres") adds its own. `params` has the first guesses and the
    other rates. `start` is one `Start` or one per curve, and by default the layout's tubulin.
    `offset` and `scale` are shared in the same three ways, or are fixed numbers. Gaps are NaN.

    `dead_time` is the minutes from mixing to t = 0, and `window=(first, last)` keeps those times
    of `curves` only. `loss="soft_l1"` discounts bubbles. With the name of a `control`, the result's
    `effects` has each condition's rates as ratios to it.
    """
    given, done = dict(locals()), count(1)
    with Progress("fit", None, "runs", given.pop("progress")) as report:
        result = fitted(lambda: report(next(done)), **given).result
    for note in result.warnings:
        warnings.warn(note, FitWarning, stacklevel=2)
    return result


def fitted(tick: Callable[[], None], curves: Any, params: Any, start: Any, **given: Any) -> Fitted:
    """`fit()` with all of its arguments by name. It calls `tick` at each run of the model."""
    data, params = arguments.checked_curves(curves), checks.instance("params", params, Parameters)
    starts, conditions = arguments.checked_starts(start, data), arguments.conditions_of(data)
    sharing = arguments.checked_sharing(params, starts, **given)
    options: dict[str, Any] = {
        "mechanism": given["mechanism"],
        "dead_time": checks.number("dead_time", given["dead_time"], "min", high=checks.MAX_MINUTES),
        "window": arguments.checked_window(given["window"]),
        "loss": checks.choice("loss", given["loss"], arguments.LOSSES),
        "control": arguments.checked_control(given["control"], conditions),
    }
    inside = data.t.isin(data.t.sel(t=slice(*options["window"]))).values
    kept, since_mixing = data.values[:, inside], (data.t.values + options["dead_time"]).clip(0)
    if len(empty := data.curve.values[np.isfinite(kept).sum(1) < 2]):
        fix = "leave it out" if inside.all() else "leave it out, or widen the window"
        raise ValueError(f"the curve {str(empty[0])!r} has under two readings; {fix}")
    if not since_mixing[inside].any():
        raise ValueError("every reading is from before mixing; check dead_time and window")
    endless = next((one for one in starts if one.gtp is None), starts[0])
    # One resolution throughout: refining would put steps into the residuals.
    times, events = np.unique(since_mixing), given["events"]
    plan = protocol(endless, times=times, events=events, tol=given["tol"], refine=False)

    times, signal = packed(since_mixing[inside], kept)
    problem = Objective(times, signal, conditions, params, starts, plan, sharing, tick)
    readings, unknowns = problem.seen.sum(), len(problem.unknowns)
    if readings <= unknowns:
        raise ValueError(f"curves has {readings} readings for {unknowns} unknowns; fit fewer")
    if options["control"] and problem.size == len(problem.rates):
        raise ValueError("no rate differs from the control's; give a mechanism and two conditions")
    needed = 8 * problem.seen.size * len(problem.names) + 20 * unknowns**2
    checks.fits_in_memory(needed, "this fit", "fit fewer curves at a time")
    best, notes = Search(problem).run(options["loss"])
    weights = problem.seen * problem.weights(best.residuals)
    linear = Linearised(problem.slopes(best), problem.places, best.residuals, weights)
    model = np.full(data.shape, np.nan)
    model[:, inside] = problem.signal_at(since_mixing[inside], best)

    smooth = diagnostics.logistics(packed(data.t.values[inside], kept)[0], problem.data)
    percents = [
        diagnostics.residual_percent(problem.data, residuals)
        for residuals in (best.residuals, problem.data - smooth)
    ]
    names, layout = [str(name) for name in data.curve.values], "condition" in data.coords
    table = estimates.table(problem, best, linear, names, layout)
    owners = zip(table["parameter"], table["curve"], table["condition"], strict=True)
    labels = [f"{name} of {a or b}" if a or b else name for name, a, b in owners]
    half = linear.white(np.eye(unknowns)[:, : problem.size])
    notes += diagnostics.doubts_in_words(labels, half, linear.correlations())
    notes += diagnostics.misfit_in_words(problem, best, names, layout, *percents)
    if options["control"] and (lone := [c for c in conditions if conditions.count(c) == 1]):
        notes.append(f"one well cannot show the scatter: no interval for {diagnostics.some(lone)}")

    attrs = runs.describe(params, Start(), plan.events, tol=problem.tol)
    attrs = {name: value for name, value in attrs.items() if name not in vars(Start())} | {
        "mtcore_format": FORMAT,
        "starts": json.dumps([vars(one) for one in starts]),
        "sharing": json.dumps(sharing),
        "options": json.dumps(options),
        "effects": json.dumps(estimates.effects(problem, best.x, linear, options["control"])),
        "warnings": json.dumps(notes),
        "dims": " ".join(map(str, curves.dims)),
    }
    variables: dict[str, Any] = {
        "data": data,
        "model": data.copy(data=model),
        "discounted": (data.dims, problem.weights(data.values - model) < DISCOUNTED),
        "model_percent": ("curve", percents[0]),
        "logistic_percent": ("curve", percents[1]),
    } | {f"estimate_{name}": ("estimate", values) for name, values in table.items()}
    return Fitted(Fit(xr.Dataset(variables, attrs=attrs)), problem, linear)
