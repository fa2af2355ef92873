from importlib.metadata import version as installed

from docutils import nodes

project = "nx-topodesign"
copyright = "the nx-topodesign developers"
release = installed(project)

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
default_role = "py:obj"  # a link where the name is documented, and plain code elsewhere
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
    "secondary_sidebar_items": {"**": []},  # code needs the width
}
html_sidebars = {
    "index": [],
    **dict.fromkeys(["getting_started", "recipes", "benchmarks", "contributing"], ["page-toc"]),
    **dict.fromkeys(["method", "paper", "files", "sizes"], ["page-toc", "sidebar-nav-bs"]),
}


def trim_code(app, doctree):
    """doctest needs a blank line before a closing fence, and a reader does not."""
    for block in doctree.findall(nodes.literal_block):
        if block.astext().endswith("\n"):
            block.rawsource = block.astext().rstrip("\n")
            block[:] = [nodes.Text(block.rawsource)]


def setup(app):
    app.connect("doctree-read", trim_code)
