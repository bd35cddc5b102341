"""Mend two things that Sphinx prints as they are typed."""

from docutils import nodes


def _set_dashes(sphinx, page):
    """Put a dash between a parameter and its description, in place of two hyphens."""
    for text in list(page.findall(nodes.Text)):
        if text == " -- ":
            text.parent.replace(text, nodes.Text(" \N{EN DASH} "))


def _write_et_al(sphinx, name, template, context, page):
    """Replace BibTeX's "and others"."""
    if name == "bibliography":
        context["body"] = context["body"].replace(" and others", " et al.").replace("al..", "al.")


def setup(sphinx):
    sphinx.connect("doctree-read", _set_dashes)
    sphinx.connect("html-page-context", _write_et_al)
