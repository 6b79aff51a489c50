"""A clock kept in two columns, such as date and time or hours and minutes, made into one."""

import re

import numpy as np

from .cells import DURATION, NUMBER, TEXT, Sheet
from .names import filled
from .times import MINUTES_IN, duration, is_unit, label_strength, unit_in

_DATE_LABEL = re.compile(r"date|datum|fecha|day|tag", re.I)
LONGEST_PAUSE = 3  # usual steps; after a longer one, a clock that is back at 0 times another run
FIRST_HOUR = 60  # min; a time of day within it is more likely the start of an elapsed time


def join_split_clocks(sheet: Sheet) -> None:
    words, numbers = sheet.kind == TEXT, sheet.kind >= DURATION
    headed = words[:-2, :-1] & words[:-2, 1:] & (numbers[1:-1, 1:] | numbers[2:, 1:])
    for head, left in np.argwhere(headed).tolist():
        coarse, fine = sheet.cell[head, left : left + 2]
        if not (is_unit(coarse) or _DATE_LABEL.fullmatch(coarse)) or not label_strength(fine):
            continue
        end = head + 2  # past a row of units
        while end < len(words) and not _is_remark(sheet, end, left):
            end += 1
        rows = head + np.flatnonzero(numbers[head:end, left + 1])
        if len(rows) < 3:
            continue
        if stamps := _dated(sheet, rows, left) or _counted(sheet, rows, left, coarse, fine):
            sheet.cell[rows, left + 1], sheet.kind[rows, left + 1] = stamps, DURATION
            sheet.value[rows, left + 1] = list(map(duration, stamps))
            sheet.clear((slice(head, rows[-1] + 1), left))


def _is_remark(sheet: Sheet, row: int, left: int) -> bool:
    return sheet.kind[row, left + 1] == TEXT or sheet.text(row, left)[:1].isalpha()


def _dated(sheet: Sheet, rows: np.ndarray, left: int) -> list[str]:
    dates = filled([str(cell).removesuffix(" 00:00:00") for cell in sheet.cell[rows, left]])
    clocks = list(map(str, sheet.cell[rows, left + 1]))
    stamps = [f"{date} {clock}" for date, clock in zip(dates, clocks, strict=True)]
    if not all(":" in clock for clock in clocks) or None in map(duration, stamps):
        return []
    either_order = [[duration(stamp, False, first) for stamp in stamps] for first in (True, False)]
    whole = min(np.array(either_order, float), key=np.ptp)
    of_day = np.array([duration(clock, True) for clock in clocks], float)
    return stamps if _comes_round(whole, of_day, of_day[0] < FIRST_HOUR) else []


def _counted(sheet: Sheet, rows: np.ndarray, left: int, coarse: str, fine: str) -> list[str]:
    large, small = (MINUTES_IN.get(unit_in(label) or "", np.nan) for label in (coarse, fine))
    turns, rest = sheet.value[rows, left], sheet.value[rows, left + 1] * small
    turns = np.where(sheet.kind[rows, left] == NUMBER, turns * large, turns)
    if not ((turns >= 0) & (rest >= 0) & (rest < large)).all():
        return []
    if large == MINUTES_IN["d"]:  # the first day may be called 0 or 1
        turns = turns - turns.min()
    whole = turns + rest
    return [f"{t:.6f} min" for t in whole] if _comes_round(whole, rest, True) else []


def _comes_round(whole: np.ndarray, part: np.ndarray, may_restart: bool) -> bool:
    """Whether `part` of the time falls back as the `whole` goes on, and so cannot serve alone."""
    whole, first = np.unique(whole, return_index=True)
    if (np.diff(part[first]) > 0).all():
        return False
    steps = np.diff(whole)
    return not may_restart or steps.max() <= LONGEST_PAUSE * np.median(steps)
