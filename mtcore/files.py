"""Writing files so that nothing is lost: atomic replacement, and CSV that is safe to open."""

import os
from collections.abc import Callable
from io import BufferedRandom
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


def write_csv(table: "pd.DataFrame", path: Path) -> None:
    """Write a table whose text a spreadsheet will not take for formulas."""

    def as_text(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    text = table.map(as_text).to_csv(index=False, lineterminator="\n")
    encoding = "utf-8" if text.isascii() else "utf-8-sig"  # Excel needs the mark to see UTF-8
    write_atomically(path, lambda file: file.write(text.encode(encoding)))
