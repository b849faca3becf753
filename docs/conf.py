"""Sphinx's settings for `python3 bootstrap.py docs`.

The pages are plain Markdown, and are read where they lie in the project, so that their links also work on
GitHub. What only Sphinx understands is appended here: the table of contents and the API reference.
"""

import inspect
import re
import shutil
from importlib import import_module

from pygments.lexers import TextLexer

from traffic_ca import __version__

project = "traffic-ca"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "benchmarks/*.md", "networks/*.md", "tests/releases/*.md"]
exclude_patterns = [".*", "runs", "site"]  # not even searched
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only: a quoted value keeps the quotes that Python needs

default_role = "code"  # for `name` in a docstring
autodoc_member_order = "groupwise"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_google_docstring = False
napoleon_use_ivar = True
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_show_copyright = False
html_copy_source = False

REFERENCE_PAGES = {"docs/api": "traffic_ca", "docs/api-ca": "traffic_ca.ca"}
BASES_OUTSIDE_THE_PROJECT = "BaseException, tuple"


def contents(readme):
    """The sidebar lists the pages of the README's table, in its order."""
    table = "\n".join(line for line in readme.splitlines() if line.startswith("|"))
    pages = re.findall(r"\[([^]]+)\]\(([^)]+)\.md\)", table)
    entries = "".join(f"{title[0].upper()}{title[1:]} <{page}>\n" for title, page in pages)
    return f"\n```{{toctree}}\n:hidden:\n\n{entries}```\n"


def reference(package):
    """An entry for each function and class that the package exports."""
    module = import_module(package)
    exported = {name: getattr(module, name) for name in sorted(module.__all__)}
    functions = [f".. autofunction:: {name}" for name in exported if inspect.isfunction(exported[name])]
    classes = [
        f".. autoclass:: {name}\n   :members:\n   :inherited-members: {BASES_OUTSIDE_THE_PROJECT}"
        for name in exported
        if inspect.isclass(exported[name])
    ]
    return "".join(
        f"\n## {heading}\n\n```{{eval-rst}}\n.. currentmodule:: {package}\n" + "\n".join(entries) + "\n```\n"
        for heading, entries in {"Functions": functions, "Classes": classes}.items()
    )


def append_directives(app, page, source):
    if page == root_doc:
        source[0] += contents(source[0])
    elif page in REFERENCE_PAGES:
        source[0] += reference(REFERENCE_PAGES[page])


def write_index(app, error):
    if error is None:
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", append_directives)
    app.connect("build-finished", write_index)
