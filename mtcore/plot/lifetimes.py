"""Times to catastrophe, of a run or as measured."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .. import measures
from .runs import axes


def lifetimes(
    source: xr.Dataset | ArrayLike, ax: Axes | None = None, density: bool = False, **style: Any
) -> Axes:
    """The survival curve, or with `density` the histogram, of a run or of times in minutes."""
    ax = axes(ax)
    if isinstance(source, xr.Dataset):
        curve = measures.lifetimes(source)["density" if density else "survival"]
        ax.plot(curve.t, curve, **style)
    elif np.ndim(source) != 1 or not np.size(source) or not (np.asarray(source) >= 0).all():
        raise ValueError("source must be a run, or a list of minutes with none negative or NaN")
    elif density:
        ax.hist(source, "doane", density=True, **style)
    else:
        ax.ecdf(np.asarray(source), complementary=True, **style)
    ylabel = "share of catastrophes (1/min)" if density else "share still capped"
    ax.set(xlabel="time to catastrophe (min)", ylabel=ylabel)
    return ax
