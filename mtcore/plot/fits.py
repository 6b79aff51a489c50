"""Measured curves, and the fits to them."""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..fitting import Fit
from .runs import STYLES, axes


def curves(data: xr.DataArray, ax: Axes | None = None) -> Axes:
    """Measured curves as read; a legend names them if they are few."""
    ax = axes(ax)
    lines = ax.plot(data.t.values, data.transpose("t", ...).values, linewidth=1)
    ax.set(xlabel="time (min)", ylabel="signal")
    if len(lines) <= 10:
        names = [shorten(name) for name in np.atleast_1d(data.curve.values)]
        for text in ax.legend(lines, names, frameon=False, fontsize="small").get_texts():
            text.set_parse_math(False)
    return ax


def shorten(name: object, width: int = 28) -> str:
    text = " ".join(str(name).split())
    return text if len(text) <= width else f"{text[: width - 1]}…"


def fit(result: Fit, fig: Figure | None = None) -> Figure:
    """Data as dots and the model as a line, above the residuals. Past 24, curves share panels."""
    data, model = (
        a.transpose("curve", "t") for a in (result.dataset["data"], result.dataset.model)
    )
    groups = np.array_split(np.arange(len(data)), min(len(data), 24))
    columns = min(len(groups), 6 if len(groups) > 8 else 4)
    rows, t, errors = -(-len(groups) // columns), data.t.values, result.comparison
    fig = fig or plt.figure()
    fig.set_size_inches(max(2.2 * columns, 4) + 0.8, 2.5 * rows + 0.6)
    fig.set_layout_engine("constrained")
    panel = fig.subplots(2 * rows, columns, squeeze=False, height_ratios=[3, 1] * rows)
    for k, (top, bottom) in enumerate(zip(panel[::2].flat, panel[1::2].flat, strict=True)):
        if k >= len(groups):
            top.remove()
            bottom.remove()
            continue
        top.sharey(panel[0, 0])
        bottom.sharey(panel[1, 0])
        bottom.sharex(top)
        group, dots = groups[k], {"color": "0.35", "markersize": 2.5}
        top.plot(t, data.values[group].T, ".", **dots)
        top.plot(t, model.values[group].T, color=STYLES["capped"]["color"], linewidth=1.2)
        bottom.plot(t, (data.values - model.values)[group].T, ".", **dots)
        bottom.axhline(0, color=STYLES["capped"]["color"], linewidth=0.8)
        names = " to ".join(dict.fromkeys(map(shorten, data.curve.values[group[[0, -1]]])))
        own, logistic = errors[["model_percent", "logistic_percent"]].iloc[group].mean()
        title = f"{names}\nrms {own:.1f}%, logistic {logistic:.1f}%"
        top.set_title(title, parse_math=False, fontsize="small")
        top.tick_params(labelbottom=False, labelleft=k % columns == 0)
        bottom.tick_params(labelleft=k % columns == 0)
        if k % columns == 0:
            top.set_ylabel("signal")
            bottom.set_ylabel("residual")
    fig.supxlabel("time (min)", fontsize="medium")
    return fig
