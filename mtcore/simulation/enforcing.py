"""Takes any solver forward under a user's laws, which are asked from Python between its steps.

Time is cut into short intervals. A rate of the tube is held at its mean over each, along a straight
forecast of the pools. A law of each filament acts between two intervals, for half of each. Both are
accurate to second order, and no kernel knows of either.
"""

import math
from typing import Any

import numpy as np

from ..events import Event
from ..laws import OF_EACH_FILAMENT, Law, Now, NowOfEach, rate_by
from ..solvers.base import Array, Solver, has_reached

ROUGH = 1e-4  # of a rate: if two of Simpson's rules for its mean differ by more, it has a jump
MOST_HIT = 0.05  # of its filaments, that a law should hit in one interval
INTERVALS_PER_CALL = 50
MOST_ASKED = 500_000  # some seconds; a finer run would take twice as long


class Enforcer:
    """It stands in for the solver, which only `particles` may be if filaments have laws."""

    def __init__(self, solver: Solver, laws: dict[str, Law]) -> None:
        self.solver: Any = solver
        self.state = solver.state
        self.of_the_tube = [item for item in laws.items() if item[0] not in OF_EACH_FILAMENT]
        self.of_each = [item for item in laws.items() if item[0] in OF_EACH_FILAMENT]
        self.known: Now | None = None  # the state as it was last read
        self.slopes = [0.0] * 4  # of its pools
        self.owed = 0.0  # min for which the laws of each filament have yet to act
        self.longest = math.inf  # the interval that those allow
        self.was_cut = False  # whether the last interval ended at a jump
        self.asked = 0

    def exhausted(self) -> bool:
        return self.asked > MOST_ASKED or self.solver.exhausted()

    def apply(self, event: Event) -> None:
        self.solver.apply(event)
        self.known = None
        self.slopes = [0.0] * 4

    def advance(self, times: Array, totals: Array) -> int:
        """As `Solver.advance`, but to the first of the times at most."""
        stop = float(times[0])
        row = totals[:1]
        if self.known is None or has_reached(self.state, stop):
            self.run_to(float(self.state["t"]), row)
        for _ in range(INTERVALS_PER_CALL):
            if has_reached(self.state, stop):
                if self.owed:
                    self.act_on_filaments(0.0)
                    self.run_to(stop, row)
                return 1
            self.take_interval(stop, row)
        return 0

    def take_interval(self, stop: float, row: Array) -> None:
        before = self.now()
        usual = self.solver.interval_for_laws()
        intervals = math.ceil((stop - before.t) / max(min(usual, self.longest), usual / 30) - 1e-9)
        end = stop if intervals <= 1 else before.t + (stop - before.t) / intervals
        try:
            end = self.set_rates(end)
        except ValueError:  # only the forecast may have left the range in which the law holds
            self.slopes = [0.0] * 4
            end = self.set_rates(end)
        if self.of_each:
            self.act_on_filaments((end - before.t) / 2)
        self.run_to(end, row)
        if end - before.t > 1e-6 * usual:  # over a sliver, a slope would be noise
            pairs = zip(before[1:5], self.now()[1:5], strict=True)
            self.slopes = [(new - old) / (end - before.t) for old, new in pairs]

    def run_to(self, end: float, row: Array) -> None:
        while not self.solver.advance(np.array([end]), row):
            pass
        capped, uncapped, p, q = (max(pool, 0.0) for pool in row[0, :4].tolist())
        self.known = Now(end, p, q, capped, uncapped, capped + uncapped)

    def now(self) -> Now:
        assert self.known is not None
        return self.known

    def forecast(self, t: float) -> Now:
        now = self.now()
        ahead = t - now.t
        pairs = zip(now[1:5], self.slopes, strict=True)
        p, q, capped, uncapped = [max(pool + slope * ahead, 0.0) for pool, slope in pairs]
        return Now(t, p, q, capped, uncapped, capped + uncapped)

    def set_rates(self, end: float) -> float:
        """Set the rates for an interval, which ends earlier if a law jumps. Returns its end."""
        begin = self.now().t
        found = [self.mean_of(name, law, begin, end) for name, law in self.of_the_tube]
        jump = min((jump for _, jump in found), default=end)
        # A switch may flip for ever, so of two intervals in a row one has to get some way.
        least = begin + (end - begin) / 8 if self.was_cut else begin
        self.was_cut = jump < end
        if self.was_cut:
            end = max(jump, least)
            found = [self.mean_of(name, law, begin, end) for name, law in self.of_the_tube]
        for (name, _), (mean, _) in zip(self.of_the_tube, found, strict=True):
            self.solver.rates[name] = mean
        return end

    def mean_of(self, name: str, law: Law, begin: float, end: float) -> tuple[float, float]:
        """The mean of a rate between two times, and the time just after its jump, or `end`."""
        mean, roughness = self.simpson(name, law, begin, end)
        share = 1.0
        rest = 0.0  # what the smooth parts add to the mean
        while roughness and share > 1e-4:  # keep the half that has the jump
            middle = (begin + end) / 2
            early = self.simpson(name, law, begin, middle)
            late = self.simpson(name, law, middle, end)
            share /= 2
            if early[1] > late[1]:
                rest += share * late[0]
                mean, roughness = early
                end = middle
            else:
                rest += share * early[0]
                mean, roughness = late
                begin = middle
        return rest + share * mean, end

    def simpson(self, name: str, law: Law, begin: float, end: float) -> tuple[float, float]:
        """The mean of a rate between two times, and how rough it is there; 0 if it is smooth."""
        quarter = (end - begin) / 4
        times = begin, begin + quarter, begin + 2 * quarter, end - quarter, end
        a, b, c, d, e = [rate_by(name, law, self.forecast(t)) for t in times]
        self.asked += 5
        mean = (a + 4 * b + 2 * c + 4 * d + e) / 12
        roughness = abs(mean - (a + 4 * c + e) / 6)
        return mean, roughness if roughness > ROUGH * mean else 0.0

    def act_on_filaments(self, ahead: float) -> None:
        """Let their laws act for the time that is owed, and for so many minutes `ahead`."""
        minutes = self.owed + ahead
        self.owed = ahead
        self.longest = math.inf
        self.of_each.reverse()  # so that none is always first
        for name, law in self.of_each:
            chosen, *arrays = self.solver.exposed_to(name)
            if len(chosen):
                rates = rate_by(name, law, NowOfEach(*self.now(), *arrays))
                hit = self.solver.strike(name, chosen, rates * minutes)
                if hit > 10:  # fewer say nothing of how fast the law is
                    self.longest = min(self.longest, MOST_HIT * minutes * len(chosen) / hit)
