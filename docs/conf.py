"""The settings with which Sphinx builds the site."""

import csv
from pathlib import Path

from docutils import nodes

import nx_topodesign as td

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"

project = "nx-topodesign"
copyright = "the nx-topodesign developers"
release = td.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "sphinx_gallery.gen_gallery",
    "sphinx-mathjax-offline",
]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates", "sg_execution_times.rst", "gallery/*.ipynb"]
default_role = "py:obj"  # This links a name that is documented, and shows any other as code.
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
autodoc_typehints = "none"
numpydoc_show_class_members = False
copybutton_prompt_text = r">>> |\.\.\. "
copybutton_prompt_is_regexp = True
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "ignore_pattern": r"facebook_study\.py",
    "within_subsection_order": "FileNameSortKey",
    "thumbnail_size": (640, 480),
    "download_all_examples": False,
    "write_computation_times": False,
}

html_theme = "pydata_sphinx_theme"
html_title = project
html_show_sourcelink = False
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_theme_options = {
    "footer_end": [],
    "navigation_with_keys": False,
    "secondary_sidebar_items": {"**": []},  # Code needs the whole width.
}
html_sidebars = {
    "index": [],
    **dict.fromkeys(["getting_started", "recipes", "benchmarks", "contributing"], ["page-toc"]),
    **dict.fromkeys(["method", "paper", "files", "sizes"], ["page-toc", "sidebar-nav-bs"]),
}


def trim_code(app, doctree):
    """Remove the blank line that doctest needs at the end of each block of code."""
    for block in doctree.findall(nodes.literal_block):
        if block.astext().endswith("\n"):
            block.rawsource = block.astext().rstrip("\n")
            block[:] = [nodes.Text(block.rawsource)]


def write_example_report(app):
    """Write the page to which reports.md links, with the call that it shows."""
    if app.builder.format != "html":
        return
    G = td.read_edges(EXAMPLES / "lines.csv", weight="MVA")
    offers = td.read_edges(EXAMPLES / "offers.csv", weight="MVA")
    with (EXAMPLES / "substations.csv").open(encoding="utf-8") as file:
        pos = {row["name"]: (float(row["x"]), float(row["y"])) for row in csv.DictReader(file)}
    budgets = [300, 600, 1000, 1500, 2000]
    plans = td.tradeoff(G, offers, budgets=budgets, cost="price", edge_weight="weight")
    Path(app.outdir).mkdir(parents=True, exist_ok=True)
    td.write_report(plans, Path(app.outdir, "example_report.html"), pos)


def setup(app):
    app.connect("builder-inited", write_example_report)
    app.connect("doctree-read", trim_code)
