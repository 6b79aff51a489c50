"""What all measures share: taking the time series of one run, or of each point of a sweep."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ..simulation.runs import label

#: The type of what is measured: a run, a sweep, or one variable of either.
Run = xr.Dataset | xr.DataArray
#: The unit of each measure, with the function as the key. "1" is a pure number, and "" a text.
UNITS: dict[Callable[..., Any], str] = {}


def as_run(run: Run, names: list[str]) -> xr.Dataset:
    """A Dataset that has these variables, over minutes that increase."""
    if not isinstance(run, Run) or "t" not in run.dims or run.sizes["t"] < 2:
        raise ValueError("run must come from simulate() or sweep(), with at least two times in t")
    if isinstance(run, xr.DataArray):
        run = run.to_dataset(name=names[0])
    if missing := [name for name in names if name not in run.variables]:
        raise ValueError(f"run has no variable {missing[0]!r}; it has {', '.join(map(str, run))}")
    if "t" not in run.variables:
        raise ValueError("the readings have no times; give them with .assign_coords(t=minutes)")
    t = run.variables["t"].values
    if t.dtype.kind == "m":
        t = t / np.timedelta64(1, "m")
        run = run.assign_coords(t=("t", t, label("min", "time")))
    if t.dtype.kind not in "iuf" or not np.isfinite(t).all():
        raise ValueError("t must hold minutes or timedeltas, with no NaN; of dates, subtract one")
    if not (t[1:] > t[:-1]).all():
        if len(np.unique(t)) < len(t):
            raise ValueError("t holds a time twice; keep one reading for each time")
        run = run.sortby("t")
    return run


def over_time(
    run: Run,
    names: list[str],
    function: Callable[..., Any],
    of: Callable[..., Any],
    units: str | None = None,
) -> Any:
    """Apply a function of time series to one run, or to each point of a sweep.

    The measures in this module are built on it.

    Parameters
    ----------
    run : xarray.Dataset or xarray.DataArray
        A run, a sweep, or one signal over `t` in minutes.
    names : list of str
        The variables that `function` needs.
    function : callable
        It is called with the times and then those variables, as arrays, and returns one value.
    of : callable
        The measure whose name and unit the result gets. It must be a key of `UNITS`.
    units : str, optional
        Another unit for the result.

    Returns
    -------
    float, str or xarray.DataArray
        The value, or one for each point. Times at which a variable is NaN are left out. The value
        is NaN, or "" for a text, if under two are left or a variable is infinite.

    Raises
    ------
    ValueError
        If `run` has fewer than two times, repeats a time, or lacks a variable.
    """
    run = as_run(run, names)
    units = units or UNITS[of]
    t = run.variables["t"].values.astype(float)
    series = [run.variables[name] for name in names]

    def one(*values: np.ndarray) -> Any:
        table = np.array(values, float)
        if np.isfinite(table).all():
            return function(t, *table)
        is_read = ~np.isnan(table).any(0)
        if is_read.sum() < 2 or np.isinf(table).any():
            return math.nan if units else ""
        return function(t[is_read], *(row[is_read] for row in table))

    if all(variable.ndim == 1 for variable in series):
        return one(*(variable.values for variable in series))
    along_t: Any = {"input_core_dims": [["t"]] * len(names), "vectorize": True}
    kinds = [float if units else object]
    result = xr.apply_ufunc(one, *(run[name] for name in names), **along_t, output_dtypes=kinds)
    result.attrs = label(units, of.__name__.replace("_", " "))
    return result.rename(of.__name__)


def mean(t: np.ndarray, y: np.ndarray) -> float:
    """Average a signal over time, by the trapezoidal rule.

    Parameters
    ----------
    t : numpy.ndarray
        Increasing times, in minutes. They need not be equally spaced.
    y : numpy.ndarray
        The signal at those times, in any unit.

    Returns
    -------
    float
        The mean, in the unit of the signal.
    """
    return float((y[1:] + y[:-1]) @ (t[1:] - t[:-1]) / (2 * (t[-1] - t[0])))


def ratio(above: float, below: float) -> float:
    """Divide one number by another that may be 0, such as a count of filaments.

    Parameters
    ----------
    above, below : float
        The numerator and the denominator, in any units.

    Returns
    -------
    float
        Their ratio, or NaN if `below` is not positive.
    """
    return float(above / below) if below > 0 else math.nan


def held(run: Run, *names: str) -> list[str]:
    """List which of some variables a run has. A run from an early mtcore has no `nuclei`.

    Parameters
    ----------
    run : xarray.Dataset or xarray.DataArray
        A run or a sweep. A DataArray counts as having no variables.
    *names : str
        The variables to look for.

    Returns
    -------
    list of str
        The names that were found, in the order given.
    """
    return [name for name in names if name in getattr(run, "data_vars", ())]
