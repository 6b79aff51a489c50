"""Finding the least squares of an `Objective`, from a guess that may be far off."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..model import RATES
from .diagnostics import (
    in_waves,
)
from .objective import Objective

REACH = math.log(1e4)  # how far from its guess a rate is sought, in its logarithm; μ has no bound


class Found(NamedTuple):
    x: np.ndarray
    converged: bool


def first_guesses(problem: Objective) -> Iterator[np.ndarray]:
    """The user's guess, then others in which assembly takes from 1/300 to 3 times the whole run.

    Far from the right μ a curve is flat or a step, and gives the optimiser no slope to follow.
    """
    params, unknowns = problem.params, problem.unknowns[: problem.size]

    def logs(**other: float) -> np.ndarray:
        return np.log([other.get(name, getattr(params, name)) for name, _ in unknowns])

    yield logs()
    tubulin = float(np.mean([one.p + one.q + one.polymer for one in problem.starts]))
    if "mu" in problem.rates and params.alpha * tubulin > 0:
        for n in {params.n, 1.5, 3.0, 6.0} if "n" in problem.rates else {params.n}:
            for k in np.geomspace(1 / 3, 300, 10) / problem.plan.t_end:
                # Oosawa's rate of assembly: k² = n α μ pⁿ / (2 L*).
                mu = 2 * params.psi.mean_length * k**2 / (n * params.alpha * tubulin**n)
                yield logs(mu=mu, n=n)


def bounds(problem: Objective) -> tuple[np.ndarray, np.ndarray]:
    names, guess = (
        [name for name, _ in problem.unknowns[: problem.size]],
        next(first_guesses(problem)),
    )
    reach = np.array([600 if name == "mu" else REACH for name in names])
    return (
        np.maximum(guess - reach, np.log([max(RATES[name].low, 1e-300) for name in names])),
        np.minimum(guess + reach, np.log([RATES[name].high for name in names])),
    )


def cost(problem: Objective, x: np.ndarray) -> float:
    return float(np.sum(problem.residuals(x) ** 2))


def descend(problem: Objective, x: np.ndarray) -> Found:
    if not len(x) or cost(problem, x) == math.inf:
        return Found(x, not len(x))
    (low, high), spread = bounds(problem), np.nanstd(problem.data) or 1.0
    # Measured from `x`, so that the first step changes the rates by about a factor of e.
    found = least_squares(
        lambda step: problem.residuals(x + step) / spread,
        np.zeros_like(x),
        lambda step: problem.jacobian(x + step) / spread,
        (np.minimum(low - x, -1e-9), np.maximum(high - x, 1e-9)),
        ftol=1e-7,
        xtol=1e-6,
        max_nfev=100,
    )
    return Found(x + found.x, found.status > 0)


def search(problem: Objective) -> Found:
    """Descend from the user's guess and from the two most promising ones, and keep the best."""
    low, high = bounds(problem)
    guesses = [x.clip(low + 1e-3, high - 1e-3) for x in first_guesses(problem)]
    promising = np.argsort([cost(problem, x) for x in guesses])[:2]
    found = [descend(problem, guesses[k]) for k in sorted({0, *promising})]
    best = min(found, key=lambda one: cost(problem, one.x))
    trial, times = problem.trial(best.x), len(problem.plan.times)
    readings = problem.seen[:, : times // 2].sum()
    if (
        trial
        and times >= 16
        and readings > 3 * len(problem.unknowns)
        and in_waves(problem.data - trial.model)
    ):
        # Oscillations out of step make false minima. The early part has fewer, and leads the way.
        other = descend(problem, search(problem.first_half()).x)
        best = min(best, other, key=lambda one: cost(problem, one.x))
    return best


def optimise(problem: Objective) -> tuple[np.ndarray, list[str]]:
    """The best logarithms of the rates, and what the user should know of the search."""
    found, notes = search(problem), []
    if not problem.trial(found.x):
        raise ValueError(f"the model cannot be run at the first guess: {problem.failure}")
    while solver_error_shows(problem, found.x):
        if problem.plan.options["tol"] < 2e-4:
            notes.append("at these rates the solver's error may show; fit a shorter time")
            break
        problem.plan.options["tol"] /= 4
        found = descend(problem, found.x)
    if not found.converged:
        notes.append("the search had not settled after 100 steps; fit fewer rates, or guess anew")
    low, high = bounds(problem)
    at_edge = np.flatnonzero(np.minimum(found.x - low, high - found.x) < 1e-3)
    if stuck := sorted({problem.unknowns[k][0] for k in at_edge}):
        notes.append(f"{', '.join(stuck)} ended at the edge of the range searched")
    return found.x, notes


def solver_error_shows(problem: Objective, x: np.ndarray) -> bool:
    """Whether halving the solver's step moves the model by more than `tol` and the noise hides."""
    trial = problem.trial(x)
    assert trial
    change = np.abs(problem.polymers(x, finer=4) - problem.polymers(x))
    noise = np.nanstd(problem.data - trial.model)
    shows = (change > problem.plan.options["tol"]) & (
        abs(trial.scales)[:, None] * change > noise / 5
    )
    return bool(shows.any() and np.isfinite(change).all())
