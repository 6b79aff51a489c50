"""Long lists: one reading a row, and a column that says whose it is."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, combinations, pairwise

import numpy as np

from .cells import DURATION, EMPTY, NUMBER, as_text, counts_up
from .names import WELL, filled, wells_from
from .tables import Piece, Table

_OWNER = re.compile(r"well.*|(?:sample|curve)\W*(?:name|id)?|name", re.I)
REACH = 20  # columns to either side of the times


def list_tables(
    wide: Table, rows: np.ndarray, clock: int, signals: dict[int, str], piece: Callable[..., Piece]
) -> list[Table]:
    """The tables in `wide` if it is a list: one for each signal, and for each channel."""
    sheet, times = wide.sheet, wide.sheet.value[rows, clock].tolist()
    owners, channels, named, used = _owners(wide, rows, clock, times)
    signals = {c: name for c, name in signals.items() if c not in used}
    groups: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for row, owner, channel in zip(rows.tolist(), owners, channels, strict=False):
        if owner:
            groups[channel][owner].append(row)
    if not groups or not signals:
        return []
    curves = [np.array(at) for group in groups.values() for at in group.values()]
    skipped = wide.skipped + [f"{owners.count('')} row(s) that name no well"] * ("" in owners)
    for column in list(signals):  # a signal changes in time, and differs between wells
        series = [sheet.value[at[sheet.kind[at, column] == NUMBER], column] for at in curves]
        steady = all(len(set(values)) < 2 or counts_up(values) for values in series)
        shared = all(np.array_equal(values, series[0]) for values in series)
        if (steady or shared or counts_up(sheet.value[rows, column])) and len(signals) > 1:
            skipped.append(f"the column {signals.pop(column)!r}: counts or conditions")
    headed = np.flatnonzero(sheet.kind[wide.box[0], : clock + 1] == EMPTY).tolist()
    box = wide.box[0], min(max(headed, default=-1) + 1, *used), wide.box[2], max(wide.box[3], *used)
    notes = [note for note in wide.notes if "only text" not in note]
    wide, tables = replace(wide, box=box, notes=notes, skipped=skipped), []
    for channel, group in groups.items():
        if not named and len(signals) > 1:  # wide tables, one under the other
            for owner, at in group.items():
                pieces = [piece(list(signals.values()), np.array(at), list(signals))]
                tables.append(replace(wide, pieces=pieces, title=owner))
            continue
        for column, name in signals.items():
            pieces = [piece([owner], np.array(at), [column]) for owner, at in group.items()]
            tables.append(replace(wide, pieces=pieces, title=f"{name} {channel}".strip()))
    return [table for table in tables if table.length > 1]


def _owners(
    wide: Table, rows: np.ndarray, clock: int, times: list[float]
) -> tuple[list[str], list[str], bool, set[int]]:
    """Each row's curve and channel, whether those are surely curves, and the columns that tell."""
    repeats = max(Counter(times).values())
    keys = [key for key in _keys(wide, rows, clock) if key[2] > 0 or repeats > 1]
    keys = [key for key in keys if key[2] >= 0 or len(set(key[1])) <= repeats <= len(rows) / 2]

    def tell_apart(*lines: list[str]) -> bool:
        readings = [entry for entry in zip(*lines, times, strict=True) if entry[0]]
        return len(set(readings)) == len(readings)

    if single := [key for key in keys if tell_apart(key[1])]:
        count = len(set(max(single, key=lambda key: key[2])[1]))
        columns, line, rank = next(key for key in single if len(set(key[1])) == count)
        return line, [""] * len(line), max(key[2] for key in single) > 0, columns
    keys = sorted(keys, key=lambda key: -key[2])[:6]
    for first, *rest in chain(*(combinations(keys, count) for count in (2, 3))):
        columns, line, rank = first
        more = list(map(" ".join, zip(*(key[1] for key in rest), strict=True)))
        if tell_apart(line, more):
            columns = columns.union(*(key[0] for key in rest))
            if rank > 1:
                return line, more, True, columns
            names = [name and f"{name} {rest}" for name, rest in zip(line, more, strict=True)]
            return names, [""] * len(names), rank > 0, columns
    return [], [], False, set()


def _keys(wide: Table, rows: np.ndarray, clock: int) -> Iterator[tuple[set[int], list[str], int]]:
    """Columns of few values, ranked: numbers -1, words 0, samples 1, wells 2, both 3."""
    sheet, found = wide.sheet, []
    stop = clock if sheet.flipped else min(clock + REACH, sheet.kind.shape[1])
    for column in range(max(clock - REACH, 0), stop):
        values = set(sheet.cell[rows, column]) - {""}
        timed = sheet.kind[rows[-1], column] == DURATION
        if column != clock and not timed and 0 < len(values) <= len(rows) / 2:
            line = list(map(as_text, sheet.cell[rows, column]))
            once = line[0] and 2 * line.count("") >= len(line)
            found.append(({column}, filled(line) if once else line))
    split = [(a | b, wells_from(letters, digits)) for (a, letters), (b, digits) in pairwise(found)]
    for columns, line in split + found:
        if len(names := set(line) - {""}) > 1:
            headed = bool(_OWNER.fullmatch(sheet.text(wide.box[0], min(columns))))
            rank = 2 * all(map(WELL.fullmatch, names)) + headed
            numeric = (sheet.kind[rows, min(columns)] == NUMBER).any()
            if "" not in line or rank and 2 * line.count("") < len(line):
                yield columns, line, rank or -int(numeric)
