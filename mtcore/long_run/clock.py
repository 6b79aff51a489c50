"""The model has no clock, so the tools of the long run take theirs from a short trial run.

Every number here is a ratio, so a change of the unit of time, length or amount changes no result.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..measures.sampling import loop_frequency, way_back
from ..model import Parameters, Start, active_extensions
from ..simulation.driver import Report, run_through
from ..simulation.refinement import solver_for
from ..solvers.base import TOTALS
from ..solvers.characteristics import Scales
from ..solvers.characteristics.seed import LONGEST_CAP
from ..steady.state import why_it_runs_down

TRIAL_LAPS = 8  # a trial run that has lasted so many laps is long enough to tell
LONGEST_LAP = 250  # steps of the trial run, which bounds the work; the standard rates take 90


class Clock(NamedTuple):
    scales: Scales  # for the solver. Their time is about the period of the fastest swing
    lap: float  # min in which tubulin joins a filament, is released and is pumped back


def clock_of(params: Parameters, start: Start, report: Report) -> Clock:
    """A reaction that runs down has no late swings to ask, and keeps a guess from its rates."""
    start = replace(start, gtp=None)
    clock = first_guess(params, start)
    if why_it_runs_down(vars(params) | vars(start)).item():
        return clock
    for _ in range(10):  # in which the trial can grow a millionfold
        duration = 1.25 * TRIAL_LAPS * clock.lap
        solver = solver_for(set(active_extensions(params)))(params, start, -2, 1, clock.scales)
        totals = run_through(solver, np.linspace(duration / 2, duration, 100), report)
        longest_lap = LONGEST_LAP * duration / solver.state["steps"]
        clock = read_off(params, start, totals, duration / 2, longest_lap) or clock
        if TRIAL_LAPS * clock.lap <= duration:
            break
    return clock


def first_guess(params: Parameters, start: Start) -> Clock:
    """It gives the standard rates a scale of about 1 min, and a lap of about 4."""
    nucleus = params.psi.mean_length
    speed = params.alpha * tubulin_of(start) + params.beta + params.gamma + params.k_wear * nucleus
    time = 30 * nucleus / speed if speed else 1.0
    return Clock(scales_for(params, start, time, nucleus), 4 * time)


def read_off(
    params: Parameters, start: Start, totals: np.ndarray, minutes: float, longest_lap: float
) -> Clock | None:
    """From the means of a stretch of a run; or None, if it has no capped filaments."""
    known = vars(params) | dict(zip(TOTALS, totals.mean(0), strict=True))
    capped = known["n_capped"]
    if not capped > 1e-200:
        return None
    # Little's law. If hardly a cap was lost, they live at least as long as was watched.
    catastrophes = np.ptp(totals[:, list(TOTALS).index("catastrophes")])
    life = minutes * capped / max(catastrophes, capped / 2)
    # Where the loop is weak, nothing swings faster than caps come and go.
    time = 1 / max(loop_frequency(known, params.psi.mean_length), 1 / (3 * life))
    lap = min(params.lag + life + way_back(known), longest_lap)
    length = (known["capped"] + known["uncapped"]) / (capped + known["n_uncapped"])
    return Clock(scales_for(params, start, min(time, lap), length), float(lap))


def scales_for(params: Parameters, start: Start, time: float, mean_length: float) -> Scales:
    """Long filaments need no close nodes. The standard run gets 2 min, 2 µm, 1 µm and 1 µM."""
    length = max(params.psi.mean_length, mean_length / 10)
    if start.polymer:  # tiny nuclei must not put the starting filaments on millions of nodes
        longest = start.population.length.max() if start.population else LONGEST_CAP
        length = max(length, longest / 1000)
    return Scales(float(time), float(length), params.psi.mean_length, tubulin_of(start) / 10 or 1.0)


def tubulin_of(start: Start) -> float:
    return start.p + start.q + start.polymer
