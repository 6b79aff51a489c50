"""Which readings of a curve are stray, as those of an air bubble are, and which are its own."""

import numpy as np
from scipy.ndimage import find_objects, label, median_filter

from ..reading.layouts.replicates import CLEAR, median_width

SMALLEST_BUBBLE = 0.02  # of the range; on a clean curve the median's own lag is about as large
WORST_FIRST = 0.7  # of the largest departure: such bubbles drag the median off the other readings
MANY = 0.125  # of the readings: where so many are dropped, they may well be the curve's own
JUMP = 0.8  # of a change: a bubble comes or goes by as much between two readings


def without_bubbles(t: np.ndarray, y: np.ndarray, noise: float) -> tuple[np.ndarray, ...]:
    """The readings that lie near their running median, and that median.

    A wide median also passes over swings, so it is narrowed until it leaves them alone.
    """
    width = median_width(len(y))
    allowed = CLEAR * noise
    while True:
        kept = near_their_median(y, width, allowed)
        is_doubted = kept.mean() < 1 - MANY or width < median_width(len(y))
        if width == 3 or not drops_a_swing(y, kept, noise, is_doubted):
            return t[kept], y[kept], running_median(y[kept], width)
        width = width // 2 | 1
        if width == 3:  # even that cuts the tip off a sharp turn, but by less than a step
            allowed = max(allowed, abs(np.diff(running_median(y, width))).max())


def running_median(y: np.ndarray, width: int) -> np.ndarray:
    # Led in from below, so that a high first reading counts as a bubble and a low one does not.
    padded = np.pad(y, (width, 0), constant_values=y[: width // 2 + 1].min())
    return median_filter(padded, width, mode="nearest")[width:]


def near_their_median(y: np.ndarray, width: int, allowed: float) -> np.ndarray:
    """Which readings are left, when those further than `allowed` from it have been dropped."""
    kept = np.ones(len(y), bool)
    while kept.sum() > 2 * width:
        trend = running_median(y[kept], width)
        away = abs(y[kept] - trend)
        if away.max() <= max(allowed, SMALLEST_BUBBLE * np.ptp(trend)):
            break
        kept[kept] = away < WORST_FIRST * away.max()
    return kept


def drops_a_swing(y: np.ndarray, kept: np.ndarray, noise: float, is_doubted: bool) -> bool:
    """Whether a dropped stretch has no jump, and so is no bubble.

    Unless the median `is_doubted` already, it must also come straight out of the rise.
    """
    bridged = np.interp(np.arange(len(y)), np.flatnonzero(kept), y[kept])
    for (stretch,) in find_objects(label(~kept)[0]):
        last = max(stretch.start - 1, 0)  # the reading before it
        earlier = max(last - 2 * (stretch.stop - last), 0)
        least = max((bridged[last] - bridged.min()) / 2, 2 * CLEAR * noise)
        is_suspect = is_doubted or bridged[last] - bridged[earlier] > least
        if is_suspect and is_gradual((y - bridged)[last : stretch.stop + 1], noise):
            return True
    return False


def is_gradual(y: np.ndarray, noise: float) -> bool:
    """Whether these readings cover their range in several steps, which a bubble does not."""
    return abs(np.diff(y)).max(initial=0) < min(JUMP * np.ptp(y), np.ptp(y) - CLEAR * noise)
