"""Writing files so that nothing is lost: atomic replacement, and CSV that is safe to open."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from io import BufferedRandom
from operator import methodcaller
from pathlib import Path
from typing import TYPE_CHECKING
from uuid import uuid4

if TYPE_CHECKING:
    import pandas as pd


def write_atomically(path: Path, write: Callable[[BufferedRandom], object]) -> None:
    """A reader, or a process killed midway, finds the old file or the whole new one."""
    partial = path.with_name(f".{uuid4().hex}.partial")
    try:
        with partial.open("w+b") as file:
            write(file)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def replace_together(
    folder: Path, contents: Mapping[str, bytes | None], kept_at: Mapping[str, Path] | None = None
) -> None:
    """Replace all these files of `folder`, or none of them. None removes a file.

    An old file that `kept_at` names is moved to that path, and is not deleted.
    """
    tag = uuid4().hex
    kept_at = kept_at or {}
    new = {name: folder / f".{name}.{tag}.new" for name in contents}
    old = {name: kept_at.get(name, folder / f".{name}.{tag}.old") for name in contents}
    begun = []
    path = folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            if (path := folder / name).is_dir() and name not in kept_at:
                raise IsADirectoryError(0, "it is a folder")
            if content is not None:
                write_atomically(new[name], methodcaller("write", content))
        for name, content in contents.items():
            begun.append(name)
            if os.path.lexists(path := folder / name):
                path.replace(old[name])  # this is what Windows refuses while a file is open
            if content is not None:
                new[name].replace(path)
    except BaseException as error:
        for name in reversed(begun):  # two names may be one file, if the disk ignores case
            if os.path.lexists(old[name]):
                old[name].replace(folder / name)
            elif contents[name] is not None and not new[name].exists():
                (folder / name).unlink()
        discard(new.values())
        if not isinstance(error, OSError):
            raise
        raise OSError(
            f"{path} cannot be written ({error.strerror or error}), so no file was changed; "
            "close it if it is open, or choose another folder"
        ) from error
    discard(old[name] for name in contents if name not in kept_at)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make a folder, and let one writer into it at a time. The system frees a dead one's lock."""
    folder.mkdir(parents=True, exist_ok=True)
    handle = take_lock(folder)
    try:
        yield
    finally:
        os.close(handle)


if sys.platform == "win32":

    def take_lock(folder: Path) -> int:
        """Windows cannot lock a folder, but removes a temporary file when its maker closes it."""
        flags = os.O_CREAT | os.O_EXCL | os.O_TEMPORARY
        for _ in range(600):
            with suppress(FileExistsError, PermissionError):  # the second, while it is removed
                return os.open(folder / ".mtcore-lock", flags)
            time.sleep(0.05)
        raise OSError(f"{folder} is busy or cannot be written; try again, or choose another folder")

else:
    import fcntl

    def take_lock(folder: Path) -> int:
        handle = os.open(folder, os.O_RDONLY)
        with suppress(OSError):  # some network disks have no locks
            fcntl.flock(handle, fcntl.LOCK_EX)
        return handle


def discard(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def write_csv(table: "pd.DataFrame", path: Path) -> None:
    """Write a table as a CSV file that is safe to open in a spreadsheet.

    Text that begins with =, +, - or @ gets a leading apostrophe, so that it is not taken for a
    formula. An old file is replaced only once the new one is complete.

    Parameters
    ----------
    table : pandas.DataFrame
        The table. Its index is not written.
    path : pathlib.Path
        The file to write, in a folder that exists.
    """
    write_atomically(path, lambda file: file.write(csv_bytes(table)))


def csv_bytes(table: "pd.DataFrame") -> bytes:
    """A table whose text a spreadsheet will not take for formulas."""

    def as_text(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    text = table.map(as_text).to_csv(index=False, lineterminator="\n")
    encoding = "utf-8" if text.isascii() else "utf-8-sig"  # Excel needs the mark to see UTF-8
    return text.encode(encoding)
