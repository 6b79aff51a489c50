"""The period, the size and the damping of an oscillation."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..checks import ROUNDING
from .sampling import by_turns
from .series import Run, as_run, mean
from .turns import SMALLEST_SWING, turning_points


class Oscillation(NamedTuple):
    """The measures of one signal's oscillation, as `oscillation` returns them.

    All but `overshoot` are NaN if the signal goes through no whole cycle.

    Attributes
    ----------
    period : float
        The mean time from peak to peak and from trough to trough, in minutes.
    amplitude : float
        Half the mean difference between one turn and the next, in the unit of the signal.
    damping : float
        The rate at which those differences shrink, in 1/min. It is negative if they grow.
    onset : float
        The time of the first peak, in minutes.
    overshoot : float
        How far the first peak lies above the mean of the second half, as a share of that mean.
    last_turn : float
        The time of the last peak or trough, in minutes.
    """

    period: float
    amplitude: float
    damping: float
    onset: float
    overshoot: float
    last_turn: float


def oscillation(t: np.ndarray, y: np.ndarray) -> Oscillation:
    """Work out every measure of oscillation for one signal that is given as plain arrays.

    Parameters
    ----------
    t : numpy.ndarray
        Increasing times, in minutes.
    y : numpy.ndarray
        The signal at those times, in any unit.

    Returns
    -------
    Oscillation
        Its period, amplitude, damping, onset and overshoot, and the time of its last turn.
    """
    when, value, sign = turning_points(t, y).T
    peaks = np.flatnonzero(sign > 0)
    half = min(t.searchsorted((t[0] + t[-1]) / 2 / ROUNDING), len(t) - 2)
    level = mean(t[half:], y[half:])
    overshoot = 0.0
    if len(peaks):
        settles = level > SMALLEST_SWING * value[peaks[0]]
        overshoot = float(value[peaks[0]] / level - 1) if settles else math.nan
    if len(when) < 3:
        return Oscillation(math.nan, math.nan, math.nan, math.nan, overshoot, math.nan)
    swings = np.abs(value[1:] - value[:-1])
    middles = (when[1:] + when[:-1]) / 2
    middles -= middles.mean()
    return Oscillation(
        period=float((when[2:] - when[:-2]).mean()),
        amplitude=float(swings.mean() / 2),
        damping=float(-(middles @ np.log(swings)) / (middles @ middles)),
        onset=float(when[peaks[0]]),
        overshoot=overshoot,
        last_turn=float(when[-1]),
    )


def period(run: Run, variable: str = "capped") -> Any:
    """Measure the mean time from peak to peak and from trough to trough.

    The outputs must be close enough to show every peak. Over 100 min the standard run has a period
    of 4 min, but the default 101 outputs make it seem to be 12 min, and there is a warning. Give
    `simulate` more `times`.

    Parameters
    ----------
    run : xarray.Dataset or xarray.DataArray
        A run, a sweep, or any signal over `t` in minutes.
    variable : str, default "capped"
        The variable of the Dataset to measure.

    Returns
    -------
    float or xarray.DataArray
        The period in minutes, or NaN without a whole cycle.

    Examples
    --------
    >>> import numpy as np, xarray as xr, mtcore as mt
    >>> t = np.linspace(0, 20, 201)
    >>> wave = xr.DataArray(5 + np.sin(2 * np.pi * t / 4), {"t": t})
    >>> round(mt.measures.period(wave), 2)
    4.0
    """
    return by_turns(run, [variable], lambda t, y: oscillation(t, y).period, period)


def amplitude(run: Run, variable: str = "capped") -> Any:
    """Measure half the mean difference between a peak and the troughs beside it.

    Parameters
    ----------
    run : xarray.Dataset or xarray.DataArray
        A run, a sweep, or any signal over `t` in minutes.
    variable : str, default "capped"
        The variable of the Dataset to measure.

    Returns
    -------
    float or xarray.DataArray
        The amplitude in the unit of the signal, which is µM for `capped`. It is NaN without a whole
        cycle.

    Examples
    --------
    >>> import numpy as np, xarray as xr, mtcore as mt
    >>> t = np.linspace(0, 20, 201)
    >>> wave = xr.DataArray(5 + 2 * np.sin(2 * np.pi * t / 4), {"t": t})
    >>> round(mt.measures.amplitude(wave), 2)
    2.0
    """
    units = as_run(run, [variable]).variables[variable].attrs.get("units")
    return by_turns(run, [variable], lambda t, y: oscillation(t, y).amplitude, amplitude, units)


def damping(run: Run, variable: str = "capped") -> Any:
    """Measure the rate at which an oscillation fades over the time that was watched.

    A swing is the difference between one turn and the next. The damping is the rate d in a fit of
    exp(−d t) to the swings.

    The result depends on how long the run is watched. The standard run begins with a large
    overshoot, which makes the damping of its first 10 min positive. Its later swings grow, and so
    the damping over 20 or 30 min is negative. Use `swing` to compare an early stretch of a run with
    a late one.

    Parameters
    ----------
    run : xarray.Dataset or xarray.DataArray
        A run, a sweep, or any signal over `t` in minutes.
    variable : str, default "capped"
        The variable of the Dataset to measure.

    Returns
    -------
    float or xarray.DataArray
        The rate in 1/min: positive if the swings shrink, and negative if they grow. It is NaN
        without a whole cycle.

    Examples
    --------
    >>> import numpy as np, mtcore as mt
    >>> run = mt.simulate(times=np.linspace(0, 30, 601))
    >>> round(mt.measures.damping(run), 2)  # the swings grow
    -0.06
    >>> round(mt.measures.damping(run.sel(t=slice(0, 10))), 1)  # the overshoot hides that
    0.1
    """
    return by_turns(run, [variable], lambda t, y: oscillation(t, y).damping, damping)


def onset(run: Run, variable: str = "capped") -> Any:
    """Measure the time of an oscillation's first peak.

    Parameters
    ----------
    run : xarray.Dataset or xarray.DataArray
        A run, a sweep, or any signal over `t` in minutes.
    variable : str, default "capped"
        The variable of the Dataset to measure.

    Returns
    -------
    float or xarray.DataArray
        The time in minutes, or NaN without a whole cycle.
    """
    return by_turns(run, [variable], lambda t, y: oscillation(t, y).onset, onset)


def overshoot(run: Run, variable: str = "capped") -> Any:
    """Measure how far the first peak lies above the mean of the run's second half.

    Parameters
    ----------
    run : xarray.Dataset or xarray.DataArray
        A run, a sweep, or any signal over `t` in minutes.
    variable : str, default "capped"
        The variable of the Dataset to measure.

    Returns
    -------
    float or xarray.DataArray
        The excess as a share of that mean, so 0.5 is a peak that is 50% higher. It is 0 without a
        peak, and NaN if the mean is at most 1% of the peak.
    """
    return by_turns(run, [variable], lambda t, y: oscillation(t, y).overshoot, overshoot)
