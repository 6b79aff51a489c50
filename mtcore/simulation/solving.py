"""`simulate()`: from the arguments, by the chosen method, to a Dataset."""

import json
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..checks import instance
from ..events import Event
from ..laws import OF_EACH_FILAMENT, Law
from ..model import EXTENSIONS, Parameters, Start
from ..progress import Progress
from ..solvers.upwind import Upwind
from . import runs
from .arguments import Protocol, Times, protocol
from .driver import Driver, Report
from .horizon import accurate_until, ease_off
from .refinement import PROMISED_MINUTES, in_doubt, refined, solver_at
from .soundness import check_totals

STANDARD = vars(Parameters()) | vars(Start())


class AccuracyWarning(UserWarning):
    """The error of a run may be larger than the tolerance `tol` that was asked for.

    Some solutions magnify small errors so much that even the finest grid is not enough. The run is
    still returned, and `run.attrs["error_estimate"]` has its estimated error in µM. Shorten
    `t_end`, or raise `tol`.

    A measure of oscillation gives this warning too, if a run has too few outputs to show its peaks.
    """


def simulate(
    params: Parameters | None = None,
    start: Start | None = None,
    t_end: float | None = None,
    *,
    times: Times | None = None,
    snapshots: Times | None = None,
    distributions: Times | None = None,
    events: Iterable[Event] | None = None,
    laws: Mapping[str, Law] | None = None,
    method: str = "characteristics",
    tol: float | None = None,
    refine: bool | None = None,
    scales: Sequence[float] | None = None,
    cell: float | None = None,
    diagonal: str | None = None,
    filaments: int | None = None,
    seed: int | None = None,
    histories: int | None = None,
    sample: str | None = None,
    progress: bool = True,
) -> xr.Dataset:
    """Solve the model, and give the amounts of filaments and free tubulin over time.

    Parameters
    ----------
    params : Parameters, optional
        The rates. The default is the paper's standard set.
    start : Start, optional
        The amounts at t = 0. The default is the paper's standard start.
    t_end : float, optional
        The end of the run in minutes, up to 10,000. The default is the last of the `times`, or
        else 10. A later one of the `snapshots` or the `distributions` prolongs it.
    times : list of float, optional
        The minutes at which to give the amounts, in increasing order; up to a million of them. The
        default is 101 equally spaced times from 0 to `t_end`.
    snapshots : list of float, optional
        The minutes at which to give the densities `u` and `v`, in increasing order. By default
        there are none.
    distributions : list of float, optional
        The minutes at which to give the distributions of the lengths and of the caps, in increasing
        order. They cost far less than snapshots.
    events : list of Dilute, Add and Change, optional
        What is done to the reaction as it runs; up to 100,000 events. Those at the same time apply
        in the order listed, and an output at that time shows the state after them.
    laws : dict of functions, optional
        Laws of your own, as in `{"lam": lambda now: 0.5 * now.p}`. Each is given a `laws.Now`, with
        the numbers `t`, `p`, `q`, `capped`, `uncapped` and `polymer`, and returns the rate that it
        is named after. With "particles", the laws "catastrophe", "rescue" and "severing" are also
        given the arrays `length`, `cap` and `age`, and return a rate in 1/min for each filament.
    method : {"characteristics", "upwind", "particles"}, default "characteristics"
        How to solve the equations. "characteristics" follows groups of filaments as they grow, and
        checks its own error. "upwind" is the paper's scheme on a fixed grid, which smears short
        caps and has none of the model's extensions. "particles" follows single filaments at random.
    tol : float, default 0.01
        For "characteristics": the error allowed in the amounts of tubulin over the first 10 min, in
        µM, from 1e-6 to 10. The result's `accurate_until` says how long it holds after that. With
        `k_hyd` or a `population` it holds for `capped + uncapped`, but not for each of them.
    refine : bool, default True
        For "characteristics": whether to make the grid finer until `tol` is met. False is quicker,
        and its results vary smoothly with the rates, but its error is not checked.
    scales : list of four floats, optional
        For "characteristics": the units in which the solver measures its resolution. They are a
        time in minutes, the lengths of a filament and of a cap in µm, and an amount in µM, and are
        all 1 by default. `orbits` takes them from each run, and `inputs` passes them on.
    cell : float, default 0.2
        The spacing of lengths in the snapshots and the distributions, in µm, from 0.01 to 5. For
        "upwind" it is also the spacing of the solver's grid.
    diagonal : {"absorb", "flux"}, default "absorb"
        For "upwind": how caps are lost at the diagonal of the grid, where a cap has no length.
        "absorb" takes all that the scheme carries across it. "flux" lets nothing cross, and takes
        off the loss that the equations give.
    filaments : int, default 100,000
        For "particles": about how many filaments to follow, from 1 to 20 million.
    seed : int, default 0
        For "particles": the seed of the random numbers, 0 or more.
    histories : int, default 0
        For "particles": how many single filaments to record, up to 1,000.
    sample : {"first", "random"}, default "first"
        For "particles": which filaments those are. The first ones are no fair sample: from free
        tubulin they grow far longer than most. "random" draws fairly from all that are seen.
    progress : bool, default True
        Whether to show a progress bar if the call takes over half a second.

    Returns
    -------
    xarray.Dataset
        The run. Filaments are counted in µM/µm, so that a count times a mean length is the µM of
        tubulin in them. These variables depend on the time `t` in minutes:

        - `capped`, `uncapped` (µM): tubulin in filaments with and without a GTP cap.
        - `p`, `q` (µM): free GTP-tubulin and free GDP-tubulin.
        - `bound_gdp` (µM): the part of `capped` that lies behind the caps, in the GDP zone.
        - `n_capped`, `n_uncapped` (µM/µm): the counts of filaments with and without a cap.
        - `catastrophes`, `rescues` (µM/µm): the counts of caps lost and regained since t = 0.
        - `nuclei` (µM): tubulin that is on its way to becoming filaments; 0 without a `lag`.
        - `gtp` (µM): free GTP, only if `start` gives a finite amount.

        With `snapshots` there are two more, over `snapshot` in minutes and the length `x` in µm:

        - `u` (µM/µm³): the density of capped filaments. It also depends on `y`, the length of the
          GDP zone in µm.
        - `v` (µM/µm²): the density of filaments without a cap.

        With `distributions` there are two more, in µM/µm² over `distribution` in minutes:

        - `length_density`: all filaments, by their `filament_length` in µm.
        - `cap_density`: the capped ones, by their `cap_length` in µm, spaced a tenth of `cell`.

        With `histories` there are two more, over `filament` and `t`:

        - `length`, `cap` (µm): the length of one filament and of its cap. Both are NaN before it is
          born and after it is gone.

        The attributes hold the inputs, which `inputs` reads back. Where `tol` was checked, they
        also hold the `error_estimate` of the first 10 min in µM, and `accurate_until`: the time in
        minutes up to which the amounts are within `tol`.

    Raises
    ------
    ValueError, TypeError
        If an argument is wrong, or the run would need over 20 million steps or 2 GB. The message
        says what to change. Also if a law fails, or returns anything but a possible rate.
    SolverError
        If the result fails its own check.

    Warns
    -----
    AccuracyWarning
        If the solution is too sensitive to be sure of `tol`.
    UserWarning
        If an option belongs to another method. It is then ignored.

    Examples
    --------
    In the standard run, the filaments take up about 3 µM of the free tubulin in a minute.

    >>> import mtcore as mt
    >>> run = mt.simulate(t_end=2)
    >>> run.capped.sel(t=[0, 1]).values.round().tolist()
    [5.0, 8.0]
    >>> mt.simulate(t_end=2, snapshots=[0, 2]).u.dims
    ('snapshot', 'x', 'y')

    A run is saved and opened again as any Dataset is, in the file format netCDF.

    >>> import tempfile, xarray as xr
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run.to_netcdf(f"{folder}/run.nc")
    ...     opened = xr.load_dataset(f"{folder}/run.nc")
    >>> opened.equals(run)
    True
    """
    params = instance("params", params, Parameters)
    start = instance("start", start, Start)
    plan = protocol(
        start, t_end, times, snapshots, events, method, distributions, laws, tol=tol,
        refine=refine, scales=scales, cell=cell, diagonal=diagonal, filaments=filaments,
        seed=seed, histories=histories, sample=sample,
    )  # fmt: skip
    with Progress("simulate", plan.t_end, "min", progress) as report:
        run = solve(params, start, plan, report)
    if (error := run.attrs.get("error_estimate")) and in_doubt(error, run.attrs["tol"]):
        message = "this solution is too sensitive to be sure of tol: on the finest grid its error "
        message += f"is about {error:.2g} µM; shorten t_end or raise tol"
        warnings.warn(message, AccuracyWarning, stacklevel=2)
    return run


def describe(params: Parameters, start: Start, plan: Protocol) -> dict[str, Any]:
    options = {"t_end": plan.t_end, "method": plan.method, **plan.options}
    if len(plan.distributions):
        options["distributions"] = json.dumps(plan.distributions.tolist())
    if plan.laws:
        options["laws"] = runs.written("laws", plan.laws)
    if options.get("scales"):
        options["scales"] = json.dumps(options["scales"])
    return runs.describe(params, start, plan.events, **options)


def check_method(params: Parameters, start: Start, plan: Protocol) -> None:
    """Refuse the extensions, in the rates, an event or a law, that the method does not have."""
    for name in plan.laws:
        if plan.method != "particles" and name in (*OF_EACH_FILAMENT, "diffusion"):
            cause = f"the law {name!r} acts on single filaments, and {plan.method!r} has none"
            raise ValueError(f"{cause}; use method='particles'")
        if plan.method == "upwind" and name in EXTENSIONS:
            cause = f"method='upwind' is the paper's scheme, and has no {name} to follow a law"
            raise ValueError(f"{cause}; use method='characteristics' or 'particles'")
    for values in (vars(params), vars(start), *(event.values for event in plan.events)):
        if plan.method != "particles" and values.get("diffusion"):
            cause = f"diffusion is {values['diffusion']:g}, but method={plan.method!r} has none"
            raise ValueError(f"{cause}; set it to 0, or use method='particles'")
        for name in EXTENSIONS:
            if plan.method == "upwind" and name in values and values[name] != STANDARD[name]:
                raise ValueError(
                    f"{name} is {values[name]:g}, but method='upwind' is the paper's scheme and "
                    f"has no {name}; use method='characteristics' or 'particles'"
                )


def drive(
    params: Parameters, start: Start, plan: Protocol, report: Report
) -> tuple[Driver, dict[str, float]]:
    """The finished and checked run as arrays, and its `ACCURACY` if that was estimated."""
    options = plan.options
    accuracy = {}
    if plan.method == "upwind" or params.diffusion or plan.events or plan.laws:
        check_method(params, start, plan)
    if plan.method == "upwind":
        driver = Driver(Upwind(params, start, options["cell"], options["diagonal"]), plan, report)
    elif plan.method == "particles":
        from ..solvers.particles import Particles  # most programs never need it

        solver = Particles(params, start, options["filaments"], options["seed"], plan.events)
        driver = Driver(solver, plan, report)
    elif options["refine"]:
        levels, error = refined(params, start, plan, report)
        driver = levels[-1][1]
        until = min(plan.t_end, PROMISED_MINUTES)
        if plan.t_end > until or in_doubt(error, options["tol"]):
            until = accurate_until(params, start, levels, report)
            ease_off(*levels[-1], until)
        accuracy = {"error_estimate": error, "accurate_until": until}
    else:
        driver = Driver(solver_at(params, start, plan), plan, report)
    driver.run_to(plan.t_end)
    check_totals(driver.plan.times, driver.totals, start, plan)
    return driver, accuracy


def as_dataset(
    params: Parameters, start: Start, plan: Protocol, totals: np.ndarray, accuracy: dict[str, float]
) -> xr.Dataset:
    return runs.build(plan.times, totals, describe(params, start, plan) | accuracy)


def solve(params: Parameters, start: Start, plan: Protocol, report: Report) -> xr.Dataset:
    """`simulate()` for checked arguments. `report` is told the time, several times a second."""
    driver, accuracy = drive(params, start, plan, report)
    run = as_dataset(params, start, plan, driver.totals_at(plan.times), accuracy)
    if found := {name: runs.stacked(taken) for name, taken in driver.densities.items()}:
        run = run.assign_coords(runs.density_axes(found, plan))
        run = run.assign({name: runs.variable(name, values) for name, values in found.items()})
    return run
