"""Put the package on the site, and lead from each chapter to the two commands that run it."""

import html
from contextlib import chdir

from docutils import nodes
from hatchling.build import build_wheel
from sphinx.application import Sphinx

PAGE = "docs/running"
SECTION = "from-the-website"
PLACEHOLDER = "ADDRESS-OF-THE-WHEEL"


def link_to_commands(words: str) -> nodes.reference:
    return nodes.reference(text=words, refuri=f"../{PAGE}.html#{SECTION}", internal=True)


def add_wheel(app: Sphinx, doctree: nodes.document) -> None:
    for block in list(doctree.findall(nodes.literal_block)):
        if PLACEHOLDER in block.astext():
            with chdir(app.srcdir):
                name = build_wheel(str(app.outdir))
            # book.js writes out the whole address, which only the browser knows.
            link = f"<a class='wheel' href='../{name}'>{name}</a>"
            commands = html.escape(block.astext()).replace(PLACEHOLDER, link)
            page = f"<div class='highlight'><pre class='commands'>{commands}</pre></div>"
            block.replace_self(nodes.raw("", page, format="html"))


def add_link(app: Sphinx, doctree: nodes.document) -> None:
    if app.env.doc2path(app.env.docname).suffix != ".ipynb":
        return
    note = nodes.paragraph(classes=["run-note"])
    note += [nodes.Text("To run this chapter yourself takes "), link_to_commands("two commands")]
    note += nodes.Text(".")
    title = doctree.next_node(nodes.title)
    title.parent.insert(title.parent.index(title) + 1, note)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", add_wheel)
    app.connect("doctree-read", add_link)
    return {"parallel_read_safe": True}
