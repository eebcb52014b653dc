"""The manual as a site. `scripts/docs` builds it with Sphinx, from the root of the checkout.

The pages are plain Markdown. What only the site needs, its navigation and the docstrings, is added
to them here as they are read.
"""

import inspect
import shutil
from pathlib import Path

from sphinx.application import Sphinx

import pep_models

CONTENTS = {
    "Start here": ["tutorial", "gallery", "glossary"],
    "How to": [
        "writing-a-method",
        "problems",
        "rates",
        "steps",
        "tuning",
        "exact",
        "pepit",
        "sweeps",
        "python",
    ],
    "Reference": ["commands", "api", "catalogue", "formats", "performance", "../results/README"],
    "Theory": ["prox-item", "sdp", "proofs", "rate-proofs", "engines", "searches"],
    "For developers": ["architecture"],
}

# Types that the public functions return, and that have no public name of their own.
RETURNED = [
    "analysis.exact_result.Exact",
    "analysis.model_result.ModelResult",
    "analysis.tuning.tune.Tuned",
    "analysis.tuning.tune_rate.TunedRate",
    "analysis.lyapunov.LyapunovFunction",
    "sweeps.steps.StepCounts",
    "analysis.step_count.StepCount",
    "analysis.minimize.Run",
]

project = "pep-models"
release = pep_models.__version__
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "results/README.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_heading_anchors = 3
smartquotes = False  # It would turn the -- of an option into a dash.
highlight_language = "text"
default_role = "code"

add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # A page that is opened as a file may not fetch the others.
html_use_index = False


def navigation() -> str:
    """Return the sidebar, as hidden tables of contents."""
    blocks = []
    for caption, pages in CONTENTS.items():
        paths = "\n".join(f"docs/{page}" for page in pages)
        blocks.append(f"```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{paths}\n```")
    return "\n\n".join(blocks)


def docstrings() -> str:
    """Return a directive for each public name, and for each type that is only returned."""
    public = {name: getattr(pep_models, name) for name in pep_models.__all__}
    functions = [name for name, value in public.items() if inspect.isfunction(value)]
    functions.sort(key=lambda name: name != "worst_case")  # The others refer to its arguments.
    classes = [name for name, value in public.items() if inspect.isclass(value)]
    sections = {
        "Functions": [f".. autofunction:: pep_models.{name}" for name in functions],
        "Classes": [class_directive(name) for name in classes],
        "Other types that are returned": [class_directive(name) for name in RETURNED],
    }
    blocks = []
    for heading, directives in sections.items():
        text = "\n".join(directives)
        blocks.append(f"## {heading}\n\n```{{eval-rst}}\n{text}\n```")
    return "\n\n".join(blocks)


def class_directive(name: str) -> str:
    """Show a class with its members, and without the constructor, which users do not call."""
    lines = [f".. autoclass:: pep_models.{name}()", "   :members:"]
    if name in pep_models.__all__:
        lines.append("   :inherited-members: Sequence, BaseException")
    return "\n".join(lines)


def extend_page(app: Sphinx, page: str, source: list[str]) -> None:
    """Add the navigation to the first page, and the docstrings to the API reference."""
    if page == root_doc:
        source[0] += "\n" + navigation()
    if page == "docs/api":
        source[0] += "\n" + docstrings()


def write_index(app: Sphinx, error: Exception | None) -> None:
    """Give the first page the name that a web server looks for."""
    if error is None:
        site = Path(app.outdir)
        shutil.copy(site / f"{root_doc}.html", site / "index.html")


def setup(app: Sphinx) -> None:
    """Connect the two steps above. Sphinx calls this."""
    app.connect("source-read", extend_page)
    app.connect("build-finished", write_index)
