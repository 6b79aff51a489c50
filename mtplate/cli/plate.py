"""What `mtplate summarise` and `mtplate fit` share: reading a plate, and writing a folder."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtcore.outputs import Jobs, deliver, digest, digest_of, refuse_an_input

from .options import LAYOUT, READING, add_reading_options

if TYPE_CHECKING:
    import xarray as xr

MANY: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
# All that the releases before the record could write. Each run wrote summary.csv or fit.nc.
TABLES = "summary contrast doses scaling estimates comparison ranking effects actions sizes"
PICTURES = "summary curves contrast doses fit ranking effects actions"
UNRECORDED = ["fit.nc", *(f"{name}.csv" for name in TABLES.split())]
UNRECORDED += [f"{name}.png" for name in PICTURES.split()]


def run_analysis(args: argparse.Namespace, job: str, model: dict[str, Any] | None = None) -> int:
    """Read the plate, print what `analyse` finds as it comes, and write its files."""
    if args.out.is_file():
        raise ValueError(f"--out {args.out} is a file; name a folder")
    for name in ("summary.csv", *(["estimates.csv"] if model else [])):  # before a long wait
        refuse_an_input(args.out / name, inputs_of(args))
    from mtcore.checks import choice  # here, so that --help and a refusal need not wait for them

    from ..analysis import analyse, chosen_curves, read_plate

    reading, naming = ({name: getattr(args, name) for name in own} for own in (READING, LAYOUT))
    if not args.plate_layout and (given := [name for name in naming if naming[name] is not None]):
        raise ValueError(f"--{given[0]} refers to a layout; give a --plate-layout")
    plate = read_plate(args.file, args.plate_layout, reading, naming)
    if args.plate_layout and (blanks := plate.condition.attrs["blanks"]):
        print(f"Taken as blanks, and subtracted: {blanks}")
    names = [choice("curve", name, list(plate.curve.values)) for name in args.curves]
    curves = chosen_curves(plate, names, args.tubulin, "--tubulin", args.keep_dead, args.control)
    if model is not None and "tubulin" not in curves.coords:
        raise ValueError("the layout has no column 'tubulin (µM)'; add one, or give --tubulin")
    options = {"dead_time": args.dead_time, "window": args.window, "model": model}
    done = analyse(curves, args.control, **options, show=lambda so_far: say(so_far.paragraphs))
    write_results(args, job, plate, done.files)
    return 0


def inputs_of(args: argparse.Namespace) -> list[Path]:
    return [path.expanduser() for path in (args.file, args.plate_layout) if path]


def say(paragraphs: list[str]) -> None:
    print("\n" * (len(paragraphs) > 1) + paragraphs[-1], flush=True)


def write_results(
    args: argparse.Namespace, job: str, plate: "xr.DataArray", files: dict[str, bytes]
) -> None:
    """The other command's results stay if they are of the same plate, and are else set aside."""
    which_plate = digest(repr(plate.to_dict()).encode())

    def unwanted_of(jobs: Jobs) -> list[str]:
        earlier = {name: entry for name, entry in jobs.items() if "plate" in entry}
        if not earlier and any((args.out / name).exists() for name in ("summary.csv", "fit.nc")):
            return UNRECORDED
        others = [entry for name, entry in earlier.items() if name != job]
        return [name for one in others if one["plate"] != which_plate for name in one["files"]]

    about = {
        "plate": which_plate,
        "inputs": {str(path): digest_of(path.resolve()) for path in inputs_of(args)},
        "options": {name: value for name, value in vars(args).items() if name != "command"},
    }
    notes = deliver(args.out, files, job, about, unwanted_of, inputs_of(args))
    print(f"Wrote to {args.out}: {', '.join(files)}", *notes, sep="\n")


def minutes_or_none(text: str) -> float | None:
    return None if text.lower() in ("none", "-") else float(text)


def add_plate_options(command: argparse.ArgumentParser, out: str) -> None:
    add = command.add_argument
    add("file", type=Path, metavar="FILE", help="CSV, text or xlsx, as it was saved")
    add("--out", type=Path, default=Path(out), metavar="DIR", help=f"default: {out}")
    add = command.add_argument_group("the plate").add_argument
    add("--plate-layout", type=Path, metavar="FILE", help="each well's condition and tubulin")
    add("--control", metavar="CONDITION", help="the condition to compare the others with")
    purpose = "one value, or one per curve; default: the layout's"
    add("--tubulin", **MANY, type=float, metavar="µM", help=purpose)
    add("--curves", **MANY, metavar="NAME", help="default: all")
    add("--keep-dead", action="store_true", help="keep a flat well whose replicates assemble")
    add("--dead-time", type=float, default=0, metavar="MIN", help="from mixing to the file's t = 0")
    purpose = "use these minutes only; either may be none"
    add("--window", nargs=2, type=minutes_or_none, metavar=("FIRST", "LAST"), help=purpose)
    add = command.add_argument_group("for a layout that is ambiguous").add_argument
    for name, options in LAYOUT.items():
        add(f"--{name}", metavar="NAME", **options)
    add_reading_options(command, "for a file that is ambiguous")
