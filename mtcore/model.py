"""The model's inputs. Units are minutes, µm and µM of tubulin."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .checks import choice, instance, number, whole


class Quantity(NamedTuple):
    symbol: str
    unit: str
    meaning: str
    low: float = 0.0
    high: float = 1e6


RATES = {
    "alpha": Quantity("α", "µm/min/µM", "growth per free GTP-tubulin"),
    "beta": Quantity("β", "µm/min", "loss from a capped tip"),
    "gamma": Quantity("γ", "µm/min", "speed of hydrolysis"),
    "delta": Quantity("δ", "µm/min", "shortening without a cap"),
    "kappa": Quantity("κ", "1/min", "pumping of GDP- to GTP-tubulin"),
    "lam": Quantity("λ", "1/min", "rescue"),
    "mu": Quantity("μ", "µM^(1-n)/min", "nucleation"),
    "n": Quantity("n", "1", "order of nucleation", 1, 30),
    "k_gtp": Quantity("K", "µM", "GTP at which pumping is halved"),
    # Beyond the paper. A step has to resolve the first two, and so they have lower limits.
    "k_hyd": Quantity("k_hyd", "1/min", "hydrolysis throughout the cap", high=1e4),
    "k_wear": Quantity("k_wear", "1/min", "gain of defects", high=1e4),
    "hits": Quantity("hits", "1", "defects that cost the cap", 1, 50),
    "lag": Quantity("lag", "min", "time for a nucleus to mature"),
    "k_branch": Quantity("k_branch", "µM^(-n_branch)/min", "nucleation on filaments"),
    "n_branch": Quantity("n_branch", "1", "order of branching", 1, 30),
    "k_site": Quantity("k_site", "µM^(-n_site)/min", "nucleation on centres"),
    "n_site": Quantity("n_site", "1", "order of nucleation on centres", 1, 30),
}
AMOUNTS = {
    "p": Quantity("p⁰", "µM", "free GTP-tubulin at the start", high=1e4),
    "q": Quantity("q⁰", "µM", "free GDP-tubulin at the start", high=1e4),
    "polymer": Quantity("polymer⁰", "µM", "tubulin in filaments at the start", high=1e4),
    "gtp": Quantity("GTP⁰", "µM", "free GTP at the start", high=math.inf),
    "sites": Quantity("sites", "µM/µm", "organising centres", high=1e4),
}
QUANTITIES = RATES | AMOUNTS
# What the paper's model lacks, and the rates among them that switch an extension on.
EXTENSIONS = ("k_hyd", "k_wear", "hits", "lag", "k_branch", "n_branch", "k_site", "n_site", "sites")
SWITCHES = ("k_hyd", "k_wear", "lag", "k_branch", "k_site")
LONGEST_NUCLEUS = 100.0


def checked(name: str, value: Any) -> float:
    """`value` as a number in the range of the rate or amount called `name`."""
    _, unit, _, low, high = QUANTITIES[name]
    if name == "hits":
        return whole(name, value, int(low), int(high))
    return number(name, value, "" if unit == "1" else unit, low, high)


@dataclass(frozen=True)
class Uniform:
    """Lengths of nuclei, ψ: even from `low` to `high` µm."""

    low: float
    high: float

    def __post_init__(self) -> None:
        for name in ("low", "high"):
            value = number(f"Uniform's {name}", getattr(self, name), "µm", high=LONGEST_NUCLEUS)
            object.__setattr__(self, name, value)
        if self.high - self.low < 1e-6:
            raise ValueError(f"psi is {self}; make high at least 1e-6 µm more than low")

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def mean_length(self) -> float:
        """L* of Eq. 2."""
        return (self.low + self.high) / 2

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return np.clip((x - self.low) / (self.high - self.low), 0, 1)


@dataclass(frozen=True)
class Gaussian:
    """Lengths of nuclei, ψ: a bell around `mean` with deviation `sd`, in µm, cut off below 0."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        for name in ("mean", "sd"):
            value = number(f"Gaussian's {name}", getattr(self, name), "µm", 1e-6, LONGEST_NUCLEUS)
            object.__setattr__(self, name, value)

    @property
    def support(self) -> tuple[float, float]:
        """Where all but 1e-9 of the nuclei lie."""
        return max(0.0, self.mean - 6 * self.sd), self.mean + 6 * self.sd

    @property
    def mean_length(self) -> float:
        """L* of Eq. 2."""
        z = self.mean / self.sd
        above_zero = math.erfc(-z / math.sqrt(2)) / 2
        return self.mean + self.sd * math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / above_zero

    def cdf(self, x: np.ndarray) -> np.ndarray:
        from scipy.special import ndtr  # slow to import

        below, above = ndtr((np.array(self.support) - self.mean) / self.sd)
        return np.clip((ndtr((x - self.mean) / self.sd) - below) / (above - below), 0, 1)


@dataclass(frozen=True)
class Parameters:
    """The rates, in the units of `RATES`. The defaults are the paper's standard set."""

    alpha: float = 2.5
    beta: float = 2.4
    gamma: float = 5.4
    delta: float = 50.0
    kappa: float = 1.0
    lam: float = 0.136
    mu: float = 5.9e-3
    n: float = 2.0
    psi: Uniform | Gaussian = Uniform(0.5, 1.5)
    k_gtp: float = 10.0
    k_hyd: float = 0.0
    k_wear: float = 0.0
    hits: int = 1
    lag: float = 0.0
    k_branch: float = 0.0
    n_branch: float = 2.0
    k_site: float = 0.0
    n_site: float = 1.0

    def __post_init__(self) -> None:
        for name in RATES:
            object.__setattr__(self, name, checked(name, getattr(self, name)))
        if not isinstance(self.psi, Uniform | Gaussian):
            raise TypeError(
                f"psi must be mt.Uniform(low, high) or mt.Gaussian(mean, sd), not {self.psi!r}"
            )


@dataclass(frozen=True)
class Start:
    """Amounts at t = 0, in µM. `polymer` scales the paper's Gaussian; `gtp=None` never runs out."""

    p: float = 5.0
    q: float = 0.0
    polymer: float = 5.0
    gtp: float | None = None
    sites: float = 0.0  # µM/µm, as the counts are: 1 nM of centres is 1.625

    def __post_init__(self) -> None:
        for name in AMOUNTS:
            if name != "gtp" or self.gtp is not None:
                object.__setattr__(self, name, checked(name, getattr(self, name)))


def vary(
    params: Parameters | None = None, start: Start | None = None, **values: Any
) -> tuple[Parameters, Start]:
    """Copies of `params` and `start` with the named rates and amounts replaced."""
    for name in values:
        choice("rate or amount", name, [*QUANTITIES, "psi"])
    amounts = {name: values.pop(name) for name in AMOUNTS if name in values}
    params, start = instance("params", params, Parameters), instance("start", start, Start)
    return (
        replace(params, **values) if values else params,
        replace(start, **amounts) if amounts else start,
    )


def active_extensions(params: Parameters) -> list[str]:
    """The rates that take `params` beyond the paper's model."""
    return [name for name in SWITCHES if getattr(params, name)]


# The paper's starting filaments: exp(-((x - 10) / 5)² - ((y - 5) / 2.5)²) on x > y > 0.
START_CENTRE, START_WIDTH = (10.0, 5.0), (5.0, 2.5)


def start_shape(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    (x0, y0), (x_width, y_width) = START_CENTRE, START_WIDTH
    return np.exp(-(((x - x0) / x_width) ** 2) - ((y - y0) / y_width) ** 2)
