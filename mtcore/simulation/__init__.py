"""`simulate()`, the protocol of a run, and its Dataset."""

from .arguments import Protocol, protocol
from .driver import AccuracyWarning, describe, in_doubt, simulate, solve
from .runs import inputs
