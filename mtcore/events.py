"""What an experimenter does to a running reaction."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from .checks import MAX_MINUTES, choice, number
from .model import RATES, Start, checked

MAX_EVENTS = 100_000


def _set_time(event: "Event", t: Any) -> None:
    name = f"the time t of {type(event).__name__}"
    object.__setattr__(event, "t", number(name, t, "min", high=MAX_MINUTES))


@dataclass(frozen=True)
class Dilute:
    """At `t`, scale every concentration by `keep`, filaments, GTP and centres included."""

    t: float
    keep: float

    def __post_init__(self) -> None:
        _set_time(self, self.t)
        object.__setattr__(self, "keep", number("keep", self.keep, high=1))
        if self.keep == 0:
            raise ValueError("keep is 0; give the fraction that stays, above 0 and at most 1")

    @property
    def values(self) -> dict[str, float]:
        return {"keep": self.keep}


@dataclass(frozen=True)
class Add:
    """At `t`, bring in `p`, `q` or `gtp` µM, in no volume."""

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
        return {name: getattr(self, name) for name in ("p", "q", "gtp") if getattr(self, name)}


@dataclass(frozen=True, init=False, repr=False)
class Change:
    """From `t` on, use the given rates: `Change(3, delta=34)`."""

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
        return dict(self.rates)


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
        if event.t > t_end:
            raise ValueError(
                f"events holds {event}, after the end at {t_end:g} min; move it or raise t_end"
            )
        if isinstance(event, Add) and event.gtp and start.gtp is None:
            raise ValueError(f"events holds {event}, but gtp is unlimited; set Start(gtp=...)")
        if len(listed) == MAX_EVENTS:
            raise ValueError(f"events has too many entries; give {MAX_EVENTS:,} at most")
        listed.append(event)
    return sorted(listed, key=lambda event: event.t)
