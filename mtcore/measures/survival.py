"""How long filaments keep their caps."""

import xarray as xr

from ..simulation.runs import label
from .series import as_run

#: The share of filaments whose lifetimes may go uncounted in `lifetimes`.
UNSEEN = 1e-4


def lifetimes(run: xr.Dataset) -> xr.Dataset:
    """Measure how long the filaments that have a cap at the run's first time keep it.

    Parameters
    ----------
    run : xarray.Dataset
        A run or a sweep in which no filament gains a cap, such as `mt.experiments.bath` makes. Its
        outputs must be close enough to follow the loss of caps.

    Returns
    -------
    xarray.Dataset
        Its `t` counts the minutes from the run's first time. All of its variables are NaN if there
        is no cap to follow.

        - `survival`, over `t`: the share of the filaments that still have their cap.
        - `density` (1/min), over `t`: the probability density of the time to catastrophe.
        - `mean_lifetime`, `deviation` (min): the mean and the standard deviation of that time. They
          are NaN if over 0.01% of the caps outlast the run.

    Raises
    ------
    ValueError
        If nucleation, rescue or dilution changes the count of capped filaments.

    Examples
    --------
    Here a filament gains a defect every 2 min on average, and the third defect costs it its cap.

    >>> import mtcore as mt
    >>> params = mt.Parameters(k_wear=0.5, hits=3)
    >>> life = mt.measures.lifetimes(mt.experiments.bath(params, p=12, t_end=40))
    >>> print(f"{life.mean_lifetime:.1f} min")
    6.0 min
    """
    run = as_run(run, ["n_capped", "catastrophes"])
    run = run.assign_coords(t=run.t.copy(data=run.t.values - run.t.values[0]))
    first = run.isel(t=0, drop=True)
    cohort = first.n_capped.where(first.n_capped > 1e-9 * (first.n_capped + first.catastrophes))
    survival = run.n_capped / cohort
    seen = run.n_capped + run.catastrophes
    if (seen.max("t") - seen.min("t") > UNSEEN * cohort.fillna(seen.max("t"))).any():
        raise ValueError(
            "run gains or loses capped filaments other than by catastrophe; turn off nucleation "
            "and rescue, and begin after any Dilute, as mt.experiments.bath() does"
        )
    whole = survival.where(survival.isel(t=-1, drop=True) < UNSEEN)
    life = whole.integrate("t")
    variance = (2 * run.t * whole).integrate("t") - life**2
    return xr.Dataset().assign(
        survival=survival.assign_attrs(label("1", "share still capped")),
        density=(-survival.differentiate("t")).assign_attrs(label("1/min", "lifetimes")),
        mean_lifetime=life.assign_attrs(label("min", "mean time to catastrophe")),
        deviation=(variance.clip(0) ** 0.5).assign_attrs(label("min", "its deviation")),
    )
