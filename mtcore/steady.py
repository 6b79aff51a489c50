"""`steady_state()`: where the paper's model can rest, and whether it stays there.

docs/steady.md has the equations and the symbols.
"""

import json
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import factorial, log_ndtr

from .model import EXTENSIONS, Gaussian, Parameters, Start, Uniform, active_extensions, vary
from .simulation import runs
from .simulation.axes import axis_coordinates, checked_axes

AMOUNTS = ("capped", "uncapped", "p", "q", "n_capped", "n_uncapped")
LABELS = {name: runs.LAYOUT[name][1:] for name in AMOUNTS} | {
    "growth": ("1/min", "growth of a disturbance"),
    "period": ("min", "period of a disturbance"),
}
BLOCK = 1000  # points at a time, so that the work stays in the cache
THREADS = 2  # NumPy lets blocks run side by side, and each may take some hundred MB
MAX_SAMPLES = 1_000_000  # along the lines of one round of the search
MAX_WORK, MAX_ROUNDS = 10_000_000, 300  # samples and rounds for one point: some seconds


def steady_state(
    params: Parameters | None = None,
    start: Start | None = None,
    over: Mapping[str, Sequence[float] | np.ndarray] | None = None,
) -> xr.Dataset:
    """The steady state with the tubulin of `start`, and the fate of a small disturbance.

    `growth` and `period` are those of the rightmost eigenvalue: the state is stable if `growth` is
    negative, and `period` is infinite if the eigenvalue is real. `over` adds dimensions as in
    `sweep()`. A point without an answer is NaN, and the coordinate `failure` says why.
    """
    params, start = vary(params, start)
    axes = {} if over is None else checked_axes(over)
    if names := " and ".join(active_extensions(params)):
        raise ValueError(f"steady_state() is for the paper's model; set {names} to 0")
    if names := " and ".join(name for name in axes if name in EXTENSIONS):
        raise ValueError(f"steady_state() is for the paper's model; leave {names} out of over")
    if start.gtp is not None or "gtp" in axes:
        raise ValueError("a finite gtp runs out, so it has no steady state; leave gtp at None")

    dims, shape = tuple(map(runs.swept_dimension, axes)), tuple(map(len, axes.values()))
    given = vars(params) | vars(start) | dict(zip(axes, np.ix_(*axes.values()), strict=True))
    given["total"] = given["p"] + given["q"] + given["polymer"]
    order = ("total", "alpha", "beta", "gamma", "delta", "kappa", "mu", "n")
    rates = np.array([np.broadcast_to(given[name], shape).ravel() for name in order])
    total, _, beta, gamma, delta, kappa, mu, _ = rates
    failure = np.full(len(total), "", object)
    failure[delta == 0] = "delta is 0, so a filament without a cap stays for ever"
    failure[kappa == 0] = "kappa is 0, so GDP-tubulin is never recycled"
    failure[beta + gamma == 0] = "beta and gamma are 0, so no filament ever loses tubulin"
    failure[mu == 0] = "mu is 0, so no filament is born to replace those that are lost"
    failure[total == 0] = "there is no tubulin"

    table, good = np.full((len(LABELS), len(total)), np.nan), np.flatnonzero(failure == "")
    blocks = [good[first : first + BLOCK] for first in range(0, len(good), BLOCK)]
    with ThreadPoolExecutor(THREADS) as pool:
        solved = pool.map(lambda block: solve(Nuclei(params.psi), *rates[:, block]), blocks)
        for block, values in zip(blocks, solved, strict=True):
            table[:, block] = values
    failure[good[np.isnan(table[-1, good])]] = "the rates lie too far apart to rank the eigenvalues"
    if len(reasons := failure[failure != ""]):
        message = f"{len(reasons):,} of {len(failure):,} points have NaN; see `.failure`"
        warnings.warn(f"{message}, as in: {reasons[0]}", stacklevel=2)

    variables = {
        name: (dims, row.reshape(shape), runs.label(*LABELS[name]))
        for name, row in zip(LABELS, table, strict=True)
    }
    coords = axis_coordinates(axes)
    coords["failure"] = dims, failure.reshape(shape), runs.label("1", "why there is no answer")
    attrs = runs.describe(params, start, (), over=json.dumps(list(axes)) if axes else None)
    return xr.Dataset(variables, coords, {name: attrs[name] for name in attrs if name not in axes})


class Nuclei:
    """Means over ψ, with lengths ℓ in units of L*."""

    def __init__(self, psi: Uniform | Gaussian) -> None:
        self.psi, self.longest = psi, psi.support[1] / psi.mean_length
        nodes, weights = np.polynomial.legendre.leggauss(40)
        lengths, powers = np.interp(nodes, (-1, 1), psi.support), np.arange(2, 14)
        if isinstance(psi, Gaussian):
            weights = weights * np.exp(-(((lengths - psi.mean) / psi.sd) ** 2) / 2)
        moments = (lengths / psi.mean_length) ** powers[:, None] @ weights / weights.sum()
        self.mean_square, self.series = moments[0], (moments / factorial(powers))[::-1]

    def transform(self, s: np.ndarray) -> np.ndarray:
        """φ(s) = ⟨exp(−sℓ)⟩."""
        psi, x = self.psi, s / self.psi.mean_length
        if isinstance(psi, Uniform):
            across = x * (psi.high - psi.low)
            return np.exp(-x * psi.low) * np.where(across == 0, 1, -np.expm1(-across) / across)
        cut = log_ndtr(psi.mean / psi.sd - psi.sd * x) - log_ndtr(psi.mean / psi.sd)
        return np.exp((psi.sd * x) ** 2 / 2 - psi.mean * x + cut)

    def remainder(self, s: np.ndarray) -> np.ndarray:
        """w(s) = (φ(s) − 1 + s) / s², by its series where that would cancel."""
        w, small = (self.transform(s) - 1 + s) / (s * s), abs(s) < 0.3
        w[small] = np.polyval(self.series, -s[small])
        return w


@np.errstate(all="ignore")  # trial values overflow, and are then passed over
def solve(nuclei: Nuclei, *rates: np.ndarray) -> list[np.ndarray]:
    """A row for each of `LABELS`."""
    total, alpha, beta, gamma, delta, kappa, mu, n = rates
    length = nuclei.psi.mean_length
    # The tubulin held rises with p / r. Bisecting its logarithm keeps the digits of a tiny p or r.
    log_ratio = np.zeros(len(total))
    for step in 200 / 2.0 ** np.arange(62):
        r = (beta + gamma) / (1 + alpha * np.exp(log_ratio))
        p = r * np.exp(log_ratio)
        count = mu * p**n / r
        mass = count * length * nuclei.mean_square / (2 * r)
        capped, uncapped, q = mass * (r + gamma), mass * gamma**2 / delta, count * gamma / kappa
        log_ratio += np.where(capped + uncapped + p + q < total, step, -step)
    life = length / r  # of a cap, on average
    a, b = n * count * length / p, alpha * count * life
    z = rightmost(Feedback(a, b, gamma / r, delta / r, kappa * life), nuclei) / life
    return [capped, uncapped, p, q, count, count * gamma / delta, z.real, 2 * np.pi / abs(z.imag)]


class Feedback(NamedTuple):
    """The characteristic equation G(s) = 0 of many points, with time in mean lives of a cap."""

    births: np.ndarray  # A
    growth: np.ndarray  # B
    hydrolysis: np.ndarray  # g
    shortening: np.ndarray  # d
    pumping: np.ndarray  # k

    def of(self, points: np.ndarray) -> "Feedback":
        return Feedback(*(values[points] for values in self))

    def value(self, s: np.ndarray, nuclei: Nuclei) -> np.ndarray:
        a, b, g, d, k = self
        c, epsilon, theta = a + b, g / d, 1 + g / d
        first, last = nuclei.transform(s), nuclei.transform(theta * s)
        middle = epsilon * s * (1 - epsilon * s * nuclei.remainder(epsilon * s))  # 1 − φ(εs)
        uncapped = b * epsilon + c * first - (a + b * theta) * last - b * theta * middle
        value = ((s + k) * (s * (s + c) + (g - 1) * c * (1 - first)) - k * d * uncapped) / (s * s)
        if (small := abs(s) < 0.3).any():
            value[small] = self.of(small).value_near_zero(s[small], nuclei)
        return value

    def value_near_zero(self, s: np.ndarray, nuclei: Nuclei) -> np.ndarray:
        """The same, with s² divided out by hand."""
        a, b, g, d, k = self
        c, epsilon, theta, w = a + b, g / d, 1 + g / d, nuclei.remainder
        every = (a + b * theta) * theta**2 * w(theta * s) - b * theta * epsilon**2 * w(epsilon * s)
        return (s + k) * (1 - (g - 1) * c * w(s)) + g * c + k * d * (every - c * w(s))

    def height(self, line: np.ndarray, nuclei: Nuclei) -> np.ndarray:
        """An Im s above which G, on Re s = line, is within a right angle of (s + k)(s + C) / s."""
        a, b, g, d, k = self
        c, theta = a + b, 1 + g / d
        first, middle, last = (nuclei.transform(line * x) for x in (1, g / d, theta))
        apart = d * ((a + b * theta) * last + b * theta * middle + c * first + b)
        together = 3 * g * c * nuclei.longest * np.maximum(last, 1)  # tighter when d is large
        log_height = np.full(len(line), 32.0)
        for step in 2.0 ** np.arange(4, -5, -1):
            s = line + 1j * np.exp(log_height - step)
            rest = abs(g - 1) * c * (1 + first) / abs(s)
            rest += k / abs(s + k) * np.minimum(apart / abs(s), together)
            log_height -= step * (rest < abs(s + c))
        return np.where(log_height < 32, np.exp(log_height), np.inf)


def rightmost(feedback: Feedback, nuclei: Nuclei) -> np.ndarray:
    """Each point's rightmost root: one beyond which the argument principle counts no other."""
    delay = (1 + feedback.hydrolysis / feedback.shortening) * nuclei.longest
    best = np.full(len(delay), complex(-np.inf))
    low, high = np.full_like(delay, -np.inf), np.full_like(delay, np.inf)  # bounds on its Re s
    line = feedback.height(np.zeros_like(delay), nuclei) / 30  # cheap to scan, whatever the rates
    spent, proved = np.zeros_like(delay), np.zeros(len(delay), bool)
    while len(now := np.flatnonzero(~proved & (spent < MAX_WORK))):
        height = feedback.of(now).height(line[now], nuclei)
        # Sample every two radians of the longest delay, unless it is damped by exp(−30).
        samples = np.ceil(height * np.minimum(delay[now], 30 / line[now].clip(1e-300)) / 2) + 2
        possible = samples <= MAX_SAMPLES
        spent[now[~possible]] = np.inf
        fits = possible & (np.where(possible, samples, 0).cumsum() <= MAX_SAMPLES)
        now, height, samples = now[fits], height[fits], samples[fits].astype(int)

        count, owner, guess = scan(feedback.of(now), nuclei, line[now], height, samples)
        spent[now] += np.where(np.isnan(count), np.inf, samples.clip(MAX_WORK // MAX_ROUNDS))
        low[now[count > 0]], high[now[count == 0]] = line[now[count > 0]], line[now[count == 0]]
        proved = high <= just_right_of(best)
        unproved = ~proved[now[owner]]
        owner, guess = now[owner[unproved]], guess[unproved]
        np.maximum.at(best, owner, polish(feedback.of(owner), nuclei, guess))  # by real part

        middle = np.where(np.isfinite(high), (low + high) / 2, 2 * low)
        wanted = np.where(just_right_of(best) > low, just_right_of(best), middle)
        # Delayed terms swell exponentially to the left, so go there in steps.
        limit = np.where(np.isfinite(high), np.minimum(high, high / 8) - 2 / delay, -np.inf)
        line[now] = np.maximum(wanted, limit)[now]
    best.imag[abs(best.imag) < 1e-6 * abs(best)] = 0
    return np.where(proved, best, complex(np.nan, np.nan))


def just_right_of(root: np.ndarray) -> np.ndarray:
    """NaN for the −∞ that stands for no root yet, so that comparisons with it fail."""
    return root.real + 1e-6 * abs(root.real) + 1e-8 * abs(root.imag)


def scan(
    feedback: Feedback, nuclei: Nuclei, line: np.ndarray, height: np.ndarray, samples: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The number of roots right of each line; and the dips of |G| on them: whose, and where."""
    owner, ends = np.repeat(np.arange(len(line)), samples), np.cumsum(samples) - 1
    below_top = (ends[owner] - np.arange(len(owner))) / (samples[owner] - 1)
    s = line[owner] + 1j * height[owner] * (1 - below_top)
    value = feedback.of(owner).value(s, nuclei)
    top, k, c = s[ends], feedback.pumping, feedback.births + feedback.growth
    far = np.angle(top + k) + np.angle(top + c) - np.angle(top)
    turn = np.pi / 2 - far - np.angle(value[ends] * np.exp(-1j * far))  # from the top to infinity
    dips = [(np.arange(len(line)), line + 0j)]  # a real root may lie near
    stretches = np.delete(np.arange(len(s)), ends) + np.array([[0], [1]])
    owner, s, value = owner[stretches[0]], s[stretches], value[stretches]
    while len(owner):  # halve each stretch until G bends too little to pass 0 on the other side
        centre, chord = s.mean(0), value[1] - value[0]
        middle = feedback.of(owner).value(centre, nuclei)
        zero = -value[0] / chord
        clearance = abs(value[0] + zero.real.clip(0, 1) * chord)
        bent = abs(middle - value.mean(0)) > clearance / 2
        bent &= abs(s[1] - s[0]) > 1e-9 * abs(centre)
        noisy = np.bincount(owner[bent], minlength=len(line)) > 4 * samples + 100
        turn[noisy], bent = np.nan, bent & ~noisy[owner]  # rounding errors never straighten
        turn += np.bincount(owner[~bent], np.angle(value[1] / value[0])[~bent], len(line))
        dip = ~bent & (abs(zero.real - 0.5) < 0.75)
        dips.append((owner[dip], (s[0] + zero * (s[1] - s[0]))[dip]))
        owner = np.tile(owner[bent], 2)
        s, value = halves(s, centre, bent), halves(value, middle, bent)
    owners, guesses = map(np.concatenate, zip(*dips, strict=True))
    return np.round(0.5 - turn / np.pi), owners, guesses


def halves(ends: np.ndarray, middle: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return np.hstack([[ends[0, chosen], middle[chosen]], [middle[chosen], ends[1, chosen]]])


def polish(feedback: Feedback, nuclei: Nuclei, s: np.ndarray) -> np.ndarray:
    """The root that the secant method reaches from each `s`, or −∞."""
    roots, todo = np.full(len(s), complex(-np.inf)), np.arange(len(s))
    step = 1e-4 * abs(s) * (1 + 1j)
    before = feedback.value(s - step, nuclei)
    for _ in range(20):
        value = feedback.of(todo).value(s, nuclei)
        near = abs(step) < 1e-5 * abs(s)  # a small step after a leap proves nothing
        step = step * value / (before - value)
        done = near & (abs(step) <= 1e-9 * abs(s)) | (value == 0)
        roots[todo[done]] = (s + np.nan_to_num(step))[done]
        going = ~done & np.isfinite(step)
        todo, s, step, before = todo[going], (s + step)[going], step[going], value[going]
    return roots
