"""The manual as a site. `sphinx-build -W docs docs/_build/html` builds it, and runs the tutorials."""

import os
import sys
from pathlib import Path

import bayeshgrv

sys.path.insert(0, str(Path(__file__).parent / "_extensions"))

project = "bayeshgrv"
author = copyright = "The bayeshgrv developers"
release = bayeshgrv.__version__

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "sphinxcontrib.bibtex",
    "api_reference",
    "joined_output",
    "option_reference",
    "typography",
]
exclude_patterns = ["_build", "jupyter_execute"]
bibtex_bibfiles = ["references.bib"]
bibtex_default_style = "plain"
bibtex_reference_style = "author_year"
smartquotes = False  # They would turn the two hyphens of an option into a dash.

myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3

# A tutorial fails the build if any of its cells fails, and its last, hidden cell checks what the text says.
nb_execution_raise_on_error = nb_execution_show_tb = nb_execution_in_temp = True
nb_execution_timeout = 900
nb_output_stderr = "remove"  # Progress bars.
# The tutorials' shell cells find this installation's command, and print plain tables that fit the page.
os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
os.environ.update(COLUMNS="104", TTY_COMPATIBLE="0")

html_theme = "sphinx_book_theme"
html_title = "bayeshgrv"
html_theme_options = {"home_page_in_toc": True, "use_fullscreen_button": False, "navbar_persistent": []}
html_static_path = ["_static"]
html_css_files = ["manual.css"]
copybutton_exclude = ".linenos, .gp, .go"

default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "alphabetical"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"
python_maximum_signature_line_length = 100
