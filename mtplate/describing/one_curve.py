"""The lag, half time, steepest rate and plateau of one curve, judged by itself."""

from enum import Flag, auto
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyvander

from ..reading.layouts.replicates import CLEAR, FEWEST_READINGS, noise_of
from .bubbles import MANY, is_gradual, without_bubbles

SURE = 3  # standard errors that make a slope or a fall, of which a curve has only one to test
LEAST_END_SLOPE = 0.1  # of the steepest rate: a curve that ends steeper is still rising
LEAST_FALL = 0.15  # of the rise; bleaching and settling often take less
TAIL = 8  # the plateau is the last eighth of the readings, which is level on most plates
OUT_OF_A_DIP = 0.15  # of the rise: readings up to there may still belong to a dip at the start
FOOT, NEAR_FOOT = 3, 2.5  # quarter-to-half times before half-way: a logistic has risen 4% and 6%
# A slope is smoothed over so many of those times, which takes 1 to 8% off a logistic's steepest.
LEAST_REACH, MOST_REACH, REACH_PER_NOISE = 1.5, 3, 60
MOST_IN_THE_END = 0.6  # of the readings after half-way; earlier ones belong to the rise itself
STRAIGHT_START = 0.8  # half time × steepest rate / rise is about 0.5 with no foot, and 1 with one
SEEDED = 0.6  # of a cut S's misfit: growth from seeds must fit clearly better to explain a start
PAUSE, PAUSE_PER_NOISE = 2.5, 100  # times as long; noise alone makes a curve seem to hesitate
CLEANEST = 0.002  # of the rise: a cubic misses even a clean curve by about as much
CAUCHY = 2.4  # noise deviations at which a weight halves; it keeps 95% of the efficiency
# The shapes tanh²(ax) and tanh(bx) are half-way at x = 1 with these a and b.
WITH_FOOT, WITHOUT_FOOT = np.arctanh(0.5**0.5), np.arctanh(0.5)


class State(Flag):
    """What stands in the way of measuring a curve. A whole curve has none of these."""

    WHOLE = 0
    TOO_FEW = auto()
    NEVER_ROSE = auto()
    MID_RISE = auto()
    FELL_BACK = auto()
    STILL_RISING = auto()
    TWO_PHASES = auto()
    DRIFTS = auto()
    DEAD = auto()
    SPLIT = auto()
    SWINGS = auto()
    STRAYS = auto()

    @property
    def note(self) -> str:
        return "; ".join(NOTES[one] for one in self)


NOTES = {
    State.TOO_FEW: "too few readings",
    State.NEVER_ROSE: "never rose",
    State.MID_RISE: "began in mid-rise, so the start was missed",
    State.FELL_BACK: "fell back; the plateau is its peak",
    State.STILL_RISING: "still rising",
    State.TWO_PHASES: "rose in two phases",
    State.DRIFTS: "only drifts or settles",
    State.DEAD: "left out, as its replicates assemble",
    State.SPLIT: "some of its replicates assemble",
    State.SWINGS: "swings; the plateau is its first peak",
    State.STRAYS: "many stray readings were dropped",
}


class Summary(NamedTuple):
    lag_time: float = np.nan
    half_time: float = np.nan
    max_rate: float = np.nan
    baseline: float = np.nan
    plateau: float = np.nan
    state: State = State.WHOLE


class Readings(NamedTuple):
    """A curve without its bubbles, less its baseline; and when it was first and last read."""

    t: np.ndarray
    height: np.ndarray
    first: float = np.nan
    last: float = np.nan
    noise: float = np.nan

    def area(self, first: float, last: float) -> float:
        if not len(self.t):
            return np.nan
        first, last = max(first, self.first), min(last, self.last)
        times = np.concatenate([[first], self.t[(first < self.t) & (self.t < last)], [last]])
        return float(np.trapezoid(np.interp(times, self.t, self.height), times))


def summarise_one(t: np.ndarray, y: np.ndarray) -> tuple[Summary, Readings]:
    if len(y) < FEWEST_READINGS:
        return Summary(state=State.TOO_FEW), Readings(t[:0], y[:0])
    noise = noise_of(y)
    kept_t, kept_y, trend = without_bubbles(t, y, noise)
    summary = measured(kept_t, kept_y, trend, noise, y[: len(y) // 2])
    if len(kept_y) < (1 - MANY) * len(y):
        summary = summary._replace(state=summary.state | State.STRAYS)
    return summary, Readings(kept_t, kept_y - summary.baseline, t[0], t[-1], noise)


def level_tail(y: np.ndarray, noise: float) -> int:
    """How many of the last readings give the plateau: fewer, if the curve climbs through them."""
    tail = max(3, len(y) // TAIL)
    least = LEAST_FALL * (y[-1] - y.min())
    while y[-1] - (level := np.median(y[-tail:])) > least:
        if not is_gradual(y[-tail:].clip(level, y[-1]), noise):
            break
        tail //= 2
    return tail


def first_peak(trend: np.ndarray, noise: float) -> int:
    """Where a curve that swings first turns back, or 0 if it does not both fall and rise again."""
    risen = trend - np.minimum.accumulate(trend)
    highest = np.maximum.accumulate(risen)
    least = np.maximum(LEAST_FALL * highest, CLEAR * noise)
    fallen = np.argmax((highest - risen > least) & (highest > risen.max() / 2))
    again = trend[fallen:] - np.minimum.accumulate(trend[fallen:])
    swings = again.max() > max(least[fallen] / 2, CLEAR * noise)
    return int(risen[: fallen + 1].argmax()) if swings else 0


def measured(
    t: np.ndarray, y: np.ndarray, trend: np.ndarray, noise: float, opening: np.ndarray
) -> Summary:
    """`trend` is the running median of `y`, and `opening` the first readings, bubbles or not."""
    tail = level_tail(y, noise)
    plateau, state = np.median(y[-tail:]), State.WHOLE
    flat = Summary(
        baseline=np.median(y[: max(3, len(y) // TAIL)]), plateau=plateau, state=State.NEVER_ROSE
    )
    trend[-max(tail // 2, 1) :] = plateau  # a running median cannot see a bubble at the very end
    turn = first_peak(trend, noise)
    peak = turn or np.argmax(trend - np.minimum.accumulate(trend))
    low = trend[: peak + 1].argmin()
    baseline = trend[low]
    fall, height = trend[peak] - plateau, trend[peak] - baseline
    if turn or fall > max(LEAST_FALL * height, min(SURE * noise, height / 2)):
        plateau, state = trend[peak], State.SWINGS if turn else State.FELL_BACK
    for _ in range(2):  # the first baseline may be the bottom of a dip
        if plateau - baseline <= CLEAR * noise:
            return flat
        quarter, half = (
            crossing(t[low:], trend[low:], baseline + share * (plateau - baseline))
            for share in (0.25, 0.5)
        )
        out_of_dip = min(y[0], baseline + OUT_OF_A_DIP * (plateau - baseline))
        foot = max(half - FOOT * (half - quarter), crossing(t[low:], trend[low:], out_of_dip))
        baseline = np.median(y[t <= foot])
    gained = plateau - opening[0]
    came_back = abs(gained) <= CLEAR * noise and half < t[len(t) // 4]
    sank = gained <= CLEAR * noise and is_gradual(opening[: opening.argmin() + 1], noise)
    only_dipped = came_back or (sank and half - t[low] < FOOT * (half - quarter))
    if (rise := plateau - baseline) <= CLEAR * noise or only_dipped:
        return flat

    end = crossing(t[low:], trend[low:], baseline + 0.9 * rise)
    times = np.linspace(max(t[low], half - NEAR_FOOT * (half - quarter)), end, 41)
    reach = (half - quarter) * min(LEAST_REACH + REACH_PER_NOISE * noise / rise, MOST_REACH)
    level, slope = tangents(t, y - baseline, times, reach, max(noise, CLEANEST * rise))
    steepest = slope.argmax()
    lag = times[steepest] - level[steepest] / slope[steepest]
    has_paused = not state and pauses(t[low:], trend[low:] - baseline, rise, noise)
    is_early = t[-1] - half < FOOT * (half - quarter) and not has_paused  # for a logistic's plateau
    late = t[t >= half], y[t >= half]
    if not state and is_still_rising(*late, max(tail, 3), slope[steepest], noise, is_early):
        state = State.STILL_RISING
    if has_paused:
        state |= State.TWO_PHASES
    if began_in_mid_rise(t, y, half, slope[steepest], rise, noise):
        state |= State.MID_RISE
    if (abs(t - half) <= reach).sum() >= 4:  # else the rise is too quick to be smoothed
        half = crossing(times, level, rise / 2)
    return Summary(lag, half, slope[steepest], baseline, plateau, state)


def pauses(t: np.ndarray, height: np.ndarray, rise: float, noise: float) -> bool:
    """Whether a tenth of the rise takes far longer than both an earlier and a later tenth."""
    times = np.array([crossing(t, height, share * rise) for share in np.arange(0.05, 0.96, 0.05)])
    waits = (times[2:] - times[:-2]).clip(np.median(np.diff(t)) / 2)
    before, after = np.minimum.accumulate(waits), np.minimum.accumulate(waits[::-1])[::-1]
    longer = PAUSE + PAUSE_PER_NOISE * noise / rise
    return bool(np.any(waits > longer * np.maximum(before, after)))


def slope_error(t: np.ndarray, noise: float) -> float:
    """The standard error of the slope of a line through readings at these times."""
    return noise / (t.std() * np.sqrt(len(t)))


def is_still_rising(
    t: np.ndarray, y: np.ndarray, tail: int, steepest: float, noise: float, is_early: bool
) -> bool:
    """Whether these readings, from the half time on, end in a slope that noise does not explain.

    Where they end so `is_early` that one is to be expected, it is enough that noise could hide it.
    """
    if len(t) < 3:
        return True
    least, count = LEAST_END_SLOPE * steepest, tail + 1
    # The noisier the readings, the more of them it takes to see that slope.
    while SURE * slope_error(t[-count:], noise) > least and count < MOST_IN_THE_END * len(t):
        count += 1 + count // 10
    t, steps = t[-count:], np.diff(y[-count:])
    # A bubble comes in one jump, and at the very end the running median has not seen it.
    usual = np.median(steps / np.diff(t)) * np.diff(t)
    # A step has the noise of two readings, about 1.5 times that of one.
    steps = np.where(abs(steps - usual) > 1.5 * CLEAR * noise, usual, steps)
    end_slope = polyfit(t - t[-1], np.append(0, steps.cumsum()), 1)[1]
    error = SURE * slope_error(t, noise)
    return bool(end_slope > (least - error if is_early else max(least, error)))


def began_in_mid_rise(
    t: np.ndarray, y: np.ndarray, half: float, steepest: float, rise: float, noise: float
) -> bool:
    """Whether the curve has no foot, and so its first reading is not its baseline."""
    since, to_half = t - t[0], half - t[0]
    if not 0 < to_half * steepest < STRAIGHT_START * rise:
        return False
    # The readings up to half-way, as shares of the rise, are held against three shapes.
    early = since <= max(to_half, since[2])
    way, risen = since / to_half, y / rise
    with_foot = misfit(risen[early], np.tanh(WITH_FOOT * way[early]) ** 2)  # from nuclei
    without_foot = misfit(risen[early], np.tanh(WITHOUT_FOOT * way[early]))  # half an S
    if with_foot < without_foot + 2 * (noise / rise) ** 2:
        return False
    # From seeds a curve has no foot either. But it starts at t = 0, and is 1 − exp(−kt).
    rising = way <= 4
    seeded = misfit(risen[rising], 1 - 0.5 ** way[rising])
    cut_off = misfit(risen[rising], np.tanh(WITHOUT_FOOT * way[rising]))
    return t[0] != 0 or seeded >= SEEDED * cut_off


def misfit(values: np.ndarray, *shapes: np.ndarray) -> float:
    """The sum of squares that is left when shapes are scaled and shifted to fit."""
    design = np.column_stack([np.ones(len(values)), *shapes])
    return float(np.sum((values - design @ np.linalg.lstsq(design, values)[0]) ** 2))


def crossing(t: np.ndarray, y: np.ndarray, level: float) -> float:
    """When `y` first reaches `level`."""
    first = int(np.argmax(y >= min(level, y.max())))
    pair = slice(max(first - 1, 0), first + 1)
    return float(np.interp(level, y[pair], t[pair]))


def tangents(
    t: np.ndarray, y: np.ndarray, times: np.ndarray, reach: float, noise: float
) -> np.ndarray:
    """The levels and slopes at `times`, of cubics through the readings within `reach` of each."""
    apart = t - times[:, None]
    reaches = np.maximum(reach, np.partition(abs(apart), 4)[:, 4])  # five readings at least
    after = np.searchsorted(t, times).clip(1, len(t) - 1)
    reaches = np.maximum(reaches, 2 * (t[after] - t[after - 1]))  # and from both sides of a gap
    x = apart / reaches[:, None]
    near = abs(x) <= 1
    used = near.any(0)
    x, near, y = x[:, used], near[:, used], y[used]
    powers = polyvander(x, 3) * near[..., None]
    powers[x.min(1, where=near, initial=0) > -0.3, :, 3] = 0  # a one-sided cubic swings
    weights = 1.0 * near
    for _ in range(4):  # Cauchy's weights, for bubbles too small to stand out of a steep rise
        weighted = (powers * weights[..., None] ** 2).mT
        normal = weighted @ powers + 1e-12 * np.eye(4)  # a dropped cubic term leaves a row of zeros
        cubics = np.linalg.solve(normal, weighted @ y[:, None])
        weights = near / np.hypot(1, (y - (powers @ cubics)[..., 0]) / (CAUCHY * noise))
    return np.array([cubics[:, 0, 0], cubics[:, 1, 0] / reaches])
