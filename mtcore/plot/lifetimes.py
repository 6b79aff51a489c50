"""Times to catastrophe, of a run or as measured."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .. import measures
from .runs import axes


def lifetimes(
    source: xr.Dataset | ArrayLike, ax: Axes | None = None, density: bool = False, **style: Any
) -> Axes:
    """Draw how long filaments keep their caps, in the model or in an experiment.

    The survival curve gives the share of the filaments that still have their cap, against time.

    Parameters
    ----------
    source : xarray.Dataset or list of float
        A run that `mt.measures.lifetimes` can measure, or measured times to catastrophe, in
        minutes or as timedeltas.
    ax : matplotlib.axes.Axes, optional
        The panel to draw on. By default a new figure is made.
    density : bool, default False
        Whether to draw the probability density in 1/min in place of the survival curve. For
        measured times that is a histogram.
    **style
        Arguments for Matplotlib, such as `color` and `label`.

    Returns
    -------
    matplotlib.axes.Axes
        The panel that was drawn on.

    Raises
    ------
    ValueError
        If there are no times, if one is negative, missing, masked or a text such as ">15", or if
        `mt.measures.lifetimes` refuses the run.

    Examples
    --------
    >>> import matplotlib.pyplot as plt, mtcore as mt
    >>> ax = mt.plot.lifetimes([4.2, 6.0, 9.5])
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('time to catastrophe (min)', 'share still capped')
    >>> plt.close()  # or plt.show(), to see it
    """
    ax = axes(ax)
    if isinstance(source, xr.Dataset):
        curve = measures.lifetimes(source)["density" if density else "survival"]
        ax.plot(curve.t, curve, **style)
    elif density:
        ax.hist(in_minutes(source), "doane", density=True, **style)
    else:
        ax.ecdf(in_minutes(source), complementary=True, **style)
    ylabel = "share of catastrophes (1/min)" if density else "share still capped"
    ax.set(xlabel="time to catastrophe (min)", ylabel=ylabel)
    return ax


def in_minutes(source: Any) -> np.ndarray:
    if np.ndim(source) != 1 or not np.size(source):
        raise ValueError("source must be a run, or a list of minutes")
    times = pd.Series(source).infer_objects()  # a masked entry becomes NaN
    if times.dtype.kind == "m":
        times = times / pd.Timedelta(minutes=1)
    is_number = times.map(lambda time: isinstance(time, Real) and not isinstance(time, bool))
    minutes = times.where(is_number).astype(float).to_numpy()
    if len(wrong := np.flatnonzero(~np.isfinite(minutes) | (minutes < 0))):
        raise ValueError(
            f"source must be a run, or a list of minutes, but entry {wrong[0]} is "
            f"{times.iloc[wrong[0]]}. A filament that was not seen to lose its cap has no lifetime "
            "to draw, and leaving it out would make the others seem too short"
        )
    return minutes
