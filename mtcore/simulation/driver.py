"""Takes any solver through the times, snapshots and events of a protocol."""

import math
from collections import defaultdict, deque
from collections.abc import Callable

import numpy as np

from ..events import Dilute, Event
from ..solvers.base import COLUMNS, Solver
from ..solvers.distributions import density
from . import runs
from .arguments import Protocol
from .enforcing import Enforcer
from .histories import FairSample
from .soundness import AT_EVENT, check_density

Report = Callable[[float], None]


class Driver:
    def __init__(self, solver: Solver, plan: Protocol, report: Report) -> None:
        self.solver = solver
        self.stepper = Enforcer(solver, plan.laws) if plan.laws else solver
        self.plan = plan
        self.report = report
        self.totals = np.empty((len(plan.times), COLUMNS + 2 * plan.options.get("histories", 0)))
        self.densities: dict[str, list[np.ndarray]] = defaultdict(list)  # by their variable
        self.events = deque(plan.events)
        self.snapshots = deque(sorted({*plan.snapshots, *plan.distributions}))
        self.filled = 0
        self.sample = None
        if plan.options.get("sample") and plan.options["histories"]:
            self.sample = FairSample(plan.options["histories"], plan.options["seed"])

    def totals_at(self, times: np.ndarray) -> np.ndarray:
        own = self.plan.times
        return self.totals if len(times) == len(own) else self.totals[own.searchsorted(times)]

    def run_to(self, end: float) -> None:
        """Go on to the time `end`. It may be called again with a later one."""
        times = self.plan.times
        while self.events or self.snapshots:
            event = self.events[0].t if self.events else math.inf
            snapshot = self.snapshots[0] if self.snapshots else math.inf
            at_event = event * AT_EVENT
            stop = event if at_event <= snapshot else snapshot
            if stop > end:
                break
            self.fill(times.searchsorted(min(at_event, snapshot)))
            run_through(self.stepper, np.array([stop]), self.report)
            if stop == event:
                self.apply(self.events.popleft())
            else:
                self.record(self.snapshots.popleft())
        self.fill(len(times) if end == self.plan.t_end else times.searchsorted(end, side="right"))

    def apply(self, event: Event) -> None:
        self.stepper.apply(event)
        if self.sample and isinstance(event, Dilute):
            self.sample.dilute(event.keep)

    def record(self, t: float) -> None:
        plan = self.plan
        cell = self.plan.options["cell"]
        taken = {}
        if t in plan.snapshots:
            taken["u"], taken["v"] = self.solver.densities(cell)
            runs.check_snapshots(len(plan.snapshots), len(taken["v"]))
        if t in plan.distributions:
            by_length, by_cap = self.solver.boxes()
            lengths = density(by_length, cell)
            caps = density(by_cap, cell / runs.FINER_CAPS)
            runs.check_distributions(len(plan.distributions), len(lengths) + len(caps))
            taken.update(length_density=lengths, cap_density=caps)
        for name, values in taken.items():
            check_density(values)
            self.densities[name].append(values)

    def fill(self, upto: int | np.intp) -> None:
        while upto > self.filled:
            rows = slice(self.filled, self.filled + 1 if self.sample else int(upto))
            run_through(self.stepper, self.plan.times[rows], self.report, self.totals[rows])
            self.filled = rows.stop
            if self.sample:
                self.sample.record(self.solver, self.totals[: self.filled])


def run_through(
    solver: Solver | Enforcer, times: np.ndarray, report: Report, totals: np.ndarray | None = None
) -> np.ndarray:
    """The totals at these later times."""
    done = 0
    totals = np.empty((len(times), COLUMNS)) if totals is None else totals
    while done < len(times):
        done += solver.advance(times[done:], totals[done:])
        report(float(solver.state["t"]))
    return totals
