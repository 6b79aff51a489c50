"""The solver for `k_hyd` and `k_wear`: what Python does between two calls of its kernel.

The kernel, in `ageing_kernel.py`, makes no arrays. It returns when it runs out of room, and
`advance` then does three things, so that memory does not grow with the length of a run:

1. It merges the oldest groups, whose caps have all settled at one length or have mostly worn out.
2. It moves everything into new arrays, with free nodes on both sides of those in use.
3. It sets stretch and exposure, which only ever grow, back to 1 and 0.

`groups.py` explains the stack, the tally and the fields of a group.
"""

import math

import numpy as np

from ...checks import fits_in_memory
from ..base import grown, state_type
from ..characteristics.kernel import WORK_PER_CALL
from ..characteristics.layers import mean_s
from ..characteristics.pools import first_step
from ..characteristics.seed import Seed, seed_for
from ..characteristics.sizes import pieces
from ..characteristics.state import INTEGERS, SLACK
from ..distributions import Boxes, Groups, Layers
from .ageing_kernel import fastest_rate, run, tally_of
from .groups import GROUP, Ledger
from .nucleating import NUCLEATING_FLOATS, Nucleating

SETTLED = 1e-12  # caps whose differences have shrunk by this factor are one cap
WORN_OUT = 1e-6  # of the capped filaments: so few of the oldest may be given one cap
MOST_WORK = 20 * WORK_PER_CALL  # about two seconds; a finer run would take four times as long
HEADROOM = 400.0  # µm of growth, at least, before the nodes are laid anew
SPARE_ROWS = 30  # the longest rows that rescue can add before the arrays are made anew


class Ageing(Nucleating):
    state_type = state_type(
        f"{NUCLEATING_FLOATS} stretch exposure offset reach most_capped",
        f"{INTEGERS} groups low high",
    )
    concentrations = (*Nucleating.concentrations, "most_capped")
    lasting_share = 1e-3  # the nodes grow with the filaments, so a nudge shifts them for good
    ledger: Ledger
    work = 0

    def allocate(self, psi: np.ndarray) -> None:
        state = self.state
        polymer = self.start.polymer
        seed = seed_for(self.start, self.grid.h)
        stack, rows = starting_groups(seed, self.grid.h)
        stack["count"] *= polymer
        state["groups"] = len(stack)
        state["n_capped"] = state["most_capped"] = seed.filaments * polymer
        state["n_uncapped"] = seed.v.sum() * polymer
        state["filaments"] = state["n_capped"] + state["n_uncapped"]
        state["first"] = 1
        state["last"] = len(seed.v)
        state["stretch"] = 1
        state["last_dt"] = first_step(self.grid)
        hits = int(self.rates["hits"])
        self.ledger = Ledger(
            stack=stack,
            rows=rows,
            tally=np.zeros((hits, 0)),
            s_sums=np.zeros(hits),
            v=seed.v * polymer,
            psi=psi,
            scratch=np.zeros(0),
            odds=np.zeros(hits),
        )
        self.lay_out(stack, rows)

    def advance(self, times: np.ndarray, totals: np.ndarray) -> int:
        state = self.state
        self.check_steps_until(times[-1])
        reached = int(run(self.cells, self.rates, self.ledger, self.grid, times, totals))
        self.work += state["work"]
        is_out_of_room = reached < len(times) and state["work"] < WORK_PER_CALL
        if is_out_of_room:
            stack, rows = self.merged()
            self.lay_out(stack, rows)
            self.restart_scales()
        return reached

    def check_steps_until(self, end: float, fastest: float = 0.0) -> None:
        super().check_steps_until(end, fastest_rate(self.rates))

    def exhausted(self) -> bool:
        return self.work > MOST_WORK or super().exhausted()

    @property
    def stack(self) -> np.ndarray:
        """The groups in use."""
        return self.ledger.stack[: self.state["groups"]]

    def spared(self) -> np.ndarray:
        """The share of each group that wear has left its cap."""
        from scipy.special import gammaincc  # slow to import

        defects_to_go = self.rates["hits"] - self.stack["defects"]
        exposure = self.state["exposure"] - self.stack["exposure"]
        return gammaincc(defects_to_go, exposure)  # Poisson's chance of fewer than so many

    def mergeable(self) -> int:
        """How many of the oldest groups no longer need caps of their own."""
        have_settled = self.stack["stretch"] < SETTLED * self.state["stretch"]
        as_old_or_older = np.cumsum(self.stack["count"] * self.spared())
        are_few = as_old_or_older <= WORN_OUT * self.state["n_capped"]
        unbroken = np.logical_and.accumulate(have_settled | are_few)
        return int(unbroken.sum())

    def merged(self) -> tuple[np.ndarray, np.ndarray]:
        """The stack and its rows, with the oldest groups made one for each count of defects."""
        state = self.state
        stack = self.stack
        ledger = self.ledger
        rows = ledger.rows[: stack["stop"].max(initial=0)]
        oldest = self.mergeable()
        if not oldest:
            return stack, rows

        # A tally of the oldest alone has just what is needed: a row for each count of defects.
        tally_of(self.cells, ledger, self.grid, oldest)
        tally = ledger.tally[:, state["low"] : state["high"]].clip(0)
        occupied = np.flatnonzero(tally.sum(0) > 1e-20 * state["n_capped"])
        width = occupied.max(initial=0) + 1
        tally = tally[:, :width]
        defects = np.flatnonzero(tally.sum(1) > 0)
        counts = tally[defects].sum(1)
        shapes = tally[defects] / counts[:, None]

        youngest_merged = stack[oldest - 1]
        layers = np.zeros(len(defects), GROUP)
        layers["count"] = counts
        layers["defects"] = defects
        layers["floor"] = layers["bottom"] = youngest_merged["floor"]
        layers["stretch"] = youngest_merged["stretch"]
        layers["exposure"] = state["exposure"]
        layers["place"] = state["low"]
        layers["start"] = width * np.arange(len(layers))
        layers["stop"] = layers["start"] + width

        # The rows of the other groups now follow these.
        others = stack[oldest:].copy()
        other_rows = rows[youngest_merged["stop"] :]
        moved_by = shapes.size - youngest_merged["stop"]
        others["start"] += moved_by
        others["stop"] += moved_by
        return np.concatenate([layers, others]), np.append(shapes, other_rows)

    def extent(self, stack: np.ndarray) -> tuple[float, float]:
        """The least and the greatest length that has to be held, in nodes."""
        state = self.state
        grid = self.grid
        is_cohort = stack["born"] > 0
        nucleus = (grid.shortest + len(self.ledger.psi) * grid.interval) / grid.h
        blur = np.where(is_cohort, stack["span"] / grid.h, 0)
        widths = np.where(is_cohort, nucleus + blur, stack["stop"] - stack["start"])
        starts = stack["place"] + state["offset"] / grid.h
        shortest = (starts - blur).min(initial=0)
        longest = max((starts + widths).max(initial=0), nucleus, state["last"] - state["first"])
        return shortest, longest

    def lay_out(self, stack: np.ndarray, rows: np.ndarray) -> None:
        """Move into new arrays, with room on either side of the nodes that are in use."""
        state = self.state
        h = self.grid.h
        hits = len(self.ledger.tally)
        shortest, longest = self.extent(stack)
        room = max(HEADROOM / h, longest / 2) + 2 * state["reach"]
        nodes = int(longest - shortest + 2 * room)
        for_nodes = (hits + SPARE_ROWS + 2) * nodes
        for_groups = 2 * len(rows) + 2 * len(stack) * GROUP.itemsize / 8
        fix = "shorten t_end or raise tol"
        fits_in_memory(for_nodes + for_groups, "following the filaments", fix)
        self.ledger = self.ledger._replace(
            stack=grown(stack, 2 * len(stack) + 1024),
            rows=grown(rows, 3 * len(rows) // 2 + SPARE_ROWS * nodes),
            tally=np.zeros((hits, nodes)),
            v=grown(self.ledger.v[: state["last"]], nodes + 2 * SLACK),
            scratch=np.zeros(nodes),
        )
        state["groups"] = len(stack)
        state["low"] = state["high"] = 0

        # Number the nodes anew, so that `room` of them lie under the shortest filament.
        zero = -state["offset"] / h
        moved_by = math.ceil(room - shortest - zero)
        state["offset"] -= moved_by * h
        self.stack["place"] += moved_by
        tally_of(self.cells, self.ledger, self.grid, len(stack))

    def restart_scales(self) -> None:
        """A cap is (S − s) / stretch, so dividing all three by one number changes nothing."""
        state = self.state
        stack = self.stack
        for name in ("floor", "bottom", "stretch"):
            stack[name] /= state["stretch"]
        self.ledger.s_sums[:] /= state["stretch"]
        state["S"] /= state["stretch"]
        state["stretch"] = 1
        stack["exposure"] -= state["exposure"]
        state["exposure"] = 0

    def restart_clock(self) -> None:
        state = self.state
        self.stack["since"] -= state["t"]
        self.stack["floor"] -= state["S"]
        self.stack["bottom"] -= state["S"]
        self.ledger.s_sums[:] -= state["S"] * self.ledger.tally.sum(1)
        state["t"] = state["steps"] = state["stop"] = state["S"] = 0

    def dilute_filaments(self, keep: float) -> None:
        ledger = self.ledger
        for array in (
            self.stack["count"],
            self.stack["born"],
            ledger.tally,
            ledger.s_sums,
            ledger.v,
        ):
            array *= keep

    def groups(self) -> Groups:
        """Here the GDP zone is the length less the cap."""
        S, stretch, offset = (self.state[name] for name in ("S", "stretch", "offset"))
        stack = self.stack.copy()
        h = self.grid.h
        stack["count"] *= self.spared()
        layers = stack[stack["born"] == 0]
        cohorts = stack[stack["born"] > 0]
        bottom = layers["bottom"] / stretch
        floor = layers["floor"] / stretch
        caps = Boxes(S / stretch - (floor + bottom) / 2, floor - bottom, layers["count"])
        first_zone = layers["place"] * h + offset - caps.centre
        shape = cohorts["cut"], cohorts["span"], cohorts["count"]
        sizes, widths, counts = pieces(self.ledger.psi, self.grid, *shape)
        shrunk = cohorts["stretch"] / stretch
        nuclei = Boxes((S - cohorts["bottom"]) / stretch + sizes * shrunk, widths * shrunk, counts)
        zone = sizes + cohorts["place"] * h + offset - nuclei.centre
        rows = Layers(caps, first_zone, h, layers["start"], layers["stop"], self.ledger.rows)
        return Groups(self.uncapped(self.ledger.v), nuclei, zone, h, [rows])


def starting_groups(seed: Seed, h: float) -> tuple[np.ndarray, np.ndarray]:
    """The stack and the rows of 1 µM of starting filaments."""
    layers = seed.layers
    stack = np.zeros(len(seed.layers), GROUP)
    for name in ("count", "bottom", "lean"):
        stack[name] = layers[name]
    stack["floor"] = layers["top"]
    stack["stretch"] = 1

    # A seed's rows are over the GDP zone. Move each by its layer's cap, to be over the length.
    caps = -mean_s(layers["bottom"], layers["top"], layers["lean"])
    stack["place"], upper_share = np.divmod((caps + layers["first_eta"]) / h, 1)
    each = np.arange(len(layers))
    stack["start"] = layers["start"] + each
    stack["stop"] = layers["stop"] + each + 1
    owner = each.repeat(layers["stop"] - layers["start"])
    shapes = seed.rows / layers["row_sum"][owner]
    nodes = np.arange(len(owner)) + owner
    moved = np.zeros(len(owner) + len(layers))
    moved[nodes] += shapes * (1 - upper_share[owner])
    moved[nodes + 1] += shapes * upper_share[owner]
    return stack, moved
