"""`sweep()`: many runs, in chunks that a store can keep."""

from .grid import sweep
