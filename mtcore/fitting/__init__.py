"""`fit()` and its result."""

from .fit_curves import FitWarning, fit
from .result import Fit, open_fit
from .summary import summarise
