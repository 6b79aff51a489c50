"""`with_layout()`: which condition, which dose and how much tubulin each well holds."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pandas as pd
import xarray as xr

from ..cells.files import read_grids
from . import amounts, factors
from .blanks import find_blanks, mean_blank, note_missed_blanks, spoiled_blanks
from .maps import Factor, Map, Rows, find_map, key, plain, some

COORDINATES = ["tubulin", "compound", "dose", "dose_unit"]  # that only some layouts give


def with_layout(
    curves: xr.DataArray,
    layout: str | os.PathLike[str] | BinaryIO | pd.DataFrame,
    *,
    encoding: str | None = None,
    conditions: str | int | Sequence[str | int] | None = None,
    doses: str | int | None = None,
    blanks: str | Sequence[str] | None = None,
) -> xr.DataArray:
    """Label each curve with what its well holds, and subtract the blanks.

    A layout is a table that says what is in each well of a plate. A condition is one treatment,
    such as "taxol 10 µM", and wells with the same condition and tubulin are replicates. A blank is
    a well with no tubulin, which shows the background of the signal.

    Parameters
    ----------
    curves : xarray.DataArray
        The signal over `curve` and `t` in minutes, as `read_curves` returns it.
    layout : path, binary file or pandas.DataFrame
        Either a list of wells, with columns such as compound, dose and tubulin, or a grid in the
        shape of the plate for each of those. Tubulin must be in µM.
    encoding : str, optional
        The encoding of a text file that is neither Unicode nor Western European, such as "cp1250".
    conditions : str, int or list of them, optional
        The column or grid of conditions, by its heading or by its number, counted from 1. The cells
        of several are joined by spaces. By default the headings decide.
    doses : str or int, optional
        The column or grid of doses, named in the same way. "none" says that there is none.
    blanks : str or list of str, optional
        The conditions or wells that are blanks; an empty list means none. By default they are the
        wells called blank or BLK.

    Returns
    -------
    xarray.DataArray
        The curves less the mean of the blanks, with the coordinate `condition`. If the layout gives
        them, there are also `tubulin` in µM, and `compound`, `dose` and `dose_unit`. The blanks are
        dropped, and `condition.attrs["blanks"]` lists those that were subtracted. A blank is not
        subtracted if it rises unlike the others, or if `curves` has a coordinate `left_out` that is
        True for it.

    Raises
    ------
    ValueError
        If the layout names none of the curves, or could be read in more than one way. The message
        says what to change.

    Warns
    -----
    UserWarning
        If a well is only in the curves or only in the layout, and so is left out; or if something
        looks like a slip, such as two spellings of one condition.

    Examples
    --------
    >>> import pandas as pd, xarray as xr, mtplate as mp
    >>> readings = [[2, 5], [2, 9], [1, 1]]
    >>> curves = xr.DataArray(readings, {"curve": ["A1", "A2", "A3"], "t": [0, 1]})
    >>> layout = pd.DataFrame({"well": ["A1", "A2", "A3"], "drug": ["taxol", "taxol", "BLK"]})
    >>> layout["dose (uM)"] = [1, 10, None]
    >>> plate = mp.with_layout(curves, layout)
    >>> plate.condition.values.tolist(), plate.condition.attrs["blanks"]
    (['taxol 1 µM', 'taxol 10 µM'], 'A3')
    >>> plate.values.tolist()
    [[1.0, 4.0], [1.0, 8.0]]
    """
    if not isinstance(curves, xr.DataArray) or set(curves.dims) != {"curve", "t"}:
        raise TypeError("curves must be a DataArray over curve and t, as read_curves() returns")
    if isinstance(doses, bool) or not isinstance(doses, str | Integral | None):
        raise TypeError(f"doses must be a heading, a number or 'none', not {doses!r}")
    chosen = _as_names("conditions", conditions) or []
    blank_names = _as_names("blanks", blanks)
    title = "the layout"
    name = layout if isinstance(layout, str | os.PathLike) else getattr(layout, "name", None)
    if isinstance(name, str | os.PathLike):
        title = Path(name).name
    notes: list[str] = []
    try:
        if isinstance(layout, pd.DataFrame):
            sheets = {"": _frame_cells(layout)}
        else:
            sheets = read_grids(layout, encoding)
        result = _laid_out(curves, sheets, chosen, doses, blank_names, notes)
    except ValueError as error:
        raise ValueError(f"{title}: {error}") from None
    for note in dict.fromkeys(notes):
        warnings.warn(f"{title}: {note}", stacklevel=2)
    return result


def _as_names(argument: str, value: Any) -> list[str] | None:
    if value is None:
        return None
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    names = list(value) if several else [value]
    if any(isinstance(name, bool) or not isinstance(name, str | Integral) for name in names):
        raise TypeError(f"{argument} must be a name or a list of names, not {value!r}")
    return [str(name).strip() for name in names]


def _frame_cells(frame: pd.DataFrame) -> Rows:
    has_headings = list(frame.columns) != list(range(frame.shape[1]))
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    rows = frame.astype(object).where(frame.notna(), "").values.tolist()
    if has_headings:
        rows.insert(0, list(frame.columns))
    texts = ((f"{c:.15g}" if isinstance(c, float) else str(c) for c in row) for row in rows)
    return [[" ".join(text.split()) for text in row] for row in texts]


def _laid_out(
    curves: xr.DataArray,
    sheets: dict[str, Rows],
    conditions: list[str],
    doses: str | int | None,
    blank_names: list[str] | None,
    notes: list[str],
) -> xr.DataArray:
    names = [str(name) for name in curves.curve.values]
    plate = find_map(sheets, names, notes)
    chosen = [factors.named(plate.factors, name, "conditions") for name in conditions]
    dose = None
    if doses is not None and plain(str(doses)) != "none":
        dose = factors.named(plate.factors, doses, "doses")
    rest = [factor for factor in plate.factors if factor not in (*chosen, dose)]
    tubulin = factors.find_tubulin(rest)
    rest = [factor for factor in rest if factor is not tubulin]
    chosen = chosen or [factors.find_conditions(rest)]
    rest = [factor for factor in rest if factor not in chosen]

    # From here on, each list has an entry for each curve.
    listed = [_joined(cells) for cells in zip(*(factor.cells for factor in chosen), strict=True)]
    telling = [f for f in plate.factors if f in (dose, tubulin) or factors.is_dose(f)]
    lines = _match(plate, listed, telling, names, notes)
    compounds = [listed[line] if line is not None else "" for line in lines]
    cells = [[f.cells[line] for f in plate.factors] if line is not None else [] for line in lines]
    blanks = find_blanks(names, compounds, cells, blank_names)
    kept = [k for k, compound in enumerate(compounds) if compound and k not in blanks]
    if not kept:
        raise ValueError("it leaves only blanks: give the other wells their conditions")
    if unlisted := [name for k, name in enumerate(names) if k not in kept and k not in blanks]:
        notes.append(f"left out for having no condition: {some(unlisted)}")

    # From here on, each list has an entry for each curve that is kept.
    kept_lines = [line for k, line in enumerate(lines) if k in kept and line is not None]
    wells = [plate.wells[line] for line in kept_lines]
    compounds = [compounds[k] for k in kept]
    for factor in plate.factors:
        factor.cells = [factor.cells[line] for line in kept_lines]
    if blank_names != []:
        note_missed_blanks(wells, compounds, [cells[k] for k in kept], notes)
    _note_spellings(compounds, notes)
    if doses is None:
        given = replace(chosen[0], cells=compounds)
        dose = factors.find_doses(rest, given, tubulin is not None, notes)
    coordinates = _coordinates(wells, compounds, dose, tubulin, plate.factors)
    if not conditions and doses is None:
        unused = [factor for factor in rest if factor is not dose]
        factors.note_unused(unused, coordinates["condition"][1], notes)

    is_left_out = np.broadcast_to(curves.coords.get("left_out", False), len(names))
    blanks = [k for k in blanks if not is_left_out[k]]
    spoiled = spoiled_blanks(curves, blanks, kept, notes)
    blanks = [k for k in blanks if k not in spoiled]
    result = curves.isel(curve=kept).drop_vars([*COORDINATES, "left_out"], errors="ignore")
    if blanks:
        background = mean_blank(curves.isel(curve=blanks)).sel(t=result.t)
        result = result.copy(data=(result - background).values)
    result = result.assign_coords(coordinates)
    result.condition.attrs["blanks"] = ", ".join(names[k] for k in blanks)
    if spoiled:
        result.condition.attrs["spoiled_blanks"] = ", ".join(names[k] for k in spoiled)
    return result


def _joined(cells: Sequence[str]) -> str:
    return " ".join(cell for cell in cells if not amounts.is_missing(cell))


def _match(
    plate: Map, conditions: list[str], telling: list[Factor], names: list[str], notes: list[str]
) -> list[int | None]:
    """For each curve, the position of its well in the map."""

    def contents(line: int) -> list[str]:
        return [conditions[line], *(factor.cells[line] for factor in telling)]

    spelt: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        spelt.setdefault(key(name), []).append(position)
    lines: dict[int, int] = {}
    absent = []
    # Where a well comes twice, the line that gives it a condition counts.
    for line in sorted(range(len(conditions)), key=lambda line: not conditions[line]):
        well = plate.wells[line]
        alike = spelt.get(key(well), [])
        exact = [position for position in alike if names[position] == well] or alike
        if len(exact) > 1 and conditions[line]:
            raise ValueError(
                f"{well!r} could be {some([names[k] for k in exact])}: spell it exactly"
            )
        if exact:
            first = lines.setdefault(exact[0], line)
            if conditions[line] and contents(first) != contents(line):
                raise ValueError(f"it gives {well!r} twice, with different contents: keep one")
        elif conditions[line]:
            absent.append(well)
    if not any(conditions[line] for line in lines.values()):
        raise ValueError(f"it has none of the curves {some(names)}: name the wells as they do")
    if absent:
        notes.append(f"no curve was read for {some(absent)}: check the names")
    return [lines.get(position) for position in range(len(names))]


def _coordinates(
    wells: list[str],
    compounds: list[str],
    dose: Factor | None,
    tubulin: Factor | None,
    every: list[Factor],
) -> dict[str, tuple]:
    coordinates: dict[str, tuple] = {"condition": ("curve", compounds)}
    if tubulin and any(tubulin.cells):
        for text in [tubulin.heading, *factors.find_units(every, tubulin, of_tubulin=True)]:
            amounts.check_micromolar(text)
        micromolar = list(map(amounts.micromolar, wells, tubulin.cells))
        coordinates["tubulin"] = "curve", micromolar, {"units": "µM"}
    if dose:
        units = factors.find_units(every, dose, of_tubulin=False)
        cells = amounts.without_logarithm(" ".join(dose.titles), dose.cells)
        given = amounts.read_doses(wells, compounds, cells, units)
        coordinates["condition"] = "curve", amounts.name_conditions(given)
        coordinates["compound"] = "curve", compounds
        coordinates["dose"] = "curve", [each.amount for each in given]
        coordinates["dose_unit"] = "curve", [each.unit for each in given]
    return coordinates


def _note_spellings(conditions: list[str], notes: list[str]) -> None:
    spellings = list(dict.fromkeys(conditions))
    folded = [plain(name).replace(" ", "") for name in spellings]
    alike = [name for name, fold in zip(spellings, folded, strict=True) if folded.count(fold) > 1]
    if alike:
        notes.append(
            f"{some(alike)} count as different conditions: if they are one, spell it one way"
        )
