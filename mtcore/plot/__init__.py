"""Figures of runs and sweeps. Each takes the Axes or the Figure to draw on."""

from ..aliases import PLOTTING
from ..lazy import load_on_first_use
from .diagrams import orbits
from .distributions import distributions
from .letters import letter
from .levels import GAIN_COLOUR, levels
from .lifetimes import lifetimes
from .maps import REGIME_COLOURS, SWEPT, grid, plane, zero_growth
from .runs import (
    GTP_COLOUR,
    STYLES,
    axes,
    centre,
    conservation,
    density,
    event_label,
    events,
    gtp,
    legend_below,
    panels,
    pools,
    rescue_times,
    rescues,
    threshold,
)
from .saving import output_path, save

load_on_first_use(__name__, PLOTTING)
