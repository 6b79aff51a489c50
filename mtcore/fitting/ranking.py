"""`compare()`: which mechanism of nucleation best predicts a plate, and whether that is clear."""

import inspect
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..checks import instance
from ..model import Parameters, Start
from ..progress import Progress
from .arguments import MECHANISMS, concentrations_differ
from .diagnostics import FAR_OUT, best_logistic, logistic, logistics, ranges, robust_deviation
from .fit_curves import Fitted, FitWarning, fit, fitted
from .result import Fit
from .uncertainty import student

STRETCHES = 5  # into which a curve is cut, where there are no wells to spare
PRICE = 0.01  # the share added to a score for each rate fitted, so that an idle rate loses
# No model is exact, and replicates share what it misses. So a score is clearly worse only past this
# ratio to the best. At one concentration only the shape speaks, which optics and warming bend too.
CLEAR, CLEAR_FROM_SHAPE_ALONE = 1.1, 1.5
OBVIOUS = 3  # past this ratio a score is worse, even with too few wells for a test


@dataclass(frozen=True, repr=False, eq=False)
class Ranking:
    table: pd.DataFrame
    fits: dict[str, Fit]
    conclusion: str

    @property
    def best(self) -> str:
        """The first mechanism in the table. The logistic curve is none."""
        return next(name for name in self.table.mechanism if name in self.fits)

    @property
    def effects(self) -> pd.DataFrame:
        return self.fits[self.best].effects

    def __repr__(self) -> str:
        table = self.table.to_string(index=False, float_format="{:.3g}".format)
        return f"{table}\n{self.conclusion}"


def compare(
    curves: xr.DataArray,
    params: Parameters | None = None,
    start: Start | Sequence[Start] | None = None,
    shared: Iterable[str] = (),
    per_curve: Iterable[str] = (),
    **options: Any,
) -> Ranking:
    """Fit each mechanism, and rank them and a logistic curve by how they predict wells left out.

    The arguments are those of `fit()`, but for `mechanism`. Each mechanism stands alone: `lag`,
    `k_branch` and `k_site` in `params` are set to 0, and count only where they are fitted.
    """
    if options.get("mechanism") is not None:
        raise ValueError("compare tries every mechanism; leave out mechanism, or call fit")
    params = replace(instance("params", params, Parameters), lag=0, k_branch=0, k_site=0)
    call = inspect.signature(fit).bind(curves, params, start, shared, per_curve, **options)
    call.apply_defaults()
    # Each is read four times, which would use up a generator.
    given = {name: list(v) if isinstance(v, Iterator) else v for name, v in call.arguments.items()}
    fits: dict[str, Fitted] = {}
    with Progress("compare", len(MECHANISMS), "mechanisms", bool(given.pop("progress"))) as report:
        for name in MECHANISMS:
            fits[name] = fitted(lambda: report(len(fits)), **given | {"mechanism": name})
            if np.isnan(ranges(fits[name].problem.data)).all():
                raise ValueError("the curves are flat, and cannot rank mechanisms; check the file")
        report(len(fits))
    table, how = ranked(fits)
    results = {name: one.result for name, one in fits.items()}
    best = next(name for name in table.mechanism if name in fits)
    for note in results[best].warnings:
        warnings.warn(note, FitWarning, stacklevel=2)
    return Ranking(table, results, in_words(table, how, fits))


def without_bubbles(fits: dict[str, Fitted]) -> np.ndarray:
    """The data less what every mechanism misses by far, which would drown their differences."""
    data = fits["paper"].problem.data
    residuals = np.where(np.isfinite(data), [one.linear.residuals for one in fits.values()], np.nan)
    least = abs(residuals - np.nanmedian(residuals, 2, keepdims=True)).min(0)
    far = np.maximum(FAR_OUT * robust_deviation(least), np.nanmedian(ranges(data)) / 10)
    return np.where(least > np.maximum(far, np.nanmedian(least, 1, keepdims=True)), np.nan, data)


def missed_wells(fits: dict[str, Fitted], data: np.ndarray, wells: np.ndarray) -> dict:
    """Each candidate's residuals in wells that it has not seen, but for what is their own."""
    problem, predicted = fits["paper"].problem, []
    own = np.array([best_logistic(*one) for one in zip(problem.times, data, strict=True)])
    conditions, tubulin = np.array(problem.conditions), np.array([s.p for s in problem.starts])
    for well in wells:  # a logistic can only repeat those of the nearest wells of the condition
        apart = np.where(conditions == conditions[well], abs(tubulin - tubulin[well]), np.inf)
        apart[well] = np.inf
        curve = np.mean(
            [logistic(one, problem.times[well]) for one in own[apart == apart.min()]], 0
        )
        if problem.sharing["scale"] == "per_curve":
            seen = np.isfinite(data[well])
            curve *= np.linalg.lstsq(np.vander(curve[seen], 2), data[well, seen])[0][0]
        predicted.append(curve)
    errors = {name: one.linear.left_out(True)[wells] for name, one in fits.items()}
    errors["logistic"], seen = data[wells] - predicted, np.isfinite(data[wells])
    return {name: e - e.mean(1, keepdims=True, where=seen) for name, e in errors.items()}


def missed_stretches(fits: dict[str, Fitted], data: np.ndarray) -> dict:
    """Each candidate's residuals in stretches of time that it has not seen."""
    seen, times = np.isfinite(data), fits["paper"].problem.times
    stretch = STRETCHES * (seen.cumsum(1) - 1) // seen.sum(1, keepdims=True)
    errors = {name: np.zeros(data.shape) for name in [*fits, "logistic"]}
    for cut in (stretch == k for k in range(STRETCHES)):
        for name, one in fits.items():
            errors[name][cut] = one.linear.left_out(cut)[cut]
        errors["logistic"][cut] = (data - logistics(times, np.where(cut, np.nan, data)))[cut]
    return errors


def ranked(fits: dict[str, Fitted]) -> tuple[pd.DataFrame, str]:
    """The table, and what was left out to score it."""
    problem, data = fits["paper"].problem, without_bubbles(fits)
    fits = {name: f._replace(linear=f.linear.without(np.isnan(data))) for name, f in fits.items()}
    wells = np.flatnonzero(np.all([one.problem.replicated() for one in fits.values()], 0))
    if 2 * len(wells) >= len(data):
        errors, how = missed_wells(fits, data, wells), "wells"
    else:
        errors, how, wells = missed_stretches(fits, data), "stretches of time", np.arange(len(data))
    rows = [
        (name, len(own.unknowns), result.comparison.model_percent.median(), len(own.rates))
        for name, (result, own, _) in fits.items()
    ]
    logistic_percent = fits["paper"].result.comparison.logistic_percent.median()
    amounts = len({start.p for start in problem.starts})  # each needs four new numbers
    rows.append(("logistic", 4 * len(data), logistic_percent, 4 * amounts))
    table = pd.DataFrame(rows, columns=["mechanism", "unknowns", "rms_percent", "rates"])
    percents = 100 * np.array(list(errors.values())) / np.nanmedian(ranges(data))
    squares = np.mean(percents**2, 2, where=np.isfinite(data[wells]))  # candidate × well
    score = np.sqrt(squares.mean(1)) * (1 + PRICE * table.pop("rates").to_numpy())
    best = score[: len(fits)].argmin()
    gaps = (squares - squares[best]).T / (score + score[best])  # between the scores, well by well
    error, freedom = standard_errors(
        gaps, [(problem.conditions[k], problem.starts[k]) for k in wells]
    )
    margin = CLEAR if concentrations_differ(problem.starts) else CLEAR_FROM_SHAPE_ALONE
    ratio = np.maximum(score / score[best], score[best] / score)
    significant = abs(score - score[best]) > student(freedom) * error
    clear = (significant & (ratio > margin)) | (ratio > OBVIOUS)
    table = table.assign(score=score, score_error=error, tied=~clear)
    return table.sort_values("score", kind="stable", ignore_index=True), how


def standard_errors(values: np.ndarray, kinds: list) -> tuple[np.ndarray, int]:
    """Of each column's mean, from the rows of one kind; with too few of those, from all rows."""
    groups = np.array([kinds.index(kind) for kind in kinds])
    if len(groups) - len(set(groups)) < 2:
        groups[:] = 0
    freedom = len(groups) - len(set(groups))
    if not freedom:
        return np.full(values.shape[1], np.inf), 1
    means = np.array([values[groups == group].mean(0) for group in groups])
    return np.sqrt(np.sum((values - means) ** 2, 0) / (freedom * len(groups))), freedom


def in_words(table: pd.DataFrame, how: str, fits: dict[str, Fitted]) -> str:
    mechanisms = table[table.mechanism != "logistic"]
    best, tied = mechanisms.iloc[0], list(mechanisms.mechanism[mechanisms.tied])
    result, problem, _ = fits[best.mechanism]
    sentences = [
        f"Of the mechanisms, {best.mechanism} ({MECHANISMS[best.mechanism].meaning}) best predicts "
        f"{how} left out of the fit, to {best.score:.2g}% of the range."
    ]
    if worse := list(mechanisms.mechanism[~mechanisms.tied]):
        sentences.append(f"It does clearly better than {listed(worse)}.")
    if len(tied) > 1:
        sentences.append(f"The data cannot tell {listed(tied)} apart.")
        if concentrations_differ(problem.starts):
            tests = [MECHANISMS[name].test for name in tied if name != "paper"]
            sentences.append(
                f"To decide, add replicates and concentrations, or {'; or '.join(tests)}."
            )
        else:
            sentences.append(
                "To decide, repeat the plate at three or more concentrations of tubulin, "
                "the highest at least twice the lowest."
            )
    if table.mechanism[0] == "logistic" and not table.tied[0]:
        sentences.append("A logistic curve does clearly better still, so trust none of them.")
    if result.conclusion:
        caveat = " (another mechanism could give other ratios)" if len(tied) > 1 else ""
        sentences += [f"These are the effects under {best.mechanism}{caveat}.", result.conclusion]
    return " ".join(sentences)


def listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
