"""Measures: functions that turn a run into a number, such as its period.

A single run gives a number. A sweep gives a `DataArray` with a number for each of its points, and
NaN where a point failed. A run must have at least two times, or `ValueError` is raised.

A measure describes only the time that was watched. To leave the first five minutes out, measure
`run.sel(t=slice(5, None))`.

The measures of oscillation rest on turns, which are the peaks and troughs that `turning_points`
finds. A whole cycle is three turns. It takes over six outputs in a period to tell a cycle from
noise. Give `simulate` more `times` for runs longer than 30 min. Where turns were taken for noise in
a run that has none, or the outputs could strobe the swings, these give an `AccuracyWarning`.

A measured trace may have its times in any order, or as timedeltas, and may lack some readings.
"""

import warnings

import xarray as xr

from ..simulation import AccuracyWarning
from . import series
from .averages import drift, mean_cap, mean_length, mean_polymer
from .caps import cap_gain
from .cycles import REPEATS, SAME_HEIGHT, SAME_WAIT, cycle, peaks, swing
from .oscillations import Oscillation, amplitude, damping, onset, oscillation, overshoot, period
from .regimes import LITTLE_POLYMER, LONG_RUN, LONG_WATCH, REGIMES, SUSTAINED_LOSS, regime
from .series import UNITS, Run, held, mean, over_time, ratio
from .survival import UNSEEN, lifetimes
from .switching import frequency, k_cat, k_cat_per_filament, k_res, k_res_per_filament
from .turns import NOISE_DEVIATIONS, SMALLEST_SWING, turning_points

UNITS |= {regime: "", period: "min", amplitude: "µM", damping: "1/min", onset: "min"}
UNITS |= {overshoot: "1", mean_polymer: "µM", mean_length: "µm", mean_cap: "µm", drift: "1"}
UNITS |= dict.fromkeys((k_cat, k_res), "µM/µm/min")
UNITS |= dict.fromkeys((k_cat_per_filament, k_res_per_filament), "1/min") | {cycle: "1"}
#: The measures by name. `summary` gives them all, and `sweep` takes these names.
MEASURES = {function.__name__: function for function in UNITS}


def summary(run: xr.Dataset) -> xr.Dataset:
    """Give every measure that `MEASURES` lists.

    `period` and `amplitude` are means, which describe an irregular oscillation badly. In the long
    run of the standard rates they give 4.2 min and 1.9 µM, while it swings by 7.1 µM.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` or `sweep` returned.

    Returns
    -------
    xarray.Dataset
        A variable for each measure, in the unit that `UNITS` gives.

    Warns
    -----
    AccuracyWarning
        If a run of 12 periods or more swings by far more than twice its `amplitude`.

    Examples
    --------
    >>> import mtcore as mt
    >>> found = mt.measures.summary(mt.simulate(t_end=30))
    >>> print(f"{found.period:.1f} min, {found.regime.item()}")
    3.8 min, sustained
    """
    run = series.as_run(run, ["capped"])
    found = xr.Dataset({name: function(run) for name, function in MEASURES.items()})
    first, last = run.t.values[[0, -1]]
    is_lasting = (last - first >= LONG_RUN * found.period) & (found.regime == "sustained")
    late = run.capped.sel(t=slice((first + last) / 2, None))
    if (is_lasting & (late.max("t") - late.min("t") > 1.5 * 2 * found.amplitude)).any():
        cause = "the swings are irregular, so a mean period and amplitude describe them badly"
        warnings.warn(f"{cause}; see measures.peaks and swing", AccuracyWarning, stacklevel=2)
    return found
