"""Averages over a run: its polymer and its lengths; and its drift."""

from typing import Any

import numpy as np
import xarray as xr

from ..simulation.runs import events_of, label
from ..simulation.soundness import AT_EVENT, tubulin_at
from .series import Run, held, mean, over_time, ratio


def mean_polymer(run: Run) -> Any:
    """Measure the tubulin in filaments, `capped + uncapped`, averaged over time.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` or `sweep` returned.

    Returns
    -------
    float or xarray.DataArray
        The mean, in µM.

    Examples
    --------
    In the standard run, the filaments hold about 6 of the 10 µM of tubulin.

    >>> import mtcore as mt
    >>> round(mt.measures.mean_polymer(mt.simulate(t_end=30)))
    6
    """
    return over_time(run, ["capped", "uncapped"], lambda t, a, b: mean(t, a + b), mean_polymer)


def mean_length(run: Run) -> Any:
    """Measure the length of a filament, averaged over all filaments and over time.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` or `sweep` returned.

    Returns
    -------
    float or xarray.DataArray
        The mean length in µm, or NaN if there are no filaments.
    """
    names = ["capped", "uncapped", "n_capped", "n_uncapped"]
    return over_time(
        run, names, lambda t, a, b, n, m: ratio(mean(t, a + b), mean(t, n + m)), mean_length
    )


def mean_cap(run: Run) -> Any:
    """Measure the length of a GTP cap, averaged over the capped filaments and over time.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` or `sweep` returned.

    Returns
    -------
    float or xarray.DataArray
        The mean length in µm, or NaN if no filament has a cap.
    """
    names = ["capped", "bound_gdp", "n_capped"]
    return over_time(run, names, lambda t, a, gdp, n: ratio(mean(t, a - gdp), mean(t, n)), mean_cap)


def drift(run: xr.Dataset) -> Any:
    """Measure how much tubulin a solver has gained or lost, which should be none.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` or `sweep` returned.

    Returns
    -------
    float or xarray.DataArray
        The largest change of the total that no event accounts for, as a share of the total.
        Rounding alone leaves a tiny value.
    """

    if "events" in run.coords and run["events"].ndim:  # each case has its own
        each = [drift(run.isel(case=k)) for k in range(run.sizes["case"])]
        return run["events"].copy(data=each).rename("drift").assign_attrs(label("1", "drift"))

    def leak(t: np.ndarray, *pools: np.ndarray) -> float:
        total = np.sum(pools, axis=0)
        expected = tubulin_at(t, total[0], [e for e in events_of(run) if e.t * AT_EVENT > t[0]])
        return float((np.abs(total - expected) / np.where(expected > 0, expected, 1)).max())

    return over_time(run, ["capped", "uncapped", "p", "q", *held(run, "nuclei")], leak, drift)
