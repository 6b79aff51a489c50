"""Hand each displayed formula to MathJax as it was written, as Jupyter does."""

from docutils import nodes
from sphinx.application import Sphinx


def keep_as_written(app: Sphinx, doctree: nodes.document) -> None:
    # Sphinx would wrap a formula of several lines in `split`, where \tag is an error.
    for formula in doctree.findall(nodes.math_block):
        formula[:] = [nodes.Text(rf"\[{formula.astext()}\]")]
        formula["no-wrap"] = formula["nowrap"] = True


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", keep_as_written)
    return {"parallel_read_safe": True}
