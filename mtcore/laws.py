"""Laws of your own: plain functions that give a rate, and the checks on what they return."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .checks import choice
from .events import Change, Event
from .model import RATES, checked

#: A law: a function that is given a `Now` or a `NowOfEach`, and returns a rate.
Law = Callable[[Any], Any]
#: The names of the laws of each filament. A law of the tube has the name of a rate.
OF_EACH_FILAMENT = ("catastrophe", "rescue", "severing")


class Now(NamedTuple):
    """What a law of the tube is told.

    Attributes
    ----------
    t : float
        The time, in minutes.
    p, q : float
        Free GTP-tubulin and free GDP-tubulin, in µM.
    capped, uncapped, polymer : float
        Tubulin in filaments with a cap, in those without one, and in both, in µM.
    """

    t: float
    p: float
    q: float
    capped: float
    uncapped: float
    polymer: float


class NowOfEach(NamedTuple):
    """What a law of each filament is told. Its arrays hold the filaments on which it acts.

    Attributes
    ----------
    t, p, q, capped, uncapped, polymer : float
        As in `Now`.
    length, cap : numpy.ndarray
        The length of each filament and of its cap, in µm.
    age : numpy.ndarray
        The minutes since each last gained a cap. The starting filaments count from t = 0.
    """

    t: float
    p: float
    q: float
    capped: float
    uncapped: float
    polymer: float
    length: np.ndarray
    cap: np.ndarray
    age: np.ndarray


def checked_laws(laws: Any, events: list[Event]) -> dict[str, Law]:
    """By name, so that the order in which they were written changes nothing."""
    advice = "as in laws={'lam': lambda now: 0.5 * now.p}"
    if not isinstance(laws, Mapping):
        raise TypeError(f"laws must map names to functions, {advice}")
    for name, law in laws.items():
        if name == "hits":
            raise ValueError("hits cannot follow a law; set it in mt.Parameters(hits=...)")
        choice("law", name, [*(rate for rate in RATES if rate != "hits"), *OF_EACH_FILAMENT])
        if not callable(law):
            raise TypeError(f"the law {name!r} is {law!r}; give a function, {advice}")
    for event in events:
        if isinstance(event, Change) and (both := sorted(event.values.keys() & laws.keys())):
            raise ValueError(
                f"events holds {event}, but {both[0]} follows a law; let the law look at now.t"
            )
    return dict(sorted(laws.items()))


def rate_by(name: str, law: Law, now: Now | NowOfEach) -> Any:
    """Ask a law, and check its answer."""
    try:
        rate = law(now)
        return checked(name, rate) if isinstance(now, Now) else rate_of_each(rate, len(now.length))
    except (MemoryError, TimeoutError):  # these are not the law's doing
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise ValueError(f"the law {name!r} failed at t = {now.t:.6g} min: {cause}") from error


def rate_of_each(rate: Any, filaments: int) -> np.ndarray:
    rates = np.asarray(rate)
    if rates.dtype.kind not in "iuf" or np.ma.is_masked(rate):
        raise TypeError(f"it must return numbers, not {rate!r:.60}")
    if rates.shape not in ((), (filaments,)):
        raise ValueError(f"its result has the shape {rates.shape}; give one rate, or {filaments}")
    if not 0 <= rates.min() <= rates.max() < np.inf:
        wrong = rates[~(np.isfinite(rates) & (rates >= 0))][0]
        raise ValueError(f"it returned {wrong}; give finite rates of 0 or more, in 1/min")
    return rates
