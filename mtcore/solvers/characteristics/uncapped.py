"""The row v of filaments without a cap: it slides towards length 0, and others join it."""

from typing import Any

import numpy as np

from ..compiling import inner
from .state import SLACK


@inner
def add_up(row: np.ndarray) -> float:
    total = 0.0
    for j in range(len(row)):
        total += row[j]
    return total


@inner
def first_moment(row: np.ndarray) -> float:
    total = 0.0
    for j in range(len(row)):
        total += row[j] * np.int32(j)  # unlike int64, this turns into a float four at a time
    return total


@inner
def uncapped_totals(state: Any, v: np.ndarray, h: float) -> tuple[float, float]:
    """The tubulin in the row, and its count."""
    row = v[state.first : state.last]
    shortest = state.first * h - state.shift
    count = add_up(row)
    # A node stands for a cell of filaments, which reach length 0 one by one.
    return count * shortest + h * first_moment(row), count + v[state.first] * (shortest / h - 0.5)


@inner
def shrink(state: Any, v: np.ndarray, h: float, distance: float) -> float:
    """Eq. 4: shorten the uncapped filaments. Returns the tubulin that they release."""
    released = 0.0
    while state.first < state.last and state.first * h - state.shift <= distance:
        released += v[state.first] * (state.first * h - state.shift)
        v[state.first] = 0.0
        state.first += 1
    # The tail would creep out by a node with every rescue. A saved row has to keep its length.
    negligible = 0.0 if state.row_saved else 1e-20 * state.n_uncapped
    while state.first < state.last and v[state.last - 1] < negligible:
        state.last -= 1
        v[state.last] = 0.0
    state.shift += distance
    if state.first == state.last:
        state.first = state.last = 1
        state.shift = 0.0
    elif state.first > SLACK:
        by = state.first - 1
        for j in range(state.first, state.last):
            v[j - by] = v[j]
            v[j] = 0.0
        state.first = 1
        state.last -= by
        state.shift -= by * h
    state.n_uncapped = add_up(v[state.first : state.last])
    return released + distance * state.n_uncapped


@inner
def uncap(state: Any, v: np.ndarray, h: float, count: float, y: float, distance: float) -> float:
    """Put filaments of length `y` into v, `distance` shorter. Returns the tubulin released."""
    x = y - distance
    if x <= 0:
        return count * y
    shortest = state.first * h - state.shift
    if x < shortest:  # the node below is length 0, where filaments vanish
        j = state.first - 1
        v[j + 1] += count * x / shortest
    else:  # linear weights keep count and mass
        place = (x - shortest) / h
        j = state.first + int(place)
        part = place - int(place)
        v[j] += count * (1 - part)
        v[j + 1] += count * part
    state.last = max(state.last, j + 2)
    return count * distance


@inner
def uncap_row(
    state: Any, v: np.ndarray, h: float, row: np.ndarray, scale: float, y: float, distance: float
) -> float:
    """`uncap` for a whole row whose first node has length `y`."""
    shortest = state.first * h - state.shift
    released = 0.0

    # Those that end up under the first node of v go one by one.
    i = 0
    while i < len(row) and y + i * h - distance < shortest:
        released += uncap(state, v, h, scale * row[i], max(y + i * h, 0.0), distance)
        i += 1

    # The others all lie alike between two nodes, and so have the same two weights.
    source = row[i:]
    size = len(source)
    if size:
        place = max((y + i * h - distance - shortest) / h, 0.0)
        j = state.first + int(place)
        part = place - int(place)
        near = scale * (1 - part)
        far = scale * part
        target = v[j:]
        target[0] += near * source[0]
        for k in range(size - 1):
            target[k + 1] += near * source[k + 1] + far * source[k]
        target[size] += far * source[size - 1]
        state.last = max(state.last, j + size + 1)
        released += scale * add_up(source) * distance
    return released
