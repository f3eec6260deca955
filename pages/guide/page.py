"""Show the Guide page. The manual is served from the package, so that it needs no network."""

import re
from pathlib import Path

import streamlit as st

from pages.shared import widgets

_PACKAGED = Path(__file__).with_name("docs")
_DOCS = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "docs"
_TITLES = {
    "guide": "Guide for clinicians",
    "importing": "Importing",
    "exploring": "Exploring",
    "features": "Features",
    "recipes": "Recipes",
    "methods": "Methods",
    "results": "Results",
    "hosting": "Hosting",
    "reference": "Reference",
}

st.subheader("Guide", anchor=False)
topic = widgets.tabs("topic", _TITLES)
text = (_DOCS / f"{topic}.md").read_text(encoding="utf-8")
# Remove the comments and the title, and point links between the files at this page.
text = re.sub(r"<!--.*?-->|\A# .*", "", text)
text = re.sub(r"\]\((\w+)\.md(#[\w-]+)?\)", r"](guide?topic=\1\2)", text)
with st.container(width=900):
    # Splitting at the images gives text and image paths in turn.
    for index, part in enumerate(re.split(r"!\[.*?\]\((images/[\w-]+\.png)\)", text)):
        if index % 2:
            st.image(_DOCS / part)
        else:
            st.markdown(re.sub(r"(?m)^## ", "#### ", part))
