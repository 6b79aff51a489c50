"""Takes any solver through the times, snapshots and events of a protocol."""

import math
from collections import defaultdict, deque
from collections.abc import Callable

import numpy as np

from ..solvers.base import COLUMNS, Solver
from ..solvers.distributions import density
from . import runs
from .arguments import Protocol
from .soundness import AT_EVENT, check_density

Report = Callable[[float], None]


class Driver:
    def __init__(self, solver: Solver, plan: Protocol, report: Report) -> None:
        self.solver = solver
        self.plan = plan
        self.report = report
        self.totals = np.empty((len(plan.times), COLUMNS + 2 * plan.options.get("histories", 0)))
        self.densities: dict[str, list[np.ndarray]] = defaultdict(list)  # by their variable
        self.events = deque(plan.events)
        self.snapshots = deque(sorted({*plan.snapshots, *plan.distributions}))
        self.filled = 0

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
            run_through(self.solver, np.array([stop]), self.report)
            if stop == event:
                self.solver.apply(self.events.popleft())
            else:
                self.record(self.snapshots.popleft())
        self.fill(len(times) if end == self.plan.t_end else times.searchsorted(end, side="right"))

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
        if upto > self.filled:
            rows = slice(self.filled, upto)
            run_through(self.solver, self.plan.times[rows], self.report, self.totals[rows])
            self.filled = int(upto)


def run_through(
    solver: Solver, times: np.ndarray, report: Report, totals: np.ndarray | None = None
) -> np.ndarray:
    """The totals at these later times."""
    done = 0
    totals = np.empty((len(times), COLUMNS)) if totals is None else totals
    while done < len(times):
        done += solver.advance(times[done:], totals[done:])
        report(float(solver.state["t"]))
    return totals
