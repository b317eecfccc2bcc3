"""Sphinx's settings. `make docs` builds the site."""

project = html_title = "tpa-env"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = html_show_sourcelink = False

myst_heading_anchors = 3
suppress_warnings = ["toc.not_included"]  # the notes on the data are only linked to

default_role = "literal"  # docstrings mark code with single backticks, as Markdown does
autodoc_default_options = {
    "members": True,
    "member-order": "bysource",
    "inherited-members": "BaseException,tuple,Env,Wrapper,VecEnv",
}
autodoc_typehints = "none"
autodoc_inherit_docstrings = False  # Gymnasium's and Stable-Baselines3's methods have their own manuals
napoleon_use_ivar, napoleon_use_param = True, False
napoleon_custom_sections = ["Action", ("Observation", "params_style"), "Reward"]
