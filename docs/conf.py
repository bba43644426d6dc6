"""How Sphinx builds the manual: `make docs`.

The source folder is the whole repository and its first page is the README, so that a relative link works alike on the
site and in the plain Markdown. For the same reason no page holds a Sphinx directive: the sidebar is made from the
lists in docs/README.md.
"""

import re
from pathlib import Path

import scatter

project = "scatter"
release = scatter.__version__
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "data/README.md", "docs/**"]

# The last of these copies MathJax into the site, which then needs no network.
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
highlight_language = "text"
default_role = "code"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
python_maximum_signature_line_length = 90
napoleon_use_ivar = True
napoleon_attr_annotations = False

html_theme = "furo"
html_title = f"scatter {release}"
html_show_copyright = html_show_sourcelink = html_copy_source = False


def sidebar():
    """Return one hidden table of contents for each section of docs/README.md, with the pages that it links."""
    _, *sections = (Path(__file__).parent / "README.md").read_text(encoding="utf-8").split("\n## ")
    tables = ["```{toctree}\n:hidden:\n\ndocs/README\n```"]
    for section in sections:
        pages = re.findall(r"^- \[.+?\]\((.+?)\)", section, re.MULTILINE)
        entries = "\n".join(f"docs/{page}" for page in pages)
        tables.append(f"```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{entries}\n```")
    return "\n\n".join(tables)


def prepare_page(app, name, source):
    """Give the first page the sidebar, and turn the title of an example file into its caption."""
    source[0] = re.sub(
        r'^```(\w+) title="(.+?)"$', r"```{code-block} \1\n:caption: \2\n", source[0], flags=re.MULTILINE
    )
    if name == root_doc:
        source[0] += f"\n\n{sidebar()}\n"


def setup(app):
    app.connect("source-read", prepare_page)
