"""Starting and rescued filaments: rescue adds layers, and they are peeled off as S falls."""

import math
from typing import Any

from ..compiling import inner
from .state import Loss, Stock
from .uncapped import add_up, first_moment, uncap_row


@inner
def time_to(distance: float, lean: float) -> float:
    """The fraction of a step in which S covers the fraction `distance` of its way."""
    distance = min(max(distance, 1e-300), 1.0)
    return 2 * distance / (lean + math.sqrt(max(lean * lean + 4 * (1 - lean) * distance, 0.0)))


@inner
def mean_s(bottom: float, top: float, lean: float) -> float:
    return bottom + (top - bottom) * (2 + lean) * (1 / 6)


@inner
def part_below(bottom: float, top: float, lean: float, S: float) -> tuple[float, float]:
    """The share of a layer that has s under `S`, and the lean of that part."""
    if bottom >= S:
        return 0.0, lean
    height = (S - bottom) / (top - bottom)
    share = min(time_to(height, lean), 1.0)
    return share, lean * share / height


@inner
def peel_layers(
    state: Any, stock: Stock, h: float, S: float, lean: float, hydrolysis: float, shortening: float
) -> Loss:
    """Take the caps off all filaments whose s lies above `S`, where this step ends.

    `hydrolysis` and `shortening` are the µm of the whole step.
    """
    lost = to_q = to_p = 0.0
    fall = state.S - S
    growth = max(hydrolysis - fall, 0.0)
    while state.layers and stock.layers[state.layers - 1].top > S:
        layer = stock.layers[state.layers - 1]
        old_top = layer.top

        # The filaments that go, and the caps that they had when the step began.
        count = layer.count
        caps = count * (state.S - mean_s(layer.bottom, old_top, layer.lean))
        if layer.bottom >= S:
            layer.top = layer.bottom
            state.layers -= 1
        else:
            stays, layer.lean = part_below(layer.bottom, old_top, layer.lean, S)
            layer.top = S
            layer.count *= stays
            count -= layer.count
            caps -= layer.count * (state.S - mean_s(layer.bottom, S, layer.lean))
            caps = max(caps, 0.0)

        # They go halfway between the first and the last of them, as a fraction of the step.
        first = time_to((state.S - old_top) / fall, lean)
        last = time_to((state.S - layer.top) / fall, lean)
        when = (first + last) / 2
        if when * hydrolysis * count > caps + count * growth:
            when = (caps / count + growth) / hydrolysis  # none may outgrow what p has set aside

        row = stock.rows[layer.start : layer.stop]
        shortest = layer.first_eta + state.G + when * hydrolysis
        scale = count / layer.row_sum
        to_q += uncap_row(state, stock.v, h, row, scale, shortest, (1 - when) * shortening)
        to_p += caps - count * when * hydrolysis
        lost += count
        state.work += len(row)
    return Loss(lost, to_q, to_p)


@inner
def rescue(
    state: Any, stock: Stock, h: float, share: float, S: float, lean: float, hydrolysis: float
) -> float:
    """Eq. 3: push `share` of the uncapped filaments on the stack. Returns their count."""
    count = share * state.n_uncapped
    if count < 1e-200:
        return 0.0
    v = stock.v[state.first : state.last]
    stop = stock.layers[state.layers - 1].stop if state.layers else 0
    if not state.row_saved:  # v keeps its shape while R > 0, so one copy serves a whole phase
        for j in range(len(v)):
            stock.rows[stop + j] = v[j]
        stop += len(v)
        state.row_saved = 1
    row = stock.rows[stop - len(v) : stop]

    layer = stock.layers[state.layers]
    layer.bottom = state.S
    layer.top = S
    layer.lean = lean
    layer.count = count
    layer.start = stop - len(v)
    layer.stop = stop
    layer.row_sum = add_up(row)
    layer.first_eta = state.first * h - state.shift - (state.G + hydrolysis / 2)
    layer.eta = layer.first_eta + h * first_moment(row) / layer.row_sum
    state.layers += 1
    state.top_eta = max(state.top_eta, layer.first_eta + h * len(row))

    for j in range(len(v)):
        v[j] *= 1 - share
    return count
