"""The site: sphinx-build -W docs docs/_build"""

import sys
from pathlib import Path

import imagewave

# The extensions, and reference.py for its topics.
sys.path[:0] = [str(Path(__file__).parent / "_ext"), str(Path(__file__).parent)]

project = "imagewave"
author = "The imagewave developers"
copyright = author
release = imagewave.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
    "site_api",
    "site_math",
    "site_pages",
]
exclude_patterns = ["_build", "examples"]

myst_enable_extensions = ["dollarmath"]
# As on a git host, "$A and $B" is no formula.
myst_dmath_allow_space = False
myst_dmath_allow_digits = False
myst_heading_anchors = 4
smartquotes_action = "D"

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"
napoleon_google_docstring = False
# Only this style lets one entry describe several attributes.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False

sphinx_gallery_conf = {
    "examples_dirs": "examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "image_scrapers": ("site_pages.saved_pictures",),
    "reset_modules": (),
    "capture_repr": (),
    "abort_on_example_error": True,
    "download_all_examples": False,
    "notebook_extensions": set(),
    "min_reported_time": float("inf"),
    "show_signature": False,
    "write_computation_times": False,
}

html_theme = "furo"
html_title = f"imagewave {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_math_renderer = "mathtext"
html_copy_source = False
html_show_copyright = False
