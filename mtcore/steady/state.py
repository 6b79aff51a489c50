"""The amounts at rest, for one set of rates or for a grid of them."""

import warnings
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import xarray as xr

from ..model import EXTENSIONS, QUANTITIES, Parameters, Start, active_extensions, vary
from ..progress import Progress
from ..shapes import Psi
from ..simulation import runs
from ..simulation.points import Cases, Over, Points, checked_points
from .feedback import Feedback, Nuclei
from .roots import rightmost

AMOUNTS = ("capped", "uncapped", "p", "q", "n_capped", "n_uncapped")
LABELS = {name: runs.LAYOUT[name][1:] for name in AMOUNTS} | {
    "growth": ("1/min", "growth of a disturbance"),
    "period": ("min", "period of a disturbance"),
}
BLOCK = 1000  # points at a time, so that the work stays in the cache
THREADS = 2  # NumPy lets blocks run side by side, and each may take some hundred MB


def steady_state(
    params: Parameters | None = None,
    start: Start | None = None,
    over: Over | None = None,
    *,
    cases: Cases | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Find the state in which the paper's model is at rest, and whether it is stable.

    In a steady state filaments are born and lost at the same rate, so no amount changes. A small
    disturbance of it is a sum of terms exp(zt), and each complex number z is an eigenvalue. The one
    with the largest real part decides whether the disturbance grows or dies away. A stable state
    says nothing of large disturbances, so a run may still oscillate.

    Parameters
    ----------
    params : Parameters, optional
        The rates, with every extension off. The default is the paper's standard set.
    start : Start, optional
        Only its total of tubulin counts, `p + q + polymer` in µM. The default has 10 µM.
    over : dict of lists of float, optional
        Values of the paper's rates and amounts to try in every combination, as in `sweep`.
    cases : list of dicts, or pandas.DataFrame, optional
        In place of `over`, as in `sweep`. They may also set `psi`, but no events and no laws.
    progress : bool, default True
        Whether to show a progress bar if the call takes over half a second.

    Returns
    -------
    xarray.Dataset
        Single numbers, or arrays with a dimension for each key of `over`, or over `case`:

        - `capped`, `uncapped` (µM): tubulin in filaments with and without a GTP cap.
        - `p`, `q` (µM): free GTP-tubulin and free GDP-tubulin.
        - `n_capped`, `n_uncapped` (µM/µm): the counts of filaments with and without a cap.
        - `growth` (1/min): the real part of z. The state is stable if it is negative.
        - `period` (min): the period of the disturbance; infinite if it does not oscillate.
        - `failure`, a coordinate: why a point is NaN, or "" if it has an answer.

    Raises
    ------
    ValueError
        If an extension is on or is a key of `over`, or if `gtp` is finite.

    Warns
    -----
    UserWarning
        If a point has no answer, as when `mu`, `kappa` or `delta` is 0.

    Examples
    --------
    With the standard rates a small disturbance grows, and oscillates as it does.

    >>> import mtcore as mt
    >>> state = mt.steady_state()
    >>> print(f"{state.p:.2f} µM, {state.growth:+.2f} per min, {state.period:.2f} min")
    3.05 µM, +0.76 per min, 1.67 min
    """
    params, start = vary(params, start)
    is_single = over is None and cases is None
    points = Points({}) if is_single else checked_points(over, cases, params, start)
    refuse_extensions(params, start, points)

    columns = {name: values for name, values in points.columns.items() if name in QUANTITIES}
    arrays = map(np.array, columns.values()) if points.cases else np.ix_(*columns.values())
    given = vars(params) | vars(start) | dict(zip(columns, arrays, strict=True))
    given["total"] = given["p"] + given["q"] + given["polymer"]
    order = ("total", "alpha", "beta", "gamma", "delta", "kappa", "mu", "n")
    rates = np.array([np.broadcast_to(given[name], points.shape).ravel() for name in order])
    failure = np.broadcast_to(why_it_runs_down(given), points.shape).astype(object).ravel()
    good = np.flatnonzero(failure == "")

    table = np.full((len(LABELS), len(failure)), np.nan)
    blocks = blocks_of(good, params.psi, points)
    pool = ThreadPoolExecutor(THREADS)
    with Progress("steady_state", len(blocks), "blocks", progress) as report, pool:
        solved = pool.map(lambda block: solve(Nuclei(block[0]), *rates[:, block[1]]), blocks)
        for done, ((_, block), values) in enumerate(zip(blocks, solved, strict=True), 1):
            table[:, block] = values
            report(done)
    failure[good[np.isnan(table[-1, good])]] = "the rates lie too far apart to rank the eigenvalues"
    if len(reasons := failure[failure != ""]):
        message = f"{len(reasons):,} of {len(failure):,} points have NaN; see `.failure`"
        warnings.warn(f"{message}, as in: {reasons[0]}", stacklevel=2)

    variables = {
        name: (points.dims, row.reshape(points.shape), runs.label(*LABELS[name]))
        for name, row in zip(LABELS, table, strict=True)
    }
    coords = points.coordinates()
    why = runs.label("1", "why there is no answer")
    coords["failure"] = points.dims, failure.reshape(points.shape), why
    attrs = runs.describe(params, start, ())
    return xr.Dataset(variables, coords, attrs if is_single else points.described(attrs))


def refuse_extensions(params: Parameters, start: Start, points: Points) -> None:
    varied = points.columns
    if params.diffusion or "diffusion" in varied:
        raise ValueError("leave diffusion out of steady_state(); only method='particles' has it")
    if names := " and ".join(active_extensions(params)):
        raise ValueError(f"steady_state() is for the paper's model; set {names} to 0")
    if names := " and ".join(name for name in varied if name in EXTENSIONS):
        where = "the cases" if points.cases else "over"
        raise ValueError(f"steady_state() is for the paper's model; leave {names} out of {where}")
    if any(gtp is not None for gtp in varied.get("gtp", [start.gtp])):
        raise ValueError("a finite gtp runs out, so it has no steady state; leave gtp at None")


def blocks_of(numbers: np.ndarray, psi: Psi, points: Points) -> list[tuple[Psi, Any]]:
    """These points, in blocks that each have one ψ."""
    groups: dict[Psi, Any] = {psi: numbers}
    if shapes := points.columns.get("psi"):
        groups = {}
        for number in numbers:
            groups.setdefault(shapes[number], []).append(number)
    return [
        (shape, group[first : first + BLOCK])
        for shape, group in groups.items()
        for first in range(0, len(group), BLOCK)
    ]


def why_it_runs_down(given: Mapping[str, Any]) -> np.ndarray:
    """For rates and amounts, or arrays of them: why the reaction comes to an end, or ""."""
    losses = given["beta"] + given["gamma"] + given["k_wear"]
    births = given["mu"] + given["k_branch"] + given["k_site"] * given["sites"]
    causes = {
        "there is no tubulin": given["p"] + given["q"] + given["polymer"],
        "mu is 0, so no filament is born to replace those that are lost": births,
        "beta and gamma are 0, so no filament ever loses its cap": losses,
        "kappa is 0, so GDP-tubulin is never recycled": given["kappa"],
        "delta is 0, so a filament without a cap stays for ever": given["delta"],
    }
    return np.select([value == 0 for value in causes.values()], list(causes), "")


@np.errstate(all="ignore")  # trial values overflow, and are then passed over
def solve(nuclei: Nuclei, *rates: np.ndarray) -> list[np.ndarray]:
    """A row for each of `LABELS`. At rest every cap shrinks, at the speed r = γ + β − αp."""
    total, alpha, beta, gamma, delta, kappa, mu, n = rates
    length = nuclei.psi.mean_length
    # The tubulin held rises with p / r. Bisecting its logarithm keeps the digits of a tiny p or r.
    log_ratio = np.zeros(len(total))
    for step in 200 / 2.0 ** np.arange(62):
        r = (beta + gamma) / (1 + alpha * np.exp(log_ratio))
        p = r * np.exp(log_ratio)
        n_capped = mu * p**n / r
        common = n_capped * length * nuclei.mean_square / (2 * r)
        capped = common * (r + gamma)
        uncapped = common * gamma**2 / delta
        q = n_capped * gamma / kappa
        log_ratio += np.where(capped + uncapped + p + q < total, step, -step)
    n_uncapped = n_capped * gamma / delta

    life = length / r  # of a cap, on average
    feedback = Feedback(
        births=n * n_capped * length / p,
        growth=alpha * n_capped * life,
        hydrolysis=gamma / r,
        shortening=delta / r,
        pumping=kappa * life,
    )
    z = rightmost(feedback, nuclei) / life
    return [capped, uncapped, p, q, n_capped, n_uncapped, z.real, 2 * np.pi / abs(z.imag)]
