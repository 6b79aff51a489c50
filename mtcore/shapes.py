"""ψ: the shapes that the lengths of new filaments can have."""

import math
from dataclasses import dataclass
from operator import length_hint
from typing import Any

import numpy as np

from .checks import number
from .tables import column, refuse_row

MAX_BINS = 1000
LONGEST_NUCLEUS, NARROWEST_BIN = 100.0, 1e-6  # µm


@dataclass(frozen=True)
class Uniform:
    """Lengths of new filaments that are uniformly distributed between two values.

    A new filament is called a nucleus. Give the distribution of its length as
    `Parameters(psi=...)`.

    Parameters
    ----------
    low, high : float
        The shortest and the longest nucleus in µm, from 0 to 100. `high` must exceed `low` by at
        least 1e-6 µm.

    Examples
    --------
    >>> import mtcore as mt
    >>> mt.Parameters(psi=mt.Uniform(1, 3)).psi.mean_length
    2.0
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        for name in ("low", "high"):
            value = number(f"Uniform's {name}", getattr(self, name), "µm", high=LONGEST_NUCLEUS)
            object.__setattr__(self, name, value)
        if self.high - self.low < NARROWEST_BIN:
            raise ValueError(f"psi is {self}; make high at least 1e-6 µm more than low")

    @property
    def support(self) -> tuple[float, float]:
        """The lengths of the shortest and the longest nucleus, in µm."""
        return self.low, self.high

    @property
    def mean_length(self) -> float:
        """The mean length of a nucleus in µm, which the paper calls `L*`."""
        return (self.low + self.high) / 2

    def cdf(self, x: np.ndarray) -> np.ndarray:
        """Give the share of nuclei that are no longer than `x`.

        Parameters
        ----------
        x : numpy.ndarray
            Lengths in µm.

        Returns
        -------
        numpy.ndarray
            The cumulative distribution function at each length, from 0 to 1.
        """
        return np.clip((x - self.low) / (self.high - self.low), 0, 1)


@dataclass(frozen=True)
class Gaussian:
    """Lengths of new filaments that follow a normal distribution, cut off below 0.

    A new filament is called a nucleus. Give the distribution of its length as
    `Parameters(psi=...)`.

    Parameters
    ----------
    mean, sd : float
        The mean and the standard deviation before the cut, in µm, each from 1e-6 to 100.

    Examples
    --------
    The cut takes away the negative lengths, and so raises the mean.

    >>> import mtcore as mt
    >>> round(mt.Gaussian(mean=1, sd=1).mean_length, 2)
    1.29
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        for name in ("mean", "sd"):
            value = number(f"Gaussian's {name}", getattr(self, name), "µm", 1e-6, LONGEST_NUCLEUS)
            object.__setattr__(self, name, value)

    @property
    def support(self) -> tuple[float, float]:
        """The two lengths in µm between which all but a billionth or two of the nuclei lie."""
        return max(0.0, self.mean - 6 * self.sd), self.mean + 6 * self.sd

    @property
    def mean_length(self) -> float:
        """The mean length of a nucleus after the cut, in µm, which the paper calls `L*`."""
        z = self.mean / self.sd
        above_zero = math.erfc(-z / math.sqrt(2)) / 2
        return self.mean + self.sd * math.exp(-z * z / 2) / math.sqrt(2 * math.pi) / above_zero

    def cdf(self, x: np.ndarray) -> np.ndarray:
        """Give the share of nuclei that are no longer than `x`.

        Parameters
        ----------
        x : numpy.ndarray
            Lengths in µm.

        Returns
        -------
        numpy.ndarray
            The cumulative distribution function at each length, from 0 to 1.
        """
        from scipy.special import ndtr  # slow to import

        below, above = ndtr((np.array(self.support) - self.mean) / self.sd)
        return np.clip((ndtr((x - self.mean) / self.sd) - below) / (above - below), 0, 1)


@dataclass(frozen=True)
class Histogram:
    """Lengths of new filaments that follow a histogram, and are uniform within each bin.

    A new filament is called a nucleus. Give the distribution of its length as
    `Parameters(psi=...)`.

    Parameters
    ----------
    edges : list of float
        The edges of up to 1,000 bins, in µm from 0 to 100. Each is at least 1e-6 µm above the last.
    counts : list of float
        The number of nuclei in each bin, in any unit. They are not divided by the bins' widths.

    Examples
    --------
    Three nuclei in four are under 1 µm long.

    >>> import mtcore as mt
    >>> mt.Histogram([0, 1, 4], [3, 1]).mean_length
    1.0
    """

    edges: Any
    counts: Any

    def __post_init__(self) -> None:
        if length_hint(self.counts) == length_hint(self.edges) + 1 > 1:
            cause = "Histogram's edges and counts seem swapped (np.histogram gives counts first)"
            raise ValueError(f"{cause}; call Histogram(edges, counts)")
        edges = column("Histogram's edges", self.edges, MAX_BINS + 1, LONGEST_NUCLEUS)
        counts = column("Histogram's counts", self.counts, MAX_BINS)
        if len(edges) != len(counts) + 1:
            raise ValueError(f"Histogram has {len(counts)} counts, so give {len(counts) + 1} edges")
        fix = f"make each edge at least {NARROWEST_BIN:g} µm above the one before it"
        refuse_row(np.diff(edges, prepend=-1) < 0.999 * NARROWEST_BIN, "edges", edges, fix)
        if not counts.any():
            raise ValueError("Histogram has no nuclei at all; give some bin a count above 0")
        object.__setattr__(self, "edges", tuple(edges.tolist()))
        object.__setattr__(self, "counts", tuple(counts.tolist()))

    @property
    def bins(self) -> tuple[np.ndarray, np.ndarray]:
        """The edges and the shares of the bins, from the first that has nuclei to the last."""
        first, last = np.flatnonzero(self.counts)[[0, -1]]
        counts = np.array(self.counts[first : last + 1]) / max(self.counts)
        return np.array(self.edges[first : last + 2]), counts / counts.sum()

    @property
    def support(self) -> tuple[float, float]:
        """The lengths of the shortest and the longest nucleus, in µm."""
        edges, _ = self.bins
        return float(edges[0]), float(edges[-1])

    @property
    def mean_length(self) -> float:
        """The mean length of a nucleus in µm, which the paper calls `L*`."""
        edges, shares = self.bins
        return float(shares @ (edges[1:] + edges[:-1]) / 2)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        """Give the share of nuclei that are no longer than `x`.

        Parameters
        ----------
        x : numpy.ndarray
            Lengths in µm.

        Returns
        -------
        numpy.ndarray
            The cumulative distribution function at each length, from 0 to 1.
        """
        edges, shares = self.bins
        below = np.append(0, shares.cumsum())
        return np.interp(x, edges, below / below[-1])


Psi = Uniform | Gaussian | Histogram


def checked_psi(psi: Any) -> Psi:
    """The solvers know three shapes, so a subclass that has its own becomes a `Histogram`."""
    kind = next((kind for kind in (Uniform, Gaussian, Histogram) if isinstance(psi, kind)), None)
    if kind is None:
        raise TypeError(f"psi must be an mt.Uniform, mt.Gaussian or mt.Histogram, not {psi!r}")
    own = ("cdf", "support", "mean_length")
    if all(getattr(type(psi), name) is getattr(kind, name) for name in own):
        return psi
    edges = np.linspace(psi.support[0], psi.support[1], MAX_BINS + 1)
    counts = np.diff(psi.cdf(edges))
    if not (counts.min() > -1e-12 and abs(counts.sum() - 1) < 1e-4):
        raise ValueError("psi's cdf must rise from 0 to 1 over its support; or use mt.Histogram")
    histogram = Histogram(edges, counts.clip(0))
    has_own_mean = type(psi).mean_length is not kind.mean_length
    if has_own_mean and not math.isclose(psi.mean_length, histogram.mean_length, rel_tol=1e-3):
        raise ValueError("psi's mean_length is not that of its cdf; give an mt.Histogram")
    return histogram
