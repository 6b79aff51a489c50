"""`mtplate read`: show what is found in a plate reader's file."""

import argparse
import io
import warnings
from pathlib import Path

from mtcore.files import csv_bytes
from mtcore.outputs import deliver, digest_of, holds

from .options import READING, add_reading_options

SHOWN = 12  # of a long list


def show_contents(args: argparse.Namespace) -> int:
    from ..reading import Contents

    for path in filter(None, (args.out, args.plot)):
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"{path} cannot be written; name a file in a folder that exists")
    kind = args.plot and (args.plot.suffix[1:].lower() or "png")
    own_file = ValueError(f"--plot {args.plot} must be a .png, .pdf or .svg file of its own")
    if kind not in (None, "png", "pdf", "svg") or args.plot and args.plot == args.out:
        raise own_file
    contents = Contents(args.file, **{n: getattr(args, n) for n in READING if n != "table"})
    for index, table in enumerate(contents.tables):
        size = f"{len(table.names)} curve(s) of up to {table.length} readings"
        print(f"table {index}: {table}: {size}{'' if table.timed else ', no times'}")
    for count, area in contents.unread:
        print(f"skipped: {area}: {count} number(s) outside the tables")

    curves, notes = contents.read(args.table)
    read = curves.attrs["table"]
    names, t = list(curves.curve.values), curves.t.values
    print(f"\nRead table {read}: {len(names)} curve(s) at {len(t)} times,", end=" ")
    print(f"from {t[0]:g} to {t[-1]:g} min")
    print("curves:", ", ".join(names if len(names) <= 96 else [*names[:SHOWN], "...", names[-1]]))
    for skipped in contents.tables[read].skipped[:SHOWN]:
        print("skipped:", skipped)
    for note in notes:
        warnings.warn(note, stacklevel=1)
    if args.out:
        table = curves.rename(t="time_min").to_series().dropna().reset_index()
        write(args, args.out, csv_bytes(table))
    if args.plot:
        if args.out and holds(args.plot, [args.out]):  # only now can the disk tell
            raise own_file
        from matplotlib.figure import Figure

        from ..plot import plate

        plate(curves, Figure()).savefig(picture := io.BytesIO(), format=kind, dpi=150)
        write(args, args.plot, picture.getvalue())
    return 0


def write(args: argparse.Namespace, path: Path, content: bytes) -> None:
    file = args.file.expanduser()
    options = {name: getattr(args, name) for name in READING}
    about = {"inputs": {str(file): digest_of(file.resolve())}, "options": options}
    notes = deliver(path.parent, {path.name: content}, f"read {path.name}", about, inputs=[file])
    print(f"Wrote {path}", *notes, sep="\n")


def add_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", type=Path, metavar="FILE", help="text or a workbook, as saved")
    command.add_argument("--out", type=Path, metavar="CSV", help="write a reading a row")
    command.add_argument("--plot", type=Path, metavar="PNG", help="draw the curves")
    add_reading_options(command, "to overrule what is found")
    command.set_defaults(command=show_contents)
