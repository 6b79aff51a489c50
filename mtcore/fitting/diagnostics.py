"""How far to trust a fit: intervals, warnings, and a curve with no mechanism to compare with."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from scipy.optimize import least_squares
from scipy.special import expit, stdtrit

from .objective import Objective, Trial


def intervals(
    problem: Objective, x: np.ndarray, trial: Trial
) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Rows of value, low and high; then the rates' half widths, in log, and their correlations."""
    jacobian = np.hstack([problem.slopes(x, trial.scales), trial.design.toarray()])
    if not jacobian.size:
        return np.zeros((3, 0)), (np.zeros(0), np.zeros((0, 0)))
    # A slope below this is rounding, and would pass for information once normalised.
    jacobian[:, : len(x)] *= abs(jacobian[:, : len(x)]).max(0) > 1e-9 * abs(trial.model).max()
    norms = np.linalg.norm(jacobian, axis=0)
    _, singular, directions = np.linalg.svd(jacobian / np.where(norms > 0, norms, 1), False)
    covariance = (directions.T / singular.clip(1e-12) ** 2) @ directions
    deviations, freedom = np.sqrt(covariance.diagonal()), len(jacobian) - len(norms)
    noise = math.sqrt(np.nansum((problem.data - trial.model) ** 2) / freedom)
    half = np.full(len(norms), np.inf)
    np.divide(stdtrit(freedom, 0.975) * noise * deviations, norms, half, where=norms > 0)
    estimates = np.concatenate([x, trial.linear]) + np.outer([0, -1, 1], half.clip(max=1e300))
    with np.errstate(over="ignore"):
        estimates[:, : len(x)] = np.exp(estimates[:, : len(x)])
    estimates[abs(estimates) > 1e299] *= np.inf
    correlations = covariance / np.outer(deviations, deviations) - np.eye(len(norms))
    return estimates, (half[: len(x)], correlations[: len(x)])


def some(items: Sequence[str]) -> str:
    return ", ".join(items[:3]) + (f" and {len(items) - 3} more" if items[3:] else "")


def doubts_in_words(labels: list[str], half: np.ndarray, correlations: np.ndarray) -> Iterator[str]:
    pairs = {}
    for k, row in enumerate(abs(correlations)):
        # A high correlation matters once it leaves a rate loose, or when it is all but perfect.
        if row.max() > (0.99 if half[k] > math.log(1.2) else 0.9999) and np.isfinite(half[k]):
            first, second = sorted((k, row.argmax()))
            pairs[f"{labels[first]} from {labels[second]}"] = True
    if pairs:
        yield (
            f"the data cannot tell these apart: {some(list(pairs))}; "
            "hold one fixed, or add curves at other concentrations"
        )
    if loose := [labels[k] for k in np.flatnonzero(half > math.log(10) / 2)]:
        yield f"the data cannot tell {some(loose)} to within a factor of ten; hold such rates fixed"


def misfit_in_words(
    residuals: np.ndarray, model: np.ndarray, logistic: np.ndarray
) -> Iterator[str]:
    visible = model > 0.5
    if worse := int((visible & (model > 1.3 * logistic)).sum()):
        yield (
            f"a logistic curve, which has no mechanism, fits {worse} of {len(model)} curves "
            "clearly better than the model; see the comparison"
        )
    if visible.any() and in_waves(residuals):
        yield "the residuals run in waves and are not noise, so the intervals are too narrow"


def in_waves(residuals: np.ndarray) -> bool:
    """Whether neighbouring residuals are more alike than noise would make them."""
    alike = np.nansum(residuals[:, 1:] * residuals[:, :-1]) / (np.nansum(residuals**2) or 1)
    return bool(alike > max(0.5, 4 / math.sqrt(np.isfinite(residuals).sum())))


def residual_percent(data: np.ndarray, model: np.ndarray) -> np.ndarray:
    span = np.nanmax(data, 1) - np.nanmin(data, 1)
    return 100 * np.sqrt(np.nanmean((data - model) ** 2, 1)) / np.where(span > 0, span, np.nan)


def logistics(data: xr.DataArray) -> np.ndarray:
    """The best logistic curve, with four numbers of its own, through each curve."""
    t = (data.t.values - data.t.values[0]) / np.ptp(data.t.values)

    def misfit(shape: Sequence[float], t: np.ndarray, y: np.ndarray) -> np.ndarray:
        rise = expit(math.exp(min(shape[1], 20)) * (t - shape[0]))
        rise -= rise.mean()
        return rise * (rise @ y) / (rise @ rise + 1e-300) - y

    best = data.values.copy()
    for row in best:
        seen = np.isfinite(row)
        size = np.ptp(row[seen]) or 1
        points = t[seen], (row[seen] - row[seen].mean()) / size
        shapes = [
            (middle, steep) for middle in (0.02, 0.1, 0.25, 0.5, 0.8) for steep in (1.5, 3, 4.5)
        ]
        guess = shapes[np.argmin([np.sum(misfit(shape, *points) ** 2) for shape in shapes])]
        row[seen] += size * least_squares(misfit, guess, method="lm", args=points).fun
    return best
