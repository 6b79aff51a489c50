"""The table of filaments that a run starts with, and the checks on a table's columns."""

import base64
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

MAX_ROWS = 1_000_000
LONGEST_FILAMENT = 1e5  # µm


def column(name: str, values: Any, most: int, high: float = np.inf) -> np.ndarray:
    """A copy of a list of numbers from 0 to `high`, which cannot be changed."""
    if not isinstance(values, Sequence) and getattr(values, "ndim", 0) != 1:
        raise TypeError(f"{name} must be a list of numbers, with one for each row")
    if not 0 < len(values) <= most:
        raise ValueError(f"{name} has {len(values):,} rows; give from 1 to {most:,}")
    is_numeric = getattr(getattr(values, "dtype", None), "kind", "O") in "iuf"
    kinds = set() if is_numeric else set(map(type, values))
    if wrong := {kind for kind in kinds if kind is bool or not issubclass(kind, Real)}:
        row = next(k for k, one in enumerate(values) if type(one) in wrong)
        raise TypeError(f"{name} must hold only numbers, and row {row} is {list(values)[row]!r}")
    array = np.ma.filled(np.asanyarray(values).astype(float), np.nan)  # a masked entry is refused
    limits = f"from 0 to {high:g} µm" if high < np.inf else "of 0 or more"
    is_good = (array >= 0) & (array <= high) & (array < np.inf)
    refuse_row(~is_good, name, array, f"give a finite number {limits}")
    array.flags.writeable = False
    return array


def refuse_row(is_bad: np.ndarray, name: str, values: np.ndarray, fix: str) -> None:
    if is_bad.any():
        row = int(is_bad.argmax())
        raise ValueError(f"{name} is {values[row]:g} in row {row}, counted from 0; {fix}")


@dataclass(frozen=True, eq=False, repr=False)
class Filaments:
    """The filaments that a run starts with, as a table with a row for each kind.

    Give it as `Start(population=...)`. The table sets only their proportions, and the `polymer` of
    `Start` sets their total. There may be up to a million rows.

    Parameters
    ----------
    length : list of float
        The length of each kind in µm, up to 100,000.
    cap : list of float, or float
        The length of its GTP cap in µm, from 0 to its `length`. A cap of 0 means none. One number
        holds for every row.
    count : list of float, optional
        How many there are of each kind, in any unit. By default there is one of each.

    Raises
    ------
    ValueError, TypeError
        If the table is wrong. The message names the row.

    Examples
    --------
    Two filaments in three are 10 µm long and have a cap. They hold 20 µm of every 25.

    >>> import mtcore as mt
    >>> start = mt.Start(polymer=5, population=mt.Filaments([10, 5], cap=[2, 0], count=[2, 1]))
    >>> run = mt.simulate(start=start, times=[0])
    >>> print(f"{run.capped.item():.2f} and {run.uncapped.item():.2f} µM")
    4.00 and 1.00 µM
    """

    length: Any
    cap: Any
    count: Any = None

    def __post_init__(self) -> None:
        length = column("length", self.length, MAX_ROWS, LONGEST_FILAMENT)
        cap = np.full(len(length), self.cap) if np.isscalar(self.cap) else self.cap
        count = np.ones(len(length)) if self.count is None else self.count
        for name, values in {"length": length, "cap": cap, "count": count}.items():
            object.__setattr__(self, name, values := column(name, values, MAX_ROWS))
            if len(values) != len(length):
                raise ValueError(f"{name} has {len(values):,} rows; give one for each length")
        is_too_long = self.cap > length * (1 + 1e-6)  # by more than single precision rounds
        refuse_row(is_too_long, "cap", self.cap, "make it no longer than its filament")
        object.__setattr__(self, "cap", column("cap", np.minimum(self.cap, length), MAX_ROWS))
        if not np.any((self.count > 0) & (length > 1e-9)):
            raise ValueError("there are no filaments at all; give some row a length and a count")

    def __repr__(self) -> str:
        return f"Filaments({len(self.length):,} rows, checksum {zlib.crc32(self.packed()):08x})"

    def __eq__(self, other: object) -> bool:
        same = (np.array_equal(own, vars(other)[name]) for name, own in vars(self).items())
        return isinstance(other, Filaments) and all(same)

    def __hash__(self) -> int:
        return hash((len(self.length), self.length[0], self.cap[-1]))

    def packed(self) -> bytes:
        """Give the three columns end to end, in base64, which is how a saved run holds them.

        :meta private:
        """
        return base64.b64encode(np.array([self.length, self.cap, self.count], "<f8").data)

    def per_polymer(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give length, cap and count in µM/µm of the rows that are not empty, for 1 µM of polymer.

        :meta private:
        """
        there = (self.count > 0) & (self.length > 0)
        length, count = self.length[there], self.count[there] / self.count[there].max()
        return length, self.cap[there], count / (count * length).sum()


def unpacked(packed: str | np.ndarray) -> Filaments:
    """A table from its three columns end to end, as numbers or in base64."""
    values = np.frombuffer(base64.b64decode(packed), "<f8") if isinstance(packed, str) else packed
    return Filaments(*np.reshape(values, (3, -1)))
