"""How long a run stays within `tol`: the coarser runs go on beside it until they part from it."""

import numpy as np

from ..model import Parameters, Start
from ..solvers.characteristics import Characteristics
from . import refinement
from .arguments import NEVER, Protocol
from .driver import Driver, Report
from .refinement import PROMISED_MINUTES, errors_of, promised, refined

STRIDE = 1.3  # each stretch ends so many times as late as the last, so little is run in vain
SURE = 0.5  # of `tol`: the true error can exceed its estimate
WIDEST_GAP = 0.5  # min; between outputs that are further apart, an error can come and go unseen
NEGLIGIBLE = 0.1  # of `tol`: if no late output errs by more, the run is not magnifying its errors
ROUGH = 2  # up to this level, the runs that are coarser still can raise a false alarm
EASE_AFTER = 60.0  # min at the earliest
MOST_EASED = 6  # levels, which is eight times the step


Runs = list[tuple[float, Driver]]  # each with its level; the last is the user's


def accurate_until(params: Parameters, start: Start, runs: Runs, report: Report) -> float:
    """The last time before the error may first pass `tol`. `runs` are those of `refined`."""
    plan = runs[-1][1].plan
    is_sparse = np.diff(plan.times, prepend=0) > WIDEST_GAP
    good = good_outputs(params, start, runs, np.where(is_sparse, NEGLIGIBLE, SURE))
    if good == len(plan.times) or not is_sparse[good]:
        return float(plan.times[:good].max(initial=0))
    # More outputs would change the steps of the user's run, so a run of its own finds the time.
    close = np.union1d(np.arange(int(10 * plan.t_end)) / 10, plan.t_end)
    bare = plan._replace(times=close, snapshots=NEVER, distributions=NEVER)
    again, _ = refined(params, start, bare, report)
    until = accurate_until(params, start, again, report)
    good = good_outputs(params, start, runs, np.full(int(np.sum(plan.times <= until)), SURE))
    first_wrong = plan.times[good:].min(initial=np.inf)
    return float(close[close < first_wrong].clip(max=until).max())


def good_outputs(params: Parameters, start: Start, runs: Runs, allowed: np.ndarray) -> int:
    """How many of the first outputs err by no more than is `allowed` for each, in `tol`."""
    level, run = runs[-1]
    used = refinement.in_use(params, start, run.plan)
    good = agreeing(runs, used, allowed)
    if good < len(allowed) and level <= ROUGH and is_settling(run, good + 1):
        # Such coarse runs have a roughness of their own, so a finer one gets a say.
        solver = refinement.solver_at(params, start, run.plan, level + 2, 4)
        finer = Driver(solver, run.plan, run.report)
        good = max(good, agreeing([(level + 2, finer), runs[-1]], used, allowed))
    return good


def is_settling(run: Driver, outputs: int) -> bool:
    """Whether the pools move far less in the second half of these outputs than in the first."""
    middle = run.plan.times.searchsorted(run.plan.times[outputs - 1] / 2)
    early = run.totals[: middle + 1, :4]
    late = run.totals[middle:outputs, :4]
    return np.ptp(late, axis=0).max() < np.ptp(early, axis=0).max() / 2


def agreeing(runs: Runs, used: set[str], allowed: np.ndarray) -> int:
    """Take the runs on until they part by more than is `allowed`, and count the outputs."""
    plan = runs[-1][1].plan
    good = 0
    until = PROMISED_MINUTES
    times = plan.times[: len(allowed)]
    for _, other in runs[:-1]:
        other.snapshots.clear()
    while good < len(times):
        for _, run in runs:
            run.run_to(min(until, times[-1]))
        rows = slice(good, times.searchsorted(until, side="right"))
        errors = errors_of([(level, promised(run.totals[rows], used)) for level, run in runs])
        if len(wrong := np.flatnonzero(~(errors.max(1) <= allowed[rows] * plan.options["tol"]))):
            return good + int(wrong[0])
        good = int(rows.stop)
        until = STRIDE * until
    return good


def ease_off(level: float, driver: Driver, accurate: float) -> None:
    """Once `tol` is lost, drop the short steps that a sensitive start made necessary."""
    driver.run_to(min(max(STRIDE * accurate, EASE_AFTER), driver.plan.t_end))
    if (levels := min(level - refinement.first_level(driver.plan.options["tol"]), MOST_EASED)) > 0:
        assert isinstance(driver.solver, Characteristics)
        driver.solver.loosen_steps(2 ** (levels / 2), substeps=2)


def unrefined_accuracy(
    params: Parameters, start: Start, plan: Protocol, minutes: float, report: Report
) -> dict[str, float]:
    """How good the plan's first level is, by a coarser run over so many `minutes` at least."""
    end = min(max(minutes, PROMISED_MINUTES), plan.t_end)
    bare = plan._replace(times=np.linspace(0, end, 201), snapshots=NEVER, distributions=NEVER)
    first = refinement.first_level(plan.options["tol"])
    tried = []
    for level in (first - 2.0, first):
        run = Driver(refinement.solver_at(params, start, bare, level), bare, report)
        run.run_to(end)
        tried.append((level, promised(run.totals, refinement.in_use(params, start, plan))))
    errors = np.maximum.accumulate(errors_of(tried).max(1))
    return {
        "error_estimate": errors[bare.times <= PROMISED_MINUTES].max(),
        "accurate_until": bare.times[errors <= SURE * plan.options["tol"]].max(initial=0),
    }
