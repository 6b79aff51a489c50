"""What the notebooks share: their parameters, the two solutions side by side, and the numbers."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import xarray as xr
from IPython import get_ipython
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from . import measures
from .checks import MAX_MINUTES, choice, number
from .model import QUANTITIES, Parameters, Start, vary, with_unit
from .plot.letters import letter
from .plot.maps import grid
from .plot.runs import STYLES
from .plot.saving import save
from .shapes import Uniform
from .simulation import simulate
from .sweeps import sweep

#: The titles of the two solutions that the notebooks compare. `SCHEME` is solved on the paper's
#: coarse grid, and `CONVERGED` with a tolerance of 0.001 µM for the first 10 min.
SCHEME, CONVERGED = "the paper's scheme", "converged"
#: The values of each rate in the paper's Figs 8 and 9, as multiples of its standard value.
FACTORS = {"alpha": (0.3, 1, 2), "kappa": (0.1, 1, 10), "gamma": (0.1, 1, 10)}
#: The names of the numbers in `Parameters` that the paper's model has.
PAPER_RATES = ("alpha", "beta", "gamma", "delta", "kappa", "lam", "mu", "n")
#: The rates and amounts that `read_parameters` takes from a notebook without being asked. This list
#: must not grow, because a user's notebook may have a variable such as `lag` of its own.
ALWAYS_READ = (*PAPER_RATES, "k_gtp", "p", "q", "polymer", "gtp")
#: The two values that the paper gives for `mu`, by the place where it gives them.
MUS = {"text's μ": 5.9e-3, "caption's μ": 5.9e-4}
#: The three ranges of lengths that we try for the nuclei, for which the paper gives none. The
#: medium ones are the default, and the short ones give the paper's rate of catastrophe.
NUCLEI = {"short": Uniform(0.2, 0.6), "medium": Uniform(0.5, 1.5), "long": Uniform(1, 3)}
#: The six readings of the paper, by name. `list(READINGS.values())` can be given as `cases`.
READINGS: dict[str, dict[str, Any]] = {
    f"{source}, {size} nuclei": {"mu": mu, "psi": psi}
    for source, mu in MUS.items()
    for size, psi in NUCLEI.items()
}


def numeric(value: Any) -> Any:
    """Turn a text that spells a number into that number, and leave anything else as it is.

    This is needed because papermill, the tool that runs a notebook with other parameters, may pass
    a value such as `1e-3` as text.

    Parameters
    ----------
    value : object
        The value of a notebook's parameter.

    Returns
    -------
    object
        A float if `value` was such a text, and otherwise `value` itself.
    """
    if isinstance(value, str):
        with suppress(ValueError):
            return float(value)
    return value


def read_parameters(cell: Mapping[str, Any], *extensions: str) -> tuple[Parameters, Start]:
    """Collect the rates and starting amounts that a notebook has set as plain variables.

    The names in `ALWAYS_READ` are taken if they are there. Everything else keeps its standard
    value.

    Parameters
    ----------
    cell : dict
        The notebook's variables, as `globals()` gives them, in the units of `Parameters` and
        `Start`.
    *extensions : str
        Further names to take, as in `read_parameters(globals(), "lag", "hits")`.

    Returns
    -------
    params : Parameters
        The rates.
    start : Start
        The amounts at t = 0.

    Raises
    ------
    ValueError
        If one of the `extensions` is unknown or has no value, or a value is outside its limits.
    """
    for name in extensions:
        choice("rate or amount", name, QUANTITIES)
        if name not in cell:
            raise ValueError(f"{name} has no value; give it one in the parameters cell")
    names = [name for name in (*ALWAYS_READ, *extensions) if name in cell]
    return vary(**{name: numeric(cell[name]) for name in names})


def dense(t_end: float, outputs: int = 400) -> np.ndarray:
    """Give equally spaced times that are close enough for a smooth plot.

    Parameters
    ----------
    t_end : float
        The last time in minutes, from 1e-6 to 10,000.
    outputs : int, default 400
        The number of times after t = 0.

    Returns
    -------
    numpy.ndarray
        The `outputs + 1` times from 0 to `t_end`, in minutes.
    """
    end = number("t_end", numeric(t_end), "min", 1e-6, MAX_MINUTES)
    return np.arange(outputs + 1) * end / outputs


def methods(cell: float = 0.2, diagonal: str = "absorb") -> dict[str, dict[str, Any]]:
    """Give the options of `simulate` for the paper's scheme and for the converged solution.

    Parameters
    ----------
    cell : float, default 0.2
        The spacing of the grid in the paper's scheme, in µm.
    diagonal : {"absorb", "flux"}, default "absorb"
        How caps are lost in that scheme, as `simulate` explains.

    Returns
    -------
    dict of dict
        The options, under the titles `SCHEME` and `CONVERGED`. The second has `tol=0.001` µM.
    """
    scheme = {"method": "upwind", "cell": numeric(cell), "diagonal": diagonal}
    return {SCHEME: scheme, CONVERGED: {"tol": 1e-3}}


def both(
    params: Parameters, start: Start, t_end: float, cell: float, diagonal: str, **options: Any
) -> dict[str, xr.Dataset]:
    """Solve one problem twice: by the paper's scheme, and with a tolerance of 0.001 µM.

    Parameters
    ----------
    params : Parameters
        The rates. The paper's scheme has none of the extensions.
    start : Start
        The amounts at t = 0.
    t_end : float
        The end of the runs, in minutes.
    cell : float
        The spacing of the grid in the paper's scheme, in µm.
    diagonal : {"absorb", "flux"}
        How caps are lost in that scheme, as `simulate` explains.
    **options
        Further arguments of `simulate` for both runs, such as `events`.

    Returns
    -------
    dict of xarray.Dataset
        The two runs with 401 times each, under the titles `SCHEME` and `CONVERGED`.
    """
    return {
        title: simulate(params, start, times=dense(t_end), **method, **options)
        for title, method in methods(cell, diagonal).items()
    }


def nine_points(params: Parameters, start: Start, rate: str, **options: Any) -> xr.Dataset:
    """Run the model at three values each of `alpha` and another rate, as in Figs 8 and 9.

    Parameters
    ----------
    params : Parameters
        The rates at the middle point. The two that vary are multiplied by their `FACTORS`.
    start : Start
        The amounts at t = 0.
    rate : {"kappa", "gamma"}
        The second rate: pumping for the paper's Fig. 8, or hydrolysis for its Fig. 9.
    **options
        Further arguments of `sweep`, such as `times` and `method`.

    Returns
    -------
    xarray.Dataset
        The sweep, with the dimension `alpha` and one that is named after the second rate.

    Raises
    ------
    ValueError
        If either rate is 0, so that its multiples are all alike.
    """
    over = {name: np.multiply(FACTORS[name], getattr(params, name)) for name in ("alpha", rate)}
    for name in over:
        if getattr(params, name) == 0:
            raise ValueError(f"{name} is 0, so its multiples are all alike; give a value above 0")
    return sweep(params, start, over, **options)


def nine_points_figure(sweeps: Mapping[str, xr.Dataset]) -> Figure:
    """Draw sweeps of nine points over each other, in three rows of three panels.

    Parameters
    ----------
    sweeps : dict of xarray.Dataset
        What `nine_points` returned, each under its title.

    Returns
    -------
    matplotlib.figure.Figure
        A new figure, whose panels all have the same scale of tubulin in µM.
    """
    fig, axes = plt.subplots(
        3, 3, figsize=(9.6, 7.2), layout="constrained", sharex=True, sharey=True
    )
    key = {}
    for place, (title, nine) in enumerate(sweeps.items()):
        colour = {SCHEME: "black", CONVERGED: STYLES["capped"]["color"]}.get(title, f"C{place}")
        grid(nine, axes, color=colour, linewidth=1.2)
        key[title] = Line2D([], [], color=colour)
    axes[0, 0].set_ylim(0, 1.08 * max(nine.capped.max() for nine in sweeps.values()) or 1)
    key[STYLES["capped"]["label"]] = Line2D([], [], color="0.5")
    key[STYLES["bound_gdp"]["label"]] = Line2D([], [], color="0.5", linestyle="--")
    fig.legend(key.values(), key, loc="outside lower center", ncols=len(key), frameon=False)
    return fig


def show(fig: Figure, name: str | None = None, panels: Sequence[Axes] | None = None) -> None:
    """Letter a figure's panels, save it if it has a name, and show it.

    Parameters
    ----------
    fig : matplotlib.figure.Figure
        The figure.
    name : str, optional
        The name under which `mt.plot.save` writes it, without an ending. By default it is not
        saved.
    panels : list of matplotlib.axes.Axes, optional
        The panels to letter, in order. By default these are all but the colour bars.
    """
    letter(fig, panels)
    if name:
        save(fig, name)
    plt.show()


def table(rows: pd.DataFrame, form: str | None = None, index: bool = True) -> None:
    """Show a table: as a real one in a notebook, and as printed text elsewhere.

    Parameters
    ----------
    rows : pandas.DataFrame
        The table. Its texts are shown whole, and are never taken for HTML.
    form : str, optional
        The format of its floats, such as "{:.1f}".
    index : bool, default True
        Whether to show the names of the rows.
    """
    options: dict[str, Any] = {"float_format": form and form.format, "index": index}
    with pd.option_context("display.max_colwidth", None):
        text = rows.to_string(**options)
        page = rows.to_html(border=0, **options)
    if hasattr(get_ipython(), "kernel"):
        display({"text/plain": text, "text/html": page}, raw=True)
    else:
        print(text)


def by_reading(
    measure: Callable[[Parameters], Mapping[str, Any]], params: Parameters | None = None
) -> pd.DataFrame:
    """Measure something under each of the six `READINGS` of the paper.

    Parameters
    ----------
    measure : callable
        It gets the rates of one reading, and returns a dict with a value for each column.
    params : Parameters, optional
        The rates other than `mu` and `psi`. The default is the paper's standard set.

    Returns
    -------
    pandas.DataFrame
        A row for each reading.

    Examples
    --------
    Rest is unstable in all six.

    >>> import mtcore as mt
    >>> found = mt.paper.by_reading(lambda rates: {"growth": mt.steady_state(rates).growth.item()})
    >>> found.growth.round(1).tolist()
    [1.2, 0.8, 0.5, 1.3, 0.8, 0.5]
    """
    rows = [measure(vary(params, **reading)[0]) for reading in READINGS.values()]
    return pd.DataFrame(rows, index=list(READINGS))


def under(error: float) -> str:
    """Bound an error by a power of ten, so that machines which round differently print the same.

    Parameters
    ----------
    error : float
        The size of the error, in any unit.

    Returns
    -------
    str
        A text such as "under 1e-06". The bound is never smaller than 1e-10.
    """
    if not math.isfinite(error):
        return str(float(error))
    power = math.floor(math.log10(max(abs(float(error)), 5e-11))) + 1
    return f"under {10.0**power:g}"


def print_swings(runs: Mapping[str, xr.Dataset], parts: int = 4) -> None:
    """Print the swing of `capped`, its highest value less its lowest, in each part of each run.

    The swings are in µM. They show whether an oscillation grows or fades.

    Parameters
    ----------
    runs : dict of xarray.Dataset
        The runs, each under its title.
    parts : int, default 4
        The number of equal parts into which the time of a run is cut.
    """
    swings = {}
    for title, run in runs.items():
        edges = np.linspace(run.t.values[0], run.t.values[-1], parts + 1)
        swings[title] = {
            f"{first:g} to {last:g} min": f"{measures.swing(run, first, last):.1f}"
            for first, last in pairwise(edges)
        }
    print("swing of the capped filaments, highest less lowest (µM)")
    table(pd.DataFrame(swings))


def print_measures(runs: Mapping[str, xr.Dataset], *names: str) -> None:
    """Print a table of measures, with a row for each run.

    The table ends with the largest and the last value of `capped`, in µM. A line below it says
    how well the runs kept their total of tubulin.

    Parameters
    ----------
    runs : dict of xarray.Dataset
        The runs, each under its title.
    *names : str
        The measures, by their names in `mt.measures.MEASURES`. Each is printed with its unit, to
        three significant digits.
    """
    rows = {}
    for name in names:
        measure = measures.MEASURES[name]
        heading = with_unit(name, measures.UNITS[measure])
        rows[heading] = {title: rounded(measure(run)) for title, run in runs.items()}
    capped = {title: run.capped.values for title, run in runs.items()}
    rows["most capped (µM)"] = {title: f"{capped[title].max():.2f}" for title in runs}
    rows["capped at the end (µM)"] = {title: f"{capped[title][-1]:.2f}" for title in runs}
    table(pd.DataFrame(rows).T)
    drift = max(measures.drift(run) for run in runs.values())
    print(f"the total tubulin changes by {under(drift)} of itself")


def rounded(value: Any, digits: int = 3) -> str:
    """Write a measure with so few digits that other machines print the same.

    Parameters
    ----------
    value : float or str
        The measure, in any unit. A text, such as a regime, is left as it is.
    digits : int, default 3
        The number of significant digits.

    Returns
    -------
    str
        The number as text. NaN is written "none", and a number that is 0 to ten decimals "0".
    """
    if isinstance(value, str):
        return value
    if np.isnan(value):
        return "none"
    if round(float(value), 10) == 0:  # rounding error, whose size and sign depend on the machine
        return "0"
    return f"{round(float(value), 10):.{digits}g}"


def print_gap(runs: Mapping[str, xr.Dataset]) -> None:
    """Print in which form of tubulin the two solutions differ most, when, and by how many µM.

    Parameters
    ----------
    runs : dict of xarray.Dataset
        What `both` returned.
    """
    gap = abs(runs[SCHEME] - runs[CONVERGED])[list(STYLES)].to_dataarray()
    worst = gap.isel(gap.argmax(...))
    name = STYLES[worst["variable"].item()]["label"].removeprefix("their ")
    where = f"the {name} at {worst.t.item():.1f} min"
    print(f"the two differ most in {where}, by {worst.item():.2f} µM")


def print_nine_points(sweeps: Mapping[str, xr.Dataset]) -> None:
    """Print the regime, the period (min) and the mean polymer (µM) at each of the nine points.

    Parameters
    ----------
    sweeps : dict of xarray.Dataset
        What `nine_points` returned, each under its title.
    """
    columns = {
        (title, name): measures.MEASURES[name](nine).to_series().map(rounded)
        for title, nine in sweeps.items()
        for name in ("regime", "period", "mean_polymer")
    }
    table(pd.DataFrame(columns))


def print_nine_swings(sweeps: Mapping[str, xr.Dataset], longer: xr.Dataset) -> None:
    """Print the mean polymer at each of the nine points, and the swing late in a longer run.

    Both are in µM. The swing is the highest value of `capped` less the lowest, so it is near 0
    where the oscillations have died away.

    Parameters
    ----------
    sweeps : dict of xarray.Dataset
        What `nine_points` returned, each under its title. The mean polymer comes from these.
    longer : xarray.Dataset
        A converged sweep of the same points. The swing comes from the last quarter of its time.
    """
    columns = {
        ("mean polymer (µM)", title): measures.mean_polymer(nine) for title, nine in sweeps.items()
    }
    end = longer.t.values[-1]
    late = f"swing, {0.75 * end:g} to {end:g} min (µM)"
    columns[late, CONVERGED] = measures.swing(longer, 0.75 * end, end)
    found = pd.DataFrame({name: values.to_series() for name, values in columns.items()})
    symbols = [QUANTITIES[str(name)].symbol for name in found.index.names]
    table(found.rename_axis(symbols), "{:.1f}")
