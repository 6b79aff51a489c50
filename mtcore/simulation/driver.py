"""`simulate()`: drive any solver through the times and events, and see that it keeps `tol`."""

import math
import warnings
from collections import deque
from collections.abc import Callable, Iterable
from itertools import chain, count
from typing import Any

import numpy as np
import xarray as xr

from ..checks import MAX_STEPS, instance
from ..events import Event
from ..model import Parameters, Start, active_extensions
from ..progress import Progress
from ..solvers.base import TOTALS, Solver
from ..solvers.characteristics import FINEST_LEVEL, Characteristics
from ..solvers.extended import Ageing, Nucleating
from ..solvers.particles import Particles
from ..solvers.upwind import Upwind
from . import runs
from .arguments import Protocol, Times, protocol

Report = Callable[[float], None]
PROMISED_MINUTES = 10.0
MARGIN = 6  # between the estimated error and tol
CHECK_TIMES = np.arange(101) / 10


class AccuracyWarning(UserWarning):
    """Refining did not bring a run within `tol`."""


def simulate(
    params: Parameters | None = None,
    start: Start | None = None,
    t_end: float | None = None,
    *,
    times: Times | None = None,
    snapshots: Times | None = None,
    events: Iterable[Event] | None = None,
    method: str = "characteristics",
    tol: float | None = None,
    refine: bool | None = None,
    cell: float | None = None,
    diagonal: str | None = None,
    filaments: int | None = None,
    seed: int | None = None,
    histories: int | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Solve the model, in minutes, µm and µM.

    The run has 101 outputs up to `t_end` (10 min), or those in `times`, and the densities u and v
    at the times in `snapshots`, every `cell` (0.2) µm. `events` lists `Dilute`, `Add` and `Change`.

    - `method="characteristics"` keeps every pool within `tol` (0.01) µM over the first 10 min.
      `refine=False` skips the check of that, so that results vary smoothly with the rates.
    - `method="upwind"` is the paper's scheme, with `diagonal` "absorb" or "flux".
    - `method="particles"` follows about `filaments` (100,000) filaments from `seed` (0), and
      returns `length` and `cap` of the first `histories` (0) of them.
    """
    params, start = instance("params", params, Parameters), instance("start", start, Start)
    plan = protocol(
        start, t_end, times, snapshots, events, method, tol=tol, refine=refine, cell=cell,
        diagonal=diagonal, filaments=filaments, seed=seed, histories=histories,
    )  # fmt: skip
    with Progress("simulate", plan.t_end, "min", progress) as report:
        run = solve(params, start, plan, report)
    if (error := run.attrs.get("error_estimate")) and in_doubt(error, run.attrs["tol"]):
        message = "this solution is too sensitive to be sure of tol: on the finest grid its error "
        message += f"is about {error:.2g} µM; shorten t_end or raise tol"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return run


def in_doubt(error_estimate: Any, tol: float) -> Any:
    return error_estimate * MARGIN / 2 > tol


def describe(params: Parameters, start: Start, plan: Protocol) -> dict[str, Any]:
    options = {"t_end": plan.t_end, "method": plan.method, **plan.options}
    return runs.describe(params, start, plan.events, **options)


def solve(params: Parameters, start: Start, plan: Protocol, report: Report) -> xr.Dataset:
    """`simulate()` for checked arguments. `report` is told the time, several times a second."""
    options = plan.options
    attrs = describe(params, start, plan)
    if plan.method == "upwind":
        driver = Driver(Upwind(params, start, options["cell"], options["diagonal"]), plan, report)
    elif plan.method == "particles":
        solver = Particles(params, start, options["filaments"], options["seed"])
        driver = Driver(solver, plan, report)
    elif options["refine"]:
        driver, attrs["error_estimate"] = refined(params, start, plan, report)
    else:
        driver = Driver(
            method_for(params, plan)(params, start, first_level(options["tol"])), plan, report
        )
    driver.run_to(plan.t_end)
    run = runs.build(plan.times, driver.totals_at(plan.times), attrs)
    if driver.densities:
        run = runs.with_densities(run, plan.snapshots, driver.densities, options["cell"])
    return run


def method_for(params: Parameters, plan: Protocol) -> type[Characteristics]:
    used = {
        *active_extensions(params),
        *(n for e in plan.events for n, to in e.values.items() if to),
    }
    if used & {"k_hyd", "k_wear"}:
        return Ageing
    return Nucleating if used & {"lag", "k_branch", "k_site"} else Characteristics


def first_level(tol: float) -> int:
    return max(math.ceil(math.log2(1e-2 / tol)), -2)


def refined(
    params: Parameters, start: Start, plan: Protocol, report: Report
) -> tuple["Driver", float]:
    """Halve step and spacing until the error, estimated over the promised time, is well in `tol`.

    How much a run magnifies its errors cannot be known beforehand. Each level halves the error,
    so the distance to a coarser run estimates it. Two are asked, as one may agree by chance.
    """
    tol, horizon = plan.options["tol"], min(plan.t_end, PROMISED_MINUTES)
    checks = (
        CHECK_TIMES
        if horizon == PROMISED_MINUTES
        else np.append(CHECK_TIMES[horizon > CHECK_TIMES], horizon)
    )
    if not np.array_equal(plan.times, checks):
        plan = plan._replace(times=np.union1d(plan.times, checks))
    promised, first = plan.times.searchsorted(horizon, side="right"), first_level(tol)
    coarser: deque[tuple[int, np.ndarray]] = deque(maxlen=2)
    for level in chain([first - 3], count(first - 2, 2)):
        # Close outputs would force the same steps on every level, and hide their error.
        substeps = 2 ** (max(level - first + 2, 0) // 2)
        driver = Driver(method_for(params, plan)(params, start, level, substeps), plan, report)
        driver.run_to(horizon)
        pools = driver.totals[:promised, [0, 1, 2, 3, 4, 9]]
        if params.k_hyd:
            pools[:, 0] += pools[:, 1]
            pools[:, [1, 4]] = 0
        if level >= first:
            error = max(np.abs(pools - old).max() / (2 ** (level - at) - 1) for at, old in coarser)
            exhausted = level + 2 > FINEST_LEVEL or driver.solver.state["steps"] > MAX_STEPS / 3
            if error * MARGIN <= tol or exhausted:
                break
        coarser.append((level, pools))
    return driver, float(error)


class Driver:
    """Takes one solver through a protocol, in as many stages as the caller likes."""

    def __init__(self, solver: Solver, plan: Protocol, report: Report) -> None:
        self.solver, self.plan, self.report = solver, plan, report
        self.totals = np.empty(
            (len(plan.times), len(TOTALS) + 2 * plan.options.get("histories", 0))
        )
        self.densities: list[tuple[np.ndarray, np.ndarray]] = []
        self.events, self.snapshots = deque(plan.events), deque(plan.snapshots)
        self.filled = 0

    def totals_at(self, times: np.ndarray) -> np.ndarray:
        own = self.plan.times
        return self.totals if len(times) == len(own) else self.totals[own.searchsorted(times)]

    def run_to(self, end: float) -> None:
        times = self.plan.times
        while True:
            event = self.events[0].t if self.events else math.inf
            snapshot = self.snapshots[0] if self.snapshots else math.inf
            # A time that only rounding puts before an event's still shows the state after it.
            at_event = event * (1 - 1e-14)
            stop = event if at_event <= snapshot else snapshot
            if stop > end:
                return self.fill(times.searchsorted(end, side="right"))
            self.fill(times.searchsorted(min(at_event, snapshot)))
            self.advance(np.array([stop]), np.empty((1, self.totals.shape[1])))
            if stop == event:
                self.solver.apply(self.events.popleft())
            else:
                self.snapshots.popleft()
                self.densities.append(self.solver.densities(self.plan.options["cell"]))
                runs.check_snapshots(len(self.plan.snapshots), len(self.densities[-1][1]))

    def fill(self, upto: int | np.intp) -> None:
        self.advance(self.plan.times[self.filled : upto], self.totals[self.filled : upto])
        self.filled = max(self.filled, int(upto))

    def advance(self, times: np.ndarray, totals: np.ndarray) -> None:
        done = 0
        while done < len(times):
            done += self.solver.advance(times[done:], totals[done:])
            self.report(float(self.solver.state["t"]))
