"""The microtubule model of Hinow, Rezania and Tuszyński (2009), in minutes, µm and µM."""

import importlib
from typing import Any

from . import measures
from .events import Add, Change, Dilute
from .model import Gaussian, Parameters, Start, Uniform, vary
from .runs import inputs
from .simulation import AccuracyWarning, simulate
from .sweeps import sweep
from .version import __version__

__all__ = [
    "AccuracyWarning",
    "Add",
    "Change",
    "Dilute",
    "Gaussian",
    "Parameters",
    "Start",
    "Uniform",
    "__version__",
    "inputs",
    "measures",
    "simulate",
    "sweep",
    "vary",
]


def __getattr__(name: str) -> Any:
    if name in ("paper", "plot", "widgets"):  # slow to import, so loaded on first use
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
