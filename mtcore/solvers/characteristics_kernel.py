"""The compiled step of the method of characteristics; docs/numerics.md derives it.

S and G are the time integrals of R and γ. A capped filament keeps s = S − cap and η = y − G, and
loses its cap when S falls to s. Starting and rescued filaments lie in a stack of layers in s, each
a row over η. Nuclei lie in cohorts, each one η with the spread of ψ in s. Uncapped filaments lie
in the row v, whose node j has the length j·h − shift.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .base import Rates, jit, state_type

STATE = state_type(
    floats="S G n_capped n_uncapped shift top_eta swap_rate last_dt stop longest_dt",
    integers="layers cohorts first last row_saved work",
)
# From s = `bottom` to `top`, as if laid down evenly in time while R changed linearly from `lean`
# to 2 − `lean` times its mean: where R was near 0, filaments crowd. Its shape over η is
# rows[start:stop], from `first_eta` on.
LAYER = np.dtype(
    [(name, "f8") for name in ("bottom", "top", "lean", "count", "eta", "first_eta", "row_sum")]
    + [("start", "i8"), ("stop", "i8")]
)
# Nuclei born while S lay evenly within `span` around `birth`. `floor` is the lowest S since then:
# `count` of the `born` outlived it, and had `caps` of cap between them there.
COHORT = np.dtype(
    [(name, "f8") for name in ("born", "eta", "birth", "span", "floor", "count", "caps")]
    + [("oldest_eta", "f8")]
)
SLACK = 256  # nodes of v that may pass length 0 before the row is moved back
WORK_PER_CALL = 100_000_000


class Filaments(NamedTuple):
    layers: np.ndarray
    rows: np.ndarray
    cohorts: np.ndarray
    v: np.ndarray
    psi: np.ndarray  # at even lengths: the share of nuclei that are longer, and its two integrals


class Grid(NamedTuple):
    h: float  # spacing of the rows
    pace: float  # the step is pace / √(|p''| + |q''|)
    substeps: float  # at least, from one output to the next
    shortest: float  # of ψ's table
    interval: float
    per_length: float
    mean: float


@jit
def add_up(row: np.ndarray) -> float:
    total = 0.0
    for j in range(len(row)):
        total += row[j]
    return total


@jit
def first_moment(row: np.ndarray) -> float:
    total = 0.0
    for j in range(len(row)):
        total += row[j] * j
    return total


@jit
def time_to(distance: float, lean: float) -> float:
    """The fraction of a step in which S covers the fraction `distance` of its way."""
    distance = min(max(distance, 1e-300), 1.0)
    return 2 * distance / (lean + math.sqrt(max(lean * lean + 4 * (1 - lean) * distance, 0.0)))


@jit
def mean_s(bottom: float, top: float, lean: float) -> float:
    return bottom + (top - bottom) * (2 + lean) * (1 / 6)


@jit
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
        state.first, state.last, state.shift = 1, 1, 0.0
    elif state.first > SLACK:
        by = state.first - 1
        for j in range(state.first, state.last):
            v[j - by], v[j] = v[j], 0.0
        state.first, state.last, state.shift = 1, state.last - by, state.shift - by * h
    state.n_uncapped = add_up(v[state.first : state.last])
    return released + distance * state.n_uncapped


@jit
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
        j, part = state.first + int(place), place - int(place)
        v[j] += count * (1 - part)
        v[j + 1] += count * part
    state.last = max(state.last, j + 2)
    return count * distance


@jit
def uncap_row(
    state: Any, v: np.ndarray, h: float, row: np.ndarray, scale: float, y: float, distance: float
) -> float:
    """`uncap` for a whole row whose first node has length `y`."""
    shortest, released, i = state.first * h - state.shift, 0.0, 0
    while i < len(row) and y + i * h - distance < shortest:
        released += uncap(state, v, h, scale * row[i], max(y + i * h, 0.0), distance)
        i += 1
    size = len(row) - i
    if size:
        place = max((y + i * h - distance - shortest) / h, 0.0)
        j, part = state.first + int(place), place - int(place)
        source, target = row[i:], v[j:]
        near, far = scale * (1 - part), scale * part
        target[0] += near * source[0]
        for k in range(size - 1):
            target[k + 1] += near * source[k + 1] + far * source[k]
        target[size] += far * source[size - 1]
        state.last = max(state.last, j + size + 1)
        released += scale * add_up(source) * distance
    return released


@jit
def peel_layers(
    state: Any, fil: Filaments, h: float, S: float, lean: float, dG: float, dD: float
) -> tuple[float, float, float]:
    """Take the caps off the layers above `S`. Returns the count, and tubulin for p and for q."""
    lost = to_p = to_q = 0.0
    growth = max(S - state.S + dG, 0.0)
    while state.layers and fil.layers[state.layers - 1].top > S:
        layer = fil.layers[state.layers - 1]
        top, count = layer.top, layer.count
        caps = count * (state.S - mean_s(layer.bottom, top, layer.lean))
        if layer.bottom >= S:
            layer.top = layer.bottom
            state.layers -= 1
        else:
            below = (S - layer.bottom) / (top - layer.bottom)
            stays = min(time_to(below, layer.lean), 1.0)
            layer.top, layer.lean, layer.count = S, layer.lean * stays / below, count * stays
            caps -= layer.count * (state.S - mean_s(layer.bottom, S, layer.lean))
            count, caps = count - layer.count, max(caps, 0.0)
        when = time_to((state.S - top) / (state.S - S), lean) / 2  # as a fraction of the step
        when += time_to((state.S - layer.top) / (state.S - S), lean) / 2
        if when * dG * count > caps + count * growth:  # none may outgrow what p was set aside for
            when = (caps / count + growth) / dG
        y, row = layer.first_eta + state.G + when * dG, fil.rows[layer.start : layer.stop]
        to_q += uncap_row(state, fil.v, h, row, count / layer.row_sum, y, (1 - when) * dD)
        to_p += caps - count * when * dG
        lost += count
        state.work += len(row)
    return lost, to_p, to_q


@jit
def beyond(psi: np.ndarray, grid: Grid, length: float) -> tuple[float, float]:
    """The means over ψ of e and e²/2, where e is a nucleus's excess over `length`, or 0."""
    place = min((length - grid.shortest) * grid.per_length, len(psi) - 1.0)
    i = min(int(place) + 1, len(psi) - 1) if place > 0 else 0
    rest = (i - place) * grid.interval
    longer, excess, square = psi[i, 0], psi[i, 1], psi[i, 2]
    gain = (psi[max(i - 1, 0), 0] - longer) * (i - place)
    return (
        excess + rest * (longer + gain / 2),
        square + rest * (excess + rest * (longer / 2 + gain * (1 / 6))),
    )


@jit
def peel_cohorts(
    state: Any, fil: Filaments, grid: Grid, S: float, dG: float, dD: float
) -> tuple[float, float, float]:
    """`peel_layers` for the nuclei. Floors rise with birth, so only the youngest are reached."""
    cohorts, psi = fil.cohorts, fil.psi
    kept = state.cohorts
    while kept and cohorts[kept - 1].floor > S:
        kept -= 1
    state.work += 20 * (state.cohorts - kept)
    lost = to_p = to_q = 0.0
    for k in range(kept, state.cohorts):
        cohort = cohorts[k]
        length = cohort.birth - S  # shorter nuclei have no cap left
        if length + cohort.span / 2 <= grid.shortest:
            count, caps = cohort.count, cohort.caps - cohort.count * (cohort.floor - S)
        else:
            low = beyond(psi, grid, length - cohort.span / 2)
            high = beyond(psi, grid, length + cohort.span / 2)
            density = cohort.born / cohort.span
            count, caps = (
                min(density * (low[0] - high[0]), cohort.count),
                density * (low[1] - high[1]),
            )
        gone = cohort.count - count
        gone_caps = cohort.caps + cohort.count * (state.S - cohort.floor)
        gone_caps -= caps + count * (state.S - S)
        if gone > 0:
            when = min(max(gone_caps / (gone * (state.S - S) + 1e-300), 0.0), 1.0)
            y = max(cohort.eta + state.G + when * dG, 0.0)
            to_q += uncap(state, fil.v, grid.h, gone, y, (1 - when) * dD)
            to_p += gone * (cohort.eta + state.G - y)
            lost += gone
        to_p += gone_caps
        if count > 0:
            cohort.floor, cohort.count, cohort.caps = S, count, caps
            if kept < k:
                cohorts[kept] = cohort
            kept += 1
    state.cohorts = kept
    return lost, to_p, to_q


@jit
def nucleate(
    state: Any, cohorts: np.ndarray, grid: Grid, count: float, S: float, lean: float, dG: float
) -> None:
    """Eq. 2: the nuclei of a step that ends at `S`, as if born in its middle."""
    eta, oldest_eta = -(state.G + dG / 2), -state.G
    birth, span, floor = mean_s(state.S, S, lean), abs(S - state.S), max(state.S, S)
    if state.cohorts:
        # Nuclei born close together share a cohort, as long as none has lost its cap.
        last = cohorts[state.cohorts - 1]
        share, apart = count / (last.born + count), birth - last.birth
        joint_birth = last.birth + share * apart
        joint_span = math.sqrt(
            (1 - share) * (last.span**2 + 12 * share * apart**2) + share * span**2
        )
        if (
            last.count == last.born
            and max((last.oldest_eta - eta) / 2, joint_span) < grid.h
            and joint_birth + joint_span / 2 - grid.shortest < min(state.S, S)
        ):
            eta, oldest_eta = last.eta + share * (eta - last.eta), last.oldest_eta
            count, birth, span = last.born + count, joint_birth, joint_span
            state.cohorts -= 1
    new = cohorts[state.cohorts]
    new.born, new.count, new.eta, new.oldest_eta = count, count, eta, oldest_eta
    new.birth, new.floor, new.caps = birth, floor, count * (floor - birth + grid.mean)
    # No cap may start out negative, and `peel_cohorts` divides by the span.
    new.span = max(min(span, 2 * (floor - birth + grid.shortest)), 1e-4 * grid.mean)
    state.cohorts += 1


@jit
def rescue(
    state: Any, fil: Filaments, h: float, share: float, S: float, lean: float, dG: float
) -> float:
    """Eq. 3: push `share` of the uncapped filaments on the stack. Returns their count."""
    v, count = fil.v[state.first : state.last], share * state.n_uncapped
    if count < 1e-200:
        return 0.0
    stop = fil.layers[state.layers - 1].stop if state.layers else 0
    if not state.row_saved:  # v keeps its shape while R > 0, so one copy serves a whole phase
        for j in range(len(v)):
            fil.rows[stop + j] = v[j]
        stop += len(v)
        state.row_saved = 1
    layer, row = fil.layers[state.layers], fil.rows[stop - len(v) : stop]
    layer.bottom, layer.top, layer.lean, layer.count = state.S, S, lean, count
    layer.start, layer.stop, layer.row_sum = stop - len(v), stop, add_up(row)
    layer.first_eta = state.first * h - state.shift - (state.G + dG / 2)
    layer.eta = layer.first_eta + h * first_moment(row) / layer.row_sum
    state.layers += 1
    state.top_eta = max(state.top_eta, layer.first_eta + h * len(row))
    for j in range(len(v)):
        v[j] *= 1 - share
    return count


@jit
def phi(z: float) -> tuple[float, float, float]:
    """φ₁, φ₂, φ₃ of −z from the (0, 3) Padé form of exp(−z), which is positive for every z."""
    scale = 1 / (1 + z * (1 + z * (1 / 2 + z / 6)))
    return (
        scale * (1 + z * (1 / 2 + z / 6)),
        scale * (1 / 2 + z * (1 / 3 + z / 6)),
        scale * (1 / 6 + z * (1 + z) / 12),
    )


@jit
def plan(
    state: Any, rates: Rates, v: np.ndarray, grid: Grid, stop: float
) -> tuple[float, float, float, float]:
    """Choose the step. Returns it, and the means over it of R, nucleation μpⁿ and pumping κ."""
    p, n_capped, n_uncapped = state.p, state.n_capped, state.n_uncapped
    speed = rates.alpha * p - rates.beta
    R = speed - rates.gamma
    per_p = rates.mu * (p if rates.n == 2 else p ** (rates.n - 1))
    finite = state.gtp < math.inf
    kappa = rates.kappa * (state.gtp / max(state.gtp + rates.k_gtp, 1e-300) if finite else 1.0)

    dp = kappa * state.q - speed * n_capped - per_p * p  # Eq. 6
    # Just after R turns negative, caps are lost as fast as they were last given.
    growing = R + 0.02 * state.last_dt * rates.alpha * dp > 0
    swapping = rates.lam * n_uncapped if growing else -state.swap_rate
    dq = rates.delta * n_uncapped - kappa * state.q  # Eq. 5
    ddq = -rates.delta * (swapping + rates.delta * v[state.first] / grid.h) - kappa * dq
    stiffness = rates.alpha * n_capped + rates.n * per_p
    forcing = kappa * dq / (1 + kappa * state.last_dt / 3)
    forcing -= speed * (swapping + per_p * p / grid.mean)
    ddp = forcing - stiffness * dp

    dt = grid.pace / math.sqrt(abs(ddp) + abs(ddq) + 1)
    dt = min(dt, 2 * state.last_dt, 0.5 / (rates.alpha * n_capped + per_p))
    if finite and kappa * state.q > 0:  # pumping may switch off sharply as the last GTP goes
        to_empty = (state.gtp + rates.k_gtp) / (kappa * state.q)
        dt = min(dt, grid.pace * max(4 * to_empty, grid.pace))
    state.last_dt = dt
    if stop != state.stop:
        state.stop, state.longest_dt = stop, (1 + 1e-9) * (stop - state.t) / grid.substeps
    dt = min(dt, state.longest_dt)
    dt = (stop - state.t) / np.ceil((stop - state.t) / dt)
    R_end = R + rates.alpha * dt * (dp + dt * ddp / 2)
    if R * R_end < 0 and R / (R - R_end) > 0.02:  # end where R changes sign
        turn = dt * R / (R - R_end)
        R_turn = R + rates.alpha * turn * (dp + turn * ddp / 2)
        dt = min(max(turn * R / (R - R_turn), turn / 2), dt)

    _, phi2, phi3 = phi(stiffness * dt)
    rise = max(dt * (phi2 * dp + phi3 * dt * forcing), -p)  # of p's mean over the step
    nucleation = min(max(per_p * (p + rates.n * rise), 0.0), 0.6 * p / dt)
    # However poor the forecast, growth may not take more than there is.
    tips = n_capped + nucleation * dt / grid.mean + min(rates.lam * dt, 1.0) * n_uncapped
    speed = min(speed + rates.alpha * rise, (p - nucleation * dt + 1e-300) / (tips * dt))
    if finite and kappa * state.q > 0:
        gtp = state.gtp / (1 + kappa * state.q * dt / 2 / state.gtp)
        kappa = rates.kappa * gtp / max(gtp + rates.k_gtp, 1e-300)
    return dt, speed - rates.gamma, nucleation, kappa


@jit
def step(state: Any, rates: Rates, fil: Filaments, grid: Grid, stop: float) -> None:
    dt, R, nucleation, kappa = plan(state, rates, fil.v, grid, stop)
    S, dG, dD = state.S + R * dt, rates.gamma * dt, rates.delta * dt
    growth, born = R * dt + dG, nucleation * dt / grid.mean
    R_start = rates.alpha * state.p - rates.beta - rates.gamma
    lean = min(max(R_start / R, 0.0), 2.0) if R else 1.0
    if born > 0:
        nucleate(state, fil.cohorts, grid, born, S, lean, dG)
    early = shrink(state, fil.v, grid.h, dD / 2)
    rescued = lost = to_p = 0.0
    if R > 0 and state.n_uncapped > 0:
        rescued = rescue(state, fil, grid.h, -math.expm1(-rates.lam * dt), S, lean, dG)
    late = shrink(state, fil.v, grid.h, dD / 2)
    if state.S > S:
        state.row_saved = 0
        lost, to_p, to_q = peel_layers(state, fil, grid.h, S, lean, dG, dD)
        nuclei = peel_cohorts(state, fil, grid, S, dG, dD)
        lost, to_p, to_q = lost + nuclei[0], to_p + nuclei[1], to_q + nuclei[2]
        early, late = early + to_q / 4, late + to_q * 3 / 4
        state.n_uncapped = add_up(fil.v[state.first : state.last])

    # Eq. 5, exactly for a release that changes linearly over the step.
    phi1, phi2, _ = phi(kappa * dt)
    supply = state.q + early + late
    left = state.q * (1 - kappa * dt * phi1) + (early + late) * phi1
    left += (late - early) * (4 * phi2 - 2 * phi1)
    pumped = min(max(supply - max(left, 0.0), 0.0), state.gtp) if kappa > 0 else 0.0
    state.q, state.gtp = supply - pumped, state.gtp - pumped
    # Eq. 6. Filaments that join grow for half the step; `to_p` covers those that left.
    taken = growth * (state.n_capped - lost) + born * grid.mean - to_p
    taken += (born + rescued) * (R * dt * (4 - lean) / 6 + dG / 2)
    state.p = max(state.p + pumped - taken, 0.0)  # the plan leaves only rounding to cut off

    state.n_capped = max(state.n_capped + born + rescued - lost, 0.0)
    state.catastrophes += lost
    state.rescues += rescued
    state.S, state.G, state.swap_rate = S, state.G + dG, (lost + rescued) / dt
    state.t = stop if state.t + dt > stop - 1e-13 * stop else state.t + dt
    state.steps += 1
    state.work += 300 + 2 * (state.last - state.first)


@jit
def read(state: Any, fil: Filaments, h: float, totals: np.ndarray) -> None:
    """Add the totals up from the filaments themselves."""
    n_capped = caps = gdp = 0.0
    S, G = state.S, state.G
    for k in range(state.layers):
        layer = fil.layers[k]
        n_capped += layer.count
        caps += layer.count * (S - mean_s(layer.bottom, layer.top, layer.lean))
        gdp += layer.count * (layer.eta + G)
    for k in range(state.cohorts):
        cohort = fil.cohorts[k]
        n_capped += cohort.count
        caps += cohort.caps + cohort.count * (S - cohort.floor)
        gdp += cohort.count * (cohort.eta + G)
    v, shortest = fil.v[state.first : state.last], state.first * h - state.shift
    count, gdp = add_up(v), max(gdp, 0.0)
    totals[0], totals[1] = max(caps, 0.0) + gdp, count * shortest + h * first_moment(v)
    totals[2], totals[3], totals[4], totals[5] = state.p, state.q, gdp, n_capped
    # A node stands for a cell of filaments, which reach length 0 one by one.
    totals[6] = count + fil.v[state.first] * (shortest / h - 0.5)
    totals[7], totals[8], totals[9], totals[10] = state.catastrophes, state.rescues, 0.0, state.gtp
    state.n_capped = n_capped
    state.work += 3 * (state.layers + state.cohorts) + len(v)


@jit
def has_room(state: Any, fil: Filaments, h: float, last_G: float) -> bool:
    used = fil.layers[state.layers - 1].stop if state.layers else 0
    return (
        state.layers < len(fil.layers)
        and state.cohorts < len(fil.cohorts)
        and used + state.last <= len(fil.rows)
        and (state.top_eta + last_G) / h + SLACK + 8 < len(fil.v)
    )


@jit
def run(
    cells: np.ndarray,
    rates: Rates,
    fil: Filaments,
    grid: Grid,
    times: np.ndarray,
    totals: np.ndarray,
) -> int:
    state = cells[0]
    state.work, last_G = 0, state.G + rates.gamma * max(times[-1] - state.t, 0.0)
    for k in range(len(times)):
        while state.t < times[k]:
            if state.work > WORK_PER_CALL or not has_room(state, fil, grid.h, last_G):
                return k
            step(state, rates, fil, grid, times[k])
        if state.work > WORK_PER_CALL:
            return k
        read(state, fil, grid.h, totals[k])
    return len(times)
