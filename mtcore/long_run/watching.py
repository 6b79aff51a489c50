"""One run of `orbits()`: when it is looked at, and what is kept of that."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..checks import MAX_TIMES
from ..measures import mean
from ..measures.cycles import cycle_of
from ..measures.sampling import misses_turns
from ..measures.turns import turning_points
from ..model import Parameters, Start
from ..simulation import Protocol, drive
from ..simulation.driver import Report
from ..simulation.horizon import unrefined_accuracy
from ..simulation.runs import Layout
from ..solvers.base import TOTALS, Array
from .clock import Clock, clock_of

LAPS = 180  # in a run, of which the last third is looked at
OUTPUTS = 32  # in the run's scale of time, which is about the period of its fastest swing
# What was chosen for a point. `mt.inputs` reads it back.
NOTES = {
    "since": ("min", "start of the late part"),
    "t_end": ("min", "end of the run"),
    "outputs": ("1", "outputs in the late part"),
    "time_scale": ("min", "scale of the solver's steps"),
    "length_scale": ("µm", "scale of the solver's spacing"),
    "cap_scale": ("µm", "scale of the solver's blur of caps"),
    "amount_scale": ("µM", "scale of the solver's errors"),
}


class Watch(NamedTuple):
    """What the user has fixed. The run's own clock gives the rest."""

    variable: str
    since: float | None = None
    t_end: float | None = None
    times: Array | None = None

    def layout(self) -> Layout:
        unit, meaning = TOTALS[self.variable]
        return {
            "peaks": (("peak",), unit, f"peaks of {meaning}"),
            "cycle": ((), "1", "peaks in a cycle"),
            "mean": ((), unit, f"mean of {meaning}"),
            "swing": ((), unit, f"swing of {meaning}"),
        }

    def planned(self, plan: Protocol, clock: Clock) -> tuple[Protocol, float]:
        """The plan of a run that has this clock, and the time at which its late part begins."""
        t_end = self.t_end or LAPS * clock.lap
        since = 2 * t_end / 3 if self.since is None else self.since
        times = self.times
        if times is None:
            outputs = max(math.ceil(OUTPUTS * (t_end - since) / clock.scales.time), 10)
            if outputs > MAX_TIMES:
                raise ValueError("the swings are too fast to be watched for so long; shorten t_end")
            times = np.linspace(since, t_end, outputs)
        if plan.method == "characteristics":
            plan = plan.with_options(refine=False, scales=plan.options["scales"] or clock.scales)
        return plan._replace(t_end=t_end, times=times), since

    def run(
        self, params: Parameters, start: Start, given: Protocol, report: Report
    ) -> dict[str, Any]:
        clock = clock_of(params, start, report)
        plan, since = self.planned(given, clock)
        driver, _ = drive(params, start, plan, report)
        found = self.late_part(plan, since, driver.totals)
        scales = plan.options.get("scales") or clock.scales
        found |= {f"{name}_scale": scale for name, scale in scales._asdict().items()}
        if given.options.get("refine"):
            found |= unrefined_accuracy(params, start, plan, 10 * clock.lap, report)
        return found | {"outputs": len(plan.times)}

    def late_part(self, plan: Protocol, since: float, totals: Array) -> dict[str, Any]:
        is_late = plan.times >= since
        t = plan.times[is_late]
        y = totals[is_late, list(TOTALS).index(self.variable)]
        if self.times is not None and plan.method != "particles" and misses_turns(t, y):
            raise ValueError("the times are too far apart to show every peak; give closer ones")
        turns = turning_points(t, y)
        return {
            "peaks": turns[turns[:, 2] > 0, 1],
            "cycle": cycle_of(t, y),
            "mean": mean(t, y),
            "swing": np.ptp(y),
            "since": since,
            "t_end": plan.t_end,
        }
