"""Sliders for the notebooks, and the form that fits a lab's file."""

from .sliders import (
    METHODS,
    NAMES,
    SPANS,
    Control,
    Explorer,
    Range,
    draw_pools,
    nine_points,
    png,
    quantity,
    reporting,
    wipe,
)
