"""The `mtcore` command."""

import argparse
import ast
import json
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from .version import __version__

FAILED, REFUSED, INTERRUPTED = 1, 2, 130


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def complain(message: str) -> None:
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
    figures.add_argument(
        "-p",
        dest="parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter, as in -p mu 5.9e-4; may be repeated",
    )

    notebooks = commands.add_parser("notebooks", help="copy the notebooks out to read and edit")
    notebooks.set_defaults(command=copy_notebooks)
    notebooks.add_argument("folder", type=Path, metavar="DIR", help="nothing in it is overwritten")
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
