"""The bifurcation diagram."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..model import with_unit
from .maps import swept_axis
from .runs import axes

WAYS: dict[str, dict[str, Any]] = {
    "up": {"color": "#d55e00", "marker": ">", "markersize": 5, "fillstyle": "none"},
    "down": {"color": "#0072b2", "marker": "<", "markersize": 3},
}


def orbits(found: xr.Dataset, ax: Axes | None = None, **style: Any) -> Axes:
    """Draw a bifurcation diagram: a dot for each late peak, above the value of the rate.

    A run at rest has one dot, at its level. With hysteresis the way up and the way down differ in
    colour. The axis is logarithmic if the values are spaced so.

    Parameters
    ----------
    found : xarray.Dataset
        What `mt.orbits` returned for one rate or amount. Of several, select a value of the others.
    ax : matplotlib.axes.Axes, optional
        The panel to draw on. By default a new figure is made.
    **style
        Arguments for Matplotlib's `plot`, such as `color` and `markersize`.

    Returns
    -------
    matplotlib.axes.Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import matplotlib.pyplot as plt, mtcore as mt
    >>> mt.plot.orbits(mt.orbits(over={"kappa": [1, 2]}, t_end=60)).get_xlabel()
    'κ (1/min)'
    >>> plt.close()  # or plt.show(), to see it
    """
    dims = [dim for dim in found.cycle.dims if dim != "direction"] if "peaks" in found else []
    if dims == ["case"]:
        raise ValueError("cases lie along no axis; choose one, as with .swap_dims(case='kappa')")
    if len(dims) != 1:
        raise ValueError("found must come from mt.orbits, over one rate; select one of the others")
    ax, values, has_ways = axes(ax), found[dims[0]], "direction" in found.dims
    dots = {"color": "black", "marker": ".", "markersize": np.clip(400 / len(values), 1, 6)}
    for way in found.direction.values if has_ways else [None]:
        own = found.sel(direction=way) if has_ways else found
        heights = np.column_stack([own.peaks.values, own["mean"].where(own.cycle == 0).values])
        x, drawn = np.broadcast_to(values.values[:, None], heights.shape), np.isfinite(heights)
        looks = WAYS[way] | {"label": f"going {way}"} if way else dots | {"markeredgewidth": 0}
        ax.plot(x[drawn], heights[drawn], linestyle="", rasterized=True, **looks | style)
    ax.set_ylabel(with_unit(found.peaks.long_name, found.peaks.units))
    swept_axis(ax, "x", values)
    if has_ways:
        ax.legend(frameon=False)
    return ax
