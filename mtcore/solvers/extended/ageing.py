"""The method of characteristics with `k_hyd` and `k_wear`: its start, memory and densities."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ...checks import fits_in_memory
from .. import binning
from ..base import check_steps, grown, state_type
from ..characteristics.kernel import WORK_PER_CALL
from ..characteristics.seed import FIRST_STEP, seed_at
from ..characteristics.state import INTEGERS, SLACK
from .ageing_kernel import fastest_rate, gather, run
from .groups import GROUP, Groups
from .nucleating import NUCLEATING_FLOATS, Nucleating

SETTLED = 1e-12  # caps whose differences have shrunk by this factor are one cap
WORN_OUT = 1e-6  # of the capped filaments: so few of the oldest may be given one cap
MOST_WORK = 20 * WORK_PER_CALL  # about two seconds; a finer run would take four times as long
HEADROOM = 400.0  # µm of growth, at least, before the nodes are laid anew


class Ageing(Nucleating):
    state_type = state_type(
        f"{NUCLEATING_FLOATS} stretch exposure offset reach", f"{INTEGERS} groups low high"
    )
    groups: Groups
    work = 0

    def allocate(self, psi: np.ndarray) -> None:
        state, polymer = self.state, self.start.polymer
        stack, rows, count = starting_groups(self.grid.h if polymer else None)
        hits, nothing = int(self.rates.hits), np.zeros(0)
        stack = grown(stack, len(stack))
        stack["count"] *= polymer
        sums, s_sums, odds = np.zeros((hits, 0)), np.zeros(hits), np.zeros(hits)
        self.groups = Groups(stack, rows, sums, s_sums, nothing, psi, nothing, odds)
        state["groups"], state["last_dt"] = len(stack), self.grid.pace * FIRST_STEP
        state["n_capped"] = state["filaments"] = count * polymer
        state["first"] = state["last"] = state["stretch"] = 1
        self.lay_out(stack, rows)

    def advance(self, times: np.ndarray, totals: np.ndarray) -> int:
        steps_a_minute = max(fastest_rate(self.rates), 1) / self.grid.pace
        ahead = times[-1] - self.state["t"]
        check_steps(self.state["steps"] + ahead * steps_a_minute, "or raise tol")
        reached = int(run(self.cells, self.rates, self.groups, self.grid, times, totals))
        self.work += self.state["work"]
        if reached < len(times) and self.state["work"] < WORK_PER_CALL:
            self.lay_out(*self.merged())
            self.restart_scales()
        return reached

    def exhausted(self) -> bool:
        return self.work > MOST_WORK or super().exhausted()

    @property
    def stack(self) -> np.ndarray:
        return self.groups.stack[: self.state["groups"]]

    def spared(self) -> np.ndarray:
        """The share of each group that wear has left its cap."""
        from scipy.special import gammaincc  # slow to import

        stack = self.stack
        return gammaincc(
            self.rates.hits - stack["defects"], self.state["exposure"] - stack["exposure"]
        )

    def merged(self) -> tuple[np.ndarray, np.ndarray]:
        """The stack and its rows, with the oldest groups made one for each count of defects."""
        state, stack, fil = self.state, self.stack, self.groups
        older = np.cumsum(stack["count"] * self.spared())
        done = (stack["stretch"] < SETTLED * state["stretch"]) | (
            older <= WORN_OUT * state["n_capped"]
        )
        oldest = int(np.logical_and.accumulate(done).sum())
        if not oldest:
            return stack, fil.rows[: stack["stop"].max(initial=0)]
        gather(self.cells, fil, self.grid, 0, oldest)
        sums = fil.sums[:, state["low"] : state["high"]].clip(0)
        sums = sums[:, : np.flatnonzero(sums.sum(0) > 1e-20 * state["n_capped"]).max(initial=0) + 1]
        defects, width = np.flatnonzero(sums.sum(1) > 0), sums.shape[1]
        layers, young = np.zeros(len(defects), GROUP), stack[oldest:].copy()
        layers["count"], layers["defects"] = sums[defects].sum(1), defects
        layers["floor"] = layers["bottom"] = stack["floor"][oldest - 1]
        layers["exposure"], layers["place"] = state["exposure"], state["low"]
        layers["stretch"] = stack["stretch"][oldest - 1]
        layers["start"] = width * np.arange(len(layers))
        layers["stop"] = layers["start"] + width
        first = stack["stop"][oldest - 1]
        for name in ("start", "stop"):
            young[name] += width * len(layers) - first
        shapes = sums[defects] / layers["count"][:, None]
        return np.concatenate([layers, young]), np.append(
            shapes, fil.rows[first : stack["stop"][-1]]
        )

    def lay_out(self, stack: np.ndarray, rows: np.ndarray) -> None:
        """Move into new arrays, with room on either side of the nodes that are in use."""
        state, fil, h = self.state, self.groups, self.grid.h
        nucleus = (self.grid.shortest + len(fil.psi) * self.grid.interval) / h
        zero, cohort = -state["offset"] / h, stack["born"] > 0
        sizes = np.where(cohort, nucleus + stack["span"] / h, stack["stop"] - stack["start"])
        longest = max((stack["place"] + sizes).max(initial=0) - zero, nucleus)
        longest = max(longest, state["last"] - state["first"])
        shortest = (stack["place"] - stack["span"] * cohort / h).min(initial=zero) - zero
        room = max(HEADROOM / h, longest / 2) + 2 * state["reach"]
        nodes = int(longest - shortest + 2 * room)
        needed = (len(fil.sums) + 32) * nodes + 2 * len(rows) + 2 * len(stack) * GROUP.itemsize / 8
        fits_in_memory(needed, "following the filaments", "shorten t_end or raise tol")
        by = math.ceil(room - shortest - zero)
        self.groups = fil._replace(
            stack=grown(stack, 2 * len(stack) + 1024),
            rows=grown(rows, 3 * len(rows) // 2 + 30 * nodes),
            sums=np.zeros((len(fil.sums), nodes)),
            v=grown(fil.v[: state["last"]], nodes + 2 * SLACK),
            scratch=np.zeros(nodes),
        )
        state["groups"], state["low"], state["high"] = len(stack), nodes, 0
        state["offset"] -= by * h
        self.stack["place"] += by
        gather(self.cells, self.groups, self.grid, 0, len(stack))

    def restart_scales(self) -> None:
        state, stack = self.state, self.stack
        for name in ("floor", "bottom", "stretch"):
            stack[name] /= state["stretch"]
        self.groups.s_sums[:] /= state["stretch"]
        stack["exposure"] -= state["exposure"]
        state["S"] /= state["stretch"]
        state["stretch"], state["exposure"] = 1, 0

    def dilute_filaments(self, keep: float) -> None:
        fil = self.groups
        for array in (fil.stack["count"], fil.stack["born"], fil.sums, fil.s_sums, fil.v):
            array *= keep

    @property
    def v(self) -> np.ndarray:
        return self.groups.v

    def bin_capped(self, cell: float) -> Iterator[binning.Pair]:
        state, h, stack = self.state, self.grid.h, self.stack.copy()
        stack["count"] *= self.spared()
        layers, cohorts = stack[stack["born"] == 0], stack[stack["born"] > 0]
        layers["place"] = layers["place"] * h + state["offset"]
        caps = (state["S"] - (layers["floor"] + layers["bottom"]) / 2) / state["stretch"]
        thickness = (layers["floor"] - layers["bottom"]) / state["stretch"]
        yield from binning.rows(
            layers, self.groups.rows, layers["place"] - caps, h, caps, thickness, cell
        )
        for batch in np.array_split(cohorts, 1 + len(cohorts) // 500):
            sizes, counts = binning.nuclei(
                self.groups.psi, self.grid, batch["cut"], batch["span"], batch["count"]
            )
            caps = (state["S"] - batch["bottom"] + sizes * batch["stretch"]) / state["stretch"]
            y = sizes + batch["place"] * h + state["offset"] - caps
            each = np.arange(caps.size).reshape(caps.shape)
            yield (
                binning.onto_nodes(each, caps, counts, cell),
                binning.boxes_onto_nodes(each.ravel(), y.clip(0).ravel(), h, np.ones(y.size), cell),
            )


@lru_cache(maxsize=16)
def starting_groups(h: float | None) -> tuple[np.ndarray, np.ndarray, float]:
    """`seed_at`, with each row moved from the GDP zone to the whole length."""
    layers, rows, count = seed_at(h)
    stack = np.zeros(len(layers), GROUP)
    if h is None:
        return stack, rows, count
    for name in ("count", "bottom", "lean"):
        stack[name] = layers[name]
    stack["floor"], stack["stretch"] = layers["top"], 1
    caps = -(layers["bottom"] + (layers["top"] - layers["bottom"]) * (2 + layers["lean"]) / 6)
    stack["place"], far = np.divmod(caps / h, 1)
    shapes = rows.reshape(len(layers), -1) / layers["row_sum"][:, None]
    moved = np.pad(shapes * (1 - far[:, None]), ((0, 0), (0, 1)))
    moved[:, 1:] += shapes * far[:, None]
    stack["start"] = moved.shape[1] * np.arange(len(layers))
    stack["stop"] = stack["start"] + moved.shape[1]
    return stack, moved.ravel(), count
