"""How fine the method of characteristics has to be to keep `tol`; see docs/numerics.md."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np

from ..model import Parameters, Start, active_extensions
from ..solvers.base import COLUMNS, NUCLEI, Array, table_of
from ..solvers.characteristics import FINEST_LEVEL, Characteristics, run_each
from .arguments import Protocol
from .driver import Driver, Report
from .soundness import SolverError, are_sound

PROMISED_MINUTES = 10.0
CHECK_TIMES = np.arange(101) / 10
SAME_CHECK = 1e-3  # min; an output that is so near to a check serves for it
MARGIN = 6  # between the estimated error and tol; half of it where convergence is seen to be even
EVEN = 0.5  # how far the change between two levels may be from four times the next, as a share
TIGHT = 2e-3  # under this tol, the levels under the first are fine enough to show that
LINGERING = 0.04  # min for an uncapped filament to cross the spacing
SHORTEST = 0.02  # µm
AT_CORNERS = 3  # times the usual estimate: where a heavy row vanishes, the error is of first order
FINEST_TOGETHER = 6  # beyond this level, the Python around a run no longer counts


def in_doubt(error_estimate: Any, tol: float) -> Any:
    """Tell whether a run's estimated error is too large to be sure of its tolerance.

    Parameters
    ----------
    error_estimate : float or numpy.ndarray
        The estimated error of one run or of many, in µM.
    tol : float
        The tolerance that was asked for, in µM.

    Returns
    -------
    bool or numpy.ndarray
        True where the estimate is over a third of `tol`. The margin is there because the true error
        can exceed its estimate.
    """
    return error_estimate * MARGIN / 2 > tol


def first_level(tol: float) -> int:
    return max(math.ceil(math.log2(1e-2 / tol)), -2)


class Rung(NamedTuple):
    level: float
    substeps: int  # close outputs would force the same steps on every level, and hide their error
    is_judged: bool  # by the two rungs before it


def ladder(tol: float) -> Iterator[Rung]:
    first = first_level(tol)
    series: list[Iterable[float]] = [chain([first - 3], count(first - 2, 2))]
    if tol < TIGHT:  # a short cut, which ends one level under what `tol` asks for
        series.insert(0, [math.log2(1e-2 / tol) - under for under in (5, 3, 1)])
    for levels in series:
        for k, level in enumerate(levels):
            yield Rung(level, 2 ** max(k - 1, 0), k >= 2)


def in_use(params: Parameters, start: Start, plan: Protocol) -> set[str]:
    """The extensions that are on, the rates that events or laws set, and any "population"."""
    changed = (name for event in plan.events for name, to in event.values.items() if to)
    used = {*active_extensions(params), *changed, *plan.laws}
    return used | {"population"} if start.population else used


def solver_for(used: set[str]) -> type[Characteristics]:
    """The simplest solver that has these rates, as it is the quickest to compile and to run."""
    if used.isdisjoint(("k_hyd", "k_wear", "lag", "k_branch", "k_site")):
        return Characteristics
    from ..solvers.extended import Ageing, Nucleating

    return Nucleating if used.isdisjoint(("k_hyd", "k_wear")) else Ageing


def solver_at(
    params: Parameters, start: Start, plan: Protocol, level: float | None = None, substeps: int = 1
) -> Characteristics:
    """By default at the level that `tol` asks for, which is all that `refine=False` uses."""
    level = first_level(plan.options["tol"]) if level is None else level
    kind = solver_for(in_use(params, start, plan))
    return kind(params, start, level, substeps, plan.options["scales"])


def promised(totals: np.ndarray, used: set[str]) -> np.ndarray:
    """The columns that `tol` holds for, scaled so that their change tells their error."""
    if used & {"k_hyd", "population"}:  # equal caps go at once, so only the sum is continuous
        sums = np.append(totals[..., :2].sum(-1, keepdims=True), totals[..., [2, 3, NUCLEI]], -1)
        return sums * (AT_CORNERS if "population" in used else 1)
    return totals[..., [0, 1, 2, 3, 4, NUCLEI]] if "lag" in used else totals[..., :5]


def with_checks(plan: Protocol) -> Protocol:
    """The plan with an output at least every 0.1 min of the promised time."""
    checks = CHECK_TIMES
    if plan.t_end < PROMISED_MINUTES:
        checks = np.append(checks[checks < plan.t_end], plan.t_end)
    if plan.times.tobytes() == checks.tobytes():
        return plan
    below = plan.times.searchsorted(checks - SAME_CHECK)
    above = plan.times.searchsorted(checks + SAME_CHECK)
    is_served = (below < above) & (checks > 0)
    return plan._replace(times=np.union1d(plan.times, checks[~is_served]))


def widest_spacing(params: Parameters, start: Start, plan: Protocol) -> float:
    """In µm. Levels that are coarser all miscount the shortest filaments, and so agree falsely.

    That matters where centres feel the count, and where such filaments linger without a cap.
    """
    has_centres = start.sites and "k_site" in in_use(params, start, plan)
    if not (has_centres or start.population):
        return math.inf
    delta = min([params.delta, *(event.values.get("delta", math.inf) for event in plan.events)])
    delta = 0.0 if "delta" in plan.laws else delta  # for all that is known of it
    return min(max(LINGERING * delta, SHORTEST), 2 * params.psi.mean_length if has_centres else 0.3)


class Attempt(NamedTuple):
    """Some runs on one rung."""

    pools: Array  # `promised`, by run, time and column; they end in NaN if the run was given up
    is_too_coarse: bool = False  # to be believed, however well it agrees with the others
    is_exhausted: bool = False  # a finer run would be too much to ask


def climb(attempt: Callable[[Rung, Array], Attempt], runs: int, tol: float) -> Array:
    """Halve step and spacing until the error, estimated over the promised time, is well in `tol`.

    How much a run magnifies its errors cannot be known beforehand. Each level halves the error,
    so the distance to a coarser run estimates it. Two are asked, as one may agree by chance.
    `attempt` is told which of the `runs` are left. Returns the error of each one's last attempt,
    or NaN if that was given up.
    """
    errors = np.full(runs, np.nan)
    left = np.arange(runs)
    tried: list[tuple[float, Array]] = []
    for rung in ladder(tol):
        found = attempt(rung, left)
        tried = [*tried[-2:], (rung.level, found.pools)]
        errors[left] = np.nan
        stops = np.isnan(found.pools[:, -1, 0])
        if rung.is_judged:
            error, will_do = judged(tried, tol)
            if found.is_too_coarse:
                error = np.maximum(error, tol)
                will_do = False
            is_last = found.is_exhausted or rung.level + 2 > FINEST_LEVEL
            errors[left] = error
            stops = will_do | ~np.isfinite(error) | (is_last and rung.level >= first_level(tol))
        if stops.all():
            break
        if stops.any():
            left = left[~stops]
            tried = [(level, pools[~stops]) for level, pools in tried]
    return errors


def refined(
    params: Parameters, start: Start, plan: Protocol, report: Report
) -> tuple[list[tuple[float, Driver]], float]:
    """The last three levels with their runs, taken through the promised time; and the error."""
    horizon = min(plan.t_end, PROMISED_MINUTES)
    plan = with_checks(plan)
    rows = plan.times.searchsorted(horizon, side="right")
    used = in_use(params, start, plan)
    widest = widest_spacing(params, start, plan)
    runs: list[tuple[float, Driver]] = []

    def attempt(rung: Rung, left: Array) -> Attempt:
        solver = solver_at(params, start, plan, rung.level, rung.substeps)
        driver = Driver(solver, plan, report)
        if not rung.is_judged:  # it cannot be the last
            driver.snapshots.clear()
        if not (plan.events or plan.laws):  # which could slow the rates down
            solver.check_steps_until(plan.t_end)
        driver.run_to(horizon)
        runs[:] = *runs[-2:], (rung.level, driver)
        pools = promised(driver.totals[None, :rows], used)
        return Attempt(pools, solver.grid.h > widest, driver.stepper.exhausted())

    error = climb(attempt, 1, plan.options["tol"]).item()
    if not math.isfinite(error):
        raise SolverError("a result is not a finite number")
    return runs, error


def can_go_together(plan: Protocol) -> bool:
    """Whether runs are over once refined, with nothing on the way that needs Python."""
    plain = not (plan.events or plan.laws) and not plan.has_densities and len(plan.times) <= 1000
    is_refined = plan.options.get("refine", False) and not plan.options["scales"]
    return plain and plan.t_end <= PROMISED_MINUTES and is_refined


def refined_together(
    points: Sequence[tuple[Parameters, Start]], plan: Protocol, report: Report
) -> dict[int, tuple[Array, dict[str, float]]]:
    """The totals and the accuracy of each point that is plain enough to need no Python of its own.

    A run that is given up or fails its check is left to `drive`, which says what is wrong.
    """
    psi = points[0][0].psi
    is_plain = [
        params.psi == psi and not (active_extensions(params) or start.population)
        for params, start in points
    ]
    plain = np.flatnonzero(is_plain)
    if not len(plain):
        return {}
    table = table_of(points)[plain]
    times = with_checks(plan).times
    totals = np.full((len(plain), len(times), COLUMNS), np.nan)

    def attempt(rung: Rung, left: Array) -> Attempt:
        if rung.level > FINEST_TOGETHER:
            totals[left] = np.nan
        else:
            totals[left] = run_each(table[left], psi, rung.level, rung.substeps, times, report)
        return Attempt(promised(totals, set())[left])

    errors = climb(attempt, len(plain), plan.options["tol"])
    tubulin = table["p0"] + table["q0"] + table["polymer0"]
    outputs = times.searchsorted(plan.times)
    finished = {}
    for k in np.flatnonzero(np.isfinite(errors) & are_sound(totals, tubulin[:, None])):
        accuracy = {"error_estimate": float(errors[k]), "accurate_until": plan.t_end}
        finished[int(plain[k])] = totals[k, outputs], accuracy
    return finished


def errors_of(tried: list[tuple[float, np.ndarray]]) -> np.ndarray:
    """The estimated error of each number in the last of these levels, by the others."""
    *others, (level, own) = tried
    errors = (abs(own - other) / abs(2 ** (level - at) - 1) for at, other in others)
    return reduce(np.maximum, errors)


def judged(tried: list[tuple[float, np.ndarray]], tol: float) -> tuple[Any, Any]:
    """The error of the last of three levels, and whether it will do; for one run or for many."""
    (_, coarse), (_, middle), (level, fine) = tried
    error = errors_of(tried).max((-2, -1))
    if level >= first_level(tol):
        return error, error * MARGIN <= tol
    # Even convergence: the error has one shape, and falls fourfold from each run to the next.
    even = largest(middle - coarse - 4 * (fine - middle)) <= EVEN * largest(middle - coarse)
    return error, even & ~in_doubt(error, tol)


def largest(difference: np.ndarray) -> Any:
    return np.abs(difference).max((-2, -1))
