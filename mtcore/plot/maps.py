"""Sweeps, drawn as grids of small runs and as maps."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..measures import REGIMES
from ..model import QUANTITIES
from ..simulation.runs import swept_dimension
from .runs import STYLES, axes

REGIME_COLOURS = ("#e0e0e0", "#8c8c8c", "#56b4e9", "#f0e442", "#d55e00")


SWEPT = {swept_dimension(name): quantity for name, quantity in QUANTITIES.items()}


def grid(sweep: xr.Dataset, array: np.ndarray) -> None:
    """Capped filaments and their GDP zone over a sweep of two keys, on Axes that share x and y.

    The first key runs from left to right, and the second from bottom to top.
    """
    across, up = map(str, sweep.capped.dims[:2])
    t, top = sweep.t.values, 1.08 * np.nanmax(sweep.capped.values) or 1
    for (row, column), ax in np.ndenumerate(array[::-1]):
        for name in ("capped", "bound_gdp"):
            ax.plot(t, sweep[name].values[column, row], **STYLES[name])
        if row == len(array) - 1:
            title = f"{SWEPT[across].symbol} = {sweep[across].values[column]:.3g}"
            ax.set_title(title)
        if column == 0:
            ax.set_ylabel(f"{SWEPT[up].symbol} = {sweep[up].values[row]:.3g}\ntubulin (µM)")
        if row == 0:
            ax.set_xlabel("time (min)")
        ax.set_title(ax.get_title(), y=1, fontsize="medium")  # a set height spares a slow search
    array[0, 0].set(xlim=(t[0], t[-1]), ylim=(0, top))
    array[0, 0].locator_params(nbins=3)


def plane(measure: xr.DataArray, ax: Axes | None = None, bar: bool = True, **style: Any) -> Axes:
    """A map of one measure over a sweep of two keys, with a colour bar. NaN stays white."""
    ax, (across, up) = axes(ax), map(str, measure.dims)
    values, regimes = measure.values.T, measure.dtype.kind in "OU"
    if regimes:
        values = np.select([values == name for name in REGIMES], range(len(REGIMES)), np.nan)
        style = {"cmap": mpl.colors.ListedColormap(REGIME_COLOURS), "vmin": -0.5, "vmax": 4.5}
    mesh = ax.pcolormesh(measure[across], measure[up], values, rasterized=True, **style)
    if bar and regimes:
        ax.figure.colorbar(mesh, ax=ax).set_ticks(range(len(REGIMES)), labels=REGIMES)
    elif bar:
        scale = ax.figure.colorbar(mesh, ax=ax, format="%g")
        scale.set_label(f"{measure.long_name} ({measure.units})", parse_math=False)
    for name, set_label in ((across, ax.set_xlabel), (up, ax.set_ylabel)):
        set_label(f"{SWEPT[name].symbol} ({SWEPT[name].unit})")
    return ax


def zero_growth(growth: xr.DataArray, ax: Axes) -> None:
    """On a `plane`, the line on which the `growth` of `steady_state()` changes sign."""
    across, up = (growth[dim] for dim in growth.dims)
    if growth.min() < 0 < growth.max() and min(growth.shape) > 1:
        ax.contour(across, up, growth.values.T, [0], colors="black", linewidths=1)
