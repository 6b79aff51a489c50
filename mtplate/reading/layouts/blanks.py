"""Which wells of a layout are blanks, which of those are spoiled, and the mean of the rest."""

import re

import numpy as np
import xarray as xr
from scipy.ndimage import median_filter

from .amounts import is_missing
from .maps import key, plain, some
from .replicates import ALIVE, CLEAR, FAINT, FEWEST_READINGS, NOTHING, median_width, noise_of

_BLANK = re.compile(r"(blanks?|blk|blnk|blanc|blan[ck]o|leerwert)[\W_]*\d*")
_LIKE_A_BLANK = re.compile(
    r"(?<![a-z])(blanks?|blk|blnk)(?![a-z])|^(bl|bg|bkgd?|background)\W*\d*$"
    r"|^(buffer|medi(um|a)|water)\W(only|alone)$|^(no|without|w/o)\Wtubulin$"
)


def find_blanks(
    names: list[str], conditions: list[str], cells: list[list[str]], wanted: list[str] | None
) -> list[int]:
    """The positions of the blanks. `cells` holds all that the layout says of each curve."""
    if wanted is None:
        return [k for k in range(len(names)) if _is_blank(conditions[k], cells[k])]
    blanks = set()
    for name in wanted:
        # B1 may be a well and a condition. Two spellings of a condition are two conditions.
        as_condition = {k for k, each in enumerate(conditions) if each and each == name}
        alike = {k for k, each in enumerate(conditions) if each and plain(each) == plain(name)}
        as_condition = as_condition or alike
        as_well = {k for k, each in enumerate(names) if key(each) == key(name)}
        if as_condition and not as_well <= as_condition:
            raise ValueError(f"{name!r} in blanks= is a well and a condition: rename the condition")
        if not as_condition and not as_well:
            there = some(list(dict.fromkeys(filter(None, conditions))))
            raise ValueError(f"it has no {name!r}: pass blanks= wells, or some of {there}")
        blanks |= as_condition | as_well
    return sorted(blanks)


def _is_blank(condition: str, cells: list[str]) -> bool:
    """A well with no condition may be called blank in another column, such as its type."""
    texts = cells if is_missing(condition) else [condition]
    return any(_BLANK.fullmatch(plain(text)) for text in texts)


def note_missed_blanks(
    names: list[str], conditions: list[str], cells: list[list[str]], notes: list[str]
) -> None:
    """Warn of those among the wells that were kept which look like blanks."""
    lone_b = not {"A", "C"} & set(conditions)  # else B is one of several lettered samples
    missed = []
    for name, condition, others in zip(names, conditions, cells, strict=True):
        text = plain(condition)
        if _BLANK.fullmatch(text) or _LIKE_A_BLANK.search(text) or (condition == "B" and lone_b):
            missed.append(condition)
        elif _is_blank("", others):
            missed.append(name)
    if missed:
        shown = some(list(dict.fromkeys(missed)))
        notes.append(f"{shown} may be blank, but was not subtracted: if so, name it in blanks=")


def rise_of(y: np.ndarray) -> float:
    """How far a curve climbs, without its bubbles; at least as far as its noise could hide."""
    y = y[np.isfinite(y)]
    if len(y) < FEWEST_READINGS:
        return np.nan
    trend = median_filter(y, median_width(len(y)), mode="mirror")
    return max((trend - np.minimum.accumulate(trend)).max(), CLEAR * noise_of(y))


def spoiled_blanks(
    curves: xr.DataArray, blanks: list[int], kept: list[int], notes: list[str]
) -> list[int]:
    """The blanks that rise unlike the others, as one does that got tubulin."""
    values = curves.sortby("t").transpose("curve", "t").values.astype(float)
    rises = {k: rise for k in blanks if np.isfinite(rise := rise_of(values[k]))}
    if not rises:
        return []
    least = min(rises.values())
    tallest = np.nanmax([0, *(rise_of(values[k]) for k in kept)])
    odd = [k for k, rise in rises.items() if rise > max(ALIVE * least, least + NOTHING * tallest)]
    if 2 * len(odd) > len(rises):  # a faint rise that most blanks share is the background's
        odd = [k for k in odd if rises[k] > FAINT * tallest]
    if odd:
        names = ", ".join(map(str, curves.curve.values[odd]))
        notes.append(f"the blank {names} rose unlike the other blanks, and was not subtracted")
    elif least > tallest / 2:
        flattest = values[min(rises, key=rises.__getitem__)]
        if least > ALIVE * CLEAR * noise_of(flattest[np.isfinite(flattest)]):
            notes.append("the blanks rise half as far as any well: check that they got no tubulin")
    return odd


def mean_blank(blanks: xr.DataArray) -> xr.DataArray:
    """The mean at each time. A blank's gaps are bridged, or the mean would jump at each."""
    blanks = blanks.sortby("t").transpose("curve", "t")
    t = blanks.t.values
    read = [(y, np.isfinite(y)) for y in blanks.values if np.isfinite(y).any()]
    if not read:
        raise ValueError("its blanks have no readings: leave them out")
    return xr.DataArray(np.mean([np.interp(t, t[seen], y[seen]) for y, seen in read], 0), {"t": t})
