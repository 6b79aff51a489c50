"""What an experimenter does to a running reaction."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .checks import MAX_MINUTES, ROUNDING, choice, number
from .model import RATES, Start, checked

MAX_EVENTS = 100_000


def _set_time(event: "Event", t: Any) -> None:
    name = f"the time t of {type(event).__name__}"
    object.__setattr__(event, "t", number(name, t, "min", high=MAX_MINUTES))


@dataclass(frozen=True)
class Dilute:
    """An event that dilutes the whole reaction with buffer.

    Every concentration is multiplied by `keep`: free tubulin, filaments, GTP and organising
    centres. The running counts of catastrophes and rescues stay as they are.

    Parameters
    ----------
    t : float
        The time of the event in minutes, from 0 to the end of the run.
    keep : float
        The share of each concentration that is left, above 0 and at most 1.

    Examples
    --------
    An output at the time of an event shows the state after it.

    >>> import mtcore as mt
    >>> run = mt.simulate(times=[0, 1], events=[mt.Dilute(1, keep=0.25)])
    >>> (run.capped + run.uncapped + run.p + run.q).values.round(3).tolist()
    [10.0, 2.5]
    """

    t: float
    keep: float

    def __post_init__(self) -> None:
        _set_time(self, self.t)
        object.__setattr__(self, "keep", number("keep", self.keep, high=1))
        if self.keep == 0:
            raise ValueError("keep is 0; give the fraction that stays, above 0 and at most 1")

    @property
    def values(self) -> dict[str, float]:
        """The share that is kept, in a dict under the name "keep"."""
        return {"keep": self.keep}


@dataclass(frozen=True)
class Add:
    """An event that adds free tubulin or GTP, and dilutes nothing.

    Parameters
    ----------
    t : float
        The time of the event in minutes, from 0 to the end of the run.
    p, q : float, default 0
        The rise in free GTP-tubulin and in free GDP-tubulin, in µM, each from 0 to 1e4.
    gtp : float, default 0
        The rise in free GTP in µM, 0 or more. The run's `Start` must then give a finite `gtp`.

    Examples
    --------
    >>> import mtcore as mt
    >>> run = mt.simulate(times=[0, 1], events=[mt.Add(1, p=3)])
    >>> (run.capped + run.uncapped + run.p + run.q).values.round(3).tolist()
    [10.0, 13.0]
    """

    t: float
    p: float = 0.0
    q: float = 0.0
    gtp: float = 0.0

    def __post_init__(self) -> None:
        _set_time(self, self.t)
        for name in ("p", "q", "gtp"):
            object.__setattr__(self, name, checked(name, getattr(self, name)))

    @property
    def values(self) -> dict[str, float]:
        """The amounts that are not 0, in µM, in a dict by name."""
        return {name: getattr(self, name) for name in ("p", "q", "gtp") if getattr(self, name)}


@dataclass(frozen=True, init=False, repr=False)
class Change:
    """An event that sets new rates for the rest of the run, as a drug might.

    Parameters
    ----------
    t : float
        The time of the event in minutes, from 0 to the end of the run.
    **rates : float
        One or more fields of `Parameters`, in their units and limits. `psi` and `hits` cannot be
        changed.

    Attributes
    ----------
    rates : tuple of (str, float)
        The names and the new values, in alphabetical order.

    Examples
    --------
    >>> import mtcore as mt
    >>> slower = mt.Change(3, delta=34)  # from t = 3 min on, filaments shorten at 34 µm/min
    >>> mt.inputs(mt.simulate(events=[slower]))["events"]
    [Change(t=3.0, delta=34.0)]
    """

    t: float
    rates: tuple[tuple[str, float], ...]

    def __init__(self, t: float, **rates: float) -> None:
        _set_time(self, t)
        if not rates:
            raise ValueError("Change names no rate; give one, as in Change(3, delta=34)")
        if "hits" in rates:
            raise ValueError("hits cannot change during a run; set it in mt.Parameters(hits=...)")
        pairs = ((choice("rate", name, RATES), checked(name, rates[name])) for name in rates)
        object.__setattr__(self, "rates", tuple(sorted(pairs)))

    def __repr__(self) -> str:
        return f"Change(t={self.t}, {', '.join(f'{name}={to}' for name, to in self.rates)})"

    @property
    def values(self) -> dict[str, float]:
        """The new rates, in a dict by name."""
        return dict(self.rates)


#: The type of an event: a `Dilute`, an `Add` or a `Change`.
Event = Dilute | Add | Change


def in_order(events: Any, start: Start, t_end: float) -> list[Event]:
    """The checked events by time; those at one time stay as listed."""
    advice = "events must be a list of mt.Dilute, mt.Add and mt.Change"
    if not isinstance(events, Iterable) or isinstance(events, str):
        raise TypeError(f"{advice}, such as [mt.Dilute(1, keep=0.25)]")
    listed: list[Event] = []
    for event in events:
        if not isinstance(event, Event):
            raise TypeError(f"{advice}, but holds {event!r}")
        if event.t > t_end * ROUNDING:
            raise ValueError(
                f"events holds {event}, after the end at {t_end:g} min; move it or raise t_end"
            )
        if isinstance(event, Add) and event.gtp and start.gtp is None:
            raise ValueError(f"events holds {event}, but gtp is unlimited; set Start(gtp=...)")
        if len(listed) == MAX_EVENTS:
            raise ValueError(f"events has too many entries; give {MAX_EVENTS:,} at most")
        listed.append(event)
    return sorted(listed, key=lambda event: event.t)
