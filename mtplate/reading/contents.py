"""Read a plate reader's curves from the file as it was saved."""

import math
import numbers
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import xarray as xr

from .cells.files import FALLBACK_ENCODING, Source, read_bytes, read_sheets
from .cells.sheet import Sheet, corners
from .cells.times import MINUTES_IN
from .tables.curves import curves_of
from .tables.survey import find_tables, overlooked, unread

# Letters that the Western and Central European code pages share. Any other may be misread.
_GARBLED = re.compile("[^ -~ÁÂÄÇÉËÍÎÓÔÖ×ÚÜÝßáâäçéëíîóôöúüý°µ±²–]|[^ -~]{3}")


class Unchosen(int):
    """The default of `table`. Programs know it as 0, but a 0 that is passed means table 0 alone."""


FIRST_WITH_TIMES = Unchosen(0)


def read_curves(
    path: Source,
    interval: float | None = None,
    table: int | None = FIRST_WITH_TIMES,
    *,
    time_unit: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    layout: str | None = None,
    sheet: str | int | None = None,
    cells: str | None = None,
) -> xr.DataArray:
    """Read the curves from a plate reader's file, which may be text or a workbook.

    A plate reader measures a signal, such as cloudiness or fluorescence, in each well of a plate at
    many times. The readings of one well are a curve. The table of readings is found among titles
    and settings, so the file needs no tidying first.

    Parameters
    ----------
    path : path or binary file
        The file, as the plate reader saved it: text such as CSV, or xlsx, xls, xlsb or ods.
    interval : float, optional
        The minutes between readings, for a file that has no times.
    table : int, optional
        Which of several tables to read, counted from 0. By default it is the first that has times,
        or, with `interval` or `time_unit`, the first of all.
    time_unit : {"ms", "s", "min", "h", "d"}, optional
        The unit of the file's times, if the file does not state it.
    decimal : {".", ","}, optional
        The decimal mark, where 1,234 could be read either way.
    encoding : str, optional
        The encoding of a text file that is neither Unicode nor Western European, such as "cp1250".
    layout : {"columns", "rows"}, optional
        Whether each curve is a column or a row, where it could be either. For what the wells hold,
        see `with_layout`.
    sheet : str or int, optional
        The only sheet to look at, by its name or counted from 0.
    cells : str, optional
        The only range to look at, with its headings and times, such as "B12:CU72".

    Returns
    -------
    xarray.DataArray
        The readings in the file's own unit, over the names `curve` and the times `t` in minutes. A
        missing reading is NaN. The attributes are the name of the `file`, the number of the `table`
        that was read, and the count of `tables`.

    Raises
    ------
    ValueError
        If the file holds no curves, or could be read in more than one way. The message then names
        the argument that settles it.

    Warns
    -----
    UserWarning
        If the file has other tables, if numbers were left unread, or if something had to be
        guessed.

    Examples
    --------
    Usually you give a file's name, as in `mp.read_curves("plate.xlsx")`. Here the file is made in
    memory. Its seconds become minutes.

    >>> import io, mtplate as mp
    >>> file = io.BytesIO(b"Time (s),A1\\n0,0.1\\n30,0.2\\n60,0.4")
    >>> curves = mp.read_curves(file)
    >>> curves.t.values.tolist(), curves.sel(curve="A1").values.tolist()
    ([0.0, 0.5, 1.0], [0.1, 0.2, 0.4])
    """
    _check("table", table, numbers.Integral | None, "a whole number, counted from 0")
    contents = Contents(path, interval, time_unit, decimal, encoding, layout, sheet, cells)
    curves, notes = contents.read(table)
    for note in notes:
        warnings.warn(f"{contents.name or 'the file'}: {note}", stacklevel=2)
    return curves


class Contents:
    """The `tables` of a file and the numbers left `unread`. Arguments are those of read_curves."""

    def __init__(
        self,
        path: Source,
        interval: float | None = None,
        time_unit: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        layout: str | None = None,
        sheet: str | int | None = None,
        cells: str | None = None,
    ) -> None:
        _check("interval", interval, numbers.Real | None, "a number of minutes")
        _check("encoding", encoding, str | None, "a name such as 'cp1250'")
        _check("sheet", sheet, str | numbers.Integral | None, "a name, or a number from 0")
        _check("cells", cells, str | None, "a range such as 'B12:CU72'")
        if interval is not None and not 0 < interval < math.inf:
            raise ValueError(f"interval must be a positive number of minutes, not {interval!r}")
        _check_choice("time_unit", time_unit, *MINUTES_IN)
        _check_choice("decimal", decimal, ".", ",")
        _check_choice("layout", layout, "columns", "rows")
        self.name, self._options = _base_name(path), (interval, time_unit, decimal)
        with self._naming_the_file():
            area = None if cells is None else corners(cells)
            sheets, self._guessed = read_sheets(read_bytes(path), encoding, decimal)
            sheets = sheets if sheet is None else [_pick(sheets, sheet)]
            if area:
                for each in sheets:
                    each.keep_only(*area)
            self.tables = find_tables(sheets, layout)
        self.unread = [run for each in sheets for run in unread(each, self.tables)]

    def read(self, table: int | None) -> tuple[xr.DataArray, list[str]]:
        """The curves of one table, and what to warn of."""
        count = len(self.tables)
        with self._naming_the_file():
            if table is None or isinstance(table, Unchosen):
                timed = [i for i, each in enumerate(self.tables) if each.timed]
                table = timed[0] if timed and not any(self._options[:2]) else 0
            if not 0 <= table < count:
                fix = f"pass table=0, or any up to {count - 1}" if count > 1 else "pass table=0"
                raise ValueError(f"it has {count} table{'s' * (count > 1)}: {fix}")
            chosen = self.tables[table]
            others = [self._other_tables(table)] if count > 1 else []
            try:
                curves, notes = curves_of(chosen, *self._options)
            except ValueError as error:
                raise ValueError("; ".join([str(error), *others])) from None
        if missed := overlooked(chosen, self.tables):
            size, area = missed
            notes.append(f"{size} numbers in {area} were not read: if they are curves, pass cells=")
        if self._guessed and _GARBLED.search(" ".join(curves.curve.values)):
            notes.append(
                f"names were read as {FALLBACK_ENCODING}: if they look wrong, pass encoding="
            )
        return curves.assign_attrs(file=self.name, table=int(table), tables=count), others + notes

    def _other_tables(self, table: int) -> str:
        rest = [f"table={i} ({other})" for i, other in enumerate(self.tables[:6]) if i != table]
        this = f"this is table {table} ({self.tables[table]}) of {len(self.tables)} tables"
        more = " and so on" if len(self.tables) > 6 else ""
        return f"{this}: for another pass {' or '.join(rest)}{more}"

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise ValueError(f"{self.name or 'the file'}: {error}") from error.__cause__


def _check(name: str, value: object, kind: Any, meaning: str) -> None:
    if isinstance(value, bool) or not isinstance(value, kind):
        raise TypeError(f"{name} must be {meaning}, not {value!r}")


def _check_choice(name: str, value: str | None, *choices: str) -> None:
    if value is not None and value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def _pick(sheets: list[Sheet], wanted: str | int) -> Sheet:
    names = [sheet.name.strip().casefold() for sheet in sheets]
    if isinstance(wanted, str) and wanted.strip().casefold() in names:
        return sheets[names.index(wanted.strip().casefold())]
    if str(wanted).isdecimal() and int(wanted) < len(sheets):
        return sheets[int(wanted)]
    there = ", ".join(repr(sheet.name) for sheet in sheets if sheet.name)
    advice = f"pass sheet= one of {there}" if there else "leave sheet= out for a text file"
    raise ValueError(f"it has no sheet {wanted!r}: {advice}")


def _base_name(path: object) -> str:
    name = path if isinstance(path, str | os.PathLike) else getattr(path, "name", "")
    name = os.fsdecode(name) if isinstance(name, str | bytes | os.PathLike) else ""
    # netCDF cannot store the surrogates that stand for undecodable bytes.
    return re.split(r"[/\\]", name.rstrip("/"))[-1].encode(errors="replace").decode()
