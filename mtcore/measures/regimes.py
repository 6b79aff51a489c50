"""The kind of behaviour that a run shows."""

import math
from typing import Any

import numpy as np

from ..checks import ROUNDING
from .oscillations import Oscillation, oscillation
from .sampling import by_turns
from .series import Run, held
from .turns import SMALLEST_SWING, turning_points

#: The kinds of behaviour that `regime` tells apart.
REGIMES = ("no assembly", "collapse", "steady", "damped", "sustained")
#: For `regime`, filaments count as absent if they hold at most this share of all the tubulin.
LITTLE_POLYMER = 0.05
#: For `regime`, a sustained swing loses at most this share of its size in one period.
SUSTAINED_LOSS = 0.1
#: After so many periods, `regime` can tell an irregular swing from one that fades.
LONG_RUN = 12
#: Minutes that hold `LONG_RUN` periods of the standard rates, with some to spare.
LONG_WATCH = 60.0
PAUSE = 4  # periods; late in an irregular run, a shorter calm is a pause between two bursts
REBOUND = 1.5  # times the swing of one period before, which marks a run as irregular


def regime(run: Run) -> Any:
    """Name the kind of behaviour that a run shows over the time that was watched.

    The name depends on how long the run is watched. The standard run counts as "damped" over its
    first 10 min, because it begins with a large overshoot. Its later swings grow, and over 20 min
    or more it counts as "sustained".

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` or `sweep` returned.

    Returns
    -------
    str or xarray.DataArray
        One of these names, or "" for a point of a sweep that failed:

        - "no assembly": filaments hold at most 5% of the tubulin throughout the last quarter of the
          time, and their amount never rose by that much.
        - "collapse": the same, but their amount did rise.
        - "steady": filaments remain, and `capped` goes through no whole cycle.
        - "damped": the swings lose over 10% of their size in a period, or they stopped over 1.5
          periods before the end. In a run of 12 periods or more, the last third must confirm that.
          If the watch begins as late as that and some swing outgrows an earlier one, the swings
          must have been over for four periods.
        - "sustained": any other oscillation.

    Examples
    --------
    >>> import mtcore as mt
    >>> mt.measures.regime(mt.simulate(t_end=10)), mt.measures.regime(mt.simulate(t_end=30))
    ('damped', 'sustained')
    """

    def judge(t: np.ndarray, capped: np.ndarray, *others: np.ndarray) -> str:
        polymer = capped + others[0] if others else capped
        little = LITTLE_POLYMER * (capped + sum(others))
        little = little if len(others) > 1 else np.full_like(little, little.max())
        if (polymer <= little)[t * ROUNDING >= t[-1] - (t[-1] - t[0]) / 4].all():
            grew = (polymer - np.minimum.accumulate(polymer) > little).any()
            return "collapse" if grew else "no assembly"
        cycle = oscillation(t, capped)
        if math.isnan(cycle.period):
            return "steady"
        fading = cycle.damping * cycle.period > -math.log(1 - SUSTAINED_LOSS)
        stopped = t[-1] - cycle.last_turn > 1.5 * cycle.period
        return "damped" if (fading or stopped) and not lasts(t, capped, cycle) else "sustained"

    return by_turns(run, ["capped", *held(run, "uncapped", "p", "q", "nuclei")], judge, regime)


def lasts(t: np.ndarray, y: np.ndarray, cycle: Oscillation) -> bool:
    """Whether the last third swings as the one before. A mean trend can hide that, if irregular."""
    third = (t[-1] - t[0]) / 3
    before, late = (y[(t >= t[0] + k * third) & (t <= t[0] + (k + 1) * third)] for k in (1, 2))
    if t[-1] < LONG_RUN * cycle.period or not len(before):
        return False
    begins_late = t[0] >= LONG_RUN * cycle.period
    swings = abs(np.diff(turning_points(t, y)[:, 1]))[0 if begins_late else 2 :]
    rebounds = np.any(swings[2:] > REBOUND * swings[:-2])  # those that fade get smaller one by one
    if rebounds and begins_late:
        return t[-1] - cycle.last_turn < PAUSE * cycle.period
    kept = 0.1 if rebounds else max((1 - SUSTAINED_LOSS) ** (third / cycle.period), 0.5)
    is_large = np.ptp(late) > max(kept * np.ptp(before), 2 * SMALLEST_SWING * y.max())
    return bool(is_large and cycle.last_turn >= t[-1] - third)
