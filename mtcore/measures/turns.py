"""The peaks and troughs of a signal."""

import numpy as np

from ..solvers.compiling import inner, jit

#: A turn counts only if it stands out by this share of the signal's largest value.
SMALLEST_SWING = 0.01
#: It must also stand out by this many standard deviations of the noise, which noise alone hardly
#: does.
NOISE_DEVIATIONS = 8


@jit
def turning_points(t: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Find the peaks and troughs of a signal that stand out from its noise.

    A turn counts if it stands out by 1% of the signal's largest value, and by eight standard
    deviations of the noise. Its time and height come from a parabola through three outputs. A flat
    top or bottom turns in its middle.

    Parameters
    ----------
    t : numpy.ndarray
        Increasing times, in minutes.
    y : numpy.ndarray
        The signal at those times, in any unit.

    Returns
    -------
    numpy.ndarray
        A row for each turn, with its time, its height, and +1 for a peak or −1 for a trough.
    """
    smallest = SMALLEST_SWING * np.abs(y).max()
    if len(y) > 4:
        # Fourth differences drop a smooth signal; of noise σ, their median size is 5.64 σ.
        rough = y[4:] - 4 * y[3:-1] + 6 * y[2:-2] - 4 * y[1:-3] + y[:-4]
        smallest = max(smallest, NOISE_DEVIATIONS * np.median(np.abs(rough)) / 5.64)
    turns = np.empty((len(y), 3))
    found = 0
    high = low = rising = 0
    for i in range(len(y)):
        high = i if y[i] > y[high] else high
        low = i if y[i] < y[low] else low
        if y[high] - y[low] <= smallest:
            continue
        now = 1 if high > low else -1
        if now == -rising:
            turns[found, 0], turns[found, 1] = vertex(t, y, min(high, low))
            turns[found, 2] = rising
            found += 1
        rising = now
        high = low = max(high, low)
    return turns[:found]


@inner
def vertex(t: np.ndarray, y: np.ndarray, k: int) -> tuple[float, float]:
    """The time and the height of a turn whose first extreme output is `k`."""
    last = k
    while y[last + 1] == y[k]:
        last += 1
    if last > k + 1:  # as where a detector has reached its limit
        return (t[k] + t[last]) / 2, y[k]
    before = (y[k] - y[k - 1]) / (t[k] - t[k - 1])
    after = (y[k + 1] - y[k]) / (t[k + 1] - t[k])
    bend = (after - before) / (t[k + 1] - t[k - 1])
    slope = before + bend * (t[k] - t[k - 1])
    return t[k] - slope / (2 * bend), y[k] - slope**2 / (4 * bend)
