"""Sphinx's settings. The source folder is the checkout, so links work as they do in the Markdown.

The README's tables of pages are the site's contents, and `__all__` is its API reference.
"""

import re
from pathlib import Path
from typing import Any

import floquetscan

project, release = "floquetscan", floquetscan.__version__
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "docs/*.ipynb", "docs/*.rst", "plugins/*/README.md"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinxcontrib.katex"]

html_theme, html_title = "furo", f"floquetscan {release}"
html_show_copyright = html_copy_source = False
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
nb_execution_mode = "off"
# Browsers draw MathML themselves, so the site needs nothing from the network.
katex_options, katex_css_path = '{output: "mathml"}', "katex-math.css"

default_role = "literal"
autodoc_member_order, autodoc_typehints = "bysource", "none"
autodoc_default_options = {"members": True}

_TEXT = " ".join(page.read_text("utf-8") for page in Path(__file__).parent.glob("*.md"))
_NAMED = set(re.findall(r"[`.](\w+)[`(]", _TEXT))


def _contents(app: Any, name: str, source: list[str]) -> None:
    if name != root_doc:
        return
    tables = source[0].partition("\n## Docs\n")[2].split("\n\n| ")[1:]
    groups = {t.partition(" |")[0]: re.findall(r"\]\((.+?)\.(?:md|ipynb)\)", t) for t in tables}
    for caption, pages in (groups | {"Reference": ["docs/api", "plugins/*/README"]}).items():
        lines = ["```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages, "```"]
        source[0] += "\n" + "\n".join(lines) + "\n"


def _formulas(app: Any, kind: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    """Keep the bars of an absolute value from being read as reStructuredText."""
    lines[:] = [line.replace("|", r"\|") for line in lines]


def _is_internal(app: Any, kind: str, name: str, thing: Any, skip: bool, options: Any) -> bool:
    """Leave out the members that no page names, since only the others are promised."""
    return skip or (kind != "module" and name not in _NAMED)


def setup(app: Any) -> None:
    """Add those three."""
    from pygments.lexers import TextLexer

    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _contents)
    app.connect("autodoc-skip-member", _is_internal)
    app.connect("autodoc-process-docstring", _formulas)
