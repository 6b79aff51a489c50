"""How fine the method of characteristics has to be to keep `tol`; see docs/numerics.md."""

import math
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from ..model import Parameters, Start, active_extensions
from ..solvers.base import NUCLEI
from ..solvers.characteristics import FINEST_LEVEL, Characteristics
from .arguments import Protocol
from .driver import Driver, Report

PROMISED_MINUTES = 10.0
CHECK_TIMES = np.arange(101) / 10
MARGIN = 6  # between the estimated error and tol; half of it where convergence is seen to be even
EVEN = 0.5  # how far the change between two levels may be from four times the next, as a share
TIGHT = 2e-3  # under this tol, the levels under the first are fine enough to show that


def in_doubt(error_estimate: Any, tol: float) -> Any:
    return error_estimate * MARGIN / 2 > tol


def first_level(tol: float) -> int:
    return max(math.ceil(math.log2(1e-2 / tol)), -2)


def ladder(tol: float) -> Iterator[float]:
    """The levels to try. The first two serve only for comparison."""
    first = first_level(tol)
    if tol < TIGHT:
        yield from (math.log2(1e-2 / tol) - under for under in (5, 3, 1))
    else:
        yield from (first - 3, first - 2)
    yield from count(first, 2)


def rates_in_use(params: Parameters, plan: Protocol) -> set[str]:
    changed = (name for event in plan.events for name, to in event.values.items() if to)
    return {*active_extensions(params), *changed}


def solver_for(used: set[str]) -> type[Characteristics]:
    """The simplest solver that has these rates, as it is the quickest to compile and to run."""
    if used.isdisjoint(("k_hyd", "k_wear", "lag", "k_branch", "k_site")):
        return Characteristics
    from ..solvers.extended import Ageing, Nucleating

    return Nucleating if used.isdisjoint(("k_hyd", "k_wear")) else Ageing


def unrefined(params: Parameters, start: Start, plan: Protocol, report: Report) -> Driver:
    kind = solver_for(rates_in_use(params, plan))
    return Driver(kind(params, start, first_level(plan.options["tol"])), plan, report)


def promised(totals: np.ndarray, used: set[str]) -> np.ndarray:
    """The columns that `tol` holds for."""
    if "k_hyd" in used:  # settled caps go all at once, and so only the sum of polymer is continuous
        return np.column_stack([totals[:, :2].sum(1), totals[:, [2, 3, NUCLEI]]])
    return totals[:, [0, 1, 2, 3, 4, NUCLEI]] if "lag" in used else totals[:, :5]


def refined(
    params: Parameters, start: Start, plan: Protocol, report: Report
) -> tuple[Driver, float]:
    """Halve step and spacing until the error, estimated over the promised time, is well in `tol`.

    How much a run magnifies its errors cannot be known beforehand. Each level halves the error,
    so the distance to a coarser run estimates it. Two are asked, as one may agree by chance.
    """
    tol, horizon = plan.options["tol"], min(plan.t_end, PROMISED_MINUTES)
    checks = CHECK_TIMES
    if horizon < PROMISED_MINUTES:
        checks = np.append(checks[checks < horizon], horizon)
    if plan.times.tobytes() != checks.tobytes():
        plan = plan._replace(times=np.union1d(plan.times, checks))
    used, rows = rates_in_use(params, plan), plan.times.searchsorted(horizon, side="right")
    kind = solver_for(used)
    coarser: list[tuple[float, np.ndarray]] = []
    for rung, level in enumerate(ladder(tol)):
        # Close outputs would force the same steps on every level, and hide their error.
        substeps = 2 ** max(rung - 1, 0)
        solver = kind(params, start, level, substeps)
        driver = Driver(solver, plan, report)
        driver.run_to(horizon)
        pools = promised(driver.totals[:rows], used)
        if len(coarser) == 2:
            error = max(largest(pools - old) / (2 ** (level - at) - 1) for at, old in coarser)
            if level < first_level(tol):
                done = not in_doubt(error, tol) and even(coarser[0][1], coarser[1][1], pools)
            else:
                done = error * MARGIN <= tol or level + 2 > FINEST_LEVEL or solver.exhausted()
            if done:
                break
        coarser = [*coarser[-1:], (level, pools)]
    return driver, error


def largest(difference: np.ndarray) -> float:
    return float(np.abs(difference).max())


def even(coarse: np.ndarray, middle: np.ndarray, fine: np.ndarray) -> bool:
    """Whether the error has one shape, and falls fourfold from each of these runs to the next."""
    return largest(middle - coarse - 4 * (fine - middle)) <= EVEN * largest(middle - coarse)
