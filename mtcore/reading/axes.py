"""Tables with a time axis: a line of times beside lines of numbers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from .cells import DURATION, EMPTY, NUMBER, TEXT, Sheet, Table, check_size, counts_up
from .names import WELL, choose_names, is_bookkeeping
from .times import is_unit, label_strength, past_midnight, unit_in

HEADING_LINES = 6
WHICH_WAY = "curves may run down or across: pass layout='columns' or layout='rows'"


@dataclass
class Axis:
    """Times down a column of `sheet`. Its headings start at row `head`."""

    sheet: Sheet
    head: int
    column: int
    rows: np.ndarray
    label: str
    notes: list[str]
    doubt: str = ""

    @property
    def values(self) -> np.ndarray:
        return self.sheet.value[self.rows, self.column]

    @property
    def is_orderly(self) -> bool:
        steps = np.diff(np.trim_zeros(self.values, "b"))
        steps = steps[steps != 0]
        return len(steps) > 0 and ((steps > 0).mean() >= 0.75 or bool((steps < 0).all()))

    @property
    def leads(self) -> bool:
        """Whether no readings come before it."""
        before = self.sheet.value[self.rows, self.column - 1]
        return counts_up(before) or not np.isfinite(before).all()

    def headings(self, column: int) -> list[str]:
        return [self.sheet.text(row, column) for row in range(self.head, self.rows[0])]


def timed_tables(sheet: Sheet, layout: str | None) -> Iterator[Table]:
    ways = {"columns": sheet, "rows": sheet.flip()}
    views = [ways[layout]] if layout else list(ways.values())
    labels = [
        (strength, row, column)
        for row, column in np.argwhere(sheet.kind == TEXT).tolist()
        if (strength := label_strength(sheet.cell[row, column]))
    ]
    for strength, row, column in sorted(labels, key=lambda label: -label[0]):
        if sheet.taken[row, column]:
            continue
        axes = _labelled_axes(views, row, column)
        if strength == 1:
            around = sheet.cell[max(row - 1, 0) : row + 2, max(column - 1, 0) : column + 2]
            minimum = any(str(cell).lower() == "max" for cell in around.flat)
            axes = [a for a in axes if len(a.rows) > 2 and a.is_orderly and a.leads and not minimum]
        if axes:
            yield from _tables(axes[0] if len(axes) == 1 else _likelier(*axes))
    for view in views:
        tried = np.zeros_like(view.taken)
        for row, column in np.argwhere(view.kind == DURATION).tolist():
            if view.taken[row, column] or tried[row, column]:
                continue
            label = view.text(row - 1, column)
            if view.value[row - 1, column] == 0:  # a bare 0 before "30 s"
                row, label = row - 1, view.text(row - 2, column)
            rows, notes = _follow(view, row, column)
            tried[rows, column] = True
            if view.value[rows, column][view.kind[rows, column] == NUMBER].any():
                continue
            above = (r for r in range(row - 1, max(row - 4, -1), -1) if view.kind[r, column + 1])
            axis = Axis(view, next(above, row), column, rows, label, notes)
            if len(rows) > 2 and axis.is_orderly and label_strength(f"{label} time"):
                yield from _tables(axis)


def _labelled_axes(views: list[Sheet], *position: int) -> list[Axis]:
    axes = []
    for view in views:
        head, column = position[::-1] if view.flipped else position
        label = view.text(head, column)
        # A label may sit over the first of a row of times, with the heading of the names beside it.
        if view.flipped and view.kind[head - 1, column + 1] == TEXT and head > 0:
            rows, notes = _follow(view, head, column + 1)
            over = Axis(view, head - 1, column + 1, rows, label, notes)
            alone = not view.kind[rows[1:], column].any()
            if alone and len(rows) > 2 and (np.diff(over.values) > 0).all():
                return [over]
        for row in range(head + 1, min(head + HEADING_LINES, len(view.kind))):
            if view.kind[row, column] >= DURATION and not view.taken[row, column]:
                rows, notes = _follow(view, row, column)
                if len(rows) > 1:
                    axes.append(Axis(view, head, column, rows, label, notes))
                break
            if view.kind[row, column] != EMPTY:
                if not is_unit(view.text(row, column)):
                    break
                label += " " + view.text(row, column)
    return axes


def _follow(sheet: Sheet, top: int, column: int) -> tuple[np.ndarray, list[str]]:
    """The rows of the times from `top` on, past empty cells and past remarks if the times go on."""
    kind, value = sheet.kind[:, column], sheet.value[:, column]
    rows, notes, remark, heading = [top], [], None, False
    for row in range(top + 1, len(kind)):
        if sheet.taken[row, column]:
            break
        if kind[row] == TEXT:
            if label_strength(sheet.cell[row, column]) == 2:
                break
            remark = remark or row
            if np.count_nonzero(sheet.kind[row, max(column - 2, 0) : column + 3] == TEXT) > 1:
                heading = True
        elif kind[row] != EMPTY:
            if remark:
                last = value[rows[-1]]
                step = last - value[rows[-2]] if len(rows) > 1 else value[row] - last
                set_apart = heading and not sheet.kind[rows[-1] + 1].any()
                if set_apart or (value[row] - last) * step <= 0:
                    break
                if heading or (value[row] - last) / step > 10 * (row - rows[-1]):
                    notes.append(f"reading stopped at the text in {sheet.place(remark, column)}")
                    break
            rows.append(row)
            remark = None
    return np.array(rows), notes


def _likelier(down: Axis, across: Axis) -> Axis:
    """Numbers follow the label both ways, so one line holds names such as concentrations."""
    if down.is_orderly != across.is_orderly:
        return down if down.is_orderly else across
    numbered = [counts_up(axis.values) and axis.values[0] == 1 for axis in (down, across)]
    if (
        numbered[0]
        and across.values[0] == 0
        or len(down.rows) < len(across.rows)
        and not numbered[1]
    ):
        return replace(down, doubt=WHICH_WAY)
    return down


def _curve_columns(axis: Axis, step: int) -> list[int] | None:
    """Columns of readings on one side of the axis; None if a better axis stands next to it."""
    sheet, rows = axis.sheet, axis.rows
    names = slice(max(axis.head - 2, 0) if sheet.flipped else axis.head, rows[0])
    columns: list[int] = []
    seen: set[tuple[str, ...]] = set()
    apart, titled, fullest = False, False, 0
    for column in range(axis.column + step, -1 if step < 0 else sheet.kind.shape[1], step):
        kinds, headings = sheet.kind[rows, column], axis.headings(column)
        filled, numbers = np.count_nonzero(kinds), np.count_nonzero(kinds == NUMBER)
        well = any(WELL.match(str(cell)) for cell in sheet.cell[names, column])
        if sheet.taken[rows[0], column] or (sheet.flipped and step < 0 and not numbers):
            break
        if 2 in map(label_strength, headings) or 2 * np.count_nonzero(kinds == DURATION) > filled:
            if step > 0 and (columns or apart):
                break
            if step > 0 and numbers and unit_in(" ".join(headings)) and not unit_in(axis.label):
                return None
        elif not filled:
            apart |= not well
            titled |= sheet.flipped and any(headings) and not well
        elif titled and tuple(headings) in seen:
            axis.notes.append(
                f"names come again at {sheet.place(rows[0], column)}: read no further"
            )
            break
        elif is_bookkeeping(headings, sheet.value[rows, column]) or _counts_cycles(axis, column):
            continue
        elif apart and sheet.flipped and not numbers and len(set(sheet.cell[rows, column])) > 1:
            if not well:  # the heading of results below
                break
            columns.append(column)
        elif apart and not well and 2 * filled <= fullest:
            if numbers > 2:
                place = sheet.place(rows[0], column)
                axis.notes.append(f"the numbers at {place} stand apart and were not read")
        else:
            columns.append(column)
            seen.add(tuple(headings))
            fullest = max(fullest, int(filled) if numbers else 0)
    return columns


def _counts_cycles(axis: Axis, column: int) -> bool:
    """Whether this is a row of 1, 2, 3, ... just above a row of times, whatever its name."""
    above_times = axis.sheet.flipped and 2 in map(label_strength, axis.headings(column + 1))
    return above_times and counts_up(axis.sheet.value[axis.rows, column])


def _tables(axis: Axis) -> Iterator[Table]:
    sheet, rows, column = axis.sheet, axis.rows, axis.column
    right, left = _curve_columns(axis, 1), _curve_columns(axis, -1) or []
    if right is None:
        return
    numeric = {c for c in left + right if (sheet.kind[rows, c] == NUMBER).any()}
    if not numeric:
        return
    if numeric & set(left) and not sheet.kind[rows, column + 1].any() and not sheet.flipped:
        right = [c for c in right if not sheet.kind[rows, c].any()]  # the times close the table
    words = sorted(set(left + right) - numeric)
    # Wells that only ever overflowed stay, so that the warning about gaps can name them.
    columns = sorted(
        c for c in left + right if c in numeric or any(map(WELL.fullmatch, axis.headings(c)))
    )
    span = slice(min(columns[0], column), max(columns[-1], column) + 1)
    sheet.taken[axis.head : rows[-1] + 1, span] = True
    _note_rows_without_time(axis, columns)

    lines = range(max(axis.head - 4, 0), max(rows[0], axis.head + 1))
    lines_of_text = [[sheet.text(r, c) if r < rows[0] else "" for c in columns] for r in lines]
    if not sheet.flipped:  # titles and settings above are no headings
        for index in range(axis.head - lines[0] - 1, -1, -1):
            if not any(lines_of_text[index]):
                lines_of_text[: index + 1] = [[""] * len(columns)] * (index + 1)
                break
    names = choose_names(lines_of_text, axis.head - lines[0])
    if not any(names) and (sheet.kind[rows[-1] + 1, columns] == TEXT).all():  # names come last
        names = [sheet.text(rows[-1] + 1, c) for c in columns]
    for word in set(words) - set(columns):
        if len(set(sheet.cell[rows, word])) == 1 and word > column and any(axis.headings(word)):
            axis.notes.append(f"{axis.headings(word)[0]!r} holds only text and was dropped")

    def table(names: list[str], at: np.ndarray, columns: list[int], times: np.ndarray) -> Table:
        stamps, across = list(sheet.cell[times, column]), np.array(columns)[:, None]
        corner = int(times[0]), column
        return Table(sheet, corner, names, at, across, stamps, axis.label, axis.notes, axis.doubt)

    rows = _without_unfilled_end(axis, columns)
    if len(rows) < 2:
        return
    times = sheet.value[rows, column]
    repeated = len(set(times)) < len(times)
    for word in words:
        keys = [sheet.text(row, word) for row in rows]
        order = {key: index for index, key in enumerate(dict.fromkeys(keys))}
        wells = all(map(WELL.fullmatch, order))
        named = " ".join(axis.headings(word)).lower() in ("well", "sample", "curve", "name")
        if "" in order or not 1 < len(order) <= len(rows) / 2 or not (repeated or wells or named):
            continue
        if len(set(zip(keys, times, strict=True))) < len(rows):
            continue
        curve = np.array([order[key] for key in keys])
        if wells or named or len(columns) == 1:  # a list with one reading per row
            _, first, moment = np.unique(times, return_index=True, return_inverse=True)
            check_size(len(order) * len(first))
            at = np.full((len(order), len(first)), -1)
            at[curve, moment] = rows
            yield from (table(list(order), at, [c], rows[first]) for c in columns)
        else:
            grouped = rows[np.argsort(curve, kind="stable")]
            parts = np.split(grouped, np.cumsum(np.bincount(curve))[:-1])
            yield from (table(names, part[None], columns, part) for part in parts)
        return
    if sheet.kind[rows[0], column] == DURATION:
        times = past_midnight(times)
    parts = np.split(rows, 1 + np.flatnonzero((times[1:] == times[0]) & (times[:-1] > times[0])))
    for part in parts if min(map(len, parts)) > 1 else [rows]:
        yield table(names, part[None], columns, part)


def _note_rows_without_time(axis: Axis, columns: list[int]) -> None:
    sheet, rows = axis.sheet, axis.rows
    after = sheet.text(rows[-1] + 1, axis.column)
    end = rows[-1] + 1 + (not after or after[0].isdigit())
    named = all(sheet.kind[axis.head, columns])
    between = np.setdiff1d(np.arange(axis.head + 1 if named else rows[0], end), rows)
    lost = between[(sheet.kind[between[:, None], columns] == NUMBER).any(axis=1)]
    if len(lost):
        problem = f"{sheet.place(lost[0], axis.column)} holds no time for the numbers beside it"
        axis.notes.append(f"{problem}: {len(lost)} such line(s) left out")
        if len(lost) >= len(rows):
            axis.doubt = (
                f"{problem}: give each line a time, or number the plate's columns 1, 2, ..."
            )


def _without_unfilled_end(axis: Axis, columns: list[int]) -> np.ndarray:
    """A run stopped early ends in rows that are empty, or that have no time and no reading."""
    at = axis.rows[:, None], columns
    cells = axis.sheet.cell[at]
    filled = ~np.isin(cells, ["", "-", "NA", "N/A", "#N/A", "NaN", "nan"]).all(axis=1)
    read = np.nan_to_num(axis.sheet.value[at]).any(axis=1)
    last = np.flatnonzero(filled & (read | (axis.values != 0)))
    return axis.rows[: last[-1] + 1 if len(last) else 1]
