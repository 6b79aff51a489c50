"""Draw the theme's icons with its font, and spare each page a 1.5 MB script that does so too."""

from sphinx.application import Sphinx


def empty_the_script(app: Sphinx, error: Exception | None) -> None:
    if error is None:  # the theme always asks for this file
        (app.outdir / "_static" / "scripts" / "fontawesome.js").write_text("")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("build-finished", empty_the_script)
    return {"parallel_read_safe": True}
