"""A fit's table of estimates, and each condition's rates as ratios to the control's."""

import numpy as np
import pandas as pd

from ..model import QUANTITIES
from .objective import Objective, Trial
from .uncertainty import Linearised, student

EFFECTS = ("parameter", "condition", "ratio", "low", "high")


def table(
    problem: Objective, best: Trial, linear: Linearised, names: list[str], layout: bool
) -> dict[str, np.ndarray]:
    each = np.eye(len(problem.unknowns))
    half = linear.white(each)
    if layout:
        by_wells = linear.by_wells(each)
        half = np.where(np.isfinite(by_wells), by_wells, half)
    value = np.concatenate([best.x, best.linear])
    numbers = np.array([value, value - half, value + half])
    with np.errstate(over="ignore"):
        numbers[:, : problem.size] = np.exp(numbers[:, : problem.size])
    rows = []
    for name, k in problem.unknowns:
        how = problem.sharing[name]
        curve = "" if how == "shared" or (layout and how == "per_condition") else names[k]
        rows.append((name, curve, problem.conditions[k] if layout and how != "shared" else ""))
    columns = "parameter", "curve", "condition", "value", "low", "high"
    return dict(zip(columns, [*np.array(rows, str).reshape(-1, 3).T, *numbers], strict=True))


def effects(problem: Objective, x: np.ndarray, linear: Linearised, control: str | None) -> list:
    """Rows of `EFFECTS`. A rate that each curve has for itself counts by its geometric mean."""
    conditions, rows = np.array(problem.conditions), []
    others = [name for name in dict.fromkeys(problem.conditions) if control and name != control]
    for rate in (name for name in problem.rates if problem.sharing[name] != "shared"):
        for condition in others:
            ours, theirs = (problem.place(rate)[conditions == c] for c in (condition, control))
            log_ratio = x[ours].mean() - x[theirs].mean()
            sums = np.zeros((len(problem.unknowns), 3))  # the condition, the control, their ratio
            sums[ours[0], [0, 2]], sums[theirs[0], 1:] = 1, (1, -1)
            if min(len(ours), len(theirs)) < 2:
                own = base = half = np.inf
            elif problem.sharing[rate] == "per_curve":
                own, base, half = np.inf, np.inf, welch(x[ours], x[theirs])
            else:
                own, base, half = linear.by_wells(sums)
            with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
                factors = np.exp([0, -half, half])
                if rate in ("lag", "sites") and half > 1 and min(own, base) < 1:
                    # One of the two may be nothing at all, which a logarithm cannot say.
                    factors[1] = max(1 - own, 0) / (1 + base)
                    factors[2] = (1 + own) / np.maximum(1 - base, 0)
                rows.append((rate, condition, *np.exp(log_ratio) * factors))
    return rows


def welch(first: np.ndarray, second: np.ndarray) -> float:
    """Half the 95% interval of the difference of two means."""
    sizes = np.array([len(first), len(second)])
    variances = (np.array([first.var(ddof=1), second.var(ddof=1)]) + 1e-100) / sizes
    freedom = variances.sum() ** 2 / np.sum(variances**2 / (sizes - 1))
    return float(student(freedom) * np.sqrt(variances.sum()))


def in_words(ratios: pd.DataFrame, control: str | None) -> str:
    sentences = []
    for condition, rows in ratios.groupby("condition", sort=False):
        parts = []
        for name, _, ratio, low, high in rows.itertuples(index=False):
            if low == 0 and high == np.inf:
                size = "cannot be compared"
            elif low <= 1 <= high:
                size = f"shows no clear change ({low:.3g} to {high:.3g} times)"
            elif high == np.inf or low == 0:
                size = f"is at least {low:.3g} times" if low else f"is at most {high:.3g} times"
                size += " as large"
            else:
                size = f"is {ratio:.3g} times as large ({low:.3g} to {high:.3g})"
            parts.append(f"{name} ({QUANTITIES[name].meaning}) {size}")
        sentences.append(f"With {condition}, against {control}, {', and '.join(parts)}.")
    return " ".join(sentences)
