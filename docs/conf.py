from importlib.metadata import version as installed

project = "nx-topodesign"
copyright = "the nx-topodesign developers"
release = installed(project)

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates", "sg_execution_times.rst", "gallery/*.ipynb"]
default_role = "py:obj"  # a link where the name is documented, and plain code elsewhere
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
autodoc_typehints = "none"
numpydoc_show_class_members = False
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
html_theme_options = {
    "footer_end": [],
    "navigation_with_keys": False,
    "secondary_sidebar_items": {"**": [], "benchmarks": ["page-toc"]},  # code needs the width
}
html_sidebars = {"index": [], "getting_started": [], "benchmarks": [], "contributing": []}
