"""Settings for the manual's site: `sphinx-build -W docs site`.

The pages are plain Markdown that reads well in the repository. What only the site needs is added
here while they are read: the menu, the captions of files, and the docstrings.
"""

import inspect
import re

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import dsgegen

project = "dsgegen"
release = dsgegen.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]

html_theme = "furo"
html_title = f"dsgegen {release}"
html_show_copyright = html_show_sphinx = html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
default_role = "code"  # docstrings mark code as Markdown does
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True
copybutton_line_continuation_character = "\\"


def menu(contents: str) -> str:
    """Returns a part of the site's menu for each table of pages in the contents."""
    parts = []
    for section in contents.split("\n## ")[1:]:
        heading = section.partition("\n")[0]
        pages = re.findall(r"^\| \[(.*?)\]\((.*?)\.md\)", section, re.M)
        entries = "".join(f"{title} <{page}>\n" for title, page in pages)
        parts.append(f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{entries}```\n")
    return "".join(parts)


def docstrings() -> str:
    """Returns a section for each public function and class, with its docstrings."""
    parts = ["\n## Arguments and examples\n"]
    for name in dsgegen.__all__:
        found = getattr(dsgegen, name)
        if inspect.isfunction(found):
            parts.append(f"```{{eval-rst}}\n.. autofunction:: dsgegen.{name}\n```\n")
        elif inspect.isclass(found):
            parts.append(f"```{{eval-rst}}\n.. autoclass:: dsgegen.{name}()\n   :members:\n```\n")
    return "\n".join(parts)


def adapt(_: Sphinx, page: str, source: list[str]) -> None:
    """Adds to a page's text what the site needs."""
    text = re.sub(r"^```(csv|matlab)\b", "```text", source[0], flags=re.M)  # no fitting colours
    text = re.sub(
        r'^```(\w+) title="(.*)"$', r"```{code-block} \1\n:caption: \2\n", text, flags=re.M
    )
    if page == "index":
        text += menu(text)
    elif page == "reference/python":
        text += docstrings()
    source[0] = text


def write_mathml(writer: HTML5Translator, node: nodes.Element) -> None:
    """Writes a formula as MathML, which browsers draw with no script and no network."""
    is_block = isinstance(node, nodes.math_block)
    # Unless bars are paired, a browser stretches each of them differently.
    latex = re.sub(r"\\l([vV]ert)", r"\\left\\\1", node.astext())
    latex = re.sub(r"\\r([vV]ert)", r"\\right\\\1", latex)
    mathml = convert(latex, display="block" if is_block else "inline")
    mathml = mathml.replace("<mo>&#x0002F;", '<mo lspace="0" rspace="0">/')  # as TeX sets it
    writer.body.append(f'<div class="formula">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("source-read", adapt)
