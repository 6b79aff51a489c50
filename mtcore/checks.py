"""The limits on input, and the checks that name the argument and the fix."""

import difflib
import math
from collections.abc import Collection
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

MAX_MINUTES = 10_000.0
MAX_TIMES = 1_000_000
MAX_STEPS = 20_000_000
ROUNDING = 1 + 1e-12  # a time that is at most so many times another, as 3 × 0.1 is 0.3, is no later
MAX_VALUES = 250_000_000  # in one result or one solver's state: 2 GB


def number(
    name: str, value: Any, unit: str = "", low: float = 0.0, high: float = math.inf
) -> float:
    """Check that an argument is a finite number within its limits.

    Parameters
    ----------
    name : str
        What the error message calls the argument.
    value : object
        What was given. A single number from NumPy or xarray is accepted, but True and False are
        not.
    unit : str, optional
        The unit of the value and its limits, for the message.
    low, high : float, default 0 and infinity
        The smallest and the largest value that is allowed.

    Returns
    -------
    float
        The value.

    Raises
    ------
    TypeError
        If it is not a number.
    ValueError
        If it is not finite, or is outside the limits.
    """
    if type(value) is not float:
        if getattr(value, "shape", None) == ():  # a scalar out of NumPy or xarray
            value = value.item()
        if isinstance(value, bool) or not isinstance(value, Real):
            raise TypeError(f"{name} must be a number, not {value!r}; pass an int or a float")
    if not (low <= value <= high and abs(value) < 1e300):
        span = f"of {low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
        raise ValueError(f"{name} is {value}; give a finite number {span} {unit}".rstrip())
    return float(value)


def whole(name: str, value: Any, low: int, high: int) -> int:
    number(name, value, low=low, high=high)
    if value != int(value):  # not by way of a float, which rounds whole numbers past 2⁵³
        raise ValueError(f"{name} is {value}; give a whole number")
    return int(value)


def choice(name: str, value: Any, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        nearest = difflib.get_close_matches(str(value), known, n=1)
        hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
        raise ValueError(f"unknown {name} {value!r}{hint}; choose from {', '.join(known)}")
    return value


@cache
def standard(kind: type) -> Any:
    return kind()


def instance(name: str, value: Any, kind: type) -> Any:
    """`value` if it is a `kind`, and that class's default in place of None."""
    if value is None:
        return standard(kind)
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be mt.{kind.__name__}(...), not {type(value).__name__}")
    return value


def increasing_times(name: str, values: Any) -> np.ndarray:
    advice = f"{name} must be a list of minutes, such as [0, 1, 2.5]"
    if not hasattr(values, "__len__") or isinstance(values, str) or not getattr(values, "ndim", 1):
        raise TypeError(f"{advice}, not {values!r}")
    if len(values) > MAX_TIMES:
        raise ValueError(f"{name} has {len(values):,} entries; ask for {MAX_TIMES:,} at most")
    try:
        times = np.asarray(values)
    except ValueError:
        raise TypeError(advice) from None
    if times.ndim != 1 or times.dtype.kind not in "iuf":
        raise TypeError(advice)
    times = times.astype(float)
    if not np.all((times >= 0) & (times <= MAX_MINUTES)):
        raise ValueError(f"{name} must be finite and lie from 0 to {MAX_MINUTES:g} min")
    if np.any(times[1:] <= times[:-1]):
        raise ValueError(f"{name} must increase; sort them and drop repeats")
    return times


def fits_in_memory(values: float, what: str, fix: str) -> None:
    if values > MAX_VALUES:
        raise ValueError(
            f"{what} would take {8e-9 * values:,.1f} GB, past the limit of "
            f"{8e-9 * MAX_VALUES:g} GB; {fix}"
        )


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)
