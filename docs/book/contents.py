"""Take the order of the pages from docs/contents.md, which is plain Markdown for GitHub's sake."""

import posixpath
import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

CONTENTS = "docs/contents.md"
LISTED_LINK = re.compile(r"^- \[.+?\]\((.+?)\)", re.MULTILINE)


def toctree(part: str) -> str:
    """Sphinx's directive for one part, which is a heading and then a list of links."""
    heading, _, body = part.partition("\n")
    pages = [posixpath.normpath(f"/docs/{link}") for link in LISTED_LINK.findall(body)]
    caption = [f":caption: {heading}"] if heading else []
    return "\n".join(["```{toctree}", ":hidden:", *caption, "", *pages, "```"])


def add_parts(app: Sphinx, docname: str, source: list[str]) -> None:
    if docname == app.config.root_doc:
        text = Path(app.srcdir, CONTENTS).read_text(encoding="utf-8")
        parts = [f"\n- [Contents](../{CONTENTS})", *text.split("\n## ")[1:]]
        source[0] = "\n\n".join([source[0], *map(toctree, parts)])


def add_index(app: Sphinx, error: Exception | None) -> None:
    """Sphinx names the front page after the README, but a web server looks for index.html."""
    if error is None:
        shutil.copy(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", add_parts)
    app.connect("build-finished", add_index)
    return {"parallel_read_safe": True}
