"""Fold away the code that would interrupt a reader. What a cell puts out is never folded."""

from itertools import pairwise

from docutils import nodes
from sphinx.application import Sphinx

from .wheel import link_to_commands

LONGEST_OPEN_CELL = 5  # lines


def code_cells(doctree: nodes.document) -> list[nodes.container]:
    containers = doctree.findall(nodes.container)
    return [node for node in containers if node.get("nb_element") == "cell_code"]


def tags_of(cell: nodes.container) -> list[str]:
    return cell["cell_metadata"].get("tags", [])


def fold_label(cell: nodes.container) -> str | None:
    """The words on a cell's fold, or None if its code stays in view."""
    tags = tags_of(cell)
    lines = len(cell[0].astext().splitlines())
    if "show-code" in tags:
        return None
    if "parameters" in tags:
        return "Parameters"
    if "sliders" in tags:
        return "Code of the sliders"
    if cell.next_node(nodes.image) is not None:
        return "Code of the figure"
    return f"Code ({lines} lines)" if lines > LONGEST_OPEN_CELL else None


def sliders_note(cell: nodes.container) -> nodes.paragraph:
    still = "This is a still picture. " if cell.next_node(nodes.image) is not None else ""
    note = nodes.paragraph(classes=["sliders-note"])
    which = "More controls" if "frames" in cell["cell_metadata"] else f"{still}The controls"
    note += nodes.Text(f"{which} work in JupyterLab, which takes ")
    note += [link_to_commands("two commands"), nodes.Text(".")]
    return note


def share_folds(cells: list[nodes.container]) -> None:
    """Move long code that puts out nothing into the next cell's fold, or folds would pile up."""
    for cell, following in pairwise(cells):
        silent = len(cell) == 1 and "parameters" not in tags_of(cell)
        adjacent = cell.next_node(descend=False, siblings=True) is following
        if silent and adjacent and fold_label(cell) and fold_label(following):
            following[0][:0] = cell[0].children
            cell.parent.remove(cell)


def fold_cells(app: Sphinx, doctree: nodes.document) -> None:
    share_folds(code_cells(doctree))
    for cell in code_cells(doctree):
        if label := fold_label(cell):
            # myst-nb sets these for a cell tagged hide-input, and later draws the fold from them.
            cell["hide_mode"] = "input"
            cell["prompt_show"] = cell["prompt_hide"] = label
        if "sliders" in tags_of(cell):
            cell.parent.insert(cell.parent.index(cell) + 1, sliders_note(cell))


def setup(app: Sphinx) -> dict[str, bool]:
    # After the captions, each of which is recognised by its place right behind a cell.
    app.connect("doctree-read", fold_cells, priority=600)
    return {"parallel_read_safe": True}
