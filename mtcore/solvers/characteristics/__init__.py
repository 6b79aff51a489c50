"""The paper's equations by the method of characteristics; docs/numerics.md derives it.

S and G are the time integrals of R and γ. A capped filament keeps s = S − cap and η = y − G, and
loses its cap when S falls to s. Read `kernel.take_step` first: it calls on the other files in turn.
"""

from .solver import FINEST_LEVEL, Characteristics, run_each
from .state import Scales
