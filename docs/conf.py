"""Sphinx's settings for `make book`.

The source folder is the top of the repository, so a relative link means the same as on GitHub.
"""

import sys
from importlib.util import find_spec
from pathlib import Path

from mtcore.version import __version__

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "mtcore"
release = __version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "book.captions",
    "book.contents",
    "book.folds",
    "book.formulas",
    "book.frames",
    "book.icons",
    "book.links",
    "book.reference",
    "book.wheel",
]

root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "docs/**.rst", "notebooks/*.ipynb", "notebooks/*.md"]
exclude_patterns = [".*", "**/.*", "_build"]

nb_execution_mode = "off"
myst_enable_extensions = ["dollarmath", "html_image"]
myst_dmath_double_inline = True  # as in Jupyter, $$ needs no blank line before it
myst_heading_anchors = 6
smartquotes = False  # they would turn the -- of an option into a dash

default_role = "literal"  # `name` in a docstring is code, as in Markdown
add_module_names = True
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # the docstrings give the types, with their units
autosummary_generate = False
napoleon_google_docstring = False
napoleon_use_ivar = True  # or a property that is also listed under Attributes is defined twice
napoleon_use_param = False  # arguments that share a description share an entry
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

# This one file of MathJax holds its fonts and all of its TeX, so it fetches nothing.
mathjax_path = "tex-svg-full.js"
mathjax_folder = Path(find_spec("sphinx-mathjax-offline").origin).parent / "static" / "mathjax"
mathjax3_config = {
    "options": {"enableMenu": False},  # its choices would load further files
    "tex": {"packages": {"[-]": ["noerrors", "noundefined"]}},  # these hide mistakes from the tests
}

html_theme = "sphinx_book_theme"
html_theme_options = {
    "footer_content_items": [],
    "navbar_persistent": [],  # or a second search field stands above the page
    "toc_title": "On this page",
    "use_download_button": False,  # a notebook alone would lack the package and its data files
    "use_fullscreen_button": False,
}
html_context = {"default_mode": "light"}  # the figures have a white ground
html_copy_source = False
html_css_files = ["book.css"]
html_js_files = ["book.js", "frames.js"]
html_static_path = [f"book/{name}" for name in html_css_files + html_js_files]
html_static_path.append(str(mathjax_folder / mathjax_path))
html_domain_indices = False
