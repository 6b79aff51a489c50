"""`mtcore figures`: run the notebooks and write their figures."""

import argparse
from pathlib import Path
from typing import Any

from .common import FAILED, add_parameter_option, complain, parse_value


def add_options(command: argparse.ArgumentParser) -> None:
    command.set_defaults(command=make_figures)
    command.add_argument(
        "numbers", nargs="*", type=int, metavar="NUMBER", help="notebooks to run (default: all)"
    )
    command.add_argument(
        "--out", type=Path, metavar="DIR", help="default: figures, or figures-custom with -p"
    )
    add_parameter_option(command, "set a parameter, as in -p mu 5.9e-4")


def parameter_value(name: str, text: str) -> Any:
    """What -p means. A path, or a curve's name, is text even where it looks like a number."""
    from .compendium import NOTEBOOKS

    value = parse_value(text)
    if value is None:
        return None
    word = value if isinstance(value, str) else text
    if name == "names":
        return [str(each) for each in value] if isinstance(value, list) else [word]
    if name in ("file", "layout") or name.endswith("_file"):
        # Notebooks run in their own folder, which also has the data that they come with.
        for folder in (Path.cwd(), NOTEBOOKS):
            if (path := folder / Path(word).expanduser()).is_file():
                return str(path)
        raise FileNotFoundError(f"-p {name}: there is no file {Path(word).absolute()}")
    return value


def make_figures(args: argparse.Namespace) -> int:
    from . import compendium

    parameters = {name: parameter_value(name, text.strip()) for name, text in args.parameters}
    shares = compendium.share_parameters(compendium.find_notebooks(args.numbers), parameters)
    out = compendium.output_folder(args.out, custom=bool(parameters))
    for name in parameters:
        if without := [path.stem for path, own in shares.items() if name not in own]:
            complain(f"running without {name}, which they do not have: {', '.join(without)}")
    refresh = bool(compendium.working_checkout()) and not parameters and args.out is None
    jobs = compendium.run_notebooks(shares, out, refresh)
    for note in (note for job in jobs for note in job.notes):
        print(note)
    if files := [file.name for job in jobs for file in job.files]:
        print(f"Wrote {len(files)} file{'s' * (len(files) > 1)} to {out}")
    failures = [job for job in jobs if job.error]
    for job in failures:
        complain(f"{job.notebook.name} failed: {job.error}")
    return FAILED if failures else 0
