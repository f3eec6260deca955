"""Guide: the manual, served from here so that it needs no network."""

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
text = (_DOCS / f"{widgets.tabs('topic', _TITLES)}.md").read_text(encoding="utf-8")
text = re.sub(r"<!--.*?-->|\A# .*", "", text)
text = re.sub(r"\]\((\w+)\.md(#[\w-]+)?\)", r"](guide?topic=\1\2)", text)
with st.container(width=900):
    # Split at the pictures: the odd parts are their files.
    for at, part in enumerate(re.split(r"!\[.*?\]\((images/[\w-]+\.png)\)", text)):
        if at % 2:
            st.image(_DOCS / part)
        else:
            st.markdown(re.sub(r"(?m)^## ", "#### ", part))
