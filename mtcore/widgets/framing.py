"""Keep all of a figure in view: its data within the axes, and its labels within the picture."""

from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

SLACK = 0.01  # of an axis; rounding errors below 0 should not widen it
MARGIN = 0.05  # of an axis, beyond the point for which it is widened


def points_to_show(ax: Axes) -> np.ndarray:
    """Every dot of a panel, and its curves between the two ends of its x axis."""
    left, right = sorted(ax.get_xlim())
    found = [np.empty((0, 2))]
    for line in ax.lines:
        if line.get_transform() is not ax.transData:
            continue
        points = np.asarray(line.get_xydata())
        if line.get_linestyle() != "None":  # a window of time is chosen, and hides nothing
            points = points[(left <= points[:, 0]) & (points[:, 0] <= right)]
        found.append(points)
    for dots in ax.collections:
        if isinstance(dots, PathCollection) and dots.get_offset_transform() is ax.transData:
            found.append(np.ma.filled(dots.get_offsets(), np.nan))
    return np.concatenate(found)


def show_all(ax: Axes) -> None:
    """Widen a panel's axes where they would hide some of its data."""
    to_panel = ax.transScale + ax.transLimits  # the panel runs from 0 to 1
    ax.get_ylim()  # brings automatic limits up to date
    points = points_to_show(ax)
    on_a_log = [ax.get_xscale() == "log", ax.get_yscale() == "log"]
    points = points[(np.isfinite(points) & ((points > 0) | ~np.array(on_a_log))).all(axis=1)]
    places = to_panel.transform(points)
    low, high = places.min(axis=0, initial=0), places.max(axis=0, initial=1)
    if low.min() >= -SLACK and high.max() <= 1 + SLACK:
        return
    margin = MARGIN * (high - low)
    low = np.where(low < -SLACK, low - margin, 0)
    high = np.where(high > 1 + SLACK, high + margin, 1)
    corners = to_panel.inverted().transform([low, high])
    ax.set(xlim=corners[:, 0], ylim=corners[:, 1])


def is_cut_off(fig: Figure) -> bool:
    """Whether a title, label or legend of a drawn figure leaves it, or runs into another panel."""
    boxes = [(ax.bbox, box) for ax in fig.axes if (box := ax.get_tightbbox())]
    whole = fig.bbox.padded(1)
    if not all(whole.contains(*corner) for _, box in boxes for corner in box.get_points()):
        return True
    return any(
        box.fully_overlaps(other_box) and not panel.fully_overlaps(other_panel)
        for (panel, box), (other_panel, other_box) in combinations(boxes, 2)
    )
