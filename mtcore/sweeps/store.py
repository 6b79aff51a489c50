"""A folder that keeps the finished chunks of one sweep: `sweep.json` and `chunk-N.npz`."""

import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..files import write_atomically

FORMAT = 1
MANIFEST = "sweep.json"


class Store:
    def __init__(self, folder: str | os.PathLike[str], inputs: dict[str, Any], chunk: int) -> None:
        """Open the store, or start it with `chunk` points to a file. Other inputs are refused."""
        if not isinstance(folder, str | os.PathLike):
            raise TypeError(f"store must be the path of a folder, not {folder!r}")
        self.folder = Path(folder)
        manifest = self.folder / MANIFEST
        if not manifest.is_file():
            if self.folder.is_file() or any(f.suffix != ".partial" for f in self.folder.glob("*")):
                raise self.refusal("holds something other than a sweep")
            self.folder.mkdir(parents=True, exist_ok=True)
            text = json.dumps({"mtcore_format": FORMAT, "chunk": chunk, "inputs": inputs})
            write_atomically(manifest, lambda file: file.write(text.encode()))
        try:
            saved = json.loads(manifest.read_text())
            version, self.chunk, old = saved["mtcore_format"], int(saved["chunk"]), saved["inputs"]
        except (ValueError, KeyError, TypeError):
            raise self.refusal(f"has a {MANIFEST} that mtcore cannot read") from None
        if version > FORMAT:
            raise self.refusal(f"has format {version}, which needs a newer mtcore")
        inputs = json.loads(json.dumps(inputs))
        if differing := [name for name in old | inputs if old.get(name) != inputs.get(name)]:
            raise self.refusal(f"was made with other inputs ({', '.join(differing)})")

    def refusal(self, cause: str) -> ValueError:
        return ValueError(f"store {self.folder} {cause}; it is left as it is, so name a new folder")

    def load(self, first: int) -> dict[str, np.ndarray] | None:
        """The chunk that begins at point `first`, or None if it is missing or damaged."""
        try:
            with (self.folder / f"chunk-{first}.npz").open("rb") as file:
                return dict(np.load(file))
        except (FileNotFoundError, EOFError, ValueError, zipfile.BadZipFile):
            return None

    def save(self, first: int, arrays: dict[str, Any]) -> None:
        write_atomically(self.folder / f"chunk-{first}.npz", lambda file: np.savez(file, **arrays))
