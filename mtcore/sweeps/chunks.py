"""Running the points of a sweep in chunks, on any executor."""

import builtins
import math
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from loky import ProcessPoolExecutor, cpu_count

from .. import checks
from ..laws import Law
from ..model import SWITCHES, Parameters, Start, active_extensions, vary
from ..simulation import Protocol, as_dataset, can_go_together, drive, refined_together, solve
from ..simulation.driver import Report
from ..simulation.points import Points
from ..simulation.runs import ACCURACY, Layout
from ..solvers.base import TOTALS

Measure = Callable[[xr.Dataset], Any]
Chunk = dict[str, np.ndarray]  # a row per point, for each variable
WORTH_PROCESSES = 4000  # points; they take seconds to start, but do not wait on each other's Python
WORTH_TOGETHER = 8  # points in a chunk; with fewer, setting up for them all gains nothing
ACTIONS = ("events", "laws")  # what a case may set, besides rates and amounts
DENSITIES = ("u", "v", "length_density", "cap_density")
MACHINE_FAILURES = (MemoryError, OSError, ImportError)  # these say nothing about a point


class Study(NamedTuple):
    """What is done at each point in place of one plain run."""

    work: Callable[[Parameters, Start, Protocol, Report], dict[str, Any]]
    layout: Layout  # of the results that become variables
    notes: dict[str, tuple[str, str]]  # units and long name of those that become coordinates
    size: int  # about how many numbers they all have
    attrs: dict[str, Any]  # its settings, by which a store knows it; None if each run has its own
    former: dict[str, Any]  # what a store of format 3 or older has for the same call


class Job(NamedTuple):
    params: Parameters
    start: Start
    points: Points
    plan: Protocol
    measures: dict[str, Measure] | None = None
    study: Study | None = None

    @property
    def can_go_together(self) -> bool:
        has_own_plans = not self.points.columns.keys().isdisjoint(ACTIONS)
        return can_go_together(self.plan) and not (self.study or has_own_plans)

    @property
    def stays_compiled(self) -> bool:
        """Whether so little Python runs for a point that threads will not wait on each other."""
        is_varied = not self.points.columns.keys().isdisjoint([*SWITCHES, "psi", "population"])
        is_extended = active_extensions(self.params) or self.start.population
        return self.can_go_together and not (self.measures or is_extended or is_varied)

    @property
    def laws(self) -> list[dict[str, Law]]:
        """Those of each case, or of all points alike; empty if there are none."""
        listed = self.points.columns.get("laws", [self.plan.laws])
        return listed if any(listed) else []

    def inputs(self, row: Sequence[Any]) -> tuple[Parameters, Start, Protocol]:
        """Of the point that has this row of values."""
        values = dict(zip(self.points.columns, row, strict=True))
        actions = {name: values.pop(name) for name in ACTIONS if name in values}
        plan = self.plan._replace(**actions) if actions else self.plan
        return *vary(self.params, self.start, **values), plan


def finished_chunks(
    job: Job, chunks: list[range], executor: Any
) -> Generator[tuple[int, Chunk], None, None]:
    """Each chunk with its first point, as it finishes. Closing this cancels the rest."""
    with ExitStack() as cleanup:
        cancel = None
        pending: dict[Any, int] = {}
        if hasattr(executor, "get_executor"):  # a Dask client
            pool = executor.get_executor(pure=False)
        elif executor is not None:
            pool = executor
        elif job.stays_compiled or not is_worth_processes(job, sum(map(len, chunks))):
            # Threads start at once, and compiled code lets them run side by side.
            pool = cleanup.enter_context(ThreadPoolExecutor(cpu_count()))
            cancel = threading.Event()
            cleanup.callback(cancel.set)
        else:
            lifeline, _ = map(cleanup.enter_context, multiprocessing.Pipe(duplex=False))
            # loky neither forks nor reruns the user's script, so that needs no `__main__` guard.
            pool = ProcessPoolExecutor(initializer=serve, initargs=(lifeline,))
            cleanup.callback(pool.shutdown, kill_workers=True)
        try:
            # A task carries its own points, and not all the others.
            bare = job._replace(points=Points(dict.fromkeys(job.points.columns, [])))
            for chunk in chunks:
                pending[pool.submit(run_chunk, bare, job.points.rows(chunk), cancel)] = chunk.start
            for future in as_completed(pending):
                yield pending.pop(future), future.result()
        finally:
            if executor is not None or cancel:  # loky's are cancelled by its shutdown
                for future in pending:
                    future.cancel()


def is_worth_processes(job: Job, points: int) -> bool:
    points *= 20 if job.laws else 1  # nearly all of such a run is Python
    # A worker of a `multiprocessing.Pool` is a daemon, and may start no process of its own.
    return points >= WORTH_PROCESSES and not multiprocessing.current_process().daemon


def serve(lifeline: Any) -> None:
    """Set a worker up to leave Ctrl-C to its parent, and never to outlive it."""

    def watch() -> None:
        # The pipe closes when the parent dies. On Windows, `os.getppid()` would not change.
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def run_chunk(job: Job, points: np.ndarray, cancel: threading.Event | None) -> Chunk:
    def report(t: float) -> None:
        if cancel and cancel.is_set():
            raise CancelledError

    inputs = [job.inputs(row) for row in points.tolist()]
    solved = {}
    if len(points) >= WORTH_TOGETHER and job.can_go_together:
        with suppress(*MACHINE_FAILURES):  # each point then meets it on its own, or not
            solved = refined_together([own[:2] for own in inputs], job.plan, report)
    chunk: Chunk = {}
    for row, own in enumerate(inputs):
        try:
            results = {"failure": ""} | kept(*own, job, report, solved.get(row))
        except CancelledError:
            raise
        except MACHINE_FAILURES as error:  # under a name that `machine_failed` knows
            kind = next(kind for kind in type(error).__mro__ if kind.__module__ == "builtins")
            results = {"failure": f"{kind.__name__}: {error}"}
        except Exception as error:
            results = {"failure": f"{type(error).__name__}: {error}"}
        place(chunk, {name: np.asarray(to)[None] for name, to in results.items()}, row, len(points))
    if job.measures is None and "totals" in chunk:
        chunk |= zip(TOTALS, np.moveaxis(chunk.pop("totals"), -1, 0), strict=False)
    return {name: a.astype(str) if a.dtype == object else a for name, a in chunk.items()}


def machine_failed(chunk: Chunk) -> bool:
    kinds = {reason.partition(":")[0] for reason in chunk["failure"]}
    return any(issubclass(getattr(builtins, kind, object), MACHINE_FAILURES) for kind in kinds)


def kept(
    params: Parameters,
    start: Start,
    plan: Protocol,
    job: Job,
    report: Report,
    solved: tuple[Any, Any] | None,
) -> dict[str, Any]:
    """Run one point, unless it is `solved`, and return what the sweep keeps of it."""
    if job.study:
        return job.study.work(params, start, plan, report)
    if not (job.measures or plan.has_densities or plan.options.get("histories")):
        # Making a Dataset, only to take it apart, would cost a fifth of the time.
        if solved is None:
            driver, accuracy = drive(params, start, plan, report)
            solved = driver.totals_at(plan.times), accuracy
        totals, accuracy = solved
        return {"totals": totals[:, :-1] if start.gtp is None else totals, **accuracy}
    run = as_dataset(params, start, plan, *solved) if solved else solve(params, start, plan, report)
    if job.measures is None:
        results = {str(name): run.variables[name].values for name in run.data_vars}
    else:
        results = {name: np.asarray(measure(run)) for name, measure in job.measures.items()}
        for name, value in results.items():
            if value.ndim or value.dtype.kind not in "biufU":
                raise TypeError(f"the measure {name} must return one number or one text")
    return results | {name: run.attrs[name] for name in ACCURACY if name in run.attrs}


def place(table: Chunk, chunk: Chunk, first: int, points: int) -> int:
    """Copy rows into a table of `points`, widening it for longer densities or more peaks."""
    for name, rows in chunk.items():
        shape = rows.shape[1:]
        if name in table:
            shape = tuple(map(max, shape, table[name].shape[1:]))
        if shape:
            fix = "keep only some measures=[...], or use fewer points or snapshots"
            what = "densities" if name in DENSITIES else name
            checks.fits_in_memory(points * math.prod(shape), f"the {what}", fix)
        if name not in table:
            table[name] = np.full((points, *shape), np.nan)
        if rows.dtype.kind == "U" or table[name].dtype == object:
            rows = as_text(rows)
            table[name] = as_text(table[name])
        filler = 0.0 if name in DENSITIES else np.nan
        rows = widened(rows, shape, filler)
        table[name] = widened(table[name], shape, filler)
        table[name][first : first + len(rows)] = rows
    return len(rows)


def as_text(values: np.ndarray) -> np.ndarray:
    """For a measure that gives text at any point. Numbers keep all their digits; NaN is empty."""
    if values.dtype.kind in "UO":
        return values.astype(object, copy=False)
    return np.array(["" if math.isnan(x) else str(float(x)) for x in values.tolist()], object)


def widened(rows: np.ndarray, shape: tuple[int, ...], filler: float) -> np.ndarray:
    if rows.shape[1:] == shape:
        return rows
    extra = [(0, size - own) for size, own in zip(shape, rows.shape[1:], strict=True)]
    return np.pad(rows, [(0, 0), *extra], constant_values=filler)
