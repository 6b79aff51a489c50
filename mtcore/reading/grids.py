"""Tables written as one picture of the plate for each time."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from .cells import DURATION, EMPTY, NUMBER, TEXT, Cell, Sheet, Table, check_size, counts_up, number
from .names import ROW_LETTERS
from .times import label_strength, time_inside

CAPTION_LINES = 10
_PLATE_ROW = {letter: index for index, letter in enumerate(ROW_LETTERS)}


@dataclass
class Grid:
    header: int
    columns: range
    rows: dict[int, int]  # row of the plate -> row of the sheet
    top: int
    lettered: bool
    stamp: Cell | None = None
    label: str = ""
    caption: str = ""

    @property
    def bottom(self) -> int:
        return max(self.rows.values(), default=self.top) + 1


def grid_tables(sheet: Sheet) -> list[Table]:
    """Series of grids. Grids of results are marked as taken too, so nothing else reads them."""
    headers = _headers(sheet)
    starts = [*headers, len(sheet.kind) - 1]
    grids, unfilled, floor = [], [], 0
    for header, end in zip(starts, starts[1:], strict=False):
        runs, bottom = headers[header], floor
        for index, columns in enumerate(runs):
            left = runs[index - 1].stop if index else 0
            found = _lettered(sheet, header, end, columns)
            found = found or _unlettered(sheet, header, end, columns, runs[0].start)
            above = floor
            for grid in found:
                _find_time(sheet, grid, above, left if grid.lettered else 0)
                above = grid.bottom
                bottom = max(bottom, above)
                if (sheet.kind[np.ix_(list(grid.rows.values()), columns)] == NUMBER).any():
                    grids.append(grid)
                elif grid.stamp is not None:
                    unfilled.append(grid)
        floor = bottom

    timed = len({grid.stamp for grid in grids} - {None}) > 1
    titles = Counter(grid.caption for grid in grids)
    series, seen = defaultdict(list), Counter[tuple]()
    for grid in grids:
        key: tuple
        if timed and grid.stamp is not None:
            # A time met again belongs to another wavelength, whether stacked or interleaved.
            seen[grid.label, grid.stamp] += 1
            key = grid.label, seen[grid.label, grid.stamp]
        elif grid.lettered:
            grid.stamp = None
            key = (grid.caption if titles[grid.caption] > 1 else re.sub(r"\d", "", grid.caption),)
        else:
            continue
        series[key].append(grid)
    series_found = [members for members in series.values() if len(members) > 1]
    tables = [_table(sheet, members) for members in series_found]
    for grid in grids + unfilled if tables else [grid for grid in grids if grid.lettered]:
        left = grid.columns.start - 1 if grid.lettered else 0
        sheet.taken[grid.top : grid.bottom, left : grid.columns.stop] = True
        sheet.taken[grid.header, left : grid.columns.stop] = True
    if tables and grids[0].lettered:
        margin = grids[0].columns.start - 1
        for row in np.flatnonzero(~sheet.taken[: grids[0].top, margin]).tolist():
            if sheet.cell[row, margin] == "A" and sheet.kind[row, margin + 1] == NUMBER:
                tables[0].notes.append(f"the grid at {sheet.place(row, 0)} has no column numbers")
    alone = [members[0] for members in series.values() if len(members) == 1]
    for table, members in zip(tables, series_found, strict=True) if alone else ():
        for grid in alone[:5]:
            if members[0].top < grid.top < members[-1].top:
                table.notes.append(f"the grid at {sheet.place(grid.top, 0)} was left out")
    return tables


def _headers(sheet: Sheet) -> dict[int, list[range]]:
    """Rows that number the columns of a plate."""
    numeric = sheet.kind == NUMBER
    opening = numeric[:, :-1] & (np.diff(sheet.value) == 1)
    opening[:, 1:] &= ~numeric[:, :-2]
    headers = defaultdict(list)
    for row, start in np.argwhere(opening).tolist():
        stop = start + int(np.argmin(numeric[row, start : start + 50]))
        values, corner = sheet.value[row, start:stop], sheet.text(row, start - 1)
        if not counts_up(values) or not 1 <= values[0] <= values[-1] <= 48 or corner in _PLATE_ROW:
            continue
        below = [cell for cell in sheet.cell[row + 1 : row + 4, start - 1] if cell != ""]
        lettered = bool(below) and below[0] in _PLATE_ROW
        heads_times = label_strength(corner) and not time_inside(corner)
        if not heads_times if lettered else values[0] == 1:
            headers[row].append(range(start, stop))
    return headers


def _lettered(sheet: Sheet, header: int, end: int, columns: range) -> list[Grid]:
    grids: list[Grid] = []
    for row in range(header + 1, end):
        letter = _PLATE_ROW.get(sheet.cell[row, columns.start - 1])
        if letter is None:
            if not grids and (row > header + 3 or sheet.kind[row, columns.start - 1] != EMPTY):
                break
            continue
        if not grids or letter <= max(grids[-1].rows):
            grids.append(Grid(header, columns, {}, row, lettered=True))
        grids[-1].rows[letter] = row
    return grids


def _unlettered(sheet: Sheet, header: int, end: int, columns: range, margin: int) -> list[Grid]:
    """Grids that each begin at a time in the margin, and whose rows are known by position."""
    body = sheet.kind[header + 1 : end]
    words = np.flatnonzero(body[:, :margin].max(axis=1, initial=EMPTY) == TEXT)
    if len(words):  # results, or the caption of the next grid
        body, end = body[: words[0]], header + 1 + words[0]
    filled = header + 1 + np.flatnonzero(body[:, columns.start : columns.stop].any(axis=1))
    marked = header + 1 + np.flatnonzero(body[:, :margin].any(axis=1))
    if 2 * len(np.intersect1d(filled, marked)) > len(filled):
        return []
    tops = [int(row) for row in marked if (sheet.kind[row, :margin] >= DURATION).any()]
    if len(filled) and (not tops or filled[0] < tops[0]):
        tops.insert(0, int(filled[0]))
    stops = np.append(marked, end)[np.searchsorted(marked, tops, "right")]
    grids = []
    for top, stop in zip(tops, stops, strict=True):
        rows = filled[np.searchsorted(filled, top) : np.searchsorted(filled, stop)].tolist()
        own_line = np.count_nonzero(sheet.kind[top]) == 1 and sheet.kind[top, :margin].any()
        offsets = [row - top - int(own_line) for row in rows]
        grids.append(Grid(header, columns, dict(zip(offsets, rows, strict=True)), top, False))
    return grids


def _find_time(sheet: Sheet, grid: Grid, floor: int, left: int) -> None:
    """Look beside the first row of the grid, then at the captions above it, nearest first."""
    for column in range(left, min(grid.columns.start, left + 4)):
        label, kind = sheet.text(grid.header, column), sheet.kind[grid.top, column]
        if kind == DURATION or (kind == NUMBER and label_strength(label)):
            grid.stamp, grid.label = sheet.cell[grid.top, column], label
            return
    for row in range(grid.top - 1, max(floor, grid.top - CAPTION_LINES) - 1, -1):
        columns = [c for c in range(left, grid.columns.stop) if sheet.kind[row, c] != EMPTY]
        if row == grid.header:
            columns = [c for c in columns if c < grid.columns.start]
        words = [sheet.text(row, column) for column in columns]
        if row != grid.header:
            grid.caption = grid.caption or " ".join(words)
        for index, (column, word) in enumerate(zip(columns, words, strict=True)):
            before = words[index - 1] if index else ""
            label, _, tail = re.sub("[=:]", " ", word).rpartition(" ")
            if sheet.kind[row, column] == NUMBER and label_strength(before) == 2:
                unit = words[index + 1 : index + 2]
                grid.stamp = sheet.cell[row, column]
                grid.label = " ".join([before, *(u for u in unit if label_strength(u))])
            elif sheet.kind[row, column] == DURATION:
                grid.stamp, grid.label = word, before if label_strength(before) else ""
            elif sheet.kind[row, column] == TEXT and (stamp := time_inside(word[:200])):
                grid.stamp, grid.label = stamp, re.sub(r"[\W\d]", "", word.replace(stamp, ""))
            elif label_strength(label) == 2 and number(tail) is not None:
                grid.stamp, grid.label = tail, label.strip()
            if grid.stamp is not None:
                return


def _table(sheet: Sheet, grids: list[Grid]) -> Table:
    doubt, notes = "", []
    if not grids[0].lettered:
        usual = Counter(tuple(grid.rows) for grid in grids).most_common(1)[0][0]
        double_spaced = len(usual) > 2 and (np.diff(usual) == 2).all()
        for grid in grids:
            if len(grid.rows) == len(usual):  # empty lines may have crept in
                grid.rows = dict(zip(usual, grid.rows.values(), strict=True))
            if not set(grid.rows) <= set(usual) or max(usual) >= len(ROW_LETTERS):
                doubt = f"the grid at {sheet.place(grid.top, 0)} has rows that fit no plate: "
                doubt += "add row letters, or mend that grid"
            grid.rows = {i // (1 + double_spaced): row for i, row in grid.rows.items()}
    rows = sorted(grids[0].rows.values())
    between = np.setdiff1d(np.arange(rows[0], rows[-1]), rows)
    if (sheet.kind[between[:, None], grids[0].columns] == NUMBER).any():
        notes.append("each row of the plate has several lines: only the lettered one was read")

    letters = sorted(
        {letter for grid in grids for letter in grid.rows if letter < len(ROW_LETTERS)}
    )
    numbering = [{int(sheet.value[g.header, c]): c for c in g.columns} for g in grids]
    numbers = sorted(set().union(*numbering))
    check_size(len(letters) * len(numbers) * len(grids))
    at_rows = np.array([[grid.rows.get(letter, -1) for grid in grids] for letter in letters])
    at_columns = np.array([[columns.get(n, -1) for columns in numbering] for n in numbers])
    return Table(
        sheet,
        (grids[0].top, grids[0].columns.start),
        [f"{ROW_LETTERS[letter]}{n}" for letter in letters for n in numbers],
        np.repeat(at_rows, len(numbers), axis=0),
        np.tile(at_columns, (len(letters), 1)),
        [grid.stamp for grid in grids if grid.stamp is not None] or None,
        grids[0].label,
        notes,
        doubt,
    )
