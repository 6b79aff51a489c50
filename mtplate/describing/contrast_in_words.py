"""What a plate shows, in sentences for a lab book."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .hill import NO_EFFECT, TOO_HIGH, TOO_LOW, TURNS_BACK, Hill
from .one_curve import State
from .ratios import Ratio
from .result import Contrast
from .series import series_of
from .wells import Wells
from .wording import factor, listed, percent, plain

# The measures that are put into words: the name of each, and the verbs for less and for more.
SPOKEN = {
    "rise": ("plateau", "lowers", "raises"),
    "max_rate": ("steepest rate", "lowers", "raises"),
    "half_time": ("half time", "shortens", "lengthens"),
}
WITHOUT_INTERVAL = 0.1  # the least change that is mentioned where no replicates show the scatter
MOST_SENTENCES = 12
CAVEATS = {
    State.STILL_RISING: (
        "had not levelled off, so their true plateaus are higher and half times later"
    ),
    State.MID_RISE: "were first read in mid-rise, so their rises and times are unreliable",
    State.FELL_BACK: "fell after a peak, which stands for their plateau",
    State.TWO_PHASES: "rose in two phases, which one half time describes badly",
    State.SWINGS: "swing, so their plateau is the first peak, and their times are the first rise's",
    State.STRAYS: "lost many readings as stray, so look at them before you trust their numbers",
    State.TOO_FEW: "have too few readings, and are left out",
}


def in_words(found: Contrast, plate: Wells) -> str:
    sentences = list(odd_wells(found.wells, plate))
    sentences += Findings(found, plate).sentences() if len(found.table) else ()
    if found.control is None:
        sentences.append("No control was named, so no conditions were compared.")
    elif not len(found.table):
        sentences.append(f"The plate has only {found.control}, so no conditions were compared.")
    sentences += list(scaling_in_words(found))[:MOST_SENTENCES]
    if any(re.search(r"\([−\d]", sentence) for sentence in sentences) and has_intervals(found):
        sentences.append("Ranges in brackets are 95% confidence intervals.")
    if len(found.table) and found.table.low.isna().all() and found.table.ratio.notna().any():
        sentences.append("No condition has replicates, so the ratios have no intervals.")
    wells = found.wells
    for state, meaning in CAVEATS.items():
        noted = plate.are(state) & wells.assembles
        if noted.any():
            names = listed(list(dict.fromkeys(wells.condition[noted])), 4)
            sentences.append(f"Curves of {names} {meaning} ({noted.sum()} of {len(wells)} wells).")
    return " ".join(sentences)


def left_out_in_words(names: list[str]) -> str:
    wells = "The well {} did not assemble, unlike its replicates, and is left out."
    if len(names) > 1:
        wells = "The wells {} did not assemble, unlike their replicates, and are left out."
    return wells.format(listed(names, 12))


def odd_wells(wells: pd.DataFrame, plate: Wells) -> Iterator[str]:
    if plate.spoiled_blanks:
        yield f"The blank {plate.spoiled_blanks} rose unlike the others, and is not subtracted."
    if len(dead := wells[plate.are(State.DEAD)]):
        yield left_out_in_words([f"{row.curve} ({row.condition})" for row in dead.itertuples()])
    if split := list(dict.fromkeys(wells.condition[plate.are(State.SPLIT)])):
        yield (
            f"The wells of {listed(split)} are split: some assemble and some do not. "
            "None was left out, so their ratios mix the two kinds, or are missing."
        )


def has_intervals(found: Contrast) -> bool:
    columns = found.table.low, found.doses.low, found.scaling.exponent_low
    return any(column.notna().any() for column in columns)


class Findings:
    def __init__(self, found: Contrast, plate: Wells) -> None:
        self.found, self.is_rising = found, plate.are(State.STILL_RISING)
        rows = found.table.itertuples(index=False)
        self.ratios = {(row[0], row[1]): Ratio(*row[2:]) for row in rows}
        self.read = found.wells[~plate.left_out]
        self.is_split, self.is_late = plate.are(State.SPLIT), plate.rise_late()
        self.wells = dict(list(self.read.groupby("condition")))

    def sentences(self) -> Iterator[str]:
        """One for each compound that does something, and one for all those that do not."""
        control = self.found.control
        changes, unchanged, unmatched = {}, [], []
        for compound, conditions in series_of(self.found.dosing, control).items():
            compared = [name for name in conditions if np.isfinite(self.ratios[name, "rise"].ratio)]
            unmatched += [name for name in conditions if name not in compared]
            if not compared:
                continue
            words = self.of_series(compound, compared) if compared[1:] else self.of_one(compared[0])
            if words:
                changes[f"Against {control}, {words}."] = max(map(self.strength, compared))
            else:
                unchanged.append((compound if compared[1:] else compared[0], compared))
        strongest = sorted(changes, key=changes.__getitem__, reverse=True)[:MOST_SENTENCES]
        yield from (sentence for sentence in changes if sentence in strongest)
        if len(changes) > len(strongest):
            more = len(changes) - len(strongest)
            yield f"The table has {more} more compounds with smaller effects."
        if unchanged:
            yield self.of_unchanged(unchanged)
        yield from self.of_unmatched(unmatched)

    def strength(self, condition: str) -> float:
        """The largest change in a spoken measure, as the logarithm of a factor."""
        ratios = np.array([self.ratios[condition, measure].ratio for measure in SPOKEN])
        return float(np.nanmax(abs(np.log(ratios.clip(1e-3)))))

    def never_assembles(self, condition: str) -> bool:
        wells = self.wells[condition]
        return not wells.assembles[wells.rise_ratio.notna()].any()

    def is_delayed(self, condition: str) -> bool:
        """Whether its curves, unlike the control's, were cut off too early to be measured."""
        wells, controls = (self.wells[name] for name in (condition, self.found.control))
        is_late = self.is_late[wells.index[wells.assembles]].all()
        return is_late and self.is_rising[controls.index].mean() < 0.5

    def changes(self, condition: str, trends: tuple[str, ...] = ()) -> str:
        """What a condition does, as in "lowers the plateau by 55% (51 to 59)", or ""."""
        if self.never_assembles(condition):
            return "inhibits assembly fully"
        if self.is_delayed(condition):
            return "delays assembly, which had only just begun when the readings ended"
        parts = []
        for measure in SPOKEN:
            ratio = self.ratios[condition, measure]
            if is_clear(ratio) or (measure in trends and np.isfinite(ratio.ratio)):
                parts.append(change_in_words(measure, ratio, self.name_of(measure, condition)))
        wells = self.wells[condition]
        if flat := int((~wells.assembles & wells.rise_ratio.notna()).sum()):
            parts.insert(0, f"prevents assembly in {flat} of {len(wells)} wells")
        return listed(parts)

    def name_of(self, measure: str, condition: str) -> str:
        """Curves that are still rising have no plateau to speak of."""
        for name in (condition, self.found.control):
            if measure == "rise" and self.is_rising[self.wells[name].index].mean() > 0.25:
                return "final level"
        return SPOKEN[measure][0]

    def of_one(self, condition: str) -> str:
        changes = self.changes(condition)
        return changes and f"{condition} {changes}{self.averaged(condition)}"

    def averaged(self, condition: str) -> str:
        wells = self.wells[condition]
        if "tubulin" in wells and (count := wells.tubulin[wells.rise_ratio.notna()].nunique()) > 1:
            return f", on average over {count} concentrations of tubulin"
        return ""

    def of_series(self, compound: str, conditions: list[str]) -> str:
        """The effect at the highest dose, or at the strongest if the response turns back."""
        hills = {m: self.found.hills.get((compound, m), Hill(note=NO_EFFECT)) for m in SPOKEN}
        trends = tuple(m for m, hill in hills.items() if hill.note in ("", TOO_LOW, TOO_HIGH))
        turns = any(hill.note == TURNS_BACK for hill in hills.values())
        shown = conditions[-1]
        if not turns and not self.changes(shown, trends) and (compound, "rise") in self.found.hills:
            return ""  # one of many doses will stand out by chance
        if (turns and not self.never_assembles(shown)) or not self.changes(shown, trends):
            shown = max(conditions, key=self.strength)
        if not (changes := self.changes(shown, trends)):
            return ""
        dose = self.found.dosing[shown]
        which = "highest" if shown == conditions[-1] else "most effective"
        words = f"{compound} at its {which} dose, {plain(dose.amount, 4)} {dose.unit}".strip()
        words += f", {changes}{self.averaged(shown)}"
        midpoints = [
            f"the {midpoint_name(measure, hill)} for the {self.name_of(measure, shown)} is "
            f"{f'{plain(hill.ec50)} {dose.unit}'.strip()} ({plain(hill.low)} to {plain(hill.high)})"
            for measure, hill in hills.items()
            if not hill.note
        ]
        if midpoints:
            return f"{words}; {listed(midpoints)}"
        if turns:
            return f"{words}; the response turns back at higher doses, so it has no EC50"
        if (compound, "rise") not in self.found.hills:
            return f"{words}; an EC50 needs four doses"
        return f"{words}; these doses do not determine an EC50"

    def of_unchanged(self, unchanged: list[tuple[str, list[str]]]) -> str:
        names = listed([name for name, _ in unchanged], last="or")
        words = f"Against {self.found.control}, {names}"
        ratios = [self.ratios[own[-1], measure] for _, own in unchanged for measure in SPOKEN]
        ends = np.array([(ratio.low, ratio.high) for ratio in ratios])
        measures = "the plateau, the steepest rate or the half time"
        if np.isnan(ends).all():
            return f"{words} does not clearly change {measures}."
        widest = np.nanmax(abs(ends - 1))
        if widest >= 1:
            return f"{words} does not clearly change {measures}, but the wells scatter widely."
        hidden = f"a change of up to {percent(widest)}% could go unseen"
        return f"{words} does not clearly change {measures}; {hidden}."

    def of_unmatched(self, unmatched: list[str]) -> Iterator[str]:
        """Of wells that have no control at their tubulin, or one that does not assemble."""
        wells, control = self.read, self.found.control
        tubulin = wells.get("tubulin", pd.Series(0.0, wells.index)).fillna(0)
        has_control = tubulin.isin(tubulin[wells.condition == control])
        alone = wells.rise_ratio.isna() & (wells.condition != control)
        if self.is_split[wells.index[wells.condition == control]].any():
            return  # it is not true that such a control does not assemble
        induced = list(dict.fromkeys(wells.condition[alone & has_control & wells.assembles]))
        if induced:
            yield f"Where {control} does not assemble, wells with {listed(induced)} do."
        compared = set(wells.condition[has_control]) - {*induced}
        if idle := [name for name in unmatched if name in compared]:
            yield f"There is no ratio for {listed(idle)}, as {control} does not assemble there."
        if lacking := list(dict.fromkeys(wells.condition[alone & ~has_control])):
            yield f"Wells of {listed(lacking)} with no {control} at their tubulin are left out."


def is_clear(ratio: Ratio) -> bool:
    if np.isnan(ratio.low):
        return abs(ratio.ratio - 1) >= WITHOUT_INTERVAL
    return (ratio.low > 1 or ratio.high < 1) and abs(ratio.ratio - 1) >= 0.005


def change_in_words(measure: str, ratio: Ratio, name: str) -> str:
    _, less, more = SPOKEN[measure]
    value, low, high = np.clip(ratio, 0, None)
    if value >= 1.995:
        words, ends = f"{more} the {name} {factor(value)}-fold", (factor(low), factor(high))
    elif value > 1:
        words = f"{more} the {name} by {percent(value - 1)}%"
        ends = percent(low - 1), percent(min(high, 1000) - 1)
    else:
        words = f"{less} the {name} by {percent(1 - value)}%"
        ends = percent(1 - min(high, 2)), percent(1 - low)
    if value < 1 and high > 2:  # as a fall, that end would be under −100%
        return f"{words} (with wells that scatter widely)"
    return words if np.isnan(low) else f"{words} ({ends[0]} to {ends[1]})"


def midpoint_name(measure: str, hill: Hill) -> str:
    inhibits = (hill.end > hill.start) == (measure in ("half_time", "lag_time"))
    return "IC50" if inhibits else "EC50"


def scaling_in_words(found: Contrast) -> Iterator[str]:
    unknown = []
    for row in found.scaling.itertuples():
        parts = []
        if np.isfinite(row.exponent):
            ends = f"{plain(row.exponent_low, 3)} to {plain(row.exponent_high, 3)}"
            parts.append(
                f"the half time goes as tubulin to the power {plain(row.exponent, 3)} ({ends})"
            )
        if row.critical_low > 0:
            ends = f"{plain(row.critical_low)} to {plain(row.critical_high)}"
            parts.append(f"the critical concentration is {plain(row.critical)} µM ({ends})")
        elif row.critical_high > 0:
            parts.append(f"the critical concentration is under {plain(row.critical_high)} µM")
        if parts:
            yield f"With {row.condition}, {', and '.join(parts)}."
        else:
            unknown.append(row.condition)
    if unknown:
        yield (
            f"With {listed(unknown)}, fewer than three concentrations give whole curves, "
            "which is too few for a critical concentration."
        )
