"""`summarise()`: the lag, half time, steepest rate and plateau of each curve, with no model."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.polynomial.polynomial import polyfit, polyvander
from scipy.ndimage import median_filter

FEWEST_READINGS = 6
CLEAR = 4  # noise deviations that make a rise, or a bubble
STILL_RISING = 0.1  # of the steepest rate, at the end


class Summary(NamedTuple):
    lag_time: float = np.nan
    half_time: float = np.nan
    max_rate: float = np.nan
    baseline: float = np.nan
    plateau: float = np.nan
    note: str = ""


def summarise(curves: xr.DataArray) -> pd.DataFrame:
    """A row for each curve, in minutes and the units of the signal.

    `lag_time` is where the steepest tangent, of slope `max_rate`, meets the `baseline`, and
    `half_time` where the curve crosses midway to the `plateau`. `note` says what to doubt.
    """
    if not isinstance(curves, xr.DataArray) or set(curves.dims) - {"curve"} != {"t"}:
        raise TypeError("curves must be a DataArray over curve and t, as read_curves() returns")
    if (
        "t" not in curves.coords
        or curves.t.dtype.kind not in "iuf"
        or not curves.indexes["t"].is_unique
    ):
        raise ValueError("curves needs a coordinate t in minutes, with no time repeated")
    data = curves if "curve" in curves.dims else curves.expand_dims("curve")
    data = data.transpose("curve", "t").sortby("t").astype(float)
    t = data.t.values.astype(float)
    rows = [summarise_one(t[np.isfinite(y)], y[np.isfinite(y)]) for y in data.values]
    table = pd.DataFrame(rows, columns=Summary._fields)
    if "condition" in data.coords:
        table.insert(0, "condition", np.broadcast_to(data.condition.values, len(table)))
    table.insert(0, "curve", data.curve.values)
    return table


def summarise_one(t: np.ndarray, y: np.ndarray) -> Summary:
    if len(y) < FEWEST_READINGS:
        return Summary(note="too few readings")
    # The second term is for readings so coarsely rounded that most neighbours are equal.
    noise = max(
        np.median(abs(np.diff(y, 2))) / (0.6745 * np.sqrt(6)),
        np.diff(np.unique(y)).min(initial=np.ptp(y)) / 3,
    )
    first = y[0]
    t, y, trend = without_bubbles(t, y, noise)
    tail = max(3, len(y) // 8)
    plateau, note = np.median(y[-tail:]), ""
    trend[-(tail // 2) :] = plateau  # a running median cannot see a bubble at the very end
    peak = np.argmax(trend - np.minimum.accumulate(trend))
    low = trend[: peak + 1].argmin()
    baseline = trend[low]
    if plateau < (baseline + trend[peak]) / 2:
        plateau, note = trend[peak], "fell back; the plateau is its peak"
    flat = Summary(baseline=np.median(y[:tail]), plateau=np.median(y[-tail:]), note="never rose")
    for _ in range(2):  # the first baseline may be the bottom of a dip
        if plateau - baseline <= CLEAR * noise:
            return flat
        quarter, half = (
            crossing(t[low:], trend[low:], baseline + share * (plateau - baseline))
            for share in (0.25, 0.5)
        )
        regained = crossing(t[low:], trend[low:], min(y[0], baseline + 0.15 * (plateau - baseline)))
        foot = half - 3 * (half - quarter)  # a logistic curve has risen 4% by then
        baseline = np.median(y[t <= max(foot, regained)])
    only_dipped = abs(plateau - first) <= CLEAR * noise and half < t[len(t) // 4]
    if plateau - baseline <= CLEAR * noise or only_dipped:
        return flat

    # Smooth over the time of the rise, and more if noisy: a logistic loses 1 to 8% of its slope.
    end = crossing(t[low:], trend[low:], baseline + 0.9 * (plateau - baseline))
    times = np.linspace(max(t[low], half - 2.5 * (half - quarter)), end, 41)
    reach = (half - quarter) * min(1.5 + 60 * noise / (plateau - baseline), 3)
    level, slope = tangents(t, y, times, reach, noise)
    steepest = slope.argmax()
    lag = times[steepest] - (level[steepest] - baseline) / slope[steepest]
    late = t[-tail - 1 :] - t[-1]
    doubt = 2 * noise / (late.std() * np.sqrt(len(late)))
    if polyfit(late, y[-len(late) :], 1)[1] > max(STILL_RISING * slope[steepest], doubt):
        note = "still rising"
    if (abs(t - half) <= reach).sum() >= 4:  # else the rise is too quick to be smoothed
        half = crossing(times, level, (baseline + plateau) / 2)
    return Summary(lag, half, slope[steepest], baseline, plateau, note)


def without_bubbles(t: np.ndarray, y: np.ndarray, noise: float) -> tuple[np.ndarray, ...]:
    """The readings that lie near their running median, and that median."""
    width = 2 * max(2, len(y) // 12) + 1
    while True:
        # Led in from below, so that a high first reading counts as a bubble and a low one does not.
        trend = median_filter(
            np.pad(y, (width, 0), constant_values=y[: width // 2 + 1].min()), width, mode="nearest"
        )[width:]
        away = abs(y - trend)
        if away.max() <= max(CLEAR * noise, 0.02 * np.ptp(trend)) or len(y) <= 2 * width:
            return t, y, trend
        near = away < 0.7 * away.max()  # the worst first: they drag the median off the others
        t, y = t[near], y[near]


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
    x = apart / reaches[:, None]
    near = abs(x) <= 1
    powers = polyvander(x, 3) * near[..., None]
    powers[x.min(1, where=near, initial=0) > -0.3, :, 3] = 0  # a one-sided cubic swings
    weights = 1.0 * near
    for _ in range(4):  # Cauchy's weights, for bubbles too small to stand out of a steep rise
        cubics = np.linalg.pinv(powers * weights[..., None]) @ (weights * y)[..., None]
        weights = near / np.hypot(1, (y - (powers @ cubics)[..., 0]) / (2.4 * noise))
    return np.array([cubics[:, 0, 0], cubics[:, 1, 0] / reaches])
