"""The model in one picture: S over time, and a level line for each filament."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ..measures import cap_gain
from .runs import STYLES, axes

#: The colour of the curve of S.
GAIN_COLOUR = "#7b3294"
DOT_AREA = 30  # points², for a filament of the mean length at catastrophe


def levels(run: xr.Dataset, ax: Axes | None = None, since: float = 0) -> Axes:
    """Draw S over time, with a level line for each filament that has a cap.

    A filament's level is S less its cap, which stays the same for as long as it has that cap. The
    line ends where S comes down to it, with a dot whose area shows the length that then collapses.

    Parameters
    ----------
    run : xarray.Dataset
        A run of the method "particles", with `histories` and `sample="random"`.
    ax : matplotlib.axes.Axes, optional
        The panel to draw on. By default a new figure is made.
    since : float, default 0
        The minute at which the picture begins.

    Returns
    -------
    matplotlib.axes.Axes
        The panel that was drawn on.

    Raises
    ------
    ValueError
        If the run has no histories, or has no S, as `mt.measures.cap_gain` explains.

    Examples
    --------
    >>> import matplotlib.pyplot as plt, mtcore as mt
    >>> run = mt.simulate(method="particles", filaments=2000, histories=50, sample="random")
    >>> mt.plot.levels(run).get_ylabel()
    'S, and the levels (µm)'
    >>> plt.close()  # or plt.show(), to see it
    """
    if "cap" not in run or run.cap.dims != ("filament", "t"):
        raise ValueError('give one run with method="particles", histories=100, sample="random"')
    gain = cap_gain(run).sel(t=slice(since, None))
    if gain.size < 2:
        raise ValueError(f"since is {since:g} min, but the run ends at {run.t.values[-1]:g}")
    t = gain.t.values
    cap = run.cap.sel(t=t).values
    has_cap = cap > 0
    level = np.where(has_cap, gain.values - cap, np.nan)
    # A rescued filament has several lines, so each spell with a cap is found by its two ends.
    edges = np.diff(has_cap.astype(int), prepend=0, append=0)
    which, first = np.nonzero(edges > 0)
    last = np.nonzero(edges < 0)[1] - 1
    height = level[which, last]
    is_lost = last < len(t) - 1
    length = run.length.sel(t=t).values[which, last][is_lost]

    ax = axes(ax)
    lines = ax.hlines(height, t[first], t[np.minimum(last + 1, len(t) - 1)], linewidth=0.6)
    lines.set(color=STYLES["capped"]["color"], label="the level of a filament")
    area = DOT_AREA * length / length.mean() if length.size else 0
    dots = ax.scatter(t[last[is_lost] + 1], height[is_lost], area, linewidth=0, zorder=3)
    dots.set(color=STYLES["uncapped"]["color"], alpha=0.5, label="its catastrophe")
    ax.plot(t, gain, color=GAIN_COLOUR, linewidth=2, label="S")
    ax.set(xlabel="time (min)", ylabel="S, and the levels (µm)", xlim=t[[0, -1]])
    return ax
