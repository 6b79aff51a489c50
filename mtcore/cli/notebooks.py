"""`mtcore notebooks`: copy the notebooks out to read and edit."""

import argparse
from pathlib import Path


def add_options(command: argparse.ArgumentParser) -> None:
    command.set_defaults(command=copy_notebooks)
    command.add_argument("folder", type=Path, metavar="DIR", help="nothing in it is overwritten")


def copy_notebooks(args: argparse.Namespace) -> int:
    from . import compendium

    copied, kept = compendium.copy_notebooks(args.folder)
    print(f"Copied {len(copied)} of {len(copied) + len(kept)} files to {args.folder}", flush=True)
    if kept:
        print("Already there, and left alone:", ", ".join(path.name for path in kept), flush=True)
    return 0
