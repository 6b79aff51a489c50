"""Running the points of a sweep in chunks, on any executor."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from loky import ProcessPoolExecutor, cpu_count

from .. import checks
from ..model import Parameters, Start, vary
from ..simulation import Protocol, solve

Measure = Callable[[xr.Dataset], Any]
Chunk = dict[str, np.ndarray]  # a row per point, for each variable
WORTH_PROCESSES = 4000  # points; they take seconds to start, but do not wait on each other's Python


class Job(NamedTuple):
    params: Parameters
    start: Start
    axes: dict[str, list[float]]
    plan: Protocol
    measures: dict[str, Measure] | None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))


def finished_chunks(
    job: Job, chunks: list[range], executor: Any
) -> Generator[tuple[int, Chunk], None, None]:
    """Each chunk with its first point, as it finishes. Closing this cancels the rest."""
    with ExitStack() as cleanup:
        cancel, pending = None, {}
        if executor is not None:
            dask = hasattr(executor, "get_executor")
            pool = executor.get_executor(pure=False) if dask else executor
        elif sum(map(len, chunks)) < WORTH_PROCESSES:
            # Threads start at once, and compiled code lets them run side by side.
            pool, cancel = cleanup.enter_context(ThreadPoolExecutor(cpu_count())), threading.Event()
            cleanup.callback(cancel.set)
        else:
            # loky neither forks nor reruns the user's script, so that needs no `__main__` guard.
            pool = ProcessPoolExecutor(initializer=serve, initargs=(os.getpid(),))
            cleanup.callback(pool.shutdown, kill_workers=True)
        try:
            # A task carries its own points, and not the axes, which may be long.
            bare, axes = (
                job._replace(axes=dict.fromkeys(job.axes, [])),
                list(map(np.array, job.axes.values())),
            )
            for chunk in chunks:
                index = np.unravel_index(chunk, job.shape)
                points = np.column_stack([axis[i] for axis, i in zip(axes, index, strict=True)])
                pending[pool.submit(run_chunk, bare, points, cancel)] = chunk.start
            for future in as_completed(pending):
                yield pending.pop(future), future.result()
        finally:
            if executor is not None or cancel:
                for future in pending:
                    future.cancel()


def serve(parent: int) -> None:
    """Set a worker up to leave Ctrl-C to its parent, and never to outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def run_chunk(job: Job, points: np.ndarray, cancel: threading.Event | None) -> Chunk:
    def report(t: float) -> None:
        if cancel and cancel.is_set():
            raise CancelledError

    chunk: Chunk = {}
    for row, point in enumerate(points):
        values = dict(zip(job.axes, point, strict=True))
        try:
            run = solve(*vary(job.params, job.start, **values), job.plan, report)
            results = {"failure": "", "error_estimate": run.attrs.get("error_estimate", math.nan)}
            results |= kept(run, job.measures)
        except CancelledError:
            raise
        except Exception as error:
            results = {"failure": f"{type(error).__name__}: {error}"}
        place(chunk, {name: np.asarray(to)[None] for name, to in results.items()}, row, len(points))
    return {name: a.astype(str) if a.dtype == object else a for name, a in chunk.items()}


def kept(run: xr.Dataset, measures: dict[str, Measure] | None) -> dict[str, Any]:
    if measures is None:
        return {str(name): run.variables[name].values for name in run.data_vars}
    results = {name: np.asarray(measure(run)) for name, measure in measures.items()}
    for name, value in results.items():
        if value.ndim or value.dtype.kind not in "biufU":
            raise TypeError(f"the measure {name} must return one number or one text")
    return results


def place(table: Chunk, chunk: Chunk, first: int, points: int) -> int:
    """Copy rows into a table of `points`, widening it where densities reach further."""
    for name, rows in chunk.items():
        if name not in table:
            text = rows.dtype.kind == "U"
            table[name] = np.full(
                (points, *rows.shape[1:]), "" if text else np.nan, "O" if text else float
            )
        if name in ("u", "v") and rows.ndim > 2:
            size = max(rows.shape[-1], table[name].shape[-1])
            fix = "keep only some measures=[...], or use fewer snapshots"
            checks.fits_in_memory(points * rows.shape[1] * size**2, "the densities", fix)
            rows, table[name] = widened(rows, size), widened(table[name], size)
        table[name][first : first + len(rows)] = rows
    return len(chunk["failure"])


def widened(densities: np.ndarray, size: int) -> np.ndarray:
    extra = size - densities.shape[-1]
    return (
        np.pad(densities, [(0, 0)] * 2 + [(0, extra)] * (densities.ndim - 2))
        if extra
        else densities
    )
