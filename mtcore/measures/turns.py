"""The peaks and troughs of a signal."""

import numpy as np

from ..solvers.compiling import jit

#: A turn counts only if it stands out by this share of the signal's largest value.
SMALLEST_SWING = 0.01
#: It must also stand out by this many standard deviations of the noise, which noise alone hardly
#: does.
NOISE_DEVIATIONS = 8


@jit
def turning_points(t: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Find the peaks and troughs of a signal that stand out from its noise.

    A turn counts if it stands out by 1% of the signal's largest value, and by eight standard
    deviations of the noise. Its time and height come from a parabola through three outputs.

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
            k = min(high, low)
            # The vertex of the parabola through the turn and its neighbours.
            before = (y[k] - y[k - 1]) / (t[k] - t[k - 1])
            after = (y[k + 1] - y[k]) / (t[k + 1] - t[k])
            bend = (after - before) / (t[k + 1] - t[k - 1])
            slope = before + bend * (t[k] - t[k - 1])
            turns[found, 0] = t[k] - slope / (2 * bend)
            turns[found, 1] = y[k] - slope**2 / (4 * bend)
            turns[found, 2] = rising
            found += 1
        rising = now
        high = low = max(high, low)
    return turns[:found]


def misses_turns(t: np.ndarray, y: np.ndarray) -> bool:
    """Whether `y` zigzags from one output to the next more often than `turning_points` finds."""
    steps = np.diff(y)
    directions = np.sign(steps[np.abs(steps) > SMALLEST_SWING * np.abs(y).max()])
    return int(np.count_nonzero(np.diff(directions))) > len(turning_points(t, y))
