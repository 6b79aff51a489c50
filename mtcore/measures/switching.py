"""How often caps are lost and regained."""

from typing import Any

import numpy as np
import xarray as xr

from .series import Run, mean, over_time, ratio


def frequency(t: np.ndarray, count: np.ndarray, filaments: np.ndarray | None = None) -> float:
    """Turn a running count of catastrophes or rescues into their mean frequency.

    Parameters
    ----------
    t : numpy.ndarray
        Increasing times, in minutes.
    count : numpy.ndarray
        How many have happened up to each time, in µM/µm.
    filaments : numpy.ndarray, optional
        The count of filaments to which they could happen at each time, in µM/µm.

    Returns
    -------
    float
        The frequency in the whole tube in µM/µm/min, or, with `filaments`, that for one filament in
        1/min.
    """
    per_minute = float((count[-1] - count[0]) / (t[-1] - t[0]))
    return per_minute if filaments is None else ratio(per_minute, mean(t, filaments))


def counted(run: Run, name: str) -> Run:
    """Any trace has a slope, and that of a length would pass for a frequency."""
    if isinstance(run, xr.DataArray) and run.name != name:
        cause = f"this needs a run, or a running count that is named {name!r}"
        raise ValueError(f"{cause}; in a trace of lengths, measures.peaks finds the catastrophes")
    return run


def k_cat(run: Run) -> Any:
    """Measure how many filaments lose their cap in a minute, in the whole tube.

    This is the paper's frequency of catastrophe. Experiments report `k_cat_per_filament`.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` or `sweep` returned.

    Returns
    -------
    float or xarray.DataArray
        The mean over the run, in µM/µm/min, since filaments are counted in µM/µm.
    """
    return over_time(counted(run, "catastrophes"), ["catastrophes"], frequency, k_cat)


def k_res(run: Run) -> Any:
    """Measure how many filaments regain a cap in a minute, in the whole tube.

    This is the paper's frequency of rescue. Experiments report `k_res_per_filament`.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` or `sweep` returned.

    Returns
    -------
    float or xarray.DataArray
        The mean over the run, in µM/µm/min, since filaments are counted in µM/µm.
    """
    return over_time(counted(run, "rescues"), ["rescues"], frequency, k_res)


def k_cat_per_filament(run: Run) -> Any:
    """Measure the catastrophes per minute that a filament spends with a cap.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` or `sweep` returned.

    Returns
    -------
    float or xarray.DataArray
        The frequency in 1/min, or NaN if no filament ever has a cap.
    """
    return over_time(run, ["catastrophes", "n_capped"], frequency, k_cat_per_filament)


def k_res_per_filament(run: Run) -> Any:
    """Measure the rescues per minute that a filament spends without a cap.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` or `sweep` returned.

    Returns
    -------
    float or xarray.DataArray
        The frequency in 1/min, or NaN if no filament is ever without a cap.
    """
    return over_time(run, ["rescues", "n_uncapped"], frequency, k_res_per_filament)
