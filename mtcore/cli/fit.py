"""`mtcore fit`: fit the model to a plate reader's curves."""

import argparse
import warnings
from pathlib import Path
from typing import Any

from .common import READING, add_parameter_option, complain, parse_value

FIT_FILES = ("estimates.csv", "comparison.csv", "fit.png", "fit.nc")


def fit_curves(args: argparse.Namespace) -> int:
    from .. import Start, fit, read_curves, vary
    from ..checks import choice
    from ..files import replace_together
    from ..plot.report import report_files

    paths = {name: args.out / name for name in FIT_FILES}
    for path in paths.values():
        if path.exists() and path.samefile(args.file):
            raise ValueError(f"{path} is the input, and would be replaced; choose another --out")
    if args.out.is_file():
        raise ValueError(f"--out {args.out} is a file; name a folder")
    values = {name: parse_value(text.strip()) for name, text in args.parameters}
    params, start = vary(None, Start(polymer=0), **values)
    starts = [vary(params, start, p=amount)[1] for amount in args.tubulin]
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *args, **kwargs: complain(f"warning: {message}")
        curves = read_curves(args.file, **{name: getattr(args, name) for name in READING})
        if args.curves:
            curves = curves.sel(
                curve=[choice("curve", c, list(curves.curve.values)) for c in args.curves]
            )
        if len(starts) not in (1, len(curves)):
            count = f"{len(starts)} values for {len(curves)} curves"
            raise ValueError(f"--tubulin has {count}; give one each, or one for all")
        per_curve = args.per_curve or ([] if args.shared else ["mu"])
        signal = {"offset": parse_value(args.offset), "scale": parse_value(args.scale)}
        result = fit(
            curves, params, starts if starts[1:] else starts[0], args.shared, per_curve, **signal
        )
    print(result, flush=True)
    replace_together(args.out, report_files(result))
    print(f"Wrote to {args.out}: {', '.join(paths)}")
    return 0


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
        required=True,
        metavar="µM",
        help="one value, or one per curve",
    )
    command.add_argument("--shared", **many, metavar="RATE", help="rates that all curves share")
    command.add_argument(
        "--per-curve", **many, metavar="RATE", help="default: mu, if none is shared"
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
    reading = command.add_argument_group("for a file that is ambiguous")
    for name, (kind, text) in READING.items():
        reading.add_argument(f"--{name.replace('_', '-')}", type=kind, help=text)
    command.set_defaults(table=0)
