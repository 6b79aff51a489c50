"""What only the rest of a plate can tell of a well: that it merely drifts, or that it is dead."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from ..reading.layouts.replicates import ALIVE, CLEAR, FAINT, NOTHING, VERY_FAINT
from .bubbles import JUMP
from .one_curve import Readings, State, Summary, misfit, slope_error

S_SHAPED = 0.5  # of the misfit of the best drift
OVERDUE = 2.3  # half times of its replicates; a well that is still low by then is not merely late
FLAT = State.NEVER_ROSE | State.DRIFTS


def judged(
    found: list[tuple[Summary, Readings]],
    groups: dict[tuple[str, float], list[int]],
    kept: Sequence[bool],
) -> list[Summary]:
    """`groups` are the replicates, by condition and tubulin. No well that is `kept` is dead."""
    rows, readings = [row for row, _ in found], [own for _, own in found]
    rise = np.nan_to_num([row.plateau - row.baseline for row in rows])
    rises = {key: np.median(rise[wells]) for key, wells in groups.items()}
    tallest = max(rises, key=rises.__getitem__, default=None)
    if tallest is None or rises[tallest] <= 0:
        return rows
    # From seeds even the tallest curves have no foot, and then the lack of one tells nothing.
    leaders = [found[well] for well in groups[tallest] if rise[well] > FAINT * rises[tallest]]
    has_feet, may_jump = (any(test(*one) for one in leaders) for test in (is_s_shaped, jumps))
    may_swing = any(State.SWINGS in row.state for row, _ in leaders)
    largest = {tubulin: 0.0 for _, tubulin in groups}
    for (_, tubulin), own in rises.items():
        largest[tubulin] = max(largest[tubulin], own, 2 * FAINT * rises[tallest])

    for (_, tubulin), wells in groups.items():
        is_timed = [k for k in wells if not rows[k].state & (FLAT | State.TOO_FEW)]
        faint = [k for k in is_timed if rise[k] < FAINT * largest[tubulin]]
        # Replicates are judged together, so that noise does not time one and not the other.
        votes = [
            may_swing
            if State.SWINGS in rows[k].state
            else is_s_shaped(*found[k]) or takes_off(readings[k])
            for k in faint
        ]
        if not may_jump:
            votes = [vote and not jumps(*found[k]) for vote, k in zip(votes, faint, strict=True)]
        done = [k for k in is_timed if k not in faint and is_long_over(*found[k])]
        for k in faint:
            is_rising = State.STILL_RISING in rows[k].state and not jumps(*found[k])
            if is_rising and rise[k] > NOTHING * largest[tubulin] and rises_late(readings[k]):
                continue
            least = (VERY_FAINT if rows[k].state else NOTHING) * largest[tubulin]
            if rows[k].state and 0 < len(done) == len(wells) - 1:
                least = max(least, rise[done].min() / ALIVE)
            if ((has_feet or may_swing) and np.mean(votes) < 0.5) or rise[k] < least:
                rows[k] = Summary(np.nan, np.nan, np.nan, *rows[k][3:5], State.DRIFTS)

        flat = [well for well in wells if rows[well].state & FLAT]
        others = [well for well in wells if not rows[well].state & (FLAT | State.TOO_FEW)]
        least = ALIVE * max((max(rise[k], CLEAR * readings[k].noise) for k in flat), default=0)
        if flat and others and rise[others].min() > least:
            # Beside replicates that are still on their way, a flat well may only be late.
            is_late = all(State.STILL_RISING in rows[well].state for well in others)
            is_dead = len(flat) == 1 and not is_late and not kept[flat[0]]
            for well in flat:
                state = rows[well].state | (State.DEAD if is_dead else State.SPLIT)
                rows[well] = rows[well]._replace(state=state)
    return rows


def is_long_over(row: Summary, readings: Readings) -> bool:
    return OVERDUE * (row.half_time - readings.first) < readings.last - readings.first


def rises_late(readings: Readings) -> bool:
    """Whether a curve lies still through the middle of the run, and then climbs clearly."""
    quarter = len(readings.t) // 4
    before = np.ptp(readings.height[quarter:-quarter])
    return readings.height[-1] - readings.height[-quarter - 1] > ALIVE * before


def jumps(row: Summary, readings: Readings) -> bool:
    """Whether nearly all of the rise lies between two readings, as when a reader is opened."""
    step = np.diff(readings.height).max(initial=0)
    return step > max(JUMP * (row.plateau - row.baseline), 2 * CLEAR * readings.noise)


def takes_off(readings: Readings) -> bool:
    """Whether a curve ends clearly steeper than it began, as one does that was cut off early."""
    half = len(readings.t) // 2
    t, height = (np.array([own[:half], own[-half:]]) for own in readings[:2])
    early, late = (np.polyfit(times, values, 1)[0] for times, values in zip(t, height, strict=True))
    return late > 1.3 * abs(early) + slope_error(t[0], readings.noise)


def is_s_shaped(row: Summary, readings: Readings) -> bool:
    """Whether an S follows a curve far better than settling and a steady drift together do."""
    if np.isnan(row.half_time):
        return False
    since, span = readings.t - readings.t[0], np.ptp(readings.t)
    drifts = [(since, np.exp(-since / (span * share))) for share in (0.02, 0.05, 0.1, 0.25, 0.6)]
    steepness = 4 * row.max_rate / (row.plateau - row.baseline)
    shapes = [expit(k * steepness * (readings.t - row.half_time)) for k in (0.7, 1)]
    drift = min(misfit(readings.height, *shape) for shape in drifts)
    own = min(misfit(readings.height, shape, since) for shape in shapes)
    noise = len(since) * readings.noise**2
    return drift - own > max((1 - S_SHAPED) * (drift - noise), (CLEAR * readings.noise) ** 2)
