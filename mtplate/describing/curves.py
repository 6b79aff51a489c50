"""The checked arguments that `contrast`, `fit` and `compare` share."""

from typing import Any

import numpy as np
import xarray as xr

from mtcore import checks


def checked_curves(curves: Any) -> xr.DataArray:
    dims = set(getattr(curves, "dims", ()))
    if (
        not isinstance(curves, xr.DataArray)
        or dims - {"curve"} != {"t"}
        or "t" not in curves.coords
    ):
        raise TypeError("curves must be a DataArray over curve and t, as read_curves() returns")
    if curves.dtype.kind not in "iuf" or np.isinf(curves).any() or not curves.size:
        raise ValueError("curves must hold finite numbers, and NaN for gaps")
    t = curves.t.values
    if t.dtype.kind not in "iuf" or not np.isfinite(t).all() or np.any(t[1:] <= t[:-1]):
        raise ValueError("the times t of curves must increase, and be in minutes; sort them")
    data = (curves if "curve" in dims else curves.expand_dims("curve")).transpose("curve", "t")
    data = data.astype(float).assign_coords(curve=data.curve.values)
    names = [str(name) for name in data.curve.values]
    if len(set(names)) < len(names) or "" in names:
        raise ValueError("curves has an empty or repeated name; give each curve its own")
    for name, kind in (("condition", str), ("tubulin", float)):
        if name in data.coords:
            values = np.broadcast_to(data[name].values, len(data)).astype(kind)
            data = data.assign_coords({name: ("curve", values, data[name].attrs)})
    if "" in conditions_of(data):
        raise ValueError("a curve has an empty condition; name one for each in the layout")
    return data


def conditions_of(data: xr.DataArray | xr.Dataset) -> list[str]:
    """Each curve's condition. Without a layout it is the curve's name."""
    return [str(name) for name in data.coords.get("condition", data.curve).values]


def replicates_of(data: xr.DataArray) -> dict[tuple[str, float], list[int]]:
    """The numbers of the wells, by condition and tubulin. With none given, all have the same."""
    names = np.broadcast_to(data.coords.get("condition", data.curve), len(data))
    tubulin = np.broadcast_to(np.nan_to_num(data.coords.get("tubulin", 0.0)), len(data))
    groups: dict[tuple[str, float], list[int]] = {}
    for well, key in enumerate(zip(map(str, names), tubulin.tolist(), strict=True)):
        groups.setdefault(key, []).append(well)
    return groups


def checked_window(window: Any) -> list[float | None]:
    ends = (None, None) if window is None else window
    if not isinstance(ends, list | tuple | np.ndarray) or len(ends) != 2:
        raise TypeError(f"window must be (first, last) in minutes, or None for either: {window!r}")
    first, last = (t if t is None else checks.number("window", t, "min", low=-1e100) for t in ends)
    return [first, last] if first is None or last is None else [min(first, last), max(first, last)]


def checked_control(control: Any, conditions: list[str]) -> str | None:
    if control is None:
        return None
    known = list(dict.fromkeys(conditions))
    alike = [name for name in known if name.casefold() == str(control).casefold()]
    return alike[0] if len(alike) == 1 else checks.choice("control", str(control), known)
