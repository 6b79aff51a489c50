"""A run as an `xarray.Dataset`: building one, and reading its inputs back."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import fields
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from ..checks import fits_in_memory
from ..events import Add, Change, Dilute, Event
from ..laws import Law
from ..model import AMOUNTS, RATES, Parameters, Start
from ..shapes import Gaussian, Histogram, Psi, Uniform
from ..solvers.base import TOTALS
from ..solvers.characteristics import Scales
from ..tables import Filaments, unpacked
from ..version import __version__

FORMAT = 4  # the newest; see `oldest_format`
MOST_AS_TEXT = 1000  # rows of a population; a notebook shows a text whole, but abridges numbers
FINER_CAPS = 10  # times closer than `cell` lie the nodes of `cap_density`
OPTIONS = (
    "method",
    "cell",
    "diagonal",
    "tol",
    "refine",
    "filaments",
    "seed",
    "histories",
    "sample",
)
TIME_AXES = {"times": "t", "snapshots": "snapshot", "distributions": "distribution"}
KINDS = {kind.__name__: kind for kind in (Uniform, Gaussian, Histogram, Dilute, Add, Change)}
Layout = dict[str, tuple[tuple[str, ...], str, str]]  # dimensions, units and long name
# Of every variable that a run can have.
LAYOUT: Layout = {
    **{name: (("t",), *labels) for name, labels in TOTALS.items()},
    "length": (("filament", "t"), "µm", "length of a single filament"),
    "cap": (("filament", "t"), "µm", "cap of a single filament"),
    "u": (("snapshot", "x", "y"), "µM/µm³", "density of filaments with a GTP cap"),
    "v": (("snapshot", "x"), "µM/µm²", "density of filaments without a GTP cap"),
    "length_density": (("distribution", "filament_length"), "µM/µm²", "filaments by their length"),
    "cap_density": (("distribution", "cap_length"), "µM/µm²", "capped filaments by their cap"),
}
# What a checked run says of its own accuracy.
ACCURACY = {
    "error_estimate": ("µM", "estimated error in the first 10 min"),
    "accurate_until": ("min", "time up to which tol holds"),
}


def label(units: str, long_name: str) -> dict[str, str]:
    return {"units": units, "long_name": long_name}


def variable(name: str, values: np.ndarray) -> tuple[tuple[str, ...], np.ndarray, dict[str, str]]:
    dims, units, long_name = LAYOUT[name]
    return dims, values, label(units, long_name)


@lru_cache(maxsize=32)
def psi_text(psi: Psi) -> str:
    kind: Any = next(kind for kind in type(psi).__mro__ if kind in KINDS.values())
    values = {field.name: getattr(psi, field.name) for field in fields(kind)}
    return json.dumps({"kind": kind.__name__, **values})


@lru_cache(maxsize=2)
def population_attribute(table: Filaments | None) -> str | np.ndarray | None:
    if table is None or len(table.length) <= MOST_AS_TEXT:
        return table.packed().decode() if table else None
    values = np.concatenate([table.length, table.cap, table.count])
    values.flags.writeable = False  # the runs from one table share it
    return values


def written(name: str, value: Any) -> Any:
    """An input as the number or the text that a file holds. Of laws, only the names can be kept."""
    if name == "events":
        listed = [{"kind": type(event).__name__, "t": event.t, **event.values} for event in value]
        return json.dumps(listed) if listed else "[]"
    if name == "laws":
        return json.dumps(list(value))
    if name == "psi":
        return psi_text(value)
    if name == "population":
        return value.packed().decode() if value else ""
    return math.inf if value is None else value  # unlimited GTP


def describe(
    params: Parameters, start: Start, events: Sequence[Event], **options: Any
) -> dict[str, Any]:
    """The inputs as attributes that netCDF can hold: numbers and text, and no None or bool."""
    attrs = {"mtcore_format": FORMAT, "mtcore_version": __version__, **vars(params), **vars(start)}
    attrs["psi"] = psi_text(params.psi)
    attrs["population"] = population_attribute(start.population)
    attrs["events"] = written("events", events)
    for name, value in options.items():
        attrs[name] = int(value) if isinstance(value, bool) else value
    attrs = {name: value for name, value in attrs.items() if value is not None}
    attrs["mtcore_format"] = oldest_format(attrs)
    return attrs


def oldest_format(attrs: Mapping[str, Any]) -> int:
    """The oldest format that holds a run, so that an earlier mtcore can repeat it too."""
    has_large_table = isinstance(attrs.get("population"), np.ndarray)
    if has_large_table or attrs.keys() & {"scales", "laws", "sample"}:
        return 4
    has_diffusion = attrs.get("diffusion") or "diffusion" in attrs["events"]
    has_table = "population" in attrs or "Histogram" in attrs["psi"]
    return 3 if has_diffusion or has_table or "distributions" in attrs else 2


def revive(saved: dict[str, Any]) -> Any:
    return KINDS[saved.pop("kind")](**saved)


def inputs(run: xr.Dataset, laws: Mapping[str, Law] | None = None) -> dict[str, Any]:
    """Give the arguments that made a run, so that it can be repeated or varied.

    Parameters
    ----------
    run : xarray.Dataset
        What `simulate` returned, or one point of a sweep. It may have been saved and opened again.
    laws : dict of functions, optional
        The laws that the run had. It holds only their names, so they must be given again.

    Returns
    -------
    dict
        Arguments for `simulate`, in its units: `params`, `start`, `events`, `t_end`, `times`, any
        `snapshots`, `distributions` and `laws`, and the `method` with its options.

    Raises
    ------
    ValueError
        If `run` has lost its attributes, holds several points of a sweep, or has a format that only
        a newer mtcore reads. Also if `laws` does not name just the laws that it had.

    Examples
    --------
    >>> import mtcore as mt
    >>> run = mt.simulate(mt.Parameters(kappa=2), t_end=1)
    >>> mt.inputs(run)["params"].kappa
    2.0
    >>> mt.simulate(**mt.inputs(run)).equals(run)
    True
    """
    version = run.attrs.get("mtcore_format")
    if version is None:
        raise ValueError("run has lost its attributes; pass what simulate() or sweep() returned")
    if version > FORMAT:
        raise ValueError(f"run has format {version}, and this mtcore reads {FORMAT}; upgrade it")
    attrs = {name: as_plain(value) for name, value in run.attrs.items()}
    for name in json.loads(attrs.get("over", "[]")):
        values = run[swept_dimension(name)]
        if values.size > 1:
            raise ValueError(f"run holds many values of {name}; select one point of the sweep")
        attrs[name] = values.item()
    rates = {name: attrs[name] for name in RATES if name in attrs}  # format 1 has the paper's
    options = {name: attrs[name] for name in (*OPTIONS, "t_end") if name in attrs}
    if "refine" in options:
        options["refine"] = bool(options["refine"])
    if "scales" in attrs:
        options["scales"] = Scales(*json.loads(attrs["scales"]))
    for name, dimension in TIME_AXES.items():
        if dimension in run.coords:
            options[name] = np.atleast_1d(run[dimension].values)
        elif listed := json.loads(attrs.get(name, "[]")):  # a sweep that kept only measures
            options[name] = np.array(listed)
    if "t_end" in run.coords:  # a study of the long run
        options["t_end"] = run["t_end"].item()
    if attrs.get("study") == "orbits":
        options |= options_of_an_orbit(run, options)
    had = json.loads(attrs.get("laws", "[]"))
    if sorted(laws or ()) != had:
        cause = f"run had the laws {had}, and keeps only their names" if had else "run had no laws"
        raise ValueError(f"{cause}; give the same laws again, as in mt.inputs(run, laws=...)")
    if had:
        options["laws"] = laws
    amounts = {name: attrs[name] for name in AMOUNTS if attrs.get(name, math.inf) < math.inf}
    population = unpacked(attrs["population"]) if len(attrs.get("population", "")) else None
    return {
        "params": Parameters(**rates, psi=revive(json.loads(attrs["psi"]))),
        "start": Start(**amounts, population=population),
        "events": events_of(run),
        **options,
    }


def as_plain(value: Any) -> Any:
    """A file gives a number back as NumPy's. A user's own attribute may be anything."""
    return value.item() if isinstance(value, np.generic | np.ndarray) and value.size == 1 else value


def options_of_an_orbit(point: xr.Dataset, options: dict[str, Any]) -> dict[str, Any]:
    """What `orbits` chose for a point, and noted in its coordinates."""
    if "outputs" not in point.coords or not point["outputs"].item() > 0:
        raise ValueError(
            "this point of orbits() has no run of its own to repeat: it failed, followed another "
            "value with hysteresis, or comes from an mtcore before 0.5; call simulate() yourself"
        )
    since, t_end, outputs = (point[name].item() for name in ("since", "t_end", "outputs"))
    own: dict[str, Any] = {"times": options.get("times", np.linspace(since, t_end, int(outputs)))}
    if options["method"] == "characteristics":
        own["scales"] = Scales(*(point[f"{name}_scale"].item() for name in Scales._fields))
        own["refine"] = False
    return own


def events_of(run: xr.Dataset) -> list[Event]:
    return json.loads(text_of(run, "events"), object_hook=revive)


def text_of(run: xr.Dataset, name: str) -> str:
    """The events or the laws of a run. Those of one of several cases are a coordinate."""
    return run[name].item() if name in run.coords else run.attrs.get(name, "[]")


def swept_dimension(name: str) -> str:
    """A sweep's dimension for a key of `over`. `p`, `q` and `gtp` are taken by variables."""
    return f"{name}0" if name in TOTALS else name


@lru_cache(maxsize=8)
def template(times: bytes, names: tuple[str, ...]) -> xr.Dataset:
    """A run with no values yet. To copy it takes a third of the time of making a new Dataset."""
    t = np.frombuffer(times)
    nothing = np.broadcast_to(0.0, t.shape)
    variables = dict.fromkeys(names, ("t", nothing))  # their labels would be slow to copy
    return xr.Dataset(variables, {"t": ("t", t, label("min", "time"))})


def build(times: np.ndarray, totals: np.ndarray, attrs: dict[str, Any]) -> xr.Dataset:
    """`totals` has a row per time, as `Solver.advance` fills it."""
    columns = totals.T.copy()
    values = dict(zip(TOTALS, columns, strict=False))
    if "gtp" not in attrs:
        del values["gtp"]
    run = template(times.tobytes(), tuple(values)).copy(deep=True, data=values)
    run.attrs = attrs
    for name in values:
        run.variables[name].attrs = label(*TOTALS[name])
    if len(histories := columns[len(TOTALS) :]):
        for first, name in enumerate(("length", "cap")):
            run[name] = variable(name, histories[first::2])
    return run


def check_snapshots(count: int, nodes: float) -> None:
    fix = "ask for fewer snapshots or raise cell"
    fits_in_memory(count * nodes**2, f"{count:,} snapshots of u on {nodes:,.0f}² cells", fix)


def check_distributions(count: int, nodes: float) -> None:
    fits_in_memory(2 * count * nodes, f"{count:,} distributions", "ask for fewer or raise cell")


def stacked(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Densities that reach different lengths, each filled up with 0 to the longest."""
    whole = np.zeros((len(arrays), *max(array.shape for array in arrays)))
    for target, array in zip(whole, arrays, strict=True):
        target[tuple(map(slice, array.shape))] = array
    return whole


def density_axes(found: Mapping[str, np.ndarray], plan: Any) -> dict[str, Any]:
    """The coordinates of those densities that were `found`, in a run or in a sweep."""
    axes = {}
    cell = plan.options["cell"]
    if "v" in found:
        nodes = cell * np.arange(found["v"].shape[-1])
        axes["snapshot"] = plan.snapshots, "min", "time of the snapshot"
        axes.update(x=(nodes, "µm", "length"), y=(nodes, "µm", "length of the GDP zone"))
    if "cap_density" in found:
        lengths, caps = (np.arange(found[f"{of}_density"].shape[-1]) for of in ("length", "cap"))
        axes["distribution"] = plan.distributions, "min", "time of the distribution"
        axes["filament_length"] = lengths * cell, "µm", "length"
        axes["cap_length"] = caps * cell / FINER_CAPS, "µm", "length of the cap"
    return {name: (name, values, label(*words)) for name, (values, *words) in axes.items()}
