"""The microtubule model of Hinow, Rezania and Tuszyński (2009), in minutes, µm and µM."""

import importlib
from typing import Any

from . import measures
from .events import Add, Change, Dilute
from .fits import Fit, open_fit
from .fitting import FitWarning, fit
from .model import Gaussian, Parameters, Start, Uniform, vary
from .reading import read_curves
from .runs import inputs
from .simulation import AccuracyWarning, simulate
from .sweeps import sweep
from .version import __version__

__all__ = [
    "AccuracyWarning",
    "Add",
    "Change",
    "Dilute",
    "Fit",
    "FitWarning",
    "Gaussian",
    "Parameters",
    "Start",
    "Uniform",
    "__version__",
    "fit",
    "inputs",
    "measures",
    "open_fit",
    "read_curves",
    "simulate",
    "sweep",
    "vary",
]


def __getattr__(name: str) -> Any:
    if name in ("fit_form", "paper", "plot", "widgets"):  # slow to import, so loaded on first use
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
