"""For irregular swings too: their peaks, after how many those repeat, and their range."""

import math
from typing import Any

import numpy as np
import xarray as xr

from ..checks import ROUNDING
from ..simulation.runs import label
from .sampling import by_turns
from .series import Run, as_run
from .turns import SMALLEST_SWING, turning_points

#: For `cycle`, peaks count as the same if they differ by under this share of the swing.
SAME_HEIGHT = 0.02
#: The times from them to the next peak must then agree to this share of the mean time.
SAME_WAIT = 0.1
#: A pattern must be seen this many times.
REPEATS = 3


def peaks(run: Run, variable: str = "capped") -> xr.DataArray:
    """Find the height and the time of each peak.

    Parameters
    ----------
    run : xarray.Dataset or xarray.DataArray
        A run, one point of a sweep, or any signal over `t` in minutes. `mt.orbits` finds the peaks
        of many runs.
    variable : str, default "capped"
        The variable of the Dataset to measure.

    Returns
    -------
    xarray.DataArray
        The heights in the unit of the signal, over their times `t` in minutes.

    Examples
    --------
    >>> import numpy as np, xarray as xr, mtcore as mt
    >>> t = np.linspace(0, 10, 201)
    >>> found = mt.measures.peaks(xr.DataArray(5 + np.sin(2 * np.pi * t / 4), {"t": t}))
    >>> found.t.values.round(2).tolist(), found.values.round(2).tolist()
    ([1.0, 5.0, 9.0], [6.0, 6.0, 6.0])
    """
    signal = as_run(run, [variable])[variable]
    if signal.ndim > 1 or signal.count() < 2 or np.isinf(signal.values).any():
        raise ValueError("peaks takes one run that did not fail; select a point, or use mt.orbits")
    when, height, sign = by_turns(run, [variable], turning_points, cycle).T
    times = {"t": ("t", when[sign > 0], label("min", "time of the peak"))}
    return xr.DataArray(height[sign > 0], times, "t", variable, signal.attrs)


def cycle(run: Run, variable: str = "capped") -> Any:
    """Count the peaks before their pattern repeats, in the second half of the time watched.

    The first half is left for the run to settle. A pattern must be seen three times over, so a long
    cycle needs a long run. One that does not repeat need not be chaos: `mt.lyapunov` tells.

    Parameters
    ----------
    run : xarray.Dataset or xarray.DataArray
        A run, a sweep, or any signal over `t` in minutes.
    variable : str, default "capped"
        The variable of the Dataset to measure.

    Returns
    -------
    float or xarray.DataArray
        1 if all peaks are alike, 2 if two kinds take turns, and so on. It is 0 at rest, where the
        signal moves by under 1% of its largest value in that half, or is dying away. It is NaN if
        it is not seen to repeat.

    Examples
    --------
    >>> import numpy as np, mtcore as mt
    >>> run = mt.simulate(mt.Parameters(lam=0, kappa=0.7), times=np.linspace(0, 600, 12001))
    >>> mt.measures.cycle(run, "p")
    3.0
    """
    return by_turns(run, [variable], cycle_of, cycle)


def cycle_of(t: np.ndarray, y: np.ndarray) -> float:
    middle = (t[0] + t[-1]) / 2
    half = t.searchsorted(middle * ROUNDING, "right") - 1
    if is_at_rest(y[half:], abs(y).max()):
        return 0.0
    swing = np.ptp(y[half:])
    # From a little earlier on, but not from the start, whose height could hide the late peaks.
    turns = turning_points(t[half // 2 :], y[half // 2 :])
    when, heights, _ = turns[(turns[:, 2] > 0) & (turns[:, 0] >= middle)].T
    waits = np.diff(when)
    if len(when) < REPEATS or max(when[0] - middle, t[-1] - when[-1]) > 1.5 * waits.max():
        return math.nan  # the peaks begin late, or stop
    # A peak with a corner lies between two outputs, and is known only as well as they show it.
    step = np.interp(when, t[1:], np.diff(t))
    blur = heights - (np.interp(when - step, t, y) + np.interp(when + step, t, y)) / 2
    allowed = SAME_HEIGHT * swing + blur / 2
    for length in range(1, len(when) // REPEATS + 1):
        kinds = [slice(k, None, length) for k in range(length)]
        if all(
            np.ptp(heights[kind]) <= allowed[kind].max()
            and np.ptp(waits[kind]) <= SAME_WAIT * waits.mean()
            for kind in kinds
        ):
            return float(length)
    return math.nan


def is_at_rest(late: np.ndarray, largest: float) -> bool:
    """Whether the late part of a signal is level, or is the tail of one that has died away."""
    size = abs(late).max()
    is_dying = abs(late[len(late) // 2 :]).max() < size / 2 or size < 1e-9 * largest
    return np.ptp(late) <= SMALLEST_SWING * (largest if is_dying else size)


def swing(run: xr.Dataset, first: float, last: float, variable: str = "capped") -> Any:
    """Measure the highest value less the lowest, between two times.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` or `sweep` returned.
    first, last : float
        The two times, in minutes. They must lie within the run, and span two outputs or more.
    variable : str, default "capped"
        The variable to measure.

    Returns
    -------
    float or xarray.DataArray
        The difference in the unit of the variable, which is µM for `capped`.

    Raises
    ------
    ValueError
        If the run does not cover these times.

    Examples
    --------
    The oscillations of the standard run grow.

    >>> import numpy as np, mtcore as mt
    >>> run = mt.simulate(times=np.linspace(0, 30, 601))
    >>> round(mt.measures.swing(run, 5, 10), 1), round(mt.measures.swing(run, 25, 30), 1)  # µM
    (1.8, 5.5)
    """
    run = as_run(run, [variable])
    start, end = run.t.values[[0, -1]]
    slack = (ROUNDING - 1) * max(abs(start), abs(end))
    part = run[variable].sel(t=slice(first - slack, last + slack))
    if first < start - slack or last > end + slack or part.sizes["t"] < 2:
        raise ValueError(
            f"the run has times from {start:g} to {end:g} min, which do not cover {first:g} to "
            f"{last:g} min; choose two times within the run, with two outputs or more between them"
        )
    is_one_trace = part.ndim == 1  # which may lack a reading
    found = part.max("t", skipna=is_one_trace) - part.min("t", skipna=is_one_trace)
    if found.ndim == 0:
        return found.item()
    return found.rename("swing").assign_attrs(label(part.attrs.get("units", ""), "swing"))
