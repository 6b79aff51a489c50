"""Each well's measures, and the control wells that go with it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from . import scaling
from .curves import replicates_of
from .hill import FEWEST_DOSES, Hill, fit_hill
from .judging import FLAT, rises_late
from .one_curve import State
from .ratios import Ratio, Scatter, is_clearly_positive, ratio_of, scatter_within
from .summary import summarised

TIMES = ("half_time", "lag_time")
MEASURES = (*TIMES, "max_rate", "rise", "area")
UNTIMED = "some doses never assemble, and so have no such time"
TOO_FEW_DOSES = "too few doses can be compared with the control"


class Wells:
    def __init__(self, data: xr.DataArray, control: str | None, dead_time: float) -> None:
        self.summary, self.readings, self.states = summarised(data)
        self.control, self.dead_time = control, dead_time
        self.spoiled_blanks = data.coords.get("condition", data.curve).attrs.get("spoiled_blanks")
        rise = (self.summary.plateau - self.summary.baseline).to_numpy()
        self.flat, self.left_out = self.are(FLAT), self.are(State.TOO_FEW | State.DEAD)
        self.cut_short = self.are(State.MID_RISE | State.STILL_RISING)

        # The numbers of the wells, by condition and by tubulin.
        self.groups: dict[str, dict[float, list[int]]] = {}
        for (condition, tubulin), wells in replicates_of(data).items():
            used = [well for well in wells if not self.left_out[well]]
            self.groups.setdefault(condition, {}).update({tubulin: used} if used else {})
        controls = {} if control is None else self.groups[control]
        # There is no ratio to a control that does not assemble.
        self.controls = {at: wells for at, wells in controls.items() if not self.flat[wells].all()}

        self.values = {
            "half_time": np.where(self.flat, np.nan, self.summary.half_time + dead_time),
            "lag_time": np.where(self.flat, np.nan, self.summary.lag_time + dead_time),
            "max_rate": np.where(self.flat, 0.0, self.summary.max_rate),
            "rise": rise,
            "area": np.array([one.area(-np.inf, np.inf) for one in self.readings]),
        }
        self.scatter = {measure: self.scatter_of(measure) for measure in MEASURES}
        self.control_areas: dict[tuple[float, float, float], np.ndarray] = {}
        self.own_ratios = {measure: self.ratio_of_each(measure) for measure in MEASURES}

    def are(self, wanted: State) -> np.ndarray:
        """Which wells are in any of these states."""
        return np.array([bool(state & wanted) for state in self.states])

    def rise_late(self) -> np.ndarray:
        """Which wells lie still until near the end, and then climb."""
        rows = zip(self.states, self.readings, strict=True)
        return np.array([State.STILL_RISING in state and rises_late(own) for state, own in rows])

    def scatter_of(self, measure: str) -> Scatter:
        """Between the replicates of the whole plate, in the logarithm of a measure."""
        values = np.where(self.flat, np.nan, self.values[measure])
        groups = (values[wells] for own in self.groups.values() for wells in own.values())
        return scatter_within(np.log(group) for group in groups if np.all(group > 0))

    def pairs(
        self, condition: str, measure: str
    ) -> Iterator[tuple[list[int], np.ndarray, np.ndarray]]:
        """At each tubulin with a control: the condition's wells, their values, the control's."""
        for tubulin, wells in self.groups[condition].items():
            if tubulin not in self.controls:
                continue
            if measure == "area":
                yield wells, *self.areas(wells, tubulin)
            else:
                controls = self.values[measure][self.controls[tubulin]]
                yield wells, self.values[measure][wells], controls[np.isfinite(controls)]

    def areas(self, wells: list[int], tubulin: float) -> tuple[np.ndarray, np.ndarray]:
        """Of these wells and of their controls, over the time in which all of them were read."""
        ours = [self.readings[well] for well in wells]
        theirs = [self.readings[well] for well in self.controls[tubulin]]
        first = max(one.first for one in ours + theirs)
        last = max(min(one.last for one in ours + theirs), first)
        if (key := (tubulin, first, last)) not in self.control_areas:
            self.control_areas[key] = np.array([one.area(first, last) for one in theirs])
        return np.array([one.area(first, last) for one in ours]), self.control_areas[key]

    def ratio_of_each(self, measure: str) -> np.ndarray:
        """Each well's measure over the mean of its controls."""
        ratios = np.full(len(self.flat), np.nan)
        for condition in self.groups:
            for wells, ours, theirs in self.pairs(condition, measure):
                if is_clearly_positive(theirs):
                    ratios[wells] = ours / theirs.mean()
        return ratios

    def ratio(self, condition: str, measure: str) -> Ratio:
        ours, theirs, any_flat = [], [], False
        for wells, values, controls in self.pairs(condition, measure):
            ours.append(values[np.isfinite(values)])
            theirs.append(controls)
            any_flat |= bool(self.flat[wells].any())
        has_zeros = any_flat and measure not in TIMES
        return ratio_of(ours, theirs, self.scatter[measure], has_zeros)

    def of(self, condition: str) -> list[int]:
        return [well for wells in self.groups[condition].values() for well in wells]

    def hill(self, amounts: dict[str, float], measure: str) -> Hill:
        """The curve through the conditions with these doses."""
        wells = [well for condition in amounts for well in self.of(condition)]
        doses = np.array([amount for name, amount in amounts.items() for _ in self.of(name)])
        ratios = self.own_ratios[measure][wells]
        known = np.isfinite(ratios)
        if measure in TIMES and set(doses[self.flat[wells]]) - set(doses[known]):
            return Hill(note=UNTIMED)
        if len(set(doses[known])) <= FEWEST_DOSES:
            return Hill(note=TOO_FEW_DOSES)
        return fit_hill(doses[known], ratios[known], self.scatter[measure])

    def scaling(self) -> Iterator[tuple]:
        """A row for each condition with three concentrations, from the curves that are whole."""
        for condition, by_tubulin in self.groups.items():
            by_tubulin = {tubulin: wells for tubulin, wells in by_tubulin.items() if tubulin > 0}
            if len(by_tubulin) < scaling.FEWEST_CONCENTRATIONS:
                continue
            whole: dict[int, float] = {}
            for tubulin, wells in by_tubulin.items():
                # All of a concentration's wells go together, or its quicker ones would be picked.
                if self.cut_short[wells].mean() < 0.5:
                    whole |= {well: tubulin for well in wells if not self.flat[well]}
            if len(set(whole.values())) < scaling.FEWEST_CONCENTRATIONS:
                yield condition, *scaling.UNKNOWN, *scaling.UNKNOWN
                continue
            amounts = np.array(list(whole.values()))
            rises, half_times = (self.values[name][list(whole)] for name in ("rise", "half_time"))
            critical = scaling.critical(amounts, rises)
            yield condition, *critical, *scaling.exponent(amounts, half_times)

    def table(self) -> pd.DataFrame:
        ratios = {f"{measure}_ratio": self.own_ratios[measure] for measure in MEASURES}
        table = self.summary.assign(assembles=~self.flat, **ratios)
        return table if "condition" in table else table.assign(condition=table.curve.astype(str))
