"""The paper's scheme: first-order upwind on square cells, explicit Euler for p and q."""

import math
from typing import Any

import numpy as np

from ..checks import fits_in_memory
from ..model import Parameters, Psi, Start, start_shape
from .base import Rates, Solver, check_steps, grown, pumping, state_type, write_totals
from .binning import counts_on_the_plane
from .compiling import jit
from .distributions import Boxes, Groups

BOX = 100.0  # µm, at first: the paper's 500 cells of 0.2 µm
CFL = 0.9
DIAGONALS = ("absorb", "flux")
# The scheme's tail creeps out by a cell a step. The outermost row holds its filaments, losing
# none, until they are more than this share of all.
NEGLIGIBLE = 1e-14
CELLS_PER_CALL = 200_000_000
STATE = state_type(integers="rows")
Cells = tuple[np.ndarray, np.ndarray, np.ndarray, float, bool]  # u, v, nuclei, cell and absorb


class Upwind(Solver):
    """u[i, j] and v[i] are counts of filaments of length i·cell with a GDP zone of j·cell."""

    def __init__(self, params: Parameters, start: Start, cell: float, diagonal: str) -> None:
        super().__init__(params, start, STATE)
        self.cell = cell
        self.absorb = diagonal == "absorb"
        self.nuclei = nuclei_per_tubulin(params.psi, cell)
        self.u, self.v = starting_counts(start, cell)
        rows = max(len(self.v), len(self.nuclei))
        self.state["rows"] = rows
        self.grow(max(round(BOX / cell), rows + 2))

    def grow(self, size: int) -> None:
        fits_in_memory(size**2, f"a grid of {size:,}² cells", "raise cell or shorten t_end")
        self.u = np.pad(self.u, (0, size - len(self.u)))
        self.v = grown(self.v, size)

    def advance(self, times: np.ndarray, totals: np.ndarray) -> int:
        rates = self.rates
        fastest = max(max(rates.delta, rates.gamma, 1) / self.cell, rates.kappa, rates.lam)
        ahead = (times[-1] - self.state["t"]) * fastest / CFL
        check_steps(self.state["steps"] + ahead, "or raise cell")
        if self.state["rows"] == len(self.v):
            self.grow(len(self.v) * 5 // 4 + 1)
        grid = self.u, self.v, self.nuclei, self.cell, self.absorb
        return int(run(self.cells, rates, grid, times, totals))

    def densities(self, cell: float) -> tuple[np.ndarray, np.ndarray]:
        return self.u / cell**2, self.v / cell

    def boxes(self) -> tuple[list[Boxes], list[Boxes]]:
        u = self.u[: self.state["rows"]]
        x = self.cell * np.arange(self.state["rows"])
        by_cap = np.array([u.trace(-cells) for cells in range(len(x))])
        # Those on the diagonal have only half a cell.
        middle = x.clip(self.cell / 4)
        width = x.clip(self.cell / 2, self.cell)
        return [Boxes(x, 0.0, u.sum(1) + self.v[: len(x)])], [Boxes(middle, width, by_cap)]

    def dilute_filaments(self, keep: float) -> None:
        self.u *= keep
        self.v *= keep


def starting_counts(start: Start, cell: float) -> tuple[np.ndarray, np.ndarray]:
    if start.population is not None:
        length, cap, count = start.population.per_polymer()
        return counts_on_the_plane(Groups.single(length, cap, start.polymer * count, cap > 0), cell)
    x = cell * np.arange(round(38 / cell))  # beyond 38 µm the Gaussian is negligible
    shape = np.tril(start_shape(x[:, None], x))
    return shape * (start.polymer / (shape.sum(1) @ x)), 0 * x


def nuclei_per_tubulin(psi: Psi, cell: float) -> np.ndarray:
    """ψ / L* of Eq. 2, cell by cell."""
    x = cell * np.arange(math.ceil(psi.support[1] / cell) + 3)
    share = psi.cdf(x + cell / 2) - psi.cdf(x - cell / 2)
    # Cells coarser than ψ round its mean, even to zero; a shift by part of a cell restores it.
    shift = (psi.mean_length - share @ x) / cell
    moved = abs(shift) * share
    share -= moved
    np.add.at(share, np.clip(np.arange(len(x)) + int(np.sign(shift)), 0, len(x) - 1), moved)
    return share / (share @ x)


@jit
def transport(u: np.ndarray, rows: int, along: float, up: float, cross: bool) -> float:
    """Eq. 1 in place, with Courant numbers `along` x and `up` y. Returns the count moved in x.

    With `cross`, what passes the diagonal is left in u[i, i + 1]. Rows are taken against the
    flow, so that each is fed by one that still holds its old values.
    """
    sideways = abs(along)
    moved = 0.0
    below = np.zeros(len(u) + 1)
    for k in range(rows):
        i = rows - 1 - k if along > 0 else k
        row = u[i]
        feed = u[i - 1 if along > 0 else i + 1]  # row −1 is the last, which is empty
        leaving = 0.0 if along > 0 and k == 0 else sideways
        stay = 1 - leaving - up
        diagonal = row[i]
        count = 0.0
        # Whole vectors run faster than a remainder, so go on into the zeros past the diagonal.
        width = min((i + 32) // 32 * 32, len(row))
        for j in range(width):
            below[j + 1] = row[j]
            count += row[j]
        for j in range(width):
            row[j] = stay * row[j] + up * below[j] + sideways * feed[j]
        row[i + 1] = 0.0
        moved += leaving * count
        if along <= 0:  # a filament with no cap cannot lose GTP-tubulin
            row[i] += leaving * diagonal
            moved -= leaving * diagonal
        row[i + 1 if cross else i] += up * diagonal
    return moved


@jit
def shrink(v: np.ndarray, rows: int, courant: float) -> float:
    """The left side of Eq. 4. Returns the count that moved down by a cell."""
    moved = courant * v[1:rows].sum()
    for i in range(rows):
        v[i] += courant * (v[i + 1] - v[i])
    return moved


@jit
def run(cells: np.ndarray, rates: Rates, grid: Cells, times: np.ndarray, totals: np.ndarray) -> int:
    state = cells[0]
    work = 0
    count = read(state, grid, totals[0])
    for k in range(len(times)):
        while state.t < times[k]:
            if work > CELLS_PER_CALL or state.rows == len(grid[1]):
                return k
            count = step(state, rates, grid, count, times[k])
            work += state.rows * (state.rows + 100) // 2
        if work > CELLS_PER_CALL:
            return k
        count = read(state, grid, totals[k])
        work += state.rows**2 // 2
    return len(times)


@jit
def step(state: Any, rates: Rates, grid: Cells, count: float, stop: float) -> float:
    """One step towards `stop`. Takes and returns the count of capped filaments."""
    u, v, nuclei, h, absorb = grid
    p = state.p
    rows = state.rows
    speed = rates.alpha * p - rates.beta
    R = speed - rates.gamma
    nucleation = rates.mu * p ** (rates.n - 1)
    cfl_step = CFL * h / max(abs(speed) + rates.gamma + abs(R), rates.delta, 1.0)
    # Explicit Euler needs a bound of its own where p or q react fast, or they turn negative.
    reaction = max(rates.alpha * count + rates.n * nucleation, rates.kappa, rates.lam)
    dt = min(cfl_step, min(CFL, h / 0.4) / reaction)
    state.last_dt = dt
    arrives = state.t + dt > stop - 1e-12
    if arrives:
        dt = min(stop - state.t, 1.01 * dt)

    cross = absorb and R <= 0
    moved = transport(u, rows, speed * dt / h, rates.gamma * dt / h, cross)
    released = h * shrink(v, rows, rates.delta * dt / h)
    swapped = 0.0
    for i in range(rows):
        if R > 0:  # Eq. 3
            swap = -rates.lam * dt * v[i]
            u[i, i] -= swap
        elif cross:  # the right side of Eq. 4, in its two readings
            swap = u[i, i + 1]
            u[i, i + 1] = 0.0
        else:
            swap = -R * dt / h * u[i, i]
            u[i, i] -= swap
        v[i] += swap
        swapped += swap
    state.catastrophes += max(swapped, 0.0)
    state.rescues += max(-swapped, 0.0)

    born = nucleation * p * dt
    for i in range(len(nuclei)):  # Eq. 2
        u[i, 0] += born * nuclei[i]
    pumped = min(pumping(rates, state.gtp) * state.q * dt, state.gtp)
    state.gtp -= pumped
    state.q += released - pumped  # Eq. 5
    state.p += pumped - born - math.copysign(h * moved, speed)  # Eq. 6
    state.t = stop if arrives else state.t + dt
    state.steps += 1
    count = max(count - swapped, 0.0) + born * nuclei.sum()
    if u[rows - 1, :rows].sum() > NEGLIGIBLE * count:
        state.rows += 1
    return count


@jit
def read(state: Any, grid: Cells, totals: np.ndarray) -> float:
    u, v, _, h, _ = grid
    capped = uncapped = bound_gdp = n_capped = 0.0
    for i in range(state.rows):
        count = 0.0
        for j in range(i + 1):
            count += u[i, j]
            bound_gdp += u[i, j] * j
        n_capped += count
        capped += count * i
        uncapped += v[i] * i
    state.n_capped = n_capped
    write_totals(state, totals, h * capped, h * uncapped, h * bound_gdp, v.sum())
    return n_capped
