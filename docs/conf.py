"""The site: ``sphinx-build -W -c docs . site``, from the top of a clone.

The pages are plain Markdown with relative links, so the contents are added to the README only here.
"""

import re
import shutil
from pathlib import Path

import pmopt

project, release = "pmopt", pmopt.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["*.md", "docs/**", "examples/*.md", "notebooks/*.ipynb"]
exclude_patterns = ["**/.ipynb_checkpoints"]
html_theme, html_title, html_show_copyright = "furo", f"pmopt {release}", False
myst_enable_extensions = ["dollarmath", "html_image"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests run them
default_role = "literal"
autodoc_typehints = "none"

CONTENTS = {
    "Start": "docs/choosing docs/advice docs/problem-files examples/README",
    "Records": "docs/data-files docs/fit-* docs/copulas docs/parts-lists",
    "Models": "docs/models/* docs/own-model",
    "Many solves": "docs/fleet docs/studies",
    "Notebooks": "notebooks/?_* notebooks/??_*",
    "Reference": "docs/command-line docs/python docs/reference docs/search docs/limits "
    "docs/benchmarks docs/peers docs/published docs/architecture CHANGELOG",
}


def add_contents(app, name, source):
    if name == root_doc:
        for caption, pages in CONTENTS.items():
            lines = ["```{toctree}", ":hidden:", ":glob:", f":caption: {caption}", *pages.split()]
            source[0] += "\n".join(["", *lines, "```", ""])
    elif name == "docs/reference":
        names = "\n".join(map(_entry, sorted(pmopt.__all__, key=str.lower)))
        source[0] += f"\n```{{eval-rst}}\n.. currentmodule:: pmopt\n\n{names}```\n"


def _entry(name):
    value = getattr(pmopt, name)
    if not isinstance(value, type):
        return f".. {'autofunction' if hasattr(value, '__code__') else 'data'}:: {name}\n"
    inherited = "   :inherited-members: BaseModel, ABC, object\n" * (value is pmopt.Model)
    return f".. autoclass:: {name}\n   :members:\n{inherited}"


def skip_pydantic(app, what, name, member, skip, options):
    return True if re.match("model_(config|post_init)", name) else None


def hide_schema(app, what, name, member, options, signature, returns):
    """A model's keys are on its page, and are unreadable as a signature."""
    return ("(**keys)", None) if what == "class" and issubclass(member, pmopt.Parameters) else None


def add_index(app, error):
    if not error:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("autodoc-skip-member", skip_pydantic)
    app.connect("autodoc-process-signature", hide_schema)
    app.connect("build-finished", add_index)
