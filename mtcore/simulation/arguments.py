"""The checked arguments of `simulate()`: what happens when, what is recorded, and how."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..events import Event, in_order
from ..laws import Law, checked_laws
from ..model import Start
from ..solvers.characteristics import Scales
from ..solvers.upwind import BOX, DIAGONALS
from .runs import check_distributions, check_snapshots

Times = Sequence[float] | np.ndarray

NEVER = np.zeros(0)
HUNDREDTHS = np.arange(101.0)
# Each method's options and their defaults. Outside upwind, `cell` only spaces the densities.
METHODS: dict[str, dict[str, Any]] = {
    "characteristics": {"tol": 1e-2, "refine": True, "scales": None, "cell": 0.2},
    "upwind": {"cell": 0.2, "diagonal": "absorb"},
    "particles": {"filaments": 100_000, "seed": 0, "histories": 0, "sample": None, "cell": 0.2},
}
SAMPLES = {"first": None, "random": "random"}
CHECKS: dict[str, Callable[[Any], Any]] = {
    "tol": lambda value: checks.number("tol", value, "µM", 1e-6, 10),
    "refine": lambda value: checks.flag("refine", value),
    "scales": lambda value: checked_scales(value),
    "cell": lambda value: checks.number("cell", value, "µm", 0.01, 5),
    "diagonal": lambda value: checks.choice("diagonal", value, DIAGONALS),
    "filaments": lambda value: checks.whole("filaments", value, 1, 20_000_000),
    "seed": lambda value: checks.whole("seed", value, 0, 2**63 - 1),
    "histories": lambda value: checks.whole("histories", value, 0, 1000),
    # The default is not recorded, as runs and stores from before the choice have none.
    "sample": lambda value: SAMPLES[checks.choice("sample", value, SAMPLES)],
}


def checked_scales(values: Any) -> Scales:
    if np.shape(values) != (4,):
        raise TypeError("scales must be a time, two lengths and an amount, as in [1, 1, 1, 1]")
    return Scales(*(checks.number("each of scales", value, low=1e-30) for value in values))


class Protocol(NamedTuple):
    t_end: float
    times: np.ndarray
    snapshots: np.ndarray
    events: list[Event]
    method: str
    options: dict[str, Any]
    distributions: np.ndarray = NEVER
    laws: dict[str, Law] = {}

    @property
    def has_densities(self) -> bool:
        return bool(len(self.snapshots) or len(self.distributions))

    def with_actions(self, start: Start, events: Any, laws: Any) -> "Protocol":
        """With these events and laws, which are checked."""
        events = [] if events is None else in_order(events, start, self.t_end)
        laws = {} if laws is None else checked_laws(laws, events)
        t_end = max(self.t_end, events[-1].t) if events else self.t_end  # by rounding at most
        return self._replace(t_end=t_end, events=events, laws=laws)

    def with_options(self, **options: Any) -> "Protocol":
        return self._replace(options=self.options | options)


def protocol(
    start: Start,
    t_end: float | None = None,
    times: Times | None = None,
    snapshots: Times | None = None,
    events: Iterable[Event] | None = None,
    method: str = "characteristics",
    distributions: Times | None = None,
    laws: Mapping[str, Law] | None = None,
    **given: Any,
) -> Protocol:
    options = METHODS[checks.choice("method", method, METHODS)].copy()
    for name, value in given.items():
        check = CHECKS[checks.choice("argument", name, CHECKS)]
        if value is not None and name in options:
            options[name] = check(value)
        elif value is not None:
            owner = next(other for other in METHODS if name in METHODS[other])
            message = f"{name}={check(value)!r} is ignored; it goes with method={owner!r}"
            warnings.warn(message, stacklevel=3)

    pictures, counts = (
        NEVER if listed is None else checks.increasing_times(name, listed)
        for name, listed in (("snapshots", snapshots), ("distributions", distributions))
    )
    outputs = None if times is None else checks.increasing_times("times", times)
    if outputs is not None and not len(outputs):
        raise ValueError("times is empty; give at least one time, or leave it out")
    if t_end is not None:
        t_end = checks.number("t_end", t_end, "min", high=checks.MAX_MINUTES)
    else:
        t_end = float(max([10.0 if outputs is None else outputs[-1], *pictures[-1:], *counts[-1:]]))
    if outputs is None:
        if t_end < 1e-9:
            raise ValueError(f"t_end is {t_end}; give a time above 0, or times=[0] for the start")
        outputs = HUNDREDTHS * t_end / 100  # unlike linspace, this has 0.3 and not 0.30…04
        outputs[-1] = t_end
    for name, listed in (("times", outputs), ("snapshots", pictures), ("distributions", counts)):
        if len(listed) and listed[-1] > t_end * checks.ROUNDING:
            raise ValueError(f"{name} runs to {listed[-1]:g} min, past t_end; raise t_end")
    if len(pictures):
        check_snapshots(len(pictures), (BOX if method == "upwind" else BOX / 4) / options["cell"])
    check_distributions(len(counts), 2 * BOX / options["cell"])
    followed = options.get("histories", 0)
    checks.fits_in_memory(2 * followed * len(outputs), "the histories", "ask for fewer times")
    t_end = float(max(t_end, outputs[-1], *pictures[-1:], *counts[-1:]))  # by rounding at most
    plan = Protocol(t_end, outputs, pictures, [], method, options, counts)
    return plan.with_actions(start, events, laws)
