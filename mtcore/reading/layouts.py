"""`with_layout()`: which condition, and how much tubulin, each well holds."""

import os
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .cells import number
from .files import read_grids
from .names import ROW_LETTERS, well_name

Rows = list[list[str]]
# Headings of the column of conditions; the first that is found wins.
CONDITION = ("^conditions?$", "condition", "treatment", "group", "sample|content", "label|name")
HEADING = re.compile("|".join([*CONDITION, "well|curve|tubulin|^row$"]))
UNUSED = ("", "-", "empty")
TUBULIN = re.compile(r"\btub(ulin[ae]?)?\b")
BLANK = re.compile(r"blanks?[\W_]*\d*")
OTHER_UNIT = re.compile(r"g ?(/|per)? ?[mμu]?l\b|\b[nmp]?m\b|\b[nm]mol")


class Entry(NamedTuple):
    well: str
    condition: str
    tubulin: str | None = None


def with_layout(
    curves: xr.DataArray,
    layout: str | os.PathLike[str] | BinaryIO | pd.DataFrame,
    *,
    encoding: str | None = None,
) -> xr.DataArray:
    """The curves with the coordinates `condition` and, if the layout has it, `tubulin` in µM.

    A layout is a table with columns for the well, the condition and optionally the tubulin, or
    a plate-shaped grid of conditions. Wells called blank are averaged, subtracted and dropped.
    A well that is only in the curves or only in the layout is left out, with a warning.
    """
    if not isinstance(curves, xr.DataArray) or set(curves.dims) != {"curve", "t"}:
        raise TypeError("curves must be a DataArray over curve and t, as read_curves() returns")
    title, notes = "the layout", list[str]()
    name = layout if isinstance(layout, str | os.PathLike) else getattr(layout, "name", None)
    if isinstance(name, str | os.PathLike):
        title = Path(name).name
    try:
        names = [str(name) for name in curves.curve.values]
        sheets = (
            frame_cells(layout)
            if isinstance(layout, pd.DataFrame)
            else read_grids(layout, encoding)
        )
        wells = match(find_entries(sheets, names, notes), names, notes)
        blanks = [k for k, entry in wells.items() if BLANK.fullmatch(plain(entry.condition))]
        kept = {k: entry for k, entry in sorted(wells.items()) if k not in blanks}
        if not kept:
            raise ValueError("it leaves only blanks: give the other wells their conditions")
        result = curves.isel(curve=list(kept)).drop_vars("tubulin", errors="ignore")
        result.coords["condition"] = "curve", [entry.condition for entry in kept.values()]
        if any(entry.tubulin for entry in kept.values()):
            amounts = [micromolar(entry) for entry in kept.values()]
            result.coords["tubulin"] = "curve", amounts, {"units": "µM"}
        if blanks:
            result = result.copy(
                data=(result - mean_blank(curves.isel(curve=blanks)).sel(t=result.t)).values
            )
    except ValueError as error:
        raise ValueError(f"{title}: {error}") from None
    spellings = list(dict.fromkeys(entry.condition for entry in kept.values()))
    folded = [plain(name).replace(" ", "") for name in spellings]
    if alike := [
        name for name, key in zip(spellings, folded, strict=True) if folded.count(key) > 1
    ]:
        notes.append(
            f"{some(alike)} count as different conditions: if they are one, spell it one way"
        )
    for note in notes:
        warnings.warn(f"{title}: {note}", stacklevel=2)
    return result


def frame_cells(frame: pd.DataFrame) -> dict[str, Rows]:
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    rows = [frame.columns, *frame.astype(object).where(frame.notna(), "").values]
    texts = ((f"{c:.15g}" if isinstance(c, float) else str(c) for c in row) for row in rows)
    return {"": [[" ".join(text.split()) for text in row] for row in texts]}


def plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("_", " ").split())


def key(name: str) -> str:
    return well_name(name) or plain(name)


def some(names: Sequence[str]) -> str:
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return ", ".join(map(repr, names[:8])) + more


def find_entries(sheets: dict[str, Rows], names: list[str], notes: list[str]) -> list[Entry]:
    known = set(map(key, names))
    if tables := [listed for rows in sheets.values() if (listed := table(rows, known, notes))]:
        if len(tables) > 1:
            raise ValueError("several of its sheets list the wells: keep only this plate's")
        return tables[0]
    found = [(f"{sheet} {title}", grid) for sheet in sheets for title, grid in grids(sheets[sheet])]
    tubulin: dict[str, str] = {}
    if len(found) == 2:
        found.sort(key=lambda pair: sum(cell[:1].isdigit() for cell in pair[1].values()))
        if TUBULIN.search(plain(found[1][0])):
            heading, tubulin = found.pop()
            check_unit(heading)
    if len(found) > 1:
        raise ValueError("it has several grids: keep one of conditions, and one headed tubulin")
    if not found:
        raise ValueError(
            f"no layout found for the curves {some(names)}: it needs the columns well and "
            "condition, or a grid with rows A, B, … and columns 1, 2, …"
        )
    return [Entry(well, cell, tubulin.get(well)) for well, cell in found[0][1].items()]


def table(rows: Rows, known: set[str], notes: list[str]) -> list[Entry]:
    """The entries of a sheet that lists wells, which stand in the column that names most curves."""
    for heads in ([plain(cell) for cell in row] for row in rows):
        if "row" in heads and (across := {"col", "column"} & set(heads)):
            down, along = heads.index("row"), heads.index(across.pop())
            rows = [[*row, well_name(row[down] + row[along]) or row[down]] for row in rows]
            break
    hits = np.array([[key(cell) in known for cell in row] for row in rows], bool)
    if not hits.any():
        return []
    well = int(hits.sum(0).argmax())
    first = int(hits[:, well].argmax())
    above = [k for k in range(first) if not well_name(rows[k][well])]
    top = max(
        above, key=lambda k: (sum(bool(HEADING.search(plain(c))) for c in rows[k]), k), default=-1
    )
    heads = [plain(cell) for cell in rows[top]] if above else [""] * len(rows[0])
    body = [row for row in rows[top + 1 :] if row[well] and (top < 0 or row != rows[top])]
    others = [c for c in range(len(heads)) if c != well and any(row[c] for row in body)]
    amounts = [c for c in others if TUBULIN.search(heads[c]) and "condition" not in heads[c]]
    others = [c for c in others if c not in amounts]
    headed = ([c for c in others if re.search(words, heads[c])] for words in CONDITION)
    conditions = next(filter(None, headed), others if len(others) == 1 else [])
    if not conditions:
        return []
    for found, what in ((conditions, "condition"), (amounts, "tubulin")):
        if len(found) > 1:
            raise ValueError(
                f"{some([heads[c] for c in found])} could each be the {what}: keep one"
            )
    if amounts:
        check_unit(heads[amounts[0]])
    elif unused := [
        heads[c] for c in others if c not in conditions and re.search(r"conc|\b[μu]m\b", heads[c])
    ]:
        notes.append(f"{some(unused)} was not used: if it is the tubulin, head it 'tubulin (µM)'")
    return [
        Entry(row[well], row[conditions[0]], row[amounts[0]] if amounts else None) for row in body
    ]


def grids(rows: Rows) -> Iterator[tuple[str, dict[str, str]]]:
    """Each block with column numbers above and row letters at its left: its heading and cells."""
    for top, row in enumerate(rows[:-1]):
        for left in range(len(row) - 1):
            if row[left].isdecimal() or row[left].upper() in ROW_LETTERS:
                continue
            numbers = list(takewhile(str.isdecimal, row[left + 1 :]))
            lines = lettered(rows[top + 1 :], left) if numbers else []
            if lines and (np.diff(list(map(int, numbers))) > 0).all():
                cells = {
                    f"{line[left].upper()}{int(column)}": cell
                    for line in lines
                    for column, cell in zip(numbers, line[left + 1 :], strict=False)
                }
                yield " ".join([*(rows[top - 1][left : left + 2] if top else []), row[left]]), cells


def lettered(rows: Rows, column: int) -> Rows:
    return list(takewhile(lambda row: row[column].upper() in ROW_LETTERS, rows))


def match(entries: list[Entry], names: list[str], notes: list[str]) -> dict[int, Entry]:
    """The entry of each curve that has one, by the curve's position."""
    spelt: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        spelt.setdefault(key(name), []).append(position)
    wells: dict[int, Entry] = {}
    absent = []
    for entry in (entry for entry in entries if plain(entry.condition) not in UNUSED):
        alike = spelt.get(key(entry.well), [])
        exact = [position for position in alike if names[position] == entry.well] or alike
        if len(exact) > 1:
            raise ValueError(
                f"{entry.well!r} could be {some([names[k] for k in exact])}: spell it exactly"
            )
        if not exact:
            absent.append(entry.well)
        elif wells.setdefault(exact[0], entry)[1:] != entry[1:]:
            raise ValueError(f"it gives {entry.well!r} twice, with different contents: keep one")
    if not wells:
        raise ValueError(f"it has none of the curves {some(names)}: name the wells as they do")
    if absent:
        notes.append(f"no curve was read for {some(absent)}: check the names")
    if unlisted := [name for position, name in enumerate(names) if position not in wells]:
        notes.append(f"left out for having no condition: {some(unlisted)}")
    return wells


def check_unit(heading: str) -> None:
    if OTHER_UNIT.search(plain(heading)):
        raise ValueError(f"{heading.strip()!r} is not in µM: convert it (1 mg/ml is about 10 µM)")


def micromolar(entry: Entry) -> float:
    amount = number(re.sub(r" ?[μu]m$", "", plain(entry.tubulin or "")))
    if amount is None or amount < 0:
        raise ValueError(
            f"the tubulin of {entry.well} is {entry.tubulin or ''!r}: give it in µM, as in 12.5"
        )
    return amount


def mean_blank(blanks: xr.DataArray) -> xr.DataArray:
    """The mean at each time. A blank's gaps are bridged, or the mean would jump at each."""
    blanks = blanks.sortby("t").transpose("curve", "t")
    t = blanks.t.values
    read = [(y, np.isfinite(y)) for y in blanks.values if np.isfinite(y).any()]
    if not read:
        raise ValueError("its blanks have no readings: leave them out")
    return xr.DataArray(np.mean([np.interp(t, t[seen], y[seen]) for y, seen in read], 0), {"t": t})
