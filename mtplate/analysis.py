"""The one path from a file and its options to tables, pictures and sentences.

The commands and the form both take it, and so give the same results.
"""

import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import xarray as xr

from mtcore.checks import number
from mtcore.files import csv_bytes
from mtcore.model import Start

from .comparing import Ranking, compare
from .describing import Contrast, contrast, summarise
from .describing.curves import checked_curves, checked_window, conditions_of
from .fitting import Fit, fit
from .plot.report import contrast_files, contrast_text, report_files, report_text
from .reading import read_curves, with_layout


class Analysis(NamedTuple):
    """All that `analyse` found.

    Attributes
    ----------
    paragraphs : list of str
        What the commands print: first what the plate shows, and then what the model adds.
    files : dict of bytes
        The tables and pictures that the commands write, by the names of their files.
    found : Contrast or None
        What the plate shows with no model. It is None for a fit with no control.
    result : Fit or None
        The fit. If the mechanisms were compared, it is that of the best.
    ranking : Ranking or None
        The comparison of the mechanisms.
    """

    paragraphs: list[str]
    files: dict[str, bytes]
    found: Contrast | None = None
    result: Fit | None = None
    ranking: Ranking | None = None


def read_plate(
    file: Any,
    layout: Any,
    reading: Mapping[str, Any],
    naming: Mapping[str, Any],
    left_out: Collection[str] = (),
) -> xr.DataArray:
    """The curves of a file, or curves that have been read, with the layout if there is one."""
    curves = file if isinstance(file, xr.DataArray) else read_curves(file, **reading)
    if not layout:
        return curves
    curves = curves.assign_coords(left_out=curves.curve.astype(str).isin(list(left_out)))
    return with_layout(curves, layout, encoding=reading.get("encoding"), **naming)


def chosen_curves(
    plate: xr.DataArray,
    names: Sequence[Any],
    tubulin: Sequence[float],
    called: str,
    keep: bool = False,
    control: str | None = None,
) -> xr.DataArray:
    """The curves with these names, or all, with any tubulin from the field that is so `called`."""
    curves = plate.sel(curve=list(names)) if len(names) else plate
    if control in conditions_of(plate) and control not in conditions_of(curves):
        raise ValueError(f"every well of the control {control!r} is left out; choose at least one")
    curves = curves.assign_coords(keep=True) if keep else curves
    if not tubulin:
        return curves
    if len(tubulin) not in (1, len(curves)):
        count = f"{len(tubulin)} values for {len(curves)} curves"
        raise ValueError(f"{called} has {count}; give one each, or one for all")
    amounts = [number(called, amount, "µM") for amount in tubulin] * (len(curves) // len(tubulin))
    if "tubulin" in curves.coords and amounts != curves.tubulin.values.tolist():
        warnings.warn(f"{called} differs from the layout's, and is used in its place", stacklevel=2)
    return curves.assign_coords(tubulin=("curve", amounts))


def analyse(
    curves: xr.DataArray,
    control: str | None = None,
    *,
    dead_time: float = 0.0,
    window: tuple[float | None, float | None] | None = None,
    model: Mapping[str, Any] | None = None,
    show: Callable[[Analysis], object] = lambda so_far: None,
) -> Analysis:
    """Do what the commands and the form do with a plate, and give their sentences and files.

    Parameters
    ----------
    curves : xarray.DataArray
        The signal over `curve` and `t` in minutes, as `with_layout` returns it.
    control : str, optional
        The condition with which the others are compared.
    dead_time : float, default 0
        The minutes from mixing to t = 0 of the file.
    window : (float or None, float or None), optional
        Use only the readings from the first to the last of these minutes.
    model : dict, optional
        Further arguments of `fit`, or of `compare` if it holds `"compare": True`. Its `start` is
        one `Start`, in which each well gets its own `tubulin` as p. By default nothing is fitted.
    show : callable, optional
        It is called with the `Analysis` so far, before the fit begins and again at the end.

    Returns
    -------
    Analysis
        The sentences, the files, and the results that they were made from.

    Examples
    --------
    >>> import numpy as np, xarray as xr, mtplate as mp
    >>> t = np.arange(60.0)
    >>> signal = np.outer([1.0, 0.5], 1 / (1 + np.exp(-(t - 25) / 3)))
    >>> list(mp.analyse(xr.DataArray(signal, {"curve": ["DMSO", "drug"], "t": t}), "DMSO").files)
    ['summary.csv', 'curves.png', 'contrast.csv', 'contrast.png']
    """
    plate: dict[str, Any] = {"control": control, "dead_time": dead_time, "window": window}
    done = Analysis([], {})
    inside = checked_curves(curves).sel(t=slice(*checked_window(window)))
    if control or model is None:
        found = contrast(curves, **plate)
        show(done := Analysis([contrast_text(found)], contrast_files(found, inside), found))
    if model is None:
        return done
    if "tubulin" not in curves.coords:
        raise ValueError("tubulin is empty; a fit needs it in µM, as a number like 7.5")
    options = dict(model)
    start = options.get("start") or Start(polymer=0)
    options["start"] = [replace(start, p=amount) for amount in curves.tubulin.values]
    ranking = compare(curves, **options, **plate) if options.pop("compare", False) else None
    result = ranking.fits[ranking.best] if ranking else fit(curves, **options, **plate)
    paragraph = report_text(result, ranking, done.found.conclusion if done.found else "")
    # A fit has no row for a well that it left out.
    described = done.files or {"summary.csv": csv_bytes(summarise(inside))}
    files = report_files(result, ranking) | described
    show(done := Analysis([*done.paragraphs, paragraph], files, done.found, result, ranking))
    return done
