"""Single filaments, with random nucleation, rescue and wear: a check on the other methods."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..checks import fits_in_memory
from ..events import Event
from ..model import START_CENTRE, START_WIDTH, Parameters, Start
from ..shapes import Histogram
from ..tables import Filaments
from . import strikes
from .base import COLUMNS, Rates, Solver, check_steps, grown, pumping, state_type, write_totals
from .compiling import inline, inner, jit, with_own_generator
from .distributions import Array, Groups
from .extended.nucleation import FIELDS, branching_rate, mature, read_nuclei, routes
from .filaments import GONE, UNDRAWN, Population, is_alive, move, room_for

STATE = state_type(f"n_uncapped nucleating spare {' '.join(FIELDS)}", "used labelled seed")
FILAMENTS_PER_CALL = 30_000_000


class Setup(NamedTuple):
    psi: Array  # its cumulative shares, and the lengths at which they are reached
    mean_nucleus: float
    filaments: int  # the number to aim for
    longest_step: float


class Particles(Solver):
    concentrations = (*Solver.concentrations, "n_uncapped", *FIELDS)

    def __init__(
        self,
        params: Parameters,
        start: Start,
        filaments: int,
        seed: int,
        events: Sequence[Event] = (),
    ) -> None:
        super().__init__(params, start, STATE)
        # A short pulse of nucleation needs light nuclei, or by chance none would come.
        ends = [e.t for e in events if e.t > 0 and not e.values.keys().isdisjoint(("mu", "k_site"))]
        self.state["nucleating"] = min([1.0, *ends])
        self.state["polymer"] = start.polymer
        self.state["sites"] = start.sites
        self.rng = np.random.default_rng(seed)
        self.state["seed"] = self.rng.integers(2**32)

        psi = params.psi
        lengths = psi.bins[0] if isinstance(psi, Histogram) else np.linspace(*psi.support, 4097)
        # The bias of the step, which goes as its square, falls as fast as the random error.
        longest_step = min(0.02, 0.005 * (1e6 / filaments) ** 0.25)
        shares = np.array([psi.cdf(lengths), lengths])
        self.setup = Setup(shares, psi.mean_length, filaments, longest_step)
        self.population = room_for(filaments + filaments // 2 + 1000)
        if start.polymer:
            self.sow(start)

    def sow(self, start: Start) -> None:
        table = start.population
        x, y, weight = self.from_bell() if table is None else self.from_table(table)
        fil = self.population
        first = slice(len(x))
        fil.x[first] = x
        fil.y[first] = y
        fil.capped[first] = x > y
        fil.weight[first] = weight * (start.polymer / (weight * x).sum())
        fil.clock[first] = np.where(x > y, UNDRAWN, self.rng.exponential(size=len(x)))
        fil.label[first] = np.arange(len(x))
        self.state["used"] = self.state["labelled"] = len(x)
        self.state["n_capped"] = fil.weight[fil.capped].sum()
        self.state["n_uncapped"] = fil.weight[~fil.capped].sum()

    def from_bell(self) -> tuple[Array, Array, Array]:
        """Draw the paper's Gaussian on x > y > 0, evenly: chance clumps would be most noise."""
        from scipy.stats import qmc  # slow to import

        spread = np.diag(np.square(START_WIDTH) / 2)
        draws = qmc.MultivariateNormalQMC(START_CENTRE, spread, seed=self.rng)
        sizes = draws.random(2 ** math.ceil(math.log2(1.2 * self.setup.filaments + 20)))
        is_possible = (sizes[:, 0] > sizes[:, 1]) & (sizes[:, 1] > 0)
        x, y = sizes[is_possible][: self.setup.filaments].T
        return x, y, np.ones(len(x))

    def from_table(self, table: Filaments) -> tuple[Array, Array, Array]:
        """Copy each row in proportion to its share of the count and of the mass."""
        length, cap, count = table.per_polymer()
        due = self.setup.filaments * (count / count.sum() + count * length) / 2
        order = np.lexsort((length, cap))  # so that rounding passes a copy on to a similar row
        copies = np.diff((due[order].cumsum() + self.rng.random()).astype(int), prepend=0)
        # A row that is due under one copy gets one only by chance, and then stands for others too.
        weight = count[order] / due[order].clip(max=1) / copies.clip(1)
        drawn = self.rng.permutation(np.arange(len(order)).repeat(copies))
        return length[order][drawn], (length - cap)[order][drawn], weight[drawn]

    def advance(self, times: np.ndarray, totals: np.ndarray) -> int:
        check_steps(self.state["steps"] + (times[-1] - self.state["t"]) / self.setup.longest_step)
        if not has_room(self.state, self.population, self.setup, 0):
            self.enlarge(0, "lower filaments")
        arguments = self.cells, self.rates, self.population, self.setup, times, totals
        return int(with_own_generator(run, *arguments))

    def enlarge(self, extra: int, fix: str, values_each: int = len(Population._fields)) -> None:
        size = 3 * len(self.population.x) // 2 + extra
        fits_in_memory(size * values_each, "the filaments", fix)
        self.population = Population(*(grown(array, size) for array in self.population))

    def exposed_to(self, law: str) -> tuple[Array, Array, Array, Array]:
        """The filaments on which a law can act now, with copies of their lengths, caps and ages."""
        fil = self.population
        chosen = strikes.exposed_to(law, self.state, self.rates, fil)
        length = fil.x[chosen]
        cap = np.maximum(length - fil.y[chosen], 0.0)
        return chosen, length, cap, np.maximum(self.state["t"] - fil.since[chosen], 0.0)

    def strike(self, law: str, chosen: Array, exposures: Array) -> int:
        """Let a law act, with its rate times the minutes on each filament. Returns the hits."""
        # A piece can be cut again at once, so the chance of a cut is the mean number of cuts.
        chances = exposures if law == "severing" else -np.expm1(-exposures)
        hit = chosen[self.rng.random(len(chosen)) < chances]
        if not len(hit):
            return 0
        if law == "catastrophe":
            strikes.lose_caps(self.state, self.population, hit, self.rng)
        elif law == "rescue":
            strikes.rescue(self.state, self.rates, self.population, hit)
        else:
            if not has_room(self.state, self.population, self.setup, len(hit)):
                fix = "severing multiplies them, so lower its rate, filaments or t_end"
                self.enlarge(len(hit), fix, values_each=24)  # with the law's own arrays
            strikes.sever(self.state, self.population, hit, self.rng)
        strikes.recount(self.state, self.population)
        return len(hit)

    def restart_clock(self) -> None:
        self.state["seed"] = self.rng.integers(2**32)  # or the steps would repeat their numbers
        super().restart_clock()

    def dilute_filaments(self, keep: float) -> None:
        self.population.weight[:] *= keep

    def groups(self) -> Groups:
        fil = self.population
        used = slice(self.state["used"])
        alive = np.flatnonzero(fil.capped[used] | (fil.x[used] > GONE))
        length = fil.x[alive]
        cap = fil.x[alive] - fil.y[alive]
        return Groups.single(length, cap, fil.weight[alive], fil.capped[alive])


@inner
def choose_step(state: Any, rates: Rates, setup: Setup, stop: float) -> tuple[float, float, float]:
    """The step, with p and the pumping rate at its middle."""
    p = state.p
    longest = setup.longest_step
    speed = rates.alpha * p - rates.beta
    per_p = rates.mu * p ** (rates.n - 1)
    kappa = pumping(rates, state.gtp)
    filaments = state.n_capped + state.n_uncapped
    _, branches, centres = routes(state, rates, setup.mean_nucleus, filaments, p, longest)
    slope = kappa * state.q - speed * state.n_capped - per_p * p - (branches + centres) / longest

    # The fastest rate, of the relaxation of p and of what happens to a filament.
    stiffness = rates.alpha * state.n_capped + rates.n * per_p
    stiffness += (rates.n_branch * branches + rates.n_site * centres) / (longest * max(p, 1e-200))
    stiffness = max(stiffness, kappa / 2, rates.lam / 2, rates.k_wear / 2)
    branching = branching_rate(state, rates, setup.mean_nucleus)
    stiffness = max(stiffness, 10 * branching)  # its errors compound
    if rates.diffusion > 0:  # a step takes the walk of a cap for a free one
        stiffness = max(stiffness, 3 * rates.k_hyd)

    dt = min(longest, 25 * longest / stiffness, 50 * longest * (p + 1) / abs(slope))
    state.last_dt = dt
    to_turn = (rates.gamma - speed) / (rates.alpha * slope)
    if dt / 20 < to_turn < dt:  # rescue starts or stops when R changes sign
        dt = to_turn
    dt = min(dt, stop - state.t)
    middle_gtp = max(state.gtp - kappa * state.q * dt / 2, state.gtp / 2)
    return dt, max(p + slope * dt / 2, 0.0), pumping(rates, middle_gtp)


@inner
def births(state: Any, rates: Rates, mean_nucleus: float, p: float, dt: float) -> float:
    """The count of new filaments to expect. `nucleate` has p pay for those that come."""
    filaments = state.n_capped + state.n_uncapped
    free, branches, centres = routes(state, rates, mean_nucleus, filaments, p, dt)
    if rates.lag > 0:
        free = min(free, state.p)
    matured = mature(state, rates, free, dt)
    state.p += matured - free
    return (matured + branches + centres) / mean_nucleus


@inner
def random_length(shares: Array, lengths: Array) -> float:
    """The length at which ψ's cumulative share is a uniformly random number."""
    share = np.random.random()
    i = np.searchsorted(shares, share, side="right") - 1
    part = (share - shares[i]) / (shares[i + 1] - shares[i])
    return lengths[i] + part * (lengths[i + 1] - lengths[i])


@jit
def nucleate(state: Any, fil: Population, psi: np.ndarray, count: float, weight: float) -> None:
    """Eq. 2: a Poisson number of nuclei, as far as p can pay for them."""
    for _ in range(min(np.random.poisson(count / weight), len(fil.x) - state.used)):
        length = random_length(psi[0], psi[1])
        if weight * length <= state.p:
            new = state.used
            fil.x[new] = length
            fil.y[new] = 0.0
            fil.capped[new] = True
            fil.weight[new] = weight
            fil.clock[new] = UNDRAWN
            fil.label[new] = state.labelled
            state.p -= weight * length
            state.polymer += weight * length
            state.n_capped += weight
            state.used += 1
            state.labelled += 1


@inner
def count_to_come(state: Any, rates: Rates, mean_nucleus: float) -> float:
    """Roughly how many nuclei the free tubulin will give, so that they can be weighted alike."""
    free = state.p + state.q
    rate = rates.mu * free**rates.n / mean_nucleus
    if rates.lag > 1:  # in the first minute only so many mature, and they weigh most if they branch
        rate /= rates.lag
    rate += state.sites * min(rates.k_site * free**rates.n_site, 1.0)
    oosawa = math.sqrt(2 * rate / (rates.n * max(rates.alpha, 1e-300)))
    return min(free / mean_nucleus, oosawa, rate * state.nucleating)  # a minute at most


@inline
def take_step(state: Any, rates: Rates, fil: Population, setup: Setup, stop: float) -> int:
    """One step towards `stop`. Returns roughly how much work it was."""
    # Seeded at each step, so that it does not matter where the kernel returns to Python.
    np.random.seed((state.seed + 2654435761 * state.steps) % 2**32)
    dt, p, kappa = choose_step(state, rates, setup, stop)

    old = state.used
    born = births(state, rates, setup.mean_nucleus, p, dt)
    if born > 0:
        present = state.n_capped + state.n_uncapped
        count = max(present, count_to_come(state, rates, setup.mean_nucleus), 8 * born)
        nucleate(state, fil, setup.psi, born, max(count / setup.filaments, 1e-300))

    # Growth may not take more than there is.
    tips = state.n_capped + state.n_uncapped
    speed = min(rates.alpha * p - rates.beta, (state.p + 1e-300) / (dt * tips))
    state.spare = state.p - max(speed, 0.0) * dt * tips
    taken, released = move(state, rates, fil, old, speed, dt)

    # Eqs 5 and 6. What is released has half of the step to be pumped. Only rounding is cut off.
    pumped = -state.q * math.expm1(-kappa * dt) - released * math.expm1(-kappa * dt / 2)
    pumped = min(pumped, state.gtp)
    state.p = max(state.p + pumped - taken, 0.0)
    state.q = max(state.q + released - pumped, 0.0)
    state.gtp -= pumped
    state.t = stop if state.t + dt >= stop * (1 - 1e-13) else state.t + dt
    state.steps += 1
    return state.used + 20 * max(state.used - old, 0) + 50


@inner
def has_room(state: Any, fil: Population, setup: Setup, extra: int) -> bool:
    """Whether the arrays can take `extra` filaments, and the nuclei of another step."""
    return state["used"] + extra + setup.filaments // 4 + 500 <= len(fil.x)


@jit
def run(
    cells: Array, rates: Rates, fil: Population, setup: Setup, times: Array, totals: Array
) -> int:
    """Step through `times`. Returns how many were reached before room or time ran out."""
    state = cells[0]
    work = 0
    for k in range(len(times)):
        while state.t < times[k]:
            if work > FILAMENTS_PER_CALL or not has_room(state, fil, setup, 0):
                return k
            work += take_step(state, rates, fil, setup, times[k])
        if work > FILAMENTS_PER_CALL:
            return k
        read(state, fil, totals[k])
        work += state.used
    return len(times)


@jit
def read(state: Any, fil: Population, totals: np.ndarray) -> None:
    """The totals, then length and cap of the first filaments, for as many as there is room."""
    totals[COLUMNS:] = np.nan
    capped = uncapped = bound_gdp = 0.0
    for i in range(state.used):
        if not is_alive(fil, i):
            continue
        if fil.capped[i]:
            capped += fil.weight[i] * fil.x[i]
            bound_gdp += fil.weight[i] * fil.y[i]
        else:
            uncapped += fil.weight[i] * fil.x[i]
        column = COLUMNS + 2 * fil.label[i]
        if column < len(totals):
            totals[column] = fil.x[i]
            totals[column + 1] = max(fil.x[i] - fil.y[i], 0.0)
    write_totals(state, totals, capped, uncapped, bound_gdp, state.n_uncapped)
    read_nuclei(state, totals)
