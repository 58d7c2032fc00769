"""The manual and the API reference as a site: ``make docs``."""

import os

import genconn

os.environ.setdefault("PYNEST_QUIET", "1")

project = "genconn"
release = genconn.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "imported-members": True}
napoleon_use_param = False
