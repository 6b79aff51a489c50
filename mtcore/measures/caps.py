"""S, the one curve that every cap follows."""

import json
import warnings
from typing import Any

import xarray as xr

from ..simulation import AccuracyWarning
from ..simulation.runs import events_of, label, text_of
from .series import as_run

SPEEDS = ("alpha", "beta", "gamma")
MOST_ERROR = 0.01  # of the range of S


def cap_gain(run: xr.Dataset) -> xr.DataArray:
    """Give S, the length that every cap has gained since the run's first time.

    It is the integral of R = αp − β − γ. All caps share the same p, so all change by the same
    amount, and a cap of length c runs out when S has fallen by c.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` or `sweep` returned, with outputs that are close enough to show p.

    Returns
    -------
    xarray.DataArray
        S in µm, over `t`. It is negative where the caps have lost more than they gained.

    Raises
    ------
    ValueError
        If an event or a law sets α, β or γ, or if `k_hyd` or `diffusion` gives each cap a speed of
        its own.

    Warns
    -----
    AccuracyWarning
        If the outputs are too far apart for the integral.

    Examples
    --------
    In the standard run the caps first lengthen by 1.1 µm, and have lost 8.7 µm after 10 min.

    >>> import mtcore as mt
    >>> S = mt.measures.cap_gain(mt.simulate())
    >>> print(f"{S.max():.1f} and {S[-1]:.1f} µm")
    1.1 and -8.7 µm
    """
    run = as_run(run, ["p"])
    rates: dict[Any, Any] = run.attrs | dict(run.coords)
    if not set(SPEEDS) <= set(rates):
        raise ValueError("run has lost its rates; pass what simulate() or sweep() returned")
    changed = set(json.loads(text_of(run, "laws")))
    changed.update(*(event.values for event in events_of(run)))
    for name in ("k_hyd", "diffusion"):
        if name in changed or xr.DataArray(rates.get(name, 0)).any():
            raise ValueError(f"with {name}, each cap changes at its own speed; there is no one S")
    if changed & set(SPEEDS):
        raise ValueError("an event or a law sets α, β or γ; integrate αp − β − γ yourself")

    speed = rates["alpha"] * run.p - rates["beta"] - rates["gamma"]
    gain = speed.cumulative_integrate("t").transpose(*run.p.dims)
    # Half the outputs give four times the error.
    error = abs(speed.thin(t=2).cumulative_integrate("t") - gain).max("t") / 3
    if run.sizes["t"] < 3 or (error > MOST_ERROR * (gain.max("t") - gain.min("t"))).any():
        advice = "the outputs are too far apart to give S; give simulate more times"
        warnings.warn(advice, AccuracyWarning, stacklevel=2)
    gain.attrs = label("µm", "gain of every cap")
    return gain.rename("cap_gain")
