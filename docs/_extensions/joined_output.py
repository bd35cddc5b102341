"""Show what a tutorial's cell prints as one block.

A shell cell's output arrives in pieces that end in the middle of lines, and MyST-NB's own
`nb_merge_streams` starts a new line after each.
"""

from docutils import nodes


def _is_printed_text(node):
    return isinstance(node, nodes.literal_block) and "stream" in node["classes"]


def _join(sphinx, page):
    for piece in reversed(list(page.findall(_is_printed_text))):
        before = piece.previous_sibling()
        if _is_printed_text(before):
            before.rawsource = before.astext() + piece.astext()
            before[:] = [nodes.Text(before.rawsource)]
            piece.parent.remove(piece)


def setup(sphinx):
    sphinx.connect("doctree-read", _join)
