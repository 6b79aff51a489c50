"""`orbits(hysteresis=True)`: one run, in which a rate steps up through its values and then down."""

from typing import Any

import numpy as np
import xarray as xr

from ..events import Change
from ..model import RATES, vary
from ..progress import Progress
from ..simulation import describe, drive, runs
from ..simulation.driver import run_through
from ..simulation.points import Points
from ..simulation.soundness import check_totals
from ..solvers.characteristics import Scales
from ..sweeps.chunks import Chunk, Job, place
from .clock import Clock, clock_of
from .watching import NOTES, Watch

LONGEST = 2e6  # scales of time in the whole run; at the standard rates, about 2,000 values


def up_and_down(job: Job, watch: Watch, progress: bool) -> xr.Dataset:
    if job.points.cases or job.plan.events or job.plan.laws:
        raise ValueError("hysteresis steps one rate of over, and takes no cases, events or laws")
    (name, values), *others = job.points.columns.items()
    if others or name not in RATES or name == "hits":
        raise ValueError("hysteresis steps one rate that can change; give only that in over")
    values = sorted(values)
    clocks = clocks_of(job, watch, name, values)
    finest = Scales(*np.min([clock.scales for clock in clocks], axis=0).tolist())
    stages = [watch.planned(job.plan, clock._replace(scales=finest)) for clock in clocks]

    # The highest value comes and goes at t = 0, so that the solver is one that has this rate.
    events: Any = [Change(0, **{name: values[-1]}), Change(0, **{name: values[0]})]
    at_start = stages[0][0]._replace(t_end=0.0, times=np.zeros(1), events=events)
    solver = drive(job.params, job.start, at_start, lambda t: None)[0].solver

    count = len(values)
    going_up = [(k, k) for k in range(count)]
    going_down = [(count + k, k) for k in reversed(range(count))]
    table: Chunk = {}
    with Progress("orbits", 2 * count, "values", progress) as report:
        for done, (row, k) in enumerate(going_up + going_down, 1):
            plan, since = stages[k]
            solver.restart_clock()
            solver.apply(Change(0, **{name: values[k]}))
            totals = run_through(solver, plan.times, lambda t: None)
            run_through(solver, np.array([plan.t_end]), lambda t: None)
            check_totals(plan.times, totals, job.start, plan)
            found = watch.late_part(plan, since, totals)
            place(table, {key: np.asarray(to)[None] for key, to in found.items()}, row, 2 * count)
            report(done)
    return assembled(job, watch, table, name, values)


def clocks_of(job: Job, watch: Watch, name: str, values: list[float]) -> list[Clock]:
    clocks = []
    for value in values:
        clock = clock_of(*vary(job.params, job.start, **{name: value}), lambda t: None)
        plan, _ = watch.planned(job.plan, clock)
        if 2 * len(values) * plan.t_end / clock.scales.time > LONGEST:
            cause = f"{len(values):,} values, each held twice for {plan.t_end:.3g} min,"
            raise ValueError(f"{cause} are too long a run; give fewer values or shorten t_end")
        clocks.append(clock)
    return clocks


def assembled(job: Job, watch: Watch, table: Chunk, name: str, values: list[float]) -> xr.Dataset:
    both = {key: rows.reshape(2, len(values), *rows.shape[1:]) for key, rows in table.items()}
    variables = {
        key: (("direction", name, *dims), both[key], runs.label(*labels))
        for key, (dims, *labels) in watch.layout().items()
    }
    coords = Points({name: values}).coordinates() | {"direction": ["up", "down"]}
    attrs = describe(job.params, job.start, job.plan)
    attrs |= {"study": "orbits", "variable": watch.variable}
    del attrs[name]
    for key in ("since", "t_end"):
        coords[key] = name, both[key][0], runs.label(*NOTES[key])
        attrs[key] = both[key].max()
    return xr.Dataset(variables, coords, attrs)
