"""Tables with no time axis: plain blocks of numbers."""

import re
from collections.abc import Iterator

import numpy as np

from .axes import WHICH_WAY
from .cells import DURATION, EMPTY, NUMBER, TEXT, Sheet, Table, counts_up
from .names import WELL, choose_names, is_bookkeeping
from .times import label_strength

# With no times to go by, only the word tells a failed reading from a heading.
_FAILED_READING = re.compile(
    r"over(flow)?|ovrflw|under|sat(urated)?|invalid|err(or)?|n/?a|nan|inf|\W+|#.*|.*\?|[<>*].*\d.*",
    re.I,
)


def untimed_tables(sheet: Sheet, layout: str | None) -> Iterator[Table]:
    kind = np.where(sheet.taken, EMPTY, sheet.kind)
    words = kind == DURATION
    for row, column in np.argwhere(kind == TEXT).tolist():
        words[row, column] = not _FAILED_READING.fullmatch(sheet.cell[row, column][:80])
    used = np.flatnonzero(kind.any(axis=1))
    is_heading = (words.any(axis=1) & ~(kind == NUMBER).any(axis=1))[used]
    for rows in np.split(used, np.flatnonzero(is_heading)):
        if len(rows) and (kind[rows] == NUMBER).any():
            table = _table(sheet, kind[rows] == NUMBER, words[rows], rows, layout)
            if table and table.rows.size > 2:
                yield table


def _table(
    sheet: Sheet, numeric: np.ndarray, words: np.ndarray, rows: np.ndarray, layout: str | None
) -> Table | None:
    opening = sheet.value[rows[0], numeric[0]]
    if len(opening) > 2 and opening[0] == 1 and counts_up(opening) and not words.any():
        numeric[0], words[0] = False, numeric[0].copy()  # numbered samples
    body = np.asarray(numeric.any(axis=1) | ~words.any(axis=1))
    first = int(np.argmax(numeric.any(axis=0)))
    labelled = np.asarray(words[:, :first].any(axis=1))
    has_labels = bool(labelled[body][1:].all() and labelled[body][-1])
    header = None if body[0] else int(rows[0])
    doubt = ""
    if not layout:
        corner = "" if header is None else sheet.text(header, first - 1)
        wells = WELL.fullmatch(sheet.text(rows[-1], 0))
        wide = header is None and len(rows) < numeric.any(axis=0).sum()
        if has_labels and (header is None or wells or not words[0, first:].any()):
            layout = "rows"
        elif wide or (has_labels and not label_strength(corner)):
            doubt = WHICH_WAY

    if layout == "rows":
        sheet, columns = sheet.flip(), rows[body]
        last = int(np.flatnonzero(numeric.any(axis=0))[-1])
        while first > 0 and not words[:, first - 1].any() and sheet.kind[first - 1, columns].any():
            first -= 1
        headings, rows = list(range(max(first - 3, 0), first)), np.arange(first, last + 1)
    else:
        columns = np.flatnonzero(numeric.sum(axis=0) >= min(2, numeric.sum()))
        if not len(columns):
            return None
        # Settings above and results below start with a word where readings have none.
        readings = body & ~words[:, 0 if not has_labels else columns[0] : columns[0] + 1].any(
            axis=1
        )
        readings[0] &= not words[0, columns].any()
        if header is not None and words[0, columns].all() and len(columns) > 1:
            readings[1] |= bool(numeric[1, columns[1:]].all() and not words[1, : columns[0]].any())
        for edge in np.flatnonzero(readings)[[0, -1]] if readings.any() else ():
            readings[edge] = bool(re.search(r"[\w?]", "".join(map(str, sheet.cell[rows[edge]]))))
        if not readings.any():
            return None
        top, bottom = np.flatnonzero(readings)[[0, -1]]
        nearest = [index for index in range(top) if words[index].any()][-1:]
        headings, rows = rows[nearest].tolist(), rows[top : bottom + 1]
        if headings and sheet.kind[headings[0] - 1, columns].all():  # names above a row of units
            headings.insert(0, headings[0] - 1)

    lines = [[sheet.text(row, column) for column in columns] for row in headings]
    lines = lines or [[""] * len(columns)]
    names = choose_names(lines, 0 if sheet.flipped else len(lines) - 1)
    curves = [
        index
        for index, column in enumerate(columns)
        if not is_bookkeeping([names[index]], sheet.value[rows, column])
        or (index == 0 and names[0].lower() in ("", "well", "sample", "name"))  # may be times
    ]
    if not curves:
        return None
    notes = []
    if len(set(np.diff(rows))) > 1:
        notes.append("empty rows inside the table were not counted as readings")
    corner_cell = int(rows[0]), int(columns[curves[0]])
    names = [names[index] for index in curves]
    return Table(
        sheet, corner_cell, names, rows[None], columns[curves, None], None, "", notes, doubt
    )
