"""The yardsticks by which a well is held against its replicates, be they blanks or not."""

import numpy as np

FEWEST_READINGS = 6
CLEAR = 4  # noise deviations that make a rise, or a bubble; noise reaches it once in 16,000
ALIVE = 4  # times a flat well's rise, and its noise: replicates that rise so far clearly assemble
# As shares of the largest rise at that tubulin. Under the first, a curve must be shaped like an S
# to be assembly. Under the second it must also be whole, and under the third nothing helps.
FAINT, VERY_FAINT, NOTHING = 0.2, 0.05, 0.02
BUBBLE_WIDTH = 12  # a bubble lasts up to a twelfth of the readings; a longer one is a feature


def noise_of(y: np.ndarray) -> float:
    """The standard deviation of the noise, from how each reading lies off its two neighbours."""
    bends = np.median(abs(np.diff(y, 2))) / (0.6745 * np.sqrt(6))  # their median, for noise of 1
    if len(y) > 2 * FEWEST_READINGS:  # quick swings bend too, but count less in higher differences
        bends = min(bends, 2 * np.median(abs(np.diff(y, 4))) / (0.6745 * np.sqrt(70)))
    # Coarsely rounded readings mostly equal their neighbours, and may stray by a digit either way.
    return max(bends, 0.55 * np.diff(np.unique(y)).min(initial=np.ptp(y)))


def median_width(count: int) -> int:
    """Of a running median that passes over any bubble among so many readings."""
    return 2 * max(2, count // BUBBLE_WIDTH) + 1
