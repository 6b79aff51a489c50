"""Sweeps, drawn as grids of small runs and as maps."""

from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..measures import REGIMES
from ..model import QUANTITIES, with_unit
from ..simulation.runs import swept_dimension
from .runs import STYLES, axes

#: The colours in which `plane` draws the kinds of behaviour, in the order of `measures.REGIMES`.
REGIME_COLOURS = ("#e0e0e0", "#8c8c8c", "#56b4e9", "#f0e442", "#d55e00")
SIGNED = ("growth", "exponent")  # measures whose sign is what matters

#: The symbol, the unit and the meaning of each rate or amount that can be swept, by the name of its
#: dimension in a sweep.
SWEPT = {swept_dimension(name): quantity for name, quantity in QUANTITIES.items()}


def grid(sweep: xr.Dataset, array: np.ndarray, **style: Any) -> None:
    """Draw a small panel for each point of a sweep over two rates or amounts.

    Each panel shows the µM of tubulin in capped filaments, and in their GDP zones, against time.
    The values of the sweep's first key run from left to right, and those of the second from bottom
    to top.

    Parameters
    ----------
    sweep : xarray.Dataset
        What `mt.sweep` returned for two keys in `over`, with whole runs and not only measures.
    array : numpy.ndarray of matplotlib.axes.Axes
        The panels, with a column for each value of the first key and a row for each of the second.
        Make them with `plt.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)`.
    **style
        Arguments for Matplotlib's `plot`, such as `color`.
    """
    across, up = map(str, sweep.capped.dims[:2])
    t, top = sweep.t.values, 1.08 * np.nanmax(sweep.capped.values) or 1

    def value(dim: str, place: int) -> str:
        return with_unit(f"{SWEPT[dim].symbol} = {sweep[dim].values[place]:.3g}", SWEPT[dim].unit)

    for (row, column), ax in np.ndenumerate(array[::-1]):
        for name in ("capped", "bound_gdp"):
            ax.plot(t, sweep[name].values[column, row], **STYLES[name] | style)
        if row == len(array) - 1:
            ax.set_title(value(across, column))
        if column == 0:
            ax.set_ylabel(f"{value(up, row)}\ntubulin (µM)")
        if row == 0:
            ax.set_xlabel("time (min)")
        ax.set_title(ax.get_title(), y=1, fontsize="medium")  # a set height spares a slow search
    array[0, 0].set(xlim=(t[0], t[-1]), ylim=(0, top))
    array[0, 0].locator_params(nbins=3)


def plane(measure: xr.DataArray, ax: Axes | None = None, bar: bool = True, **style: Any) -> Axes:
    """Draw a map whose colour shows one measure over a sweep of two rates or amounts.

    The sweep's first key runs from left to right, and its second from bottom to top. A point that
    is NaN, or that failed, stays white. A `growth` or an `exponent` is red where it is positive and
    blue where it is negative, unless `style` sets the ends of the scale.

    Parameters
    ----------
    measure : xarray.DataArray
        A value for each point, such as the `period` or the `regime` of a sweep, or the `growth` of
        `steady_state`. Its attributes `long_name` and `units` label the colour bar.
    ax : matplotlib.axes.Axes, optional
        The panel to draw on. By default a new figure is made.
    bar : bool, default True
        Whether to add a colour bar.
    **style
        Arguments for Matplotlib's `pcolormesh`, such as `cmap` and `vmax`. They are not used for a
        map of regimes, which has the `REGIME_COLOURS`.

    Returns
    -------
    matplotlib.axes.Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import matplotlib.pyplot as plt, mtcore as mt
    >>> over = {"alpha": [1, 2, 3], "kappa": [0.5, 1]}
    >>> grid = mt.sweep(over=over, t_end=1, measures=["mean_polymer"])
    >>> ax = mt.plot.plane(grid.mean_polymer)
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('α (µm/min/µM)', 'κ (1/min)')
    >>> plt.close()  # or plt.show(), to see it
    """
    ax, (across, up) = axes(ax), map(str, measure.dims)
    values, regimes = measure.values.T, measure.dtype.kind in "OU"
    if regimes:
        values = np.select([values == name for name in REGIMES], range(len(REGIMES)), np.nan)
        style = {"cmap": mpl.colors.ListedColormap(REGIME_COLOURS), "vmin": -0.5, "vmax": 4.5}
    elif measure.name in SIGNED and not {"vmin", "vmax", "norm"} & set(style):
        style = {"cmap": "coolwarm", "norm": mpl.colors.CenteredNorm()} | style
    x, y = edges(measure[across].values), edges(measure[up].values)
    mesh = ax.pcolormesh(x, y, values, rasterized=True, **style)
    if bar and regimes:
        ax.figure.colorbar(mesh, ax=ax).set_ticks(range(len(REGIMES)), labels=REGIMES)
    elif bar:
        scale = ax.figure.colorbar(mesh, ax=ax, format="%g")
        scale.set_label(with_unit(measure.long_name, measure.units), parse_math=False)
    swept_axis(ax, "x", measure[across])
    swept_axis(ax, "y", measure[up])
    return ax


def swept_axis(ax: Axes, which: str, values: xr.DataArray) -> None:
    """Label an axis with a swept rate, and make it logarithmic if its values are spaced so."""
    quantity, axis = SWEPT[str(values.name)], ax.xaxis if which == "x" else ax.yaxis
    axis.set_label_text(with_unit(quantity.symbol, quantity.unit))
    if is_geometric(values.values):
        ax.set(**{f"{which}scale": "log"})
        is_wide = values.max() > 200 * values.min()
        axis.set_major_locator(mpl.ticker.LogLocator(subs=(1,) if is_wide else (1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(mpl.ticker.NullFormatter())


def is_geometric(values: np.ndarray) -> bool:
    """Whether these span over a factor of 3, and are more evenly spaced in their logarithm."""
    if len(values) < 3 or not 0 < 3 * values.min() < values.max():
        return False
    steps = np.diff([np.sort(values), np.log(np.sort(values))])
    plain, logarithmic = steps.std(1) / steps.mean(1)
    return bool(logarithmic < plain / 2)


def edges(values: np.ndarray) -> np.ndarray:
    """Of the cells around these values, midway between them on their own scale."""
    there, back = (np.log, np.exp) if is_geometric(values) else (np.asarray, np.asarray)
    spaced = there(values) if len(values) > 1 else values + np.array([-1, 0, 1])
    beyond = np.pad(spaced, int(len(values) > 1), "reflect", reflect_type="odd")
    return back((beyond[1:] + beyond[:-1]) / 2)


def zero_growth(growth: xr.DataArray, ax: Axes) -> None:
    """Draw on a map the black line at which the steady state turns from stable to unstable.

    On that line a small disturbance neither grows nor dies away. Nothing is drawn if the whole map
    lies on one side of it.

    Parameters
    ----------
    growth : xarray.DataArray
        The variable `growth` in 1/min, from `steady_state` with two keys in `over`.
    ax : matplotlib.axes.Axes
        The panel on which `plane` has drawn a map over the same two keys.
    """
    across, up = (growth[dim] for dim in growth.dims)
    if growth.min() < 0 < growth.max() and min(growth.shape) > 1:
        ax.contour(across, up, growth.values.T, [0], colors="black", linewidths=1)
