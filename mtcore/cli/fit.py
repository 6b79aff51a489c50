"""`mtcore fit`: fit the model to a plate reader's curves."""

import argparse
import atexit
import gc
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .common import READING, add_parameter_option, complain, parse_value

if TYPE_CHECKING:
    import xarray as xr

FIT_FILES = ("estimates.csv", "comparison.csv", "fit.png", "fit.nc", "summary.csv")
ASSAY_FILES = ("summary.png", "ranking.csv", "ranking.png", "effects.csv", "effects.png")
PASSED_ON = ("shared", "per_curve", "per_condition", "control", "dead_time", "window", "loss")


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """Searching the libraries' objects for garbage would take a seventh of the command's time."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@seldom_collecting()
def fit_curves(args: argparse.Namespace) -> int:
    check_request(args)
    # Here, so that --help and a refusal need not wait for them.
    from .. import Start, compare, fit, vary
    from ..files import replace_together
    from ..plot.report import report_files, report_text

    values = {name: parse_value(text.strip()) for name, text in args.parameters}
    params, start = vary(None, Start(polymer=0), **values)
    options = {name: getattr(args, name) for name in PASSED_ON}
    options |= {"offset": parse_value(args.offset), "scale": parse_value(args.scale)}
    if not any([args.shared, args.per_curve, args.per_condition, args.mechanism, args.compare]):
        options["per_condition" if args.plate_layout or args.control else "per_curve"] = ["mu"]
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *args, **kwargs: complain(f"warning: {message}")
        curves = read_plate(args)
        starts = [vary(params, start, p=amount)[1] for amount in curves.tubulin.values.tolist()]
        if args.compare:
            ranking = compare(curves, params, starts, **options)
            result = ranking.fits[ranking.best]
        else:
            ranking, result = None, fit(curves, params, starts, mechanism=args.mechanism, **options)
        print(report_text(result, ranking), flush=True)
        files = report_files(result, ranking)
    stale = [
        name for name in ASSAY_FILES if name not in files and from_earlier_fit(args.out / name)
    ]
    replace_together(args.out, {**files, **dict.fromkeys(stale)})
    print(f"Wrote to {args.out}: {', '.join(files)}")
    if stale:
        print(f"Removed, as they belonged to the fit before: {', '.join(stale)}")
    return 0


def from_earlier_fit(path: Path) -> bool:
    return path.is_file() and path.with_name("fit.nc").exists()


def check_request(args: argparse.Namespace) -> None:
    if not args.tubulin and not args.plate_layout:
        raise ValueError("give --tubulin in µM, or a --plate-layout that has it")
    if args.out.is_file():
        raise ValueError(f"--out {args.out} is a file; name a folder")
    inputs = [path.expanduser() for path in (args.file, args.plate_layout) if path]
    for path in (args.out / name for name in FIT_FILES + ASSAY_FILES):
        if path.exists() and any(one.exists() and path.samefile(one) for one in inputs):
            raise ValueError(f"{path} is the input, and would be replaced; choose another --out")


def read_plate(args: argparse.Namespace) -> "xr.DataArray":
    """The chosen curves, with their tubulin."""
    from .. import read_curves, with_layout
    from ..checks import choice

    curves = read_curves(args.file, **{name: getattr(args, name) for name in READING})
    if args.plate_layout:
        curves = with_layout(curves, args.plate_layout, encoding=args.encoding)
    if args.curves:
        names = list(curves.curve.values)
        curves = curves.sel(curve=[choice("curve", name, names) for name in args.curves])
    if not args.tubulin:
        if "tubulin" not in curves.coords:
            raise ValueError("the layout has no column 'tubulin (µM)'; add one, or give --tubulin")
        return curves
    if len(args.tubulin) not in (1, len(curves)):
        count = f"{len(args.tubulin)} values for {len(curves)} curves"
        raise ValueError(f"--tubulin has {count}; give one each, or one for all")
    amounts = args.tubulin * (len(curves) // len(args.tubulin))
    if "tubulin" in curves.coords and amounts != curves.tubulin.values.tolist():
        complain("warning: --tubulin differs from the layout's, and is used in its place")
    return curves.assign_coords(tubulin=("curve", amounts))


def minutes_or_none(text: str) -> float | None:
    return None if text.lower() in ("none", "-") else float(text)


def add_options(command: argparse.ArgumentParser) -> None:
    command.set_defaults(command=fit_curves)
    command.add_argument(
        "file", type=Path, metavar="FILE", help="CSV, text or xlsx, as it was saved"
    )
    many: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    command.add_argument(
        "--tubulin",
        **many,
        type=float,
        metavar="µM",
        help="one value, or one per curve; default: the layout's",
    )
    command.add_argument("--shared", **many, metavar="RATE", help="rates that all curves share")
    command.add_argument(
        "--per-curve", **many, metavar="RATE", help="default: mu, if nothing else is to be fitted"
    )
    command.add_argument("--curves", **many, metavar="NAME", help="default: all")
    command.add_argument(
        "--out", type=Path, default=Path("fit"), metavar="DIR", help="default: fit"
    )
    add_parameter_option(command, "a first guess or a fixed rate, as in -p gamma 0.25")
    for name, default in (("offset", "per_curve"), ("scale", "shared")):
        command.add_argument(
            f"--{name}", default=default, help=f"shared, per_curve or a number (default: {default})"
        )
    assay = command.add_argument_group("for a plate assay")
    add = assay.add_argument
    add("--plate-layout", type=Path, metavar="FILE", help="each well's condition and tubulin")
    add("--per-condition", **many, metavar="RATE", help="rates that a condition's wells share")
    either = assay.add_mutually_exclusive_group()
    either.add_argument("--mechanism", metavar="NAME", help="paper, lag, branching or centres")
    either.add_argument("--compare", action="store_true", help="fit all four, and rank them")
    add("--control", metavar="CONDITION", help="give the others' rates as ratios to this one's")
    add("--dead-time", type=float, default=0, metavar="MIN", help="from mixing to the file's t = 0")
    add(
        "--window",
        nargs=2,
        type=minutes_or_none,
        metavar=("FIRST", "LAST"),
        help="fit these minutes only; either may be none",
    )
    add("--loss", default="linear", help="linear (default), or soft_l1 to discount bubbles")
    reading = command.add_argument_group("for a file that is ambiguous")
    for name, (kind, text) in READING.items():
        reading.add_argument(f"--{name.replace('_', '-')}", type=kind, help=text)
    command.set_defaults(table=0)
