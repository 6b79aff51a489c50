"""What every run checks of its own result, so that a fault in a solver cannot pass in silence."""

import numpy as np

from ..events import Add, Dilute, Event
from ..model import Start
from ..solvers.base import TOTALS
from .arguments import Protocol

# A time that only rounding puts before an event's still shows the state after it.
AT_EVENT = 1 - 1e-14

# As shares of all the tubulin. A long run adds up the rounding errors of millions of steps.
MOST_DRIFT = 1e-6
MOST_NEGATIVE = 1e-9
CHECKED = [name for name in TOTALS if name != "gtp"]  # unlimited GTP is infinite
GTP = list(TOTALS).index("gtp")
IS_TUBULIN = np.isin(CHECKED, ("capped", "uncapped", "p", "q", "nuclei")).astype(float)


class SolverError(RuntimeError):
    """A run failed its own check. The fault is mtcore's, and not the input's.

    Every run checks that its results are finite, that no amount is negative, and that no tubulin
    has appeared or vanished. Another `method` or another `tol` may get past the fault.
    """

    def __str__(self) -> str:
        return (
            f"{self.args[0]}. This is a fault in mtcore, not in your input: please report it "
            "with the call that you made. Another method, or another tol, may get past it"
        )


def tubulin_at(times: np.ndarray, at_first: float, events: list[Event]) -> np.ndarray:
    """The µM of tubulin that there must be at each time, after the events until then."""
    amounts = [at_first]
    for event in events:
        kept = event.keep if isinstance(event, Dilute) else 1
        added = event.p + event.q if isinstance(event, Add) else 0
        amounts.append(kept * amounts[-1] + added)
    moments = np.array([event.t * AT_EVENT for event in events])
    return np.array(amounts)[moments.searchsorted(times, side="right")]


def faults(totals: np.ndarray, tubulin: np.ndarray) -> dict[str, np.ndarray]:
    """For each kind of fault, at which times it shows. `totals` may hold many runs."""
    values = totals[..., : len(CHECKED)]
    gtp = totals[..., GTP]
    scale = tubulin + 1e-280  # smaller numbers lose their digits
    finite = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        drift = abs(values @ IS_TUBULIN - tubulin)
    return {
        "a result is not a finite number": ~finite.all(-1) | np.isnan(gtp),
        "an amount is negative": np.minimum(values.min(-1), gtp) < -MOST_NEGATIVE * scale,
        "tubulin is not conserved": drift > MOST_DRIFT * scale,
    }


def are_sound(totals: np.ndarray, tubulin: np.ndarray) -> np.ndarray:
    """Whether each of many runs is free of faults."""
    return ~np.any(list(faults(totals, tubulin).values()), axis=(0, -1))


def check_totals(times: np.ndarray, totals: np.ndarray, start: Start, plan: Protocol) -> None:
    tubulin = tubulin_at(times, start.p + start.q + start.polymer, plan.events)
    for fault, shows in faults(totals, tubulin).items():
        if shows.any():
            raise SolverError(f"{fault} at {times[shows.argmax()]:g} min")


def check_density(density: np.ndarray) -> None:
    if not np.isfinite(density).all() or density.min() < -MOST_NEGATIVE * density.max():
        raise SolverError("a snapshot holds a density that is negative or not finite")
