"""`mtcore lab`: copy the notebooks out, and open them in JupyterLab."""

import argparse
import os
import sys
from pathlib import Path

FOLDER = Path("mtcore-notebooks")
# An upload is one message, and Jupyter drops one over 10 MiB. This passes the reader's own limit.
LARGEST_MESSAGE = 110_000_000


def add_options(command: argparse.ArgumentParser) -> None:
    command.set_defaults(command=open_lab, passed_on=[])
    command.epilog = "Other options go to JupyterLab, as in --no-browser or --ip=127.0.0.1."
    purpose = f"nothing in it is overwritten (default: {FOLDER}, or a checkout's notebooks)"
    command.add_argument("folder", nargs="?", type=Path, metavar="DIR", help=purpose)
    command.add_argument("--port", type=int, help="default: the first free one from 8888")


def open_lab(args: argparse.Namespace) -> int:
    from . import compendium, notebooks

    # This puts our own python3 kernel ahead of any that the user has installed.
    searched = [str(Path(sys.prefix, "share", "jupyter")), os.environ.get("JUPYTER_PATH")]
    os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, searched))
    try:
        from jupyterlab.labapp import LabApp
    except ImportError:
        raise ValueError("JupyterLab is missing; install it with: pip install jupyterlab") from None

    if args.folder is None:
        args.folder = compendium.NOTEBOOKS if compendium.working_checkout() else FOLDER
    if args.folder.resolve() != compendium.NOTEBOOKS:
        notebooks.copy_notebooks(args)
    options = [
        f"--ServerApp.root_dir={args.folder.resolve()}",
        f"--ServerApp.tornado_settings={{'websocket_max_message_size': {LARGEST_MESSAGE}}}",
        f"--LabApp.default_url=/lab/tree/{compendium.find_notebooks()[0].name}",
    ]
    if args.port is not None:
        options.append(f"--port={args.port}")
    LabApp.launch_instance(options + args.passed_on)
    return 0
