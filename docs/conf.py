"""Sphinx's settings. The repository is the source folder, so links work on GitHub too."""

import inspect
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import lolpkit as lk

project = "lolpkit"
release = lk.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
root_doc = "docs/index"
include_patterns = ["docs/**", "derivations/*.md"]
exclude_patterns = ["docs/_*"]
templates_path = [str(Path(__file__).with_name("_templates"))]
smartquotes = False  # what is in quotes is mostly meant to be typed

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_render_markdown_format = "myst"

default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give them in words
autodoc_member_order = "groupwise"
numpydoc_show_class_members = False
maximum_signature_line_length = 100

# On some file systems the pages of `plan` and `Plan` would be one file.
autosummary_filename_map = {
    f"{package.__name__}.{name}": f"{package.__name__}.{name}-class"
    for package in (lk, lk.simulate)
    for name in package.__all__
    if inspect.isclass(getattr(package, name)) and name.lower() in package.__all__
}

html_theme = "furo"
html_title = "lolpkit"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_extra_path = ["_root"]
html_math_renderer = "mathml"


def _mathml(node, display):
    """Return a formula as MathML. The converter lacks `aligned`, and sets \\sim as a letter."""
    text = node.astext().replace("{aligned}", "{split}")
    text = text.replace(r"\lim_", r"\lim\limits_") if display == "block" else text
    return convert(text, display=display).replace("<mi>&#x0007E;</mi>", "<mo>∼</mo>")


def _inline_math(writer, node):
    writer.body.append(_mathml(node, "inline"))
    raise nodes.SkipNode


def _block_math(writer, node):
    writer.body.append(f'<div class="equation">{_mathml(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app):
    """Browsers typeset MathML themselves, so the manual needs no network."""
    app.add_html_math_renderer("mathml", (_inline_math, None), (_block_math, None))
    del app.registry.source_suffix[".ipynb"]  # A lesson's notebook is a download, and not a page.
