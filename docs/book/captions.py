"""Join each picture to its caption: the paragraph after it, if that begins with **Figure."""

from docutils import nodes
from sphinx.application import Sphinx

from .folds import code_cells, tags_of


def caption_after(node: nodes.Element) -> nodes.paragraph | None:
    following = node.next_node(descend=False, siblings=True)
    if not isinstance(following, nodes.paragraph) or not following.astext().startswith("Figure"):
        return None
    bold = following.next_node(nodes.strong)
    return following if bold is not None and bold.astext().startswith("Figure") else None


def spoken(caption: nodes.paragraph) -> str:
    """A caption as plain text on one line. Of a formula's \\alpha, the word alpha stays."""
    return " ".join(caption.astext().replace("\\", " ").split())


def join(picture: nodes.Element, caption: nodes.paragraph) -> None:
    """Put the caption right under the picture, above anything else that the cell printed."""
    figure = nodes.figure()
    caption.document.set_id(figure)
    picture.parent.replace(picture, figure)
    caption.parent.remove(caption)
    figure += [picture, nodes.caption("", "", *caption.children)]


def caption_cell(cell: nodes.container) -> None:
    images, caption = list(cell.findall(nodes.image)), caption_after(cell)
    sliders = "sliders" in tags_of(cell)
    uncaptioned = "A still picture of the controls" if sliders else "The figure that the code draws"
    for image in images:
        # Without a text of ours, Sphinx would give the path of the image on this machine.
        image["alt"] = spoken(caption) if caption else uncaptioned
    if images and caption:
        pictures = [output for output in cell[-1] if output.next_node(nodes.image) is not None]
        join(pictures[-1], caption)


def add_captions(app: Sphinx, doctree: nodes.document) -> None:
    for cell in code_cells(doctree):
        caption_cell(cell)
    # A Markdown image has its own alt text, and stands in a paragraph.
    for image in list(doctree.findall(nodes.image)):
        if isinstance(image.parent, nodes.paragraph) and (caption := caption_after(image.parent)):
            join(image.parent, caption)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", add_captions)
    return {"parallel_read_safe": True}
