"""`over=` and `cases=`: what changes from one point of a sweep to the next."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from .. import checks
from ..model import QUANTITIES, Parameters, Start, checked, vary
from . import runs

MAX_POINTS = 10_000_000
MAX_CASES = 1_000_000
Over = Mapping[str, Sequence[float] | np.ndarray]
Cases: TypeAlias = Sequence[Mapping[str, Any]] | pd.DataFrame


class Points(NamedTuple):
    """A grid has every combination of the columns' values. Cases have a row of them each."""

    columns: dict[str, list[Any]]
    cases: list[Any] | None = None  # their labels

    @property
    def dims(self) -> tuple[str, ...]:
        return ("case",) if self.cases else tuple(map(runs.swept_dimension, self.columns))

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.cases),) if self.cases else tuple(map(len, self.columns.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def rows(self, numbers: Sequence[int] | np.ndarray) -> np.ndarray:
        """A row of values for each of these points. The last axis of a grid runs fastest."""
        rows = np.empty((len(numbers), len(self.columns)), object if self.cases else float)
        indices = np.unravel_index(numbers, self.shape)
        for k, values in enumerate(self.columns.values()):
            index = numbers if self.cases else indices[k]
            rows[:, k] = np.fromiter((values[i] for i in index), rows.dtype)
        return rows

    def written(self) -> dict[str, list[Any]]:
        """The columns as the numbers and texts that a file can hold."""
        return {
            name: [runs.written(name, value) for value in values] if self.cases else values
            for name, values in self.columns.items()
        }

    def described(self, attrs: dict[str, Any]) -> dict[str, Any]:
        """A run's attributes as a sweep's: what varies is listed in `over`, and has no value."""
        attrs = {name: value for name, value in attrs.items() if name not in self.columns}
        needed = 4 if self.cases else 3 if "diffusion" in self.columns else 2
        attrs["mtcore_format"] = max(attrs["mtcore_format"], needed)
        return attrs | {"over": json.dumps(list(self.columns))}

    def coordinates(self) -> dict[str, Any]:
        coords: dict[str, Any] = {"case": ("case", self.cases)} if self.cases else {}
        for name, values in self.written().items():
            own = runs.swept_dimension(name)
            dim = "case" if self.cases else own
            if quantity := QUANTITIES.get(name):
                coords[own] = dim, values, runs.label(quantity.unit, quantity.meaning)
            else:
                coords[own] = dim, np.array(values, object), runs.label("", name)
        return coords


def checked_points(
    over: Any, cases: Any, params: Parameters, start: Start, **others: Any
) -> Points:
    """`others` are the further arguments that a case may set, with their values if it does not."""
    if cases is None:
        return Points(checked_axes(over))
    if over is not None:
        raise ValueError("over and cases are both given; put all that varies into the cases")
    labels, rows = listed_cases(cases)
    known = vars(params) | vars(start) | others
    names = dict.fromkeys(name for row in rows for name in row)
    columns: dict[str, list[Any]] = {checks.choice("key of a case", k, known): [] for k in names}
    for label, row in zip(labels, rows, strict=True):
        with naming_the_case(label):
            changed = vary(params, start, **{k: row[k] for k in row if k not in others})
        own = others | dict(row) | vars(changed[0]) | vars(changed[1])
        for name, values in columns.items():
            values.append(own[name])
    return Points(columns, labels)


@contextmanager
def naming_the_case(label: Any) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        raise type(error)(f"in case {label!r}, {error}") from None


def listed_cases(cases: Any) -> tuple[list[Any], Sequence[Mapping[str, Any]]]:
    """Their labels, and what each sets. An empty cell of a table sets nothing."""
    advice = "cases must be a DataFrame or a list of dicts, as in cases=[{'kappa': 2}, {'p': 8}]"
    if not isinstance(cases, Sequence | pd.DataFrame):
        raise TypeError(advice)
    if not 0 < len(cases) <= MAX_CASES:
        raise ValueError(f"there are {len(cases):,} cases; give from 1 to {MAX_CASES:,}")
    labels = list(range(len(cases)))
    if isinstance(cases, pd.DataFrame):
        if not cases.columns.is_unique:
            raise ValueError("cases has two columns of one name; keep one")
        if cases.index.is_unique and cases.index.inferred_type in ("string", "integer"):
            labels = cases.index.tolist()
        records = cases.to_dict("records")
        cases = [{k: to for k, to in row.items() if pd.isna(to) is not True} for row in records]
    if not all(isinstance(row, Mapping) for row in cases):
        raise TypeError(advice)
    return labels, cases


def checked_axes(over: Any) -> dict[str, list[float]]:
    if not isinstance(over, Mapping) or not over:
        raise TypeError("over must map rates or amounts to values, as in over={'alpha': [1, 2]}")
    for name, values in over.items():
        if name in ("psi", "population", "events", "laws"):
            raise ValueError(f"over takes only numbers, and not {name}; use cases=[{{...}}, ...]")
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
