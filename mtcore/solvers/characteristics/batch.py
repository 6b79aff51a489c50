"""Many runs of the paper's model on one grid, with no Python between them."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from ...model import Gaussian, Parameters, Start, Uniform
from ..base import COLUMNS, RATES_OF, Rates
from ..compiling import inner, kernel
from .kernel import WORK_PER_CALL, run
from .solver import Characteristics
from .state import Filaments, Grid

FIELDS = len(Rates._fields)
ROOMIER = 4  # than a single run's first arrays, as these cannot grow


def table_of(points: Sequence[tuple[Parameters, Start]]) -> np.ndarray:
    """A row for each point: its rates, then p, q, GTP and polymer."""
    return np.array(
        [
            (*RATES_OF(params), at.p, at.q, math.inf if at.gtp is None else at.gtp, at.polymer)
            for params, at in points
        ]
    )


def run_each(
    table: np.ndarray,
    psi: Uniform | Gaussian,
    level: float,
    substeps: int,
    times: np.ndarray,
    report: Callable[[float], None],
) -> np.ndarray:
    """The totals of each point. They end in NaN where it needs more room or time than most."""
    unit = Parameters(psi=psi), Start(polymer=1), level, substeps
    seed, solver = Characteristics(*unit), Characteristics(*unit)
    for name in ("layers", "rows", "cohorts", "v"):
        solver.make_room(name, ROOMIER * len(getattr(solver.fil, name)))
    totals, done = np.full((len(table), len(times), COLUMNS), np.nan), 0
    # This loads the kernel of a single run, so that its very code serves here and rounds alike.
    solver.advance(np.zeros(1), np.empty((1, COLUMNS)))
    while done < len(table):
        arrays = seed.cells, seed.fil, solver.cells, solver.fil, seed.grid
        done += run_some(table[done:], *arrays, times, totals[done:])
        report(float(times[-1]))
    return totals


@inner
def restart(
    row: np.ndarray, first: np.ndarray, seed: Filaments, cells: np.ndarray, fil: Filaments
) -> None:
    """Set the state to `first`, and the filaments to `seed`, for the amounts in `row`."""
    for j in range(cells[0].last + 1):
        fil.v[j] = 0.0
    cells[0] = first[0]
    state, polymer = cells[0], row[FIELDS + 3]
    state.p, state.q, state.gtp = row[FIELDS], row[FIELDS + 1], row[FIELDS + 2]
    state.n_capped *= polymer
    if polymer == 0:
        state.layers = 0
        return
    for k in range(state.layers):
        fil.layers[k] = seed.layers[k]
        fil.layers[k].count *= polymer
    for j in range(seed.layers[state.layers - 1].stop):
        fil.rows[j] = seed.rows[j]


@kernel
def run_some(
    table: np.ndarray,
    first: np.ndarray,
    seed: Filaments,
    cells: np.ndarray,
    fil: Filaments,
    grid: Grid,
    times: np.ndarray,
    totals: np.ndarray,
) -> int:
    work = 0
    for point in range(len(table)):
        if work > WORK_PER_CALL:
            return point
        restart(table[point], first, seed, cells, fil)
        rates = Rates(*to_fixed_tuple(table[point], FIELDS))  # type: ignore[call-arg]
        run(cells, rates, fil, grid, times, totals[point])
        work += cells[0].work
    return len(table)
