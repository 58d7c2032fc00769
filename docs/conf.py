"""Sphinx's settings for the manual and the API reference, which ``make docs`` builds as a site."""

import os
from typing import ClassVar

from pygments.lexer import RegexLexer, words
from pygments.token import Comment, Keyword, Number, String, Text

import genconn

os.environ.setdefault("PYNEST_QUIET", "1")

project = "genconn"
release = genconn.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinx_argparse_cli",
]
# A tutorial that was run in its own folder leaves a port there, with a README of its own.
exclude_patterns = ["tutorials/*/*", "tutorials/examples"]

html_theme = "furo"
html_title = f"genconn {release}"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]

smartquotes = False  # they would turn the -- of an option into a dash
myst_heading_anchors = 3
# The notebooks store their outputs, and the tests execute them to check those.
nb_execution_mode = "off"
copybutton_exclude = ".linenos, .gp, .go"

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "imported-members": True}
napoleon_use_param = False
napoleon_use_ivar = True


class GenesisLexer(RegexLexer):
    """Highlights the comments, keywords and numbers of a GENESIS script."""

    name = "GENESIS"
    keywords = "int", "float", "str", "function", "if", "else", "for", "foreach", "while", "end"
    tokens: ClassVar = {
        "root": [
            (r"//.*", Comment),
            (r'"[^"\n]*"', String),
            (words(keywords, suffix=r"\b"), Keyword),
            (r"-?\d+\.?\d*(e-?\d+)?\b", Number),
            (r"\w+|.|\n", Text),
        ]
    }


def skip_bare_tuple_fields(app, what, name, member, skip, options):
    """A named tuple's docstring describes its fields, which Python documents only by number."""
    return skip or (member.__doc__ or "").startswith("Alias for field number")


def setup(app):
    app.connect("autodoc-skip-member", skip_bare_tuple_fields)
    app.add_lexer("genesis", GenesisLexer)
