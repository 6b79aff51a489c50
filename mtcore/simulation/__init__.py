"""`simulate()`, the protocol of a run, and its Dataset."""

from .arguments import Protocol, protocol
from .refinement import in_doubt
from .runs import inputs
from .solving import AccuracyWarning, check_method, describe, drive, simulate, solve
