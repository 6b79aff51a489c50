"""The `mtcore` command."""

import argparse
import ast
import json
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from . import Start, fit, read_curves, vary
from .checks import choice
from .fits import write_csv
from .store import write_atomically
from .version import __version__

FAILED, REFUSED, INTERRUPTED = 1, 2, 130
FIT_FILES = ("estimates.csv", "comparison.csv", "fit.png", "fit.nc")
READING = {
    "interval": (float, "minutes between readings, where there are no times"),
    "table": (int, "which table to read, from 0"),
    "time_unit": (str, "ms, s, min, h or d"),
    "decimal": (str, ". or ,"),
    "encoding": (str, "such as cp1250"),
    "layout": (str, "columns or rows"),
}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def complain(message: str) -> None:
    # The reader names its arguments as Python has them; here they are flags.
    message = re.sub(
        rf"\b({'|'.join(READING)})=", lambda m: f"--{m[1].replace('_', '-')} ", message
    )
    message = re.sub(r"(--[a-z-]+) +(?=[,:;])", r"\1", message)
    print("mtcore:", *message.split(), file=sys.stderr)


def parse_value(text: str) -> Any:
    """A Python literal or a number if the text is one, and otherwise the text."""
    with suppress(ValueError, SyntaxError, TypeError):
        # JSON turns tuples into lists; papermill would pass a tuple on as a string.
        return json.loads(json.dumps(ast.literal_eval(text)))
    with suppress(ValueError):
        return float(text)
    return text


def shield_values(argv: Sequence[str]) -> list[str]:
    """Put a space before each value of -p, or argparse would take -1e-3 for an option."""
    return [
        f" {word}" if index >= 2 and argv[index - 2] == "-p" and word[:2] != "--" else word
        for index, word in enumerate(argv)
    ]


def make_figures(args: argparse.Namespace) -> int:
    from . import compendium  # Jupyter is slow to import, and --help does not need it.

    parameters = {name: parse_value(text.strip()) for name, text in args.parameters}
    shares = compendium.share_parameters(compendium.find_notebooks(args.numbers), parameters)
    out = compendium.output_folder(args.out, custom=bool(parameters))
    for name in parameters:
        if without := [path.stem for path, own in shares.items() if name not in own]:
            complain(f"running without {name}, which they do not have: {', '.join(without)}")
    refresh = bool(compendium.working_checkout()) and not parameters and args.out is None
    jobs = compendium.run_notebooks(shares, out, refresh)
    if files := [file.name for job in jobs for file in job.files]:
        print(f"Wrote to {out}: {', '.join(files)}")
    failures = [job for job in jobs if job.error]
    for job in failures:
        complain(f"{job.notebook.name} failed: {job.error}")
    return FAILED if failures else 0


def copy_notebooks(args: argparse.Namespace) -> int:
    from . import compendium

    copied, kept = compendium.copy_notebooks(args.folder)
    print(f"Copied {len(copied)} of {len(copied) + len(kept)} files to {args.folder}")
    if kept:
        print("Already there, and left alone:", ", ".join(path.name for path in kept))
    return 0


def fit_curves(args: argparse.Namespace) -> int:
    from matplotlib.figure import Figure

    from . import plot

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
        args.out.mkdir(parents=True, exist_ok=True)
        result.save(paths["fit.nc"])
        write_csv(result.estimates, paths["estimates.csv"])
        write_csv(result.comparison, paths["comparison.csv"])
        figure = plot.fit(result, Figure())
        write_atomically(paths["fit.png"], lambda file: figure.savefig(file, format="png", dpi=150))
    print(result, f"Wrote to {args.out}: {', '.join(paths)}", sep="\n")
    return 0


def add_fit_options(command: argparse.ArgumentParser) -> None:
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


def add_parameter_option(command: argparse.ArgumentParser, purpose: str) -> None:
    command.add_argument(
        "-p",
        dest="parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help=f"{purpose}; may be repeated",
    )


def build_parser() -> Parser:
    parser = Parser(prog="mtcore", description="Microtubule dynamics after Hinow et al. (2009).")
    parser.add_argument("--version", action="version", version=f"mtcore {__version__}")
    commands = parser.add_subparsers(title="commands", required=True)

    figures = commands.add_parser("figures", help="run the notebooks and write their figures")
    figures.set_defaults(command=make_figures)
    figures.add_argument(
        "numbers", nargs="*", type=int, metavar="NUMBER", help="notebooks to run (default: all)"
    )
    figures.add_argument(
        "--out", type=Path, metavar="DIR", help="default: figures, or figures-custom with -p"
    )
    add_parameter_option(figures, "set a parameter, as in -p mu 5.9e-4")

    notebooks = commands.add_parser("notebooks", help="copy the notebooks out to read and edit")
    notebooks.set_defaults(command=copy_notebooks)
    notebooks.add_argument("folder", type=Path, metavar="DIR", help="nothing in it is overwritten")
    add_fit_options(commands.add_parser("fit", help="fit the model to a plate reader's curves"))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    try:
        args = build_parser().parse_args(shield_values(sys.argv[1:] if argv is None else argv))
        return args.command(args)
    except (ValueError, TypeError, OSError) as error:
        complain(str(error))
        return REFUSED
    except KeyboardInterrupt:
        complain("interrupted")
        return INTERRUPTED
