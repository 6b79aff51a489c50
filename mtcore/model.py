"""The model's inputs. Units are minutes, µm and µM of tubulin."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .checks import choice, instance, number, whole
from .shapes import Gaussian, Psi, Uniform, checked_psi  # noqa: F401, as programs find them here
from .tables import Filaments


class Quantity(NamedTuple):
    """The description of one rate or starting amount, for labels and for checking its value.

    Parameters
    ----------
    symbol : str
        How it is written in the equations, such as "α".
    unit : str
        Its unit, or "1" for a pure number.
    meaning : str
        What it is, in a few words.
    low, high : float, default 0 and 1e6
        Its smallest and its largest allowed value, in that unit.
    """

    symbol: str
    unit: str
    meaning: str
    low: float = 0.0
    high: float = 1e6


def with_unit(words: str, unit: str) -> str:
    """A label for a reader: powers are raised, and a pure number has no brackets."""
    raised = {
        "µM^(1-n)/min": "µM¹⁻ⁿ/min",
        "µM^(-n_branch)/min": "µM⁻ⁿ/min for order n",
        "µM^(-n_site)/min": "µM⁻ⁿ/min for order n",
    }
    return words if unit in ("", "1") else f"{words} ({raised.get(unit, unit)})"


OF_THE_PAPER = {
    "alpha": Quantity("α", "µm/min/µM", "growth per free GTP-tubulin"),
    "beta": Quantity("β", "µm/min", "loss from a capped tip"),
    "gamma": Quantity("γ", "µm/min", "speed of hydrolysis"),
    "delta": Quantity("δ", "µm/min", "shortening without a cap"),
    "kappa": Quantity("κ", "1/min", "pumping of GDP- to GTP-tubulin"),
    "lam": Quantity("λ", "1/min", "rescue"),
    "mu": Quantity("μ", "µM^(1-n)/min", "nucleation"),
    "n": Quantity("n", "1", "order of nucleation", 1, 30),
    "k_gtp": Quantity("K", "µM", "GTP at which pumping is halved"),
}
BEYOND_THE_PAPER = {  # a step has to resolve the first two, and so they have lower limits
    "k_hyd": Quantity("k_hyd", "1/min", "hydrolysis throughout the cap", high=1e4),
    "k_wear": Quantity("k_wear", "1/min", "gain of defects", high=1e4),
    "hits": Quantity("hits", "1", "defects that cost the cap", 1, 50),
    "lag": Quantity("lag", "min", "time for a nucleus to mature"),
    "k_branch": Quantity("k_branch", "µM^(-n_branch)/min", "nucleation on filaments"),
    "n_branch": Quantity("n_branch", "1", "order of branching", 1, 30),
    "k_site": Quantity("k_site", "µM^(-n_site)/min", "nucleation on centres"),
    "n_site": Quantity("n_site", "1", "order of nucleation on centres", 1, 30),
    "diffusion": Quantity("D", "µm²/min", "random walk of a capped tip", high=1e3),
}
#: The `Quantity` that describes each field of `Parameters` but `psi`, by its name.
RATES = OF_THE_PAPER | BEYOND_THE_PAPER
#: The `Quantity` that describes each field of `Start` but `population`, by its name.
AMOUNTS = {
    "p": Quantity("p⁰", "µM", "free GTP-tubulin at the start", high=1e4),
    "q": Quantity("q⁰", "µM", "free GDP-tubulin at the start", high=1e4),
    "polymer": Quantity("polymer⁰", "µM", "tubulin in filaments at the start", high=1e4),
    "gtp": Quantity("GTP⁰", "µM", "free GTP at the start", high=math.inf),
    "sites": Quantity("sites", "µM/µm", "organising centres", high=1e4),
}
#: `RATES` and `AMOUNTS` in one dict.
QUANTITIES = RATES | AMOUNTS
#: The names of the rates and amounts that the paper's model does not have.
EXTENSIONS = (*BEYOND_THE_PAPER, "sites")
#: The rates among `EXTENSIONS` that switch a process on when they are above 0.
SWITCHES = ("k_hyd", "k_wear", "lag", "k_branch", "k_site", "diffusion")


def checked(name: str, value: Any) -> float:
    """`value` as a number in the range of the rate or amount called `name`."""
    _, unit, _, low, high = QUANTITIES[name]
    if name == "hits":
        return whole(name, value, int(low), int(high))
    return number(name, value, "" if unit == "1" else unit, low, high)


@dataclass(frozen=True)
class Parameters:
    """The rates of the model. The defaults are the paper's standard set.

    A filament (a microtubule) grows by adding free GTP-tubulin, whose concentration in µM is p.
    Hydrolysis turns that into GDP-tubulin, so only a cap at the tip still holds GTP. A filament
    that loses its cap (a catastrophe) shortens until it gains a new one (a rescue) or is gone. The
    making of new filaments is called nucleation.

    The fields from `k_hyd` on are extensions: processes that the paper leaves out, and that are off
    by default. Each number may be from 0 to 1e6, unless other limits are given. The fields cannot
    be changed afterwards; `vary` makes a changed copy.

    Parameters
    ----------
    alpha : float, default 2.5
        Growth α, in µm/min/µM. A capped filament grows at the speed αp − β.
    beta : float, default 2.4
        The speed β at which a capped tip loses tubulin, in µm/min.
    gamma : float, default 5.4
        The speed γ at which hydrolysis eats into the cap from behind, in µm/min.
    delta : float, default 50
        The speed δ at which a filament without a cap shortens, in µm/min.
    kappa : float, default 1
        The rate κ at which free GDP-tubulin is turned back into GTP-tubulin ("pumping"), in 1/min.
    lam : float, default 0.136
        The rate λ of rescue, in 1/min. Rescue happens only while caps grow, that is, while
        αp > β + γ.
    mu : float, default 5.9e-3
        Nucleation μ, in µM^(1−n)/min. New filaments take up μpⁿ µM of tubulin in a minute.
    n : float, default 2
        The order of nucleation, which is the power of p in μpⁿ, from 1 to 30. It need not be a
        whole number.
    psi : Uniform, Gaussian or Histogram, default Uniform(0.5, 1.5)
        The distribution ψ of the lengths of new filaments, in µm. A subclass with its own `cdf` is
        turned into a `Histogram` of 1,000 bins.
    k_gtp : float, default 10
        The concentration of free GTP at which pumping is halved, in µM. It matters only if `Start`
        gives a finite `gtp`.
    k_hyd : float, default 0
        The rate of hydrolysis throughout the cap, in 1/min, up to 1e4.
    k_wear : float, default 0
        The rate at which a capped filament gains defects, in 1/min, up to 1e4.
    hits : int, default 1
        The number of defects that cost a filament its cap, from 1 to 50.
    lag : float, default 0
        The mean time that nucleated tubulin takes to become a filament, in minutes.
    k_branch : float, default 0
        Nucleation on existing filaments, in µM^(−n_branch)/min. It takes up
        `k_branch * (capped + uncapped) * p**n_branch` µM of tubulin in a minute.
    n_branch : float, default 2
        The order of that nucleation, from 1 to 30.
    k_site : float, default 0
        Nucleation on the organising centres that `Start` counts in `sites`, in µM^(−n_site)/min. A
        free centre starts a filament at the rate `k_site * p**n_site`.
    n_site : float, default 1
        The order of that nucleation, from 1 to 30.
    diffusion : float, default 0
        The diffusion constant D of a capped tip, in µm²/min, up to 1,000. Besides growing, the tip
        does a random walk with the variance 2Dt. Only `method="particles"` takes it.

    Raises
    ------
    ValueError, TypeError
        If a value is outside its limits, or is of the wrong type.

    Examples
    --------
    >>> import mtcore as mt
    >>> params = mt.Parameters(kappa=2)
    >>> params.kappa, params.alpha
    (2.0, 2.5)
    >>> params.alpha * 5 - params.beta  # the speed of growth at p = 5 µM, in µm/min
    10.1
    """

    alpha: float = 2.5
    beta: float = 2.4
    gamma: float = 5.4
    delta: float = 50.0
    kappa: float = 1.0
    lam: float = 0.136
    mu: float = 5.9e-3
    n: float = 2.0
    psi: Psi = Uniform(0.5, 1.5)
    k_gtp: float = 10.0
    k_hyd: float = 0.0
    k_wear: float = 0.0
    hits: int = 1
    lag: float = 0.0
    k_branch: float = 0.0
    n_branch: float = 2.0
    k_site: float = 0.0
    n_site: float = 1.0
    diffusion: float = 0.0

    def __post_init__(self) -> None:
        for name in RATES:
            object.__setattr__(self, name, checked(name, getattr(self, name)))
        object.__setattr__(self, "psi", checked_psi(self.psi))


@dataclass(frozen=True)
class Start:
    """What is in the tube at t = 0. The defaults are the paper's standard start.

    Every amount but `gtp` may be from 0 to 1e4. The fields cannot be changed afterwards; `vary`
    makes a changed copy.

    Parameters
    ----------
    p : float, default 5
        Free GTP-tubulin, in µM. Filaments grow from it.
    q : float, default 0
        Free GDP-tubulin, in µM. Shortening filaments release it.
    polymer : float, default 5
        Tubulin in filaments, in µM.
    gtp : float, optional
        Free GTP in µM, 0 or more. It is used up in turning GDP-tubulin back into GTP-tubulin. By
        default it never runs out.
    sites : float, default 0
        Organising centres, each of which can hold one filament; see `k_site` in `Parameters`. They
        are counted in µM/µm, as filaments are, and 1 nM of centres is 1.625 µM/µm.
    population : Filaments, optional
        The lengths and the caps of the filaments that hold the `polymer`. By default they are the
        paper's, which all have a cap and are about 10 µm long.

    Raises
    ------
    ValueError, TypeError
        If a value is outside its limits, or is not a number.

    Examples
    --------
    >>> import mtcore as mt
    >>> mt.Start(p=20, polymer=0)  # free tubulin only
    Start(p=20.0, q=0.0, polymer=0.0, gtp=None, sites=0.0, population=None)
    """

    p: float = 5.0
    q: float = 0.0
    polymer: float = 5.0
    gtp: float | None = None
    sites: float = 0.0  # µM/µm, as the counts are: 1 nM of centres is 1.625
    population: Filaments | None = None

    def __post_init__(self) -> None:
        if self.population is not None:
            instance("population", self.population, Filaments)
        for name in AMOUNTS:
            if name != "gtp" or self.gtp is not None:
                object.__setattr__(self, name, checked(name, getattr(self, name)))


def vary(
    params: Parameters | None = None, start: Start | None = None, **values: Any
) -> tuple[Parameters, Start]:
    """Copy a set of rates and a start, with some of their values replaced.

    Parameters
    ----------
    params : Parameters, optional
        The rates to copy. The default is the paper's standard set.
    start : Start, optional
        The amounts to copy. The default is the paper's standard start.
    **values
        New values for any fields of `Parameters` and `Start`, in their units and limits.

    Returns
    -------
    params : Parameters
        The rates, with the changes.
    start : Start
        The amounts, with the changes.

    Raises
    ------
    ValueError
        If a name is unknown, or a value is outside its limits.

    Examples
    --------
    >>> import mtcore as mt
    >>> params, start = mt.vary(alpha=2, p=10)
    >>> params.alpha, params.beta, start.p
    (2.0, 2.4, 10.0)
    """
    for name in values:
        choice("rate or amount", name, [*QUANTITIES, "psi", "population"])
    amounts = {name: values.pop(name) for name in (*AMOUNTS, "population") if name in values}
    params, start = instance("params", params, Parameters), instance("start", start, Start)
    params = replace(params, **values) if values else params
    return params, replace(start, **amounts) if amounts else start


def active_extensions(params: Parameters) -> list[str]:
    """List the processes beyond the paper's model that a set of rates switches on.

    Parameters
    ----------
    params : Parameters
        The rates.

    Returns
    -------
    list of str
        The names in `SWITCHES` whose rate is above 0. The list is empty for the paper's model.
    """
    return [name for name in SWITCHES if getattr(params, name)]


# The paper's starting filaments: exp(-((x - 10) / 5)² - ((y - 5) / 2.5)²) on x > y > 0.
START_CENTRE, START_WIDTH = (10.0, 5.0), (5.0, 2.5)


def start_shape(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Give the shape of the paper's density of filaments at t = 0.

    It is a bell around a length of 10 µm, of which 5 µm are GDP-tubulin. The model uses only the
    part with x > y > 0, and scales it to the `polymer` of `Start`.

    Parameters
    ----------
    x : numpy.ndarray
        Lengths of filaments, in µm.
    y : numpy.ndarray
        Lengths of their GDP zones, the parts behind the caps, in µm.

    Returns
    -------
    numpy.ndarray
        The density as a share of its peak, from 0 to 1.
    """
    (x0, y0), (x_width, y_width) = START_CENTRE, START_WIDTH
    return np.exp(-(((x - x0) / x_width) ** 2) - ((y - y0) / y_width) ** 2)
