"""What all measures share: taking the time series of one run, or of each point of a sweep."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ..simulation import AccuracyWarning
from ..simulation.runs import label
from .turns import misses_turns

#: The type of what is measured: a run, a sweep, or one variable of either.
Run = xr.Dataset | xr.DataArray
#: The unit of each measure, with the function as the key. "1" is a pure number, and "" a text.
UNITS: dict[Callable[..., Any], str] = {}


def as_run(run: Run, names: list[str]) -> xr.Dataset:
    if not isinstance(run, Run) or "t" not in run.dims or run.sizes["t"] < 2:
        raise ValueError("run must come from simulate() or sweep(), with at least two times in t")
    if isinstance(run, xr.DataArray):
        run = run.to_dataset(name=names[0])
    if missing := [name for name in names if name not in run.variables]:
        raise ValueError(f"run has no variable {missing[0]!r}; it has {', '.join(map(str, run))}")
    return run


def over_time(
    run: Run, names: list[str], function: Callable[..., Any], of: Callable[..., Any]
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

    Returns
    -------
    float, str or xarray.DataArray
        The value, or one for each point. It is NaN, or "" for a text, if a variable is not finite.

    Raises
    ------
    ValueError
        If `run` has fewer than two times, or lacks a variable.
    """
    run = as_run(run, names)
    units = (of.__name__ == "amplitude" and run.variables[names[0]].attrs.get("units")) or UNITS[of]
    noiseless = run.attrs.get("method") in ("characteristics", "upwind")
    check_turns = noiseless and of.__name__ in ("period", "amplitude", "damping", "regime", "cycle")
    t = run.variables["t"].values.astype(float)
    series = [run.variables[name] for name in names]

    def one(*values: np.ndarray) -> Any:
        if not all(np.isfinite(value).all() for value in values):
            return math.nan if units else ""
        arrays = [np.ascontiguousarray(value, float) for value in values]
        if check_turns and misses_turns(t, arrays[0]):
            cause = "the outputs are too far apart to show every peak, so the measure may be wrong"
            fix = "give more times, such as times=np.linspace(0, t_end, 2001)"
            warnings.warn(f"{cause}; {fix}", AccuracyWarning, stacklevel=4)
        return function(t, *arrays)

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
