"""Read a plate reader's curves from the file as it was saved."""

import math
import numbers
import os
import re
import warnings
from typing import BinaryIO

import numpy as np
import xarray as xr

from .axes import timed_tables
from .blocks import untimed_tables
from .cells import EMPTY, NUMBER, Sheet, Table, as_text, decimal_mark, number
from .files import FALLBACK_ENCODING, read_bytes, read_sheets
from .grids import grid_tables
from .layouts import with_layout
from .names import is_bookkeeping, make_unique
from .times import MINUTES_IN, label_strength, to_minutes

__all__ = ["read_curves", "with_layout"]


def read_curves(
    path: str | os.PathLike[str] | BinaryIO,
    interval: float | None = None,
    table: int = 0,
    *,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    layout: str | None = None,
) -> xr.DataArray:
    """Read curves from a CSV, TSV, text or xlsx file, given by path or as a binary file object.

    The result has dimensions (curve, t), with t in minutes and NaN for gaps. Its attributes are
    the `file`'s name, the `table` read and the number of `tables`. Where a file is ambiguous, a
    ValueError names the argument that settles it:

    - interval: minutes between readings, where there is no time axis.
    - table: which of several tables to read, from 0.
    - time_unit: "ms", "s", "min", "h" or "d", where the times have none.
    - decimal: "." or ",", where 1,234 could be either.
    - encoding: of a text file that is neither Unicode nor Western European.
    - layout: "columns" or "rows", where curves could run either way.
    """
    _check_arguments(interval, table, encoding)
    _check_choice("time_unit", time_unit, tuple(MINUTES_IN))
    _check_choice("decimal", decimal, (".", ","))
    _check_choice("layout", layout, ("columns", "rows"))
    name = _base_name(path)
    try:
        sheets, guessed_encoding = read_sheets(read_bytes(path), encoding, decimal)
        tables = _find_tables(sheets, layout)
        if not 0 <= table < len(tables):
            raise ValueError(f"it has {len(tables)} table(s): pass table=0 to {len(tables) - 1}")
        others = _other_tables(tables, table)
        try:
            curves, notes = _curves(tables[table], interval, time_unit, decimal)
        except ValueError as error:
            raise ValueError("; ".join([str(error), *others])) from None
    except ValueError as error:
        raise ValueError(f"{name or 'the file'}: {error}") from error.__cause__
    names = " ".join(curves.curve.values)
    if guessed_encoding and re.search(r"[^ -~À-ÿ°µ±²³–]|[^ -~]{3}", names):
        notes.append(f"names were read as {FALLBACK_ENCODING}: if they look wrong, pass encoding=")
    for note in others + notes:
        warnings.warn(f"{name or 'the file'}: {note}", stacklevel=2)
    return curves.assign_attrs(file=name, table=int(table), tables=len(tables))


def _check_arguments(interval: float | None, table: int, encoding: str | None) -> None:
    if isinstance(table, bool) or not isinstance(table, numbers.Integral):
        raise TypeError(f"table must be a whole number, counted from 0, not {table!r}")
    if not isinstance(encoding, str | None):
        raise TypeError(f"encoding must be a name such as 'cp1250', not {encoding!r}")
    if isinstance(interval, bool) or not isinstance(interval, numbers.Real | None):
        raise TypeError(f"interval must be a number of minutes, not {interval!r}")
    if interval is not None and not 0 < interval < math.inf:
        raise ValueError(f"interval must be a positive number of minutes, not {interval!r}")


def _check_choice(name: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def _base_name(path: object) -> str:
    name = path if isinstance(path, str | os.PathLike) else getattr(path, "name", "")
    name = os.fsdecode(name) if isinstance(name, str | bytes | os.PathLike) else ""
    # netCDF cannot store the surrogates that stand for undecodable bytes.
    return re.split(r"[/\\]", name.rstrip("/"))[-1].encode(errors="replace").decode()


def _find_tables(sheets: list[Sheet], layout: str | None) -> list[Table]:
    by_sheet = []
    for sheet in sheets:
        found = ([] if layout else grid_tables(sheet)) + list(timed_tables(sheet, layout))
        timed = [table for table in found if table.stamps]
        found = timed or found or list(untimed_tables(sheet, layout))
        by_sheet += sorted(found, key=lambda table: table.order)
    if not by_sheet:
        raise ValueError(
            "no curves found: it needs numbers at several times, in columns, in rows "
            "or in plate grids with numbered columns"
        )
    # Settings and results also make small blocks of numbers, so those count only when alone.
    beside_timed = any(table.stamps for table in by_sheet)
    return [
        table
        for table in by_sheet
        if table.stamps
        or table.rows.shape[1] >= 5
        and not (beside_timed and (table.doubt or not any(table.names)))
    ] or by_sheet


def _other_tables(tables: list[Table], chosen: int) -> list[str]:
    if len(tables) == 1:
        return []
    others = [f"table={i} ({t.place})" for i, t in enumerate(tables[:6]) if i != chosen]
    return [
        f"this is table {chosen} ({tables[chosen].place}) of {len(tables)} tables: "
        f"for another pass {' or '.join(others)}{' and so on' * (len(tables) > 6)}"
    ]


def _curves(
    table: Table, interval: float | None, time_unit: str | None, decimal: str | None
) -> tuple[xr.DataArray, list[str]]:
    if table.doubt:
        raise ValueError(table.doubt)
    sheet, notes, names = table.sheet, table.notes[:3], np.array(table.names, object)
    rows, columns = np.broadcast_arrays(table.rows, table.columns)
    cells, kinds, values = (a[rows, columns] for a in (sheet.cell, sheet.kind, sheet.value))
    if not decimal:
        around = sheet.cell[np.unique(rows), : columns.max() + 1].ravel().tolist()
        stamps = table.stamps or []
        decimal = decimal_mark([*cells.flat, *stamps], around + stamps, sheet.semicolons)
    if decimal:
        values[kinds == NUMBER] = [number(cell, decimal) for cell in cells[kinds == NUMBER]]
    values[kinds != NUMBER] = np.nan

    keep = np.isfinite(values).any(axis=1)
    if table.stamps:
        if interval is not None:
            notes.append("interval= was not used, because the file has its own times")
        stamps = [s if (n := number(s, decimal)) is None else n for s in table.stamps]
        t = to_minutes(stamps, table.label, time_unit, notes)
    else:
        t, keep[0] = _missing_times(table, values[0], interval, time_unit, notes)
    if not keep.any():
        raise ValueError(f"the table at {table.place} has no readings: choose another table=")
    order = np.argsort(t, kind="stable")
    if len(twice := order[1:][np.diff(t[order]) == 0]):
        place = sheet.place(rows[:, twice[0]].max(), columns[0, twice[0]])
        raise ValueError(f"the time {t[twice[0]]:g} min comes again at {place}: remove or mend one")
    if len(set(np.sign(np.diff(t)))) > 1:
        notes.append("the times are out of order and were sorted: check them for a slip")

    failed = (kinds != NUMBER) & (kinds != EMPTY)
    if failed.any():
        texts = list(dict.fromkeys(repr(as_text(cell)[:20]) for cell in cells[failed]))
        first = tuple(np.argwhere(failed)[0])
        lost = names[failed.any(axis=1) & ~np.isfinite(values).any(axis=1)]
        notes.append(
            f"{failed.sum()} reading(s) are text ({', '.join(texts[:4])}) and became gaps, "
            f"the first at {sheet.place(rows[first], columns[first])}"
            + f"; dropped for having no number: {', '.join(lost[:8])}"
            * (len(lost) > 0)
        )
    if any(names[keep]) and not all(names[keep]):
        notes.append("some columns have no name: check that the headings line up with the readings")
    coords = {
        "curve": make_unique(list(names[keep])),
        "t": ("t", t[order], {"units": "min", "long_name": "time"}),
    }
    return xr.DataArray(values[keep][:, order], coords, ("curve", "t"), "signal"), notes


def _missing_times(
    table: Table, first: np.ndarray, interval: float | None, unit: str | None, notes: list[str]
) -> tuple[np.ndarray, bool]:
    """Times for a table with no recognised axis, and whether its `first` line is a curve."""
    line = "row" if table.sheet.flipped else "column"
    steps = np.diff(first)
    rises = len(table.names) > 1 and table.rows.shape[0] == 1 and bool((steps > 0).all())
    if interval is None and unit and rises:
        if table.names[0]:
            notes.append(f"the {line} {table.names[0]!r} was taken as the times")
        return first * MINUTES_IN[unit], False
    labelled = label_strength(table.names[0]) == 2
    if interval is None:
        unread = table.sheet.place(table.rows[0, np.argmax(np.isnan(first))], table.corner[1])
        raise ValueError(
            (f"{unread} holds no time in a known form" if labelled else "it has no time axis")
            + ": pass interval=, the minutes between readings"
            + f", or time_unit= if the first {line} holds the times" * rises
        )
    if unit:
        raise ValueError("interval= is always in minutes: pass it or time_unit=, not both")
    is_curve = not labelled and not (rises and is_bookkeeping(table.names[:1], first))
    if is_curve and rises and np.allclose(steps, steps[0]):
        notes.append(f"the first {line} rises evenly: if it holds the times, pass time_unit=")
    if not any(table.names):
        notes.append("the curves have no names, so the first numbers were taken as readings")
    return float(interval) * np.arange(len(first)), is_curve and bool(np.isfinite(first).any())
