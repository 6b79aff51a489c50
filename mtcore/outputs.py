"""Writing a command's files into a folder without losing one of the user's.

A record in the folder has an entry for each job, with its inputs, its options and the hash of each
file that it wrote. Only a file that still has that hash is ever replaced or removed.

Many disks ignore case, so only the disk is asked whether a name is taken, and by which file.
"""

import hashlib
import json
import os
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from .files import locked, replace_together
from .version import __version__

RECORD = ".mtcore-record.json"
Jobs = dict[str, dict[str, Any]]


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def digest_of(path: Path) -> str | None:
    """None for what no command would have written, such as a folder or a link."""
    if path.is_file() and not path.is_symlink():
        with suppress(OSError), path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def recorded(folder: Path) -> Jobs:
    """The entry of each job. A record with anything odd in it vouches for no file."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        if digest_of(folder / RECORD):
            jobs = json.loads((folder / RECORD).read_bytes())["jobs"]
            listed = [pair for entry in jobs.values() for pair in entry["files"].items()]
            if all(is_in_the_folder(name) and isinstance(old, str) for name, old in listed):
                return jobs
    return {}


def is_in_the_folder(name: str) -> bool:
    return Path(name).name == name and name not in ("", "..", RECORD)


def deliver(
    folder: Path,
    files: Mapping[str, bytes],
    job: str,
    about: Mapping[str, Any],
    unwanted_of: Callable[[Jobs], Collection[str]] = lambda jobs: (),
    inputs: Collection[Path] = (),
) -> list[str]:
    """Write all of a job's files or none, in place of its last ones, and record them with `about`.

    `unwanted_of` picks further files to set aside, and the `inputs` are never touched. Returns
    sentences that say what was removed or moved.
    """
    for name in files:
        refuse_an_input(folder / name, inputs)
    with locked(folder):
        jobs = recorded(folder)
        unwanted = unwanted_of(jobs)
        hashes = {name: digest(content) for name, content in files.items()}
        vouched = {pair for entry in jobs.values() for pair in entry["files"].items()}
        vouched.update(hashes.items())
        last_files = jobs[job]["files"] if job in jobs else ()
        touched = {*files, *unwanted, *last_files, *([] if jobs else [RECORD])}
        removed = []
        aside = []
        for name in sorted(touched):
            path = folder / name
            if not os.path.lexists(path) or holds(path, inputs):
                continue
            if name in unwanted or (name, digest_of(path)) not in vouched:
                aside.append(name)
            elif name not in files:
                removed.append(name)

        for entry in jobs.values():
            entry["files"] = {k: old for k, old in entry["files"].items() if k not in touched}
        jobs[job] = {"version": __version__, **about, "files": hashes}
        contents = {**dict.fromkeys(removed + aside), **files, RECORD: record_of(jobs)}
        said = replace_keeping(folder, contents, aside)
    if removed:
        said.append(f"Removed, as they belonged to the run before: {', '.join(removed)}")
    return said


def record_of(jobs: Jobs) -> bytes:
    record = {"format": 1, "jobs": {job: entry for job, entry in jobs.items() if entry["files"]}}
    return (json.dumps(record, indent=1, sort_keys=True, default=str) + "\n").encode()


def holds(path: Path, files: Collection[Path]) -> bool:
    """Whether `path` is one of these files, under any name, or a folder in which one lies."""
    places = (place for file in files for place in (file, *file.resolve().parents))
    return path.exists() and any(place.exists() and path.samefile(place) for place in places)


def refuse_an_input(path: Path, inputs: Collection[Path]) -> None:
    if holds(path, inputs):
        raise ValueError(f"{path} is the input, and would be replaced; write elsewhere")


def spelling_of(path: Path) -> str:
    """The name under which the disk keeps a file, which may differ from the one that finds it."""
    status = path.lstat()
    same = [one.name for one in path.parent.iterdir() if os.path.samestat(one.lstat(), status)]
    return same[0] if len(same) == 1 else path.name


def replace_keeping(
    folder: Path, contents: Mapping[str, bytes | None], aside: list[str]
) -> list[str]:
    """`replace_together`, which moves the old files `aside` into a new subfolder, and says so."""
    names = (folder / f"set-aside-{number}" for number in count(1))
    subfolder = next(path for path in names if not os.path.lexists(path))
    kept_at = {name: subfolder / spelling_of(folder / name) for name in aside}
    if aside:
        subfolder.mkdir()
    try:
        replace_together(folder, contents, kept_at)
    finally:
        with suppress(OSError):
            subfolder.rmdir()  # it is empty only after a failure
    moved = ", ".join(path.name for path in kept_at.values())
    return [f"Moved out of the way, to {subfolder}: {moved}"] if aside else []
