"""Runs, drawn on Axes. Each pool has the paper's colour and line style everywhere."""

import json
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ..events import Add, Dilute, Event
from ..model import RATES
from ..simulation.runs import events_of, text_of

#: The colour, the line style and the label of each form of tubulin, by the name of its variable.
#: Each entry is a dict of arguments for Matplotlib's `plot`.
STYLES: dict[str, dict[str, Any]] = {
    "capped": {"color": "#d62728", "label": "capped filaments"},
    "bound_gdp": {"color": "#d62728", "linestyle": "--", "label": "their GDP zone"},
    "uncapped": {"color": "#1f5fd0", "label": "uncapped filaments"},
    "p": {"color": "#2ca02c", "label": "free GTP-tubulin"},
    "q": {"color": "black", "label": "free GDP-tubulin"},
}
NUCLEI_STYLE = {"color": "#e69f00", "label": "maturing nuclei"}
#: The colour of the curve of free GTP.
GTP_COLOUR = "#9467bd"
ACCURATE = "accurate until here"
EVENTS = "events"
LABEL_ROWS, MOST_LABELS = 4, 8  # for the labels of events
NARROW = 5.0  # inches; a figure under this width has its legend above, and not beside it


def axes(ax: Axes | None) -> Axes:
    """Give the panel to draw on, and make a new figure for it if there is none.

    Parameters
    ----------
    ax : matplotlib.axes.Axes or None
        A panel, or None to ask for a new one.

    Returns
    -------
    matplotlib.axes.Axes
        `ax` itself, or the only panel of a new figure.
    """
    return ax or plt.subplots(layout="constrained")[1]


def forms(run: xr.Dataset) -> list[str]:
    """The paper's pools, and `nuclei` where a lag holds some."""
    return [*STYLES, "nuclei"] if "nuclei" in run and run["nuclei"].values.any() else [*STYLES]


def pools(
    run: xr.Dataset, ax: Axes | None = None, names: Sequence[str] | None = None, legend: bool = True
) -> Axes:
    """Draw the µM of tubulin in each of its forms against time, and mark the run's events.

    Each form, such as free GTP-tubulin, is called a pool. With `p` comes its `threshold`. A dashed
    grey line marks the run's `accurate_until`, if that falls inside the picture.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` returned, or one point of a sweep.
    ax : matplotlib.axes.Axes, optional
        The panel to draw on. By default a new figure is made.
    names : list of str, optional
        Which to draw of "capped", "bound_gdp", "uncapped", "p", "q" and "nuclei"; `simulate`
        explains them. By default all are drawn, but "nuclei" only if there are any.
    legend : bool, default True
        Whether to put a legend to the right of the panel, or above it in a narrow figure.

    Returns
    -------
    matplotlib.axes.Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import matplotlib.pyplot as plt, mtcore as mt
    >>> ax = mt.plot.pools(mt.simulate(), names=["capped", "p"])
    >>> [line.get_label() for line in ax.lines]
    ['capped filaments', 'free GTP-tubulin']
    >>> plt.close()  # or plt.show(), to see it
    """
    ax, t, names = axes(ax), run.t.values, names or forms(run)
    for name in names:
        ax.plot(t, run[name].values, **(STYLES | {"nuclei": NUCLEI_STYLE})[name])
    top = max(run[name].values.max() for name in names) or 1
    ax.set(xlabel="time (min)", ylabel="tubulin (µM)", xlim=(t[0], t[-1]), ylim=(0, 1.12 * top))
    if "p" in names and {"alpha", "beta", "gamma"} <= {*run.attrs, *run.coords}:
        threshold(run, ax)
    events(run, ax)
    accurate = float(run.coords.get("accurate_until", run.attrs.get("accurate_until", np.inf)))
    if t[0] < accurate < t[-1]:
        ax.axvline(accurate, color="0.5", linestyle=(0, (4, 3)), linewidth=1, label=ACCURATE)
    if legend and ax.figure.bbox.width < NARROW * ax.figure.dpi:
        above: Any = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "columnspacing": 1}
        ax.legend(ncols=2, frameon=False, fontsize="x-small", handlelength=1.6, **above)
    elif legend:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def threshold(run: xr.Dataset, ax: Axes) -> None:
    """Draw as a dotted line the level (β + γ)/α of free GTP-tubulin above which caps lengthen.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` returned. The line follows any event that changes those rates. If a law
        sets one of them, the run does not know the level, and no line is drawn.
    ax : matplotlib.axes.Axes
        A panel on which `p` has been drawn against the time in minutes. Its limits stay.
    """
    if {"alpha", "beta", "gamma"} & set(json.loads(text_of(run, "laws"))):
        return
    rates: Any = run.attrs | dict(run.coords)
    pieces = []
    for event, following in pairwise([Add(0), *events_of(run), Add(run.t.values[-1])]):
        rates |= event.values
        level = float(rates["beta"] + rates["gamma"]) / (float(rates["alpha"]) or np.nan)
        pieces.append([(event.t, level), (following.t, level)])
    style: Any = {"color": STYLES["p"]["color"], "linestyle": ":", "linewidth": 1.2}
    ax.add_collection(LineCollection(pieces, label="threshold", **style), autolim=False)


def gtp(run: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Draw the free GTP in µM against time.

    Parameters
    ----------
    run : xarray.Dataset
        A run whose `Start` gave a finite `gtp`.
    ax : matplotlib.axes.Axes, optional
        The panel to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The panel that was drawn on.

    Raises
    ------
    KeyError
        If the run has unlimited GTP, and so has no variable `gtp`.
    """
    ax = axes(ax)
    ax.plot(run.t.values, run["gtp"].values, color=GTP_COLOUR, label="free GTP")
    ax.set(xlabel="time (min)", ylabel="GTP (µM)", xlim=run.t.values[[0, -1]], ylim=(0, None))
    return ax


def event_label(event: Event) -> str:
    """Describe an event in a few words, for a label on a figure.

    Parameters
    ----------
    event : Dilute, Add or Change
        The event.

    Returns
    -------
    str
        A text such as "dilute ×0.25", "+3 µM p" or "δ → 34". It leaves out the time.
    """
    if isinstance(event, Dilute):
        return f"dilute ×{event.keep:g}"
    if isinstance(event, Add):
        return ", ".join(f"+{amount:g} µM {name}" for name, amount in event.values.items())
    return ", ".join(f"{RATES[name].symbol} → {to:.3g}" for name, to in event.values.items())


def events(run: xr.Dataset, ax: Axes) -> None:
    """Mark each event of a run with a dotted line and a label.

    The y axis is made taller, so that the labels lie above the curves. `pools` does this itself.
    Events at more than eight times get only a tick at the top.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` returned.
    ax : matplotlib.axes.Axes
        A panel on which curves have been drawn against the time in minutes.
    """
    moments = [(t, list(together)) for t, together in groupby(events_of(run), lambda one: one.t)]
    if len(moments) > MOST_LABELS:
        at = [t for t, _ in moments]
        on_the_edge: Any = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(at, np.ones(len(at)), "|", color="0.4", label=EVENTS, scalex=False, **on_the_edge)
        return
    rows = min(len(moments), LABEL_ROWS)
    if rows:
        bottom, top = ax.get_ylim()
        ax.set_ylim(bottom, top + 0.08 * rows * (top - bottom))
    for place, (t, together) in enumerate(moments):
        ax.axvline(t, color="0.4", linestyle=":", linewidth=1)
        late = t > np.mean(ax.get_xlim())
        words = "; ".join(map(event_label, together))
        shift = -3 if late else 3, -4 - 12 * (place % rows)
        text = ax.annotate(words, (t, 1), shift, ax.get_xaxis_transform(), "offset points")
        text.set(ha="right" if late else "left", va="top", size="small")


def conservation(run: xr.Dataset, ax: Axes) -> None:
    """Add a small inset with the total of tubulin in µM, which should change only at events.

    The y axis is made taller, so that the inset lies above the curves.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` returned.
    ax : matplotlib.axes.Axes
        The panel on which `pools` has drawn that run.
    """
    ax.set_ylim(0, 1.32 * ax.get_ylim()[1])
    inset = ax.inset_axes((0.64, 0.78, 0.33, 0.19))
    total = (run.capped + run.uncapped + run.p + run.q + run.get("nuclei", 0)).values
    inset.plot(run.t.values, total, color="0.3")
    inset.set(xlim=ax.get_xlim(), ylim=(0.99 * total.min(), 1.01 * total.max() or 1))
    inset.set_ylabel("total (µM)", fontsize="x-small")
    inset.tick_params(labelsize="x-small")


def rescue_times(run: xr.Dataset) -> np.ndarray:
    """Find the times at which filaments begin to be rescued, that is, to regain their caps.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` returned.

    Returns
    -------
    numpy.ndarray
        For each stretch of time in which the count of rescues rises, the first output that shows
        the rise, in minutes.
    """
    rescuing = np.diff(run.rescues.values) > 1e-9 * run.n_capped.values.max()
    return run.t.values[1:][np.diff(rescuing.astype(int), prepend=0) > 0]


def rescues(run: xr.Dataset, ax: Axes) -> None:
    """Point an arrow labelled "rescue" at the curve of `capped`, at each of the `rescue_times`.

    One that would overprint the last is left out.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` returned.
    ax : matplotlib.axes.Axes
        The panel on which `pools` has drawn that run.
    """
    last = -np.inf
    for t in rescue_times(run):
        if t < last + 0.1 * np.ptp(run.t.values):  # noise can split one spell into many
            continue
        last = t
        tip, arrow = (t, run.capped.sel(t=t).item()), {"arrowstyle": "->", "shrinkB": 3}
        shift = -15 if t > 0.93 * run.t.values[-1] else 0  # keeps the word inside the axes
        word = ax.annotate("rescue", tip, (shift, 30), "data", "offset points", arrow)
        word.set(ha="center", size="small", bbox={"color": "white", "alpha": 0.8, "pad": 1})


def panels(
    runs: Mapping[str, xr.Dataset], inset: bool = False, arrows: bool = False, columns: int = 2
) -> Figure:
    """Draw the `pools` of several runs side by side, on the same scale of tubulin.

    Parameters
    ----------
    runs : dict of xarray.Dataset
        The runs, each under the title that its panel gets.
    inset : bool, default False
        Whether to add the total of tubulin to each panel, as `conservation` does.
    arrows : bool, default False
        Whether to mark where rescue begins, as `rescues` does.
    columns : int, default 2
        How many panels stand in a row.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, with one legend below its panels.

    Examples
    --------
    >>> import matplotlib.pyplot as plt, mtcore as mt
    >>> runs = {f"κ = {kappa}": mt.simulate(mt.Parameters(kappa=kappa)) for kappa in (1, 2)}
    >>> fig = mt.plot.panels(runs)
    >>> [ax.get_title() for ax in fig.axes]
    ['κ = 1', 'κ = 2']
    >>> plt.close()  # or plt.show(), to see it
    """
    rows = -(-len(runs) // columns)
    size = 4.8 * columns, 3.3 * rows + 0.5
    fig, grid = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)
    drawn = list(zip(grid.flat, runs.items(), strict=False))
    for ax, (title, run) in drawn:
        pools(run, ax, legend=False).set_title(title, parse_math=False, fontsize="medium")
    top = max(ax.get_ylim()[1] for ax, _ in drawn)
    for ax, (_, run) in drawn:
        ax.set_ylim(0, top)
        if inset:
            conservation(run, ax)
        if arrows:
            rescues(run, ax)
    legend_below(fig, grid[0, 0])
    return fig


def legend_below(fig: Figure, ax: Axes) -> None:
    """Put one legend for all the panels below a figure.

    Parameters
    ----------
    fig : matplotlib.figure.Figure
        The figure. It must have been made with `layout="constrained"`.
    ax : matplotlib.axes.Axes
        The panel whose labelled curves the legend lists. Maturing nuclei are listed too, if any
        panel shows them.
    """
    entries: dict[str, Any] = {}
    for each in (ax, *fig.axes):
        for handle, label in zip(*each.get_legend_handles_labels(), strict=True):
            if each is ax or label in (NUCLEI_STYLE["label"], ACCURATE, EVENTS):
                entries.setdefault(label, handle)
    columns = 5 if len(entries) < 6 else 4
    fig.legend(entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False)


def density(run: xr.Dataset, ax: Axes | None = None, legend: bool = True) -> Axes:
    """Draw where the capped filaments lie in the plane of their length x and their GDP zone y.

    Each snapshot of the density `u` is drawn as contours at 10, 50 and 90% of its peak. A red line
    follows the `centre` of the filaments through the run. Both axes are in µm, and on the diagonal
    y = x a filament has no cap left.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` returned when it was given `snapshots`.
    ax : matplotlib.axes.Axes, optional
        The panel to draw on. By default a new figure is made.
    legend : bool, default True
        Whether to add a legend with the times of the snapshots.

    Returns
    -------
    matplotlib.axes.Axes
        The panel that was drawn on.

    Examples
    --------
    >>> import matplotlib.pyplot as plt, mtcore as mt
    >>> ax = mt.plot.density(mt.simulate(t_end=1, snapshots=[0, 1]))
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('length x (µm)', 'GDP zone y (µm)')
    >>> plt.close()  # or plt.show(), to see it
    """
    ax, reach, x = axes(ax), 20.0, run.x.values
    for t, u in zip(run.snapshot.values, run.u.values, strict=True):
        colour = mpl.colormaps["viridis"](0.9 * t / (run.t.values[-1] or 1))
        if u.max() > 0:
            n = min(np.flatnonzero(u.max(1) > 0.1 * u.max())[-1] + 3, len(x))
            levels = u.max() * np.array([0.1, 0.5, 0.9])
            ax.contour(x[:n], x[:n], u[:n, :n].T, levels, colors=[colour], linewidths=0.9)
            reach = max(reach, x[n - 1])
        ax.plot(*centre(run.sel(t=t, method="nearest")), "o", color=colour, label=f"{t:g} min")
    path = centre(run)
    reach = 1.05 * max(reach, np.nan_to_num(path[0]).max())
    ax.plot(*path, color=STYLES["capped"]["color"], linewidth=1, zorder=1.5, label="centre")
    ax.plot([0, reach], [0, reach], color="0.6", linewidth=0.6, zorder=1)
    ax.set(xlabel="length x (µm)", ylabel="GDP zone y (µm)", xlim=(0, reach), ylim=(0, reach))
    ax.set_aspect("equal")
    if legend:
        ax.legend(loc="upper left", frameon=False, fontsize="small")
    return ax


def centre(run: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Give the mean length of the capped filaments, and the mean length of their GDP zones.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` returned.

    Returns
    -------
    x : numpy.ndarray
        The mean length at each time, in µm. It is NaN where no filament has a cap.
    y : numpy.ndarray
        The same for the GDP zone, which is the part of a filament behind its cap.
    """
    count = np.where(run.n_capped.values > 0, run.n_capped.values, np.nan)
    return run.capped.values / count, run.bound_gdp.values / count
