"""Single filaments, with random nucleation and rescue. No numerics are shared with the others."""

import math
from typing import Any

import numpy as np

from ..checks import fits_in_memory
from ..model import START_CENTRE, START_WIDTH, Parameters, Start
from . import binning
from .base import Rates, Solver, check_steps, grown, jit, state_type

# `weight` is the µM/µm that a filament stands for. `clock` is −1 while it has a cap; without one,
# it is the exposure to rescue, ∫λ dt, that the filament still has to wait for.
FILAMENT = np.dtype([("x", "f8"), ("y", "f8"), ("weight", "f8"), ("clock", "f8"), ("label", "i8")])
STATE = state_type(floats="n_capped n_uncapped", integers="alive labelled seed")
FILAMENTS_PER_CALL = 30_000_000


class Particles(Solver):
    def __init__(self, params: Parameters, start: Start, filaments: int, seed: int) -> None:
        super().__init__(params, start, STATE)
        self.filaments, self.rng = filaments, np.random.default_rng(seed)
        self.state["seed"] = self.rng.integers(2**32)
        # The bias of the step, which goes as its square, falls as fast as the random error.
        self.dt = min(0.02, 0.005 * (1e6 / filaments) ** 0.25)
        lengths = np.linspace(*params.psi.support, 4097)
        self.psi = np.array([params.psi.cdf(lengths), lengths])
        self.mean_nucleus = params.psi.mean_length
        self.population = np.zeros(filaments + filaments // 2 + 1000, FILAMENT)
        if start.polymer:
            self.sow(start.polymer)

    def sow(self, polymer: float) -> None:
        """Draw the paper's Gaussian on x > y > 0, evenly: chance clumps would be most noise."""
        from scipy.stats import qmc  # slow to import

        spread = np.diag(np.square(START_WIDTH) / 2)
        draws = qmc.MultivariateNormalQMC(START_CENTRE, spread, seed=self.rng)
        sizes = draws.random(2 ** math.ceil(math.log2(1.2 * self.filaments + 20)))
        sizes = sizes[(sizes[:, 0] > sizes[:, 1]) & (sizes[:, 1] > 0)][: self.filaments]
        first = self.population[: self.filaments]
        first["x"], first["y"] = sizes.T
        first["weight"], first["clock"] = polymer / sizes[:, 0].sum(), -1
        first["label"] = np.arange(self.filaments)
        self.state["alive"] = self.state["labelled"] = self.filaments
        self.state["n_capped"] = first["weight"].sum()

    def advance(self, times: np.ndarray, totals: np.ndarray) -> int:
        check_steps(self.state["steps"] + (times[-1] - self.state["t"]) / self.dt)
        if self.state["alive"] + self.filaments // 4 + 500 > len(self.population):
            size = 3 * len(self.population) // 2
            fits_in_memory(size * FILAMENT.itemsize / 8, "the filaments", "lower filaments")
            self.population = grown(self.population, size)
        nuclei = self.psi, self.mean_nucleus, self.filaments
        return int(run(self.cells, self.rates, self.population, *nuclei, self.dt, times, totals))

    def dilute_filaments(self, keep: float) -> None:
        self.population["weight"] *= keep
        for name in ("n_capped", "n_uncapped"):
            self.state[name] *= keep

    def densities(self, cell: float) -> tuple[np.ndarray, np.ndarray]:
        alive = self.population[: self.state["alive"]]
        capped, bare = alive[alive["clock"] < 0], alive[alive["clock"] >= 0]
        each = np.arange(len(capped))
        by_cap = binning.onto_nodes(each, capped["x"] - capped["y"], 1.0, cell)
        by_gdp = binning.onto_nodes(each, capped["y"], capped["weight"], cell)
        uncapped = binning.onto_nodes(np.array(0), bare["x"], bare["weight"], cell)
        return binning.densities([(by_cap, by_gdp)], uncapped, cell)


@jit
def choose_step(
    state: Any, rates: Rates, longest: float, stop: float
) -> tuple[float, float, float]:
    """The step, with p and the pumping rate at its middle."""
    p, speed = state.p, rates.alpha * state.p - rates.beta
    per_p, kappa = rates.mu * p ** (rates.n - 1), rates.kappa
    if state.gtp < math.inf:
        kappa *= state.gtp / max(state.gtp + rates.k_gtp, 1e-300)
    slope = kappa * state.q - speed * state.n_capped - per_p * p
    stiffness = max(rates.alpha * state.n_capped + rates.n * per_p, kappa / 2, rates.lam / 2)
    dt = min(longest, 25 * longest / stiffness, 50 * longest * (p + 1) / abs(slope))
    to_turn = (rates.gamma - speed) / (rates.alpha * slope)
    if dt / 20 < to_turn < dt:  # rescue starts or stops when R changes sign
        dt = to_turn
    dt = min(dt, stop - state.t)
    if state.gtp < math.inf:
        gtp = max(state.gtp - kappa * state.q * dt / 2, state.gtp / 2)
        kappa = rates.kappa * gtp / max(gtp + rates.k_gtp, 1e-300)
    return dt, max(p + slope * dt / 2, 0.0), kappa


@jit
def nucleate(
    state: Any, population: np.ndarray, psi: np.ndarray, count: float, weight: float
) -> None:
    """Eq. 2: a Poisson number of nuclei, as far as p can pay for them."""
    for _ in range(min(np.random.poisson(count / weight), len(population) - state.alive)):
        share = np.random.random()
        i = np.searchsorted(psi[0], share, side="right") - 1
        part = (share - psi[0, i]) / (psi[0, i + 1] - psi[0, i])
        length = psi[1, i] + part * (psi[1, i + 1] - psi[1, i])
        if weight * length <= state.p:
            new = population[state.alive]
            new.x, new.y, new.weight, new.clock = length, 0.0, weight, -1.0
            new.label = state.labelled
            state.p -= weight * length
            state.n_capped += weight
            state.alive += 1
            state.labelled += 1


@jit
def move(
    state: Any, rates: Rates, population: np.ndarray, old: int, speed: float, dt: float
) -> tuple[float, float]:
    """Take each filament through the step. Returns the tubulin taken from p and given to q."""
    R, kept = speed - rates.gamma, 0
    hazard = rates.lam if R > 0 else 0.0
    taken = released = n_capped = n_uncapped = 0.0
    for i in range(state.alive):
        filament = population[i]
        x, y, weight, clock = filament.x, filament.y, filament.weight, filament.clock
        if i < old and clock < 0 and x - y + R * dt > 0:  # most just grow
            filament.x, filament.y = x + speed * dt, y + rates.gamma * dt
            taken, n_capped = taken + weight * speed * dt, n_capped + weight
            if kept < i:
                population[kept] = filament
            kept += 1
            continue
        left = (
            dt if i < old else dt * np.random.random()
        )  # a nucleus appears at some time in the step
        if clock >= 0:
            rescued = clock < hazard * left and clock * rates.delta < hazard * x
            bare = clock / hazard if rescued else left
            lost = min(rates.delta * bare, x)
            x, left, released = x - lost, left - bare, released + weight * lost
            y, clock = x, -1.0 if rescued else max(clock - hazard * bare, 0.0)
            state.rescues += weight * rescued
        if clock < 0:
            catastrophe = R < 0 and x - y + R * left <= 0
            growing = max((y - x) / R, 0.0) if catastrophe else left
            x, y = x + speed * growing, y + rates.gamma * growing
            taken += weight * speed * growing
            if catastrophe:
                lost = max(min(rates.delta * (left - growing), x), 0.0)
                x, released = x - lost, released + weight * lost
                y, clock = x, np.random.exponential()
                state.catastrophes += weight
        if clock < 0 or x > 1e-15:
            survivor = population[kept]
            survivor.x, survivor.y, survivor.weight, survivor.clock = x, y, weight, clock
            survivor.label = filament.label
            kept += 1
            n_capped += weight * (clock < 0)
            n_uncapped += weight * (clock >= 0)
    state.alive, state.n_capped, state.n_uncapped = kept, n_capped, n_uncapped
    return taken, released


@jit
def count_to_come(state: Any, rates: Rates, mean_nucleus: float) -> float:
    """Roughly how many nuclei the free tubulin will give, so that they can be weighted alike."""
    free = state.p + state.q
    rate = rates.mu * free**rates.n / mean_nucleus
    oosawa = math.sqrt(2 * rate / (rates.n * max(rates.alpha, 1e-300)))
    return min(free / mean_nucleus, oosawa, rate * 1.0)  # the last: a minute's worth


@jit
def run(
    cells: np.ndarray,
    rates: Rates,
    population: np.ndarray,
    psi: np.ndarray,
    mean_nucleus: float,
    filaments: int,
    longest: float,
    times: np.ndarray,
    totals: np.ndarray,
) -> int:
    state, work = cells[0], 0
    for k in range(len(times)):
        while state.t < times[k]:
            if work > FILAMENTS_PER_CALL or state.alive + filaments // 4 + 500 > len(population):
                return k
            # numba's own generator, which each thread has to itself: Ctrl-C can crash the
            # process while numba unpacks a NumPy Generator.
            np.random.seed((state.seed + 2654435761 * state.steps) % 2**32)
            dt, p, kappa = choose_step(state, rates, longest, times[k])
            old, born = state.alive, rates.mu * p**rates.n * dt / mean_nucleus
            if born > 0:
                present = state.n_capped + state.n_uncapped
                scale = max(present, count_to_come(state, rates, mean_nucleus), 8 * born)
                nucleate(state, population, psi, born, max(scale / filaments, 1e-300))
            # Growth may not take more than there is.
            most = (state.p + 1e-300) / (dt * (state.n_capped + state.n_uncapped))
            speed = min(rates.alpha * p - rates.beta, most)
            taken, released = move(state, rates, population, old, speed, dt)
            pumped = -state.q * math.expm1(-kappa * dt) - released * math.expm1(-kappa * dt / 2)
            pumped = min(pumped, state.gtp)
            state.p = max(state.p + pumped - taken, 0.0)  # only rounding is cut off
            state.q, state.gtp = max(state.q + released - pumped, 0.0), state.gtp - pumped
            state.t = times[k] if state.t + dt >= times[k] * (1 - 1e-13) else state.t + dt
            state.steps += 1
            work += state.alive + 20 * max(state.alive - old, 0) + 50
        if work > FILAMENTS_PER_CALL:
            return k
        read(state, population, totals[k])
        work += state.alive
    return len(times)


@jit
def read(state: Any, population: np.ndarray, totals: np.ndarray) -> None:
    """The totals, then length and cap of the first filaments, for as many as there is room."""
    totals[11:] = np.nan
    capped = uncapped = bound_gdp = 0.0
    for i in range(state.alive):
        filament = population[i]
        if filament.clock < 0:
            capped += filament.weight * filament.x
            bound_gdp += filament.weight * filament.y
        else:
            uncapped += filament.weight * filament.x
        if 11 + 2 * filament.label < len(totals):
            totals[11 + 2 * filament.label] = filament.x
            totals[12 + 2 * filament.label] = max(filament.x - filament.y, 0.0)
    totals[0], totals[1], totals[2], totals[3] = capped, uncapped, state.p, state.q
    totals[4], totals[5], totals[6] = bound_gdp, state.n_capped, state.n_uncapped
    totals[7], totals[8], totals[9], totals[10] = state.catastrophes, state.rescues, 0.0, state.gtp
