"""Whether the outputs of a run, or the readings of a trace, are close enough to show every turn."""

import json
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from ..simulation import AccuracyWarning
from ..simulation.runs import revive
from .series import Run, as_run, over_time
from .turns import SMALLEST_SWING, turning_points

POOLS = ("capped", "uncapped", "bound_gdp", "n_capped", "n_uncapped")
INPUTS = ("alpha", "delta", "kappa", "psi")


def by_turns(
    run: Run,
    names: list[str],
    function: Callable[..., Any],
    of: Callable[..., Any],
    units: str | None = None,
) -> Any:
    """`over_time` for a measure that needs every turn of the first variable, and warns if not."""
    run = as_run(run, names)

    def holds(check: Callable[..., bool]) -> Any:
        return over_time(run, names[:1], check, of, "1") == 1

    if run.attrs.get("method") in ("characteristics", "upwind"):  # which have no noise
        is_sparse = could_strobe(run)
        if np.any(holds(misses_turns)) or (np.any(is_sparse) and np.any(holds(moves) & is_sparse)):
            cause = "the outputs are too far apart to show every peak, so the measure may be wrong"
            fix = "give more times, such as times=np.linspace(0, t_end, 2001)"
            warnings.warn(f"{cause}; {fix}", AccuracyWarning, stacklevel=3)
    elif np.any(holds(is_taken_for_noise)):
        cause = "with under six readings in a period, peaks are taken for noise"
        fix = "give more, or if there is no noise, fill them in with .interp(t=closer_times)"
        warnings.warn(f"{cause}; {fix}", AccuracyWarning, stacklevel=3)
    elif np.any(holds(has_a_hole)):
        cause = "so many readings in a row are missing that a peak may be, and the measure be wrong"
        warnings.warn(f"{cause}; measure each piece by itself", AccuracyWarning, stacklevel=3)
    return over_time(run, names, function, of, units)


def zigzags(y: np.ndarray) -> np.ndarray:
    """The sizes of the rises and the falls, if nothing is taken for noise."""
    steps = np.diff(y)
    steps = steps[np.abs(steps) > SMALLEST_SWING * np.abs(y).max()]
    if not len(steps):
        return steps
    firsts = np.flatnonzero(np.diff(np.sign(steps), prepend=0))
    return np.abs(np.add.reduceat(steps, firsts))


def misses_turns(t: np.ndarray, y: np.ndarray) -> bool:
    return len(zigzags(y)) - 1 > len(turning_points(t, y))


def is_taken_for_noise(t: np.ndarray, y: np.ndarray) -> bool:
    """Noise zigzags too, but its rises and falls differ by far more than a quarter."""
    sizes = zigzags(y)[1:-1]  # the first and the last may be cut short
    is_even = len(sizes) > 1 and np.median(np.abs(np.diff(np.log(sizes)))) < np.log(1.25)
    return bool(is_even and np.median(sizes) > np.ptp(y) / 8 and misses_turns(t, y))


def has_a_hole(t: np.ndarray, y: np.ndarray) -> bool:
    """Whether one gap, unlike the others, spans half of the usual time from a turn to the next."""
    when = turning_points(t, y)[:, 0]
    gaps = np.diff(t)
    return len(when) > 1 and gaps.max() > max(np.median(np.diff(when)) / 2, 2.5 * np.median(gaps))


def moves(t: np.ndarray, y: np.ndarray) -> bool:
    """Whether a signal has a whole cycle, or has not come to rest in its second half."""
    is_restless = np.ptp(y[len(y) // 2 :]) > SMALLEST_SWING * np.abs(y).max()
    return is_restless or len(turning_points(t, y)) > 2


def could_strobe(run: xr.Dataset) -> Any:
    """Outputs that lie about a period apart trace a slow, smooth wave that is not there.

    They cannot show that, and so are held against the fastest swing that the rates allow.
    """
    variables = dict(run.variables)
    known = run.attrs | {name: variables[name] for name in INPUTS if name in variables}
    if not (known.keys() >= set(INPUTS) and variables.keys() >= set(POOLS)):
        return False
    for name in POOLS:
        pool = variables[name]
        known[name] = pool.values.mean() if pool.ndim == 1 else pool.mean("t")  # the first is quick
    gaps = np.diff(variables["t"].values)
    psi: Any = known["psi"]
    if isinstance(psi, str):
        nucleus = mean_length_of(psi)
    else:  # each case has its own
        nucleus = psi.copy(data=np.vectorize(mean_length_of)(psi.values))
    return (gaps @ gaps / gaps.sum()) * loop_frequency(known, nucleus) > 0.4


def mean_length_of(psi: str) -> Any:
    return revive(json.loads(psi)).mean_length


@np.errstate(all="ignore")
def loop_frequency(known: dict[str, Any], nucleus: Any) -> Any:
    """About the frequency of the fastest swing, in 1/min, from `INPUTS` and the means of `POOLS`.

    A dip in p costs caps, and the GDP zones behind them come back as p. That loop can ring.
    """
    gain = known["alpha"] * known["bound_gdp"] / nucleus
    return np.sqrt(gain / way_back(known)) / (2 * np.pi)


def way_back(known: dict[str, Any]) -> Any:
    """The minutes from the loss of a cap until the filament's tubulin is GTP-tubulin again."""
    length = np.divide(known["capped"] + known["uncapped"], known["n_capped"] + known["n_uncapped"])
    return length / known["delta"] + np.divide(1, known["kappa"])
