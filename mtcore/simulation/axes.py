"""`over=`: the rates and amounts that vary from point to point of a grid."""

import math
from collections.abc import Mapping
from typing import Any

from .. import checks
from ..model import QUANTITIES, checked
from .runs import label, swept_dimension

MAX_POINTS = 10_000_000


def checked_axes(over: Any) -> dict[str, list[float]]:
    if not isinstance(over, Mapping) or not over:
        raise TypeError("over must map rates or amounts to values, as in over={'alpha': [1, 2]}")
    for name, values in over.items():
        checks.choice("key of over", name, QUANTITIES)
        if not hasattr(values, "__len__") or getattr(values, "ndim", 1) != 1 or not len(values):
            raise TypeError(f"over[{name!r}] must be a list of numbers, not {values!r}")
    if (points := math.prod(map(len, over.values()))) > MAX_POINTS:
        raise ValueError(
            f"over has {points:,} points; use {MAX_POINTS:,} at most, "
            "and keep only measures=[...] of so many"
        )
    axes = {name: [checked(name, value) for value in values] for name, values in over.items()}
    for name, values in axes.items():
        if len(set(values)) < len(values):
            raise ValueError(f"over[{name!r}] repeats a value; list each once")
    return axes


def axis_coordinates(axes: dict[str, list[float]]) -> dict[str, Any]:
    coords = {}
    for name, values in axes.items():
        dim = swept_dimension(name)
        quantity = QUANTITIES[name]
        coords[dim] = dim, values, label(quantity.unit, quantity.meaning)
    return coords
