"""A folder that keeps the finished chunks of one sweep: `sweep.json` and `chunk-N.npz`."""

import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..checks import whole
from ..files import write_atomically
from ..model import Parameters, Start
from ..simulation.points import MAX_POINTS
from ..version import __version__
from .chunks import Chunk, Job, machine_failed, place
from .fingerprints import (
    changed_measure,
    fingerprint,
    fingerprint_of_format_1,
    fingerprint_of_laws,
    has_changed_laws,
)

FORMAT = 4  # the newest; as a run is, a store is written in the oldest format that holds it
MANIFEST = "sweep.json"


class Store:
    def __init__(
        self, folder: str | os.PathLike[str], job: Job, attrs: dict[str, Any], chunk: int
    ) -> None:
        """Open the store, or start it with `chunk` points to a file. Other inputs are refused."""
        if not isinstance(folder, str | os.PathLike):
            raise TypeError(f"store must be the path of a folder, not {folder!r}")
        self.folder = Path(folder)
        self.job = job
        manifest = self.folder / MANIFEST
        if not manifest.is_file():
            if self.folder.is_file() or any(map(is_a_users_file, self.folder.glob("*"))):
                raise self.refusal("holds something other than a sweep")
            self.folder.mkdir(parents=True, exist_ok=True)
            header = {name: attrs[name] for name in ("mtcore_format", "mtcore_version")}
            text = json.dumps(header | {"chunk": chunk, "inputs": identity(job, attrs, FORMAT)})
            write_atomically(manifest, lambda file: file.write(text.encode()))
        try:
            saved = json.loads(manifest.read_bytes())
            version = int(saved["mtcore_format"])
            old = dict(saved["inputs"])
            self.chunk = whole("chunk", saved["chunk"], 1, MAX_POINTS)
        except (ValueError, KeyError, TypeError):
            raise self.refusal(f"has a {MANIFEST} that mtcore cannot read") from None
        if version > FORMAT:
            raise self.refusal(f"has format {version}, which needs a newer mtcore")
        self.same_version = saved.get("mtcore_version") == __version__
        # A rate that is younger than the store had its default there.
        defaults = vars(Parameters()) | vars(Start())
        old = defaults | old
        new = defaults | json.loads(json.dumps(identity(job, attrs, version)))
        if job.study and version < 4:
            new |= job.study.former
        self.inputs = old
        if differing := [name for name in old | new if old.get(name) != new.get(name)]:
            raise self.refusal(f"was made with other inputs ({', '.join(differing)})")

    def refusal(self, cause: str) -> ValueError:
        return ValueError(f"store {self.folder} {cause}; it is left as it is, so name a new folder")

    def restore(self, table: Chunk, chunks: list[range]) -> list[range]:
        """Put what is stored into `table`, and return the chunks that are still to be computed."""
        missing = []
        stored = list[int]()
        for points in chunks:
            chunk = self.load(points.start)
            if chunk and len(chunk["failure"]) == len(points) and not machine_failed(chunk):
                if self.job.measures is None and "capped" in chunk:  # format 1 has no nuclei
                    chunk.setdefault("nuclei", np.zeros_like(chunk["capped"]))
                for note in self.job.study.notes if self.job.study else ():
                    if note in self.inputs:  # until format 4, all points had the same
                        chunk.setdefault(note, np.full(len(points), self.inputs[note]))
                place(table, chunk, points.start, self.job.points.size)
                stored.extend(points)
            else:
                missing.append(points)
        if stored and self.same_version and has_changed_laws(self.job, table, np.array(stored)):
            raise self.refusal("was made with other inputs (the laws gave other results)")
        name = stored and changed_measure(self.job, table, np.array(stored), self.same_version)
        if name:
            raise self.refusal(f"was made with other inputs (the measure {name} gave other values)")
        return missing

    def load(self, first: int) -> Chunk | None:
        """The chunk that begins at point `first`, or None if it is missing or damaged."""
        try:
            content = (self.folder / f"chunk-{first}.npz").read_bytes()
            # np.load alone can stop short of an array's checksum, or pass over a whole array.
            archive = zipfile.ZipFile(io.BytesIO(content))
            arrays = int.from_bytes(content[-12:-10], "little")  # as the ZIP's last record has it
            if archive.testzip() or len(set(archive.namelist())) != arrays:
                return None
            return dict(np.load(io.BytesIO(content)))
        except (MemoryError, PermissionError):
            raise
        except Exception:  # damage shows as errors of a dozen kinds
            return None

    def save(self, first: int, arrays: dict[str, Any]) -> None:
        if not machine_failed(arrays):
            path = self.folder / f"chunk-{first}.npz"
            write_atomically(path, lambda file: np.savez(file, **arrays))


def is_a_users_file(path: Path) -> bool:
    """Hidden files are the system's or our own unfinished ones, and so are these two of Windows."""
    return not path.name.startswith(".") and path.name not in ("Thumbs.db", "desktop.ini")


def identity(job: Job, attrs: dict[str, Any], version: int) -> dict[str, Any]:
    """All that a store of this format must share with a sweep to be resumed by it."""
    known_by = fingerprint_of_format_1 if version == 1 else fingerprint
    inputs = {name: value for name, value in attrs.items() if not name.startswith("mtcore_")}
    if job.start.population:  # as text, however large
        inputs["population"] = job.start.population.packed().decode()
    if job.points.cases:
        inputs["cases"] = job.points.cases
    if job.laws:
        inputs["laws"] = [fingerprint_of_laws(laws) for laws in job.laws]
    return inputs | {
        "over": list(job.points.written().items()),
        "times": job.plan.times.tolist(),
        "snapshots": job.plan.snapshots.tolist(),
        "measures": {name: known_by(measure) for name, measure in (job.measures or {}).items()},
    }
