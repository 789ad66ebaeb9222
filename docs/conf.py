"""The site. Build it with `sphinx-build -W docs build/site`."""

from numpydoc.xref import DEFAULT_LINKS

import hwl_torch

project, release = "hwl_torch", hwl_torch.__version__
copyright = "2026, The hwl_torch authors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc"]
html_theme, html_title = "furo", f"hwl_torch {release}"
myst_heading_anchors = 3
smartquotes = False  # the quotes in docstrings are those of Python strings
default_role = "py:obj"

autodoc_default_options = {"members": True}
autodoc_member_order = "groupwise"
autodoc_typehints = "none"  # the docstrings give the types in words
autodoc_preserve_defaults = True
add_module_names = False
toc_object_entries_show_parents = "hide"

numpydoc_show_class_members = False
numpydoc_xref_param_type = True
numpydoc_xref_ignore = "all"
# numpydoc would link common words to other manuals, which a build without a network cannot reach.
numpydoc_xref_aliases = {word: word for word in DEFAULT_LINKS}
numpydoc_xref_aliases |= {name: f":ref:`{name} <{name}>`" for name in ("hypergraph", "hypergraphs")}


def is_skipped(app, what, name, value, skip, options):
    """The methods of torch and scikit-learn have their own manuals."""
    function = getattr(value, "fget", None) or getattr(value, "func", value)
    is_ours = (getattr(function, "__module__", None) or "").startswith("hwl_torch")
    is_hook = name in ("extra_repr", "get_extra_state", "set_extra_state")
    return skip or is_hook or not is_ours or name.endswith("_request")


def setup(app):
    app.connect("autodoc-skip-member", is_skipped)
