"""Give the site controls that need no kernel: each switches between pictures made at build time.

A cell of sliders lists in its metadata `frames` the values to draw for one or two of its sliders.
Its `frames_with` may set parameters of the chapter, where their full size would take too long.
"""

import ast
import html
import io
import json
import math
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from itertools import product
from pathlib import Path
from typing import Any

import matplotlib
import nbformat
from docutils import nodes
from PIL import Image
from sphinx.application import Sphinx

from .folds import code_cells, tags_of

FOLDER = "_frames"


@contextmanager
def quietly() -> Iterator[None]:
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        yield


def explorers(notebook: Path) -> list[Any]:
    """Run a chapter's set-up, and build the sliders of each cell that has `frames`."""
    cells = [cell for cell in nbformat.read(notebook, 4).cells if cell.cell_type == "code"]
    scope: dict[str, Any] = {}
    found, is_first = [], False
    matplotlib.use("Agg")
    with chdir(notebook.parent):
        for cell in cells:
            tags = cell.metadata.get("tags", [])
            if "frames" in cell.metadata:
                *before, last = ast.parse(cell.source).body
                exec(compile(ast.Module(before, []), notebook.name, "exec"), scope)
                found.append(eval(ast.unparse(last), scope))
            elif is_first or {"parameters", "setup"} & set(tags):
                exec(cell.source, scope)
            if is_first := "parameters" in tags:
                for other in cells:
                    scope |= other.metadata.get("frames_with", {})
    return found


def write_frames(explorer: Any, frames: dict[str, list[float]], stem: Path) -> None:
    stem.parent.mkdir(parents=True, exist_ok=True)
    for places in product(*(range(len(values)) for values in frames.values())):
        explorer.paused = True
        for (name, values), place in zip(frames.items(), places, strict=True):
            explorer.controls[name].box.value = values[place]
        explorer.paused = False
        explorer.redraw()
        if explorer.message.value:
            raise ValueError(f"{stem.name} at {places}: {explorer.message.value}")
        picture = Image.open(io.BytesIO(explorer.image.value)).convert("RGB")
        # Lines and text have few colours, so a palette is smaller and sharper than a lossy file.
        picture = picture.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
        picture.save(f"{stem}-{'-'.join(map(str, places))}.webp", lossless=True)


def controls(explorer: Any, frames: dict[str, list[float]], stem: str) -> str:
    """The page's sliders, each at the value nearest to the notebook's, and their picture."""
    lines, places = [], []
    for name, values in frames.items():
        spec = explorer.controls[name].spec
        places.append(min(range(len(values)), key=lambda k: math.fabs(values[k] - spec.value)))
        shown = [f"{value:g}" for value in values]
        label = html.escape(spec.label)
        lines.append(
            f"<label>{label}: <output aria-hidden='true'>{shown[places[-1]]}</output>"
            f"<input type='range' max='{len(values) - 1}' value='{places[-1]}' "
            f"aria-label='{label}' aria-valuetext='{shown[places[-1]]}' "
            f"autocomplete='off' data-values='{json.dumps(shown)}'></label>"
        )
    first = f"{stem}-{'-'.join(map(str, places))}.webp"
    picture = f"<img src='{first}' alt='The picture for the values of the sliders above'>"
    return f"<div class='frames' data-stem='{stem}'>{''.join(lines)}{picture}</div>"


def add_frames(app: Sphinx, doctree: nodes.document) -> None:
    cells = [cell for cell in code_cells(doctree) if "frames" in cell["cell_metadata"]]
    if not cells:
        return
    notebook = Path(app.env.doc2path(app.env.docname))
    with quietly():
        built = explorers(notebook)
    for k, (cell, explorer) in enumerate(zip(cells, built, strict=True)):
        assert "sliders" in tags_of(cell)
        frames, stem = cell["cell_metadata"]["frames"], f"{FOLDER}/{notebook.stem}-{k}"
        with quietly():
            write_frames(explorer, frames, app.outdir / "notebooks" / stem)
        still = cell.next_node(nodes.image)
        still.parent.replace(still, nodes.raw("", controls(explorer, frames, stem), format="html"))


def setup(app: Sphinx) -> dict[str, bool]:
    # Before the folds, whose note says whether a picture is still.
    app.connect("doctree-read", add_frames, priority=550)
    return {"parallel_read_safe": True}
