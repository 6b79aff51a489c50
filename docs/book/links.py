"""Warn of a link that Sphinx can follow, but that is dead on GitHub or in `mtcore lab`.

Sphinx itself warns of a missing image, and of a link to a heading that does not exist.
"""

from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import logging

logger = logging.getLogger(__name__)


class CheckLinks(SphinxPostTransform):
    default_priority = 8  # before MyST resolves the links

    def run(self, **options: Any) -> None:
        for link in list(self.document.findall(addnodes.pending_xref)):
            if link["reftype"] != "myst":
                continue
            if link["refdomain"] == "doc":
                self.check_page(link)
            else:
                # MyST would go on to try it as the name of a page or of a Python object.
                logger.warning("no such file or heading: %s", link["reftarget"], location=link)
                link.replace_self(link.children)
        for link in self.document.findall(addnodes.download_reference):
            self.check_file(link, link["reftarget"])
        for image in self.document.findall(nodes.image):
            if image.get("original_uri", "").startswith("../"):
                self.check_file(image, image["original_uri"])

    def check_page(self, link: addnodes.pending_xref) -> None:
        page, anchor = link["reftarget"], link["reftargetid"]
        if anchor and anchor not in self.env.metadata[page].get("myst_slugs", {}):
            logger.warning("GitHub finds no heading #%s in %s", anchor, page, location=link)
        self.check_file(link, page.removeprefix("notebooks/") if page.count("/") else f"../{page}")

    def check_file(self, link: nodes.Element, path: str) -> None:
        if self.env.docname.startswith("notebooks/") and "/" in path:
            logger.warning("`mtcore lab` does not copy %s with the notebooks", path, location=link)


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_post_transform(CheckLinks)
    return {"parallel_read_safe": True}
